"""Read Word documents (DOCX), as they are with tracked changes accepted."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.documents.document import Document, Wanted
from rfexposure.documents.office_xml import (
    OfficePackage,
    XmlEvent,
    attribute,
    children,
    descendants,
    is_on,
    skip,
    text_inside,
)
from rfexposure.documents.report import GridCell, ReportBlock, ReportComposer, TextGrid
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

# The attributes of each property, by its name.
Properties = dict[str, dict[str, str]]

_SWITCHES: dict[str, Effect] = {"vanish": "hidden", "strike": "struck", "dstrike": "struck twice"}
_ASIDE_PARTS = ("footnotes", "endnotes", "comments", "header", "footer")
_ASIDES = {"footnote": "footnote", "endnote": "endnote", "comment": "comment", "hdr": "header", "ftr": "footer"}
_SEPARATORS = ("separator", "continuationSeparator", "continuationNotice")
# A fallback repeats a text box for older programs, and `rt` spells out the text beneath it.
_UNSEEN = ("del", "moveFrom", "Fallback", "rt", "sectPr", "tblPr", "tblGrid", "tblPrEx")
_CHARACTERS = {"br": "\n", "cr": "\n", "tab": " ", "ptab": " ", "noBreakHyphen": "-"}


def _read_properties(events: Iterator[XmlEvent]) -> Properties:
    """Read only an element's own children, since a tracked change keeps the former properties further down."""
    properties = {}
    for tag, attributes in children(events):
        properties[tag] = attributes
        skip(events)
    return properties


def _stated(properties: Properties, name: str, default: str = "") -> str:
    return attribute(properties.get(name, {}), "val", default)


def _run_look(properties: Properties) -> Look:
    look: Look = {effect: is_on(properties[name]) for name, effect in _SWITCHES.items() if name in properties}
    if "vertAlign" in properties:
        look["raised"] = _stated(properties, "vertAlign") == "superscript"
    if position := _stated(properties, "position"):
        look["lifted"] = float(position.rstrip("ptcmin")) >= LEAST_LIFT
    fonts = properties.get("rFonts", {})
    if font := attribute(fonts, "asciiTheme") or attribute(fonts, "ascii") or attribute(fonts, "hAnsi"):
        look |= font_look(font)
    return look


class _WordStyles(TextStyles):
    def read(self, events: Iterator[XmlEvent]) -> None:
        for starts, tag, attributes, _ in events:
            if starts and tag == "style":
                self._define(attribute(attributes, "styleId"), events)

    def _define(self, name: str, events: Iterator[XmlEvent]) -> None:
        parent = ""
        properties = {}
        for tag, attributes in children(events):
            if tag == "basedOn":
                parent = attribute(attributes, "val")
            if tag == "rPr":
                properties = _read_properties(events)
            else:
                skip(events)
        self.define(name, parent, _run_look(properties))

    def of_run(self, paragraph: Look, properties: Properties) -> Look:
        character = self.look(_stated(properties, "rStyle"))
        # Word turns these off again where both styles turn them on.
        toggled: Look = {
            effect: paragraph.get(effect, False) != character.get(effect, False) for effect in ("hidden", "struck")
        }
        return paragraph | character | toggled | _run_look(properties)


def read_docx(package: OfficePackage, main: str, document: Document, wanted: Wanted) -> Document:
    composer = ReportComposer(document, wanted)
    styles = _WordStyles()
    for part in package.related(main, "styles"):
        styles.read(package.events(part))
    body = _WordPart(package.events(main), composer, styles).blocks()
    for kind in _ASIDE_PARTS:
        for part in sorted(package.related(main, kind)):
            _WordPart(package.events(part), composer, styles).blocks()
    return composer.finish(body)


