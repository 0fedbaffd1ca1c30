"""Write XLSX. A figure is stored unrounded or as a formula over input cells, and text is never taken for a formula."""

from __future__ import annotations

import datetime
import io
import math
import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import xlsxwriter
from PIL import Image

from rfexposure.exhibit.document import Block, Cell, Exhibit, Prose, Row, Table, Text, plain, text
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.formats.cell_formulas import quoted
from rfexposure.exhibit.formats.live_sheets import ANY_CHANGE, FIRST_COLUMN, FIRST_ROW, GRIDS, FigureSheet, heading_of
from rfexposure.exhibit.formats.rule_formulas import LiveFormulas
from rfexposure.exhibit.formats.typesetting import svg_to_png
from rfexposure.exhibit.stationery import Stationery
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math
from rfexposure.rulebook.ruleset import Grid
from rfexposure.units.display import clean

_INK, _SHADE = "#1B3556", "#E9EDF3"
_STYLES: dict[str, dict[str, str | int]] = {
    "title": {"bold": True, "font_size": 18, "font_color": _INK},
    "section": {"bold": True, "font_size": 13, "font_color": _INK},
    "heading": {"bold": True, "font_color": _INK},
    "caption": {"bold": True},
    "verdict": {"bold": True, "bg_color": _SHADE},
    "alert": {"bold": True, "font_color": "#9B1C1C"},
    "small": {"font_color": "#505050"},
    "column": {"bold": True, "font_color": "#FFFFFF", "bg_color": _INK},
    "marked": {"bold": True, "bg_color": _SHADE},
    "input": {"bg_color": "#FFF6D5"},
}
_PAPER_CODES = {"letter": 1, "a4": 9}
_LEAST_COLUMNS, _COLUMN_WIDTH = 8, 16
# Excel cuts a cell at 32,767 characters, counting some twice, and a row at 409 points.
_MOST_CHARACTERS, _MOST_LINES = 16_000, 27
_LINE_POINTS, _PIXELS_A_ROW = 15, 20
_PLOT_PIXELS, _PIXELS_A_MM = 800, 96 / 25.4
_ABOUT_INPUTS = (
    "Change a shaded cell, and the figures here and in the exhibit's tables follow. Each line is one mode at one "
    "frequency. This shows what a change would do; only rfx check gives a verdict."
)
_ABOUT_STEPS = (
    'The rules as formulas, in SI units, on the same lines as the inputs. "n/a" is a figure that does not apply.'
)
_CHANGED = "An input has been changed. The figures in the tables follow it, but the wording and the conclusion do not."
_NOT_LIVE = "An input has been changed. Nothing on this sheet follows it."


class _Placed(NamedTuple):
    """A placed cell has its plain text, and the number of columns that it spans."""

    cell: Cell
    shown: str
    span: int
    style: str
    align: str = "left"

    def with_text(self, words: str) -> _Placed:
        return self._replace(cell=Cell(()), shown=words)

    def pieces(self) -> list[_Placed]:
        """Divide a text that a cell cannot hold, or a row cannot show."""
        most = min(_MOST_CHARACTERS, _MOST_LINES * (self.span * _COLUMN_WIDTH - 1))
        if len(self.shown) <= most:
            return [self]
        pieces = textwrap.wrap(self.shown, most, expand_tabs=False, replace_whitespace=False, drop_whitespace=False)
        return [self.with_text(clean(piece)) for piece in pieces]


@lru_cache(maxsize=4096)
def _number_format(shown: str) -> str:
    """Make a number format with as many decimals as are printed, and any footnote marks."""
    match = re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?( [ *†]+)?", shown)
    if not match:
        return "General"
    decimals, exponent, marks = match.groups("")
    return "0" + re.sub(r"\d", "0", decimals) + (exponent and "E+00") + (marks and f'"{marks}"')


@lru_cache(maxsize=4096)
def _count_lines(shown: str, span: int) -> int:
    return sum(math.ceil(len(part) / (span * _COLUMN_WIDTH - 1)) for part in shown.split("\n"))


def _shown(cell: Cell, table: Table) -> str:
    """Return a cell's text. The runs of a displayed formula are set apart."""
    if table.kind == "formulas" and cell.runs and isinstance(cell.runs[0], Math):
        return clean(" ".join(maths.plain(run) if isinstance(run, Math) else run.text for run in cell.runs))
    return plain(cell.runs)


