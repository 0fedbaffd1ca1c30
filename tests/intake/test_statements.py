"""What a document says in words: taken, accounted for, or asked about."""

import pytest

from tests.intake.support import assessed, device, doubts, inputs, modes, notes, stop

TABLE = "Radio,Frequency (MHz),Max. tune-up power (dBm)\nWi-Fi,2437,20\nWi-Fi,5500,18\nBluetooth,2440,8\n"
WHOLE = "Radio,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\nWi-Fi,2437,20,3,20\nBLE,2440,4,1,20\n"
# 33 dBm into 3 dBi is 0.79 of the limit at 20 cm.
NEAR = WHOLE.replace("2437,20", "2437,33")


def above(table, *lines):
    return "".join(f'"{line}"\n' for line in lines) + table


def told(text):
    return inputs(text, name="statement.txt")


@pytest.mark.parametrize(
    "lines",
    [
        ["Antenna gain: 2 dBi for 2.4 GHz Wi-Fi, 5 dBi for 5 GHz Wi-Fi and 1 dBi for Bluetooth."],
        ["Antenna gain: 2.4G WLAN 2 dBi; 5G WLAN 5 dBi; BT 1 dBi"],
        ["Antenna gain: 2 dBi (WLAN 2.4 GHz), 5 dBi (WLAN 5 GHz), 1 dBi (BT)"],
        ["The Wi-Fi antenna has 2 dBi at 2400-2500 MHz and 5 dBi at 5150-5850 MHz.", "The Bluetooth gain is 1 dBi."],
        [
            "Bluetooth",
            "Antenna gain: 1 dBi",
            "2.4 GHz WLAN",
            "Antenna gain: 2 dBi",
            "5 GHz WLAN",
            "Antenna gain: 5 dBi",
        ],
    ],
)
def test_each_gain_finds_its_radio(lines):
    assert [mode["gain"] for mode in modes(above(TABLE, *lines))] == ["2 dBi", "5 dBi", "1 dBi"]


def test_one_radios_gain_is_not_anothers():
    assert [mode.get("gain") for mode in modes(above(TABLE, "Bluetooth antenna gain: 1 dBi"))] == [None, None, "1 dBi"]


def test_gains_that_fit_alike_are_alternative_antennas():
    first = modes(above(TABLE, "It is sold with a 2 dBi whip or a 9 dBi panel."))[0]
    assert [antenna["gain"] for antenna in first["antenna"]] == ["9 dBi", "2 dBi"]


@pytest.mark.parametrize(
    "line",
    [
        "The Bluetooth antenna gain is 32.5 dBi.",
        "The maximum output power of BLE is 2 W.",
        "The EIRP is 38 dBm.",
        "It may also be worn, at a separation of 5 mm.",
        "Operating frequency: 902-928 MHz",
        "On a desk, users may come as close as 10 cm.",
        "The battery-powered unit can be kept 5 mm from the body.",
        "A front-end module raises the level at the antenna connector to one watt.",
        "Mount the unit so that nobody comes closer than 10 cm to the antenna.",
        "The HP model is the same but for its 1.6 W final stage.",
        "Product: Lamp. It has an antenna gain of 9 dBi.",
        "Antenna 1 gain: 19 dBi",
        "Ant 2: 19 dBi",
        "Chain 1 power: 33 dBm",
        "☒ Portable (<20 cm separation) ☐ Mobile (>20 cm separation)",
    ],
)
def test_a_figure_above_the_rows_makes_a_clear_device_incomplete(line):
    assert assessed(NEAR).verdict in ("exempt", "pass")
    result = assessed(above(NEAR, line))
    assert result.verdict == "incomplete"
    assert any(note.startswith("At line 1") for note in result.notes)


def test_a_left_over_figure_hides_no_failure():
    assert assessed(above(WHOLE.replace("2437,20", "2437,36"), "Optional antenna: 9 dBi")).verdict == "fail"


def test_the_answer_to_a_question_counts_where_it_is_worse():
    text = above(WHOLE, "Optional antenna: 2 dBi for Bluetooth")
    assert "line 1=gain" in doubts(text)
    assert [mode["gain"] for mode in modes(text, map={"line 1": "gain"})] == ["3 dBi", "2 dBi"]


