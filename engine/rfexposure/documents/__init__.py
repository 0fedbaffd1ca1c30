"""Read a file's tables and paragraphs as a person sees them, with no idea of what they mean.

The format is told from the content, since endings are often wrong. Each format has a reader that fills a `Document`,
and that is imported only when it is needed, which keeps the start of a command short.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Collection
from contextlib import suppress

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import CellBudget, Document, Sheet, Wanted
from rfexposure.documents.plain_text import read_text
from rfexposure.files.text import decode, refuse_oversize, unicode_encoding

# A mail gateway or a server may leave a few lines before the header.
_PDF = re.compile(rb"(?:[^\0]{0,1000}?\n|\xef\xbb\xbf)?%PDF-\d")
# PNG, JPEG, GIF, TIFF in either byte order, BMP, WebP and HEIC.
_PICTURE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|\0{3}.ftyp", re.DOTALL)
_ZIP = re.compile(rb"PK\x03\x04")
# Some programs write a workbook's records without the compound file around them.
_COMPOUND_FILE = re.compile(rb"\xd0\xcf\x11\xe0|\x09\x08\x10\x00\x00\x06")
_RTF = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,100}\{\\rtf")
_REMEDY = "save the table as XLSX, ODS, DOCX or CSV, without a password"
_HEAD = 200_000
# Spaces, <?xml ...?>, comments, and declarations other than <!doctype html>.
_PROLOGUE = r"(?:\s++|<\?[^>]*+>|<!--.*?-->|<!(?!--|doctype\s+html)[^>]*+>)*+"
_ROOT = re.compile(rf"{_PROLOGUE}<(!doctype|[a-z][-\w:]*+)[\s/>]", re.DOTALL)
_PAGE_TAGS = ("!doctype", "html", "head", "body", "meta")
_FRAGMENT_TAGS = ("p", "div", "span", "font", "center", "style", "pre", "ul", "section", "h1", "h2", "h3", "h4")
_MARKDOWN_RULE = re.compile(r"^(?=[^\n|]*+\|)[ \t|:]*+-[- \t|:]*+\r?$", re.MULTILINE)
_ARCHIVE = re.compile(r"^content-type:\s*+(?:multipart/related|text/html)", re.MULTILINE)
_CHARSET = re.compile(rb"""<(?:meta|\?xml)[^<>]{0,200}?(?:charset|encoding)\s*=\s*["']?([-\w]{1,30})""", re.IGNORECASE)
# Browsers read each of these as the larger code page that Windows has for it.
_WIDER = {
    "iso8859-1": "cp1252",
    "ascii": "cp1252",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "big5": "cp950",
    "euc_kr": "cp949",
}
_LEGACY = re.compile(r"cp\d+|iso8859-\d+|gb18030|euc_jp|koi8-.|mac-.*")


def is_pdf(content: bytes) -> bool:
    return _PDF.match(content) is not None


def read_document(
    content: bytes,
    file: str,
    wanted: Wanted,
    is_heading: Callable[[str], bool],
    on_long_table: Callable[[Sheet], None] | None = None,
    pages: Collection[int] | None = None,
) -> Document:
    """Read a file of any format, or only some `pages` of a PDF, counted from 1.

    `is_heading` helps to find the separator of a text file. `on_long_table` may refuse a file before its end.
    """
    document = Document(CellBudget(file, on_long_table), wanted)
    # A PDF has a size limit of its own, and its reader tells a damaged file itself.
    if is_pdf(content):
        from rfexposure.documents.pdf import read_pdf

        read_pdf(content, document, pages)
        return document
    if pages is not None:
        message = f"only a PDF has pages to choose from, and {file} is not one"
        raise refusal("unknown-page", Place("--pages"), message, "leave out --pages, or choose a table with --sheet")
    refuse_oversize(content, file, caps.TABLE_FILE_BYTES)
    try:
        is_read = _read_formatted(content, document)
    except InputError:
        raise
    except Exception as error:  # on a damaged file the zip, XML and XLS libraries raise errors of every kind
        raise _explained(error, content, file) from error
    if not is_read:
        read_text(decode(content, file), document, is_heading)
    return document


def _not_read(file: str, message: str, remedy: str = _REMEDY) -> InputError:
    return refusal("unreadable-table", Place(file, 1), message, remedy)


def _explained(error: Exception, content: bytes, file: str) -> InputError:
    if _COMPOUND_FILE.match(content):
        # Such a file names its streams in UTF-16.
        if "EncryptedPackage".encode("utf-16-le") in content or "encrypted" in str(error):
            return _not_read(file, "the file has a password")
        if "WordDocument".encode("utf-16-le") in content:
            return _not_read(file, "a Word 97-2003 file (DOC) is not read", "save it as DOCX or RTF")
    return _not_read(file, "the file is damaged, has a password, or is in a format that is not read")


