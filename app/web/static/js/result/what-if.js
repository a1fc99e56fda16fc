// Edit bounds and costs in a linear report, solve again from this job, and show what that changed.

import { el, fill, hint, whileBusy } from "../dom.js";
import { counted } from "../format.js";
import { sendChanges } from "./resend.js";
import { card, namer, sheetTable, textColumn } from "./sheet.js";

const WORDS = { c: "cost", lower: "lower bound", upper: "upper bound", row_lower: "lower bound", row_upper: "upper bound" };
const SAME = 1e-7;

const namesFor = (problem, field) => problem[field.startsWith("row_") ? "row_names" : "column_names"];

export class WhatIf {
  #edits = new Map();
  #count = hint();
  #problem;

  constructor(job, problem) {
    this.#problem = problem;
    const trouble = el("p", { class: "notice bad", role: "alert" });
    const onclick = ({ currentTarget }) =>
      whileBusy(currentTarget, () => sendChanges(job, this.#changes())).catch((error) => fill(trouble, error.message));
    this.#count.role = "status";
    const content = el("div", { class: "stack" }, this.#count, trouble);
    const note = "Click a bound or a cost in the report to change it. An empty bound is no bound.";
    this.element = card("What if", note, content, el("button", { onclick }, "Solve with the changes"));
  }

  /** A sheet's column that can be edited. `fieldsAt(row)` lists the problem's fields that its cell stands for. */
  editable(column, fieldsAt) {
    const edited = (row) => this.#edits.get(`${fieldsAt(row)[0]} ${row}`)?.value;
    const set = (row, value) => {
      for (const field of fieldsAt(row)) {
        const given = value ?? (field === "c" ? 0 : field.endsWith("lower") ? -Infinity : Infinity);
        if (given === this.#problem[field][row]) this.#edits.delete(`${field} ${row}`);
        else this.#edits.set(`${field} ${row}`, { field, row, value: given });
      }
      fill(this.#count, this.#edits.size > 0 && `${counted(this.#edits.size, "number")} changed.`);
    };
    return { ...column, editor: (row) => fieldsAt(row).length > 0 && { edited: edited(row), set: (value) => set(row, value) } };
  }

  /** A name that two entries share cannot be a key, so such a field goes whole. */
  #changes() {
    const changes = {};
    for (const { field, row, value } of this.#edits.values()) {
      const names = namesFor(this.#problem, field);
      changes[field] ??= names && new Set(names).size < names.length ? Array.from(this.#problem[field]) : Object.create(null);
      changes[field][Array.isArray(changes[field]) ? row : (names?.[row] ?? row)] = value;
    }
    return changes;
  }
}

/** Between two jobs of one size, each as `{problem, result}`. Nothing for any others. */
export function differencesCard(before, after) {
  const [old, now] = [before.problem, after.problem];
  if (!old?.row_lower || !now?.row_lower || String(old.A.shape) !== String(now.A.shape)) return null;
  const rows = [{ name: "Objective", what: "value", from: before.result.objective, to: after.result.objective }];
  const compare = (field, what, from, to, slack) => {
    const name = namer(namesFor(now, field), field.startsWith("row_") ? "row" : "x");
    from.forEach((value, k) => {
      const isSame = value === to[k] || Math.abs(value - to[k]) < slack * (1 + Math.abs(value));
      if (!isSame) rows.push({ name: name(k), what, from: value, to: to[k] });
    });
  };
  for (const [field, what] of Object.entries(WORDS)) compare(field, what, old[field], now[field], 0);
  const [x, changed] = [before, after].map(({ result }) => result.solution?.x);
  if (x && changed) compare("x", "value", x, changed, SAME);
  const columns = [
    textColumn("Name", (k) => rows[k].name),
    textColumn("Of", (k) => rows[k].what),
    { title: "Before", at: (k) => rows[k].from },
    { title: "After", at: (k) => rows[k].to },
    { title: "Change", at: (k) => (rows[k].from === null || rows[k].to === null ? null : rows[k].to - rows[k].from) },
  ];
  const note = "The bounds, costs and values that differ from those of the job that this one is compared with.";
  return card("Differences", note, sheetTable({ title: "Differences", length: rows.length, columns }));
}
