// The table of products: its order, its groups and its cells.

import { badge, h, joined, toneOf } from "../dom.js";
import { showIssued, stateBadge } from "../record.js";

const NEAR_RATIO = 10 ** -0.3;
// Above every verdict, since a file that cannot be read may hide any of them.
const FAULTY = 99, WAITING = -1;

const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
const isCleared = (product) => Boolean(product.cells?.every((cell) => cell.severity === 0));
const anyCell = (holds) => (product) => Boolean(product.cells?.some(holds));
const cellUnder = (product, name) => product.cells.find((cell) => cell.rule_set === name);

/** One that is `occasional` is offered only while it has a product. */
export const GROUPS = {
  all: { label: "in all", holds: () => true },
  uncleared: { label: "not cleared", tone: "bad", holds: (product) => Boolean(product.cells) && !isCleared(product) },
  outdated: { label: "with an exhibit out of date", tone: "bad", occasional: true, holds: anyCell(({ issued }) => issued && issued.state !== "current") },
  faulty: { label: "with errors", tone: "bad", occasional: true, holds: (product) => Boolean(product.faults) },
  cleared: { label: "cleared", tone: "good", holds: isCleared },
  missed: { label: "short of the design margin", tone: "open", occasional: true, holds: anyCell((cell) => cell.misses_margin) },
  near: { label: "cleared by under 3 dB", tone: "open", holds: (product) => isCleared(product) && product.cells.some((cell) => cell.ratio > NEAR_RATIO) },
};

const worseFirst = (a, b) => b.severity - a.severity || (b.ratio ?? 0) - (a.ratio ?? 0);

/** Under one rule set, or with none under whichever is worst. */
function worstOf(product, column) {
  if (!product.cells) return { severity: product.faults ? FAULTY : WAITING };
  return column ? cellUnder(product, column.name) ?? { severity: WAITING } : product.cells.toSorted(worseFirst)[0];
}

/** `by` is "name", "worst" or the name of a rule set. */
export function sorted(products, columns, by, reversed) {
  const column = columns.find(({ name }) => name === by);
  const byName = (a, b) => collator.compare(a.title, b.title) || collator.compare(a.name, b.name);
  const worst = new Map(products.map((product) => [product, worstOf(product, column)]));
  const list = products.toSorted(by === "name" ? byName : (a, b) => worseFirst(worst.get(a), worst.get(b)) || byName(a, b));
  return reversed ? list.reverse() : list;
}

function verdictCell({ verdict, meaning, margin, share, ratio, severity, about, unverified, misses_margin: misses, issued }) {
  return h("td", { title: joined(meaning, share && `${share} of its limit`, about) },
    h(`div.verdict-line.${toneOf(verdict)}`,
      badge(verdict),
      unverified && h("span.mark", { role: "img", title: "Rests on an unverified figure", "aria-label": "rests on an unverified figure" }, "†"),
      share && [h("span.margin", margin || share), h(ratio > NEAR_RATIO && !severity ? "span.gauge.open" : "span.gauge", { "--filled": `${Math.min(100, Math.max(3, 100 * ratio))}%` })]),
    h("span.hint.line", about),
    misses && h("span.missed.line", "short of the design margin"),
    issued && h("button.issued.line", { title: issued.summary, onclick: () => showIssued(issued) }, `Issued ${issued.at.slice(0, 10)} `, stateBadge(issued)));
}

function faultCell({ faults, fault_count: total, unreadable }, span) {
  const [{ line, message, help }] = faults;
  return h("td.fault", { colspan: span },
    badge(unreadable ? "not read" : "error", { tone: "bad" }), line > 1 && `Line ${line}: `, message, total > 1 && ` (and ${total - 1} more)`,
    h("div.hint", help));
}

export function cellsOf(product, columns, loading) {
  const span = Math.max(1, columns.length);
  if (product.faults) return faultCell(product, span);
  if (product.cells) return columns.map(({ name }) => (cellUnder(product, name) ? verdictCell(cellUnder(product, name)) : h("td.hint", "not its market")));
  return h("td", { colspan: span }, loading ? h("span.waiting", { role: "img", "aria-label": "being checked" }) : badge("no verdict"));
}
