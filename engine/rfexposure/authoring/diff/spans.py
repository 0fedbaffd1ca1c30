"""The frequency spans over which a limit became stricter or looser, found by sampling both rule sets."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from rfexposure.language.flagged import NOT_APPLICABLE, FlaggedArray, absent
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.references import conditions
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.views import sampling as probes
from rfexposure.rulebook.views.circumstances import circumstances, divide, implied
from rfexposure.rulebook.views.comparison import Masks, SampledPair, conflicting_inputs, runs
from rfexposure.rulebook.views.curves import limit_in_force

Direction = Literal["stricter", "looser", "now-applies", "no-longer-applies"]


@dataclass(slots=True)
class LimitChange:
    """A limit's change is largest at `at_mhz`, where it goes from `old` to `new`, in `unit`.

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


def limit_changes(old: RuleSet, new: RuleSet, name: str) -> list[LimitChange]:
    """Compare one check's limit, which either rule set may lack. A lower exemption threshold is stricter too."""
    checks = {rule_set: rule_set.checks[name] for rule_set in (old, new) if name in rule_set.checks}
    if len({each.unit.dimension for each in checks.values()}) > 1 or conflicting_inputs(old, new):
        return []
    samples = _Spans(old, new, checks)
    return [samples.describe(*span) for span in samples.spans()]


class _Spans:
    """This gathers the trials in which a limit moves into spans of frequency."""

    def __init__(self, old: RuleSet, new: RuleSet, checks: dict[RuleSet, Check]) -> None:
        def limit(evaluation: Evaluation) -> FlaggedArray:
            check = checks.get(evaluation.rule_set)
            return limit_in_force(evaluation, check) if check else absent(NOT_APPLICABLE, "there is no such check")

        self.check, self.inputs = checks.get(new) or checks[old], old.inputs | new.inputs
        options = probes.trial_options({side: [each.limit, *conditions(side, each)] for side, each in checks.items()})
        self.scenarios, self.frequency = probes.combinations(options), probes.frequencies([old, new])
        self.moved = moved = SampledPair(old, new, self.scenarios, self.frequency).movement(limit)
        # Where each kind of change is found, and where it is moot because there is no limit to change.
        self.masks: dict[Direction, tuple[Masks, Masks]] = {
            "stricter": (moved.falls, np.isnan(moved.factor)),
            "looser": (moved.rises, np.isnan(moved.factor)),
            "now-applies": (moved.appears, np.isnan(moved.new)),
            "no-longer-applies": (moved.vanishes, np.isnan(moved.old)),
        }

    def spans(self) -> Iterator[tuple[Direction, slice, list[int]]]:
        """Yield the spans, with the choices that change alike together and the others apart."""
        by_choice: dict[Hashable, list[int]] = {}
        for row, scenario in enumerate(self.scenarios):
            by_choice.setdefault(tuple(v for v in scenario.values() if isinstance(v, str | bool)), []).append(row)
        alike: dict[tuple[int, int, Direction, str], list[int]] = {}
        for (direction, (found, _)), rows in product(self.masks.items(), by_choice.values()):
            for start, end in runs(np.any(found[rows], axis=0)):
                within = found[rows, start:end]
                sizes = self.moved.factor[rows, start:end][within]
                hit = [row for row, cells in zip(rows, within, strict=True) if cells.any()]
                alike.setdefault((start, end, direction, f"{sizes.min():.6g} {sizes.max():.6g}"), []).extend(hit)
        for (start, end, direction, _), rows in sorted(alike.items()):
            moot = np.flatnonzero(self.masks[direction][1][:, start:end].all(axis=1)).tolist()
            yield from ((direction, slice(start, end), part) for part in divide(self.scenarios, sorted(rows), moot))

    def describe(self, direction: Direction, span: slice, rows: list[int]) -> LimitChange:
        (found, moot), unit = self.masks[direction], self.check.unit
        within = found[rows, span]
        size = np.abs(np.nan_to_num(self.moved.factor[rows, span] - 1, posinf=0, neginf=0)).round(9)
        step, row = divmod(int(np.argmax(np.where(within, size, -1).T)), len(rows))
        point = (rows[row], span.start + step)
        least = most = decibels = None
        if 0 < (factor := float(self.moved.factor[point])) < math.inf:
            most = 100 * (factor - 1)
            least = math.copysign(100 * float(size[within].min()), most)
            decibels = (20 if unit.dimension.is_amplitude else 10) * math.log10(factor)
        low, high, at = (float(f"{self.frequency[i] / 1e6:.12g}") for i in (span.start, span.stop - 1, point[1]))
        limits = self.moved.old[point], self.moved.new[point]
        old, new = (None if np.isnan(each) else float(unit.from_si(each)) for each in limits)
        return LimitChange(
            check=self.check.name,
            kind=self.check.model.kind,
            change=direction,
            from_mhz=low,
            to_mhz=high,
            given=circumstances(self.inputs, self.scenarios, rows),
            throughout=bool((found | moot)[implied(self.scenarios, rows), span].all()),
            unit=unit.symbol,
            at_mhz=at,
            old=old,
            new=new,
            least_percent=least,
            most_percent=most,
            most_db=decibels,
        )
