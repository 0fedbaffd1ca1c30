"""The results table of each route, with all that a reviewer needs to recompute a row by hand."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rfexposure.assessment.results import CheckResult, SumResult, severity
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, stated, traces
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Column,
    LiveFigure,
    LiveResult,
    Row,
    Table,
    cell,
    columns,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft, Numbering
from rfexposure.exhibit.filed.argument import Argument
from rfexposure.exhibit.findings import Finding, is_a_formality
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import Derivation
from rfexposure.explaining.point import Point, number_of
from rfexposure.explaining.working import figures_for
from rfexposure.files.seal import ALREADY_INCLUDED
from rfexposure.reports import wording
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.loading.models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import Check
from rfexposure.rulebook.static_analysis import names_behind
from rfexposure.rulebook.views.layout import unit_of_column
from rfexposure.units.display import lowered, significant
from rfexposure.units.symbols import UNITS, Unit

# An input that is stated in more ways than this gets a column, and not a note under the table.
_MOST_NOTED = 3
_MOST_CHAINS = 8

# For each row, the names whose figures an earlier table has given.
AlreadyShown = defaultdict[int, set[str]]


class ResultLine(NamedTuple):
    """One mode at one frequency, with the checks that are at their worst there. `used` are the names in their steps."""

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
    """`check` is the one that the route is named after; its columns may cover others."""

    check: Check
    columns: list[ExhibitColumnModel]
    lines: list[ResultLine]

    @property
    def worst(self) -> CheckResult:
        return max((line.worst for line in self.lines), key=severity)


def route_tables(draft: Draft, argument: Argument, every_row: bool) -> list[RouteTable]:
    """Each result stands once, in the first route that has a column for it."""
    left = {check.name: list(own) for check, own in (argument.checks if every_row else argument.printed).items()}
    tables = []
    for check in argument.checks:
        if not left[check.name]:
            continue
        route = argument.rule_set.routes.get(check.name)
        own_columns = route.model.columns if route else []
        models = _with_value_and_limit(check, draft.wanted(own_columns or draft.settings.results))
        lines = _lines(argument, _take(left, check, models))
        if not own_columns:
            models = [each for each in models if each.of_check or any(_uses(line, each.name) for line in lines)]
        tables.append(RouteTable(check, models, lines))
    return tables


def _take(left: dict[str, list[Finding]], check: Check, models: Sequence[ExhibitColumnModel]) -> list[Finding]:
    """Removes from `left` the results of one check's rows that the columns show."""
    rows = {each.row for each in left[check.name]}
    covered = {check.name, *(each.of_check[0] for each in models if each.of_check)}
    taken: list[Finding] = []
    for name in [name for name in left if name in covered]:
        taken += [each for each in left[name] if each.row in rows]
        left[name] = [each for each in left[name] if each.row not in rows]
    return taken


def _with_value_and_limit(check: Check, models: list[ExhibitColumnModel]) -> list[ExhibitColumnModel]:
    """No route can leave these two out, unless they are mere numbers by which a check is always met."""
    if is_a_formality(check):
        return models
    names = {each.name for each in models}
    headings = {f"{check.name}.value": figures.name_of(check), f"{check.name}.limit": "Limit"}
    return models + [
        ExhibitColumnModel(name=name, heading=heading) for name, heading in headings.items() if name not in names
    ]


def _lines(argument: Argument, taken: Sequence[Finding]) -> list[ResultLine]:
    together: dict[tuple[int, float | None], list[Finding]] = {}
    for finding in sorted(taken, key=lambda each: each.row):
        together.setdefault((finding.row, finding.result.frequency_mhz), []).append(finding)
    lines = []
    for (row, _), own in together.items():
        derivations = [argument.findings.derived(each).derivation for each in own]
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


def _check_cell(argument: Argument, line: ResultLine, model: ExhibitColumnModel, unit: Unit) -> Cell:
    name, part = model.of_check or ("", "")
    result = line.results.get(name)
    if result is None:
        return cell(figures.NONE)
    check = argument.rule_set.checks[name]
    trace = partial(traces.of_checks, argument.findings, line.row, result)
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


