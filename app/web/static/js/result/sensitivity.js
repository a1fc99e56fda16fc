// The sensitivity report of an LP's vertex. The command gives the same tables.

import { sheetCard, textColumn } from "./sheet.js";

const TITLES = ["Value", "Basis", "Slack", "Shadow price", "Reduced cost", "Bound", "Cost", "Range from", "Range to"];

const exact = (title, values) => ({ title, at: (row) => values[row] });

const ends = (ranges) =>
  ranges ? ["Range from", "Range to"].map((title, end) => ({ title, at: (row) => ranges[row][end] })) : [];

function* csvRows(sheets) {
  yield ["Table", "Name", ...TITLES];
  for (const { title, length, columns } of sheets) {
    const chosen = ["Name", ...TITLES].map((name) => columns.find((column) => column.title === name));
    for (let row = 0; row < length; row++) yield [title, ...chosen.map((column) => column?.at(row))];
  }
}

export function presentSensitivity({ x, y, z, basis, ranges, sensitivity }, rowName, columnName) {
  const variables = {
    title: "Variables",
    note: [
      "A reduced cost is the objective's change when the bound that holds the variable rises by one.",
      ranges ? "While one cost stays within its range, this solution stays optimal." : "",
    ].join(" "),
    length: x.length,
    columns: [
      textColumn("Name", columnName),
      exact("Value", x),
      textColumn("Basis", (k) => basis.columns[k]),
      exact("Reduced cost", z),
      exact("Cost", sensitivity.costs),
      ...ends(ranges?.costs),
    ],
  };
  const constraints = {
    title: "Constraints",
    note: [
      "A shadow price is the objective's change when the bound rises by one.",
      ranges ? "It holds while that bound stays within its range." : "",
    ].join(" "),
    length: y.length,
    columns: [
      textColumn("Name", rowName),
      exact("Value", sensitivity.activities),
      textColumn("Basis", (k) => basis.rows[k]),
      exact("Slack", sensitivity.slacks),
      exact("Shadow price", y),
      exact("Bound", sensitivity.bounds),
      ...ends(ranges?.rows),
    ],
  };
  const cards = [variables, constraints].map(sheetCard).filter(Boolean);
  for (const each of cards) each.classList.add("report");
  return { cards, csv: () => csvRows([variables, constraints]) };
}
