// The Device page.

import { catalog } from "./catalog.js";
import { alertOf, byId, chip, fill, h, openMenu, option, saveFile } from "./dom.js";
import { columnsOf, drawGrid, field, goTo, isIdentifier, showColumn } from "./grid.js";
import { addGroup, drawGroups } from "./groups.js";
import { addTransmitter, blank, put, rowsOf } from "./manifest.js";
import { openExample } from "./opening.js";
import { showAssessment, showBounds, showFaults, showNoBounds } from "./outcomes.js";
import { ask, refusal, request, unlessRefused, whenIdle } from "./server.js";
import { canUndo, changed, events, openDevice, question, restructure, session, type, undo } from "./session.js";

// Counts edits, so that a bound for earlier input is never shown beside a newer verdict.
let edits = 0, assessed = -1;

const solveSoon = whenIdle(async () => {
  const asked = edits, unlessOld = (show) => (answer) => asked === edits && show(answer);
  if (assessed !== edits) return;
  await unlessRefused(() => ask("/api/solve", { ...question(), for: session.target }).then(unlessOld(showBounds)), unlessOld(showNoBounds));
}, 60);

const assessSoon = whenIdle(async (current) => {
  const unlessOld = (show) => (answer) => {
    if (!current()) return;
    show(answer);
    byId("work").classList.remove("stale");
  };
  if (!session.device) return;
  await unlessRefused(async () => {
    if (!session.rules.length) throw refusal("No rule set is chosen.", "Tick at least one above.");
    unlessOld(showAssessment)(await ask("/page/assessment", question()));
    if (!current()) return;
    assessed = edits;
    solveSoon();
  }, (diagnostics) => {
    // A number is typed before its unit, so give the typist a moment before objecting.
    setTimeout(unlessOld(showFaults), 600, diagnostics);
  });
}, 150);

function rebuild() {
  const { device } = session;
  byId("welcome").hidden = Boolean(device);
  byId("work").hidden = byId("download").disabled = !device;
  if (!device) return;
  const { name = "", policy = catalog.default_policy } = device.manifest.device;
  const titles = new Map([[policy, policy], ...catalog.policies.map(({ id, title }) => [id, title ?? id])]);
  fill(byId("policy"), [...titles].map(([id, title]) => option(id, title))).value = policy;
  byId("name").value = name;
  byId("strict").checked = session.strict;
  byId("target").value = session.target;
  byId("rule-sets").querySelectorAll("input").forEach((box, n) => { box.checked = session.rules.includes(catalog.rule_sets[n].name); });
  drawGrid();
  drawGroups();
  const [whole] = rowsOf(device), inGrid = new Set(device.columns);
  fill(byId("identifiers"), catalog.inputs.filter((input) => isIdentifier(input) && !inGrid.has(input.name))
    .map((input) => h("label.stack", input.label, field(whole, input, input.label))),
  h("label.stack", "Laboratory", h("input", { value: session.lab, maxlength: 200, oninput: (event) => choose("lab", event.target.value) })));
}

function edited() {
  edits += 1;
  byId("undo").disabled = !canUndo();
  byId("work").classList.add("stale");
  assessSoon();
}

function columnMenu() {
  const shown = new Set(columnsOf().map((input) => input.name));
  return catalog.inputs.filter((input) => !shown.has(input.name) && !isIdentifier(input))
    .map(({ name, label, description }) => ({ label, hint: description, action: () => showColumn(name, ["transmitter", 0]) }));
}

function downloadMenu() {
  const stem = (session.device.manifest.device.name ?? "").replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").toLowerCase() || "device";
  const item = (label, hint, address, body, ending) => ({
    label,
    hint,
    async action() {
      const button = byId("download");
      button.textContent = "Preparing…";
      await unlessRefused(async () => {
        const response = await request(address, body);
        saveFile(`${stem}${ending}`, await response.blob());
        alertOf(JSON.parse(response.headers.get("Rfx-Warnings")));
      }, alertOf);
      button.textContent = "Download";
    },
  });
  const asked = question();
  return [
    ...catalog.exhibits.map(({ format, label }) => item(`Exhibit as ${label}`, null, "/api/report", { ...asked, format, lab: session.lab }, `-exhibit.${format}`)),
    item("Manifest", "The device, to open again or to check from a terminal", "/page/manifest", { device: asked.device }, ".toml"),
    item("Result as JSON", "Every figure, unrounded, with its inputs", "/api/check", asked, "-result.json"),
  ];
}

function choose(setting, value, rebuilds = false) {
  session[setting] = value;
  changed({ rebuild: rebuilds });
}

function start() {
  const known = catalog.rule_sets.map((each) => each.name);
  session.rules = (session.rules ?? catalog.default_rules).filter((name) => known.includes(name));
  byId("rule-sets").append(...catalog.rule_sets.map(({ name, title }) =>
    chip(name, false, (on) => choose("rules", on ? [...session.rules, name] : session.rules.filter((each) => each !== name), true), title)));
  fill(byId("bands"), catalog.bands.map((band) => option(band.name, band.range)));
  const examples = catalog.examples.map(({ id, name }) => ({ label: name, hint: `${id}.toml`, action: () => openExample(id) }));
  fill(byId("gallery"), examples.map(({ label, hint, action }) => h("li", h("button", { onclick: action }, label, h("span.hint", hint)))));

  const menus = { examples: () => examples, "add-column": columnMenu, download: downloadMenu };
  for (const [id, items] of Object.entries(menus)) byId(id).onclick = () => openMenu(byId(id), items());
  byId("new").onclick = byId("welcome-new").onclick = () => {
    openDevice(blank());
    goTo(["device"]);
  };
  byId("undo").onclick = undo;
  byId("add-transmitter").onclick = () => goTo(restructure((device) => addTransmitter(device)));
  byId("add-group").onclick = addGroup;
  for (const key of ["name", "policy"]) {
    byId(key).oninput = (event) => type(key, (device) => put(device.manifest.device, key, event.target.value.trim()));
  }
  byId("strict").onchange = (event) => choose("strict", event.target.checked);
  byId("target").onchange = (event) => choose("target", event.target.value);
  byId("grid").addEventListener("input", (event) => event.target.dataset.input === "id" && drawGroups());

  events.addEventListener("rebuild", rebuild);
  events.addEventListener("edit", edited);
  byId("tools").hidden = false;
  rebuild();
  edited();
}

if (catalog) start();
