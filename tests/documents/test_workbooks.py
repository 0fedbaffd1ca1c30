import struct

import pytest

from rfexposure.documents.number_formats import DATE, NOT_CALCULATED, stored
from tests.documents.builders import asides, omitted, open_document, read, relations, tables, texts, xml_workbook
from tests.intake.support import parts_of, workbook, zipped


@pytest.mark.parametrize(
    ("number", "code", "text"),
    [
        (200, "0.00,", "0.2"),
        (2412e6, '#,##0,," MHz"', "2412 MHz"),
        (1234, "#,##0", "1234"),
        (205, '0"."0', "20.5"),
        (-3, "0.0;0.0", "3"),
        (-3, "0.0;[Red]0.0", "-3"),
        (-3, '0" dBi";\\-0" dBi"', "-3 dBi"),
        (-3, "0.0;@", "-3"),
        (-3, '0;"off"', "off"),
        (0, '0;-0;"n/a"', "n/a"),
        (0, "0.0;-0.0", "0"),
        (5, ";;;", ""),
        (2412, '[>=1000]0.0," GHz";0" MHz"', "2.412 GHz"),
        (-9, '[>=1000]0.0," GHz";0" MHz"', "-9 MHz"),
        (3, '"a;b "0', "a;b 3"),
    ],
)
def test_a_number_is_the_one_that_is_shown(number, code, text):
    assert stored(number, code) == text


def annotated(book, sheet):
    struck = book.add_format({"font_strikeout": True})
    sheet.merge_range("A1:A2", "", book.add_format())
    sheet.write_row("A1", [20, "a\nb"])
    sheet.write_row("A2", [50, 1])
    sheet.write("C1", 25, struck)
    sheet.write("D1", "³20", book.add_format({"font_name": "Symbol"}))
    sheet.write_rich_string("C2", struck, "3", book.add_format({"bold": True}), "4", struck)
    sheet.write_comment("B2", "+1.5 dB")
    sheet.insert_textbox("F1", "±2\ndB")
    sheet.set_footer('&L&"Arial,Bold"&12Gain &S3&S2 dBi&RR&&D')


def test_what_is_seen_of_an_excel_sheet():
    content = workbook(annotated)
    assert tables(content) == [[["20", "a b", "", "≥20"], ["20", "1", "4"]]]
    assert omitted(content) == ["25", "3", "50", "3"]
    assert asides(content) == {"comment on B2": "+1.5 dB", "text box 1": "±2 dB", "footer 1": "Gain 2 dBi R&D"}
    assert read(content).sheets[0].rows[0].cells[1].lines == ("a", "b")


def test_asides_are_of_wanted_sheets_and_name_them():
    document = read(workbook(annotated, annotated), lambda number, name: number == 2)
    assert list(texts(document, is_aside=True)) == ["Sheet2 comment on B2", "Sheet2 footer 1", "Sheet2 text box 1"]
    assert (document.is_workbook, document.parts[1].place.cell) == (True, "Sheet2!B2")


def test_a_thread_replaces_its_note():
    thread = "".join(f'<threadedComment ref="B2"><text>{text}</text></threadedComment>' for text in ("1 dB?", "2 dB"))
    listed = relations(comments="../comments1.xml", threadedComment="../t.xml")
    parts = parts_of(workbook(annotated)) | {
        "xl/t.xml": f"<t>{thread}</t>",
        "xl/worksheets/_rels/sheet1.xml.rels": listed,
    }
    assert asides(zipped(parts))["comment on B2"] == "1 dB? 2 dB"


def with_formula(formula, saved=0):
    return workbook(lambda book, sheet: sheet.write_formula("A1", formula, None, saved), [[2, "=A1*50", "text"]])


def first_cell(content):
    return read(content, lambda number, name: number == 1).sheets[0].rows[0].cells[0]


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("=10*LOG10(Sheet2!B1)+'Sheet2'!$A$1", "22"),
        ("=-2^2+2^3^2-50%", "67.5"),
        ("=SUM(Sheet2!A1:D9,1)/MAX(1,MIN(Sheet2!A1:C1))", "51.5"),
        ("=ROUND(2.5,0)+ROUND(PI(),2)+ABS(-1)+SQRT(POWER(3,2))+LOG(8,2)", "13.14"),
        ("=Sheet2!C1", "text"),
        ("=1.5-1.5", "0"),
        *((text, NOT_CALCULATED) for text in ("=A1+1", "=1/0", "=VLOOKUP(1,B1:C2,2)", "=Gone!A1", "=9^9^9^9", "=gain")),
        ("=SUM(B1:XFD1048576)", NOT_CALCULATED),
        ("=" + "-" * 1500 + "1", NOT_CALCULATED),
    ],
    ids=lambda text: text[:30],
)
def test_a_placeholder_is_never_read(formula, text):
    assert first_cell(with_formula(formula)) == text


def test_a_saved_result_stands_unless_it_is_shown_to_be_stale():
    assert first_cell(with_formula("=1+1", 7)) == "2"
    assert first_cell(with_formula("=COS(0)", 1)) == "1"
    parts = parts_of(with_formula("=SIN(0)"))
    calculated = parts["xl/workbook.xml"].replace(b' fullCalcOnLoad="1"', b"")
    assert first_cell(zipped(parts | {"xl/workbook.xml": calculated})) == "0"


