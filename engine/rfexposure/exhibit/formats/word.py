"""Write a Word file with real headings, tables and equations, for labs that edit their exhibits."""

from __future__ import annotations

import datetime
import io
from collections.abc import Collection, Iterator
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Emu, Mm, Twips

from rfexposure.diagnostics import Place
from rfexposure.exhibit.document import (
    Block,
    Cell,
    Exhibit,
    Part,
    Prose,
    Row,
    Section,
    Table,
    Text,
    aside,
    plain,
    text,
)
from rfexposure.exhibit.formats import widths
from rfexposure.exhibit.formats.typesetting import svg_to_png
from rfexposure.exhibit.formats.word_template import (
    FAINT,
    INK,
    SECTION_KEYS,
    SHADE,
    STYLES,
    THE_REST,
    Spot,
    fill_fields,
    open_document,
    remove_paragraph,
    repack,
)
from rfexposure.exhibit.stationery import Stationery
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math

# By the style of a span of text, or of a piece of a formula.
_RUN_PROPERTIES = {
    "plain": "",
    "upright": "",
    "italic": "<w:i/>",
    "lowered": '<w:vertAlign w:val="subscript"/>',
    "strong": "<w:b/>",
    "aside": f'<w:color w:val="{FAINT}"/><w:sz w:val="15"/>',
    "raised": '<w:vertAlign w:val="superscript"/>',
}
_SIDES = ("top", "left", "bottom", "right", "insideH", "insideV")
_BORDERS = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="AFAFAF"/>' for side in _SIDES)
_MARGINS = '<w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/>'
# The width of a character in an equation, in twips, in the suites that set equations largest.
_EQUATION_CHARACTER = 128
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
_RUN = "<m:r>{}" + _FONT + '<m:t xml:space="preserve">{}</m:t></m:r>'
_RUN_STYLES = {"letter": "", "word": "<m:rPr><m:nor/></m:rPr>", "operator": '<m:rPr><m:sty m:val="p"/></m:rPr>'}
_STRUCTURES = {
    "fraction": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "power": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "subscript": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "root": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "fenced": '<m:d><m:dPr><m:begChr m:val="{1}"/><m:endChr m:val="{2}"/></m:dPr><m:e>{0}</m:e></m:d>',
}
_NAMESPACES = nsdecls("w", "m")
_PARAGRAPH_STYLES = {
    "body": "Normal",
    "small": "Exhibit Small",
    "quote": "Quote",
    "bullet": "Exhibit Bullet",
    "verdict": "Exhibit Verdict",
    "alert": "Exhibit Alert",
}
# These keep their headings wherever a template places them.
_ANNEXES = ("forms", "record")
# A template may leave other sections out, or word them itself. These follow at its end if it does not place them.
_ESSENTIAL = ("results", "sums", "conclusion", *_ANNEXES)
# A table in a cell keeps clear of the cell's margins.
_CELL_MARGINS = 240


def _only(condition: object, xml: str) -> str:
    return xml if condition else ""


def _run(words: str, properties: str, before: str = "") -> str:
    return f'<w:r><w:rPr>{properties}</w:rPr>{before}<w:t xml:space="preserve">{escape(words)}</w:t></w:r>'


def _runs(runs: Text, properties: str = "") -> str:
    """Write runs as text. A formula then takes the size of the words around it, and shows in every viewer."""
    pieces = []
    for at, run in enumerate(runs):
        if isinstance(run, Math):
            pieces += [_run(piece.text, _RUN_PROPERTIES[piece.style]) for piece in maths.on_one_line(run)]
        else:
            own = _RUN_PROPERTIES[run.style]
            if run.style in ("plain", "strong"):
                own = properties if own in properties else own + properties
            pieces.append(_run(run.text, own, _only(run.style == "aside" and at > 0, "<w:br/>")))
    return "".join(pieces)


def _omml(math: Math) -> str:
    """Write a formula as a Word equation, which stays editable."""
    if math.kind in _RUN_STYLES:
        return _RUN.format(_RUN_STYLES[math.kind], escape(math.text))
    parts = [_omml(part) for part in math.parts]
    return "".join(parts) if math.kind == "row" else _STRUCTURES[math.kind].format(*parts, *math.text)


def _equation_lines(runs: Text, twips: int) -> list[str]:
    """Break a long equation into lines, since not every office suite wraps one."""
    lines: list[list[Math]] = [[]]
    for piece in (run if isinstance(run, Math) else maths.word(run.text) for run in runs):
        if lines[-1] and sum(map(maths.length, [*lines[-1], piece])) > twips / _EQUATION_CHARACTER:
            lines.append([maths.word("    ")])
        lines[-1].append(piece)
    equation = '<m:oMathPara><m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr><m:oMath>{}</m:oMath></m:oMathPara>'
    return [equation.format("".join(map(_omml, line))) for line in lines]


