"""Parse the text of a formula into its tree, within the stated limits.

Lark is imported only when a formula is not in the cache, since a run that needs none starts much sooner.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.files import cache
from rfexposure.units.quantities import DASHES, to_si
from rfexposure.units.symbols import UNITS, find_unit

if TYPE_CHECKING:
    from lark import Lark, Token

CONSTANTS = ("pi", "true", "false", "not_applicable")
KEYWORDS = ("if", "then", "else", "and", "or", "not")

# One character for one, so that positions in the text still hold.
_TYPESET = DASHES | str.maketrans({"×": "*", "·": "*", "÷": "/", "‘": "'", "’": "'", "\xa0": " "})
_NUMBER = r"[0-9.]+(?:[eE][-+]?[0-9]+)?"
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


class Node(NamedTuple):
    """A node is one step of a formula, with its `start` and `end` in the text.

    kind        word                       parts
    number      its unit, or ""            (`value` holds it in SI units)
    text        the text
    name        the name
    call        the function               the arguments
    arithmetic  + - * / ^                  left, right
    compare     < <= > >= == !=            left, right (a chain becomes `and`)
    and, or                                left, right
    not, negative, bracket                 the operand
    if                                     condition, then, else
    """

    kind: str
    word: str
    parts: tuple[Node, ...]
    start: int
    end: int
    value: float = 0.0

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.parts))

    @property
    def reference(self) -> str | None:
        """Name the definition that this node reads, if it reads one."""
        if self.kind == "name" and self.word not in CONSTANTS:
            return self.word
        if self.kind == "call" and self.word == "ratio" and self.parts and self.parts[0].kind == "text":
            return ratio_name(self.parts[0].word)
        return None


class FormulaBranch(NamedTuple):
    """A branch is one result of an `if`. `path` has each condition on the way to it, and whether that one holds."""

    node: Node
    path: tuple[tuple[Node, bool], ...]


def unbracketed(node: Node) -> Node:
    return unbracketed(node.parts[0]) if node.kind == "bracket" else node


def branches_of(node: Node, path: tuple[tuple[Node, bool], ...] = ()) -> Iterator[FormulaBranch]:
    inner = unbracketed(node)
    if inner.kind != "if":
        yield FormulaBranch(node, path)
        return
    condition, then, otherwise = inner.parts
    yield from branches_of(then, (*path, (condition, True)))
    yield from branches_of(otherwise, (*path, (condition, False)))


def normal_form(node: Node) -> object:
    """Reduce a formula so that 20 cm equals 0.2 m, and spacing and needless brackets make no difference."""
    node = unbracketed(node)
    if node.kind == "number":
        return float(f"{node.value:.13g}"), node.word and find_unit(node.word).dimension
    return node.kind, node.word, tuple(map(normal_form, node.parts))


def operands_of(node: Node, kind: str) -> list[Node]:
    """List the operands of a run of `and`, or of `or`. A chained comparison is one operand."""
    node = unbracketed(node)
    if node.kind != kind or is_chain(node):
        return [node]
    return [operand for part in node.parts for operand in operands_of(part, kind)]


def is_chain(node: Node) -> bool:
    """Tell whether a condition was written as a <= x <= b."""
    is_pair = node.kind == "and" and all(part.kind == "compare" for part in node.parts)
    return is_pair and node.parts[0].parts[1] == node.parts[1].parts[0]


def ratio_name(check_id: str) -> str:
    """Return the name under which formulas reach a check's ratio. The id itself will not do, since it has hyphens."""
    return f"ratio('{check_id}')"


class Outline(NamedTuple):
    """An outline is what loading needs to know of a formula. Its `references` are in the order of the text."""

    tree: Node
    depth: int
    size: int
    references: list[tuple[str, Node]]
    comparisons: list[Node]
    has_units: bool


def parse(text: str) -> Node:
    return outline(text).tree


@lru_cache(maxsize=8192)
def outline(text: str) -> Outline:
    """Parse a formula and go through its tree. Rule sets share most formulas, so this is done once for each."""
    stored = cache.recall(f"= {text}")
    tree = _restored(json.loads(stored)) if stored else _build_tree(text)
    nodes: list[Node] = []
    level, depth = [tree], 0
    while level:
        nodes += level
        if len(nodes) > caps.RULE_SET_SIZE:  # a < b < c has b twice, so chains within chains double at every level
            message = f"the formula is over the size limit of {caps.RULE_SET_SIZE} terms"
            raise Problem("too-large", message, "move parts of it into named values")
        level, depth = [part for node in level for part in node.parts], depth + 1
    if depth > caps.EXPRESSION_DEPTH:
        message = f"the formula nests {depth} levels deep; the depth limit is {caps.EXPRESSION_DEPTH}"
        raise Problem("too-deep", message, "move parts of it into named values")
    if not stored and cache.is_active():
        cache.remember(f"= {text}", json.dumps(tree, separators=(",", ":")))
    references, comparisons, has_units = [], [], False
    for node in sorted(nodes, key=attrgetter("start")):
        if node.kind == "compare":
            comparisons.append(node)
        elif node.kind == "number":
            has_units |= bool(node.word)
        elif name := node.reference:
            references.append((name, node))
    return Outline(tree, depth, len(nodes), references, comparisons, has_units)


