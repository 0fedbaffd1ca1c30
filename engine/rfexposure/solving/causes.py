"""Why a bound lies where it does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from rfexposure.assessment.grades import OVERESTIMATED
from rfexposure.assessment.notes import owner_of
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult, worst_of
from rfexposure.assessment.verdicts import is_clear
from rfexposure.solving.variants import EXTRAPOLATED, Target

# The search ends far closer than this to where a ratio passes 1.
_JUST_OVER = 1e-3


class TrialState(NamedTuple):
    """This is the state of a subject at one value.

    `notes` is what a verdict there would carry, and `advice` what only solving shows.
    """

    rows: list[ModeResult | GroupResult]
    broken: bool
    notes: list[str]
    advice: list[str]

    def tests(self, name: str) -> list[CheckResult | SumResult]:
        return [test for row in self.rows for test in row.checks if test.id == name]


class Cause(NamedTuple):
    """A cause names the test that stands in the way, and says in words why a state is not clear."""

    test: str | None
    text: str


def why_unclear(state: TrialState, target: Target, *, name_the_mode: bool) -> Cause:
    """Say why a state is not clear. A group that stands in the way is always named."""
    if state.broken:
        return Cause(None, "a formula of the rules has no answer")
    extrapolated = [row for row in state.rows if EXTRAPOLATED in row.unverified]
    unclear = [row for row in state.rows if not is_clear(row.verdict) and EXTRAPOLATED not in row.unverified]
    row = worst_of(unclear or extrapolated or state.rows)
    test = row.worst.id if row.worst else None
    if not unclear:
        text = f"the measurement holds only at the {target.name} that it was made at"
    elif row.needs:
        text = f"{row.verdict}, needs {', '.join(row.needs)}"
    elif row.verdict == "fail":
        text = f"fails {test}"
    else:
        text = row.verdict
    if name_the_mode or isinstance(row, GroupResult):
        text += f" ({owner_of(row)})"
    return Cause(test, text)


def why_unmet(state: TrialState, target: Target, check: str) -> Cause:
    tests = state.tests(check)
    statuses = {test.status for test in tests}
    # With a reason, an unknown is an estimate over its limit, or a figure that --strict doubts.
    needs = dict.fromkeys(name for test in tests if not test.reason for name in test.needs)
    if needs:
        text = f"needs {', '.join(needs)}"
    elif "not-applicable" in statuses and "not-met" not in statuses:
        text = "has no figure"
    elif statuses == {"met"} and any(EXTRAPOLATED in row.unverified for row in state.rows):
        text = f"rests on a measurement, which holds only at the {target.name} that it was made at"
    else:
        text = "is not met"
    return Cause(check, f"{check} {text}")


def reaches_a_limit(at: TrialState, beyond: TrialState) -> bool:
    """Tell whether the verdict turns because a figure passes its limit, and not at the edge of a rule's scope."""
    for before, after in zip(at.rows, beyond.rows, strict=True):
        if is_clear(after.verdict):
            continue
        for was, now in zip(_tests(before), _tests(after), strict=True):
            if _is_just_over(now) or (was.status, now.status) == ("met", "not-met"):
                return True
    return False


def reaches_its_limit(beyond: TrialState, check: str) -> bool:
    """Tell whether the one check that is solved for passes its limit just beyond the bound."""
    return any(test.status == "not-met" or _is_just_over(test) for test in beyond.tests(check))


def _tests(row: ModeResult | GroupResult) -> Sequence[CheckResult | SumResult]:
    return row.checks


def _is_just_over(test: CheckResult | SumResult) -> bool:
    if test.status == "not-met":
        return math.isclose(test.ratio or 0, 1, rel_tol=_JUST_OVER)
    if OVERESTIMATED not in (test.reason or ""):
        return False
    # An estimate that is over has no ratio. One that is far over has only just taken the place of a better figure.
    if isinstance(test, SumResult):
        return math.isclose(sum(term.ratio or 0 for term in test.terms), 1, rel_tol=_JUST_OVER)
    return test.value is not None and math.isclose(test.value, test.limit or 0, rel_tol=_JUST_OVER)
