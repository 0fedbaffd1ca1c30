// The products whose verdict or margin a draft moves, shown as the server works through them.

import { badge, count, fill, h, problems, table } from "./dom.js";
import { toManifest } from "./manifest.js";
import { folder } from "./navigation.js";
import { askInParts, Refusal, refusal, unlessRefused, whenIdle } from "./server.js";
import { recall } from "./store.js";

const LISTED = 50;
const TITLE = folder ? "Products" : "The open device";
const byRank = (a, b) => a.rank.map((each, n) => each - b.rank[n]).find(Boolean) ?? 0;
const link = ({ file, name }) => h("a", { href: file ? `/device?product=${encodeURIComponent(file)}` : "/device", title: file }, name || "The open device");

/** A product that loses its exemption still passes, but its owner has work to do. */
export function verdictChange(old, now, sign = " → ") {
  const mustFile = old === "exempt" && now === "pass";
  return [h("span.flip", badge(old), sign, badge(now, mustFile ? { tone: "open" } : {})), mustFile && h("span.hint", "an evaluation must now be filed")];
}

function row(each) {
  const { margin } = each;
  return [
    [link(each), each.rows?.map((text) => h("span.hint", text))],
    each.old === each.new ? [badge(each.new), each.exemptions.length > 0 && h("span.hint", { title: each.exemptions.join(", ") }, "its threshold stays")]
      : verdictChange(each.old, each.new),
    margin && [h("span.margin", `${margin.old} → `, h("strong", margin.new)), h("span.hint", { title: margin.row }, margin.test)],
  ];
}

function tally(products) {
  const of = (test) => products.filter(test).length, margin = (grows) => of((each) => each.kind === "margin" && Boolean(each.margin?.grows) === grows);
  return [
    [of((each) => each.kind === "lost" && each.new === "fail"), "now failing", "bad"],
    [of((each) => each.kind === "lost" && each.new !== "fail"), "now in question", "open"],
    [of((each) => each.kind === "cleared"), "newly cleared", "bad"],
    [of((each) => each.kind === "evaluated"), "no longer exempt", "open"],
    [of((each) => each.kind === "verdict"), "with another verdict", "open"],
    [margin(false), "with less margin", "quiet"],
    [margin(true), "with more margin", "open"],
    [of((each) => each.fault), "not assessed", "open"],
  ].filter(([number]) => number).map(([number, words, tone]) => h(`span.badge.${tone}`, `${number} ${words}`));
}

function unmoved(products) {
  const still = products.filter((each) => !each.kind && !each.fault), exempt = products.filter((each) => each.exemptions?.length);
  const names = [...new Set(exempt.flatMap((each) => each.exemptions))].join("; ");
  const about = (each) => h("li", link(each), `: ${each.new}`, each.exemptions.length > 0 && ` (${each.exemptions.join(", ")})`);
  const list = h("ul"), ontoggle = () => fill(list, still.map(about));
  return still.length + exempt.length > 0 && h("div.body.unmoved",
    still.length > 0 && h("details", { ontoggle }, h("summary", `${count(still.length, "product")} not affected`), list),
    exempt.length > 0 && h("p.hint", `${count(exempt.length, "product")} ${exempt.length === 1 ? "stays" : "stay"} exempt as before (${names}). `,
      "An exemption has a threshold of its own, which does not follow a limit. If the notice moves that too, change it under Exemptions."));
}

function content(state, showAll) {
  const { products, total, withheld, last } = state, moved = products.filter((each) => each.kind).sort(byRank);
  const listed = state.all ? moved : moved.slice(0, LISTED), faulty = products.filter((each) => each.fault);
  if (!total) {
    return [h("header", h("h2", TITLE)), h("p.body.hint", folder ? "The folder has no products yet."
      : ["Open a device on the ", h("a", { href: "/" }, "Device page"), " to see what the change does to it; or start rfx serve FOLDER to see all your products."])];
  }
  return [
    h("header", h("h2", TITLE), tally(products), last && !moved.length && h("span.hint", "No verdict or margin moves."),
      !last && h("span.hint", h("progress", { max: total, value: products.length }), ` ${products.length} of ${total} so far`)),
    withheld.length > 0 && h("p.body.remark.bad", `Nothing is cleared under this draft. ${withheld[0]}`),
    listed.length > 0 && table(["Product", "Verdict", "Margin"], listed.map(row)),
    moved.length > listed.length && h("p.body", h("button.link", { onclick: showAll }, `Show all ${moved.length}`)),
    faulty.length > 0 && h("div.body.unmoved", faulty.slice(0, LISTED).map((each) => h("p.hint", link(each), ` is not assessed: ${each.fault}`))),
    last && unmoved(products),
  ];
}

/** `show(draft)` tries a draft unless it is the one shown. `hold(words)` takes the answer away at once. */
export function productsPanel(box) {
  let draft = null;
  const say = (...said) => fill(box, h("header", h("h2", TITLE)), said);
  const run = whenIdle((current, signal) => draft && unlessRefused(async () => {
    const { device, strict = false } = folder ? {} : recall("device"), state = { products: [] };
    const draw = () => fill(box, content(state, () => draw(state.all = true)));
    for await (const part of askInParts("/page/change/products", { ...draft, device: device ? toManifest(device) : null, strict }, { signal })) {
      if (!current()) return;
      if (part.diagnostics) throw new Refusal(part.diagnostics);
      Object.assign(state, part, { products: [...state.products, ...part.products] });
      draw();
    }
    if (!state.last) throw refusal("The list of products was cut short.", "The terminal that runs rfx serve says more.");
    box.ariaBusy = null;
  }, (diagnostics) => {
    if (!current()) return;
    draft = box.ariaBusy = null;
    say(problems(diagnostics));
  }), 0);
  const start = (next, words, busy) => {
    draft = next;
    box.ariaBusy = busy ? "true" : null;
    say(h("p.body.hint", words));
    run();
  };
  return {
    hold: (words) => start(null, words ?? "Working…", !words),
    show: (next) => JSON.stringify(next) === JSON.stringify(draft) || start(next, "Working…", true),
  };
}
