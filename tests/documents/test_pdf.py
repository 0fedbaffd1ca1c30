"""PDF files, as a person sees them."""

import io

import pypdf
import pytest
from PIL import Image
from pypdf.annotations import Text
from pypdf.generic import NameObject, read_object

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place
from rfexposure.documents.pdf import page_texts
from tests.documents.builders import asides, body, omitted, read, refused, tables
from tests.intake.rendering import as_pdf, typeset
from tests.intake.support import modes

ROWS = [["Mode", "Power (dBm)", "Gain (dBi)"], ["b", "20", "3"], ["g", "19.5", "-1"]]
CELLS = ", ".join(f'"{cell}"' for row in ROWS for cell in row)


def rewritten(content, change):
    writer, stream = pypdf.PdfWriter(clone_from=io.BytesIO(content)), io.BytesIO()
    change(writer)
    writer.write(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        f"#table(columns: 3, {CELLS})",
        f"#table(columns: 3, stroke: none, {CELLS})",
        f"#table(columns: 3, stroke: (y: 1pt, x: none), align: right, {CELLS})",
        f"#table(columns: 3, fill: (x, y) => if y == 0 {{ gray }}, {CELLS})",
        f"#rotate(-90deg, reflow: true, table(columns: 3, {CELLS}))",
        f"#rect(table(columns: 3, stroke: none, {CELLS}))",
        f"#set page(background: rotate(40deg, text(60pt)[DRAFT 11]))\n#table(columns: 3, {CELLS})",
    ],
)
def test_a_table_however_it_is_drawn(source):
    assert tables(typeset(source)) == [ROWS]


def test_merged_cells():
    source = (
        '#table(columns: 3, [Radio], table.cell(colspan: 2)[Power], table.cell(rowspan: 2)[LTE], "1", "2", "3", "4")'
    )
    assert tables(typeset(source)) == [[["Radio", "Power", "Power"], ["LTE", "1", "2"], ["LTE", "3", "4"]]]


@pytest.mark.parametrize("count", [3, 4])
def test_a_name_centred_on_its_rows_holds_for_them_all(count):
    cells = "".join(f"table.cell(rowspan: {count})[{name}], " + '"2402", "4", ' * count for name in ("GFSK", "LoRa"))
    (found,) = tables(typeset(f"#table(columns: 3, stroke: none, align: horizon, [Mode], [MHz], [dBm], {cells})"))
    assert [row[0] for row in found[1:]] == ["GFSK"] * count + ["LoRa"] * count


def test_raised_and_struck_text():
    source = "Distance 20#super(typographic: false)[1] cm, gain #strike[2] 9 dBi, power #strike[1]20 dBm."
    assert body(typeset(source)) == ["Distance 20¹ cm, gain 9 dBi, power 20 dBm."]
    assert body(typeset("#super(typographic: false)[1]20 cm")) == ["¹20 cm"]


def test_drawn_tick_boxes():
    cross = "place(line(end: (8pt, 8pt))) + place(line(start: (8pt, 0pt), end: (0pt, 8pt)))"
    ticked = f"#box(square(size: 8pt, inset: 0pt, stroke: 1pt, {cross}))"
    source = f"#box(square(size: 8pt, stroke: 1pt)) Portable {ticked} Mobile"
    assert body(typeset(source)) == ["☐ Portable ☒ Mobile"]


def test_wrapped_lines_are_one_paragraph_and_running_heads_stand_aside():
    sentence = (
        "The antenna of this product is kept, in all the ways in which it may be mounted, at a distance of 20 cm."
    )
    document = typeset(f"#set page(width: 12cm, header: [Report 7])\n{sentence}\n#pagebreak()\nEnd.")
    assert body(document) == [sentence, "End."]
    assert asides(document) == {"page 1 margin": "Report 7", "page 2 margin": "Report 7"}


def test_a_comment_is_read():
    note = Text(rect=(10, 10, 30, 30), text="Tolerance ±2 dB")
    assert asides(rewritten(typeset("Powers"), lambda pdf: pdf.add_annotation(0, note))) == {
        "page 1 comment 1": "Tolerance ±2 dB"
    }


def test_what_opens_without_a_password_is_read():
    def locked(password):
        return rewritten(as_pdf([ROWS]), lambda pdf: pdf.encrypt(password, "owner", algorithm="RC4-128"))

    assert tables(locked("")) == [ROWS]
    assert "asks for a password" in refused(locked("secret"))


def test_a_scan_is_refused_and_a_scanned_page_is_named():
    stream = io.BytesIO()
    Image.new("L", (50, 50)).save(stream, "PDF")
    assert "it is a scan" in refused(stream.getvalue())
    assert read(rewritten(as_pdf([ROWS]), lambda pdf: pdf.append(stream))).pictures == [2]


