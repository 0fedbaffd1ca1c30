// The groups of transmitters that run together.

import { catalog } from "../catalog.js";
import { byId, chip, fill, h } from "../dom.js";
import { put } from "../manifest.js";
import { outcomeCells } from "./grid.js";
import { labelOf } from "./rule-choice.js";
import { restructure, session } from "./session.js";

const everyone = (device) => device.manifest.transmitter.map((_, number) => number);

/** With no groups stated, all transmitters are taken to run together. */
export const groupsOf = (device) => device.groups ?? [everyone(device)];

const STATED_BY_HAND = "What transmits together was stated by hand, after the document was read.";

/** The notes of a lab's document say how its groups were found, which is then no longer the whole story. */
function regroup(change, isAboutAll = true) {
  restructure((device) => {
    device.groups = groupsOf(device);
    change(device);
    const { notes, reading } = device.manifest;
    const others = reading?.doubts?.filter((each) => !(each.trials?.length === 1 && each.trials[0].together === "radios"));
    // An answer about two transmitters settles no doubt that the document left about others.
    if (reading && (isAboutAll || others?.length === reading.doubts?.length)) Object.assign(reading, { groups_stated: true }, others && { doubts: others });
    if (reading || notes?.includes(catalog.groups_unsaid)) {
      put(device.manifest, "notes", [...new Set([...notes ?? [], STATED_BY_HAND])].filter((note) => note !== catalog.groups_unsaid));
    }
  });
}

export const settleGroups = (areTogether) => regroup((device) => { if (areTogether) device.groups = [everyone(device)]; });

/** Settle one set of transmitters that may be modes of one radio. If they are, each group takes one at a time. */
export function settleAlternatives(number, areTogether) {
  regroup((device) => {
    const [rivals] = device.alternatives.splice(number, 1);
    if (areTogether) return;
    device.groups = device.groups.flatMap((group) => {
      const present = group.filter((each) => rivals.includes(each));
      if (present.length < 2) return [group];
      return present.map((chosen) => group.filter((each) => each === chosen || !rivals.includes(each))).filter((each) => each.length > 1);
    });
  }, false);
}

function edit(change, focus) {
  regroup((device) => change(device.groups));
  (focus() ?? byId("add-group")).focus();
}

const box = (row, number) => () => byId("groups").tBodies[0].rows[row]?.querySelectorAll("input")[number];

export const addGroup = () => edit((groups) => groups.push(everyone(session.device)), box(groupsOf(session.device).length, 0));

function groupRow(group, row) {
  const toggle = (number) => (on) => edit((groups) => {
    groups[row] = everyone(session.device).filter((each) => (each === number ? on : group.includes(each)));
  }, box(row, number));
  const drop = () => edit((groups) => groups.splice(row, 1), box(row, 0));
  return h("tr",
    h("th", { scope: "row" }, `Group ${row + 1}`),
    h("td", h("div.row", session.device.manifest.transmitter.map(({ id }, number) => chip(id, group.includes(number), toggle(number))),
      group.length < 2 && h("span.hint", "A group needs two transmitters."))),
    h("td", h("button.link", { onclick: drop, "aria-label": `Remove group ${row + 1}` }, "Remove")),
    outcomeCells("td"));
}

export function drawGroups() {
  const groups = groupsOf(session.device);
  byId("together").hidden = session.device.manifest.transmitter.length < 2;
  fill(byId("groups"), groups.length
    ? [h("thead", h("tr", h("th", { scope: "col", colspan: 3 }, "Run together"), outcomeCells("th", labelOf))), h("tbody", groups.map(groupRow))]
    : h("tbody", h("tr", h("td.hint", "No groups: the transmitters never run together."))));
}
