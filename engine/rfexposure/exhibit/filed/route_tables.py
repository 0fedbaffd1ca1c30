"""Tabulate a filed exhibit's results and sums, with all that a reviewer needs to recompute them by hand."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rfexposure.assessment.results import CheckResult, GroupResult, SumResult, Term, severity
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Column,
    LiveFigure,
    LiveResult,
    LiveSum,
    Row,
    Table,
    aside,
    cell,
    columns,
    paragraph,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft, Numbering
from rfexposure.exhibit.filed.compliance_basis import ComplianceBasis
from rfexposure.exhibit.findings import Finding, GroupSum, compares_constants
from rfexposure.exhibit.formula_tables import equation, trace_checks, trace_values
from rfexposure.exhibit.shared_blocks import sum_ratio
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import Derivation
from rfexposure.explaining.maths import Math
from rfexposure.explaining.point import Point, number_of
from rfexposure.explaining.working import combined, figures_for
from rfexposure.files.seal import ALREADY_INCLUDED
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check
from rfexposure.rulebook.static_analysis import names_behind
from rfexposure.units.display import lowered
from rfexposure.units.symbols import UNITS, Unit

# An input that is stated in more ways than this gets a column, and not a note under the table.
_MOST_NOTED = 3
_MOST_CHAINS = 8

# For each row, the names whose figures an earlier table has given.
AlreadyShown = defaultdict[int, set[str]]


class ResultLine(NamedTuple):
    """A line is one mode at one frequency, with the checks that are worst there. `used` names their steps."""

    row: int
    derivation: Derivation
    results: dict[str, CheckResult]
    used: frozenset[str]

    @property
    def point(self) -> Point:
        return self.derivation.point

    @property
    def worst(self) -> CheckResult:
        return max(self.results.values(), key=severity)


class RouteTable(NamedTuple):
    """A route's table is named after its `check`, though its columns may cover other checks too."""

    check: Check
    columns: list[ExhibitColumnModel]
    lines: list[ResultLine]

    @property
    def worst(self) -> CheckResult:
        return max((line.worst for line in self.lines), key=severity)


def route_tables(draft: Draft, basis: ComplianceBasis, every_row: bool) -> list[RouteTable]:
    """Share the results out among the routes. Each stands once, in the first route that has a column for it."""
    left = {check.name: list(own) for check, own in (basis.checks if every_row else basis.printed).items()}
    tables = []
    for check in basis.checks:
        if not left[check.name]:
            continue
        route = basis.rule_set.routes.get(check.name)
        own_columns = route.model.columns if route else []
        models = _with_value_and_limit(check, draft.wanted(own_columns or draft.settings.results))
        lines = _lines(basis, _take(left, check, models))
        if not own_columns:
            models = [each for each in models if each.of_check or any(_uses(line, each.name) for line in lines)]
        tables.append(RouteTable(check, models, lines))
    return tables


def _take(left: dict[str, list[Finding]], check: Check, models: Sequence[ExhibitColumnModel]) -> list[Finding]:
    """Remove from `left`, and return, the results that the columns show for the rows of one check."""
    rows = {each.row for each in left[check.name]}
    covered = {check.name, *(each.of_check[0] for each in models if each.of_check)}
    taken: list[Finding] = []
    for name in [name for name in left if name in covered]:
        taken += [each for each in left[name] if each.row in rows]
        left[name] = [each for each in left[name] if each.row not in rows]
    return taken


def _with_value_and_limit(check: Check, models: list[ExhibitColumnModel]) -> list[ExhibitColumnModel]:
    """Add the columns of the value and the limit where a route lacks them, unless both are mere constants."""
    if compares_constants(check):
        return models
    names = {each.name for each in models}
    headings = {f"{check.name}.value": figures.name_of(check), f"{check.name}.limit": "Limit"}
    return models + [
        ExhibitColumnModel(name=name, heading=heading) for name, heading in headings.items() if name not in names
    ]


