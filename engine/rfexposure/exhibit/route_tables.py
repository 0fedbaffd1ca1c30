"""Tabulate a filed exhibit's results and sums, with all that a reviewer needs to recompute them by hand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rfexposure.assessment.results import CheckResult, GroupResult, SumResult, Term, worst_of
from rfexposure.assessment.verdicts import is_clear
from rfexposure.devices.cases import Case
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.compliance_basis import ComplianceBasis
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
from rfexposure.exhibit.draft import Draft, Finding, GroupSum, compares_constants
from rfexposure.exhibit.figures import NONE
from rfexposure.exhibit.rule_tables import equation, sum_ratio, trace_checks, trace_values
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import Derivation
from rfexposure.explaining.maths import Math
from rfexposure.explaining.point import Point
from rfexposure.explaining.working import combined, figures_for
from rfexposure.files.seal import ALREADY_INCLUDED
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.loading.models import ExhibitColumnModel, RouteModel
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check
from rfexposure.rulebook.static_analysis import names_behind
from rfexposure.units.display import in_sentence
from rfexposure.units.symbols import UNITS, Unit

# An input that is stated in more ways than this gets a column, and not a note under the table.
_MOST_NOTED = 3
_MOST_CHAINS = 8

# For each row, the names whose figures an earlier table has given.
AlreadyShown = defaultdict[int, set[str]]
# Each input as it was stated for each line of a table that uses it.
StatedInputs = dict[Input, list[str | None]]
FilledColumn = tuple[Column, list[Cell]]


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
    def is_measured(self) -> bool:
        inputs = self.point.rule_set.inputs
        return any(inputs[name].model.measurement for name in self.used if name in inputs)

    def uses(self, name: str) -> bool:
        return name in self.point.rule_set.named and self.point.stands_for(name) in self.used


class RouteTable:
    """A route's table is named after its `check`, though its columns may cover other checks too."""

    def __init__(self, basis: ComplianceBasis, check: Check, left: dict[str, list[Finding]]) -> None:
        """Take the table's results out of `left`, which has those of each check that stand in no table yet."""
        self.basis = basis
        self.draft = draft = basis.draft
        self.rule_set = basis.rule_set
        self.check = check
        route = self.rule_set.routes.get(check.name)
        self.route = route.model if route else RouteModel()
        self.columns = _with_value_and_limit(check, draft.wanted(self.route.columns or draft.settings.results))
        self.lines = _lines(draft, _take(left, check, self.columns))
        if not self.route.columns:
            self.columns = [each for each in self.columns if each.of_check or self._uses(each.name)]

    def _uses(self, name: str) -> bool:
        return any(line.uses(name) for line in self.lines)

    def blocks(self, given: AlreadyShown) -> Iterator[Table]:
        """Yield the table, and then that of its chains. Each input gets a column, a chain's cell or a note."""
        found = [*self._name_columns(), *self._choice_columns()]
        of_chains: StatedInputs = {}
        noted: StatedInputs = {}
        for declared, texts in self._untabulated(given).items():
            if declared.model.counted_as:
                of_chains[declared] = texts
            elif len(set(filter(None, texts))) > _MOST_NOTED and not declared.type.is_list:
                found.append(_input_column(declared, texts))
            else:
                noted[declared] = texts
        found += self._route_columns()
        found.append((Column(text("Result")), list(map(self._result, self.lines))))
        title = stated.cited(self.route.label or figures.name_of(self.check), self.check.model.cite)
        headings, cells = zip(*found, strict=True)
        footnote = text(" ".join(self._footnotes(noted)))
        yield Table(headings, list(zip(*cells, strict=True)), "data", self.draft.caption(title), footnote)
        if of_chains:
            yield self._chain_table(of_chains)

    def _name_columns(self) -> Iterator[FilledColumn]:
        cases = [line.point.case for line in self.lines]
        has_modes = any(case.mode != case.transmitter or case.antenna for case in cases)
        names = [figures.mode_name(case) for case in cases]
        if len(self.draft.cases) > 1 and has_modes:
            yield Column(text("Radio")), [cell(case.transmitter) for case in cases]
            names = [name.removeprefix(f"{case.transmitter}, ") for name, case in zip(names, cases, strict=True)]
        yield Column(text("Mode")), list(map(cell, names))
        frequencies = [figures.megahertz(line.point.frequency_mhz) for line in self.lines]
        yield self._live_column("Frequency", FREQUENCY, UNITS["MHz"], frequencies)

    def _choice_columns(self) -> Iterator[FilledColumn]:
        """Yield a column for each choice that moves a value or a limit, such as the body part, if not the default."""
        checks = {self.rule_set.checks[name] for line in self.lines for name in line.results}
        behind = names_behind(self.rule_set, (formula for check in checks for formula in (check.value, check.limit)))
        for name in self.draft.settings.choices:
            declared = self.rule_set.inputs.get(name)
            if declared and name in behind:
                texts = [stated.as_written(line.point.case, declared) for line in self.lines]
                if set(texts) != {declared.model.default}:
                    yield Column(text(declared.label)), list(map(cell, texts))

    def _route_columns(self) -> Iterator[FilledColumn]:
        for model in self.columns:
            if unit := unit_of_column(self.rule_set, model):
                cells = [self._cell(line, model, unit) for line in self.lines]
                if any(each != cell(NONE) for each in cells):
                    yield self._live_column(model.heading, model.name, unit, cells)

    def _live_column(self, heading: str, name: str, unit: Unit, cells: list[Cell]) -> FilledColumn:
        """Make a column of figures that a workbook can calculate again."""
        live = [
            each if each.number is None else each._replace(live=LiveFigure(line.point, name, unit))
            for each, line in zip(cells, self.lines, strict=True)
        ]
        return Column(text(figures.heading(heading, unit)), "right"), live

    def _cell(self, line: ResultLine, model: ExhibitColumnModel, unit: Unit) -> Cell:
        if model.of_check:
            name, part = model.of_check
            return self._check_cell(line.row, line.results[name], part, unit) if name in line.results else cell(NONE)
        # Beside a measurement, a value that it does not use would only mislead.
        if line.is_measured and model.name not in self.rule_set.inputs and not line.uses(model.name):
            return cell(NONE)
        trace = partial(trace_values, self.draft, line.row, [model.name])
        return figures.figure_at(line.point, model.name, unit, trace)

    def _check_cell(self, row: int, result: CheckResult, part: str, unit: Unit) -> Cell:
        check = self.rule_set.checks[result.id]
        trace = partial(trace_checks, self.draft, row, result)
        if part == "ratio":
            return figures.number(result.ratio and unit.from_si(result.ratio), figures_for(check, result), trace)
        sides = result.value, result.limit
        if unit.symbol != check.unit.symbol:
            sides = _converted(result.value, check, unit), _converted(result.limit, check, unit)
            result = replace(result, value=sides[0], limit=sides[1])
        value, limit = figures.value_and_limit(check, result, trace)
        # Two decimals serve for decibels only if they tell the value from the limit.
        if unit.decibels and len({round(each, 2) for each in sides if each is not None}) == 2:
            value, limit = (figures.decibels(each, trace) for each in sides)
        return value if part == "value" else limit

    def _result(self, line: ResultLine) -> Cell:
        worst = worst_of(line.results.values())
        if worst.ratio is None:
            return cell("Not known")
        ratios = tuple(LiveFigure(line.point, f"{name}.ratio", UNITS["1"]) for name in line.results)
        return _result_cell(self.draft, worst, self.basis.modes[line.row].verdict, ratios)

    def _untabulated(self, given: AlreadyShown) -> StatedInputs:
        """Find each input that enters a figure but is in no column or earlier table."""
        found: StatedInputs = {}
        named = [each.name for each in self.columns if each.name in self.rule_set.named]
        for at, line in enumerate(self.lines):
            shown = set(map(line.point.stands_for, named))
            for check in (name for name, result in line.results.items() if result.value is not None):
                shown.add(line.point.tree(self.rule_set.checks[check].value).reference)
            for name in line.used - shown - given[line.row] - {FREQUENCY}:
                declared, case = self.rule_set.inputs.get(name), line.point.case
                if declared and line.point.evaluation.figure(name).known is True and not _is_plus_minus(case, declared):
                    found.setdefault(declared, [None] * len(self.lines))[at] = stated.as_written(case, declared)
        return {declared: found[declared] for declared in self.rule_set.inputs.values() if declared in found}

    def _footnotes(self, noted: StatedInputs) -> Iterator[str]:
        if len({line.row for line in self.lines}) < len(self.basis.checks[self.check]):
            yield "Each mode is shown at its worst channel."
        # Some inputs have gone into the columns' figures, as a tolerance goes into the maximum power.
        values = self.rule_set.values
        formulas = [values[each.name].formula for each in self.columns if each.name in values]
        included = set() if any(line.is_measured for line in self.lines) else names_behind(self.rule_set, formulas)
        yield from (self._note(each, texts) for each, texts in noted.items() if each.name not in included)
        if own := [self._note(each, texts) for each, texts in noted.items() if each.name in included]:
            yield from (ALREADY_INCLUDED, in_sentence(own[0]), *own[1:])

    def _note(self, declared: Input, texts: list[str | None]) -> str:
        if len(set(texts)) == 1:
            return f"{declared.label}: {texts[0]}."
        rows: dict[str, list[int]] = {}
        for line, words in zip(self.lines, texts, strict=True):
            if words:
                rows.setdefault(words, []).append(line.row)
        entries = (f"{words} ({figures.which(self.draft.cases, own)})" for words, own in rows.items())
        return f"{declared.label}: {'; '.join(entries)}."

    def _chain_table(self, of_chains: StatedInputs) -> Table:
        """Tabulate the inputs that have a value for each chain. Many chains share one cell, as a page has no room."""
        entries: dict[tuple[int, str, str], list[str]] = {}
        for at, line in enumerate(self.lines):
            for declared, texts in of_chains.items():
                if (words := texts[at]) is not None:
                    entries[line.row, wording.mode_name(line.point.case), declared.label] = words.split(", ")
        count = max(map(len, entries.values()))
        # Under "Chain 1", rfx audit would take the table for more modes.
        headings = [f"No. {number + 1}" for number in range(count)] if count <= _MOST_CHAINS else ["Chains"]
        rows = []
        for (_, name, label), values in entries.items():
            shown = values + [NONE] * (count - len(values)) if count <= _MOST_CHAINS else [", ".join(values)]
            rows.append([cell(name), cell(label), *map(cell, shown)])
        caption = self.draft.caption("The chains behind the table above, by number, as they were stated")
        return Table([*columns("Mode", "Input"), *columns(*headings, align="right")], rows, caption=caption)