def _figure_cell(argument: Argument, line: ResultLine, model: ExhibitColumnModel, unit: Unit) -> Cell:
    """Beside a measurement, a power or a gain from which it does not follow would only mislead."""
    figure = line.point.evaluation.figure(model.name)
    is_input = model.name in argument.rule_set.inputs
    if figure.known is not True or (_rests_on_a_measurement(line) and not is_input and not _uses(line, model.name)):
        return cell(figures.NONE)
    number = float(unit.from_si(number_of(figure)))
    if not math.isfinite(number):
        return cell(figures.NONE)
    trace = partial(traces.of_values, argument.findings, line.row, [model.name])
    if unit.decibels:
        return figures.decibels(number, trace)
    if is_input or unit.family == "share":
        return Cell(text(significant(number)), number, trace=trace)
    return figures.number(number, trace=trace)


def _live(shown: Cell, line: ResultLine, name: str, unit: Unit) -> Cell:
    return shown if shown.number is None else shown._replace(live=LiveFigure(line.point, name, unit))


def _route_columns(argument: Argument, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    for model in table.columns:
        unit = unit_of_column(argument.rule_set, model)
        if unit is None:
            continue
        make = _check_cell if model.of_check else _figure_cell
        cells = [make(argument, line, model, unit) for line in table.lines]
        if any(each != cell(figures.NONE) for each in cells):
            pairs = zip(cells, table.lines, strict=True)
            live = [_live(each, line, model.name, unit) for each, line in pairs]
            yield Column(text(heading(model.heading, unit)), "right"), live


def heading(words: str, unit: Unit) -> str:
    symbol = "numeric" if unit.symbol == "linear" else maths.unit_text(unit.symbol)
    return f"{words} ({symbol})" if symbol else words


def _untabulated(argument: Argument, table: RouteTable, given: AlreadyShown) -> dict[Input, list[str | None]]:
    """Each input that enters a figure and that no column or earlier table shows, as it was stated for each line."""
    found: dict[Input, list[str | None]] = {}
    named = argument.rule_set.named
    for at, line in enumerate(table.lines):
        shown = {line.derivation.stands_for(each.name) for each in table.columns if each.name in named}
        for check in (name for name, result in line.results.items() if result.value is not None):
            shown.add(line.derivation.tree(argument.rule_set.checks[check].value).reference)
        for name in sorted(line.used - shown - given[line.row] - {FREQUENCY}):
            declared = argument.rule_set.inputs.get(name)
            if (
                declared
                and line.point.evaluation.figure(name).known is True
                and not _is_plus_minus(line.point, declared)
            ):
                found.setdefault(declared, [None] * len(table.lines))[at] = stated.as_written(line.point.case, declared)
    return {declared: found[declared] for declared in argument.rule_set.inputs.values() if declared in found}


def _is_plus_minus(point: Point, declared: Input) -> bool:
    """It was stated as part of another input, which shows it."""
    setting = point.case.settings.get(declared.name)
    if setting is None:
        return False
    others = (other for name, other in point.case.settings.items() if name != declared.name)
    return declared.model.type == "tolerance" and any(other.path == setting.path for other in others)


def _note(argument: Argument, table: RouteTable, declared: Input, texts: list[str | None]) -> str:
    rows: dict[str, list[int]] = {}
    for line, words in zip(table.lines, texts, strict=True):
        if words:
            rows.setdefault(words, []).append(line.row)
    if len(set(texts)) == 1:
        return f"{declared.label}: {texts[0]}."
    cases = argument.findings.cases
    return (
        f"{declared.label}: " + "; ".join(f"{words} ({figures.which(cases, own)})" for words, own in rows.items()) + "."
    )


def _input_column(declared: Input, texts: list[str | None]) -> tuple[Column, list[Cell]]:
    """A unit that they all end with goes into the heading."""
    label = declared.label
    units = {each.rpartition(" ")[2] for each in texts if each}
    if len(units) == 1 and all(" " in each for each in texts if each):
        label += f" ({units.pop()})"
        texts = [each and each.rpartition(" ")[0].replace(" ± ", "±") for each in texts]
    return Column(text(label), "right"), [cell(each or figures.NONE) for each in texts]


def _choice_columns(draft: Draft, argument: Argument, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    """A choice that moves a value or a limit, such as the part of the body, where it is not the usual one."""
    rule_set = argument.rule_set
    checks = {rule_set.checks[name] for line in table.lines for name in line.results}
    behind = names_behind(rule_set, (formula for check in checks for formula in (check.value, check.limit)))
    for name in draft.settings.choices:
        declared = rule_set.inputs.get(name)
        if declared and name in behind:
            texts = [stated.as_written(line.point.case, declared) for line in table.lines]
            if set(texts) != {declared.model.default}:
                yield columns(declared.label)[0], list(map(cell, texts))


def _name_columns(argument: Argument, table: RouteTable) -> Iterator[tuple[Column, list[Cell]]]:
    cases = [line.point.case for line in table.lines]
    has_modes = any(case.mode != case.transmitter or case.antenna for case in cases)
    names = [figures.mode_name(case) for case in cases]
    if len(argument.findings.cases) > 1 and has_modes:
        yield columns("Radio")[0], [cell(case.transmitter) for case in cases]
        names = [name.removeprefix(f"{case.transmitter}, ") for name, case in zip(names, cases, strict=True)]
    yield columns("Mode")[0], list(map(cell, names))
    frequencies = [figures.megahertz(line.point.frequency_mhz) for line in table.lines]
    pairs = zip(frequencies, table.lines, strict=True)
    live = [_live(each, line, FREQUENCY, UNITS["MHz"]) for each, line in pairs]
    yield Column(text("Frequency (MHz)"), "right"), live


def result_words(result: CheckResult | SumResult, verdict: str, is_withheld: bool) -> tuple[str, str]:
    """For met and for not met. Only a limit can fail, and nothing passes while its row is not cleared."""
    if result.kind == "exemption":
        return "Exempt" if is_clear(verdict) and not is_withheld else "Met", "Not met"
    if verdict == "fail":
        return "Met", "FAIL"
    if is_clear(verdict) and not is_withheld:
        return "Pass", "Over"
    return "Met", "Over"


def result_cell(words: tuple[str, str], is_met: bool, live: LiveResult | None) -> Cell:
    return Cell(text(words[0] if is_met else strong(words[1])), live=live)


def _result(argument: Argument, line: ResultLine) -> Cell:
    if line.worst.ratio is None:
        return cell("Not known")
    words = result_words(line.worst, argument.modes[line.row].verdict, bool(argument.findings.outcome.withheld))
    ratios = tuple(LiveFigure(line.point, f"{name}.ratio", UNITS["1"]) for name in line.results)
    return result_cell(words, line.worst.status == "met", LiveResult(ratios, *words))


def _footnotes(argument: Argument, table: RouteTable, untabulated: dict[Input, list[str | None]]) -> Iterator[str]:
    if len({line.row for line in table.lines}) < len(argument.checks[table.check]):
        yield "Each mode is shown at its worst channel."
    included = _behind_columns(argument, table)
    notes = {declared: _note(argument, table, declared, texts) for declared, texts in untabulated.items()}
    yield from (note for declared, note in notes.items() if declared.name not in included)
    if own := [note for declared, note in notes.items() if declared.name in included]:
        yield from (ALREADY_INCLUDED, lowered(own[0]), *own[1:])


def _behind_columns(argument: Argument, table: RouteTable) -> set[str]:
    """What goes into the figures that the columns give, as a tolerance goes into the maximum power."""
    if any(map(_rests_on_a_measurement, table.lines)):
        return set()
    values = argument.rule_set.values
    return names_behind(argument.rule_set, (values[each.name].formula for each in table.columns if each.name in values))


def results(draft: Draft, argument: Argument, tables: Sequence[RouteTable], numbering: Numbering) -> Iterator[Block]:
    given: AlreadyShown = defaultdict(set)
    for table in tables:
        untabulated = _untabulated(argument, table, given)
        of_chains = {each: untabulated.pop(each) for each in list(untabulated) if each.model.counted_as}
        yield _table(draft, argument, table, untabulated, numbering)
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


def _table(
    draft: Draft,
    argument: Argument,
    table: RouteTable,
    untabulated: dict[Input, list[str | None]],
    numbering: Numbering,
) -> Table:
    found = [*_name_columns(argument, table), *_choice_columns(draft, argument, table)]
    for declared, texts in list(untabulated.items()):
        if len(set(filter(None, texts))) > _MOST_NOTED and not declared.type.is_list:
            found.append(_input_column(declared, texts))
            del untabulated[declared]
    found += _route_columns(argument, table)
    found.append((columns("Result")[0], [_result(argument, line) for line in table.lines]))
    route = argument.rule_set.routes.get(table.check.name)
    title = stated.cited((route and route.model.label) or figures.name_of(table.check), table.check.model.cite)
    return Table(
        [column for column, _ in found],
        [Row(cells) for cells in zip(*(cells for _, cells in found), strict=True)],
        caption=numbering.caption("Table", title),
        footnote=text(" ".join(_footnotes(argument, table, untabulated))),
    )
