"""Tabulate the working record's power, results and sums, and every row for its annex."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.assessment.results import CheckResult, SumResult, Term, severity
from rfexposure.devices.cases import Columns
from rfexposure.exhibit import figures
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Column,
    Plot,
    Prose,
    Row,
    Table,
    aside,
    band,
    cell,
    columns,
    paragraph,
    plain,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Finding, Findings, GroupSum, is_unsettled, uncleared_rows
from rfexposure.exhibit.formula_tables import trace_checks, trace_term, trace_values
from rfexposure.exhibit.record import plots
from rfexposure.exhibit.shared_blocks import sum_margin, sum_ratio
from rfexposure.explaining import maths
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.printed_tables import unit_of_column
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.units.symbols import Unit

# Checks side by side in the annex; and how many of them leave room for their ratios.
_ABREAST, _ABREAST_WITH_RATIOS = "ABCD", 3
_MOST_BARS = 8


class PowerColumn(NamedTuple):
    name: str
    heading: str
    unit: Unit
    numbers: tuple[float | None, ...]


def _power_columns(draft: Draft, findings: Findings) -> Iterator[PowerColumn]:
    count = len(draft.cases)
    frequency = np.array([1e6 * (mode.frequency_mhz or np.nan) for mode in findings.outcome.modes])
    evaluation = evaluation_at(findings.rule_set, Columns(draft.cases), np.arange(count), frequency)
    for column in draft.wanted(draft.settings.power):
        unit = unit_of_column(findings.rule_set, column)
        if unit is None or column.of_check:
            continue
        figure = evaluation.figure(column.name)
        numbers = np.broadcast_to(np.where(figure.known, unit.from_si(figure.data), np.nan), count)
        if np.isfinite(numbers).any():
            known = tuple(number if np.isfinite(number) else None for number in numbers.tolist())
            yield PowerColumn(column.name, column.heading, unit, known)


def _power_cells(findings: Findings, found: tuple[PowerColumn, ...], row: int) -> Iterator[Cell]:
    trace = partial(trace_values, findings, row, [each.name for each in found if each.numbers[row] is not None])
    for column in found:
        yield figures.quantity(column.numbers[row], column.unit, column.name in findings.rule_set.inputs, trace)


def _power_table(draft: Draft, findings: Findings, found: tuple[PowerColumn, ...], caption: str) -> Table:
    rows: list[Row] = []
    banded = len(draft.transmitters) < len(draft.cases)
    for row, (case, mode) in enumerate(zip(draft.cases, findings.outcome.modes, strict=True)):
        if banded and (row == 0 or draft.cases[row - 1].transmitter != case.transmitter):
            rows.append(band(strong(case.transmitter)))
        name = cell(figures.mode_name(case) if banded else wording.mode_name(mode))
        rows.append(
            Row([figures.row_number(row), name, figures.span(mode.range_mhz), *_power_cells(findings, found, row)])
        )
    headings = (f"{column.heading} ({maths.unit_text(column.unit.symbol) or 'linear'})" for column in found)
    headed = [
        *columns("Row", align="right"),
        *columns("Mode" if banded else "Transmitter"),
        *columns("Freq. (MHz)", *headings, align="right"),
    ]
    return Table(headed, rows, caption=draft.numbering.caption("Table", caption))


def power(draft: Draft) -> list[Block]:
    """Tabulate each row's power. Rule sets that arrive at different powers, as by their averaging, get a table each."""
    alike: dict[tuple[PowerColumn, ...], list[Findings]] = {}
    for findings in draft.regulators:
        alike.setdefault(tuple(_power_columns(draft, findings)), []).append(findings)
    blocks: list[Block] = []
    for found, owners in alike.items():
        under = f" under {', '.join(each.outcome.name for each in owners)}" if len(alike) > 1 else ""
        blocks.append(
            _power_table(draft, owners[0], found, f"Power of each transmitter and mode{under}, with its tolerance.")
        )
    return blocks


def outcome_columns() -> list[Column]:
    return [*columns("Ratio", "Margin (dB)", align="right"), *columns("Result")]


def status_cell(result: CheckResult | SumResult) -> Cell:
    """Make the cell of a status. Only a limit that is not met stands out as a failure."""
    words = wording.STATUSES[result.status]
    return cell(strong("EXCEEDED") if (result.status, result.kind) == ("not-met", "limit") else words)


def outcome_cell(findings: Findings, result: CheckResult | SumResult) -> Cell:
    """Make the cell of a status, with the reason why it is open if it is."""
    why = [result.reason, f"needs: {findings.needs(result.needs)}" if result.needs else None]
    return cell(*status_cell(result).runs, aside("; ".join(filter(None, why))))


def _measures(findings: Findings, check: Check, finding: Finding) -> list[Cell]:
    """Make the cells of a finding's value, limit, ratio and margin, each with its derivation."""
    return figures.measures(check, finding.result, partial(trace_checks, findings, *finding))


