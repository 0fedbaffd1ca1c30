"""Read OpenDocument spreadsheets (ODS)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product

from rfexposure import caps
from rfexposure.documents.calculator import FormulaCalculator, SavedFormula, SheetValues
from rfexposure.documents.document import CellBudget, CellRange, Document, Wanted
from rfexposure.documents.number_formats import DATE, NOT_CALCULATED, stored
from rfexposure.documents.odt import CELLS, MARGINS, count, read_paragraph, read_style
from rfexposure.documents.office_xml import OfficePackage, XmlEvent, attribute, children, descendants, inside, skip
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText
from rfexposure.documents.workbook import WorkbookTab, WorkbookTabs

_SHOWN = re.compile(
    r"(?P<before>\D*?)[-−]?"
    r"(?P<whole>\d+(?:[.,'’\s]\d{3}(?=[.,'’\s]\d))*(?:\s\d{3})?)"  # with any marks for thousands
    r"(?:[.,](?P<decimals>\d+))?(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<after>.*)"
)
_SHAPES = ("frame", "custom-shape", "rect", "ellipse", "caption")
# What a field of a header holds is only a sample.
_FIELDS = ("sheet-name", "page-number", "page-count", "time", "file-name")
_NUMBERS = ("float", "percentage", "currency")
# [.A1], [$Sheet2.A1:.B3]
_REFERENCE = re.compile(r"\[\$?([^\[\]:]*?)\.([$A-Z0-9]+)(?::\.([$A-Z0-9]+))?\]")


def read_ods(package: OfficePackage, document: Document, wanted: Wanted) -> Document:
    book = _OdsBook(package, WorkbookTabs(document, wanted))
    for part in ("styles.xml", "content.xml"):
        if part in package:
            book.read(package.events(part))
    return book.tabs.finish()


class _OdsBook:
    def __init__(self, package: OfficePackage, tabs: WorkbookTabs) -> None:
        self.tabs = tabs
        self.styles = TextStyles()
        self.calculator = calculator_for(package, tabs.document.budget)
        # By the name of a style: its number format or its page.
        self.links: dict[str, str] = {}
        self.formats: dict[str, _OdsFormat] = {}
        self.margins: dict[str, list[tuple[str, VisibleText]]] = {}

    def read(self, events: Iterator[XmlEvent]) -> None:
        page = ""
        for starts, tag, attributes, _ in events:
            if not starts:
                continue
            name = attribute(attributes, "name")
            if tag == "style":
                self.links[name] = attribute(attributes, "data-style-name") or attribute(attributes, "master-page-name")
                read_style(self.styles, attributes, events)
            elif tag == "number-style":
                self.formats[name] = _OdsFormat(events, self.formats)
            elif tag == "master-page":
                page = name
            elif tag in MARGINS and attribute(attributes, "display") != "false":
                self.margins.setdefault(page, []).append((MARGINS[tag], self.paragraphs(events)))
            elif tag == "table":
                self._table(events, name, attribute(attributes, "style-name"))

    def _table(self, events: Iterator[XmlEvent], name: str, style: str) -> None:
        if not (tab := self.tabs.next(name)):
            skip(events)
            return
        _OdsSheet(self, tab, events).read()
        for kind, passage in self.margins.get(self.link(style), []):
            tab.aside(kind, passage)

    def link(self, style: str) -> str:
        return next(filter(None, map(self.links.get, self.styles.lineage(style))), "")

    def paragraphs(self, events: Iterator[XmlEvent]) -> VisibleText:
        """Read all the text of a comment, a shape, a header or a footer."""

        def drops_field(tag: str, _: dict[str, str]) -> bool:
            if tag in _FIELDS:
                skip(events)
            return tag in _FIELDS

        passage = VisibleText()
        for tag, attributes in children(events):
            if tag in ("p", "h"):
                look = self.styles.look(attribute(attributes, "style-name"))
                read_paragraph(events, passage, look, self.styles, drops_field)
            else:
                passage.append(self.paragraphs(events), "")
            passage.write("\n", {})
        return passage


class _OdsFormat:
    """This holds what the text of a cell does not tell about its number format, over all the format's sections."""

    def __init__(self, events: Iterator[XmlEvent], earlier: dict[str, _OdsFormat]) -> None:
        self.divisors: set[float] = set()
        self.has_colour = False
        for tag, attributes in descendants(events):
            if tag == "number":
                self.divisors.add(float(attribute(attributes, "display-factor", "1")))
            elif tag == "embedded-text":
                # A point that is written between the digits.
                self.divisors.add(10.0 ** min(15, int(attribute(attributes, "position"))))
            elif tag == "text-properties":
                self.has_colour = True
            elif tag == "map" and (section := earlier.get(attribute(attributes, "apply-style-name"))):
                self.divisors.update(sorted(section.divisors)[:4])
                self.has_colour |= section.has_colour

    def as_shown(self, number: float, size: float, text: str) -> float:
        """Give a number the scale and the sign that its cell shows. `size` is the figure in the cell's `text`."""
        number /= min(self.divisors or {1}, key=lambda divisor: abs(abs(number) / divisor - size))
        may_show_sign = self.has_colour or re.search("[-−–(▲△]", text)
        return abs(number) if size and not may_show_sign else number


