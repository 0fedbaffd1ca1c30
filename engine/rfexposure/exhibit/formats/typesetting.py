"""Typeset with Typst: the PDF, and plots as pictures.

A document reaches the template as JSON, so none of its text can be taken for code. Typst's own fonts make a PDF the
same everywhere, and installed ones serve only for what those lack.
"""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import typst

from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.exhibit.document import Block, Cell, Exhibit, Plot, Section, Span, Table, Text, plain
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.stationery import MARGIN_MM, Stationery
from rfexposure.explaining.maths import Math
from rfexposure.units.display import first_few

_LAST_LATIN = "\u017f"
_MOST_NAMED = 10
_TEMPLATE = Path(__file__).parents[1] / "templates" / "exhibit.typ"


@cache
def _fonts(with_installed: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=with_installed)


def _typeset(source: bytes, files: dict[str, str], **options: Any) -> bytes:
    """Compile a document. Installed fonts would displace Typst's own, so they are offered only if `files` need them."""
    needs_installed = not _can_draw(_beyond_latin(files.values()), with_installed=False)
    return _compile(source, files, needs_installed, **options)


def _compile(source: bytes, files: dict[str, str], with_installed: bool, **options: Any) -> bytes:
    # The library's type hints lack this form.
    project: Any = {"main.typ": source, **{name: text.encode() for name, text in files.items()}}
    content = typst.compile(project, font_paths=_fonts(with_installed), **options)
    assert isinstance(content, bytes)
    return content


def svg_to_png(svg: str) -> bytes:
    source = b'#set page(width: auto, height: auto, margin: 0pt)\n#image("plot.svg")'
    return _typeset(source, {"plot.svg": svg}, format="png", ppi=200)


def _beyond_latin(texts: Iterable[str]) -> str:
    characters = {character for text in texts for character in set(text)}
    return "".join(sorted(character for character in characters if character > _LAST_LATIN))


@lru_cache(maxsize=256)
def _can_draw(characters: str, with_installed: bool) -> bool:
    """Ask Typst whether it can draw all the characters. It refuses a missing glyph in PDF/A."""
    try:
        _compile(b'#read("text")', {"text": characters}, with_installed, pdf_standards=["a-2b"], timestamp=0)
    except typst.TypstError:
        return False
    return True


def _undrawable(characters: str) -> str:
    if _can_draw(characters, with_installed=False) or _can_draw(characters, with_installed=True):
        return ""
    half = len(characters) // 2
    return _undrawable(characters[:half]) + _undrawable(characters[half:]) if half else characters


def font_warnings(texts: Iterable[str], place: Place) -> list[Diagnostic]:
    missing = _undrawable(_beyond_latin(texts))
    if not missing:
        return []
    names = [f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in missing]
    message = f"no installed font has {first_few(names, _MOST_NAMED)}, so a box may print instead"
    return [Diagnostic("missing-glyph", place, message, "install a font that has it, or respell the text", "warning")]


def _runs(runs: Text) -> list[object]:
    return [(run, "math") if isinstance(run, Math) else run for run in runs]


def _cell(cell: Cell, table: Table) -> object:
    """Encode a cell. In data, a short plain text is a bare string, which spares Typst most of its time and memory."""
    if table.kind == "data" and len(cell.runs) == 1 and isinstance(cell.runs[0], Span) and not cell.marked:
        words, style = cell.runs[0]
        if style == "plain" and len(words) <= widths.LONGEST_WORD and "/" not in words:
            return words
    return _runs(cell.runs), cell.marked


def _table(table: Table) -> dict[str, object]:
    return {
        "kind": table.kind,
        "headed": table.is_headed,
        **widths.fit(table)._asdict(),
        "tall": any(map(widths.is_tall, table.rows)),
        "together": widths.stays_together(table),
        "columns": [(_runs(column.heading), column.align) for column in table.columns],
        "rows": [[_cell(each, table) for each in row] for row in table.rows],
        "caption": _runs(table.caption),
        "footnote": _runs(table.footnote),
    }


def _block(block: Block) -> tuple[str, dict[str, object]]:
    if isinstance(block, Table):
        return "table", _table(block)
    if isinstance(block, Plot):
        return "plot", {"svg": block.svg, "caption": _runs(block.caption), "alt": plain(block.caption)}
    language = block.language[:2].lower()
    language = language if len(language) == 2 and language.isascii() and language.isalpha() else "en"
    look = {"style": block.style, "language": language, "sticky": block.stays_with_next}
    return "paragraph", {"runs": _runs(block.runs), **look}


def _section(section: Section) -> tuple[object, ...]:
    return f"{section.number}  {section.title}".strip(), section.starts_page, list(map(_block, section.blocks))


def render(document: Exhibit, stationery: Stationery) -> bytes:
    logo = stationery.read_logo()
    content = {
        **{name: getattr(document, name) for name in ("title", "subject", "reference", "status")},
        "date": [int(part) for part in document.date.split("-")],
        "lab": stationery.lab,
        "address": stationery.address,
        "logo": logo and (list(logo.png), logo.width_mm),
        "page": stationery.page_mm,
        "margin": MARGIN_MM,
        "longest_word": widths.LONGEST_WORD,
        "parts": [(part.heading, list(map(_section, part.sections))) for part in document.parts],
    }
    return _typeset(_TEMPLATE.read_bytes(), {"exhibit.json": json.dumps(content, ensure_ascii=False)})
