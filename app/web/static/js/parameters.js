// Controls for a method's parameters, made from their JSON Schemas.

import { el, option } from "./dom.js";

const NUMERIC = ["number", "integer"];

function control(name, schema, given) {
  const { type, enum: listed, minimum, maximum } = schema.anyOf?.find((each) => each.type !== "null") ?? schema;
  const choices = type === "boolean" ? [true, false] : listed;
  if (choices) {
    const select = el(
      "select",
      { name },
      choices.map((choice) => option(JSON.stringify(choice), String(choice))),
    );
    if (schema.default === null) select.prepend(option("", "default"));
    select.value = JSON.stringify(given ?? schema.default ?? undefined) ?? "";
    return select;
  }
  const numeric = { type: "number", step: type === "integer" ? 1 : "any", min: minimum, max: maximum };
  return el("input", { name, value: given, placeholder: schema.default, ...(NUMERIC.includes(type) && numeric) });
}

export const parameterFields = (method, given = {}) =>
  Object.entries(method.parameters).map(([name, schema]) =>
    el("label", {}, name, control(name, schema, given[name]), el("span", { class: "hint" }, schema.description)),
  );

/** The values of the controls within an element, without those that are hidden or left empty. */
export function valuesIn(container) {
  const values = {};
  for (const field of container.querySelectorAll("input, select")) {
    if (field.value === "" || field.closest("label[hidden], [data-kinds][hidden]")) continue;
    if (field.type === "file") values[field.name] = field.files[0];
    else if (field.type === "checkbox") values[field.name] = field.checked;
    else if (field.type === "number") values[field.name] = field.valueAsNumber;
    else values[field.name] = field.tagName === "SELECT" ? JSON.parse(field.value) : field.value;
  }
  return values;
}