class _Book:
    """A book wraps XlsxWriter's workbook, `file`, with what its sheets share."""

    def __init__(self, stream: io.BytesIO, stationery: Stationery) -> None:
        self.file = xlsxwriter.Workbook(stream, {"in_memory": True})
        self.paper = _PAPER_CODES[stationery.paper or "a4"]
        self.formulas = LiveFormulas()
        # The sheet, row and words of each warning to show once an input is changed.
        self.warnings: list[tuple[_Sheet, int, str]] = []
        self._looks: dict[tuple[str, str, str, bool], object] = {}

    def look(self, style: str, align: str = "right", number: str = "General", ruled: bool = True) -> object:
        """Return the format of a cell. With no `number` format it is for text."""
        key = (style, align, number, ruled)
        if key not in self._looks:
            rule = {"indent": int(align == "left"), "bottom": 1, "bottom_color": "#AFAFAF"} if ruled else {}
            # The prefix keeps a leading = as text even after someone edits the cell.
            kind = {"num_format": number} if number else {"quote_prefix": True, "text_wrap": True}
            look = {"align": align, "valign": "top", **kind, **rule, **_STYLES.get(style, {})}
            self._looks[key] = self.file.add_format(look)
        return self._looks[key]


class _Sheet:
    """A sheet is written from the top down. Every column is as wide as the next, since tables share them."""

    def __init__(self, book: _Book, name: str, width: int) -> None:
        self.book = book
        self.width = width
        self.row = 0
        self.cells = book.file.add_worksheet(name)
        self.cells.set_column(0, width - 1, _COLUMN_WIDTH)
        self.cells.hide_gridlines(2)
        self.cells.set_paper(book.paper)
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)

    def _write_text(self, row: int, column: int, words: str, look: object) -> None:
        if words.startswith("<r>") and words.endswith("</r>"):  # which write_string would pass on as XML
            self.cells.write_rich_string(row, column, words[0], words[1], words[2:], look)
        elif words:
            self.cells.write_string(row, column, words, look)
        else:
            self.cells.write_blank(row, column, None, look)

    def _write_figure(self, row: int, column: int, value: float | str, formula: str | None, look: object) -> None:
        if formula:
            self.cells.write_formula(row, column, formula, look, value)
        else:
            self.cells.write_number(row, column, value, look)

    def _put_text(self, row: int, column: int, words: str, style: str = "plain", wraps: bool = True) -> None:
        look = self.book.look(style, "left", "" if wraps else "@", wraps)
        self._write_text(row, column, clean(words)[:_MOST_CHARACTERS], look)

    def _write_line(self, cells: Sequence[_Placed], ruled: bool) -> None:
        column, lines = 0, 1
        for cell, shown, span, style, align in cells:
            formula = self.book.formulas.of(cell)
            is_text = cell.number is None and formula is None
            look = self.book.look(style, align, "" if is_text else _number_format(shown), ruled)
            if span > 1:
                self.cells.merge_range(self.row, column, self.row, column + span - 1, "", look)
            if is_text:
                self._write_text(self.row, column, shown, look)
            else:
                self._write_figure(self.row, column, shown if cell.number is None else cell.number, formula, look)
            lines = max(lines, _count_lines(shown, span))
            column += span
        size = float(_STYLES.get(cells[0].style, {}).get("font_size", 0))
        if lines > 1 or size:  # a merged cell does not grow by itself
            self.cells.set_row(self.row, lines * (1.6 * size or _LINE_POINTS))
        self.row += 1

    def _write_row(self, cells: Sequence[_Placed], ruled: bool = True) -> None:
        """Write one row of a table. A text that is too long for it runs on in the rows below."""
        for pieces in zip_longest(*map(_Placed.pieces, cells)):
            self._write_line([piece or whole.with_text("") for piece, whole in zip(pieces, cells, strict=True)], ruled)

    def line(self, runs: Text, style: str) -> None:
        if runs:
            self._write_row([_Placed(Cell(runs), plain(runs), self.width, style)], ruled=False)

    def table(self, table: Table) -> None:
        spans = [1] * len(table.columns)
        shares = widths.fit(table).shares
        for _ in range(self.width - len(spans)):  # spare columns go to the most crowded
            spans[max(range(len(spans)), key=lambda at: shares[at] / spans[at])] += 1

        def write(row: Row, style: str) -> None:
            placed = []
            for cell, span, column in zip(row, widths.of_cells(row, spans), table.columns, strict=False):
                own = "marked" if cell.marked else style
                placed.append(_Placed(cell, _shown(cell, table), span, own, column.align))
            self._write_row(placed)

        self.line(table.caption, "caption")
        if table.is_headed:
            write([Cell(column.heading) for column in table.columns], "column")
        for row in table.rows:
            write(row, "plain")
        self.line(table.footnote, "small")
        self.row += 1

    def leave_room_to_warn(self, words: str) -> None:
        self.book.warnings.append((self, self.row, words))
        self.row += 1

    def picture(self, png: bytes, description: str, pixels: float) -> None:
        width, height = Image.open(io.BytesIO(png)).size
        scale = pixels / width
        options = {"image_data": io.BytesIO(png), "x_scale": scale, "y_scale": scale, "description": description}
        self.cells.insert_image(self.row, 0, "picture.png", options)
        self.row += math.ceil(height * scale / _PIXELS_A_ROW)

    def block(self, block: Block) -> None:
        if isinstance(block, Table):
            self.table(block)
        elif isinstance(block, Prose):
            self.line(block.runs, block.style)
        else:
            self.picture(svg_to_png(block.svg), plain(block.caption), _PLOT_PIXELS)
            self.line(block.caption, "small")

    def figures(self, figures: FigureSheet, about: str) -> None:
        """Write the inputs or the steps, under a sentence that runs on over its empty neighbours."""
        self._put_text(0, 0, about, "small", wraps=False)
        self.row = 1
        headings = ["Radio", "Mode", *figures.headings]
        self._write_line([_Placed(Cell(()), clean(each[:300]), 1, "column") for each in headings], ruled=True)
        for row, names in self.book.formulas.sheets.names.items():
            for column, name in enumerate(names):
                self._put_text(row, column, name)
        for (row, column), (formula, value) in figures.content.items():
            self._write_figure(row, column, value, formula, self.book.look("plain" if formula else "input"))
        self.cells.freeze_panes(FIRST_ROW, FIRST_COLUMN)

    def grid(self, grid: Grid, top: int) -> None:
        """Write a grid with its last row and column repeated, so that interpolation always has a next cell."""
        model = grid.model
        self._put_text(top - 2, 0, heading_of(grid.label, grid.unit), wraps=False)
        for column, heading in enumerate(model.columns.at, 1):
            self._put_text(top - 1, column, f"{heading:g}", "column")
        for row, numbers in enumerate([*model.cells, model.cells[-1]]):
            self._put_text(top + row, 0, f"{model.rows.at[row]:g}" if row < len(model.cells) else "", "column")
            self.cells.write_row(top + row, 1, [*numbers, numbers[-1]], self.book.look("plain"))


