// The form for a new job, and the gallery of examples.

import { json, patiently } from "./api.js";
import { byId, el, fill, notice, option, whileBusy } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { parameterFields, valuesIn } from "./parameters.js";
import { fromExample, fromFile } from "./sources.js";
import { namesControl, rangesIn, reworded } from "./wording.js";

const NO_FILE = "Drop a file, or browse";
const PASTED = "pasted.csv";
const LIMITS = ["tolerance", "time_limit", "iteration_limit"];

const form = byId("new-job");
const field = (name) => byId("more").querySelector(`[name="${name}"]`);
const complain = (message) => (byId("form-error").textContent = message);

const mayBeLinear = (chosen) => chosen?.kinds?.includes("lp") ?? true;
const declinesRanges = (chosen) => (chosen?.options.ranges ?? chosen?.options.vertex) === false;

let methods = [];
let source = null;
let sourcesJobs = new Set();
let choosing = Promise.resolve();

function showMethod() {
  const method = methods.find(({ name }) => name === byId("method").value);
  const given = (source?.options.method ?? "auto") === method?.name ? source?.options.parameters : null;
  byId("method-summary").textContent = [method?.summary, method?.source].filter(Boolean).join(" ");
  fill(byId("parameters"), method ? parameterFields(method, given ?? {}) : []);
}

/** Offer the methods that fit. One that a file asks for stays, so that the server can say why it does not fit. */
function showMethods() {
  const fits = ({ kinds }) => !source?.kinds || source.kinds.some((kind) => kinds.includes(kind));
  const asked = source?.options.method;
  const names = new Set(["auto", ...methods.filter(fits).map(({ name }) => name), asked ?? "auto"]);
  const wanted = asked ?? byId("method").value;
  fill(
    byId("method"),
    [...names].map((name) => option(name)),
  ).value = names.has(wanted) ? wanted : "auto";
  showMethod();
}

/** What was said of one file, such as its sense or its held entries, must not carry over to another. */
function forgetReading() {
  for (const name of ["sense", "sheet", "fixed"]) field(name).value = "";
  for (const name of ["missing", "covariance", "labels"]) field(name).checked = false;
}

/** A button for each matrix that a message names, which sends the chosen file again. */
function rangeButtons(message) {
  const buttons = rangesIn(message).map((range) => {
    const onclick = () => {
      field("range").value = range;
      byId("more").open = true;
      form.requestSubmit();
    };
    return el("button", { onclick }, `Take ${range}`);
  });
  return buttons.length > 0 && el("div", { class: "bar choices" }, buttons);
}

/** A job keeps only the matrix that was taken, so the others are on offer only while the form has its file. */
export const otherMatrices = (job, warning) => sourcesJobs.has(job.id) && rangeButtons(warning);

/** The last job leaves the page, or its success would seem to be this file's. */
function refuse(message) {
  const title = el("h1", { tabindex: -1 }, "This could not be solved as it is");
  fill(byId("refusal"), title, notice("bad", reworded(message)), source?.isUpload && rangeButtons(message));
  if (namesControl(message)) byId("more").open = true;
  location.hash = "";
  title.focus();
}

function choose(chosen, { fileName = NO_FILE, example = "" } = {}) {
  for (const name of LIMITS) {
    if (source?.options[name] !== undefined) field(name).value = "";
    if (chosen?.options[name] !== undefined) field(name).value = chosen.options[name] ?? "";
  }
  if (declinesRanges(source) || declinesRanges(chosen)) field("vertex").checked = !declinesRanges(chosen);
  if ("prove" in { ...source?.options, ...chosen?.options }) field("prove").checked = chosen?.options.prove === true;
  field("vertex").closest("label").hidden = !mayBeLinear(chosen);
  const isSameFile = fileName === byId("file-name").textContent;
  [source, sourcesJobs] = [chosen, new Set()];
  for (const choices of document.querySelectorAll(".choices")) choices.remove();
  byId("file-name").textContent = fileName;
  byId("example").value = example;
  for (const group of byId("reading").querySelectorAll("[data-kinds]")) {
    const fits = source?.kinds?.some((kind) => group.dataset.kinds.split(" ").includes(kind)) ?? true;
    group.hidden = !(source?.isUpload && fits);
  }
  field("sheet").closest("label").hidden = !/\.xlsx$/i.test(fileName);
  if (fileName !== PASTED) byId("pasted").value = "";
  if (!isSameFile) forgetReading();
  field("range").value = ""; // an edited file's matrix may have moved or grown
  complain("");
  fill(byId("refusal"));
  showMethods();
}

