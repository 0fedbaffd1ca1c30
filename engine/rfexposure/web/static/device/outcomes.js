// Put the server's verdicts, bounds and errors in their places. Every figure arrives as finished text.

import { catalog } from "../catalog.js";
import { badge, byId, count, fill, h, joined, problems, toneOf } from "../dom.js";
import { folder } from "../navigation.js";
import { showDerivation } from "./derivation.js";
import { fieldAt } from "./fields.js";
import { markHidden, showColumn } from "./grid.js";
import { groupsOf } from "./groups.js";
import { labelOf } from "./rule-choice.js";
import { session } from "./session.js";
import { inFull, shown, stated, unitLabel, unitOf } from "./units.js";

const BOUND_TITLES = { distance: "Minimum distance", gain: "Largest gain", power: "Largest power" };
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const inputNamed = (name) => catalog.inputs.find((input) => input.name === name) ?? { name };
// The grid row of each mode in the assessment on show.
let modePaths = [];

function clear() {
  all(".fault, th.outcome .badge").forEach((node) => node.remove());
  all("td.outcome > div, td.calculated > div").forEach((cell) => fill(cell));
  for (const field of all("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

function outcomeButton(cell, antenna) {
  const remark = joined(antenna, cell.needs, cell.unverified && "unverified figure");
  const { headline } = cell;
  const title = [joined(cell.check, cell.figures, cell.share, cell.frequency), headline?.check !== cell.check && joined(headline?.check, headline?.figures)];
  return h("button", { title: title.filter(Boolean).join("\n"), onclick: () => showDerivation(cell) },
    h("span.unseen", `${cell.rule_set}, ${cell.subject}: `),
    h("span.line", badge(cell.verdict), toneOf(cell.verdict) !== "open" && h("span", cell.margin)),
    headline && h(`span.headline${headline.is_over ? ".over" : ""}`, headline.figures ?? `sum ${headline.share}`),
    h("span.line.hint", h("span", headline?.figures && headline.share), h("span", { "data-bound": cell.mode !== null && `${cell.rule_set} ${cell.mode}` })),
    remark && h("span.hint", remark));
}

function card({ name, title, verdict, worst, needs, unverified, withheld, misses_margin: missesMargin }) {
  const explained = (text, selector) => h(selector, { onclick: () => showDerivation(worst), title: "Show the derivation" }, text);
  const asked = needs.map((input) => h("div", h("button.link", { onclick: () => askFor(input) }, input.label)));
  const [term, figure] = worst.margin && toneOf(verdict) !== "open"
    ? ["Deciding margin", [explained(worst.margin, "button.link.number"), h("span.hint", { title: joined(worst.subject, worst.check) }, joined(worst.subject, worst.check))]]
    : [needs.length ? "Needs" : "Worst case", [asked, h("span.hint", explained(needs.length ? "Why" : `Why: ${worst.subject}`, "button.link"))]];
  return h(`article.card.${toneOf(verdict)}`, { "aria-label": name },
    h("header", h("h2", labelOf(name)), h("span.hint", { title: joined(name, title) }, title), badge(verdict)),
    h("dl",
      h("div", h("dt", term), h("dd", figure)),
      h("div", h("dt", BOUND_TITLES[session.target]), h("dd", { "data-device-bound": name }, h("span.number", "…")))),
    withheld && h("p.doubt", "Held back by what is open below."),
    missesMargin && h("p.doubt", `Clear, but short of the team's design margin of ${folder.margin}.`),
    unverified && h("p.doubt", "Rests on an unverified figure; see the notes."));
}

/** Go to where a missing input can be typed: a power or a measurement belongs to its mode, and anything else may be shared. */
function askFor({ name, mode }) {
  const { measurement, form_of: form } = inputNamed(name);
  showColumn(name, measurement || form === "power" ? modePaths[mode] : ["device"]);
}

function showInherited(row, values) {
  for (const field of all("td > [data-input]", row)) {
    const input = inputNamed(field.dataset.input);
    const value = Object.hasOwn(values, input.name) ? shown(input, values[input.name], unitOf(session.device, input)) : "";
    if (field.options) field.options[0].textContent = value;
    else field.placeholder = value;
  }
}

const calculated = (figure) => h("div", figure?.number ?? "–", h("span.hint", figure?.also));

/** Another device's verdict must not stand under this one's name, however briefly. */
export function showNothingYet() {
  fill(byId("overall"));
  fill(byId("cards"));
  byId("asking").hidden = true;
  showNotes([]);
}

export function showAssessment(view) {
  clear();
  modePaths = view.modes.map((mode) => mode.path);
  fill(byId("overall"), badge(view.verdict, { large: true }), view.meaning);
  fill(byId("cards"), view.rule_sets.map(card));
  all("#grid th.outcome > div").forEach((cell, number) => cell.append(badge(view.rule_sets[number].verdict)));
  const place = (row, cells, antenna) => all("td.outcome > div", row).forEach((cell, n) => cell.append(cells[n] ? outcomeButton(cells[n], antenna) : h("p.hint.unused", joined(antenna, "not used here"))));
  const rows = new Map(all("#grid [data-row]").map((row) => [row.dataset.row, row]));
  for (const mode of view.modes) {
    const row = rows.get(mode.path.join("."));
    place(row, mode.cells, mode.antenna);
    all("td.calculated > div", row).forEach((cell, n) => cell.append(calculated(mode.figures[n])));
    showInherited(row, mode.inherited);
  }
  const summed = groupsOf(session.device).flatMap((group, row) => (group.length > 1 ? [row] : []));
  view.groups.forEach((cells, number) => place(byId("groups").tBodies[0].rows[summed[number]], cells));
  showNotes(view.notes);
  markHidden();
}

function showNotes(notes) {
  byId("remarks").hidden = !notes.length;
  fill(byId("notes"), notes.map((note) => h("li", note)));
}

export function showBounds(solution) {
  const modes = new Map();
  all("[data-device-bound]").forEach((cell, number) => {
    const { device, modes: own } = solution.results[number];
    const detail = joined(device.unverified && "rests on an unverified figure", device.reason);
    fill(cell, h("span.number", device.text), h("span.hint", { title: detail }, detail));
    own.forEach((bound, mode) => modes.set(`${cell.dataset.deviceBound} ${mode}`, bound));
  });
  for (const cell of all("[data-bound]")) {
    const { status, text, reason, unverified } = modes.get(cell.dataset.bound);
    cell.textContent = { bound: `${solution.target === "distance" ? "≥" : "≤"} ${text}`, any: text, none: "" }[status] + (unverified ? "†" : "");
    cell.title = joined(`${BOUND_TITLES[solution.target]} of this mode alone`, reason, unverified && `rests on an unverified figure: ${unverified.join("; ")}`);
  }
  byId("notes").append(...solution.notes.map((text) => h("li", text)));
  byId("remarks").hidden = !byId("notes").childElementCount;
}

export function showNoBounds([{ message }]) {
  all("[data-device-bound]").forEach((cell) => fill(cell, h("span.number", "none"), h("span.hint", message)));
}

/** A number that came without a unit, in a file or from an earlier release, gets the column's only when the user says so. */
function unitOffer({ code }, field) {
  const input = inputNamed(field.dataset.input), unit = unitOf(session.device, input);
  if (code !== "missing-unit" || !unit || !inFull(stated(input, field.value, unit)).endsWith(unit)) return null;
  const onclick = () => {
    field.focus();
    field.dispatchEvent(new Event("input", { bubbles: true }));
  };
  return h("button.link", { onclick }, `It is in ${unitLabel(unit)}`);
}

/** A fault is worded for a file. A cell has its key in its heading, and takes a unit without quotes. */
function wordedForCell(fault) {
  const key = fault.path.findLast((part) => typeof part === "string"), units = inputNamed(key)?.units ?? [];
  const message = fault.message.startsWith(`${key}: `) ? fault.message.slice(key.length + 2) : fault.message;
  if (fault.code !== "missing-unit" || !units.length) return { ...fault, message };
  const help = units[0] === "%" ? "type it as a percentage: a half is 50 %" : `type its unit after it: ${units.map(unitLabel).join(", ")}`;
  return { ...fault, message, help };
}

/** No earlier verdict may stay on the page beside input that cannot be used. */
export function showFaults(found) {
  const isInDevice = (each) => ["device.json", session.product?.name].includes(each.file) && each.path.length > 0;
  const diagnostics = found.map((each) => (isInDevice(each) ? wordedForCell(each) : each));
  clear();
  fill(byId("overall"), badge("no verdict", { large: true }), `${count(diagnostics.length, "problem")} to correct`);
  const fields = new Map(diagnostics.map((each) => [each, isInDevice(each) ? fieldAt(each.path) : null]));
  diagnostics.forEach((each, number) => {
    const field = fields.get(each);
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", `fault-${number}`);
    field?.closest("td, th")?.append(h("p.fault", { id: `fault-${number}` }, each.message, h("span.hint", each.help), unitOffer(each, field)));
  });
  fill(byId("cards"), problems(diagnostics, (each) => {
    const field = fields.get(each);
    if (field) return h("button.link", { onclick: () => field.focus() }, field.getAttribute("aria-label") ?? field.id);
    return isInDevice(each) ? h("strong", "Device") : null;
  }));
  byId("asking").hidden = !byId("questions").childElementCount;
  showNotes([]);
}
