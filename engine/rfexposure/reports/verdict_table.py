"""Lay out a result for `rfx check`: the verdict first, then the regulators side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from rfexposure.assessment.results import (
    CheckResult,
    GroupResult,
    ModeResult,
    Result,
    RuleSetResult,
    SumResult,
    worst_of,
)
from rfexposure.assessment.verdicts import is_clear
from rfexposure.devices.markets import lined_up
from rfexposure.reports import wording
from rfexposure.reports.terminal import (
    STYLES,
    bullets,
    columns,
    screen_width,
    status,
    styled,
    table,
    total_width,
    width_of,
    wrap,
)
from rfexposure.units.display import with_unit

_NAME_WIDTH, _CELL_WIDTH = 11, 23
_MISSES_MARGIN = "misses the margin"


def verdict_lines(result: Result, file: str | None, every_row: bool) -> Iterator[str]:
    """Lay out a result. Rows that share a mode's name are shown as their worst, unless `every_row` is set."""
    outcomes = result.results
    verdict = styled(result.verdict.upper(), STYLES[result.verdict])
    yield f"{verdict}  {result.device}: {wording.meaning(result.verdict, outcomes)}"
    if result.margin_met is not None:
        yield f"The design margin of {result.inputs.margin} is {'met' if result.margin_met else 'NOT met'}."
    if file:
        yield file
    yield from columns((each.name, status(each.verdict), _summary(each)) for each in outcomes)
    if result.taken:
        yield result.taken
    yield from _ModeTable(outcomes, every_row).lines()
    # The command prints the questions last, with their answers.
    yield from bullets("Notes", wording.merged_notes(outcomes, but={result.taken, *result.asking_notes}))
    files = [f"{each.name} revision {each.revision}: {each.file}, sha256 {each.sha256[:12]}" for each in outcomes]
    files.append(f"policy {result.policy.id} revision {result.policy.revision}: {result.policy.file}")
    yield from bullets(f"Rules as of {result.as_of}{', strict' if result.strict else ''}", files)


def _summary(outcome: RuleSetResult) -> str:
    rows = outcome.rows
    needs = dict.fromkeys(name for row in rows if row.verdict == outcome.verdict for name in row.needs)
    facts = [f"needs {', '.join(needs)}"] if needs else []
    facts += (f"rests on {fault}" for fault in outcome.rests_on)
    worst = worst_of(rows)
    if worst.decided_by and worst.worst and worst.worst.ratio is not None:
        lead = f"{wording.mode_name(worst)} reaches" if isinstance(worst, ModeResult) else "radios together reach"
        facts.append(f"{lead} {wording.percent(worst.worst.ratio)} of the {worst.decided_by} limit")
    if wording.misses_margin(outcome):
        facts.append(_MISSES_MARGIN)
    if any(row.unverified for row in rows):
        facts.append("rests on an unverified figure")
    return "; ".join(facts)


