"""Print the rules as they were used: the tables that were read, and the formulas in symbols or with their numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from rfexposure.assessment.results import CheckResult, SumResult, Term
from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import Cell, Row, Run, Span, Table, Text, aside, cell, columns, strong, text
from rfexposure.exhibit.draft import Derivations, Draft, Finding
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import WorkedStep
from rfexposure.explaining.maths import Math, operator, word
from rfexposure.explaining.working import Working, figures_for, sign_of, steps_of
from rfexposure.files.seal import LEGEND
from rfexposure.reports import wording
from rfexposure.rulebook.printed_tables import PrintedCell, PrintedTable, lay_out_grid, lay_out_table
from rfexposure.rulebook.ruleset import BandTable, Check, Grid, Sum
from rfexposure.units.display import in_sentence

_DAGGER = "†"
_EXPONENT = re.compile(r"\^(-?[\d.]+)")
_TIMES_TEN = re.compile(r"(?<=\d)[eE](-?\d+)(?![\d^²³])")

Readings = list[tuple[int, WorkedStep]]


# ---- The tables that were read


def limit_tables(draft: Draft, derivations: Derivations, *, with_users: bool = False) -> Iterator[Table]:
    """Yield each table that was read. `with_users` adds a column of the device's rows that read each band."""
    readings: dict[BandTable | Grid, Readings] = {}
    for row, derivation in derivations:
        for step in derivation.steps.values():
            if step.source:
                readings.setdefault(step.source, []).append((row, step))
    for source, own in readings.items():
        printed = lay_out_grid(source) if isinstance(source, Grid) else lay_out_table(draft.rule_set, source)
        headings = [*columns(printed.headings[0]), *columns(*printed.headings[1:], align="center")]
        if isinstance(source, Grid):
            rows = list(_grid_rows(printed, own))
        else:
            rows = list(_band_rows(draft, source, printed, own, with_users))
            headings += columns("Used for") if with_users else []
        label = draft.printed[source] = draft.next_label()
        caption = text(strong(f"{label}."), f" {printed.title}", printed.cite and f" ({printed.cite})")
        footnote = text(figures.with_labels(draft.rule_set, " ".join(_footnotes(printed))))
        yield Table(headings, rows, caption=caption, footnote=footnote)


def _footnotes(printed: PrintedTable) -> Iterator[str]:
    if printed.across:
        yield f"Across: {printed.across}."
    yield from printed.notes
    yield "The cells used are in bold."
    if any(each.evidence == "unverified" for row in printed.rows for each in row):
        yield "All the cells are unverified." if printed.kind == "grid" else f"{_DAGGER}\xa0Unverified."


def _cell(printed: PrintedCell, marked: bool, dagger: bool = True) -> Cell:
    shown = f"{printed.text} {_DAGGER}" if dagger and printed.evidence == "unverified" else printed.text
    pieces = _EXPONENT.split(_TIMES_TEN.sub(r" × 10^\1", shown))
    runs = text(*(Span(piece, "raised" if at % 2 else "plain") for at, piece in enumerate(pieces)))
    return Cell(runs, float(shown) if shown.replace(".", "", 1).isdecimal() else None, marked)


def _band_rows(draft: Draft, table: BandTable, printed: PrintedTable, own: Readings, with_users: bool) -> Iterator[Row]:
    for cells, match in zip(printed.rows, draft.assessed.evaluation.matches(table), strict=True):
        within = set(draft.rows_where(match))
        users = {row for row, _ in own if row in within}
        read = {step.column for row, step in own if row in within}
        shown = list(map(_cell, cells, [bool(users), *(column in read for column in table.filled_columns)]))
        if with_users:
            is_for_all = len(users) == len(draft.cases) > 1
            used_for = "all rows" if is_for_all else figures.which(draft.cases, users, numbered=True)
            shown.append(Cell(text(used_for), marked=bool(users)))
        yield shown


def _grid_rows(printed: PrintedTable, own: Readings) -> Iterator[Row]:
    used = {cell for _, step in own for cell in step.cells}
    for down, cells in enumerate(printed.rows):
        yield [_cell(each, (down, across - 1) in used, dagger=False) for across, each in enumerate(cells)]


