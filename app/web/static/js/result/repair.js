// Send a correlation matrix again, with entries held fixed, a floor, or as a covariance matrix.

import { el, fill, hint, whileBusy } from "../dom.js";
import { counted } from "../format.js";
import { reworded } from "../wording.js";
import { resend } from "./resend.js";

export class Repair {
  #held = new Set();
  #count = hint();
  #order;

  constructor(job, problem) {
    this.#order = problem.C.length;
    this.canHold = (i, j) => i !== j && !Number.isNaN(problem.C[i][j]);
    problem.fixed?.rows.forEach((i, k) => i < problem.fixed.cols[k] && this.#held.add(this.#key(i, problem.fixed.cols[k])));
    const floor = el("input", { type: "number", step: "any", min: 0, max: 1, placeholder: 0 });
    floor.value = problem.min_eigenvalue || "";
    const covariance = el("input", { type: "checkbox", checked: Boolean(problem.covariance) });
    const [again, trouble] = [el("button", {}, "Solve again"), el("p", { class: "notice bad", role: "alert" })];
    const onsubmit = (event) => {
      event.preventDefault();
      const changes = { fixed: this.#marks(), min_eigenvalue: floor.valueAsNumber || 0, covariance: covariance.checked };
      whileBusy(again, () => resend(job, { ...problem, ...changes })).catch((error) =>
        fill(trouble, reworded(error.message)),
      );
    };
    const controls = [
      el("label", { class: "check" }, "Least eigenvalue", floor),
      el("label", { class: "check" }, covariance, "It is a covariance matrix"),
    ];
    this.#count.role = "status";
    this.element = el("form", { class: "stack again", onsubmit }, this.#count, el("div", { class: "bar" }, controls, again), trouble);
    this.#showCount();
  }

  isHeld = (i, j) => this.#held.has(this.#key(i, j));

  toggle = (i, j) => {
    if (!this.#held.delete(this.#key(i, j))) this.#held.add(this.#key(i, j));
    this.#showCount();
  };

  /** Each held pair, as its row and its later column. */
  get pairs() {
    return [...this.#held].map((key) => [Math.floor(key / this.#order), key % this.#order]);
  }

  #key(i, j) {
    return Math.min(i, j) * this.#order + Math.max(i, j);
  }

  #showCount() {
    const held = this.#held.size ? `${counted(this.#held.size, "pair")} held. ` : "";
    fill(this.#count, `${held}Click an entry to hold it at its given value, or to let it go, and then solve again.`);
  }

  #marks() {
    const { pairs } = this;
    if (!pairs.length) return null;
    const [rows, cols] = [0, 1].map((side) => pairs.map((pair) => pair[side]));
    return { shape: [this.#order, this.#order], rows, cols, values: pairs.map(() => 1), symmetric: true };
  }
}
