// Put the server's verdicts, bounds and errors in their places. Every figure arrives as finished text.

import { catalog } from "./catalog.js";
import { showDerivation } from "./derivation.js";
import { badge, byId, count, fill, h, joined, problems, toneOf } from "./dom.js";
import { fieldAt, markHidden, showColumn } from "./grid.js";
import { groupsOf } from "./groups.js";
import { session } from "./session.js";

const BOUND_TITLES = { distance: "Minimum distance", gain: "Largest gain", power: "Largest power" };
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
// The grid row of each mode in the assessment on show.
let modePaths = [];

function clear() {
  all(".fault, th.outcome .badge").forEach((node) => node.remove());
  all("td.outcome > div").forEach((cell) => fill(cell));
  for (const field of all("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

function outcomeButton(cell, antenna) {
  const remark = joined(antenna, cell.needs, cell.unverified && "unverified figure");
  return h("button", { title: joined(cell.check, cell.figures, cell.frequency), onclick: () => showDerivation(cell) },
    h("span.unseen", `${cell.rule_set}, ${cell.subject}: `),
    h("span.line", badge(cell.verdict), toneOf(cell.verdict) !== "open" && h("span", cell.margin)),
    h("span.line.hint", h("span", cell.share), h("span", { "data-bound": cell.mode !== null && `${cell.rule_set} ${cell.mode}` })),
    remark && h("span.hint", remark));
}

function card({ name, title, verdict, worst, needs, unverified }) {
  const explained = (text, selector) => h(selector, { onclick: () => showDerivation(worst), title: "Show the derivation" }, text);
  const asked = needs.map((input) => h("div", h("button.link", { onclick: () => askFor(input) }, input.label)));
  const [term, figure] = worst.margin && toneOf(verdict) !== "open"
    ? ["Deciding margin", [explained(worst.margin, "button.link.number"), h("span.hint", joined(worst.check, worst.subject))]]
    : [needs.length ? "Needs" : "Worst case", [asked, h("span.hint", explained(`Why: ${worst.subject}`, "button.link"))]];
  return h(`article.card.${toneOf(verdict)}`, { "aria-label": name },
    h("header", h("h2", name), badge(verdict)),
    h("p.hint", { title }, title),
    h("dl",
      h("div", h("dt", term), h("dd", figure)),
      h("div", h("dt", BOUND_TITLES[session.target]), h("dd", { "data-device-bound": name }, h("span.number", "…")))),
    unverified && h("p.doubt", "Rests on an unverified figure; see the notes."));
}

/** Go to where a missing input can be typed: a measurement belongs to its mode, and anything else may be shared. */
function askFor({ name, mode }) {
  const measured = catalog.inputs.find((input) => input.name === name)?.measurement;
  showColumn(name, measured ? modePaths[mode] : ["device"]);
}

function showInherited(row, values) {
  for (const field of all("td > [data-input]", row)) {
    const value = Object.hasOwn(values, field.dataset.input) ? values[field.dataset.input] : "";
    if (field.options) field.options[0].textContent = value;
    else field.placeholder = value;
  }
}

export function showAssessment(view) {
  clear();
  modePaths = view.modes.map((mode) => mode.path);
  fill(byId("overall"), badge(view.verdict, { large: true }), view.meaning);
  fill(byId("cards"), view.rule_sets.map(card));
  all("#grid th.outcome > div").forEach((cell, number) => cell.append(badge(view.rule_sets[number].verdict)));
  const place = (row, cells, antenna) => all("td.outcome > div", row).forEach((cell, n) => cell.append(outcomeButton(cells[n], antenna)));
  const rows = new Map(all("#grid [data-row]").map((row) => [row.dataset.row, row]));
  for (const mode of view.modes) {
    const row = rows.get(mode.path.join("."));
    place(row, mode.cells, mode.antenna);
    showInherited(row, mode.inherited);
  }
  const summed = groupsOf(session.device).flatMap((group, row) => (group.length > 1 ? [row] : []));
  view.groups.forEach((cells, number) => place(byId("groups").tBodies[0].rows[summed[number]], cells));
  showNotes(view.notes);
  markHidden();
}

function showNotes(texts) {
  byId("remarks").hidden = !texts.length;
  fill(byId("notes"), texts.map((text) => h("li", text)));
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
  byId("notes").append(...solution.notes.filter((text) => !all("#notes li").some((li) => li.textContent === text)).map((text) => h("li", text)));
  byId("remarks").hidden = !byId("notes").childElementCount;
}

export function showNoBounds([{ message }]) {
  all("[data-device-bound]").forEach((cell) => fill(cell, h("span.number", "none"), h("span.hint", message)));
}

/** No earlier verdict may stay on the page beside input that cannot be used. */
export function showFaults(stated) {
  // The wording is for a file. A cell has its key in its heading, and takes no quotes.
  const diagnostics = stated.map((each) =>
    ({ ...each, message: each.message.replace(`${each.path.at(-1)}: `, ""), help: each.help.replace("write it in quotes", "write it") }));
  clear();
  fill(byId("overall"), badge("no verdict", { large: true }), `${count(diagnostics.length, "problem")} to correct`);
  const fields = new Map(diagnostics.map((each) => [each, each.file === "device.json" ? fieldAt(each.path) : null]));
  diagnostics.forEach((each, number) => {
    const field = fields.get(each);
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", `fault-${number}`);
    field?.closest("td, th")?.append(h("p.fault", { id: `fault-${number}` }, each.message, h("span.hint", each.help)));
  });
  fill(byId("cards"), problems(diagnostics, (each) => {
    const field = fields.get(each);
    if (field) return h("button.link", { onclick: () => field.focus() }, field.getAttribute("aria-label") ?? field.id);
    return each.file === "device.json" ? h("strong", "Device") : null;
  }));
  showNotes([]);
}
