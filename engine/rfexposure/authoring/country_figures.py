"""Choose the scheme that a new country adopts, and the figures that it starts from.

They are another country's, as they come out for an ordinary transmitter, with that country's exceptions left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfexposure.files.source import Source
from rfexposure.language.syntax import Node, outline, parse
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.loading.choices import CHOSEN_BY
from rfexposure.rulebook.loading.models import ValueModel
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import BandColumn, BandTable, Check, Formula, RuleSet, Value
from rfexposure.rulebook.sampling import SampledRules, Scenario
from rfexposure.rulebook.sources import LIBRARY, is_scheme
from rfexposure.rulebook.static_analysis import holds_figure, is_absent, names_behind, names_in

# In the far field, at a frequency that every scheme covers.
MEGAHERTZ, METRES = 900, 1
# A formula; or for each choice of an input, the branches that follow.
Branches = str | dict[str, "Branches"]


def nearest_scheme(catalog: Catalog, like: Source) -> Source | None:
    """Find the scheme that a file adopts, or else one made only of libraries that the file uses too."""
    layers = catalog.layers(like)
    schemes = [library for library in catalog.of_kind(LIBRARY) if is_scheme(library)]
    if adopted := [layer for layer in layers if layer in schemes]:
        return adopted[-1]
    alike = [scheme for scheme in schemes if set(catalog.layers(scheme)[:-1]) <= set(layers)]
    # A scheme with tables of its own would bring figures that this file does not have.
    return next((scheme for scheme in alike if "tables" not in scheme.data), None)


@dataclass
class StartingFigures:
    """These figures are what a new country takes from `like` to start with, over the `scheme` that it adopts."""

    like: RuleSet
    scheme: RuleSet

    @cached_property
    def limits(self) -> list[Check]:
        """List the scheme's limits under the main requirement."""
        checks = self.scheme.checks.values()
        return [check for check in checks if check.model.kind == "limit" and check.model.requirement is None]

    @cached_property
    def limit_names(self) -> list[str]:
        """Name the values that those limits are, leaving out mere factors."""
        names = (name for check in self.limits if check.unit.symbol != "1" for name in names_in(check.limit))
        return [name for name in dict.fromkeys(names) if name in self.scheme.values]

    @cached_property
    def values(self) -> dict[str, Unchecked]:
        """Return the values to restate, each with its formula, or with `chosen_by` and its branches."""
        chosen = {}
        for name, inherited in self.scheme.values.items():
            if self._is_changed(name):
                chosen[name] = self._stated(self.like, self.like.values[name])
            elif inherited.model.required or (name in self.limit_names and self._stands_alone(inherited)):
                chosen[name] = self._stated(self.scheme, inherited)
        return chosen

    @cached_property
    def tables(self) -> list[BandTable]:
        """List the tables that a restated value reads, and those behind the first limit unless that is restated."""
        inherited = _tables_among(self.scheme, names_behind(self.scheme, [each.limit for each in self.limits[:1]]))
        if not self.values.keys().isdisjoint(names_in(self.limits[0].limit)):
            inherited = set()
        read = {name for stated in self.values.values() for name in _names_read(stated)}
        names = inherited | _tables_among(self.like, read & self.like.named.keys())
        return [table for name, table in (self.scheme.tables | self.like.tables).items() if name in names]

    def _stands_alone(self, value: Value) -> bool:
        return _is_bare_figure(value) and set(names_in(value.formula)) <= self.scheme.inputs.keys()

    def _is_changed(self, name: str) -> bool:
        """Tell whether the other country states a figure or a limit of its own for one of the scheme's values."""
        theirs = self.like.values.get(name)
        inherited = self.scheme.values[name]
        if theirs is None or theirs.formula.text == inherited.formula.text:
            return False
        is_figure = theirs.formula.type.kind == "number" and _is_bare_figure(theirs)
        is_limit = any(name in names_in(check.limit) for check in self.scheme.checks.values())
        is_left_to_it = is_absent(inherited) and inherited.unit.symbol != "1"
        return inherited.model.required or is_left_to_it or is_figure or is_limit

    def _stated(self, rule_set: RuleSet, value: Value) -> Unchecked:
        """State a value as its file does, unless it makes exceptions or needs more of that country's than tables."""
        if is_absent(value):
            return {"formula": "not_applicable('the regulation has none')"}
        new = set(names_in(value.formula)) - self.scheme.named.keys()
        read = (rule_set.values.get(name) for name in names_in(value.formula))
        has_exception = any(each and each.formula.type.kind == "boolean" for each in read)
        if has_exception or any(not isinstance(rule_set.named[name], BandColumn) for name in new):
            inputs = choices_behind(rule_set, value)
            branches = ordinary_branches(rule_set, value, inputs, {})
            if isinstance(branches, str):
                return {"formula": branches}
            return {CHOSEN_BY: inputs[0] if len(inputs) == 1 else inputs, **branches}
        unit = {"unit": value.model.unit} if value.formula.plain_unit else {}
        written = value.written.origin(("formula",)).source.data.get("values", {}).get(value.name)
        if isinstance(written, dict) and CHOSEN_BY in written:
            return unit | {key: branch for key, branch in written.items() if key not in ValueModel.model_fields}
        return unit | {"formula": value.formula.one_line}


