// The Products page.

import { addToList, contentOf } from "../device/documents.js";
import { downloadExhibit, openBundle } from "./bundle.js";
import { alertOf, byId, count, fill, h, joined, openMenu, option, problems } from "../dom.js";
import { events, listing, reload, watch } from "./listing.js";
import { folder } from "../navigation.js";
import { FORMATS, openHistory, openIssue, showIfExhibit } from "../record.js";
import { ask, unlessRefused } from "../server.js";
import { cellsOf, GROUPS, sorted } from "./table.js";

// More rows are drawn as the end of the table comes near.
const ROWS_AT_ONCE = 60;
const FIRST_VIEW = { filter: "", show: "all", sort: "worst", reversed: "" };

// Kept in the address, so that coming back from a product finds the list as it was left.
const view = { ...FIRST_VIEW, ...Object.fromEntries(new URLSearchParams(location.search)) };
if (!Object.hasOwn(GROUPS, view.show)) view.show = "all";
let shown = [], most = ROWS_AT_ONCE;

const deviceAddress = (query) => `/device?${new URLSearchParams(query)}`;
const control = (key) => document.querySelector(`[data-key="${CSS.escape(key)}"]`);

function look(changes) {
  Object.assign(view, changes);
  const query = new URLSearchParams(Object.entries(view).filter(([name, value]) => value !== FIRST_VIEW[name]));
  history.replaceState(null, "", query.size ? `?${query}` : location.pathname);
  most = ROWS_AT_ONCE;
  draw();
}

function toast(text, action) {
  fill(byId("toast"), text && [text, action, h("button", { onclick: () => toast() }, "Dismiss")]);
}

/** Changes the folder, and shows it as it then is, whether or not the change was refused. */
async function change(address, body) {
  alertOf(null);
  const answer = await unlessRefused(() => ask(address, body), alertOf);
  await reload();
  return answer;
}

function goTo(name) {
  if (!shown.some((each) => each.name === name)) look({ filter: "", show: "all" });
  most = Math.max(most, shown.findIndex((each) => each.name === name) + 1);
  draw();
  (control(`open ${name}`) ?? control(`more ${name}`))?.focus();
}

async function duplicate({ name, title }) {
  const copy = await change("/page/duplicate", { name });
  if (!copy) return;
  toast(`Copied ${title} to ${copy.name}.`);
  goTo(copy.name);
}

async function remove({ name, version, title }) {
  const removal = await change("/page/remove", { name, version });
  if (!removal) return;
  const undo = h("button", { onclick: () => restore(removal) }, "Undo");
  toast(`Removed ${title}.`, undo);
  undo.focus();
}

async function restore(removal) {
  const restored = await change("/page/restore", removal);
  toast(restored && `Restored ${restored.name}.`);
  if (restored) goTo(restored.name);
}

async function exhibit(product, format) {
  toast(`Preparing the exhibit of ${product.title}…`);
  await unlessRefused(() => downloadExhibit(product, format), alertOf);
  toast();
}

function actionsFor(product) {
  return [
    ...Object.entries(FORMATS).map(([format, label]) => ({ label: `Exhibit as ${label}`, disabled: !product.cells, action: () => exhibit(product, format) })),
    { label: "Issue…", hint: "Keep its exhibits for good", disabled: !product.cells || Boolean(listing.asOf), action: () => openIssue(product, product.cells, reload) },
    { label: "History", action: () => openHistory(product.name, reload) },
    { label: "Duplicate", disabled: product.unreadable, action: () => duplicate(product) },
    { label: "Remove", hint: "It can be restored at any time", action: () => remove(product) },
  ];
}

function row(product) {
  const { name, title, model, version, unreadable } = product;
  const onclick = (event) => openMenu(event.currentTarget, actionsFor(product));
  return h("tr",
    h("th", { scope: "row" },
      unreadable ? h("span.title.line", title) : h("a.title.line", { href: deviceAddress({ product: name }), title, "data-key": `open ${name}` }, title),
      h("span.hint.line", { title: name }, joined(model, name))),
    cellsOf(product, listing.columns, listing.loading),
    h("td", version && h("button.more", { "aria-haspopup": "menu", "aria-label": `Actions for ${title}`, "data-key": `more ${name}`, onclick }, "⋯")));
}

