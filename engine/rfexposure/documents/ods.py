"""Read OpenDocument spreadsheets (ODS)."""

from __future__ import annotations

import re
from itertools import product

from rfexposure import caps
from rfexposure.documents.calculator import FormulaCalculator, SavedFormula, SheetValues
from rfexposure.documents.document import CellRange, Document
from rfexposure.documents.number_formats import DATE, NOT_CALCULATED, stored
from rfexposure.documents.odt import MARGINS, OpenStyles, count
from rfexposure.documents.office_xml import Element, OfficePackage
from rfexposure.documents.visible_text import Look, VisibleText
from rfexposure.documents.workbook import Workbook, WorkbookTab

_SHOWN = re.compile(
    r"(?P<before>\D*?)[-−]?"
    r"(?P<whole>\d+(?:[.,'’\s]\d{3}(?=[.,'’\s]\d))*(?:\s\d{3})?)"  # with any marks for thousands
    r"(?:[.,](?P<decimals>\d+))?(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<after>.*)"
)
_CELLS = ("table-cell", "covered-table-cell")
_SHAPES = ("frame", "custom-shape", "rect", "ellipse", "caption")
# What a field of a header holds is only a sample.
_FIELDS = ("sheet-name", "page-number", "page-count", "time", "file-name")
_NUMBERS = ("float", "percentage", "currency")
# [.A1], [$Sheet2.A1:.B3]
_REFERENCE = re.compile(r"\[\$?([^\[\]:]*?)\.([$A-Z0-9]+)(?::\.([$A-Z0-9]+))?\]")


def read_ods(package: OfficePackage, document: Document) -> None:
    book = _OdsBook(package, document)
    book.read(package.xml_if_any("styles.xml"))
    book.read(package.xml("content.xml"))
    book.finish()


class _OdsBook(Workbook):
    def __init__(self, package: OfficePackage, document: Document) -> None:
        super().__init__(document)
        self.package = package
        self.styles = OpenStyles()
        # By the name of a style: its number format or its page.
        self.links: dict[str, str] = {}
        self.formats: dict[str, _OdsFormat] = {}
        self.margins: dict[str, list[tuple[str, VisibleText]]] = {}
        # An office program states its name, and has calculated. A library that only writes such files has not.
        writer = "".join(each.text() for each in package.xml_if_any("meta.xml").find("generator")).strip()
        is_library = bool(writer) and not re.search("Office|Gnumeric|Calligra|Collabora", writer)
        self.calculator = FormulaCalculator(self._values, distrusts=is_library)

    def read(self, part: Element) -> None:
        for each in part.find("style", "number-style", "master-page", "table"):
            name = each.get("name")
            if each.tag == "style":
                self.links[name] = each.get("data-style-name") or each.get("master-page-name")
                self.styles.read_style(each)
            elif each.tag == "number-style":
                self.formats[name] = _OdsFormat(each, self.formats)
            elif each.tag == "master-page":
                shown = (margin for margin in each.find(*MARGINS) if margin.get("display") != "false")
                self.margins.setdefault(name, []).extend((MARGINS[one.tag], self.paragraphs(one)) for one in shown)
            elif tab := self.add_tab(name):
                _OdsSheet(self, tab).read(each)
                for kind, passage in self.margins.get(self.link(each.get("style-name")), []):
                    tab.aside(kind, passage)

    def link(self, style: str) -> str:
        return next(filter(None, map(self.links.get, self.styles.lineage(style))), "")

    def paragraphs(self, parent: Element) -> VisibleText:
        """Read all the text of a comment, a shape, a header or a footer."""
        passage = VisibleText()
        for each in parent.children():
            if each.tag in ("p", "h"):
                look = self.styles.look(each.get("style-name"))
                self.styles.read_paragraph(each, passage, look, lambda inner: inner.tag in _FIELDS)
            else:
                passage.append(self.paragraphs(each), "")
            passage.write("\n", {})
        return passage

    def _values(self, name: str) -> SheetValues:
        """Read a sheet once more, wanted or not, as formulas see it."""
        tables = self.package.xml("content.xml").find("table")
        table = next((each for each in tables if each.get("name").casefold() == name), None)
        if table is None:
            raise KeyError(name)
        values: SheetValues = {}
        rows, columns = range(1, 1), range(0)
        for each in table.descendants():
            if each.tag == "table-row":
                rows, columns = range(rows.stop, rows.stop + count(each, "rows-repeated")), range(0)
            elif each.tag in _CELLS:
                columns = range(columns.stop, columns.stop + count(each, "columns-repeated"))
                if each.get("value-type") or each.get("formula"):
                    self.budget.spend(len(rows) * len(columns))
                    values.update(dict.fromkeys(product(rows, columns), _value(each)))
        return values


class _OdsFormat:
    """A format holds what the text of a cell does not tell about its number format, over all its sections."""

    def __init__(self, style: Element, earlier: dict[str, _OdsFormat]) -> None:
        self.divisors: set[float] = set()
        self.has_colour = False
        for each in style.descendants():
            if each.tag == "number":
                self.divisors.add(float(each.get("display-factor", "1")))
            elif each.tag == "embedded-text":
                # A point that is written between the digits.
                self.divisors.add(10.0 ** min(15, int(each.get("position"))))
            elif each.tag == "text-properties":
                self.has_colour = True
            elif each.tag == "map" and (section := earlier.get(each.get("apply-style-name"))):
                self.divisors.update(sorted(section.divisors)[:4])
                self.has_colour |= section.has_colour

    def as_shown(self, number: float, size: float, text: str) -> float:
        """Give a number the scale and the sign that its cell shows. `size` is the figure in the cell's `text`."""
        number /= min(self.divisors or {1}, key=lambda divisor: abs(abs(number) / divisor - size))
        may_show_sign = self.has_colour or re.search("[-−–(▲△]", text)
        return abs(number) if size and not may_show_sign else number


