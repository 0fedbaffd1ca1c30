"""The values of an input at which a rule set changes course: band edges, grid headings, bounds in conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

from rfexposure.language.checker import constant
from rfexposure.language.parser import outline
from rfexposure.language.syntax import Node
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.ruleset import RuleSet, Value

# How far to either side of an edge is tried, as a share of its value. No finer step is taken anywhere.
BESIDE = 1e-9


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