def _read_formatted(content: bytes, document: Document) -> bool:
    """Read a file with the reader of its format. Return False for plain text, which has none."""
    if _PICTURE.match(content):
        remedy = "ask the lab for the document itself, or type the table as CSV"
        raise _not_read(document.file, "a picture is not read", remedy)
    if _ZIP.match(content):
        _read_package(content, document)
    elif _COMPOUND_FILE.match(content):
        from rfexposure.documents.xls import read_xls

        read_xls(content, document)
    elif _RTF.match(content):
        from rfexposure.documents.rtf import read_rtf

        read_rtf(content[content.index(b"{") :], document)
    elif kind := markup_kind(content):
        _read_markup(kind, content, document)
    else:
        return False
    return True


def _read_package(content: bytes, document: Document) -> None:
    from rfexposure.documents.office_xml import OfficePackage

    package = OfficePackage(content, document.file)
    if "content.xml" in package.parts:
        from rfexposure.documents.ods import read_ods
        from rfexposure.documents.odt import read_odt

        read = read_odt if b"opendocument.text" in package.start_of("mimetype") else read_ods
        read(package, document)
        return
    (main,) = package.related("", "officeDocument")
    if main.endswith(".bin"):
        raise _not_read(document.file, "a binary workbook (XLSB) is not read", "save it as XLSX")
    if main.startswith("ppt/"):
        raise _not_read(document.file, "a presentation is not read")
    if main.startswith("word/"):
        from rfexposure.documents.docx import read_docx

        read_docx(package, main, document)
    else:
        from rfexposure.documents.xlsx import read_xlsx

        read_xlsx(package, main, document)


def _read_markup(kind: str, content: bytes, document: Document) -> None:
    if kind == "xml":
        raise _not_read(document.file, "the only XML that is read is an Excel 2003 spreadsheet")
    text = _archived_pages(content, document.file) if kind == "web archive" else _decoded(content, document.file)
    if kind == "xml spreadsheet":
        from rfexposure.documents.spreadsheet_xml import read_spreadsheet_xml

        read_spreadsheet_xml(text, document)
    else:
        from rfexposure.documents.html import read_html

        read_html(text, document)


def markup_kind(content: bytes) -> str:
    """Name a file's markup: "html", "web archive", "xml spreadsheet" or "xml". Plain text and Markdown give ""."""
    encoding = unicode_encoding(content)
    head = content[:_HEAD].decode(encoding, "replace").lower()
    first_element = _ROOT.match(head)
    root = first_element[1].rpartition(":")[2] if first_element else ""
    if root == "workbook":
        return "xml spreadsheet"
    if "mime-version:" in head[:2000] and _ARCHIVE.search(head[:2000]):
        return "web archive"
    if root in _PAGE_TAGS:
        return "html"
    if head.lstrip().startswith("<?xml"):
        return "xml"
    if not root and "<table" not in head:
        return ""
    return _kind_of_fragment(content.decode(encoding, "replace").lower(), root)


def _kind_of_fragment(text: str, root: str) -> str:
    """Name the markup of text that has tags but does not start as a page does. Markdown may have tags too."""
    if _MARKDOWN_RULE.search(text):
        return ""
    if re.search(r"<t[dh][\s>]", text) and re.search(r"<(?:table|tr)[\s>]", text):
        return "html"
    if not root or not text.rstrip().endswith(">"):
        return ""
    return "html" if root in _FRAGMENT_TAGS else "xml"


def _decoded(content: bytes, file: str, declared: str | None = None) -> str:
    """Decode markup as Unicode if that is valid, since programs often declare a code page that they do not use."""
    with suppress(UnicodeDecodeError):
        return content.decode(unicode_encoding(content))
    if not declared and (match := _CHARSET.search(content[:_HEAD])):
        declared = match[1].decode()
    with suppress(LookupError, ValueError):
        name = codecs.lookup(declared or "utf-8").name
        name = _WIDER.get(name, name)
        if _LEGACY.fullmatch(name):
            return content.decode(name)
    return decode(content, file)


def _archived_pages(content: bytes, file: str) -> str:
    """Return the HTML of a web archive (MHTML), one page after another. Excel gives each sheet a page."""
    import email

    pages = []
    for part in email.message_from_bytes(content.lstrip()).walk():
        kind = part.get_content_type()
        payload = part.get_payload(decode=True) if kind in ("text/html", "text/css") else None
        if not isinstance(payload, bytes):
            continue
        text = _decoded(payload, file, part.get_content_charset())
        if "<frameset" not in text:
            pages.append(f"<style>{text}</style>" if kind == "text/css" else text)
    return "\n".join(pages)
