import csv
import io
import json
import math

import pytest

import rfexposure as rfx
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.solving.solver import solve
from tests.support import EXAMPLE_RULES, manifest, rule_text

# The example rules allow 5 W/m² here, which at 1 m is an EIRP of 62.83 W. Half of that has 3.0103 dB to spare.
PLACE = {"frequency": "2400 MHz", "distance": "1 m"}
HALF = 2 * math.pi * 5
RADIO = PLACE | {"power": f"{HALF} W", "gain": "0 dBi"}


def assessed(margin, *transmitters, rules=EXAMPLE_RULES):
    return Assessor(Options(rules, margin=margin)).assess(rfx.load_device(manifest(*transmitters)))


def margins_met(*transmitters, rules=EXAMPLE_RULES):
    return [assessed(margin, *transmitters, rules=rules).margin_met for margin in ("3 dB", "3.02 dB")]


@pytest.fixture
def device(write):
    def written(name, *transmitters):
        return write(f"devices/{name}.json", json.dumps(manifest(*transmitters)))

    return written


@pytest.mark.parametrize(
    "stated",
    [
        {"power": f"{HALF / 10} W", "gain": "10 dBi"},
        {"target_power": f"{10 * math.log10(HALF) + 28} ± 2 dBm", "gain": "0 dBi"},
        {"power": f"{HALF / 1.25} W", "tolerance": "25 %", "gain": "0 dBi"},
        {"eirp": f"{HALF} W", "gain": "0 dBi"},
        {"erp": f"{HALF / 10**0.215} W", "gain": "0 dBi"},
        {"field_strength": f"{math.sqrt(30 * HALF) / 3} V/m", "measured_at": "3 m", "gain": "0 dBi"},
        {"chain_powers": [f"{HALF / 4} W"] * 2, "chain_gains": ["0 dBi"] * 2, "correlated": True},
    ],
    ids=lambda stated: "-".join(stated),
)
def test_every_form_of_power_rises_by_the_margin(stated):
    assert margins_met(PLACE | stated) == [True, False]


@pytest.mark.parametrize(
    "stated",
    [
        {"sar_1g": "0.8 W/kg"},
        {"sar_1g": "0.4 W/kg", "test_power": "50 mW"},
        {"power": "50 mW", "sar_1g": "0.4 W/kg", "mode": [{"power": "100 mW"}]},
    ],
    ids=["as-stated", "scaled", "inherited"],
)
def test_a_measured_sar_rises_once(stated):
    phone = {"frequency": "2400 MHz", "distance": "5 mm", "power": "100 mW", "gain": "0 dBi"}
    assert margins_met(phone | stated, rules="fcc") == [True, False]


@pytest.mark.parametrize("field", [{"e_field": f"{614 / 2**0.5} V/m"}, {"h_field": f"{1.63 / 2**0.5} A/m"}], ids=str)
def test_a_measured_field_rises_as_the_root_of_the_power(field):
    coil = {"frequency": "500 kHz", "distance": "30 cm", "power": "1 W", "gain": "-60 dBi"}
    assert margins_met(coil | {"e_field": "1 V/m", "h_field": "0.01 A/m"} | field, rules="fcc") == [True, False]


@pytest.mark.parametrize(("value", "limit"), [("own", "2 W"), ("power", "own * 2")], ids=["emission", "ceiling"])
def test_a_team_s_input_in_watts_is_tried_both_ways(write, value, limit):
    body = f'[inputs.own]\nunit = "W"\n[checks.c]\nkind = "limit"\nvalue = "{value}"\nlimit = "{limit}"\nunit = "W"\n'
    own = write("ours.toml", rule_text(body))
    assert margins_met(PLACE | {"power": "1 W", "own": "1 W"}, rules=own) == [True, False]


def test_a_group_can_miss_it_where_its_members_do_not():
    quarter = RADIO | {"power": f"{HALF / 2} W"}
    (outcome,) = assessed("4 dB", quarter, quarter).results
    assert (outcome.verdict, outcome.margin_met) == ("pass", False)
    assert [row.margin_met for row in outcome.rows] == [True, True, False]
    assert outcome.notes[0].endswith("with 4 dB more power the verdict would be fail (t1 + t2).")


def test_another_route_may_clear_it_with_more_power():
    result = assessed("10 dB", RADIO | {"power": "9 mW"})
    assert (result.verdict, result.margin_met) == ("exempt", True)
    assert assessed("10 dB", RADIO | {"power": "9 mW", "distance": "1 cm"}).margin_met is False


