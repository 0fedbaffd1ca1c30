"""Share a page's width among a table's columns, for the formats that have pages."""

from __future__ import annotations

from rfexposure.reports.exhibit import maths
from rfexposure.reports.exhibit.document import Table, Text, plain
from rfexposure.reports.exhibit.maths import Math

# In characters. A longer word is broken, and a longer text wrapped before its neighbours are squeezed.
LONGEST_WORD = 22
_LONGEST_LINE = 60
_PADDING = 2.5
_PAGE = 112
_FIXED = {"facts": [0.3, 0.7], "formulas": [0.35, 0.65], "signature": [0.15, 0.35, 0.35, 0.15]}
# A table with no more rows than this is not divided between pages.
_SHORT = 12


def _longest_word(runs: Text) -> float:
    lengths = [
        maths.length(run) if isinstance(run, Math) else max(map(len, run.text.split()), default=0) for run in runs
    ]
    return min(LONGEST_WORD, max(lengths, default=0))


def _longest_line(runs: Text) -> float:
    return min(_LONGEST_LINE, max(map(len, plain(runs).split("\n"))))


def shares(table: Table) -> list[float]:
    """No column is narrower than its longest word; those with longer texts get what is left."""
    if table.kind in _FIXED:
        return _FIXED[table.kind]
    least, wanted = [], []
    for at, column in enumerate(table.columns):
        texts = [row.cells[at].runs for row in table.rows if row.kind != "band"]
        least.append(max([1.1 * _longest_word(column.heading), *map(_longest_word, texts)]) + _PADDING)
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
