// The lab's document beside the grid, with a mark on each figure that was taken, follows from those, is open or is wrong.

import { catalog } from "../catalog.js";
import { alertOf, badge, byId, fill, h, problems } from "../dom.js";
import { originsOf, setOrigins } from "../manifest.js";
import { request, unlessRefused } from "../server.js";
import { contentOf } from "./documents.js";
import { fieldAt } from "./fields.js";
import { holdAgainst, readAgain } from "./opening.js";
import { columnRow, readingControls, targetInWords } from "./reading.js";
import { events, keep, restructure, session } from "./session.js";
import { confirmation, contentInFolder, readingOf, source, wayOf, withDocument } from "./source.js";
import { inFull } from "./units.js";

const HOW = "Select a cell to see its place, and then click a figure to put that in it. Click a column's heading to say what it holds.";
const HOW_WITHOUT_TEXT = "No text was read, so figures must be typed into the grid, and nothing checks them.";
const KINDS = ["taken", "follows", "open", "settled", "wrong"];
const pages = byId("pages"), bar = byId("document-bar");
// By id: each cell, paragraph and figure, with its `node` once it has one.
let spots = new Map();
// The open figures and the code of the last assessment, and the claims of the last audit.
let assessed = { open: [], code: null }, claims = [];
// The path of the cell that the person has selected, which a click on a figure fills.
let selected = null;
// How the document on show was read, and whether it has yet to be scrolled to its first figure.
let shown = null, isAtStart = true;
let zoom = 1;

// ---- The pages

/** A page is drawn when it comes near the window, and given up when it leaves. */
const nearby = new IntersectionObserver((changes) => changes.forEach(async ({ target, isIntersecting }) => {
  const canvas = target.firstElementChild;
  target.request?.abort();
  if (!isIntersecting) return Object.assign(canvas, { width: 0, height: 0 }).removeAttribute("data-drawn");
  const { signal } = (target.request = new AbortController()), query = new URLSearchParams({ sha256: source.opened.sha256, page: target.dataset.page });
  // A page that is only scrolled past is never asked for.
  await new Promise((resolve) => { setTimeout(resolve, 40); });
  await unlessRefused(async () => {
    const picture = await createImageBitmap(await (await withDocument(() => request(`/page/picture?${query}`, null, { signal }))).blob());
    if (signal.aborted) return;
    Object.assign(canvas, { width: picture.width, height: picture.height }).getContext("2d").drawImage(picture, 0, 0);
    canvas.dataset.drawn = "";
  }, (faults) => fill(bar, problems(faults)));
}), { root: pages, rootMargin: "300px" });

const pageAt = (number) => pages.querySelector(`[data-page="${number}"]`);

/** In a PDF it is made when it is first needed. */
function nodeOf(id) {
  const spot = spots.get(Number(id));
  if (spot?.box && !spot.node) {
    const [page, left, top, right, bottom] = spot.box;
    spot.node = h(`span.spot${spot.figures ? ".whole" : ""}`, { "data-spot": spot.id, "aria-label": spot.text, "--left": left, "--top": top, "--width": right - left, "--height": bottom - top });
    pageAt(page).append(spot.node);
  }
  return spot?.node;
}

function asText(tag, whole, colspan) {
  const content = [], letters = [...whole.text];
  let done = 0;
  for (const figure of whole.figures.filter((each, n) => each.start !== whole.figures[n - 1]?.start)) {
    const node = h("span.spot", { "data-spot": figure.id }, letters.slice(figure.start, figure.end).join(""));
    content.push(letters.slice(done, figure.start).join(""), node);
    spots.get(figure.id).node = node;
    done = figure.end;
  }
  return (spots.get(whole.id).node = h(`${tag}.whole`, { "data-spot": whole.id, colspan }, content, letters.slice(done).join("")));
}

function asTable({ name, rows, more }) {
  const width = Math.max(...rows.map((row) => row.cells.length));
  const asRow = ({ number, cells }) => h("tr", h("th", String(number)), cells.map((each) => (each ? asText("td", each, cells.length === 1 && width) : h("td"))));
  return [h("table", name && h("caption", name), h("tbody", rows.map(asRow))), more > 0 && h("p.hint", `${more} more rows were read, and are not shown.`)];
}

