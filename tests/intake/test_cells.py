"""Headings and cells as labs write them."""

import pytest

from tests.intake.support import inputs, modes, notes, refusal, stop


def row(*columns, separator="\t"):
    """A table of one mode, from pairs of a heading and a cell."""
    return "\n".join(separator.join(line) for line in zip(("Mode", "m"), *columns, strict=True))


POWER = ("Power (dBm)", "10")


@pytest.mark.parametrize(
    ("heading", "cell", "name", "stated"),
    [
        ("Power(dBm)#1", "14", "power", "14 dBm"),
        ("Power¹ (dBm)*", "14*", "power", "14 dBm"),
        ("power_dbm", "14", "power", "14 dBm"),
        ("OutputPowerdBm", "14", "power", "14 dBm"),
        ("POWER [DBM]", "−4.4", "power", "-4.4 dBm"),
        ("Power in mW", ".02", "power", ".02 mW"),
        ("Power / W", "7.82 x 10-7", "power", "7.82e-7 W"),
        ("Power (W)", "7.82×10⁻⁷", "power", "7.82e-7 W"),
        ("Power (㎽)", "20,37", "power", "20.37 mW"),
        ("Power (µW)", "1 500", "power", "1500 uW"),
        ("Power (mW)", "1.234,5", "power", "1234.5 mW"),
        ("Power (mW)", "1,234.5", "power", "1234.5 mW"),
        ("Power", "14㏈m", "power", "14dBm"),
        ("Max. Peak Conducted Output Power (dBm)", "14", "power", "14 dBm"),
        ("输出功率（dBm）", "14", "power", "14 dBm"),
        ("Power (dBm)", "12.0±1", "target_power", "12.0 ± 1 dBm"),
        ("Tune up (dBm)", "-5 ± 1", "target_power", "-5 ± 1 dBm"),
        ("Tune up (dBm)", "12 +/- 1", "target_power", "12 ± 1 dBm"),
        ("Tune up (dBm)", "12 (±1)", "target_power", "12 ± 1 dBm"),
        ("Tune up (dBm)", "12 +1/-2", "target_power", "12 +1/-2 dBm"),
        ("Tune up (dBm)", "12±1dB", "target_power", "12 dBm ± 1dB"),
        ("Tune up (mW)", "12±20%", "target_power", "12 mW ± 20%"),
        ("Tune up", "12dBm±1", "target_power", "12dBm ± 1 dBm"),
        ("Tune-up tolerance (dBm)", "12±1", "target_power", "12 ± 1 dBm"),
        ("Max. output power including tune-up tolerance (dBm)", "13", "target_power", "13 dBm"),
        ("E.I.R.P. (dBm)", "14", "eirp", "14 dBm"),
        ("Max ERP (W)", "1", "erp", "1 W"),
    ],
)
def test_powers(heading, cell, name, stated):
    assert inputs(row((heading, cell))) == {name: stated}


@pytest.mark.parametrize(
    ("heading", "cell", "name", "stated"),
    [
        ("Frequency (MHz)", "2402 – 2480", "frequency", "2402 - 2480 MHz"),
        ("Frequency", "111-148KHz", "frequency", "111-148KHz"),
        ("Channel (MHz)", "2412", "frequency", "2412 MHz"),
        ("Band", "LTE Band 28", "frequency", "LTE Band 28"),
        ("Frequency (MHz)", "B13", "frequency", "B13"),
        ("Band", "n77", "frequency", "n77"),
        ("Tolerance", "+0.5 dB", "tolerance", "+0.5 dB"),
        ("Tolerance", "20%", "tolerance", "20%"),
        ("Tolerance (dB)", "1", "tolerance", "1 dB"),
        ("Tolerance (dBm)", "±1", "tolerance", "±1 dB"),
        ("Tolerance", "±1", "tolerance", "±1 dB"),
        ("", "±1", "tolerance", "±1 dB"),
        ("Antenna (dBi)", "2", "gain", "2 dBi"),
        ("Numeric gain", "1.58", "gain", "1.58 linear"),
        ("Antenna gain", "1.95(2.9dBi)", "gain", "2.9dBi"),
        ("Duty cycle (%)", "25", "duty_cycle", "25 %"),
        ("Evaluation Distance (cm)", "20", "distance", "20 cm"),
        ("Test distance (mm)", "5", "distance", "5 mm"),
        ("R (m)", "0.2", "distance", "0.2 m"),
        ("Exposure environment", "General Population / Uncontrolled Exposure", "population", "general"),
        ("Population", "Controlled", "population", "occupational"),
        ("SAR 1-g (W/kg)", "0.4", "sar_1g", "0.4 W/kg"),
        ("Measured power density (mW/cm2)", "0.4", "measured_power_density", "0.4 mW/cm^2"),
        ("five_mm_floor", "yes", "five_mm_floor", "yes"),
    ],
)
def test_other_inputs(heading, cell, name, stated):
    assert inputs(row(POWER, (heading, cell))) == {"power": "10 dBm", name: stated}


