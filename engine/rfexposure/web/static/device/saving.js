// The device as a product of the folder: opening it, saving it, and what to do if its file has changed meanwhile.

import { alertOf, byId, count, fill, h } from "../dom.js";
import { originsOf, setOrigins, toManifest } from "../manifest.js";
import { openHistory, openIssue } from "../record.js";
import { ask, unlessRefused } from "../server.js";
import { changeList } from "./changes.js";
import { dropDraft, otherDrafts } from "./drafts.js";
import { differences, same } from "./merge.js";
import { deviceOf, withEdits } from "./opening.js";
import { changed, forgetHistory, isEdited, openDevice, placesOf, question, replaceDevice, session } from "./session.js";
import { keepDocumentInFolder } from "./source.js";

const CONFLICT = 409, UNUSABLE = 422;
const dialog = byId("conflict");
const issueButton = h("button", { id: "issue", title: "Save, and keep its exhibits for good", onclick: issue }, "Issue…");
const historyButton = h("button.link", { id: "history", onclick: () => openHistory(session.product.name, followFile) }, "History");
let isSaving = false;
// What became of the open product's file elsewhere, as { product, words }. It lapses when another version is opened or saved.
let news = null;

const fetchProduct = (name) => ask(`/page/device?name=${encodeURIComponent(name)}`);
const savedState = (view) => ({ product: { name: view.name, version: view.version }, opened: toManifest(deviceOf(view)) });

export const openProduct = (name) => unlessRefused(async () => {
  const view = await fetchProduct(name);
  openDevice(deviceOf(view), savedState(view));
}, alertOf);

/** With no `product` it makes a new one, whose comments are those of the file that was opened or say where values came from. */
async function write(product) {
  const before = session.draft;
  await keepDocumentInFolder();
  if (before !== session.draft) return;
  const { device, draft } = session, manifest = toManifest(device);
  const origins = placesOf(originsOf(device).filter((each) => each.where));
  const view = await ask("/page/device", { manifest, ...(product ?? { text: device.text ?? "", origins }) });
  if (draft !== session.draft) return;
  if (same(toManifest(session.device), manifest)) setOrigins(session.device, view.origins);
  session.device.text = view.text;
  Object.assign(session, savedState(view), { opened: manifest });
  changed();
}

async function attempt(action) {
  if (isSaving) return;
  isSaving = true;
  if (dialog.open) {
    dialog.close();
    byId("save").focus();
  }
  alertOf(null);
  drawSaving();
  await unlessRefused(async () => {
    try {
      await action();
    } catch (error) {
      if (error.status !== CONFLICT || !session.product) throw error;
      await showConflict();
    }
  }, (diagnostics) => alertOf([{ message: "It has not been saved.", help: "Your work is still here." }, ...diagnostics]));
  isSaving = false;
  drawSaving();
}

const save = () => session.device && (!session.product || isEdited()) && attempt(() => write(session.product));

// ---- A conflict

function choice(label, hint, action) {
  return h("button", { type: "button", onclick: () => attempt(action) }, label, h("span.hint", hint));
}

function choicesFor(theirs) {
  const combined = withEdits(session.opened, theirs), { reading } = session.device;
  const combine = () => {
    Object.assign(session, savedState(theirs));
    replaceDevice({ ...combined.device, reading });
    forgetHistory();
    return write(session.product);
  };
  const replace = async () => {
    const name = `${theirs.manifest.device.name} (other version)`;
    await ask("/page/device", { manifest: { ...theirs.manifest, device: { ...theirs.manifest.device, name } }, text: theirs.text });
    await write(savedState(theirs).product);
  };
  return [
    combined.clashes.length
      ? h("p", `Both changed the same thing in ${count(combined.clashes.length, "place")}, so they cannot be combined.`)
      : choice("Keep both sets of changes", "They do not touch the same values.", combine),
    choice("Save mine here", "The file's version is kept as a product of its own.", replace),
    choice("Use the file's version", "Yours stays under Unsaved work.", () => openDevice(deviceOf(theirs), savedState(theirs))),
  ];
}

async function showConflict() {
  const { name } = session.product;
  const theirs = await unlessRefused(() => fetchProduct(name), () => null);
  const side = (title, manifest) => h("section", h("h3", title), changeList(differences(session.opened, manifest)));
  byId("conflict-title").textContent = `${name} has changed since you opened it`;
  fill(byId("conflict-body"),
    h("p", theirs ? "It was changed in another tab or on disk. Nothing has been overwritten." : "It has been removed, or can no longer be read. Nothing has been overwritten."),
    h("div.sides", side("Your changes", toManifest(session.device)), theirs && side("Changes in the file", savedState(theirs).opened)),
    h("div.options", theirs && choicesFor(theirs), choice("Save mine as a new product", "The file stays as it is.", () => write(null))));
  dialog.showModal();
}