def _lines(basis: ComplianceBasis, taken: Sequence[Finding]) -> list[ResultLine]:
    together: dict[tuple[int, float | None], list[Finding]] = {}
    for finding in sorted(taken, key=lambda each: each.row):
        together.setdefault((finding.row, finding.result.frequency_mhz), []).append(finding)
    lines = []
    for (row, _), own in together.items():
        derivations = [basis.findings.derived(each).derivation for each in own]
        used = frozenset(name for each in derivations for name in each.steps if isinstance(name, str))
        lines.append(ResultLine(row, derivations[0], {each.result.id: each.result for each in own}, used))
    return lines


def _uses(line: ResultLine, name: str) -> bool:
    return name in line.point.rule_set.named and line.derivation.stands_for(name) in line.used


def _rests_on_a_measurement(line: ResultLine) -> bool:
    inputs = line.point.rule_set.inputs
    return any(inputs[name].model.measurement for name in line.used if name in inputs)


def _converted(amount: float | None, check: Check, unit: Unit) -> float | None:
    return None if amount is None else float(unit.from_si(check.unit.to_si(amount)))


def _differ_in_two_places(result: CheckResult) -> bool:
    return result.value is not None and result.limit is not None and round(result.value, 2) != round(result.limit, 2)


def _check_cell(basis: ComplianceBasis, line: ResultLine, model: ExhibitColumnModel, unit: Unit) -> Cell:
    name, part = model.of_check or ("", "")
    result = line.results.get(name)
    if result is None:
        return cell(figures.NONE)
    check = basis.rule_set.checks[name]
    trace = partial(trace_checks, basis.findings, line.row, result)
    if part == "ratio":
        return figures.number(result.ratio and unit.from_si(result.ratio), figures_for(check, result), trace)
    if unit.symbol != check.unit.symbol:
        result = replace(
            result, value=_converted(result.value, check, unit), limit=_converted(result.limit, check, unit)
        )
    value, limit = figures.value_and_limit(check, result, trace)
    if unit.decibels and _differ_in_two_places(result):
        value, limit = figures.decibels(result.value, trace), figures.decibels(result.limit, trace)
    return value if part == "value" else limit


def _figure_cell(basis: ComplianceBasis, line: ResultLine, model: ExhibitColumnModel, unit: Unit) -> Cell:
    """Make the cell of an input or a value. Beside a measurement, a value that it does not use would only mislead."""
    figure = line.point.evaluation.figure(model.name)
    is_input = model.name in basis.rule_set.inputs
    if figure.known is not True or (_rests_on_a_measurement(line) and not is_input and not _uses(line, model.name)):
        return cell(figures.NONE)
    number = float(unit.from_si(number_of(figure)))
    if not math.isfinite(number):
        return cell(figures.NONE)
    trace = partial(trace_values, basis.findings, line.row, [model.name])
    return figures.quantity(number, unit, is_input or unit.family == "share", trace)


def _live(shown: Cell, line: ResultLine, name: str, unit: Unit) -> Cell:
    return shown if shown.number is None else shown._replace(live=LiveFigure(line.point, name, unit))


