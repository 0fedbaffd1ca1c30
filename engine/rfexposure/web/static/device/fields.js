// The field for one input of one row, in the grid or outside it.

import { h, option } from "../dom.js";
import { put } from "../manifest.js";
import { session, type } from "./session.js";
import { inFull, shown, stated, unitLabel, unitOf } from "./units.js";

export const isIdentifier = (input) => input.type === "text" && !input.choices;
export const fieldAt = (path) => document.querySelector(`[data-path="${CSS.escape(path.join("."))}"]`);
export const choicesOf = (input) => (input.type === "boolean" ? ["true", "false"] : input.choices);

export function field(row, input, label) {
  const path = [...row.path, input.name].join("."), unit = unitOf(session.device, input);
  const text = () => shown(input, row.entry[input.name], unit);
  const oninput = (event) => type(path, () => put(row.entry, input.name, stated(input, event.target.value, unit)));
  const common = { "data-path": path, "data-input": input.name, "aria-label": label, oninput, value: text() };
  if (choicesOf(input)) return h("select", common, [...new Set(["", ...choicesOf(input), text()])].map((choice) => option(choice)));
  // On leaving, the cell shows how it was understood.
  const onchange = (event) => { event.target.value = text(); };
  return h("input", { ...common, onchange, autocomplete: "off", spellcheck: "false", list: input.name === "frequency" && "bands", ...(!input.label && { title: text(), "--letters": Math.min(text().length, 36) }) });
}

/** For an identifier. One of several lines is kept as a list. */
export function textField(row, input) {
  const value = row.entry[input.name], path = [...row.path, input.name].join(".");
  const oninput = (event) => {
    const lines = event.target.value.split("\n").map((line) => line.trim()).filter(Boolean);
    type(path, () => put(row.entry, input.name, lines.length > 1 ? lines : lines[0] ?? ""));
  };
  return h("textarea", { "data-path": path, rows: 1, title: input.description, oninput, value: Array.isArray(value) ? value.join("\n") : inFull(value) });
}

export const unitChoice = (input, attributes) => h("select.unit",
  { "aria-label": `Unit of ${input.label}`, value: unitOf(session.device, input), ...attributes },
  input.units.map((unit) => option(unit, unitLabel(unit))));
