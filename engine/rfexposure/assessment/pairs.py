"""Test each pair of a group's members, in every combination of their modes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rfexposure import caps
from rfexposure.assessment.frequency_search import EvaluatedPoints
from rfexposure.assessment.groups import Membership
from rfexposure.assessment.runs import Floats, Rows, Runs, Series, any_of, take_mask
from rfexposure.diagnostics import refusal
from rfexposure.language.flagged import BROKEN, ESTIMATE, Flags, Mask, as_mask, both, merged, negate, select, within
from rfexposure.rulebook.ruleset import Sum
from rfexposure.rulebook.static_analysis import names_in


class Pairs:
    """The pairs of all the groups, in order: `first` and `second` are their points, and `group` their groups.

    Only points with both a term and a position are paired. What the others lack is among `flags`.
    """

    def __init__(self, total: Sum, points: EvaluatedPoints, membership: Membership) -> None:
        evaluation = points.evaluation
        self._size = points.by_case.size
        self._count = membership.groups.count
        term = points.terms[total.name]
        position = evaluation.run(total.position)
        concerned = negate(evaluation.requirement(total.model.requirement).fails)
        usable = both(concerned, both(term.known, position.known))
        self.first, self.second, self.group = _combinations(_candidates(total, points, usable), membership, points)
        # For each group.
        self.flags = membership.gather(merged(term.flags, within(position.flags, concerned)))
        self.broken: Mask = False
        self.figures = None
        if len(self.group):
            self.figures = evaluation.pairs(total, self.first, self.second)
            of_pairs = _scattered(self.figures.ratio.flags, self.group, self._count)
            self.flags = merged(self.flags, of_pairs)
            self.broken = any_of(within(of_pairs, True, [BROKEN]).values())

    @property
    def faults(self) -> Flags:
        """For each point, the arithmetic of its pairs that had no answer."""
        if self.figures is None:
            return {}
        return _scattered(within(self.figures.ratio.flags, True, [BROKEN]), self.first, self._size)

    def highest(self, among: Mask = True, *, firm: bool = False) -> Floats:
        """For each group, the highest ratio of the pairs among some points; with `firm`, leaving out estimates."""
        highest = np.zeros(self._count)
        if self.figures is not None:
            ratio = self.figures.ratio
            counted = both(ratio.known, both(take_mask(among, self.first), take_mask(among, self.second)))
            if firm:
                counted = both(counted, negate(ratio.where(ESTIMATE)))
            np.maximum.at(highest, self.group, select(counted, ratio.data, 0.0))
        return highest

    def worst(self) -> dict[int, int]:
        """The number of the worst pair of each group that has one."""
        if self.figures is None:
            return {}
        groups, lengths = np.unique(self.group, return_counts=True)
        ratio = self.figures.ratio
        peaks = Runs(lengths).peak(select(ratio.known, ratio.data, -1.0))
        return dict(zip(groups.tolist(), peaks.tolist(), strict=True))


def _candidates(total: Sum, points: EvaluatedPoints, usable: Mask) -> Rows:
    """In order: each case's point with the largest term, for each state of whatever else the pair's formula reads."""
    size = points.by_case.size
    rows = np.flatnonzero(np.broadcast_to(usable, size))
    if not len(rows):
        return rows
    keys = [series[rows] for series in (points.by_case.owner, *_other_figures(total, points))]
    term = np.broadcast_to(points.terms[total.name].data, size)[rows]
    order = np.lexsort((-term, *keys))
    starts_anew = np.logical_or.reduce([key[order][1:] != key[order][:-1] for key in keys])
    return np.sort(rows[order[np.append(True, starts_anew)]])


def _other_figures(total: Sum, points: EvaluatedPoints) -> Iterator[Series]:
    """Those that differ between points. A list is an input, and so the same all over a case."""
    assert total.pair
    for name in names_in(total.pair):
        figure = points.evaluation.figure(name)
        if np.ndim(figure.data) == 1:
            yield select(figure.known, figure.data, np.zeros_like(figure.data))
        yield from (mask for mask in figure.flags.values() if not isinstance(mask, bool))


def _combinations(candidates: Rows, membership: Membership, points: EvaluatedPoints) -> tuple[Rows, Rows, Rows]:
    """Within each group, each candidate with every one of a later member: both points, and the group."""
    transmitters, members, groups = membership.transmitters, membership.members, membership.groups
    counts = np.bincount(transmitters.owner[candidates], minlength=transmitters.count)
    starts = np.cumsum(counts) - counts
    # The candidates of each member of each group are laid end to end.
    own = counts[members]
    ends = np.cumsum(own)
    later = ends[groups.starts + groups.lengths - 1][groups.owner] - ends
    if max(own.sum(), (own * later).sum()) > caps.FREQUENCY_POINTS:
        message = f"its groups have more than the limit of {caps.FREQUENCY_POINTS} pairs of modes"
        remedy = "keep only the modes with the highest figure at each position, or split the device"
        raise refusal("too-large", points.plans[0].device.source.place(), message, remedy)
    laid_out = candidates[_ranges(starts[members], own)]
    member = np.repeat(np.arange(len(members)), own)
    partners = later[member]
    return (
        np.repeat(laid_out, partners),
        laid_out[_ranges(ends[member], partners)],
        np.repeat(groups.owner[member], partners),
    )


def _ranges(starts: Rows, lengths: Rows) -> Rows:
    """
    >>> _ranges(np.array([5, 9, 0]), np.array([2, 0, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    rows: Rows = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return rows


def _scattered(flags: Flags, owners: Rows, size: int) -> Flags:
    """The flags of the pairs, as flags of the groups or points that own them."""
    return {
        flag: as_mask(np.bincount(owners[np.broadcast_to(mask, len(owners))], minlength=size))
        for flag, mask in flags.items()
    }
