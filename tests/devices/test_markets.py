"""A device with markets must give, under each rule set, what a copy typed for that market alone gives."""

import copy
import json

import pytest

import rfexposure as rfx
from rfexposure.checking.verifier import Verifier

WIFI = {"id": "wifi", "frequency": "2450 MHz", "power": "20 dBm", "gain": "0 dBi"}
EUROPE = {"name": "EU868", "frequency": "868 MHz", "power": "14 dBm"}
AMERICA = {"name": "US915", "frequency": "915 MHz", "power": "30 dBm"}


def product(*transmitters, **device):
    section = {"name": "Sensor", "distance": "20 cm", **device}
    return {"format": 1, "device": section, "transmitter": copy.deepcopy(list(transmitters))}


def lora(*modes, **more):
    return {"id": "lora", "gain": "2 dBi", "mode": list(modes), **more}


BOTH = product(lora(EUROPE | {"markets": ["eu"]}, AMERICA | {"markets": ["fcc"]}), WIFI, markets=["fcc", "eu"])
ALONE = {"fcc": product(lora(AMERICA), WIFI), "eu": product(lora(EUROPE), WIFI)}


def evaluate(manifest, rules=None, **flags):
    return rfx.evaluate(rfx.load_device(manifest), rules, **flags)


def modes(outcome):
    return [mode.mode for mode in outcome.modes]


def figures(outcome):
    return [(check.id, check.status, check.ratio) for row in outcome.rows for check in row.checks]


def test_each_market_has_its_own_modes_and_sums_and_says_what_it_left_out():
    result = evaluate(BOTH, margin="3 dB")
    assert [each.rule_set for each in result.results] == ["fcc", "eu"]
    for outcome, other in zip(result.results, ("lora EU868", "lora US915"), strict=True):
        assert figures(outcome) == figures(evaluate(ALONE[outcome.rule_set], outcome.rule_set).results[0])
        assert f"Left out, as not used in this market: {other}." in outcome.notes
    assert next(Verifier().verify([json.loads(result.to_json())])).reproduces


@pytest.mark.parametrize("target", ["distance", "gain"])
def test_bounds_are_those_of_each_market(target):
    solution = rfx.solve(rfx.load_device(BOTH), target)
    for bounds in solution.results:
        alone = rfx.solve(rfx.load_device(ALONE[bounds.rule_set]), target, bounds.rule_set).results[0]
        assert [each.value for each in (bounds.device, *bounds.modes)] == [
            each.value for each in (alone.device, *alone.modes)
        ]
    assert {each.mode: each.alone.rules for each in solution.tightest.modes if each.transmitter == "lora"} == {
        "EU868": "eu@2013",
        "US915": "fcc@2021",
    }


def test_an_explanation_works_the_mode_of_the_market():
    american, european = rfx.explain(rfx.load_device(BOTH), transmitter="lora", mode="US915").results
    assert ([mode.mode for mode in american.modes], european.modes) == (["US915"], [])
    assert {check.frequency_mhz for check in american.modes[0].checks} == {915}


def test_an_audit_takes_a_claim_to_the_market_of_its_rule_set():
    # 1000 mW x 10^0.2 / (4 pi 400 cm^2) = 0.3153 mW/cm^2
    claim = {"rules": "fcc", "check": "power-density", "transmitter": "lora", "mode": 2, "value": "0.3153"}
    assert rfx.audit(rfx.load_device(BOTH | {"claim": [claim]})).agrees
    with pytest.raises(rfx.InputError, match="in the market"):
        rfx.audit(rfx.load_device(BOTH | {"claim": [claim | {"mode": 1}]}))


@pytest.mark.parametrize("full", [False, True])
def test_an_exhibit_has_only_the_modes_of_its_market(tmp_path, full):
    rfx.report(rfx.load_device(BOTH), tmp_path / "{rules}.md", full=full)
    rfx.report(rfx.load_device(BOTH), tmp_path / "both.md", full=full)
    american, european, both = ((tmp_path / f"{name}.md").read_text("utf-8") for name in ("fcc", "eu", "both"))
    assert "915 MHz" in american and "868 MHz" not in american
    assert "868 MHz" in european and "915 MHz" not in european
    assert "915 MHz" in both and "868 MHz" in both


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ('extends = "fcc@2021"', ["US915", "wifi"]),
        ('extends = "fcc-v06"', ["US915", "wifi"]),
        ('extends = "eu@2013"\nauthority = "Another country"', ["EU868", "US915", "wifi"]),
    ],
)
def test_a_market_covers_a_teams_amendment_but_not_another_regulators_copy(tmp_path, head, expected):
    (tmp_path / "ours.toml").write_text(f'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\n{head}\n', "utf-8")
    assert modes(evaluate(BOTH, tmp_path / "ours.toml").results[0]) == expected


