"""Read Word documents (DOCX), as they are with tracked changes accepted."""

from __future__ import annotations

from rfexposure.documents.document import Document
from rfexposure.documents.office_xml import OFF, Element, OfficePackage
from rfexposure.documents.report import GridCell, Report, ReportBlock, TextGrid
from rfexposure.documents.visible_text import (
    EQUATION_MARKS,
    LEAST_LIFT,
    Effect,
    Look,
    TextStyles,
    box,
    font_look,
    symbol_field,
    tidied_equation,
)

_SWITCHES: dict[str, Effect] = {"vanish": "hidden", "strike": "struck", "dstrike": "struck twice"}
_ASIDE_PARTS = ("footnotes", "endnotes", "comments", "header", "footer")
_ASIDES = {"footnote": "footnote", "endnote": "endnote", "comment": "comment", "hdr": "header", "ftr": "footer"}
_SEPARATORS = ("separator", "continuationSeparator", "continuationNotice")
# A fallback repeats a text box for older programs, and `rt` spells out the text beneath it.
_UNSEEN = ("del", "moveFrom", "Fallback", "rt", "sectPr", "tblPr", "tblGrid", "tblPrEx")
_CHARACTERS = {"br": "\n", "cr": "\n", "tab": " ", "ptab": " ", "noBreakHyphen": "-"}


def read_docx(package: OfficePackage, main: str, document: Document) -> None:
    reader = _WordReader(document)
    for part in package.related(main, "styles"):
        for style in package.xml(part).find("style"):
            reader.define(style)
    body = reader.blocks(package.xml(main))
    for kind in _ASIDE_PARTS:
        for part in sorted(package.related(main, kind)):
            reader.blocks(package.xml(part))
    reader.report.finish(body)


def _properties(element: Element) -> dict[str, str]:
    """Return the value of each child. A tracked change keeps the former properties further down."""
    return {each.tag: each.get("val") for each in element.children()}


def _run_look(properties: Element) -> tuple[str, Look]:
    """Return the name of a run's style, and the look that the run has besides."""
    style = ""
    look: Look = {}
    for each in properties.children():
        if each.tag == "rStyle":
            style = each.get("val")
        elif each.tag in _SWITCHES:
            look[_SWITCHES[each.tag]] = each.get("val") not in OFF
        elif each.tag == "vertAlign":
            look["raised"] = each.get("val") == "superscript"
        elif each.tag == "position" and each.get("val"):
            look["lifted"] = float(each.get("val").rstrip("ptcmin")) >= LEAST_LIFT
        elif each.tag == "rFonts" and (font := each.get("asciiTheme") or each.get("ascii") or each.get("hAnsi")):
            look |= font_look(font)
    return style, look


class _WordReader:
    """The reader finds paragraphs and tables through whatever wraps them: content controls, insertions and so on."""

    def __init__(self, document: Document) -> None:
        self.report = Report(document)
        self.styles = TextStyles()

    def define(self, style: Element) -> None:
        parent = ""
        look: Look = {}
        for each in style.children():
            if each.tag == "basedOn":
                parent = each.get("val")
            elif each.tag == "rPr":
                _, look = _run_look(each)
        self.styles.define(style.get("styleId"), parent, look)

    def blocks(self, parent: Element, cell: GridCell | None = None) -> list[ReportBlock]:
        blocks: list[ReportBlock] = []
        for each in parent.find("p", "tbl", "tcPr", "altChunk", *_ASIDES, skipping=_UNSEEN):
            if each.tag == "p":
                paragraph = _WordParagraph(self)
                paragraph.read(each)
                blocks += [paragraph.passage, *paragraph.tables]
            elif each.tag == "tbl":
                grid = self.report.grid()
                grid.rows += filter(None, map(self._row, each.find("tr", skipping=_UNSEEN)))
                blocks.append(grid)
            elif each.tag == "tcPr" and cell:
                _shape(cell, _properties(each))
            elif each.tag in _ASIDES and each.get("type") not in _SEPARATORS:
                blocks += self.report.aside(_ASIDES[each.tag], self.blocks(each))
            elif each.tag == "altChunk":
                self.report.unread("text that Word merges in on opening")
        return blocks

    def _row(self, element: Element) -> list[GridCell]:
        row: list[GridCell] = []
        properties = {}
        last = GridCell()
        for each in element.find("tc", "trPr", skipping=_UNSEEN):
            if each.tag == "trPr":
                properties = _properties(each)
                if (indent := int(properties.get("gridBefore") or 0)) > 0:
                    row.append(self.report.cell(indent))
                continue
            cell = self.report.cell()
            row.append(cell)
            cell.blocks = self.blocks(each, cell)
            if cell.width:
                last = cell
            else:
                last.width += 1  # this one is merged into it
        return [] if "del" in properties else row


