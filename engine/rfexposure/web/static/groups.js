// The groups of transmitters that run together.

import { byId, chip, fill, h } from "./dom.js";
import { outcomeCells } from "./grid.js";
import { restructure, session } from "./session.js";

const everyone = (device) => device.manifest.transmitter.map((_, number) => number);

/** With no groups stated, all transmitters are taken to run together. */
export const groupsOf = (device) => device.groups ?? [everyone(device)];

function edit(change, focus) {
  restructure((device) => change((device.groups = groupsOf(device))));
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
    ? [h("thead", h("tr", h("th", { scope: "col", colspan: 3 }, "Run together"), outcomeCells("th", (name) => name))), h("tbody", groups.map(groupRow))]
    : h("tbody", h("tr", h("td.hint", "No groups: the transmitters never run together."))));
}
