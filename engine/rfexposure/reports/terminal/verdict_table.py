"""Lay out a result for `rfx check`: the verdict first, then the regulators side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rfexposure.assessment.results import (
    CheckResult,
    GroupResult,
    ModeResult,
    Result,
    RuleSetResult,
    SumResult,
    worst_of,
)
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.devices.markets import lined_up
from rfexposure.reports import wording
from rfexposure.reports.terminal.plain_text import fitted, side_by_side, total_width, wrap
from rfexposure.units.display import with_unit

_NAME_WIDTH, _CELL_WIDTH = 11, 23
_GREEN, _YELLOW, _RED = 32, 33, 31
_COLOURS = {"exempt": _GREEN, "pass": _GREEN, "fail": _RED}
_UNCITED = "no citation"
_MISSES_MARGIN = "misses the margin"

Cell = list[str]
# One mode under each rule set, or None under that of a market which lacks it.
ModeRow = list[ModeResult | None]


@dataclass(frozen=True)
class VerdictTable:
    """The table shows rows that share a mode's name as their worst, unless `every_row` is set."""

    width: int
    colour: bool
    ascii_only: bool
    every_row: bool

    def text(self, result: Result, file: str | None = None) -> str:
        return "".join(f"{line.rstrip()}\n" for line in self._lines(result, file))

    def _lines(self, result: Result, file: str | None) -> Iterator[str]:
        outcomes = result.results
        meaning = wording.meaning(result.verdict, outcomes)
        first, *rest = wrap(f"{result.verdict.upper()}  {result.device}: {meaning}", self.width)
        yield from (self._painted(first), *rest)
        if result.margin_met is not None:
            yield f"The design margin of {result.inputs.margin} is {'met' if result.margin_met else 'NOT met'}."
        if file:
            yield from wrap(file, self.width)
        yield from self._grid([[[each.name], [each.verdict], [_summary(each)]] for each in outcomes], give_way=2)

        yield from wrap(result.taken, self.width) if result.taken else ()
        cells = _Cells(outcomes, self._rows(outcomes))
        abreast = max(1, (self.width - _NAME_WIDTH) // _CELL_WIDTH)
        for start in range(0, len(outcomes), abreast):
            yield ""
            yield from self._grid(cells.table(slice(start, start + abreast), self.width))
        for sentence in cells.legend():
            yield from wrap(sentence, self.width)

        yield from self._list("Clauses", list(cells.cited()))
        # The command prints the questions last, with their answers.
        told = {result.taken, *result.asking_notes}
        yield from self._list("Notes", [("-", note) for note in wording.merged_notes(outcomes, told)])
        strict = ", strict" if result.strict else ""
        yield from self._list(f"Rules as of {result.as_of}{strict}", [("-", text) for text in _files(result)])

    def _rows(self, outcomes: Sequence[RuleSetResult]) -> list[list[ModeRow]]:
        """List, for each row of the table, the modes that it stands for."""
        rows: dict[object, list[ModeRow]] = {}
        for number, row in enumerate(lined_up([each.modes for each in outcomes])):
            mode = next(filter(None, row))
            rows.setdefault(number if self.every_row else (mode.transmitter, mode.mode, mode.antenna), []).append(row)
        return list(rows.values())

    def _grid(self, rows: list[list[Cell]], give_way: int | None = None) -> Iterator[str]:
        """Lay out rows in columns. With no column named to give way, the first row is a heading."""
        widths = fitted(rows, self.width, give_way=give_way)
        for row in rows:
            for name, *pieces in side_by_side(row, widths):
                yield name + "".join(map(self._painted, pieces))
            if give_way is None and row is rows[0]:
                yield ("-" if self.ascii_only else "─") * total_width(widths)

    def _list(self, heading: str, items: list[tuple[str, str]]) -> Iterator[str]:
        if items:
            yield from ("", f"\x1b[1m{heading}\x1b[0m" if self.colour else heading)
        for mark, text in items:
            for number, line in enumerate(wrap(text, self.width - len(mark) - 1)):
                yield f"{' ' * len(mark) if number else mark} {line}"

    def _painted(self, text: str) -> str:
        """Colour the first word of a text, if that is a verdict."""
        word, space, rest = text.partition(" ")
        if not self.colour or word.lower() not in VERDICTS:
            return text
        return f"\x1b[1;{_COLOURS.get(word.lower(), _YELLOW)}m{word}\x1b[0m{space}{rest}"


def _files(result: Result) -> Iterator[str]:
    for each in result.results:
        yield f"{each.name} revision {each.revision}: {each.file}, sha256 {each.sha256[:12]}"
    yield f"policy {result.policy.id} revision {result.policy.revision}: {result.policy.file}"


def _summary(outcome: RuleSetResult) -> str:
    rows = outcome.rows
    needs = dict.fromkeys(name for row in rows if row.verdict == outcome.verdict for name in row.needs)
    facts = [f"needs {', '.join(needs)}"] if needs else []
    facts += (f"rests on {fault}" for fault in outcome.rests_on)
    worst = worst_of(rows)
    if worst.decided_by and worst.worst and worst.worst.ratio is not None:
        name = wording.mode_name(worst) if isinstance(worst, ModeResult) else "together"
        facts.append(f"{wording.percent(worst.worst.ratio)} of {worst.decided_by} at worst ({name})")
    if _misses_margin(outcome):
        facts.append(_MISSES_MARGIN)
    if any(row.unverified for row in rows):
        facts.append("rests on an unverified figure")
    return "; ".join(facts)


def _misses_margin(result: RuleSetResult | ModeResult | GroupResult) -> bool:
    return result.margin_met is False and is_clear(result.verdict)


class _Cells:
    """This writes the table's cells, numbering clauses as it meets them. `rows` lists the modes of each row."""

    def __init__(self, outcomes: Sequence[RuleSetResult], rows: list[list[ModeRow]]) -> None:
        self._outcomes = outcomes
        self._rows = rows
        self._clauses: dict[tuple[str, str, str | None], int] = {}
        self._headlines: dict[str, None] = {}

    def table(self, shown: slice, width: int) -> list[list[Cell]]:
        outcomes = self._outcomes[shown]
        headings, body = [], []
        for members in self._rows:
            headings.append(_heading(next(filter(None, members[0])), len(members)))
            columns = [list(filter(None, column)) for column in zip(*members, strict=True)]
            body.append(list(map(self._cell, outcomes, columns[shown])))
        for name, groups in _groups_lined_up(outcomes):
            headings.append([name])
            body.append(list(map(self._cell, outcomes, groups)))
        room = _room_for_names(body, width)
        names = ([part for line in heading for part in wrap(line, room)] for heading in headings)
        top = [["Mode"], *([outcome.name] for outcome in outcomes)]
        return [top, *([name, *cells] for name, cells in zip(names, body, strict=True))]

    def legend(self) -> Iterator[str]:
        yield "Each cell: verdict, worst frequency; value / limit; share, margin, [clause]."
        count = sum(map(len, self._rows))
        if len(self._rows) < count:
            yield f"{count} rows are shown as the worst of each mode; --all lists every one."

    def cited(self) -> Iterator[tuple[str, str]]:
        for (name, test, cite), number in self._clauses.items():
            yield f"[{number}]", f"{name} {test}: {cite or _UNCITED}"
        for text in self._headlines:
            yield "[+]", text

    def _mark(self, outcome: RuleSetResult, test: CheckResult | SumResult) -> str:
        return f"[{self._clauses.setdefault((outcome.name, test.id, test.cite), len(self._clauses) + 1)}]"

    def _cell(self, outcome: RuleSetResult, rows: Sequence[ModeResult | GroupResult]) -> Cell:
        if not rows:
            return [wording.NOT_USED]
        row = worst_of(rows)
        lines = _verdict_lines(row)
        test = row.worst
        if isinstance(test, CheckResult):
            lines.append(_against_limit(test))
        if test and test.ratio is not None:
            facts = [wording.percent(test.ratio), wording.margin(test), self._mark(outcome, test)]
            lines.append(" ".join(filter(None, facts)))
        for name in outcome.headlines:
            if test is None or test.id != name:
                lines += self._headline(outcome, name, rows)
        lines += _wanting(row)
        if is_clear(row.verdict) and any(map(_misses_margin, rows)):
            lines.append(_MISSES_MARGIN)
        if row.unverified:
            lines.append("unverified figure")
        return lines

    def _headline(self, outcome: RuleSetResult, name: str, rows: Sequence[ModeResult | GroupResult]) -> Cell:
        """Give the figure that the field talks in, at its own worst among some rows."""
        tests = [test for row in rows for test in row.checks if test.id == name and _has_figures(test)]
        if not tests:
            return []
        test = worst_of(tests)
        self._headlines[f"Beneath the share, {outcome.name} {name}: {test.cite or _UNCITED}"] = None
        figures = _against_limit(test) if isinstance(test, CheckResult) else wording.percent(test.ratio or 0)
        return [figures if test.status == "met" else f"{figures}, {test.status}"]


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


def _room_for_names(body: list[list[Cell]], width: int) -> int:
    """Choose the width of the names. It grows with fewer rule sets, and a name is wrapped before a figure is."""
    columns = list(zip(*body, strict=True))
    needed = [min(_CELL_WIDTH + 1, max(len(line) for cell in column for line in cell)) for column in columns]
    spare = width - total_width([0, *needed])
    return max(_NAME_WIDTH, min(spare, _CELL_WIDTH * 3 // (len(columns) + 1)))


def _has_figures(test: CheckResult | SumResult) -> bool:
    if isinstance(test, SumResult):
        return test.ratio is not None
    return test.value is not None and test.limit is not None


def _against_limit(check: CheckResult) -> str:
    return with_unit(" / ".join(wording.value_and_limit(check)), check.unit)


def _heading(first: ModeResult, count: int) -> list[str]:
    name = wording.mode_name(first)
    if count > 1:
        return [name, f"{count} rows"]
    if first.band and first.range_mhz:
        return [name, f"{first.band}:", f"{'-'.join(map(wording.megahertz, first.range_mhz))} MHz"]
    return [name]


def _verdict_lines(row: ModeResult | GroupResult) -> Cell:
    if isinstance(row, GroupResult):
        where = "together"
    elif row.frequency_mhz is None:
        return [row.verdict]
    else:
        where = f"{wording.megahertz(row.frequency_mhz)} MHz"
    return [row.verdict, where] if len(row.verdict) > _NAME_WIDTH else [f"{row.verdict} {where}"]


def _wanting(row: ModeResult | GroupResult) -> Cell:
    if row.needs:
        return [f"needs {', '.join(row.needs)}"]
    if row.verdict != "needs-evaluation" or row.unverified:
        return []
    if row.worst and row.worst.reason:
        return ["see rfx explain"]
    if isinstance(row, GroupResult) and any(total.status == "met" for total in row.checks):
        return ["see the notes"]
    return ["no route applies;", "see rfx explain"]
