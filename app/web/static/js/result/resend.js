// Send a changed copy of a job's problem with the same options, and show the new job.

import { json } from "../api.js";
import { refreshJobs } from "../job-list.js";
import { linkTo } from "../labels.js";

const listed = (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value); // NaN and ∞ become null

export async function resend({ name, options }, problem) {
  const job = await json("jobs", { method: "POST", body: JSON.stringify({ problem, options, name }, listed) });
  location.hash = linkTo(job.id);
  refreshJobs();
}
