"""Show a PDF's pages: as pictures for the workbench, and as a copy with marks on its figures."""

from __future__ import annotations

import ctypes
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Literal, NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import PageFrame
from rfexposure.documents.pdf import opened
from rfexposure.documents.pdf.pages import own_mark
from rfexposure.documents.pdf.words import upright

MarkKind = Literal["taken", "follows", "open", "wrong"]

# In pixels. Small print is still sharp at twice the width of the workbench's panel.
_LONGEST_SIDE = 1_800
# Each kind has a shape of its own, so that they differ on a grey print too.
_STYLES: dict[MarkKind, tuple[Sequence[int], tuple[int, int, int]]] = {
    "taken": ([pdfium.FPDF_ANNOT_HIGHLIGHT], (150, 225, 170)),
    "follows": ([pdfium.FPDF_ANNOT_UNDERLINE], (28, 91, 184)),
    "open": ([pdfium.FPDF_ANNOT_HIGHLIGHT, pdfium.FPDF_ANNOT_SQUARE, pdfium.FPDF_ANNOT_TEXT], (255, 185, 40)),
    "wrong": ([pdfium.FPDF_ANNOT_SQUIGGLY, pdfium.FPDF_ANNOT_TEXT], (230, 60, 50)),
}
# In points.
_NOTE_SIZE = 12
_PADDING = 2


class Box(NamedTuple):
    """A box is a part of a page, measured in shares of the page's frame."""

    page: int
    left: float
    top: float
    right: float
    bottom: float


class Annotation(NamedTuple):
    """An annotation marks a box on a page. With no box it is a note at the top of the page."""

    kind: MarkKind
    text: str
    page: int
    box: Box | None


def page_sizes(content: bytes, file: str, frames: Mapping[int, PageFrame]) -> list[tuple[float, float]]:
    """Give the width and height of each page as it is shown, without loading any."""
    with opened(content, file) as pdf:
        numbers = range(1, min(len(pdf), caps.PAGES) + 1)
        return [frames[n][-2:] if n in frames else pdf.get_page_size(n - 1) for n in numbers]


def page_picture(content: bytes, file: str, number: int, frame: PageFrame | None) -> bytes:
    """Draw one page as a PNG, turned as its frame is."""
    with opened(content, file) as pdf:
        if not 1 <= number <= len(pdf):
            raise refusal("unknown-page", Place(file), f"it has no page {number}", f"choose from 1 to {len(pdf)}")
        pdf.init_forms()
        with closing(pdf[number - 1]) as page:
            rotation = (90 * frame.turn - page.get_rotation()) % 360 if frame else 0
            scale = _LONGEST_SIDE / max(*page.get_size(), 1)
            with closing(page.render(scale=scale, rotation=rotation)) as bitmap:
                picture = bitmap.to_pil().copy()
    stream = io.BytesIO()
    picture.save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def annotated(content: bytes, file: str, frames: Mapping[int, PageFrame], marks: Iterable[Annotation]) -> bytes:
    """Give a copy of a PDF that differs only by these annotations."""
    by_page: dict[int, list[Annotation]] = {}
    for mark in marks:
        by_page.setdefault(mark.page, []).append(mark)
    stream = io.BytesIO()
    with opened(content, file) as pdf:
        for number, own in by_page.items():
            with closing(pdf[number - 1]) as page:
                for mark in own:
                    _annotate(page, mark, frames.get(number))
        pdf.save(stream)
    return stream.getvalue()


def _annotate(page: pypdfium2.PdfPage, mark: Annotation, frame: PageFrame | None) -> None:
    kinds, colour = _STYLES[mark.kind]
    count = pdfium.FPDFPage_GetAnnotCount(page.raw)
    if mark.box and frame:
        xs = [frame.left + frame.width * share for share in (mark.box.left, mark.box.right)]
        ys = [frame.top + frame.height * share for share in (mark.box.top, mark.box.bottom)]
        # Each turn of a page is its own inverse, since it also flips the y axis.
        corners = [upright(x, y, frame.turn) for y in ys for x in xs]
        # In the margin, where it covers no text.
        x, y = upright(frame.left + frame.width - 3 * _NOTE_SIZE, ys[0], frame.turn)
    else:
        left, _, _, top = page.get_bbox()
        x, y = left + _NOTE_SIZE * (1 + count % 40), top - _NOTE_SIZE
        kinds, corners = [pdfium.FPDF_ANNOT_TEXT], [(x, y)]
    (left, *_, right), (bottom, *_, top) = (sorted(each * 2) for each in zip(*corners, strict=True))
    for number, kind in enumerate(kinds, count):
        annotation = pdfium.FPDFPage_CreateAnnot(page.raw, kind)
        pdfium.FPDFAnnot_SetColor(annotation, pdfium.FPDFANNOT_COLORTYPE_Color, *colour, 255)
        pdfium.FPDFAnnot_SetFlags(annotation, pdfium.FPDF_ANNOT_FLAG_PRINT)
        edges = left - _PADDING, top + _PADDING, right + _PADDING, bottom - _PADDING
        if kind == pdfium.FPDF_ANNOT_TEXT:
            edges = x, y, x + _NOTE_SIZE, y - _NOTE_SIZE
        elif kind != pdfium.FPDF_ANNOT_SQUARE:
            quad = pdfium.FS_QUADPOINTSF(*(each for corner in corners for each in corner))
            pdfium.FPDFAnnot_AppendAttachmentPoints(annotation, quad)
        pdfium.FPDFAnnot_SetRect(annotation, pdfium.FS_RECTF(*edges))
        for key, text in ((b"T", "rfexposure"), (b"Contents", mark.text), (b"NM", f"{own_mark(mark.text)}-{number}")):
            wide = ctypes.create_string_buffer(f"{text}\0".encode("utf-16-le"))
            pdfium.FPDFAnnot_SetStringValue(annotation, key, ctypes.cast(wide, pdfium.FPDF_WIDESTRING))
        pdfium.FPDFPage_CloseAnnot(annotation)
