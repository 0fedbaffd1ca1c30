"""Tabulate every row of a device: its power, its tests and its terms in sums. A filing shows only some of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from rfexposure.assessment.results import CheckResult, ModeResult, SumResult, Term
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Cell, Row, Table, Trace, aside, cell, columns, strong, text
from rfexposure.exhibit.draft import Draft, Finding, GroupSum, worst_finding
from rfexposure.exhibit.formula_tables import sum_ratio, trace_checks, trace_term, trace_values
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.units.display import significant

_NAMES = [*columns("Row", align="right"), *columns("Transmitter", "Mode")]
_MEASURES = columns("Frequency (MHz)", "Value", "Limit", "Ratio", "Margin (dB)", align="right")


def _names(draft: Draft, row: int) -> list[Cell]:
    case = draft.cases[row]
    return [Cell(text(str(row + 1)), row + 1), cell(case.transmitter), cell(figures.mode_name(case))]


def _measures(check: Check, result: CheckResult, trace: Trace | None = None) -> list[Cell]:
    ratio = figures.number(result.ratio, figures_for(check, result), trace)
    sides = figures.value_and_limit(check, result, trace)
    return [figures.megahertz(result.frequency_mhz), *sides, ratio, _margin(result, trace)]


def _margin(result: CheckResult | SumResult, trace: Trace | None = None) -> Cell:
    """Make the cell of a margin in decibels. A margin just below zero keeps its sign."""
    value = result.margin_db
    if value is not None and value < 0 and round(value, 2) == 0 and result.ratio and result.ratio > 1 + 1e-12:
        return Cell(text(significant(value, 1)), value, trace=trace)
    return figures.decibels(value, trace)


def _status(draft: Draft, result: CheckResult | SumResult, remark: str | None = None) -> Cell:
    """Make the cell of a status, with the reason why it is open if it is. Only a limit stands out as a failure."""
    is_exceeded = (result.status, result.kind) == ("not-met", "limit")
    why = [result.reason, f"needs: {draft.labels(result.needs)}" if result.needs else None, remark]
    status = strong("EXCEEDED") if is_exceeded else wording.STATUSES[result.status]
    return cell(status, aside("; ".join(filter(None, why))))


def marked(row: Row) -> Row:
    return [each._replace(marked=True) for each in row]


def _span(mode: ModeResult) -> Cell:
    low, high = mode.range_mhz or (None, None)
    if low is None or high is None or low == high:
        return figures.megahertz(low)
    return cell(f"{wording.megahertz(low)}–{wording.megahertz(high)}")


def power_table(draft: Draft) -> Table:
    """Tabulate each row's power. A column is left out if no row has a figure for it."""
    modes = draft.outcome.modes
    points = [draft.workings.derivation(row, mode.frequency_mhz).point for row, mode in enumerate(modes)]
    headings, shown = [], []
    for model in draft.wanted(draft.settings.power):
        unit = None if model.of_check else unit_of_column(draft.rule_set, model)
        if unit and any(figures.figure_at(point, model.name, unit).number is not None for point in points):
            headings.append(figures.heading(model.heading, unit))
            shown.append((model.name, unit))
    rows = []
    for row, (mode, point) in enumerate(zip(modes, points, strict=True)):
        known = [name for name, _ in shown if point.evaluation.figure(name).known is True]
        trace = partial(trace_values, draft, row, known)
        cells = [figures.figure_at(point, name, unit, trace) for name, unit in shown]
        rows.append([_names(draft, row)[0], cell(wording.mode_name(mode)), _span(mode), *cells])
    caption = draft.numbering.caption("Power of each transmitter and mode, with its tolerance.")
    headed = [_NAMES[0], *columns("Mode"), *columns("Freq. (MHz)", *headings, align="right")]
    return Table(headed, rows, caption=caption)


