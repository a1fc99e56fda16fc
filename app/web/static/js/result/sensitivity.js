// The sensitivity report of an LP's vertex. The command gives the same tables.

import { sheetCard, textColumn } from "./sheet.js";

const ENDS = ["Range from", "Range to"];
const TITLES = ["Value", "Basis", "Slack", "Shadow price", "Reduced cost", "Bound", "Cost", ...ENDS, "Unique"];

const exact = (title, values) => ({ title, at: (row) => values[row] });

/** The sheet with its ranges. A cost or a bound that stands at an end of its range is at a tie. */
function withRanges(sheet, ranges, now, meaning, ofTies) {
  if (!ranges) return sheet;
  const isTied = (row) => Number.isFinite(now[row]) && ranges[row].includes(now[row]);
  const ends = ENDS.map((title, end) => ({ title, at: (row) => ranges[row][end] }));
  const unique = now.some((_, row) => isTied(row)) && textColumn("Unique", (row) => (isTied(row) ? "maybe not" : "yes"));
  const note = [sheet.note, meaning, unique && ofTies].filter(Boolean).join(" ");
  return { ...sheet, note, columns: [...sheet.columns, ...ends, unique].filter(Boolean) };
}

function* csvRows(sheets) {
  yield ["Table", "Name", ...TITLES];
  for (const { title, length, columns } of sheets) {
    const chosen = ["Name", ...TITLES].map((name) => columns.find((column) => column.title === name));
    for (let row = 0; row < length; row++) yield [title, ...chosen.map((column) => column?.at(row))];
  }
}

export function presentSensitivity(problem, { x, y, z, basis, ranges, sensitivity }, rowName, columnName, whatIf) {
  const sidesAt = (k) => ["row_lower", "row_upper"].filter((field) => problem[field][k] === sensitivity.bounds[k]);
  const variables = {
    title: "Variables",
    note: "A reduced cost is the objective's change when the bound that holds the variable rises by one.",
    length: x.length,
    columns: [
      textColumn("Name", columnName),
      exact("Value", x),
      textColumn("Basis", (k) => basis.columns[k]),
      exact("Reduced cost", z),
      whatIf.editable(exact("Cost", sensitivity.costs), () => ["c"]),
    ],
  };
  const constraints = {
    title: "Constraints",
    note: "A shadow price is the objective's change when the bound rises by one.",
    length: y.length,
    columns: [
      textColumn("Name", rowName),
      exact("Value", sensitivity.activities),
      textColumn("Basis", (k) => basis.rows[k]),
      exact("Slack", sensitivity.slacks),
      exact("Shadow price", y),
      whatIf.editable(exact("Bound", sensitivity.bounds), sidesAt),
    ],
  };
  const sheets = [
    withRanges(
      variables,
      ranges?.costs,
      sensitivity.costs,
      "While one cost stays within its range, this solution stays optimal.",
      "Another plan may be just as good, with other values where Unique says maybe not.",
    ),
    withRanges(
      constraints,
      ranges?.rows,
      sensitivity.bounds,
      "It holds while that bound stays within its range.",
      "Where Unique says maybe not, a rise and a fall of the bound may have different prices.",
    ),
  ];
  const cards = sheets.map(sheetCard).filter(Boolean);
  for (const each of cards) each.classList.add("report");
  return { cards: [...cards, whatIf.element], csv: () => csvRows(sheets) };
}
