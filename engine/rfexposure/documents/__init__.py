"""Read a file's tables and paragraphs as a person sees them, with no idea of what they mean.

`formats` lists the file formats, and says how to add one. Their readers are in `pdf/`, `reports/`, `workbooks/` and
`text/`, and each fills a `Document`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import Document
from rfexposure.documents.formats import format_of, is_pdf, not_read
from rfexposure.documents.sheets import CellBudget, Sheet, Wanted
from rfexposure.documents.text import read_text
from rfexposure.files.text import decode, refuse_oversize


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
    document = Document(CellBudget(file, on_long_table))
    # A PDF has a size limit of its own, and its reader tells a damaged file itself.
    if is_pdf(content):
        from rfexposure.documents.pdf import read_pdf

        return read_pdf(content, document, wanted, pages)
    if pages is not None:
        message = f"only a PDF has pages to choose from, and {file} is not one"
        raise refusal("unknown-page", Place("--pages"), message, "leave out --pages, or choose a table with --sheet")
    refuse_oversize(content, file, caps.TABLE_FILE_BYTES)
    try:
        if file_format := format_of(content):
            return file_format.read(content, document, wanted)
    except InputError:
        raise
    except Exception as error:  # on a damaged file the zip, XML and XLS libraries raise errors of every kind
        raise not_read(file, "the file is damaged, has a password, or is in a format that is not read") from error
    return read_text(decode(content, file), document, wanted, is_heading)
