// Why a problem is infeasible, and what to change. The command says the same, in the same order.

import { el, fill, whileBusy } from "../dom.js";
import { count, number } from "../format.js";
import { resend } from "./resend.js";
import { card, sheetTable, textColumn } from "./sheet.js";

const label = ({ of, index, name }) => name || `${of === "row" ? "row" : "x"}[${index}]`;

const inequality = (member) =>
  `${member.expression ?? label(member)} ${member.side === "lower" ? "≥" : "≤"} ${number(member.bound, 12)}`;

/** Away from the old bound, so that the number is enough when it is typed in. */
function rounded({ bound, to }) {
  const way = Math.sign(to - bound);
  for (let digits = 7; digits < 17; digits++) {
    let short = Number(to.toPrecision(digits));
    if (way * (short - to) < 0) short += way * 10 ** (Math.floor(Math.log10(Math.abs(to))) + 1 - digits);
    if (Math.abs(short - to) <= 1e-4 * Math.abs(to - bound)) return number(short, Math.max(digits, 12));
  }
  return number(to, 17);
}

function advice(change) {
  const isRow = change.of === "row";
  const verb = change.side === "upper" ? "raise" : isRow ? "lower" : "reduce";
  const what = isRow ? label(change) : `the ${change.side} bound of ${label(change)}`;
  return `${verb} ${what} from ${number(change.bound, 12)} to ${rounded(change)}`;
}

function listed(title, members, columns, control) {
  const wrapped = Object.entries(columns).map(([name, of]) => ({
    ...textColumn(name, (k) => of(members[k])),
    wraps: true,
    control: control && ((k) => control(members[k])),
  }));
  return sheetTable({ title, length: members.length, columns: wrapped });
}

export function conflictCard(members) {
  const title = "The constraints that clash";
  const note =
    members.length === 1
      ? "This constraint cannot be met."
      : `These ${count(members.length)} constraints clash; without any one of them, the rest can be met.`;
  return card(title, note, listed(title, members, { Name: label, Says: inequality }));
}

function withChanges(problem, changes) {
  const bounds = Object.fromEntries(
    ["row_lower", "row_upper", "lower", "upper"].map((name) => [name, problem[name].slice()]),
  );
  for (const { of, side, index, to } of changes) bounds[of === "row" ? `row_${side}` : side][index] = to;
  return { ...problem, ...bounds };
}

/** What the job's `hold` lists, by name or by index. */
const heldIn = ({ hold }, problem) =>
  ["row", "column"].flatMap((of) =>
    (hold?.[`${of}s`] ?? []).map((key) => ({ of, key, index: key, name: nameOf(problem, of, key) })),
  );

const nameOf = (problem, of, key) => (typeof key === "string" ? key : problem[`${of}_names`]?.[key]);

function withHeld(job, held) {
  const keys = (noun) => held.filter(({ of }) => of === noun).map(({ key, index }) => key ?? index);
  return { ...job, options: { ...job.options, hold: { rows: keys("row"), columns: keys("column") } } };
}

/** There is no card with neither `changes` nor anything held. */
export function repairCard(job, problem, changes) {
  const held = heldIn(job.options, problem);
  if (!changes && !held.length) return null;
  const trouble = el("p", { class: "notice bad", role: "alert" });
  const asking = (words, attributes, request) => {
    const onclick = ({ currentTarget }) =>
      whileBusy(currentTarget, () => resend(...request())).catch((error) => fill(trouble, error.message));
    return el("button", { ...attributes, onclick }, words);
  };
  const holding = (words, members) => (member) =>
    asking(words, { "aria-label": `${words} ${label(member)}` }, () => [withHeld(job, members(member)), problem]);
  const hold = holding("Hold", (member) => [...held, member]);
  const release = holding("Release", (member) => held.filter((each) => each !== member));
  const name = `${job.name?.slice(0, 480) ?? "Problem"} (repaired)`;
  const repaired = () => [{ ...job, name }, withChanges(problem, changes)];
  const content = el(
    "div",
    { class: "stack" },
    changes && listed("The repair", changes, { Change: advice }, hold),
    held.length > 0 && listed("What is held", held, { Held: label }, release),
    changes && el("div", { class: "bar" }, asking("Solve the repaired problem", { class: "primary" }, repaired)),
    trouble,
  );
  const note = changes
    ? "The smallest change that makes the whole problem feasible. Hold what you cannot change, to get another."
    : "None was found that leaves these alone.";
  return card("The repair", note, content);
}

export function* conflictRows({ conflict = [], repair = [] }) {
  yield ["Table", "Name", "Type", "Side", "Bound", "New bound", "Expression"];
  for (const [title, members] of Object.entries({ Conflict: conflict, Repair: repair })) {
    for (const member of members) {
      const type = member.of === "row" ? "constraint" : "variable";
      yield [title, label(member), type, member.side, member.bound, member.to, member.expression];
    }
  }
}

/** Of a correlation matrix. */
export function entriesCard(entries) {
  const title = "The held entries that clash";
  const note = entries.length === 1 ? "This entry cannot hold." : `These ${count(entries.length)} cannot all hold.`;
  const columns = {
    Row: ({ labels, row }) => labels?.[0] ?? String(row),
    Column: ({ labels, column }) => labels?.[1] ?? String(column),
    "Held at": ({ value }) => number(value),
  };
  return card(title, note, listed(title, entries, columns));
}