function drawPages({ pages: sizes, parts, suggested }, columns) {
  const wholes = parts.flatMap((part) => (part.rows ? part.rows.flatMap((row) => row.cells.filter(Boolean)) : [part]));
  spots = new Map(wholes.flatMap((whole) => [{ ...whole }, ...whole.figures.map((each) => ({ ...each, where: whole.where, within: whole.text }))]).map((each) => [each.id, each]));
  fill(pages, sizes
    ? sizes.map(([width, height], n) => h("div.page", { "data-page": n + 1, role: "img", "aria-label": `Page ${n + 1}`, "--shape": `${width} / ${height}` }, h("canvas", { width: 0, height: 0 })))
    : h("div.text", parts.map((part) => (part.rows ? asTable(part) : asText("p", part)))));
  pages.querySelectorAll(".page").forEach((page) => nearby.observe(page));
  for (const spot of spots.values()) if (!spot.figures) nodeOf(spot.id);
  for (const column of columns.filter((each) => nodeOf(each.spot ?? -1))) {
    spots.get(column.spot).column ??= column;
    nodeOf(column.spot).classList.add("column");
  }
  // The margins of the pages are left out of view, so that small print is a little larger.
  const boxes = wholes.map((each) => each.box).filter(Boolean);
  const left = boxes.reduce((least, box) => Math.min(least, box[1]), 0.12) - 0.02, right = boxes.reduce((most, box) => Math.max(most, box[3]), 0.88) + 0.02;
  zoom = boxes.length ? Math.max(1, 1 / (right - left)) : 1;
  pages.style.setProperty("--zoom", zoom);
  pages.scrollTo(left * pages.scrollWidth * (zoom > 1), pageAt(suggested[0] ?? parseInt(readingOf().pages, 10))?.offsetTop ?? 0);
}

// ---- Above the pages

function chooseFile() {
  const onchange = ({ target }) => unlessRefused(async () => holdAgainst(await contentOf(target.files[0])), alertOf);
  h("input", { type: "file", onchange }).click();
}

function whatIsAmiss({ name }) {
  const { opened, inFolder, faults, isLoading } = source;
  if (isLoading) return h("p.hint", "Opening…");
  if (inFolder?.has_changed) {
    const hold = () => unlessRefused(async () => holdAgainst(await contentInFolder(inFolder.file, name)), alertOf);
    return h("p.amiss", `${inFolder.file} has changed since the product was read from it. ${opened ? "These are the pages as they were." : "Edits are not held against it."} `,
      h("button.link", { onclick: hold }, "Hold the grid against the file as it is now"));
  }
  if (!opened) {
    const why = faults[0]?.code === "not-sent" ? "It is not here" : `It cannot be opened (${faults[0]?.message})`;
    return h("p.amiss", `${why}, so edits are not held against it. `, h("button.link", { onclick: chooseFile }, "Find the file"));
  }
  const offers = [
    ...opened.document.suggested.map((page) => h("span", h("button.link", { onclick: () => pageAt(page).scrollIntoView() }, `Page ${page}`), " ",
      h("button", { onclick: () => readAgain({ pages: page, map: {}, sheet: null }), "aria-label": `Read page ${page}` }, "Read it"))),
    ...new Map((opened.refused ?? []).flatMap((each) => each.choices).map(({ label, name: heading, holds }) =>
      [`${heading}=${holds}`, h("button", { onclick: () => readAgain({ map: { ...readingOf().map, [heading]: holds } }) }, `${heading}: ${label}`)])).values(),
  ];
  return opened.refused && h("div.amiss", opened.refused.slice(0, 3).map(({ message, help }) => h("p", h("strong", `Nothing was taken: ${message}`), `; ${help}.`)), h("p.row", offers));
}

