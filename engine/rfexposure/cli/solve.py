"""`rfx solve` finds the distance, gain or power at which a device is just clear."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import EXIT_CODES, FormatFlag, MarginFlag, OutputFormat, evaluating
from rfexposure.devices.markets import lined_up
from rfexposure.reports.terminal import bullets, columns, screen_width, styled, table
from rfexposure.reports.wording import NOT_USED, merged_notes, mode_name
from rfexposure.solving.solutions import BindingBound, Bound, ModeBindings, ModeBound, RuleSetBounds, Solution, tightest
from rfexposure.solving.solver import solve

_TITLES = {"distance": "Minimum distance", "gain": "Largest antenna gain", "power": "Largest power"}
_NAME_WIDTH, _CELL_WIDTH = 16, 20


class SolveFor(StrEnum):
    distance = "distance"
    gain = "gain"
    power = "power"


@evaluating
def command(
    device: Annotated[Path, typer.Argument(metavar="DEVICE", help="A manifest or a lab's document.")],
    target: Annotated[SolveFor, typer.Option("--for", case_sensitive=False, help="What to solve for.")],
    options: Options,
    check: Annotated[
        str | None, typer.Option(help="Find where one check or sum, such as power-density, reaches its limit.")
    ] = None,
    margin: MarginFlag = None,
    format: FormatFlag = OutputFormat.text,
) -> None:
    """Find the minimum distance, or the largest gain or power.

    The answer is the one at which the device is just clear. The exit code is 3 if the device or a mode has no answer.
    """
    assessor = Assessor(replace(options, margin=margin))
    solutions = [solve(assessor, each, target.value, check) for each in assessor.read(device)]
    for number, solution in enumerate(solutions):
        if number and format is OutputFormat.text:
            print()
        format.print(solution, _lines(solution))
    raise typer.Exit(0 if all(solution.is_complete for solution in solutions) else EXIT_CODES["incomplete"])


class _Footnotes:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, bound: Bound, remark: str) -> str:
        if not remark:
            return _answer(bound)
        number = self._numbers.setdefault(remark, len(self._numbers) + 1)
        return _answer(bound) + styled(f" [{number}]", "dim")

    def listed(self, heading: str) -> Iterator[str]:
        return bullets(heading, ((f"[{number}]", remark) for remark, number in self._numbers.items()))


def _lines(solution: Solution) -> Iterator[str]:
    """Lay out the device first, and then its modes with the regulators side by side."""
    scope = f" by {solution.check} alone" if solution.check else ""
    yield styled(f"{_TITLES[solution.target]} for {solution.device}{scope}", "bold")
    yield from columns(_summary(solution))

    tabled = [result for result in solution.results if len(result.modes) > 1]
    is_grouped = any(mode.together for mode in solution.tightest.modes)
    # A gain or a power is set band by band. One distance holds for all.
    bands: dict[str, list[ModeBindings]] = {}
    if solution.target != "distance" and (len(tabled) > 1 or is_grouped):
        for mode in solution.tightest.modes:
            bands.setdefault(mode_name(mode, mode.band or mode.mode), []).append(mode)
    if len(tabled) == 1 and len(bands) == len(tabled[0].modes):
        tabled = []  # the table of bands says the same, and more
    footnotes = _Footnotes()
    abreast = max(1, (screen_width() - _NAME_WIDTH) // _CELL_WIDTH)
    for start in range(0, len(tabled), abreast):
        yield from ("", *_by_mode(tabled[start : start + abreast], solution, footnotes))
    yield from footnotes.listed("What sets each answer, with the mode on its own")
    if bands:
        yield from _by_band(bands, solution, is_grouped)
    yield from bullets("Notes", (*solution.notes, *merged_notes(solution.results)))


def _summary(solution: Solution) -> Iterator[tuple[str, str, str]]:
    for result in solution.results:
        yield result.name, _answer(result.device), _detail(result.device, solution)
    if len(solution.results) > 1:
        overall = solution.tightest.device
        source = {"bound": f"set by {overall.rules}", "none": f"{overall.rules} has no answer", "any": ""}
        yield styled("overall", "bold"), _answer(overall), source[overall.status]


def _answer(bound: Bound) -> str:
    return styled(bound.text, "bold yellow" if bound.status == "none" else "bold")


def _detail(bound: Bound, solution: Solution) -> str:
    check = solution.check
    facts = [_just_past(bound, solution.target)] if bound.reason else []
    if bound.reaches_limit is False:
        facts.append("its limit is not reached there" if check else "this is the edge of a rule, not a limit")
    if bound.applies is False:
        facts.append(f"{check} does not apply there, so this is no verdict")
    if bound.unverified:
        facts.append("rests on an unverified figure")
    return "; ".join(facts)


def _just_past(bound: Bound, target: str) -> str:
    """Say what happens just past a bound, or else why there is none."""
    if bound.obstacle is None:
        return bound.reason or ""
    verdict, needs, owner = bound.obstacle
    lead = f"any {'closer' if target == 'distance' else 'higher'} and {owner or 'it'}"
    if verdict == "fail":
        return f"{lead} fails {bound.limited_by}"
    return f"{lead} is {verdict} without {', '.join(needs)}" if needs else f"{lead} is {verdict}"


def _row_heading(name: str, count: int) -> str:
    return name + styled(f" (tightest of {count})" if count > 1 else "", "dim")


def _by_mode(results: Sequence[RuleSetBounds], solution: Solution, footnotes: _Footnotes) -> Iterator[str]:
    """Tabulate each mode under each rule set. Rows that share a mode's name are shown as their tightest."""
    by_name: dict[str, list[list[ModeBound | None]]] = {}
    for row in lined_up([result.modes for result in results]):
        mode = next(filter(None, row))
        by_name.setdefault(mode_name(mode, mode.mode), []).append(row)
    rows = []
    for name, members in by_name.items():
        used = (list(filter(None, column)) for column in zip(*members, strict=True))
        bounds = (tightest(column, solution.target) if column else None for column in used)
        cells = (footnotes.marked(each, _detail(each, solution)) if each else NOT_USED for each in bounds)
        rows.append([_row_heading(name, len(members)), *cells])
    return table(["Mode", *(result.name for result in results)], rows)


def _by_band(bands: dict[str, list[ModeBindings]], solution: Solution, is_grouped: bool) -> Iterator[str]:
    """Tabulate what holds under all the rule sets at once, and which rule binds."""
    footnotes = _Footnotes()

    def cell(bounds: Iterable[BindingBound]) -> str:
        bound = tightest(bounds, solution.target)
        detail = _detail(bound, solution)
        return footnotes.marked(bound, detail and f"under {bound.rules}, {detail}")

    headings = ["Band or mode", "Alone", *(["With the other radios as stated"] if is_grouped else [])]
    rows = []
    for name, modes in bands.items():
        rows.append([_row_heading(name, len(modes)), cell(mode.alone for mode in modes)])
        if is_grouped:
            rows[-1].append(cell(mode.together or mode.alone for mode in modes))
    names = ", ".join(result.name for result in solution.results)
    yield from ("", styled(f"Each band under {names}", "bold"), *table(headings, rows))
    yield from footnotes.listed("What sets each band's answer")
