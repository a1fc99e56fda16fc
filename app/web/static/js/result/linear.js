// The answer to an `lp` or a `qp`, by name.

import { number } from "../format.js";
import { conflictCard, conflictRows, repairCard } from "./conflict.js";
import { presentSensitivity } from "./sensitivity.js";
import { largest, namer, numberColumn, sheetCard, textColumn } from "./sheet.js";
import { WhatIf } from "./what-if.js";

const MOST_RANKED = 1000;
const PRICE = "A shadow price is the objective's change when the bound that holds rises by one.";

/** Fold each row of a sparse matrix into one number. */
function overRows({ shape, rows, cols, values }, fold) {
  const folded = new Float64Array(shape[0]);
  for (let k = 0; k < values.length; k++) folded[rows[k]] = fold(folded[rows[k]], values[k], cols[k]);
  return folded;
}

function solution(problem, { x, y, z }, rowName, columnName, whatIf) {
  const levels = overRows(problem.A, (sum, entry, column) => sum + entry * x[column]);
  const given = (title, field) => whatIf.editable(numberColumn(title, problem[field]), () => [field]);
  const sheet = (title, note, name, values, prefix, prices) => {
    const bounds = [given("Lower", `${prefix}lower`), given("Upper", `${prefix}upper`)];
    const columns = [textColumn("Name", name), numberColumn("Value", values), ...bounds, numberColumn("Shadow price", prices)];
    return { title, note, length: values.length, columns };
  };
  const variables = sheet("Variables", "A variable's shadow price is also called its reduced cost.", columnName, x, "", z);
  variables.columns.push({ ...given("Cost", "c"), isOnPageOnly: true });
  return [variables, sheet("Constraints", PRICE, rowName, levels, "row_", y)];
}

/** The rows and then the variables' bounds. A weight allows for its row's scale, so that units do not decide it. */
function contradiction(problem, { y, z }, rowName, columnName) {
  const m = y.length;
  const sizes = overRows(problem.A, (most, entry) => Math.max(most, Math.abs(entry)));
  const either = (ofRows, ofColumns) => (k) => (k < m ? ofRows[k] : ofColumns[k - m]);
  const [multiplier, lower, upper] = [
    either(y, z),
    either(problem.row_lower, problem.lower),
    either(problem.row_upper, problem.upper),
  ];
  const pressed = (k) => (multiplier(k) > 0 ? lower(k) : upper(k));
  const isUsed = (k) => multiplier(k) !== 0 && Number.isFinite(pressed(k));
  const weights = new Float64Array(m + z.length).map((_, k) =>
    isUsed(k) ? Math.abs(multiplier(k)) * (sizes[k] || 1) : 0,
  );
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const excess = weights.reduce((sum, weight, k) => (weight ? sum + multiplier(k) * pressed(k) : sum), 0);
  const relation = (k) => (lower(k) === upper(k) ? "=" : multiplier(k) > 0 ? "≥" : "≤");
  const words = { "=": "exactly", "≥": "at least", "≤": "at most" };
  return [
    {
      title: "What weighs most in the proof",
      note: `Times their multipliers, the constraints add up to 0 ≥ ${number(excess, 4)}. At least one of them must give way.`,
      length: weights.length,
      order: largest(weights.length, (k) => weights[k], MOST_RANKED),
      columns: [
        textColumn("Name", (k) => (k < m ? rowName(k) : columnName(k - m))),
        textColumn("Type", (k) => (k < m ? "constraint" : "variable")),
        textColumn("Must be", (k) => (isUsed(k) ? `${words[relation(k)]} ${number(pressed(k), 10)}` : "")),
        { title: "Multiplier", at: multiplier },
        { title: "Weight", at: (k) => weights[k] / total, isShare: true },
      ],
    },
  ];
}

function direction(problem, { x }, rowName, columnName) {
  const change = x.reduce((sum, step, k) => sum + step * problem.c[k], 0);
  return [
    {
      title: "The direction of endless improvement",
      note: `Each such step changes the objective by ${number(change, 4)}. The variables that move most come first.`,
      length: x.length,
      order: largest(x.length, (k) => Math.abs(x[k]), MOST_RANKED),
      columns: [
        textColumn("Name", columnName),
        numberColumn("Step", x),
        numberColumn("Objective coefficient", problem.c),
      ],
    },
  ];
}

/** The sheets share their columns, and each is written whole, in the problem's order. */
function* csvRows(sheets) {
  const section = (title) => (sheets.length > 1 ? [title] : []);
  const written = (columns) => columns.filter(({ isOnPageOnly }) => !isOnPageOnly);
  yield [...section("Table"), ...written(sheets[0].columns).map(({ title }) => title)];
  for (const { title, length, columns } of sheets) {
    for (let row = 0; row < length; row++) yield [...section(title), ...written(columns).map(({ at }) => at(row))];
  }
}

export function presentLinear(job, status, answer, problem) {
  const names = [namer(answer.row_names, "row"), namer(answer.column_names, "x")];
  const whatIf = new WhatIf(job, problem);
  if (answer.sensitivity) return presentSensitivity(problem, answer, ...names, whatIf);
  const repair = status === "primal_infeasible" && repairCard(job, problem, answer.repair);
  if (answer.conflict) return { cards: [conflictCard(answer.conflict), repair], csv: () => conflictRows(answer) };
  const explain = { primal_infeasible: contradiction, dual_infeasible: direction }[status] ?? solution;
  const sheets = explain(problem, answer, ...names, whatIf);
  return { cards: [...sheets.map(sheetCard), repair, explain === solution && whatIf.element], csv: () => csvRows(sheets) };
}
