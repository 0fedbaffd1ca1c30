// The record of a folder: issuing exhibits, how an issued one stands, and the history of its files.

import { badge, fill, h, joined, option, problems, saveFile } from "./dom.js";
import { folder, keepName } from "./navigation.js";
import { ask, request, unlessRefused, userName } from "./server.js";

export const FORMATS = { pdf: "PDF", docx: "Word", xlsx: "Excel", html: "HTML", md: "Markdown" };
const ACTIONS = {
  created: "added", saved: "changed", restored: "restored an earlier version of", removed: "removed", issued: "issued",
  outside: "Edited with another tool:", vanished: "Removed or renamed with another tool:", unreadable: "An entry cannot be read for",
};

const when = (moment) => new Date(moment).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
const lines = (texts, selector = "ul") => texts?.length > 0 && h(selector, texts.map((text) => h("li", text)));

/** A dialog that is gone once it is closed. */
function openDialog(title, content, ...buttons) {
  const body = h("div.body", content);
  const dialog = h("dialog.record", { "aria-label": title, onclose: () => dialog.remove() },
    h("header", h("h2", title)), body, h("footer", buttons, h("button", { onclick: () => dialog.close() }, "Close")));
  document.body.append(dialog);
  dialog.showModal();
  return { dialog, body };
}

function fileLink({ file }) {
  const onclick = ({ target }) => unlessRefused(async () => {
    saveFile(file.split("/").pop(), await (await request(`/page/document?${new URLSearchParams({ name: file })}`)).blob());
  }, (faults) => target.after(problems(faults)));
  return h("button.link", { onclick, title: file }, `Download ${file.split("/").pop()}`);
}

export const stateBadge = ({ state }) => badge(state === "current" ? "current" : state ? "out of date" : "not known", { tone: state === "current" ? "good" : state ? "bad" : "open" });

function exhibitItem(exhibit) {
  const { reference, device, rule_set: rules, by, at, summary, changes, later, product } = exhibit;
  if (!at) {
    return h("li", h("p", stateBadge({}), " ", h("strong", `Exhibit ${reference}`)),
      h("p", "It was made with rfexposure, but not issued from this folder, so nothing shows that it is current."));
  }
  return h("li",
    h("p", summary && [stateBadge(exhibit), " "], h("strong", `${device}, ${rules}`)),
    h("p.hint", joined(`Reference ${reference}`, `issued ${when(at)} by ${by}`)),
    exhibit.state !== "current" && h("p", summary), lines(changes),
    later && h("p", `A later exhibit, ${later.reference}, was issued ${when(later.at)}.`),
    h("p.row", fileLink(exhibit), product && h("a", { href: `/device?${new URLSearchParams({ product })}` }, "Open the product")));
}

const exhibitList = (exhibits) => h("ul.events", exhibits.map(exhibitItem));

export const showIssued = (exhibit) => openDialog("Issued exhibit", exhibitList([exhibit]));

/** If a file is one of our exhibits, show how it stands and answer true. `content` is { name, base64 }. */
export async function showIfExhibit(content, readAnyway) {
  const exhibits = folder ? await ask("/page/recognise", { name: content.name, base64: content.base64 }) : [];
  if (!exhibits.length) return false;
  const read = () => {
    dialog.close();
    readAnyway();
  };
  const { dialog } = openDialog(content.name, exhibitList(exhibits), readAnyway && h("button", { onclick: read }, "Read its figures as a new device"));
  return true;
}

/** Each of `results` is { rule_set, verdict, issued }. One that is clear and has no current exhibit starts ticked. */
export function openIssue({ name, version, title, lab = "" }, results, onIssued = () => {}) {
  const boxes = results.map(({ rule_set: value, verdict, issued }) =>
    h("input", { type: "checkbox", value, checked: ["exempt", "pass"].includes(verdict) && issued?.state !== "current" }));
  const format = h("select", Object.entries(FORMATS).map(([ending, label]) => option(ending, label)));
  const signer = !userName() && h("input", { maxlength: 100, autocomplete: "name" });
  const outcome = h("div", { role: "status" });
  const issue = async () => {
    const rules = boxes.filter((box) => box.checked).map((box) => box.value);
    if (signer && !signer.value.trim()) return fill(outcome, "Give your name first.");
    if (!rules.length) return fill(outcome, "Tick at least one rule set.");
    if (signer) keepName(signer.value);
    button.disabled = true;
    fill(outcome, "Issuing…");
    await unlessRefused(async () => {
      const { issued, warnings } = await ask("/page/issue", { name, version, rules, format: format.value, lab });
      button.hidden = true;
      fill(body, h("p", { role: "status" }, "Issued, and kept in the folder under issued/."), exhibitList(issued), warnings.length > 0 && problems(warnings));
      onIssued();
    }, (faults) => fill(outcome, problems(faults)));
    button.disabled = false;
  };
  const button = h("button.primary", { onclick: issue }, "Issue");
  const { body } = openDialog(`Issue the exhibits of ${title}`, [
    h("p.hint", "Each is kept for good with its result, your name and the date. The Products page then says whether it is still current."),
    results.map(({ rule_set: rules, verdict, issued }, n) =>
      h("label.row", boxes[n], rules, badge(verdict), issued && h("span.hint", `Last issued ${when(issued.at)}. ${issued.summary}`))),
    h("div.choices", h("label", "Format", format), signer && h("label", "Your name", signer)),
    outcome,
  ], button);
}

function historyItem(entry, restore) {
  const { action, by, at, file, changes, verdicts, key } = entry;
  const subject = action === "issued" ? `exhibit ${entry.reference} of ${entry.device}, under ${entry.rule_set}` : file;
  return h("li",
    h("p", by && [h("strong", by), " "], `${ACTIONS[action]} ${subject} `, action !== "unreadable" && h("span.hint", when(at))),
    lines(changes), lines(verdicts?.map((text) => `Verdict of ${text}`), "ul.verdicts"),
    action === "issued" && fileLink(entry),
    key && h("button.link", { onclick: () => restore(file, key) }, "Restore this version"),
    entry.take_back && h("button.link", { onclick: () => restore(file, null) }, "Go back to the rules without this file"));
}

/** Of one product and the rules, or with no name of the whole folder. */
export function openHistory(name, onRestored = () => {}) {
  const { body } = openDialog(name ? `History of ${name}` : "History of the folder", "Reading…");
  const draw = (faults) => unlessRefused(async () => {
    const entries = await ask(`/page/history?${new URLSearchParams(name ? { name } : {})}`);
    fill(body, faults && problems(faults), entries.length ? h("ul.events", entries.map((each) => historyItem(each, restore))) : "Nothing has been saved or issued here yet.");
  }, (found) => fill(body, problems(found)));
  const restore = async (file, key) => {
    fill(body, "Restoring…");
    await draw(await unlessRefused(() => ask("/page/restore-version", { file, key }).then(() => null), (faults) => faults));
    onRestored();
  };
  draw();
}