def test_a_shared_formula_moves_with_its_cell():
    first = '<row><c><v>1</v></c><c><f t="shared" si="0">A1+$A$1</f></c></row>'
    second = '<row><c><v>5</v></c><c><f t="shared" si="0"/><v>0</v></c></row>'
    sheet = {"xl/worksheets/sheet1.xml": f"<w><sheetData>{first}{second}</sheetData></w>"}
    assert tables(zipped(parts_of(workbook([])) | sheet)) == [[["1", "2"], ["5", "6"]]]


XML_STYLES = """<Style ss:ID="a"><NumberFormat ss:Format="Percent"/></Style><Style ss:ID="b" ss:Parent="a"/>
<Style ss:ID="old"><Font ss:StrikeThrough="1"/></Style>"""
XML_ROWS = """<Column ss:Index="3" ss:StyleID="b"/>
<Row><Cell ss:MergeAcross="1" ss:MergeDown="1"><Data ss:Type="String">20<Sup>1</Sup><S>5</S></Data></Cell>
<Cell><Data ss:Type="Number">0.25</Data><Comment><Data><B>1</B> dB</Data></Comment></Cell></Row>
<Row><Cell ss:Index="3" ss:StyleID="old"><Data ss:Type="Number">9</Data></Cell>
<Cell><Data ss:Type="DateTime">2020-01-02</Data></Cell></Row>
<Row ss:Index="5"><Cell ss:Formula="=RC[1]*Two!R1C1"><Data ss:Type="Number">0</Data></Cell>
<Cell><Data ss:Type="Number">4</Data></Cell></Row>"""
XML_MORE = '<Worksheet ss:Name="Two"><Row><Cell><Data ss:Type="Number">2</Data></Cell></Row></Worksheet>'


def test_an_xml_spreadsheet():
    content = xml_workbook(XML_ROWS, XML_STYLES, XML_MORE)
    assert tables(content)[0] == [["20¹", "20¹", "25 %"], ["20¹", "20¹", "", DATE], ["8", "4"]]
    assert (asides(content), omitted(content)) == ({"One comment on C1": "1 dB"}, ["5", "9"])
    last = read(content).sheets[0].rows[-1]
    assert (last.number, last.text) == (5, "8 4")


ODS_STYLES = """<style name="Old"><text-properties text-line-through-style="solid"/></style>
<number-style name="N"><number display-factor="1000"/></number-style><style name="km" data-style-name="N"/>
<master-page name="P"><footer><p>2 dB</p></footer><header display="false"><p>no</p></header></master-page>"""
ODS_TABLE = """<style name="t" master-page-name="P"/><style name="c" parent-style-name="Old"/>
<table name="S" style-name="t"><shapes><frame><text-box><p>box</p></text-box></frame></shapes>
<table-column default-cell-style-name="c"/><table-row>
<table-cell value-type="float" value="25"><p>25</p></table-cell>
<table-cell style-name="km" value-type="float" value="200"><annotation><date>2020</date><p>c</p></annotation>
<p>0,20</p></table-cell><table-cell number-columns-spanned="2"><p>20</p><p>100</p></table-cell>
<covered-table-cell><p>50</p></covered-table-cell>
<table-cell formula="of:=SUM([$S.A1:.B1];1)" value-type="float" value="0"><p>0</p></table-cell>
<table-cell formula="of:=SIN(0)" value-type="float" value="0"><p>0</p></table-cell></table-row></table>"""


@pytest.mark.parametrize(("writer", "last"), [("LibreOffice/7", "0"), ("ODFPY/1.4", NOT_CALCULATED)])
def test_an_opendocument_spreadsheet(writer, last):
    content = open_document("spreadsheet", ODS_TABLE, ODS_STYLES, meta=f"<generator>{writer}</generator>")
    assert tables(content) == [[["", "0.2", "20 100", "20 100", "226", last]]]
    assert asides(content) == {"comment on B1": "c", "text box 1": "box", "footer 1": "2 dB"}
    assert omitted(content) == ["25", "50"]


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def old_workbook():
    """A sheet with a struck number, a plain one, a formula with no result, a footer and a text box."""
    fonts = [record(0x31, struct.pack("<HHHHH4x", 200, flags, 0, 400, 0) + b"\x01\0A") for flags in (0, 8)]
    styles = [record(0xE0, struct.pack("<HH16x", font, 0)) for font in (0, 1)]
    start = record(0x809, struct.pack("<HH12x", 0x600, 5)) + b"".join(fonts + styles)
    listing = record(0x85, struct.pack("<IH", len(start) + 17, 0) + b"\x01\0S") + record(0x0A)
    sheet = [
        record(0x809, struct.pack("<HH12x", 0x600, 0x10)),
        record(0x15, b"\x06\0\0&C2 dB"),
        *(record(0x203, struct.pack("<HHHd", 0, column, 1 - column, 25 + column)) for column in (0, 1)),
        record(0x06, struct.pack("<HHH", 0, 2, 0) + b"\x03\0\0\0\0\0\xff\xff" + bytes(6) + b"\x03\0\x1e\x01\0"),
        record(0x5D, struct.pack("<HHHHH16x", 0x15, 18, 6, 1, 0)),
        record(0x1B6, struct.pack("<10xHH4x", 3, 16)) + record(0x3C, b"\0box"),
        record(0x3C, struct.pack("<HH4xHH4x", 0, 0, 3, 0)) + record(0x0A),
    ]
    return start + listing + b"".join(sheet)


def test_an_excel_97_sheet():
    content = old_workbook()
    assert (tables(content), omitted(content)) == ([[["", "26", NOT_CALCULATED]]], ["25"])
    assert asides(content) == {"footer 1": "2 dB", "text box 1": "box"}
