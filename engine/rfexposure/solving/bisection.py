"""Walk an input from its safe end to the first value that is not clear, without stepping over a narrow one.

Such a value could lie unseen only in a step over which a rule changes course, several tests change their status, or a
ratio peaks. The walk looks more closely at each of those steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.judgement import Judgement
from rfexposure.assessment.runs import Floats, Runs, Series
from rfexposure.assessment.verdicts import PASS
from rfexposure.language.evaluator import Fork, is_number
from rfexposure.language.flagged import NAN
from rfexposure.language.masks import Mask, select
from rfexposure.solving.variants import Subject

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

    subject: Subject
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
    """A bracket holds the last clear value and the first that is not. Either is None if the search met none."""

    clear: float | None = None
    beyond: float | None = None
    # The values on both sides of each place where a rule changes course.
    forks: set[float] = field(default_factory=set)
    # The farthest value with a figure, if the walk could not start at the safe end.
    start: float | None = None

    @property
    def ends(self) -> list[float]:
        return [value for value in (self.clear, self.beyond) if value is not None]

    def walk(self, values: Floats, found: SweepOutcomes) -> tuple[bool, Iterator[Floats]]:
        """Move the ends along a sweep, and record each fork that is narrow enough.

        Return whether it met a value that is not clear, and finer values over each step in which something changed.
        """
        is_first = not self.ends
        start = int(np.argmin(found.blank)) if is_first else 0
        if start:
            self.start = float(values[start])
        # A later sweep begins at a value that is known to be clear.
        first_in_doubt = start if is_first else 1
        unclear = first_in_doubt + np.flatnonzero(~found.clear[first_in_doubt:])
        suspect = found.forked | found.status_changed
        end = len(values) - 1
        if len(unclear):
            end = int(unclear[0])
            suspect[end] = True
            self.clear = float(values[end - 1]) if end > start else None
            self.beyond = float(values[end])
        elif is_first:
            self.clear = float(values[end])

        walked, steps = values[start : end + 1], slice(start + 1, end + 1)
        low, high = np.minimum(walked[1:], walked[:-1]), np.maximum(walked[1:], walked[:-1])
        wide = (low > 0) & (high > low * (1 + RESOLUTION))
        settled = found.forked[steps] & ~wide
        self.forks.update(low[settled].tolist(), high[settled].tolist())
        return len(unclear) > 0, _subdivided(walked, suspect[steps] & wide, found.guesses)


def narrow(sweeps: Sequence[Sweep], probe: Callable[[Sequence[Sweep]], list[SweepOutcomes]]) -> dict[Subject, Bracket]:
    """Bracket the bound of each subject from its one sweep. Each round looks closer wherever something changed."""
    brackets = {sweep.subject: Bracket() for sweep in sweeps}
    while sweeps:
        has_stopped: dict[Subject, bool] = {}
        finer: list[Sweep] = []
        for (subject, values), found in zip(sweeps, probe(sweeps), strict=True):
            if not has_stopped.get(subject):
                has_stopped[subject], closer_looks = brackets[subject].walk(values, found)
                finer += [Sweep(subject, each) for each in closer_looks]
        sweeps = finer
    return brackets


def _subdivided(values: Floats, steps: Marks, guesses: list[float]) -> Iterator[Floats]:
    """Subdivide the marked steps. Adjacent ones stay in one sweep, so that a peak between them is seen again."""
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


class SampleLayout:
    """The layout divides rows (cases or groups) by sample. A sample is one subject at one value."""

    def __init__(self, sweeps: Runs, widths: Sequence[int]) -> None:
        """Divide the samples into `sweeps`. `widths` counts the rows in one sample of each sweep."""
        self.samples = sweeps.size
        self.owner = np.repeat(np.arange(sweeps.size), np.repeat(widths, sweeps.lengths))
        self.size = len(self.owner)
        # The same row in the samples before and after; itself at the ends of a sweep.
        rows, step = np.arange(self.size), np.array(widths)[sweeps.owner[self.owner]]
        follows = np.diff(sweeps.owner, prepend=-1, append=-1) == 0
        self.before = rows - step * follows[self.owner]
        self.after = rows + step * follows[self.owner + 1]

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


class StepChanges:
    """Step changes mark each sample of some sweeps in which something has changed since the sample before."""

    def __init__(self, sweeps: Sequence[Sweep]) -> None:
        self._sweeps = Runs([len(sweep.values) for sweep in sweeps])
        self._values = np.concatenate([sweep.values for sweep in sweeps])
        # One further sample holds the partners.
        self._forked, self._status_changed = np.zeros((2, self._sweeps.size + 1), dtype=np.bool_)
        self._guesses: list[list[float]] = [[] for _ in sweeps]

    def add_forks(self, forks: Iterable[Fork], runs: Runs, layout: SampleLayout) -> None:
        """Mark the steps over which a rule changes course."""
        forked = np.zeros(layout.size, dtype=np.bool_)
        for course, sides in forks:
            if np.ndim(course) != 1:
                continue
            changed = layout.changed(_extremes(runs, course))
            forked |= changed
            if sides and changed.any() and all(map(is_number, sides)):
                with np.errstate(all="ignore"):
                    self._guess(_extremes(runs, np.divide(*sides)), changed, layout)
        self._forked |= layout.any(forked)

    def add_statuses(self, judgement: Judgement, runs: Runs, layout: SampleLayout) -> None:
        """Mark the steps over which a test may have failed unseen. Guess in those, and in any that is not clear."""
        ratios = [grade.ratio for grade in judgement.grades if np.ndim(grade.ratio.data)]
        known = [select(ratio.known, ratio.data, NAN) for ratio in ratios if ratio.known is not False]
        curves = [list(_extremes(runs, each)) for each in known]
        handed_over = _handovers(judgement, runs, layout)
        self._status_changed |= layout.any(handed_over) | layout.peaks(highest for highest, *_ in curves)
        clear = runs.reduce(np.maximum, judgement.codes) <= PASS
        if (changed := handed_over | (clear[layout.before] & ~clear)).any():
            self._guess(chain.from_iterable(curves), changed, layout)

    def _guess(self, curves: Iterable[Series], changed: Marks, layout: SampleLayout) -> None:
        """Guess where each curve passes 1 in the steps to some rows. Most curves go with a power of the value."""
        rows = np.flatnonzero(changed)
        samples = layout.owner[rows]
        for curve in curves:
            with np.errstate(all="ignore"):
                start, end = np.log(curve[layout.before[rows]]), np.log(curve[rows])
                share = start / (start - end)
                values = self._values[samples - 1] ** (1 - share) * self._values[samples] ** share
            passes = (share >= 0) & (share <= 1) & (values > 0)
            for sweep, value in zip(self._sweeps.owner[samples[passes]].tolist(), values[passes].tolist(), strict=True):
                self._guesses[sweep].append(value)

    def by_sweep(self, clear: Marks, blank: Marks) -> list[SweepOutcomes]:
        spans = map(slice, self._sweeps.starts, self._sweeps.starts + self._sweeps.lengths)
        return [
            SweepOutcomes(clear[span], blank[span], self._forked[span], self._status_changed[span], guesses)
            for span, guesses in zip(spans, self._guesses, strict=True)
        ]


def _extremes(runs: Runs, series: Series) -> Iterator[Series]:
    yield runs.reduce(np.fmax, series)
    if runs.count < runs.size:
        yield runs.reduce(np.fmin, series)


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
