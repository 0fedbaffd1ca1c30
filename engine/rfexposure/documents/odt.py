"""Read OpenDocument text (ODT). The cells of a spreadsheet hold the same styles and paragraphs."""

from __future__ import annotations

import re
from collections.abc import Callable

from rfexposure.documents.document import Document
from rfexposure.documents.office_xml import Element, OfficePackage
from rfexposure.documents.report import GridCell, Report, ReportBlock, TextGrid, grids
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText, box, font_look

MARGINS = {f"{kind}{pages}": kind for kind in ("header", "footer") for pages in ("", "-left", "-first")}

_ASIDES = MARGINS | {"annotation": "comment", "text-box": "text box", "custom-shape": "text box", "rect": "text box"}
_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}
_NOT_TEXT = ("ruby-text", "title", "desc", "binary-data", "note-citation", "creator", "date", "creator-initials")

# Reads an element that is set apart from the text, such as a comment, and says whether it did.
Apart = Callable[[Element], bool]


def read_odt(package: OfficePackage, document: Document) -> None:
    reader = _OdtReader(document)
    for entry in package.xml_if_any("META-INF/manifest.xml").descendants():
        if entry.get("media-type").endswith("spreadsheet"):
            reader.report.unread("a spreadsheet")
    reader.blocks(package.xml_if_any("styles.xml"))
    reader.report.finish(reader.blocks(package.xml("content.xml")))


def count(element: Element, what: str) -> int:
    """Return the number of "rows-repeated", "columns-spanned" or the like."""
    return max(1, int(element.get(f"number-{what}", "1")))


class OpenStyles(TextStyles):
    """The styles of an OpenDocument file tell how its paragraphs look."""

    def read_style(self, style: Element) -> None:
        look: Look = {}
        for properties in style.find("text-properties"):
            look = _look(properties)
        self.define(style.get("name"), style.get("parent-style-name"), look)

    def read_paragraph(self, element: Element, passage: VisibleText, look: Look, apart: Apart) -> None:
        """Read a paragraph, or an element within one, into `passage`."""
        for each in element.content():
            if isinstance(each, str):
                passage.write(each.replace("\n", " "), look)
            elif each.tag in _SPACES:
                passage.write(_SPACES[each.tag], look)
            elif each.tag == "fieldmark" and each.get("type").endswith("CHECKBOX"):
                passage.write(box(any(inner.get("value") == "true" for inner in each.descendants())), look)
            elif each.tag not in _NOT_TEXT and not apart(each):
                self.read_paragraph(each, passage, look | self.look(each.get("style-name")), apart)


def _look(properties: Element) -> Look:
    look: Look = {}
    if line := properties.get("text-line-through-style") or properties.get("text-line-through-type"):
        look["struck"] = line != "none"
    if position := properties.get("text-position"):
        # A second figure is the size of the letters. At full size they are only lifted.
        is_up = bool(re.match("super|[1-9]", position))
        look["lifted" if is_up and position.endswith(" 100%") else "raised"] = is_up
    if display := properties.get("display"):
        look["hidden"] = display == "none"
    if font := properties.get("font-name") or properties.get("font-family"):
        # A font that is declared twice gets a number after its name.
        look |= font_look(re.sub(r"(?<=[a-z])\d$|(?<= 2)\d$", "", font))
    return look


class _OdtReader:
    """The reader finds paragraphs and tables through whatever wraps them: sections, lists and so on."""

    def __init__(self, document: Document) -> None:
        self.report = Report(document)
        self.styles = OpenStyles()
        # The tables of the text boxes in the block that is being read. They follow it.
        self.boxed: list[TextGrid] = []

    def blocks(self, parent: Element) -> list[ReportBlock]:
        blocks: list[ReportBlock] = []
        for each in parent.children():
            if each.tag in ("p", "h"):
                passage = self.report.passage()
                blocks.append(passage)
                self.styles.read_paragraph(each, passage, self.styles.look(each.get("style-name")), self._apart)
            elif each.tag == "table":
                blocks.append(self._table(each))
            elif each.tag == "style":
                self.styles.read_style(each)
            elif each.tag == "tracked-changes" or each.get("display") in ("none", "false"):
                continue
            elif not self._apart(each):
                blocks += self.blocks(each)
            blocks += self.boxed
            self.boxed = []
        return blocks

    def _apart(self, element: Element) -> bool:
        if element.tag == "object-ole":
            self.report.unread("an object of another program")
        kind = element.get("note-class", "footnote") if element.tag == "note" else _ASIDES.get(element.tag)
        if kind:
            earlier, self.boxed = self.boxed, []
            self.boxed = earlier + self.report.aside(kind, self.blocks(element))
        return bool(kind)

    def _table(self, table: Element) -> TextGrid:
        grid = self.report.grid()
        for row in table.find("table-row"):
            cells: list[GridCell] = []
            for each in row.children():
                if each.tag == "table-cell":
                    cell = self.report.cell(count(each, "columns-spanned"), count(each, "rows-spanned"))
                    cell.blocks = self.blocks(each)
                    cells += [cell] * self._allowed(count(each, "columns-repeated"), [cell])
            grid.rows += [cells] * self._allowed(count(row, "rows-repeated"), cells)
        return grid

    def _allowed(self, repeats: int, cells: list[GridCell]) -> int:
        """Count repeats against the budget, and refuse repeats within repeats, which would multiply."""
        if repeats > 1 and any(len(cell.blocks) > 1 or grids(cell.blocks) for cell in cells):
            raise ValueError("no office program repeats more than a paragraph")
        self.report.budget.spend(4 * repeats * (1 + len(cells)))
        return repeats
