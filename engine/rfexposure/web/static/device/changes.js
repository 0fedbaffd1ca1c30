// Differences between two manifests, in words.

import { catalog } from "../catalog.js";
import { h } from "../dom.js";
import { inFull } from "./units.js";

const MOST_LISTED = 12;
const LABELS = {
  name: "Name", id: "Name", policy: "Tolerance policy", transmitter: "Transmitters", mode: "Modes", antenna: "Antennas", claim: "Printed results",
  simultaneous: "Groups", maybe_alternatives: "Possible alternatives", questions: "Open questions", cautions: "Cautions", notes: "Notes", reading: "Doubts about the document",
};

function inWords(key, value) {
  if (value === undefined) return "none";
  if (["transmitter", "mode", "antenna"].includes(key)) return value.map((row) => row.id ?? row.name ?? "unnamed").join(", ");
  if (["simultaneous", "maybe_alternatives"].includes(key)) return value.map((set) => set.join(" + ")).join("; ") || "none";
  if (key === "reading") return String(value.doubts?.length ?? 0);
  return ["claim", "questions", "cautions", "notes"].includes(key) ? String(value.length) : inFull(value);
}

export function describe({ trail, key, before, after }) {
  const label = LABELS[key] ?? catalog.inputs.find((input) => input.name === key)?.label ?? key;
  return `${[label, [...new Set(trail)].join(" ")].filter(Boolean).join(", ")}: ${inWords(key, before)} → ${inWords(key, after)}`;
}

export function changeList(changes) {
  const more = changes.length - MOST_LISTED;
  if (!changes.length) return h("p.hint", "No value differs; only comments or layout.");
  return h("ul.changes", changes.slice(0, MOST_LISTED).map((each) => h("li", describe(each))), more > 0 && h("li", `and ${more} more`));
}
