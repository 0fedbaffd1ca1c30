// Drop-downs and ticks that say how a lab's document is to be read. Its `answers` are { map, sheet }.

import { catalog } from "../catalog.js";
import { chip, fill, h, option } from "../dom.js";
import { unitLabel } from "./units.js";

const IGNORE = "ignore";
const MOST_COLUMNS = 150;

const meaningOf = (holds) => catalog.meanings.find((each) => each.id === holds);

function unitsOf(holds) {
  const meaning = meaningOf(holds);
  return catalog.inputs.find((input) => input.name === meaning?.input)?.units ?? meaning?.units ?? [];
}

/** An answer such as "power [dBm]". */
export function targetInWords(target) {
  const [holds, unit] = target.replace(/]$/, "").split(" [");
  if (holds === IGNORE) return "left out";
  return [meaningOf(holds)?.label ?? holds, unit && unitLabel(unit)].filter(Boolean).join(" in ");
}

function meaningChoice(label, holds) {
  const group = (title, fits) => h("optgroup", { label: title }, catalog.meanings.filter(fits).map((each) => option(each.id, each.label)));
  return h("select", { "aria-label": label, value: holds },
    holds !== IGNORE && !meaningOf(holds) && option(holds, holds || "Choose…"),
    option(IGNORE, "Leave it out"),
    group("Names", (each) => !each.input && !each.is_printed), group("Inputs", (each) => each.input), group("Printed results", (each) => each.is_printed));
}

export function columnRow(column) {
  const title = column.heading || `Column ${column.name}`;
  const holds = meaningChoice(`What ${title} holds`, column.holds), unit = h("select.unit", { "aria-label": `Unit of ${title}` });
  const drawUnits = (chosen) => {
    const units = [...new Set([...(holds.value === column.holds && column.unit ? [column.unit] : []), ...unitsOf(holds.value)])];
    fill(unit, option("", "unit?"), units.map((each) => option(each, unitLabel(each)))).value = units.includes(chosen) ? chosen : "";
    unit.hidden = !units.length;
  };
  holds.onchange = () => drawUnits(unit.value || column.unit);
  drawUnits(column.unit);
  const isChanged = () => holds.value !== column.holds || unit.value !== column.unit;
  return {
    label: h("div", h("strong", title), h("span.hint", `${column.where}: ${column.cells.join(" · ")}`)),
    controls: h("div.row", holds, unit),
    answer: () => (isChanged() ? { [column.name]: unit.value && holds.value !== IGNORE ? `${holds.value} [${unit.value}]` : holds.value } : {}),
  };
}

function sheetTicks(sheets, stated) {
  // A sheet whose name has a comma can be named only by its number.
  const keys = sheets.map((name, number) => (name.trim() && !name.includes(",") ? name : String(number + 1)));
  const chosen = new Set(stated?.split(",") ?? keys);
  const toggle = (key) => (on) => (on ? chosen.add(key) : chosen.delete(key));
  return {
    node: sheets.length > 1 && h("fieldset.row", h("legend", "Sheets or tables to read"), keys.map((key, n) => chip(sheets[n], chosen.has(key), toggle(key)))),
    answer: () => (chosen.size === keys.length ? null : [...chosen].join(",") || null),
  };
}

/** `answers()` gives those before, with whatever has been changed here. */
export function readingControls({ sheets, columns }, before) {
  // An answer names a heading, so like columns of several tables are one.
  const distinct = new Map(columns.filter((each) => each.cells.length).map((each) => [`${each.name} ${each.holds}`, each]));
  const rows = [...distinct.values()].slice(0, MOST_COLUMNS).map(columnRow), ticks = sheetTicks(sheets, before.sheet);
  return {
    nodes: [ticks.node, rows.length > 0 && h("ul.columns", rows.map((row) => h("li", row.label, row.controls)))],
    answers: () => ({ map: Object.assign({}, before.map, ...rows.map((row) => row.answer())), sheet: sheets.length > 1 ? ticks.answer() : before.sheet }),
  };
}
