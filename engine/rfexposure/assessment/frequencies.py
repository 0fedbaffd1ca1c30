"""Choose the frequencies at which to try a range, so that its worst one is among them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rfexposure.assessment.runs import Floats, Runs, Series
from rfexposure.language.flagged import SLACK
from rfexposure.rulebook.static_analysis import BESIDE

# A second point close to each end shows which way a ratio slopes there.
_SLOPE = 1e-5
_STEPS = 8
_STEPS_AN_OCTAVE = 16
_SUBDIVISIONS = 32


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


def refine(
    frequency: Floats, runs: Runs, forks: Iterable[Series], curves: Iterable[Series]
) -> tuple[Floats, Runs] | None:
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
