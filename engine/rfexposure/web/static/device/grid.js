// The editable grid. Its fields are whatever inputs the rule files declare.

import { catalog } from "../catalog.js";
import { byId, count, fill, h, openMenu } from "../dom.js";
import { addBelow, duplicate, inputsOf, originOf, remove, rowsOf, titleOf } from "../manifest.js";
import { field, fieldAt, isIdentifier, unitChoice } from "./fields.js";
import { pasteBlock } from "./pasting.js";
import { labelOf } from "./rule-choice.js";
import { restructure, session, shownRules } from "./session.js";
import { shown, unitLabel, unitOf } from "./units.js";

// Shown even while empty, so that a new device has somewhere to start.
const FIRST_COLUMNS = ["frequency", "power", "gain", "distance"];
const HOW_TO_TYPE = "A plain number is in its column's unit. Grey values are inherited.";

const MARKETS = { name: "markets", label: "Markets", type: "list", description: `Where it is used, such as fcc; eu. On All transmitters it chooses the rules. The markets are ${catalog?.markets.join(", ")}.` };
/** All that a column can hold. */
export const gridInputs = () => (catalog.markets.length ? [MARKETS, ...catalog.inputs] : catalog.inputs);

const nameKey = (row) => (row.kind === "transmitter" ? "id" : "name");

/** The inputs in use, in the order of their declaration; then keys that no rule set declares, so they can be cleared. */
export function columnsOf() {
  const declared = new Map(gridInputs().map((input) => [input.name, input]));
  const used = new Set(rowsOf(session.device).flatMap((row) =>
    inputsOf(row).filter((name) => !(row.kind === "device" && declared.has(name) && isIdentifier(declared.get(name))))));
  const forms = new Set([...used].map((name) => declared.get(name)?.form_of));
  const firsts = FIRST_COLUMNS.filter((name) => declared.has(name) && !(declared.get(name).form_of && forms.has(declared.get(name).form_of)));
  const names = new Set([...session.device.columns, ...firsts, ...used]);
  const unknown = [...names].filter((name) => !declared.has(name)).map((name) => ({ name, label: name }));
  return [...gridInputs().filter((input) => names.has(input.name)), ...unknown];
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
export const outcomeCells = (tag, content = () => null) => shownRules().map((name) =>
  h(`${tag}.outcome`, { scope: tag === "th" && "col", "data-rules": tag === "th" && name }, h("div.figures", content(name))));

/** The values keep their own units, so another unit here changes only how they are shown and typed. */
function columnHeading(input) {
  const onchange = (event) => {
    restructure((device) => { device.units[input.name] = event.target.value; });
    byId("grid").querySelector(`[data-unit="${CSS.escape(input.name)}"]`).focus();
  };
  return h("th", { scope: "col", title: input.description }, h("div", input.label),
    input.units?.length > 0 && unitChoice(input, { "data-unit": input.name, onchange }));
}

function widthOf(input, rows) {
  const unit = unitOf(session.device, input);
  const least = input.choices ? 13 : 6;
  return Math.min(30, rows.reduce((most, row) => Math.max(most, shown(input, row.entry[input.name], unit).length), input.type === "boolean" ? 9 : least));
}

export function drawGrid() {
  const columns = columnsOf(), rows = rowsOf(session.device), grid = byId("grid");
  // A column stays while its last value is being retyped.
  session.device.columns = columns.map((input) => input.name);
  const letters = columns.map((input) => widthOf(input, rows));
  const rowAt = (cell) => rows[cell.parentElement.sectionRowIndex];
  fill(grid,
    h("thead", h("tr",
      h("th", { scope: "col" }, "Transmitter and mode"),
      columns.map(columnHeading),
      catalog.figures.map(({ heading: label, unit }) => h("th.calculated", { scope: "col" }, h("div", label), h("div.unit", unitLabel(unit ?? "")))),
      outcomeCells("th", labelOf))),
    h("tbody", rows.map((row) => h(`tr.${row.kind}${row.entry.mode || row.entry.antenna ? ".parent" : ""}`, { "data-row": row.path.join(".") },
      h("th", { scope: "row", "--depth": row.depth }, h("div", heading(row))),
      columns.map((input, n) => h("td", { "--letters": letters[n] }, field(row, input, `${input.label}, ${titleOf(row)}`))),
      catalog.figures.map(() => h("td.calculated", h("div.figures"))),
      outcomeCells("td")))));
  grid.onkeydown = move;
  grid.onpaste = (event) => {
    const cell = event.target.closest("tbody :is(td, th)");
    if (cell) pasteBlock(event, rowAt(cell), [{ name: nameKey(rowAt(cell)) }, ...columns].slice(cell.cellIndex));
  };
  grid.tBodies[0].addEventListener("focusin", ({ target }) => showOrigin(rowAt(target.closest("td, th")), target));
  grid.tBodies[0].addEventListener("input", ({ target }) => showOrigin(rowAt(target.closest("td, th")), target));
  fill(byId("origin"), HOW_TO_TYPE);
  markHidden();
}

/** As a spreadsheet's formula bar does for the cell in hand. */
function showOrigin(row, target) {
  const origin = target.matches("td > [data-input]") && originOf(row.entry, target.dataset.input);
  fill(byId("origin"), origin ? [h("strong", `From ${origin.place}`), origin.text && `: ${origin.text}`] : HOW_TO_TYPE);
  byId("origin").title = byId("origin").textContent;
}

/** How far a cell must move to clear the names, which stay in place; 0 if it is in view. */
function overhang(cell) {
  const own = cell.getBoundingClientRect(), frame = byId("grid").parentElement.getBoundingClientRect(), name = cell.parentElement.cells[0];
  const left = getComputedStyle(name).left === "auto" ? frame.left : name.getBoundingClientRect().right;
  return Math.round(Math.min(own.left - left, 0) || Math.max(own.right - frame.right, 0));
}

/** A column that is scrolled out of sight still counts, so say that there is one. */
export function markHidden() {
  const hidden = [...byId("grid").querySelectorAll("thead th:not(:first-child)")].filter((cell) => cell.offsetWidth && Math.abs(overhang(cell)) > 12);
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
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.target.closest("td")?.querySelector(".override button")?.click();
    return;
  }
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
