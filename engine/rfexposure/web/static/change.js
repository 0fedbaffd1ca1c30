// Change a rule: type the new figures, see what follows, confirm it and save.

import { desk, keep, noteSaved, ruleSetOptions } from "./desk.js";
import { alertOf, byId, count, fill, h, problems, saveFile } from "./dom.js";
import { AMENDMENT, openAsText } from "./editor.js";
import { clearEdits, editsOf, keepEdits } from "./edits.js";
import { drawLimits } from "./moved_limits.js";
import { productsPanel } from "./moved_products.js";
import { folder } from "./navigation.js";
import { savedNotice } from "./saved.js";
import { ask, Refusal, unlessRefused, whenIdle } from "./server.js";
import { askForTheRest, drawSettling, drawSource } from "./settling.js";
import { annotate, drawSheets, fieldOf, goToSheet, sentence } from "./sheets.js";

const view = byId("change-view"), products = productsPanel(byId("moved-products"));
const NOTHING = { figures: [], faults: [], queries: [], limits: [], cases: [], reach: [], wanting: [] };
// `isFresh` once the review has caught up with the figures; lint and the examples take longer than the rest.
let form = null, review = NOTHING, isFresh = false, lastKey = null, isSettling = false, isSaving = false;

const isTouched = () => Object.keys(form.edits.figures).length > 0;
const request = (more) => ({ rules: form.name, base: form.base, edits: form.edits, ...more });
const figureFaults = () => review.faults.filter((each) => !each.keys.length || each.keys.some((key) => key in form.edits.figures));

function drawBar() {
  const faults = new Set(figureFaults().map((each) => each.keys[0])).size, changed = review.figures.length;
  byId("change-status").textContent = faults ? `${count(faults, "figure")} to correct` : changed ? `${count(changed, "figure")} changed, not saved` : "";
  byId("discard").disabled = !isTouched() && !form.edits.splits.length;
  byId("settle").disabled = !isTouched();
  for (const id of ["sheets", "go-to", "settle"]) byId(id).hidden = isSettling;
  for (const id of ["settling", "back"]) byId(id).hidden = !isSettling;
}

function drawEffects() {
  const isIdle = !review.figures.length && !review.faults.length, faults = figureFaults();
  byId("guide").hidden = !isIdle;
  byId("moved-limits").hidden = isIdle || faults.length > 0;
  byId("moved-products").hidden = isIdle;
  if (!byId("moved-limits").hidden) drawLimits(review.limits);
  const isContradicted = review.faults.some((each) => !each.keys.includes("start"));
  if (isContradicted) products.hold(`No verdict is shown while there is an error. ${sentence((faults[0] ?? review.faults[0]).message)}`);
  else if (review.trial) products.show({ rules: form.name, file: AMENDMENT, text: review.trial });
}

function show(answer, isWhole) {
  review = answer;
  isFresh = isWhole;
  view.classList.remove("stale");
  view.ariaBusy = isWhole ? null : "true";
  annotate(review, lastKey);
  drawSettling(review, form);
  drawBar();
  drawEffects();
}

/** Rules that changed meanwhile are drawn afresh under the same edits, and nothing stays confirmed. */
async function unlessOvertaken(attempt, refused) {
  try {
    await attempt();
  } catch (error) {
    if (error.name === "AbortError") return;
    if (!(error instanceof Refusal)) throw error;
    if (error.status !== 409) return refused(error.diagnostics);
    alertOf(error.diagnostics);
    Object.assign(form.edits, { accepted: [], confirmed: {} });
    await load();
  }
}

const reviewSoon = whenIdle((current, signal) => unlessOvertaken(async () => {
  if (isSaving) return;
  if (!isTouched()) return show(NOTHING, true);
  for (const thorough of isFresh ? [true] : [false, true]) {
    const answer = await ask("/page/change/review", request({ thorough }), { signal });
    if (!current()) return;
    show(answer, thorough);
  }
}, (diagnostics) => {
  if (!current()) return;
  alertOf(diagnostics);
  view.ariaBusy = null;
  products.hold("No verdict is shown while there is an error.");
}), 300);

function figuresChanged() {
  isFresh = false;
  keepEdits();
  view.classList.add("stale");
  view.ariaBusy = "true";
  products.hold();
  drawBar();
  reviewSoon();
}

function ontype(key, text) {
  if (text === null) delete form.edits.figures[key];
  else form.edits.figures[key] = text;
  lastKey = key;
  fill(byId("saved"));
  figuresChanged();
}

function onsettle(changes) {
  Object.assign(form.edits, changes);
  keepEdits();
  view.ariaBusy = "true";
  reviewSoon();
}

/** The upper part starts as the row stood, with whatever was typed in it. */
async function onsplit(split) {
  form.edits.splits.push(split);
  await load();
  const { rows } = form.sheets.find((each) => each.key === `tables.${split.table}`), at = rows.findIndex((each) => each.cut && each.band[0] === split.at);
  rows[at].blanks.forEach((blank, column) => {
    const typed = form.edits.figures[rows[at - 1].blanks[column].key];
    if (typed !== undefined) form.edits.figures[blank.key] = typed;
  });
  drawSheets(form);
  figuresChanged();
  fieldOf((rows[at].blanks.find((each) => each.shown !== "–") ?? rows[at].blanks[0]).key).focus();
}

