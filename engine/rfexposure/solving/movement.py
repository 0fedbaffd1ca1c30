"""What changes from one value tried to the next, which shows where a value that is not clear could lie unseen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.runs import Floats, Rows, Runs, Series
from rfexposure.assessment.verdicts import PASS
from rfexposure.language.evaluator import Fork, is_number
from rfexposure.language.flagged import NAN, Mask, select
from rfexposure.solving.bisection import Marks

# A ratio must stand out from its neighbours by this share to be a peak rather than noise.
_PROMINENCE = 1e-7


class Guesses(NamedTuple):
    """Each value is where a figure probably passes another, in the step that ends at its sample."""

    samples: Rows
    values: Floats


class StepChanges(NamedTuple):
    """`steps` marks each sample in which something has changed since the sample before."""

    steps: Marks
    guesses: list[Guesses]


def joined(changes: Iterable[StepChanges]) -> StepChanges:
    steps, guesses = zip(*changes, strict=True)
    return StepChanges(np.logical_or.reduce(steps), [each for some in guesses for each in some])


class SampleLayout:
    """The layout divides rows (cases or groups) by sample. A sample is one subject at one value."""

    def __init__(self, widths: Rows, values: Floats, follows: Marks) -> None:
        self.owner = np.repeat(np.arange(len(widths)), widths)
        self.values = values
        self.samples = len(widths)
        self.size = len(self.owner)
        # The same row in the samples before and after; itself at the ends of a sweep.
        rows, step = np.arange(self.size), widths[self.owner]
        self.before = rows - step * follows[self.owner]
        self.after = rows + step * np.append(follows[1:], False)[self.owner]

    def rows_of(self, sample: int) -> slice:
        start, stop = np.searchsorted(self.owner, [sample, sample + 1]).tolist()
        return slice(start, stop)

    def any(self, mask: Mask) -> Marks:
        return np.bincount(self.owner[np.broadcast_to(mask, self.size)], minlength=self.samples) > 0

    def changed(self, series: Iterable[Series]) -> Marks:
        """Mark the rows in which any series differs from the sample before."""
        changed = np.zeros(self.size, dtype=np.bool_)
        for each in series:
            changed |= each != each[self.before]
        return changed

    def peaks(self, curves: Iterable[Series]) -> Marks:
        """Mark the steps on both sides of each peak."""
        peaks = np.zeros(self.size, dtype=np.bool_)
        for here in curves:
            before, after = here[self.before], here[self.after]
            peaks |= (here > before) & (here > after) & (here * (1 - _PROMINENCE) > np.minimum(before, after))
        found = self.any(peaks)
        found[1:] |= found[:-1].copy()
        return found

    def passing_one(self, curve: Series, rows: Rows) -> Guesses:
        """Guess where a curve passes 1 in the steps to some rows. Most curves go with a power of the value."""
        samples = self.owner[rows]
        with np.errstate(all="ignore"):
            start, end = np.log(curve[self.before[rows]]), np.log(curve[rows])
            share = start / (start - end)
            values = self.values[samples - 1] ** (1 - share) * self.values[samples] ** share
        passes = (share >= 0) & (share <= 1) & (values > 0)
        return Guesses(samples[passes], values[passes])


def _extremes(runs: Runs, series: Series) -> Iterator[Series]:
    yield runs.reduce(np.fmax, series)
    if runs.count < runs.size:
        yield runs.reduce(np.fmin, series)


def course_changes(forks: Iterable[Fork], runs: Runs, layout: SampleLayout) -> StepChanges:
    """Find the steps over which a rule changes course."""
    forked = np.zeros(layout.size, dtype=np.bool_)
    guesses: list[Guesses] = []
    for course, sides in forks:
        if np.ndim(course) != 1:
            continue
        changed = layout.changed(_extremes(runs, course))
        forked |= changed
        if sides and changed.any() and all(map(is_number, sides)):
            with np.errstate(all="ignore"):
                quotient = np.divide(*sides)
            guesses += [layout.passing_one(curve, np.flatnonzero(changed)) for curve in _extremes(runs, quotient)]
    return StepChanges(layout.any(forked), guesses)


def status_changes(judgement: Judgement, runs: Runs, layout: SampleLayout) -> StepChanges:
    """Find the steps over which a test may have failed unseen, with guesses for those and for any that is not clear."""
    ratios = [grade.ratio for grade in judgement.grades if np.ndim(grade.ratio.data)]
    known = [select(ratio.known, ratio.data, NAN) for ratio in ratios if ratio.known is not False]
    curves = [list(_extremes(runs, each)) for each in known]
    handed_over = _handovers(judgement, runs, layout)
    clear = runs.reduce(np.maximum, judgement.codes) <= PASS
    rows = np.flatnonzero(handed_over | (clear[layout.before] & ~clear))
    return StepChanges(
        layout.any(handed_over) | layout.peaks(highest for highest, *_ in curves),
        [layout.passing_one(curve, rows) for extremes in curves for curve in extremes if len(rows)],
    )


def _handovers(judgement: Judgement, runs: Runs, layout: SampleLayout) -> Marks:
    """Mark the rows in which one test may have ceased to be met before another took over.

    That takes two. Where one alone changes, each value in the step is judged as one of its two ends is.
    """
    changed = np.zeros(layout.size, dtype=np.bool_)
    moving = np.zeros(layout.size, dtype=np.intp)
    for status in (each for grade in judgement.grades for each in (grade.met, grade.lifted)):
        if not isinstance(status, bool):
            anywhere, everywhere = runs.reduce(np.maximum, status), runs.reduce(np.minimum, status)
            changes = layout.changed([anywhere, everywhere])
            changed |= changes
            # A test that is met over part of a range may be changing at any of its frequencies.
            moving += changes | (anywhere != everywhere)
    return changed & (moving > 1)
