// What a job is called, where it is, and how it stands.

import { el } from "./dom.js";

const STANDINGS = {
  queued: ["idle", "queued"],
  running: ["live", "running"],
  failed: ["bad", "failed"],
  cancelled: ["idle", "cancelled"],
  optimal: ["good", "optimal"],
  primal_infeasible: ["proof", "infeasible"],
  dual_infeasible: ["proof", "no finite optimum"],
  approximate: ["warn", "approximate"],
  iteration_limit: ["warn", "iteration limit"],
  time_limit: ["warn", "time limit"],
};

const DOUBT = /^(The diagonal is far from 1|(A correlation|The correlation that a covariance implies) lies outside)/;

/** Whether a matrix was repaired that is unlikely to be what its sender meant. */
export const isDoubtful = (job) => job.status === "optimal" && job.warnings.some((warning) => DOUBT.test(warning));

const standing = (job) => (isDoubtful(job) ? ["warn", "check the input"] : STANDINGS[job.status ?? job.state]);

export const toneOf = (job) => standing(job)[0];

export const badge = (job) => el("span", { class: `badge ${toneOf(job)}` }, standing(job)[1]);

export const nameOf = (job) => job.name || `Job ${job.id.slice(0, 8)}`;

export const hasEnded = (job) => job.state !== "queued" && job.state !== "running";

export const linkTo = (job, compare) => `#${new URLSearchParams(compare ? { job, compare } : { job })}`;

/** The IDs in the address. Anything else there is no job's, and must not become part of a route. */
export function linked() {
  const query = new URLSearchParams(location.hash.slice(1));
  const id = (name) => query.get(name)?.replace(/[^\w-]/g, "_") || null;
  return { job: id("job"), compare: id("compare") };
}
