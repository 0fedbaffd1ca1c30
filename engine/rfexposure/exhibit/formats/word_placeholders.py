"""The placeholders of a lab's Word template: {{field}} anywhere, and {{section}} as a paragraph of its own."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping

from docx.document import Document
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement

from rfexposure.diagnostics import Diagnostic, Place, closest
from rfexposure.units.display import clean

_PLACEHOLDER = re.compile(r"\{\{\s*([^{}]*?)\s*\}\}")


def _name(match: re.Match[str]) -> str:
    """{{Report number}} is {{report_number}}."""
    return re.sub(r"[\s-]+", "_", match[1].lower())


def _texts(paragraph: BaseOxmlElement) -> list[BaseOxmlElement]:
    """Word cuts text into runs wherever it was edited. Those of a text box belong to its own paragraphs."""
    return [each for each in paragraph.iter(qn("w:t")) if next(each.iterancestors(qn("w:p"))) is paragraph]


def _words(paragraph: BaseOxmlElement) -> str:
    return "".join(each.text or "" for each in _texts(paragraph))


def _paragraphs(word: Document) -> Iterator[BaseOxmlElement]:
    yield from word.element.body.iter(qn("w:p"))
    for link in word.part.rels.values():
        if link.reltype.endswith(("/header", "/footer")):
            yield from link.target_part.element.iter(qn("w:p"))


def section_places(word: Document, keys: Collection[str]) -> list[tuple[str, BaseOxmlElement]]:
    """Each paragraph of the body that only names a section."""
    matches = ((_PLACEHOLDER.fullmatch(_words(each).strip()), each) for each in word.element.body.iter(qn("w:p")))
    return [(_name(match), paragraph) for match, paragraph in matches if match and _name(match) in keys]


def _field_places(word: Document, keys: Collection[str]) -> list[tuple[BaseOxmlElement, re.Match[str]]]:
    """Find every placeholder but the places of the sections whose `keys` are given."""
    places = {paragraph for _, paragraph in section_places(word, keys)}
    paragraphs = (each for each in _paragraphs(word) if each not in places)
    return [(paragraph, match) for paragraph in paragraphs for match in _PLACEHOLDER.finditer(_words(paragraph))]


def fill_fields(word: Document, fields: Mapping[str, str], keys: Collection[str]) -> None:
    """Fill the known fields. Any other may be the lab's own, for another program to fill, and stays as it is."""
    for paragraph, match in reversed(_field_places(word, keys)):
        if _name(match) in fields:
            _replace(paragraph, match.span(), clean(fields[_name(match)].replace("\n", "; ")))


def unfilled(word: Document, fields: Collection[str], keys: Collection[str], template: Place) -> list[Diagnostic]:
    """Warn of each placeholder that `fill_fields` leaves."""
    unknown = (match for _, match in _field_places(word, keys) if _name(match) not in fields)
    return [_unknown(match, fields, keys, template) for match in unknown]


def _unknown(match: re.Match[str], fields: Collection[str], keys: Collection[str], template: Place) -> Diagnostic:
    if _name(match) in keys:
        fault, remedy = "stands for a whole section", "put it on a line of its own, outside any header or footer"
    elif meant := closest(_name(match), [*fields, *keys]):
        fault, remedy = "is no known field", f'did you mean "{meant}"?'
    else:
        fault, remedy = "is no known field", "fill it in by hand before the exhibit is signed"
    return Diagnostic("unfilled-field", template, f"{match[0]} {fault}, so it is left as it is", remedy, "warning")


def _replace(paragraph: BaseOxmlElement, span: tuple[int, int], words: str) -> None:
    """The words take the look of the placeholder's first character."""
    start, end = span
    position = 0
    for element in _texts(paragraph):
        own = element.text or ""
        if position < end and position + len(own) > start:
            element.text = own[: max(0, start - position)] + words + own[end - position :]
            element.set(qn("xml:space"), "preserve")
            words = ""
        position += len(own)


def empty(paragraph: BaseOxmlElement) -> None:
    """A paragraph that ends a cell or a section of pages has to stay."""
    if paragraph.getnext() is None or paragraph.find(f"{qn('w:pPr')}/{qn('w:sectPr')}") is not None:
        _replace(paragraph, (0, len(_words(paragraph))), "")
    else:
        paragraph.getparent().remove(paragraph)
