"""Small documents of each format, and what is read from them."""

import pytest

from rfexposure.diagnostics import InputError
from rfexposure.documents import read_document
from rfexposure.documents.document import Paragraph
from tests.intake.support import zipped


def read(content, wanted=lambda number, name: True, pages=None):
    content = content.encode() if isinstance(content, str) else content
    return read_document(content, "file", wanted, lambda text: False, pages=pages)


def refused(content):
    with pytest.raises(InputError) as caught:
        read(content)
    return str(caught.value)


def rows(sheet):
    return [[row.cells.get(column, "") for column in range(max(row.cells) + 1)] for row in sheet.rows]


def tables(content):
    return [rows(sheet) for sheet in read(content).sheets]


def texts(document, is_aside):
    parts = [part for part in document.parts if isinstance(part, Paragraph) and part.is_aside == is_aside]
    return {part.name: " ".join(part.text.split()) for part in parts}


def body(content):
    return list(texts(read(content), is_aside=False).values())


def asides(content):
    return texts(read(content), is_aside=True)


def omitted(content):
    return [each.text for each in read(content).omitted]


def relations(**targets):
    listed = (f'<Relationship Id="{kind}" Type="x/{kind}" Target="{target}"/>' for kind, target in targets.items())
    return f"<Relationships>{''.join(listed)}</Relationships>"


def word(content, **parts):
    """`parts` are by the kind of their relation."""
    files = {f"word/{kind}.xml": text for kind, text in parts.items()}
    files["word/_rels/document.xml.rels"] = relations(**{kind: f"{kind}.xml" for kind in parts})
    files["_rels/.rels"] = relations(officeDocument="word/document.xml")
    return zipped(files | {"word/document.xml": f"<w:document><w:body>{content}</w:body></w:document>"})


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


def paragraph(*runs):
    return f"<w:p>{''.join(each if each.startswith('<') else run(each) for each in runs)}</w:p>"


def rtf(content):
    fonts = (
        r"{\fonttbl{\f0 Arial;}{\f1\fcharset2{\*\panose 0505}Symbol;}{\f2\fcharset204 Arial;}{\f3\fcharset134 Hei;}}"
    )
    return rf"{{\rtf1\ansi\ansicpg1252\deff0{fonts}{content}}}"


def open_document(kind, content, styles="", **parts):
    files = {f"{name}.xml": text for name, text in parts.items()} | {"styles.xml": f"<s>{styles}</s>"}
    return zipped(
        files | {"mimetype": f"application/vnd.oasis.opendocument.{kind}", "content.xml": f"<d>{content}</d>"}
    )


def xml_workbook(content, styles="", more=""):
    sheet = f'<Worksheet ss:Name="One"><Table>{content}</Table></Worksheet>'
    return f'<?xml version="1.0"?>\n<?mso-application x?><Workbook><Styles>{styles}</Styles>{sheet}{more}</Workbook>'
