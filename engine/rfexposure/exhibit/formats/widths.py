"""Fit a table to pages: the width of each column, and where it may be divided."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from rfexposure.exhibit.document import Row, Table, Text, plain

# A longer word is broken.
LONGEST_WORD = 22
# In the width of a digit. A longer text is wrapped before its neighbours are squeezed.
_LONGEST_LINE, _PADDING, _PAGE = 45, 2.1, 113
# By the kind of table and the number of its columns.
_FIXED = {
    ("facts", 4): [0.21, 0.29, 0.21, 0.29],
    ("formulas", 2): [0.37, 0.63],
    ("formulas", 4): [0.25, 0.57, 0.1, 0.08],
    ("signature", 4): [0.15, 0.35, 0.35, 0.15],
}
# A table with no more rows than this is not divided between pages.
_SHORT = 12
# Characters in a cell; and the least factor by which type shrinks.
_TALL, _SMALLEST = 500, 0.5
_LAST_NARROW = "\u2e7f"
_LETTER_WIDTHS = {**dict.fromkeys(" .,:;il|", 0.55), **dict.fromkeys("fjrtI()/-²", 0.7), **dict.fromkeys("mwMW%", 1.75)}


@cache
def _letter_width(letter: str) -> float:
    if letter > _LAST_NARROW:
        return 2.0
    return _LETTER_WIDTHS.get(letter, 1.4 if letter.isupper() else 1.0)


def _width(words: str) -> float:
    return sum(map(_letter_width, words))


def _longest_word(runs: Text) -> float:
    return max((_width(word[:LONGEST_WORD]) for word in plain(runs).split()), default=0)


def _longest_line(runs: Text) -> float:
    return min(_LONGEST_LINE, max(map(_width, plain(runs).split("\n"))))


class Fit(NamedTuple):
    """A fit gives each column's share of the width, and the factor by which the type must shrink."""

    shares: list[float]
    scale: float = 1.0


def _needs(table: Table) -> tuple[list[float], list[float]]:
    """Measure each column's longest word and longest line."""
    least, wanted = [], []
    for at, column in enumerate(table.columns):
        texts = {row[at].runs for row in table.rows}
        least.append(max([1.05 * _longest_word(column.heading), *map(_longest_word, texts)]))
        wanted.append(max([least[-1], *map(_longest_line, texts)]))
    return least, wanted


def fit(table: Table) -> Fit:
    """Share out the width. No column is narrower than its longest word, and those with longer texts get the rest."""
    if table.kind != "data":
        return Fit(_FIXED[table.kind, len(table.columns)])
    least, wanted = _needs(table)
    room = _PAGE - _PADDING * len(least)
    if sum(wanted) < room:
        least = wanted
        wanted = [max(width, _longest_line(c.heading)) + 2 for width, c in zip(least, table.columns, strict=True)]
    granted = min(1.0, max(0.0, room - sum(least)) / max(sum(wanted) - sum(least), 1e-9))
    scale = min(1.0, max(_SMALLEST, room / sum(least)))
    widths = [scale * (low + granted * (high - low)) + _PADDING for low, high in zip(least, wanted, strict=True)]
    return Fit([width / sum(widths) for width in widths], scale)


def of_cells(row: Row, of_columns: Sequence[int]) -> list[int]:
    """Return the width of each cell of a row, given the widths of the columns."""
    last = len(row) - 1
    return [*of_columns[:last], sum(of_columns[last:])]


def is_tall(row: Row) -> bool:
    """Say whether a row might not fit on one page, and so must be allowed to run on to the next."""
    return any(len(plain(each.runs)) > _TALL for each in row)


def stays_together(table: Table) -> bool:
    lines = (1 + max(len(plain(each.runs)) for each in row) // 100 for row in table.rows)
    return table.kind != "formulas" and len(table.rows) <= _SHORT and sum(lines) <= _SHORT


def rows_kept(table: Table) -> int:
    """Count the rows after which no page should end: all but a short table's last, or a long table's first two."""
    is_short = stays_together(table) or (table.kind == "data" and len(table.rows) <= _SHORT)
    return len(table.rows) - 1 if is_short else 2