def test_limits(monkeypatch):
    assert "damaged" in refused(b"%PDF-1.7\nnothing")
    long = rewritten(as_pdf([ROWS]), lambda pdf: [pdf.add_blank_page() for _ in range(caps.PAGES)])
    assert f"limit of {caps.PAGES} pages" in refused(long)
    monkeypatch.setattr(caps, "READING_SECONDS", -1)
    assert "seconds" in refused(as_pdf([ROWS]))


def test_a_long_report_loses_no_words_and_no_rows():
    """The second page of the table has no unit on it."""
    rows = ", ".join(f"[{number}], [3.5]" for number in range(2400, 2460))
    source = f"#table(columns: 2, [Frequency (MHz)], [Power (dBm)], {rows})\n"
    source += "#pagebreak()\n#lorem(30)\n" * 55 + "\nAll radios transmit together."
    found = modes(typeset(source), name="a.pdf")
    assert (len(found), found[-1]["frequency"]) == (60, "2459 MHz")
    assert body(typeset(source))[-1].endswith("All radios transmit together.")


def plain(content, **options):
    return [(each.name, each.place.line, each.text) for each in read(content, **options).plain_text]


def test_only_the_chosen_pages_are_read():
    content = typeset("One\n#pagebreak()\nTwo\n#pagebreak()\nThree")
    document = read(content, pages=[3, 1, 3])
    assert [part.text for part in document.parts] == ["One", "Three"]
    assert plain(content, pages={2}) == [("page 2", 2, "Two")]
    assert page_texts(content, "file") == ["One", "Two", "Three"]


@pytest.mark.parametrize(
    ("is_pdf", "pages", "message"),
    [(True, range(1, 10**12), "no page 2"), (True, [0], "no page 0"), (True, [], "no page is"), (False, [1], "a PDF")],
)
def test_pages_that_cannot_be_chosen(is_pdf, pages, message):
    with pytest.raises(InputError, match=message) as error:
        read(typeset("One") if is_pdf else "Mode,Power\nb,20", pages=pages)
    assert error.value.diagnostics[0].place == Place("--pages")


@pytest.mark.parametrize("angle", [0, 5, 30, 90, 180, -45, -90])
def test_the_plain_text_has_every_line_at_any_angle(angle):
    stamp = f"#place(horizon + center, rotate({angle}deg)[Now 20#super(typographic: false)[1] dBi])"
    content = typeset(f"#table(columns: 3, {CELLS})\nGain #strike[2 dBi] 9 dBi\n{stamp}")
    assert [text for _, _, text in plain(content)] == [*map(" ".join, ROWS), "Gain 9 dBi", "Now 20¹ dBi"]
    assert [(each.name, each.text) for each in read(content).omitted] == [("page 1", "2 dBi")]


def annotated(content, entries, appearance=None):
    def change(pdf):
        annotation = read_object(io.BytesIO(f"<</Type/Annot/F 4/Rect[100 300 300 330]{entries}>>".encode()), pdf)
        if appearance:
            font = "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
            stream = f"/Length {len(appearance)}>>stream\n{appearance}\nendstream"
            form = f"<</N<</Subtype/Form/BBox[0 0 200 30]{font}{stream}>>"
            shown = read_object(io.BytesIO(form.encode()), pdf)
            shown[NameObject("/N")] = pdf._add_object(shown["/N"])
            annotation[NameObject("/AP")] = shown
        pdf.add_annotation(0, annotation)

    return rewritten(content, change)


@pytest.mark.parametrize(
    ("entries", "appearance"),
    [
        ("/Subtype/Stamp", "BT /F 12 Tf 5 5 Td (Gain 9 dBi) Tj ET"),
        ("/Subtype/FreeText/Contents(Gain 9 dBi)", None),
        ("/Subtype/Widget/FT/Tx/T(a)/V(Gain 9 dBi)", "BT /F 12 Tf 5 5 Td (Gain 9 dBi) Tj ET"),
        ("/Subtype/Widget/FT/Tx/T(a)/V(Gain 9 dBi)", None),
    ],
)
def test_the_plain_text_has_stamps_comments_and_fields(entries, appearance):
    assert [text for _, _, text in plain(annotated(typeset("Powers"), entries, appearance))] == ["Powers", "Gain 9 dBi"]


def test_a_stamp_stays_out_of_the_cells_under_it():
    content = typeset(f"#table(columns: (1fr,) * 3, rows: 200pt, {CELLS})")
    stamped = annotated(content, "/Subtype/Stamp", "BT /F 12 Tf 5 5 Td (Approved 12) Tj ET")
    assert (tables(stamped), asides(stamped)) == ([ROWS], {"page 1 comment 1": "Approved 12"})


