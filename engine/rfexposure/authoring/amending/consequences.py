"""Find what new figures bring: the limits that move, steps in tables, and figures that no longer agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfexposure.authoring.amending.form import edge_unit
from rfexposure.authoring.amending.new_figures import scenarios_for
from rfexposure.authoring.notation import in_sentence
from rfexposure.rulebook import sampling
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.consistency import InvariantTrial, undeclared_steps
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.sampling import Masks, SampledMovement, runs
from rfexposure.rulebook.static_analysis import BESIDE, edges, keys_behind
from rfexposure.units.display import show, significant

Span = tuple[float, float]

_WAYS = {
    "stricter": "is stricter",
    "looser": "is looser",
    "now-applies": "gains a figure",
    "no-longer-applies": "loses its figure",
}


@dataclass(frozen=True)
class LimitMovement:
    words: str
    lets_more_pass: bool


@dataclass(frozen=True)
class MovedLimit:
    """A moved limit's `points` are megahertz, old limit and new, for the inputs in `given`, under which most moves."""

    check: Check
    movements: list[LimitMovement]
    given: str
    points: list[tuple[float, float | None, float | None]]


@lru_cache(maxsize=16)
def moved_limits(before: RuleSet, after: RuleSet, entries: frozenset[str]) -> list[MovedLimit]:
    """List the limits that the changed `entries` move, even where their checks may not apply."""
    checks = sorted(after.checks.values(), key=lambda each: each.model.kind != "limit")
    touched = (check for check in checks if entries & {check.written.key, *keys_behind(after, [check.limit])})
    sampled = (_LimitTrials(before, after, check) for check in touched)
    return [each.moved() for each in sampled if each.differs.any()]


class _LimitTrials(SampledMovement):
    """One check's limit is sampled within the scope, and its movements are put into words."""

    def __init__(self, before: RuleSet, after: RuleSet, check: Check) -> None:
        limits = {before: before.checks[check.name].limit, after: check.limit}
        scenarios = scenarios_for({rule_set: [limit] for rule_set, limit in limits.items()})
        frequency = sampling.frequencies([after], a_decade=8)
        super().__init__(before, after, scenarios, frequency, lambda each: each.run(limits[each.rule_set]))
        self.rule_set, self.check = after, check
        self.in_scope = sampling.SampledRules(after, [{}], frequency).in_scope[0]
        self.old, self.new = (np.where(self.in_scope, each, np.nan) for each in (self.old, self.new))
        self.ways = {way: mask & self.in_scope for way, mask in self.ways.items()}

    def moved(self) -> MovedLimit:
        milder = ("looser", "no-longer-applies" if self.check.model.kind == "limit" else "now-applies")
        movements = [
            LimitMovement(f"{self.check.label} {_WAYS[way]}{self._where(mask)}{self._figures(mask)}.", way in milder)
            for way, mask in self.ways.items()
            if mask.any()
        ]
        row = self._clearest_row(self.differs)
        old, new = (sampling.with_gaps(self.check.unit.from_si(limits[row])) for limits in (self.old, self.new))
        points = list(zip((self.frequency / 1e6).tolist(), old, new, strict=True))
        return MovedLimit(self.check, movements, self._given(row), points)

    def _clearest_row(self, mask: Masks) -> int:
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
        return ", ".join(f"{in_sentence(each.label)} = {sampling.value_text(each, own[each.name])}" for each in inputs)

    def _where(self, mask: Masks) -> str:
        """Say where a limit moves. If that is the whole scope say nothing, since its check may apply in a part only."""
        if (mask.any(axis=0) | ~self.in_scope).all():
            return ""
        spans = ((self._end(start, -1), self._end(end - 1, 1)) for start, end in runs(mask))
        return " and".join(f" at {low} MHz" if low == high else f" over {low}–{high} MHz" for low, high in spans)

    def _end(self, sample: int, outwards: int) -> str:
        """Write one end of a span. A change that fades out towards an edge, as an interpolated one does, reaches it."""
        beyond = min(max(sample + outwards, 0), len(self.frequency) - 1)
        at_edge = [n for n in (sample, beyond) if np.isclose(self.frequency[n], edges(self.rule_set), 2 * BESIDE).any()]
        return significant(self.frequency[at_edge[0] if at_edge else sample] / 1e6, 6)

    def _figures(self, mask: Masks) -> str:
        """Give the old and the new figure where the change is largest."""
        row = self._clearest_row(mask)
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


@dataclass(frozen=True)
class NewStep:
    """A new step is at the lower edge of the row `above`."""

    table: str
    above: Band
    columns: tuple[str, ...]
    words: str


@dataclass(frozen=True)
class Disagreement:
    """A disagreement is an invariant that reads `entries`, and fails over `spans` in hertz, or over its whole range."""

    name: str
    holds: str
    spans: list[Span]
    is_total: bool
    entries: set[str]
    words: str


def megahertz(hertz: float) -> str:
    return significant(hertz / 1e6, 12)


@lru_cache(maxsize=16)
def new_steps(before: RuleSet, after: RuleSet) -> list[NewStep]:
    """List one step for each edge, whichever columns step there."""
    found = []
    for table in after.tables.values():
        if table.model == before.tables[table.name].model:
            continue
        said: dict[Band, dict[str, str]] = {}
        for step in undeclared_steps(after, table):
            heading, unit = table.model.headings.get(step.column, step.column), table.units[step.column]
            figures = f"from {show(step.before, unit, 4)} to {show(step.after, unit, 4)}"
            said.setdefault(step.above.band, {})[step.column] = f"{in_sentence(heading)} steps {typeset(figures)}"
        for band, columns in said.items():
            edge = f"{significant(band.low, 12)} {edge_unit(after, table)}".strip()
            found.append(NewStep(table.name, band, tuple(columns), f"At {edge}, {' and '.join(columns.values())}."))
    return found


@lru_cache(maxsize=16)
def disagreements(rule_set: RuleSet) -> list[Disagreement]:
    found = []
    for invariant in rule_set.invariants.values():
        formula, trial = invariant.when, InvariantTrial(rule_set, invariant)
        if not formula or not (broken := trial.broken).any():
            continue
        where = " and ".join("–".join(dict.fromkeys(map(megahertz, span))) for span in _spans(trial, broken))
        words = f"No longer true at {where} MHz: {in_sentence(invariant.model.label or formula.one_line)}."
        # Lint makes allowances for an inherited invariant, and none once it is restated.
        spans = _spans(trial, trial.grid(trial.evaluation.run(formula).fails))
        is_total = spans == [(trial.frequency[0], trial.frequency[-1])]
        entries = keys_behind(rule_set, [formula])
        found.append(Disagreement(invariant.name, formula.one_line, spans, is_total, entries, words))
    return found


def _spans(trial: sampling.SampledRules, mask: Masks) -> list[Span]:
    """Widen where a mask holds to edges that the rules have, so that excepting it gives lint nothing new to try."""
    first, last = float(trial.frequency[0]), float(trial.frequency[-1])
    stops = [first, *(edge for edge in edges(trial.evaluation.rule_set) if first < edge < last), last]
    spans: list[Span] = []
    for start, end in runs(mask):
        low = max(stop for stop in stops if stop <= trial.frequency[start] * (1 + BESIDE / 2))
        high = min(stop for stop in stops if stop >= trial.frequency[end - 1] * (1 - BESIDE / 2))
        if spans and low <= spans[-1][1]:
            low = spans.pop()[0]
        spans.append((low, high))
    return spans
