"""Compare a figure under an old rule set with the same figure under a new one, on the same trial inputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rfexposure.language.flagged import NOT_APPLICABLE, FlaggedArray
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.views.sampling import Floats, SampledRules, Scenario

Masks = NDArray[np.bool_]

# A smaller change than this is rounding error.
SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Movement:
    """A movement holds a figure's `old` and `new` value in each trial, in SI units, or NaN where it is unknown."""

    old: Floats
    new: Floats
    was_absent: Masks
    is_absent: Masks

    @classmethod
    def between(cls, old: FlaggedArray, new: FlaggedArray, shape: tuple[int, ...]) -> Movement:
        size = int(np.prod(shape))
        numbers = [np.where(each.known, each.data, np.nan) for each in (old, new)]
        absent = [each.where(NOT_APPLICABLE) for each in (old, new)]
        before, after, was_absent, is_absent = (np.broadcast_to(x, size).reshape(shape) for x in (*numbers, *absent))
        return cls(before, after, was_absent, is_absent)

    @cached_property
    def factor(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.new / self.old

    @property
    def falls(self) -> Masks:
        return self.factor < 1 - SAME

    @property
    def rises(self) -> Masks:
        return self.factor > 1 + SAME

    @property
    def appears(self) -> Masks:
        return self.was_absent & ~np.isnan(self.new)

    @property
    def vanishes(self) -> Masks:
        return self.is_absent & ~np.isnan(self.old)

    @property
    def differs(self) -> Masks:
        return self.falls | self.rises | self.appears | self.vanishes


class SampledPair:
    """This tries two rule sets with every scenario at every frequency."""

    def __init__(self, old: RuleSet, new: RuleSet, scenarios: Sequence[Scenario], frequency: Floats) -> None:
        self.old, self.new = SampledRules(old, scenarios, frequency), SampledRules(new, scenarios, frequency)

    def movement(self, figure: Callable[[Evaluation], FlaggedArray]) -> Movement:
        """Compare a figure, with a row for each scenario and a column for each frequency."""
        return Movement.between(figure(self.old.evaluation), figure(self.new.evaluation), self.new.shape)


def runs(mask: Masks) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each stretch in which a mask holds."""
    bounds = np.flatnonzero(np.diff([0, *mask.astype(int), 0])).tolist()
    return zip(bounds[::2], bounds[1::2], strict=True)


def conflicting_inputs(old: RuleSet, new: RuleSet) -> set[str]:
    """Return the inputs for which no one value would do, such as a choice on one side and a length on the other."""
    types = ((name, old.inputs[name].type, new.inputs[name].type) for name in old.inputs.keys() & new.inputs.keys())
    return {name for name, a, b in types if (a.kind, a.dimension, a.is_list) != (b.kind, b.dimension, b.is_list)}
