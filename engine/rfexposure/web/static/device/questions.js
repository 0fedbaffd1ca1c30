// What stands between a device and its verdict. Each question stays in the manifest until a person answers it.

import { catalog } from "../catalog.js";
import { badge, byId, count, fill, h, option } from "../dom.js";
import { put } from "../manifest.js";
import { choicesOf, unitChoice } from "./fields.js";
import { groupsOf, settleAlternatives, settleGroups } from "./groups.js";
import { readAgain } from "./opening.js";
import { events, restructure, session } from "./session.js";
import { confirmation, readingOf, source } from "./source.js";
import { stated, unitOf } from "./units.js";
import { showSpot, spotOfDoubt, wrongSpots } from "./viewer.js";

// What is on show, so that an answer in the making survives the next assessment.
let drawn = null;
// Where the last step through the open figures ended.
let step = -1;

function form(label, controls, act, verb) {
  const onsubmit = (event) => {
    event.preventDefault();
    byId("questions-title").focus();
    act();
  };
  return h("form.row", { onsubmit, "aria-label": label }, controls, h("button", verb));
}

/** One click answers. The button is about to be drawn again, so the keyboard needs somewhere else to stand. */
function choices(label, offered) {
  const click = (act) => ({ detail }) => {
    // The second half of a double click must not answer the next question, which takes this one's place.
    if (detail > 1) return;
    byId("questions-title").focus();
    act();
  };
  return h("div.row", { role: "group", "aria-label": label }, offered.map(({ label: words, act }) => h("button", { disabled: !act, onclick: act && click(act) }, words)));
}

const readAs = ({ name, holds }) => () => readAgain({ map: { ...readingOf().map, [name]: holds } });

/** For one of a manifest's own questions or cautions. The note is the record that a person decided it. */
function settle({ kind, text, words }, answer) {
  restructure(({ manifest }) => {
    const open = manifest[kind]?.filter((each) => (each.text ?? each) !== text) ?? [];
    put(manifest, kind, open.length ? open : "");
    manifest.notes = [...manifest.notes ?? [], `Settled by hand (${answer}): ${words}`];
  });
}

const item = (mark, words, answer, attributes = {}) => h("li", attributes, mark, h("div", h("p", words), answer));

function storedQuestion(asked) {
  const spare = !asked.stops && h("span.hint", ` The device stays clear with ${asked.margin} more, so this does not stop it.`);
  const offered = asked.choices.map(({ label, holds }) => (holds === "ignore" ? { label, act: () => settle(asked, "left out") } : { label: `${label} (type it in the grid)` }));
  return item(asked.stops ? badge("question") : badge("caution", { tone: "quiet" }), [asked.words, spare],
    choices(asked.words, [...offered, { label: "I have allowed for it in the grid", act: () => settle(asked, "the inputs allow for it") }]));
}

/** "It changes nothing" is tied to the code of the reading that was on show, so any change of an input asks again. */
function openFigure(asked, code) {
  const doubt = readingOf().doubts[asked.number], isSame = (each) => ["place", "text", "question"].every((key) => each[key] === doubt[key]);
  const dismiss = () => restructure(({ manifest }) => manifest.reading.doubts?.filter(isSame).forEach((each) => { each.settled = confirmation(code); }));
  const offered = asked.is_about_groups
    ? [{ label: "Yes, all together", act: () => settleGroups(true) }, { label: "No, only as grouped below", act: () => settleGroups(false) }]
    : [
      ...asked.choices.map((each) => ({ label: each.holds === "ignore" ? each.label : `Read it as: ${each.label}`, act: source.opened && readAs(each) })),
      { label: asked.is_unchecked ? "I have compared them with the pages" : "It changes nothing", act: dismiss },
    ];
  const spot = spotOfDoubt(asked.number), again = doubt.settled && h("span.hint", " It was settled before the inputs were last changed.");
  return item(badge("open"), [h("strong", asked.question), again, h("span.hint.quoted", `At ${asked.place}`, asked.quoted && [": ", h("q", asked.quoted)])],
    choices(asked.question, offered), { tabindex: -1, "data-spot": spot !== null && String(spot), onfocusin: () => showSpot(spot) });
}