def _in_unit(check: Check) -> str:
    unit = maths.unit_text(check.unit.symbol)
    return unit and f", in {unit}"


def _results_table(draft: Draft, findings: Findings) -> Table:
    rows = []
    for check in findings.checks:
        rows.append(band(strong(check.label), _in_unit(check), check.model.cite and f" ({check.model.cite})"))
        for finding in findings.worst_of_each_mode(findings.checks[check]):
            row, result = finding
            status = outcome_cell(findings, result)
            if result not in findings.outcome.modes[row].checks:
                status = cell(*status.runs, aside("another test covers the rest of the range"))
            measures = _measures(findings, check, finding)
            rows.append(
                Row(
                    [
                        *figures.row_cells(findings.cases, row),
                        figures.megahertz(result.frequency_mhz),
                        *measures,
                        status,
                    ]
                )
            )
    headings = figures.row_columns() + columns("Worst frequency (MHz)", "Value", "Limit", align="right")
    headings += outcome_columns()
    worst = " Each mode is shown by its worst row; the annex has every row." if findings.is_condensed else ""
    return Table(
        headings, rows, caption=draft.numbering.caption("Table", f"Results under {findings.outcome.name}.{worst}")
    )


def _not_clear(findings: Findings) -> Iterator[Prose]:
    for (verdict, needs), own in uncleared_rows(findings.outcome.modes).items():
        yield unsettled(findings, figures.which(findings.cases, own, numbered=True), verdict, needs)


def unsettled(findings: Findings, who: str, verdict: str, needs: tuple[str, ...]) -> Prose:
    lead = strong(f"{verdict.replace('-', ' ').capitalize()} ({who}):")
    return Prose(text(lead, f" {findings.why_not_clear(verdict, needs)}"), "bullet")


def _not_relied_on(check: Check, worst: CheckResult) -> str:
    if worst.ratio is None:
        return f"{check.label}, not determined"
    value, limit = (plain(each.runs) for each in figures.value_and_limit(check, worst))
    return (
        f"{check.label}, {wording.STATUSES[worst.status]} (at worst {value} against {maths.amount(limit, worst.unit)})"
    )


def _other_checks(findings: Findings) -> Iterator[Prose]:
    """List the checks on which nothing rests. Why one does not apply is said only if no route was found."""
    lists: dict[str, list[str]] = {"Not relied on": [], "Not applicable": []}
    for at, check in enumerate(findings.rule_set.checks.values()):
        if check in findings.checks:
            continue
        results = [mode.checks[at] for mode in findings.outcome.modes]
        if applied := [each for each in results if each.status != "not-applicable"]:
            lists["Not relied on"].append(_not_relied_on(check, max(applied, key=severity)))
        elif findings.outcome.verdict == "needs-evaluation" and results[0].reason:
            lists["Not applicable"].append(f"{check.label} ({results[0].reason})")
        else:
            lists["Not applicable"].append(check.label)
    if sentences := [f"{lead}: {'; '.join(items)}." for lead, items in lists.items() if items]:
        yield Prose(text(" ".join(sentences)), "small")


def results(draft: Draft) -> list[Block]:
    blocks: list[Block] = []
    for findings in draft.regulators:
        table = _results_table(draft, findings) if findings.checks else paragraph("No test gives a result.")
        blocks += draft.under(findings, [table, *_not_clear(findings), *_other_checks(findings)])
    return blocks


def annex(draft: Draft) -> list[Block]:
    blocks: list[Block] = []
    for findings in (each for each in draft.regulators if each.is_condensed):
        checks = list(findings.checks)
        for start in range(0, len(checks), len(_ABREAST)):
            blocks.append(_every_row(draft, findings, checks[start : start + len(_ABREAST)]))
    return blocks


def _annex_rows(findings: Findings, checks: list[Check], parts: int) -> Iterator[Row]:
    by_row = {check: {each.row: each for each in findings.checks[check]} for check in checks}
    shown = sorted({row for own in by_row.values() for row in own})
    for transmitter, rows in groupby(shown, key=lambda row: findings.cases[row].transmitter):
        yield band(strong(transmitter))
        for row in rows:
            mode = findings.outcome.modes[row]
            cells = [
                figures.row_number(row),
                cell(figures.mode_name(findings.cases[row])),
                figures.span(mode.range_mhz),
            ]
            for check, own in by_row.items():
                if row in own:
                    cells += _measures(findings, check, own[row])[:parts]
                else:
                    cells += [cell(figures.NONE) for _ in range(parts)]
            yield Row([*cells, cell(mode.verdict.replace("-", " "))])


