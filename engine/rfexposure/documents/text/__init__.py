"""Read plain text: separated values, Markdown, and exhibits saved as text."""

from __future__ import annotations

import re
from collections.abc import Callable

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import Document
from rfexposure.documents.sheets import Wanted
from rfexposure.documents.text.markdown import is_table_rule, read_markdown, without_markup
from rfexposure.documents.text.separated import find_separator, read_separated
from rfexposure.documents.text.spaced import read_spaced

# Excel's way of stating the separator, on a first line of its own.
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?(?=\n)')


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
