"""Lay out the lines that every command prints: style them, wrap them, and set them in columns, tables and lists.

A line is a plain string. A library such as Rich would cost `rfx check` a tenth of its start-up time, and most of an
archive's.
"""

from __future__ import annotations

import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

from rfexposure.diagnostics import printable

# A cell of a table is one line, or several.
Cell = str | list[str]

STYLES = {
    **dict.fromkeys(("exempt", "pass", "met"), "bold green"),
    **dict.fromkeys(("needs-evaluation", "not-covered", "incomplete", "unknown"), "bold yellow"),
    **dict.fromkeys(("fail", "not-met"), "bold red"),
    "not-applicable": "dim",
}
_ANSI_CODES = {"bold": 1, "dim": 2, "italic": 3, "underline": 4, "red": 31, "green": 32, "yellow": 33, "cyan": 36}
# Until a line is printed, each ANSI code in it is a mark: half a surrogate pair, which no user's text can hold.
# So every control character can be taken out of a line, whoever wrote it, and the styles stay.
_PLAIN = "\ud800"
_MARKS = re.compile("([\ud800-\ud824]+)")
_WORD = re.compile("( *)([^ ]+)")
_GUTTER = "  "
_NARROWEST = 40

# These spell signs in ASCII, for output whose encoding lacks them.
_POWERS = {"²": "^2", "³": "^3", "₁": "1", "₂": "2", "√": "sqrt"}
_OPERATORS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*", "±": "+/-", "→": "->"}
_GREEK = {"π": "pi", "Σ": "sum", "Ω": "ohm", "λ": "lambda", "η": "eta", "µ": "u", "μ": "u"}
_PUNCTUATION = {"–": "-", "—": "-", "“": '"', "”": '"', "‘": "'", "’": "'", "…": "..."}
_DRAWING = {"─": "-", "│": "|", "├": "+", "└": "`"}
PLAIN_SIGNS = str.maketrans(_POWERS | _OPERATORS | _GREEK | _PUNCTUATION | _DRAWING)


# ---- Styles


def styled(text: str, style: str) -> str:
    """Give a text a style, such as "dim" or "bold red". It shows only on a terminal that takes colour."""
    return f"{_marks_for(style)}{text}{_PLAIN}" if text and style else text


@cache
def _marks_for(style: str) -> str:
    return "".join(chr(ord(_PLAIN) + _ANSI_CODES[word]) for word in style.split())


@cache
def status(word: str) -> str:
    """Write a verdict or a status in its own colour."""
    return styled(word, STYLES[word])


def as_printed(lines: Iterable[str], colour: bool) -> str:
    """Join lines as the text to print, in which nothing but their styles can act on a terminal."""

    def escape(marks: re.Match[str]) -> str:
        return f"\x1b[{';'.join(str(ord(mark) - ord(_PLAIN)) for mark in marks[0])}m"

    if colour:
        return "".join(f"{_MARKS.sub(escape, _harmless(line)).rstrip()}\n" for line in lines)
    plain = (line if line.isascii() else _MARKS.sub("", line) for line in lines)
    return "".join(f"{printable(line).rstrip()}\n" for line in plain)


def _harmless(line: str) -> str:
    return "".join(part if _MARKS.match(part) else printable(part) for part in _MARKS.split(line))


# ---- Wrapping


def screen_width() -> int:
    return max(_NARROWEST, shutil.get_terminal_size().columns)


def width_of(text: str) -> int:
    """Measure text in terminal cells: East Asian characters take two, and styles and combining marks none."""
    if text.isascii():
        return len(text)
    text = text.encode(errors="ignore").decode()  # the quickest way to drop the marks
    return len(text) if text.isascii() else sum(map(_cells, text))


