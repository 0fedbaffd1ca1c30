"""Whole reports: several tables, open units, and results that check the reading.

20 dBm into 3 dBi at 20 cm is 0.03969 mW/cm², and 10 dBm is a tenth of that.
"""

import pytest

from tests.intake.rendering import as_columns, as_html, as_pdf, as_word
from tests.intake.support import assessed, densities, device, inputs, modes, notes, reading, refusal, stop

HEADINGS = ["Radio", "Frequency (MHz)", "Power (dBm)", "Gain (dBi)", "Distance (cm)"]
WIFI, LORA = ["Wi-Fi", "2437", "20", "3", "20"], ["LoRa", "1500", "10", "3", "20"]


def near(*numbers):
    return pytest.approx(numbers, rel=1e-3)


def results(headings, *rows):
    return "\n".join([f"Mode,Frequency (MHz),{headings},Power density (mW/cm²)", *(f"A,2437,{row}" for row in rows)])


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Power (dBm),Gain,Distance (cm)", "20,3,20", {"gain": "3 dBi"}),
        ("Power (dBm),Gain,Distance (cm)", "20,1.995,20", {"gain": "1.995 linear"}),
        ("Power (dBm),Gain (linear) (dBi),Distance (cm)", "20,1.995,20", {"gain": "1.995 linear"}),
        ("Power (dBm),Gain (dB),Distance (cm)", "20,3,20", {"gain": "3 dBi"}),
        ("Power,Gain (dBi),Distance", "100,3,0.2", {"power": "100 mW", "distance": "0.2 m"}),
        ("Drive level (dBm),Gain (dBi),Distance (cm)", "20,3,20", {"power": "20 dBm"}),
        ("Power (dBm),Gain (dBi)", "20,3", {"distance": "20 cm"}),
    ],
)
def test_the_printed_result_settles_what_is_open(headings, cells, expected):
    table = results(headings, f"{cells},0.0397")
    assert expected.items() <= inputs(table).items()
    assert "since only then the printed results reproduce" in notes(table) or "by their units" in notes(table)
    assert "1 row read; 1 of 1 printed result reproduces." in notes(table)


def test_what_no_result_settles_stays_open():
    assert "missing-unit" in refusal(results("Power (dBm),Gain,Distance (cm)", "20,3,20,0.5"))
    assert "distance" not in inputs(results("Power (dBm),Gain (dBi)", "20,3,0.5"))


def test_a_result_that_does_not_reproduce_points_to_the_audit():
    table = results("Power (dBm),Gain (dBi),Distance (cm)", "20,3,20,0.0397", "10,3,20,0.0397")
    assert "2 rows read; 1 of 2 printed results reproduce. Either the reading or the lab is wrong" in notes(table)


def test_a_printed_result_over_its_limit_is_not_cleared_unexplained():
    table = "Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm),Power density (mW/cm²),Limit\n2437,20,3,20,{},{}"
    assert assessed(table.format(1.2, 1)).verdict == "incomplete"
    assert assessed(table.format(1, 0.0397)).verdict == "exempt"


def test_of_two_cells_of_an_exhibit_that_disagree_the_worse_counts():
    table = results("Power (dBm),Power (mW),Gain (dBi),Distance (cm)", "10,100,3,20,0.0397")
    assert densities(table) == near(0.03969)
    assert "The worse counts" in notes(table)


@pytest.mark.parametrize("second", [[HEADINGS, LORA], [LORA], [["Card", "MHz", "dBm", "dBi", "cm"], LORA]])
def test_a_table_goes_on(second):
    assert densities(as_word([[HEADINGS, WIFI], "Continued", second])) == near(0.03969, 0.003969, 0.04366)


def test_a_table_that_may_go_on_in_another_shape_is_asked_about():
    assert "Table 2 line 1: LoRa | 915 | 30 | 6" in stop(as_word([[HEADINGS, WIFI], [["LoRa", "915", "30", "6"]]]))


def test_a_table_of_measured_powers_adds_no_radio():
    measured = [["Mode", "Channel", "Frequency (MHz)", "Conducted power (dBm)"], ["802.11b", "1", "2412", "10"]]
    assert densities(as_word([measured, [HEADINGS, WIFI]])) == near(0.003969, 0.03969)