function heading(sort, label, hint) {
  const current = view.sort === sort, forward = (sort === "name") !== Boolean(view.reversed);
  // A third press goes back to the first order.
  const next = () => (current && view.reversed ? { sort: "worst", reversed: "" } : { sort, reversed: current ? "1" : "" });
  return h("th", { scope: "col", "aria-sort": current && (forward ? "ascending" : "descending") },
    h("button", { title: hint, "data-key": `sort ${sort}`, onclick: () => look(next()) }, h("span.name.line", label), h("span.hint.line", hint)));
}

function drawTable(matching) {
  const { columns, products, loading } = listing, table = byId("products");
  shown = sorted(matching.filter(GROUPS[view.show].holds), columns, view.sort, view.reversed);
  byId("overview").style.setProperty("--columns", columns.length);
  fill(table.tHead, h("tr",
    heading("name", "Product", view.sort === "worst" ? "Not cleared first, then closest to a limit" : "Model and file"),
    columns.length ? columns.map(({ name, title }) => heading(name, name, title)) : h("th", h("span.unseen", "Verdict")),
    h("th", h("span.unseen", "Actions"))));
  fill(table.tBodies[0], shown.slice(0, most).map(row));
  table.ariaBusy = loading;
  byId("more").hidden = shown.length <= most;

  const checked = products.filter((each) => each.cells || each.faults).length;
  Object.assign(byId("progress"), { hidden: !loading, max: products.length || 1, value: checked });
  const marked = shown.some((each) => each.cells?.some((cell) => cell.unverified));
  const summary = joined(`${shown.length} of ${count(products.length, "product")}`, "Each margin is the one on which the verdict is nearest to turning", marked && "† rests on an unverified figure");
  fill(byId("status"), loading ? "Checking…" : summary);
}

function drawTallies(matching) {
  fill(byId("tallies"), Object.entries(GROUPS).map(([show, { label, tone, occasional, holds }]) => {
    const number = matching.filter(holds).length, pressed = view.show === show;
    if (occasional && !number && !pressed) return null;
    return h(number && tone ? `button.${tone}` : "button", { "aria-pressed": String(pressed), "data-key": `show ${show}`, onclick: () => look({ show }) },
      h("strong", String(number)), " ", label);
  }));
}

function drawOffer() {
  const { offered } = listing;
  byId("regulators").hidden = !offered.length;
  fill(byId("regulators"), `Regulators: ${offered.filter((each) => each.chosen).length}`);
  fill(byId("offered"), offered.map((each) => {
    const onchange = (event) => change("/page/chosen", { rule_set: each.name, chosen: (each.chosen = event.target.checked) });
    return h("label", h("input", { type: "checkbox", checked: each.chosen, "data-key": `offer ${each.name}`, onchange }), each.name, h("span.hint", each.title));
  }));
}

function drawSettings() {
  const { settings, loading } = listing;
  if (!settings || loading) return;
  if (document.activeElement !== byId("margin")) byId("margin").value = settings.margin ?? "";
  fill(byId("policy"), Object.entries(settings.policies).map(([id, title]) => option(id, title ?? id))).value = settings.policy;
}

function drawFaults() {
  const { faults, profile, strays, damaged } = listing;
  const remarks = [...listing.remarks, ...strays.map(({ file, device }) => `${file} was issued for ${device}, which is not in the folder.`)];
  const content = h("div",
    faults && h("div", h("h2", "No verdict can be given until this is put right"), problems(faults)),
    profile?.faults && h("div", h("h2", "No exhibit can be made until the profile is put right"), problems(profile.faults)),
    damaged.length > 0 && h("div", h("h2", "The record of an issued exhibit cannot be read"), problems(damaged)),
    remarks.length > 0 && h("ul.problems.remarks", remarks.map((text) => h("li", text))));
  // A screen reader says it again each time that it is drawn.
  if (content.textContent !== byId("faults").textContent) fill(byId("faults"), [...content.children]);
}

