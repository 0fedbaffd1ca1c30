"""Share a page's width among a table's columns, for the formats that have pages."""

from __future__ import annotations

from rfexposure.reports.exhibit.document import Table, Text, plain

# A longer word is broken.
LONGEST_WORD = 22
# In the width of a digit. A longer text is wrapped before its neighbours are squeezed.
_LONGEST_LINE, _PADDING, _PAGE = 45, 2.1, 113
_FIXED = {"facts": [0.3, 0.7], "formulas": [0.37, 0.63], "signature": [0.15, 0.35, 0.35, 0.15]}
# A table with no more rows than this is not divided between pages.
_SHORT = 12
_LETTER_WIDTHS = {**dict.fromkeys(" .,:;il|", 0.55), **dict.fromkeys("fjrtI()/-²", 0.7), **dict.fromkeys("mwMW%", 1.75)}


def _width(words: str) -> float:
    return sum(_LETTER_WIDTHS.get(c, 2.0 if c > "\u2e7f" else 1.4 if c.isupper() else 1.0) for c in words)


def _longest_word(runs: Text) -> float:
    return max((_width(word[:LONGEST_WORD]) for word in plain(runs).split()), default=0)


def _longest_line(runs: Text) -> float:
    return min(_LONGEST_LINE, max(map(_width, plain(runs).split("\n"))))


def shares(table: Table) -> list[float]:
    """No column is narrower than its longest word; those with longer texts get what is left."""
    if table.kind in _FIXED:
        return _FIXED[table.kind]
    least, wanted = [], []
    for at, column in enumerate(table.columns):
        texts = [row.cells[at].runs for row in table.rows if row.kind != "band"]
        least.append(max([1.05 * _longest_word(column.heading), *map(_longest_word, texts)]) + _PADDING)
        wanted.append(max([least[-1], *(_longest_line(each) + _PADDING for each in texts)]))
    if sum(wanted) < _PAGE:
        least, wanted = (
            wanted,
            [max(w, _longest_line(c.heading)) + 2 for w, c in zip(wanted, table.columns, strict=True)],
        )
    granted = min(1.0, max(0.0, _PAGE - sum(least)) / max(sum(wanted) - sum(least), 1e-9))
    widths = [low + granted * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [width / sum(widths) for width in widths]


def stays_together(table: Table) -> bool:
    lines = sum(1 + max(len(plain(each.runs)) for each in row.cells) // 200 for row in table.rows)
    return table.kind != "formulas" and lines <= _SHORT
