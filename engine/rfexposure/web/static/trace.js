// A derivation as a tree that opens step by step.

import { badge, h, joined } from "./dom.js";

export function stepTree(step, openLevels = 3) {
  const stated = (step.children ?? []).filter((child) => child.result !== "not stated");
  const unstated = (step.children ?? []).filter((child) => child.result === "not stated").map((child) => child.name);
  const head = [
    step.label ? [step.label, " ", h("span.hint", step.name)] : step.name, step.kind === "condition" ? ": " : " = ",
    h("span.result", step.result), step.evidence === "unverified" && [" ", badge("unverified")],
  ];
  if (step.kind === "input" || step.repeated) {
    return h("div.step", head, " ", h("span.hint", step.kind === "input" ? step.detail && `(${step.detail})` : "(derived above)"));
  }
  const source = joined(step.cite, step.evidence && `evidence: ${step.evidence}`, step.source);
  return h("details.step", { open: openLevels > 0 },
    h("summary", head),
    h("div.working",
      step.detail && h("p", step.detail),
      [step.formula, step.substituted].filter(Boolean).map((text) => h("code", `= ${text}`)),
      source && h("p.hint", source),
      unstated.length > 0 && h("p.hint", `Not stated: ${unstated.join(", ")}`)),
    stated.map((child) => stepTree(child, child.kind === "condition" ? 0 : openLevels - 1)));
}
