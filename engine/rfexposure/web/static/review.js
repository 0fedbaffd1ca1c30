// What the server found in an edited rule file.

import { badge, count, h, problems, table } from "./dom.js";
import { verdictChange } from "./moved_products.js";
import { folder } from "./navigation.js";
import { stepTree } from "./trace.js";

const panel = (title, status, ...content) => h("section.panel", { "aria-label": title }, h("header", h("h2", title), status), content);
const good = (text) => badge(text, { tone: "good" });
const bad = (text) => badge(text, { tone: "bad" });
const quiet = (text) => badge(text, { tone: "quiet" });

/** A part of the review, or why it could not be made. */
const part = (title, view, draw) => (view?.diagnostics ? panel(title, bad("not run"), problems(view.diagnostics)) : panel(title, ...draw(view)));

export function lintPanel(diagnostics, lead, loads) {
  const status = diagnostics.length ? bad(count(diagnostics.length, "problem")) : good("no problems");
  return panel("Lint", status,
    diagnostics.length > 0 && h("div.scroll", problems(diagnostics, lead)),
    !loads && h("p.body.hint", "The file does not load, so nothing else is run."));
}

function examples({ count: total, failed, failures, inherited }) {
  const failure = (each) => h("details",
    h("summary", `${each.example}: ${each.name} is ${each.actual}, not ${each.expected}`),
    h("p.hint", each.source), each.trace && stepTree(each.trace, 1));
  return [
    failed ? bad(`${failed} of ${total} fail`) : total ? good(`all ${total} pass`) : quiet("it has none"),
    failed > 0 && h("div.body.scroll", failures.map(failure)),
    inherited && h("p.body.hint", `${inherited.changed} of the ${inherited.count} examples of ${inherited.rules} come out differently.`),
  ];
}

function changes({ same_meaning: same, limits, entries, lines }) {
  const line = (text) => h({ "+": "ins", "-": "del" }[text[0]] ?? "span", text);
  const entry = (each) => h("li", h("code", each.entry), ` ${each.change}`,
    each.change === "altered" && each.parts.map((p) => h("p.hint", `${p.part}: ${p.old ?? "nothing"} → ${p.new ?? "nothing"}`)));
  return [
    same ? quiet(lines.length || entries.length ? "same meaning" : "none") : badge("meaning changed"),
    entries.length > 0 && h("ul.body", limits.map((text) => h("li", text)), entries.map(entry)),
    lines.length > 0 && h("pre.lines.scroll", { tabindex: 0 }, lines.map(line)),
  ];
}

function effect(view) {
  if (!view) return [null, h("p.body.hint", "Open a device on the ", h("a", { href: "/" }, "Device page"), " to see what an edit does to it.")];
  const cell = (each) => [badge(each.verdict), " ", each.share];
  return [
    h("span.row", view.old === view.new ? [badge(view.old), h("span.hint", "as before")] : verdictChange(view.old, view.new, " becomes ")),
    view.withheld.length > 0 && h("p.remark.bad", `Nothing is cleared under this draft. ${view.withheld[0]}`),
    view.moved > 0 && table([view.device, "Before", "After"], view.rows.map(([was, now]) => [was.subject, cell(was), cell(now)])),
    view.moved > view.rows.length && h("p.body.hint", `And ${view.moved - view.rows.length} more rows.`),
    !view.moved && h("p.body.hint", `No verdict or deciding figure of ${view.device} changes.`),
  ];
}

export const reviewPanels = (view, lead) => [
  !folder && part("Effect on the open device", view.effect, effect),
  lintPanel(view.diagnostics, lead, true),
  part("Examples", view.examples, examples),
  part("Changes", view.changes, changes),
];