class _WordPart:
    """This reads one part of a Word file. Each method reads on to the end of the element that has just started."""

    def __init__(self, events: Iterator[XmlEvent], composer: ReportComposer, styles: _WordStyles) -> None:
        self.events = events
        self.composer = composer
        self.styles = styles

    def members(self, *tags: str) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the elements with these names, through whatever wraps them: content controls, insertions and so on."""
        depth = 0
        for starts, tag, attributes, _ in self.events:
            if not starts and not depth:
                return
            if not starts:
                depth -= 1
            elif tag in tags:
                yield tag, attributes
            elif tag in _UNSEEN:
                skip(self.events)
            else:
                depth += 1

    def blocks(self, cell: GridCell | None = None) -> list[ReportBlock]:
        blocks: list[ReportBlock] = []
        for tag, attributes in self.members("p", "tbl", "tcPr", "altChunk", *_ASIDES):
            if tag == "p":
                blocks += _WordParagraph(self).read()
            elif tag == "tbl":
                blocks.append(self._table())
            elif tag == "tcPr" and cell:
                self._shape(cell)
            elif tag in _ASIDES and attribute(attributes, "type") not in _SEPARATORS:
                blocks += self.composer.aside(_ASIDES[tag], self.blocks())
            elif tag == "altChunk":
                self.composer.unread("text that Word merges in on opening")
                skip(self.events)
            else:
                skip(self.events)
        return blocks

    def _shape(self, cell: GridCell) -> None:
        properties = _read_properties(self.events)
        cell.width = max(1, int(_stated(properties, "gridSpan", "1")))
        cell.continues = "vMerge" in properties and _stated(properties, "vMerge") != "restart"
        if "hMerge" in properties and _stated(properties, "hMerge") != "restart":
            cell.width = 0

    def _table(self) -> TextGrid:
        grid = self.composer.grid()
        for _ in self.members("tr"):
            if row := self._row():
                grid.rows.append(row)
        return grid

    def _row(self) -> list[GridCell]:
        row: list[GridCell] = []
        is_deleted = False
        last = GridCell()
        for tag, _ in self.members("tc", "trPr"):
            if tag == "trPr":
                properties = _read_properties(self.events)
                is_deleted = "del" in properties
                indent = int(_stated(properties, "gridBefore", "0"))
                if indent > 0:
                    row.append(self.composer.cell(indent))
                continue
            cell = self.composer.cell()
            row.append(cell)
            cell.blocks = self.blocks(cell)
            if cell.width:
                last = cell
            else:
                last.width += 1  # this one is merged into it
        return [] if is_deleted else row


class _WordParagraph:
    def __init__(self, part: _WordPart) -> None:
        self.part = part
        self.events = part.events
        self.composer = part.composer
        self.passage = self.composer.passage()
        self.tables: list[TextGrid] = []
        self.style: Look = {}
        self.look: Look = {}
        # The code so far of each field that is open, or None once its result has begun.
        self.fields: list[str | None] = []
        self.is_equation = False
        # A check box's control holds the box again as a character, in any font.
        self.drops_next_sign = False

    def read(self) -> list[ReportBlock]:
        self._content()
        return [self.passage, *self.tables]

    def _write(self, text: str, font: str = "") -> None:
        if self.fields and self.fields[-1] is not None:
            return  # the code of a field is not shown
        look = self.look | font_look(font) if font else self.look
        self.passage.write(text, look)

    def _content(self) -> None:
        for tag, attributes in children(self.events):
            if tag in _UNSEEN:
                skip(self.events)
            elif tag in ("t", "sym", *_CHARACTERS):
                self._characters(tag, attributes)
            elif tag in ("pPr", "rPr", "sdtPr"):
                self._properties(tag)
            elif tag in ("fldChar", "instrText"):
                self._field(attribute(attributes, "fldCharType"))
            elif tag == "txbxContent":
                self.tables += self.composer.aside("text box", self.part.blocks())
            elif tag == "oMath":
                self._equation()
            elif self.is_equation and tag in EQUATION_MARKS:
                self._part_of_equation(tag)
            else:
                self._container(tag, attributes)

    def _container(self, tag: str, attributes: dict[str, str]) -> None:
        """Read an element that holds text in others: a run, a hyperlink, an object or the like."""
        if tag == "r":
            self.look = self.style
        elif tag == "OLEObject":
            self.composer.embedded(attribute(attributes, "ProgID"))
        self._content()

    def _characters(self, tag: str, attributes: dict[str, str]) -> None:
        text = text_inside(self.events)
        if self.drops_next_sign:
            self.drops_next_sign = False
            if len(text) <= 1 and not text.isdigit():
                return
        if tag == "sym":
            code = int(attribute(attributes, "char"), 16)
            self._write(chr(code), attribute(attributes, "font", "Symbol"))
        else:
            self._write(_CHARACTERS.get(tag) or text.replace("\n", " "))

    def _properties(self, tag: str) -> None:
        if tag == "pPr":
            self.style = self.look = self.part.styles.look(_stated(_read_properties(self.events), "pStyle"))
        elif tag == "rPr":
            self.look = self.part.styles.of_run(self.style, _read_properties(self.events))
        else:
            found = dict(descendants(self.events))
            if "checkbox" in found:
                self.passage.write(box("checked" in found and is_on(found["checked"])), self.style)
                self.drops_next_sign = True

    def _field(self, stage: str) -> None:
        """Read one step of a field. `stage` is "begin", "separate" or "end", or empty for a piece of its code."""
        if stage == "begin":
            self._write(_form_field(self.events))
            self.fields.append("")
            return
        text = text_inside(self.events)
        if not self.fields:
            return
        code = self.fields.pop()
        if not stage:
            self.fields.append(None if code is None else (code + text)[:100])
        elif stage == "separate":
            self.fields.append(None)
        elif code:
            self._write(*symbol_field(code))

    def _equation(self) -> None:
        paragraph = self.passage
        self.passage = self.composer.passage()
        self.is_equation = True
        self._content()
        paragraph.write(self.passage.left_out, {"hidden": True})
        paragraph.write(tidied_equation(self.passage.text), {})
        self.passage = paragraph
        self.is_equation = False

    def _part_of_equation(self, tag: str) -> None:
        before, after = EQUATION_MARKS[tag]
        self.passage.write(before, {})
        self._content()
        self.passage.write(after, {})


def _form_field(events: Iterator[XmlEvent]) -> str:
    """Return what a check box or a drop-down list shows. Neither stores a result."""
    elements = list(descendants(events))
    found = dict(elements)
    if "checkBox" in found:
        state = found.get("checked", found.get("default"))
        return box(state is not None and is_on(state))
    choices = [attribute(attributes, "val") for tag, attributes in elements if tag == "listEntry"]
    if not choices:
        return ""
    return choices[int(_stated(found, "result") or _stated(found, "default", "0"))]
