"""Resolve and check the names in formulas, in whatever order they were defined, and report each fault once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Problem, refuse_flood, suggestion
from rfexposure.language.checker import Type, check_dimensions, constant
from rfexposure.language.syntax import Node, outline, parse
from rfexposure.rulebook.loading.raw_entries import Entries, Origin, RawEntry
from rfexposure.rulebook.ruleset import Formula, RuleSet
from rfexposure.units.symbols import PLAIN, UNITS, Unit

T = TypeVar("T")


class Reported(Exception):
    """A reported fault is already on the list, so whatever uses the faulty definition stays quiet."""


class Linker:
    """A linker builds each of a rule set's entries when it is first named.

    `removed` says where each name that an amendment took away was removed, and `faulty` which entry each fault is in.
    """

    def __init__(
        self, rule_set: RuleSet, entries: Entries, found: list[Diagnostic], removed: dict[str, Origin]
    ) -> None:
        self.rule_set, self.entries, self.found, self.removed = rule_set, entries, found, removed
        self.faulty: dict[Diagnostic, RawEntry] = {}
        # How to build each definition, giving the type of every name that it offers.
        self.builders: dict[str, Callable[[], dict[str, Type]]] = {}
        self._types: dict[str, dict[str, Type] | None] = {}
        # The levels of each definition, through all that it rests on.
        self._heights: dict[str, int] = {}
        self._building: list[str] = []
        self._nesting = 0

    def report(self, written: RawEntry, path: KeyPath, problem: Problem) -> Reported:
        subject = f"in {written.key}" if written.section else ""
        if cite := written.data.get("cite"):
            subject += f" ({cite})"
        fault = problem.at(written.place(path, span=problem.span), subject)
        self.found.append(fault)
        self.faulty[fault] = written
        refuse_flood(self.found)
        return Reported()

    def build(self, name: str) -> dict[str, Type] | None:
        """Build a definition once. Return the types that it offers, or None if it has a fault."""
        if name not in self._types:
            self._building.append(name)
            try:
                self._types[name] = self.builders[name]()
            except Reported:
                self._types[name] = None
            self._building.pop()
        return self._types[name]

    def formula(self, written: RawEntry, path: KeyPath, text: str, local: Mapping[str, Type]) -> Formula:
        """Parse and check a formula. `local` gives the types of names that mean something only in it."""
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
            names = [name for name in types if name not in local]
            levels += max([self._heights.get(self._owner(name), 0) for name in names], default=0)
            _refuse_depth(levels, shape.tree)
            checked = _checked(text, tuple(types.items()))
        except Problem as problem:
            raise self.report(written, path, problem) from None
        finally:
            self._nesting = outer
        if self._building:
            owner = self._building[-1]
            self._heights[owner] = max(self._heights.get(owner, 0), levels)
        formula = Formula(text, shape.tree, checked, written, path, names, frozenset(local))
        self.rule_set.formulas.append(formula)
        return formula

    def count(self, written: RawEntry, path: KeyPath, terms: int) -> None:
        self.rule_set.size += terms
        if self.rule_set.size > caps.RULE_SET_SIZE:
            message = f"the formulas are over the size limit of {caps.RULE_SET_SIZE} terms in one rule set"
            self.report(written, path, Problem("too-large", message, "split the rule set"))
            raise InputError(self.found)

    def _type_of(
        self, name: str, node: Node, local: Mapping[str, Type], written: RawEntry, path: KeyPath
    ) -> Type | None:
        """Return the type of a name. If it cannot be used, see that the fault is reported and return None."""
        if name in local:
            return local[name]
        owner = self._owner(name)
        if owner not in self.builders:
            problem = self._unknown(owner, name, node, local)
        elif owner in self._building:
            loop = " -> ".join([*self._building[self._building.index(owner) :], owner])
            problem = Problem("cycle", f"the definition depends on itself: {loop}", "break the loop", node.span)
        elif (offered := self.build(owner)) is None:
            return None
        elif name in offered:
            return offered[name]
        else:
            problem = _unknown_column(name, offered, node)
        self.report(written, path, problem)
        return None

    def _owner(self, name: str) -> str:
        """Name the definition behind a name. For table.column that is the table, unless the column is a value."""
        return name if name in self.builders or name.endswith(")") else name.partition(".")[0]

    def _unknown(self, owner: str, name: str, node: Node, local: Iterable[str]) -> Problem:
        if owner in self.removed:
            message = f'"{owner}" is removed at {self.removed[owner].place()}'
            return Problem("unknown-name", message, "remove or amend this entry too", node.span)
        if columns := [known for known in self.builders if known.startswith(f"{owner}.")]:
            return _unknown_column(name, columns, node)
        defined = {known.partition(".")[0] for known in self.builders if known[0] != "["}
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


class EntryReader:
    """A reader checks the parts of one entry, each named by its keys. It reports a fault, and then raises Reported."""

    def __init__(self, linker: Linker, written: RawEntry) -> None:
        self.linker, self.written = linker, written
        self.rule_set, self.entries = linker.rule_set, linker.entries

    def stated(self, path: KeyPath) -> Any:
        """Return what the entry has at a path, or None if it leaves that out."""
        part: Any = self.written.data
        for step in path:
            if part is not None:
                part = part.get(step) if isinstance(part, dict) else part[step]
        return part

    def refuse(self, path: KeyPath, code: str, message: str, help: str) -> Reported:
        return self.linker.report(self.written, path, Problem(code, message, help))

    def read(self, read: Callable[[str], T], *path: str | int) -> T:
        try:
            return read(str(self.stated(path)))
        except Problem as problem:
            raise self.linker.report(self.written, path, problem) from None

    def formula(self, *path: str | int, local: Mapping[str, Type] | None = None) -> Formula:
        return self.linker.formula(self.written, path, self.stated(path), local or {})

    def condition(self, *path: str) -> Formula | None:
        if self.stated(path) is None:
            return None
        formula = self.formula(*path)
        if formula.type.kind != "boolean":
            message = f"a condition is needed, but this is {formula.type}"
            raise self.refuse(path, "type-mismatch", message, "compare it, as in distance >= 1 m")
        return formula

    def number(self, *path: str) -> Formula:
        return self.in_unit(self.formula(*path), UNITS["1"])

    def in_unit(self, formula: Formula, unit: Unit) -> Formula:
        """Require a formula to be of its stated unit's kind. Values and cells may be plain numbers in that unit."""
        found = formula.type
        if found.is_quantity and _is_plain_in(formula, unit):
            formula.plain_unit = unit
        elif found.kind != "any" and not (found.is_quantity and found.dimension == unit.dimension):
            wanted = "a plain number" if unit is UNITS["1"] else f'{unit.dimension} ("{unit.symbol}")'
            remedy = "correct the formula or the unit; a number needs its unit, and frequency / 1 MHz is a plain number"
            message = f"the formula gives {found}, but {wanted} is needed"
            raise self.refuse(formula.path, "unit-mismatch", message, remedy)
        return formula

    def require(self, section: str, *path: str | int, name: str | None = None) -> None:
        """Require a name to be that of an entry. Unless it is given, it is the one that stands at the path, if any."""
        name = self.stated(path) if name is None else name
        if name is not None and name not in self.entries[section]:
            remedy = suggestion(name, self.entries[section], section)
            raise self.refuse(path, "unknown-name", f'"{name}" is not among the {section}', remedy)


def _is_plain_in(formula: Formula, unit: Unit) -> bool:
    """Tell whether a formula of plain numbers stands for so many of a unit, as an empirical formula does."""
    section, found = formula.written.section, formula.type
    if section not in ("values", "tables") or unit is UNITS["1"] or found.dimension != PLAIN or found.in_decibels:
        return False
    if unit.dimension != PLAIN:
        return True
    # In dB or %, only bare numbers are: any other formula gives the ratio itself.
    return not outline(formula.text).has_units and (section == "tables" or constant(formula.tree) is not None)
