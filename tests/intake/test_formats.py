"""Each file format, and the ways in which text is saved."""

import pytest

from tests.intake.support import (
    CLEAN,
    CLEAN_ROWS,
    DATA,
    device,
    inputs,
    is_clean,
    modes,
    notes,
    parts_of,
    refusal,
    word_file,
    workbook,
    zipped,
)
from tests.support import ROOT

TRACKER = (ROOT / "examples" / "tables" / "tracker.xlsx").read_bytes()
LIMITS = [["Frequency range (MHz)", "Electric field strength (V/m)"], ["0.3-1.34", "614"]]


@pytest.mark.parametrize("name", ["clean.csv", "semicolons-cp1252.csv", "units-in-cells.md"])
def test_the_same_device_from_three_labs(name):
    assert is_clean((DATA / name).read_bytes(), name=name)


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "gbk",
        "big5",
        "cp932",
        "cp949",
        "mac-roman",
        "cp850",
    ],
)
def test_encodings(encoding):
    assert is_clean(CLEAN.encode(encoding))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Émetteur à 868"), ("cp1252", "Größe"), ("gbk", "无线模块"), ("gbk", "低"), ("big5", "無線模組")],
)
def test_names_survive_a_legacy_code_page(encoding, name):
    assert modes(CLEAN.replace("lora", name).encode(encoding))[2]["radio"] == name


def test_text_in_no_known_code_page_is_refused():
    assert "save the file as UTF-8" in refusal(CLEAN.encode() + b"\xb1")


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Table 1; issue 2; draft\n" + CLEAN,
        CLEAN.replace("14.45", '"14,45"').replace("2412-2462", '="2412-2462"'),
        CLEAN.replace("Frequency (MHz)", '"Frequency\n(MHz)"'),
        CLEAN.replace(" ", "\xa0").replace("2412-", "2412–"),
        CLEAN + "\x1a",
    ],
)
def test_separators_and_line_ends(text):
    assert is_clean(text)


def test_text_that_would_be_misread_is_refused():
    assert "cell F2" in refusal(CLEAN.replace("14.45", "14,45"))
    assert "runs on over the rows" in refusal(CLEAN.replace("802.11b", '"802.11b'))
    assert "which cell is empty" in refusal(CLEAN.replace("14.45", "").replace(",", "   "))


def test_an_error_names_the_line_and_the_cell_as_a_spreadsheet_shows_it():
    text = CLEAN.replace("Frequency (MHz)", '"Frequency\n(MHz)"').replace("19.91", "x")
    assert refusal(text).startswith("table.csv:4: bad-quantity: cell D3:")


def test_markdown_among_prose_and_other_tables():
    rows = ["| " + " | ".join(row) + " |" for row in CLEAN_ROWS]
    rows[0] = rows[0].replace("Mode", "**Mode**").replace("Frequency (MHz)", "Frequency<br>(MHz)<sup>1</sup>")
    text = "\n".join(
        ["# Report", "| Rev | By |", "|-|-|", "| 1 | AB |", "", "Powers:", rows[0], "|:--|--:|", *rows[1:]]
    )
    assert is_clean(text.replace("±", "&plusmn;"), name="report.md")


def test_the_content_decides_the_format():
    assert is_clean(workbook(CLEAN_ROWS), name="table.xls")
    assert is_clean(CLEAN.replace(",", "\t"), name="table.xls")
    assert is_clean(CLEAN, name="table.txt")


@pytest.mark.parametrize("content", [b"PK\x03\x04junk", b"\xd0\xcf\x11\xe0" + bytes(600), zipped({"a": ""})])
def test_other_files_are_refused(content):
    assert "save the table as" in refusal(content, name="table.xlsx")


@pytest.mark.parametrize("name", ["tracker.xls", "tracker.ods"])
def test_a_workbook_converted_by_libreoffice_reads_the_same(name):
    converted = device((DATA / name).read_bytes(), name=name).source.data
    original = device(TRACKER, name="tracker.xlsx").source.data
    assert converted | {"reading": None} == original | {"reading": None}
    assert converted["reading"].get("doubts") == original["reading"].get("doubts")
    gsm, last = converted["transmitter"][0]["mode"][0], converted["transmitter"][1]["mode"][1]
    assert (gsm["duty_cycle"], gsm["distance"], last["target_power"]) == ("25 %", "20 cm", "4 ± 1 dBm")
    assert converted["claim"][1]["limit"] == "1.000 mW/cm^2"


