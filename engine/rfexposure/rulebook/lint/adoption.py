"""Faults in a team's file that adopts a scheme, where leaving something out says that the regulation lacks it."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic
from rfexposure.language.flagged import NOT_APPLICABLE, negate
from rfexposure.rulebook.loading.blame import adopter_among, at_adoption
from rfexposure.rulebook.references import names_behind, tested_names
from rfexposure.rulebook.ruleset import Check, RuleSet, is_shipped
from rfexposure.rulebook.views import sampling
from rfexposure.rulebook.views.curves import limit_in_force

# In metres: far enough that no limit for use at the body applies.
_FAR = 1e3


def in_own_file(rule_set: RuleSet, fault: Diagnostic) -> Diagnostic:
    adopter = adopter_among(rule_set.files)
    shipped = {source.name for source in rule_set.files if is_shipped(source)}
    return at_adoption(adopter, fault) if adopter and fault.place.file in shipped else fault


def find_unread_columns(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each column of a kind that the scheme tests, whose figures limit nothing because nothing reads them."""
    if adopter_among(rule_set.files) is None or rule_set.header.kind == "library":
        return
    read = tested_names(rule_set)
    kinds = {check.unit.dimension for check in rule_set.checks.values() if check.unit.symbol != "1"}
    for table in rule_set.tables.values():
        written = table.written
        unread = [column for column in table.filled_columns if f"{table.name}.{column}" not in read]
        if is_shipped(written.origin(("rows",)).source):
            continue
        for column in (each for each in unread if table.units[each].dimension in kinds):
            name = f"{written.member.table if written.member else table.name}.{column}"
            remedy = _how_to_read(rule_set, name, table.units[column].dimension)
            place = written.place(("columns", column))
            yield Diagnostic("unused-definition", place, f"no check reads the column {name}", remedy)


def _how_to_read(rule_set: RuleSet, column: str, dimension: object) -> str:
    limits = (check.limit.one_line for check in rule_set.checks.values() if check.unit.dimension == dimension)
    limit = next((name for name in limits if name in rule_set.values), "its_limit")
    return f'under [values] add {limit} = "{column}"; if the regulation has no such limit, delete the column'


def find_unlimited_choices(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each choice, such as a population, that is in scope although the scheme's first limits omit it."""
    adopter = adopter_among(rule_set.files)
    limits = [each for each in rule_set.checks.values() if each.model.kind == "limit" and not each.model.requirement]
    if adopter is None or rule_set.header.kind == "library" or not limits:
        return
    for name in sorted(names_behind(rule_set, [limits[0].limit]) & rule_set.inputs.keys()):
        limited, covered = _sort_choices(rule_set, name, limits)
        if limited and covered:
            narrowed = " and ".join(f"{name} != '{choice}'" for choice in covered)
            message = f"the scope takes in {name} = {', '.join(covered)}, for which the file has no levels"
            remedy = f"add its table; if the regulation leaves it out, end the scope with: and {narrowed}"
            place = adopter.place(("scope",) if "scope" in adopter.data else ("adopts",))
            yield Diagnostic("missing-choice", place, message, remedy)


def _sort_choices(rule_set: RuleSet, name: str, limits: list[Check]) -> tuple[list[str], list[str]]:
    """Sort an input's choices into those with a limit somewhere, and those with none that are in scope."""
    frequency = sampling.frequencies([rule_set], a_decade=0)
    limited, covered = [], []
    for choice in rule_set.inputs[name].model.choices or []:
        trial = sampling.SampledRules(rule_set, [{name: choice, "distance": _FAR}], frequency)
        in_force = (limit_in_force(trial.evaluation, check) for check in limits)
        if any(trial.grid(negate(each.where(NOT_APPLICABLE))).any() for each in in_force):
            limited.append(choice)
        elif trial.grid(trial.evaluation.scope.holds).any():
            covered.append(choice)
    return limited, covered
