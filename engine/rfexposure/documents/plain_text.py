"""Read plain text: separated values, Markdown, and exhibits saved as text."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import Document, Sheet, Wanted
from rfexposure.documents.lines import (
    AlignedTable,
    PlacedPhrase,
    ProseLines,
    TextLine,
    paragraphs,
    paragraphs_and_tables,
)
from rfexposure.documents.separated import find_separator, read_separated
from rfexposure.documents.visible_text import raised

# Excel's way of stating the separator, on a first line of its own.
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?(?=\n)')
_RULE = re.compile(r"[ \t|:+]*+[-=]{2}[-= \t|:+]*+|[ \t|:]*+-[- \t|:]*+")
_STRUCK_OUT = r"~~[^~]{1,100}~~|<(s|del)>[^<]{0,100}</\1>"
_EMPHASIS = r"\*\*|__|`|</?(?:b|i|em|strong|sub|u)>"
_UNSEEN = re.compile(f"{_STRUCK_OUT}|{_EMPHASIS}")
_SUPERSCRIPT = re.compile(r"<sup>([^<]{0,20})</sup>")
_BETWEEN_CELLS = re.compile(r"(?<!\\)\|")
_PHRASE = re.compile(r"\S+(?: \S+)*")
# A scan turns signs into others, so any one may stand between digits.
_FIGURE = re.compile(r"[-+−±]?\.?\d[\d.,]*(?:[^\w\s]\d[\d.,]*)?")
_AFTER_UNIT_IN_BRACKETS = re.compile(r"(?<=[)\]]) ")
_FEWEST_FIGURES = 3
_WORDS_OF_A_NAME = 6


def read_text(text: str, document: Document, wanted: Wanted, is_heading: Callable[[str], bool]) -> Document:
    if text.count("\n", 0, len(text.rstrip(",;\t \n"))) >= caps.TABLE_ROWS:
        message = f"the table is over the limit of {caps.TABLE_ROWS} rows"
        raise refusal("too-large", Place(document.file, caps.TABLE_ROWS + 1), message, "split the table")
    lines = text.split("\n", caps.TABLE_ROWS)[: caps.TABLE_ROWS]
    if "|" in text and any(map(is_table_rule, lines)):
        return read_markdown(lines, document, wanted)
    if declared := _DECLARED_SEPARATOR.match(text):
        return read_separated(text[declared.end() :], declared[1], document)
    if separator := find_separator(text[:200_000], document.file, is_heading):
        return read_separated(text, separator, document)
    return read_spaced([without_markup(line) for line in lines], document, wanted)


class _Stretch(NamedTuple):
    """A stretch is the rows of one table, or the text between two. Each line comes with its number."""

    is_table: bool
    lines: list[tuple[int, str]]


def is_table_rule(line: str) -> bool:
    return "|" in line and _RULE.fullmatch(line) is not None


def read_markdown(lines: list[str], document: Document, wanted: Wanted) -> Document:
    stretches = _stretches(lines)
    table_count = sum(each.is_table for each in stretches)
    table_number = 0
    for is_table, own in stretches:
        if not is_table:
            add_paragraphs(document, [(number, without_markup(line).lstrip("#> ")) for number, line in own])
            continue
        table_number += 1
        if sheet := add_table(document, table_number, table_count, wanted):
            _fill(sheet, own)
    return document


def _stretches(lines: list[str]) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    for index, line in enumerate(lines):
        if not line.strip() or _RULE.fullmatch(line):
            continue
        is_row = "|" in line
        if not stretches or stretches[-1].is_table != is_row or _heads_another_table(lines, index):
            stretches.append(_Stretch(is_row, []))
        stretches[-1].lines.append((index + 1, line))
    return stretches


def _heads_another_table(lines: list[str], index: int) -> bool:
    """Tell whether a line starts a new table. An empty line ends a table only if the next has a rule of its own."""
    return not lines[index - 1].strip() and index + 1 < len(lines) and is_table_rule(lines[index + 1])


def _fill(sheet: Sheet, rows: list[tuple[int, str]]) -> None:
    for number, line in rows:
        for column, cell in enumerate(_BETWEEN_CELLS.split(line.strip().removeprefix("|"))):
            sheet.put(number, column, without_markup(cell))


def without_markup(text: str) -> str:
    text = _UNSEEN.sub("", text)
    text = _SUPERSCRIPT.sub(lambda match: raised(match[1]), text)
    text = re.sub(r"<br ?/?>", "\n", text)
    text = re.sub(r"\\(\W)", r"\1", text)
    return html.unescape(text)


def read_spaced(texts: list[str], document: Document, wanted: Wanted) -> Document:
    for number, text in enumerate(texts, 1):
        if len(text) > caps.CELL_LENGTH:
            message = f"the line is over the limit of {caps.CELL_LENGTH} characters"
            raise refusal("too-large", Place(document.file, number), message, "check that this is the lab's document")
        document.budget.spend(len(text) // 8)
    parts = list(_parts(_lines(list(enumerate(texts, 1)))))
    table_count = sum(not isinstance(part, ProseLines) for part in parts)
    table_number = 0
    for part in parts:
        if isinstance(part, ProseLines):
            _add_paragraph(document, part)
            continue
        table_number += 1
        sheet = add_table(document, table_number, table_count, wanted)
        if sheet is None:
            continue
        if isinstance(part, AlignedTable):
            part.fill(sheet, is_paged=False)
        else:
            part.fill(sheet)
    return document


def add_table(document: Document, number: int, count: int, wanted: Wanted) -> Sheet | None:
    """Add a sheet for one of a file's `count` tables, if that table is wanted."""
    name = f"Table {number}"
    if not wanted(number, name):
        return None
    return document.add_sheet(name if count > 1 else "")


