// The drawer that shows how one mode's or one group's verdict came about.

import { badge, byId, fill, h, joined, problems } from "./dom.js";
import { ask, unlessRefused } from "./server.js";
import { question } from "./session.js";
import { stepTree } from "./trace.js";

let newest = null;

function test(each, number) {
  const expand = (event) => event.target.closest(".test").querySelectorAll("details").forEach((step) => { step.open = true; });
  return h("details.test", { open: number === 0 },
    h("summary", badge(each.status), h("strong", each.label), h("span.hint", joined(each.kind, each.figures, each.share, each.frequency))),
    h("div.body",
      each.reason && h("p", `${each.reason[0].toUpperCase()}${each.reason.slice(1)}.`),
      stepTree(each.trace),
      h("p", h("button.link", { onclick: expand }, "Show every step"))));
}

export async function showDerivation(cell) {
  newest = cell;
  const body = byId("derivation-body");
  byId("derivation-title").textContent = `${cell.subject} under ${cell.rule_set}`;
  fill(byId("derivation-subject"), badge(cell.verdict), joined(cell.meaning, cell.needs));
  fill(body, h("p.hint", "Working…"));
  byId("derivation").showModal();
  const content = await unlessRefused(async () => {
    const { tests } = await ask("/page/derivation", { ...question(), rules: [cell.rule_set], mode: cell.mode, group: cell.group });
    return tests.length ? tests.map(test) : h("p", "This rule set has no sum for transmitters that run together.");
  }, problems);
  if (newest === cell) fill(body, content);
}

byId("derivation").addEventListener("click", (event) => event.target === event.currentTarget && event.offsetX < 0 && event.target.close());
