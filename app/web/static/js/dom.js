// Build elements. A string always becomes text, so nothing that a caller wrote is ever read as markup.

export const byId = (id) => document.getElementById(id);

const isShown = (child) => child !== null && child !== undefined && child !== false;

/** Replace an element's children; null and false stand for none. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter(isShown));
  return element;
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export const el = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const hint = (...children) => el("p", { class: "hint" }, ...children);

export const notice = (tone, ...children) => el("p", { class: `notice ${tone}` }, ...children);

const fact = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value));

/** From pairs of a name and a value; one with no value is left out. */
export const facts = (pairs) => el("dl", { class: "facts" }, pairs.filter(([, value]) => value).map(fact));

export const option = (value, label = value) => el("option", { value }, label);

/** Run an action unless the button is already at one. Unlike `disabled`, this leaves the keyboard's focus on it. */
export async function whileBusy(button, action) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  try {
    await action();
  } finally {
    button.ariaDisabled = null;
  }
}

export const pause = (milliseconds = 0) => new Promise((resolve) => setTimeout(resolve, milliseconds));
