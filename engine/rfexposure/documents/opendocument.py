"""Read the styles and the text of OpenDocument files, which are the same in a spreadsheet and in a report."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from rfexposure.documents.office_xml import XmlEvent, attribute, descendants, inside, skip
from rfexposure.documents.symbols import box
from rfexposure.documents.visible_text import Look, TextStyles, VisibleText, font_look

CELLS = ("table-cell", "covered-table-cell")
MARGINS = {f"{kind}{pages}": kind for kind in ("header", "footer") for pages in ("", "-left", "-first")}

_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}
_NOT_TEXT = ("ruby-text", "title", "desc", "binary-data", "note-citation", "creator", "date", "creator-initials")

# Reads an element that is set apart from the text, such as a comment, and says whether it did.
Apart = Callable[[str, dict[str, str]], bool]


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
