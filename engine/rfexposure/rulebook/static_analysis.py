"""Find out from the text of formulas, without evaluating them, what they read, where they change and what adds up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Set
from functools import lru_cache

from rfexposure.language.checker import constant
from rfexposure.language.syntax import Node, outline, ratio_name
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.ruleset import BandColumn, Check, Formula, Grid, Named, RuleSet, Sum, Value
from rfexposure.units.symbols import AREA, CURRENT, ENERGY, FLUX_DENSITY, LENGTH, MASS, PLAIN, POWER, VOLTAGE, find_unit

# How far to either side of an edge is tried, as a share of its value. No finer step is taken anywhere.
BESIDE = 1e-9
# What a person is exposed to comes from all sources at once. A transmitter's own power or gain does not.
_EXPOSURES = {
    FLUX_DENSITY,
    *(field.times(LENGTH, -1) for field in (VOLTAGE, CURRENT)),
    *(amount.times(spread, -1) for amount in (POWER, ENERGY) for spread in (AREA, MASS)),
}


def tests_of(rule_set: RuleSet) -> list[Check | Sum]:
    return [*rule_set.checks.values(), *rule_set.sums.values()]


def conditions(rule_set: RuleSet, test: Check | Sum) -> list[Formula]:
    """List the conditions that must all hold for a check or sum to apply."""
    requirement = rule_set.requirements.get(test.model.requirement or "")
    return [formula for formula in (rule_set.scope, requirement and requirement.when, test.when) if formula]


def formulas_of(rule_set: RuleSet, definition: Named | Sum) -> list[Formula]:
    found: list[Formula | None] = []
    match definition:
        case Value():
            found = [definition.formula, definition.at_least]
        case BandColumn(table, column):
            found = [*table.variables.values(), *(row.cells.get(column) for row in table.rows)]
        case Grid():
            found = [part for axis in (definition.rows, definition.columns) for part in (axis.by, axis.linear_when)]
        case Check():
            found = [*conditions(rule_set, definition), definition.value, definition.limit]
            found += [definition.estimate, definition.tie_break]
        case Sum():
            found = [*conditions(rule_set, definition), definition.term, definition.position, definition.pair]
    return [formula for formula in found if formula]


def names_behind(rule_set: RuleSet, formulas: Iterable[Formula]) -> set[str]:
    """Return every name that the formulas reach, however indirectly."""
    pending, reached = list(formulas), set()
    while pending:
        for name in pending.pop().names:
            if name not in reached:
                reached.add(name)
                pending += formulas_of(rule_set, rule_set.named[name])
    return reached


@lru_cache(maxsize=128)
def tested_names(rule_set: RuleSet) -> frozenset[str]:
    """Return every name on which some check or sum depends."""
    formulas = (formula for test in tests_of(rule_set) for formula in formulas_of(rule_set, test))
    return frozenset(names_behind(rule_set, formulas))


def is_absent(value: Value) -> bool:
    """Tell whether a value's whole formula is not_applicable(...)."""
    return value.formula.tree.kind == "call" and value.formula.tree.word == "not_applicable"


def key_of(definition: Named | Sum) -> str:
    """Name the entry that defines something, such as "tables.levels" for any of that table's columns."""
    return (definition.table if isinstance(definition, BandColumn) else definition).written.key


def keys_behind(rule_set: RuleSet, formulas: Iterable[Formula]) -> set[str]:
    return {key_of(rule_set.named[name]) for name in names_behind(rule_set, formulas)}


def text_of(formula: Formula | None) -> object:
    """Return what a formula says, to hold against another rule set's."""
    return formula and (formula.one_line, formula.plain_unit)


def substance_of(definition: Named) -> object:
    """Return what gives an input, a value, a column or a grid its figures, without its wording or its evidence."""
    match definition:
        case Input():
            return definition.default
        case Value():
            return text_of(definition.formula)
        case BandColumn(table, column):
            return table.model.by, [(row.band.spelt_out, text_of(row.cells.get(column))) for row in table.rows]
        case Grid():
            return definition.model.model_dump(include={"unit", "rows", "columns", "cells"})
    return None


def meaning_of(rule_set: RuleSet, formula: Formula, but: Set[str] = frozenset()) -> object:
    """Return a formula's text with that of all the names behind it, `but` some, to hold against another rule set's."""
    behind = (rule_set.named[name] for name in sorted(names_behind(rule_set, [formula]) - but))
    texts = [(substance_of(each), list(map(text_of, formulas_of(rule_set, each)))) for each in behind]
    return formula.excerpt(formula.tree), texts


