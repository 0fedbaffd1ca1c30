// Small builders. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

const SVG_TAGS = new Set(["svg", "g", "path", "line", "text", "rect"]);

/** h("button.primary", { onclick }, "Label"). Keys that begin with -- are CSS variables. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  node.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  fill(node, content);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null || value === false) continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (name === "value" || name === "checked") node[name] = value;
    else node.setAttribute(name, value === true ? "" : value);
  }
  return node;
}

export function fill(node, ...content) {
  node.replaceChildren(...content.flat(Infinity).filter(Boolean));
  return node;
}

export const option = (value, label = value) => h("option", { value }, label);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

const TONES = {
  exempt: "good", pass: "good", met: "good", primary: "good",
  fail: "bad", "not-met": "bad",
  "not-applicable": "quiet", secondary: "quiet", derived: "quiet",
};
const SIGNS = { good: "✓", open: "?", bad: "✕", quiet: "–" };

export const toneOf = (word) => TONES[word] ?? "open";

export function badge(word, { tone = toneOf(word), large = false } = {}) {
  return h(`span.badge.${tone}${large ? ".large" : ""}`, h("span", { "aria-hidden": "true" }, SIGNS[tone]), word);
}

export function chip(label, checked, onchange, title) {
  return h("label.chip", { title }, h("input", { type: "checkbox", checked, onchange: (e) => onchange(e.target.checked) }), label);
}

export function table(headings, rows) {
  return h("div.scroll", { tabindex: 0 }, h("table",
    h("thead", h("tr", headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", rows.map(([first, ...rest]) => h("tr", h("th", { scope: "row" }, first), rest.map((cell) => h("td", cell))))),
  ));
}

const placeOf = ({ file, line, cell, in_words: words }) => (words ? `${file}, ${words}` : cell ? `${file}, cell ${cell}` : line ? `${file}:${line}` : file);

/** Diagnostics as a list. `lead` may give an element to stand in place of file and line. */
export function problems(diagnostics, lead = () => null) {
  return h("ul.problems", diagnostics.map((each) => h("li",
    lead(each) ?? h("strong", placeOf(each)), each.file && ": ", each.severity === "warning" && "warning: ", each.message,
    h("div.hint", each.help),
  )));
}

export function alertOf(diagnostics) {
  const box = byId("alert");
  fill(box, diagnostics && [problems(diagnostics), h("button", { onclick: () => fill(box) }, "Dismiss")]);
}

/** A menu under a button. Each item is { label, hint, action }. */
export function openMenu(button, items) {
  const choose = (action) => () => {
    menu.hidePopover();
    button.focus();
    action();
  };
  const entries = items.filter(Boolean).map(({ label, hint, action, disabled }) =>
    h("button", { role: "menuitem", tabindex: -1, disabled, onclick: choose(action) }, label, hint && h("span.hint", hint)));
  const usable = entries.filter((entry) => !entry.disabled);
  const onkeydown = (event) => {
    const at = usable.indexOf(document.activeElement);
    const next = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (next !== undefined) usable.at(next % usable.length).focus();
    else if (event.key === "Tab" || event.key === "Escape") choose(() => {})();
    else return;
    event.preventDefault();
  };
  const ontoggle = (event) => event.newState === "closed" && menu.remove();
  const menu = h("div", { role: "menu", popover: "auto", onkeydown, ontoggle }, entries);
  document.body.append(menu);
  menu.showPopover();
  const box = button.getBoundingClientRect();
  menu.style.left = `${Math.max(8, Math.min(box.left, innerWidth - menu.offsetWidth - 8))}px`;
  menu.style.top = `${Math.max(8, Math.min(box.bottom + 4, innerHeight - menu.offsetHeight - 8))}px`;
  usable[0]?.focus();
}

export function saveFile(name, blob) {
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
