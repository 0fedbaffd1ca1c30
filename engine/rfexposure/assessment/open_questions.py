"""Apply the questions that a manifest leaves open. None hides a failure, or lets a device be cleared on a guess."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from rfexposure import caps
from rfexposure.answers import Question, together
from rfexposure.assessment.results import GroupResult, ModeResult, SumResult
from rfexposure.assessment.verdicts import Verdict, is_clear
from rfexposure.devices.cases import Plan

_TOGETHER = "together"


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
