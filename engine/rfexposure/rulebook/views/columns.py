"""Whether a rule set has the figure that a column of an exhibit asks for."""

from __future__ import annotations

from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.loading.exhibit_models import ExhibitColumnModel
from rfexposure.rulebook.ruleset import RuleSet, Value
from rfexposure.units.symbols import UNITS, Unit, find_unit


def unit_of_column(rule_set: RuleSet, column: ExhibitColumnModel) -> Unit | None:
    """Return the unit of an exhibit's column, or None if the rule set has no such figure of that kind."""
    own = _own_unit(rule_set, column)
    if own is None or column.unit is None:
        return own
    wanted = find_unit(column.unit)
    return wanted if wanted.dimension == own.dimension else None


def _own_unit(rule_set: RuleSet, column: ExhibitColumnModel) -> Unit | None:
    if column.of_check and column.of_check[0] in rule_set.checks:
        check, part = column.of_check
        return UNITS["1"] if part == "ratio" else rule_set.checks[check].unit
    definition = rule_set.named.get(column.name)
    if definition is None:
        return None
    if isinstance(definition, Input | Value):
        kind = definition.type if isinstance(definition, Input) else definition.formula.type
        if kind.kind != "number" or kind.is_list:
            return None
    return rule_set.unit_of(column.name)
