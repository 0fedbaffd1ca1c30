"""Resolve and check the names in formulas, in whatever order they were defined, and report each fault once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Problem, refuse_flood, suggestion
from rfexposure.language.checker import NUMBER, Type, check_dimensions, constant
from rfexposure.language.syntax import Node, outline, parse
from rfexposure.rulebook.loading.raw_entries import Entries, Origin, RawEntry
from rfexposure.rulebook.ruleset import (
    Formula,
    RuleSet,
)
from rfexposure.units.symbols import PLAIN, UNITS, Unit, find_unit

T = TypeVar("T")


class Reported(Exception):
    """A definition is unusable and the reason is already on the list, so whatever uses it stays quiet."""


class Linker:
    def __init__(self, found: list[Diagnostic], removed: Mapping[str, Origin]) -> None:
        """Start a linker. `removed` says where each name that an amendment took away was removed."""
        self.found, self._removed = found, removed
        self.formulas: list[Formula] = []
        # The entry that each fault is in.
        self.faulty: dict[Diagnostic, RawEntry] = {}
        # How to build each definition, giving the type of every name that it offers.
        self._builders: dict[str, Callable[[], dict[str, Type]]] = {}
        self._types: dict[str, dict[str, Type] | None] = {}
        self._heights: dict[str, int] = {}
        self._building: list[str] = []
        self._nesting = 0
        self.size = 0

    def offer(self, name: str, builder: Callable[[], dict[str, Type]]) -> None:
        self._builders[name] = builder

    def report(self, written: RawEntry, path: KeyPath, problem: Problem) -> Reported:
        subject = f"in {written.key}" if written.section else ""
        if cite := written.data.get("cite"):
            subject += f" ({cite})"
        fault = problem.at(written.place(path, span=problem.span), subject)
        self.found.append(fault)
        self.faulty[fault] = written
        refuse_flood(self.found)
        return Reported()

    def build(self, name: str) -> dict[str, Type]:
        if name not in self._types:
            self._building.append(name)
            try:
                self._types[name] = self._builders[name]()
            except Reported:
                self._types[name] = None
            finally:
                self._building.pop()
        types = self._types[name]
        if types is None:
            raise Reported
        return types

    def formula(self, written: RawEntry, path: KeyPath, text: str, local: Mapping[str, Type] | None = None) -> Formula:
        """Parse and check a formula. `local` gives the types of names that mean something only in it."""
        local = local or {}
        outer = self._nesting
        try:
            shape = outline(text)
            # Following a name costs about as much stack as two levels of a formula.
            levels = shape.depth + 2
            self._nesting += levels
            _refuse_depth(self._nesting, shape.tree)
            self.count(written, path, shape.size)
            types = {name: self._type_of(name, node, local, written, path) for name, node in shape.references}
            if None in types.values():
                raise Reported
            below = max((self._heights.get(self._owner(name), 0) for name in types if name not in local), default=0)
            _refuse_depth(below + levels, shape.tree)
            checked = _checked(text, tuple((name, each) for name, each in types.items() if each))
            formula = Formula(text, shape.tree, checked, written, path, local=frozenset(local))
        except Problem as problem:
            raise self.report(written, path, problem) from None
        finally:
            self._nesting = outer
        if self._building:
            owner = self._building[-1]
            self._heights[owner] = max(self._heights.get(owner, 0), below + levels)
        self.formulas.append(formula)
        return formula

    def _type_of(
        self, name: str, node: Node, local: Mapping[str, Type], written: RawEntry, path: KeyPath
    ) -> Type | None:
        """Return the type of a name. If it cannot be used, report the fault and return None."""
        try:
            return local[name] if name in local else self._resolve(name, node, local)
        except Problem as problem:
            self.report(written, path, problem)
        except Reported:
            pass
        return None

    def count(self, written: RawEntry, path: KeyPath, terms: int) -> None:
        self.size += terms
        if self.size > caps.RULE_SET_SIZE:
            message = f"the formulas are over the size limit of {caps.RULE_SET_SIZE} terms in one rule set"
            self.report(written, path, Problem("too-large", message, "split the rule set"))
            raise InputError(self.found)

    def _resolve(self, name: str, node: Node, local: Iterable[str]) -> Type:
        owner = self._owner(name)
        if owner not in self._builders:
            raise self._unknown(owner, name, node, local)
        if owner in self._building:
            loop = " -> ".join([*self._building[self._building.index(owner) :], owner])
            raise Problem("cycle", f"the definition depends on itself: {loop}", "break the loop", node.span)
        offered = self.build(owner)
        if name not in offered:
            raise _unknown_column(name, offered, node)
        return offered[name]

    def _owner(self, name: str) -> str:
        """Name the definition behind a name. For table.column that is the table, unless the column is a value."""
        return name if name in self._builders or name.endswith(")") else name.partition(".")[0]

    def _unknown(self, owner: str, name: str, node: Node, local: Iterable[str]) -> Problem:
        if owner in self._removed:
            source, path = self._removed[owner]
            message = f'"{owner}" is removed at {source.place(path)}'
            return Problem("unknown-name", message, "remove or amend this entry too", node.span)
        if columns := [known for known in self._builders if known.startswith(f"{owner}.")]:
            return _unknown_column(name, columns, node)
        defined = {known.partition(".")[0] for known in self._builders if known[0] != "["}
        remedy = suggestion(owner, [*defined, *local], "defined")
        if owner != name:
            remedy += "; if the regulation has no such table, write not_applicable('why') here"
        return Problem("unknown-name", f'nothing is called "{owner}"', remedy, node.span)


def _unknown_column(name: str, columns: Iterable[str], node: Node) -> Problem:
    remedy = f"write {' or '.join(columns)}"
    if "." in name:
        remedy += "; if the regulation has no such column, write not_applicable('why') here"
    return Problem("unknown-name", f'nothing is called "{name}"', remedy, node.span)


@lru_cache(maxsize=8192)
def _checked(text: str, types: tuple[tuple[str, Type], ...]) -> Type:
    known = dict(types)
    return check_dimensions(parse(text), lambda name, node: known[name])


def _refuse_depth(levels: int, tree: Node) -> None:
    if levels > caps.DERIVATION_DEPTH:
        message = f"definitions rest on one another beyond the depth limit of {caps.DERIVATION_DEPTH} steps"
        raise Problem("too-deep", message, "shorten the chain of definitions", tree.span)


@dataclass(eq=False, repr=False)
class Build:
    rule_set: RuleSet
    linker: Linker
    entries: Entries

    def attempt(self, written: RawEntry, path: KeyPath, read: Callable[[str], T], text: str) -> T:
        try:
            return read(text)
        except Problem as problem:
            raise self.linker.report(written, path, problem) from None

    def refuse(self, written: RawEntry, path: KeyPath, code: str, message: str, help: str) -> Reported:
        return self.linker.report(written, path, Problem(code, message, help))

    def unit(self, written: RawEntry, path: KeyPath, symbol: str) -> Unit:
        return self.attempt(written, path, find_unit, symbol)

    def condition(self, written: RawEntry, path: KeyPath, text: str | None) -> Formula | None:
        if text is None:
            return None
        formula = self.linker.formula(written, path, text)
        if formula.type.kind != "boolean":
            message = f"a condition is needed, but this is {formula.type}"
            raise self.refuse(written, path, "type-mismatch", message, "compare it, as in distance >= 1 m")
        return formula

    def quantity(self, written: RawEntry, path: KeyPath, text: str, unit: Unit, local: Iterable[str] = ()) -> Formula:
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

    def require(self, written: RawEntry, path: KeyPath, name: str | None, section: str) -> None:
        if name is not None and name not in self.entries[section]:
            remedy = suggestion(name, self.entries[section], section)
            raise self.refuse(written, path, "unknown-name", f'"{name}" is not among the {section}', remedy)


def _is_plain_in(formula: Formula, unit: Unit) -> bool:
    """Tell whether a formula of plain numbers stands for so many of a unit, as an empirical formula does."""
    section, found = formula.written.section, formula.type
    if section not in ("values", "tables") or formula.path[0] == "by" or unit is UNITS["1"]:
        return False
    if found.dimension != PLAIN or found.in_decibels:
        return False
    if unit.dimension != PLAIN:
        return True
    # In dB or %, only bare numbers are: any other formula gives the ratio itself.
    return not outline(formula.text).has_units and (section == "tables" or constant(formula.tree) is not None)


def run_all(*steps: Callable[[], Any]) -> list[Any]:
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
