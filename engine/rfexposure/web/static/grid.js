// The editable grid. Its fields are whatever inputs the rule files declare.

import { catalog } from "./catalog.js";
import { byId, count, fill, h, openMenu, option } from "./dom.js";
import { addBelow, duplicate, inputsOf, put, remove, rowsOf } from "./manifest.js";
import { restructure, session, type } from "./session.js";

// Shown even while empty, so that a new device has somewhere to start.
const FIRST_COLUMNS = ["frequency", "power", "gain", "distance"];
const MOST_PINNED = 3;

export const isIdentifier = (input) => input.type === "text" && !input.choices;
export const fieldAt = (path) => document.querySelector(`[data-path="${CSS.escape(path.join("."))}"]`);
export const nameKey = (row) => (row.kind === "transmitter" ? "id" : "name");

const shown = (value) => (Array.isArray(value) ? value.join("; ") : typeof value === "object" ? JSON.stringify(value) : String(value ?? ""));

function stated(input, text) {
  const trimmed = text.trim();
  if (input.type === "boolean" && ["true", "false"].includes(trimmed)) return trimmed === "true";
  return input.type === "list" && trimmed ? trimmed.split(/;|(?<!\d),/).map((item) => item.trim()).filter(Boolean) : trimmed;
}

/** The inputs in use, in the order of their declaration; then keys that no rule set declares, so they can be cleared. */
export function columnsOf() {
  const declared = new Map(catalog.inputs.map((input) => [input.name, input]));
  const used = new Set(rowsOf(session.device).flatMap((row) =>
    inputsOf(row).filter((name) => !(row.kind === "device" && declared.has(name) && isIdentifier(declared.get(name))))));
  const forms = new Set([...used].map((name) => declared.get(name)?.form_of));
  const firsts = FIRST_COLUMNS.filter((name) => declared.has(name) && !(declared.get(name).form_of && forms.has(declared.get(name).form_of)));
  const names = new Set([...session.device.columns, ...firsts, ...used]);
  const unknown = [...names].filter((name) => !declared.has(name)).map((name) => ({ name, label: name }));
  return [...catalog.inputs.filter((input) => names.has(input.name)), ...unknown];
}

export function field(row, input, label) {
  const value = shown(row.entry[input.name]), path = [...row.path, input.name].join(".");
  const oninput = (event) => type(path, () => put(row.entry, input.name, stated(input, event.target.value)));
  const common = { "data-path": path, "data-input": input.name, "aria-label": label, oninput, value };
  const choices = input.type === "boolean" ? ["true", "false"] : input.choices;
  if (choices) return h("select", common, [...new Set(["", ...choices, value])].map((choice) => option(choice)));
  return h("input", { ...common, autocomplete: "off", spellcheck: "false", list: input.name === "frequency" && "bands" });
}

export function goTo(path) {
  const target = fieldAt([...path, path.at(-2) === "transmitter" ? "id" : "name"]);
  target?.focus();
  target?.select();
}

export function showColumn(name, path) {
  if (!session.device.columns.includes(name)) restructure((device) => device.columns.push(name));
  fieldAt([...path, name])?.focus();
}

function rowMenu(row) {
  const item = (label, change, hint) => ({ label, hint, action: () => goTo(restructure(change)) });
  const isOnly = row.kind === "transmitter" && row.owner.entry.transmitter.length === 1;
  const transmitter = row.kind === "transmitter" ? row : row.owner;
  return [
    transmitter.kind === "transmitter" && item("Add mode", () => addBelow(transmitter, "mode"), "Modes never run together"),
    row.kind !== "antenna" && item("Add alternative antenna", () => addBelow(row, "antenna"), "Each is evaluated"),
    item(`Duplicate ${row.kind}`, (device) => duplicate(device, row)),
    { ...item(`Remove ${row.kind}`, (device) => remove(device, row)), disabled: isOnly },
  ];
}

export function titleOf(row) {
  if (row.kind === "device") return "all transmitters";
  return row.kind === "transmitter" ? row.entry.id ?? "transmitter" : `${titleOf(row.owner)}, ${row.kind} ${row.number + 1}`;
}

function heading(row) {
  if (row.kind === "device") return h("span", "All transmitters");
  return [
    row.kind === "antenna" && h("span.kind", { title: "Alternative antenna" }, "ant."),
    field(row, { name: nameKey(row) }, `Name, ${titleOf(row)}`),
    h("button.more", {
      "aria-label": `Actions for ${titleOf(row)}`, "aria-haspopup": "menu", title: "Add, duplicate or remove",
      onclick: (event) => openMenu(event.currentTarget, rowMenu(row)),
    }, "⋯"),
  ];
}

