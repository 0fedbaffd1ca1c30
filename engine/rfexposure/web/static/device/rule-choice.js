// The rule sets that the device is held against.

import { catalog } from "../catalog.js";
import { byId, fill, h } from "../dom.js";
import { folder } from "../navigation.js";
import { changed, hasMarkets, session, shownRules } from "./session.js";

const MOST_NAMED = 4;

export const labelOf = (name) => catalog.rule_sets.find((each) => each.name === name)?.label ?? name;

export function drawRuleChoice() {
  const rules = shownRules(), more = rules.length - MOST_NAMED;
  const names = rules.slice(0, MOST_NAMED).map(labelOf);
  byId("rules-button").textContent = [...names, ...(more > 0 ? [`${more} more`] : [])].join(" · ") || "None chosen";
  for (const box of byId("rule-sets").querySelectorAll("input")) Object.assign(box, { checked: rules.includes(box.value), disabled: hasMarkets() });
  byId("by-market").textContent = hasMarkets() ? "The product's markets choose these. Change them…" : "Keep the choice with the product, as its markets…";
}

export function startRuleChoice(goToMarkets) {
  const known = catalog.rule_sets.map((each) => each.name);
  const usual = folder?.rules.length ? folder.rules : catalog.default_rules;
  if (folder && !session.hasOwnRules) session.rules = null;
  session.rules = (session.rules ?? usual).filter((name) => known.includes(name));
  const onchange = ({ target: { checked, value } }) => {
    session.rules = checked ? [...session.rules, value] : session.rules.filter((each) => each !== value);
    session.hasOwnRules = true;
    changed({ rebuild: true });
  };
  const list = byId("rule-sets"), sorted = catalog.rule_sets.toSorted((a, b) => a.label.localeCompare(b.label));
  fill(list, sorted.map(({ name, label, title }) =>
    h("label", { title: name }, h("input", { type: "checkbox", value: name, "aria-label": label, onchange }), h("span", label, h("span.hint", title)))),
  h("button.link", { id: "by-market", hidden: !catalog.markets.length, onclick: goToMarkets }));
  list.addEventListener("beforetoggle", () => {
    const box = byId("rules-button").getBoundingClientRect();
    Object.assign(list.style, { left: `${Math.max(8, Math.min(box.left, innerWidth - 780))}px`, top: `${box.bottom + 4}px` });
  });
  list.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget && relatedTarget !== byId("rules-button") && !list.contains(relatedTarget)) list.hidePopover();
  });
}
