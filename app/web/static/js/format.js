// Numbers and times, as people read them.

export function number(value, digits = 6) {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const isPlain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(digits, 4));
  return (isPlain ? String(rounded) : rounded.toExponential()).replace("e+", "e").replace(/^-/, "−");
}

/** So many digits, or more where those would not reach the units and two decimals. The command does the same. */
export function inFull(value, fewest = 6) {
  const digits = Math.abs(value) < 1e15 ? Math.abs(value).toFixed(0).length + 2 : 0;
  return number(value, Math.min(Math.max(digits, fewest), 15));
}

export const count = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 1) return `${number(seconds * 1000, 3)} ms`;
  if (seconds < 120) return `${number(seconds, 3)} s`;
  return seconds < 7200 ? `${number(seconds / 60, 3)} min` : `${number(seconds / 3600, 3)} h`;
}

export function moment(text) {
  const date = new Date(text);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" });
}

export const spaced = (name) => name.replaceAll("_", " ");
