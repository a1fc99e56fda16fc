// A job's outcome in plain words.

import { counted, inFull, number } from "../format.js";
import { isDoubtful } from "../labels.js";

const SOLVED = {
  lcp: "Solved: x and s are nonnegative and complementary",
  correlation: "Found the nearest valid correlation matrix",
  sdls: "Found the nearest matrix that meets the constraints",
};

const BEST = { min: "minimum", max: "maximum" };

const IMPOSSIBLE = {
  lp: "No point meets all the constraints. The proof is a weighted sum of them that contradicts itself.",
  sdp: "No semidefinite X meets the equalities. The proof is a weighted sum of them that no such X can satisfy.",
  lmi: "No x makes the matrix semidefinite. The proof is a matrix Z ⪰ 0 whose product with it is negative for every x.",
  lcp: "No x ≥ 0 gives Mx + q ≥ 0. The proof is a weighted sum of the rows that is negative for every such x.",
  sdls: "No matrix within the bounds meets the constraints. The proof is a weighted sum of them that contradicts itself.",
  correlation:
    "No correlation matrix has the fixed entries and the least eigenvalue that you asked for. The matrix Y proves it.",
  conic: "No point lies in all the cones. The proof is a weighted sum of the rows that contradicts itself.",
};
Object.assign(IMPOSSIBLE, { qp: IMPOSSIBLE.lp, qsdp: IMPOSSIBLE.sdp });

const STOPPED = {
  approximate: ["Not proven: the method could get no further", "Another method, or a looser tolerance, may do better."],
  iteration_limit: ["Not proven: stopped at the iteration limit", "Raise the limit to go further."],
  time_limit: ["Not proven: stopped at the time limit", "Raise the limit to go further."],
};

export const acceptableError = ({ options }) => options.acceptable_tolerance ?? 100 * options.tolerance;

/** A headline and an explanation. `result` is null until it has been fetched. */
export function inWords(job, result) {
  const within = number(acceptableError(job), 2);
  if (isDoubtful(job)) {
    return [
      "Check the input: it does not look like a correlation matrix",
      "The result is the nearest valid matrix to what you sent, but that may not be what you meant.",
    ];
  }
  switch (job.status ?? job.state) {
    case "queued":
      return ["Waiting for a worker", "You can leave this page: the job goes on, and this address leads back to it."];
    case "running":
      return [
        "Solving",
        "The residuals measure how far the constraints are from being met, and the gap how far the objective may be from its best.",
      ];
    case "cancelled":
      return ["Cancelled", "The job was stopped before it had an answer."];
    case "failed":
      return ["The job failed", job.error.detail];
    case "optimal":
      return [
        (result?.solution.covariance && "Repaired the covariance matrix, and kept its variances") ??
          SOLVED[job.kind] ?? `Optimal: the ${BEST[result?.sense] ?? "best objective"} is ${inFull(job.objective, 7)}`,
        `The answer was checked against your own data, and every error is within ${within}.`,
      ];
    case "primal_infeasible":
      return [
        "Infeasible: there is no solution",
        `${IMPOSSIBLE[job.kind]} It was checked against your own data, to ${within}.`,
      ];
    case "dual_infeasible":
      return [
        "No finite optimum",
        "There is a direction that no constraint stops, along which the objective improves for ever. So the problem is " +
          "unbounded, unless it has no feasible point at all. A missing bound or a wrong sign is the usual cause.",
      ];
    default: {
      const [headline, advice] = STOPPED[job.status];
      if (!result) return [headline, advice];
      const found = result.solution
        ? `Below is the best point of ${counted(result.iterations, "iteration")}. Its errors are not all within ${within}, so it may be neither feasible nor optimal.`
        : "There is no point to show.";
      return [headline, `${found} ${advice}`];
    }
  }
}
