"""Tell paragraphs from tables in lines of text that only their positions hold apart: a PDF's, or a plain file's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from rfexposure.documents.aligned_cells import AlignedTable
from rfexposure.documents.lines import PlacedPhrase, ProseLines, TextLine, are_close, paragraphs

_FIGURE_WITHOUT_UNIT = re.compile(r"[-+−]?\.?\d[-\d.,±–~/ ]*")
# Up to a closing bracket that stands before a capital.
_HEADING_WITH_UNIT = re.compile(r"\S.*?(?:[)\]](?= [A-Z])|$)")
_MOST_HEADING_LINES = 8
# In line heights.
_TABLE_GAP = 4.1
_WRAPPED_HEADING_GAP = 1.3


def paragraphs_and_tables(lines: list[TextLine]) -> Iterator[ProseLines | AlignedTable]:
    lines = list(lines)
    done = index = 0
    while index < len(lines):
        if not _is_row(lines[index]):
            index += 1
            continue
        for above in range(max(done, index - _MOST_HEADING_LINES), index):
            lines[above] = _parted_after_units(lines[above], lines[index])
        start = _first_heading(lines, done, index)
        end = _end_of_body(lines, index)
        # The name of the first group stands between the headings and the first row.
        first = index - 1 if start < index and _is_title(lines[index - 1], lines[index]) else index
        if start < first or lines[index].figures > 1:
            yield from paragraphs(lines[done:start])
            yield AlignedTable(lines[start:first], lines[first:end])
            done = end
        index = end
    yield from paragraphs(lines[done:])


def _parted_after_units(line: TextLine, row: TextLine) -> TextLine:
    """Headings that fill their columns have no gap between them, but each ends with its unit."""
    phrases: list[PlacedPhrase] = []
    for left, right, text, words in line.phrases:
        step = (right - left) / len(text)
        for part in _HEADING_WITH_UNIT.finditer(text):
            start, end = left + step * part.start(), left + step * part.end()
            phrases.append(PlacedPhrase(start, end, part[0], tuple(w for w in words if start <= w.middle[0] <= end)))
    is_closer = len(line.phrases) < len(phrases) <= len(row.phrases)
    is_headings = len(line.phrases) > 1 or len(phrases) == len(row.phrases)
    if is_closer and is_headings and not re.search(r"[:：=]|\.$", line.text):
        return replace(line, phrases=phrases)
    return line


def _is_row(line: TextLine) -> bool:
    if len(line.phrases) < 2 or line.is_prose or line.phrases[0].text.endswith((":", "：")):
        return False
    # Of two phrases, a figure with its unit is the value on a form, and one that opens the line numbers a section.
    if len(line.phrases) == 2:
        return bool(_FIGURE_WITHOUT_UNIT.fullmatch(line.phrases[1].text))
    return line.figures > 0


def _is_title(line: TextLine, row: TextLine) -> bool:
    return len(line.phrases) == 1 and line.phrases[0].left < row.phrases[0].right


def _first_heading(lines: list[TextLine], least: int, row: int) -> int:
    """The index of the line, going up from the first `row` no further than `least`."""
    start = row
    for index in reversed(range(max(least, row - _MOST_HEADING_LINES), row)):
        line, below = lines[index], lines[index + 1]
        if line.is_prose or _is_of_form(line) or not are_close(line, below, _TABLE_GAP):
            break
        is_over_headings = start == index + 1 < row
        is_wrapped = is_over_headings and are_close(line, below, _WRAPPED_HEADING_GAP)
        if len(line.phrases) > 1 or (is_wrapped and not _is_title(line, lines[row])):
            start = index
    return start


def _is_of_form(line: TextLine) -> bool:
    if re.search("[:：]", line.text):
        return True
    return len(line.phrases) == 2 and line.figures == 1 and line.phrases[1].is_figure


def _end_of_body(lines: list[TextLine], first: int) -> int:
    """A short line between rows names a group. Several headings start another table."""
    end = first + 1
    for index in range(first + 1, len(lines)):
        line = lines[index]
        if index - end > 2 or line.is_prose or not are_close(lines[index - 1], line, _TABLE_GAP):
            break
        if _is_row(line):
            end = index + 1
        elif len(line.phrases) > 2:
            break
    return end
