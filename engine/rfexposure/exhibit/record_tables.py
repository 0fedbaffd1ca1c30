"""Tabulate every row of a device: its power, its tests, its terms in sums and its bounds. A filing shows less."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

from rfexposure.assessment.results import CheckResult, ModeResult, SumResult, Term
from rfexposure.assessment.verdicts import is_clear
from rfexposure.exhibit import figures, stated
from rfexposure.exhibit.document import Cell, Row, Table, Trace, aside, cell, columns, facts, plain, strong, text
from rfexposure.exhibit.draft import Draft, Finding, GroupSum, worst_finding
from rfexposure.exhibit.rule_tables import sum_ratio, trace_checks, trace_term, trace_values
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.solving.solutions import Bound, tightest
from rfexposure.units.display import in_sentence, significant
from rfexposure.units.symbols import find_unit

_NAMES = [*columns("Row", align="right"), *columns("Transmitter", "Mode")]
_MEASURES = columns("Frequency (MHz)", "Value", "Limit", "Ratio", "Margin (dB)", align="right")
_BOUNDS = {"distance": "Minimum distance (cm)", "gain": "Largest gain (dBi)"}
_ABOUT_BOUNDS = (
    "Each is found with all other inputs as stated, and is rounded toward safety. "
    "The conclusion holds only for the conditions assessed."
)
_MARKS = {
    "*": "The limit does not apply this close, so the figure is for information only.",
    "†": "Rests on an unverified figure.",
}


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


def _marked(row: Row) -> Row:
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
    caption = draft.caption("Power of each transmitter and mode, with its tolerance.")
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
        rows[worst] = _marked(rows[worst])
    unit = maths.unit_text(check.unit.symbol)
    caption = draft.caption(stated.cited(check.label + (unit and f", in {unit}"), check.model.cite))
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
    rows.append(_marked([cell(), cell(), cell(), cell(), *whole]))
    headings = [*_NAMES, *columns("Frequency (MHz)", "Term", "Ratio", "Margin (dB)", align="right"), *columns("Result")]
    title, *same = (stated.cited(each.label, each.model.cite) for each in (total, *twins))
    caption = draft.caption(f"{title}: {' + '.join(group.transmitters)}")
    return Table(headings, rows, "data", caption, text(f"With the same terms: {'; '.join(same)}." if same else None))


def _bound_trace(bound: Bound) -> Table:
    entries = {"Bound": f"{bound.value} {bound.unit}", "Set by": bound.limited_by, "Why": bound.reason}
    entries["Unverified"] = "; ".join(bound.unverified)
    return facts([(name, words) for name, words in entries.items() if words])


def _bound_cell(bound: Bound) -> Cell:
    if bound.status == "any":
        return cell("any")
    if bound.value is None:
        return cell(figures.NONE, aside(bound.reason))
    marks = (" *" if bound.applies is False else "") + (" †" if bound.unverified else "")
    number = float(bound.text.removesuffix(f" {bound.unit}"))
    shown = figures.decibels(number) if find_unit(bound.unit).decibels else figures.number(number)
    # The marks are part of how the number is shown, so that a workbook still holds a number.
    return Cell(text(plain(shown.runs) + marks), number, trace=partial(_bound_trace, bound))


def _bound_column(draft: Draft, target: str, limit: Check | None = None) -> list[Cell]:
    """Make a cell for each transmitter on its own and one for the device, by the whole verdict or by one limit."""
    solved = draft.assessment.solve(target, limit.name if limit else None)
    if isinstance(solved, str):
        return [*(cell(figures.NONE) for _ in draft.transmitters), cell(figures.NONE, aside(solved))]
    found = solved[draft.outcome.sha256]
    alone = [tightest(modes, target) for _, modes in groupby(found.modes, key=lambda mode: mode.transmitter)]
    if limit is None:
        return [_bound_cell(each) for each in (*alone, found.device)]
    whole = _with_sum(draft, limit, found.device) if draft.plan.groups else found.device
    # A limit's bound may be only where it starts to apply, and the limit is not reached there.
    return [_bound_cell(each) if each and each.reaches_limit else cell(figures.NONE) for each in (*alone, whole)]


def _with_sum(draft: Draft, limit: Check, alone: Bound) -> Bound | None:
    """Find the distance at which any transmitter or their sum reaches a limit, if there is a sum of just that limit."""
    total = next((each for each in draft.rule_set.sums.values() if each.model.of == [limit.name]), None)
    if total is None or isinstance(solved := draft.assessment.solve("distance", total.name), str):
        return None
    return tightest([alone, solved[draft.outcome.sha256].device], "distance")


def _calculated_limit(draft: Draft) -> Check | None:
    """Find the first limit whose figures are calculated from the distance, with no measurement among their inputs."""
    for check, own in draft.checks.items():
        reads_distance = any(step.input == "distance" for step in draft.steps(own))
        if check.model.kind == "limit" and reads_distance and not draft.is_measured(own):
            return check
    return None


def bound_table(draft: Draft) -> Table:
    """Tabulate the least distance and the most gain at which the verdict is clear."""
    found = {heading: _bound_column(draft, target) for target, heading in _BOUNDS.items()}
    notes = [_ABOUT_BOUNDS]
    # The distance that labs customarily quote is the one at which the calculated exposure meets its limit.
    if limit := _calculated_limit(draft):
        found["Limit reached at (cm)"] = _bound_column(draft, "distance", limit)
        notes.append(f"The last column is for the {in_sentence(limit.label)}.")
    shown = "".join(plain(each.runs) for cells in found.values() for each in cells if each.number is not None)
    notes += [f"{mark}\xa0{meaning}" for mark, meaning in _MARKS.items() if mark in shown]
    names = [*(f"{name} alone" for name in draft.transmitters), "The whole device"]
    *alone, whole = zip(map(cell, names), *found.values(), strict=True)
    rows = [*alone, _marked(whole)] if len(alone) > 1 else [whole]
    words = "What the rules would allow: every distance from the minimum up, and every gain up to the largest."
    headings = [*columns("Transmitter"), *columns(*found, align="right")]
    return Table(headings, rows, "data", draft.caption(words), text(" ".join(notes)))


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
    headings = [*columns("Rules"), *_NAMES, *columns("Verdict", "Test", "Status"), *_MEASURES, *columns("Unit")]
    return Table(headings, rows)
