"""Make exhibits and read them back as their readers would see them."""

import io
import re
from html.parser import HTMLParser

import docx
import openpyxl
import pypdf
from docx.oxml.ns import qn
from markdown_it import MarkdownIt

import rfexposure as rfx
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.exhibit.document import Table, plain
from rfexposure.exhibit.writing import ExhibitOptions, ExhibitWriter
from tests.support import EXAMPLE_RULES, manifest

AS_OF = "2026-06-01"
# Under the example rules this gives 1 W / (4π × 0.25 m²) = 0.3183 W/m² against 900 / 400 = 2.25 W/m².
READER = {"frequency": "900 MHz", "power": "1 W", "gain": "0 dBi", "distance": "50 cm"}


# 2 W/kg in all, with peaks 100 mm apart: 2^1.5 / 100 = 0.02828, against 0.04.
TWO_PEAKS = manifest(
    *({"sar_1g": "1 W/kg", "sar_peak": [x, "0 mm", "0 mm"]} for x in ("0 mm", "100 mm")),
    frequency="2437 MHz",
    power="20 dBm",
    gain="0 dBi",
    distance="5 mm",
)


def assessor(rules=EXAMPLE_RULES, **options):
    return Assessor(Options(rules, as_of=AS_OF, **options))


def writer_of(manifest, rules=EXAMPLE_RULES, *, full=False, basis=None, **options):
    return ExhibitWriter(assessor(rules, **options), rfx.load_device(manifest), ExhibitOptions(full, basis))


def filed(manifest, rules=EXAMPLE_RULES, format="pdf", **options):
    return writer_of(manifest, rules, **options).document(format)


def document_of(manifest, rules=EXAMPLE_RULES, **options):
    """The filed exhibit with its annexes."""
    return filed(manifest, rules, full=True, **options)


def blocks(document, title):
    """The first section whose title starts so, after any letter of an annex."""
    return next(each.blocks for each in document.sections if re.match(f"(Annex .: )?{title}", each.title))


def rows(document, title):
    """The cells of a section's tables, as text."""
    tables = (block for block in blocks(document, title) if isinstance(block, Table))
    return [[plain(cell.runs) for cell in row] for table in tables for row in table.rows]


def formula_lines(document, title):
    """A section's labels and formulas, without spaces."""
    return [[label.split("\n")[0], formula.replace(" ", "")] for label, formula in rows(document, title)]


def formulas(document, title):
    return dict(formula_lines(document, title))


def tables(document, title):
    """Each of a section's tables, as a dict for each row."""
    found = (block for block in blocks(document, title) if isinstance(block, Table))
    return [
        [{plain(c.heading): plain(cell.runs) for c, cell in zip(table.columns, row, strict=True)} for row in table.rows]
        for table in found
    ]


def prose(document, title):
    return " ".join(plain(block.runs) for block in blocks(document, title) if hasattr(block, "runs"))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.texts, self.elements = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag not in ("style", "title"):
            self.texts.append(data)


def markdown_page(content):
    return Page(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(content.decode()))


def cells_of(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]


def text_of(content, format):
    if format == "pdf":
        texts = [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages]
    elif format == "docx":
        texts = [each.text for each in docx.Document(io.BytesIO(content)).element.body.iter(qn("w:t"), qn("m:t"))]
    elif format == "xlsx":
        texts = [str(cell.value) for cell in cells_of(content)]
    else:
        texts = (markdown_page(content) if format == "md" else Page(content.decode())).texts
    return " ".join(" ".join(filter(None, texts)).split())


def numbers_in(text):
    return {float(number) for number in re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", text)}
