// The final check's errors, and what each measures.

import { el } from "../dom.js";
import { number, spaced } from "../format.js";
import { card } from "./sheet.js";
import { acceptableError } from "./words.js";

const MEANINGS = {
  primal: "constraints missed",
  dual: "multipliers out of balance with the costs",
  gap: "distance from the proven bound",
  complementarity: "prices on constraints that have slack",
  equalities: "equalities missed",
  inequalities: "inequalities missed",
  bounds: "eigenvalues past their bounds",
  slack: "the slack's equation missed",
  signs: "negative entries",
  X: "negative eigenvalues of X",
  S: "negative eigenvalues of S",
  Z: "negative eigenvalues of Z",
  s: "slacks outside their cones",
  z: "multipliers outside their cones",
  unit_diagonal: "diagonal not exactly 1",
  eigenvalues: "eigenvalues below the floor",
  fixed: "fixed entries moved",
  stationarity: "imbalance where there is no weight",
  ray: "the proof's violation, for each unit proven",
  scaled_ray: "0 if the proof is exact, to the rounding of the data",
  faces: "entries that the steps show to be 0",
  finite: "numbers that overflowed",
};

export function checksCard(job, errors) {
  const acceptable = acceptableError(job);
  const rows = Object.entries(errors).map(([name, given]) => {
    const error = given ?? Infinity;
    const [tone, verdict] = error <= acceptable ? ["good", "passes"] : ["warn", "too large"];
    return el(
      "tr",
      {},
      el("td", { class: "text wrap" }, spaced(name), " ", el("span", { class: "hint" }, MEANINGS[name])),
      el("td", {}, number(error, 2)),
      el("td", {}, el("span", { class: `badge ${tone}` }, verdict)),
    );
  });
  const note = `Each is a relative error, recomputed from the answer on the problem as you sent it. The limit is ${number(acceptable, 2)}.`;
  return (
    rows.length > 0 &&
    card("Checks", note, el("table", { class: "sheet", "aria-label": "Checks" }, el("tbody", {}, rows)))
  );
}
