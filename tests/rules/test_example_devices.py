"""The manifests in examples/, against arithmetic done here."""

import math
import re
import shlex

import pytest

import rfexposure as rfx
from tests.support import ROOT, check_of

EXAMPLES = ROOT / "examples"
VERDICTS = {
    "gateway": ["exempt", "exempt", "pass"],
    "bluetooth-wearable": ["exempt", "exempt", "exempt"],
    "cellular-tracker": ["exempt", "exempt", "pass"],
    "mimo-access-point": ["exempt", "pass", "pass"],
    "nfc-reader": ["pass", "exempt", "pass"],
    "amateur-station": ["exempt", "pass", "pass"],
}


def result(name, rules="fcc", **flags):
    return rfx.evaluate(rfx.load_device(EXAMPLES / f"{name}.toml"), rules, **flags).results[0]


def linear(decibels):
    return 10 ** (decibels / 10)


def density(eirp_mw, cm):
    return eirp_mw / (4 * math.pi * cm**2)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_has_its_verdicts_and_the_commands_in_its_comments_work(path, cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    run = cli("check", path, "--rules", "fcc,ised,eu", "--format", "json")
    assert [each["verdict"] for each in run.json["results"]] == VERDICTS[path.stem]
    commands = re.findall(r"^#\s+rfx (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    assert {cli(*shlex.split(command)).code for command in commands} == {0}


def test_the_gateway_adds_its_worst_mode_and_its_worst_antenna():
    wifi, lora = density(linear(18.5 + 3.3), 20), density(linear(23 + 5.8 - 1.2), 20) / (902.3 / 1500)
    total = check_of(result("gateway").groups[0], "power-density-sum")
    assert total.ratio == pytest.approx(wifi + lora)
    assert [(term.mode, term.antenna) for term in total.terms] == [("802.11b", None), ("lora", "outdoor collinear")]


def test_the_wearable_is_tested_on_its_conducted_power_and_warns_under_ised_only():
    check = check_of(result("bluetooth-wearable").modes[0], "sar-exemption")
    assert (check.value, check.limit) == pytest.approx((linear(4) * 0.85, 2.5 * 2.7172), rel=2e-3)
    verdicts = [result("bluetooth-wearable", rules, strict=True).verdict for rules in ("fcc", "ised")]
    assert verdicts == ["exempt", "needs-evaluation"]


def test_the_tracker_is_tightest_at_the_bottom_of_band_12():
    checks = {mode.mode: check_of(mode, "power-density") for mode in result("cellular-tracker").modes}
    assert max(checks, key=lambda name: checks[name].ratio) == "B12"
    assert checks["B12"].frequency_mhz == 699
    assert checks["B12"].ratio == pytest.approx(density(linear(25 + 1), 20) / (699 / 1500))


def test_the_access_point_gains_from_correlated_chains():
    beamforming, streams = (check_of(mode, "power-density").value for mode in result("mimo-access-point").modes[2:])
    assert beamforming == pytest.approx(density(4 * linear(18 + 1) * 4 * linear(4.5), 30))
    assert streams == pytest.approx(density(4 * linear(21 + 1) * linear(4.5), 30))


def test_the_reader_joins_the_total_by_its_magnetic_field_and_needs_it(write):
    nfc, ble = (0.031 * 13.56 / 2.19) ** 2 * linear(1), density(linear(5 + 1), 20)
    assert check_of(result("nfc-reader").groups[0], "exposure-ratio-sum").ratio == pytest.approx(nfc + ble)
    text = re.sub(r"(?m)^h_field.*", "", (EXAMPLES / "nfc-reader.toml").read_text(encoding="utf-8"))
    assert rfx.evaluate(rfx.load_device(write("reader.toml", text)), "fcc").verdict == "needs-evaluation"


@pytest.mark.parametrize(("population", "on_share"), [("general", 15 / 30), ("occupational", 5 / 6)])
def test_the_station_averages_over_the_window_of_its_population(population, on_share):
    mode = result("amateur-station", set={"population": population}).modes[-1]
    expected = 2.56 * density(50e3 * on_share * linear(8 + 2.15 - 1.5), 25 * 30.48)
    assert check_of(mode, "power-density").value == pytest.approx(expected)