class _ModeTable:
    """The table has a row for each mode and group, and a column for each rule set. It numbers clauses as it goes."""

    def __init__(self, outcomes: Sequence[RuleSetResult], every_row: bool) -> None:
        self._outcomes = outcomes
        # The modes that each row stands for: each under every rule set, with None for a market that lacks it.
        self._modes: dict[object, list[list[ModeResult | None]]] = {}
        for number, row in enumerate(lined_up([each.modes for each in outcomes])):
            mode = next(filter(None, row))
            self._modes.setdefault(number if every_row else (mode.transmitter, mode.mode, mode.antenna), []).append(row)
        self._clauses: dict[str, str] = {}
        self._headlines: dict[str, str] = {}

    def lines(self) -> Iterator[str]:
        abreast = max(1, (screen_width() - _NAME_WIDTH) // _CELL_WIDTH)
        for start in range(0, len(self._outcomes), abreast):
            yield from ("", *self._table(slice(start, start + abreast)))
        yield "Cells: verdict at worst frequency; value / limit; % of limit, margin, [clause]."
        count = sum(map(len, self._modes.values()))
        if len(self._modes) < count:
            yield f"Only the worst row of each mode is shown; --all lists all {count} rows."
        yield from bullets("Clauses", ((mark, text) for text, mark in (self._clauses | self._headlines).items()))

    def _table(self, shown: slice) -> Iterator[str]:
        outcomes = self._outcomes[shown]
        headings, body = [], []
        for members in self._modes.values():
            headings.append(_heading(next(filter(None, members[0])), len(members)))
            used = [list(filter(None, column)) for column in zip(*members, strict=True)]
            body.append(list(map(self._cell, outcomes, used[shown])))
        for name, groups in _groups_lined_up(outcomes):
            headings.append([name])
            body.append(list(map(self._cell, outcomes, groups)))
        room = _room_for_names(body)
        names = ([part for line in heading for part in wrap(line, room)] for heading in headings)
        rows = ([name, *cells] for name, cells in zip(names, body, strict=True))
        return table(["Mode", *(outcome.name for outcome in outcomes)], rows)

    def _cell(self, outcome: RuleSetResult, rows: Sequence[ModeResult | GroupResult]) -> list[str]:
        if not rows:
            return [wording.NOT_USED]
        row = worst_of(rows)
        lines = _verdict_and_where(row)
        test = row.worst
        if isinstance(test, CheckResult):
            lines.append(_against_limit(test))
        if test and test.ratio is not None:
            mark = self._clauses.setdefault(_cited(outcome, test), f"[{len(self._clauses) + 1}]")
            lines.append(" ".join(filter(None, [wording.percent(test.ratio), wording.margin(test), mark])))
        for name in outcome.headlines:
            if test is None or test.id != name:
                lines += self._headline(outcome, name, rows)
        lines += _wanting(row)
        if is_clear(row.verdict) and any(map(wording.misses_margin, rows)):
            lines.append(_MISSES_MARGIN)
        if row.unverified:
            lines.append("unverified figure")
        return lines

    def _headline(self, outcome: RuleSetResult, name: str, rows: Sequence[ModeResult | GroupResult]) -> list[str]:
        """Give the figure that the field talks in, at its own worst among some rows."""
        tests = [test for row in rows for test in row.checks if test.id == name and _has_figures(test)]
        if not tests:
            return []
        test = worst_of(tests)
        self._headlines[f"The extra figure in a cell is {_cited(outcome, test)}"] = "[+]"
        figures = _against_limit(test) if isinstance(test, CheckResult) else wording.percent(test.ratio or 0)
        return [figures if test.status == "met" else f"{figures}, {test.status}"]


def _cited(outcome: RuleSetResult, test: CheckResult | SumResult) -> str:
    return f"{outcome.name} {test.id}: {test.cite or 'no citation'}"


def _groups_lined_up(outcomes: Sequence[RuleSetResult]) -> Iterator[tuple[str, list[list[GroupResult]]]]:
    """Name each group, and give its result under each rule set whose market has it."""
    rows: dict[tuple[str, int], list[list[GroupResult]]] = {}
    for number, outcome in enumerate(outcomes):
        met: Counter[str] = Counter()
        for group in outcome.groups:
            name = wording.row_name(group)
            met[name] += 1
            rows.setdefault((name, met[name]), [[] for _ in outcomes])[number].append(group)
    return ((name, row) for (name, _), row in rows.items())


def _room_for_names(body: list[list[list[str]]]) -> int:
    """Choose the width of the names. It grows with fewer rule sets, and a name is wrapped before a figure is."""
    widest = (max(map(width_of, chain.from_iterable(column))) for column in zip(*body, strict=True))
    needed = [min(_CELL_WIDTH + 1, each) for each in widest]
    spare = screen_width() - total_width([0, *needed])
    return max(_NAME_WIDTH, min(spare, _CELL_WIDTH * 3 // (len(needed) + 1)))


def _has_figures(test: CheckResult | SumResult) -> bool:
    if isinstance(test, SumResult):
        return test.ratio is not None
    return test.value is not None and test.limit is not None


def _against_limit(check: CheckResult) -> str:
    return with_unit(" / ".join(wording.value_and_limit(check)), check.unit)


def _heading(first: ModeResult, count: int) -> list[str]:
    name = wording.mode_name(first)
    if count > 1:
        return [name, f"worst of {count}"]
    if first.band and first.range_mhz:
        return [name, f"{first.band}:", f"{'-'.join(map(wording.megahertz, first.range_mhz))} MHz"]
    return [name]


def _verdict_and_where(row: ModeResult | GroupResult) -> list[str]:
    verdict = status(row.verdict)
    if isinstance(row, GroupResult):
        where = "together"
    elif row.frequency_mhz is None:
        return [verdict]
    else:
        where = f"{wording.megahertz(row.frequency_mhz)} MHz"
    return [verdict, where] if len(row.verdict) > _NAME_WIDTH else [f"{verdict} {where}"]


def _wanting(row: ModeResult | GroupResult) -> list[str]:
    if row.needs:
        return [f"needs {', '.join(row.needs)}"]
    if row.verdict != "needs-evaluation" or row.unverified:
        return []
    if row.worst and row.worst.reason:
        return ["see rfx explain"]
    if isinstance(row, GroupResult) and any(total.status == "met" for total in row.checks):
        return ["see the notes"]
    return ["no check clears it;", "see rfx explain"]
