"""Add up the transmitters that run together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.frequency_search import EvaluatedPoints
from rfexposure.assessment.grades import Grade, grade, is_over
from rfexposure.assessment.groups import Membership, Pairs
from rfexposure.assessment.judgement import judge, requirements_of
from rfexposure.assessment.runs import Rows, Runs
from rfexposure.assessment.verdicts import EXEMPT, NEEDS_EVALUATION, PASS
from rfexposure.language.flagged import (
    ESTIMATE,
    MISSING,
    NAN,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    Flags,
    at_rows,
    flagged,
    merged,
    within,
)
from rfexposure.language.masks import Data, Mask, any_of, as_mask, at, both, either, negate, select
from rfexposure.rulebook.ruleset import Sum
from rfexposure.rulebook.static_analysis import additive_limits, takes_lowest

_CONCERNS_NO_TWO = "it concerns no two of these transmitters"


class Terms(NamedTuple):
    """Terms hold the largest known term of each member of each group, flagged with the gaps at any of its points.

    Of a sum over pairs, a group that has a pair lists only the worst, and `apart` has its distance in metres.
    """

    figure: FlaggedArray
    points: Rows
    by_group: Runs
    apart: Mapping[int, float] = MappingProxyType({})


class UnsummedLimit(NamedTuple):
    """An unsummed limit concerns several members of some groups, but no sum adds it up. `total` adds its shares."""

    check: str
    total: Data
    over: Mask
    # The groups that this limit alone keeps from being clear.
    stopped: Mask


class JudgedGroups:
    """The groups of some evaluated points are judged by their sums. `judgement` has a row for each group.

    A clear group becomes needs-evaluation if a limit that no sum adds up forbids it.
    """

    def __init__(self, points: EvaluatedPoints, checks: list[Grade], strict: bool) -> None:
        self.points = points
        self.strict = strict
        self.membership = Membership(points.plans, points.by_case)
        sums = points.rule_set.sums
        self.pairs = {total: Pairs(total, points, self.membership) for total in sums.values() if total.pair}
        self.requirements = {
            name: self._shared(applies) if name else applies
            for name, applies in requirements_of(points.evaluation).items()
        }
        grades = [self._grade(total) for total in sums.values()]
        lifting = [self._of_all_members(each) for each in checks if not sums.keys().isdisjoint(each.test.model.lifts)]
        grades = [each.lifted_by([*grades, *lifting]) for each in grades]
        # A group whose members share no requirement has nothing to add up, and their own verdicts stand.
        self.judgement = judge(self.membership.groups.count, self._scope(), self.requirements, grades, idle=EXEMPT)
        self.unsummed = list(self._unsummed(checks))
        stopped = any_of(each.stopped for each in self.unsummed)
        self.judgement.codes = np.where(stopped, np.int8(NEEDS_EVALUATION), self.judgement.codes)

    @property
    def faults(self) -> Flags:
        """Flag each point for which the arithmetic of a pair had no answer."""
        return merged(*(pairs.faults for pairs in self.pairs.values()))

    @property
    def broken(self) -> Mask:
        """Return the groups to which those faults belong."""
        return any_of(pairs.broken for pairs in self.pairs.values())

    def _shared(self, applies: FlaggedArray) -> FlaggedArray:
        """Apply a requirement to the groups in which it concerns several members. One alone has its own verdict."""
        several = self.membership.several(either(applies.holds, applies.where(MISSING)))
        return FlaggedArray(several, within(self.membership.gather(applies.flags), several, [MISSING]))

    def _scope(self) -> FlaggedArray:
        """Find the groups that are in scope, which a group is only if all its points are."""
        scope = self.points.evaluation.scope
        inside = self.membership.everywhere(either(scope.holds, scope.where(MISSING)))
        return FlaggedArray(inside, within(self.membership.gather(scope.flags), inside, [MISSING]))

    def terms(self, total: Sum) -> Terms:
        term = self.points.terms[total.name]
        transmitters, members = self.membership.transmitters, self.membership.members
        known = select(term.known, term.data, -1.0)
        largest = FlaggedArray(transmitters.reduce(np.maximum, known), transmitters.flags(term.flags))
        terms = Terms(at_rows(largest, members), transmitters.peak(known)[members], self.membership.groups)
        return _worst_pairs(terms, term, self.pairs[total]) if total in self.pairs else terms

    def _of_all_members(self, check: Grade) -> Grade:
        """Grade a check for each group. It is met there only if it is at every point."""
        membership = self.membership
        met = membership.everywhere(check.met)
        unknown = both(membership.everywhere(either(check.met, check.unknown)), negate(met))
        return Grade(
            check.test,
            FlaggedArray(NAN, membership.gather(check.ratio.flags)),
            met=met,
            exceeded=membership.anywhere(check.exceeded),
            unknown=unknown,
            lacks_input=both(unknown, membership.anywhere(check.lacks_input)),
            overestimated=False,
            doubted=both(unknown, membership.anywhere(check.doubted)),
        )

    def _unsummed(self, checks: list[Grade]) -> Iterator[UnsummedLimit]:
        """Add up each limit on an exposure, in the groups to which no sum that reads it applies."""
        readers, membership = additive_limits(self.points.rule_set), self.membership
        sums, codes = self.judgement.grades, self.judgement.codes
        for check in (each for each in checks if each.test.name in readers):
            name, ratio = check.test.name, check.ratio
            left_out = negate(any_of(_takes_in(each) for each in sums if each.test in readers[name]))
            if left_out is False or ratio.where(NOT_APPLICABLE) is True:
                continue
            binding = negate(any_of(each.met for each in checks if name in each.test.model.lifts))
            known, unknown = both(binding, ratio.known), both(binding, ratio.where(MISSING))
            groups = both(left_out, membership.several(either(known, unknown)))
            if groups is not False:
                total = membership.groups.reduce(np.add, membership.largest(select(known, ratio.data, 0.0)))
                over = both(groups, is_over(check.test, total))
                in_doubt = both(groups, membership.anywhere(unknown))
                # As under a sum of the rules, an exemption spares a group an unknown share, but not one that is over.
                stopped = either(both(as_mask(codes <= PASS), over), both(as_mask(codes == PASS), in_doubt))
                yield UnsummedLimit(name, total, over, stopped)

    def _grade(self, total: Sum) -> Grade:
        if total in self.pairs:
            flags = self.pairs[total].flags
        else:
            flags = self.membership.gather(self.points.terms[total.name].flags)
        ratio = FlaggedArray(self._combined(total), flags)
        firm = ratio.data if ratio.where(ESTIMATE) is False else self._combined(total, firm=True)
        graded = self._graded(total, ratio, is_over(total, firm))
        return graded if graded.exceeded is False else self._referred(graded, total)

    def _combined(self, total: Sum, among: Mask = True, *, firm: bool = False) -> Data:
        """Combine each group's known terms among some points. With `firm`, estimates are left out."""
        if total in self.pairs:
            return self.pairs[total].highest(among, firm=firm)
        term = self.points.terms[total.name]
        counted = both(among, term.known)
        if firm:
            counted = both(counted, negate(term.where(ESTIMATE)))
        if counted is False:
            return np.zeros(self.membership.groups.count)
        combine = np.add if total.model.combine == "add" else np.maximum
        return self.membership.groups.reduce(combine, self.membership.largest(select(counted, term.data, 0.0)))

    def _graded(self, total: Sum, ratio: FlaggedArray, surely_over: Mask) -> Grade:
        """Grade a sum. `surely_over` is where its known terms that are no estimates are over 1 by themselves.

        The sum                                                          Status
        serves a requirement that concerns no two members                not-applicable
        is surely over, and is a limit or a sum over pairs               not-met, whatever the other terms lack
        has a term that does not apply                                   not-applicable
        is anything else                                                 as `grade` finds

        An exemption that is surely over may stay unknown, but it is `hopeless` and asks for no input.
        """
        if total.model.requirement:
            alone = self.requirements[total.model.requirement].fails
            ratio = FlaggedArray(ratio.data, within(ratio.flags, negate(alone)))
            ratio = flagged(ratio, NOT_APPLICABLE, _CONCERNS_NO_TWO, alone)
            surely_over = both(surely_over, negate(alone))
        # One pair that is over settles a sum over pairs, of either kind.
        failed = (total.model.kind == "limit" or total in self.pairs) and surely_over
        undecided = both(negate(failed), negate(ratio.where(NOT_APPLICABLE)))
        flags = merged(
            within(ratio.flags, negate(failed), [NOT_APPLICABLE]),
            within(ratio.flags, undecided, (MISSING, ESTIMATE)),
            within(ratio.flags, True, [UNVERIFIED]),
        )
        graded = grade(total, FlaggedArray(ratio.data, flags), self.points.rule_set, self.strict)
        return graded._replace(lacks_input=both(graded.lacks_input, negate(surely_over)), hopeless=surely_over)

    def _referred(self, graded: Grade, total: Sum) -> Grade:
        """Apply the referrals to a sum that is exceeded. It still fails if it is over without the terms referred."""
        referrals = self.points.evaluation.referrals(total)
        others = negate(any_of(each.data for each in referrals.values()))
        over_anyway = is_over(total, self._combined(total, others, firm=True))
        by_group = {
            referral: FlaggedArray(self.membership.anywhere(held.data), self.membership.gather(held.flags))
            for referral, held in referrals.items()
        }
        return graded.referring(by_group, self.points.rule_set, negate(over_anyway))


def _takes_in(total: Grade) -> Mask:
    """Return the groups in which a sum can be relied on to have counted each limit that it reads."""
    assert isinstance(total.test, Sum)
    return total.exceeded if takes_lowest(total.test) else any_of([total.met, total.exceeded, total.unknown])


def _worst_pairs(members: Terms, term: FlaggedArray, pairs: Pairs) -> Terms:
    if pairs.figures is None:
        return members
    worst = pairs.worst()
    listed = np.split(members.points, members.by_group.starts[1:])
    for group, pair in worst.items():
        listed[group] = np.array([pairs.first[pair], pairs.second[pair]])
    points = np.concatenate(listed)
    apart = {group: float(at(pairs.figures.apart.data, pair)) for group, pair in worst.items()}
    return Terms(at_rows(term, points), points, Runs([len(each) for each in listed]), apart)
