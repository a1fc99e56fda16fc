// Files made in the browser.

import { el, pause } from "./dom.js";
import { nameOf } from "./labels.js";

const CELLS_AT_ONCE = 20_000;
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read UTF-8
// A spreadsheet set to other separators would also start a cell after a semicolon, a tab or a line break.
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function cell(value) {
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
  const text = String(value ?? "").replace(FORMULA, "$1'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function fileName(job, ending) {
  const stem = nameOf(job).replace(/\.(mps|qps|lp|dat-s|sdpa|cbf|csv|tsv|xlsx|json)(\.(gz|bz2|xz|zip))?$/i, "");
  return (
    (stem
      .replace(/[^\p{L}\p{M}\p{N}]+/gu, "-")
      .slice(0, 60)
      .replace(/^-|-$/g, "") || "job") + ending
  );
}

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Rows are taken a few at a time, so that the page stays alive. Numbers keep every digit. */
export async function saveCsv(name, rows) {
  const parts = [BYTE_ORDER_MARK];
  let [text, cells] = ["", 0];
  for (const row of rows) {
    text += `${row.map(cell).join(",")}\r\n`;
    if ((cells += row.length) < CELLS_AT_ONCE) continue;
    parts.push(new Blob([text]));
    [text, cells] = ["", 0];
    await pause();
  }
  save(name, new Blob([...parts, text], { type: "text/csv" }));
}

export function* traceRows(rows) {
  const fields = [...new Set(rows.flatMap(Object.keys))];
  yield fields;
  for (const row of rows) yield fields.map((field) => row[field]);
}
