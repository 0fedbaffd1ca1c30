"""Read the XML spreadsheets of Excel 2003, which many lab systems export with the ending .xls."""

from __future__ import annotations

from rfexposure import caps
from rfexposure.documents.calculator import FormulaCalculator, Position, SavedFormula, SheetValues
from rfexposure.documents.document import CellRange, Document
from rfexposure.documents.number_formats import DATE
from rfexposure.documents.office_xml import Element, read_xml
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText, font_look
from rfexposure.documents.workbook import CellStyle, Workbook, WorkbookTab

_NAMED_FORMATS = {"Fixed": "0.00", "Standard": "0.00", "Percent": "0.00%", "Scientific": "0.00E+00"}
_NAMED_FORMATS |= dict.fromkeys(("General Number", "Currency", "Euro Currency", "Yes/No", "True/False", "On/Off"), "")
_INLINE: dict[str, Look] = {"S": {"struck": True}, "Sup": {"raised": True}}


def read_spreadsheet_xml(text: str, document: Document) -> None:
    book = _XmlBook(document)
    for each in read_xml(text).find("Style", "Worksheet"):
        if each.tag == "Style":
            book.read_style(each)
        else:
            book.read_sheet(each)
    book.calculate()
    book.finish()


class _XmlBook(Workbook):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.styles = TextStyles()
        self.codes: dict[str, str] = {}
        self.sheets: dict[str, SheetValues] = {}
        # A formula waits until the sheets that it may refer to have been read.
        self.waiting: list[tuple[WorkbookTab, Position, SavedFormula, str]] = []

    def calculate(self) -> None:
        # Excel calculates every such file on opening it, so programs that write one need not.
        calculator = FormulaCalculator(self.sheets.__getitem__, distrusts=True, is_r1c1=True)
        for tab, at, formula, style in self.waiting:
            tab.put(at, calculator.result(formula, tab.sheet.name, at), self._style(style))
        for tab in {tab for tab, *_ in self.waiting}:
            tab.sort_cells()

    def read_style(self, style: Element) -> None:
        look: Look = {}
        for each in style.descendants():
            if each.tag == "NumberFormat":
                self.codes[style.get("ID")] = _NAMED_FORMATS.get(each.get("Format"), each.get("Format"))
            elif each.tag == "Font":
                look = font_look(each.get("FontName"))
                look["struck"] = each.get("StrikeThrough") == "1"
                look["raised"] = each.get("VerticalAlign") == "Superscript"
        self.styles.define(style.get("ID"), style.get("Parent"), look)

    def _style(self, name: str) -> CellStyle:
        code = next((self.codes[each] for each in self.styles.lineage(name) if each in self.codes), "")
        return CellStyle(code, self.styles.look(name))

    def read_sheet(self, sheet: Element) -> None:
        """Read a sheet. One that is not wanted is read only for the formulas of others."""
        tab = self.add_tab(sheet.get("Name"))
        values = self.sheets.setdefault(sheet.get("Name").casefold(), {})
        number = last_column = 0
        column_styles: dict[int, str] = {}
        for each in sheet.descendants():
            if each.tag == "Column":
                first = _index(each, last_column)
                last_column = first + _extent(each, "Span")
                spanned = range(first - 1, min(last_column, caps.TABLE_COLUMNS))
                self.budget.spend(len(spanned))
                column_styles.update(dict.fromkeys(spanned, each.get("StyleID")))
            elif each.tag == "Row":
                number = _index(each, number)
                self._read_row(each, number, column_styles, tab, values)
                number += _extent(each, "Span")
            elif each.tag in ("Header", "Footer") and tab:
                tab.margin(each.tag.lower(), each.get("Data"))

    def _read_row(
        self, row: Element, number: int, column_styles: dict[int, str], tab: WorkbookTab | None, values: SheetValues
    ) -> None:
        last = 0
        for cell in row.children():
            if cell.tag == "Cell":
                column = _index(cell, last) - 1
                across, down = _extent(cell, "MergeAcross"), _extent(cell, "MergeDown")
                last = column + 1 + across
                style = cell.get("StyleID") or row.get("StyleID") or column_styles.get(column, "")
                self._read_cell(cell, (number, column), style, tab, values)
                if tab and (across or down):
                    tab.merged.append(CellRange(number, column, number + down, column + across))

    def _read_cell(self, cell: Element, at: Position, style: str, tab: WorkbookTab | None, values: SheetValues) -> None:
        self.budget.spend(2)
        kind = ""
        passage = VisibleText()
        for each in cell.children():
            if each.tag == "Data":
                kind = each.get("Type")
                _read_text(each, passage, self.styles.look(style) if kind == "String" else {})
            elif each.tag == "Comment" and tab:
                tab.comment(at, _read_text(each, VisibleText(), {}))
        value = _value(kind, passage.text.strip(), cell.get("Formula"))
        if value != "":
            values[at] = value
        if not tab:
            return
        if isinstance(value, SavedFormula):
            self.waiting.append((tab, at, value, style))
        elif isinstance(value, float):
            tab.put(at, value, self._style(style))
        elif kind == "DateTime":
            tab.put_written(at, DATE, self.styles.look(style))
        elif kind == "Boolean":
            tab.put(at, passage.text == "1", self._style(style))
        else:
            tab.put_passage(at, passage)


def _read_text(element: Element, passage: VisibleText, look: Look) -> VisibleText:
    for each in element.content():
        if isinstance(each, str):
            passage.write(each, look)
        else:
            font = font_look(face) if (face := each.get("Face")) else {}
            _read_text(each, passage, look | _INLINE.get(each.tag, {}) | font)
    return passage


def _index(element: Element, last: int) -> int:
    """Return the index, from 1, of a row, a column or a cell. One that states none follows the `last`."""
    index = int(element.get("Index") or last + 1)
    if index <= last:
        raise ValueError("a row or a cell stands over an earlier one")
    return index


def _extent(element: Element, name: str) -> int:
    return max(0, int(element.get(name, "0")))


def _value(kind: str, text: str, formula: str) -> float | str | SavedFormula | None:
    """Return what formulas see in a cell."""
    if formula and kind in ("", "Number"):
        return SavedFormula(formula, float(text) if text else None)
    if kind == "Number" and text:
        return float(text)
    return text if kind in ("", "Number", "String") else None
