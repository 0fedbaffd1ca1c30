// Several regulators' limits on one plot.

import { catalog } from "./catalog.js";
import { desk, keep } from "./desk.js";
import { badge, byId, chip, fill, h, option, problems, table } from "./dom.js";
import { plot, pointsOf, swatch } from "./plot.js";
import { ask, unlessRefused, whenIdle } from "./server.js";

let answer = null;

function give(name, text) {
  if (text.trim()) desk.given[name] = text.trim();
  else delete desk.given[name];
  keep();
  load();
}

function pick(megahertz) {
  byId("given-frequency").value = `${Number(megahertz.toPrecision(3))} MHz`;
  give("frequency", byId("given-frequency").value);
}

function draw() {
  const chosen = answer?.plots.find((each) => each.title === desk.quantity) ?? answer?.plots[0];
  if (!answer) return;
  fill(byId("quantity"), answer.plots.map((each) => option(each.title))).value = chosen?.title;
  for (const label of byId("circumstances").querySelectorAll("[data-choice]")) {
    label.hidden = !answer.choices.includes(label.dataset.choice) && !desk.given[label.dataset.choice];
  }
  if (!chosen) return void fill(byId("plot"), h("p.hint", "Tick at least one rule set."));
  const curves = chosen.curves.filter((curve) => pointsOf(curve).length), absent = chosen.curves.filter((curve) => !curves.includes(curve));
  const why = (curve) => `${curve.rule_set} ${curve.label} (${curve.needs.length ? `needs: ${curve.needs.join(", ")}` : "does not apply"})`;
  fill(byId("plot"),
    curves.length > 0 && [
      plot({ ...chosen, curves }, { width: byId("plot").clientWidth - 28, marked: answer.megahertz, onpick: pick }),
      table(["Rule set", "Check", answer.at ? `At ${answer.at}` : "Select a frequency", "Clause"], curves.map((curve, number) => [
        [swatch(number), curve.rule_set], [curve.label, curve.unverified && [" ", badge("unverified")]], answer.at && curve.at, curve.cite,
      ])),
    ],
    absent.length > 0 && h("p.body.hint", `Not drawn: ${absent.map(why).join("; ")}.`));
}

const load = whenIdle((current) => unlessRefused(async () => {
  const fresh = await ask("/page/curves", { rules: desk.plotted, given: desk.given });
  if (!current()) return;
  answer = fresh;
  draw();
}, (diagnostics) => {
  answer = null;
  if (current()) fill(byId("plot"), problems(diagnostics, (each) => (each.line ? null : h("strong", "Input"))));
}), 120);

function build() {
  const toggle = (name) => (on) => {
    keep({ plotted: on ? [...desk.plotted, name] : desk.plotted.filter((each) => each !== name) });
    load();
  };
  const typed = (name, label, placeholder) => h("label", label,
    h("input", { id: `given-${name}`, placeholder, value: desk.given[name] ?? "", autocomplete: "off", oninput: (e) => give(name, e.target.value) }));
  const onchange = (event) => {
    keep({ quantity: event.target.value });
    draw();
  };
  byId("plotted").append(...catalog.rule_sets.map(({ name, title }) => chip(name, desk.plotted.includes(name), toggle(name), title)));
  fill(byId("circumstances"),
    h("label", "Show", h("select", { id: "quantity", onchange })),
    catalog.inputs.filter((input) => input.choices).map(({ name, label, choices, default: usual }) =>
      h("label", { "data-choice": name, hidden: true }, label,
        h("select", { value: desk.given[name] ?? usual, onchange: (e) => give(name, e.target.value) }, !usual && option(""), choices.map((each) => option(each))))),
    typed("distance", "Distance", "any"),
    typed("frequency", "Read off at", "frequency"));
  addEventListener("resize", () => !byId("curves-view").hidden && draw());
}

export function showCurves() {
  if (!byId("quantity")) build();
  load();
}
