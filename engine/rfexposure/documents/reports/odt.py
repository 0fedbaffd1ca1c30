"""Read OpenDocument text (ODT)."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.documents.document import Document
from rfexposure.documents.office_xml import OfficePackage, XmlEvent, attribute, children, skip
from rfexposure.documents.opendocument import MARGINS, count, read_paragraph, read_style
from rfexposure.documents.reports.blocks import GridCell, ReportBlock, ReportComposer, TextGrid, grids
from rfexposure.documents.sheets import Wanted
from rfexposure.documents.visible_text import TextStyles

_MANIFEST = "META-INF/manifest.xml"
_ASIDES = MARGINS | {"annotation": "comment", "text-box": "text box", "custom-shape": "text box", "rect": "text box"}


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
