"""The limits that new figures move: where, which way, and both curves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfexposure.authoring.amending.readings import scenarios_for
from rfexposure.authoring.review.notation import in_sentence
from rfexposure.rulebook.edges import BESIDE, edges
from rfexposure.rulebook.references import keys_behind
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.views import sampling as probes
from rfexposure.rulebook.views.comparison import Masks, SampledPair, runs
from rfexposure.rulebook.views.layout import typeset
from rfexposure.units.display import show, significant


@dataclass(frozen=True)
class LimitMovement:
    words: str
    lets_more_pass: bool


@dataclass(frozen=True)
class MovedLimit:
    """A moved limit has both curves in the check's unit, for the inputs in `given`, under which most of it moves."""

    check: Check
    movements: list[LimitMovement]
    given: str
    frequency_mhz: list[float]
    old: list[float | None]
    new: list[float | None]


@lru_cache(maxsize=16)
def moved_limits(before: RuleSet, after: RuleSet, entries: frozenset[str]) -> list[MovedLimit]:
    """List the limits that the changed `entries` move, even where their checks may not apply."""
    moved = []
    for check in sorted(after.checks.values(), key=lambda each: each.model.kind != "limit"):
        if entries & {check.written.key, *keys_behind(after, [check.limit])}:
            limits = _Limits(before, after, check)
            if limits.differs.any():
                moved.append(limits.moved())
    return moved


class _Limits:
    """This samples one check's limit in SI units, with a row for each scenario and a column for each frequency."""

    def __init__(self, before: RuleSet, after: RuleSet, check: Check) -> None:
        self.rule_set = after
        self.check = check
        self.scenarios = scenarios_for({before: [before.checks[check.name].limit], after: [check.limit]})
        self.frequency = probes.frequencies([after], a_decade=8)
        pair = SampledPair(before, after, self.scenarios, self.frequency)
        moved = pair.movement(lambda evaluation: evaluation.run(evaluation.rule_set.checks[check.name].limit))
        self.in_scope: Masks = probes.in_scope(after, self.frequency)
        self.old, self.new = (np.where(self.in_scope, each, np.nan) for each in (moved.old, moved.new))
        self.ways: dict[str, Masks] = {
            "is stricter": moved.falls & self.in_scope,
            "is looser": moved.rises & self.in_scope,
            "gains a figure": moved.appears & self.in_scope,
            "loses its figure": moved.vanishes & self.in_scope,
        }
        self.differs = moved.differs & self.in_scope

    def moved(self) -> MovedLimit:
        row = self._telling_row(self.differs)
        old, new = (self._curve(limits[row]) for limits in (self.old, self.new))
        frequency = (self.frequency / 1e6).tolist()
        return MovedLimit(self.check, list(self._movements()), self._given(row), frequency, old, new)

    def _curve(self, limits: probes.Floats) -> list[float | None]:
        return [None if math.isnan(each) else float(each) for each in self.check.unit.from_si(limits)]

    def _telling_row(self, mask: Masks) -> int:
        """Of the scenarios in which most moves, pick the first of those nearest to the defaults."""
        counts = mask.sum(axis=1)
        rows: list[int] = np.flatnonzero(counts == counts.max()).tolist()
        return min(rows, key=self._non_default_count)

    def _non_default_count(self, row: int) -> int:
        defaults = {name: self.rule_set.inputs[name].default for name in self.scenarios[row]}
        return sum(bool(default and default.value != self.scenarios[row][name]) for name, default in defaults.items())

    def _given(self, row: int) -> str:
        """Name only those inputs of a scenario that would give another curve if they alone were different."""
        own, deciding = self.scenarios[row], set()
        for other, scenario in enumerate(self.scenarios):
            differing = [name for name in own if scenario[name] != own[name]]
            if len(differing) == 1 and not np.allclose(self.new[other], self.new[row], atol=0, equal_nan=True):
                deciding.add(differing[0])
        inputs = [self.rule_set.inputs[name] for name in own if name in deciding and own[name] is not None]
        return ", ".join(f"{in_sentence(each.label)} = {probes.value_text(each, own[each.name])}" for each in inputs)

    def _movements(self) -> Iterator[LimitMovement]:
        loosening = ("is looser", "loses its figure" if self.check.model.kind == "limit" else "gains a figure")
        for way, mask in self.ways.items():
            if mask.any():
                yield LimitMovement(
                    f"{self.check.label} {way}{self._where(mask)}{self._figures(mask)}.", way in loosening
                )

    def _where(self, mask: Masks) -> str:
        """Say where a limit moves. If that is the whole scope say nothing, since its check may apply in a part only."""
        moves = np.asarray(mask.any(axis=0))
        if (moves | ~self.in_scope).all():
            return ""
        return " " + " and ".join(self._span(start, end - 1) for start, end in runs(moves))

    def _span(self, first: int, last: int) -> str:
        low, high = self._end(first, -1), self._end(last, 1)
        return f"at {low} MHz" if low == high else f"over {low}–{high} MHz"

    def _end(self, sample: int, outwards: int) -> str:
        """Write one end of a span. A change that fades out towards an edge, as an interpolated one does, reaches it."""
        beyond = min(max(sample + outwards, 0), len(self.frequency) - 1)
        at_edge = [n for n in (sample, beyond) if np.isclose(self.frequency[n], edges(self.rule_set), 2 * BESIDE).any()]
        return significant(self.frequency[at_edge[0] if at_edge else sample] / 1e6, 6)

    def _figures(self, mask: Masks) -> str:
        """Give the old and the new figure where the change is largest."""
        row = self._telling_row(mask)
        with np.errstate(all="ignore"):
            sizes = np.abs(np.log(self.new[row] / self.old[row]))
        if np.isnan(sizes[mask[row]]).all():
            return ""
        column = int(np.argmax(np.where(mask[row], np.nan_to_num(sizes).round(9), -1)))
        old = significant(float(self.check.unit.from_si(self.old[row, column])))
        new = typeset(show(self.new[row, column], self.check.unit, 4))
        is_flat = all(np.ptp(each[row, mask[row]]) == 0 for each in (self.old, self.new))
        where = "" if is_flat else f" at {significant(self.frequency[column] / 1e6, 6)} MHz"
        return f": {old} → {new}{where}"
