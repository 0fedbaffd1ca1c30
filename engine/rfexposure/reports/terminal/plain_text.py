"""Fit plain text to a terminal without Rich: wrap it, align it in columns, and spell its signs in ASCII.

`rfx check` is laid out with this alone. Rich would cost it a tenth of its start-up time, and most of an archive's.
"""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import zip_longest

from rfexposure.diagnostics import printable

_GUTTER = "  "

# These spell signs in ASCII, for output whose encoding lacks them.
_POWERS = {"²": "^2", "³": "^3", "₁": "1", "₂": "2", "√": "sqrt"}
_OPERATORS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*", "±": "+/-", "→": "->"}
_GREEK = {"π": "pi", "Σ": "sum", "Ω": "ohm", "λ": "lambda", "η": "eta", "µ": "u", "μ": "u"}
_PUNCTUATION = {"–": "-", "—": "-", "“": '"', "”": '"', "‘": "'", "’": "'", "…": "..."}
PLAIN_SIGNS = str.maketrans(_POWERS | _OPERATORS | _GREEK | _PUNCTUATION)


def width_of(text: str) -> int:
    """Measure text in terminal cells: East Asian characters take two, and combining marks none."""
    return len(text) if text.isascii() else sum(map(_cells, text))


@cache
def _cells(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def wrap(text: str, width: int) -> list[str]:
    text = printable(text)
    if width_of(text) <= width:
        return [text]
    characters = width if width_of(text) <= len(text) else width // 2
    return textwrap.wrap(text, max(1, characters), break_on_hyphens=False) or [""]


def fitted(rows: Sequence[Sequence[Sequence[str]]], width: int, *, give_way: int | None = None) -> list[int]:
    """Choose column widths for rows of cells of lines. The widest column gives way first, or only the one named."""
    widths = [
        max((width_of(line) for cell in column for line in cell), default=0) for column in zip(*rows, strict=True)
    ]
    widths = [min(each, width) for each in widths]
    for _ in range(total_width(widths) - width):
        column = widths.index(max(widths)) if give_way is None else give_way
        widths[column] = max(1, widths[column] - 1)
    return widths


def total_width(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GUTTER) * (len(widths) - 1)


def side_by_side(cells: Sequence[Sequence[str]], widths: Sequence[int]) -> Iterator[list[str]]:
    """Yield the lines of one row, each as its cells' pieces, wrapped and padded."""
    wrapped = [[part for line in cell for part in wrap(line, width)] for cell, width in zip(cells, widths, strict=True)]
    for pieces in zip_longest(*wrapped, fillvalue=""):
        yield [piece + " " * (width - width_of(piece)) + _GUTTER for piece, width in zip(pieces, widths, strict=True)]
