"""Find what new figures bring that lint refuses unless it is meant: steps, and figures that no longer agree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from rfexposure.authoring.amending.form import edge_unit
from rfexposure.authoring.notation import in_sentence
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.consistency import invariant_trial, undeclared_steps, where_broken
from rfexposure.rulebook.loading.models import InvariantModel
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import Conditional, RuleSet
from rfexposure.rulebook.sampling import Masks, runs
from rfexposure.rulebook.static_analysis import BESIDE, edges, keys_behind
from rfexposure.units.display import show, significant

Span = tuple[float, float]


@dataclass(frozen=True)
class NewStep:
    """A new step is at the lower edge of the row `above`."""

    table: str
    above: Band
    columns: tuple[str, ...]
    words: str


@dataclass(frozen=True)
class Disagreement:
    """A disagreement is an invariant that reads `entries`, and fails over `spans` of its range `over`, in hertz."""

    name: str
    holds: str
    over: Span
    spans: tuple[Span, ...]
    entries: frozenset[str]
    words: str

    @property
    def is_total(self) -> bool:
        return self.spans == (self.over,)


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
def disagreements(after: RuleSet) -> list[Disagreement]:
    return [each for invariant in after.invariants.values() for each in _disagreement(after, invariant)]


def _disagreement(rule_set: RuleSet, invariant: Conditional[InvariantModel]) -> Iterator[Disagreement]:
    formula, trial = invariant.when, invariant_trial(rule_set, invariant)
    assert formula
    broken = where_broken(invariant, trial)
    if not broken.any():
        return
    over = float(trial.frequency[0]), float(trial.frequency[-1])
    stops = [over[0], *(edge for edge in edges(rule_set) if over[0] < edge < over[1]), over[1]]

    def spans_of(mask: Masks) -> tuple[Span, ...]:
        ends = runs(mask)
        return _merged([_between_stops(stops, trial.frequency[start], trial.frequency[end - 1]) for start, end in ends])

    # Lint makes allowances for an inherited invariant, and none once it is restated.
    spans = spans_of(trial.grid(trial.evaluation.run(formula).fails))
    where = " and ".join("–".join(dict.fromkeys(map(megahertz, span))) for span in spans_of(broken))
    words = f"No longer true at {where} MHz: {in_sentence(invariant.model.label or formula.one_line)}."
    entries = frozenset(keys_behind(rule_set, [formula]))
    yield Disagreement(invariant.name, formula.one_line, over, spans, entries, words)


def _between_stops(stops: Sequence[float], low: float, high: float) -> Span:
    """Widen a span to edges that the rules have, so that excepting it gives lint no new frequency to try."""
    below = max(stop for stop in stops if stop <= low * (1 + BESIDE / 2))
    return below, min(stop for stop in stops if stop >= high * (1 - BESIDE / 2))


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    merged = [spans[0]]
    for low, high in spans[1:]:
        if low <= merged[-1][1]:
            merged[-1] = merged[-1][0], high
        else:
            merged.append((low, high))
    return tuple(merged)
