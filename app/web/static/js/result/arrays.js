// Any answer, field by field: a table for a vector, and a heat map for a matrix or each of its blocks.

import { el, fill, hint } from "../dom.js";
import { counted } from "../format.js";
import { heatMap } from "./heat-map.js";
import { card, namer, numberColumn, sheetTable, textColumn } from "./sheet.js";

const BLOCK_KINDS = ["sdp", "qsdp", "lmi"];
const SOLUTION = {
  x: "The variables",
  X: "The matrix variable",
  y: "The equalities' multipliers",
  z: "The multipliers",
  Z: "The dual matrix",
  s: "The slacks",
  S: "The slack matrix",
};

function meaning(status, field) {
  if (status === "dual_infeasible") return "The direction of endless improvement";
  return status === "primal_infeasible" ? "The weights in the proof" : (SOLUTION[field] ?? "The multipliers");
}

const SHOWN_COLUMNS = 4;
const isLarge = (block) => block.length === undefined;
const isMatrix = (array) => typeof array[0] === "object";

/** A large block comes as a factor V, whose rows are listed, or as the nonzeros of one triangle. */
function showLarge(field, { factor, rows, cols, values }) {
  if (!factor) {
    const columns = [textColumn("Entry", (k) => `${rows[k]}, ${cols[k]}`), numberColumn("Value", values)];
    return sheetTable({ title: field, length: values.length, columns });
  }
  const rank = factor[0].length;
  const shown = Array.from({ length: Math.min(rank, SHOWN_COLUMNS) }, (_, k) => Array.from(factor, (row) => row[k]));
  const columns = [textColumn("Row", String), ...shown.map((column, k) => numberColumn(`Column ${k}`, column))];
  const note = `This block is VVᵀ, where V has ${counted(rank, "column")}. The download has them all.`;
  return el("div", {}, hint(note), sheetTable({ title: `The factor of ${field}`, length: factor.length, columns }));
}

function* largeRows(field, b, { factor, rows, cols, values }) {
  if (!factor) for (let k = 0; k < values.length; k++) yield [field, b, rows[k], cols[k], values[k]];
  for (const [i, row] of (factor ?? []).entries()) {
    for (const [k, value] of row.entries()) yield [`${field}.factor`, b, i, k, value];
  }
}

function show(field, array, labels) {
  if (isLarge(array)) return showLarge(field, array);
  if (isMatrix(array))
    return heatMap(
      field,
      array.length,
      (i, j) => array[i][j],
      (i) => labels?.[i] ?? String(i),
    );
  const columns = [textColumn("Entry", namer(labels, field)), numberColumn("Value", array)];
  return sheetTable({ title: field, length: array.length, columns });
}

function fieldCard(title, field, blocks, labels) {
  const content = el("div", {}, show(field, blocks[0], labels));
  if (blocks.length === 1) return card(title, null, content);
  const choice = el("input", { type: "number", min: 0, max: blocks.length - 1, value: 0 });
  choice.oninput = () => blocks[choice.value] && fill(content, show(field, blocks[choice.value]));
  const note = `It has ${counted(blocks.length, "block")}, numbered from 0. A diagonal one is shown as a list.`;
  return card(title, note, content, el("label", { class: "check" }, "Block", choice));
}

/** A matrix is symmetric, so only its upper triangle is written. */
function* csvRows(fields, hasBlocks) {
  yield ["Field", "Block", "Row", "Column", "Value", ...(fields.some(({ names }) => names) ? ["Name"] : [])];
  for (const { field, blocks, names } of fields) {
    const [isBlocked, named] = [hasBlocks(field), (i) => (names ? [names[i]] : [])];
    for (const [b, block] of blocks.entries()) {
      if (isLarge(block)) yield* largeRows(field, b, block);
      for (let i = 0; i < block.length; i++) {
        if (!isMatrix(block)) yield [field, isBlocked ? b : null, i, isBlocked ? i : null, block[i], ...named(i)];
        else for (let j = i; j < block.length; j++) yield [field, isBlocked ? b : null, i, j, block[i][j]];
      }
    }
  }
}

export function presentArrays(kind, status, { labels, row_names, column_names, ...answer }) {
  const hasBlocks = (field) => BLOCK_KINDS.includes(kind) && field === field.toUpperCase();
  const fields = Object.entries(answer)
    .filter(([, array]) => array.length)
    .map(([field, array]) => ({
      field,
      blocks: hasBlocks(field) ? array : [array],
      names: field === "x" ? column_names : row_names,
    }));
  return {
    cards: fields.map(({ field, blocks, names }) =>
      fieldCard(`${meaning(status, field)}, ${field}`, field, blocks, names ?? (isMatrix(blocks[0]) ? labels : null)),
    ),
    csv: () => csvRows(fields, hasBlocks),
  };
}
