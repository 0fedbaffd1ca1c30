"""The file formats, and the reader of each. A file's content says which it is, since endings are often wrong.

To add a format, write a reader that fills a `Document`, beside those of its kind, and give it a line in `FORMATS`.
One that comes in a ZIP archive or as markup gets a branch in `_read_package` or `_read_markup` instead.
Each reader is imported only when it is needed, which keeps the start of a command short.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.detection import archived_pages, decode_markup, markup_kind
from rfexposure.documents.document import Document
from rfexposure.documents.sheets import Wanted

# A mail gateway or a server may leave a few lines before the header.
_PDF = re.compile(rb"(?:[^\0]{0,1000}?\n|\xef\xbb\xbf)?%PDF-\d")
# PNG, JPEG, GIF, TIFF in either byte order, BMP, WebP and HEIC.
_PICTURE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|\0{3}.ftyp", re.DOTALL)
_ZIP = re.compile(rb"PK\x03\x04")
# Some programs write a workbook's records without the compound file around them.
_COMPOUND_FILE = re.compile(rb"\xd0\xcf\x11\xe0|\x09\x08\x10\x00\x00\x06")
_RTF = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,100}\{\\rtf")
_REMEDY = "save the table as XLSX, ODS, DOCX or CSV, without a password"


class FileFormat(NamedTuple):
    """`recognises` gives something true for the content of such a file."""

    recognises: Callable[[bytes], object]
    read: Callable[[bytes, Document, Wanted], Document]


def is_pdf(content: bytes) -> bool:
    return _PDF.match(content) is not None


def format_of(content: bytes) -> FileFormat | None:
    """Find the format of a file that is no PDF. Plain text has none."""
    return next((each for each in FORMATS if each.recognises(content)), None)


def not_read(file: str, message: str, remedy: str = _REMEDY) -> InputError:
    return refusal("unreadable-table", Place(file, 1), message, remedy)


def _refuse_picture(content: bytes, document: Document, wanted: Wanted) -> Document:
    remedy = "ask the lab for the document itself, or type the table as CSV"
    raise not_read(document.file, "a picture is not read", remedy)


def _read_compound_file(content: bytes, document: Document, wanted: Wanted) -> Document:
    from rfexposure.documents.workbooks.xls import read_xls

    try:
        return read_xls(content, document, wanted)
    except InputError:
        raise
    except Exception as error:
        # Such a file names its streams in UTF-16.
        if "EncryptedPackage".encode("utf-16-le") in content or "encrypted" in str(error):
            raise not_read(document.file, "the file has a password") from error
        if "WordDocument".encode("utf-16-le") in content:
            raise not_read(document.file, "a Word 97-2003 file (DOC) is not read", "save it as DOCX or RTF") from error
        raise


def _read_package(content: bytes, document: Document, wanted: Wanted) -> Document:
    from rfexposure.documents.package import OfficePackage

    package = OfficePackage(content, document.file)
    if "content.xml" in package:
        from rfexposure.documents.reports.odt import read_odt
        from rfexposure.documents.workbooks.ods import read_ods

        if b"opendocument.text" in package.start_of("mimetype"):
            return read_odt(package, document, wanted)
        return read_ods(package, document, wanted)
    (main,) = package.related("", "officeDocument")
    if main.endswith(".bin"):
        raise not_read(document.file, "a binary workbook (XLSB) is not read", "save it as XLSX")
    if main.startswith("word/"):
        from rfexposure.documents.reports.docx import read_docx

        return read_docx(package, main, document, wanted)
    if main.startswith("ppt/"):
        raise not_read(document.file, "a presentation is not read")
    from rfexposure.documents.workbooks.xlsx import read_xlsx

    return read_xlsx(package, main, document, wanted)


def _read_rtf(content: bytes, document: Document, wanted: Wanted) -> Document:
    from rfexposure.documents.reports.rtf import read_rtf

    return read_rtf(content[content.index(b"{") :], document, wanted)


def _read_markup(content: bytes, document: Document, wanted: Wanted) -> Document:
    kind = markup_kind(content)
    if kind == "xml":
        raise not_read(document.file, "the only XML that is read is an Excel 2003 spreadsheet")
    if kind == "xml spreadsheet":
        from rfexposure.documents.workbooks.spreadsheet_xml import read_spreadsheet_xml

        return read_spreadsheet_xml(decode_markup(content, document.file), document, wanted)
    from rfexposure.documents.reports.html import read_html

    if kind == "web archive":
        return read_html(archived_pages(content, document.file), document, wanted)
    return read_html(decode_markup(content, document.file), document, wanted)


# The first that recognises a file reads it.
FORMATS = (
    FileFormat(_PICTURE.match, _refuse_picture),
    FileFormat(_ZIP.match, _read_package),  # XLSX, DOCX, ODS, ODT
    FileFormat(_COMPOUND_FILE.match, _read_compound_file),  # XLS
    FileFormat(_RTF.match, _read_rtf),
    FileFormat(markup_kind, _read_markup),  # HTML, web archives, Excel 2003 XML
)
