"""Gather the verdicts of a device's modes and groups, and all that qualifies them, into its result."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from rfexposure import caps
from rfexposure.answers import Question, stored_note, together
from rfexposure.assessment import notes
from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.basis import Basis
from rfexposure.assessment.results import (
    GroupResult,
    Inputs,
    ModeResult,
    Result,
    RuleSetResult,
    SumResult,
    file_digests,
    plain,
)
from rfexposure.assessment.verdicts import Verdict, is_clear, worst
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.devices.cases import Plan
from rfexposure.devices.margin import Margin
from rfexposure.language.masks import at
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import file_name
from rfexposure.units.display import significant
from rfexposure.version import __version__

_TOGETHER = "together"


def rule_set_results(assessed: AssessedCases, basis: Basis) -> list[RuleSetResult]:
    """Make one result for each plan. Raise an InputError if a rule's arithmetic had no answer."""
    assessed.refuse_faults()
    rule_set = assessed.rule_set
    blank = _blank_result(rule_set)
    all_modes, all_groups = mode_results(assessed), group_results(assessed)
    rule_notes = notes.rule_notes(assessed, notes.notes_to_show(rule_set, basis.rule_sets))
    rule_warnings = [(text, cases) for text, cases in rule_notes if stored_note(text).is_warning]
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
        result.stated_warnings = [*_manifest_warnings(plan), *notes.of_cases(rule_warnings, modes, rows)]
        result.withheld = (*plan.questions, *cautions)
        result.verdict = withheld(worst({row.verdict for row in result.rows}), result.withheld)
        results.append(result)
    return results


def _manifest_warnings(plan: Plan) -> list[str]:
    warnings = (text for text, note in plan.stored_notes.items() if note.is_warning)
    return [caution_note(text, plan.cautions[text]) if text in plan.cautions else text for text in warnings]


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


# ---- The questions that a manifest leaves open. None hides a failure, or lets a device be cleared on a guess.


def withheld(verdict: Verdict, reasons: Sequence[str]) -> Verdict:
    """Make a clear verdict incomplete if there is any reason to withhold it. Any other verdict stands."""
    return "incomplete" if reasons and is_clear(verdict) else verdict


def weigh_cautions(plan: Plan, rows: Sequence[ModeResult | GroupResult]) -> tuple[list[str], list[str]]:
    """Return the cautions that the device has too little margin for, and notes on the others."""
    if not plan.cautions:
        return [], []
    spare = min(map(_headroom, rows))
    questions = [text for text, margin in plan.cautions.items() if spare < margin]
    notes = [caution_note(text, margin) for text, margin in plan.cautions.items() if spare >= margin]
    return questions, notes


def caution_note(text: str, margin: float) -> str:
    return f"{text} It stays clear with {margin:g} dB more."


def _headroom(row: ModeResult | GroupResult) -> float:
    """Return a row's dB to its nearest limit. The deciding exemption stands in for a limit with no figure."""
    limits = [each for each in row.checks if each.kind == "limit" and each.status != "not-applicable"]
    by_limits = min((each.margin_db or 0.0 for each in limits), default=0.0)
    if row.verdict != "exempt" or row.worst is None:
        return max(by_limits, 0.0)
    known = [each.margin_db for each in limits if each.margin_db is not None]
    return max(by_limits, min([row.worst.margin_db or 0.0, *known]), 0.0)


def with_open_groups(plan: Plan, modes: Sequence[ModeResult], groups: list[GroupResult]) -> list[GroupResult]:
    """Make incomplete each group that is not clear only because transmitters which may be alternatives are added."""
    if not plan.maybe_alternatives:
        return groups
    failing = {mode.transmitter for mode in modes if mode.verdict == "fail"}
    unclear = {mode.transmitter for mode in modes if not is_clear(mode.verdict)}

    results = []
    for group in groups:
        if _turns_on_alternatives(group, plan.maybe_alternatives, failing, unclear):
            group = replace(group, verdict="incomplete", decided_by=None, needs=(_TOGETHER,))
        results.append(group)
    return results


def _turns_on_alternatives(
    group: GroupResult, alternatives: list[list[str]], failing: set[str], unclear: set[str]
) -> bool:
    """Tell whether adding alternatives decides a group. `failing` and `unclear` transmitters are so on their own."""
    members = set(group.transmitters)
    rivals = [members.intersection(each) for each in alternatives]
    if all(len(each) < 2 for each in rivals) or members & failing:
        return False
    if group.verdict == "fail":
        limits = [each for each in group.checks if each.kind == "limit" and each.status == "not-met"]
        return all(_largest_of_alternatives(each, rivals) <= 1 for each in limits)
    return group.verdict == "needs-evaluation" and not members & unclear


def _largest_of_alternatives(total: SumResult, rivals: list[set[str]]) -> float:
    """Add up a sum with only the largest term of each set of alternatives."""
    ratios = {term.transmitter: term.ratio or 0.0 for term in total.terms}
    largest = [max((ratios.pop(name, 0.0) for name in each), default=0.0) for each in rivals]
    return sum(ratios.values()) + sum(largest)


def grouping_questions(plan: Plan, groups: Sequence[GroupResult]) -> Iterator[Question]:
    for group in groups:
        if _TOGETHER not in group.needs:
            continue
        members = group.transmitters
        present = ([member for member in members if member in each] for each in plan.maybe_alternatives)
        rivals = [each for each in present if len(each) > 1]
        names = "; ".join(" and ".join(each) for each in rivals)
        others = [member for member in members if not any(member in each for each in rivals)]
        apart = _one_of_each(rivals, others) if len(rivals) + len(others) > 1 else []
        yield Question(
            f"Do {names} transmit at the same time, or are they modes of one radio? The verdict rests on it, and "
            "--together says which.",
            (together([members], "If they do"), together(apart, "If they do not")),
        )


def _one_of_each(rivals: list[list[str]], others: list[str]) -> list[list[str]]:
    return [[*chosen, *others] for chosen in islice(product(*rivals), caps.LIST_LENGTH)]
