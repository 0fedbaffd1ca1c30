"""Tabulate formulas: in symbols for the method, and with their numbers for the trace behind each figure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from rfexposure.assessment.results import CheckResult, SumResult, Term
from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Block, Cell, Row, Run, Table, Text, aside, cell, columns, pairs, strong, text
from rfexposure.exhibit.draft import Numbering
from rfexposure.exhibit.findings import Finding, Findings
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import Derivation, WorkedStep
from rfexposure.explaining.maths import Math, operator, word
from rfexposure.explaining.working import Working, sign_of, steps_of
from rfexposure.files.seal import LEGEND
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.units.display import lowered

FormulaLine = tuple[Cell, Cell]


class MethodLine(NamedTuple):
    """A line is a step without its numbers. An input has no `formula`, and nor has a figure read from a `table`."""

    symbol: Math
    label: str
    formula: Math | None = None
    cite: str | None = None
    table: str | None = None


# In the order of calculation, each with the rows that use it.
Formulas = dict[MethodLine, set[int]]


def formulas_in(derivations: Iterable[tuple[int, Derivation]], numbering: Numbering) -> Formulas:
    order: list[MethodLine] = []
    rows: Formulas = {}
    for row, derivation in derivations:
        # From the last step back, so that a new one stands before the first that uses it.
        at = len(order)
        for step in reversed(derivation.steps.values()):
            if step.symbol:
                line = _general(step, step.symbol, numbering)
                if line not in rows:
                    order.insert(at, line)
                rows.setdefault(line, set()).add(row)
                at = min(at, order.index(line))
    return {line: rows[line] for line in order}


def _general(step: WorkedStep, symbol: Math, numbering: Numbering) -> MethodLine:
    if step.input:
        return MethodLine(symbol, step.label)
    if step.source:
        return MethodLine(symbol, step.label, table=numbering.printed[step.source])
    return MethodLine(symbol, step.label, step.formula, step.cite)


def formula_lines(
    cases: Sequence[Case], formulas: Mapping[MethodLine, set[int]], rivals: Iterable[MethodLine], numbered: bool
) -> Iterator[FormulaLine]:
    """Yield a line for each formula. Where one symbol has several among the `rivals`, each names its rows."""
    everything = list(rivals)
    last_first = dict.fromkeys(each.symbol for each in reversed(list(formulas)) if each.formula)
    for symbol in reversed(last_first):
        has_rivals = len({each.formula for each in everything if each.symbol == symbol}) > 1
        for each, rows in formulas.items():
            if each.formula and each.symbol == symbol:
                is_partial = has_rivals and len(rows) < len(cases)
                scope = f", for {figures.which(cases, rows, numbered)}" if is_partial else ""
                yield cell(each.label + scope, aside(each.cite)), equation([symbol, each.formula])


def check_lines(findings: Findings, check: Check, own: Iterable[Finding], numbered: bool) -> Iterator[FormulaLine]:
    forms: dict[tuple[Math, Math], list[int]] = {}
    for finding in own:
        forms.setdefault(findings.derived(finding).sides, []).append(finding.row)
    for (value, limit), rows in forms.items():
        scope = f", for {figures.which(findings.cases, rows, numbered)}" if len(forms) > 1 else ""
        sides = cell(maths.row(value, operator(sign_of(check)), word("")), limit)
        yield cell(strong(figures.name_of(check)), scope, aside(kind_and_cite(check))), sides


def kind_and_cite(test: Check | Sum) -> str:
    squared = "the ratio is squared" if isinstance(test, Check) and test.squared else None
    return "; ".join(filter(None, [test.model.kind.capitalize(), test.model.cite, squared]))


def formula_table(lines: list[FormulaLine], formulas: Iterable[MethodLine]) -> list[Block]:
    table = Table(columns("Step", "Formula"), [Row(line) for line in lines], "formulas", footnote=_legend(formulas))
    return [table] if lines else []


def _legend(formulas: Iterable[MethodLine]) -> Text:
    """Explain the symbols that have no formula."""
    meanings: dict[tuple[Math, str], dict[str, None]] = {}
    for each in formulas:
        if each.formula is None:
            verb = "is read from" if each.table else "is the"
            meanings.setdefault((each.symbol, verb), {})[each.table or lowered(each.label)] = None
    runs: list[str | Run] = []
    for (symbol, verb), things in meanings.items():
        runs += ["; " if runs else f"{LEGEND} ", symbol, f" {verb} {' or '.join(things)}"]
    return text(*runs, "." if runs else None)


def equation(sides: Sequence[Math], then: Iterable[Math] = ()) -> Cell:
    whole = [maths.row(*maths.pieces(side), operator("=")) for side in sides[:-1]]
    whole.append(maths.row(*maths.pieces(sides[-1]), *then))
    return cell(*(piece for side in whole for piece in maths.breakable(side)))


def _step_line(step: WorkedStep) -> FormulaLine:
    """Make the line of one step. An input's place is left out, since an exhibit names no file of the lab's own."""
    source = [step.detail] if step.input else [step.cite, step.detail]
    return cell(step.label, aside("; ".join(filter(None, source)))), equation(step.sides)


def _closing_lines(working: Working) -> Iterator[FormulaLine]:
    test = working.test
    if working.conditions:
        *first, last = working.conditions
        yield cell(f"{test.label} applies"), cell(*(maths.row(each, word(";  ")) for each in first), last)
    name = cell(strong(f"{test.label}: {wording.STATUSES[working.result.status]}"), aside(test.model.cite))
    yield name, equation(working.ratio, working.against_one)


def case_title(findings: Findings, row: int, frequency_mhz: float | None) -> str:
    return f"{wording.mode_name(findings.outcome.modes[row])} (row {row + 1}){wording.at_frequency(frequency_mhz)}"


def _trace_table(title: str, lines: Iterable[FormulaLine]) -> Table:
    return pairs("formulas", lines, text(strong(title)))


def trace_checks(findings: Findings, row: int, *results: CheckResult) -> Table:
    """Work through some results of one row. They are at one frequency, so they share their inputs and first steps."""
    workings = [findings.workings.of_check(row, result) for result in results]
    inputs = {step.input: step for working in workings for step in working.steps if step.input}
    lines = list(map(_step_line, inputs.values()))
    shown: set[tuple[Math | None, str]] = set()
    for working in workings:
        lines += [
            _step_line(step) for step in working.steps if not step.input and (step.symbol, step.label) not in shown
        ]
        lines += _closing_lines(working)
        shown.update((step.symbol, step.label) for step in working.steps)
    return _trace_table(case_title(findings, row, results[0].frequency_mhz), lines)


def trace_values(findings: Findings, row: int, names: Iterable[str]) -> Table:
    frequency = findings.outcome.modes[row].frequency_mhz
    derivation = findings.workings.derivation(row, frequency)
    for name in filter(None, map(derivation.stands_for, names)):
        derivation.add(name)
    return _trace_table(case_title(findings, row, frequency), map(_step_line, steps_of(derivation)))


def trace_term(findings: Findings, total: Sum, term: Term) -> Table:
    title = case_title(findings, findings.workings.row_of(term), term.frequency_mhz)
    return _trace_table(title, map(_step_line, findings.workings.of_term(total, term)))


def trace_sum(findings: Findings, result: SumResult) -> Table:
    working = findings.workings.of_sum(result)
    total = findings.rule_set.sums[result.id]
    terms = [_step_line(findings.workings.of_term(total, term)[-1]) for term in result.terms]
    return _trace_table(total.label, [*terms, *map(_step_line, working.steps), *_closing_lines(working)])