def route_tables(basis: ComplianceBasis, every_row: bool) -> list[RouteTable]:
    """Share the results out among the routes. Each stands once, in the first route that has a column for it."""
    left = {check.name: own if every_row else basis.worst_channels(check) for check, own in basis.checks.items()}
    return [RouteTable(basis, check, left) for check in basis.checks if left[check.name]]


def results(tables: Sequence[RouteTable]) -> Iterator[Block]:
    given: AlreadyShown = defaultdict(set)
    for table in tables:
        yield from table.blocks(given)
        for line in table.lines:
            given[line.row] |= line.used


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


def _lines(draft: Draft, taken: Sequence[Finding]) -> list[ResultLine]:
    together: dict[tuple[int, float | None], list[Finding]] = {}
    for finding in sorted(taken, key=lambda each: each.row):
        together.setdefault((finding.row, finding.result.frequency_mhz), []).append(finding)
    lines = []
    for (row, _), own in together.items():
        derivations = [draft.derived(each).derivation for each in own]
        used = frozenset(name for each in derivations for name in each.steps if isinstance(name, str))
        lines.append(ResultLine(row, derivations[0], {each.result.id: each.result for each in own}, used))
    return lines


def _converted(amount: float | None, check: Check, unit: Unit) -> float | None:
    return None if amount is None else float(unit.from_si(check.unit.to_si(amount)))


