"""Apply the faults in a team's rule files to the verdicts that rest on them.

| Found                                       | Format 2, or --strict | Format 1                                 |
|---------------------------------------------|-----------------------|------------------------------------------|
| A failing example, or an unfinished file    | Nothing is cleared    | Nothing is cleared                       |
| A lint error                                | Nothing is cleared    | The verdict stands, and says so          |
| A looser figure that no example tests       | Nothing is cleared*   | A verdict that rests on it says so       |

* In format 1 under --strict, only a verdict that rests on the figure is withheld.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple, TypeVar

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.results import GroupResult, ModeResult, RuleSetResult
from rfexposure.assessment.runs import Runs
from rfexposure.assessment.verdicts import is_clear, worst
from rfexposure.diagnostics import Diagnostic
from rfexposure.language.masks import Data, as_mask, at
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import RuleSet

Row = TypeVar("Row", ModeResult, GroupResult)

_MOST_LISTED = 5


class Loosening(NamedTuple):
    """A loosening is a figure that is looser than in the rule set `than`, and that no example tests.

    `undo` gives a rule set without it, and `weight` is above zero in the rows of an evaluation that read it.
    """

    fault: Diagnostic
    than: str
    summary: str
    undo: Callable[[RuleSet], RuleSet]
    weight: Callable[[Evaluation], Data]


@dataclass(frozen=True)
class RuleFaults:
    """Rule faults are those of one rule set and its policy. A loosening counts until a device is tried without it."""

    refusals: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    has_lint_error: bool = False
    loosenings: tuple[Loosening, ...] = ()
    strict: bool = False

    @property
    def withheld(self) -> tuple[str, ...]:
        """Say why nothing is cleared."""
        looser = describe(each.fault for each in self.loosenings if self.strict)
        return (*self.refusals, *(f"{text}. Under --strict such a figure clears nothing." for text in looser))

    @property
    def warnings(self) -> tuple[str, ...]:
        looser = describe(each.fault for each in self.loosenings if not self.strict)
        return (*(f"Warning: {text}." for text in looser), *self.remarks)

    @property
    def rests_on(self) -> tuple[str, ...]:
        """Name, in a few words each, the faults that a verdict is given in spite of."""
        looser = dict.fromkeys(f"an untested figure, {each.summary}" for each in self.loosenings)
        return () if self.withheld else (*["a lint error"] * self.has_lint_error, *list(looser)[:_MOST_LISTED])

    def for_devices(
        self, assessed: AssessedCases, results: list[RuleSetResult], cautious: list[RuleSetResult]
    ) -> Iterator[RuleFaults]:
        """Narrow the loosenings down for each device, given its result with them and its `cautious` one without."""
        by_plan = Runs([len(plan.cases) for plan in assessed.search.plans])
        points = (as_mask(each.weight(assessed.evaluation) > 0) for each in self.loosenings)
        readers = [by_plan.any(assessed.points.any(each)) for each in points]
        for number, (result, otherwise) in enumerate(zip(results, cautious, strict=True)):
            read = tuple(each for each, devices in zip(self.loosenings, readers, strict=True) if at(devices, number))
            if is_clear(result.verdict) and worst([result.verdict, otherwise.verdict]) != result.verdict:
                yield replace(self, loosenings=read)
                continue
            # The verdict is the same either way. An exhibit may still print the figure.
            moved = describe(each.fault for each in read) if result.rows != otherwise.rows else []
            mentions = (f"Warning: {text}. The verdict does not rest on it." for text in moved)
            yield replace(self, loosenings=(), remarks=(*mentions, *self.remarks))

    def apply(self, result: RuleSetResult) -> None:
        """Put the faults first in a result's notes, and withhold what they keep from being clear."""
        withheld, warnings = self.withheld, self.warnings
        result.notes[:0] = [*withheld, *warnings]
        result.withheld, result.rule_warnings, result.rests_on = (*withheld, *result.withheld), warnings, self.rests_on
        if withheld:
            result.modes = [_uncleared(mode) for mode in result.modes]
            result.groups = [_uncleared(group) for group in result.groups]
            result.verdict = worst([result.verdict, *(row.verdict for row in result.rows)])


def _uncleared(row: Row) -> Row:
    return replace(row, verdict="incomplete", decided_by=None) if is_clear(row.verdict) else row


def without(rule_set: RuleSet, loosenings: Iterable[Loosening]) -> RuleSet:
    """Return a rule set with some loosenings undone."""
    for undo in dict.fromkeys(each.undo for each in loosenings):
        rule_set = undo(rule_set)
    return rule_set


def describe(faults: Iterable[Diagnostic]) -> list[str]:
    """Put the first few faults on a line each. The folder is left out, so that a result reads alike on any machine."""
    texts = [
        f"{PurePath(each.place.file).name}:{each.place.line or 1}: {each.code}: {each.message}; {each.help.rstrip('.')}"
        for each in faults
    ]
    if len(texts) <= _MOST_LISTED:
        return texts
    return [*texts[: _MOST_LISTED - 1], f"{texts[_MOST_LISTED - 1]} (and {len(texts) - _MOST_LISTED} more)"]
