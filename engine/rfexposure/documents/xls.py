"""Read the workbooks of Excel 97 to 2003 (XLS)."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator

import xlrd

from rfexposure.documents.document import CellRange, Document
from rfexposure.documents.number_formats import DATE, NOT_CALCULATED
from rfexposure.documents.visible_text import Look, VisibleText, font_look
from rfexposure.documents.workbook import CellStyle, Workbook, WorkbookTab

_SUPERSCRIPT = 1
# The kinds of record.
_FORMULA = 0x06
_END = 0x0A
_OBJECT = 0x5D
_TEXT = 0x1B6
_BEGIN = 0x809
_MARGINS = {0x14: "header", 0x15: "footer"}
_COMMENT_OBJECT = b"\x19\x00"
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"
_EMPTY_STRINGS = (b"\x17\0\0", b"\x17\0\x01")


def read_xls(content: bytes, document: Document) -> None:
    """Add a workbook's sheets to the document."""
    # Ragged rows keep one far-away cell from costing a whole rectangle of empty ones.
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    reader = _XlsBook(book, document)
    for index, name in enumerate(book.sheet_names()):
        if tab := reader.add_tab(name):
            reader.fill(tab, book.sheet_by_index(index))
            if book.biff_version >= 80:
                reader.read_records(tab, book._sh_abs_posn[index])
                tab.sort_cells()
            book.unload_sheet(index)
    reader.finish()


class _XlsBook(Workbook):
    def __init__(self, book: xlrd.Book, document: Document) -> None:
        super().__init__(document)
        self.book = book
        self.looks: dict[int, Look] = {
            index: font_look(font.name) | {"struck": bool(font.struck_out), "raised": font.escapement == _SUPERSCRIPT}
            for index, font in enumerate(book.font_list)
        }

    def fill(self, tab: WorkbookTab, source: xlrd.sheet.Sheet) -> None:
        for row in range(source.nrows):
            for column, kind in enumerate(source.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    self._put(tab, source, row, column)
        tab.merged += [CellRange(top + 1, left, bottom, right - 1) for top, bottom, left, right in source.merged_cells]
        for (row, column), note in source.cell_note_map.items():
            tab.comment((row + 1, column), self._visible_text(note.text, note.rich_text_runlist, {}))

    def _put(self, tab: WorkbookTab, source: xlrd.sheet.Sheet, row: int, column: int) -> None:
        at = row + 1, column
        cell = source.cell(row, column)
        style = self.book.xf_list[cell.xf_index]
        look = self.looks.get(style.font_index, {})
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                number_format = self.book.format_map.get(style.format_key)
                tab.put(at, cell.value, CellStyle((number_format and number_format.format_str) or "", look))
            case xlrd.XL_CELL_DATE:
                tab.put_written(at, DATE, look)
            case xlrd.XL_CELL_BOOLEAN:
                tab.put(at, bool(cell.value), CellStyle("", look))
            case xlrd.XL_CELL_ERROR:
                tab.put_written(at, xlrd.error_text_from_code[cell.value], look)
            case _:
                runs = source.rich_text_runlist_map.get((row, column), [])
                self.budget.spend(len(runs))
                tab.put_passage(at, self._visible_text(str(cell.value), runs, look))

    def _visible_text(self, text: str, runs: list[tuple[int, int]], look: Look) -> VisibleText:
        """Apply fonts to a text. Each of the `runs` gives the place where a font starts, and that font."""
        visible = VisibleText()
        at = 0
        for start, font in sorted(runs):
            visible.write(text[at:start], look)
            at = start
            look = self.looks.get(font, {})
        visible.write(text[at:], look)
        return visible

    def read_records(self, tab: WorkbookTab, start: int) -> None:
        """Read what xlrd does not keep: headers, footers, text boxes, and that a formula has no result."""
        records = _records(self.book.mem, start)
        is_comment = False
        for kind, body in records:
            if kind in _MARGINS and body:
                tab.margin(_MARGINS[kind], _characters(body[2:]))
            elif kind == _OBJECT:
                is_comment = body[4:6] == _COMMENT_OBJECT
            elif kind == _TEXT and not is_comment:
                tab.aside("text box", self._text_box(body, records))
            elif kind == _FORMULA and _lacks_result(body):
                row, column = struct.unpack_from("<HH", body)
                tab.sheet.put(row + 1, column, NOT_CALCULATED)

    def _text_box(self, head: bytes, records: Iterator[tuple[int, bytes]]) -> VisibleText:
        length, runs_length = struct.unpack_from("<HH", head, 10)
        text, runs = "", b""
        while len(text.encode("utf-16-le")) < 2 * length:
            text += _characters(next(records)[1])
        while length and len(runs) < runs_length:
            runs += next(records)[1]
        return self._visible_text(text, list(struct.iter_unpack("<HH4x", runs)), {})


def _lacks_result(formula: bytes) -> bool:
    """Tell whether a formula was never calculated. An empty result is real only if the formula has "" in it."""
    result, code = formula[6:14], formula[22:]
    return result == _EMPTY_RESULT and not any(empty in code for empty in _EMPTY_STRINGS)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of one sheet, without those of the charts in it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        at += 4 + length
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at - length : at]


def _characters(body: bytes) -> str:
    """Decode a string, whose first byte says how wide its characters are."""
    return body[1:].decode("utf-16-le" if body[0] & 1 else "latin-1", "replace")