@pytest.mark.parametrize("nothing", ["", "-", "--", "/", "N/A", "—"])
def test_a_cell_without_a_value(nothing):
    assert inputs(row(("Gain (dBi)", nothing), POWER)) == {"power": "10 dBm"}


TARGET, TOLERANCE, MAXIMUM = ("Target power (dBm)", "12"), ("Tolerance (dB)", "±1"), ("Max tune-up (dBm)", "13")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([POWER, ("Power (mW)", "10.0")], {"power": "10 dBm"}),
        ([("Power (mW)", "3"), ("(dBm)", "5")], {"power": "5 dBm"}),
        ([("Power", "14"), ("Unit", "dBm")], {"power": "14 dBm"}),
        ([("POWER (DBM)", "10"), ("POWER (MW)", "10")], {"power": "10 dBm"}),
        ([("Max Power (dBm)", "12.7"), ("Max Power (dBm)", "13")], {"power": "12.7 dBm", "target_power": "13 dBm"}),
        ([TARGET, TOLERANCE, MAXIMUM], {"target_power": "12 dBm", "tolerance": "±1 dB"}),
        ([TARGET, TOLERANCE, ("Tune-up (dBm)", "13")], {"target_power": "12 dBm", "tolerance": "±1 dB"}),
        ([("Tune-up (dBm)", "12±1"), MAXIMUM, ("Max tune-up (mW)", "19.95")], {"target_power": "12 ± 1 dBm"}),
        ([TARGET, MAXIMUM], {"target_power": "13 dBm"}),
        ([("Power (dBm)", "12"), TOLERANCE, MAXIMUM], {"power": "12 dBm", "target_power": "13 dBm"}),
        (
            [("Power Conducted (mW)", "6.70"), ("Power (conducted) +10% for tolerance (mW)", "7.37")],
            {"power": "6.70 mW", "target_power": "7.37 mW"},
        ),
        (
            [("Low frequency (MHz)", "2402"), ("High frequency (MHz)", "2480"), POWER],
            {"frequency": "2402 MHz - 2480 MHz", "power": "10 dBm"},
        ),
        (
            [("Frequency (MHz)", "2402"), ("", "2480"), POWER],
            {"frequency": "2402 MHz - 2480 MHz", "power": "10 dBm"},
        ),
        (
            [("Frequency range (MHz)", "2400-2483.5"), ("Ch. frequency (MHz)", "2402-2480"), POWER],
            {"frequency": "2402-2480 MHz", "power": "10 dBm"},
        ),
        ([("Band", "2.4G"), ("Frequency (MHz)", "2412"), POWER], {"frequency": "2412 MHz", "power": "10 dBm"}),
        ([("Field strength @ 3m (dBµV/m)", "93.78")], {"field_strength": "93.78 dBuV/m", "measured_at": "3m"}),
        ([("Ant 1 (dBm)", "10"), ("Ant 2 (dBm)", "11")], {"chain_powers": ["10 dBm", "11 dBm"]}),
        ([("Chain 0 power (dBm)", "10"), ("Chain 1 power (dBm)", "-")], {"power": "10 dBm"}),
        ([("Frequency (kHz)", "127"), ("H-field (A/m)", "0.2")], {"frequency": "127 kHz", "h_field": "0.2 A/m"}),
        # The tolerance is in this EIRP already.
        (
            [("Tune-up (dBm)", "12±1"), ("Gain (dBi)", "2"), ("EIRP (dBm)", "15")],
            {"target_power": "12 ± 1 dBm", "gain": "2 dBi"},
        ),
        ([POWER, ("Gain (dBi)", "2"), ("EIRP (dBm)", "15")], {"power": "10 dBm", "gain": "2 dBi", "eirp": "15 dBm"}),
    ],
)
def test_columns_read_together(columns, expected):
    assert inputs(row(*columns)) == expected


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ([POWER, ("Power (mW)", "20")], ["B2", "C2", "10 dBm is 10 mW, not 20 mW"]),
        ([POWER, ("Gain (dBi)", "1"), ("Gain (numeric)", "1.12")], ["C2", "D2", "1.26"]),
        ([POWER, ("Gain (dBi)", "2"), ("Gain (numeric)", "2")], ["C2", "D2"]),
        ([("Power", "16 dBm (50 mW)")], ["cell B2", "disagree"]),
        ([POWER, ("Gain (numeric)", "5 (5 dBi)")], ["cell C2", "disagree"]),
        ([TARGET, TOLERANCE, ("Max tune-up (dBm)", "15")], ["B2", "D2", "13 dBm"]),
        ([TARGET, ("Max tune-up (dBm)", "11")], ["below the target"]),
        ([MAXIMUM, TOLERANCE], ["may or may not include the tolerance"]),
        ([POWER, ("Tolerance (dBm)", "13")], ["may be a tolerance in dB, or a power"]),
        ([POWER, ("Tolerance", "1")], ["missing-unit", "dB, %"]),
        ([POWER, ("Gain", "2")], ["missing-unit"]),
        ([POWER, ("Duty cycle", "0.25")], ["missing-unit"]),
        ([POWER, ("Frequency", "2412")], ["missing-unit"]),
        ([("Power (MW)", "2")], ["milli or mega"]),
        ([("Power (dBm/MHz)", "2")], ["dBm/MHz"]),
        ([("Power (dBm) (mW)", "2")], ["missing-unit"]),
        ([("Power (mW)", "1,500")], ["decimals or thousands"]),
        ([("Power (mW)", "1.500"), ("Gain (dBi)", "2,5")], ["decimals or thousands"]),
        ([("Power (dBm)", "20¹")], ["raised digit"]),
        ([("Power (dBm)", "(3)")], ["cannot read"]),
        ([("Power (dBm)", "TBD"), ("Gain (dBi)", "2")], ["cell B2", "cannot read"]),
        ([POWER, ("Frequency (MHz)", "2412,2437")], ["cell C2"]),
        ([POWER, ("Low frequency (MHz)", "2480"), ("High frequency (MHz)", "2402")], ["C2", "D2"]),
        ([("Chain power (dBm)", "17")], ["how many chains"]),
        ([("Tune-up (dBm)", "12±2"), TOLERANCE], ["B2", "C2", "the tolerance in"]),
        ([("Ant 1 (dBm)", "10"), ("Ant 2 (dBm)", "")], ["an empty cell is not zero"]),
    ],
)
def test_what_is_unclear_is_refused(columns, words):
    message = refusal(row(*columns))
    assert message.startswith("table.csv:")
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    "column",
    [
        ("Beamforming gain (dB)", "3"),
        ("Booster", "3 dB"),
        ("Number of chains", "2"),
        ("Radiated power (dBm)", "40"),
        ("Level after amplifier (W)", "8"),
        ("", "5"),
    ],
)
def test_a_column_that_is_left_over_is_a_question_only_if_it_matters(column):
    """33 dBm into 3 dBi is 0.79 of the limit at 20 cm, and 0 dBm into 3 dBi is 0.0004 of it."""
    rest = [("Frequency (MHz)", "2437"), ("Gain (dBi)", "3"), ("Distance (cm)", "20"), ("correlated", "false"), column]
    assert inputs(row(("Power (dBm)", "33"), *rest))["power"] == "33 dBm"
    assert stop(row(("Power (dBm)", "33"), *rest)).startswith("line ")
    if not column[0].endswith(("(dBm)", "(W)")):
        assert stop(row(("Power (dBm)", "0"), *rest)) == ""