# ---- Formulas in symbols


class MethodLine(NamedTuple):
    """A line is a step without its numbers. An input has no `formula`, and nor has a figure read from a `table`."""

    symbol: Math
    label: str
    formula: Math | None = None
    cite: str | None = None
    table: str | None = None


# The steps are in the order of calculation, each with the rows that use it.
Formulas = dict[MethodLine, set[int]]


def formula_table(draft: Draft, derivations: Derivations, tests: Iterable[Row], numbered: bool = False) -> list[Table]:
    """Tabulate the formulas of some derivations, and then the lines of the `tests` that they lead to."""
    formulas = _formulas_in(draft, derivations)
    lines = [*_formula_lines(draft.cases, formulas, numbered), *tests]
    return [Table(columns("Step", "Formula"), lines, "formulas", footnote=_legend(formulas))] if lines else []


def _formulas_in(draft: Draft, derivations: Derivations) -> Formulas:
    order: list[MethodLine] = []
    rows: Formulas = {}
    for row, derivation in derivations:
        # From the last step back, so that a new one stands before the first that uses it.
        at = len(order)
        for step in reversed(derivation.steps.values()):
            if step.symbol:
                line = _general(draft, step, step.symbol)
                if line not in rows:
                    order.insert(at, line)
                rows.setdefault(line, set()).add(row)
                at = min(at, order.index(line))
    return {line: rows[line] for line in order}


def _general(draft: Draft, step: WorkedStep, symbol: Math) -> MethodLine:
    if step.input:
        return MethodLine(symbol, step.label)
    if step.source:
        return MethodLine(symbol, step.label, table=draft.printed[step.source])
    return MethodLine(symbol, step.label, step.formula, step.cite)


def _formula_lines(cases: Sequence[Case], formulas: Formulas, numbered: bool) -> Iterator[Row]:
    """Yield a line for each formula. Where one symbol has several, each names its rows."""
    last_first = dict.fromkeys(each.symbol for each in reversed(formulas) if each.formula)
    for symbol in reversed(last_first):
        own = {each: rows for each, rows in formulas.items() if each.symbol == symbol}
        has_rivals = len({each.formula for each in own}) > 1
        for each, rows in own.items():
            if each.formula:
                is_partial = has_rivals and len(rows) < len(cases)
                scope = f", for {figures.which(cases, rows, numbered)}" if is_partial else ""
                yield cell(each.label + scope, aside(each.cite)), equation([symbol, each.formula])


def check_lines(draft: Draft, check: Check, own: Iterable[Finding], numbered: bool = False) -> Iterator[Row]:
    forms: dict[tuple[Math, Math], list[int]] = {}
    for finding in own:
        forms.setdefault(draft.derived(finding).sides, []).append(finding.row)
    for (value, limit), rows in forms.items():
        scope = f", for {figures.which(draft.cases, rows, numbered)}" if len(forms) > 1 else ""
        sides = cell(maths.row(value, operator(sign_of(check)), word("")), limit)
        yield cell(strong(figures.name_of(check)), scope, aside(_kind_and_cite(check))), sides


def sum_line(draft: Draft, total: Sum) -> Row:
    name = cell(strong(total.label), aside(_kind_and_cite(total)))
    results = [each.result for each in draft.sums if each.total is total]
    against_one = operator(sign_of(total)), word("1")
    if total.pair:
        return name, cell(maths.row(draft.workings.of_sum(results[0]).ratio[0], *against_one))
    terms = (term for result in results for term in result.terms if term.ratio)
    forms = dict.fromkeys(draft.workings.term(total, term)[1].symbols for term in terms)
    symbol = maths.symbol("Q_i")
    whole = maths.row(word("Σ " if total.model.combine == "add" else "max "), symbol, *against_one)
    pieces = [maths.row(whole, word(",  "), symbol, operator("="), word("")) if forms else whole]
    pieces += [maths.row(word(" or  "), each) if at else each for at, each in enumerate(forms)]
    return name, cell(*pieces)


def _kind_and_cite(test: Check | Sum) -> str:
    squared = "the ratio is squared" if isinstance(test, Check) and test.squared else None
    return "; ".join(filter(None, [test.model.kind.capitalize(), test.model.cite, squared]))


