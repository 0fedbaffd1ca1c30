"""The formulas that were used, each once and without its numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures, traces
from rfexposure.exhibit.document import Block, Row, Run, Table, Text, aside, cell, columns, strong, text
from rfexposure.exhibit.draft import Numbering
from rfexposure.exhibit.findings import Finding, Findings
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import Derivation, WorkedStep
from rfexposure.explaining.maths import Math, operator, word
from rfexposure.explaining.working import sign_of
from rfexposure.files.seal import LEGEND
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.units.display import lowered


class MethodLine(NamedTuple):
    """A step without its numbers. An input has no `formula`, and nor has a figure that is read from a `table`."""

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
) -> Iterator[traces.Line]:
    """Where one symbol has several formulas among the `rivals`, they stand together and each says what it is for."""
    everything = list(rivals)
    last_first = dict.fromkeys(each.symbol for each in reversed(list(formulas)) if each.formula)
    for symbol in reversed(last_first):
        has_rivals = len({each.formula for each in everything if each.symbol == symbol}) > 1
        for each, rows in formulas.items():
            if each.formula and each.symbol == symbol:
                is_partial = has_rivals and len(rows) < len(cases)
                scope = f", for {figures.which(cases, rows, numbered)}" if is_partial else ""
                yield cell(each.label + scope, aside(each.cite)), traces.equation([symbol, each.formula])


def check_lines(findings: Findings, check: Check, own: Iterable[Finding], numbered: bool) -> Iterator[traces.Line]:
    forms: dict[tuple[Math, Math], list[int]] = {}
    for finding in own:
        forms.setdefault(findings.derived(finding).sides, []).append(finding.row)
    for (value, limit), rows in forms.items():
        scope = f", for {figures.which(findings.cases, rows, numbered)}" if len(forms) > 1 else ""
        sides = cell(maths.row(value, operator(sign_of(check)), word("")), limit)
        yield cell(strong(figures.name_of(check)), scope, aside(nature(check))), sides


def nature(test: Check | Sum) -> str:
    squared = "the ratio is squared" if isinstance(test, Check) and test.squared else None
    return "; ".join(filter(None, [test.model.kind.capitalize(), test.model.cite, squared]))


def formula_table(lines: list[traces.Line], formulas: Iterable[MethodLine]) -> list[Block]:
    table = Table(columns("Step", "Formula"), [Row(line) for line in lines], "formulas", footnote=_legend(formulas))
    return [table] if lines else []


def _legend(formulas: Iterable[MethodLine]) -> Text:
    """The symbols that have no formula."""
    meanings: dict[tuple[Math, str], dict[str, None]] = {}
    for each in formulas:
        if each.formula is None:
            verb = "is read from" if each.table else "is the"
            meanings.setdefault((each.symbol, verb), {})[each.table or lowered(each.label)] = None
    runs: list[str | Run] = []
    for (symbol, verb), things in meanings.items():
        runs += ["; " if runs else f"{LEGEND} ", symbol, f" {verb} {' or '.join(things)}"]
    return text(*runs, "." if runs else None)
