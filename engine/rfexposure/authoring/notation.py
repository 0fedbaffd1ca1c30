"""Write a rule set's formulas and tests as a regulation would: figures in symbols, and conditions in words."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.explaining import maths
from rfexposure.explaining.maths import SIGNS, typeset, unit_text
from rfexposure.language.syntax import Node, branches_of, is_chain, operands_of, unbracketed
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.ruleset import BandColumn, Check, Formula, Grid, RuleSet, Sum, Value
from rfexposure.units.display import in_sentence
from rfexposure.units.symbols import Unit, find_unit

_CHOOSING = {
    "first_known": "first known of",
    "min_known": "lowest known of",
    "max_known": "highest known of",
    "max_applicable": "highest applicable of",
}
# What is said of the argument, and its denial.
_ASKING = {"known": ("is known", "is not known"), "applies": ("applies", "does not apply")}
_PAIR_SYMBOLS = {"first": "x₁", "second": "x₂", "apart": "d₁₂"}
# By the kind of test, and whether a value equal to the limit meets it.
_VERBS = {
    ("limit", True): "must not exceed",
    ("limit", False): "must be less than",
    ("exemption", True): "does not exceed",
    ("exemption", False): "is less than",
}
_COMBINED = {
    "add": "the sum of their terms",
    "largest": "the largest of their terms",
    "pairs": "the ratio of each pair",
}


def branches(formula: Formula) -> bool:
    return unbracketed(formula.tree).kind == "if"


def sides_of(test: Check | Sum) -> dict[str, Formula]:
    return {"value": test.value, "limit": test.limit} if isinstance(test, Check) else {"term": test.term}


def _distinct_symbols(rule_set: RuleSet) -> dict[str, str]:
    """Find the symbols that name one thing. Values that share one go by their names, but an input keeps its own."""
    bearers: dict[str, list[str]] = {}
    for name, definition in rule_set.named.items():
        if isinstance(definition, Input | Value | Grid) and definition.model.symbol:
            bearers.setdefault(definition.model.symbol, []).append(name)
    symbols = {}
    for symbol, names in bearers.items():
        holders = [name for name in names if name in rule_set.inputs] or names
        if len(holders) == 1 and symbol not in rule_set.named:
            symbols[holders[0]] = symbol
    return symbols


class Notation:
    """A notation writes formulas, and collects in `symbols` the distinct symbol of each name that it uses."""

    def __init__(self, rule_set: RuleSet) -> None:
        self.rule_set = rule_set
        self.symbols: dict[str, str] = {}
        self._distinct = _distinct_symbols(rule_set)
        self._local: frozenset[str] = frozenset()

    def label(self, name: str) -> str:
        definition = self.rule_set.named[name]
        if isinstance(definition, BandColumn):
            heading = definition.table.model.headings.get(definition.name, definition.name)
            return f"{heading} in “{definition.table.label}”"
        return definition.label

    def symbol(self, name: str) -> str:
        if name in self._local:
            return _PAIR_SYMBOLS.get(name, name)
        definition = self.rule_set.named[name]
        if isinstance(definition, Check):
            return f"ratio({definition.name})"
        return self.symbols.setdefault(name, self._distinct.get(name, name))

    def _subject(self, name: str) -> str:
        """Write what stands before the equals sign: a figure's symbol, or a condition's words."""
        definition = self.rule_set.named[name]
        is_condition = isinstance(definition, Value) and definition.formula.type.kind == "boolean"
        if is_condition or (isinstance(definition, Input) and definition.type.kind == "boolean"):
            return f"“{in_sentence(self.label(name))}”"
        return self.symbol(name)

    def text(self, formula: Formula) -> str:
        self._local = formula.local
        return self._text(formula.tree)

    def equation(self, opening: str, formula: Formula) -> list[str]:
        """Write a formula on one line, with one more for each case if it branches. The first case that holds counts."""
        if not branches(formula):
            return [f"{opening} {self.text(formula)}"]
        self._local = formula.local
        lines = [opening]
        for number, (result, path) in enumerate(branches_of(formula.tree)):
            held = [condition for condition, holds in path if holds]
            stands_alone = held == [path[-1][0]]
            words = self._text(held[0]) if stands_alone else " and ".join(self._operand(each, "and") for each in held)
            case = f"{'else if' if number else 'if'} {words}" if held else "otherwise"
            lines.append(f"  {case}: {self._text(result)}")
        return lines

    def definition(self, value: Value) -> list[str]:
        unit = f"[{unit_text(value.formula.plain_unit.symbol)}]" if value.formula.plain_unit else ""
        sign = "means" if value.formula.type.kind == "boolean" else "="
        return self.equation(f"{self._subject(value.name)}{unit} {sign}", value.formula)

    # ---- Checks and sums

    def rule(self, test: Check | Sum) -> str:
        """Say in a sentence, with no full stop, what a test asks."""
        verb = _VERBS[test.model.kind, test.model.equal_is_met]
        is_exemption = test.model.kind == "exemption"
        if isinstance(test, Sum):
            who = "Transmitters that run together are exempt if" if is_exemption else "When transmitters run together,"
            return f"{who} {_COMBINED[test.model.combine]} {verb} 1"
        rule = f"{self._phrase(test.value, 'value')} {verb} {self._phrase(test.limit, 'limit')}"
        # A symbol at the start keeps its case.
        return f"A transmitter is exempt if {rule}" if is_exemption else re.sub("^the ", "The ", rule)

    def _phrase(self, formula: Formula, role: str) -> str:
        """Write a formula for a sentence: a name by its label, one that branches by its role, and others in symbols."""
        node = unbracketed(formula.tree)
        if branches(formula):
            return f"the {role} given below"
        if node.kind == "name" and node.reference and self.label(node.word) != node.word:
            return f"the {in_sentence(self.label(node.word))}"
        return self.text(formula)

    def sentences(self, test: Check | Sum) -> Iterator[str]:
        """Yield a test's rule, and then its provisos."""
        rule_set, model = self.rule_set, test.model
        yield f"{self.rule(test)}."
        if test.when:
            whom = ", for each of them," if isinstance(test, Sum) else ""
            yield f"This applies where{whom} {self.text(test.when)}."
        if model.requirement:
            needed = rule_set.requirements[model.requirement]
            where = f", which applies where {self.text(needed.when)}" if needed.when else ""
            yield f"It serves the requirement “{needed.label}”{where}."
        if lifted := [name for name in model.lifts if name in rule_set.checks or name in rule_set.sums]:
            yield f"Where it is met, {', '.join(lifted)} need not hold."
        if isinstance(test, Check) and test.estimate and test.model.estimate:
            measurement = in_sentence(rule_set.inputs[test.model.estimate.needs].label)
            yield f"Where {self.text(test.estimate)}, exceeding it is no failure, and calls for the {measurement}."
        if referrals := [each.name for each in rule_set.referrals.values() if test.name in each.model.tests]:
            yield f"See Referrals for where exceeding it is no failure: {', '.join(referrals)}."

    def inequality(self, test: Check | Sum) -> str:
        """Write a test on one line. A side that branches goes by its role, and `branching_sides` writes it out."""
        sign = "≤" if test.model.equal_is_met else "<"
        sides = [role if branches(formula) else self.text(formula) for role, formula in sides_of(test).items()]
        if isinstance(test, Check):
            unit = unit_text(test.unit.symbol)
            remarks = [f"in {unit}" if unit else "", "the ratio is squared" if test.squared else ""]
            return "; ".join(filter(None, [f" {sign} ".join(sides), *remarks]))
        if test.pair and test.position:
            members = f"x = {sides[0]}, and d₁₂ is the distance from one {self.text(test.position)} to the other"
            return f"{self.text(test.pair)} {sign} 1, where {members}"
        term = f"({sides[0]})" if test.term.tree.kind == "arithmetic" else sides[0]
        return f"{'Σ' if test.model.combine == 'add' else 'largest'} {term} {sign} 1"

    def branching_sides(self, test: Check | Sum) -> Iterator[str]:
        for role, formula in sides_of(test).items():
            if branches(formula):
                yield from self.equation(f"{role} =", formula)

    # ---- The parts of a formula

    def _text(self, node: Node) -> str:
        node = unbracketed(node)
        if node.kind == "if":
            return "if {} then {} else {}".format(*(self._operand(part, "if") for part in node.parts))
        if node.kind in ("and", "or"):
            return self._logic(node)
        if node.kind == "not":
            return self._denial(unbracketed(node.parts[0]))
        if node.kind == "compare":
            return self._comparison(node)
        return self._in_words(node) or maths.plain(typeset(self._arithmetic_only(node), _leaf))

    def _in_words(self, node: Node) -> str | None:
        """Put a node into words, or return None if it is arithmetic."""
        if node.reference:
            return self.symbol(node.reference) if node.reference in self._local else self._subject(node.reference)
        if node.kind == "text":
            return node.word
        if node.word == "not_applicable":
            return f"not applicable ({node.parts[0].word})" if node.parts else "not applicable"
        if node.kind == "call" and node.word in _ASKING:
            return f"{self._operand(node.parts[0], 'compare')} {_ASKING[node.word][0]}"
        if node.kind == "call" and node.word in _CHOOSING:
            return f"{_CHOOSING[node.word]} ({', '.join(map(self._text, node.parts))})"
        return None

    def _operand(self, node: Node, within: str) -> str:
        """Write an operand, in brackets wherever a reader could doubt how far it reaches."""
        node = unbracketed(node)
        is_compound = node.kind in ("and", "or") and not is_chain(node) and self._choice_among(node) is None
        needs_brackets = node.kind == "if" or (is_compound and within not in (node.kind, "if"))
        return f"({self._text(node)})" if needs_brackets else self._text(node)

    def _logic(self, node: Node) -> str:
        if is_chain(node):
            lower, upper = node.parts
            return f"{self._comparison(lower)} {SIGNS[upper.word]} {self._operand(upper.parts[1], 'compare')}"
        operands = (self._operand(part, node.kind) for part in operands_of(node, node.kind))
        return self._choice_among(node) or f" {node.kind} ".join(operands)

    def _choice_among(self, node: Node) -> str | None:
        """Put x == 'a' or x == 'b' into words."""
        tests = operands_of(node, "or")
        if node.kind != "or" or not all(_is_choice(test) and test.word == "==" for test in tests):
            return None
        if len({test.parts[0].word for test in tests}) > 1:
            return None
        return " or ".join([self._comparison(tests[0]), *(test.parts[1].word for test in tests[1:])])

    def _denial(self, node: Node) -> str:
        if node.kind == "call" and node.word in _ASKING:
            return f"{self._operand(node.parts[0], 'compare')} {_ASKING[node.word][1]}"
        return f"not {self._text(node)}" if node.kind == "name" else f"not ({self._text(node)})"

    def _comparison(self, node: Node) -> str:
        left, right = node.parts
        if _is_choice(node):
            return f"{left.word.replace('_', ' ')} {'is' if node.word == '==' else 'is not'} {right.word}"
        if node.word == ">=" and right.kind == "number" and not right.value and self._is_measurement(left):
            # No reading is negative, so this only waits for one.
            return f"{self._text(left)} is measured"
        return f"{self._operand(left, 'compare')} {SIGNS[node.word]} {self._operand(right, 'compare')}"

    def _is_measurement(self, node: Node) -> bool:
        """Tell whether a node is a measurement, or a value that merely scales one."""
        definition = self.rule_set.named.get(node.reference or "")
        if isinstance(definition, Value):
            tree = definition.formula.tree
            return tree.kind == "arithmetic" and tree.word == "*" and self._is_measurement(tree.parts[0])
        return isinstance(definition, Input) and definition.model.measurement

    def _arithmetic_only(self, node: Node) -> Node:
        """Turn each branch and each wording into a name that is its own text, since the typesetter knows neither."""
        node = unbracketed(node)
        if node.reference:
            return _named(self.symbol(node.reference))
        if node.kind == "if" or self._in_words(node):
            return _named(f"({self._text(node)})")
        if node.kind == "number" and node.word and find_unit(node.word).decibels:
            # The typesetter would give the linear figure, which is not what the legal text has.
            unit = find_unit(node.word)
            return _named(maths.amount(f"{round(float(unit.from_si(node.value)), 9):g}", unit.symbol))
        return node._replace(parts=tuple(map(self._arithmetic_only, node.parts)))


def _is_choice(node: Node) -> bool:
    return node.kind == "compare" and node.parts[0].kind == "name" and node.parts[1].kind == "text"


def _named(text: str) -> Node:
    """Make a name of some text. The space keeps a symbol such as "pi" from being taken for the constant."""
    return Node("name", f"{text} ", (), 0, 0)


def _leaf(text: str, unit: Unit | None) -> maths.Math:
    """Typeset a name. With a unit it is the plain number in that unit, as in f[MHz]."""
    return maths.word(f"{text.strip()}[{maths.unit_text(unit.symbol)}]" if unit else text.strip())
