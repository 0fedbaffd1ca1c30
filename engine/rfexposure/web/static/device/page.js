// The Device page.

import { catalog } from "../catalog.js";
import { byId, fill, h, openMenu, option } from "../dom.js";
import { addTransmitter, blank, put, rowsOf } from "../manifest.js";
import { folder } from "../navigation.js";
import { ask, refusal, unlessRefused, whenIdle } from "../server.js";
import { auditSoon, clearAudit } from "./audit.js";
import { downloadMenu } from "./downloads.js";
import { fieldAt, isIdentifier, textField } from "./fields.js";
import { openListed } from "./files.js";
import { columnsOf, drawGrid, goTo, gridInputs, showColumn } from "./grid.js";
import { addGroup, drawGroups } from "./groups.js";
import { same } from "./merge.js";
import { openDocument, openExample } from "./opening.js";
import { showAssessment, showBounds, showFaults, showNoBounds, showNothingYet } from "./outcomes.js";
import { markOverrides } from "./overrides.js";
import { clearQuestions, showQuestions } from "./questions.js";
import { drawRuleChoice, startRuleChoice } from "./rule-choice.js";
import { drawSaving, followFile, openProduct, startSaving } from "./saving.js";
import { canUndo, changed, closeDevice, events, hasMarkets, openDevice, question, restructure, session, type, undo } from "./session.js";
import { forgetDocument, holdAgainstDocument, loadDocument } from "./source.js";
import { markAssessment } from "./viewer.js";

const LOOK_EVERY_MS = 3000;

// Counts edits, so that a bound for earlier input is never shown beside a newer verdict.
let edits = 0, assessed = -1;

/** The team's design margin is for the page alone, so that no exhibit has it. */
const withMargin = () => ({ ...question(), margin: folder?.margin ?? null });

/** Markets may have chosen other rule sets than the grid has columns for. The cell in hand stays as it is being typed. */
function drawColumnsFor(names) {
  session.marketRules = names;
  drawRuleChoice();
  if (same(names, [...byId("grid").querySelectorAll("[data-rules]")].map((cell) => cell.dataset.rules))) return;
  const { dataset: { path }, value, selectionStart } = document.activeElement;
  drawGrid();
  drawGroups();
  markOverrides();
  const field = path && fieldAt([path]);
  if (!field?.matches("#grid input")) return;
  Object.assign(field, { value }).focus();
  field.setSelectionRange(selectionStart, selectionStart);
}

const solveSoon = whenIdle(async (_, signal) => {
  const asked = edits, unlessOld = (show) => (answer) => asked === edits && show(answer);
  if (assessed !== edits) return;
  const solve = () => ask("/page/bounds", { ...withMargin(), for: session.target }, { signal });
  await unlessRefused(() => solve().then(unlessOld(showBounds)), unlessOld(showNoBounds));
}, 60);

const assessSoon = whenIdle(async (current, signal) => {
  const unlessOld = (show) => (answer) => {
    if (!current()) return;
    show(answer);
    byId("work").classList.remove("stale");
  };
  if (!session.device) return;
  await unlessRefused(async () => {
    if (!session.rules.length && !hasMarkets()) throw refusal("No rule set is chosen.", "Tick at least one under Rules.");
    await holdAgainstDocument(signal);
    if (!current()) return;
    if (folder) drawSaving();
    const view = await ask("/page/assessment", withMargin(), { signal });
    if (!current()) return;
    drawColumnsFor(view.rule_sets.map((each) => each.name));
    markAssessment(view);
    showQuestions(view);
    unlessOld(showAssessment)(view);
    assessed = edits;
    solveSoon();
    auditSoon();
  }, (diagnostics) => {
    clearAudit();
    // A value is often unreadable while it is half typed, so give the typist a moment before objecting.
    setTimeout(unlessOld(showFaults), 600, diagnostics);
  });
}, 150);

function drawIdentifiers(device) {
  const [whole] = rowsOf(device), inGrid = new Set(device.columns);
  const lab = h("input", { value: session.lab, maxlength: 200, placeholder: folder?.profile && `as in ${folder.profile}`, oninput: (event) => choose("lab", event.target.value) });
  fill(byId("identifiers"),
    catalog.inputs.filter((input) => isIdentifier(input) && !inGrid.has(input.name)).map((input) => h("label.stack", input.label, textField(whole, input))),
    h("label.stack", "Laboratory", lab));
}