async function onjoin(sheet, row) {
  form.edits.splits = form.edits.splits.filter((each) => each.table !== sheet.name || each.at !== row.band[0]);
  for (const blank of row.blanks) delete form.edits.figures[blank.key];
  await load();
  fieldOf(sheet.rows[sheet.rows.indexOf(row) - 1].blanks[0].key).focus();
}

function turnTo(settling) {
  isSettling = settling;
  drawBar();
  scrollTo(0, 0);
}

function onreturn(key) {
  turnTo(false);
  goToSheet(key);
}

function backToFigures() {
  turnTo(false);
  (fieldOf(figureFaults()[0]?.keys[0] ?? lastKey) ?? fieldOf(Object.keys(form.edits.figures)[0]))?.focus();
}

function settle() {
  if (!isTouched()) return;
  if (isFresh && figureFaults().length) return backToFigures();
  turnTo(true);
  byId("source").elements.cite.focus();
}

function dropLostFigures() {
  const known = new Set(form.sheets.flatMap((sheet) => sheet.rows.flatMap((row) => row.blanks.map((each) => each.key))));
  const lost = Object.keys(form.edits.figures).filter((key) => !known.has(key));
  const typed = lost.map((key) => form.edits.figures[key]).join(", ");
  for (const key of lost) delete form.edits.figures[key];
  if (lost.length) alertOf([{ message: `The rules have changed meanwhile, and the row in which you typed ${typed} is no longer there.`, help: "Type it again where it now belongs." }]);
}

async function load() {
  const name = desk.chosen, edits = editsOf(name);
  fill(byId("changed-set"), ruleSetOptions()).value = name;
  const drawn = await unlessRefused(() => ask("/page/change/form", { rules: name, splits: edits.splits }), alertOf);
  if (name !== desk.chosen) return;
  byId("change-body").hidden = !drawn;
  if (!drawn) return;
  form = { ...drawn, edits, ontype, onsplit, onjoin, onsettle, onreturn };
  dropLostFigures();
  isSettling &&= isTouched();
  fill(byId("changed-title"), h("h2", form.title), h("p.hint", `${form.name}, revision ${form.revision}`));
  fill(byId("history"), form.saved.length > 0 && [h("h3", "Your changes so far"),
    h("ul", form.saved.map((each) => h("li", each.reason, h("div.hint", [each.date, each.author, each.file].filter(Boolean).join(" · ")))))]);
  drawSheets(form);
  drawSource(form);
  show(NOTHING, true);
  figuresChanged();
}

async function sendToBeSaved() {
  const { name } = form, sent = JSON.stringify(form.edits), answer = await ask("/page/change/save", request());
  if (answer.unsettled) {
    if (sent !== JSON.stringify(form.edits)) return;
    show(answer.unsettled, true);
    return figureFaults().length ? backToFigures() : askForTheRest(review);
  }
  alertOf(null);
  if (folder) {
    clearEdits(name);
    noteSaved(answer);
    await load();
  } else saveFile(answer.file, new Blob([answer.text], { type: "application/toml" }));
  fill(byId("saved"), savedNotice(answer)).focus();
  scrollTo(0, 0);
}

/** No review runs meanwhile, which would take this very revision for another tab's. */
async function save() {
  const mark = (busy) => {
    isSaving = busy;
    byId("save-change").ariaDisabled = busy ? "true" : null;
    reviewSoon();
  };
  if (isSaving) return;
  mark(true);
  fill(byId("refused"));
  await unlessOvertaken(sendToBeSaved, (diagnostics) => fill(byId("refused"), problems(diagnostics))).finally(() => mark(false));
}

byId("changed-set").onchange = ({ target }) => {
  keep({ chosen: target.value, file: null });
  fill(byId("saved"));
  isSettling = false;
  load();
};
// A list that is stepped through with the arrow keys changes at each step, so it keeps the focus until Enter.
byId("go-to").onchange = ({ target }) => target.value && byId(`sheet-${target.value}`).scrollIntoView({ block: "start" });
byId("go-to").onkeydown = (event) => {
  if (event.key !== "Enter" || !event.target.value) return;
  event.preventDefault();
  goToSheet(event.target.value);
};
byId("settle").onclick = settle;
byId("back").onclick = backToFigures;
byId("save-change").onclick = save;
byId("save-change").textContent = folder ? "Save the revision" : "Download the revision";
byId("source").onsubmit = (event) => event.preventDefault();
byId("discard").onclick = () => {
  if (!confirm(`Discard your changes to ${form.name}?`)) return;
  clearEdits(form.name);
  load().then(() => byId("changed-set").focus());
};
byId("as-text").onclick = () => form && unlessOvertaken(async () => {
  const { text, faults } = await ask("/page/change/review", request());
  if (faults.length && !text) return backToFigures();
  openAsText(form.name, text);
}, alertOf);
view.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) (isSettling ? save : settle)();
};
addEventListener("resize", () => form && !view.hidden && !byId("moved-limits").hidden && drawLimits(review.limits));

// Another tab may have saved a product or a revision meanwhile.
document.addEventListener("visibilitychange", () => form && !document.hidden && !view.hidden && (isTouched() ? figuresChanged() : load()));

export const showChange = load;