@pytest.mark.parametrize(
    "line",
    [
        "The output power of 100 mW is below the exemption threshold of 3060 mW.",
        "The EIRP is 23 dBm.",
        "For separation distances ≤ 50 mm the test exclusion thresholds are determined by a formula.",
        "The limits cover 100 kHz to 300 GHz.",
        "Maximum allowable antenna gain: 16.6 dBi",
        "Safe distance: 4 cm",
        "The limit is 2040f mW for 0.3 GHz ≤ f < 1.5 GHz, and 3060 mW for 1.5 GHz ≤ f ≤ 6 GHz.",
        "Receive frequency range: 1559-1610 MHz",
        "☐ Portable (<20 cm separation) ☒ Mobile (>20 cm separation)",
        "Portable (<20 cm separation) ☐ Mobile (>20 cm separation) ☒",
    ],
)
def test_a_figure_that_cannot_raise_the_exposure_stops_nothing(line):
    assert stop(above(WHOLE, line)) == ""
    assert modes(above(WHOLE, line)) == modes(WHOLE)


@pytest.mark.parametrize(
    "line",
    [
        "Power supply: 12 V, 18 W",
        "The cable is 10 cm long, and the lamp is rated 24 W.",
        "The antenna cable has a loss of 20 dB.",
        "The antenna is 3 cm long.",
        "Common mode rejection: 80 dB",
        "Where the separation distance is < 5 mm, a distance of 5 mm is taken.",
        "It is exempt if its e.i.r.p. is equal to or less than the figure for its band; at or above 6 GHz, 5 W.",
        "It is never held against the body.",
        "The probe was held at a distance of 3 mm from the phantom.",
    ],
)
def test_a_figure_that_only_words_show_to_be_harmless_is_not_taken_but_asked_about(line):
    assert modes(above(WHOLE, line)) == modes(WHOLE)
    assert stop(above(WHOLE, line)).startswith("line 1: ")


@pytest.mark.parametrize(
    "line", ["Duty cycle: ±2 %", "Measured with a duty cycle of 10 %.", "The duty cycle may be 10 %."]
)
def test_a_duty_cycle_is_not_taken_on_hearsay(line):
    assert modes(above(WHOLE, line)) == modes(WHOLE)


def test_a_duty_cycle_holds_only_for_its_radio():
    assert [mode.get("duty_cycle") for mode in modes(above(WHOLE, "BLE duty cycle: 10 %"))] == [None, "10 %"]


def test_a_radio_that_only_a_sentence_has_is_added():
    text = above(WHOLE, "The LoRa radio transmits at 915 MHz with an output power of 27 dBm and a gain of 2 dBi.")
    assert [(mode["radio"], mode["power"]) for mode in modes(text)][2] == ("LoRa", "27 dBm")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("At 915 MHz the output power is 10 dBm (10 mW).", {"power": "10 dBm", "frequency": "915 MHz"}),
        ("EIRP: 9 dBm < 13 dBm, the exclusion level.", {"eirp": "9 dBm"}),
        ("The tune-up power is 14 ± 2 dBm.", {"target_power": "14 dBm ± 2 dB"}),
        ("P = 3 + 1 dBm = 2.51 mW", {"power": "2.51 mW"}),
        ("Output power (dBm): 20,37\n\nAntenna gain (numeric): 1,58", {"power": "20.37 dBm", "gain": "1.58 linear"}),
        ("The power is 10 dBm and the gain 3 dBi, so the EIRP is 13 dBm.", {"power": "10 dBm", "gain": "3 dBi"}),
        (
            "The field strength is 94 dBµV/m at a distance of 3 m.",
            {"field_strength": "94 dBuV/m", "measured_at": "3 m"},
        ),
        ("The effective radiated power is 10 mW.", {"erp": "10 mW"}),
        ("The radiated power is 10 mW.", {"eirp": "10 mW"}),
        ("Highest frequency: 13.56 MHz\n\nEIRP: 0.1 mW", {"eirp": "0.1 mW", "frequency": "13.56 MHz"}),
        ("The BLE output power is -4 dBm.", {"power": "-4 dBm", "frequency": "BLE"}),
    ],
)
def test_a_statement_with_no_table(text, expected):
    assert told(text) == expected


def test_a_distance_in_the_quoted_rule_counts_only_if_the_results_bear_it_out():
    rule = "A mobile device is defined as one that is used at a distance of at least 20 cm.\n\n"
    facts = "At 2440 MHz the output power is 20 dBm and the gain is 3 dBi."
    assert "distance" not in told(rule + facts)
    assert "distance" not in told(f"{rule}{facts} The power density is 0.2 mW/cm².")
    assert told(f"{rule}{facts} The power density is 0.0397 mW/cm².")["distance"] == "20 cm"


