"""Work out what a printed figure does: whether it understates the exposure, and whether it changes the verdict."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.runs import Series
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import VERDICTS, Verdict
from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject
from rfexposure.auditing.recomputation import FormulaPath, Recomputation
from rfexposure.devices.cases import Plan
from rfexposure.devices.settings import Setting
from rfexposure.diagnostics import Place
from rfexposure.language.masks import Data
from rfexposure.rulebook.ruleset import Check, Sum
from rfexposure.solving.variants import TARGETS


class Consequence(NamedTuple):
    """A consequence has the right verdict, the one that the printed figures give, and whether they lower the ratios."""

    verdict: Verdict
    printed_verdict: Verdict
    lowers: bool | None

    @property
    def changes(self) -> bool:
        return self.verdict != self.printed_verdict


class _Substitute(NamedTuple):
    """A substitute puts a printed figure in place of the formula at `path`. `formula` has PRINTED for the figure."""

    path: FormulaPath
    si: float
    unit: str
    formula: str = "PRINTED"
    # A printed sum is shared out among the members of its group.
    is_shared: bool = False


def understates(printed: ClaimedFigure, exact: float) -> bool | None:
    """Tell whether a printed figure understates the exposure."""
    if printed.kind == "figures":
        return None  # a named value may be a power or a threshold
    # A higher limit allows more, and so does a higher bound on the gain or the power.
    if printed.kind == "limit" or (printed.kind == "solved" and not TARGETS[printed.name].more_is_safer):
        return printed.si > exact
    return printed.si < exact


def passes_between(right: Recomputation, subject: ClaimSubject, printed: ClaimedFigure, exact: float) -> bool:
    """Tell whether a stated distance, gain or power is past just one of the printed bound and the right one."""
    cases = [right.plan.cases[row] for row in subject.rows] or right.plan.cases
    stated = (case.settings[printed.name].value for case in cases if printed.name in case.settings)
    is_past = TARGETS[printed.name].is_past
    return any(is_past(each, printed.si) != is_past(each, exact) for each in stated)


def consequence(right: Recomputation, subject: ClaimSubject, printed: list[ClaimedFigure]) -> Consequence | None:
    """Work out what follows if printed figures take the place of the right ones."""
    return _consequence(right, subject, (_substitute(subject, each) for each in printed if each.si >= 0))


def change_by_agreeing(
    right: Recomputation, subject: ClaimSubject, agreeing: list[tuple[ClaimedFigure, float]]
) -> Consequence | None:
    """Find a change of verdict by figures that agree, such as 0.999 for 1.005. Each is given with the exact one.

    A value is tried with its limit, and any other figure alone. They can tip only a verdict that is near a limit, but a
    named value is always tried, since the rules may round it or choose by it.
    """
    near = right.rows_near_a_limit
    is_near = not near.isdisjoint(subject.rows) if subject.rows else bool(near)
    trials: dict[str, list[_Substitute | None]] = {}
    for printed, exact in agreeing:
        differs = printed.si < exact if printed.is_ceiling else printed.si != exact
        if differs and exact > 0 and (is_near or printed.kind == "figures"):
            tried_with = "value" if printed.kind == "limit" else printed.name
            trials.setdefault(tried_with, []).append(_scaled(subject, printed, exact))
    effects = (_consequence(right, subject, each) for each in trials.values())
    return next((each for each in effects if each and each.changes), None)


def _consequence(
    right: Recomputation, subject: ClaimSubject, found: Iterable[_Substitute | None]
) -> Consequence | None:
    """Assess the claim's rows, and the groups that they are in, once as they are and once as printed."""
    # A printed ratio comes last, and takes the place of a printed value.
    substitutes = list({each.path: each for each in found if each}.values())
    rows, groups = _affected(right, subject)
    if not substitutes or not rows:
        return None
    both = _assess_both_ways(right, subject, substitutes, rows, groups)
    if both.faults:
        return None
    is_claimed = np.isin(rows, subject.rows)
    # The verdicts are those of the claim's rows, or of the first group if only a group's changes.
    pairs = [_halves(both.verdicts)[:, is_claimed].max(axis=1)] if subject.rows else []
    pairs += list(_halves(both.groups.judgement.codes).T) if both.groups else []
    verdict, as_printed = (VERDICTS[code] for code in next((each for each in pairs if each[0] != each[1]), pairs[0]))
    # Another limit may fail for the same reason, but the report rests on the one that it prints.
    if verdict == as_printed == "fail" and subject.test and _is_met_only_as_printed(both, subject.test, is_claimed):
        as_printed = "pass"
    return Consequence(verdict, as_printed, _lowers(both))


# ---- Assessing as printed