def _restored(fields: list[Any]) -> Node:
    kind, word, parts, start, end, value = fields
    return Node(kind, word, tuple(map(_restored, parts)) if parts else (), start, end, value)


def _build_tree(text: str) -> Node:
    from lark import UnexpectedCharacters, UnexpectedToken

    if len(text) > caps.EXPRESSION_LENGTH:
        message = f"the formula has {len(text)} characters; the length limit is {caps.EXPRESSION_LENGTH}"
        raise Problem("too-long", message, "move parts of it into named values")
    text = text.translate(_TYPESET)
    general = "check for a missing operator or bracket; every if needs its then and its else"
    try:
        tree = _parser().parse(text)
    except UnexpectedToken as error:
        if error.token.type == "$END":
            end = len(text.rstrip())
            raise Problem("syntax", "the formula ends too soon", general, (max(0, end - 1), end)) from None
        start, found = error.token.start_pos or 0, str(error.token)
    except UnexpectedCharacters as error:
        start, found = error.pos_in_stream or 0, error.char
    else:
        assert isinstance(tree, Node)
        return tree
    remedy = _REMEDIES.get(text[max(0, start - 1) : start + 1]) or _REMEDIES.get(found, general)
    raise Problem("syntax", f'"{found}" is not expected here', remedy, (start, start + len(found)))


@lru_cache(maxsize=1)
def _parser() -> Lark:
    from lark import Lark

    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True, transformer=_TreeBuilder())


def _node(kind: str, word: str, items: list[Node | Token]) -> Node:
    first, last = items[0], items[-1]
    start = first.start if isinstance(first, Node) else first.start_pos or 0
    end = last.end if isinstance(last, Node) else last.end_pos or 0
    return Node(kind, word, tuple(item for item in items if isinstance(item, Node)), start, end)


class _TreeBuilder:
    """The builder has a method for each rule of the grammar, which Lark calls with the nodes and tokens matched."""

    conditional = staticmethod(partial(_node, "if", ""))
    either = staticmethod(partial(_node, "or", ""))
    both = staticmethod(partial(_node, "and", ""))
    negation_of = staticmethod(partial(_node, "not", ""))
    bracket = staticmethod(partial(_node, "bracket", ""))

    def quantity(self, items: list[Node | Token]) -> Node:
        text, node = str(items[0]), _node("number", "", items)
        number = re.findall(_NUMBER, text)[0]
        symbol = text[len(number) :].strip()
        try:
            unit = find_unit(symbol) if symbol else UNITS["1"]
            return node._replace(word=unit.symbol if symbol else "", value=to_si(number, unit))
        except Problem as problem:
            remedy = problem.help + (" To multiply, write *." if problem.code == "unknown-unit" else "")
            raise Problem(problem.code, problem.message, remedy, node.span) from None

    def negative(self, items: list[Node | Token]) -> Node:
        node = _node("negative", "", items)
        operand = node.parts[0]
        if operand.kind == "number" and operand.word and (unit := find_unit(operand.word)).decibels:
            # The sign belongs to the decibels: -3 dB is a half, not minus two.
            return operand._replace(start=node.start, value=unit.to_si(0.0).item() ** 2 / operand.value)
        return node

    def comparison(self, items: list[Node | Token]) -> Node:
        links = [
            _node("compare", _COMPARATORS.get(str(items[at]), str(items[at])), items[at - 1 : at + 2])
            for at in range(1, len(items), 2)
        ]
        chain = links[0]
        for link in links[1:]:
            chain = _node("and", "", [chain, link])
        return chain

    def text(self, items: list[Node | Token]) -> Node:
        return _node("text", str(items[0])[1:-1], items)

    def name(self, items: list[Node | Token]) -> Node:
        node = _node("name", str(items[0]), items)
        if node.word in KEYWORDS:
            raise Problem("syntax", f'"{node.word}" cannot stand here', "put if ... then ... else in ( )", node.span)
        return node

    def call(self, items: list[Node | Token]) -> Node:
        return _node("call", str(items[0]), items)

    def arithmetic(self, items: list[Node | Token]) -> Node:
        return _node("arithmetic", str(items[1]), items)
