// Edit a rule file as text. The copy lives in this browser until it is downloaded or, if an amendment, saved.

import { chosenRuleSet, desk, keep, noteSaved, ruleSetOptions } from "./desk.js";
import { alertOf, byId, fill, h, option, saveFile } from "./dom.js";
import { toManifest } from "./manifest.js";
import { productsPanel } from "./moved_products.js";
import { folder } from "./navigation.js";
import { savedNotice } from "./saved.js";
import { lintPanel, reviewPanels } from "./review.js";
import { ask, unlessRefused, whenIdle } from "./server.js";
import { onChangeElsewhere, recall } from "./store.js";

export const AMENDMENT = "amendment.toml";

const text = byId("text"), products = productsPanel(byId("text-products"));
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

const reviewSoon = whenIdle(async (current, signal) => {
  const { device, strict = false } = folder ? {} : recall("device");
  const body = { rules: ruleSet.name, file: file.name, text: text.value, device: device ? toManifest(device) : null, strict };
  if (folder) products.show({ rules: body.rules, file: body.file, text: body.text });
  const view = await unlessRefused(() => ask("/page/review", body, { signal }), (diagnostics) => ({ diagnostics }));
  if (!current()) return;
  fill(byId("review"), view.examples ? reviewPanels(view, lead) : lintPanel(view.diagnostics, lead, false)).classList.remove("stale");
  if (!view.examples) products.hold("No verdict is shown while the file does not load.");
  drawGutter(view.diagnostics.filter(isHere).map((each) => each.line));
}, 350);

function refresh() {
  const label = (each) => (draftKey(each) in desk.drafts ? `${each.name} (edited)` : each.name);
  fill(byId("edited-file"), ruleSet.files.map((each) => option(each.name, label(each)))).value = file.name;
  byId("revert").disabled = text.value === file.text;
  byId("save-text").hidden = !folder || file.name !== AMENDMENT;
  byId("save-text").disabled = text.value === file.text;
  byId("text-products").hidden = !folder;
  products.hold();
  byId("review").classList.add("stale");
  drawGutter();
  reviewSoon();
}

function openFile(name) {
  file = ruleSet.files.find((each) => each.name === name) ?? ruleSet.files[0];
  text.value = desk.drafts[draftKey(file)] ?? file.text;
  text.scrollTop = 0;
  byId("usage").textContent = folder && file.name === AMENDMENT
    ? "Saving adds a new file to the folder, and changes none." : `The server changes no file, and only the file shown is tried. ${file.usage}`;
  keep({ file: file.name });
  refresh();
}

text.oninput = () => {
  if (!file) return;
  fill(byId("text-saved"));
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
byId("start-country").onclick = () => unlessRefused(async () => {
  const id = prompt(`A short name for the new country's rules, such as "it". Its file starts with the figures of ${ruleSet.name}.`);
  if (id === null) return;
  const { text: started } = await ask("/page/change/country", { rules: ruleSet.name, id: id.trim() });
  alertOf(null);
  openAsText(ruleSet.name, started);
  openFile(desk.file);
}, alertOf);
byId("save").onclick = () => saveFile(file.name.split(/[\\/]/).at(-1), new Blob([text.value], { type: "application/toml" }));
byId("save-text").onclick = () => unlessRefused(async () => {
  const saved = await ask("/page/change/save-text", { text: text.value });
  delete desk.drafts[draftKey(file)];
  noteSaved(saved);
  alertOf(null);
  fill(byId("text-saved"), savedNotice(saved)).focus();
  showEditor();
}, alertOf);
onChangeElsewhere("device", () => file && refresh());

/** Takes over from the form, with the amendment as far as it is settled. */
export function openAsText(rules, amendment) {
  const key = `${rules} ${AMENDMENT}`, earlier = desk.drafts[key];
  if (amendment && earlier && earlier !== amendment && !confirm("Replace the amendment that you were editing as text?")) return;
  if (amendment) desk.drafts[key] = amendment;
  keep({ chosen: rules, file: AMENDMENT });
  location.hash = "edit";
}

export const showEditor = whenIdle((current) => unlessRefused(async () => {
  fill(byId("edited-set"), ruleSetOptions()).value = desk.chosen;
  const chosen = await chosenRuleSet();
  if (!current()) return;
  ruleSet = chosen;
  openFile(desk.file);
}, alertOf), 0);
