"""Write cells and tables to a workbook. A figure is stored unrounded, and text is never taken for a formula."""

from __future__ import annotations

import datetime
import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import xlsxwriter
from PIL import Image

from rfexposure.exhibit.document import Cell, Row, Table, Text, plain, text
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.stationery import Stationery
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math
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
    "band": {"bold": True, "bg_color": "#F5F5F5"},
    "total": {"bold": True},
    "marked": {"bold": True, "bg_color": _SHADE},
    "input": {"bg_color": "#FFF6D5"},
}
_PAPER_CODES = {"letter": 1, "a4": 9}
_COLUMN_WIDTH = 16
# Excel cuts a cell at 32,767 characters, counting some twice, and a row at 409 points.
_MOST_CHARACTERS, _MOST_LINES = 16_000, 27
_LINE_POINTS, _PIXELS_A_ROW = 15, 20

# The formula of a cell, if it is to have one.
FormulaOf = Callable[[Cell], str | None]


class _Placed(NamedTuple):
    """This holds a cell with its plain text and the number of columns that it spans."""

    cell: Cell
    shown: str
    span: int
    style: str
    align: str


def _place(cell: Cell, span: int, style: str, align: str = "left") -> _Placed:
    return _Placed(cell, plain(cell.runs), span, style, align)


@lru_cache(maxsize=4096)
def _number_format(shown: str) -> str:
    """Make a number format with as many decimals as are printed, and any footnote marks."""
    match = re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?( [ *†]+)?", shown)
    if not match:
        return "General"
    decimals, exponent, marks = match.groups("")
    return "0" + re.sub(r"\d", "0", decimals) + (exponent and "E+00") + (marks and f'"{marks}"')


def _pieces(placed: _Placed) -> list[_Placed]:
    most = min(_MOST_CHARACTERS, _MOST_LINES * (placed.span * _COLUMN_WIDTH - 1))
    if len(placed.shown) <= most:
        return [placed]
    pieces = textwrap.wrap(placed.shown, most, expand_tabs=False, replace_whitespace=False, drop_whitespace=False)
    return [_with_text(placed, piece) for piece in pieces]


def _with_text(placed: _Placed, words: str) -> _Placed:
    return _place(Cell(text(words)), placed.span, placed.style, placed.align)


def _spaced(cell: Cell) -> Cell:
    if cell.runs and isinstance(cell.runs[0], Math):
        return Cell(text(" ".join(maths.plain(run) if isinstance(run, Math) else run.text for run in cell.runs)))
    return cell


class Book:
    def __init__(self, title: str, date: str, stationery: Stationery) -> None:
        self._stream = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        created = datetime.datetime.fromisoformat(date)
        self._book.set_properties({"title": title, "author": stationery.lab, "created": created})
        self._paper = _PAPER_CODES[stationery.paper or "a4"]
        self._looks: dict[tuple[str, str, str, bool], object] = {}

    def sheet(self, name: str, width: int, formula_of: FormulaOf = lambda cell: None) -> Worksheet:
        sheet = self._book.add_worksheet(name)
        sheet.set_column(0, width - 1, _COLUMN_WIDTH)
        sheet.hide_gridlines(2)
        sheet.set_paper(self._paper)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return Worksheet(self, sheet, width, formula_of)

    def look(self, style: str, align: str, number: str, ruled: bool) -> object:
        """Return the format of a cell. With no `number` format it is for text."""
        key = (style, align, number, ruled)
        if key not in self._looks:
            rule = {"indent": int(align == "left"), "bottom": 1, "bottom_color": "#AFAFAF"} if ruled else {}
            # The prefix keeps a leading = as text even after someone edits the cell.
            kind = {"num_format": number} if number else {"quote_prefix": True, "text_wrap": True}
            self._looks[key] = self._book.add_format(
                {"align": align, "valign": "top", **kind, **rule, **_STYLES.get(style, {})}
            )
        return self._looks[key]

    def define(self, name: str, formula: str) -> None:
        self._book.define_name(name, formula)

    def finish(self) -> bytes:
        self._book.close()
        return self._stream.getvalue()


