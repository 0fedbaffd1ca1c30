"""What a value comes to for an ordinary transmitter, with one country's exceptions left out."""

from __future__ import annotations

import numpy as np

from rfexposure.language.parser import parse
from rfexposure.language.syntax import Node
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.references import names_behind
from rfexposure.rulebook.ruleset import Formula, RuleSet, Value
from rfexposure.rulebook.views.sampling import SampledRules, Scenario

# In the far field, at a frequency that every scheme covers.
MEGAHERTZ, METRES = 900, 1

# A formula; or for each choice of an input, the branches that follow.
Branches = str | dict[str, "Branches"]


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
