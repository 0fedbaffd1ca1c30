// Edit a copy of a rule file. The copy lives in this browser until it is downloaded.

import { catalog } from "./catalog.js";
import { chosenRuleSet, desk, keep } from "./desk.js";
import { alertOf, byId, fill, h, option, saveFile } from "./dom.js";
import { toManifest } from "./manifest.js";
import { lintPanel, reviewPanels } from "./review.js";
import { ask, unlessRefused, whenIdle } from "./server.js";
import { onChangeElsewhere, recall } from "./store.js";

const text = byId("text");
let ruleSet = null, file = null;

// Each rule set has an amendment of its own, the last of its files; the others may be shared.
const draftKey = (each) => (each === ruleSet.files.at(-1) ? `${ruleSet.name} ${each.name}` : each.name);

function drawGutter(faulty = []) {
  fill(byId("gutter"), text.value.split("\n").map((_, n) => (faulty.includes(n + 1) ? h("mark", `!${n + 1}\n`) : `${n + 1}\n`)));
  byId("gutter").scrollTop = text.scrollTop;
}

function goTo({ line, column, width }) {
  const start = text.value.split("\n").slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, (column ?? 1) - 1);
  text.focus();
  text.setSelectionRange(start, start + width);
  text.scrollTop = line * parseFloat(getComputedStyle(text).lineHeight) - text.clientHeight / 2;
}

const isHere = (each) => each.file === file.name && each.line;
const lead = (each) => (isHere(each) ? h("button.link", { onclick: () => goTo(each) }, `Line ${each.line}`) : null);

const reviewSoon = whenIdle(async (current) => {
  const { device, strict = false } = recall("device");
  const body = { rules: ruleSet.name, file: file.name, text: text.value, device: device ? toManifest(device) : null, strict };
  const view = await unlessRefused(() => ask("/page/review", body), (diagnostics) => ({ diagnostics }));
  if (!current()) return;
  fill(byId("review"), view.examples ? reviewPanels(view, lead) : lintPanel(view.diagnostics, lead, false)).classList.remove("stale");
  drawGutter(view.diagnostics.filter(isHere).map((each) => each.line));
}, 350);

function refresh() {
  const label = (each) => (draftKey(each) in desk.drafts ? `${each.name} (edited)` : each.name);
  fill(byId("edited-file"), ruleSet.files.map((each) => option(each.name, label(each)))).value = file.name;
  byId("revert").disabled = text.value === file.text;
  byId("review").classList.add("stale");
  drawGutter();
  reviewSoon();
}

function openFile(name) {
  file = ruleSet.files.find((each) => each.name === name) ?? ruleSet.files[0];
  text.value = desk.drafts[draftKey(file)] ?? file.text;
  text.scrollTop = 0;
  byId("usage").textContent = `The server changes no file, and only the file shown is tried. ${file.usage}`;
  keep({ file: file.name });
  refresh();
}

text.oninput = () => {
  if (!file) return;
  if (text.value === file.text) delete desk.drafts[draftKey(file)];
  else desk.drafts[draftKey(file)] = text.value;
  keep();
  refresh();
};
text.onscroll = () => { byId("gutter").scrollTop = text.scrollTop; };
byId("edited-file").onchange = (event) => openFile(event.target.value);
byId("edited-set").onchange = (event) => {
  keep({ chosen: event.target.value, file: null });
  showEditor();
};
byId("revert").onclick = () => {
  if (!confirm(`Discard your edits to ${file.name}?`)) return;
  delete desk.drafts[draftKey(file)];
  openFile(file.name);
};
byId("save").onclick = () => saveFile(file.name.split(/[\\/]/).at(-1), new Blob([text.value], { type: "application/toml" }));
onChangeElsewhere("device", () => file && refresh());

export const showEditor = whenIdle((current) => unlessRefused(async () => {
  fill(byId("edited-set"), catalog.rule_sets.map((each) => option(each.name))).value = desk.chosen;
  const chosen = await chosenRuleSet();
  if (!current()) return;
  ruleSet = chosen;
  openFile(desk.file);
}, alertOf), 0);
