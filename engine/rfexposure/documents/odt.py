"""Read the styles and the text of OpenDocument files, which are the same in a spreadsheet and in a report."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from rfexposure.documents.document import Document, Wanted
from rfexposure.documents.office_xml import OfficePackage, XmlEvent, attribute, children, descendants, inside, skip
from rfexposure.documents.report import GridCell, ReportBlock, ReportComposer, TextGrid, grids
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText, box, font_look

CELLS = ("table-cell", "covered-table-cell")
MARGINS = {f"{kind}{pages}": kind for kind in ("header", "footer") for pages in ("", "-left", "-first")}

_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}
_NOT_TEXT = ("ruby-text", "title", "desc", "binary-data", "note-citation", "creator", "date", "creator-initials")

# Reads an element that is set apart from the text, such as a comment, and says whether it did.
Apart = Callable[[str, dict[str, str]], bool]
_MANIFEST = "META-INF/manifest.xml"
_ASIDES = MARGINS | {"annotation": "comment", "text-box": "text box", "custom-shape": "text box", "rect": "text box"}


def count(attributes: dict[str, str], name: str) -> int:
    return max(1, int(attribute(attributes, name, "1")))


def read_style(styles: TextStyles, attributes: dict[str, str], events: Iterator[XmlEvent]) -> None:
    look: Look = {}
    for tag, properties in descendants(events):
        if tag == "text-properties":
            look = _look(properties)
    styles.define(attribute(attributes, "name"), attribute(attributes, "parent-style-name"), look)


def _look(properties: dict[str, str]) -> Look:
    look: Look = {}
    if line := attribute(properties, "text-line-through-style") or attribute(properties, "text-line-through-type"):
        look["struck"] = line != "none"
    if position := attribute(properties, "text-position"):
        # A second figure is the size of the letters. At full size they are only lifted.
        is_up = bool(re.match("super|[1-9]", position))
        if is_up and position.endswith(" 100%"):
            look["lifted"] = True
        else:
            look["raised"] = is_up
    if display := attribute(properties, "display"):
        look["hidden"] = display == "none"
    if font := attribute(properties, "font-name") or attribute(properties, "font-family"):
        # A font that is declared twice gets a number after its name.
        look |= font_look(re.sub(r"(?<=[a-z])\d$|(?<= 2)\d$", "", font))
    return look


def read_paragraph(
    events: Iterator[XmlEvent], passage: VisibleText, look: Look, styles: TextStyles, apart: Apart
) -> None:
    """Read the rest of a paragraph, or of an element within one, into `passage`."""
    for starts, tag, attributes, text in events:
        passage.write(text.replace("\n", " "), look)
        if not starts:
            return
        if tag in _SPACES:
            passage.write(_SPACES[tag], look)
        if tag == "fieldmark" and attribute(attributes, "type").endswith("CHECKBOX"):
            values = {attribute(each, "value") for _, _, each, _ in inside(events)}
            passage.write(box("true" in values), look)
        elif tag in _NOT_TEXT:
            skip(events)
        elif not apart(tag, attributes):
            read_paragraph(events, passage, look | styles.look(attribute(attributes, "style-name")), styles, apart)


def read_odt(package: OfficePackage, document: Document, wanted: Wanted) -> Document:
    composer = ReportComposer(document, wanted)
    for _, _, entry, _ in package.events_if_any(_MANIFEST):
        if attribute(entry, "media-type").endswith("spreadsheet"):
            composer.unread("a spreadsheet")
    styles = TextStyles()
    if "styles.xml" in package:
        _TextPart(package.events("styles.xml"), composer, styles).blocks()
    return composer.finish(_TextPart(package.events("content.xml"), composer, styles).blocks())


class _TextPart:
    def __init__(self, events: Iterator[XmlEvent], composer: ReportComposer, styles: TextStyles) -> None:
        self.events = events
        self.composer = composer
        self.styles = styles
        # The tables of the text boxes in the block that is being read. They follow it.
        self.boxed: list[TextGrid] = []

    def blocks(self) -> list[ReportBlock]:
        blocks: list[ReportBlock] = []
        for tag, attributes in children(self.events):
            if tag in ("p", "h"):
                passage = self.composer.passage()
                blocks.append(passage)
                look = self.styles.look(attribute(attributes, "style-name"))
                read_paragraph(self.events, passage, look, self.styles, self._apart)
            elif tag == "table":
                grid = self.composer.grid()
                blocks.append(grid)
                self._rows(grid)
            elif tag == "style":
                read_style(self.styles, attributes, self.events)
            elif tag == "tracked-changes" or attribute(attributes, "display") in ("none", "false"):
                skip(self.events)
            elif not self._apart(tag, attributes):
                blocks += self.blocks()
            blocks += self.boxed
            self.boxed = []
        return blocks

    def _apart(self, tag: str, attributes: dict[str, str]) -> bool:
        if tag == "object-ole":
            self.composer.unread("an object of another program")
        kind = attribute(attributes, "note-class", "footnote") if tag == "note" else _ASIDES.get(tag)
        if not kind:
            return False
        earlier = self.boxed
        self.boxed = []
        self.boxed = earlier + self.composer.aside(kind, self.blocks())
        return True

    def _rows(self, grid: TextGrid) -> None:
        for tag, attributes in children(self.events):
            if tag != "table-row":
                self._rows(grid)
                continue
            row = self._row()
            repeats = count(attributes, "number-rows-repeated")
            self._allow_repeats(repeats, row)
            grid.rows += [row] * repeats

    def _row(self) -> list[GridCell]:
        row = []
        for tag, attributes in children(self.events):
            if tag != "table-cell":
                skip(self.events)
                continue
            width, height = count(attributes, "number-columns-spanned"), count(attributes, "number-rows-spanned")
            cell = self.composer.cell(width, height)
            cell.blocks = self.blocks()
            repeats = count(attributes, "number-columns-repeated")
            self._allow_repeats(repeats, [cell])
            row += [cell] * repeats
        return row

    def _allow_repeats(self, repeats: int, cells: list[GridCell]) -> None:
        """Count repeats against the budget, and refuse repeats within repeats, which would multiply."""
        if repeats > 1 and any(len(cell.blocks) > 1 or grids(cell.blocks) for cell in cells):
            raise ValueError("no office program repeats more than a paragraph")
        self.composer.budget.spend(4 * repeats * (1 + len(cells)))