def _check_row(draft: Draft, check: Check, finding: Finding) -> Row:
    row, result = finding
    mode = draft.outcome.modes[row]
    measures = _measures(check, result, partial(trace_checks, draft, row, result))
    status = _status(draft, result, None if result in mode.checks else "another test covers the rest of the range")
    is_withheld = draft.outcome.withheld and is_clear(mode.verdict)
    return [*_names(draft, row), *measures, status, cell("withheld" if is_withheld else mode.verdict.replace("-", " "))]


def check_table(draft: Draft, check: Check) -> Table:
    """Tabulate every row on which one check bears."""
    own = draft.checks[check]
    rows = [_check_row(draft, check, each) for each in own]
    if len(own) > 1:
        worst = own.index(worst_finding(own))
        rows[worst] = marked(rows[worst])
    unit = maths.unit_text(check.unit.symbol)
    caption = draft.numbering.caption(stated.cited(check.label + (unit and f", in {unit}"), check.model.cite))
    return Table([*_NAMES, *_MEASURES, *columns("Result", "Row's verdict")], rows, caption=caption)


def _term(draft: Draft, total: Sum, term: Term) -> Cell:
    if not term.ratio:
        return cell("no term at some frequency or mode" if term.ratio is None else "adds nothing")
    numbers = maths.plain(draft.workings.term_in_numbers(total, term))
    derivation, _ = draft.workings.term(total, term)
    route = draft.rule_set.named.get(derivation.point.tree(total.term).reference or "")
    is_one_of_several = total.term.tree.reference is None
    return cell(numbers, aside(route.label if isinstance(route, Check) and is_one_of_several else None))


def sum_table(draft: Draft, group_sum: GroupSum) -> Table:
    """Tabulate one sum, term by term."""
    group, result, total, twins = group_sum
    rows: list[Row] = []
    for term in result.terms:
        who = [*_names(draft, draft.workings.row_of(term)), figures.megahertz(term.frequency_mhz)]
        share = figures.number(term.ratio, figures_for(total, result), partial(trace_term, draft, total, term))
        rows.append([*who, _term(draft, total, term), share, cell(), cell()])
    name = "Sum" if total.model.combine == "add" else "Largest"
    if total.pair:
        name = " = ".join(map(maths.plain, draft.workings.of_sum(result).ratio))
    ratio = sum_ratio(draft, result)
    whole = [cell(f"{name}, against a limit of 1"), ratio, _margin(result, ratio.trace), _status(draft, result)]
    rows.append(marked([cell(), cell(), cell(), cell(), *whole]))
    headings = [*_NAMES, *columns("Frequency (MHz)", "Term", "Ratio", "Margin (dB)", align="right"), *columns("Result")]
    title, *same = (stated.cited(each.label, each.model.cite) for each in (total, *twins))
    caption = draft.numbering.caption(f"{title}: {' + '.join(group.transmitters)}")
    return Table(headings, rows, "data", caption, text(f"With the same terms: {'; '.join(same)}." if same else None))


def _data_rows(draft: Draft) -> Iterator[Row]:
    for row, mode in enumerate(draft.outcome.modes):
        who = [*_names(draft, row), cell(mode.verdict)]
        for result in mode.checks:
            measures = _measures(draft.rule_set.checks[result.id], result)
            yield [*who, cell(result.id), cell(result.status), *measures, cell(result.unit)]
    for group in draft.outcome.groups:
        who = [cell(), cell(" + ".join(group.transmitters)), cell(), cell(group.verdict)]
        for each in group.checks:
            ratio = figures.number(each.ratio, figures_for(draft.rule_set.sums[each.id], each))
            yield [*who, cell(each.id), cell(each.status), cell(), cell(), cell(), ratio, _margin(each), cell()]


def data_table(drafts: Iterable[Draft]) -> Table:
    """Tabulate every check of every row and every sum, whether or not anything rests on it."""
    rows = [[cell(draft.outcome.name), *row] for draft in drafts for row in _data_rows(draft)]
    return Table(
        [*columns("Rules"), *_NAMES, *columns("Verdict", "Test", "Status"), *_MEASURES, *columns("Unit")], rows
    )
