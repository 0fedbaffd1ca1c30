"""Open a lab's Word template or a blank document, add the styles needed, and fill the placeholders.

A {{field}} may stand anywhere, and a {{section}} as a paragraph of its own.
"""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.exceptions import OpcError
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Place, closest, refusal
from rfexposure.exhibit.stationery import MARGIN_MM, Stationery
from rfexposure.files.text import read_bytes
from rfexposure.units.display import clean

INK, FAINT, SHADE = "1B3556", "505050", "E9EDF3"
_DAMAGED = (zipfile.BadZipFile, zlib.error, OpcError, SyntaxError, KeyError, ValueError, RuntimeError, AttributeError)
_MEASURED = "//w:sectPr//* | //w:pPr//* | //w:tblPr//* | //w:tblGrid/*"
_BOX, _INSET = "top left bottom right", '<w:ind w:left="140" w:right="140"/>'
_PLACEHOLDER = re.compile(r"\{\{\s*([^{}]*?)\s*\}\}")
# The names by which a template places sections; and the one for every section that has no place of its own.
SECTION_KEYS = (
    *("identification", "classification", "limits", "formulas", "results", "sums"),
    *("conclusion", "manual", "signatures", "forms", "record"),
)
THE_REST = "exhibit"
_KEYS = (*SECTION_KEYS, THE_REST)

# A section's key, and the paragraph that stands for it.
Spot = tuple[str, BaseOxmlElement]


class Look(NamedTuple):
    """A look has a style's sizes and spaces in points, and in `xml` what python-docx has no name for."""

    size: float
    before: float
    after: float
    bold: bool = False
    colour: str | None = None
    keep_with_next: bool = False
    xml: tuple[str, ...] = ()


def _border(sides: str, eighths: int, colour: str) -> str:
    lines = (f'<w:{side} w:val="single" w:sz="{eighths}" w:space="6" w:color="{colour}"/>' for side in sides.split())
    return f"<w:pBdr>{''.join(lines)}</w:pBdr>"


STYLES = {
    "Normal": Look(10, 0, 4),
    "Title": Look(19, 2, 1, True, INK),
    "Subtitle": Look(12.5, 0, 4, xml=(_border("bottom", 10, INK),)),
    "Heading 1": Look(11.5, 8, 2, True, INK, True, ('<w:outlineLvl w:val="0"/>',)),
    "Heading 2": Look(10.5, 9, 3, True, INK, True, ('<w:outlineLvl w:val="1"/>',)),
    "Caption": Look(9, 3, 2),
    "Quote": Look(10, 2, 5, xml=(_border("left", 18, "AFAFAF"), _INSET)),
    "Header": Look(8.5, 0, 0, colour=FAINT),
    "Footer": Look(8.5, 0, 0, colour=FAINT),
    "Exhibit Bullet": Look(9.5, 0, 3, xml=('<w:ind w:left="240" w:hanging="240"/>',)),
    "Exhibit Small": Look(8.5, 2, 3, colour=FAINT),
    "Exhibit Table": Look(8.5, 1, 1),
    "Exhibit Verdict": Look(10, 6, 8, xml=(_border(_BOX, 6, INK), f'<w:shd w:val="clear" w:fill="{SHADE}"/>', _INSET)),
    "Exhibit Alert": Look(10, 6, 8, xml=(_border(_BOX, 18, "9B1C1C"), _INSET)),
}


def repack(content: bytes) -> bytes:
    """Pack a Word file again with no times in it, and as a document if it was a template."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as target:
        if sum(member.file_size for member in source.infolist()) > caps.UNPACKED_BYTES:
            raise ValueError("too large")
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            if name == "[Content_Types].xml":
                part = part.replace(b"wordprocessingml.template.main", b"wordprocessingml.document.main")
            target.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _round_measures(part: Any) -> None:
    """Round the fractions of a twip that some word processors write, since python-docx cannot read them."""
    for element in part.xpath(_MEASURED):
        for name, value in element.attrib.items():
            if re.fullmatch(r"-?\d*\.\d+([eE][-+]?\d\d?)?", value):
                element.set(name, str(round(float(value))))


def _read_template(path: Path) -> Any:
    content = read_bytes(path, caps.TABLE_FILE_BYTES)
    with suppress(*_DAMAGED):
        word = docx.Document(io.BytesIO(repack(content)))
        if word.sections and word.styles:
            _round_measures(word.element)
            _round_measures(word.styles.element)
            return word
    message = "the template is not a Word document, or is damaged, protected or too large"
    raise refusal("bad-template", Place(str(path), 1), message, "save it from Word as .docx or .dotx, without macros")


def _define(style: Any, look: Look) -> None:
    for properties in style.element.xpath("w:pPr | w:rPr"):
        style.element.remove(properties)
    style.element.append(parse_xml(f"<w:pPr {nsdecls('w')}>{''.join(look.xml)}</w:pPr>"))
    style.font.size, style.font.bold = Pt(look.size), look.bold
    if look.colour:
        style.font.color.rgb = RGBColor.from_string(look.colour)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(look.before), Pt(look.after), 1.0
    spacing.keep_with_next = look.keep_with_next


def _blank_document() -> Any:
    """Bring python-docx's blank document up to date. It is one from Word 2007, with a picture of itself."""
    word = docx.Document()
    page = word.sections[-1]
    page.header_distance = page.footer_distance = Mm(MARGIN_MM / 2)
    for setting in word.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")
    package = word.part.package
    for key in [key for key, link in package.rels.items() if link.reltype.endswith("/thumbnail")]:
        del package.rels[key]
    return word


