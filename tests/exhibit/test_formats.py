import io
import re
import zipfile
from functools import cache
from importlib import import_module

import docx
import pypdf
import pytest
from docx.shared import Mm, Pt
from PIL import Image

from rfexposure.exhibit.formats import FORMATS
from rfexposure.exhibit.stationery import Stationery
from tests.exhibit.reading import (
    READER,
    Page,
    cells_of,
    document_of,
    filed,
    markdown_page,
    numbers_in,
    text_of,
    writer_of,
)
from tests.support import FILED, manifest

every_format = pytest.mark.parametrize("format", FORMATS)

MARKUP = [
    "<script>alert(1)</script>",
    '#panic("x") $a^2$ @ref \\',
    "**b** _i_ `c` [l](u) | ~~s~~",
    "{{ 7*7 }} &amp; </style>",
    "=1+1",
    "+1+1",
    "-1+1",
    "@SUM(A1)",
    "<r><t>x</t></r>",
    "Société Παπαδόπουλος",
]


def render(document, format, stationery=None):
    module = import_module(f"rfexposure.exhibit.formats.{FORMATS[format].module}")
    return module.render(document, stationery or Stationery())


@cache
def large():
    """The 54-row device: its document and its JSON result."""
    writer = writer_of(FILED / "1-bluetooth-wifi.toml", "fcc", full=True)
    return writer.document("pdf"), writer.result.to_dict()["results"][0]


@cache
def large_as(format):
    return render(large()[0], format)


@cache
def large_text(format):
    return text_of(large_as(format), format)


@cache
def small():
    return document_of(manifest(READER, READER, report_number="R-17"))


@cache
def marked_up():
    transmitters = [{**READER, "id": text, "mode": [{"name": f"{text} m"}]} for text in MARKUP]
    return document_of(manifest(*transmitters, name=MARKUP[3], model=MARKUP[0], applicant="a\x00b\x1bc\ufffe"))


@every_format
def test_the_figures_of_the_json_result_are_in_every_format(format):
    result, text = large()[1], large_text(format)
    tests = [c for mode in result["modes"] for c in mode["checks"] if c["id"] in ("power-density", mode["decided_by"])]
    total = next(each for each in result["groups"][0]["checks"] if each["id"] == "power-density-sum")
    wanted = {test[key] for test in tests for key in ("value", "limit", "ratio")}
    wanted |= {total["ratio"], *(term["ratio"] for term in total["terms"])}
    assert len(tests) == 2 * 54
    # The workbook holds figures unrounded, to the 16 digits that the format keeps.
    digits = 14 if format == "xlsx" else 4
    found = {float(f"{number:.{digits}g}") for number in numbers_in(text)}
    assert {float(f"{number:.{digits}g}") for number in wanted} <= found
    assert result["sha256"] in text


@every_format
def test_sections_come_in_order(format):
    text = large_text(format)
    titles = ["1 Identification", "2 Classification", "3 Limits", "4 Method", "5 Results", "6 Simultaneous"]
    titles += ["7 Conclusion", "8 Statement", "9 Signatures", "A: Conditions", "B: Limits", "C: Formulas", "D: Results"]
    places = [text.index(title) for title in (*titles, "E: Sums", "F: Worked", "G: Minimum distance", "H: Notes")]
    assert places == sorted(places)


@every_format
def test_a_users_text_stays_text(format):
    text = text_of(render(marked_up(), format, Stationery(MARKUP[1])), format).replace(" ", "")
    assert [each for each in MARKUP if f"{each},900MHz".replace(" ", "") not in text] == []
    assert "Applicantabc" in text


def test_a_users_text_makes_no_element_and_no_formula():
    html, markdown = Page(render(marked_up(), "html").decode()), markdown_page(render(marked_up(), "md"))
    assert {tag for tag, _ in html.elements + markdown.elements}.isdisjoint({"script", "a", "em", "s", "r"})
    assert render(marked_up(), "html").count(b"</style>") == 1
    cells = cells_of(render(marked_up(), "xlsx"))
    own = [cell for cell in cells if any(each in str(cell.value) for each in MARKUP)]
    assert {cell.data_type for cell in own} == {"s"}
    assert {cell.quotePrefix for cell in own if cell.value == "=1+1"} == {True}


@every_format
def test_the_same_inputs_give_the_same_bytes(format):
    again = document_of(manifest(READER, READER, report_number="R-17"))
    content = render(small(), format)
    assert content == render(again, format)
    if format in ("docx", "xlsx"):  # two runs within a second would hide a time stamp
        package = zipfile.ZipFile(io.BytesIO(content))
        assert {member.date_time[0] for member in package.infolist()} == {1980}
        assert set(re.findall(rb"\d{4}-\d\d-\d\dT[\d:]+", package.read("docProps/core.xml"))) == {
            b"2026-06-01T00:00:00"
        }
    if format == "pdf":
        assert pypdf.PdfReader(io.BytesIO(content)).metadata["/CreationDate"].startswith("D:20260601")