/** The answer goes on All transmitters, where it holds for exactly the rows that state none. */
function missingInput({ name, modes }) {
  const input = catalog.inputs.find((each) => each.name === name), options = choicesOf(input);
  const attributes = { required: true, "aria-label": `${input.label} where it is missing` };
  const value = options
    ? h("select", attributes, option("", "Choose…"), options.map((each) => option(each)))
    : h("input", { ...attributes, size: 12, autocomplete: "off", list: name === "frequency" && "bands" });
  const unit = unitOf(session.device, input) && unitChoice(input);
  const use = () => restructure(({ manifest }) => put(manifest.device, name, stated(input, value.value, unit?.value)));
  return item(badge("missing"), `${input.label} is not given for ${count(modes, "mode")}.`, form(input.label, [value, unit], use, "Use it"));
}

function openAlternatives({ manifest, alternatives }) {
  const isInOneGroup = (set) => groupsOf(session.device).some((group) => set.filter((each) => group.includes(each)).length > 1);
  return (alternatives ?? []).map((set, number) => {
    const words = `Do ${set.map((each) => manifest.transmitter[each].id).join(" and ")} transmit at the same time? The verdict rests on it.`;
    return isInOneGroup(set) && item(badge("question"), words, choices(words, [
      { label: "Yes, at the same time", act: () => settleAlternatives(number, true) },
      { label: "No, they are modes of one radio", act: () => settleAlternatives(number, false) },
    ]));
  });
}

export function showQuestions({ questions, code, missing, rests_on_alternatives: restsOnAlternatives }) {
  const { device } = session;
  // A device that is being typed lacks everything at first. Its cards say what.
  const asked = missing.filter(({ name }) => (device.reading || session.product) && !source.opened?.refused && !(name in device.manifest.device));
  const state = JSON.stringify([questions, questions.length && code, asked, restsOnAlternatives && device.alternatives, device.manifest.transmitter.map((each) => each.id), Boolean(source.checked)]);
  if (state === drawn) return;
  drawn = state;
  const items = [...questions.map((each) => (each.kind === "doubts" ? openFigure(each, code) : storedQuestion(each))), ...(restsOnAlternatives ? openAlternatives(device) : []), ...asked.map(missingInput)].filter(Boolean);
  if (!items.length && byId("asking").contains(document.activeElement)) byId("modes-title").focus();
  byId("asking").hidden = !items.length;
  byId("questions-title").textContent = count(items.length, "open question");
  fill(byId("questions"), items);
  step = -1;
  if (document.activeElement === byId("questions-title") && items[0]?.matches("[tabindex]")) stepOn(1);
}

/** Another device's questions must not be answered for this one. */
export function clearQuestions() {
  drawn = null;
  fill(byId("questions"));
}

/** The open questions come first, and then the printed results that the inputs do not give. */
function stepOn(by) {
  const stops = [...byId("asking").hidden ? [] : byId("questions").children, ...wrongSpots()];
  if (!stops.length) return;
  step = step < 0 && by < 0 ? stops.length - 1 : (step + by + stops.length) % stops.length;
  const stop = stops[step];
  if (typeof stop === "number") showSpot(stop);
  else (stop.matches("[tabindex]") ? stop : stop.querySelector("input, select, button")).focus();
}

byId("next-open").onclick = () => stepOn(1);
addEventListener("keydown", (event) => {
  if (event.key !== "F8" || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  stepOn(event.shiftKey ? -1 : 1);
});
events.addEventListener("figure", ({ detail }) => byId("questions").querySelector(`[data-spot="${detail}"]`)?.focus());
