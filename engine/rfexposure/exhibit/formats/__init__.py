"""Each format has a module here, whose `render(document, stationery)` returns the file's bytes."""

from __future__ import annotations

from typing import NamedTuple


class ExhibitFormat(NamedTuple):
    module: str
    media_type: str


# By the ending of the file's name.
FORMATS = {
    "pdf": ExhibitFormat("typesetting", "application/pdf"),
    "docx": ExhibitFormat("word", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    "html": ExhibitFormat("html", "text/html; charset=utf-8"),
    "xlsx": ExhibitFormat("workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "md": ExhibitFormat("markdown", "text/markdown; charset=utf-8"),
}
