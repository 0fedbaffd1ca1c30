"""Which points belong to which transmitters, and which transmitters to which simultaneous groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.runs import Rows, Runs, take_mask
from rfexposure.devices.cases import Plan
from rfexposure.language.flagged import Data, Flags, Mask, as_mask, negate


class _Numbering(NamedTuple):
    """The transmitters of one plan: how many cases each has, and the members of its groups, laid end to end.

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
    """`transmitters` divides the points. `members` lists each group's transmitters by number, and `groups` divides it.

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
        """For each member of each group, the largest figure at any of its points."""
        return self.transmitters.reduce(np.maximum, data)[self.members]

    def anywhere(self, mask: Mask) -> Mask:
        """The groups in which something holds at any point."""
        return self.groups.any(self._by_member(mask))

    def everywhere(self, mask: Mask) -> Mask:
        return negate(self.anywhere(negate(mask)))

    def several(self, mask: Mask) -> Mask:
        """The groups in which something holds for more than one member."""
        return as_mask(self.groups.reduce(np.add, np.asarray(self._by_member(mask), dtype=np.intp)) > 1)

    def gather(self, flags: Flags) -> Flags:
        """For each group, the flags of all its points."""
        gathered = {flag: self.anywhere(mask) for flag, mask in flags.items()}
        return {flag: mask for flag, mask in gathered.items() if mask is not False}

    def _by_member(self, mask: Mask) -> Mask:
        return take_mask(self.transmitters.any(mask), self.members)
