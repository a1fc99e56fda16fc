// A table of any length, shown a page at a time.
// A sheet is `{title, note, length, columns, order?}`. A column is `{title, at(row), isText?, wraps?, isShare?, noise?}`,
// and may have `control(row)`, an element that floats beside its text, or `editor(row)`: `{edited, set(value)}`.

import { el, fill, hint } from "../dom.js";
import { count, inFull, number } from "../format.js";
import { fitted } from "./fit.js";

const PAGE = 15;
const NOISE = 1e-7;

export const textColumn = (title, at) => ({ title, at, isText: true });

/** An interior point's zeros are not exact, so numbers that are tiny for their column are shown faintly. */
export function numberColumn(title, values) {
  const peak = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return { title, at: (row) => values[row], noise: NOISE * Math.min(peak, 1) };
}

/** The caller's names, or the entries' places, counted from 0 as in the API. */
export const namer = (names, letter) => (index) => names?.[index] ?? `${letter}[${index}]`;

const indices = (length) => new Uint32Array(length).map((_, k) => k);

/** The `most` rows with the largest keys, largest first. Unlike a sort, it takes one pass. */
export function largest(length, key, most) {
  let [kept, least] = [[], 0];
  const trim = () => kept.sort((a, b) => b[1] - a[1]).slice(0, most);
  for (let row = 0; row < length; row++) {
    const value = key(row);
    if (value > least && kept.push([row, value]) === 2 * most) [, least] = (kept = trim()).at(-1);
  }
  return trim().map(([row]) => row);
}

/** A click or Enter puts an input in the number's place. */
function editableCell(column, row) {
  const entry = el("td", { tabindex: 0, title: "Click to change", onclick: edit, onkeydown: ({ key }) => key === "Enter" && edit() });
  const current = () => column.editor(row).edited ?? column.at(row);
  function show() {
    fill(entry, inFull(current())).className = column.editor(row).edited === undefined ? "editable" : "editable edited";
    return entry;
  }
  function edit() {
    if (entry.firstElementChild) return;
    const input = el("input", { type: "number", step: "any", "aria-label": `New ${column.title.toLowerCase()}` });
    input.value = Number.isFinite(current()) ? current() : "";
    input.onblur = () => {
      input.onblur = null;
      if (!input.validity.badInput) column.editor(row).set(input.value === "" ? null : input.valueAsNumber);
      show();
    };
    input.onkeydown = (event) => {
      event.stopPropagation();
      if (event.key === "Escape") input.onblur = () => ((input.onblur = null), show());
      if (event.key === "Enter" || event.key === "Escape") entry.focus();
    };
    fill(entry, input);
    input.focus();
    input.select();
  }
  return show();
}

function cell(column, row) {
  if (column.editor?.(row)) return editableCell(column, row);
  const { at, isText, wraps, isShare, noise, control } = column;
  const value = at(row);
  if (isText) return el("td", { class: wraps ? "text wrap" : "text", title: value }, control?.(row), value);
  if (value && Math.abs(value) < noise) return el("td", { class: "slight", title: value }, number(value, 1));
  if (!isShare) return el("td", { title: value }, inFull(value));
  const share = el("td", { class: "share" }, value < 0.0005 ? "< 0.1%" : `${(100 * value).toFixed(1)}%`);
  share.style.setProperty("--share", `${100 * value}%`);
  return share;
}

/** Where a row is laid out over several lines, each number shows its column's title. */
function titled(entry, { title }) {
  entry.dataset.title = title;
  return entry;
}

function sorted(rows, { at, isText }, sign) {
  const keys = Array.from(rows, (row) => at(row) ?? (isText ? "" : 0));
  const places = indices(rows.length).sort((a, b) => sign * (keys[a] < keys[b] ? -1 : Number(keys[a] > keys[b])));
  return places.map((place) => rows[place]);
}

export function sheetTable({ title, length, columns, order }) {
  let all = order ?? indices(length);
  let [rows, start] = [all, 0];
  const [body, range] = [el("tbody"), el("span", { class: "hint", role: "status" })];
  const search = el("input", {
    type: "search",
    placeholder: "Find a name",
    "aria-label": `Find in ${title}`,
    oninput: filter,
  });
  const turn = (label, step) => el("button", { onclick: () => show(start + step) }, label);
  const [previous, next] = [turn("Previous", -PAGE), turn("Next", PAGE)];

  function show(from) {
    if (from < 0 || (from > 0 && from >= rows.length)) return;
    start = from;
    const page = Array.from(rows.slice(start, start + PAGE));
    fill(
      body,
      page.map((row) =>
        el(
          "tr",
          {},
          columns.map((column) => titled(cell(column, row), column)),
        ),
      ),
    );
    range.textContent = page.length
      ? `${count(start + 1)}–${count(start + page.length)} of ${count(rows.length)}`
      : "No match";
    previous.ariaDisabled = String(start === 0);
    next.ariaDisabled = String(start + PAGE >= rows.length);
    frame.refit();
  }

  function filter() {
    const wanted = search.value.toLowerCase();
    const named = columns.filter(({ isText }) => isText);
    rows = wanted ? all.filter((row) => named.some(({ at }) => at(row).toLowerCase().includes(wanted))) : all;
    show(0);
  }

  const headers = columns.map((column, k) => {
    const onclick = () => {
      const isDescending = headers[k].ariaSort ? headers[k].ariaSort === "ascending" : !column.isText;
      headers.forEach((header) => (header.ariaSort = null));
      headers[k].ariaSort = isDescending ? "descending" : "ascending";
      all = sorted(all, column, isDescending ? -1 : 1);
      filter();
    };
    return el("th", { scope: "col", class: column.isText && "text" }, el("button", { onclick }, column.title));
  });

  const table = el("table", { class: "sheet", "aria-label": title }, el("thead", {}, el("tr", {}, headers)), body);
  const frame = fitted(table, ["tight", "stacked"]);
  show(0);
  const pager = all.length > PAGE && el("div", { class: "bar" }, search, range, previous, next);
  return el("div", { class: "stack" }, frame, pager);
}

export const card = (title, note, content, control) =>
  el(
    "section",
    { class: "card" },
    el("div", {}, el("div", { class: "bar" }, el("h2", {}, title), control), hint(note)),
    content,
  );

/** Nothing for an empty sheet. */
export const sheetCard = (sheet) =>
  (sheet.order ?? sheet).length > 0 && card(sheet.title, sheet.note, sheetTable(sheet));