def test_a_market_covers_all_of_its_regulators_rule_sets_and_no_others():
    v06, power, british, canadian = evaluate(BOTH, "fcc-v06,fcc-power,uk,ised").results
    assert modes(v06) == modes(power) == ["US915", "wifi"]
    for outcome in (british, canadian):
        assert modes(outcome) == ["EU868", "US915", "wifi"]
        assert any("every mode and antenna is assessed" in note for note in outcome.notes)


def test_a_group_loses_the_transmitters_of_other_markets():
    manifest = product(lora(AMERICA, markets=["fcc"]), WIFI, markets=["fcc", "eu"])
    american, european = evaluate(manifest).results
    assert ([group.transmitters for group in american.groups], european.groups) == ([["lora", "wifi"]], [])


def test_a_market_with_no_mode_or_a_mode_with_no_antenna_is_not_clear():
    empty = product(WIFI | {"markets": ["fcc"]}, markets=["fcc", "eu"])
    antennas = [{"name": "whip", "gain": "0 dBi", "markets": ["fcc"]}]
    bare = product({"id": "lora", "mode": [EUROPE], "antenna": antennas}, WIFI, markets=["fcc", "eu"])
    for manifest in (empty, bare):
        assert [each.verdict for each in evaluate(manifest).results] == ["exempt", "incomplete"]
        assert rfx.solve(rfx.load_device(manifest), "distance").results[1].device.status == "none"


def test_a_mode_in_none_of_the_devices_markets_is_pointed_out():
    notes = evaluate(BOTH | {"device": BOTH["device"] | {"markets": ["eu"]}}).results[0].notes
    assert any(note.startswith("Used in none of the device's markets") and "US915" in note for note in notes)


@pytest.mark.parametrize(
    ("manifest", "code"),
    [
        (product(WIFI, markets=["fcc", "ec"]), "unknown-market"),
        (product(lora(AMERICA | {"markets": ["usa"]})), "unknown-market"),
        (product(WIFI | {"markets": []}), "bad-value"),
        (product(WIFI, markets="fcc"), "bad-value"),
        (product(lora(AMERICA | {"markets": ["fcc"]}, markets=["eu"])), "conflict"),
    ],
)
def test_a_slip_is_refused(manifest, code):
    with pytest.raises(rfx.InputError) as caught:
        evaluate(manifest)
    assert [each.code for each in caught.value.diagnostics] == [code]


def test_a_doubt_about_a_reading_is_tried_in_each_market():
    # 12 dBi gives 15.8 W of EIRP at 915 MHz, which is 3.2 mW/cm^2 at 20 cm; at 868 MHz it gives 0.4 W.
    doubt = {"place": "page 1", "question": "Is it the gain?", "trials": [{"set": {"gain": "12 dBi"}}]}
    manifest = product(BOTH["transmitter"][0], markets=["fcc", "eu"])
    result = evaluate(manifest | {"reading": {"document": "lab.pdf", "sha256": "0" * 64, "doubts": [doubt]}})
    assert [each.verdict for each in result.results] == ["incomplete", "pass"]


def test_a_trial_with_other_inputs_and_more_power_still_tries_the_mode_as_it_is():
    # 2.05 W and 3 dB more give 0.814 mW/cm² at 20 cm: over the 0.8 of 1200 MHz, and within the 0.833 of 1250 MHz.
    radio = {"id": "link", "frequency": "1200 MHz", "power": "1 W", "eirp": "2.05 W", "distance": "20 cm"}
    trial = {"set": {"frequency": "1250 MHz"}, "more": "3 dB"}
    reading = {"document": "lab.pdf", "sha256": "0" * 64}
    reading["doubts"] = [{"place": "page 1", "question": "Is it so?", "trials": [trial]}]
    assert evaluate(product(radio, markets=["fcc"]) | {"reading": reading}).verdict == "incomplete"


def test_a_team_keeps_its_own_input_called_markets(tmp_path):
    head = 'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "fcc@2021"\n'
    (tmp_path / "ours.toml").write_text(f'{head}[inputs.markets]\ntype = "text"\nlabel = "Sold in"\n', "utf-8")
    device = rfx.load_device(product(WIFI, markets="North America"), rules_dirs=tmp_path)
    assert rfx.evaluate(device, "ours", rules_dirs=tmp_path).verdict == "exempt"