const chooseExample = (example) => choose(example ? fromExample(example) : null, { example: example?.name });

async function chooseFiles([file, ...others]) {
  if (!file) return;
  if (others.length) return refuse("Drop one file at a time.");
  try {
    choose(await fromFile(file), { fileName: file.name });
    byId("solve").focus();
  } catch {
    choose(null);
    refuse(`${file.name} cannot be read: it is a folder, or damaged, or JSON that is not in Unicode.`);
  }
}

async function choosePasted() {
  const text = byId("pasted").value;
  if (text.trim()) choose(await fromFile(new File([text], PASTED)), { fileName: PASTED });
  else choose(null);
}

/** A paste anywhere but in a field is a file, or cells from a spreadsheet, which also offers a picture of them. */
function acceptPastes() {
  byId("pasted").oninput = () => (choosing = choosePasted());
  document.addEventListener("paste", ({ target, clipboardData }) => {
    if (target.closest?.("textarea, input:not([type=file], [type=checkbox])")) return;
    const text = clipboardData.getData("text/plain");
    if (!/\n./.test(text)) return void (choosing = chooseFiles(clipboardData.files));
    byId("paste").open = true;
    byId("pasted").value = text;
    choosing = choosePasted().then(() => byId("solve").focus());
  });
}

/** With the box cleared, a file that asks for a vertex with no ranges still gets it. */
function extras() {
  if (!mayBeLinear(source)) return { explain: true, factored: true };
  const ranges = field("vertex").checked;
  const vertex = ranges || (declinesRanges(source) && source.options.vertex === true);
  return { explain: true, factored: true, ranges, vertex };
}

async function submit(onSubmitted) {
  await choosing;
  if (!source) return complain("Choose a file or an example first.");
  complain("");
  const limits = valuesIn(byId("limits"));
  const reading = Object.fromEntries(Object.entries(valuesIn(byId("reading"))).filter(([, value]) => value));
  if (reading.missing) reading.missing = "free";
  const [method, prove] = [byId("method").value, field("prove").checked];
  // What a file says and the form does not show is passed on, a misspelt field too.
  const own = Object.fromEntries(Object.entries(source.options).filter(([name]) => !LIMITS.includes(name)));
  const shown = methods.find(({ name }) => name === method)?.parameters ?? {};
  const unshown = Object.entries(((own.method ?? "auto") === method && own.parameters) || {}).filter(
    ([name]) => !(name in shown),
  );
  const parameters = { ...Object.fromEntries(unshown), ...valuesIn(byId("parameters")) };
  byId("solve").textContent = "Sending…";
  try {
    const jobs = sourcesJobs; // another file may be chosen meanwhile
    const job = await source.submit({ ...own, ...limits, ...extras(), prove, method, parameters }, reading);
    jobs.add(job.id);
    onSubmitted(job);
  } catch (error) {
    refuse(error.message);
  } finally {
    byId("solve").textContent = "Solve";
  }
}

function acceptDrops() {
  const onDrag = (isOver) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", isOver);
    if (event.type === "drop") choosing = chooseFiles(event.dataTransfer.files);
  };
  document.addEventListener("dragover", onDrag(true));
  document.addEventListener("dragleave", onDrag(false));
  document.addEventListener("drop", onDrag(false));
}

function exampleCard(example) {
  const onclick = () => {
    chooseExample(example);
    form.requestSubmit();
  };
  const kind = el("span", { class: "badge live" }, example.kind);
  return el("button", { onclick }, kind, el("strong", {}, example.name), el("span", { class: "hint" }, example.about));
}

export async function startForm(onSubmitted) {
  byId("example").append(...EXAMPLES.map(({ name, kind }) => option(name, `${name} (${kind})`)));
  fill(byId("gallery"), EXAMPLES.map(exampleCard));
  byId("example").onchange = ({ target }) => chooseExample(EXAMPLES.find(({ name }) => name === target.value));
  byId("method").onchange = showMethod;
  byId("file").onchange = ({ target }) => {
    choosing = chooseFiles(target.files);
    target.value = ""; // so that the same file, once edited, can be chosen again
  };
  byId("more").addEventListener("invalid", () => (byId("more").open = true), true);
  form.onsubmit = (event) => {
    event.preventDefault();
    whileBusy(byId("solve"), () => submit(onSubmitted));
  };
  acceptDrops();
  acceptPastes();
  choose(null);
  try {
    ({ methods } = await patiently(() => json("methods")));
    showMethods();
  } catch (error) {
    complain(error.message);
  }
}