def _names_read(stated: Unchecked) -> Iterator[str]:
    for key, branch in stated.items():
        if isinstance(branch, dict):
            yield from _names_read(branch)
        elif key not in (CHOSEN_BY, "unit"):
            yield from (name for name, _ in outline(branch).references)


def _is_bare_figure(value: Value) -> bool:
    """Tell whether a value has figures with units in it, as a limit has and a step of arithmetic has not."""
    return holds_figure(value.formula) and value.unit.symbol != "1"


def _tables_among(rule_set: RuleSet, names: set[str]) -> set[str]:
    columns = (rule_set.named[name] for name in names)
    return {column.table.name for column in columns if isinstance(column, BandColumn)}


def ordinary_trial(rule_set: RuleSet, scenarios: list[Scenario], mhz: float = MEGAHERTZ) -> SampledRules:
    placed = [{**scenario, "distance": float(METRES)} for scenario in scenarios]
    return SampledRules(rule_set, placed, np.array([mhz * 1e6]))


def choices_behind(rule_set: RuleSet, value: Value, mhz: float = MEGAHERTZ) -> list[str]:
    """List the inputs with choices that change which branch an ordinary transmitter takes."""
    behind = names_behind(rule_set, [value.formula])
    inputs = [each for each in rule_set.inputs.values() if each.name in behind and each.model.choices and each.default]
    return [each.name for each in inputs if len(ordinary_branches(rule_set, value, [each.name], {}, mhz)) > 1]


def ordinary_branches(
    rule_set: RuleSet, value: Value, inputs: list[str], chosen: Scenario, mhz: float = MEGAHERTZ
) -> Branches:
    """Write an ordinary transmitter's branches in inputs, tables and figures alone. Equal choices share a key."""
    if not inputs:
        return _spelt_out(ordinary_trial(rule_set, [chosen], mhz).evaluation, value.formula, value.formula.tree)
    choices = rule_set.inputs[inputs[0]].model.choices or []
    taken = {each: ordinary_branches(rule_set, value, inputs[1:], {**chosen, inputs[0]: each}, mhz) for each in choices}
    return {", ".join(each for each in choices if taken[each] == branch): branch for branch in taken.values()}


def _spelt_out(evaluation: Evaluation, formula: Formula, node: Node) -> str:
    """Write the branch that is taken, with each value in it spelt out likewise."""
    if node.kind == "bracket":
        return _spelt_out(evaluation, formula, node.parts[0])
    if node.kind == "if":
        holds = evaluation.evaluator(formula).run(node.parts[0]).holds
        return _spelt_out(evaluation, formula, node.parts[1 if holds else 2])
    value = evaluation.rule_set.values.get(node.word) if node.kind == "name" else None
    if value:
        text = _spelt_out(evaluation, value.formula, value.formula.tree)
        unit = value.formula.plain_unit
        return f"({text}) * 1 {unit.symbol}" if unit else text
    text = formula.text[node.start : node.end]
    for part in reversed(node.parts):
        inner = _spelt_out(evaluation, formula, part)
        if node.kind != "call" and parse(inner).kind not in ("name", "number", "call"):
            inner = f"({inner})"
        text = text[: part.start - node.start] + inner + text[part.end - node.start :]
    return " ".join(text.split())