def scale_of(rule_set: RuleSet, node: Node, name: str = FREQUENCY) -> float | None:
    """Return the factor if an expression is just the input `name` times a constant, and otherwise None."""
    if node.kind == "name":
        value = rule_set.named.get(node.word)
        if isinstance(value, Value) and not value.formula.plain_unit:
            return scale_of(rule_set, value.formula.tree, name)
        return 1.0 if node.word == name else None
    if node.kind == "bracket":
        return scale_of(rule_set, node.parts[0], name)
    if node.kind == "arithmetic" and node.word in "*/" and (number := constant(node.parts[1])):
        scale = scale_of(rule_set, node.parts[0], name)
        return scale and (scale * number if node.word == "*" else scale / number)
    return None


@lru_cache(maxsize=128)
def edges(rule_set: RuleSet, name: str = FREQUENCY) -> tuple[float, ...]:
    """List the band edges, grid headings and bounds that the rules name for an input, rising, in SI units."""
    return tuple(sorted({float(f"{edge:.14g}") for edge in _edges(rule_set, name) if 0 < edge < math.inf}))


def _edges(rule_set: RuleSet, name: str) -> Iterator[float]:
    for table in rule_set.tables.values():
        if scale := scale_of(rule_set, table.variables[table.band_variable].tree, name):
            yield from (edge / scale for row in table.rows for edge in (row.band.low, row.band.high))
    for axis in (axis for grid in rule_set.grids.values() for axis in (grid.rows, grid.columns)):
        if scale := scale_of(rule_set, axis.by.tree, name):
            yield from (heading / scale for heading in axis.model.at)
    for node in (node for formula in rule_set.formulas for node in outline(formula.text).comparisons):
        for side, other in (node.parts, node.parts[::-1]):
            if (bound := constant(other)) and (scale := scale_of(rule_set, side, name)):
                yield bound / scale


@lru_cache(maxsize=128)
def additive_limits(rule_set: RuleSet) -> dict[str, list[Sum]]:
    """Return each limit on a field, a density or a SAR by its id, with the limit sums that read its ratio."""
    sums = [total for total in rule_set.sums.values() if total.model.kind == "limit"]
    read = {total: set(names_through_values(rule_set, total.term)) for total in sums}
    return {
        check.name: [total for total in sums if ratio_name(check.name) in read[total]]
        for check in rule_set.checks.values()
        if check.model.kind == "limit" and not check.model.does_not_add and _tests_exposure(rule_set, check)
    }


def takes_lowest(total: Sum) -> bool:
    """Tell whether a sum counts only the lowest of several ratios, and so may leave any one of them out."""
    return len(total.model.of or ()) > 1 and total.model.take == "lowest"


def names_through_values(
    rule_set: RuleSet, formula: Formula, follow: Callable[[Value], bool] = lambda _: True
) -> Iterator[str]:
    """Yield the names that a formula reads, directly or by way of values, but not what a check that it names reads."""
    pending, seen = [formula], set[str]()
    while pending:
        for name in set(pending.pop().names) - seen:
            seen.add(name)
            yield name
            definition = rule_set.named[name]
            if isinstance(definition, Value) and follow(definition):
                pending.append(definition.formula)


def _tests_exposure(rule_set: RuleSet, check: Check) -> bool:
    """Tell whether a check is on an exposure, in its own unit or as a plain share such as `far_e_field / 15 V/m`."""
    if check.unit.dimension != PLAIN:
        return check.unit.dimension in _EXPOSURES
    for name in names_through_values(rule_set, check.value, _is_plain_number):
        other = rule_set.named[name]
        if rule_set.unit_of(name).dimension in _EXPOSURES or (
            isinstance(other, Check) and _tests_exposure(rule_set, other)
        ):
            return True
    return False


def _is_plain_number(value: Value) -> bool:
    return value.formula.type.kind == "number" and value.unit.dimension == PLAIN


def figures_in(node: Node) -> Iterator[Node]:
    """Yield a formula's numbers, except those of mere arithmetic: 0, one of a unit, powers and multiples of pi."""
    if node.kind == "number":
        if node.value != 0 and not _is_unity(node):
            yield node
    elif not any(part.kind == "name" and part.word == "pi" for part in node.parts):
        for part in node.parts[:1] if node.word == "^" else node.parts:
            yield from figures_in(part)


def holds_figure(formula: Formula) -> bool:
    return formula.tree.kind == "number" or any(figures_in(formula.tree))


def _is_unity(node: Node) -> bool:
    if not node.word or node.word == "%":
        return node.value == 1 or (node.value == 2 and not node.word)
    unit = find_unit(node.word)
    return abs(float(unit.from_si(node.value)) - (0 if unit.decibels else 1)) < 1e-9