class _OdsSheet:
    def __init__(self, book: _OdsBook, tab: WorkbookTab, events: Iterator[XmlEvent]) -> None:
        self.book = book
        self.tab = tab
        self.events = events
        self.number = 1
        self.column = 0
        self.column_styles: list[str] = []

    def read(self) -> None:
        for tag, attributes in children(self.events):
            if tag == "table-row":
                self._row(attributes)
            elif not self._apart(tag, attributes):
                if tag == "table-column":
                    room = caps.TABLE_COLUMNS - len(self.column_styles)
                    repeats = min(room, count(attributes, "number-columns-repeated"))
                    self.column_styles += [attribute(attributes, "default-cell-style-name")] * repeats
                self.read()

    def _apart(self, tag: str, _: dict[str, str]) -> bool:
        if tag == "annotation":
            self.tab.comment(self.number, self.column, self.book.paragraphs(self.events))
        elif tag in _SHAPES:
            self.tab.aside("text box", self.book.paragraphs(self.events))
        return tag == "annotation" or tag in _SHAPES

    def _row(self, row: dict[str, str]) -> None:
        repeats = count(row, "number-rows-repeated")
        self.column = 0
        for tag, attributes in children(self.events):
            if tag not in CELLS:
                skip(self.events)
                continue
            style = attribute(attributes, "style-name") or attribute(row, "default-cell-style-name")
            if not style and self.column < len(self.column_styles):
                style = self.column_styles[self.column]
            self._cell(attributes, style, repeats)
        self.number += repeats

    def _text(self, look: Look, passage: VisibleText) -> bool:
        """Read a cell's text into `passage`, and tell whether the cell has a paragraph at all."""
        has_text = False
        for tag, attributes in children(self.events):
            if tag == "p":
                if has_text:
                    passage.write("\n", {})
                read_paragraph(self.events, passage, look, self.book.styles, self._apart)
                has_text = True
            elif not self._apart(tag, attributes):
                self._text(look, VisibleText())
        return has_text

    def _cell(self, attributes: dict[str, str], style: str, repeats: int) -> None:
        look = self.book.styles.look(style)
        passage = VisibleText()
        is_text = attribute(attributes, "value-type", "string") == "string"
        has_text = self._text(look if is_text else {}, passage)
        value = self._value(attributes, passage.text.strip() if has_text else None, style)
        width = count(attributes, "number-columns-repeated")
        if value or passage.text.strip() or passage.left_out:
            for number, column in self._repeated(repeats, width):
                if value:
                    self.tab.put_value(number, column, value, look)
                else:
                    self.tab.put(number, column, passage)
        down, across = count(attributes, "number-rows-spanned"), count(attributes, "number-columns-spanned")
        if down * across > 1:
            self.tab.sheet.budget.spend(1)
            self.tab.merged.append(
                CellRange(self.number, self.column, self.number + down - 1, self.column + across - 1)
            )
        self.column += width

    def _repeated(self, height: int, width: int) -> Iterator[tuple[int, int]]:
        """Return the row and column of each cell that the current one stands for."""
        self.tab.sheet.require_within_limits(self.number + height - 1, self.column + width - 1)
        self.tab.sheet.budget.require_room(height * width)
        return product(range(self.number, self.number + height), range(self.column, self.column + width))

    def _calculated(self, attributes: dict[str, str], code: str) -> str | None:
        """Calculate a formula whose saved result is missing or a zero. Return None if that result stands."""
        formula = formula_of(attributes)
        if not formula or formula.saved:
            return None
        result = self.book.calculator.result(self.tab.sheet.name, self.number, self.column)
        if not isinstance(result, float):
            return result or NOT_CALCULATED
        return None if result == formula.saved else stored(result, code)

    def _value(self, attributes: dict[str, str], text: str | None, style: str) -> str:
        """Return the value of a cell, or "" where the cell is to be read as its text."""
        kind = attribute(attributes, "value-type")
        if text and text.startswith(("#", "Err:")):
            return ""
        plain = "0%" if kind == "percentage" else ""
        is_only_text = not kind and text is not None
        if not is_only_text and (calculated := self._calculated(attributes, plain)):
            return calculated
        if kind in ("date", "time"):
            return DATE
        if kind == "boolean":
            return attribute(attributes, "boolean-value")
        if kind not in ("float", "percentage", "currency"):
            return ""
        number = float(attribute(attributes, "value"))
        if text is None:
            return stored(number, plain)
        if not text:
            self.tab.leave_out(self.number, self.column, stored(number))
        return _as_shown(number, text, kind, self.book.formats.get(self.book.link(style)))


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


