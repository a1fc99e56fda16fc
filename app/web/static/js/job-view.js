// One job: its heading and actions, its result when that comes, and its convergence.

import { call, jobPath, json, patiently } from "./api.js";
import { Convergence } from "./convergence.js";
import { el, facts, fill, hint, notice, whileBusy } from "./dom.js";
import { fileName, save, saveCsv, traceRows } from "./downloads.js";
import { follow } from "./events.js";
import { otherMatrices } from "./form.js";
import { count, duration, inFull, moment, number } from "./format.js";
import { jobList, refreshJobs } from "./job-list.js";
import { badge, hasEnded, nameOf, toneOf } from "./labels.js";
import { loadAnswer } from "./result/load.js";
import { present } from "./result/present.js";
import { differencesCard } from "./result/what-if.js";
import { inWords } from "./result/words.js";
import { followStudy } from "./study.js";
import { isWorthShowing, reworded } from "./wording.js";
import { workbook } from "./workbook.js";

export class JobView {
  #closing = new AbortController();
  #signal = this.#closing.signal;
  #job = null;
  #result = null;
  #rows = [];

  #title = el("h1", { tabindex: -1 }, "Loading…");
  #actions = el("div", { class: "bar" });
  #about = hint();
  #verdict = el("div", { id: "verdict", role: "status" });
  #facts = el("div");
  #warnings = el("div", { class: "stack" });
  #trouble = el("p", { class: "notice bad", role: "alert" });
  #convergence = new Convergence(this.#signal);
  #study = el("div", { hidden: true });
  #differences = el("div", { hidden: true });
  #loaded = Promise.withResolvers();
  #compared = null;
  #answer = el("div", { id: "answer", class: "columns" });