function readingChoices({ map, sheet }) {
  const controls = readingControls(source.opened.layout, { map, sheet });
  const onsubmit = (event) => {
    event.preventDefault();
    readAgain(controls.answers());
  };
  const answer = ([name, target]) => {
    const { [name]: _, ...others } = map;
    return h("p.hint", `You said that ${name} is: ${targetInWords(target)}. `, h("button.link", { onclick: () => readAgain({ map: others }), "aria-label": `Withdraw the answer for ${name}` }, "Withdraw"));
  };
  return [Object.entries(map).map(answer), controls.nodes.some(Boolean) && h("details", h("summary", "Sheets and columns"), h("form", { onsubmit }, controls.nodes, h("button", "Read again")))];
}

function showDocument(isShown = !session.hidesDocument) {
  session.hidesDocument = !isShown;
  byId("document-button").hidden = !readingOf();
  byId("document-button").setAttribute("aria-expanded", isShown);
  byId("document").hidden = !(isShown && readingOf());
  dispatchEvent(new Event("resize"));
}

function drawDocument() {
  const { opened } = source, way = readingOf() && wayOf(readingOf()), { scrollTop } = pages;
  const isSame = opened && way && shown?.sha256 === opened.sha256 && shown.pages === way.pages;
  nearby.disconnect();
  spots = new Map();
  assessed = { open: [], code: null };
  fill(pages);
  showDocument();
  if (!way) return;
  byId("document-title").textContent = byId("document-title").title = way.name;
  fill(byId("document-first"), whatIsAmiss(way), opened && readingChoices(way));
  byId("page-choice").hidden = byId("zoom").hidden = !opened?.document.pages;
  byId("page-choice").elements.pages.value = way.pages ?? "";
  byId("page-choice").elements.pages.placeholder = `1-${opened?.document.pages?.length}`;
  fill(bar, opened && (opened.document.parts.length ? HOW : HOW_WITHOUT_TEXT));
  drawMarks();
  if (!opened) return;
  drawPages(opened.document, opened.layout.columns);
  if (isSame) pages.scrollTop = scrollTop;
  isAtStart = !isSame;
  shown = way;
}

// ---- The marks

/** A figure that a person clicked counts as taken while its cell has that value. */
function spotsOfCells() {
  const clicked = originsOf(session.device).filter((each) => each.stands && each.figure && spots.get(each.spot)?.text === each.figure);
  return { ...source.checked?.cells, ...Object.fromEntries(clicked.map((each) => [each.path.join("."), each.spot])) };
}

export function spotOfDoubt(number) {
  const own = readingOf()?.doubts?.[number], fresh = source.checked?.reading.doubts ?? [];
  return source.checked?.doubts[fresh.findIndex((each) => ["place", "text", "question"].every((key) => each[key] === own?.[key]))] ?? null;
}

function marksNow() {
  const marks = new Map(Object.entries(source.checked?.marks ?? {}).map(([id, mark]) => [Number(id), mark]));
  for (const id of Object.values(spotsOfCells())) if (marks.get(id)?.kind !== "taken") marks.set(id, { kind: "taken", words: "Taken" });
  for (const { number, figures, explanation } of claims) {
    for (const { text, agrees, recomputed } of figures) {
      const id = source.checked?.claims[number]?.[text];
      if (agrees && marks.get(id)?.kind !== "taken") marks.set(id, { kind: "follows", words: "Follows from the inputs" });
      else if (agrees === false) marks.set(id, { kind: "wrong", words: explanation });
      else if (!agrees && recomputed) marks.set(id, { kind: "wrong", words: `Not reproduced: the inputs give ${recomputed}` });
    }
  }
  readingOf()?.doubts?.forEach(({ settled }, number) => {
    if (settled?.code === assessed.code) marks.set(spotOfDoubt(number), { kind: "settled", words: `${settled.by ?? "A person"} said that it changes nothing` });
  });
  for (const { number, question } of assessed.open) marks.set(spotOfDoubt(number), { kind: "open", words: question });
  return marks;
}

