"""Whatever could raise the exposure is read or asked about, never dropped."""

import math

import pytest

from tests.intake.support import densities, device, inputs, modes, notes, refusal, stop, word_file, workbook

HEADINGS = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)"
TABLE = f"{HEADINGS}\nA,2437,33,3,20"
MARKDOWN = f"|{HEADINGS.replace(',', '|')}|\n|-|-|-|-|-|\n|A|2437|33|3|20|"
ROWS = [line.split(",") for line in TABLE.splitlines()]


def density(eirp_dbm):
    return pytest.approx([10 ** (eirp_dbm / 10) / (4 * math.pi * 20**2)], rel=2e-3)


def table(headings, cells):
    return f"Mode,Frequency (MHz),Distance (cm),{headings}\nA,2437,20,{cells}"


@pytest.mark.parametrize(
    ("headings", "cells", "eirp"),
    [
        ("Power at antenna (dBm),Cable loss (dB),Gain (dBi)", "35,3,3", 38),
        ("Power (dBm),Cable loss (dB),Gain (dBi)", "35,3,3", 35),
        ("Test power (dBm),Gain (dBi)", "35,3", 38),
        ("Total power (dBm),Gain (dBi),Number of chains", "35,3,2", 38),
        ("Average EIRP (dBm),Duty cycle (%)", "38,25", 38),
        ("Time-averaged power (dBm),Duty cycle (%),Gain (dBi)", "35,25,3", 38),
        ("Frame average power (dBm),Duty cycle (%),Gain (dBi)", "35±1,25,3", 39),
        ("Average conducted power (dBm),Duty cycle (%),Gain (dBi)", "35,10,3", 28),
        ("Power (dBm),Gain (dBi),Duty cycle (%),Average EIRP (dBm)", "40,3,10,36", 36),
        ("Ant 1 (dBm),Ant 2 (dBm),Tune-up (dBm),Gain (dBi)", "30,30,30±2,3", 38.01),
        ("Ant 1 (dBm),Ant 2 (dBm),Max tune-up (dBm),Gain (dBi)", "30,30,32,3", 38.01),
        ("Ant 1 (dBm),Ant 2 (dBm),Tune-up (dBm),Gain (dBi)", "30,30,33±2,3", 38),
        ("Ant 1 (dBm),Ant 2 (dBm),Total tune-up (dBm),Gain (dBi)", "30,30,31±3,3", 37),
        ("Ant 1 (dBm),Ant 2 (dBm),Total (dBm),Gain (dBi)", "20,20,23.01,3", 26.01),
        ("Power (dBm),Gain (dBi),Ground reflection", "20,3,Yes", 23 + 10 * math.log10(2.56)),
        ("Power (dBm),Gain (dBi),Full reflection", "20,3,Y", 23 + 10 * math.log10(4)),
        ("Power (dBm),Gain (dBi),Ground reflection", "20,3,No", 23),
        ("Average power (dBm),Peak power (dBm),Gain (dBi)", "18,22,3", 25),
        ("Tune-up ERP (dBm)", "30±2", 34.15),
        ("Power (dBm),Gain (dBi),Tune-up EIRP (dBm)", "20,3,24±2", 26),
        ("Power (dBm),Tune-up (dBm),Gain (dBi)", "20,19-22,≤3", 25),
        ("Power (dBm),Gain (dBi),EIRP", "3.37,0.5,3.87", 3.87),
    ],
)
def test_columns_give_the_right_exposure(headings, cells, eirp):
    assert densities(table(headings, cells)) == density(eirp)


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("Power (dBm),Beamforming", "20,Yes", "could raise"),
        ("Power (dBm),Reflection", "20,Yes", "cell E2"),
        ("Power (dBm),Gain (dBi),EIRP", "20,3,30", "missing-unit"),
        ("Peak power (dBm),Power (mW)", "20,50", "disagree"),
        ("Power (dBm),Gain (dBi)", "≥20,3", "cannot read"),
    ],
)
def test_unclear_columns_stop_it(headings, cells, words):
    assert words in stop(table(headings, cells))