  constructor(id) {
    this.id = id;
    const bar = el("div", { class: "bar" }, this.#title, this.#actions);
    const heading = el("div", { class: "stack heading" }, bar, this.#about);
    const summary = el(
      "section",
      { class: "card" },
      heading,
      this.#verdict,
      this.#facts,
      this.#warnings,
      this.#trouble,
    );
    this.element = el("article", { class: "stack" }, summary, this.#study, this.#differences, this.#answer, this.#convergence.element);
    this.#run().catch((error) => {
      if (!this.#job) this.#title.textContent = "No job to show";
      this.#complain(error);
    });
  }

  close() {
    this.#closing.abort();
  }

  compareWith(id) {
    this.#convergence.compareWith(id);
    this.#compared = id;
    this.#differences.hidden = true;
    if (id) this.#showDifferences(id).catch(() => {}); // the plot says so if that job has gone
  }

  async #showDifferences(id) {
    const own = await this.#loaded.promise;
    const other = own.problem?.row_lower && (await json(jobPath(id), { signal: this.#signal }));
    if (other?.state !== "finished" || other.kind !== this.#job.kind) return;
    const card = differencesCard(await loadAnswer(other, el("div"), this.#signal, this.#retrying), own);
    if (id === this.#compared) fill(this.#differences, card).hidden = !card;
  }

  #complain = (error) => (this.#trouble.textContent = this.#signal.aborted ? "" : (error?.message ?? ""));

  #retrying = (error) => this.#complain({ message: `${error.message} Trying again…` });

  async #fetch(rest) {
    const reply = await patiently(() => json(jobPath(this.id, rest), { signal: this.#signal }), this.#retrying);
    this.#complain(null);
    return reply;
  }

  async #run() {
    this.#show(await this.#fetch());
    document.title = `${nameOf(this.#job)} · Farkas`;
    fill(this.#title, el("bdi", {}, nameOf(this.#job))).focus();
    // A job can be running long before its first row comes.
    jobList.addEventListener(
      "change",
      () => {
        if (jobList.jobs.some(({ id, state }) => id === this.id && state === "running")) this.#started();
      },
      { signal: this.#signal },
    );

    this.#study.hidden = !this.#job.scenarios;
    if (this.#job.scenarios) followStudy(this.id, this.#study, this.#signal, this.#retrying).catch(this.#complain);
    const wasLive = !hasEnded(this.#job);
    if (wasLive) this.#offer(this.#button("Cancel", () => call(jobPath(this.id, "/cancel"), { method: "POST" })));
    const job = await follow(this.id, this.#signal, (rows) => this.#add(rows), this.#retrying);
    if (wasLive) refreshJobs();
    if (wasLive && job.attempts > 1) this.#rows = (await this.#fetch("/trace")).iterations; // the last attempt's alone
    this.#show(job);

    const trace = this.#button("Trace CSV", () => saveCsv(fileName(job, "-trace.csv"), traceRows(this.#rows)));
    const always = [this.#rows.length > 0 && trace, this.#button("Delete", () => this.#delete())];
    if (job.state !== "finished") return this.#offer(always);
    const asJson = this.#button("Download JSON", async () =>
      save(fileName(job, "-result.json"), await (await call(jobPath(this.id, "/result"))).blob()),
    );
    this.#offer(asJson, always);
    const { result, problem } = await loadAnswer(job, this.#answer, this.#signal, this.#retrying);
    const { cards, csv } = present(job, result, problem);
    this.#result = result;
    this.#loaded.resolve({ result, problem });
    this.#complain(null);
    this.#show(job);
    fill(this.#answer, cards);
    if (!csv) return;
    asJson.after(
      this.#button("Download CSV", () => saveCsv(fileName(job, "-result.csv"), csv())),
      this.#button("Download xlsx", async () => save(fileName(job, "-result.xlsx"), await workbook(csv()))),
    );
  }

  #button(label, action) {
    const onclick = ({ currentTarget }) => whileBusy(currentTarget, action).catch(this.#complain);
    return el("button", { onclick }, label);
  }

  #offer(...buttons) {
    if (this.#actions.contains(document.activeElement)) this.#title.focus();
    fill(this.#actions, ...buttons);
  }

  async #delete() {
    if (!confirm("Delete this job, with its problem and its result?")) return;
    await call(jobPath(this.id), { method: "DELETE" });
    location.hash = "";
    refreshJobs();
  }

  #started() {
    if (this.#job.state === "queued") this.#show({ ...this.#job, state: "running" });
  }

  #add(rows) {
    this.#complain(null);
    if (!rows.length) return;
    rows.forEach((row) => this.#rows.push(row));
    this.#started();
    this.#showProgress();
  }

  #show(job) {
    this.#job = job;
    const attempts = job.attempts > 1 ? ` · attempt ${job.attempts}` : "";
    const kept = hasEnded(job) ? ` · kept until ${moment(job.expires_at)}` : "";
    fill(this.#about, badge(job), ` ${job.kind} · sent ${moment(job.created_at)}${attempts}${kept}`);
    const [headline, explanation] = inWords(job, this.#result);
    fill(this.#verdict, el("h2", {}, headline), el("p", {}, explanation)).className = `notice ${toneOf(job)}`;
    const warnings = new Set([...job.warnings, ...(this.#result?.warnings ?? [])]);
    fill(
      this.#warnings,
      [...warnings].filter(isWorthShowing).flatMap((each) => [notice("warn", reworded(each)), otherMatrices(job, each)]),
    );
    this.#showProgress();
  }

  #showProgress() {
    const [result, row] = [this.#result, this.#rows.at(-1)];
    const [iterations, seconds] = [result?.iterations ?? row?.iteration, result?.seconds ?? row?.seconds];
    const objective = this.#job.state === "finished" ? this.#job.objective : row?.primal_objective;
    const errors = Object.values(result?.errors ?? {}).map((error) => error ?? Infinity);
    const known = [
      ["Method", result?.method ?? this.#job.options.method],
      ["Iterations", iterations !== undefined && count(iterations)],
      ["Solving time", seconds !== undefined && duration(seconds)],
      ["Sense", this.#job.status !== "primal_infeasible" && { min: "minimised", max: "maximised" }[result?.sense]],
      ["Objective", typeof objective === "number" && inFull(objective, 8)],
      ["Worst error", errors.length > 0 && number(Math.max(...errors), 2)],
    ];
    fill(this.#facts, facts(known));
    this.#convergence.show(this.#job, this.#rows);
  }
}
