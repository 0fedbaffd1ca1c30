// The state of the Device page, kept across reloads, with its undo history.

import { catalog } from "../catalog.js";
import { originsOf, toManifest, upToDate } from "../manifest.js";
import { folder } from "../navigation.js";
import { onChangeElsewhere, recall, remember } from "../store.js";
import { dropDraft, keepDraft, newId, recallTab, rememberTab } from "./drafts.js";
import { same } from "./merge.js";

const UNDO_STEPS = 100;
const history = [];
let lastField = null;

/**
 * `rules` are the folder's unless `hasOwnRules`. `product` is the folder's file, as { name, version }, and `opened` the manifest
 * as it was opened or last saved. `marketRules` are the rule sets that the server last chose for the device's markets.
 * `listed` is the SHA-256 of the file that it came from, if that is one of several.
 */
export const session = {
  device: null, product: null, opened: null, rules: null, hasOwnRules: false, marketRules: [], strict: false, target: "distance", lab: "",
  listed: null, hidesDocument: false,
  ...(folder ? recallTab() : recall("device")),
};
upToDate(session.device);

/** Fires "edit" after any change, before it "rebuild" if rows or columns may have changed, and first "open" for another device. */
export const events = new EventTarget();

export const hasMarkets = () => catalog.markets.length > 0 && session.device?.manifest.device.markets !== undefined;
export const shownRules = () => (hasMarkets() ? session.marketRules : session.rules);

export const canUndo = () => history.length > 0;
export const isEdited = () => Boolean(session.device) && !same(toManifest(session.device), session.opened);

export function keep() {
  if (!folder) return remember("device", { ...session, opened: null });
  rememberTab(session);
  const isWorthKeeping = isEdited() || (session.device?.reading && !session.product);
  return isWorthKeeping ? keepDraft(session) : dropDraft(session.draft);
}

export function changed({ rebuild = false } = {}) {
  // Drawing the grid settles its columns and their units, which are kept too.
  announce(rebuild);
  keep();
}

function announce(rebuild) {
  if (rebuild) events.dispatchEvent(new Event("rebuild"));
  events.dispatchEvent(new Event("edit"));
}

function checkpoint() {
  history.push(structuredClone(session.device));
  history.splice(0, history.length - UNDO_STEPS);
}

/** Keystrokes in one field are one step to undo, and leave the page's fields as they are. */
export function type(field, change) {
  if (field !== lastField) checkpoint();
  lastField = field;
  change(session.device);
  changed();
}

export function restructure(change) {
  checkpoint();
  lastField = null;
  const outcome = change(session.device);
  changed({ rebuild: true });
  return outcome;
}

/** Another state of the same device, such as a new reading of its document. */
export function replaceDevice(device) {
  restructure(({ units, columns }) => { session.device = { ...device, units, columns }; });
}

/** With a folder the device before stays among the drafts, and Undo cannot put it into this one's file. */
export function openDevice(device, { product = null, opened = toManifest(device), listed = null } = {}) {
  if (folder) {
    history.length = 0;
    session.draft = newId();
  } else {
    checkpoint();
  }
  lastField = null;
  Object.assign(session, { device: upToDate(device), product, opened, listed, hidesDocument: false });
  events.dispatchEvent(new Event("open"));
  changed({ rebuild: true });
}

/** After another's changes are taken in, a step back would drop them unseen. */
export const forgetHistory = () => history.splice(0);

export const closeDevice = () => Object.assign(session, { device: null, product: null, opened: null, listed: null, draft: newId() });

export function undo() {
  session.device = history.pop();
  lastField = null;
  changed({ rebuild: true });
}

export const question = () => ({
  device: toManifest(session.device), rules: hasMarkets() ? null : session.rules, strict: session.strict, product: session.product?.name ?? null,
});

export const placesOf = (origins) => origins.filter((each) => each.stands).map(({ path, place }) => ({ path, place }));

export const citingQuestion = () => ({ ...question(), origins: placesOf(originsOf(session.device)) });

if (folder) {
  // A duplicated tab starts with its original's draft, and the two must not write over one another.
  const inherited = session.draft;
  session.draft = newId();
  keep();
  dropDraft(inherited);
  addEventListener("pagehide", keep);
} else {
  onChangeElsewhere("device", () => {
    Object.assign(session, recall("device"));
    upToDate(session.device);
    announce(true);
  });
}
