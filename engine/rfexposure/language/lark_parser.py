"""Build an expression tree with Lark."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from rfexposure.diagnostics import Problem
from rfexposure.language.syntax import KEYWORDS, Node
from rfexposure.units.quantities import to_si
from rfexposure.units.symbols import UNITS, find_unit

_NUMBER = re.compile(r"[0-9.]+(?:[eE][-+]?[0-9]+)?")
_COMPARATORS = {"≤": "<=", "≥": ">=", "≠": "!="}
_REMEDIES = {
    "**": "write ^ for a power",
    "=": "write == to compare",
    "&": 'write "and"',
    "|": 'write "or"',
    ",": "use a point for decimals and nothing for thousands",
    "²": "write ^2",
    "√": "write sqrt(...)",
    "π": "write pi",
}

Item = Node | Token


def _node(kind: str, word: str, items: list[Item], value: float = 0.0) -> Node:
    first, last = items[0], items[-1]
    start = first.start if isinstance(first, Node) else first.start_pos or 0
    end = last.end if isinstance(last, Node) else last.end_pos or 0
    return Node(kind, word, tuple(item for item in items if isinstance(item, Node)), start, end, value)


class _Builder(Transformer[Token, Node]):
    def quantity(self, items: list[Item]) -> Node:
        text = str(items[0])
        number = _NUMBER.findall(text)[0]
        symbol = text[len(number) :].strip()
        try:
            unit = find_unit(symbol) if symbol else UNITS["1"]
            return _node("number", unit.symbol if symbol else "", items, to_si(number, unit))
        except Problem as problem:
            remedy = problem.help + (" To multiply, write *." if problem.code == "unknown-unit" else "")
            raise Problem(problem.code, problem.message, remedy, _node("", "", items).span) from None

    def negative(self, items: list[Item]) -> Node:
        node = _node("negative", "", items)
        operand = node.parts[0]
        if operand.kind == "number" and operand.word and (unit := find_unit(operand.word)).decibels:
            # The sign belongs to the decibels: -3 dB is a half, not minus two.
            return operand._replace(start=node.start, value=unit.to_si(0.0).item() ** 2 / operand.value)
        return node

    def comparison(self, items: list[Item]) -> Node:
        links = [
            _node("compare", _COMPARATORS.get(str(items[at]), str(items[at])), items[at - 1 : at + 2])
            for at in range(1, len(items), 2)
        ]
        chain = links[0]
        for link in links[1:]:
            chain = _node("and", "", [chain, link])
        return chain

    def text(self, items: list[Item]) -> Node:
        return _node("text", str(items[0])[1:-1], items)

    def name(self, items: list[Item]) -> Node:
        node = _node("name", str(items[0]), items)
        if node.word in KEYWORDS:
            raise Problem("syntax", f'"{node.word}" cannot stand here', "put if ... then ... else in ( )", node.span)
        return node

    def call(self, items: list[Item]) -> Node:
        return _node("call", str(items[0]), items)

    def arithmetic(self, items: list[Item]) -> Node:
        return _node("arithmetic", str(items[1]), items)

    def conditional(self, items: list[Item]) -> Node:
        return _node("if", "", items)

    def either(self, items: list[Item]) -> Node:
        return _node("or", "", items)

    def both(self, items: list[Item]) -> Node:
        return _node("and", "", items)

    def negation_of(self, items: list[Item]) -> Node:
        return _node("not", "", items)

    def bracket(self, items: list[Item]) -> Node:
        return _node("bracket", "", items)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True, transformer=_Builder())


def build_tree(text: str) -> Node:
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise _syntax_problem(text, error) from None
    assert isinstance(tree, Node)
    return tree


def _syntax_problem(text: str, error: UnexpectedInput) -> Problem:
    general = "check for a missing operator or bracket; every if needs its then and its else"
    if isinstance(error, UnexpectedToken) and error.token.type != "$END":
        start, found = error.token.start_pos or 0, str(error.token)
    elif isinstance(error, UnexpectedCharacters):
        start, found = error.pos_in_stream or 0, error.char
    else:
        end = len(text.rstrip())
        return Problem("syntax", "the formula ends too soon", general, (max(0, end - 1), end))
    remedy = _REMEDIES.get(text[max(0, start - 1) : start + 1]) or _REMEDIES.get(found, general)
    return Problem("syntax", f'"{found}" is not expected here', remedy, (start, start + len(found)))