function rebuild() {
  const { device } = session;
  byId("welcome").hidden = Boolean(device);
  byId("work").hidden = byId("download").disabled = !device;
  loadDocument();
  if (!device) return;
  const { name = "", policy = folder?.policy ?? catalog.default_policy } = device.manifest.device;
  const titles = new Map([[policy, policy], ...catalog.policies.map(({ id, title }) => [id, title ?? id])]);
  fill(byId("policy"), [...titles].map(([id, title]) => option(id, title))).value = policy;
  byId("name").value = name;
  byId("strict").checked = session.strict;
  byId("target").value = session.target;
  drawRuleChoice();
  clearQuestions();
  drawGrid();
  drawGroups();
  drawIdentifiers(device);
}

/** The address names the open product, so that it can be bookmarked or opened in another tab. */
function showAddress() {
  const address = new URL(location.href);
  ["product", "new", "document", "open", "file"].forEach((key) => address.searchParams.delete(key));
  if (session.product) address.searchParams.set("product", session.product.name);
  if (address.href !== location.href) history.replaceState(null, "", address);
  document.title = `${session.device?.manifest.device.name ?? "Device"} · rfexposure`;
}

function edited() {
  edits += 1;
  byId("undo").disabled = !canUndo();
  byId("work").classList.add("stale");
  if (session.device) markOverrides();
  if (folder) drawSaving();
  showAddress();
  solveSoon();
  assessSoon();
}

/** A verdict must not outlive its rules or its product, which another tab or program may change. */
async function followRules() {
  const stampNow = () => unlessRefused(() => ask("/page/rules-stamp"), () => null);
  let known = await stampNow();
  const look = async () => {
    if (document.hidden) return;
    await followFile();
    const stamp = await stampNow();
    if (stamp === known) return;
    known = stamp;
    edited();
    // Another edition has come into force, or the team has changed its settings. A reload loses nothing.
    const now = await unlessRefused(() => ask("/page/folder"), () => null);
    if (now?.rules.length && !same([now.rules, now.margin ?? "", now.policy ?? ""], [folder.rules, folder.margin ?? "", folder.policy ?? ""])) location.reload();
  };
  const lookOften = () => setTimeout(() => look().finally(lookOften), LOOK_EVERY_MS);
  addEventListener("focus", look);
  lookOften();
}

function columnMenu() {
  const shown = new Set(columnsOf().map((input) => input.name));
  return gridInputs().filter((input) => !shown.has(input.name) && !isIdentifier(input))
    .map(({ name, label, description }) => ({ label, hint: description, action: () => showColumn(name, ["transmitter", 0]) }));
}

function choose(setting, value) {
  session[setting] = value;
  changed();
}

function openBlank() {
  openDevice(blank());
  goTo(["device"]);
}

function connect() {
  const examples = catalog.examples.map(({ id, name }) => ({ label: name, hint: `${id}.toml`, action: () => openExample(id) }));
  fill(byId("gallery"), examples.map(({ label, hint, action }) => h("li", h("button", { onclick: action }, label, h("span.hint", hint)))));
  fill(byId("bands"), catalog.bands.map((band) => option(band.name, band.range)));
  const menus = { examples: () => examples, "add-column": columnMenu, download: downloadMenu };
  for (const [id, items] of Object.entries(menus)) byId(id).onclick = async () => openMenu(byId(id), await items());
  byId("new").onclick = byId("welcome-new").onclick = openBlank;
  byId("undo").onclick = undo;
  byId("add-transmitter").onclick = () => goTo(restructure((device) => addTransmitter(device)));
  byId("add-group").onclick = addGroup;
  for (const key of ["name", "policy"]) {
    byId(key).oninput = (event) => type(key, (device) => put(device.manifest.device, key, event.target.value.trim()));
  }
  byId("strict").onchange = (event) => choose("strict", event.target.checked);
  byId("target").onchange = (event) => choose("target", event.target.value);
  byId("grid").addEventListener("input", (event) => event.target.dataset.input === "id" && drawGroups());
  for (const forget of [showNothingYet, clearAudit, forgetDocument]) events.addEventListener("open", forget);
  events.addEventListener("rebuild", rebuild);
  events.addEventListener("edit", edited);
}

async function start() {
  const asked = new URLSearchParams(location.search), product = folder && asked.get("product");
  const opensAnother = ["new", "document", "open", "file"].some((key) => asked.has(key)) || (product && product !== session.product?.name);
  // If the other cannot be opened, the device before must not stand in its place. Its edits are among the drafts.
  if (folder && opensAnother) closeDevice();
  startRuleChoice(() => showColumn("markets", ["device"]));
  connect();
  if (folder) startSaving();
  if (folder) await followRules();
  if (product && opensAnother) await openProduct(product);
  byId("tools").hidden = false;
  rebuild();
  edited();
  if (asked.has("new")) openBlank();
  else if (folder && asked.has("document")) await openDocument(asked.get("document"));
  else if (asked.has("file")) await openListed(asked.get("file"));
  else if (!opensAnother) await followFile();
}

if (catalog) start();
