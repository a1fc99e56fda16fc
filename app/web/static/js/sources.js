// What can be submitted. A source has the `kinds` that it may be (null for any), its own `options`, and `submit`.

import { json } from "./api.js";
import { RequestText } from "./request-text.js";

const HEAD = 4096;
const PACKED = /\.(gz|bz2|xz|zip)$/i;
const KINDS = [
  [/\.(mps|qps|lp)$/i, ["lp", "qp", "conic"]],
  [/\.(dat-s|sdpa)$/i, ["lmi"]],
  [/\.cbf$/i, ["conic"]],
  [/\.(csv|tsv|xlsx)$/i, ["correlation"]],
];

function fromRequest(name, text) {
  const request = new RequestText(text);
  return {
    kinds: request.kind ? [request.kind] : null,
    options: request.options ?? {},
    submit: (options) => json("jobs", { method: "POST", body: request.with(name, options) }),
  };
}

export const fromExample = ({ name, kind, fields }) => fromRequest(name, JSON.stringify({ kind, ...fields() }));

function encodingOf([first, second]) {
  if (first === 0xff || second === 0) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}

/** The file's text if it is JSON, and otherwise null. */
async function jsonText(file) {
  const [first, second] = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  const isCompressed = first === 0x1f && second === 0x8b;
  const open = () => (isCompressed ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream());
  const reader = open().getReader();
  const { value: head } = await reader.read().catch(() => ({}));
  reader.cancel().catch(() => {});
  if (!head || !/^\s*\{\s*"/.test(new TextDecoder(encodingOf(head)).decode(head.subarray(0, HEAD)))) return null;
  return new TextDecoder(encodingOf(head), { fatal: true }).decode(await new Response(open()).arrayBuffer());
}

const checkUnchanged = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Error(`${file.name} has changed or moved since it was chosen. Choose it again.`);
    });

function withMarks(file, fixed) {
  const form = new FormData();
  form.append("file", file);
  form.append("fixed", fixed);
  return form;
}

export async function fromFile(file) {
  const text = await jsonText(file);
  if (text !== null) return fromRequest(file.name, text);
  return {
    kinds: KINDS.find(([ending]) => ending.test(file.name.replace(PACKED, "")))?.[1] ?? null,
    options: {},
    isUpload: true,
    async submit({ parameters, ...options }, { fixed, ...reading }) {
      await Promise.all([file, fixed].filter(Boolean).map(checkUnchanged));
      const name = reading.range ? `${file.name}, ${reading.range}`.slice(0, 500) : file.name;
      const query = { name, ...options, ...reading, parameters: JSON.stringify(parameters) };
      const body = fixed ? withMarks(file, fixed) : file;
      return json(`jobs/upload?${new URLSearchParams(query)}`, { method: "POST", body });
    },
  };
}
