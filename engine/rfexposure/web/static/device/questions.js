// What stands between a device and its verdict. Each question stays in the manifest until a person answers it.

import { catalog } from "../catalog.js";
import { badge, byId, count, fill, h, option } from "../dom.js";
import { put } from "../manifest.js";
import { choicesOf, unitChoice } from "./fields.js";
import { groupsOf, settleAlternatives } from "./groups.js";
import { readAgain } from "./opening.js";
import { restructure, session } from "./session.js";
import { stated, unitOf } from "./units.js";

// What is on show, so that an answer in the making survives the next assessment.
let drawn = null;

/** Choosing is not yet answering, since the arrow keys pass through every choice. */
function form(label, controls, act, verb = "Answer") {
  const onsubmit = (event) => {
    event.preventDefault();
    byId("questions-title").focus();
    act();
  };
  return h("form.row", { onsubmit, "aria-label": label }, controls, h("button", verb));
}

function choiceForm(label, choices) {
  const select = h("select", { required: true, "aria-label": "Answer" }, option("", "Choose…"),
    choices.map((choice, number) => h("option", { value: String(number), disabled: !choice.act }, choice.label)));
  return form(label, select, () => choices[select.value].act());
}

/** The note is the record that a person decided it. */
function settle({ kind, number, text, words }, answer) {
  restructure(({ manifest }) => {
    const owner = kind === "doubts" ? manifest.reading : manifest;
    const open = owner[kind]?.filter((each, n) => (kind === "doubts" ? n !== number : (each.text ?? each) !== text)) ?? [];
    put(owner, kind, open.length ? open : "");
    manifest.notes = [...manifest.notes ?? [], `Settled by hand (${answer}): ${words}`];
  });
}

/** A question or a note. Without its document, only an answer that takes nothing from it can be given. */
export function answerForm(asked) {
  const choices = asked.choices.map(({ label, name, holds }) => {
    if (session.device.reading) return { label, act: () => readAgain(({ map, sheet }) => ({ map: { ...map, [name]: holds }, sheet })) };
    if (holds === "ignore") return { label, act: () => settle(asked, "left out") };
    return { label: `${label} (type it in the grid)` };
  });
  if (asked.kind === "doubts") choices.push({ label: "No, it changes nothing", act: () => settle(asked, "it changes nothing") });
  if (asked.kind) choices.push({ label: "I have allowed for it in the grid", act: () => settle(asked, "the inputs allow for it") });
  return choiceForm(asked.words, choices);
}

const item = (mark, words, answer) => h("li", mark, h("div", h("p", words), answer));

function documentQuestion(asked) {
  const spare = !asked.stops && h("span.hint", ` The device stays clear with ${asked.margin} more, so this does not stop it.`);
  return item(asked.stops ? badge("question") : badge("caution", { tone: "quiet" }), [asked.words, spare], answerForm(asked));
}

/** The answer goes on All transmitters, where it holds for exactly the rows that state none. */
function missingInput({ name, modes }) {
  const input = catalog.inputs.find((each) => each.name === name), choices = choicesOf(input);
  const attributes = { required: true, "aria-label": `${input.label} where it is missing` };
  const value = choices
    ? h("select", attributes, option("", "Choose…"), choices.map((each) => option(each)))
    : h("input", { ...attributes, size: 12, autocomplete: "off", list: name === "frequency" && "bands" });
  const unit = unitOf(session.device, input) && unitChoice(input);
  const use = () => restructure(({ manifest }) => put(manifest.device, name, stated(input, value.value, unit?.value)));
  return item(badge("missing"), `${input.label} is not given for ${count(modes, "mode")}.`, form(input.label, [value, unit], use, "Use it"));
}

function openAlternatives({ manifest, alternatives }) {
  const isInOneGroup = (set) => groupsOf(session.device).some((group) => set.filter((each) => group.includes(each)).length > 1);
  return (alternatives ?? []).map((set, number) => {
    const words = `Do ${set.map((each) => manifest.transmitter[each].id).join(" and ")} transmit at the same time? The verdict rests on it.`;
    return isInOneGroup(set) && item(badge("question"), words, choiceForm(words, [
      { label: "Yes, at the same time", act: () => settleAlternatives(number, true) },
      { label: "No, they are modes of one radio", act: () => settleAlternatives(number, false) },
    ]));
  });
}

export function showQuestions({ questions, missing, rests_on_alternatives: restsOnAlternatives }) {
  const { device } = session;
  // A device that is being typed lacks everything at first. Its cards say what.
  const asked = missing.filter(({ name }) => (device.reading || session.product) && !(name in device.manifest.device));
  const state = JSON.stringify([questions, asked, restsOnAlternatives && device.alternatives, device.manifest.transmitter.map((each) => each.id), device.reading?.id]);
  if (state === drawn) return;
  drawn = state;
  const items = [...questions.map(documentQuestion), ...(restsOnAlternatives ? openAlternatives(device) : []), ...asked.map(missingInput)].filter(Boolean);
  if (!items.length && byId("asking").contains(document.activeElement)) byId("modes-title").focus();
  byId("asking").hidden = !items.length;
  byId("questions-title").textContent = count(items.length, "open question");
  fill(byId("questions"), items);
}

/** Another device's questions must not be answered for this one. */
export function clearQuestions() {
  drawn = null;
  fill(byId("questions"));
}