@cache
def _cells(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" and character.isprintable() else 1


def wrap(line: str, width: int) -> list[str]:
    """Break a line between its words, and within one that is too long for any row. Each row keeps its indent.

    >>> wrap("  within every limit", 14)
    ['  within every', '  limit']
    """
    if width_of(line) <= width:
        return [line]
    indent = " " * min(len(line) - len(line.lstrip(" ")), width // 2)
    rows: list[str] = []
    room = 0
    for space, word in _WORD.findall(_harmless(line)):
        room -= len(space) + width_of(word)
        if rows and room >= 0:
            rows[-1] += space + word
        else:
            rows += (indent + piece for piece in chopped(word, width - len(indent)))
            room = width - width_of(rows[-1])
    return (list(_each_styled(rows)) if _PLAIN in line else rows) or [""]


def chopped(text: str, width: int) -> list[str]:
    """Cut a text into pieces of a width, wherever that falls."""
    if width_of(text) <= width:
        return [text]
    pieces = [""]
    for character in text:
        if pieces[-1] and width_of(pieces[-1] + character) > width:
            pieces.append("")
        pieces[-1] += character
    return pieces


def _each_styled(rows: list[str]) -> Iterator[str]:
    """End a style with its row and start it again on the next, so that it does not run into another column."""
    carried = ""
    for row in rows:
        whole = carried + row
        carried = "".join(_MARKS.findall(whole.rpartition(_PLAIN)[2]))
        yield whole + _PLAIN if carried else whole


# ---- Columns


def columns(rows: Iterable[Sequence[Cell]], indent: int = 0) -> Iterator[str]:
    """Set rows in columns. The last one takes what room is left, and wraps."""
    cells = [list(map(_lines, row)) for row in rows]
    if cells:
        room = screen_width() - indent
        widths = [min(each, room // 2) for each in _natural_widths(cells)[:-1]]
        widths.append(max(1, room - total_width([*widths, 0])))
        yield from (" " * indent + line for row in cells for line in _side_by_side(row, widths))


def table(headings: Sequence[str], rows: Iterable[Sequence[Cell]], first: int = 0) -> Iterator[str]:
    """Set rows under headings. The widest column gives way to fit the screen, but the first not below `first`."""
    cells = [[[styled(heading, "bold")] for heading in headings], *(list(map(_lines, row)) for row in rows)]
    screen = screen_width()
    widths = [min(each, screen) for each in _natural_widths(cells)]
    for _ in range(total_width(widths) - screen):
        widest = widths.index(max(widths)) if widths[0] > first else widths.index(max(widths[1:]), 1)
        widths[widest] = max(1, widths[widest] - 1)
    wrapped = [wrap(heading, width) for [heading], width in zip(cells[0], widths, strict=True)]
    height = max(map(len, wrapped))
    yield from _side_by_side([[""] * (height - len(each)) + each for each in wrapped], widths)  # each sits on the rule
    yield "─" * total_width(widths)
    for row in cells[1:]:
        yield from _side_by_side(row, widths)


def bullets(heading: str, items: Iterable[str | tuple[str, str]]) -> Iterator[str]:
    """List items under a heading, or give nothing if there are none. An item may bring its own mark, such as "[1]"."""
    marked = (("-", item) if isinstance(item, str) else item for item in items)
    width = screen_width()
    if lines := [line for mark, text in marked for line in bullet(mark, text, width)]:
        yield from ("", styled(heading, "bold"), *lines)


def bullet(mark: str, text: str, width: int) -> list[str]:
    first, *rest = wrap(text, width - len(mark) - 1)
    return [f"{mark} {first}", *(f"{' ' * len(mark)} {row}" for row in rest)]


def total_width(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GUTTER) * (len(widths) - 1)


def _lines(cell: Cell) -> list[str]:
    return [cell] if isinstance(cell, str) else cell


def _natural_widths(rows: list[list[list[str]]]) -> list[int]:
    return [max(map(width_of, chain.from_iterable(column)), default=0) for column in zip(*rows, strict=True)]


def _side_by_side(cells: list[list[str]], widths: list[int]) -> Iterator[str]:
    padded = [_padded(cell, width) for cell, width in zip(cells, widths, strict=True)]
    height = max(map(len, padded))
    for rows, width in zip(padded, widths, strict=True):
        rows += [" " * width] * (height - len(rows))
    return map(_GUTTER.join, zip(*padded, strict=True))


def _padded(cell: list[str], width: int) -> list[str]:
    rows = []
    for line in cell:
        spare = width - width_of(line)
        rows += (
            [line + " " * spare] if spare >= 0 else [row + " " * (width - width_of(row)) for row in wrap(line, width)]
        )
    return rows