def one_cell(heading, put):
    def fill(book, sheet):
        sheet.write_row(0, 0, ["Mode", "EIRP (dBm)", heading])
        sheet.write_row(1, 0, ["m", 10])
        put(book, sheet)

    return workbook(fill)


@pytest.mark.parametrize(
    ("heading", "number", "code", "stated"),
    [
        ("Duty cycle (%)", 0.25, "0%", "25 %"),
        ("Duty cycle (%)", 0.07, "0.00%", "7 %"),
        ("Duty cycle (%)", 25, '0"%"', "25 %"),
        ("Tolerance", 0.1, "0%", "10 %"),
        ("Gain (dBi)", 2.949, "0.0", "2.949 dBi"),
        ("Gain", 3, '0.0 "dBi"', "3 dBi"),
        ("Gain (dBi)", -3, "0.0_);[Red](0.0)", "-3 dBi"),
    ],
)
def test_number_formats(heading, number, code, stated):
    content = one_cell(heading, lambda book, sheet: sheet.write("C2", number, book.add_format({"num_format": code})))
    assert stated in inputs(content).values()


@pytest.mark.parametrize(
    ("put", "words"),
    [
        (lambda book, sheet: sheet.write_formula("C2", "=1/0", None, "#DIV/0!"), "#DIV/0!"),
        (lambda book, sheet: sheet.write_formula("C2", "=COS(0)", None, ""), "never calculated"),
        (lambda book, sheet: sheet.write("C2", 46024, book.add_format({"num_format": "d-mmm"})), "a date"),
        (lambda book, sheet: sheet.write_rich_string("C2", "2", book.add_format({"font_script": 1}), "1"), "2¹"),
    ],
)
def test_a_cell_that_is_no_number_is_not_taken_for_an_empty_one(put, words):
    message = refusal(one_cell("Tolerance (dB)", put))
    assert "cell C2" in message
    assert words in message


def test_a_hidden_row_counts():
    def fill(book, sheet):
        for number, row in enumerate(CLEAN_ROWS):
            sheet.write_row(number, 0, row)
        sheet.set_row(2, options={"hidden": True})

    assert is_clean(workbook(fill))


def test_sheets_are_chosen_by_name_or_number():
    content = workbook([["Cover"]], CLEAN_ROWS[:3], [CLEAN_ROWS[0], CLEAN_ROWS[3]])
    assert is_clean(content)
    assert 'read as one product: "Sheet2", "Sheet3"' in notes(content)
    assert is_clean(content, sheet="2,3")
    assert [mode["radio"] for mode in modes(content, sheet="sheet3")] == ["lora"]
    assert 'only "Sheet3" was read' in notes(content, sheet="3")
    assert "no sheet" in refusal(content, sheet="4")
    assert "no-table" in refusal(content, sheet="1")


def test_a_word_table_among_others():
    assert is_clean(word_file(LIMITS, CLEAN_ROWS), name="report.docx")
    assert "cell 'Table 2'!D2" in refusal(word_file(LIMITS, [*CLEAN_ROWS[:1], ["a", "b", "1", "x", "1", "1", "1"]]))


def test_merged_cells_in_word():
    rows = [list(row) for row in CLEAN_ROWS]
    rows[2][5] = rows[2][6] = rows[3][6] = ""

    def merge(table):
        table.cell(1, 5).merge(table.cell(2, 5))
        table.cell(1, 6).merge(table.cell(3, 6))

    assert is_clean(word_file(rows, edit=merge))


def test_symbols_and_tracked_changes_in_word():
    parts = parts_of(word_file(CLEAN_ROWS))
    edited = (
        '<w:t>19</w:t><w:sym w:font="Symbol" w:char="F0B1"/></w:r>'
        "<w:del><w:r><w:delText>1</w:delText></w:r></w:del><w:ins><w:r><w:t>2</w:t></w:r></w:ins><w:r>"
    )
    text = parts["word/document.xml"].decode()
    assert "<w:t>19±2</w:t>" in text
    assert is_clean(zipped(parts | {"word/document.xml": text.replace("<w:t>19±2</w:t>", edited)}))