def test_the_tables_of_the_rules_and_of_the_lab_are_no_modes():
    limits = [["Exposure tier", "Power (mW)"], ["General public", "20"], ["Workers", "100"]]
    check = [["Frequency (MHz)", "Input power (mW)", "Measured SAR 1g (W/kg)"], ["2450", "250", "13.1"]]
    doubts = [["Item", "Measurement uncertainty"], ["Output power", "±1.5 dB"], ["Duty cycle", "2 %"]]
    content = as_word([limits, "System check", check, doubts, [HEADINGS, WIFI]])
    assert densities(content) == near(0.03969)
    assert [each.question for each in reading(content).open] == ["Is 13.1 W/kg a SAR of this product?"]


@pytest.mark.parametrize(
    "top",
    [
        "Mode,Power (dBm),\n,2412 MHz,2462 MHz",
        "Mode,Power (dBm),\nFrequency (MHz),2412,2462",
        "Mode,Power (dBm),\nChannel,1,11\nFrequency (MHz),2412,2462",
        "Conducted power (dBm)\nMode,CH1 2412 MHz,CH11 2462 MHz",
    ],
)
def test_a_column_for_each_channel(top):
    found = modes(f"{top}\n802.11b,20,19\n802.11g,17,-")
    assert [(mode["frequency"], mode["power"]) for mode in found] == [
        ("2412 MHz", "20 dBm"),
        ("2462 MHz", "19 dBm"),
        ("2412 MHz", "17 dBm"),
    ]
    assert {mode["radio"] for mode in found} == {"Wi-Fi"}


def test_two_figures_in_a_cell_are_both_assessed():
    assert densities(as_word([[HEADINGS, [*WIFI[:4], "200\n20"]]])) == near(0.0003969, 0.03969)


@pytest.mark.parametrize(
    ("names", "frequency"),
    [
        ("LTE,Band 4", "Band 4"),
        ("5 GHz Wi-Fi,Band 4", "5725 MHz - 5895 MHz"),
        ("Wi-Fi,Band 1-4", "5150 MHz - 5895 MHz"),
        ("WCDMA,Band V", "WCDMA B5"),
    ],
)
def test_a_numbered_band_is_that_of_its_technology(names, frequency):
    assert inputs(f"Radio,Band,Power (dBm)\n{names},20")["frequency"].replace("5725-", "5725 MHz - ") == frequency


def test_a_frequency_outside_its_named_band_is_assessed_both_ways():
    assert [mode["frequency"] for mode in modes("Band,Frequency (MHz),Power (dBm)\nLTE B12,1710,20")] == [
        "1710 MHz",
        "LTE B12",
    ]


SAR = "Position,Frequency (MHz),Measured power (dBm),Tune-up limit (dBm),Measured SAR 1g (W/kg),Reported SAR (W/kg)\n"


@pytest.mark.parametrize(("reported", "ratio"), [("1.1", 1.1 / 1.6), ("0.5", 1.0 / 1.6)])
def test_a_reported_sar_counts_but_never_below_the_scaled_measurement(reported, ratio):
    result = assessed(f"{SAR}Back 5 mm,2437,20,23.0103,0.5,{reported}\nLeft cheek,2437,20,23.0103,0.1,0.2")
    ratios = [check.ratio for mode in result.modes for check in mode.checks if check.id == "sar"]
    assert (ratios, result.groups) == (near(ratio, 0.125), [])


def test_measurements_cover_the_powers_of_their_band_only():
    powers = "Frequency (MHz),Conducted power (dBm)\n2412,19\n2462,19.5\n5180,15\n\n"
    found = modes(f"{powers}{SAR}Back 5 mm,2437,20,21,0.5,0.63")
    assert [mode["frequency"] for mode in found] == ["5180 MHz", "2437 MHz"]


def test_a_row_of_a_pdf_that_cannot_be_read_is_a_question():
    content = as_pdf([[HEADINGS, WIFI, ["LoRa", "915", "TBD", "3", "20"]]])
    assert 'cannot read "TBD"' in stop(content)
    assert (stop(content, map={"line 3": "ignore"}), densities(content)) == ("", near(0.03969))


def test_text_copied_with_single_spaces():
    text = "Mode Frequency (MHz) Power (dBm) Gain (dBi) Distance (cm)\nWi-Fi 2437 20 3 20\nLTE Band 2 1850 10 3 20"
    assert densities(text, name="a.txt") == near(0.03969, 0.003969, 0.04366)


