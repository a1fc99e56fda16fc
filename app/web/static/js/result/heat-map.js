// A square matrix in colour: a table of numbers where it is small, and a picture where it is not.

import { el, fill, hint } from "../dom.js";
import { number } from "../format.js";
import { fitted } from "./fit.js";

const [LARGEST_NARROW, LARGEST_TABLE] = [6, 12];
const MOST_PIXELS = 400;
const LABEL_PIXELS = 12;
const [BELOW, ZERO, ABOVE] = [
  [74, 140, 226],
  [244, 245, 248],
  [236, 112, 64],
];
const HELD = [16, 21, 31];

const colour = (share) =>
  ZERO.map((zero, k) => Math.round(zero + Math.abs(share || 0) * ((share < 0 ? BELOW : ABOVE)[k] - zero)));
const css = (share) => `rgb(${colour(share).join(" ")})`;

/** Each pixel takes the entry of largest size among those that it covers, so that no outlier is lost. */
function shrink(order, at, side) {
  const [values, places] = [new Float64Array(side * side), new Float64Array(side * side).fill(-1)];
  const pixelOf = new Uint32Array(order).map((_, i) => Math.floor((i * side) / order));
  for (let i = 0; i < order; i++) {
    for (let j = 0; j < order; j++) {
      const pixel = pixelOf[i] * side + pixelOf[j];
      const value = at(i, j);
      if (places[pixel] >= 0 && Math.abs(value || 0) < Math.abs(values[pixel])) continue;
      values[pixel] = value;
      places[pixel] = i * order + j;
    }
  }
  return { values, places };
}

const described = (label, i, j, value) => `${label(i)}, ${label(j)}: ${Number.isNaN(value) ? "missing" : number(value)}`;

/** Where the numbers have no room, the cells keep their colours, and pointing at one reads it. */
function table({ title, order, at, label, peak, holding }) {
  const places = Array.from({ length: order }, (_, k) => k);
  const decimals = 2 - Math.floor(Math.log10(peak * 0.999));
  const shown = (value) =>
    decimals >= 0 && decimals <= 5 ? number(Number(value.toFixed(decimals))) : number(value, 2);
  const reading = el("p", { class: "hint reading" }, "Point at an entry to read it.");
  const heading = (scope, k) => el("th", { scope, title: label(k) }, el("span", {}, label(k)));
  const buttons = new Map();
  const toggle = (i, j) => {
    holding.toggle(i, j);
    for (const place of [i * order + j, j * order + i]) buttons.get(place).ariaPressed = holding.isHeld(i, j);
  };
  const cell = (i, j) => {
    const [value, about] = [at(i, j), described(label, i, j, at(i, j))];
    const read = () => fill(reading, about);
    let content = el("span", {}, shown(value));
    if (holding?.canHold(i, j)) {
      const state = { "aria-label": `Hold ${about}`, "aria-pressed": String(holding.isHeld(i, j)) };
      content = el("button", { ...state, onclick: () => toggle(i, j), onfocus: read }, content);
      buttons.set(i * order + j, content);
    }
    const entry = el("td", { title: about, onpointerenter: read }, content);
    entry.style.background = css(value / peak);
    return entry;
  };
  const row = (first, each) => el("tr", {}, first, places.map(each));
  const head = row(el("td"), (j) => heading("col", j));
  const body = places.map((i) => row(heading("row", i), (j) => cell(i, j)));
  const attributes = { class: order > LARGEST_NARROW ? "heat wide" : "heat", "aria-label": title };
  const whole = el("table", attributes, el("thead", {}, head), el("tbody", {}, body));
  return [fitted(whole, ["tight", "bare"]), reading];
}

/** The canvas with its labels above and on the left: all of them, or as many as there is room for, evenly spread. */
function withLabels(canvas, order, label) {
  const [above, left] = ["above", "left"].map((side) => el("div", { class: side, "aria-hidden": "true" }));
  const frame = el("div", { class: "labelled" }, above, left, canvas);
  const longest = Array.from({ length: order }, (_, k) => label(k).length).reduce((a, b) => Math.max(a, b));
  frame.style.setProperty("--label", `${longest + 2}ch`);
  frame.style.setProperty("--wanted", `${order * (LABEL_PIXELS + 1)}px`);
  const tick = (k) => {
    const text = el("span", { title: label(k) }, label(k));
    text.style.setProperty("--at", `${(100 * (k + 0.5)) / order}%`);
    return text;
  };
  new ResizeObserver(() => {
    const step = Math.ceil((order * LABEL_PIXELS) / (canvas.clientWidth || 1));
    const places = Array.from({ length: Math.ceil(order / step) }, (_, k) => k * step);
    for (const side of [above, left]) fill(side, places.map(tick));
  }).observe(canvas);
  return frame;
}

function picture({ title, order, label, peak, holding }, side, { values, places }) {
  const canvas = el("canvas", { class: "heat", width: side, height: side, role: "img", "aria-label": title });
  const image = new ImageData(side, side);
  const paint = () => {
    image.data.fill(255);
    values.forEach((value, pixel) => image.data.set(colour(value / peak), 4 * pixel));
    for (const pair of holding?.pairs ?? []) {
      const [row, column] = pair.map((k) => Math.floor((k * side) / order));
      for (const pixel of [row * side + column, column * side + row]) image.data.set(HELD, 4 * pixel);
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
  };
  const reading = hint("Point at an entry to read it.");
  const read = ({ offsetX, offsetY }) => {
    const along = (offset) => Math.max(0, Math.min(side - 1, Math.floor((offset / canvas.clientWidth) * side)));
    const pixel = along(offsetY) * side + along(offsetX);
    const [i, j] = [Math.floor(places[pixel] / order), places[pixel] % order];
    fill(reading, described(label, i, j, values[pixel]), holding?.isHeld(i, j) ? " (held)" : "");
    return [i, j];
  };
  canvas.onpointermove = canvas.onpointerdown = (event) => void read(event);
  canvas.onclick = (event) => {
    const pair = read(event);
    if (!holding?.canHold(...pair)) return;
    holding.toggle(...pair);
    paint();
    read(event);
  };
  paint();
  return [withLabels(canvas, order, label), reading];
}

/** `at(i, j)` gives an entry, and `label(i)` a row's name. With `holding`, a `Repair`, a click holds an entry. */
export function heatMap(title, order, at, label = String, holding = null) {
  const side = Math.min(order, MOST_PIXELS);
  const pixels = shrink(order, at, side);
  const peak = pixels.values.reduce((most, value) => Math.max(most, Math.abs(value || 0)), 0) || 1;
  const ramp = el("i");
  ramp.style.background = `linear-gradient(to right, ${[-1, 0, 1].map(css)})`;
  const matrix = { title, order, at, label, peak, holding };
  const map = order <= LARGEST_TABLE ? table(matrix) : picture(matrix, side, pixels);
  return el("div", { class: "stack" }, map, el("p", { class: "scale hint" }, number(-peak, 2), ramp, number(peak, 2)));
}