class Worksheet:
    """A sheet is written from the top down. Every column is as wide as the next, since tables share them."""

    def __init__(self, book: Book, sheet: Any, width: int, formula_of: FormulaOf) -> None:
        self._book = book
        self._sheet = sheet
        self._width = width
        self._formula_of = formula_of
        self.row = 0

    def _write_text(self, row: int, column: int, words: str, look: object) -> None:
        if words.startswith("<r>") and words.endswith("</r>"):  # which write_string would pass on as XML
            self._sheet.write_rich_string(row, column, words[0], words[1], words[2:], look)
        elif words:
            self._sheet.write_string(row, column, words, look)
        else:
            self._sheet.write_blank(row, column, None, look)

    def put_text(self, row: int, column: int, words: str, style: str = "plain", wraps: bool = True) -> None:
        look = self._book.look(style, "left", "" if wraps else "@", wraps)
        self._write_text(row, column, clean(words)[:_MOST_CHARACTERS], look)

    def put_figure(self, row: int, column: int, value: float | str, formula: str | None, style: str = "input") -> None:
        """Write a figure or its formula. `style` is for a figure with no formula."""
        if formula:
            self._sheet.write_formula(row, column, formula, self._book.look("plain", "right", "General", True), value)
        else:
            self._sheet.write_number(row, column, value, self._book.look(style, "right", "General", True))

    def put_warning(self, row: int, formula: str) -> None:
        self._sheet.write_formula(row, 0, formula, self._book.look("alert", "left", "General", False), "")

    def _write(self, column: int, placed: _Placed, ruled: bool) -> None:
        cell, shown = placed.cell, placed.shown
        formula = self._formula_of(cell)
        is_text = cell.number is None and formula is None
        look = self._book.look(placed.style, placed.align, "" if is_text else _number_format(shown), ruled)
        if placed.span > 1:
            self._sheet.merge_range(self.row, column, self.row, column + placed.span - 1, "", look)
        if formula:
            self._sheet.write_formula(self.row, column, formula, look, shown if cell.number is None else cell.number)
        elif is_text:
            self._write_text(self.row, column, shown, look)
        else:
            self._sheet.write_number(self.row, column, cell.number, look)

    def _row(self, cells: Sequence[_Placed], ruled: bool) -> None:
        column, lines = 0, 1
        for placed in cells:
            self._write(column, placed, ruled)
            room = placed.span * _COLUMN_WIDTH - 1
            lines = max(lines, sum(math.ceil(len(part) / room) for part in placed.shown.split("\n")))
            column += placed.span
        size = float(_STYLES.get(cells[0].style, {}).get("font_size", 0))
        if lines > 1 or size:  # a merged cell does not grow by itself
            self._sheet.set_row(self.row, lines * (1.6 * size or _LINE_POINTS))
        self.row += 1

    def _rows(self, cells: Sequence[_Placed], ruled: bool = True) -> None:
        """Write one row of a table. Text that a cell cannot hold, or a row cannot show, runs on in the rows below."""
        for row in zip_longest(*map(_pieces, cells)):
            self._row([piece or _with_text(placed, "") for piece, placed in zip(row, cells, strict=True)], ruled)

    def line(self, runs: Text, style: str) -> None:
        if runs:
            self._rows([_place(Cell(runs), self._width, style)], ruled=False)

    def note(self, words: str) -> None:
        """Write one line that runs on over its empty neighbours."""
        self.put_text(self.row, 0, words, "small", wraps=False)
        self.row += 1

    def headings(self, words: Sequence[str]) -> None:
        self._row([_place(Cell(text(each[:300])), 1, "column") for each in words], ruled=True)

    def table(self, table: Table) -> None:
        self.line(table.caption, "caption")
        spans = [1] * len(table.columns)
        shares = widths.fit(table).shares
        for _ in range(self._width - len(spans)):  # spare columns go to the most crowded
            spans[max(range(len(spans)), key=lambda at: shares[at] / spans[at])] += 1
        if table.is_headed:
            headings = zip(table.columns, spans, strict=True)
            self._rows([_place(Cell(each.heading), span, "column", each.align) for each, span in headings])
        for row in table.rows:
            self._table_row(table, row, spans)
        self.line(table.footnote, "small")
        self.row += 1

    def _table_row(self, table: Table, row: Row, spans: list[int]) -> None:
        placed = []
        for cell, span, column in zip(row.cells, row.widths(spans), table.columns, strict=False):
            shown = _spaced(cell) if table.kind == "formulas" else cell
            placed.append(_place(shown, span, "marked" if cell.marked else row.kind, row.align(column)))
        self._rows(placed)

    def picture(self, png: bytes, description: str, pixels: float) -> None:
        width, height = Image.open(io.BytesIO(png)).size
        scale = pixels / width
        options = {"image_data": io.BytesIO(png), "x_scale": scale, "y_scale": scale, "description": description}
        self._sheet.insert_image(self.row, 0, "picture.png", options)
        self.row += math.ceil(height * scale / _PIXELS_A_ROW)

    def freeze(self, rows: int, columns: int) -> None:
        self._sheet.freeze_panes(rows, columns)

    def filter_rows(self) -> None:
        self._sheet.autofilter(0, 0, self.row - 2, self._width - 1)

    def break_pages_before(self, rows: list[int]) -> None:
        self._sheet.set_h_pagebreaks(rows)