def test_a_table_whose_headings_are_lost_is_read_by_its_results():
    text = "The separation is 20 cm.\nPwr | Gn\n(dBm) | (4Bi)\n"
    text += "b 2412 20 3 0.03969\ng 2437 10 3 0.00397\nn 2462 13 0 0.00397\na 2462 15 2 0.00997"
    assert densities(text, name="a.txt")[:2] == near(0.03969, 0.003969)
    assert "under no headings" in refusal(text.replace("0.03969", "0.5"), name="a.txt")


def test_a_product_form_names_the_device():
    form = [["Product name", "Sensor"], ["Model", "S1"], ["Antenna gain", "3 dBi"], ["Separation distance", "20 cm"]]
    content = as_columns([form, [HEADINGS[:3], WIFI[:3]]])
    assert device(content, name="a.txt").source.data["device"] == {"name": "Sensor", "model": "S1"}
    assert densities(content, name="a.txt") == near(0.03969)


@pytest.mark.parametrize(("heading", "verdict"), [("E-field (V/m)", "fail"), ("Measured E-field (V/m)", "pass")])
def test_a_calculated_field_is_no_measurement(heading, verdict):
    """1 kW is 8 mW/cm² at 1 m, whatever the lab made of it."""
    assert assessed(f"Frequency (MHz),EIRP (W),Distance (m),{heading}\n2412,1000,1,60").verdict == verdict


def test_headings_with_no_gap_between_them():
    text = (
        "Mode     Frequency (MHz) Conducted power (dBm) Antenna gain (dBi) Distance (cm)\n"
        "802.11b  2437            20                    3                  20\n"
    )
    assert densities(text, name="a.txt") == near(0.03969)


def test_forms_stacked_in_one_table():
    form = "{}\nChannel,Channel 1,Channel 6\nTarget (dBm),{},{}\nTolerance (dB),1,1\n"
    text = form.format("802.11b", 15, 16) + form.format("802.11g", 13, 14)
    assert [float(mode["target_power"].split()[0]) for mode in modes(text)] == [15, 16, 13, 14]


def test_a_form_with_a_column_of_symbols():
    text = "Symbol,Parameter,A,B\nf,Frequency (MHz),2437,5500\nP,Power (dBm),20,10\nG,Gain (dBi),3,3\n"
    assert densities(text + "R,Distance (cm),20,20")[:2] == near(0.03969, 0.003969)


def test_a_safe_distance_is_the_distance_if_the_results_are_worked_out_there():
    text = "Frequency (MHz),Power (dBm),Gain (dBi),Safe distance (cm),Power density (mW/cm2)\n2437,20,3,20,"
    assert modes(text + "0.0397")[0]["distance"] == "20 cm"
    assert "distance" not in modes(text + "0.2")[0]


def test_a_table_of_limits_with_narrow_bands_is_no_measurement():
    limits = [["Frequency (MHz)", "Magnetic field strength (A/m)"], ["10-20", "0.0728"], ["20-48", "0.1540/f^0.25"]]
    content = as_html([limits, "Results are as follows:", [HEADINGS[:3], WIFI[:3]]])
    assert (len(modes(content, name="a.html")), stop(content, name="a.html")) == (1, "")


def test_an_unknown_column_is_the_maximum_if_only_then_the_results_reproduce():
    """20 dBm into 3 dBi is 0.0397 mW/cm² at 20 cm."""
    table = results("Power (dBm),Obere Grenze (dBm),Gain (dBi),Distance (cm)", "18.2,20,3,20,0.0397")
    assert densities(table) == near(0.03969)


def test_a_document_that_speaks_only_of_contact_is_assessed_there():
    text = "The output power is 1 mW at 2440 MHz.\n\nThe threshold at a separation of 5 mm is 10 mW."
    assert inputs(text, name="a.txt")["distance"] == "5 mm"
    assert "distance" not in inputs(text.replace("5 mm", "20 cm"), name="a.txt")


def test_of_two_units_that_both_reproduce_the_worse_is_taken_and_called_that():
    """1.3 dBi is 1.35. With 10 mW at 20 cm it gives 0.0027 mW/cm², and a plain 1.3 gives 0.0026."""
    table = results("Power (dBm),Gain,Distance (cm)", "10,1.3,20,0.003")
    assert inputs(table)["gain"] == "1.3 dBi"
    assert "the worst of several readings" in notes(table)
