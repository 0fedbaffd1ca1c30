"""Walk an input from its safe end to the first value that is not clear, without stepping over a narrow one.

Such a value could lie unseen only in a step over which a rule changes course, several tests change their status, or a
ratio peaks. The walk looks more closely at each of those steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.runs import Floats, Rows, Runs, Series
from rfexposure.assessment.verdicts import PASS
from rfexposure.language.evaluator import Fork, is_number
from rfexposure.language.flagged import NAN
from rfexposure.language.masks import Mask, select

Marks = NDArray[np.bool_]

# Two values that differ by less than this share are not looked between.
RESOLUTION = 1e-6
_SHARES = np.arange(16) / 16
# Two values this far to either side of a right guess settle the matter.
_ABOUT_A_GUESS = np.array([1 - 0.4 * RESOLUTION, 1 + 0.4 * RESOLUTION])
# A ratio must stand out from its neighbours by this share to be a peak rather than noise.
_PROMINENCE = 1e-7


class Sweep(NamedTuple):
    """A sweep holds the values at which to try one subject, from the safe side to the unsafe."""

    subject: int
    values: Floats

    def halves(self) -> tuple[Sweep, Sweep]:
        """Split the sweep into halves that share two values, so that no step and no peak falls between them."""
        middle = len(self.values) // 2
        return self._replace(values=self.values[: middle + 1]), self._replace(values=self.values[middle - 1 :])


class SweepOutcomes(NamedTuple):
    """The outcomes have an entry for each value of a sweep, at least up to the first that is neither clear nor blank.

    `forked` and `status_changed` are about the step from the value before.
    """

    clear: Marks
    blank: Marks  # the one check that is solved for has no figure
    forked: Marks  # a rule took another course
    status_changed: Marks  # several tests changed their status, or a ratio peaked at either end
    # Where those changes probably lie. A wrong guess costs only a round, since nothing is taken on trust.
    guesses: list[float]

    def stops_within(self, first_half: Sweep) -> bool:
        """Tell whether a walk surely ends before the two values that the second half shares."""
        return bool((~self.clear & ~self.blank)[1 : len(first_half.values) - 2].any())

    def followed_by(self, later: SweepOutcomes) -> SweepOutcomes:
        """Append the outcomes of a sweep that starts at this one's last two values."""
        clear, blank, forked, status_changed = (
            np.concatenate([first[:-2], first[-2:] | second[:2], second[2:]])
            for first, second in zip(self[:4], later[:4], strict=True)
        )
        return SweepOutcomes(clear, blank, forked, status_changed, self.guesses + later.guesses)


@dataclass
class Bracket:
    """A bracket holds the last clear value and the first that is not.

    Either is None if the search met no such value.
    """

    clear: float | None = None
    beyond: float | None = None
    # The values on both sides of each place where a rule changes course.
    forks: set[float] = field(default_factory=set)
    # The farthest value with a figure, if the walk could not start at the safe end.
    start: float | None = None

    @property
    def ends(self) -> list[float]:
        return [value for value in (self.clear, self.beyond) if value is not None]


def narrow(sweeps: Sequence[Sweep], probe: Callable[[Sequence[Sweep]], list[SweepOutcomes]]) -> dict[int, Bracket]:
    """Bracket the bound of each subject, from one sweep for each.

    Each round looks more closely wherever something changed.
    """
    brackets = {sweep.subject: Bracket() for sweep in sweeps}
    first_round = True
    while sweeps:
        stopped: set[int] = set()
        finer: list[Sweep] = []
        for (subject, values), found in zip(sweeps, probe(sweeps), strict=True):
            if subject in stopped:
                continue
            start, stop = _walk(found, first_round)
            _note_ends(brackets[subject], values, start, stop, first_round)
            if stop is not None:
                stopped.add(subject)
            finer += [Sweep(subject, each) for each in _closer_looks(brackets[subject], values, found, start, stop)]
        sweeps = finer
        first_round = False
    return brackets


def _walk(found: SweepOutcomes, first_round: bool) -> tuple[int, int | None]:
    """Return the indexes of the first value with a figure, and of the first after it that is not clear."""
    start = int(np.argmin(found.blank)) if first_round else 0
    # A later sweep begins at a value that is known to be clear.
    first_in_doubt = start if first_round else 1
    unclear = np.flatnonzero(~found.clear[first_in_doubt:])
    return start, first_in_doubt + int(unclear[0]) if len(unclear) else None


def _note_ends(bracket: Bracket, values: Floats, start: int, stop: int | None, first_round: bool) -> None:
    if start:
        bracket.start = float(values[start])
    if stop is not None:
        bracket.clear = float(values[stop - 1]) if stop > start else None
        bracket.beyond = float(values[stop])
    elif first_round:
        bracket.clear = float(values[-1])


def _closer_looks(
    bracket: Bracket, values: Floats, found: SweepOutcomes, start: int, stop: int | None
) -> Iterator[Floats]:
    """Give finer values over each step in which something changed, and record each fork that is narrow enough."""
    suspect = found.forked | found.status_changed
    end = len(values) - 1
    if stop is not None:
        end = stop
        suspect[stop] = True
    walked = values[start : end + 1]
    steps = slice(start + 1, end + 1)
    low, high = np.minimum(walked[1:], walked[:-1]), np.maximum(walked[1:], walked[:-1])
    wide = (low > 0) & (high > low * (1 + RESOLUTION))
    settled = found.forked[steps] & ~wide
    bracket.forks.update(low[settled].tolist(), high[settled].tolist())
    return _subdivided(walked, suspect[steps] & wide, found.guesses)


def _subdivided(values: Floats, steps: Marks, guesses: list[float]) -> Iterator[Floats]:
    """Subdivide the marked steps.

    Adjacent ones stay in one sweep, so that a peak on the value between them is seen again.
    """
    chosen = np.flatnonzero(steps)
    if not len(chosen):
        return
    # Guesses that differ only by rounding error become one, since a peak on two equal values would not be seen.
    likely = np.outer(np.exp(np.log(guesses).round(8)), _ABOUT_A_GUESS).ravel()
    for run in np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1):
        first, last = values[run[0]], values[run[-1] + 1]
        between = values[run, None] * (values[run + 1] / values[run])[:, None] ** _SHARES
        inside = likely[(likely > min(first, last)) & (likely < max(first, last))]
        yield np.array(sorted({*between.ravel().tolist(), *inside.tolist(), last}, reverse=bool(first > last)))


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
