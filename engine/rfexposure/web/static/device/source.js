// The lab's document that the open device was read from, and the checker, which holds each edit against it.

import { toManifest } from "../manifest.js";
import { ask, request, unlessRefused, userName } from "../server.js";
import { contentOf, keptDocument } from "./documents.js";
import { events, isEdited, keep, question, session } from "./session.js";

/**
 * `opened` is what /page/open gave for the document, and `checked` what /page/checker gave for the device. `inFolder` is
 * { file, has_changed }. The session's events fire "document" when `opened` changes, and "marks" when `checked` does.
 */
export const source = { opened: null, checked: null, inFolder: null, faults: [], isLoading: false };
let loaded = { key: null }, offered = null, heldManifest = null;

export const readingOf = () => session.device?.manifest.reading;
export const wayOf = ({ document: name, sha256, map = {}, sheet = null, pages = null }) => ({ name, sha256, map, sheet, pages });

export function confirmation(code) {
  const by = userName() || source.checked?.user;
  return { code, ...(by && { by }), at: new Date().toISOString().replace(/\.\d+/, "") };
}

const announce = (name) => events.dispatchEvent(new Event(name));
const isNotSent = (error) => error.diagnostics?.[0].code === "not-sent";

export async function contentInFolder(file, name = file.split("/").at(-1)) {
  return contentOf(new File([await (await request(`/page/document?${new URLSearchParams({ name: file })}`)).blob()], name));
}

/** The server keeps only the last few documents, and none over a restart. */
export async function withDocument(attempt) {
  try {
    return await attempt();
  } catch (error) {
    if (!isNotSent(error) || !readingOf()) throw error;
    const way = wayOf(readingOf()), { inFolder } = source;
    const content = await keptDocument(way.sha256) ?? (inFolder && !inFolder.has_changed && await contentInFolder(inFolder.file));
    if (!content) throw error;
    await ask("/page/open", { ...way, base64: content.base64 });
    return attempt();
  }
}

/** The server's answer for a document that has just been read, which the next device to be drawn may use. */
export function offerDocument(way, answer) {
  offered = { key: JSON.stringify(way), answer };
  forgetDocument();
}

export function loadDocument() {
  const way = readingOf() && wayOf(readingOf()), key = JSON.stringify(way ?? null);
  if (key === loaded.key) return loaded.done;
  const own = (loaded = { key }), known = offered?.key === key ? offered.answer : null;
  offered = heldManifest = null;
  Object.assign(source, { opened: known, checked: null, inFolder: null, faults: [], isLoading: Boolean(way && !known) });
  announce("document");
  own.done = source.isLoading && unlessRefused(async () => {
    const inFolder = session.product && await ask(`/page/kept-document?${new URLSearchParams({ name: way.name, sha256: way.sha256 })}`);
    if (loaded === own) source.inFolder = inFolder;
    return { opened: await withDocument(() => ask("/page/open", way)) };
  }, (faults) => ({ faults })).then((outcome) => {
    if (loaded !== own) return;
    Object.assign(source, outcome, { isLoading: false });
    announce("document");
  });
  return own.done;
}

export const forgetDocument = () => { loaded = { key: null }; };

/** Give the device the doubts and notes that its document leaves about it as it now stands. No verdict may be asked before. */
export async function holdAgainstDocument(signal) {
  // The server may only have been away.
  if (source.faults.some((each) => !each.code)) forgetDocument();
  await loadDocument();
  const { device } = session, { opened } = source, state = () => JSON.stringify(toManifest(device)), asked = device && state();
  if (!opened || asked === heldManifest) return;
  const checked = await withDocument(() => ask("/page/checker", question(), { signal }));
  if (session.device !== device || source.opened !== opened || state() !== asked) return;
  // Other doubts would void a --confirm, though nothing was edited.
  if (!(session.product && !isEdited() && readingOf().confirmed)) Object.assign(device.manifest, structuredClone({ reading: checked.reading, notes: checked.notes }));
  heldManifest = state();
  source.checked = checked;
  keep();
  announce("marks");
}

/** Before the device is written anywhere. A bad value leaves the doubts as they were, and has no verdict. */
export async function checkerDone() {
  let before;
  do {
    before = JSON.stringify(session.device && toManifest(session.device));
    await unlessRefused(holdAgainstDocument, () => null);
  } while (before !== JSON.stringify(session.device && toManifest(session.device)));
}

export async function keepDocumentInFolder() {
  await checkerDone();
  if (!source.opened || source.inFolder?.has_changed) return;
  const { name, sha256 } = wayOf(readingOf());
  source.inFolder = await withDocument(() => ask("/page/kept-document", { name, sha256 }));
}
