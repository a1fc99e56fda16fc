// Choose how a result is shown.

import { presentArrays } from "./arrays.js";
import { checksCard } from "./checks.js";
import { entriesCard } from "./conflict.js";
import { presentLinear } from "./linear.js";
import { heldCard, presentNearest } from "./nearest.js";
import { facesCard, proofCard } from "./proof.js";

function presentAnswer(job, { status, solution, certificate }, problem) {
  const { kind } = job;
  const answer = solution ?? certificate;
  if (!answer) return { cards: [] };
  if (kind === "lp" || kind === "qp") return presentLinear(job, status, answer, problem);
  if (solution && (kind === "correlation" || kind === "sdls")) return presentNearest(job, answer, problem);
  const { conflict, faces, ...arrays } = answer;
  const { cards, csv } = presentArrays(kind, status, arrays);
  const first = [conflict?.length > 0 && entriesCard(conflict), faces && facesCard(faces)];
  return { cards: [...first, kind === "correlation" && heldCard(job, problem), ...cards], csv };
}

/** The `cards` for the page and, where there is an answer, `csv()`, which yields the rows of its downloads. */
export function present(job, result, problem) {
  const { cards, csv } = presentAnswer(job, result, problem);
  return { cards: [proofCard(job, result), ...cards, checksCard(job, result.errors)], csv };
}
