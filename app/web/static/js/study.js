// A study: how far it is, a table of its scenarios, and a plot of their objectives.

import { jobPath, json, patiently } from "./api.js";
import { el, fill, hint, pause, svg } from "./dom.js";
import { count, number, spaced } from "./format.js";
import { hasEnded } from "./labels.js";
import { card, sheetTable, textColumn } from "./result/sheet.js";

const POLL_MILLISECONDS = 700;
const MOST_DOTS = 2000;
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [720, 280, 76, 706, 12, 244];

const hasAnswer = ({ result, error }) => result || error;

/** Of each run of scenarios that share a place on the axis, only the least and the greatest are drawn. */
function extremes(points) {
  const length = Math.ceil((2 * points.length) / MOST_DOTS);
  if (length <= 2) return points;
  return Array.from({ length: Math.ceil(points.length / length) }, (_, k) => {
    const run = points.slice(k * length, (k + 1) * length).sort((a, b) => a.objective - b.objective);
    return [run[0], run.at(-1)];
  }).flat();
}

function plot(rows, total) {
  const points = extremes(rows.filter(({ status, objective }) => status === "optimal" && objective !== null));
  if (!points.length) return null;
  const [least, most] = [Math.min, Math.max].map((pick) => pick(...points.map(({ objective }) => objective)));
  const x = (index) => LEFT + (RIGHT - LEFT) * (total > 1 ? index / (total - 1) : 0.5);
  const y = (value) => BOTTOM - (BOTTOM - TOP) * (most > least ? (value - least) / (most - least) : 0.5);
  const text = (at, height, anchor, words) => svg("text", { x: at, y: height, "text-anchor": anchor }, words);
  return svg(
    "svg",
    { class: "plot study", role: "img", "aria-label": "Each optimal scenario's objective", viewBox: `0 0 ${WIDTH} ${HEIGHT}` },
    [...new Set([least, (least + most) / 2, most])].flatMap((value) => [
      svg("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(value), y2: y(value) }),
      text(LEFT - 8, y(value) + 4, "end", number(value)),
    ]),
    [...new Set([0, total - 1])].map((index) => text(x(index), BOTTOM + 18, "middle", count(index))),
    text((LEFT + RIGHT) / 2, HEIGHT - 4, "middle", "scenario"),
    points.map(({ index, name, objective }) =>
      svg("circle", { cx: x(index), cy: y(objective), r: 3 }, svg("title", {}, `${name ?? index}: ${number(objective)}`)),
    ),
  );
}

function table(rows) {
  const columns = [
    { title: "Index", at: (k) => rows[k].index },
    textColumn("Name", (k) => rows[k].name ?? ""),
    { ...textColumn("Status", (k) => rows[k].error ?? spaced(rows[k].status)), wraps: true },
    { title: "Objective", at: (k) => rows[k].objective },
  ];
  return sheetTable({ title: "Scenarios", length: rows.length, columns });
}

/** Fills `place`, and keeps it up to date until the study has ended. */
export async function followStudy(id, place, signal, onTrouble) {
  const fetched = (rest) => patiently(() => json(jobPath(id, rest), { signal }), onTrouble);
  const [bar, words, results] = [el("progress", { "aria-label": "Scenarios ended" }), hint(), el("div", { class: "stack" })];
  fill(place, card("Scenarios", "", el("div", { class: "stack" }, bar, words, results)));
  const rows = [];
  for (let next = 0; ; await pause(POLL_MILLISECONDS)) {
    const job = await fetched("");
    const { count: total, ended, statuses } = job.scenarios;
    const counts = Object.entries(statuses).map(([status, many]) => `${count(many)} ${spaced(status)}`);
    Object.assign(bar, { max: total, value: ended });
    fill(words, [`${count(ended)} of ${count(total)} have ended`, ...counts].join(" · "));
    const shown = rows.length;
    while (rows.length < ended && next < total) {
      const { scenarios } = await fetched(`/scenarios?brief=true&start=${next}`);
      const gap = hasEnded(job) ? -1 : scenarios.findIndex((each) => !hasAnswer(each));
      const taken = gap < 0 ? scenarios : scenarios.slice(0, gap);
      for (const { index, name, result, error } of taken.filter(hasAnswer)) {
        rows.push({ index, name, status: result?.status, objective: result?.objective ?? null, error: error?.detail });
      }
      next += taken.length;
      if (gap >= 0) break;
    }
    if (rows.length > shown) fill(results, plot(rows, total), table(rows));
    if (hasEnded(job)) return;
  }
}
