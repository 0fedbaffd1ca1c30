"""Read Excel workbooks (XLSX), with their fonts, number formats, comments and text boxes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rfexposure.documents.calculator import FormulaCalculator, SavedFormula, SheetValues, position
from rfexposure.documents.document import CellBudget, CellRange, Document, Wanted
from rfexposure.documents.number_formats import DATE
from rfexposure.documents.office_xml import (
    OfficePackage,
    XmlEvent,
    attribute,
    descendants,
    inside,
    is_on,
    skip,
    text_inside,
)
from rfexposure.documents.visible_text import Look, VisibleText, font_look
from rfexposure.documents.workbook import WorkbookTab, WorkbookTabs

# The number formats that a file need not spell out. Any date will do for those that are dates.
_BUILT_IN = {1: "0", 2: "0.00", 3: "0", 4: "0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 48: "0.0E+0"}
_BUILT_IN |= dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), "d")
_MARGIN = re.compile("(?:odd|even|first)(Header|Footer)")


class TextRun(NamedTuple):
    """A run is a piece of a text, with its look unless it has that of its cell."""

    text: str
    look: Look | None


Runs = list[TextRun]


class CellStyle(NamedTuple):
    code: str
    look: Look


PLAIN = CellStyle("", {})


def read_cell_styles(events: Iterator[XmlEvent], budget: CellBudget) -> list[CellStyle]:
    codes = dict(_BUILT_IN)
    styles = []
    of_cells = False
    fonts: dict[int, Look] = {}
    for starts, tag, attributes, _ in events:
        if tag == "cellXfs":
            of_cells = starts
        elif not starts:
            continue
        elif tag == "dxfs":
            skip(events)
        elif tag == "numFmt":
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif tag == "font":
            budget.spend(4)
            fonts[len(fonts)] = _font(events)
        elif tag == "xf" and of_cells:
            budget.spend(1)
            styles.append((int(attributes.get("numFmtId", 0)), int(attributes.get("fontId", 0))))
    return [CellStyle(codes.get(code, ""), fonts.get(font, {})) for code, font in styles]


def _font(events: Iterator[XmlEvent]) -> Look:
    look: Look = {}
    for tag, attributes in descendants(events):
        if tag == "strike":
            look["struck"] = is_on(attributes)
        elif tag == "vertAlign":
            look["raised"] = attributes.get("val") == "superscript"
        elif tag in ("name", "rFont"):
            look |= font_look(attributes.get("val", ""))
    return {effect: True for effect, is_set in look.items() if is_set}


def read_runs(events: Iterator[XmlEvent], until: str) -> Runs:
    runs: Runs = []
    look = None
    for starts, tag, _, text in events:
        if tag == until:
            break
        if tag == "r":
            look = None
        elif tag == "rPr":
            look = _font(events)
        elif tag == "rPh":
            skip(events)
        elif tag == "t" and not starts:
            runs.append(TextRun(unescaped(text), look))
    return runs


def read_shared_strings(events: Iterator[XmlEvent], budget: CellBudget) -> list[Runs]:
    strings = []
    for starts, tag, _, _ in events:
        if starts and tag == "si":
            runs = read_runs(events, "si")
            budget.spend(1 + len(runs))
            strings.append(runs)
    return strings


def unescaped(text: str) -> str:
    """Replace control characters, which Excel writes as _x000D_, by a line break or a space."""
    if "_x" not in text:
        return text
    text = re.sub("_x000[AD]_", "\n", text)
    return re.sub("_x00[01][0-9A-F]_", " ", text)


def passage_of(runs: Runs, of_cell: Look) -> VisibleText:
    passage = VisibleText()
    for text, look in runs:
        passage.write(text, of_cell if look is None else look)
    return passage


def shape_texts(events: Iterator[XmlEvent]) -> Iterator[VisibleText]:
    """Yield the text of each text box and shape of a drawing."""
    for starts, tag, _, _ in events:
        if starts and tag == "Fallback":
            skip(events)
        elif starts and tag == "txBody":
            yield _shape_text(events)


def _shape_text(events: Iterator[XmlEvent]) -> VisibleText:
    passage = VisibleText()
    look: Look = {}
    for starts, tag, attributes, _ in events:
        if tag == "txBody":
            break
        if not starts:
            continue
        if tag in ("p", "br"):
            passage.write("\n", {})
        elif tag in ("r", "fld"):
            look = {}
        elif tag == "rPr":
            look["struck"] = attributes.get("strike", "noStrike") != "noStrike"
            look["raised"] = attributes.get("baseline", "0")[:1] not in "-0"
        elif tag == "latin":
            look |= font_look(attributes.get("typeface", ""))
        elif tag == "t":
            passage.write(text_inside(events), look)
    return passage


def read_xlsx(package: OfficePackage, main: str, document: Document, wanted: Wanted) -> Document:
    book = _XlsxBook(package, main, document.budget)
    tabs = WorkbookTabs(document, wanted)
    for name, kind, part in book.sheets:
        if tab := tabs.next(name, holds_cells=kind == "worksheet"):
            book.fill(tab, part)
            _read_notes(package, part, tab)
    return tabs.finish()


@dataclass(slots=True)
class _XlsxCell:
    number: int
    column: int
    # "n" for a number, "s" for shared text, "str" for a formula's text, "b" for true or false, "d" for a date.
    kind: str
    style: int
    value: str = ""
    runs: Runs | None = None
    formula: SavedFormula | None = None


class _XlsxBook:
    def __init__(self, package: OfficePackage, main: str, budget: CellBudget) -> None:
        self.package = package
        self.budget = budget
        relations = package.relations(main)
        parts = {each.kind: each.name for each in relations.values()}
        self.styles: list[CellStyle] = []
        if "styles" in parts:
            self.styles = read_cell_styles(package.events(parts["styles"]), budget)
        self.strings: list[Runs] = []
        if "sharedStrings" in parts:
            self.strings = read_shared_strings(package.events(parts["sharedStrings"]), budget)
        # The name of each, its kind and its part.
        self.sheets: list[tuple[str, str, str]] = []
        distrusts = False
        for starts, tag, attributes, _ in package.events(main):
            if starts and tag == "sheet":
                self.sheets.append((attributes["name"], *relations[attribute(attributes, "id")]))
            elif starts and tag == "calcPr":
                distrusts = attributes.get("fullCalcOnLoad") in ("1", "true")
        self.calculator = FormulaCalculator(self._values, distrusts)

    def fill(self, tab: WorkbookTab, part: str) -> None:
        events = self.package.events(part)
        for starts, tag, attributes, text in events:
            if starts and tag == "sheetData":
                for cell in _cells(events):
                    self._put(tab, cell)
            elif starts and tag == "mergeCell":
                self.budget.spend(1)
                first, _, last = attributes["ref"].partition(":")
                tab.merged.append(CellRange(*position(first), *position(last or first)))
            elif not starts and (margin := _MARGIN.fullmatch(tag)):
                tab.margin(margin[1].lower(), unescaped(text))

    def _put(self, tab: WorkbookTab, cell: _XlsxCell) -> None:
        number, column = cell.number, cell.column
        code, look = self.styles[cell.style] if cell.style < len(self.styles) else PLAIN
        runs = self._runs(cell)
        if cell.formula and self.calculator.doubts(cell.formula.saved):
            tab.put_result(number, column, self.calculator.result(tab.sheet.name, number, column), code, look)
        elif runs is not None and len(runs) == 1 and runs[0].look is None:
            tab.put_text(number, column, runs[0].text, look)
        elif runs is not None:
            self.budget.spend(len(runs))
            tab.put(number, column, passage_of(runs, look))
        elif cell.kind == "n":
            tab.put_number(number, column, float(cell.value), code, look)
        elif cell.kind == "b":
            tab.put_truth(number, column, cell.value == "1", look)
        elif cell.kind == "d":
            tab.put_text(number, column, DATE, look)
        else:
            tab.put_text(number, column, unescaped(cell.value), look)

    def _runs(self, cell: _XlsxCell) -> Runs | None:
        """Return the runs of a cell of text, whether that text is shared or its own."""
        return self.strings[int(cell.value)] if cell.kind == "s" else cell.runs

    def _values(self, name: str) -> SheetValues:
        """Read a sheet once more, wanted or not, as formulas see it."""
        part = {each.casefold(): part for each, _, part in self.sheets}[name]
        events = self.package.events(part)
        values = SheetValues()
        for starts, tag, _, _ in events:
            if not (starts and tag == "sheetData"):
                continue
            for cell in _cells(events):
                self.budget.spend(1)
                values[cell.number, cell.column] = cell.formula or self._value(cell)
        return values

    def _value(self, cell: _XlsxCell) -> float | str | None:
        runs = self._runs(cell)
        if runs is not None:
            self.budget.spend(sum(len(text) for text, _ in runs) // 32)
            return "".join(text for text, _ in runs)
        if cell.kind == "n":
            return float(cell.value)
        return cell.value if cell.kind == "str" else None


def _cells(events: Iterator[XmlEvent]) -> Iterator[_XlsxCell]:
    """Yield the cells that hold anything."""
    number = 0
    column = -1
    shared: dict[str, SavedFormula] = {}
    for starts, tag, attributes, _ in events:
        if starts and tag == "c":
            if "r" in attributes:
                number, column = position(attributes["r"])
            else:
                column += 1
            cell = _XlsxCell(number, column, attributes.get("t", "n"), int(attributes.get("s", 0)))
            _read_cell(events, cell, shared)
            if cell.value or cell.runs or cell.formula:
                yield cell
        elif starts and tag == "row":
            number = int(attributes.get("r", number + 1))
            column = -1
        elif tag == "sheetData":
            return


def _read_cell(events: Iterator[XmlEvent], cell: _XlsxCell, shared: dict[str, SavedFormula]) -> None:
    formula, has_result = None, False
    for starts, tag, attributes, text in events:
        if tag == "c":
            break
        if tag == "v" and not starts:
            cell.value = text
            has_result = bool(text)
        elif tag == "is":
            cell.runs = read_runs(events, "is")
            has_result = True
        elif tag == "f":
            formula = SavedFormula(text_inside(events), None, (cell.number, cell.column))
            if "si" in attributes:
                formula = shared.setdefault(attributes["si"], formula)
    # A result that is text stands, and so does an empty one from a formula that writes "".
    if formula and not has_result and not (cell.kind == "str" and '""' in formula.text):
        cell.kind = "n"
        cell.formula = formula
    elif formula and cell.kind == "n":
        cell.formula = formula._replace(saved=float(cell.value))


def _read_notes(package: OfficePackage, part: str, tab: WorkbookTab) -> None:
    threaded = set()
    for name in package.related(part, "threadedComment"):
        for cell, passage in _threaded_comments(package.events(name)):
            threaded.add(cell)
            tab.comment(*cell, passage)
    for name in package.related(part, "comments"):
        for cell, passage in _comments(package.events(name)):
            # A thread is stored again as a note for older programs.
            if cell not in threaded:
                tab.comment(*cell, passage)
    for name in package.related(part, "drawing"):
        for passage in shape_texts(package.events(name)):
            tab.aside("text box", passage)


def _threaded_comments(events: Iterator[XmlEvent]) -> Iterator[tuple[tuple[int, int], VisibleText]]:
    for starts, tag, attributes, _ in events:
        if starts and tag == "threadedComment":
            text = "".join(text for _, inner, _, text in inside(events) if inner == "text")
            yield position(attributes["ref"]), VisibleText(text)


def _comments(events: Iterator[XmlEvent]) -> Iterator[tuple[tuple[int, int], VisibleText]]:
    for starts, tag, attributes, _ in events:
        if starts and tag == "comment":
            first_cell = attributes["ref"].partition(":")[0]
            yield position(first_cell), passage_of(read_runs(events, "comment"), {})