@pytest.mark.parametrize(
    "chains", [[("Number of chains", "2")], [("Ant 1 gain (dBi)", "3"), ("Ant 2 gain (dBi)", "3")]]
)
def test_only_its_heading_says_that_a_target_beside_chains_with_no_powers_is_their_total(chains):
    rest = [("Frequency (MHz)", "2437"), ("Distance (cm)", "20"), *chains]
    assert inputs(row(("Total tune-up power (dBm)", "33"), *rest))["target_is_per_chain"] == "false"
    assert "target_is_per_chain" not in inputs(row(("Tune-up power (dBm)", "33"), *rest))


@pytest.mark.parametrize(
    "column",
    [("Test distance (m)", "3"), ("Test distance", "3 m"), ("Average gain (dBi)", "-2"), ("Downlink (MHz)", "740")],
)
def test_a_figure_of_something_else_is_no_input(column):
    assert inputs(row(POWER, column)) == {"power": "10 dBm"}


def test_a_tolerance_in_a_heading():
    table = row(("Target power ±1 dB (dBm)", "12"), ("Gain (dBi)", "2"))
    assert inputs(table) == {"target_power": "12 dBm", "tolerance": "±1 dB", "gain": "2 dBi"}


def test_other_numbers_show_what_a_comma_marks():
    assert inputs(row(("Power (mW)", "1,500"), ("Gain (dBi)", "2,5")))["power"] == "1.500 mW"
    assert inputs(row(("Power (mW)", "1,500"), ("Gain (dBi)", "2.5")))["power"] == "1500 mW"
    assert "decimals or thousands" in refusal(row(("Power (mW)", "1.500"), separator=";"))