def test_each_rule_set_has_its_own_and_the_figures_do_not_move():
    rules = ["fcc", EXAMPLE_RULES]
    result = assessed("4 dB", RADIO, rules=rules)
    assert [result.margin_met, *(each.margin_met for each in result.results)] == [False, True, False]
    plain = assessed(None, RADIO, rules=rules)
    assert result.results[1].modes[0].checks == plain.results[1].modes[0].checks
    assert "margin_met" not in plain.to_json()


@pytest.mark.parametrize(
    ("radio", "margin", "code", "met"),
    [
        (RADIO, "3 dB", 0, True),
        (RADIO, "0 dB", 0, True),
        (RADIO, "4dB", 1, False),
        (RADIO | {"power": "1 kW"}, "3 dB", 1, False),
        (RADIO | {"distance": "1 cm"}, "3 dB", 3, False),
    ],
)
def test_only_a_clear_device_s_exit_code_changes(cli, device, radio, margin, code, met):
    run = cli("check", device("d", radio), "--rules", EXAMPLE_RULES, "--margin", margin, "--format", "json")
    assert (run.code, run.json["margin_met"], run.json["results"][0]["margin_met"]) == (code, met, met)


def test_a_folder_counts_the_devices_that_miss_it(cli, device):
    device("weak", RADIO | {"power": "1 W"})
    device("near", RADIO | {"distance": "1 cm"})
    run = cli("check", device("strong", RADIO).parent, "--rules", EXAMPLE_RULES, "--margin", "4 dB")
    assert run.code == 1
    assert run.out.endswith("3 devices: 1 needs-evaluation, 2 pass; 1 clear, but not with the design margin\n")
    assert "The design margin of 4 dB is NOT met." in run.out


def test_csv_gains_a_last_column_only_with_the_flag(cli, device):
    path = device("d", RADIO, RADIO | {"power": "1 mW"}, RADIO | {"frequency": "1 MHz"})
    arguments = ("check", path, "--rules", EXAMPLE_RULES, "--format", "csv")
    without, rows = (list(csv.reader(io.StringIO(cli(*arguments, *flag).out))) for flag in ((), ("--margin=4 dB",)))
    assert [row[:-1] for row in rows] == without
    assert [row[-1] for row in rows[:6]] == ["margin_met", "false", "false", "true", "true", "false"]


@pytest.mark.parametrize("margin", ["3", "3 dBm", "-3 dB", "50 %", "dB", "", "nan dB", "101 dB", "1e400 dB"])
def test_a_bad_value_is_refused_once(cli, device, margin):
    path = device("d", RADIO)
    for command in (["check", path, path], ["solve", path, "--for", "gain"]):
        run = cli(*command, f"--margin={margin}")
        assert (run.code, run.out, run.err.count('as in --margin "3 dB"')) == (2, "", 1)


def test_a_stored_result_reproduces_with_its_margin_and_not_with_another_answer(cli, device, write):
    stored = cli("check", device("d", RADIO), "--rules", "fcc", "--margin", "7 dB", "--format", "json").json
    assert (stored["inputs"]["margin"], stored["margin_met"]) == ("7 dB", False)
    assert cli("verify", write("r.json", json.dumps(stored))).code == 0
    assert cli("verify", write("r.json", json.dumps(stored | {"margin_met": True}))).code == 1
    del stored["margin_met"]
    assert cli("verify", write("r.json", json.dumps(stored))).code == 1


@pytest.mark.parametrize(
    ("target", "expected"),
    [("distance", 100 * math.sqrt(0.5 * 10**0.2)), ("gain", 1.0103), ("power", 10 * math.log10(2 * HALF) + 28)],
)
def test_solve_keeps_it(target, expected):
    solution = solve(Assessor(Options(EXAMPLE_RULES, margin="2 dB")), rfx.load_device(manifest(RADIO)), target)
    assert (solution.margin, solution.overall.value) == ("2 dB", pytest.approx(expected, abs=2e-4))


def test_solve_keeps_it_for_the_other_radios_too():
    radio = RADIO | {"power": "10 W"}
    solution = solve(Assessor(Options(EXAMPLE_RULES, margin="3 dB")), rfx.load_device(manifest(radio, radio)), "gain")
    left = 2 * HALF / 10**0.3 - 10
    assert solution.results[0].modes[0].together.value == pytest.approx(10 * math.log10(left / 10), abs=2e-4)