def _paragraph(style_id: str, content: str, keep: bool = False, properties: str = "") -> str:
    """Write a paragraph. `style_id` is already quoted."""
    return f"<w:p><w:pPr><w:pStyle w:val={style_id}/>{_only(keep, '<w:keepNext/>')}{properties}</w:pPr>{content}</w:p>"


def _table(table: Table, style_id: str, width: int) -> str:
    """Write a table of some width in twips. python-docx would take time in the square of its length."""
    fit = widths.fit(table)
    twips = [round(share * width) for share in fit.shares]
    size = _only(fit.scale < 1, f'<w:sz w:val="{int(2 * STYLES["Exhibit Table"].size * fit.scale)}"/>')

    def cells(row: Row, keep: bool, is_heading: bool) -> Iterator[str]:
        spans = widths.of_cells(row, [1] * len(twips))
        for cell, own, span, column in zip(row, widths.of_cells(row, twips), spans, table.columns, strict=False):
            look, fill = ("<w:b/>", SHADE) if cell.marked else ("", "auto")
            if is_heading:
                look, fill = '<w:b/><w:color w:val="FFFFFF"/>', INK
            is_equation = table.has_equations and any(isinstance(run, Math) for run in cell.runs)
            lines = _equation_lines(cell.runs, own) if is_equation else [_runs(cell.runs, look + size)]
            settings = f'<w:tcW w:w="{own}" w:type="dxa"/>' + _only(span > 1, f'<w:gridSpan w:val="{span}"/>')
            settings += f'<w:shd w:val="clear" w:fill="{fill}"/><w:vAlign w:val="center"/>'
            paragraphs = "".join(_paragraph(style_id, each, keep, f'<w:jc w:val="{column.align}"/>') for each in lines)
            yield f"<w:tc><w:tcPr>{settings}</w:tcPr>{paragraphs}</w:tc>"

    def whole_row(row: Row, keep: bool, is_heading: bool = False) -> str:
        settings = _only(not widths.is_tall(row), "<w:cantSplit/>")
        settings += "<w:tblHeader/>" if is_heading else _only(table.kind == "signature", '<w:trHeight w:val="480"/>')
        return f"<w:tr><w:trPr>{settings}</w:trPr>{''.join(cells(row, keep, is_heading))}</w:tr>"

    kept = widths.rows_kept(table)
    rows = [whole_row([Cell(each.heading) for each in table.columns], True, is_heading=True)] if table.is_headed else []
    rows += [whole_row(row, at < kept) for at, row in enumerate(table.rows[:-1])]
    rows.append(whole_row(table.rows[-1], bool(table.footnote)))
    grid = "".join(f'<w:gridCol w:w="{each}"/>' for each in twips)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/><w:tblBorders>{_BORDERS}</w:tblBorders>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{_MARGINS}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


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
        proofing = _only(language != "en", f"<w:lang w:val={quoteattr(language)}/>")
        bullet = _only(style == "Exhibit Bullet", "<w:r><w:t>•</w:t><w:tab/></w:r>")
        self._insert(_paragraph(self.styles[style], bullet + _runs(runs, proofing), keep))

    def _gap(self, properties: str = "") -> None:
        spacing = '<w:spacing w:before="0" w:after="0" w:line="80" w:lineRule="exact"/>'
        self._insert(_paragraph(self.styles["Exhibit Table"], "", properties=properties + spacing))

    def table(self, table: Table) -> None:
        if table.caption:
            self.paragraph("Caption", table.caption, keep=True)
        self._insert(_table(table, self.styles["Exhibit Table"], Emu(self.width).twips))
        if table.footnote:
            self.paragraph("Exhibit Small", table.footnote)
        else:  # Word joins two tables that touch
            self._gap()

    def picture(self, paragraph: Any, png: bytes, width: int, description: str) -> None:
        shape = paragraph.add_run().add_picture(io.BytesIO(png), width)
        shape._inline.docPr.set("descr", description)
        shape._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))

    def blocks(self, blocks: list[Block]) -> None:
        for block in blocks:
            if isinstance(block, Table):
                self.table(block)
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
        if section.starts_page:
            self._gap("<w:pageBreakBefore/>")
        self.paragraph("Heading 1", text(title))
        self.blocks(section.blocks)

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
                    self.blocks(section.blocks)
        return any(sections for _, sections in parts)

    def fill_template(self, places: list[Spot]) -> None:
        unplaced = set(SECTION_KEYS) - {key for key, _ in places}
        for key, paragraph in places:
            self.move_to(paragraph)
            if key == THE_REST:
                self.some_sections(unplaced, headed=True)
                unplaced = set()
            elif not self.some_sections([key], headed=key in _ANNEXES) and key != "forms":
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


def render(document: Exhibit, stationery: Stationery) -> bytes:
    writer = _Writer(document, stationery)
    word = writer.word
    places = fill_fields(word, _fields(document, stationery), Place(str(stationery.template), 1), document.warnings)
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
