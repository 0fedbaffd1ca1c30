"""Grade each check and sum by holding its ratio against 1. A row is a point, a row of a sweep, or a group.

A limit that is exceeded need not fail. It is *lifted* where an exemption that names it in `lifts` is met. It is
*referred* where one of its `referrals` holds, or where it is still unknown whether such an exemption is met.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.verdicts import INAPPLICABLE, MET, NOT_MET, UNKNOWN, Codes, first_of
from rfexposure.language.evaluator import compare
from rfexposure.language.flagged import BROKEN, ESTIMATE, MISSING, UNVERIFIED, Flag, FlaggedArray, Flags, merged, within
from rfexposure.language.masks import Data, Mask, any_of, as_mask, both, either, negate
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import Check, Referral, RuleSet, Sum

OVERESTIMATED = "the estimate is over the limit, which only a measurement can confirm"
DOUBTED = "it would be met, but it rests on an unverified figure and --strict is set"


class Lift(NamedTuple):
    """A lift is what an exemption does for a limit that it sets aside, in the rows in which that limit is exceeded."""

    exemption: Check | Sum
    granted: Mask
    # Whether the exemption is met is not yet known.
    awaited: Mask
    # What it lacks (MISSING), and the UNVERIFIED figures that it rests on.
    flags: Flags


class Grade(NamedTuple):
    """A grade says how one check or sum came out. A row that is not met, exceeded or unknown is not applicable."""

    test: Check | Sum
    ratio: FlaggedArray
    met: Mask
    exceeded: Mask
    unknown: Mask
    lacks_input: Mask
    # Within `unknown`: an estimate over its limit, and a figure that only --strict kept from being met.
    overestimated: Mask
    doubted: Mask
    # Within `exceeded`: the rows in which that is no failure, flagged with what would settle them.
    referrals: Mapping[Referral, FlaggedArray] = MappingProxyType({})
    lifts: tuple[Lift, ...] = ()
    # Within `unknown`: a sum that no missing term could bring back under 1.
    hopeless: Mask = False

    @property
    def is_limit(self) -> bool:
        return self.test.model.kind == "limit"

    @property
    def firmly_met(self) -> Mask:
        return both(self.met, negate(self.ratio.where(UNVERIFIED)))

    @property
    def referred(self) -> Mask:
        """Return the rows in which the limit is exceeded, but neither fails nor clears until more is known."""
        return any_of([*(each.data for each in self.referrals.values()), *(lift.awaited for lift in self.lifts)])

    @property
    def lifted(self) -> Mask:
        return any_of(lift.granted for lift in self.lifts)

    @property
    def failed(self) -> Mask:
        """Return the rows in which this is a limit that is exceeded, and neither referred nor lifted."""
        return self.is_limit and both(self.exceeded, negate(either(self.referred, self.lifted)))

    @property
    def needs(self) -> Flags:
        """Flag the inputs and measurements that would settle this test, its referrals and its lifts."""
        estimates = within(self.ratio.flags, self.overestimated, [ESTIMATE])
        measurements = {Flag(MISSING, flag.subject): mask for flag, mask in estimates.items()}
        referred = (each.flags for each in self.referrals.values())
        awaited = (within(lift.flags, True, [MISSING]) for lift in self.lifts)
        return merged(within(self.ratio.flags, self.unknown, [MISSING]), measurements, *referred, *awaited)

    def statuses(self, size: int) -> Codes:
        return first_of(size, INAPPLICABLE, (self.met, MET), (self.exceeded, NOT_MET), (self.unknown, UNKNOWN))

    def excuses(self) -> Iterator[tuple[str, Mask]]:
        """Say in words why exceeding this limit is no failure, each reason with the rows in which it holds."""
        for referral, held in self.referrals.items():
            yield referral.cited(referral.model.text), held.data
        unexplained = negate(any_of(each.data for each in self.referrals.values()))
        for lift in self.lifts:
            name = lift.exemption.name
            yield lift.exemption.cited(f"That is no failure, because {name} is met."), lift.granted
            yield lift.exemption.cited(f"That is no failure if {name} is met."), both(lift.awaited, unexplained)

    def referring(self, referrals: Mapping[Referral, FlaggedArray], rule_set: RuleSet, among: Mask = True) -> Grade:
        """Attach the referrals that hold where this limit is exceeded, `among` some rows."""
        over = self.is_limit and both(self.exceeded, among)
        held = _only_in(referrals, over)
        asks = any_of(_lacks_input(each.flags, rule_set) for each in held.values())
        return self._replace(referrals=held, lacks_input=either(self.lacks_input, asks))

    def lifted_by(self, others: Iterable[Grade]) -> Grade:
        """Attach what the exemptions among `others`, which grade the same rows, do where this limit is exceeded.

        An exemption that lifts it is                      The limit is
        met                                                lifted (`granted`), and its referrals fall away
        unknown and could yet be met, and none is met      referred (`awaited`)
        anything else                                      as it was
        """
        if not self.is_limit or self.exceeded is False:
            return self
        exemptions = [each for each in others if not each.is_limit and self.test.name in each.test.model.lifts]
        if not exemptions:
            return self
        not_lifted = both(self.exceeded, negate(any_of(each.met for each in exemptions)))
        firm = any_of(each.firmly_met for each in exemptions)
        # Once the limit is lifted, what its referrals lack no longer matters.
        lacks_input = both(self.lacks_input, either(not_lifted, self.unknown))
        lifts = []
        for each in exemptions:
            granted = both(self.exceeded, each.met)
            awaited = both(not_lifted, both(each.unknown, negate(each.hopeless)))
            # Its unverified figures count if no verified exemption lifts the limit, or if only --strict holds it back.
            relied = either(both(granted, negate(firm)), both(awaited, each.doubted))
            flags = merged(within(each.ratio.flags, relied, [UNVERIFIED]), within(each.needs, awaited))
            lifts.append(Lift(each.test, granted, awaited, flags))
            lacks_input = either(lacks_input, both(awaited, each.lacks_input))
        return self._replace(
            referrals=_only_in(self.referrals, not_lifted), lifts=tuple(lifts), lacks_input=lacks_input
        )


def _only_in(referrals: Mapping[Referral, FlaggedArray], rows: Mask) -> dict[Referral, FlaggedArray]:
    return {key: FlaggedArray(both(held.data, rows), within(held.flags, rows)) for key, held in referrals.items()}


def _lacks_input(flags: Flags, rule_set: RuleSet) -> Mask:
    """Return the rows that lack an input other than a measurement."""
    missing = ((flag.subject, mask) for flag, mask in flags.items() if flag.kind == MISSING)
    return any_of(mask for name, mask in missing if not rule_set.inputs[name].model.measurement)


def is_over(test: Check | Sum, ratio: Data) -> Mask:
    """Return the rows whose ratio is over 1. Exactly 1 is over too, unless the test has `equal_is_met`."""
    return as_mask(compare(">" if test.model.equal_is_met else ">=", ratio, np.float64(1)))


def grade(test: Check | Sum, ratio: FlaggedArray, rule_set: RuleSet, strict: bool) -> Grade:
    """Grade one test in every row.

    The ratio is                                           Status
    missing an input, or has no answer                     unknown
    otherwise not applicable                               not-applicable
    over, from an estimate, and the test is a limit        unknown (`overestimated`)
    otherwise over                                         not-met (`exceeded`)
    not over, from an unverified figure, under --strict    unknown (`doubted`)
    otherwise not over                                     met
    """
    known = ratio.known
    over = known is not False and both(known, is_over(test, ratio.data))
    under = both(known, negate(over))
    overestimated = test.model.kind == "limit" and both(over, ratio.where(ESTIMATE))
    doubted = strict and both(under, ratio.where(UNVERIFIED))
    return Grade(
        test,
        ratio,
        met=both(under, negate(doubted)),
        exceeded=both(over, negate(overestimated)),
        unknown=any_of([ratio.where(MISSING, BROKEN), overestimated, doubted]),
        lacks_input=_lacks_input(ratio.flags, rule_set),
        overestimated=overestimated,
        doubted=doubted,
    )


def grade_checks(evaluation: Evaluation, strict: bool) -> list[Grade]:
    rule_set = evaluation.rule_set
    grades = []
    for check in rule_set.checks.values():
        graded = grade(check, evaluation.comparison(check).ratio, rule_set, strict)
        if graded.exceeded is not False:
            graded = graded.referring(evaluation.referrals(check), rule_set)
        grades.append(graded)
    return [each.lifted_by(grades) for each in grades]
