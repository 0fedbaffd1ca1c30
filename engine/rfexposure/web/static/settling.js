// The second step of the form: where the change comes from, and what its author confirms.

import { byId, count, fill, h, problems, table } from "./dom.js";
import { sentence, sheetLinks } from "./sheets.js";

const WANTED = {
  cite: "Give the clause.", reason: "Give the reason.", evidence: "Say how well the figures are confirmed.", title: "Give the title of the new edition.",
  caution: "Confirm that the notice really says this.", meant: "Confirm that the notice means this.", answers: "Confirm the new answers, or state your own.",
};
const source = byId("source").elements;
const drawn = new Map();

/** Only if what it shows has changed, so that an answer from the server does not take the focus away. */
function redraw(id, subject, content) {
  const signature = JSON.stringify(subject);
  if (drawn.get(id) !== signature) fill(byId(id), subject.length > 0 && content()).hidden = subject.length === 0;
  drawn.set(id, signature);
}

const tick = (name, words, onchange) => h("label.tick", h("input", { type: "checkbox", id: `settle-${name}`, onchange: (e) => onchange(e.target.checked) }), words);

function queries(kind, review, form, heading, lead, words) {
  const own = review.queries.filter((each) => each.kind === kind), texts = own.map((each) => each.words);
  const accept = (on) => form.onsettle({ accepted: [...form.edits.accepted.filter((each) => !texts.includes(each)), ...(on ? texts : [])] });
  redraw(`${kind}-queries`, own, () => [
    h("header", h("h3", heading), h("p.hint", lead)),
    h("ul.body", own.map((each) => h("li", each.words, each.entries.length > 1 && h("div.hint", sheetLinks(each.entries, form.sheets, form.onreturn))))),
    tick(kind, words, accept),
  ]);
  if (own.length) byId(`settle-${kind}`).checked = texts.every((each) => form.edits.accepted.includes(each));
}

/** The list is one stop for Tab, however long it is. Enter and the arrows go through it. */
function stepThroughAnswers(event) {
  const step = { ArrowDown: 1, Enter: 1, ArrowUp: -1 }[event.key], fields = [...event.currentTarget.querySelectorAll("input")];
  if (!step || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  fields[fields.indexOf(event.target) + step]?.focus();
}

function answers(review, form) {
  const cases = review.cases.filter((each) => each.answers.some((answer) => !["typed", "kept"].includes(answer.origin)));
  const all = cases.flatMap((each) => each.answers), outdated = cases.filter((each) => each.outdated).length;
  const own = (each, answer) => h("input", {
    "aria-label": `Your answer for ${answer.label}, ${each.inputs}`, "data-answer": answer.key, value: form.edits.stated[answer.key] ?? "", autocomplete: "off",
    tabindex: answer === all[0] ? 0 : -1,
    oninput: ({ target }) => form.onsettle({ stated: { ...form.edits.stated, [answer.key]: target.value } }),
  });
  const rows = (each) => each.answers.map((answer, n) => h("tr",
    n === 0 && h("th", { scope: "rowgroup", rowspan: each.answers.length, title: each.name }, each.inputs),
    h("td", h("span.hint", { title: answer.label }, answer.label), answer.was, " → ", h("strong", answer.now)), h("td", own(each, answer), h("p.fault"))));
  const confirm = (on) => form.onsettle({ confirmed: on ? Object.fromEntries(all.map((each) => [each.key, each.computed])) : {} });
  const lead = outdated ? `The change outdates ${count(outdated, "example")} of the old rule. ` : "";
  const lines = () => h("div.scroll", { onkeydown: stepThroughAnswers }, h("table",
    h("thead", h("tr", ["Case", "As computed from your figures", "Or your own answer"].map((each) => h("th", { scope: "col" }, each)))),
    cases.map((each) => h("tbody", rows(each)))));
  redraw("new-answers", all.map((each) => [each.key, each.computed]), () => [
    h("header", h("h3", "New answers"), h("p.hint", `${lead}These go into the file, and guard it against a later slip. One that you work out yourself also tests what you typed.`)),
    lines(),
    tick("answers", all.length === 1 ? "This answer follows from the notice" : `These ${all.length} answers follow from the notice`, confirm),
  ]);
  if (all.length) byId("settle-answers").checked = all.every((each) => form.edits.confirmed[each.key] === each.computed);
  for (const field of byId("new-answers").querySelectorAll("[data-answer]")) {
    const fault = review.faults.find((each) => each.keys.includes(field.dataset.answer));
    field.ariaInvalid = fault ? "true" : null;
    field.nextSibling.textContent = fault ? `${sentence(fault.message)} ${sentence(fault.help)}` : "";
  }
}

export function drawSource(form) {
  drawn.clear();
  for (const name of ["cite", "reason", "evidence", "start", "edition", "title", "author"]) source[name].value = form.edits[name] ?? "";
  source.title.placeholder = `now: ${form.title}`;
  for (const each of source.evidence) each.checked = each.value === form.edits.evidence;
  byId("source").oninput = byId("source").onchange = ({ target }) => {
    // A date that is half typed has no value, and must not pass for none.
    const value = target.validity.badInput ? "incomplete" : target.value;
    if (value !== form.edits[target.name]) form.onsettle({ [target.name]: value });
  };
  source.start.onblur = source.start.onkeyup = byId("source").oninput;
  fill(byId("wanting"));
  fill(byId("refused"));
}

/** `form` has the `sheets` and the `edits`, and what to do `onsettle` and `onreturn` to a sheet. */
export function drawSettling(review, form) {
  redraw("changed-figures", review.figures, () => table(["What changes", "Before", "After"],
    review.figures.map((each) => [each.title, each.old, [h("strong", each.new), h("span.hint", each.size)]])));
  queries("caution", review, form, "Look twice", "This may let more pass, or looks like a slip.", "I have checked: the notice really says this");
  queries("meant", review, form, "What no longer fits together", "If the notice changes the other figures too, go back and enter them.", "The notice means this, and changes no more");
  answers(review, form);
  const dated = review.faults.filter((each) => each.keys.includes("start"));
  source.start.ariaInvalid = dated.length ? "true" : null;
  fill(byId("reach"), dated.map((each) => h("p.remark.bad", `${sentence(each.message)} ${sentence(each.help)}`)),
    !dated.length && review.becomes && h("p", "This becomes ", h("strong", review.becomes), ". ", review.reach.join(" ")),
    !review.text && !review.faults.length && h("p.hint", "Running lint and the examples…"));
  if (byId("wanting").hasChildNodes()) listWanting(review);
}

function listWanting(review) {
  const wanted = Object.keys(WANTED).filter((name) => review.wanting.includes(name));
  const said = [...review.faults.map((each) => ({ message: sentence(each.message), help: sentence(each.help) })), ...wanted.map((name) => ({ message: WANTED[name] }))];
  fill(byId("wanting"), said.length > 0 && problems(said));
  return wanted;
}

/** Says what stands in the way of saving, and goes to the first of it. */
export function askForTheRest(review) {
  const [first] = listWanting(review);
  const field = first === "evidence" ? source.evidence[0] : source[first] ?? byId(`settle-${first}`);
  (byId("settling").querySelector("[aria-invalid]") ?? field)?.focus();
}
