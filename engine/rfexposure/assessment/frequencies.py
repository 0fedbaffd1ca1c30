"""Choose the frequencies at which to try a range, so that its worst one is among them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.runs import Runs
from rfexposure.language.checker import constant
from rfexposure.language.figures import SLACK
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import RuleSet, Value

Floats = NDArray[np.float64]

# How far to either side of an edge is tried, as a share of its frequency. No finer step is taken anywhere.
BESIDE = 1e-9
# A second point close to each end shows which way a ratio slopes there.
_SLOPE = 1e-5
_STEPS = 8
_STEPS_AN_OCTAVE = 16
_SUBDIVISIONS = 32


@lru_cache(maxsize=128)
def edges(rule_set: RuleSet, name: str = FREQUENCY) -> tuple[float, ...]:
    """The values of an input that the rules name: band edges, grid headings and the bounds in conditions."""
    return tuple(sorted({float(f"{edge:.14g}") for edge in _edges(rule_set, name) if 0 < edge < math.inf}))


def _edges(rule_set: RuleSet, name: str) -> Iterator[float]:
    scales: dict[str, float | None] = {name: 1.0}

    def factor_of(node: Node) -> float | None:
        """The factor, if an expression is just the input times one."""
        if node.kind == "name":
            if node.word not in scales:
                value = rule_set.named.get(node.word)
                plain = isinstance(value, Value) and not value.formula.plain_unit
                scales[node.word] = factor_of(value.formula.tree) if isinstance(value, Value) and plain else None
            return scales[node.word]
        if node.kind == "bracket":
            return factor_of(node.parts[0])
        if node.kind == "arithmetic" and node.word in "*/" and (number := constant(node.parts[1])):
            scale = factor_of(node.parts[0])
            return scale and (scale * number if node.word == "*" else scale / number)
        return None

    for table in rule_set.tables.values():
        if scale := factor_of(table.variables[table.band_variable].tree):
            yield from (edge / scale for row in table.rows for edge in (row.band.low, row.band.high))
    for axis in (axis for grid in rule_set.grids.values() for axis in (grid.rows, grid.columns)):
        if scale := factor_of(axis.by.tree):
            yield from (heading / scale for heading in axis.model.at)
    for node in (node for formula in rule_set.formulas for node in formula.tree.walk() if node.kind == "compare"):
        for side, other in (node.parts, node.parts[::-1]):
            if (bound := constant(other)) and (scale := factor_of(side)):
                yield bound / scale


@lru_cache(maxsize=4096)
def first_points(low: float, high: float, named: tuple[float, ...]) -> Floats:
    """Both ends, each edge inside with both its sides, and even steps between them."""
    if not low < high:
        return np.array([low])
    stops = [low, *(edge for edge in named if low < edge < high), high]
    points = set(stops)
    for start, end in pairwise(stops):
        start = start or end * BESIDE
        steps = min(_STEPS + int(_STEPS_AN_OCTAVE * math.log2(end / start)), 256)
        points.update(start * (end / start) ** (step / steps) for step in range(1, steps))
        beside = (start * (1 + BESIDE), start * (1 + _SLOPE), end * (1 - _SLOPE), end * (1 - BESIDE))
        points.update(point for point in beside if start < point < end)
    return np.array(sorted(points))


def refine(frequency: Floats, runs: Runs, forks: Iterable[Any], curves: Iterable[Any]) -> tuple[Floats, Runs] | None:
    """More points wherever a rule changes course between two, or a ratio peaks; None when there is no such place."""
    wide = (np.diff(frequency) > 3 * BESIDE * frequency[:-1]) & (np.diff(runs.owner) == 0)
    if not wide.any():
        return None
    suspect = np.zeros(len(wide), dtype=np.bool_)
    for fork in forks:
        suspect |= fork[1:] != fork[:-1]
    inner = wide[1:] & wide[:-1]
    for curve in curves:
        before, here, after = curve[:-2], curve[1:-1], curve[2:]
        peaks = inner & (here > before) & (here > after) & (here * (1 - SLACK) > np.minimum(before, after))
        suspect[1:] |= peaks
        suspect[:-1] |= peaks
    rows = np.flatnonzero(suspect & wide)
    if not len(rows):
        return None
    shares = np.arange(1, _SUBDIVISIONS) / _SUBDIVISIONS
    added = frequency[rows, None] + (frequency[rows + 1] - frequency[rows])[:, None] * shares
    lengths = runs.lengths + np.bincount(runs.owner[rows], minlength=runs.count) * len(shares)
    return np.insert(frequency, np.repeat(rows + 1, len(shares)), added.ravel()), Runs(lengths)