function draw() {
  const { products, documents, removed } = listing, focused = document.activeElement.dataset.key;
  drawFaults();
  if (!products) return;
  const words = view.filter.toLowerCase().split(/\s+/);
  const matching = products.filter(({ title, model, name }) => words.every((word) => joined(title, model, name).toLowerCase().includes(word)));
  byId("tools").hidden = false;
  byId("empty").hidden = products.length > 0;
  byId("overview").hidden = products.length === 0;
  byId("filter").value = view.filter;
  drawTallies(matching);
  drawOffer();
  drawSettings();
  drawTable(matching);
  byId("exhibits").disabled = !shown.length || Boolean(listing.faults);
  byId("removed").hidden = !removed.length;
  fill(byId("removed"), `Removed: ${removed.length}`);
  byId("documents").hidden = !documents.length;
  fill(byId("documents").lastElementChild, documents.map((name) => h("li", h("a", { href: deviceAddress({ document: name }), "data-key": `read ${name}` }, name))));
  if (focused) control(focused)?.focus({ preventScroll: true });
}

function showMore() {
  most += ROWS_AT_ONCE;
  draw();
}

function removedMenu() {
  return listing.removed.map((removal) => {
    const when = new Date(removal.batch.replace(/T(\d\d)(\d\d)/, "T$1:$2:"));
    return { label: `Restore ${removal.name}`, hint: when.getTime() ? `Removed ${when.toLocaleString()}` : null, action: () => restore(removal) };
  });
}

/** The arrows move up and down the table, in the column that has the focus. */
function moveInTable(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const kind = event.target.matches(".more") ? ".more" : "a";
  const stops = [...byId("products").tBodies[0].querySelectorAll(kind)];
  (stops[stops.indexOf(event.target) + step] ?? (step < 0 ? byId("filter") : null))?.focus();
}

/** Each becomes a draft on the Device page. */
async function takeDropped(files) {
  if (files.length === 1 && await showIfExhibit(await contentOf(files[0]))) return;
  const { first, faults } = await addToList(files);
  if (!faults.length) location.assign(deviceAddress({ file: first }));
  else alertOf([...faults, ...first ? [{ message: "The other files are listed on the Device page." }] : []]);
}

fill(byId("path"), folder?.path);
byId("filter").oninput = (event) => look({ filter: event.target.value });
byId("filter").addEventListener("keydown", (event) => event.key === "ArrowDown" && moveInTable(event));
byId("products").tBodies[0].onkeydown = moveInTable;
byId("history").onclick = () => openHistory(null, reload);
byId("margin").onchange = ({ target: { value } }) => change("/page/setting", { name: "margin", value: /^[\d.]+$/.test(value.trim()) ? `${value.trim()} dB` : value });
byId("policy").onchange = ({ target: { value } }) => change("/page/setting", { name: "policy", value });
byId("as-of").onchange = ({ target: { value } }) => {
  listing.asOf = value;
  reload();
};
byId("more").onclick = showMore;
byId("exhibits").onclick = () => openBundle(shown);
byId("removed").onclick = () => openMenu(byId("removed"), removedMenu());
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input:not([type=checkbox])")) return;
  event.preventDefault();
  byId("filter").focus();
});
// Left to itself, the browser would leave the workbench to show the file.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const files = [...event.dataTransfer.files];
  if (files.length) unlessRefused(() => takeDropped(files), alertOf);
});
new IntersectionObserver(([end]) => end.isIntersecting && showMore(), { rootMargin: "600px" }).observe(byId("more"));
events.addEventListener("change", draw);
// The list says for itself why it cannot be had.
alertOf(null);
watch();
