"""The frequency spans over which a limit became stricter or looser, found by sampling both rule sets."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rfexposure.language.flagged import NOT_APPLICABLE
from rfexposure.rulebook.references import conditions
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.views import sampling as probes
from rfexposure.rulebook.views.circumstances import circumstances, divide, implied
from rfexposure.rulebook.views.curves import limit_in_force

Direction = Literal["stricter", "looser", "now-applies", "no-longer-applies"]

Masks = NDArray[np.bool_]

_SAME = 1e-9


@dataclass(slots=True)
class LimitChange:
    """The change is largest at `at_mhz`, where the limit goes from `old` to `new`, in `unit`.

    `given` narrows it to some of the trial inputs; unless `throughout`, it holds for only some of those, or over only
    part of the span for each. The percentages are the least and the greatest change.
    """

    check: str
    kind: str
    change: Direction
    from_mhz: float
    to_mhz: float
    given: dict[str, str]
    throughout: bool
    unit: str
    at_mhz: float
    old: float | None
    new: float | None
    least_percent: float | None
    most_percent: float | None
    most_db: float | None


def runs(mask: Masks) -> Iterator[tuple[int, int]]:
    """The start and the end of each stretch in which a mask holds."""
    bounds = np.flatnonzero(np.diff([0, *mask.astype(int), 0])).tolist()
    return zip(bounds[::2], bounds[1::2], strict=True)


def _sample(
    rule_set: RuleSet, check: Check | None, scenarios: Sequence[probes.Scenario], frequency: probes.Floats
) -> tuple[probes.Floats, Masks]:
    """The limit in SI units, NaN where there is none; and where the check is known not to apply."""
    trial = probes.SampledRules(rule_set, scenarios, frequency)
    if check is None:
        return trial.grid(np.nan), trial.grid(True)
    limit = limit_in_force(trial.evaluation, check)
    return trial.numbers(limit), trial.grid(limit.where(NOT_APPLICABLE))


def _inputs_disagree(old: RuleSet, new: RuleSet) -> bool:
    """No trial value would do for an input that is, say, a choice on one side and a length on the other."""

    def nature(rule_set: RuleSet, name: str) -> Hashable:
        declared = rule_set.inputs[name].type
        return declared.kind, declared.dimension, declared.is_list

    return any(nature(old, name) != nature(new, name) for name in old.inputs.keys() & new.inputs.keys())


def limit_changes(old: RuleSet, new: RuleSet, name: str) -> list[LimitChange]:
    """For one check, which either rule set may lack. A lower threshold for an exemption is stricter too."""
    checks = {rule_set: rule_set.checks[name] for rule_set in (old, new) if name in rule_set.checks}
    if len({each.unit.dimension for each in checks.values()}) > 1 or _inputs_disagree(old, new):
        return []
    samples = _Samples(old, new, checks)
    return [samples.describe(*span) for span in samples.spans()]


class _Samples:
    """Both limits, with a row for each scenario and a column for each frequency."""

    def __init__(self, old: RuleSet, new: RuleSet, checks: dict[RuleSet, Check]) -> None:
        self.check, self.inputs = checks.get(new) or checks[old], old.inputs | new.inputs
        options = probes.trial_options({side: [each.limit, *conditions(side, each)] for side, each in checks.items()})
        self.scenarios, self.frequency = probes.combinations(options), probes.frequencies([old, new])
        self.before, absent_before = _sample(old, checks.get(old), self.scenarios, self.frequency)
        self.after, absent_after = _sample(new, checks.get(new), self.scenarios, self.frequency)
        with np.errstate(all="ignore"):
            self.factor = self.after / self.before
        # Where each kind of change is found, and where it is moot because there is no limit to change.
        self.masks: dict[Direction, tuple[Masks, Masks]] = {
            "stricter": (self.factor < 1 - _SAME, np.isnan(self.factor)),
            "looser": (self.factor > 1 + _SAME, np.isnan(self.factor)),
            "now-applies": (absent_before & ~np.isnan(self.after), np.isnan(self.after)),
            "no-longer-applies": (absent_after & ~np.isnan(self.before), np.isnan(self.before)),
        }

    def spans(self) -> Iterator[tuple[Direction, slice, list[int]]]:
        """Choices that change alike are told together; those that do not, apart."""
        by_choice: dict[Hashable, list[int]] = {}
        for row, scenario in enumerate(self.scenarios):
            by_choice.setdefault(tuple(v for v in scenario.values() if isinstance(v, str | bool)), []).append(row)
        alike: dict[tuple[int, int, Direction, str], list[int]] = {}
        for (direction, (found, _)), rows in product(self.masks.items(), by_choice.values()):
            for start, end in runs(np.any(found[rows], axis=0)):
                within = found[rows, start:end]
                sizes = self.factor[rows, start:end][within]
                hit = [row for row, cells in zip(rows, within, strict=True) if cells.any()]
                alike.setdefault((start, end, direction, f"{sizes.min():.6g} {sizes.max():.6g}"), []).extend(hit)
        for (start, end, direction, _), rows in sorted(alike.items()):
            moot = np.flatnonzero(self.masks[direction][1][:, start:end].all(axis=1)).tolist()
            yield from ((direction, slice(start, end), part) for part in divide(self.scenarios, sorted(rows), moot))

    def describe(self, direction: Direction, span: slice, rows: list[int]) -> LimitChange:
        (found, moot), unit = self.masks[direction], self.check.unit
        within = found[rows, span]
        size = np.abs(np.nan_to_num(self.factor[rows, span] - 1, posinf=0, neginf=0)).round(9)
        step, row = divmod(int(np.argmax(np.where(within, size, -1).T)), len(rows))
        point = (rows[row], span.start + step)
        least = most = decibels = None
        if 0 < (factor := float(self.factor[point])) < math.inf:
            most = 100 * (factor - 1)
            least = math.copysign(100 * float(size[within].min()), most)
            decibels = (20 if unit.dimension.is_amplitude else 10) * math.log10(factor)
        low, high, at = (float(f"{self.frequency[i] / 1e6:.12g}") for i in (span.start, span.stop - 1, point[1]))
        old, new = (None if np.isnan(x) else float(unit.from_si(x)) for x in (self.before[point], self.after[point]))
        given = circumstances(self.inputs, self.scenarios, rows)
        throughout = bool((found | moot)[implied(self.scenarios, rows), span].all())
        subject = (self.check.name, self.check.model.kind, direction)
        return LimitChange(*subject, low, high, given, throughout, unit.symbol, at, old, new, least, most, decibels)