def test_a_default_is_not_taken_off_a_figure_that_has_it():
    assert inputs(table("Average EIRP (dBm)", "38"))["duty_cycle"] == "100 %"
    assert inputs(table("Power at antenna (dBm)", "35"))["cable_loss"] == "0 dB"


@pytest.mark.parametrize(
    "line",
    [
        "Tune-up tolerance ±2 dB",
        "Note: tolerance: ±2 dB",
        "Note 1: the tune-up tolerance is +/- 2 dB.",
        "All powers have a tolerance of 2 dB in production",
        "Note: add 2 dB to all powers",
    ],
)
def test_a_tolerance_in_a_note_is_read_and_named(line):
    for text in (f"{line}\n{TABLE}", f"{TABLE}\n{line}"):
        assert densities(text) == density(38)
        assert "from outside the table: tolerance" in notes(text)


@pytest.mark.parametrize(
    "line",
    [
        "Tune-up power: 33±2 dBm",
        "Max tune-up power: 35 dBm",
        "2.4 GHz antenna gain: 9 dBi",
        "Antenna gain 2.4 GHz (dBi),9",
        "Antenna gain: 9",
        "Antenna gain: 9 dB",
        "Beamforming gain: 3 dB",
        "The power is 33 dBm per chain",
        "Dipole 9 dBi",
        "Separation distance: 5 mm",
    ],
)
def test_a_line_that_states_more_than_the_rows_is_left_over(line):
    assert stop(f"{line}\n{TABLE}").startswith("line 1: ")
    assert stop(f"{line}\n{TABLE}", map={"line 1": "ignore"}) == ""
    assert densities(f"{line}\n{TABLE}", map={"line 1": "ignore"}) == density(36)


@pytest.mark.parametrize(
    "line",
    [
        "MPE calculation at 20 cm for the 2.4 GHz radio",
        "Note: the antenna is a 3 dBi dipole",
        "Measurement uncertainty ±0.5 dB",
        "Frequency tolerance ±20 ppm",
        "Max power: 33 dBm",
        "Note: keep a distance of 20 cm",
    ],
)
def test_a_harmless_line_is_accepted(line):
    assert densities(f"{line}\n{TABLE}") == densities(f"{TABLE}\n{line}") == density(36)
    assert densities(f"{line}\n\n{MARKDOWN}") == density(36)
    assert stop(f"{line}\n{TABLE}") == ""


def test_a_second_gain_is_not_dropped_and_is_no_name():
    block = "Mode,Frequency (MHz),Power (dBm)\n{},30\n"
    text = f"Antenna gain: 2 dBi\n{block.format('A,2437')}5 GHz antenna gain: 9 dBi\n{block.format('B,5500')}"
    assert [mode["gain"] for mode in modes(text)] == ["2 dBi", "9 dBi"]
    assert [mode["radio"] for mode in modes(text, map={"line 4": "ignore"})] == ["A", "B"]


def test_prose_and_other_sheets_are_searched():
    line = "Tune-up tolerance: ±2 dB"
    files = {
        "line 1": f"{line}\n\n{MARKDOWN}",
        "paragraph 2": word_file(ROWS, edit=lambda table: table._parent.add_paragraph(line)),
        "Sheet1 line 1": workbook([["Tune-up tolerance", "±2 dB"]], ROWS),
    }
    for name, content in files.items():
        assert densities(content) == density(38)
        assert densities(content, map={name: "ignore"}) == density(36)
        assert densities(content, map={name: "tolerance"}) == density(38)


def test_a_mapped_line_counts_with_its_worst_figure():
    text = f"{TABLE}\nNote: tolerance is ±1 dB for WLAN and ±2 dB for BT"
    assert densities(text, map={"line 3": "tolerance"}) == density(38)


def test_the_search_around_a_table_is_limited():
    assert "too-large" in refusal(TABLE + f"\nNote: {'1 dBm ' * 5001}" * 4)


