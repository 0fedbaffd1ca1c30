// The audit of the results that a lab printed, against the grid as it stands.

import { badge, byId, fill, h, joined, problems } from "../dom.js";
import { ask, unlessRefused, whenIdle } from "../server.js";
import { labelOf } from "./rule-choice.js";
import { question, session } from "./session.js";
import { source } from "./source.js";
import { markClaims, showSpot } from "./viewer.js";

const AGREEMENT = { true: ["agrees", "good"], false: ["wrong", "bad"], null: ["unchecked", "open"] };
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function claimItem({ number, subject, rules, check, agrees, figures, explanation }) {
  const [word, tone] = AGREEMENT[agrees];
  const spot = [...figures.filter((each) => !each.agrees), ...figures].map((each) => source.checked?.claims[number]?.[each.text]).find((each) => each !== undefined);
  return h("li", h("div.row", badge(word, { tone }), h("strong", subject), h("span.hint", joined(check, labelOf(rules))),
    spot !== undefined && h("button.link", { onclick: () => showSpot(spot) }, "Show")),
  agrees !== false && figures.map((each) => h("div", `${capital(each.name)}: printed ${each.printed}, recomputed ${each.recomputed || "nothing"}`)),
  explanation && h("p", explanation));
}

function showAudit({ agrees, wrong, summary, claims }) {
  const right = claims.filter((each) => each.agrees), [word, tone] = AGREEMENT[agrees];
  fill(byId("audit-mark"), badge(wrong ? `${wrong} wrong` : word, { tone }), " ", summary);
  fill(byId("audit-body"), h("ul.entries", claims.filter((each) => !each.agrees).map(claimItem)),
    right.length > 0 && h("details", h("summary", `${right.length} that ${right.length === 1 ? "agrees" : "agree"}`), h("ul.entries", right.map(claimItem))));
  markClaims(claims);
}

function showNoAudit(diagnostics) {
  fill(byId("audit-mark"), badge("unchecked"));
  fill(byId("audit-body"), problems(diagnostics.slice(0, 3), () => "Not audited"));
  markClaims([]);
}

export const auditSoon = whenIdle((current, signal) => {
  byId("audit").hidden = !session.device?.manifest.claim?.length;
  if (byId("audit").hidden) return markClaims([]);
  return unlessRefused(async () => {
    const view = await ask("/page/audit", question(), { signal });
    if (current()) showAudit(view);
  }, (diagnostics) => current() && showNoAudit(diagnostics));
}, 200);

/** Another device's findings must not stand under this one's name. */
export function clearAudit() {
  byId("audit").hidden = true;
  markClaims([]);
}
