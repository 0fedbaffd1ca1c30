// The state of the Device page, kept across reloads, with its undo history.

import { toManifest } from "./manifest.js";
import { onChangeElsewhere, recall, remember } from "./store.js";

const UNDO_STEPS = 100;
const history = [];
let lastField = null;

/** `rules` is null until the user chooses. */
export const session = { device: null, rules: null, strict: false, target: "distance", lab: "", ...recall("device") };

/** Fires "edit" after any change, and first "rebuild" if rows or columns may have changed. */
export const events = new EventTarget();

export const canUndo = () => history.length > 0;

export function changed({ rebuild = false } = {}) {
  remember("device", session);
  announce(rebuild);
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

export const openDevice = (device) => restructure(() => { session.device = device; });

export function undo() {
  session.device = history.pop();
  lastField = null;
  changed({ rebuild: true });
}

export const question = () => ({ device: toManifest(session.device), rules: session.rules, strict: session.strict });

onChangeElsewhere("device", () => {
  Object.assign(session, recall("device"));
  announce(true);
});
