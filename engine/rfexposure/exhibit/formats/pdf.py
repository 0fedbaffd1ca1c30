"""Write PDF with Typst. The document reaches the template as JSON, so none of its text can be taken for code."""

from __future__ import annotations

import json
from pathlib import Path

from rfexposure.exhibit.document import Block, Cell, Exhibit, Plot, Section, Span, Table, Text, plain
from rfexposure.exhibit.fonts import compile_typst
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.stationery import MARGIN_MM, Stationery
from rfexposure.explaining.maths import Math

_TEMPLATE = Path(__file__).parents[1] / "templates" / "exhibit.typ"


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
    return compile_typst(_TEMPLATE.read_bytes(), {"exhibit.json": json.dumps(content, ensure_ascii=False)})