def _every_row(draft: Draft, findings: Findings, checks: list[Check]) -> Table:
    letters = {check: f"{letter}: " if checks[1:] else "" for check, letter in zip(checks, _ABREAST, strict=False)}
    parts = ("Value", "Limit", "Ratio") if len(checks) <= _ABREAST_WITH_RATIOS else ("Value", "Limit")
    headings = [*columns("Row", align="right"), *columns("Mode"), *columns("Freq. (MHz)", align="right")]
    headings += columns(*(letter + part for letter in letters.values() for part in parts), align="right")
    key = " ".join(f"{letter}{check.label}{_in_unit(check)}." for check, letter in letters.items())
    caption = draft.numbering.caption("Table", f"Every row under {findings.outcome.name}. {key}")
    return Table([*headings, *columns("Verdict")], list(_annex_rows(findings, checks, len(parts))), caption=caption)


def _term_cell(findings: Findings, total: Sum, term: Term) -> Cell:
    if not term.ratio:
        return cell("no term at some frequency or mode" if term.ratio is None else "adds nothing")
    numbers = maths.plain(findings.workings.term_in_numbers(total, term))
    derivation, _ = findings.workings.term(total, term)
    route = findings.rule_set.named.get(derivation.tree(total.term).reference or "")
    is_one_of_several = total.term.tree.reference is None
    return cell(numbers, aside(route.label if isinstance(route, Check) and is_one_of_several else None))


def _cited(total: Sum) -> str:
    return f" ({total.model.cite})" if total.model.cite else ""


def _sum_rows(findings: Findings, total: Sum, result: SumResult) -> Iterator[Row]:
    count = figures_for(total, result)
    for term in result.terms:
        who = figures.row_cells(findings.cases, findings.workings.row_of(term))
        share = figures.number(term.ratio, count, partial(trace_term, findings, total, term))
        yield Row(
            [*who, figures.megahertz(term.frequency_mhz), _term_cell(findings, total, term), share, cell(), cell()]
        )
    whole = [sum_ratio(findings, result), sum_margin(findings, result), outcome_cell(findings, result)]
    name = "Sum" if total.model.combine == "add" else "Largest"
    if total.pair:
        name = " = ".join(map(maths.plain, findings.workings.of_sum(result).ratio))
    yield Row([cell(), cell(), cell(), cell(), cell(f"{name}, against a limit of 1"), *whole], "total")


def _sum_blocks(draft: Draft, findings: Findings) -> Iterator[Block]:
    rows = []
    for group, result, (total, *twins) in findings.sums:
        same = "; ".join(each.label + _cited(each) for each in twins)
        names = f": {' + '.join(group.transmitters)}"
        rows.append(band(strong(total.label), _cited(total), names, aside(same and f"With the same terms: {same}")))
        rows += _sum_rows(findings, total, result)
    if rows:
        headings = [*figures.row_columns(), *columns("Freq. (MHz)", "Term", align="right"), *outcome_columns()]
        words = f"Sums under {findings.outcome.name}. Each transmitter adds its largest term over all its rows."
        yield Table(headings, rows, caption=draft.numbering.caption("Table", words))
    for group in findings.outcome.groups:
        names = " + ".join(group.transmitters)
        if is_unsettled(group.verdict):
            yield unsettled(findings, names, group.verdict, group.needs)
        if not any(each is group for each, *_ in findings.sums):
            yield paragraph(f"No sum of this rule set applies to {names}.")


def _is_drawn(group_sum: GroupSum) -> bool:
    """Say whether a sum is worth a bar. Of the exemptions that a group misses, only the nearest is."""
    group, result, (total, *_) = group_sum
    is_telling = result.kind == "limit" or result.status == "met" or result is group.worst
    return bool(result.ratio) and total.model.combine == "add" and is_telling


def _bars(findings: Findings) -> Iterator[plots.Bar]:
    """Yield a bar for the worst sum of each group."""
    for group in findings.outcome.groups:
        if own := [each for each in findings.sums if each.group is group and _is_drawn(each)]:
            _, result, (total, *_) = max(own, key=lambda each: severity(each.result))
            shown = plain(sum_ratio(findings, result).runs)
            shares = {term.transmitter: term.ratio for term in result.terms if term.ratio is not None}
            yield plots.Bar(f"{findings.outcome.name}: {total.label}", shown, shares)


def _share_plot(draft: Draft) -> Iterator[Plot]:
    bars = [bar for findings in draft.regulators for bar in _bars(findings)]
    largest = sorted(bars, key=lambda bar: sum(bar.shares.values()), reverse=True)[:_MOST_BARS]
    if largest:
        which = "the largest sum of each group" if len(bars) == len(largest) else "the largest sums"
        words = f"Each transmitter's share of {which}."
        yield Plot(plots.share_plot(largest, draft.transmitters), draft.numbering.caption("Figure", words))


def sums(draft: Draft) -> list[Block]:
    if not draft.plan.groups:
        is_alone = len(draft.transmitters) == 1
        return [paragraph("The device has one transmitter." if is_alone else "No two transmitters run together.")]
    blocks = [
        block for findings in draft.regulators for block in draft.under(findings, list(_sum_blocks(draft, findings)))
    ]
    return [*blocks, *_share_plot(draft)]
