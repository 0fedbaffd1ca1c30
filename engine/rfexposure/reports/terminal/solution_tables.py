"""Lay out the answers of `rfx solve`: the device first, then its modes with the regulators side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from rfexposure.devices.markets import lined_up
from rfexposure.reports.terminal.rich_parts import bullets, literal, plain_table
from rfexposure.reports.wording import NOT_USED, merged_notes
from rfexposure.solving.solutions import (
    BindingBound,
    Bound,
    ModeBindings,
    ModeBound,
    RuleSetBounds,
    Solution,
    tightest,
)

_TITLES = {"distance": "Minimum distance", "gain": "Largest antenna gain", "power": "Largest power"}
_NAME_WIDTH, _CELL_WIDTH = 16, 20


class _Footnotes:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, bound: Bound, remark: str) -> Text:
        if not remark:
            return _answer(bound)
        number = self._numbers.setdefault(remark, len(self._numbers) + 1)
        return Text.assemble(_answer(bound), (f" [{number}]", "dim"))

    def listed(self, heading: str) -> Iterator[RenderableType]:
        return bullets(heading, ((f"[{number}]", literal(remark)) for remark, number in self._numbers.items()))


def solution_parts(solution: Solution, width: int) -> Iterator[RenderableType]:
    """Lay out a solution. Rows that share a mode's name are shown as their tightest."""
    scope = f" by {solution.check} alone" if solution.check else ""
    yield literal(f"{_TITLES[solution.target]} for {solution.device}{scope}", "bold")
    yield _summary(solution)

    footnotes = _Footnotes()
    tabled = [result for result in solution.results if len(result.modes) > 1]
    bands = _bands(solution) if len(tabled) > 1 or _is_grouped(solution) else {}
    if len(tabled) == 1 and len(bands) == len(tabled[0].modes):
        tabled = []  # the table of bands says the same, and more
    abreast = max(1, (width - _NAME_WIDTH) // _CELL_WIDTH)
    for start in range(0, len(tabled), abreast):
        yield from (Text(), _side_by_side(tabled[start : start + abreast], solution, footnotes))
    yield from footnotes.listed("Each mode on its own")
    if bands:
        yield from _by_band(bands, solution)
    notes = merged_notes(solution.results)
    yield from bullets("Notes", (("-", literal(note)) for note in (*solution.notes, *notes)))


def _summary(solution: Solution) -> Table:
    summary = Table.grid(padding=(0, 2))
    for result in solution.results:
        summary.add_row(literal(result.name), _answer(result.device), literal(_detail(result.device, solution.check)))
    if len(solution.results) > 1:
        overall = solution.tightest.device
        source = {"bound": f"set by {overall.rules}", "none": f"{overall.rules} has no answer", "any": ""}
        summary.add_row(Text("overall", "bold"), _answer(overall), literal(source[overall.status]))
    summary.columns[0].no_wrap = True
    summary.columns[1].no_wrap = True
    return summary


def _answer(bound: Bound) -> Text:
    return Text(bound.text, "bold yellow" if bound.status == "none" else "bold")


def _detail(bound: Bound, check: str | None) -> str:
    facts = [bound.reason] if bound.reason else []
    if bound.reaches_limit is False:
        facts.append("its limit is not reached there" if check else "no limit is reached there")
    if bound.applies is False:
        facts.append(f"{check} does not apply there, so this is no verdict")
    if bound.unverified:
        facts.append("rests on an unverified figure")
    return "; ".join(facts)


def _name(mode: ModeBound | ModeBindings, label: str) -> str:
    name = mode.transmitter if label == mode.transmitter else f"{mode.transmitter} {label}"
    return f"{name}, {mode.antenna}" if mode.antenna else name


def _row_heading(name: str, count: int) -> Text:
    return Text.assemble(literal(name), (f" (tightest of {count})" if count > 1 else "", "dim"))


def _side_by_side(results: Sequence[RuleSetBounds], solution: Solution, footnotes: _Footnotes) -> Table:
    rows: dict[str, list[list[ModeBound | None]]] = {}
    for row in lined_up([result.modes for result in results]):
        mode = next(filter(None, row))
        rows.setdefault(_name(mode, mode.mode), []).append(row)
    table = plain_table("Mode", *(result.name for result in results))
    for name, members in rows.items():
        columns = (list(filter(None, column)) for column in zip(*members, strict=True))
        bounds = (tightest(column, solution.target) if column else None for column in columns)
        cells = (footnotes.marked(each, _detail(each, solution.check)) if each else Text(NOT_USED) for each in bounds)
        table.add_row(_row_heading(name, len(members)), *cells)
    return table


def _is_grouped(solution: Solution) -> bool:
    return any(mode.together for mode in solution.tightest.modes)


def _bands(solution: Solution) -> dict[str, list[ModeBindings]]:
    """Group the modes by band, since a gain or a power is set band by band. One distance holds for all."""
    bands: dict[str, list[ModeBindings]] = {}
    if solution.target != "distance":
        for mode in solution.tightest.modes:
            bands.setdefault(_name(mode, mode.band or mode.mode), []).append(mode)
    return bands


def _by_band(bands: dict[str, list[ModeBindings]], solution: Solution) -> Iterator[RenderableType]:
    """Tabulate what holds under all the rule sets at once, and which rule binds."""
    grouped = _is_grouped(solution)
    table = plain_table("Band or mode", "Alone")
    if grouped:
        table.add_column("With the other radios as stated", overflow="fold")
    footnotes = _Footnotes()
    for name, modes in bands.items():
        bounds = [tightest((mode.alone for mode in modes), solution.target)]
        if grouped:
            bounds.append(tightest((mode.together or mode.alone for mode in modes), solution.target))
        cells = (footnotes.marked(bound, _binding_rule(bound, solution.check)) for bound in bounds)
        table.add_row(_row_heading(name, len(modes)), *cells)
    names = ", ".join(result.name for result in solution.results)
    yield from (Text(), literal(f"Each band under {names}", "bold"), table)
    yield from footnotes.listed("The rule that binds")


def _binding_rule(bound: BindingBound, check: str | None) -> str:
    detail = _detail(bound, check)
    return f"{bound.rules}, {detail}" if detail else ""
