"""Write a Word file with real headings, tables and equations, for labs that edit their exhibits."""

from __future__ import annotations

import datetime
import io
from collections.abc import Collection
from typing import Any
from xml.sax.saxutils import quoteattr

from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Emu, Mm, Twips

from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.exhibit.document import (
    SECTION_KEYS,
    Block,
    Exhibit,
    Heading,
    Part,
    Prose,
    Section,
    Table,
    Text,
    aside,
    plain,
    text,
)
from rfexposure.exhibit.fonts import svg_to_png
from rfexposure.exhibit.formats.word_template import (
    STYLES,
    fill_fields,
    open_document,
    remove_paragraph,
    repack,
    section_places,
    unfilled_warnings,
)
from rfexposure.exhibit.formats.word_xml import TableXml, only, paragraph_xml, runs_xml
from rfexposure.exhibit.stationery import Stationery

_NAMESPACES = nsdecls("w", "m")
_PARAGRAPH_STYLES = {
    "body": "Normal",
    "small": "Exhibit Small",
    "quote": "Quote",
    "bullet": "Exhibit Bullet",
    "verdict": "Exhibit Verdict",
    "alert": "Exhibit Alert",
}
# The placeholder for every section that has none of its own.
_THE_REST = "exhibit"
_KEYS = (*SECTION_KEYS, _THE_REST)
# A template may leave other sections out, or word them itself. These follow at its end if it does not place them.
_ESSENTIAL = ("results", "sums", "conclusion", "forms")
# A table in a cell keeps clear of the cell's margins.
_CELL_MARGINS = 240


