"""Read plain text: separated values, Markdown, and exhibits saved as text."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import Document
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

# The number of each line of a table, and its cells.
_Rows = Iterator[tuple[int, Iterable[str]]]
_Part = ProseLines | AlignedTable | _Rows


def read_text(text: str, document: Document, is_heading: Callable[[str], bool]) -> None:
    if text.count("\n", 0, len(text.rstrip(",;\t \n"))) >= caps.TABLE_ROWS:
        message = f"the table is over the limit of {caps.TABLE_ROWS} rows"
        raise refusal("too-large", Place(document.file, caps.TABLE_ROWS + 1), message, "split the table")
    lines = text.split("\n", caps.TABLE_ROWS)[: caps.TABLE_ROWS]
    if "|" in text and any(map(_is_table_rule, lines)):
        _add(list(_markdown_parts(lines)), document)
    elif declared := _DECLARED_SEPARATOR.match(text):
        read_separated(text[declared.end() :], declared[1], document)
    elif separator := find_separator(text[:200_000], document.file, is_heading):
        read_separated(text, separator, document)
    else:
        _read_spaced(list(enumerate(map(_without_markup, lines), 1)), document)


def _add(parts: list[_Part], document: Document) -> None:
    table_count = sum(not isinstance(part, ProseLines) for part in parts)
    for part in parts:
        if isinstance(part, ProseLines):
            document.add_paragraph(f"line {part.number}", part.text, Place(document.file, part.number))
        elif not (sheet := document.add_table(is_only=table_count == 1)):
            continue
        elif isinstance(part, AlignedTable):
            part.fill(sheet)
        else:
            for number, cells in part:
                for column, text in enumerate(cells):
                    sheet.put(number, column, text)


def _is_table_rule(line: str) -> bool:
    return "|" in line and _RULE.fullmatch(line) is not None


def _markdown_parts(lines: list[str]) -> Iterator[_Part]:
    # Each is the rows of one table or the text between two, as its flag says. Each line comes with its number.
    stretches: list[tuple[bool, list[tuple[int, str]]]] = []
    for index, line in enumerate(lines):
        if not line.strip() or _RULE.fullmatch(line):
            continue
        # An empty line ends a table only if the next has a rule of its own.
        heads_table = not lines[index - 1].strip() and index + 1 < len(lines) and _is_table_rule(lines[index + 1])
        if not stretches or heads_table or ("|" in line) != stretches[-1][0]:
            stretches.append(("|" in line, []))
        stretches[-1][1].append((index + 1, line))
    for is_table, stretch in stretches:
        if is_table:
            yield ((number, _markdown_cells(line)) for number, line in stretch)
        else:
            yield from paragraphs(_lines([(number, _without_markup(line).lstrip("#> ")) for number, line in stretch]))


def _markdown_cells(line: str) -> Iterator[str]:
    return map(_without_markup, _BETWEEN_CELLS.split(line.strip().removeprefix("|")))


def _without_markup(text: str) -> str:
    text = _UNSEEN.sub("", text)
    text = _SUPERSCRIPT.sub(lambda match: raised(match[1]), text)
    text = re.sub(r"<br ?/?>", "\n", text)
    text = re.sub(r"\\(\W)", r"\1", text)
    return html.unescape(text)


def _read_spaced(numbered: list[tuple[int, str]], document: Document) -> None:
    """Read text with no separator: sentences, aligned tables, and tables copied from a PDF with single spaces."""
    for number, text in numbered:
        if len(text) > caps.CELL_LENGTH:
            message = f"the line is over the limit of {caps.CELL_LENGTH} characters"
            raise refusal("too-large", Place(document.file, number), message, "check that this is the lab's document")
        document.budget.spend(len(text) // 8)
    _add(list(_spaced_parts(_lines(numbered))), document)


def _lines(numbered: list[tuple[int, str]]) -> list[TextLine]:
    lines = []
    for number, text in numbered:
        phrases = [PlacedPhrase(match.start(), match.end(), match[0]) for match in _PHRASE.finditer(text.expandtabs())]
        if phrases:
            lines.append(TextLine(number, baseline=number, height=1, phrases=phrases))
    return lines


class _CopiedRow(NamedTuple):
    """A copied row has the last run of figures in a line, and the words before and after them."""

    number: int
    name: list[str]
    figures: list[str]
    rest: list[str]


def _spaced_parts(lines: list[TextLine]) -> Iterator[_Part]:
    """Find the copied tables first, and then the aligned tables and the paragraphs between them."""
    done = index = 0
    while index < len(lines):
        first = _copied_row(lines[index])
        if not first:
            index += 1
            continue
        start = index - 1 if index > done and _names_group(lines[index - 1]) else index
        end = _end_of_rows(lines, index, len(first.figures))
        rows = [_copied_row(line) or _CopiedRow(line.number, line.text.split(), [], []) for line in lines[start:end]]
        # The row with the fewest figures counts their columns, since a name may end in a number, as "Band 4" does.
        width = min(len(row.figures) for row in rows if row.figures)
        headings = _headings(lines[start - 1], rows, width) if start > done else None
        if headings:
            start -= 1
            rows.insert(0, headings)
        if headings or end - index > 1:
            yield from paragraphs_and_tables(lines[done:start])
            yield _copied_cells(rows, width)
            done = end
        index = end
    yield from paragraphs_and_tables(lines[done:])


def _copied_cells(rows: list[_CopiedRow], width: int) -> _Rows:
    for number, name, figures, rest in rows:
        spare = max(0, len(figures) - width)
        yield number, [" ".join([*name, *figures[:spare]]), *figures[spare:], *rest]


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


def _headings(line: TextLine, rows: list[_CopiedRow], width: int) -> _CopiedRow | None:
    """Read a line as the table's headings, if it has a heading with a unit for each figure."""
    headings = _AFTER_UNIT_IN_BRACKETS.split(line.text)
    rest = [] if headings[-1].endswith((")", "]")) else [headings.pop()]
    if len(headings) != width or any(each.startswith(("(", "[")) for each in headings):
        return None
    name = []
    if any(row.name for row in rows):
        first_word, _, headings[0] = headings[0].partition(" ")
        name.append(first_word)
    return _CopiedRow(line.number, name, headings, rest)