/** The file as it is now; null if it is gone or unreadable, and undefined if the server cannot say. */
const lookAt = ({ name }) => fetchProduct(name).catch((error) => (error.status === UNUSABLE ? null : undefined));

/** A tab with no edits of its own follows the file, so that it never shows a verdict for an older state. Any tab says so. */
export async function followFile() {
  const { product } = session;
  if (!product || isSaving) return;
  const view = await lookAt(product);
  if (view === undefined || session.product !== product || isSaving) return;
  if (view?.version === product.version) {
    if (!news?.isFollowed) news = null;
  } else if (view && !isEdited() && !dialog.open) {
    openDevice(deviceOf(view), savedState(view));
    news = { product: session.product, isFollowed: true, words: `${product.name} was changed elsewhere. This tab now shows the new version.` };
  } else {
    news = { product, words: `${product.name} ${view ? "has been changed elsewhere" : "has been removed, or can no longer be read"}. This tab is out of date.` };
  }
  drawSaving();
}

/** Run `download` if the file is still the version that it was prepared from, and otherwise ask. */
export async function unlessStale(product, download) {
  const view = product ? await lookAt(product) : undefined;
  if (view === undefined || view?.version === product.version) return download();
  byId("conflict-title").textContent = `${product.name} has changed since you opened it`;
  fill(byId("conflict-body"),
    h("p", view ? "The download would not have the figures that are now in the file." : "It has been removed, or can no longer be read."),
    h("div.options",
      view && choice("Use the file's version", "Nothing is downloaded. Any edits of yours stay under Unsaved work.", () => openDevice(deviceOf(view), savedState(view))),
      choice("Download the older figures", "As this tab had them.", download)));
  return dialog.showModal();
}

/** Only what is saved can be issued, so that the exhibit can be held against the file from then on. */
async function issue() {
  await save();
  const { product, device, lab } = session;
  if (!product || isEdited()) return;
  await unlessRefused(async () => {
    const view = await ask("/page/assessment", { ...question(), strict: false });
    openIssue({ ...product, title: device.manifest.device.name, lab }, view.rule_sets.map(({ name, verdict }) => ({ rule_set: name, verdict })));
  }, alertOf);
}

// ---- Unsaved work

function draftItem({ draft, device, product, opened, when }) {
  const name = device.manifest.device.name ?? "Unnamed device";
  const resume = () => {
    byId("drafts").close();
    openDevice(device, { product, opened });
    dropDraft(draft);
    drawSaving();
  };
  const discard = () => {
    dropDraft(draft);
    drawSaving();
    showDrafts();
  };
  const from = when ? `${product?.name ?? "never saved"} · ${new Date(when).toLocaleString()}` : "kept from working without a folder";
  return h("li", h("div", h("strong", name), h("div.hint", from)),
    h("div.row", h("button", { onclick: resume, "aria-label": `Open ${name}` }, "Open"),
      draft && h("button", { onclick: discard, "aria-label": `Discard ${name}` }, "Discard")));
}

function showDrafts() {
  const drafts = otherDrafts(session.draft);
  fill(byId("draft-list"), drafts.map(draftItem));
  if (drafts.length) byId("drafts").showModal();
  else byId("drafts").close();
}

function stateOf({ product }) {
  if (isSaving) return "Saving…";
  if (!product) return h("strong", "Not in the folder yet");
  if (news?.product === product && !(news.isFollowed && isEdited())) return h("strong.news", news.words);
  return isEdited() ? h("strong", `Unsaved changes to ${product.name}`) : `Saved as ${product.name}`;
}

export function drawSaving() {
  const { device, product } = session, drafts = otherDrafts(session.draft).length;
  // A screen reader says it again each time that it is drawn.
  const state = h("span", device && stateOf(session));
  if (state.textContent !== byId("saved").textContent) fill(byId("saved"), [...state.childNodes]);
  issueButton.hidden = historyButton.hidden = !product;
  byId("save").hidden = !device;
  byId("save").textContent = product ? "Save" : "Save as product";
  byId("save").classList.toggle("primary", !product || isEdited());
  byId("unsaved").hidden = !drafts;
  byId("unsaved").textContent = `Unsaved work (${drafts})`;
}

export function startSaving() {
  byId("save").onclick = save;
  byId("save").before(issueButton);
  byId("saved").after(historyButton);
  byId("unsaved").onclick = showDrafts;
  byId("download").classList.remove("primary");
  addEventListener("storage", drawSaving);
  addEventListener("keydown", (event) => {
    if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    if (!document.querySelector("dialog[open]")) save();
  });
}