class _Writer:
    """The writer inserts everything before `place`, which is at first the end of the document."""

    def __init__(self, document: Exhibit, stationery: Stationery) -> None:
        self.document = document
        self.stationery = stationery
        self.word = open_document(stationery)
        self.styles = {name: quoteattr(self.word.styles[name].style_id) for name in STYLES}
        self.page = self.word.sections[-1]
        self.move_to(self.word.element.body.sectPr)

    def move_to(self, place: BaseOxmlElement) -> None:
        self.place = place
        self.width: int = Emu(self.page.page_width - self.page.left_margin - self.page.right_margin)
        cell = place.getparent().find(f"{qn('w:tcPr')}/{qn('w:tcW')}")
        if cell is not None and cell.get(qn("w:type")) == "dxa" and cell.get(qn("w:w"), "").isdigit():
            self.width = Twips(max(_CELL_MARGINS, int(cell.get(qn("w:w"))) - _CELL_MARGINS))

    def _insert(self, xml: str) -> None:
        self.place.addprevious(parse_xml(f"<w:body {_NAMESPACES}>{xml}</w:body>")[0])

    def _new_paragraph(self, style: str = "Normal") -> Any:
        paragraph = self.word.add_paragraph(style=style)
        self.place.addprevious(paragraph._p)
        return paragraph

    def paragraph(self, style: str, runs: Text, keep: bool = False, language: str = "en") -> None:
        proofing = only(language != "en", f"<w:lang w:val={quoteattr(language)}/>")
        bullet = only(style == "Exhibit Bullet", "<w:r><w:t>•</w:t><w:tab/></w:r>")
        self._insert(paragraph_xml(self.styles[style], bullet + runs_xml(runs, proofing), keep))

    def _gap(self, properties: str = "") -> None:
        spacing = '<w:spacing w:before="0" w:after="0" w:line="80" w:lineRule="exact"/>'
        self._insert(paragraph_xml(self.styles["Exhibit Table"], "", properties=properties + spacing))

    def table(self, table: Table) -> None:
        if table.caption:
            self.paragraph("Caption", table.caption, keep=True)
        self._insert(TableXml(table, self.styles, Emu(self.width).twips, self.document.has_equations).whole())
        if table.footnote:
            self.paragraph("Exhibit Small", table.footnote, keep=table.stays_with_next)
        else:  # Word joins two tables that touch
            self._gap()

    def picture(self, paragraph: Any, png: bytes, width: int, description: str) -> None:
        shape = paragraph.add_run().add_picture(io.BytesIO(png), width)
        shape._inline.docPr.set("descr", description)
        shape._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))

    def block(self, block: Block) -> None:
        if isinstance(block, Table):
            self.table(block)
        elif isinstance(block, Heading):
            self.paragraph("Heading 2", block.runs)
        elif isinstance(block, Prose):
            self.paragraph(_PARAGRAPH_STYLES[block.style], block.runs, block.stays_with_next, block.language)
        else:
            holder = self._new_paragraph("Exhibit Table")
            holder.paragraph_format.keep_with_next = True
            self.picture(holder, svg_to_png(block.svg), self.width, plain(block.caption))
            self.paragraph("Caption", block.caption)

    def two_sided(self, paragraph: Any, left: str, right: str) -> Any:
        stops = paragraph.paragraph_format.tab_stops
        for inherited in paragraph.style.paragraph_format.tab_stops:
            if inherited.position != self.width:
                stops.add_tab_stop(inherited.position, WD_TAB_ALIGNMENT.CLEAR)
        stops.add_tab_stop(self.width, WD_TAB_ALIGNMENT.RIGHT)
        return paragraph.add_run(f"{left}\t{right}")

    def letterhead(self) -> None:
        stationery = self.stationery
        if logo := stationery.read_logo():
            line = self._new_paragraph()
            self.picture(line, logo.png, Mm(logo.width_mm), "Logo")
            self.two_sided(line, "", stationery.lab).bold = True
        elif stationery.lab:
            line = self._new_paragraph()
            line.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            line.add_run(stationery.lab).bold = True
        if stationery.address:
            line = self._new_paragraph("Exhibit Small")
            line.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            line.add_run(stationery.address)

    def running_lines(self) -> None:
        """Write the header and the footer. A template's own are left as they are."""
        document = self.document
        stationery = self.stationery
        sections = self.word.sections
        footers = [self.page.footer]
        if all(each.header.is_linked_to_previous for each in sections):
            self.two_sided(self.page.header.paragraphs[0], document.reference, stationery.lab)
        if not stationery.template:  # the first page has the letterhead instead
            self.page.different_first_page_header_footer = True
            footers.append(self.page.first_page_footer)
        for footer in footers if all(each.footer.is_linked_to_previous for each in sections) else ():
            line = footer.paragraphs[0]
            self.two_sided(line, document.status, "Page ")
            for name, after in (("PAGE", " of "), ("NUMPAGES", "")):
                field = f'<w:fldSimple {_NAMESPACES} w:instr="{name}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
                line._p.append(parse_xml(field))
                line.add_run(after)

    def section(self, section: Section, numbered: bool = True) -> None:
        numbers_itself = self.word.styles["Heading 1"].element.xpath("w:pPr/w:numPr")
        title = f"{section.number}  {section.title}".strip() if numbered and not numbers_itself else section.title
        self.paragraph("Heading 1", text(title))
        for block in section.blocks:
            self.block(block)

    def whole_part(self, part: Part) -> None:
        if part is not self.document.parts[0]:
            self._gap("<w:pageBreakBefore/>")
        self.letterhead()
        self.paragraph("Title", text(self.document.title))
        self.paragraph("Subtitle", text(self.document.subject, aside(part.heading)))
        for section in part.sections:
            self.section(section)

    def some_sections(self, keys: Collection[str], headed: bool) -> bool:
        """Write some sections of every part, under its name if there are several. Return whether there were any."""
        parts = [(part, [each for each in part.sections if each.key in keys]) for part in self.document.parts]
        for part, sections in parts:
            if sections and len(parts) > 1:
                self.paragraph("Heading 2", text(part.heading))
            for section in sections:
                if headed:
                    self.section(section, numbered=False)
                else:
                    for block in section.blocks:
                        self.block(block)
        return any(sections for _, sections in parts)

    def fill_template(self, places: list[tuple[str, BaseOxmlElement]]) -> None:
        unplaced = set(SECTION_KEYS) - {key for key, _ in places}
        for key, paragraph in places:
            self.move_to(paragraph)
            if key == _THE_REST:
                self.some_sections(unplaced, headed=True)
                unplaced = set()
            elif not self.some_sections([key], headed=key == "forms") and key != "forms":
                self.paragraph("Normal", text("None."))
            remove_paragraph(paragraph)
        self.move_to(self.word.element.body.sectPr)
        self.some_sections(unplaced.intersection(_ESSENTIAL), headed=True)


def _fields(document: Exhibit, stationery: Stationery) -> dict[str, str]:
    """Give the words of each placeholder. Where the parts differ, it has each one's words in turn."""
    said: dict[str, dict[str, None]] = {}
    for part in document.parts:
        for name, words in part.fields.items():
            said.setdefault(name, {})[words] = None
    fields = {name: "; ".join(filter(None, each)) for name, each in said.items()}
    return fields | {"lab": stationery.lab, "address": stationery.address, "as_of": document.date}


def template_warnings(document: Exhibit, stationery: Stationery) -> list[Diagnostic]:
    place = Place(str(stationery.template), 1)
    return unfilled_warnings(open_document(stationery), _fields(document, stationery), _KEYS, place)


def render(document: Exhibit, stationery: Stationery) -> bytes:
    writer = _Writer(document, stationery)
    word = writer.word
    places = section_places(word, _KEYS)
    fill_fields(word, _fields(document, stationery), _KEYS)
    writer.running_lines()
    if places:
        writer.fill_template(places)
    else:
        for part in document.parts:
            writer.whole_part(part)
    about = word.core_properties
    about.title = document.title
    about.comments = ""
    # Word's properties hold 255 characters at most.
    about.subject = document.subject[:255]
    about.author = about.last_modified_by = stationery.lab[:255]
    about.created = about.modified = datetime.datetime.fromisoformat(document.date)
    stream = io.BytesIO()
    word.save(stream)
    return repack(stream.getvalue())