function drawMarks() {
  if (!readingOf()) return;
  const marks = marksNow();
  for (const spot of spots.values()) {
    spot.mark = marks.get(spot.id);
    const node = spot.mark?.kind ? nodeOf(spot.id) : spot.node;
    for (const kind of KINDS) node?.classList.toggle(kind, spot.mark?.kind === kind);
    if (node && (spot.mark || !spot.figures)) node.title = [!spot.figures && spot.text, spot.mark?.words].filter(Boolean).join(": ");
  }
  const wrong = claims.filter((each) => each.agrees === false).length;
  fill(byId("document-mark"), wrong > 0 && badge(`${wrong} wrong`, { tone: "bad" }));
  drawConfirmation();
}

function drawConfirmation() {
  const { reviewed } = readingOf(), { code, open } = assessed;
  const confirm = () => restructure(({ manifest }) => { manifest.reading.reviewed = confirmation(code); });
  fill(byId("confirmation"), code && reviewed?.code === code
    ? h("span", badge("confirmed", { tone: "good" }), ` by ${reviewed.by ?? "a person"}, ${new Date(reviewed.at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}`)
    : source.opened && h("button", { onclick: confirm, disabled: !code || open.length > 0, title: "Record that you have compared the grid with the document. Open figures must be settled first." }, "Confirm the reading"));
}

export function markAssessment({ questions, code }) {
  assessed = { open: questions.filter((each) => each.kind === "doubts"), code };
  drawMarks();
  if (!isAtStart || !source.checked) return;
  isAtStart = false;
  const powers = Object.entries(source.checked.cells).filter(([path]) => /power|eirp|erp/.test(path.split(".").at(-1)));
  const first = [...assessed.open.map((each) => spotOfDoubt(each.number)), ...powers.map(([, id]) => id), ...Object.values(source.checked.cells)].find((id) => nodeOf(id ?? -1));
  if (first !== undefined) scrollTo(nodeOf(first));
}

export function markClaims(audited) {
  claims = audited;
  drawMarks();
}

// ---- Pointing

/** Only the pages move, and only if it is not well in view. */
function scrollTo(node) {
  const own = node.getBoundingClientRect(), frame = pages.getBoundingClientRect();
  const down = own.top < frame.top + 30 || own.bottom > frame.bottom - 30 ? own.top - frame.top - frame.height / 3 : 0;
  pages.scrollBy(own.left < frame.left || own.right > frame.left + pages.clientWidth ? own.left - frame.left - frame.width / 3 : 0, down);
}

function pointAt(ids, ...words) {
  document.querySelectorAll(".meant").forEach((node) => node.classList.remove("meant"));
  const nodes = ids.map(nodeOf).filter(Boolean);
  nodes.forEach((node) => node.classList.add("meant"));
  if (nodes.length) scrollTo(nodes[0]);
  if (source.opened) fill(bar, words);
}

const described = ({ text, figures, where, mark }) => [!figures && h("strong", `${text.replace("^2", "²")} `), `at ${where}. `, mark?.words ?? "Not taken"];

export function showSpot(id) {
  select(null);
  if (!spots.has(id)) return pointAt([], HOW);
  if (byId("document").hidden) showDocument(true);
  return pointAt([id], described(spots.get(id)));
}

export const wrongSpots = () => [...spots.values()].filter((each) => each.mark?.kind === "wrong").map((each) => each.id);

function select(field) {
  document.querySelector(".selected")?.classList.remove("selected");
  selected = field?.dataset.path ?? null;
  if (source.opened) field?.parentElement.classList.add("selected");
}

function showCell(field) {
  const id = spotsOfCells()[field.dataset.path], more = h("span.hint", " Click a figure to put it in this cell.");
  if (id !== undefined) return pointAt([id], `From ${spots.get(id).where}.`, more);
  const value = inFull(field.dataset.path.split(".").reduce((level, step) => level?.[step], session.device.manifest));
  const alike = [...spots.values()].filter((each) => value && !each.figures && each.text === value).map((each) => each.id);
  return pointAt(alike, value && `Typed or supplied, and not read from the document${alike.length ? ", which has the same figure here" : ""}.`, more);
}