def _is_plus_minus(case: Case, declared: Input) -> bool:
    """Say whether a tolerance was stated as part of another input, which then shows it."""
    setting = case.settings.get(declared.name)
    if setting is None:
        return False
    others = (other for name, other in case.settings.items() if name != declared.name)
    return declared.model.type == "tolerance" and any(other.path == setting.path for other in others)


def _input_column(declared: Input, texts: list[str | None]) -> FilledColumn:
    """Make the column of an input. A unit with which all its entries end goes into the heading."""
    label = declared.label
    units = {each.rpartition(" ")[2] for each in texts if each}
    if len(units) == 1 and all(" " in each for each in texts if each):
        label += f" ({units.pop()})"
        texts = [each and each.rpartition(" ")[0].replace(" ± ", "±") for each in texts]
    return Column(text(label), "right"), [cell(each or NONE) for each in texts]


def _result_cell(
    draft: Draft, result: CheckResult | SumResult, verdict: str, ratios: tuple[LiveFigure | LiveSum, ...]
) -> Cell:
    """Say how a test came out. Only a limit can fail, and only a row that is clear can pass or be exempt."""
    is_cleared = is_clear(verdict) and not draft.outcome.withheld
    if result.kind == "exemption":
        met, not_met = "Exempt" if is_cleared else "Met", "Not met"
    else:
        met, not_met = "Pass" if is_cleared else "Met", "FAIL" if verdict == "fail" else "Over"
    live = LiveResult(ratios, met, not_met) if ratios else None
    return Cell(text(met if result.status == "met" else strong(not_met)), live=live)


