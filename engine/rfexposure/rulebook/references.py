"""What a formula rests on, read from its text without evaluating it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from rfexposure.language.parser import outline
from rfexposure.rulebook.ruleset import BandColumn, Check, Formula, Grid, Named, RuleSet, Sum, Value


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


def names_in(formula: Formula) -> list[str]:
    """List the definitions that a formula names."""
    return [name for name in dict(outline(formula.text).references) if name not in formula.local]


def names_behind(rule_set: RuleSet, formulas: Iterable[Formula]) -> set[str]:
    """Return every name that the formulas reach, however indirectly."""
    pending, reached = list(formulas), set()
    while pending:
        for name in names_in(pending.pop()):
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