def test_a_worked_formula_gives_its_inputs():
    text = "The output power is 2 mW at 2480 MHz.\n\n(2 mW / 5 mm) × √2.48 = 0.63 < 3.0"
    assert told(text)["distance"] == "5 mm"
    assert device(text, name="a.txt").source.data["claim"][0]["value"] == "0.63"
    assert "1 of 1 printed result reproduces" in notes(text, name="a.txt")


def test_figures_listed_respectively_go_with_their_radios():
    text = above(TABLE, "The gains for Bluetooth and Wi-Fi are 1 dBi and 4 dBi respectively.")
    assert [mode["gain"] for mode in modes(text)] == ["4 dBi", "4 dBi", "1 dBi"]


def test_a_formula_in_a_heading_is_no_frequency():
    assert told("Frequency (MHz): 60/f\n\nThe output power is 2 mW.") == {"power": "2 mW"}


@pytest.mark.parametrize(("power", "verdict"), [(10, "exempt"), (31, "incomplete")])
def test_words_that_may_multiply_the_exposure_withhold_only_a_narrow_margin(power, verdict):
    """31 dBm into 3 dBi is half the limit at 20 cm, so four such chains would be over it."""
    table = f"Radio,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\nWi-Fi,2437,{power},3,20\n"
    assert assessed(table).verdict in ("exempt", "pass")
    assert assessed(above(table, "Powers are given per chain.")).verdict == verdict


@pytest.mark.parametrize(("decibels", "verdict"), [(1.5, "exempt"), (20, "incomplete")])
def test_decibels_that_nothing_explains_need_that_much_margin(decibels, verdict):
    assert assessed(above(WHOLE, f"Production units may be up to {decibels} dB higher.")).verdict == verdict


def test_use_on_the_body_is_asked_about_only_beside_a_mobile_distance():
    line = "It may be held against the body."
    assert "close to the body" in stop(above(WHOLE, line))
    assert stop(above(WHOLE.replace(",20\n", ",0.5\n"), line)) == ""


@pytest.mark.parametrize(("watts", "verdict"), [(0.1, "exempt"), (25, "incomplete")])
def test_continuous_use_casts_doubt_on_a_duty_cycle(watts, verdict):
    """25 W is 0.163 mW/cm² at 1 m and half the time, against a limit of 0.2."""
    table = f"Frequency (MHz),Power (W),Gain (dBi),Distance (cm),Duty cycle (%)\n155,{watts},2.15,100,50\n"
    assert assessed(table).verdict in ("exempt", "pass")
    assert assessed(above(table, "As a repeater it is keyed continuously.")).verdict == verdict


def test_a_radio_of_a_form_takes_the_distance_of_the_table():
    added = modes(above(WHOLE, "Second radio: RFID, 902-928 MHz, 30 dBm, 6 dBi"))[2]
    assert (added["power"], added["gain"], added["distance"]) == ("30 dBm", "6 dBi", "20 cm")


def test_of_two_duty_cycles_the_higher_counts():
    text = "The output power is 2 W, with a typical duty cycle of 10 %.\n\nDuring a transfer the duty cycle is 100 %."
    assert told(text)["duty_cycle"] == "100 %"


def test_a_power_may_equal_a_quoted_limit():
    rule = "A device is exempt if its e.i.r.p. is equal to or less than 1 W.\n\n"
    assert told(rule + "The reader transmits with 1 W into a circularly polarised antenna of 3 dBi.")["power"] == "1 W"


def test_a_band_that_the_radio_above_cannot_use_is_left_over():
    text = "Wi-Fi\n\nOutput power: 20 dBm\n\nOperating frequency: 2437 MHz\n\nOperating frequency: 433 MHz"
    assert "433 MHz" in doubts(text, name="a.txt")


def test_an_eirp_is_tried_even_where_no_gain_is_known():
    assert "transmit with 21 dBm" in doubts(above(TABLE, "The EIRP is 21 dBm."))


@pytest.mark.parametrize("sign", [":", " ="])
def test_a_tolerance_that_is_mapped_beside_a_stated_maximum_is_tried(sign):
    text = f"Max tune-up{sign} 15 dBm\n\nFrequency: 2412 MHz\n\nThe spread is 2 dB.\n"
    flags = {"name": "statement.md", "map": {"line 5": "tolerance"}}
    assert inputs(text, **flags)["target_power"] == "15 dBm"
    assert "'more': '2 dB'" in doubts(text, **flags)


def test_several_lines_may_be_mapped_to_one_choice():
    flags = {"map": {"Use": "population"}}
    assert modes(above(WHOLE, "Use: general", "Use: general"), **flags)[0]["population"] == "general"
    assert "occupational is not general" in stop(above(WHOLE, "Use: occupational", "Use: general"), **flags)
