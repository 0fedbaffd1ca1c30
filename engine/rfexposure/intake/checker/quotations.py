"""Find the figures that a document quotes from a regulation.

No figure is the regulation's by its value alone, since a product may well have 5 W or be worn at 5 mm. It must be one
of a run from one clause, one of a grid that recomputes, or a level in a row that spans an octave.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from rfexposure.intake.checker.figures import quantities
from rfexposure.intake.checker.lines import Figure, Line
from rfexposure.intake.checker.manifest_rows import kind_of, span_of
from rfexposure.intake.recalculation import Recalculation
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.symbols import UNITS

_SHORTEST_RUN = 3
# A lab may leave out this many figures of a clause at a time, and put in one of its own.
_MOST_LEFT_OUT = 2
_MOST_GRID_ROWS = 200

# What a figure is compared by: its kind of unit, and the value at one of its ends.
_Mark = tuple[object, str]


def quoted_figures(lines: list[Line], catalog: Catalog, lexicon: Lexicon) -> set[Figure]:
    return {*_in_runs(lines, lexicon), *_in_grids(lines, catalog, lexicon), *_in_wide_rows(lines)}


def _in_runs(lines: list[Line], lexicon: Lexicon) -> Iterator[Figure]:
    found = [(mark, figure) for line in lines for figure in line.figures for mark in _marks(figure)]
    marks = [mark for mark, _ in found]
    lines_of = {figure: line for line in lines for figure in line.figures}
    for text in lexicon.quotations:
        figures = (Figure(each, (each.unit,)) for part in text for each in quantities(part) if each.unit)
        clause = [mark for figure in figures for mark in _marks(figure)]
        for start, mark in enumerate(marks):
            for position in (number for number, own in enumerate(clause) if own == mark):
                run = _run(marks, start, clause, position)
                distinct = {marks[index]: found[index][1] for index in run}
                # Two figures will do if neither is round, since a product is unlikely to have both.
                if len(distinct) >= _SHORTEST_RUN or sum(each.digits > 2 for each in distinct.values()) > 1:
                    yield from _without_strays([found[index][1] for index in run], lines_of)


def _without_strays(run: list[Figure], lines_of: dict[Figure, Line]) -> list[Figure]:
    """Drop a lone distance from the end of a run, since "The product is used at 5 mm" may follow a clause."""
    last = lines_of[run[-1]]
    is_stray = not last.is_row and len(last.figures) == 1 and kind_of(run[-1].units[0]) == "distance"
    return run[:-1] if is_stray else run


def _run(marks: list[_Mark], start: int, clause: list[_Mark], position: int) -> list[int]:
    """Follow a clause through the document's figures, in the clause's order, from one that they share."""
    run = [start]
    index = start + 1
    while index < len(marks) and index - run[-1] <= 2:
        ahead = clause[position + 1 : position + 2 + _MOST_LEFT_OUT]
        if marks[index] in ahead:
            position += 1 + ahead.index(marks[index])
            run.append(index)
        index += 1
    return run


def _marks(figure: Figure) -> Iterator[_Mark]:
    for unit in figure.units[:1]:
        for end in range(-len(figure.written.numbers), 0):
            yield (unit.dimension, unit.decibels), f"{figure.value(unit, 0 if end == -2 else -1):.4g}"


def _in_grids(lines: list[Line], catalog: Catalog, lexicon: Lexicon) -> Iterator[Figure]:
    """Yield the figures of grids that recompute, with millimetres along the top and a frequency in each row."""
    rows = list(_possible_grid_rows(lines))[:_MOST_GRID_ROWS]
    cells = [(top, row[0], distance, cell) for top, row in rows for distance, cell in zip(top, row[1:], strict=True)]
    if not cells:
        return
    inputs = [
        {FREQUENCY: (_number(frequency) * 1e6,) * 2, "distance": _number(distance) / 1e3, "power": 1.0, "gain": 1.0}
        for _, frequency, distance, _ in cells
    ]
    recalculation = Recalculation(inputs, catalog, lexicon)
    for rule_set in lexicon.thresholds:
        for _, unit, limits in recalculation.limits(rule_set):
            if kind_of(unit) != "power":
                continue
            agreeing: dict[Figure, list[Figure]] = {}
            for (_, frequency, distance, cell), limit in zip(cells, limits, strict=True):
                if math.isclose(_number(cell), limit * 1e3, rel_tol=0.01, abs_tol=1):
                    agreeing.setdefault(frequency, []).extend((distance, cell))
            for top, row in rows:
                if len(agreeing.get(row[0], ())) >= 2 * max(_SHORTEST_RUN, len(top) - 1):
                    yield from (row[0], *agreeing[row[0]])


def _possible_grid_rows(lines: list[Line]) -> Iterator[tuple[list[Figure], list[Figure]]]:
    """Give each row that has one figure more than a rising row above it, with that row."""
    top: list[Figure] = []
    for line in lines:
        numbers = [_number(each) for each in line.figures]
        if top and len(numbers) == len(top) + 1:
            yield top, line.figures
        elif len(numbers) >= _SHORTEST_RUN and numbers == sorted(set(numbers)) and numbers[0] > 0:
            top = line.figures


def _number(figure: Figure) -> float:
    return figure.written.last_number


def _in_wide_rows(lines: list[Line]) -> Iterator[Figure]:
    """Yield the levels in rows that span an octave. A radio may too, so their powers and gains are still tried."""
    for line in lines:
        if not line.is_row:
            continue
        spans = [span for figure in line.figures if (span := span_of(figure))]
        first = line.figures[0] if line.figures else None
        if not spans and first and not first.units:
            spans = [(first.value(UNITS["1"], 0), first.value(UNITS["1"]))]
        if any(high >= 2 * low for low, high in spans):
            yield from (
                each for each in line.figures if all(kind_of(unit) in ("result", "other") for unit in each.units)
            )
