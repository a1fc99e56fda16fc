// Send a changed copy of a job's problem with the same options, and show the new job.

import { json } from "../api.js";
import { refreshJobs } from "../job-list.js";
import { linkTo } from "../labels.js";

const listed = (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value); // NaN and ∞ become null

async function send(request, compare) {
  const job = await json("jobs", { method: "POST", body: JSON.stringify(request, listed) });
  location.hash = linkTo(job.id, compare);
  refreshJobs();
}

export const resend = ({ name, options }, problem) => send({ problem, options, name });

/** The new job starts from this one's answer, and is shown beside it. */
export const sendChanges = ({ id, name, options }, changes) =>
  send({ base: id, changes, options: { ...options, keep: null }, name }, id);