def _legend(formulas: Iterable[MethodLine]) -> Text:
    """Explain the symbols that have no formula."""
    meanings: dict[tuple[Math, str], dict[str, None]] = {}
    for each in formulas:
        if each.formula is None:
            verb = "is read from" if each.table else "is the"
            meanings.setdefault((each.symbol, verb), {})[each.table or in_sentence(each.label)] = None
    runs: list[str | Run] = []
    for (symbol, verb), things in meanings.items():
        runs += ["; " if runs else f"{LEGEND} ", symbol, f" {verb} {' or '.join(things)}"]
    return text(*runs, "." if runs else None)


def equation(sides: Sequence[Math], then: Iterable[Math] = ()) -> Cell:
    whole = [maths.row(*maths.pieces(side), operator("=")) for side in sides[:-1]]
    whole.append(maths.row(*maths.pieces(sides[-1]), *then))
    return cell(*(piece for side in whole for piece in maths.breakable(side)))


# ---- Formulas with their numbers


def _step_line(step: WorkedStep) -> Row:
    """Make the line of one step. An input's place is left out, since an exhibit names no file of the lab's own."""
    source = [step.detail] if step.input else [step.cite, step.detail]
    return cell(step.label, aside("; ".join(filter(None, source)))), equation(step.sides)


def _closing_lines(working: Working) -> Iterator[Row]:
    test = working.test
    if working.conditions:
        *first, last = working.conditions
        yield cell(f"{test.label} applies"), cell(*(maths.row(each, word(";  ")) for each in first), last)
    name = cell(strong(f"{test.label}: {wording.STATUSES[working.result.status]}"), aside(test.model.cite))
    yield name, equation(working.ratio, working.against_one)


def case_title(draft: Draft, row: int, frequency_mhz: float | None) -> str:
    return f"{wording.mode_name(draft.outcome.modes[row])} (row {row + 1}){wording.at_frequency(frequency_mhz)}"


def _trace_table(title: str, lines: Iterable[Row]) -> Table:
    return Table(columns("", ""), list(lines), "formulas", text(strong(title)))


def trace_checks(draft: Draft, row: int, *results: CheckResult) -> Table:
    """Work through some results of one row. They are at one frequency, so they share their inputs and first steps."""
    workings = [draft.workings.of_check(row, result) for result in results]
    inputs = {step.input: step for working in workings for step in working.steps if step.input}
    lines = list(map(_step_line, inputs.values()))
    shown: set[tuple[Math | None, str]] = set()
    for working in workings:
        new = [step for step in working.steps if not step.input and (step.symbol, step.label) not in shown]
        lines += [*map(_step_line, new), *_closing_lines(working)]
        shown.update((step.symbol, step.label) for step in working.steps)
    return _trace_table(case_title(draft, row, results[0].frequency_mhz), lines)


def trace_values(draft: Draft, row: int, names: Iterable[str]) -> Table:
    frequency = draft.outcome.modes[row].frequency_mhz
    derivation = draft.workings.derivation(row, frequency)
    for name in filter(None, map(derivation.point.stands_for, names)):
        derivation.add(name)
    return _trace_table(case_title(draft, row, frequency), map(_step_line, steps_of(derivation)))


def trace_term(draft: Draft, total: Sum, term: Term) -> Table:
    title = case_title(draft, draft.workings.row_of(term), term.frequency_mhz)
    return _trace_table(title, map(_step_line, draft.workings.of_term(total, term)))


def trace_sum(draft: Draft, result: SumResult) -> Table:
    working = draft.workings.of_sum(result)
    total = draft.rule_set.sums[result.id]
    terms = [_step_line(draft.workings.of_term(total, term)[-1]) for term in result.terms]
    return _trace_table(total.label, [*terms, *map(_step_line, working.steps), *_closing_lines(working)])


def sum_ratio(draft: Draft, result: SumResult) -> Cell:
    """Make the cell of a sum's total, with its derivation."""
    count = figures_for(draft.rule_set.sums[result.id], result)
    return figures.number(result.ratio, count, partial(trace_sum, draft, result))
