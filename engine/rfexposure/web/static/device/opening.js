// Open a device from a file, from pasted cells or from an example, and read a lab's document again with new answers.

import { alertOf, byId, fill, h, problems } from "../dom.js";
import { fromManifest, toManifest } from "../manifest.js";
import { showIfExhibit } from "../record.js";
import { ask, unlessRefused } from "../server.js";
import { describe } from "./changes.js";
import { contentOf, keepDocument } from "./documents.js";
import { openSeveral } from "./files.js";
import { haveSameRows, merged, same } from "./merge.js";
import { openDevice, replaceDevice, restructure, session } from "./session.js";
import { contentInFolder, offerDocument, readingOf, source, wayOf, withDocument } from "./source.js";

const PASTED = "Pasted cells";
const dialog = byId("reading");
// Only the newest reading may open.
let newest = null;

export const deviceOf = ({ manifest, origins, text }) => ({ ...fromManifest(manifest, origins), text });

/** The server's version of a device, with the edits that led from `base` to the open one. */
export function withEdits(base, view) {
  const { manifest, clashes } = merged(base, toManifest(session.device), view.manifest);
  const origins = haveSameRows(manifest, view.manifest) ? view.origins : [];
  return { device: deviceOf({ ...view, manifest, origins }), clashes };
}

const nameOf = (view) => view.manifest.device.name;
const likeOf = (name, { devices }) => (devices.length === 1 ? devices[0] : devices.find((each) => nameOf(each) === name));

/** `open` puts the device in place, and its document is then drawn without being asked for again. */
function adopt(answer, reading, open) {
  dialog.close();
  alertOf(null);
  if (reading && answer.document) offerDocument(wayOf(reading), answer);
  open();
}

/** Gives nothing if another reading has been asked for meanwhile. */
async function read(name, asking) {
  const own = (newest = {});
  byId("busy").textContent = `Reading ${name}…`;
  try {
    const answer = await asking();
    return newest === own ? answer : null;
  } finally {
    if (newest === own) fill(byId("busy"));
  }
}

function show(title, content, isPasted) {
  byId("reading-title").textContent = title;
  byId("pasted-field").hidden = byId("reading-submit").hidden = !isPasted;
  fill(byId("reading-outcome"), content);
  if (!dialog.open) dialog.showModal();
}

export const openExample = (id) => unlessRefused(async () => {
  const view = await ask(`/page/examples/${id}`);
  adopt({}, null, () => openDevice(deviceOf(view)));
}, alertOf);

async function openContent(content, listed) {
  const { name, base64 } = content, answer = await read(name, () => ask("/page/open", { name, base64 }));
  if (!answer) return;
  if (answer.document) await keepDocument(content);
  const open = (view) => {
    const { reading } = view.manifest;
    // A plain table that is pasted is the person's own typing, and no lab's document to be held to.
    if (name === PASTED && reading?.only_known_columns && !reading.doubts) delete view.manifest.reading;
    adopt(answer, view.manifest.reading, () => openDevice({ ...deviceOf(view), reading: Boolean(answer.document) }, { listed }));
  };
  if (answer.devices.length === 1) open(answer.devices[0]);
  else show(name, [h("p", `It holds ${answer.devices.length} devices. Choose one:`), h("p.row", answer.devices.map((each) => h("button", { type: "button", onclick: () => open(each) }, nameOf(each))))]);
}

/** `listed` is the file's SHA-256, if it is one of several. */
export function readFirst(content, listed = null) {
  const refuse = (faults) => show(content.name, problems(faults), content.name === PASTED);
  const open = () => unlessRefused(() => openContent(content, listed), refuse);
  return unlessRefused(async () => await showIfExhibit(content, open) || open(), refuse);
}

/** What a person has said of the doubts outlasts a new reading. The checker then says how much of it still holds. */
function withRecord(reading, { doubts = [], groups_stated: areGroupsStated }) {
  return { ...reading, ...(areGroupsStated && { groups_stated: true }), doubts: [...reading.doubts ?? [], ...doubts.filter((each) => each.settled)] };
}

/** `changes` are to the `map`, `sheet` or `pages` that the document is read with. */
export const readAgain = (changes) => unlessRefused(async () => {
  const { opened } = source, way = { ...wayOf(readingOf()), ...changes }, name = session.device.manifest.device.name;
  byId("document-title").focus();
  const answer = await read(way.name, () => withDocument(() => ask("/page/open", way)));
  if (!answer || source.opened !== opened) return;
  const before = likeOf(name, opened) ?? opened.devices[0], view = likeOf(nameOf(before), answer) ?? answer.devices[0];
  const { device, clashes } = withEdits(toManifest(deviceOf(before)), view);
  const grouping = ({ manifest }) => [manifest.transmitter.map((each) => each.id), manifest.simultaneous], isRegrouped = !same(grouping(before), grouping(view));
  device.manifest.reading = withRecord(view.manifest.reading, { ...readingOf(), ...(isRegrouped && { groups_stated: false }) });
  adopt(answer, view.manifest.reading, () => replaceDevice({ ...device, reading: true }));
  if (clashes.length) alertOf([{ message: `The new reading replaces some of your edits. ${clashes.slice(0, 4).map(describe).join(". ")}.`, help: "Undo takes the answer back." }]);
}, alertOf);

/** The grid stays as it is, and is held against this file from now on. */
export async function holdAgainst(content) {
  const { name, base64, sha256 } = content, isSame = sha256 === readingOf().sha256, { device } = session;
  const answer = await read(name, () => ask("/page/open", { ...(isSame ? wayOf(readingOf()) : { name }), base64 }));
  if (!answer?.document || session.device !== device) return;
  await keepDocument(content);
  const reading = isSame ? readingOf() : answer.devices[0].manifest.reading, old = source.opened?.devices.flatMap((each) => each.manifest.notes ?? []) ?? [];
  adopt(answer, reading, () => restructure(({ manifest }) => Object.assign(manifest, { reading, notes: manifest.notes?.filter((each) => !old.includes(each)) ?? [] })));
}

function openFiles([...files]) {
  if (files.length > 1) openSeveral(files);
  else if (files.length) unlessRefused(async () => readFirst(await contentOf(files[0])), alertOf);
}

/** One that lies in the folder. */
export const openDocument = (name) => unlessRefused(async () => readFirst(await contentInFolder(name)), alertOf);

function askForCells(text) {
  byId("pasted").value = text;
  show("Paste cells", null, true);
}

byId("reading-form").addEventListener("submit", (event) => {
  event.preventDefault();
  openFiles([new File([byId("pasted").value], PASTED)]);
});
byId("reading-cancel").onclick = () => dialog.close();
byId("paste").onclick = () => askForCells("");
byId("open").onclick = byId("welcome-open").onclick = () => byId("file").click();
byId("file").onchange = (event) => {
  openFiles(event.target.files);
  event.target.value = "";
};

document.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain");
  if (event.defaultPrevented || event.target.matches("textarea") || document.querySelector("dialog[open]") || !/[\t\n]/.test(text.trim())) return;
  event.preventDefault();
  // In a field it may have been meant for that field, so ask before replacing the device.
  if (event.target.matches("input")) return askForCells(text);
  byId("pasted").value = text;
  openFiles([new File([text], PASTED)]);
});

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", kind === "dragover");
    if (kind === "drop") openFiles(event.dataTransfer.files);
  });
}