# ---- Sums


def _term_points(basis: ComplianceBasis, term: Term) -> tuple[Point, ...]:
    """List a term's point and those of its transmitter's other rows, any of which a change could make the worst."""
    workings = basis.draft.workings
    places = [(workings.row_of(term), term.frequency_mhz)]
    for row, results in enumerate(basis.rows):
        if workings.cases[row].transmitter == term.transmitter:
            places += [(row, result.frequency_mhz) for result in results]
    return tuple(workings.derivation(*place).point for place in dict.fromkeys(places))


def _sum_row(basis: ComplianceBasis, group_sum: GroupSum) -> Row:
    group, result, total, _ = group_sum
    workings = basis.draft.workings
    working = workings.of_sum(result)
    sides = working.ratio
    if total.model.combine != "pairs":
        terms = [workings.term_in_numbers(total, each, figures_for(total, result)) for each in result.terms]
        sides = maths.distinct(combined(total, terms), *sides)
    live = None
    if all(term.ratio is not None for term in result.terms):
        live = LiveSum(total, tuple(_term_points(basis, term) for term in result.terms))
    return [
        cell(figures.name_of(total), aside(total.model.cite)),
        equation(sides, working.against_one),
        sum_ratio(basis.draft, result)._replace(live=live),
        _result_cell(basis.draft, result, group.verdict, (live,) if live else ()),
    ]


def _sum_footnote(draft: Draft, own: Sequence[GroupSum]) -> Iterator[str | Math]:
    """Yield the figures in a test of pairs, and say why a sum that is over 1 does not stand in the way."""
    for each in own:
        if each.total.pair:
            for step in draft.workings.of_sum(each.result).steps:
                yield from (f"{step.label}: ", maths.joined("=", step.sides), ". ")
    for group, result, total, _ in own:
        if result.status == "not-met" and is_clear(group.verdict):
            for other in (each.total for each in own if total.name in each.total.model.lifts):
                yield f"The {in_sentence(figures.name_of(total))} may exceed 1, since the {other.label} is met. "


def group_block(basis: ComplianceBasis, group: GroupResult) -> Block:
    """Write out the sums of one group."""
    own = [each for each in basis.sums if each.group is group]
    lead = f"{' + '.join(group.transmitters)} transmit at the same time."
    if not own:
        return paragraph(lead, "" if is_clear(group.verdict) else " No sum could be formed.")
    terms = list(dict.fromkeys(wording.mode_name(term) for each in own for term in each.result.terms))
    if terms != group.transmitters:
        lead += f" Each counts with its worst mode: {'; '.join(terms)}."
    headings = [*columns("Test", "Calculation"), *columns("Total", align="right"), *columns("Result")]
    rows = [_sum_row(basis, each) for each in own]
    return Table(headings, rows, "formulas", text(lead), text(*_sum_footnote(basis.draft, own)))
