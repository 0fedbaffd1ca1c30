"""Put into words the circumstances in which a branch of a formula is taken."""

from __future__ import annotations

from dataclasses import replace

from rfexposure.authoring.review.notation import Notation
from rfexposure.language.syntax import FormulaBranch, Node, unbracketed
from rfexposure.rulebook.ruleset import Formula, RuleSet


def branch_words(rule_set: RuleSet, formula: Formula, branch: FormulaBranch) -> str:
    """Name the choices that lead to a branch, then its other conditions. The first branch that holds counts."""
    left: dict[str, list[str]] = {}
    conditions = []
    is_remainder = False
    for condition, holds in branch.path:
        named = _choices_named(rule_set, condition)
        if named:
            name, choices = named
            earlier = left.get(name, rule_set.inputs[name].model.choices or [])
            left[name] = [choice for choice in earlier if (choice in choices) == holds]
        elif holds:
            conditions.append(Notation(rule_set).text(replace(formula, tree=condition)))
            is_remainder = False
        else:
            is_remainder = True
    words = [" or ".join(choices) for choices in left.values()] + conditions
    if is_remainder:
        words.append("otherwise")
    return ", ".join(words)


def _choices_named(rule_set: RuleSet, condition: Node) -> tuple[str, set[str]] | None:
    """Return the input and its choices, if a condition only asks whether that input is among them."""
    node = unbracketed(condition)
    if node.kind == "or":
        first, second = (_choices_named(rule_set, part) for part in node.parts)
        if first and second and first[0] == second[0]:
            return first[0], first[1] | second[1]
    elif node.kind == "compare" and node.word == "==" and node.parts[1].kind == "text":
        declared = rule_set.inputs.get(node.parts[0].word)
        if declared and declared.model.choices:
            return declared.name, {node.parts[1].word}
    return None