def test_a_test_distance_in_metres_is_not_the_separation():
    text = "Test distance: 3 m\nMode,Frequency (MHz),EIRP (dBm)\nn,2437,40"
    assert "distance" not in inputs(text)
    assert inputs(text, map={"Test distance": "distance"})["distance"] == "3 m"
    assert "distance" not in inputs(text, map={"Test distance": "ignore"})


def test_one_mode_in_two_bands_is_two_transmitters():
    rows = "".join(f"\nn,{frequency},20,3,20" for frequency in (2412, 5180, 2462, 5825))
    assert [mode["radio"] for mode in modes(HEADINGS + rows)] == ["n (2412 MHz)"] * 2 + ["n (5180 MHz)"] * 2
    assert "no column for the radio" in notes(f"{TABLE}\nA,2462,33,3,20")


@pytest.mark.parametrize(
    ("code", "number", "eirp"), [('0"±2"', 33, 38), (r"0.0\ \±\ \1", 33, 37), ('0" watts"', 1, 33)]
)
def test_text_in_a_number_format_is_read(code, number, eirp):
    def fill(book, sheet):
        for line, row in enumerate(ROWS):
            sheet.write_row(line, 0, row)
        sheet.write_number(1, 2, number, book.add_format({"num_format": code}))

    assert densities(workbook(fill)) == density(eirp)


def test_struck_out_text_is_not_read():
    def strike(table):
        paragraph = table.cell(1, 2).paragraphs[0]
        paragraph.runs[0].font.strike = True
        paragraph.add_run("20").font.strike = False

    def fill(book, sheet):
        for line, row in enumerate(ROWS):
            sheet.write_row(line, 0, row)
        sheet.write_rich_string(1, 2, book.add_format({"font_strikeout": True}), "1", "20")

    for content in (word_file(ROWS, edit=strike), workbook(fill), MARKDOWN.replace("33", "~~1~~20")):
        assert densities(content) == density(23)


@pytest.mark.parametrize(
    ("cell", "stated"),
    [
        ("2412/2437/2462", "2412-2462 MHz"),
        ('"5180-5240, 5745-5825"', "5180-5825 MHz"),
        ("2437 (CH6)", "2437 MHz"),
        ("2.4G", "2.4 GHz"),
    ],
)
def test_frequencies_as_labs_write_them(cell, stated):
    assert inputs(TABLE.replace("2437", cell))["frequency"] == stated


@pytest.mark.parametrize(("cell", "words"), [("5G", "generation"), ("900/1800", "give each band a row")])
def test_unclear_frequencies_are_refused(cell, words):
    assert words in refusal(TABLE.replace("2437", cell))


def test_a_distance_is_read_at_its_shortest():
    assert [inputs(TABLE.replace(",20", f",{cell}"))["distance"] for cell in ("≥20", ">20", "20-50")] == ["20 cm"] * 3
    assert "cannot read" in refusal(TABLE.replace(",20", ",<20"))


def test_the_uplink_is_the_frequency():
    assert inputs("Band,Uplink (MHz),Downlink (MHz),Power (dBm)\nB12,699-716,729-746,23")["frequency"] == "699-716 MHz"


def test_the_classic_vertical_form():
    form = """Prediction frequency,2437,MHz
Maximum peak output power at antenna input terminal,20,dBm
Maximum peak output power at antenna input terminal,100,mW
Antenna gain (typical),3,dBi
Prediction distance,20,cm
Power density at prediction frequency,0.0397,mW/cm2
MPE limit for uncontrolled exposure at prediction frequency,1,mW/cm2"""
    assert densities(form) == density(23)


def test_a_limit_under_the_table_is_no_mode():
    text = f"{HEADINGS},PD (mW/cm2)\nA,2437,20,3,20,0.04\nMaximum Permissible Exposure Limit (mW/cm2),,,,,1"
    assert densities(text) == density(23)
    assert device(text).source.data["claim"][0]["limit"] == "1 mW/cm^2"


def test_markup_in_a_csv_name_stays_text():
    assert modes(TABLE.replace("A,", "<b>x</b> *y*,"))[0]["name"] == "<b>x</b> *y*"
