// What is entered in the form, for each rule set. It outlasts a reload, and each tab has its own.

const KEY = "rfexposure.edits";
const blank = () => ({ figures: {}, splits: [], cite: "", reason: "", evidence: null, start: "", edition: "", title: "", author: "", accepted: [], stated: {}, confirmed: {} });

function recalled() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY)) ?? {};
  } catch {
    return {};
  }
}

const all = recalled();

export const editsOf = (rules) => (all[rules] ??= blank());

export function keepEdits() {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(all));
  } catch {
    // They are still on the page.
  }
}

export function clearEdits(rules) {
  delete all[rules];
  keepEdits();
}