def _write_parts(book: _Book, document: Exhibit, stationery: Stationery) -> None:
    """Write the sections on their sheets. The first has the titles and all that is live, and the others the annexes."""
    counts: dict[str, int] = {}
    for section in document.sections:
        own = (len(block.columns) for block in section.blocks if isinstance(block, Table))
        counts[section.sheet] = max([counts.get(section.sheet, _LEAST_COLUMNS), *own])
    sheets = {name: _Sheet(book, name, count) for name, count in counts.items()}
    first, *others = sheets.values()
    for sheet in others:
        sheet.leave_room_to_warn(_NOT_LIVE)
    starts = []
    for part in document.parts:
        starts.append(first.row)
        if logo := stationery.read_logo():
            first.picture(logo.png, "Logo", logo.width_mm * _PIXELS_A_MM)
        first.line(text(stationery.lab), "heading")
        first.line(text(stationery.address), "small")
        first.line(text(document.title), "title")
        first.line(text(document.subject), "heading")
        first.line(text(part.heading), "small")
        first.leave_room_to_warn(_CHANGED)
        for section in part.sections:
            sheets[section.sheet].line(text(f"{section.number} {section.title}".strip()), "section")
            for block in section.blocks:
                sheets[section.sheet].block(block)
    first.cells.set_h_pagebreaks(starts[1:])


def _write_live_sheets(book: _Book) -> None:
    live = book.formulas.sheets
    book.file.define_name(ANY_CHANGE, live.finish())
    for figures in (live.inputs, *live.steps.values()):
        sheet = _Sheet(book, figures.name, FIRST_COLUMN + len(figures.headings))
        sheet.figures(figures, _ABOUT_INPUTS if figures is live.inputs else _ABOUT_STEPS)
    if live.grids:
        sheet = _Sheet(book, GRIDS, 2 + max(len(grid.model.columns.at) for grid in live.grids))
        for grid, top in live.grids.items():
            sheet.grid(grid, top)
    look = book.look("alert", "left", ruled=False)
    for sheet, row, words in book.warnings:
        sheet.cells.write_formula(row, 0, f'=IF({ANY_CHANGE},{quoted(words)},"")', look, "")


def render(document: Exhibit, stationery: Stationery) -> bytes:
    stream = io.BytesIO()
    book = _Book(stream, stationery)
    created = datetime.datetime.fromisoformat(document.date)
    book.file.set_properties({"title": document.title, "author": stationery.lab, "created": created})
    _write_parts(book, document, stationery)
    if book.formulas.sheets.inputs.content:
        _write_live_sheets(book)
    data = document.data()
    sheet = _Sheet(book, "Data", len(data.columns))
    sheet.table(data)
    sheet.cells.freeze_panes(1, 0)
    sheet.cells.autofilter(0, 0, sheet.row - 2, sheet.width - 1)
    book.file.close()
    return stream.getvalue()
