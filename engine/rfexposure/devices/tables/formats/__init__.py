"""One reader for each file format. A file's content says which it is, since endings are often wrong."""

from __future__ import annotations

from collections.abc import Callable

from rfexposure import caps
from rfexposure.devices.tables.formats.text import read_text
from rfexposure.devices.tables.sheets import Budget, Sheet, Wanted
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.text import decode, refuse_oversize

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REMEDY = "save the table as XLSX, ODS, DOCX or CSV, without a password"


def read_sheets(content: bytes, file: str, wanted: Wanted, is_heading: Callable[[str], bool]) -> list[Sheet]:
    """`is_heading` helps to find the separator of a text file."""
    refuse_oversize(content, file, caps.TABLE_FILE_BYTES)
    budget = Budget(file)
    if content.startswith((_ZIP, _COMPOUND)):
        try:
            return _read_office(content, budget, wanted)
        except InputError:
            raise
        except Exception as error:  # on a damaged file the zip, XML and XLS libraries raise errors of every kind
            message = "the file is damaged, has a password, or is in a format that is not read"
            raise refusal("unreadable-table", Place(file, 1), message, _REMEDY) from error
    if content.startswith((b"%PDF", b"{\\rtf")) or content[:200].lstrip().lower().startswith((b"<html", b"<?xml")):
        raise refusal("unreadable-table", Place(file, 1), "PDF, RTF, HTML and XML files are not read", _REMEDY)
    return read_text(decode(content, file), budget, wanted, is_heading)


def _read_office(content: bytes, budget: Budget, wanted: Wanted) -> list[Sheet]:
    if content.startswith(_COMPOUND):
        from rfexposure.devices.tables.formats.xls import read_xls

        return read_xls(content, budget, wanted)
    from rfexposure.devices.tables.formats import docx, ods, xlsx
    from rfexposure.devices.tables.formats.package import Package

    package = Package(content, budget.file)
    if "content.xml" in package:
        return ods.read_ods(package, budget, wanted)
    main = next(part for kind, part in package.relations("").values() if kind == "officeDocument")
    reader = docx.read_docx if main.startswith("word/") else xlsx.read_xlsx
    return reader(package, main, budget, wanted)
