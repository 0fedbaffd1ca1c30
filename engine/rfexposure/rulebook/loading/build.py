"""What the builders of entries share: the rule set so far, and ways to check a part and report its fault."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from rfexposure.diagnostics import KeyPath, Problem, suggestion
from rfexposure.language.checker import NUMBER, constant
from rfexposure.language.parser import outline
from rfexposure.rulebook.loading.linker import Linker, Reported
from rfexposure.rulebook.loading.written import Entries, Written
from rfexposure.rulebook.ruleset import (
    Formula,
    RuleSet,
)
from rfexposure.units import dimensions
from rfexposure.units.symbols import UNITS, Unit, find_unit

T = TypeVar("T")


@dataclass(eq=False, repr=False)
class Build:
    rule_set: RuleSet
    linker: Linker
    entries: Entries

    def attempt(self, written: Written, path: KeyPath, read: Callable[[str], T], text: str) -> T:
        try:
            return read(text)
        except Problem as problem:
            raise self.linker.report(written, path, problem) from None

    def refuse(self, written: Written, path: KeyPath, code: str, message: str, help: str) -> Reported:
        return self.linker.report(written, path, Problem(code, message, help))

    def unit(self, written: Written, path: KeyPath, symbol: str) -> Unit:
        return self.attempt(written, path, find_unit, symbol)

    def condition(self, written: Written, path: KeyPath, text: str | None) -> Formula | None:
        if text is None:
            return None
        formula = self.linker.formula(written, path, text)
        if formula.type.kind != "boolean":
            message = f"a condition is needed, but this is {formula.type}"
            raise self.refuse(written, path, "type-mismatch", message, "compare it, as in distance >= 1 m")
        return formula

    def quantity(self, written: Written, path: KeyPath, text: str, unit: Unit, local: Iterable[str] = ()) -> Formula:
        return self.in_unit(self.linker.formula(written, path, text, dict.fromkeys(local, NUMBER)), unit)

    def in_unit(self, formula: Formula, unit: Unit) -> Formula:
        """Require a formula to be of its stated unit's kind. Values and cells may be plain numbers in that unit."""
        found = formula.type
        if found.kind == "any":
            return formula
        is_number = found.kind == "number" and not found.is_list
        if is_number and _is_plain_in(formula, unit):
            formula.plain_unit = unit
        if formula.plain_unit or (is_number and found.dimension == unit.dimension):
            return formula
        wanted = "a plain number" if unit is UNITS["1"] else f'{unit.dimension} ("{unit.symbol}")'
        remedy = "correct the formula or the unit; a number needs its unit, and frequency / 1 MHz is a plain number"
        message = f"the formula gives {found}, but {wanted} is needed"
        raise self.refuse(formula.written, formula.path, "unit-mismatch", message, remedy)

    def require(self, written: Written, path: KeyPath, name: str | None, section: str) -> None:
        if name is not None and name not in self.entries[section]:
            remedy = suggestion(name, self.entries[section], section)
            raise self.refuse(written, path, "unknown-name", f'"{name}" is not among the {section}', remedy)


def _is_plain_in(formula: Formula, unit: Unit) -> bool:
    """Tell whether a formula of plain numbers stands for so many of a unit, as an empirical formula does."""
    section, found = formula.written.section, formula.type
    if section not in ("values", "tables") or formula.path[0] == "by" or unit is UNITS["1"]:
        return False
    if found.dimension != dimensions.PLAIN or found.in_decibels:
        return False
    if unit.dimension != dimensions.PLAIN:
        return True
    # In dB or %, only bare numbers are: any other formula gives the ratio itself.
    return not outline(formula.text).has_units and (section == "tables" or constant(formula.tree) is not None)


def each(*steps: Callable[[], Any]) -> list[Any]:
    """Run every step even after one fails, so that all their faults are reported."""
    results, failed = [], False
    for step in steps:
        try:
            results.append(step())
        except Reported:
            failed = True
    if failed:
        raise Reported
    return results
