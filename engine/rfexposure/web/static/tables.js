// A rule set as `rfx rules show` gives it: its tables, figures and checks, each with its citation and evidence.

import { catalog } from "./catalog.js";
import { chosenRuleSet, desk, keep } from "./desk.js";
import { badge, byId, fill, h, problems, table } from "./dom.js";
import { unlessRefused, whenIdle } from "./server.js";

const EVIDENCE = {
  primary: "Read in the regulator's own text",
  secondary: "Read in someone else's text",
  derived: "Physics or a cautious convention, not a regulator's figure",
  unverified: "Read in neither; confirm it before signing",
};

const evidence = (mark) => mark && h("span", { title: EVIDENCE[mark] }, badge(mark));

function printed({ title, cite, evidence: mark, across, headings, rows, notes }) {
  const cell = (each) => [each.text, each.evidence && each.evidence !== mark && [" ", evidence(each.evidence)]];
  return h("section.panel.printed",
    h("header", h("h3", title), h("p.hint", cite), evidence(mark)),
    across && h("p.hint.across", across),
    table(headings, rows.map((row) => row.map(cell))),
    notes.length > 0 && h("p.body.hint", notes.join(" ")));
}

function section({ title, tables, entries, lacking }) {
  const row = (each) => [each.title, h("div.lines", each.lines.join("\n")), each.cite, evidence(each.evidence)];
  return [
    h("h2.part", title),
    lacking.length > 0 && h("ul", lacking.map((label) => h("li", label))),
    tables.map(printed),
    entries.length > 0 && h("section.panel", table(["Entry", "What it says", "Clause", "Evidence"], entries.map(row))),
  ];
}

function content({ summary, scope, sections }) {
  const { name, title, authority, in_force_from: from, in_force_until: until, file, revision, sha256 } = summary;
  const facts = {
    Authority: authority,
    "In force": [from && `from ${from}`, until && `until ${until}`].filter(Boolean).join(" "),
    Scope: scope,
    File: `${file}, revision ${revision}, SHA-256 ${sha256.slice(0, 12)}`,
  };
  return [
    h("h2", `${name}: ${title}`),
    h("dl", Object.entries(facts).map(([label, text]) => text && [h("dt", label), h("dd", text)])),
    sections.map(section),
  ];
}

const load = whenIdle(async (current) => {
  const shown = await unlessRefused(async () => content(await chosenRuleSet()), problems);
  if (current()) fill(byId("rule-set"), shown);
}, 0);

export function showTables() {
  const choose = (name) => () => {
    keep({ chosen: name });
    showTables();
    byId("rule-list").querySelector("[aria-current]").focus();
    scrollTo(0, 0);
  };
  fill(byId("rule-list"), catalog.rule_sets.map(({ name, title }) =>
    h("button", { title, "aria-current": name === desk.chosen && "true", onclick: choose(name) }, name, h("span.hint", title))));
  load();
}
