"""The figures that a claim prints, as numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rfexposure.devices.manifest import Claim
from rfexposure.diagnostics import InputError, KeyPath, Problem, suggestion
from rfexposure.files.source import Source
from rfexposure.intake.printed_figure import PrintedFigure
from rfexposure.intake.tables.cells import DecimalMarks, plain_text
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.solving.variants import TARGETS
from rfexposure.units.quantities import last_digit, read_quantity, split_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

# The keys of a claim. Under "figures" stand named values, and under "solved" a distance, gain or power.
FigureKind = Literal["value", "limit", "ratio", "figures", "solved"]

_AT_MOST = re.compile(r"^(?:<=?|[≤≦＜]) ?")


@dataclass(slots=True)
class ClaimedFigure(PrintedFigure):
    """This is one figure of a claim. `name` is what it is called, and `text` how it is printed."""

    kind: FigureKind
    name: str
    text: str


class _Stated(NamedTuple):
    kind: FigureKind
    name: str
    text: str

    @property
    def keys(self) -> KeyPath:
        """Give the keys under which the figure stands in its claim."""
        return (self.kind, self.name) if self.kind in ("figures", "solved") else (self.kind,)


def claimed_figures(
    claim: Claim, rule_set: RuleSet, test: Check | Sum | None, source: Source, path: KeyPath
) -> list[ClaimedFigure]:
    """Read the figures of the claim at `path` in `source`. Raise an InputError for the first that cannot be read."""
    figures = []
    for stated in _stated_in(claim):
        try:
            figures.append(_read(stated, _expected_unit(stated, rule_set, test)))
        except Problem as problem:
            raise InputError([problem.at(source.place((*path, *stated.keys)), stated.name)]) from None
    return figures


def added_check(rule_set: RuleSet, test: Check | Sum | None) -> Check | None:
    """Find the check whose values a report may add up in place of a sum's ratios."""
    if not isinstance(test, Sum) or test.model.combine != "add":
        return None
    names = test.model.of or [test.name.removesuffix("-sum")]
    return rule_set.checks.get(names[0]) if len(names) == 1 else None


def unit_symbol(text: str) -> str:
    """Return the unit of a quantity. It is empty for a bare number, and for text that is no quantity."""
    quantity = split_quantity(text)
    return quantity[1] if quantity else ""


def _stated_in(claim: Claim) -> Iterator[_Stated]:
    of_check: dict[FigureKind, str | None] = {"value": claim.value, "limit": claim.limit, "ratio": claim.ratio}
    for kind, text in of_check.items():
        if text is not None:
            yield _Stated(kind, kind, text)
    for name, text in claim.figures.items():
        yield _Stated("figures", name, text)
    for target, text in claim.solved.items():
        yield _Stated("solved", target, text)


def _expected_unit(stated: _Stated, rule_set: RuleSet, test: Check | Sum | None) -> Unit:
    """Return the unit that a bare number is taken in. Any other unit must be of its kind."""
    if stated.kind == "figures":
        return _unit_of_value(stated.name, rule_set)
    if test is None:
        remedy = 'add check = "...", or for a table --map "HEADING=CHECK.limit"; or choose other --rules'
        raise Problem("missing-key", "the claim names no check", remedy)
    if stated.kind == "solved":
        return UNITS[TARGETS[stated.name].unit]
    if isinstance(test, Check) and stated.kind != "ratio":
        return test.unit
    added = added_check(rule_set, test)
    if added and stated.kind == "value" and _has_dimension(stated.text):
        return added.unit
    return UNITS["linear"]


def _has_dimension(text: str) -> bool:
    return unit_symbol(_AT_MOST.sub("", text).replace(",", ".")) not in ("", "%", "linear")


def _unit_of_value(name: str, rule_set: RuleSet) -> Unit:
    units = {
        each: value.unit
        for each, value in rule_set.values.items()
        if value.formula.type.kind == "number" and not value.formula.type.is_list
    }
    if name not in units:
        raise Problem("unknown-name", f"{rule_set.name} has no figure of that name", suggestion(name, units, "it has"))
    return units[name]


def _read(stated: _Stated, expected: Unit) -> ClaimedFigure:
    text = stated.text.strip()
    quantity = split_quantity(plain_text(_AT_MOST.sub("", text), DecimalMarks(point=False, comma=False)))
    if quantity is None:
        remedy = 'write the number as it is printed, such as "0.0049"'
        raise Problem("bad-quantity", f'cannot read "{stated.text}"', remedy)
    number, symbol = quantity
    unit = find_unit(symbol) if symbol else expected
    si = read_quantity(number if unit is UNITS["1"] else f"{number} {unit.symbol}", expected)
    if unit is UNITS["linear"] and not symbol:
        unit = UNITS["1"]
    # Before a limit or a bound, "≤" only says which way it holds.
    is_ceiling = stated.kind not in ("limit", "solved") and bool(_AT_MOST.match(text))
    return ClaimedFigure(float(number), unit, last_digit(number), si, is_ceiling, *stated)
