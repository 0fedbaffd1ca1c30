"""Work out each check's limit against frequency, and every limit at one frequency."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rfexposure.diagnostics import Place
from rfexposure.language.flagged import (
    BROKEN,
    MISSING,
    NOT_APPLICABLE,
    UNVERIFIED,
    FlaggedArray,
    flagged,
    merged,
    within,
)
from rfexposure.language.masks import negate
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.static_analysis import conditions, names_behind
from rfexposure.rulebook.views import sampling
from rfexposure.rulebook.views.circumstances import circumstances, divide


@dataclass(slots=True)
class LimitCurve:
    """A curve's `limit` is in `unit`. It is None where the check does not apply, or lacks an input in `needs`."""

    check: str
    label: str
    kind: str
    cite: str | None
    unit: str
    frequency_mhz: list[float]
    limit: list[float | None]
    needs: list[str]
    unverified: bool


@dataclass(slots=True)
class LimitAt:
    """This is one limit at one frequency, for the choices in `given`.

    `needs` lists inputs without which it has no figure, and `applies_by` those that decide whether it applies.
    """

    check: str
    label: str
    kind: str
    cite: str | None
    given: dict[str, str]
    limit: float | None
    unit: str
    needs: list[str]
    applies_by: list[str]
    unverified: bool


def limit_in_force(evaluation: Evaluation, check: Check) -> FlaggedArray:
    """Work out a check's limit, with no power or gain. It is not applicable where the check is known not to be."""
    limit = evaluation.run(check.limit)
    for formula in conditions(evaluation.rule_set, check):
        condition = evaluation.run(formula)
        limit = FlaggedArray(limit.data, merged(limit.flags, within(condition.flags, True, [NOT_APPLICABLE])))
        limit = flagged(limit, NOT_APPLICABLE, formula.one_line, condition.fails)
    limit = flagged(limit, UNVERIFIED, check.describe(), check.model.evidence == "unverified")
    applies = negate(limit.where(NOT_APPLICABLE))
    flags = within(limit.flags, True, [NOT_APPLICABLE]), within(limit.flags, applies, [MISSING, BROKEN, UNVERIFIED])
    return FlaggedArray(limit.data, merged(*flags))


def _read(rule_set: RuleSet, given: Mapping[str, object] | None) -> sampling.Scenario:
    own = {name: stated for name, stated in (given or {}).items() if name in rule_set.inputs and name != FREQUENCY}
    return sampling.read_given(rule_set, own, lambda name: Place("--set"))


def limit_curves(
    rule_set: RuleSet, given: Mapping[str, object] | None = None, span_mhz: tuple[float, float] | None = None
) -> list[LimitCurve]:
    """Sample a curve for each check, over the scope of the rule set unless a span is given.

    `given` holds inputs as a manifest states them; those that the rule set does not declare are passed over.
    Both sides of every band edge are sampled, so a step is drawn upright.
    """
    scenario = [_read(rule_set, given)]
    span = (span_mhz[0] * 1e6, span_mhz[1] * 1e6) if span_mhz else sampling.RADIO_SPECTRUM
    trial = sampling.SampledRules(rule_set, scenario, sampling.frequencies([rule_set], span, a_decade=24))
    inside = np.flatnonzero(~trial.grid(trial.evaluation.scope.fails)[0])
    shown = slice(inside[0], inside[-1] + 1) if len(inside) and not span_mhz else slice(None)
    curves = []
    for check in rule_set.checks.values():
        limit = limit_in_force(trial.evaluation, check)
        numbers, known = trial.grid(check.unit.from_si(limit.data))[0, shown], trial.grid(limit.known)[0, shown]
        curves.append(
            LimitCurve(
                *(check.name, check.label, check.model.kind, check.model.cite, check.unit.symbol),
                (trial.frequency[shown] / 1e6).tolist(),
                [float(number) if is_known else None for number, is_known in zip(numbers, known, strict=True)],
                sampling.missing_from(limit),
                limit.where(UNVERIFIED) is not False,
            )
        )
    return curves


def limits_at(rule_set: RuleSet, frequency_mhz: float, given: Mapping[str, object] | None = None) -> list[LimitAt]:
    """List every limit that may apply, once for each choice that changes it, unless `given` settles the choice."""
    stated = _read(rule_set, given)
    return [each for check in rule_set.checks.values() for each in _variants(rule_set, check, frequency_mhz, stated)]


def _variants(rule_set: RuleSet, check: Check, frequency_mhz: float, stated: sampling.Scenario) -> Iterator[LimitAt]:
    behind = names_behind(rule_set, [check.limit, *conditions(rule_set, check)])
    choices = {
        name: declared.model.choices
        for name, declared in rule_set.inputs.items()
        if name in behind and name not in stated and declared.model.choices
    }
    scenarios = sampling.combinations(choices)
    trial = sampling.SampledRules(rule_set, [{**stated, **each} for each in scenarios], np.array([frequency_mhz * 1e6]))
    limit = limit_in_force(trial.evaluation, check)
    numbers, known = trial.grid(check.unit.from_si(limit.data))[:, 0], trial.grid(limit.known)[:, 0]
    alike: dict[tuple[float | None, tuple[str, ...], bool], list[int]] = {}
    for row in range(len(scenarios)):
        if not limit.subjects(NOT_APPLICABLE, row):
            number = float(numbers[row]) if known[row] else None
            key = (number, tuple(limit.subjects(MISSING, row)), bool(limit.subjects(UNVERIFIED, row)))
            alike.setdefault(key, []).append(row)
    parts = [(key, part) for key, rows in alike.items() for part in divide(scenarios, rows, most=len(rows))]
    for (number, needs, unverified), rows in parts:
        gates = [trial.evaluation.run(formula) for formula in conditions(rule_set, check)]
        deciding = sorted({name for gate in gates for row in rows for name in gate.subjects(MISSING, row)})
        given = circumstances(rule_set.inputs, scenarios, rows)
        subject = (check.name, check.label, check.model.kind, check.model.cite)
        yield LimitAt(*subject, given, number, check.unit.symbol, list(needs), deciding, unverified)