def _shape(cell: GridCell, properties: dict[str, str]) -> None:
    """Give a cell its span. A merge that does not restart here joins it to the cell above, or on its left."""
    cell.width = max(1, int(properties.get("gridSpan") or 1))
    cell.continues = properties.get("vMerge", "restart") != "restart"
    if properties.get("hMerge", "restart") != "restart":
        cell.width = 0


class _WordParagraph:
    """A paragraph has its text in `passage`, and the tables of its text boxes in `tables`."""

    def __init__(self, reader: _WordReader) -> None:
        self.reader = reader
        self.report = reader.report
        self.passage = self.report.passage()
        self.tables: list[TextGrid] = []
        self.style: Look = {}
        self.look: Look = {}
        # The code so far of each field that is open, or None once its result has begun.
        self.fields: list[str | None] = []
        self.is_equation = False
        # A check box's control holds the box again as a character, in any font.
        self.drops_next_sign = False

    def read(self, parent: Element) -> None:
        """Read the paragraph, or an element in it that holds others: a run, a hyperlink, an object or the like."""
        if parent.tag == "r":
            self.look = self.style
        elif parent.tag == "OLEObject":
            self.report.embedded(parent.get("ProgID"))
        for each in parent.children():
            if each.tag in ("t", "sym", *_CHARACTERS):
                self._characters(each)
            elif each.tag in ("pPr", "rPr", "sdtPr"):
                self._format(each)
            elif each.tag in ("fldChar", "instrText"):
                self._field(each)
            elif each.tag == "txbxContent":
                self.tables += self.report.aside("text box", self.reader.blocks(each))
            elif each.tag == "oMath" or (self.is_equation and each.tag in EQUATION_MARKS):
                self._equation(each)
            elif each.tag not in _UNSEEN:
                self.read(each)

    def _write(self, text: str, font: str = "") -> None:
        if self.fields and self.fields[-1] is not None:
            return  # the code of a field is not shown
        self.passage.write(text, self.look | font_look(font) if font else self.look)

    def _characters(self, element: Element) -> None:
        text = element.text()
        if self.drops_next_sign:
            self.drops_next_sign = False
            if len(text) <= 1 and not text.isdigit():
                return
        if element.tag == "sym":
            self._write(chr(int(element.get("char"), 16)), element.get("font", "Symbol"))
        else:
            self._write(_CHARACTERS.get(element.tag) or text.replace("\n", " "))

    def _format(self, properties: Element) -> None:
        """Take up the properties of the paragraph, of a run or of a content control."""
        if properties.tag == "pPr":
            self.style = self.look = self.reader.styles.look(_properties(properties).get("pStyle", ""))
        elif properties.tag == "rPr":
            name, own = _run_look(properties)
            character = self.reader.styles.look(name)
            # Word turns these off again where both styles turn them on.
            toggled: Look = {
                effect: self.style.get(effect, False) != character.get(effect, False) for effect in ("hidden", "struck")
            }
            self.look = self.style | character | toggled | own
        else:
            found = {each.tag: each.get("val") for each in properties.descendants()}
            if "checkbox" in found:
                self.passage.write(box(found.get("checked", "0") not in OFF), self.style)
                self.drops_next_sign = True

    def _field(self, element: Element) -> None:
        """Read one step of a field: "begin", "separate" or "end", or else a piece of its code."""
        stage = element.get("fldCharType")
        if stage == "begin":
            self._write(_form_field(element))
            self.fields.append("")
        elif self.fields:
            code = self.fields.pop()
            if not stage:
                self.fields.append(None if code is None else (code + element.text())[:100])
            elif stage == "separate":
                self.fields.append(None)
            elif code:
                self._write(*symbol_field(code))

    def _equation(self, element: Element) -> None:
        """Read an equation, or a part of one such as a numerator."""
        if element.tag in EQUATION_MARKS:
            before, after = EQUATION_MARKS[element.tag]
            self.passage.write(before, {})
            self.read(element)
            self.passage.write(after, {})
            return
        paragraph = self.passage
        self.passage = self.report.passage()
        self.is_equation = True
        self.read(element)
        paragraph.write(self.passage.left_out, {"hidden": True})
        paragraph.write(tidied_equation(self.passage.text), {})
        self.passage = paragraph
        self.is_equation = False


def _form_field(start: Element) -> str:
    """Return what a check box or a drop-down list shows. Neither stores a result."""
    values = [(each.tag, each.get("val")) for each in start.descendants()]
    found = dict(values)
    if "checkBox" in found:
        return box(found.get("checked", found.get("default", "0")) not in OFF)
    choices = [value for tag, value in values if tag == "listEntry"]
    return choices[int(found.get("result") or found.get("default") or 0)] if choices else ""