def _route_columns(basis: ComplianceBasis, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    for model in table.columns:
        unit = unit_of_column(basis.rule_set, model)
        if unit is None:
            continue
        make = _check_cell if model.of_check else _figure_cell
        cells = [make(basis, line, model, unit) for line in table.lines]
        if any(each != cell(figures.NONE) for each in cells):
            pairs = zip(cells, table.lines, strict=True)
            live = [_live(each, line, model.name, unit) for each, line in pairs]
            yield Column(text(heading(model.heading, unit)), "right"), live


def heading(words: str, unit: Unit) -> str:
    symbol = "numeric" if unit.symbol == "linear" else maths.unit_text(unit.symbol)
    return f"{words} ({symbol})" if symbol else words


def _untabulated(basis: ComplianceBasis, table: RouteTable, given: AlreadyShown) -> dict[Input, list[str | None]]:
    """Give each input that enters a figure but is in no column or earlier table, as it was stated for each line."""
    found: dict[Input, list[str | None]] = {}
    named = basis.rule_set.named
    for at, line in enumerate(table.lines):
        shown = {line.derivation.stands_for(each.name) for each in table.columns if each.name in named}
        for check in (name for name, result in line.results.items() if result.value is not None):
            shown.add(line.derivation.tree(basis.rule_set.checks[check].value).reference)
        for name in sorted(line.used - shown - given[line.row] - {FREQUENCY}):
            declared = basis.rule_set.inputs.get(name)
            if (
                declared
                and line.point.evaluation.figure(name).known is True
                and not _is_plus_minus(line.point, declared)
            ):
                found.setdefault(declared, [None] * len(table.lines))[at] = stated.as_written(line.point.case, declared)
    return {declared: found[declared] for declared in basis.rule_set.inputs.values() if declared in found}


def _is_plus_minus(point: Point, declared: Input) -> bool:
    """Say whether a tolerance was stated as part of another input, which then shows it."""
    setting = point.case.settings.get(declared.name)
    if setting is None:
        return False
    others = (other for name, other in point.case.settings.items() if name != declared.name)
    return declared.model.type == "tolerance" and any(other.path == setting.path for other in others)


def _note(basis: ComplianceBasis, table: RouteTable, declared: Input, texts: list[str | None]) -> str:
    rows: dict[str, list[int]] = {}
    for line, words in zip(table.lines, texts, strict=True):
        if words:
            rows.setdefault(words, []).append(line.row)
    if len(set(texts)) == 1:
        return f"{declared.label}: {texts[0]}."
    cases = basis.findings.cases
    return (
        f"{declared.label}: " + "; ".join(f"{words} ({figures.which(cases, own)})" for words, own in rows.items()) + "."
    )


def _input_column(declared: Input, texts: list[str | None]) -> tuple[Column, list[Cell]]:
    """Make the column of an input. A unit with which all its entries end goes into the heading."""
    label = declared.label
    units = {each.rpartition(" ")[2] for each in texts if each}
    if len(units) == 1 and all(" " in each for each in texts if each):
        label += f" ({units.pop()})"
        texts = [each and each.rpartition(" ")[0].replace(" ± ", "±") for each in texts]
    return Column(text(label), "right"), [cell(each or figures.NONE) for each in texts]


def _choice_columns(draft: Draft, basis: ComplianceBasis, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    """Yield a column for each choice that moves a value or a limit, such as the body part, if not the default."""
    rule_set = basis.rule_set
    checks = {rule_set.checks[name] for line in table.lines for name in line.results}
    behind = names_behind(rule_set, (formula for check in checks for formula in (check.value, check.limit)))
    for name in draft.settings.choices:
        declared = rule_set.inputs.get(name)
        if declared and name in behind:
            texts = [stated.as_written(line.point.case, declared) for line in table.lines]
            if set(texts) != {declared.model.default}:
                yield columns(declared.label)[0], list(map(cell, texts))


def _name_columns(basis: ComplianceBasis, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    cases = [line.point.case for line in table.lines]
    has_modes = any(case.mode != case.transmitter or case.antenna for case in cases)
    names = [figures.mode_name(case) for case in cases]
    if len(basis.findings.cases) > 1 and has_modes:
        yield columns("Radio")[0], [cell(case.transmitter) for case in cases]
        names = [name.removeprefix(f"{case.transmitter}, ") for name, case in zip(names, cases, strict=True)]
    yield columns("Mode")[0], list(map(cell, names))
    frequencies = [figures.megahertz(line.point.frequency_mhz) for line in table.lines]
    pairs = zip(frequencies, table.lines, strict=True)
    live = [_live(each, line, FREQUENCY, UNITS["MHz"]) for each, line in pairs]
    yield Column(text("Frequency (MHz)"), "right"), live


def result_words(result: CheckResult | SumResult, verdict: str, is_withheld: bool) -> tuple[str, str]:
    """Return the words for met and for not met. Only a limit can fail, and only a row that is clear can pass."""
    if result.kind == "exemption":
        return "Exempt" if is_clear(verdict) and not is_withheld else "Met", "Not met"
    if verdict == "fail":
        return "Met", "FAIL"
    if is_clear(verdict) and not is_withheld:
        return "Pass", "Over"
    return "Met", "Over"


def result_cell(words: tuple[str, str], is_met: bool, live: LiveResult | None) -> Cell:
    return Cell(text(words[0] if is_met else strong(words[1])), live=live)


def _result(basis: ComplianceBasis, line: ResultLine) -> Cell:
    if line.worst.ratio is None:
        return cell("Not known")
    words = result_words(line.worst, basis.modes[line.row].verdict, bool(basis.findings.outcome.withheld))
    ratios = tuple(LiveFigure(line.point, f"{name}.ratio", UNITS["1"]) for name in line.results)
    return result_cell(words, line.worst.status == "met", LiveResult(ratios, *words))


def _footnotes(basis: ComplianceBasis, table: RouteTable, untabulated: dict[Input, list[str | None]]) -> Iterator[str]:
    if len({line.row for line in table.lines}) < len(basis.checks[table.check]):
        yield "Each mode is shown at its worst channel."
    included = _behind_columns(basis, table)
    notes = {declared: _note(basis, table, declared, texts) for declared, texts in untabulated.items()}
    yield from (note for declared, note in notes.items() if declared.name not in included)
    if own := [note for declared, note in notes.items() if declared.name in included]:
        yield from (ALREADY_INCLUDED, lowered(own[0]), *own[1:])


def _behind_columns(basis: ComplianceBasis, table: RouteTable) -> set[str]:
    """Name the inputs that go into the columns' figures, as a tolerance goes into the maximum power."""
    if any(map(_rests_on_a_measurement, table.lines)):
        return set()
    values = basis.rule_set.values
    return names_behind(basis.rule_set, (values[each.name].formula for each in table.columns if each.name in values))


def results(
    draft: Draft, basis: ComplianceBasis, tables: Sequence[RouteTable], numbering: Numbering
) -> Iterator[Block]:
    given: AlreadyShown = defaultdict(set)
    for table in tables:
        untabulated = _untabulated(basis, table, given)
        of_chains = {each: untabulated.pop(each) for each in list(untabulated) if each.model.counted_as}
        yield _route_table(draft, basis, table, untabulated, numbering)
        if of_chains:
            yield _chain_table(table, of_chains, numbering)
        for line in table.lines:
            given[line.row] |= line.used


def _chain_table(table: RouteTable, stated_for: dict[Input, list[str | None]], numbering: Numbering) -> Table:
    """Tabulate the inputs that have a value for each chain. Many chains share one cell, as a page has no room."""
    entries: dict[tuple[int, str, str], list[str]] = {}
    for at, line in enumerate(table.lines):
        for declared, texts in stated_for.items():
            if (words := texts[at]) is not None:
                entries[line.row, wording.mode_name(line.point.case), declared.label] = words.split(", ")
    count = max(map(len, entries.values()))
    # Under "Chain 1", rfx audit would take the table for more modes.
    headings = [f"No. {number + 1}" for number in range(count)] if count <= _MOST_CHAINS else ["Chains"]
    rows = []
    for (_, name, label), values in entries.items():
        shown = values + [figures.NONE] * (count - len(values)) if count <= _MOST_CHAINS else [", ".join(values)]
        rows.append(Row([cell(name), cell(label), *map(cell, shown)]))
    caption = numbering.caption("Table", "The chains behind the table above, by number, as they were stated")
    return Table([*columns("Mode", "Input"), *columns(*headings, align="right")], rows, caption=caption)


def _route_table(
    draft: Draft,
    basis: ComplianceBasis,
    table: RouteTable,
    untabulated: dict[Input, list[str | None]],
    numbering: Numbering,
) -> Table:
    found = [*_name_columns(basis, table), *_choice_columns(draft, basis, table)]
    for declared, texts in list(untabulated.items()):
        if len(set(filter(None, texts))) > _MOST_NOTED and not declared.type.is_list:
            found.append(_input_column(declared, texts))
            del untabulated[declared]
    found += _route_columns(basis, table)
    found.append((columns("Result")[0], [_result(basis, line) for line in table.lines]))
    route = basis.rule_set.routes.get(table.check.name)
    title = stated.cited((route and route.model.label) or figures.name_of(table.check), table.check.model.cite)
    return Table(
        [column for column, _ in found],
        [Row(cells) for cells in zip(*(cells for _, cells in found), strict=True)],
        caption=numbering.caption("Table", title),
        footnote=text(" ".join(_footnotes(basis, table, untabulated))),
    )


def _term_points(basis: ComplianceBasis, term: Term) -> tuple[Point, ...]:
    """List a term's point and those of its transmitter's other rows, any of which a change could make the worst."""
    workings = basis.findings.workings
    places = [(workings.row_of(term), term.frequency_mhz)]
    for row, results in enumerate(basis.rows):
        if workings.cases[row].transmitter == term.transmitter:
            places += [(row, result.frequency_mhz) for result in results]
    return tuple(workings.derivation(*place).point for place in dict.fromkeys(places))


def _sum_row(basis: ComplianceBasis, group_sum: GroupSum) -> Row:
    group, result, (total, *_) = group_sum
    workings = basis.findings.workings
    working = workings.of_sum(result)
    sides = working.ratio
    if total.model.combine != "pairs":
        terms = [workings.term_in_numbers(total, each, figures_for(total, result)) for each in result.terms]
        sides = maths.distinct(combined(total, terms), *sides)
    live = None
    if all(term.ratio is not None for term in result.terms):
        live = LiveSum(total, tuple(_term_points(basis, term) for term in result.terms))
    words = result_words(result, group.verdict, bool(basis.findings.outcome.withheld))
    return Row(
        [
            cell(figures.name_of(total), aside(total.model.cite)),
            equation(sides, working.against_one),
            sum_ratio(basis.findings, result)._replace(live=live),
            result_cell(words, result.status == "met", live and LiveResult((live,), *words)),
        ]
    )


def _group_blocks(basis: ComplianceBasis, group: GroupResult) -> list[Block]:
    own = [each for each in basis.sums if each.group is group]
    lead = f"{' + '.join(group.transmitters)} transmit at the same time."
    if not own:
        return [paragraph(lead, " No sum could be formed." if group.verdict not in ("pass", "exempt") else "")]
    terms = list(dict.fromkeys(wording.mode_name(term) for each in own for term in each.result.terms))
    if terms != group.transmitters:
        lead += f" Each counts with its worst mode: {'; '.join(terms)}."
    headings = [*columns("Test", "Calculation"), *columns("Total", align="right"), *columns("Result")]
    table = Table(headings, [_sum_row(basis, each) for each in own], "formulas", text(lead))
    table.footnote = text(*_sum_footnote(basis, own))
    return [table]


def _sum_footnote(basis: ComplianceBasis, own: Sequence[GroupSum]) -> Iterator[str | Math]:
    """Yield the figures in a test of pairs, and say why a sum that is over 1 does not stand in the way."""
    for group_sum in own:
        if group_sum.totals[0].pair:
            for step in basis.findings.workings.of_sum(group_sum.result).steps:
                yield from (f"{step.label}: ", maths.joined("=", step.sides), ". ")
    for group, result, (total, *_) in own:
        if result.status == "not-met" and is_clear(group.verdict):
            lifting = (each.totals[0] for each in own if total.name in each.totals[0].model.lifts)
            for other in lifting:
                yield f"The {lowered(figures.name_of(total))} may exceed 1, since the {other.label} is met. "


def sums(basis: ComplianceBasis) -> list[Block]:
    return [block for group in basis.groups for block in _group_blocks(basis, group)]
