"""Define the tree of a formula."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple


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


CONSTANTS = ("pi", "true", "false", "not_applicable")
KEYWORDS = ("if", "then", "else", "and", "or", "not")


def ratio_name(check_id: str) -> str:
    """Return the name under which formulas reach a check's ratio. The id itself will not do, since it has hyphens."""
    return f"ratio('{check_id}')"