def test_a_page_with_too_many_marks_is_refused(monkeypatch):
    monkeypatch.setattr(caps, "PAGE_MARKS", 20)
    assert "limit of 20 marks" in refused(typeset("#for _ in range(30) { line() }\nText"))
    assert "limit of 20 marks" in refused(typeset("A text that has more than twenty letters"))
    content = typeset("Text")
    for _ in range(21):
        content = annotated(content, "/Subtype/Text/Contents(a)")
    assert "limit of 20 marks" in refused(content)


def table_source(rows, stroke="1pt", columns=None):
    cells = ", ".join(f'"{cell}"' for row in rows for cell in row)
    return f"#table(columns: {columns or len(rows[0])}, stroke: {stroke}, {cells})\n"


LONG = [ROWS[0] + ["MHz"], *([f"m{number}", str(number), "3", "2437"] for number in range(12))]


@pytest.mark.parametrize("stroke", ["1pt", "none"])
def test_a_table_goes_on_at_the_top_of_the_second_column(stroke):
    content = typeset(f"#set page(columns: 2, height: 12cm)\nResults #v(3cm)\n{table_source(LONG, stroke)}")
    first, second = tables(content)
    assert first + second == LONG


def test_text_in_two_columns_is_read_a_column_at_a_time():
    left, right = (f"The {side} antenna " + "is kept well away from people and " * 3 + "so on." for side in "LR")
    content = typeset(
        f"= A title that runs across both of the columns of this page:\n#columns(2)[{left} #colbreak() {right}]\nEnd."
    )
    assert body(content)[1:] == [left, right, "End."]


def test_a_gap_down_the_middle_of_a_table_parts_nothing():
    rows = [row + row for row in LONG]
    assert tables(typeset(table_source(rows, "none", columns="(1fr,) * 8"))) == [rows]


def printed_wide(rest, stroke="1pt", captions=("", "")):
    pages = (table_source(ROWS, stroke, columns="(1fr,) * 3"), table_source(rest, stroke))
    return typeset(
        '#set page(numbering: "1")\n' + "#pagebreak()\n".join(map("\n".join, zip(captions, pages, strict=True)))
    )


@pytest.mark.parametrize("stroke", ["1pt", "none"])
@pytest.mark.parametrize(
    "rest", [[["Tolerance (dB)"], ["2"], ["1"]], [["cm", "Result"], ["20", "Pass"], ["5", "Pass"]]]
)
def test_the_last_columns_of_a_wide_sheet_join_their_rows(rest, stroke):
    content = printed_wide(rest, stroke)
    assert tables(content) == [[row + more for row, more in zip(ROWS, rest, strict=True)]]
    assert read(content).joined_pages == {2: 1}


@pytest.mark.parametrize(
    ("rest", "captions"),
    [
        ([["Radio", "cm"], ["BLE", "20"], ["NFC", "5"]], ("", "")),
        ([["MHz", "cm"], ["915", "20"]], ("", "")),
        ([["MHz", "cm"], ["915", "20"], ["868", "5"], ["433", "5"]], ("", "")),
        ([["915", "20"], ["868", "5"], ["433", "5"]], ("", "")),
        ([["MHz", "cm"], ["915", "20"], ["868", "5"]], ("Wi-Fi", "LoRa")),
    ],
)
def test_another_table_at_the_same_height_stays_apart(rest, captions):
    assert tables(printed_wide(rest, captions=captions)) == [ROWS, rest]


def test_a_table_whose_headings_come_again_a_little_higher_stays_apart():
    rows = [["MHz", "dBm", "dBi"], ["915", "20", "3"], ["868", "5", "2"]]
    table = table_source(rows, columns="(1fr,) * 3")
    raised = table.replace('"MHz", "dBm", "dBi"', ", ".join(f"move(dy: -2pt)[{each}]" for each in rows[0]))
    assert tables(typeset(f"{table}#pagebreak()\n{raised}")) == [rows, rows]


def test_struck_out_text_that_an_annotation_marks_is_named():
    quads = "/QuadPoints[100 330 300 330 100 300 300 300]"
    line = "#place(bottom + left, dx: 100pt, dy: -312pt, box(width: 200pt)[Duty #h(1fr) 10%])"
    content = typeset(f"#set page(margin: 0pt)\n{line}\nText")
    struck = annotated(content, f"/Subtype/StrikeOut/C[1 0 0]{quads}")
    assert (body(struck), omitted(struck)) == (["Text"], ["Duty 10%"])
