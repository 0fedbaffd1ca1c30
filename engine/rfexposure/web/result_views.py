"""Write results as finished text, so that a page rounds nothing and can never contradict a verdict."""

from __future__ import annotations

from typing import Any

from rfexposure.assessment.results import (
    CheckResult,
    GroupResult,
    ModeResult,
    RuleSetResult,
    SumResult,
    worst_of,
)
from rfexposure.assessment.verdicts import is_clear
from rfexposure.reports import wording
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.units.display import with_unit

View = dict[str, Any]

# The one need that is no input.
_GROUPING = "what transmits together"
# A threshold that is only a limit, rounded, is as near as that limit.
_ROUNDING = 1.02


def label_of(rule_set: RuleSet, test: CheckResult | SumResult) -> str:
    return (rule_set.checks[test.id] if isinstance(test, CheckResult) else rule_set.sums[test.id]).label


def figures_of(test: CheckResult | SumResult) -> View:
    view = {"share": "" if test.ratio is None else wording.percent(test.ratio), "margin": wording.margin(test)}
    if isinstance(test, CheckResult) and (test.value, test.limit) != (None, None):
        view["figures"] = with_unit(" of ".join(wording.value_and_limit(test)), typeset(test.unit))
        view["frequency"] = "" if test.frequency_mhz is None else f"at {wording.megahertz(test.frequency_mhz)} MHz"
    return view


def needs_of(rule_set: RuleSet, names: tuple[str, ...]) -> str:
    labels = [rule_set.inputs[name].label if name in rule_set.inputs else _GROUPING for name in names]
    return f"needs: {', '.join(labels)}" if labels else ""


def deciding_row(outcome: RuleSetResult) -> tuple[ModeResult | GroupResult, CheckResult | SumResult | None]:
    """Find the row and the test on which the verdict is nearest to changing."""
    if outcome.verdict != "pass":
        row = worst_of(outcome.rows)
        return _unless_a_limit_is_nearer(outcome, row) if outcome.verdict == "exempt" else (row, row.worst)
    return max(((row, _deciding_test(row)) for row in outcome.rows), key=lambda pair: _ratio(pair[1]))


def _unless_a_limit_is_nearer(
    outcome: RuleSetResult, exempt: ModeResult | GroupResult
) -> tuple[ModeResult | GroupResult, CheckResult | SumResult | None]:
    """Prefer a limit with less margin than the exemption, which would not save a product that is shown to exceed it."""
    limits: list[tuple[ModeResult | GroupResult, CheckResult | SumResult]] = [
        (row, test) for row in outcome.rows for test in row.checks if (test.kind, test.status) == ("limit", "met")
    ]
    nearer = (pair for pair in limits if _ratio(pair[1]) > _ROUNDING * _ratio(exempt.worst))
    return max(nearer, key=lambda pair: _ratio(pair[1]), default=(exempt, exempt.worst))


def _deciding_test(row: ModeResult | GroupResult) -> CheckResult | SumResult | None:
    """Find a row's deciding test in a product that passes. An exemption decides only if the row needs it to pass."""
    limits: list[CheckResult | SumResult] = [
        each for each in row.checks if each.kind == "limit" and each.status != "not-applicable"
    ]
    if row.verdict == "exempt" and limits and all(each.status == "met" for each in limits):
        return worst_of(limits)
    return row.worst


def _ratio(test: CheckResult | SumResult | None) -> float:
    return test.ratio if test and test.ratio else 0.0


def _headline(rule_set: RuleSet, outcome: RuleSetResult, row: ModeResult | GroupResult) -> View | None:
    """Give a row's headline figure, such as its power density, or failing that its deciding figure."""
    tests: list[CheckResult | SumResult] = [
        test for test in row.checks if test.id in outcome.headlines and test.ratio is not None
    ]
    test = worst_of(tests) if tests else _test_to_show(row)
    if test is None or test.ratio is None:
        return None
    return {"check": label_of(rule_set, test), "is_over": test.status == "not-met", **figures_of(test)}


def _test_to_show(row: ModeResult | GroupResult) -> CheckResult | SumResult | None:
    """Give a row's worst test, or none while an input is missing, since the margin would then only alarm."""
    return None if row.verdict == "incomplete" else row.worst


def _cell(
    rule_set: RuleSet, outcome: RuleSetResult, row: ModeResult | GroupResult, mode: int | None, group: int | None
) -> View:
    test = _test_to_show(row)
    return {
        "rule_set": rule_set.name,
        "mode": mode,
        "group": group,
        "subject": wording.row_name(row),
        "verdict": row.verdict,
        "meaning": wording.MEANINGS[row.verdict],
        "needs": needs_of(rule_set, row.needs),
        "unverified": bool(row.unverified),
        "headline": _headline(rule_set, outcome, row),
        **({"check": label_of(rule_set, test), **figures_of(test)} if test else {}),
    }


def cells_of(rule_set: RuleSet, outcome: RuleSetResult) -> list[View]:
    """Give one cell for each mode, and then one for each group."""
    modes = [_cell(rule_set, outcome, row, number, None) for number, row in enumerate(outcome.modes)]
    return modes + [_cell(rule_set, outcome, row, None, number) for number, row in enumerate(outcome.groups)]


def summary_of(rule_set: RuleSet, outcome: RuleSetResult, cells: list[View]) -> View:
    rows: list[ModeResult | GroupResult] = [*outcome.modes, *outcome.groups]
    needed = (name for row in rows if row.verdict == outcome.verdict for name in row.needs)
    needs = dict.fromkeys(name for name in needed if name in rule_set.inputs)
    first = {name: next((n for n, mode in enumerate(outcome.modes) if name in mode.needs), 0) for name in needs}
    row, test = deciding_row(outcome)
    worst = next(cell for cell, each in zip(cells, rows, strict=True) if each is row)
    if test and row.verdict != "incomplete":
        worst = worst | {"check": label_of(rule_set, test), **figures_of(test)}
    return {
        "name": outcome.name,
        "title": outcome.title,
        "verdict": outcome.verdict,
        "worst": worst,
        "needs": [{"name": name, "label": rule_set.inputs[name].label, "mode": first[name]} for name in needs],
        "misses_margin": is_clear(outcome.verdict) and outcome.margin_met is False,
        "withheld": outcome.verdict == "incomplete" and bool(outcome.withheld),
        "unverified": any(row.unverified for row in rows),
    }