def test_a_column_that_is_left_out_is_named():
    assert 'Columns that were not read: "Tester", "Temperature".' in notes(
        row(POWER, ("Tester", "AB"), ("Temperature", "23"))
    )


def test_map_gives_a_meaning_a_unit_or_leave_to_ignore():
    table = row(("Level", "14"), ("Power", "15"), ("Booster (dB)", "3"))
    assert inputs(table, map={"level": "eirp [mW]", "C": "power (dBm)", "Booster": "ignore"}) == {
        "power": "15 dBm",
        "eirp": "14 mW",
    }
    assert inputs(row(MAXIMUM, TOLERANCE), map={"Max tune-up": "target_power.maximum"}) == {"target_power": "13 dBm"}
    assert inputs(row(("Power (MW)", "2")), map={"Power (MW)": "power [mW]"}) == {"power": "2 mW"}


def test_a_table_of_unknown_headings_can_be_mapped_by_letter():
    table = "Uno,Dos,Tres\nx,2412,14\n"
    assert '"Uno", "Dos", "Tres"' in refusal(table)
    assert modes(table, map={"A": "mode", "B": "frequency [MHz]", "C": "power [dBm]"}) == [
        {"radio": "x", "name": "x", "frequency": "2412 MHz", "power": "14 dBm"}
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"Power": "powr"}, 'did you mean "power"'),
        ({"Power": "power [cm]"}, "cannot be in cm"),
        ({"Powr (dBm)": "power"}, 'did you mean "Power (dBm)"'),
    ],
)
def test_a_wrong_map_is_refused(flags, words):
    assert words in refusal(row(POWER), map=flags)


def test_the_place_of_a_peak_may_stand_beside_its_sar():
    mode = inputs("Frequency (MHz),Power (dBm),sar_peak,SAR 1g (W/kg)\n2412,14,1 mm; 2 mm; 3 mm,0.5\n")
    assert (mode["sar_peak"], mode["sar_1g"]) == (["1 mm", "2 mm", "3 mm"], "0.5 W/kg")