function put(spot, field) {
  field.value = spot.text;
  for (const kind of ["input", "change"]) field.dispatchEvent(new Event(kind, { bubbles: true }));
  const path = field.dataset.path.split("."), value = path.reduce((level, step) => level[step], session.device.manifest);
  setOrigins(session.device, [{ path, value, place: `${readingOf().document}, ${spot.where}`, where: spot.where, text: spot.within.slice(0, 100), spot: spot.id, figure: spot.text }]);
  keep();
  select(null);
  pointAt([spot.id], h("strong", spot.text), ` is now in ${field.getAttribute("aria-label")}. Undo takes it back.`);
}

/** A figure that a cell has already shows that cell, and replaces another's value only when asked again. */
function clickFigure(spot) {
  const field = selected && fieldAt([selected]), input = field && catalog.inputs.find((each) => each.name === field.dataset.input);
  const fits = input?.units.length > 0 && (!spot.unit || input.units.includes(spot.unit));
  const cells = Object.entries(spotsOfCells()).filter(([, id]) => id === spot.id).map(([path]) => fieldAt([path])).filter(Boolean);
  if (fits && (!cells.length || !field.value)) return put(spot, field);
  const offer = fits && !cells.includes(field) && h("button.link", { onclick: () => put(spot, fieldAt([field.dataset.path])) }, `Put it in ${field.getAttribute("aria-label")}`);
  pointAt([spot.id], described(spot), spot.mark?.words?.endsWith(".") ? " " : ". ", offer, input && !fits && !cells.length && `Its unit does not suit ${input.label}.`);
  if (!cells.length) return events.dispatchEvent(new CustomEvent("figure", { detail: spot.id }));
  select(null);
  document.activeElement.blur();
  cells.forEach((each) => each.classList.add("meant"));
  return cells[0].scrollIntoView({ block: "nearest", inline: "nearest" });
}

function clickColumn({ id, column }) {
  const { controls, answer } = columnRow(column);
  const onsubmit = (event) => {
    event.preventDefault();
    readAgain({ map: { ...readingOf().map, ...answer() } });
  };
  pointAt([id], h("form.row", { onsubmit, "aria-label": "What this column holds" }, controls, h("button", "Read again")));
  bar.querySelector("select").focus();
}

// The cell in hand keeps the keyboard.
pages.addEventListener("mousedown", (event) => event.target.closest(".spot") && event.preventDefault());
pages.addEventListener("click", ({ target }) => {
  const spot = spots.get(Number(target.closest("[data-spot]")?.dataset.spot));
  if (spot?.column) clickColumn(spot);
  else if (spot && (!spot.figures || spot.mark)) clickFigure(spot.figures ? { ...spot, unit: "none" } : spot);
});
document.addEventListener("focusin", ({ target }) => {
  if (byId("document").contains(target)) return;
  select(target.matches("#grid td > input") ? target : null);
  if (target.matches("#grid td > [data-input], #identifiers [data-path]") && source.opened) showCell(target);
});

byId("page-choice").onsubmit = (event) => {
  event.preventDefault();
  readAgain({ pages: event.target.elements.pages.value.trim() || null, map: {}, sheet: null });
};
byId("zoom").onclick = ({ target }) => {
  const before = zoom, { scrollTop, scrollLeft, clientWidth, clientHeight } = pages;
  zoom = Math.max(1, Math.min(3, zoom + Number(target.dataset.step ?? 0)));
  pages.style.setProperty("--zoom", zoom);
  pages.scrollTo((scrollLeft + clientWidth / 2) * (zoom / before) - clientWidth / 2, (scrollTop + clientHeight / 2) * (zoom / before) - clientHeight / 2);
};
byId("document-button").onclick = () => {
  showDocument(Boolean(session.hidesDocument));
  keep();
};
events.addEventListener("document", drawDocument);
events.addEventListener("open", () => byId("sheet").scrollTo(0, 0));
events.addEventListener("marks", drawMarks);
events.addEventListener("rebuild", () => select(null));
