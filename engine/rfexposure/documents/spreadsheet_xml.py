"""Read the XML spreadsheets of Excel 2003, which many lab systems export with the ending .xls."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rfexposure import caps
from rfexposure.documents.calculator import FormulaCalculator, SavedFormula, SheetValues
from rfexposure.documents.document import CellRange, Document, Wanted
from rfexposure.documents.number_formats import DATE
from rfexposure.documents.office_xml import XmlEvent, attribute, children, descendants, skip, xml_events
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText, font_look
from rfexposure.documents.workbook import WorkbookTab, WorkbookTabs

_NAMED_FORMATS = {"Fixed": "0.00", "Standard": "0.00", "Percent": "0.00%", "Scientific": "0.00E+00"}
_NAMED_FORMATS |= dict.fromkeys(("General Number", "Currency", "Euro Currency", "Yes/No", "True/False", "On/Off"), "")
_INLINE: dict[str, Look] = {"S": {"struck": True}, "Sup": {"raised": True}}


class _XmlCell(NamedTuple):
    tab: WorkbookTab
    number: int
    column: int
    style: str


def read_spreadsheet_xml(text: str, document: Document, wanted: Wanted) -> Document:
    tabs = WorkbookTabs(document, wanted)
    _XmlBook(xml_events(text), tabs).read()
    return tabs.finish()


class _XmlBook:
    def __init__(self, events: Iterator[XmlEvent], tabs: WorkbookTabs) -> None:
        self.events = events
        self.tabs = tabs
        self.budget = tabs.document.budget
        self.styles = TextStyles()
        self.codes: dict[str, str] = {}
        self.sheets: dict[str, SheetValues] = {}
        # A formula waits until the sheets that it may refer to have been read.
        self.waiting: list[_XmlCell] = []

    def read(self) -> None:
        for starts, tag, attributes, _ in self.events:
            if starts and tag == "Style":
                self._style(attributes)
            elif starts and tag == "Worksheet":
                self._sheet(attribute(attributes, "Name"))
        # Excel calculates every such file on opening it, so programs that write one need not.
        calculator = FormulaCalculator(self.sheets.__getitem__, distrusts=True, is_r1c1=True)
        for tab, number, column, style in self.waiting:
            result = calculator.result(tab.sheet.name, number, column)
            tab.put_result(number, column, result, self._code(style), self.styles.look(style))
        for tab in {each.tab for each in self.waiting}:
            tab.sort_cells()

    def _style(self, style: dict[str, str]) -> None:
        name = attribute(style, "ID")
        look: Look = {}
        for tag, attributes in descendants(self.events):
            if tag == "NumberFormat":
                code = attribute(attributes, "Format")
                self.codes[name] = _NAMED_FORMATS.get(code, code)
            elif tag == "Font":
                look = font_look(attribute(attributes, "FontName")) | {
                    "struck": attribute(attributes, "StrikeThrough") == "1",
                    "raised": attribute(attributes, "VerticalAlign") == "Superscript",
                }
        self.styles.define(name, attribute(style, "Parent"), look)

    def _code(self, style: str) -> str:
        return next((self.codes[name] for name in self.styles.lineage(style) if name in self.codes), "")

    def _sheet(self, name: str) -> None:
        tab = self.tabs.next(name)
        values = self.sheets.setdefault(name.casefold(), {})
        number = column = 0
        column_styles: dict[int, str] = {}
        for starts, tag, attributes, _ in self.events:
            if not starts:
                if tag == "Worksheet":
                    return
            elif tag == "Column":
                first = _index(attributes, column)
                column = first + _extent(attributes, "Span")
                spanned = range(first - 1, min(column, caps.TABLE_COLUMNS))
                self.budget.spend(len(spanned))
                column_styles.update(dict.fromkeys(spanned, attribute(attributes, "StyleID")))
            elif tag == "Row":
                number = _index(attributes, number)
                self._row(tab, values, number, attribute(attributes, "StyleID"), column_styles)
                number += _extent(attributes, "Span")
            elif tag in ("Header", "Footer") and tab:
                tab.margin(tag.lower(), attribute(attributes, "Data"))

    def _row(
        self, tab: WorkbookTab | None, values: SheetValues, number: int, row_style: str, styles: dict[int, str]
    ) -> None:
        last = 0
        for tag, attributes in children(self.events):
            if tag != "Cell":
                skip(self.events)
                continue
            self.budget.spend(2)
            column = _index(attributes, last) - 1
            across, down = _extent(attributes, "MergeAcross"), _extent(attributes, "MergeDown")
            last = column + 1 + across
            style = attribute(attributes, "StyleID") or row_style or styles.get(column, "")
            kind, passage = self._content(tab, number, column, style)
            value = _value(kind, passage, attribute(attributes, "Formula"))
            if value != "":
                values[number, column] = value
            if tab is None:
                continue  # the sheet is read only for the formulas of others
            if across or down:
                tab.merged.append(CellRange(number, column, number + down, column + across))
            self._put(_XmlCell(tab, number, column, style), kind, value, passage)

    def _put(self, cell: _XmlCell, kind: str, value: float | str | SavedFormula | None, passage: VisibleText) -> None:
        tab, number, column, style = cell
        if isinstance(value, SavedFormula):
            self.waiting.append(cell)
        elif isinstance(value, float):
            tab.put_number(number, column, value, self._code(style), self.styles.look(style))
        elif kind == "DateTime":
            tab.put_value(number, column, DATE, self.styles.look(style))
        elif kind == "Boolean":
            tab.put_truth(number, column, passage.text == "1", self.styles.look(style))
        else:
            tab.put(number, column, passage)

    def _content(self, tab: WorkbookTab | None, number: int, column: int, style: str) -> tuple[str, VisibleText]:
        kind = ""
        passage = VisibleText()
        for tag, attributes in children(self.events):
            if tag == "Data":
                kind = attribute(attributes, "Type")
                self._text(passage, self.styles.look(style) if kind == "String" else {})
            elif tag == "Comment" and tab:
                comment = VisibleText()
                self._text(comment, {})
                tab.comment(number, column, comment)
            else:
                skip(self.events)
        return kind, passage

    def _text(self, passage: VisibleText, look: Look) -> None:
        for starts, tag, attributes, text in self.events:
            passage.write(text, look)
            if not starts:
                return
            inner = look | _INLINE.get(tag, {})
            if face := attribute(attributes, "Face"):
                inner |= font_look(face)
            self._text(passage, inner)


def _index(attributes: dict[str, str], last: int) -> int:
    """Return the index, from 1, of a row, a column or a cell. One that states none follows the `last`."""
    index = int(attribute(attributes, "Index") or last + 1)
    if index <= last:
        raise ValueError("a row or a cell stands over an earlier one")
    return index


def _extent(attributes: dict[str, str], name: str) -> int:
    return max(0, int(attribute(attributes, name, "0")))


def _value(kind: str, passage: VisibleText, formula: str) -> float | str | SavedFormula | None:
    text = passage.text.strip()
    if formula and kind in ("", "Number"):
        return SavedFormula(formula, float(text) if text else None)
    if kind == "Number" and text:
        return float(text)
    return text if kind in ("", "Number", "String") else None
