"""Gather the verdicts of a device's modes and groups, and all that qualifies them, into its result."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rfexposure.assessment import notes
from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.open_questions import grouping_questions, weigh_cautions, with_open_groups, withheld
from rfexposure.assessment.results import GroupResult, Inputs, Result, RuleSetResult, file_digests, plain
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.devices.cases import Plan
from rfexposure.devices.margin import Margin
from rfexposure.language.masks import at
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import file_name
from rfexposure.units.display import significant
from rfexposure.version import __version__


def rule_set_results(assessed: AssessedCases, basis: Basis) -> list[RuleSetResult]:
    """Make one result for each plan. Raise an InputError if a rule's arithmetic had no answer."""
    assessed.refuse_faults()
    rule_set = assessed.rule_set
    blank = _blank_result(rule_set)
    all_modes, all_groups = mode_results(assessed), group_results(assessed)
    rule_notes = notes.rule_notes(assessed, notes.notes_to_show(rule_set, basis.rule_sets))
    warning_notes = [(text, cases) for text, cases in rule_notes if notes.is_marked_as_warning(text)]
    scope_notes = notes.scope_notes(assessed)
    results = []
    rows = group_rows = slice(0, 0)
    for plan in assessed.search.plans:
        rows = slice(rows.stop, rows.stop + len(plan.cases))
        group_rows = slice(group_rows.stop, group_rows.stop + len(plan.groups))
        modes = all_modes[rows]
        result = replace(blank, modes=modes, groups=with_open_groups(plan, modes, all_groups[group_rows]))
        cautions, remarks = weigh_cautions(plan, result.rows)
        result.notes = [
            *(question.text for question in grouping_questions(plan, result.groups)),
            *cautions,
            *remarks,
            *notes.of_cases(scope_notes, modes, rows),
            *notes.verdict_notes(result.rows, basis.strict),
            *notes.edition_notes(rule_set, basis.as_of),
            *plan.notes,
            *notes.ignored_inputs(
                rule_set, notes.non_default_inputs(plan.cases, rule_set, basis.vocabulary), basis.vocabulary
            ),
            *_unsummed_notes(assessed, result.groups, group_rows.start),
            *notes.of_cases(rule_notes, modes, rows),
        ]
        result.stated_warnings = list(filter(notes.is_marked_as_warning, [*remarks, *plan.notes]))
        result.stated_warnings += notes.of_cases(warning_notes, modes, rows)
        result.withheld = (*plan.questions, *cautions)
        result.verdict = withheld(worst({row.verdict for row in result.rows}), result.withheld)
        results.append(result)
    return results


def _unsummed_notes(assessed: AssessedCases, groups: list[GroupResult], first: int) -> Iterator[str]:
    """Say why a group is not clear although its sums are met. `first` is the number of the device's first group."""
    for limit in assessed.groups.unsummed if assessed.groups else ():
        for number, group in enumerate(groups, first):
            if at(limit.stopped, number):
                percent = significant(100 * float(at(limit.total, number)), 4)
                shares = f"come to {percent} %" if at(limit.over, number) else "are not all known"
                yield (
                    f"{notes.owner_of(group)}: no sum of these rules adds up the limit {limit.check}, and their shares "
                    f"of it {shares}. The rule file needs a sum for it, or does_not_add with the reason."
                )


def _blank_result(rule_set: RuleSet) -> RuleSetResult:
    """Fill in what every device's result says of the rule set itself."""
    header = rule_set.header
    tests = (*rule_set.checks, *rule_set.sums)
    return RuleSetResult(
        rule_set=rule_set.id,
        edition=header.edition or "",
        revision=header.revision or 0,
        sha256=rule_set.sha256,
        title=header.title or "",
        file=file_name(rule_set.source),
        files=file_digests(rule_set.files),
        verdict="incomplete",
        modes=[],
        groups=[],
        notes=[],
        headlines=tuple(name for name, route in rule_set.routes.items() if route.model.headline and name in tests),
    )


def device_result(plan: Plan, outcomes: list[RuleSetResult], basis: Basis) -> Result:
    inputs = Inputs(plan.device.source.data, dict(basis.default), dict(basis.set), plan.replaced)
    circumstances = [inputs.manifest, inputs.default, inputs.set, basis.policy.sha256, basis.as_of, basis.strict]
    canonical = json.dumps(circumstances, sort_keys=True, default=plain)
    for outcome in outcomes:
        outcome.reference = hashlib.sha256(f"{outcome.sha256} {canonical}".encode()).hexdigest()[:8].upper()
    return Result(
        format=1,
        device=plan.device.name,
        verdict=worst(outcome.verdict for outcome in outcomes),
        results=outcomes,
        policy=basis.policy,
        as_of=basis.as_of.isoformat(),
        strict=basis.strict,
        engine_version=__version__,
        inputs=inputs,
    )


def mark_margin(result: Result, with_more_power: Sequence[Result], margin: Margin) -> None:
    """Mark the margin as met where the verdict is clear, both as the device is and with more power."""
    result.inputs.margin = margin.text
    for alike in zip(result.results, *(each.results for each in with_more_power), strict=True):
        outcome = alike[0]
        outcome.margin_met = all(is_clear(each.verdict) for each in alike)
        is_withheld = any(each.withheld for each in alike)
        for rows in zip(*(each.rows for each in alike), strict=True):
            rows[0].margin_met = not is_withheld and all(is_clear(row.verdict) for row in rows)
        if is_clear(outcome.verdict) and not outcome.margin_met:
            outcome.notes.insert(0, notes.missed_margin(margin.text, outcome, alike[1:]))
    result.margin_met = all(outcome.margin_met for outcome in result.results)
