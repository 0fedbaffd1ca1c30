"""Take a device to its verdicts: read, plan cases, search frequencies, grade, sum, judge, and try doubts.

Each stage takes what the one before gave. An archive joins after planning, so that its devices share one evaluation.
Rule examples and the trials of `rfx solve` bring their own first stage.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.conclusions import device_result, mark_margin, rule_set_results
from rfexposure.assessment.document_doubts import weigh_reading
from rfexposure.assessment.doubtful_inputs import withhold_doubtful
from rfexposure.assessment.frequency_search import search_frequencies
from rfexposure.assessment.results import Result, RuleSetResult
from rfexposure.assessment.rule_faults import RuleFaults, without
from rfexposure.assessment.verdicts import VERDICTS, Verdict
from rfexposure.devices.cases import Columns, Plan
from rfexposure.devices.margin import raised, raisings
from rfexposure.diagnostics import InputError
from rfexposure.rulebook.ruleset import RuleSet


def assess_cases(
    rule_set: RuleSet, plans: Sequence[Plan], strict: bool, columns: Columns | None = None
) -> AssessedCases:
    """Take plans through every stage. `columns` holds the inputs of their cases, if the caller has them already."""
    points = search_frequencies(rule_set, plans, columns or _columns(plans))
    assessed = AssessedCases(points, strict)
    withhold_doubtful(assessed)
    return assessed


def assess_plans(plans: Sequence[Plan], basis: Basis) -> list[Result]:
    """Give each plan its result. Under a design margin the devices are assessed again with that much more power."""
    results = _results(plans, basis)
    if basis.margin is None:
        return results
    reruns = []
    for factors in raisings(basis.margin, [case for plan in plans for case in plan.cases], basis.vocabulary):
        stronger = [replace(plan, cases=[raised(case, factors) for case in plan.cases]) for plan in plans]
        reruns.append(_results(stronger, basis))
    for result, *with_more_power in zip(results, *reruns, strict=True):
        mark_margin(result, with_more_power, basis.margin)
    return results


def _results(plans: Sequence[Plan], basis: Basis) -> list[Result]:
    shared = None if any(plan.markets for plan in plans) else _columns(plans)
    by_rule_set = []
    for rule_set in basis.rule_sets:
        own = [plan.under(rule_set) for plan in plans]
        by_rule_set.append(_results_under(rule_set, own, basis, shared or _columns(own)))
    results = [device_result(plan, outcomes, basis) for plan, *outcomes in zip(plans, *by_rule_set, strict=True)]
    for plan, result in zip(plans, results, strict=True):
        if plan.reading:
            judges = [(plan.under(each), partial(_verdicts, each, basis.strict)) for each in basis.rule_sets]
            weigh_reading(plan, result, judges, basis.vocabulary)
    return results


def _verdicts(rule_set: RuleSet, strict: bool, plans: Sequence[Plan]) -> list[Verdict]:
    """Give only the verdict of each plan, which is all that a trial needs."""
    assessed = assess_cases(rule_set, plans, strict)
    of_cases = iter(assessed.verdicts.tolist())
    of_groups = iter(assessed.groups.judgement.codes.tolist() if assessed.groups else ())
    return [VERDICTS[max([*islice(of_cases, len(each.cases)), *islice(of_groups, len(each.groups))])] for each in plans]


def _results_under(rule_set: RuleSet, plans: Sequence[Plan], basis: Basis, columns: Columns) -> list[RuleSetResult]:
    """Give each device's result under one rule set, with a note on what each coming edition would make of it."""
    results = _results_with_faults(basis.rule_sets[rule_set], rule_set, plans, basis, columns)
    for edition in basis.coming[rule_set]:
        later: Sequence[RuleSetResult | None] = [None] * len(plans)
        with suppress(InputError):
            if edition.rules:
                later = _results_with_faults(edition.faults, edition.rules, plans, basis, columns)
        for result, then in zip(results, later, strict=True):
            result.notes.append(edition.note(result, then))
    return results


def _results_with_faults(
    faults: RuleFaults, rule_set: RuleSet, plans: Sequence[Plan], basis: Basis, columns: Columns
) -> list[RuleSetResult]:
    """Assess the devices, and again without any untested looser figure, to see whose verdict rests on it."""
    assessed = assess_cases(rule_set, plans, basis.strict, columns)
    results = rule_set_results(assessed, basis)
    own = [faults] * len(plans)
    if faults.loosenings:
        with suppress(InputError):  # every verdict is then taken to rest on them
            cautious = assess_cases(without(rule_set, faults.loosenings), plans, basis.strict, columns)
            own = list(faults.for_devices(assessed, results, rule_set_results(cautious, basis)))
    for each, result in zip(own, results, strict=True):
        each.apply(result)
    return results


def _columns(plans: Sequence[Plan]) -> Columns:
    return Columns([case for plan in plans for case in plan.cases])