def test_a_long_table_repeats_its_headings_on_each_pdf_page():
    content = render(filed(manifest({**READER, "mode": [{"name": f"m{number}"} for number in range(90)]})), "pdf")
    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]
    with_rows = [page for page in pages if re.search(r"m\d+ 900 30\.00", page)]
    assert len(with_rows) > 1
    assert all("(dBi)" in page for page in with_rows)
    assert f"Page {len(pages)} of {len(pages)}" in pages[-1]


def test_word_has_real_headings_tables_and_equations():
    word = docx.Document(io.BytesIO(large_as("docx")))
    assert [p.text for p in word.paragraphs if p.style.name == "Heading 1"][:2] == [
        "1  Identification",
        "2  Classification",
    ]
    power = next(table for table in word.tables if table.cell(0, 0).text == "Row")
    assert len(power.rows) == 1 + 54
    assert power.rows[0]._tr.xpath("w:trPr/w:tblHeader")
    assert word.element.body.xpath(".//m:oMath//m:f")
    assert len(word.inline_shapes) == 2


def test_html_is_self_contained_and_each_figure_opens_its_trace():
    html = large_as("html").decode()
    elements = Page(html).elements
    assert all(
        attributes[key].startswith("data:")
        for _, attributes in elements
        for key in ("src", "href")
        if key in attributes
    )
    targets = {attributes["popovertarget"] for _, attributes in elements if "popovertarget" in attributes}
    assert targets == {attributes["id"] for _, attributes in elements if "popover" in attributes}
    # 21 dBm into 2.9 dBi is 245.5 mW.
    target = re.search(r'popovertarget="(trace-\d+)">0\.04883<', html)[1]
    trace = re.search(rf'<aside popover id="{target}">.*?</aside>', html, re.DOTALL)[0]
    assert "<mfrac><mn>245.5 mW</mn>" in trace


def test_the_workbook_shows_an_unrounded_number_to_four_figures():
    densities = [cell for cell in cells_of(large_as("xlsx")) if cell.value == pytest.approx(0.048835, rel=1e-4)]
    assert {cell.number_format for cell in densities} == {"0.00000"}
    assert {cell.parent.title for cell in densities} >= {"Results", "Data"}


@pytest.fixture
def logo(tmp_path):
    Image.new("CMYK", (300, 100), "red").save(tmp_path / "logo.jpg")
    return tmp_path / "logo.jpg"


@every_format
def test_a_lab_sets_its_name_and_logo(format, logo):
    def pictures(content):
        if format == "pdf":
            return len(pypdf.PdfReader(io.BytesIO(content)).pages[0].images)
        if format in ("docx", "xlsx"):
            return sum("/media/" in name for name in zipfile.ZipFile(io.BytesIO(content)).namelist())
        return content.count(b"data:image/")

    content = render(small(), format, Stationery("Acme Lab", logo))
    assert "Acme Lab" in text_of(content, format)
    assert pictures(content) == pictures(render(small(), format)) + 1


@pytest.mark.parametrize(("paper", "points"), [(None, 595), ("letter", 612)])
def test_paper_size(paper, points):
    pages = pypdf.PdfReader(io.BytesIO(render(small(), "pdf", Stationery(paper=paper)))).pages
    assert round(pages[0].mediabox.width) == points
    assert "Report number R-17" in pages[1].extract_text()
    word = docx.Document(io.BytesIO(render(small(), "docx", Stationery(paper=paper))))
    assert round(word.sections[0].page_width.pt) == points


@pytest.mark.parametrize("kind", ["document", "template"])
def test_a_word_template_keeps_its_content_styles_and_page(tmp_path, kind):
    own, stream, path = docx.Document(), io.BytesIO(), tmp_path / "lab.dotx"
    own.add_paragraph("Cover page")
    own.sections[0].header.paragraphs[0].text = "Accredited lab"
    own.sections[0].page_width = Mm(200)
    own.styles["Heading 1"].font.size = Pt(19)
    own.styles["Heading 2"].delete()
    own.save(stream)
    with zipfile.ZipFile(stream) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"ml.document.main", f"ml.{kind}.main".encode()))
    word = docx.Document(io.BytesIO(render(small(), "docx", Stationery(template=path))))
    assert [p.text for p in word.paragraphs[:2]] == ["Cover page", "RF exposure exhibit"]
    assert word.sections[0].header.paragraphs[0].text == "Accredited lab"
    assert round(word.sections[0].page_width.mm) == 200
    assert word.styles["Heading 1"].font.size == Pt(19)
    assert word.styles["Heading 2"].font.bold


def test_only_a_character_that_no_font_has_gets_a_warning():
    def warnings(name):
        writer = writer_of(manifest(READER, name=name))
        writer.render("pdf")
        return writer.warnings

    assert warnings("Ωμέγα é") == []
    [warning] = warnings("Ωμέγα \U0010fff0")
    assert (warning.code, warning.severity) == ("missing-glyph", "warning")
    assert re.findall(r"U\+\w+", warning.message) == ["U+10FFF0"]