def calculator_for(package: OfficePackage, budget: CellBudget) -> FormulaCalculator:
    def values_of(name: str) -> SheetValues:
        events = package.events("content.xml")
        for starts, tag, attributes, _ in events:
            if starts and tag == "table" and attribute(attributes, "name").casefold() == name:
                return _values(inside(events), budget)
        raise KeyError(name)

    # An office program states its name, and has calculated. A library that only writes such files has not.
    events = package.events_if_any("meta.xml")
    writer = "".join(text for _, tag, _, text in events if tag == "generator").strip()
    is_library = bool(writer) and not re.search("Office|Gnumeric|Calligra|Collabora", writer)
    return FormulaCalculator(values_of, distrusts=is_library)


def formula_of(cell: dict[str, str]) -> SavedFormula | None:
    """Return a cell's formula as Excel would write it, if its result is a number or is missing."""
    text, kind = attribute(cell, "formula"), attribute(cell, "value-type")
    if not text or kind not in ("", *_NUMBERS):
        return None
    text = _REFERENCE.sub(_in_excel, text.partition("=")[2][: 2 * caps.EXPRESSION_LENGTH]).replace(";", ",")
    return SavedFormula(text, float(attribute(cell, "value")) if kind else None)


def _in_excel(reference: re.Match[str]) -> str:
    sheet, first, last = reference.groups()
    cells = f"{first}:{last}" if last else first
    return f"{sheet}!{cells}" if sheet else cells


def _values(events: Iterator[XmlEvent], budget: CellBudget) -> SheetValues:
    values: SheetValues = {}
    rows, columns = range(1, 1), range(0)
    for starts, tag, attributes, _ in events:
        if starts and tag == "table-row":
            rows, columns = range(rows.stop, rows.stop + count(attributes, "number-rows-repeated")), range(0)
        elif starts and tag in CELLS:
            columns = range(columns.stop, columns.stop + count(attributes, "number-columns-repeated"))
            if attribute(attributes, "value-type") or attribute(attributes, "formula"):
                budget.spend(len(rows) * len(columns))
                value = formula_of(attributes) or _plain_value(attributes)
                values.update({(row, column): value for row in rows for column in columns})
    return values


def _plain_value(cell: dict[str, str]) -> float | str | None:
    kind = attribute(cell, "value-type")
    if kind in _NUMBERS:
        return float(attribute(cell, "value"))
    return "" if kind == "string" else None
