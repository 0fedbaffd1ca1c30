"""Turn the text of an expression into its tree, within the stated limits."""

from __future__ import annotations

import json
from functools import lru_cache
from typing import Any, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.files import cache
from rfexposure.language.syntax import Node
from rfexposure.units.quantities import DASHES

# One character for one, so that positions in the text still hold.
_TYPESET = DASHES | str.maketrans({"×": "*", "·": "*", "÷": "/", "‘": "'", "’": "'", "\xa0": " "})


def depth(node: Node) -> int:
    level, count = [node], 0
    while level:
        level, count = [part for parent in level for part in parent.parts], count + 1
    return count


@lru_cache(maxsize=8192)
def parse(text: str) -> Node:
    if stored := cache.recall(f"= {text}"):
        return _restored(json.loads(stored))
    from rfexposure.language.lark_parser import build_tree

    if len(text) > caps.EXPRESSION_LENGTH:
        message = f"the formula has {len(text)} characters; the length limit is {caps.EXPRESSION_LENGTH}"
        raise Problem("too-long", message, "move parts of it into named values")
    tree = build_tree(text.translate(_TYPESET))
    if (levels := depth(tree)) > caps.EXPRESSION_DEPTH:
        message = f"the formula nests {levels} levels deep; the depth limit is {caps.EXPRESSION_DEPTH}"
        raise Problem("too-deep", message, "move parts of it into named values")
    if cache.is_active():
        cache.remember(f"= {text}", json.dumps(tree, separators=(",", ":")))
    return tree


def _restored(fields: list[Any]) -> Node:
    kind, word, parts, start, end, value = fields
    return Node(kind, word, tuple(map(_restored, parts)), start, end, value)


class Outline(NamedTuple):
    """An outline is what loading needs to know of a formula. Rule sets share most formulas, so each is walked once."""

    tree: Node
    depth: int
    size: int
    references: tuple[tuple[str, Node], ...]
    comparisons: tuple[Node, ...]
    has_units: bool


@lru_cache(maxsize=8192)
def outline(text: str) -> Outline:
    tree = parse(text)
    nodes = list(tree.walk())
    return Outline(
        tree,
        depth(tree),
        len(nodes),
        tuple((name, node) for node in nodes if (name := node.reference)),
        tuple(node for node in nodes if node.kind == "compare"),
        any(node.kind == "number" and node.word for node in nodes),
    )
