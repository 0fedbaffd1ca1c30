"""Read Excel workbooks (XLSX), with their fonts, number formats, comments and text boxes."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.documents.calculator import FormulaCalculator, Position, SavedFormula, SheetValues, position
from rfexposure.documents.document import CellRange, Document
from rfexposure.documents.number_formats import DATE
from rfexposure.documents.office_xml import OFF, Element, OfficePackage
from rfexposure.documents.visible_text import Look, VisibleText, font_look
from rfexposure.documents.workbook import CellStyle, Workbook, WorkbookTab

# The pieces of a text, each with its look unless it has that of its cell.
_Runs = list[tuple[str, Look | None]]
# What a cell holds. Its text is always in runs, so a string is an error or a date.
_Content = float | bool | str | _Runs | SavedFormula

# The number formats that a file need not spell out. Any date will do for those that are dates.
_BUILT_IN = {1: "0", 2: "0.00", 3: "0", 4: "0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 48: "0.0E+0"}
_BUILT_IN |= dict.fromkeys((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)), "d")
_MARGINS = {f"{pages}{kind}": kind.lower() for pages in ("odd", "even", "first") for kind in ("Header", "Footer")}
_PLAIN = CellStyle("", {})


def read_xlsx(package: OfficePackage, main: str, document: Document) -> None:
    book = _XlsxBook(package, main, document)
    for name, kind, part in book.sheets:
        if tab := book.add_tab(name, holds_cells=kind == "worksheet"):
            book.fill(tab, part)
            _read_notes(package, part, tab)
    book.finish()


class _XlsxBook(Workbook):
    def __init__(self, package: OfficePackage, main: str, document: Document) -> None:
        super().__init__(document)
        self.package = package
        relations = package.relations(main)
        parts = dict(relations.values())
        self.styles = self._read_styles(package.xml(parts["styles"])) if "styles" in parts else []
        self.strings: list[_Runs] = []
        if "sharedStrings" in parts:
            for runs in map(_read_runs, package.xml(parts["sharedStrings"]).find("si")):
                self.budget.spend(1 + len(runs))
                self.strings.append(runs)
        # The name of each, its kind and its part.
        self.sheets: list[tuple[str, str, str]] = []
        distrusts = False
        for each in package.xml(main).descendants():
            if each.tag == "sheet":
                self.sheets.append((each.attributes["name"], *relations[each.get("id")]))
            elif each.tag == "calcPr":
                distrusts = each.get("fullCalcOnLoad") in ("1", "true")
        self.calculator = FormulaCalculator(self._values, distrusts)

    def _read_styles(self, part: Element) -> list[CellStyle]:
        codes = dict(_BUILT_IN)
        fonts: dict[int, Look] = {}
        styles = []
        for each in part.find("numFmt", "font", "cellXfs", skipping=["dxfs"]):
            if each.tag == "numFmt":
                codes[int(each.get("numFmtId"))] = each.attributes["formatCode"]
            elif each.tag == "font":
                self.budget.spend(4)
                fonts[len(fonts)] = _font(each)
            else:
                for style in each.find("xf"):
                    self.budget.spend(1)
                    styles.append((int(style.get("numFmtId", "0")), int(style.get("fontId", "0"))))
        return [CellStyle(codes.get(code, ""), fonts.get(font, {})) for code, font in styles]

    def fill(self, tab: WorkbookTab, part: str) -> None:
        for each in self.package.xml(part).find("sheetData", "mergeCell", *_MARGINS):
            if each.tag == "sheetData":
                for at, style, content in self._cells(each):
                    self._put(tab, at, self.styles[style] if style < len(self.styles) else _PLAIN, content)
            elif each.tag == "mergeCell":
                self.budget.spend(1)
                first, _, last = each.get("ref").partition(":")
                tab.merged.append(CellRange(*position(first), *position(last or first)))
            else:
                tab.margin(_MARGINS[each.tag], _unescaped(each.text()))

    def _put(self, tab: WorkbookTab, at: Position, style: CellStyle, content: _Content) -> None:
        if isinstance(content, SavedFormula):
            tab.put(at, self.calculator.result(content, tab.sheet.name, at), style)
        elif not isinstance(content, list):
            tab.put(at, content, style)
        elif len(content) == 1 and content[0][1] is None:
            tab.put(at, content[0][0], style)
        else:
            self.budget.spend(len(content))
            tab.put_passage(at, _passage_of(content, style.look))

    def _values(self, name: str) -> SheetValues:
        """Read a sheet once more, wanted or not, as formulas see it."""
        part = {each.casefold(): part for each, _, part in self.sheets}[name]
        values = SheetValues()
        for data in self.package.xml(part).find("sheetData"):
            for at, _, content in self._cells(data):
                self.budget.spend(1)
                if isinstance(content, list):
                    self.budget.spend(sum(len(text) for text, _ in content) // 32)
                    values[at] = "".join(text for text, _ in content)
                else:
                    values[at] = content if isinstance(content, float | SavedFormula) else None
        return values

    def _cells(self, data: Element) -> Iterator[tuple[Position, int, _Content]]:
        """Yield the cells that hold anything, each with the number of its style."""
        number, column = 0, -1
        shared: dict[str, SavedFormula] = {}
        for each in data.descendants():
            attributes = each.attributes
            if each.tag == "row":
                number, column = int(attributes.get("r", number + 1)), -1
            elif each.tag == "c":
                at = number, column = position(attributes["r"]) if "r" in attributes else (number, column + 1)
                if (content := self._content(each, at, shared)) is not None:
                    yield at, int(attributes.get("s", 0)), content

    def _content(self, cell: Element, at: Position, shared: dict[str, SavedFormula]) -> _Content | None:
        kind = cell.attributes.get("t", "n")
        value, runs, formula = "", None, None
        for each in cell.children():
            if each.tag == "v":
                value = each.text()
            elif each.tag == "is":
                runs = _read_runs(each)
            elif each.tag == "f":
                formula = SavedFormula(each.text(), None, at)
                if "si" in each.attributes:
                    formula = shared.setdefault(each.attributes["si"], formula)
        if runs is not None:
            return runs or None
        if formula and value and kind == "n":
            return formula._replace(saved=float(value))
        # A result that is text stands, and so does an empty one from a formula that writes "".
        if value:
            return self._constant(kind, value)
        return None if formula and kind == "str" and '""' in formula.text else formula

    def _constant(self, kind: str, value: str) -> _Content:
        if kind == "n":
            return float(value)
        if kind == "s":
            return self.strings[int(value)]
        if kind == "str":
            return [(_unescaped(value), None)]
        if kind == "b":
            return value == "1"
        return DATE if kind == "d" else _unescaped(value)


def _font(font: Element) -> Look:
    look: Look = {}
    for each in font.descendants():
        if each.tag == "strike":
            look["struck"] = each.get("val") not in OFF
        elif each.tag == "vertAlign":
            look["raised"] = each.get("val") == "superscript"
        elif each.tag in ("name", "rFont"):
            look |= font_look(each.get("val"))
    return {effect: True for effect, is_set in look.items() if is_set}


def _read_runs(text: Element) -> _Runs:
    runs: _Runs = []
    look = None
    for each in text.descendants():
        if each.tag == "r":
            look = None
        elif each.tag == "rPr":
            look = _font(each)
        elif each.tag == "rPh":
            each.text()  # pass over it, since it only spells out the text beneath it
        elif each.tag == "t":
            runs.append((_unescaped(each.text()), look))
    return runs


def _unescaped(text: str) -> str:
    """Replace control characters, which Excel writes as _x000D_, by a line break or a space."""
    if "_x" not in text:
        return text
    text = re.sub("_x000[AD]_", "\n", text)
    return re.sub("_x00[01][0-9A-F]_", " ", text)


def _passage_of(runs: _Runs, of_cell: Look) -> VisibleText:
    passage = VisibleText()
    for text, look in runs:
        passage.write(text, of_cell if look is None else look)
    return passage


def _read_notes(package: OfficePackage, part: str, tab: WorkbookTab) -> None:
    """Read the comments of a sheet, and the text of its text boxes and shapes."""
    threaded = set()
    for name in package.related(part, "threadedComment"):
        for comment in package.xml(name).find("threadedComment"):
            at = position(comment.get("ref"))
            threaded.add(at)
            tab.comment(at, VisibleText("".join(each.text() for each in comment.find("text"))))
    for name in package.related(part, "comments"):
        for comment in package.xml(name).find("comment"):
            at = position(comment.get("ref").partition(":")[0])
            # A thread is stored again as a note for older programs.
            if at not in threaded:
                tab.comment(at, _passage_of(_read_runs(comment), {}))
    for name in package.related(part, "drawing"):
        for body in package.xml(name).find("txBody", skipping=["Fallback"]):
            tab.aside("text box", _shape_text(body))


def _shape_text(body: Element) -> VisibleText:
    passage = VisibleText()
    look: Look = {}
    for each in body.descendants():
        if each.tag in ("p", "br"):
            passage.write("\n", {})
        elif each.tag in ("r", "fld"):
            look = {}
        elif each.tag == "rPr":
            look["struck"] = each.get("strike", "noStrike") != "noStrike"
            look["raised"] = each.get("baseline", "0")[:1] not in "-0"
        elif each.tag == "latin":
            look |= font_look(each.get("typeface"))
        elif each.tag == "t":
            passage.write(each.text(), look)
    return passage
