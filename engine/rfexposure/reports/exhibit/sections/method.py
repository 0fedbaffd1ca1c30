"""The method: every formula that was used, once, and one case worked through."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rfexposure.reports.exhibit import figures, maths, traces
from rfexposure.reports.exhibit.derivation import Step
from rfexposure.reports.exhibit.document import Block, Paragraph, Run, aside, cell, pairs, paragraph, strong, text
from rfexposure.reports.exhibit.draft import Draft
from rfexposure.reports.exhibit.findings import Findings, gravity
from rfexposure.reports.exhibit.maths import Math, operator, word
from rfexposure.reports.exhibit.sections.device import statements
from rfexposure.rulebook.ruleset import Check, Sum


class Formula(NamedTuple):
    """A step without its numbers. `formula` is None for an input."""

    symbol: Math
    formula: Math | None
    label: str
    cite: str | None


def _formulas(draft: Draft, findings: Findings) -> dict[Formula, set[int]]:
    """In the order of calculation, each with the rows that use it."""

    def general(step: Step, symbol: Math) -> Formula:
        if step.source:
            return Formula(
                symbol, word(f"the figure from {draft.printed[step.source]}"), step.label, step.source.model.cite
            )
        return Formula(symbol, step.formula, step.label, None if step.input else step.cite)

    found: dict[Formula, set[int]] = {}
    for row, derivation in findings.derivations():
        for step in derivation.steps.values():
            if step.symbol:
                found.setdefault(general(step, step.symbol), set()).add(row)
    return found


def _lines(draft: Draft, formulas: dict[Formula, set[int]], everything: list[Formula]) -> Iterator[traces.Line]:
    """Where one symbol has several formulas, they stand together and each says which rows it is for."""
    for symbol in dict.fromkeys(each.symbol for each in formulas if each.formula):
        for each, rows in formulas.items():
            if each.formula and each.symbol == symbol:
                rivals = any(other != each and other[::2] == each[::2] for other in everything)
                scope = f", for {figures.which(draft.cases, rows)}" if rivals else ""
                yield cell(each.label + scope, aside(each.cite)), traces.equation(symbol, each.formula)


def _legend(formulas: dict[Formula, set[int]]) -> Iterator[Paragraph]:
    runs: list[str | Run] = []
    for each in formulas:
        if each.formula is None:
            runs += ["; " if runs else "Inputs: ", each.symbol, f", {lowered(each.label)}"]
    if runs:
        yield Paragraph(text(*runs, ". Figures stated in decibels enter the formulas as linear ones."), "small")


def lowered(label: str) -> str:
    """A label within a sentence. One that starts with an abbreviation stays as it is."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def _check_lines(draft: Draft, findings: Findings, check: Check) -> Iterator[traces.Line]:
    forms: dict[tuple[Math, ...], list[int]] = {}
    for finding in findings.checks[check]:
        forms.setdefault(findings.derived(check, finding).sides(check), []).append(finding.row)
    for (value, limit), rows in forms.items():
        scope = f", for {figures.which(draft.cases, rows)}" if len(forms) > 1 else ""
        sign = traces.against_one(check, is_met=True)[0]
        sides = cell(maths.row(value, sign, word("")), limit)
        yield cell(strong(check.label), scope, aside(_nature(check))), sides


def _nature(test: Check | Sum) -> str:
    squared = "the ratio is squared" if isinstance(test, Check) and test.squared else None
    return "; ".join(filter(None, [test.model.kind.capitalize(), test.model.cite, squared]))


def _sum_line(findings: Findings, total: Sum) -> traces.Line:
    own = [each for (owner, _), each in findings.terms.items() if owner is total]
    terms = list(dict.fromkeys(each.both_ways(each.tree(total.term))[0] for each in own))
    term = maths.symbol("Q_i")
    whole = maths.row(word("Σ " if total.model.combine == "add" else "max "), term, *traces.against_one(total, True))
    pieces = [maths.row(whole, word(",  "), term, operator("="), word("")) if terms else whole]
    pieces += [maths.row(word(" or  "), each) if at else each for at, each in enumerate(terms)]
    return cell(strong(total.label), aside(_nature(total))), cell(*pieces)


def method(draft: Draft) -> list[Block]:
    used = {findings: _formulas(draft, findings) for findings in draft.regulators}
    shared: dict[Formula, set[int]] = {}
    for formulas in used.values():
        for formula, rows in formulas.items():
            if formula.formula is None or sum(formula in others for others in used.values()) > 1:
                shared.setdefault(formula, set()).update(rows)
    everything = list(dict.fromkeys(formula for formulas in used.values() for formula in formulas))
    blocks: list[Block] = [
        paragraph(
            "Each row of the power table is tested at the frequency in its range that is worst for the test. "
            "A ratio is the value divided by its limit, and a margin is the same in decibels of power to spare."
        ),
        *_legend(shared),
    ]
    if lines := list(_lines(draft, shared, everything)):
        blocks.append(pairs("formulas", lines))
    for findings, formulas in used.items():
        own = {formula: rows for formula, rows in formulas.items() if formula not in shared}
        lines = list(_lines(draft, own, [*shared, *own]))
        lines += [line for check in findings.checks for line in _check_lines(draft, findings, check)]
        lines += [_sum_line(findings, total) for total in dict.fromkeys(total for _, total, _ in findings.sums)]
        blocks += draft.under(findings, [*statements(findings, "method"), *[pairs("formulas", lines)] * bool(lines)])
    return blocks


def worked_case(draft: Draft) -> list[Block]:
    candidates = [
        (findings, row, mode.worst)
        for findings in draft.regulators
        for row, mode in enumerate(findings.outcome.modes)
        if mode.worst and mode.worst.ratio is not None
    ]
    if not candidates:
        return [paragraph("No test has a figure that could be worked through.")]
    findings, row, worst = max(candidates, key=lambda each: gravity(each[0].outcome.modes[each[1]]))
    # An exemption decides, but a reviewer also looks for the limit where there is one.
    limits = [
        each
        for each in findings.outcome.modes[row].checks
        if each.kind == "limit" != worst.kind and each.ratio is not None and each.frequency_mhz == worst.frequency_mhz
    ]
    table = traces.of_checks(findings, row, worst, *limits[:1])
    words = (
        f"The worst single case is {traces.subject(findings, row, worst.frequency_mhz)}, under {findings.outcome.name}."
    )
    table.caption = draft.caption("Table", words)
    table.footnote = text("Every step is calculated from unrounded figures.")
    return [table]
