"""Find what new figures bring: the limits that move, steps in tables, and figures that no longer agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfexposure.authoring.amending.form import edge_unit
from rfexposure.rulebook import sampling
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.consistency import InvariantTrial, undeclared_steps
from rfexposure.rulebook.limits import LimitChange, LimitComparison
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.rulebook.sampling import Masks, runs, unusual_inputs
from rfexposure.rulebook.static_analysis import BESIDE, edges, keys_behind, meaning_of
from rfexposure.units.display import in_sentence, show, significant, with_unit

Span = tuple[float, float]


@dataclass(frozen=True)
class MovedLimit:
    """A moved limit's `points` are megahertz, old limit and new, for the inputs in `given`, under which most moves."""

    check: Check
    # Each movement in words, and whether it lets more pass. One that is the same for several choices stands once.
    movements: dict[str, bool]
    given: str
    points: list[tuple[float, float | None, float | None]]


@lru_cache(maxsize=16)
def moved_limits(before: RuleSet, after: RuleSet) -> list[MovedLimit]:
    """List the limits that new figures move, and then the exemptions."""
    checks = sorted(after.checks.values(), key=lambda each: each.model.kind != "limit")
    touched = (
        each for each in checks if meaning_of(after, each.limit) != meaning_of(before, before.checks[each.name].limit)
    )
    compared = (LimitComparison(before, after, check.name) for check in touched)
    return [_moved_limit(after, each) for each in compared if each.differs.any()]


def _moved_limit(rule_set: RuleSet, comparison: LimitComparison) -> MovedLimit:
    check, scenarios = comparison.check, comparison.scenarios
    movements = {f"{check.label} {movement_words(each)}.": each.lets_more_pass for each in comparison.changes()}
    # The curves are those of the scenario in which most moves, and of several the nearest to the defaults.
    moved = comparison.differs.sum(axis=1)
    row = max(range(len(scenarios)), key=lambda row: (moved[row], -len(unusual_inputs(rule_set, scenarios[row]))))
    old, new = (sampling.with_gaps(check.unit.from_si(limits[row])) for limits in (comparison.old, comparison.new))
    points = list(zip((comparison.frequency / 1e6).tolist(), old, new, strict=True))
    return MovedLimit(check, movements, _deciding_inputs(rule_set, comparison, row), points)


def movement_words(change: LimitChange) -> str:
    """Say what a limit does, such as "is looser over 300–1500 MHz: 0.2 → 0.3 mW/cm² at 300 MHz"."""
    low, high, at = (significant(each, 6) for each in (change.from_mhz, change.to_mhz, change.at_mhz))
    where = f"at {low} MHz" if low == high else f"over {low}–{high} MHz"
    if change.old is None or change.new is None:
        return f"{change.change.replace('-', ' ')} {where}"
    figures = with_unit(f"{significant(change.old)} → {significant(change.new)}", typeset(change.unit))
    return f"is {change.change} {where}: {figures}" + ("" if low == high else f" at {at} MHz")


def _deciding_inputs(rule_set: RuleSet, comparison: LimitComparison, row: int) -> str:
    """Name only those inputs of a scenario that would give another curve if they alone were different."""
    own, curves, deciding = comparison.scenarios[row], comparison.new, set()
    for other, scenario in enumerate(comparison.scenarios):
        differing = [name for name in own if scenario[name] != own[name]]
        if len(differing) == 1 and not np.allclose(curves[other], curves[row], atol=0, equal_nan=True):
            deciding.add(differing[0])
    inputs = [rule_set.inputs[name] for name in own if name in deciding and own[name] is not None]
    return ", ".join(f"{in_sentence(each.label)} = {sampling.value_text(each, own[each.name])}" for each in inputs)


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