def add_paragraphs(document: Document, numbered: list[tuple[int, str]]) -> None:
    for paragraph in paragraphs(_lines(numbered)):
        _add_paragraph(document, paragraph)


def _add_paragraph(document: Document, paragraph: ProseLines) -> None:
    document.add_paragraph(f"line {paragraph.number}", paragraph.text, paragraph.number)


def _lines(numbered: list[tuple[int, str]]) -> list[TextLine]:
    lines = []
    for number, text in numbered:
        phrases = [PlacedPhrase(match.start(), match.end(), match[0]) for match in _PHRASE.finditer(text.expandtabs())]
        if phrases:
            lines.append(TextLine(number, baseline=number, height=1, phrases=phrases))
    return lines


def _parts(lines: list[TextLine]) -> Iterator[ProseLines | AlignedTable | CopiedTable]:
    done = 0
    for table in copied_tables(lines):
        yield from paragraphs_and_tables(lines[done : table.start])
        yield table
        done = table.end
    yield from paragraphs_and_tables(lines[done:])


class _CopiedRow(NamedTuple):
    """A copied row has the last run of figures in a line, and the words before and after them."""

    number: int
    name: list[str]
    figures: list[str]
    rest: list[str]


class CopiedTable(NamedTuple):
    """A copied table takes the lines from index `start` up to `end`."""

    start: int
    end: int
    rows: list[_CopiedRow]

    def fill(self, sheet: Sheet) -> None:
        width = _width(self.rows)
        for row in self.rows:
            spare = max(0, len(row.figures) - width)
            name = " ".join([*row.name, *row.figures[:spare]])
            for column, text in enumerate([name, *row.figures[spare:], *row.rest]):
                sheet.put(row.number, column, text)


def copied_tables(lines: list[TextLine]) -> Iterator[CopiedTable]:
    done = index = 0
    while index < len(lines):
        first = _copied_row(lines[index])
        if not first:
            index += 1
            continue
        start = index - 1 if index > done and _names_group(lines[index - 1]) else index
        end = _end_of_rows(lines, index, len(first.figures))
        rows = [_copied_row(line) or _CopiedRow(line.number, line.text.split(), [], []) for line in lines[start:end]]
        headings = _headings(lines[start - 1], rows) if start > done else None
        if headings:
            yield CopiedTable(start - 1, end, [headings, *rows])
            done = end
        elif end - index > 1:
            yield CopiedTable(start, end, rows)
            done = end
        index = end


def _end_of_rows(lines: list[TextLine], first: int, figures: int) -> int:
    """Return the index after a table's last row. It goes on over one short line at a time, which names a group."""
    end = first + 1
    for index in range(first + 1, len(lines)):
        row = _copied_row(lines[index])
        if row and abs(len(row.figures) - figures) <= 1:
            end = index + 1
        elif row or index > end or not _names_group(lines[index]):
            break
    return end


def _copied_row(line: TextLine) -> _CopiedRow | None:
    words = line.text.split()
    if len(line.phrases) > 2 or len(words) > 30:
        return None
    # One word, such as "Pass", may follow the figures.
    end = len(words) if _FIGURE.fullmatch(words[-1]) else len(words) - 1
    start = end
    while start and _FIGURE.fullmatch(words[start - 1]):
        start -= 1
    if end - start < _FEWEST_FIGURES or start > _WORDS_OF_A_NAME:
        return None
    return _CopiedRow(line.number, words[:start], words[start:end], words[end:])


def _names_group(line: TextLine) -> bool:
    return len(line.text.split()) <= 3 and not re.search(r"[()|:]", line.text)


def _width(rows: list[_CopiedRow]) -> int:
    """Count the columns of figures by the row with the fewest, since a name may end in a number, as "Band 4" does."""
    return min(len(row.figures) for row in rows if row.figures)


def _headings(line: TextLine, rows: list[_CopiedRow]) -> _CopiedRow | None:
    """Read a line as the table's headings, if it has a heading with a unit for each figure."""
    headings = _AFTER_UNIT_IN_BRACKETS.split(line.text)
    rest = []
    if not headings[-1].endswith((")", "]")):
        rest.append(headings.pop())
    if len(headings) != _width(rows) or any(each.startswith(("(", "[")) for each in headings):
        return None
    name = []
    if any(row.name for row in rows):
        first_word, _, headings[0] = headings[0].partition(" ")
        name.append(first_word)
    return _CopiedRow(line.number, name, headings, rest)