def _substitute(subject: ClaimSubject, printed: ClaimedFigure) -> _Substitute | None:
    test = subject.test
    if printed.kind == "figures":
        value = subject.rule_set.values[printed.name]
        if not value.model.unit and value.unit.family != "count":
            return None
        return _Substitute(("values", printed.name, "formula"), printed.si, value.model.unit or "1")
    if isinstance(test, Sum) and printed.kind in ("value", "ratio"):
        path = ("sums", test.name, "pair" if test.pair else "term")
        return _Substitute(path, printed.si, "1", is_shared=test.model.combine == "add")
    if not isinstance(test, Check) or printed.kind == "solved":
        return None
    if printed.kind == "ratio":
        share = "sqrt(PRINTED)" if test.squared else "(PRINTED)"
        return _Substitute(("checks", test.name, "value"), printed.si, "1", f"{share} * ({test.limit.text})")
    return _Substitute(("checks", test.name, printed.kind), printed.si, test.unit.symbol)


def _scaled(subject: ClaimSubject, printed: ClaimedFigure, exact: float) -> _Substitute | None:
    """Scale a formula by as much as a figure is off. The figure itself holds only at the claim's worst point."""
    substitute = _substitute(subject, printed)
    is_squared = printed.kind == "ratio" and isinstance(subject.test, Check) and subject.test.squared
    factor = (printed.si / exact) ** (0.5 if is_squared else 1)
    return substitute and _Substitute(substitute.path, factor, "1", "right * PRINTED")


def _affected(right: Recomputation, subject: ClaimSubject) -> tuple[list[int], list[list[str]]]:
    """Find the rows and groups that a claim can affect. Of other transmitters' many rows, only a sum's terms count."""
    if isinstance(subject.test, Sum):
        highest = right.highest_sum(subject)
        numbers = [highest[0]] if highest else []
    else:
        numbers = [number for number, group in enumerate(right.plan.groups) if subject.transmitter in group]
    rows = set(subject.rows)
    for number in numbers:
        terms = (term for total in right.groups[number].checks for term in total.terms)
        rows.update(right.row_of[term.transmitter, term.index, term.antenna] for term in terms)
        rows.update(right.rows_of[member][0] for member in right.plan.groups[number])
    if numbers and isinstance(subject.test, Check):
        # With a lower figure for these rows, another row may be the transmitter's worst.
        rows.update(right.worst_rows(subject.test, subject.transmitter or "")[: len(subject.rows) + 1])
    return sorted(rows), [right.plan.groups[number] for number in numbers]


def _assess_both_ways(
    right: Recomputation,
    subject: ClaimSubject,
    substitutes: list[_Substitute],
    rows: list[int],
    groups: list[list[str]],
) -> AssessedCases:
    """Assess two devices in one evaluation: the first half of any array is as it is, and the second as printed.

    Each printed figure becomes an input, which stands in for its formula in the rows that state it.
    """
    inputs = {f"printed_{number}": each for number, each in enumerate(substitutes)}
    changes = {
        each.path: f"if known({name}) then {each.formula.replace('PRINTED', name)} else right"
        for name, each in inputs.items()
    }
    rule_set = right.rules_with(changes, Place("audit"), [(name, each.unit) for name, each in inputs.items()])
    numbers = {name: each.si / len(groups[0]) if each.is_shared else each.si for name, each in inputs.items()}
    settings = {name: Setting(number, "", right.device.source, ()) for name, number in numbers.items()}
    as_it_is = [right.plan.cases[row] for row in rows]
    claimed = set(subject.rows or rows)
    as_printed = [
        case._replace(settings=case.settings | settings) if row in claimed else case
        for row, case in zip(rows, as_it_is, strict=True)
    ]
    plans = [Plan(right.device, cases, groups) for cases in (as_it_is, as_printed)]
    return assess_cases(rule_set, plans, right.assessed.strict)


# ---- Comparing the halves. `is_claimed` marks the claim's own rows within one half.


def _halves(series: Series) -> Series:
    return series.reshape(2, -1)


def _is_met_only_as_printed(both: AssessedCases, test: Check | Sum, is_claimed: NDArray[np.bool_]) -> bool:
    """Tell whether a limit is exceeded in the claim's rows or group as they are, and not as printed."""
    if test.model.kind != "limit":
        return False
    judgement = both.groups.judgement if isinstance(test, Sum) and both.groups else both.modes
    grade = next(each for each in judgement.grades if each.test.name == test.name)
    exceeded: Data = np.broadcast_to(grade.exceeded, judgement.size)
    if isinstance(test, Check):
        exceeded = _halves(both.points.reduce(np.logical_or, exceeded))[:, is_claimed].any(axis=1)
    as_it_is, as_printed = exceeded
    return bool(as_it_is and not as_printed)


def _lowers(both: AssessedCases) -> bool | None:
    """Tell whether the printed figures lower the ratios of all checks added up, or None if they leave them."""
    totals = np.zeros(both.points.count)
    for grade in both.modes.grades:
        totals += both.points.reduce(np.maximum, np.where(grade.ratio.known, grade.ratio.data, 0.0))
    as_it_is, as_printed = _halves(totals).sum(axis=1)
    return None if np.isclose(as_it_is, as_printed, rtol=1e-9, atol=0) else bool(as_printed < as_it_is)
