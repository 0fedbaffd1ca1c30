"""The short explanation."""

import json
import re

import pytest

from tests.support import FILED, ROOT, manifest

WEARABLE = ROOT / "examples" / "bluetooth-wearable.toml"
RADIO = {"frequency": "2440 MHz", "power": "30 dBm", "gain": "10 dBi", "distance": "20 cm"}


@pytest.fixture
def explain(cli, write):
    return lambda device, *flags: cli("explain", write("d.json", json.dumps(device)), *flags)


def flat(run):
    return " ".join(run.out.split())


@pytest.mark.parametrize("rules", ["fcc", "fcc-v06", "ised", "eu"])
@pytest.mark.parametrize(
    ("device", "flags", "most"),
    [
        (FILED / "2-bluetooth.toml", [], 40),
        (WEARABLE, [], 40),
        (WEARABLE, ["--set", "power=20 dBm"], 40),
        (FILED / "3-wifi-sub-ghz.toml", [], 100),
    ],
)
def test_it_fits_a_screen(cli, device, flags, most, rules):
    lines = cli("explain", device, "--rules", rules, *flags).out.splitlines()
    assert 10 < len(lines) <= most
    assert max(map(len, lines)) <= 80


def test_each_step_has_symbols_numbers_a_result_and_a_source(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    out = cli("explain", FILED / "2-bluetooth.toml", "--rules", "fcc").out
    assert re.search(r"Conducted power +P = 1.63 dBm = 1.455 mW +2-bluetooth.toml:10\n", out)
    assert re.search(r"ERP = EIRP / 1.641 = 0.7295 mW / 1.641 = 0.4446 mW +OET Bulletin 65", out)
    assert re.search(r"1.455 mW / 3060 mW = 0.0004756 ≤ 1: met, with 33.2 dB to spare\n", out)
    assert re.search(r"power-density: met, 0.0001451 against 1 mW/cm² +47 CFR 1.1310", out)


def test_a_step_that_changes_nothing_is_left_out(explain):
    idle = flat(explain(manifest(RADIO, duty_cycle="100 %", cable_loss="0 dB"), "--rules", "fcc"))
    assert not re.search("Duty|Cable|Time-averaged|Reflection", idle)
    assert "D = 50 %" in flat(explain(manifest(RADIO, duty_cycle="50 %"), "--rules", "fcc"))


def test_an_input_from_a_table_leads_to_its_cell(cli):
    out = cli("explain", ROOT / "examples/tables/tracker.xlsx", "--rules", "fcc").out
    assert re.search(r"tracker.xlsx:\d+, cell \S*[A-Z]\d", out)


def test_an_input_from_a_report_leads_to_its_page(cli):
    assert re.search(
        r"thermostat.pdf.*page 2", cli("explain", ROOT / "examples/documents/thermostat.pdf", "--rules", "fcc").out
    )


def test_a_sum_repeats_no_step(cli):
    out = flat(cli("explain", FILED / "3-wifi-sub-ghz.toml", "--rules", "fcc"))
    assert out.count("EIRP = P_target·G") == 1
    assert "0.01693 + 0.0002322 = 0.01717 ≤ 1: met" in out


def test_a_failing_device_ends_with_what_would_clear_it(explain):
    """10 W gives 1 mW/cm² at 28.21 cm, and 5.027 W or 37.01 dBm does at 20 cm."""
    run = explain(manifest(RADIO), "--rules", "fcc")
    assert run.code == 1
    assert run.out.splitlines()[-3:] == [
        "- a separation distance of 28.21 cm or more",
        "- a stated conducted power of 27.01 dBm or less",
        "- an antenna gain of 7.01 dBi or less",
    ]


def test_an_open_verdict_names_the_measurement_or_the_input(explain):
    assert "a measurement within the limit: measured SAR over 1 g (sar_1g)" in flat(
        explain(manifest(RADIO | {"distance": "1 cm"}), "--rules", "fcc")
    )
    lacking = {name: value for name, value in RADIO.items() if name != "distance"}
    assert (
        "separation distance (distance)"
        in flat(explain(manifest(lacking), "--rules", "fcc")).split("would clear it")[1]
    )


def test_an_unverified_figure_is_never_tightened_away(cli):
    out = flat(cli("explain", WEARABLE, "--rules", "fcc", "--set", "power=20 dBm"))
    assert "Warning: it rests on an unverified figure" in out


def test_a_check_that_does_not_apply_says_why(cli):
    out = flat(cli("explain", WEARABLE, "--rules", "fcc", "--check", "power-density"))
    assert "power-density: not applicable (within 20 cm and up to 6 GHz the limit is SAR)" in out


def remedies(run):
    return flat(run).partition("would clear it")[2]


def test_measurements_that_are_both_needed_are_no_alternatives(explain):
    radar = manifest({"frequency": "60 GHz", "eirp": "20 dBm", "distance": "5 cm"})
    assert "power density and measured peak power density" in remedies(explain(radar, "--rules", "ised"))


def test_a_measurement_that_would_not_clear_it_is_not_offered(explain):
    """Within 20 cm a charger needs an inquiry, whatever its SAR."""
    coil = {"frequency": "150 kHz", "power": "15 W", "e_field": "3 V/m", "h_field": "0.4 A/m", "distance": "15 cm"}
    charger = coil | {"power_per_coil": "15 W", "load_in_contact": True}
    assert "measured SAR" in remedies(explain(manifest(coil), "--rules", "fcc"))
    offered = remedies(explain(manifest(charger), "--rules", "fcc"))
    assert "20 cm or more" in offered
    assert "measured SAR" not in offered


def test_a_measurement_over_its_limit_says_by_how_much(explain):
    """3.2 W/kg is 3.01 dB over 1.6."""
    hot = manifest(RADIO | {"distance": "5 mm", "sar_1g": "3.2 W/kg"})
    assert "lowers the exposure by 3.1 dB or more" in remedies(explain(hot, "--rules", "fcc"))


def test_of_many_groups_the_worst_are_worked_and_each_other_has_a_line(explain):
    """At 20 cm, 1 mW/cm² is an EIRP of 5027 mW, so t1 with the n-th radio makes (500 + 500·n) / 5027 of the limit."""
    radios = [{"power": f"{500 * number} mW"} for number in range(1, 9)]
    groups = [["t1", f"t{number}"] for number in range(2, 9)]
    device = manifest(*radios, simultaneous=groups, frequency="28 GHz", gain="0 dBi", distance="20 cm")
    run = explain(device, "--rules", "fcc")
    worked, others = run.out.split("The other groups, worst first")
    assert re.findall(r"^t1 \+ (t\d): ", worked, re.MULTILINE) == ["t8", "t7", "t6", "t5", "t4"]
    assert re.findall(r"t1 \+ (t\d): exempt, ([\d.]+) %", others) == [("t3", "39.8"), ("t2", "29.8")]

    asked = explain(device, "--rules", "fcc", "--check", "power-density-sum").out
    assert len(re.findall(r"^t1 \+ t\d: ", asked, re.MULTILINE)) == len(groups)
