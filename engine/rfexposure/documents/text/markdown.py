"""Read Markdown: its tables, and its text without the markup."""

from __future__ import annotations

import html
import re
from typing import NamedTuple

from rfexposure.documents.document import Document
from rfexposure.documents.sheets import Sheet, Wanted
from rfexposure.documents.symbols import raised
from rfexposure.documents.text.spaced import add_paragraphs, add_table

_RULE = re.compile(r"[ \t|:+]*+[-=]{2}[-= \t|:+]*+|[ \t|:]*+-[- \t|:]*+")
_STRUCK_OUT = r"~~[^~]{1,100}~~|<(s|del)>[^<]{0,100}</\1>"
_EMPHASIS = r"\*\*|__|`|</?(?:b|i|em|strong|sub|u)>"
_UNSEEN = re.compile(f"{_STRUCK_OUT}|{_EMPHASIS}")
_SUPERSCRIPT = re.compile(r"<sup>([^<]{0,20})</sup>")
_BETWEEN_CELLS = re.compile(r"(?<!\\)\|")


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
