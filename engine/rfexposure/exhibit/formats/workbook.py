"""Write XLSX. A filed exhibit's figures are formulas over its input cells, and the last sheet has them as numbers."""

from __future__ import annotations

from functools import partial

from rfexposure.exhibit.document import Block, Cell, Exhibit, Heading, Part, Prose, Table, plain, text
from rfexposure.exhibit.fonts import svg_to_png
from rfexposure.exhibit.formats.cell_formulas import NoFormula
from rfexposure.exhibit.formats.live_sheets import LiveSheets
from rfexposure.exhibit.formats.worksheet import Book, Worksheet
from rfexposure.exhibit.stationery import Stationery

_LEAST_COLUMNS = 8
_PLOT_PIXELS, _PIXELS_A_MM = 800, 96 / 25.4


def _formula_of(live: LiveSheets, cell: Cell) -> str | None:
    if cell.live is None:
        return None
    try:
        return live.formula(cell.live)
    except NoFormula:
        return live.until_changed(plain(cell.runs) if cell.number is None else cell.number)


def _block(sheet: Worksheet, block: Block) -> None:
    if isinstance(block, Table):
        sheet.table(block)
    elif isinstance(block, Heading):
        sheet.line(block.runs, "heading")
    elif isinstance(block, Prose):
        sheet.line(block.runs, block.style)
    else:
        sheet.picture(svg_to_png(block.svg), plain(block.caption), _PLOT_PIXELS)
        sheet.line(block.caption, "small")


def _title(sheet: Worksheet, document: Exhibit, part: Part, stationery: Stationery) -> None:
    if logo := stationery.read_logo():
        sheet.picture(logo.png, "Logo", logo.width_mm * _PIXELS_A_MM)
    sheet.line(text(stationery.lab), "heading")
    sheet.line(text(stationery.address), "small")
    sheet.line(text(document.title), "title")
    sheet.line(text(document.subject), "heading")
    sheet.line(text(part.heading), "small")


def _sheets(book: Book, document: Exhibit, live: LiveSheets) -> dict[str, Worksheet]:
    widths: dict[str, int] = {}
    for section in document.sections:
        counts = (len(block.columns) for block in section.blocks if isinstance(block, Table))
        widths[section.sheet] = max([widths.get(section.sheet, _LEAST_COLUMNS), *counts])
    return {name: book.sheet(name, width, partial(_formula_of, live)) for name, width in widths.items()}


def render(document: Exhibit, stationery: Stationery) -> bytes:
    book = Book(document.title, document.date, stationery)
    live = LiveSheets()
    sheets = _sheets(book, document, live)
    first = sheets[document.sections[0].sheet]
    starts, warning_rows = [], []
    for part in document.parts:
        starts.append(first.row)
        _title(first, document, part, stationery)
        warning_rows.append(first.row)
        first.row += 1
        for section in part.sections:
            sheets[section.sheet].line(text(f"{section.number} {section.title}".strip()), "section")
            for block in section.blocks:
                _block(sheets[section.sheet], block)
    first.break_pages_before(starts[1:])
    if warning := live.write(book):
        for row in warning_rows:
            first.put_warning(row, warning)
    data = document.data()
    sheet = book.sheet("Data", len(data.columns))
    sheet.table(data)
    sheet.freeze(1, 0)
    sheet.filter_rows()
    return book.finish()
