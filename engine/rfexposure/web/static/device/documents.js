// Lab documents kept in the browser, so that one outlasts a reload, and the list of those that were given together.

import { folder } from "../navigation.js";
import { refusal } from "../server.js";
import { recall, remember } from "../store.js";

const MOST_KEPT = 12, MOST_BYTES = 100_000_000;
const LIST = `files.${folder?.path ?? ""}`;
const inMemory = new Map();

const outcomeOf = (request) => new Promise((resolve, reject) => {
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
});

async function shelf() {
  const opening = indexedDB.open("rfexposure", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("documents");
  return (await outcomeOf(opening)).transaction("documents", "readwrite").objectStore("documents");
}

/** Gives { name, base64, sha256 }. */
export async function contentOf(file) {
  if (file.size > MOST_BYTES) throw refusal(`${file.name} is too large.`, "Keep only the sheet or the pages with the power table.");
  const reader = new FileReader();
  const address = await new Promise((resolve) => Object.assign(reader, { onloadend: () => resolve(reader.result) }).readAsDataURL(file));
  if (address === null) throw refusal(`${file.name} cannot be read.`, "Choose files, not a folder.");
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await file.arrayBuffer()));
  return { name: file.name, base64: address.split("base64,")[1] ?? "", sha256: [...digest].map((each) => each.toString(16).padStart(2, "0")).join("") };
}

/** Each is { name, sha256 }, and once it has been read, has its `device` or the name of its `product`. */
export const listedFiles = () => recall(LIST).files ?? [];
export const listFiles = (files) => remember(LIST, { files });

/** The newest few are kept, and all that are listed. */
export async function keepDocument(content) {
  inMemory.set(content.sha256, content);
  const newest = [...new Set([content.sha256, ...recall("documents").newest ?? []])].slice(0, MOST_KEPT);
  remember("documents", { newest });
  try {
    const store = await shelf(), wanted = new Set([...newest, ...listedFiles().map((each) => each.sha256)]);
    await outcomeOf(store.put(content, content.sha256));
    for (const key of await outcomeOf(store.getAllKeys())) if (!wanted.has(key)) store.delete(key);
    await new Promise((resolve) => { store.transaction.oncomplete = store.transaction.onabort = resolve; });
  } catch {
    // It then lasts only until a reload.
  }
}

export async function keptDocument(sha256) {
  try {
    return inMemory.get(sha256) ?? await outcomeOf((await shelf()).get(sha256));
  } catch {
    return undefined;
  }
}

/** Gives the SHA-256 of the first, and the faults of those that cannot be listed. */
export async function addToList(files) {
  const added = [], faults = [];
  for (const file of files) {
    const content = await contentOf(file).catch((error) => { faults.push(...error.diagnostics); });
    if (!content) continue;
    const { name, sha256 } = content, listed = listedFiles();
    if (!listed.some((each) => each.sha256 === sha256)) listFiles([...listed, { name, sha256 }]);
    await keepDocument(content);
    added.push(sha256);
  }
  return { first: added[0], faults };
}