def open_document(stationery: Stationery) -> Any:
    """Open the document to write into. A template keeps all that it has, and gains the styles that it lacks."""
    template = stationery.template
    word = _read_template(template) if template else _blank_document()
    for name, look in STYLES.items():
        if name not in word.styles:
            style = word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not name.startswith("Exhibit"))
            style.base_style = None if name == "Normal" else word.styles["Normal"]
            _define(style, look)
        elif not template:
            _define(word.styles[name], look)
    if not template:
        word.styles["Normal"].font.name = "Times New Roman"
    page = word.sections[-1]
    if stationery.paper or not (template and page.page_width):
        page.page_width, page.page_height = map(Mm, stationery.page_mm)
    if not template or None in (page.left_margin, page.right_margin):
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
    return word


def _name(match: re.Match[str]) -> str:
    """Return a placeholder's name, in which {{Report number}} is the same as {{report_number}}."""
    return re.sub(r"[\s-]+", "_", match[1].lower())


def _texts(paragraph: BaseOxmlElement) -> list[BaseOxmlElement]:
    """Find a paragraph's pieces of text, which Word cuts wherever it was edited. Those of a text box are left out."""
    return [each for each in paragraph.iter(qn("w:t")) if next(each.iterancestors(qn("w:p"))) is paragraph]


def _words(paragraph: BaseOxmlElement) -> str:
    return "".join(each.text or "" for each in _texts(paragraph))


def fill_fields(word: Document, fields: Mapping[str, str], template: Place, warnings: list[Diagnostic]) -> list[Spot]:
    """Fill the known fields, and return the places of the sections.

    Any other placeholder may be the lab's own, for another program to fill, so it stays as it is, with a warning.
    """
    body, links = word.element.body, word.part.rels.values()
    margins = [link.target_part.element for link in links if link.reltype.endswith(("/header", "/footer"))]
    spots = []
    for root in (body, *margins):
        for paragraph in root.iter(qn("w:p")):
            words = _words(paragraph)
            if root is body and (alone := _PLACEHOLDER.fullmatch(words.strip())) and _name(alone) in _KEYS:
                spots.append((_name(alone), paragraph))
                continue
            matches = list(_PLACEHOLDER.finditer(words))
            warnings += [_unknown(match, fields, template) for match in matches if _name(match) not in fields]
            for match in reversed(matches):
                if _name(match) in fields:
                    _replace(paragraph, match.span(), clean(fields[_name(match)].replace("\n", "; ")))
    return spots


def _unknown(match: re.Match[str], fields: Collection[str], template: Place) -> Diagnostic:
    if _name(match) in _KEYS:
        fault, remedy = "stands for a whole section", "put it on a line of its own, outside any header or footer"
    elif meant := closest(_name(match), [*fields, *_KEYS]):
        fault, remedy = "is no known field", f'did you mean "{meant}"?'
    else:
        fault, remedy = "is no known field", "fill it in by hand before the exhibit is signed"
    return Diagnostic("unfilled-field", template, f"{match[0]} {fault}, so it is left as it is", remedy, "warning")


def _replace(paragraph: BaseOxmlElement, span: tuple[int, int], words: str) -> None:
    """Replace a placeholder by words, which take the look of its first character."""
    start, end = span
    position = 0
    for element in _texts(paragraph):
        own = element.text or ""
        if position < end and position + len(own) > start:
            element.text = own[: max(0, start - position)] + words + own[end - position :]
            element.set(qn("xml:space"), "preserve")
            words = ""
        position += len(own)


def remove_paragraph(paragraph: BaseOxmlElement) -> None:
    """Remove a paragraph, or only its text if it ends a cell or a section of pages and so has to stay."""
    if paragraph.getnext() is None or paragraph.find(f"{qn('w:pPr')}/{qn('w:sectPr')}") is not None:
        _replace(paragraph, (0, len(_words(paragraph))), "")
    else:
        paragraph.getparent().remove(paragraph)
