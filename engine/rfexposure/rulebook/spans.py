"""The frequency spans over which a limit became stricter or looser, found by sampling both rule sets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rfexposure.language.figures import NOT_APPLICABLE
from rfexposure.rulebook import probes
from rfexposure.rulebook.curves import limit_in_force
from rfexposure.rulebook.references import conditions
from rfexposure.rulebook.ruleset import Check, RuleSet

Direction = Literal["stricter", "looser", "now-applies", "no-longer-applies"]

_SAME = 1e-9


@dataclass(slots=True)
class LimitChange:
    """The change is largest at `at_mhz`, where the limit goes from `old` to `new`, in `unit`.

    `given` narrows it to some of the trial inputs. The percentages are the least and the greatest change in the span.
    """

    check: str
    kind: str
    change: Direction
    from_mhz: float
    to_mhz: float
    given: dict[str, str]
    unit: str
    at_mhz: float
    old: float | None
    new: float | None
    least_percent: float | None
    most_percent: float | None
    most_db: float | None


def _runs(mask: Any) -> Iterator[tuple[int, int]]:
    bounds = np.flatnonzero(np.diff([0, *mask.astype(int), 0])).tolist()
    return zip(bounds[::2], bounds[1::2], strict=True)


def _sample(
    rule_set: RuleSet, check: Check | None, scenarios: Sequence[probes.Scenario], frequency: probes.Floats
) -> tuple[Any, Any]:
    """The limit in SI units, NaN where there is none; and where the check is known not to apply."""
    trial = probes.Trial(rule_set, scenarios, frequency)
    if check is None:
        return trial.grid(np.nan), trial.grid(True)
    limit = limit_in_force(trial.evaluation, check)
    return trial.grid(np.where(limit.known, limit.data, np.nan)), trial.grid(limit.where(NOT_APPLICABLE))


def _inputs_disagree(old: RuleSet, new: RuleSet) -> bool:
    """No trial value would do for an input that is, say, a choice on one side and a length on the other."""

    def nature(rule_set: RuleSet, name: str) -> tuple[Any, ...]:
        declared = rule_set.inputs[name].type
        return declared.kind, declared.dimension, declared.is_list

    return any(nature(old, name) != nature(new, name) for name in old.inputs.keys() & new.inputs.keys())


def limit_changes(old: RuleSet, new: RuleSet, name: str) -> list[LimitChange]:
    """For one check, which either rule set may lack. A lower threshold for an exemption is stricter too."""
    checks = {rule_set: rule_set.checks[name] for rule_set in (old, new) if name in rule_set.checks}
    check = checks.get(new) or checks[old]
    if len({each.unit.dimension for each in checks.values()}) > 1 or _inputs_disagree(old, new):
        return []
    options = probes.trial_options({r: [each.limit, *conditions(r, each)] for r, each in checks.items()})
    scenarios, frequency = probes.combinations(options), probes.frequencies([old, new])
    (before, absent_before), (after, absent_after) = (
        _sample(r, checks.get(r), scenarios, frequency) for r in (old, new)
    )
    with np.errstate(all="ignore"):
        factor = after / before
    masks: dict[Direction, Any] = {
        "stricter": factor < 1 - _SAME,
        "looser": factor > 1 + _SAME,
        "now-applies": absent_before & ~np.isnan(after),
        "no-longer-applies": absent_after & ~np.isnan(before),
    }
    by_choice: dict[tuple[Any, ...], list[int]] = {}
    for row, scenario in enumerate(scenarios):
        by_choice.setdefault(tuple(v for v in scenario.values() if isinstance(v, str | bool)), []).append(row)

    # Choices that change alike are told together; those that do not, apart.
    alike: dict[tuple[int, int, Direction, str], list[int]] = {}
    for direction, mask in masks.items():
        for rows in by_choice.values():
            for start, end in _runs(mask[rows].any(axis=0)):
                within = mask[rows, start:end]
                sizes = factor[rows, start:end][within]
                hit = [row for row, any_hit in zip(rows, within.any(axis=1), strict=True) if any_hit]
                alike.setdefault((start, end, direction, f"{sizes.min():.6g} {sizes.max():.6g}"), []).extend(hit)

    def in_unit(limits: Any, row: int, step: int) -> float | None:
        return None if np.isnan(limits[row, step]) else float(check.unit.from_si(limits[row, step]))

    changes = []
    for (start, end, direction, _), rows in sorted(alike.items()):
        rows.sort()
        within = masks[direction][rows, start:end]
        size = np.abs(np.nan_to_num(factor[rows, start:end] - 1, posinf=0, neginf=0)).round(9)
        row, step = divmod(int(np.argmax(np.where(within, size, -1))), end - start)
        point = (rows[row], start + step)
        least = most = decibels = None
        if direction in ("stricter", "looser") and 0 < factor[point] < math.inf:
            most = 100 * float(factor[point] - 1)
            least = math.copysign(100 * float(size[within].min()), most)
            decibels = (20 if check.unit.dimension.is_amplitude else 10) * math.log10(factor[point])
        low, high, at = (float(f"{frequency[index] / 1e6:.12g}") for index in (start, end - 1, point[1]))
        given = probes.circumstances(old.inputs | new.inputs, scenarios, rows)
        limits = in_unit(before, *point), in_unit(after, *point)
        subject = (name, check.model.kind, direction)
        changes.append(LimitChange(*subject, low, high, given, check.unit.symbol, at, *limits, least, most, decibels))
    return changes
