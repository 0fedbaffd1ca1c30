// What the Products page knows of the folder, kept up with the disk.

import { ask, askInParts, refusal, unlessRefused } from "../server.js";

const LOOK_EVERY_MS = 2000;

/** A product has `cells`, or `faults`, or while it waits neither. `faults` here are why no product has a verdict. */
export const listing = {
  products: null, documents: [], removed: [], profile: null, offered: [], columns: [], remarks: [], faults: null, loading: false,
  settings: null, strays: [], damaged: [], asOf: "",
};

/** Fires "change" whenever more is known. */
export const events = new EventTarget();

let stamp, controller;

function take(part, byName) {
  if (part.products) {
    for (const product of part.products) byName.set(product.name, product);
    Object.assign(listing, { remarks: [], faults: null, strays: [], damaged: [] });
    stamp = part.stamp;
  }
  for (const row of part.rows ?? []) {
    Object.assign(byName.get(row.name), row);
    for (const { rule_set: name, title } of row.cells ?? []) {
      if (!listing.columns.some((column) => column.name === name)) listing.columns.push({ name, title });
    }
  }
  if (!part.rows) Object.assign(listing, part);
}

/** No verdict stays on the page that the server can no longer vouch for. */
function withdraw(faults) {
  stamp = undefined;
  for (const product of listing.products ?? []) delete product.cells;
  listing.faults = faults;
}

const announce = () => events.dispatchEvent(new Event("change"));

export async function reload() {
  controller?.abort();
  const { signal } = (controller = new AbortController());
  const byName = new Map();
  Object.assign(listing, { loading: true, done: false });
  // A quick answer replaces the list in one go. For a slow one the old verdicts go, and the new show as they come.
  let slow = !listing.products;
  const timer = setTimeout(() => {
    slow = true;
    if (!signal.aborted && !byName.size) withdraw(null);
    announce();
  }, 400);
  await unlessRefused(async () => {
    for await (const part of askInParts(`/page/products${listing.asOf && `?as_of=${listing.asOf}`}`, null, { signal })) {
      if (signal.aborted) return;
      take(part, byName);
      if (slow) announce();
    }
    if (!listing.done) throw refusal("The list was cut short.", "The terminal that runs rfx serve says more.");
  }, withdraw);
  clearTimeout(timer);
  if (signal.aborted) return;
  listing.loading = false;
  announce();
}

async function look() {
  if (document.hidden || listing.loading) return;
  await unlessRefused(async () => {
    if ((await ask("/page/stamp")) !== stamp && !listing.loading) await reload();
  }, (faults) => {
    withdraw(faults);
    announce();
  });
}

export async function watch() {
  document.addEventListener("visibilitychange", look);
  await reload();
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, LOOK_EVERY_MS));
    await look();
  }
}
