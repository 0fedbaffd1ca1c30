"""Define the results of `rfx solve`, whose fields are those of its JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Literal, TypeVar

from pydantic.json_schema import SkipJsonSchema

from rfexposure.assessment.results import NOT_STORED, OPTIONAL, Serialisable
from rfexposure.assessment.verdicts import Verdict
from rfexposure.devices.markets import lined_up
from rfexposure.solving.variants import TARGETS, Target

# There is a bound; every value is clear; or there is no value beyond which all are.
BoundStatus = Literal["bound", "any", "none"]
_LOOSEST_FIRST = ("any", "bound", "none")


# The verdict, needs and name of the mode or group that is not clear just past a bound. A lone mode has no name.
Obstacle = tuple[Verdict, tuple[str, ...], str | None]


@dataclass(slots=True, kw_only=True)
class Bound:
    """A bound's `value` is null if `status` is none, and if it is any, except for a distance, which is then 0."""

    value: float | None
    unit: str
    status: BoundStatus
    # The answer for people: fewer figures, rounded further toward safety.
    text: str
    # The check or sum that sets the bound, and what happens past it or why there is none.
    limited_by: str | None = None
    reason: str | None = None
    # Of a bound: whether a figure passes its limit there. If not, a rule only starts or stops applying.
    reaches_limit: bool | None = None
    # When one check is solved for: whether it applies at the answer.
    applies: bool | None = None
    unverified: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    obstacle: SkipJsonSchema[Obstacle | None] = field(default=None, compare=False, metadata=NOT_STORED)


@dataclass(slots=True, kw_only=True)
class ModeBound(Bound):
    """A mode's bound is for one antenna, on its own. `together` holds while the rest of its groups run as stated."""

    transmitter: str
    mode: str
    index: int
    antenna: str | None = field(default=None, metadata=OPTIONAL)
    band: str | None = field(default=None, metadata=OPTIONAL)
    together: Bound | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class RuleSetBounds:
    """Among a rule set's bounds, `device` holds for all modes and all simultaneous groups at once."""

    rule_set: str
    edition: str
    revision: int
    sha256: str
    device: Bound
    modes: list[ModeBound]
    notes: list[str]

    @property
    def name(self) -> str:
        return f"{self.rule_set}@{self.edition}"


@dataclass(slots=True, kw_only=True)
class BindingBound(Bound):
    """A binding bound is the tightest of the selected rule sets' bounds, with the id@edition that it is from."""

    rules: str


@dataclass(slots=True)
class ModeBindings:
    transmitter: str
    mode: str
    index: int
    antenna: str | None = field(default=None, metadata=OPTIONAL)
    band: str | None = field(default=None, metadata=OPTIONAL)
    alone: BindingBound = field(kw_only=True)
    together: BindingBound | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class TightestBounds:
    device: BindingBound
    modes: list[ModeBindings]


@dataclass(slots=True)
class Overall:
    """The overall bound satisfies every selected rule set. `value` is null where a Bound's would be."""

    value: float | None
    unit: str


@dataclass(slots=True)
class Solution(Serialisable):
    format: Literal[1]
    device: str
    target: str
    check: str | None
    results: list[RuleSetBounds]
    notes: list[str]
    policy: str
    as_of: str
    strict: bool
    engine_version: str
    overall: Overall
    tightest: TightestBounds
    margin: str | None = field(default=None, metadata=OPTIONAL)

    @property
    def is_complete(self) -> bool:
        return all(bound.status != "none" for each in self.results for bound in (each.device, *each.modes))


B = TypeVar("B", bound=Bound)


def no_bound(target: Target, reason: str, limited_by: str | None = None) -> Bound:
    return Bound(value=None, unit=target.unit, status="none", text="none", limited_by=limited_by, reason=reason)


def tightest(bounds: Iterable[B], target: str) -> B:
    """Pick the bound that allows least, which is any that allows nothing. The first wins a tie."""
    sign = 1 if TARGETS[target].more_is_safer else -1
    return max(bounds, key=lambda each: (_LOOSEST_FIRST.index(each.status), sign * (each.value or 0)))


def tightest_of_all(results: Sequence[RuleSetBounds], target: str) -> TightestBounds:
    """Pick the bounds that satisfy every rule set. All is clear beyond each one's bound, so those are the tightest."""

    def binding(bounds: Iterable[Bound | None]) -> BindingBound:
        """Pick among the bounds of each rule set, with None where its market lacks the mode."""
        offered = (
            BindingBound(**{each.name: getattr(bound, each.name) for each in fields(Bound)}, rules=result.name)
            for bound, result in zip(bounds, results, strict=True)
            if bound
        )
        return tightest(offered, target)

    modes = []
    for row in lined_up([result.modes for result in results]):
        first = next(filter(None, row))
        mode = ModeBindings(first.transmitter, first.mode, first.index, first.antenna, first.band, alone=binding(row))
        if any(each and each.together for each in row):
            mode.together = binding(each and (each.together or each) for each in row)
        modes.append(mode)
    return TightestBounds(binding(result.device for result in results), modes)


def rounded(number: float | Decimal, upward: bool, *, figures: int = 0, places: int = 0) -> Decimal:
    """Round a number in one direction only, to so many significant figures or else decimal places.

    >>> str(rounded(0.765824, True, figures=4)), str(rounded(-3.001, False, places=2))
    ('0.7659', '-3.01')
    """
    exact = Decimal(str(number))
    exponent = exact.adjusted() - figures + 1 if figures else -places
    return exact.quantize(Decimal(1).scaleb(exponent), ROUND_CEILING if upward else ROUND_FLOOR).normalize() + 0
