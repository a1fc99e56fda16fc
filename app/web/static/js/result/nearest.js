// The answer to a `correlation` or an `sdls`: what changed between the caller's matrix C and the result X.

import { el, facts, fill, option } from "../dom.js";
import { number } from "../format.js";
import { heatMap } from "./heat-map.js";
import { Repair } from "./repair.js";
import { card, largest, sheetCard, textColumn } from "./sheet.js";

const MOST_CHANGES = 300;
const UNCHANGED = 1e-7;

function* matrixRows(X, labels) {
  if (labels) yield ["", ...labels];
  for (const [i, row] of X.entries()) yield labels ? [labels[i], ...row] : [...row];
}

/** The given entries as the repair saw them: of a covariance matrix, its correlations. A missing one is NaN. */
function givenEntries({ C, covariance }) {
  const deviations = C.map((row, i) => Math.sqrt(row[i]));
  return covariance ? (i, j) => C[i][j] / (deviations[i] * deviations[j]) : (i, j) => C[i][j];
}

/** A heat map of one of `views` at a time. Where there is a `repair`, its entries can be held. */
function mapCard(title, note, views, order, label, repair, summary) {
  const map = el("div");
  const choice = el(
    "select",
    { "aria-label": "What the heat map shows", hidden: Object.keys(views).length === 1 },
    Object.keys(views).map((name) => option(name)),
  );
  choice.onchange = () => fill(map, heatMap(choice.value, order, views[choice.value], label, repair));
  choice.onchange();
  return card(title, note, el("div", { class: "stack" }, summary, map, repair?.element), choice);
}

function eigenvalues({ smallest_eigenvalue_before: before, smallest_eigenvalue_after: after }) {
  return facts([
    ["Smallest eigenvalue before", before !== null && number(before, 4)],
    ["Smallest eigenvalue after", number(after, 4)],
  ]);
}

export function presentNearest(job, { X, labels, covariance, report }, problem) {
  const [n, given, isCorrelation] = [X.length, givenEntries(problem), job.kind === "correlation"];
  const label = (i) => labels?.[i] ?? String(i);
  const views = { Change: (i, j) => X[i][j] - given(i, j), Result: (i, j) => X[i][j], Given: given };
  const atPlace = (entry) => (k) => entry(Math.floor(k / n), k % n);
  const noise = isCorrelation ? UNCHANGED : 0;
  const size = (i, j) => (i <= j && Math.abs(views.Change(i, j)) > noise ? Math.abs(views.Change(i, j)) : 0);
  const order = largest(n * n, atPlace(size), MOST_CHANGES);
  const worded = (i, j) => `The largest change is ${number(views.Change(i, j), 3)}, for ${label(i)} and ${label(j)}.`;
  const note = [
    order.length ? atPlace(worded)(order[0]) : "Nothing: no given entry had to move.",
    covariance ? "These are the correlations. The variances are kept, and the downloads hold the covariances." : "",
  ];
  const columns = [
    textColumn(
      "Row",
      atPlace((i) => label(i)),
    ),
    textColumn(
      "Column",
      atPlace((i, j) => label(j)),
    ),
    ...["Given", "Result", "Change"].map((title) => ({ title, at: atPlace(views[title]) })),
  ];
  const shown = order.length ? views : { Result: views.Result, Given: given };
  const repair = isCorrelation ? new Repair(job, problem) : null;
  return {
    cards: [
      mapCard("What changed", note.join(" ").trim(), shown, n, label, repair, report && eigenvalues(report)),
      sheetCard({ title: "Largest changes", columns, order }),
    ],
    csv: () => matrixRows(covariance ?? X, labels),
  };
}

/** For a correlation matrix that cannot be repaired as asked: the way to ask for less. */
export function heldCard(job, problem) {
  const label = (i) => problem.labels?.[i] ?? String(i);
  const note = "Let some of the held entries go, or lower the least eigenvalue.";
  const views = { Given: givenEntries(problem) };
  return mapCard("What was asked", note, views, problem.C.length, label, new Repair(job, problem));
}
