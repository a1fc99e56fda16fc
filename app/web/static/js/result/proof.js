// What holds with no tolerance: a proof's bounds, and the steps that strike out rows of a matrix.

import { call, jobPath } from "../api.js";
import { el, facts, hint, whileBusy } from "../dom.js";
import { fileName, save } from "../downloads.js";
import { count, counted } from "../format.js";
import { card } from "./sheet.js";

const CERTIFIED = {
  primal_infeasible: "No point meets the constraints.",
  dual_infeasible: "If any point meets the constraints, the objective improves without end.",
};

const exactly = (bound) => (bound === null ? "not proven" : String(bound).replace(/^-/, "−"));

/** The result with its problem, as `farkas solve --prove --output` writes it. */
async function saveProof(job) {
  const [problem, result] = await Promise.all(
    ["/problem", "/result"].map(async (part) => (await call(jobPath(job.id, part))).blob()),
  );
  const whole = new Blob(['{"problem":', problem, ",", result.slice(1)], { type: "application/json" });
  save(fileName(job, "-proof.json"), whole);
}

export function proofCard(job, { status, proof }) {
  if (!proof) return null;
  const trouble = el("p", { class: "notice bad", role: "alert" });
  const onclick = ({ currentTarget }) =>
    whileBusy(currentTarget, () => saveProof(job)).catch((error) => (trouble.textContent = error.message));
  const bounds = [
    ["The optimum is at least", exactly(proof.lower)],
    ["The optimum is at most", exactly(proof.upper)],
  ];
  return card(
    "Proof",
    "This holds exactly, with no tolerance. “farkas check” judges the file, with no server.",
    el("div", { id: "proof" }, status in CERTIFIED ? el("p", {}, CERTIFIED[status]) : facts(bounds), trouble),
    el("button", { onclick }, "Download proof"),
  );
}

export function facesCard(faces) {
  const lines = [...new Set(faces.map(({ matrix }) => matrix))].map((name) => {
    const steps = faces.filter(({ matrix }) => matrix === name);
    const rows = steps.reduce((total, step) => total + step.rows.length, 0);
    return el("p", {}, `${name} must be 0 in ${count(rows)} of its rows and columns, by ${counted(steps.length, "step")}.`);
  });
  const note = "The answer's other conditions hold on the rows that are left.";
  return card("No interior", note, el("div", {}, ...lines, hint("The JSON lists the steps, as “faces”.")));
}
