"""Find the members of each simultaneous group, and test each pair of them in every combination of their modes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure import caps
from rfexposure.assessment.frequency_search import EvaluatedPoints
from rfexposure.assessment.runs import Floats, Rows, Runs, Series
from rfexposure.devices.cases import Plan
from rfexposure.diagnostics import refusal
from rfexposure.language.flagged import BROKEN, ESTIMATE, Flags, merged, within
from rfexposure.language.masks import Data, Mask, any_of, as_mask, both, negate, select, take_mask
from rfexposure.rulebook.ruleset import Sum


class _Numbering(NamedTuple):
    """A numbering has the number of cases of each transmitter of one plan, and the members of its groups end to end.

    A member goes by its number within the plan if it `is_own`, and else by its number within the plan's partners.
    """

    case_counts: list[int]
    members: Rows
    is_own: NDArray[np.bool_]
    group_sizes: list[int]


def _numberings(plans: set[Plan]) -> dict[Plan, _Numbering]:
    case_counts = {plan: Counter(case.transmitter for case in plan.cases) for plan in plans}
    numbers = {plan: {name: number for number, name in enumerate(case_counts[plan])} for plan in plans}
    numberings = {}
    for plan, own in numbers.items():
        reachable = numbers[plan.partners] | own if plan.partners else own
        names = [name for group in plan.groups for name in group]
        numberings[plan] = _Numbering(
            list(case_counts[plan].values()),
            np.array([reachable[name] for name in names], dtype=np.intp),
            np.array([name in own for name in names], dtype=np.bool_),
            [len(group) for group in plan.groups],
        )
    return numberings


class Membership:
    """Membership says which points belong to which transmitters, and which transmitters to which groups.

    `transmitters` divides the points. `members` lists each group's transmitters by number, and `groups` divides it.
    The groups are those of all the plans, in order. There is at least one.
    """

    def __init__(self, plans: Sequence[Plan], by_case: Runs) -> None:
        # A search repeats one plan for every value that it tries.
        by_plan = _numberings(set(plans))
        numberings = [by_plan[plan] for plan in plans]
        case_counts = [count for each in numberings for count in each.case_counts]
        self.transmitters = Runs(Runs(case_counts).reduce(np.add, by_case.lengths))
        self.groups = Runs([size for each in numberings for size in each.group_sizes])

        own_starts = Runs([len(each.case_counts) for each in numberings]).starts
        start_of = dict(zip(plans, own_starts.tolist(), strict=True))
        partner_starts = [start_of[plan.partners or plan] for plan in plans]
        member_counts = [len(each.members) for each in numberings]
        is_own = np.concatenate([each.is_own for each in numberings])
        starts = np.where(is_own, np.repeat(own_starts, member_counts), np.repeat(partner_starts, member_counts))
        self.members: Rows = starts + np.concatenate([each.members for each in numberings])

    def largest(self, data: Data) -> Data:
        """Return, for each member of each group, the largest figure at any of its points."""
        return self.transmitters.reduce(np.maximum, data)[self.members]

    def anywhere(self, mask: Mask) -> Mask:
        """Return the groups in which something holds at any point."""
        return self.groups.any(self._by_member(mask))

    def everywhere(self, mask: Mask) -> Mask:
        return negate(self.anywhere(negate(mask)))

    def several(self, mask: Mask) -> Mask:
        """Return the groups in which something holds for more than one member."""
        return as_mask(self.groups.reduce(np.add, np.asarray(self._by_member(mask), dtype=np.intp)) > 1)

    def gather(self, flags: Flags) -> Flags:
        """Give each group the flags of all its points."""
        gathered = {flag: self.anywhere(mask) for flag, mask in flags.items()}
        return {flag: mask for flag, mask in gathered.items() if mask is not False}

    def _by_member(self, mask: Mask) -> Mask:
        return take_mask(self.transmitters.any(mask), self.members)


class Pairs:
    """Pairs lists those of all the groups, in order, with their points in `first` and `second`, and their `group`.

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
        """Flag each point for which the arithmetic of a pair had no answer."""
        if self.figures is None:
            return {}
        return _scattered(within(self.figures.ratio.flags, True, [BROKEN]), self.first, self._size)

    def highest(self, among: Mask = True, *, firm: bool = False) -> Floats:
        """Return each group's highest ratio of the pairs among some points. With `firm`, estimates are left out."""
        highest = np.zeros(self._count)
        if self.figures is not None:
            ratio = self.figures.ratio
            counted = both(ratio.known, both(take_mask(among, self.first), take_mask(among, self.second)))
            if firm:
                counted = both(counted, negate(ratio.where(ESTIMATE)))
            np.maximum.at(highest, self.group, select(counted, ratio.data, 0.0))
        return highest

    def worst(self) -> dict[int, int]:
        """Return the number of the worst pair of each group that has one."""
        if self.figures is None:
            return {}
        groups, lengths = np.unique(self.group, return_counts=True)
        ratio = self.figures.ratio
        peaks = Runs(lengths).peak(select(ratio.known, ratio.data, -1.0))
        return dict(zip(groups.tolist(), peaks.tolist(), strict=True))


def _candidates(total: Sum, points: EvaluatedPoints, usable: Mask) -> Rows:
    """Pick each case's point with the largest term, for each state of whatever else the pair's formula reads."""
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
    """Yield the figures of a pair's formula that differ between points. A list is alike all over a case."""
    assert total.pair
    for name in total.pair.names:
        figure = points.evaluation.figure(name)
        if np.ndim(figure.data) == 1:
            yield select(figure.known, figure.data, np.zeros_like(figure.data))
        yield from (mask for mask in figure.flags.values() if not isinstance(mask, bool))


def _combinations(candidates: Rows, membership: Membership, points: EvaluatedPoints) -> tuple[Rows, Rows, Rows]:
    """Pair each candidate with every one of a later member of its group. Return both points, and the group."""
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
    """Lay ranges of whole numbers end to end.

    >>> _ranges(np.array([5, 9, 0]), np.array([2, 0, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    rows: Rows = np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return rows


def _scattered(flags: Flags, owners: Rows, size: int) -> Flags:
    """Move the flags of the pairs to the groups or points that own them."""
    return {
        flag: as_mask(np.bincount(owners[np.broadcast_to(mask, len(owners))], minlength=size))
        for flag, mask in flags.items()
    }