/** An empty cell for each selected rule set, which outcomes.js fills. */
export const outcomeCells = (tag, content = () => null) => session.rules.map((name, number) =>
  h(`${tag}.outcome`, { "--after": session.rules.length - 1 - number, scope: tag === "th" && "col" }, h("div.figures", content(name))));

export function drawGrid() {
  const columns = columnsOf(), rows = rowsOf(session.device), grid = byId("grid");
  // A column stays while its last value is being retyped.
  session.device.columns = columns.map((input) => input.name);
  const letters = columns.map(({ name, choices, type: kind }) =>
    Math.min(30, rows.reduce((most, row) => Math.max(most, shown(row.entry[name]).length), choices ? 13 : kind === "boolean" ? 9 : 7)));
  grid.classList.toggle("pinned", session.rules.length <= MOST_PINNED);
  fill(grid,
    h("thead", h("tr",
      h("th", { scope: "col" }, "Transmitter and mode"),
      columns.map((input) => h("th", { scope: "col", title: [input.name, input.description].filter(Boolean).join(": ") }, input.label)),
      outcomeCells("th", (name) => name))),
    h("tbody", rows.map((row) => h(`tr.${row.kind}${row.entry.mode || row.entry.antenna ? ".parent" : ""}`, { "data-row": row.path.join(".") },
      h("th", { scope: "row", "--depth": row.depth }, h("div", heading(row))),
      columns.map((input, n) => h("td", { "--letters": letters[n] }, field(row, input, `${input.label}, ${titleOf(row)}`))),
      outcomeCells("td")))));
  grid.onkeydown = move;
  grid.onpaste = (event) => pasteBlock(event, columns);
  markHidden();
}

/** How far a cell must move to clear the columns that stay in place; 0 if it is in view. */
function overhang(cell) {
  const row = cell.parentElement, own = cell.getBoundingClientRect(), frame = byId("grid").parentElement.getBoundingClientRect();
  const pinned = (other) => getComputedStyle(other).left !== "auto" || getComputedStyle(other).right !== "auto";
  const [name, outcome] = [row.cells[0], row.querySelector(".outcome")];
  const left = pinned(name) ? name.getBoundingClientRect().right : frame.left;
  const right = outcome && pinned(outcome) ? outcome.getBoundingClientRect().left : frame.right;
  return Math.round(Math.min(own.left - left, 0) || Math.max(own.right - right, 0));
}

/** An input that is scrolled out of sight still counts, so say that there is one. */
export function markHidden() {
  const hidden = [...byId("grid").querySelectorAll("thead th:not(:first-child, .outcome)")].filter((cell) => Math.abs(overhang(cell)) > 12);
  byId("hidden-columns").hidden = !hidden.length;
  byId("hidden-columns").textContent = `${count(hidden.length, "column")} out of view`;
  byId("hidden-columns").onclick = () => byId("grid").parentElement.scrollBy(overhang(hidden.at(-1)), 0);
}

byId("grid").parentElement.addEventListener("scroll", markHidden);
addEventListener("resize", markHidden);
byId("grid").addEventListener("focusin", ({ target }) => {
  if (target.matches("td > [data-input]")) byId("grid").parentElement.scrollBy(overhang(target.parentElement), 0);
});

/** Enter and the up and down arrows move within a column, as in a spreadsheet. */
function move(event) {
  const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  // The arrows of a field with suggestions choose among them.
  if (!step || !event.target.matches("input") || event.isComposing || event.altKey) return;
  if (event.target.list && event.key !== "Enter" && /^\D/.test(event.target.value)) return;
  const cell = event.target.closest("td, th");
  const next = byId("grid").rows[cell.parentElement.rowIndex + step]?.cells[cell.cellIndex].querySelector("input");
  next?.focus();
  next?.select();
  event.preventDefault();
}

/** A block of cells fills to the right and down, and adds modes when it runs past the last one. */
function pasteBlock(event, columns) {
  const lines = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  const cell = event.target.closest("td, th");
  if (!cell || (lines.length === 1 && lines[0].length === 1)) return;
  const start = rowsOf(session.device)[cell.parentElement.sectionRowIndex];
  const targets = [{ name: nameKey(start) }, ...columns].slice(cell.cellIndex);
  const fits = lines.every((line) => line.length <= targets.length) && (lines.length === 1 || start.kind === "mode");
  // Anything else is left for the page, which reads it as a table with headings.
  if (!fits) return;
  event.preventDefault();
  restructure(() => lines.forEach((line, down) => {
    const entry = down ? (start.owner.entry.mode[start.number + down] ??= {}) : start.entry;
    line.forEach((text, across) => put(entry, targets[across].name, stated(targets[across], text)));
  }));
  fieldAt([...start.path, targets[0].name])?.focus();
}
