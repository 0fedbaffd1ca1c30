"""Tabulate the least distance and the most gain at which the verdict is clear. Each is rounded toward safety."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import groupby

from rfexposure.exhibit import figures
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Row,
    Table,
    aside,
    band,
    cell,
    columns,
    pairs,
    paragraph,
    plain,
    strong,
    text,
)
from rfexposure.exhibit.draft import Draft
from rfexposure.exhibit.findings import Findings
from rfexposure.explaining.remedies import Solved, solve_freely
from rfexposure.rulebook.ruleset import Check
from rfexposure.solving.solutions import Bound, tightest
from rfexposure.units.display import lowered
from rfexposure.units.symbols import find_unit

_TARGETS = ("distance", "gain")

# Of a target, and of one check or of all.
Solver = Callable[[str, str | None], Solved]


def _trace(bound: Bound) -> Table:
    facts = {"Bound": f"{bound.value} {bound.unit}", "Set by": bound.limited_by, "Why": bound.reason}
    facts["Unverified"] = "; ".join(bound.unverified)
    return pairs("facts", ((cell(name), cell(fact)) for name, fact in facts.items() if fact))


def _cell(bound: Bound) -> Cell:
    if bound.status == "any":
        return cell("any")
    marks = " *" if bound.applies is False else ""
    if bound.unverified:
        marks += " †"
    if bound.value is None:
        return cell(figures.NONE, aside(bound.reason))
    number = float(bound.text.removesuffix(f" {bound.unit}"))
    shown = figures.decibels(number) if find_unit(bound.unit).decibels else figures.number(number)
    # The marks are part of how the number is shown, so that a workbook still holds a number.
    return Cell(text(plain(shown.runs) + marks), number, trace=partial(_trace, bound))


def _reached(bound: Bound) -> Cell:
    """Show a bound only if a limit is reached there. It may instead be where a check starts to apply."""
    return _cell(bound) if bound.reaches_limit else cell(figures.NONE)


def _column(findings: Findings, solved: Solved, target: str, show: Callable[[Bound], Cell]) -> Iterator[Cell]:
    """Yield a cell for each transmitter on its own, and one for the device."""
    if isinstance(solved, str):
        yield from (cell(figures.NONE) for _ in groupby(case.transmitter for case in findings.cases))
        yield cell(figures.NONE, aside(solved))
        return
    bounds = solved[findings.outcome.sha256]
    for _, modes in groupby(bounds.modes, key=lambda mode: mode.transmitter):
        yield show(tightest(modes, target))
    yield show(bounds.device)


def _calculated_limit(findings: Findings) -> Check | None:
    """Find the first limit whose figures are calculated from the distance, with no measurement among their inputs."""
    for check, rows in findings.checks.items():
        reads_distance = any(step.input == "distance" for step in findings.steps(rows))
        if check.model.kind == "limit" and reads_distance and not findings.is_measured(rows):
            return check
    return None


def _together(findings: Findings, limit: Check, solved: Solver) -> Cell:
    """Show the distance at which any transmitter or their sum reaches a limit, if there is a sum of just that limit."""
    total = next((each for each in findings.rule_set.sums.values() if each.model.of == [limit.name]), None)
    answers = [solved("distance", test.name) for test in (limit, total) if test and total]
    found = [each[findings.outcome.sha256].device for each in answers if not isinstance(each, str)]
    return _reached(tightest(found, "distance")) if len(found) == 2 else cell(figures.NONE)


def bounds(draft: Draft) -> list[Block]:
    sound = [findings for findings in draft.regulators if not findings.outcome.withheld]
    blocks: list[Block] = [_table(draft, sound)] if sound else []
    if names := ", ".join(findings.outcome.name for findings in draft.regulators if findings not in sound):
        blocks.append(
            paragraph(f"No bounds are given under {names}, where nothing can be cleared; see the conclusion.")
        )
    return blocks


def _rows(draft: Draft, findings: Findings, solved: Solver, limit: Check | None, has_third: bool) -> Iterator[Row]:
    """Yield one regulator's rows. `has_third` says whether the table has the column "Limit reached at"."""
    names = [*(f"{name} alone" for name in draft.transmitters), "The whole device"]
    found = [list(_column(findings, solved(target, None), target, _cell)) for target in _TARGETS]
    if limit:
        found.append(list(_column(findings, solved("distance", limit.name), "distance", _reached)))
        if draft.plan.groups:
            found[-1][-1] = _together(findings, limit, solved)
    elif has_third:
        found.append([cell(figures.NONE) for _ in names])
    *alone, whole = (Row([cell(name), *cells]) for name, *cells in zip(names, *found, strict=True))
    yield band(strong(findings.outcome.name), f" (last column: {lowered(limit.label)})" if limit else None)
    yield from [*alone, whole._replace(kind="total")] if len(alone) > 1 else [whole]


def _footnotes(rows: list[Row]) -> Iterator[str]:
    yield "Each is found with all other inputs as stated, and is rounded toward safety."
    yield "The conclusion holds only for the conditions assessed."
    marks = {mark for row in rows for each in row.cells[1:] for mark in plain(each.runs).split("\n")[0]}
    if "*" in marks:
        yield "*\xa0The limit does not apply this close, so the figure is for information only."
    if "†" in marks:
        yield "†\xa0Rests on an unverified figure."


def _table(draft: Draft, regulators: list[Findings]) -> Table:
    solved = cache(partial(solve_freely, draft.assessor, draft.device))
    # The distance that labs customarily quote is the one at which the calculated exposure meets its limit.
    limits = {findings: _calculated_limit(findings) for findings in regulators}
    has_third = any(limits.values())
    rows = [row for findings, limit in limits.items() for row in _rows(draft, findings, solved, limit, has_third)]
    headings = ["Minimum distance (cm)", "Largest gain (dBi)"]
    if has_third:
        headings.append("Limit reached at (cm)")
    words = "What the rules would allow: every distance from the minimum up, and every gain up to the largest."
    headed = [*columns("Transmitter"), *columns(*headings, align="right")]
    return Table(headed, rows, "data", draft.numbering.caption("Table", words), text(" ".join(_footnotes(rows))))
