"""Find the limits whose shares add up when transmitters run together, and the sums that add them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

from rfexposure.language.syntax import ratio_name
from rfexposure.rulebook.references import names_in
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet, Sum, Value
from rfexposure.units.dimensions import AREA, CURRENT, ENERGY, FLUX_DENSITY, LENGTH, MASS, PLAIN, POWER, VOLTAGE

# What a person is exposed to comes from all sources at once. A transmitter's own power or gain does not.
_EXPOSURES = {
    FLUX_DENSITY,
    *(field.times(LENGTH, -1) for field in (VOLTAGE, CURRENT)),
    *(amount.times(spread, -1) for amount in (POWER, ENERGY) for spread in (AREA, MASS)),
}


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
        for name in set(names_in(pending.pop())) - seen:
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
        if _tests_exposure(rule_set, other) if isinstance(other, Check) else _is_exposure(rule_set, name):
            return True
    return False


def _is_exposure(rule_set: RuleSet, name: str) -> bool:
    return rule_set.unit_of(name).dimension in _EXPOSURES


def _is_plain_number(value: Value) -> bool:
    return value.formula.type.kind == "number" and value.unit.dimension == PLAIN
