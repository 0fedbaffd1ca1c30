"""Work out what a wrong figure does: whether it understates the exposure, and whether the verdict would be another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import VERDICTS, Verdict
from rfexposure.assessment.worst_cases import group_results
from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject
from rfexposure.auditing.recomputation import FormulaPath, Recomputation
from rfexposure.devices.cases import Plan
from rfexposure.devices.settings import Setting
from rfexposure.diagnostics import Place
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.solving.variants import TARGETS


class Consequence(NamedTuple):
    """This holds the right verdict, and the one that the printed figures give.

    `lowers` is whether they lower the ratios.
    """

    verdict: Verdict
    printed_verdict: Verdict
    lowers: bool | None


class _Substitute(NamedTuple):
    """This puts a printed figure in place of the formula at `path`. `formula` says how, with PRINTED for the figure."""

    path: FormulaPath
    si: float
    unit: str
    formula: str = "PRINTED"


class _Affected(NamedTuple):
    """These are the rows and groups that a claim can affect."""

    rows: list[int]
    groups: list[list[str]]


def understates(printed: ClaimedFigure, exact: float) -> bool | None:
    """Tell whether a printed figure understates the exposure.

    A named value may be a power or a threshold, so it gives None.
    """
    if printed.kind == "figures":
        return None
    # A higher limit allows more, and so does a higher bound on the gain or the power.
    if printed.kind == "limit" or (printed.kind == "solved" and not TARGETS[printed.name].more_is_safer):
        return printed.si > exact
    return printed.si < exact


def passes_between(right: Recomputation, subject: ClaimSubject, printed: ClaimedFigure, exact: float) -> bool:
    """Tell whether the stated distance, gain or power lies between the printed bound and the right one."""
    cases = [right.plan.cases[row] for row in subject.rows] or right.plan.cases
    low, high = sorted((printed.si, exact))
    return any(low <= case.settings[printed.name].value < high for case in cases if printed.name in case.settings)


def consequence(right: Recomputation, subject: ClaimSubject, printed: list[ClaimedFigure]) -> Consequence | None:
    """Assess the claim's rows, and the groups that they are in, once as they are and once as printed."""
    substitutes = _substitutes(subject, printed)
    affected = _affected(right, subject)
    if not substitutes or not affected.rows:
        return None
    both = _assess_both_ways(right, subject, substitutes, affected)
    if both.faults:
        return None
    is_claimed = np.isin(affected.rows, subject.rows)
    verdict, printed_verdict = _verdicts(both, is_claimed)
    # Another limit may fail for the same reason, but the report rests on the one that it prints.
    if (
        verdict == printed_verdict == "fail"
        and subject.test
        and _is_met_only_as_printed(both, subject.test, is_claimed)
    ):
        printed_verdict = "pass"
    return Consequence(verdict, printed_verdict, _lowers(both))


# ---- Assessing as printed


def _substitutes(subject: ClaimSubject, printed: list[ClaimedFigure]) -> list[_Substitute]:
    """List the substitutes for printed figures. A printed ratio comes last, and takes the place of a printed value."""
    found = (_substitute(subject, each) for each in printed if each.si >= 0)
    return list({each.path: each for each in found if each}.values())


def _substitute(subject: ClaimSubject, printed: ClaimedFigure) -> _Substitute | None:
    test = subject.test
    if printed.kind == "figures":
        value = subject.rule_set.values[printed.name]
        if not value.model.unit and value.unit.family != "count":
            return None
        return _Substitute(FormulaPath("values", printed.name, "formula"), printed.si, value.model.unit or "1")
    if isinstance(test, Sum) and printed.kind in ("value", "ratio"):
        return _Substitute(FormulaPath("sums", test.name, "term"), printed.si, "1")
    if not isinstance(test, Check) or printed.kind == "solved":
        return None
    if printed.kind == "ratio":
        share = "sqrt(PRINTED)" if test.squared else "(PRINTED)"
        return _Substitute(FormulaPath("checks", test.name, "value"), printed.si, "1", f"{share} * ({test.limit.text})")
    return _Substitute(FormulaPath("checks", test.name, printed.kind), printed.si, test.unit.symbol)


