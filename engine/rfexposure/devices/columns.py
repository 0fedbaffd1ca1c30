"""Lay the inputs of many cases out as columns for the evaluator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfexposure.devices.cases import Case
from rfexposure.language.flagged import MISSING, FlaggedArray, as_mask, at_rows, flagged
from rfexposure.rulebook.inputs import FREQUENCY

# One input's value in each row, as in an InputValue, with None where a row lacks it.
Cells = list[Any]


class Columns:
    """Columns have a row for each case. `spans` holds its frequency range, or NaN, and `figures` its other inputs."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        stated: dict[str, Cells] = {}
        for row, case in enumerate(cases):
            for name, setting in case.settings.items():
                if name not in stated:
                    stated[name] = [None] * len(cases)
                stated[name][row] = setting.value
        nowhere = (float("nan"), float("nan"))
        self.spans: list[tuple[float, float]] = [span or nowhere for span in stated.pop(FREQUENCY, [None] * len(cases))]
        self.figures = figures_of_columns(stated)

    def take(self, rows: NDArray[np.intp]) -> Columns:
        """Take some of the rows, in any order and any number of times."""
        taken, listed = copy(self), rows.tolist()
        taken.cases = [self.cases[row] for row in listed]
        taken.spans = [self.spans[row] for row in listed]
        taken.figures = {name: at_rows(figure, rows) for name, figure in self.figures.items()}
        return taken


def figures_of_columns(stated: Mapping[str, Cells]) -> dict[str, FlaggedArray]:
    lengths = (len(cell) for cells in stated.values() for cell in set(cells) if type(cell) is tuple)
    longest = max(lengths, default=0)
    return {name: _figure(name, cells, longest) for name, cells in stated.items()}


def _figure(name: str, cells: Cells, longest: int) -> FlaggedArray:
    distinct = set(cells) - {None}
    sample = min(distinct)
    filled = [sample if cell is None else cell for cell in cells]
    if isinstance(sample, tuple):
        padded = [[*items, *[np.nan] * (longest - len(items))] for items in filled]
        figure = FlaggedArray(np.array(padded).T, {})
    elif len(distinct) == 1:
        figure = FlaggedArray(np.float64(sample) if isinstance(sample, float) else sample, {})
    else:
        figure = FlaggedArray(np.array(filled), {})
    if None not in cells:
        return figure
    return flagged(figure, MISSING, name, as_mask(np.array([cell is None for cell in cells])))