class _OdsSheet:
    """A sheet is read cell by cell. `number` and `column` say how far that has got."""

    def __init__(self, book: _OdsBook, tab: WorkbookTab) -> None:
        self.book = book
        self.tab = tab
        self.number = 1
        self.column = 0
        self.column_styles: dict[int, str] = {}

    def read(self, table: Element) -> None:
        for each in table.find("table-row", "table-column", "annotation", *_SHAPES):
            style = each.get("default-cell-style-name")
            if each.tag == "table-column":
                first = len(self.column_styles)
                columns = range(first, min(first + count(each, "columns-repeated"), caps.TABLE_COLUMNS))
                self.column_styles.update(dict.fromkeys(columns, style))
            elif not self._apart(each):
                self._row(each, style)

    def _apart(self, element: Element) -> bool:
        if element.tag == "annotation":
            self.tab.comment((self.number, self.column), self.book.paragraphs(element))
        elif element.tag in _SHAPES:
            self.tab.aside("text box", self.book.paragraphs(element))
        return element.tag == "annotation" or element.tag in _SHAPES

    def _row(self, row: Element, style: str) -> None:
        height = count(row, "rows-repeated")
        self.column = 0
        for cell in row.children():
            if cell.tag in _CELLS:
                self._cell(cell, cell.get("style-name") or style or self.column_styles.get(self.column, ""), height)
        self.number += height

    def _text(self, parent: Element, look: Look, passage: VisibleText) -> bool:
        """Read a cell's text into `passage`, and tell whether the cell has a paragraph at all."""
        has_text = False
        for each in parent.children():
            if each.tag == "p":
                if has_text:
                    passage.write("\n", {})
                self.book.styles.read_paragraph(each, passage, look, self._apart)
                has_text = True
            elif not self._apart(each):
                self._text(each, look, VisibleText())
        return has_text

    def _cell(self, cell: Element, style: str, height: int) -> None:
        """Read a cell, which stands for `height` rows and for as many columns as it says."""
        look = self.book.styles.look(style)
        passage = VisibleText()
        has_text = self._text(cell, look if cell.get("value-type", "string") == "string" else {}, passage)
        written = self._written(cell, passage.text.strip() if has_text else None, style)
        top, left, width = self.number, self.column, count(cell, "columns-repeated")
        if written or passage.has_text:
            self.tab.sheet.require_within_limits(top + height - 1, left + width - 1)
            self.book.budget.require_room(height * width)
            for at in product(range(top, top + height), range(left, left + width)):
                if written:
                    self.tab.put_written(at, written, look)
                else:
                    self.tab.put_passage(at, passage)
        down, across = count(cell, "rows-spanned"), count(cell, "columns-spanned")
        if down * across > 1:
            self.book.budget.spend(1)
            self.tab.merged.append(CellRange(top, left, top + down - 1, left + across - 1))
        self.column += width

    def _written(self, cell: Element, text: str | None, style: str) -> str:
        """Write out the value of a cell. Return "" where the cell is to be read as its text."""
        kind = cell.get("value-type")
        is_only_text = not kind and text is not None
        if is_only_text or (text and text.startswith(("#", "Err:"))):
            return ""
        at = self.number, self.column
        plain = "0%" if kind == "percentage" else ""
        value = _value(cell)
        if isinstance(value, SavedFormula):
            # Only a saved result that is missing or a zero is calculated again.
            result = value.saved or self.book.calculator.result(value, self.tab.sheet.name, at)
            if not isinstance(result, float):
                return result or NOT_CALCULATED
            if not value.saved and result != value.saved:
                return stored(result, plain)
            value = value.saved
        if not isinstance(value, float):
            return {"date": DATE, "time": DATE, "boolean": cell.get("boolean-value")}.get(kind, "")
        if text is None:
            return stored(value, plain)
        if not text:
            self.tab.leave_out(at, stored(value))
        return _as_shown(value, text, kind, self.book.formats.get(self.book.link(style)))


def _as_shown(number: float, text: str, kind: str, number_format: _OdsFormat | None) -> str:
    """Write a number in the format of its cell, which is easier to tell from the cell's text than from the styles."""
    if not re.search(r"\d", text):
        return ""
    shown = _SHOWN.fullmatch(re.sub(r"^([.,]\d)", r"0\1", text[:100].replace('"', "")))
    if not shown:
        return stored(number)
    decimals = shown["decimals"] or ""
    code = "0." + "0" * len(decimals)
    if shown["exponent"]:
        code += "E+0"
    if kind == "percentage":
        return stored(number, f"{code}%")
    if kind == "currency":
        return stored(number, code)
    if number_format:
        whole = re.sub(r"\D", "", shown["whole"])
        number = number_format.as_shown(number, float(f"{whole}.{decimals}"), text)
    return stored(number, f'"{shown["before"]}"{code}"{shown["after"]}"')


def _value(cell: Element) -> float | str | SavedFormula | None:
    """Return what formulas see in a cell. A formula whose result is a number or missing is given as Excel writes it."""
    kind, formula = cell.get("value-type"), cell.get("formula")
    number = float(cell.get("value")) if kind in _NUMBERS else None
    if formula and kind in ("", *_NUMBERS):
        text = _REFERENCE.sub(_in_excel, formula.partition("=")[2][: 2 * caps.EXPRESSION_LENGTH])
        return SavedFormula(text.replace(";", ","), number)
    return "" if kind == "string" else number


def _in_excel(reference: re.Match[str]) -> str:
    sheet, first, last = reference.groups()
    cells = f"{first}:{last}" if last else first
    return f"{sheet}!{cells}" if sheet else cells