def _affected(right: Recomputation, subject: ClaimSubject) -> _Affected:
    """Find what a claim can affect.

    Of the other transmitters' rows, which may be thousands, only the terms of a sum count.
    """
    numbers = _groups_affected(right, subject)
    groups = [right.plan.groups[number] for number in numbers]
    rows = set(subject.rows)
    for number in numbers:
        terms = (term for total in right.groups[number].checks for term in total.terms)
        rows.update(right.row_of[term.transmitter, term.index, term.antenna] for term in terms)
        rows.update(right.first_row[member] for member in right.plan.groups[number])
    if groups and isinstance(subject.test, Check):
        # With a lower figure for these rows, another row may be the transmitter's worst.
        rows.update(right.worst_rows(subject.test, subject.transmitter or "")[: len(subject.rows) + 1])
    return _Affected(sorted(rows), groups)


def _groups_affected(right: Recomputation, subject: ClaimSubject) -> list[int]:
    if not isinstance(subject.test, Sum):
        return [number for number, group in enumerate(right.plan.groups) if subject.transmitter in group]
    highest = right.highest_sum(subject)
    return [highest[0]] if highest else []


def _assess_both_ways(
    right: Recomputation, subject: ClaimSubject, substitutes: list[_Substitute], affected: _Affected
) -> AssessedCases:
    """Assess two devices in one evaluation: the first half of any array is as it is, and the second as printed.

    Each printed figure becomes an input, which stands in for its formula in the rows that state it.
    """
    inputs = {f"printed_{number}": each for number, each in enumerate(substitutes)}
    changes = {
        each.path: f"if known({name}) then {each.formula.replace('PRINTED', name)} else right"
        for name, each in inputs.items()
    }
    rule_set = right.rules_with(changes, Place("audit"), {name: each.unit for name, each in inputs.items()})
    # A printed sum is shared out among the members of its group.
    is_added = isinstance(subject.test, Sum) and subject.test.model.combine == "add"
    shares = len(affected.groups[0]) if is_added else 1
    settings = {name: Setting(each.si / shares, "", right.device.source, ()) for name, each in inputs.items()}
    as_it_is = [right.plan.cases[row] for row in affected.rows]
    as_printed = list(as_it_is)
    claimed = set(subject.rows or affected.rows)
    for index, row in enumerate(affected.rows):
        if row in claimed:
            as_printed[index] = as_it_is[index]._replace(settings=as_it_is[index].settings | settings)
    plans = [Plan(right.device, cases, affected.groups) for cases in (as_it_is, as_printed)]
    return assess_cases(rule_set, plans, right.assessed.strict)


# ---- Comparing the halves. `is_claimed` marks the claim's own rows within one half.


def _verdicts(both: AssessedCases, is_claimed: NDArray[np.bool_]) -> tuple[Verdict, Verdict]:
    """Return the right verdict and the printed one.

    They are those of the claim's rows, or of the first group if only a group's changes.
    """
    pairs: list[tuple[Verdict, Verdict]] = []
    if is_claimed.any():
        as_it_is, as_printed = (VERDICTS[int(half[is_claimed].max())] for half in np.split(both.verdicts, 2))
        pairs.append((as_it_is, as_printed))
    of_groups = [group.verdict for group in group_results(both)]
    middle = len(of_groups) // 2
    pairs += zip(of_groups[:middle], of_groups[middle:], strict=True)
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])


def _is_met_only_as_printed(both: AssessedCases, test: Check | Sum, is_claimed: NDArray[np.bool_]) -> bool:
    """Tell whether a limit is exceeded in the claim's rows or group as they are, and not as printed."""
    if test.model.kind != "limit":
        return False
    judgement = both.groups.judgement if isinstance(test, Sum) and both.groups else both.modes
    grade = next(each for each in judgement.grades if each.test.name == test.name)
    exceeded = np.broadcast_to(grade.exceeded, judgement.size)
    if isinstance(test, Sum):
        as_it_is, as_printed = exceeded
    else:
        by_row = both.points.reduce(np.logical_or, exceeded)
        as_it_is, as_printed = (half[is_claimed].any() for half in np.split(by_row, 2))
    return bool(as_it_is and not as_printed)


def _lowers(both: AssessedCases) -> bool | None:
    """Tell whether the printed figures lower the ratios of all checks added up.

    It is None if they leave that as it is.
    """
    totals = np.zeros(both.points.count)
    for grade in both.modes.grades:
        totals += both.points.reduce(np.maximum, np.where(grade.ratio.known, grade.ratio.data, 0.0))
    as_it_is, as_printed = (half.sum() for half in np.split(totals, 2))
    if np.isclose(as_it_is, as_printed, rtol=1e-9, atol=0):
        return None
    return bool(as_printed < as_it_is)
