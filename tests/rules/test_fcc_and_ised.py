"""What the examples in the rule files cannot state: warnings, --strict, dates, reasons and the trace."""

import json

import pytest

import rfexposure as rfx
from tests.support import assess, manifest, rule_text

RULE_SETS = ["fcc@2021", "fcc-v06@2015", "ised@5", "ised@6"]
STRICT = {"strict": True}
WEARABLE = {"frequency": "2450 MHz", "gain": "0 dBi", "distance": "5 mm"}


def warns(result):
    return any("unverified" in note for note in result.notes)


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("population", ["general", "occupational"])
@pytest.mark.parametrize(("eirp", "distance"), [("100 mW", "20 cm"), ("50 W", "5 m")])
def test_a_mobile_device_rests_on_no_unverified_figure(rules, population, eirp, distance):
    radios = [{"frequency": band} for band in ("13.56 MHz", "144-148 MHz", "902-928 MHz", "5150-7125 MHz", "60 GHz")]
    shared = {"eirp": eirp, "gain": "0 dBi", "distance": distance, "population": population}
    shared |= {"installation": "fixed", "antenna_kind": "other"}  # or no far-field figure would serve at 13.56 MHz
    plain, strict = assess(rules, *radios, **shared), assess(rules, *radios, flags=STRICT, **shared)
    assert plain.verdict == strict.verdict
    assert plain.verdict in ("exempt", "pass")
    assert not warns(plain)


@pytest.mark.parametrize(
    ("rules", "stated"),
    [
        ("fcc", {"power": "5 mW", "body_part": "limb"}),
        ("fcc", {"power": "2 mW", "distance": "0 mm", "five_mm_floor": True}),
        ("ised@5", {"power": "2 mW", "frequency": "2480 MHz"}),
        ("ised@5", {"power": "8 mW", "body_part": "limb"}),
        ("ised@5", {"power": "8 mW", "population": "occupational"}),
        ("ised@6", {"power": "2 mW"}),
    ],
)
def test_an_exemption_on_an_unverified_figure_warns_and_clears_nothing_under_strict(rules, stated):
    result = assess(rules, WEARABLE | stated)
    assert (result.verdict, warns(result)) == ("exempt", True)
    assert assess(rules, WEARABLE | stated, flags=STRICT).verdict == "needs-evaluation"


@pytest.mark.parametrize(
    ("rules", "stated", "verdict"),
    [
        ("fcc", {"power": "2 mW", "body_part": "limb"}, "exempt"),
        ("fcc", {"power": "2 mW", "five_mm_floor": True}, "exempt"),
        ("fcc-v06", {"power": "9 mW"}, "exempt"),
        ("ised@5", {"power": "4 mW"}, "exempt"),
        ("ised@6", {"power": "1 mW", "frequency": "24 GHz"}, "exempt"),
        ("ised@6", {"power": "200 mW", "sar_1g": "1 W/kg"}, "pass"),
    ],
)
def test_a_portable_that_needs_no_unverified_figure_is_not_warned(rules, stated, verdict):
    assert not warns(assess(rules, WEARABLE | stated))
    assert assess(rules, WEARABLE | stated, flags=STRICT).verdict == verdict


def test_estimated_sar_warns_and_measured_sar_does_not():
    radio = WEARABLE | {"power": "5 mW"}
    assert warns(assess("fcc-v06", radio, radio))
    assert not warns(assess("fcc-v06", radio, radio, sar_1g="0.2 W/kg"))


@pytest.mark.parametrize("rules", ["fcc-v06", "ised@5", "ised@6"])
def test_estimates_over_the_limit_on_a_limb_ask_for_the_sar_over_10_grams(rules):
    measured, exempt = {"power": "200 mW", "sar_10g": "3.95 W/kg"}, {"power": "5 mW"}
    group = assess(rules, measured, exempt, body_part="limb", **WEARABLE).groups[0]
    assert (group.verdict, set(group.needs) - {"sar_peak"}) == ("needs-evaluation", {"sar_10g"})


@pytest.mark.parametrize("rules", RULE_SETS)
def test_a_transmitter_that_is_portable_in_one_mode_and_mobile_in_another_counts_at_its_worst(rules):
    modes = [{"distance": "5 mm", "sar_1g": "1.2 W/kg"}, {"distance": "20 cm"}]
    other = {"distance": "20 cm", "power": "2 W"}
    result = assess(rules, {"power": "100 mW", "mode": modes}, other, frequency="2450 MHz", gain="0 dBi")
    assert {mode.verdict for mode in result.modes} <= {"exempt", "pass"}
    (group,) = result.groups
    assert (group.verdict, group.worst.id, group.worst.status) == ("needs-evaluation", "exposure-ratio-sum", "not-met")


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("measured", ["e_field", "h_field"])
def test_a_charger_with_one_field_measured_does_not_pass(rules, measured):
    charger = {"frequency": "111-148 kHz", "power": "15 W", "gain": "-60 dBi", "distance": "20 cm"}
    readings = {"e_field": "5 V/m", "h_field": "0.5 A/m"}
    mode = assess(rules, charger | {measured: readings[measured]}).modes[0]
    assert (mode.verdict, set(mode.needs)) == ("needs-evaluation", set(readings) - {measured})
    assert assess(rules, charger | readings).verdict == "pass"


@pytest.mark.parametrize(
    ("as_of", "edition"), [("2015-03-19", "5"), ("2023-12-14", "5"), ("2023-12-15", "6"), ("2026-01-01", "6")]
)
def test_the_date_chooses_the_newest_issue_in_force(as_of, edition):
    assert assess("ised", WEARABLE | {"power": "1 mW"}, flags={"as_of": as_of}).edition == edition


def test_no_date_chooses_v06():
    with pytest.raises(rfx.InputError, match="in force"):
        assess("fcc", WEARABLE, flags={"as_of": "2020-01-01"})
    result = assess("fcc-v06", WEARABLE | {"power": "1 mW"}, flags={"as_of": "2026-01-01"})
    assert not any("in force" in note for note in result.notes)


def test_the_gaps_of_issue_6_are_explained():
    past_the_table = assess("ised@6", WEARABLE | {"frequency": "5725-5850 MHz", "power": "0.5 mW"})
    assert past_the_table.verdict == "exempt"
    assert any("values.past_the_table" in figure for figure in past_the_table.modes[0].unverified)
    above_6_gigahertz = assess("ised@6", WEARABLE | {"frequency": "9 GHz", "power": "2 mW"})
    assert above_6_gigahertz.verdict == "needs-evaluation"
    assert any("Table 12" in note for note in above_6_gigahertz.notes)


@pytest.mark.parametrize(
    ("rules", "stated", "option", "offered"),
    [
        # Table 11 has 7 and 16 mW at 10 and 15 mm, so 14.2 mW at 14 mm.
        ("ised@6", {"distance": "14 mm", "power": "14 mW"}, "interpolate_distance", True),
        ("ised@6", {"distance": "14 mm", "power": "15 mW"}, "interpolate_distance", False),
        ("ised@6", {"distance": "14 mm", "power": "7 mW"}, "interpolate_distance", False),
        ("ised@5", {"distance": "14 mm", "power": "10 mW"}, "interpolate_distance", False),
        # The threshold at 5 mm is 2.74 mW.
        ("fcc", {"distance": "0 mm", "power": "2.7 mW"}, "five_mm_floor", True),
        ("fcc", {"distance": "0 mm", "power": "2.8 mW"}, "five_mm_floor", False),
        # With 12 dBi the cap is 24 dBm, or 28 dBm on a fixed link.
        ("fcc-power", {"id": "wifi", "gain": "12 dBi", "power": "28 dBm"}, "point_to_point", True),
        ("fcc-power", {"id": "wifi", "gain": "12 dBi", "power": "29 dBm"}, "point_to_point", False),
    ],
)
def test_an_option_is_offered_just_where_it_would_clear_the_device(rules, stated, option, offered):
    assert any(f"{option} = true" in note for note in assess(rules, WEARABLE | stated).notes) == offered


@pytest.mark.parametrize(("name", "verdict"), [("wire", "pass"), ("mag loop", "needs-evaluation")])
def test_a_name_can_make_an_antenna_a_loop(name, verdict):
    station = {"id": name, "frequency": "14.2 MHz", "power": "100 W", "gain": "1.5 dBi", "distance": "2 m"}
    assert assess("fcc", station, installation="fixed").verdict == verdict


@pytest.mark.parametrize(("mass", "needs"), [('"10 g"', "sar_10g"), ('"1 g"', "sar_1g"), (None, "sar_1g")])
def test_a_country_under_the_fccs_scheme_is_tested_on_its_own_sar_mass(write, mass, needs):
    figures = '[values]\ndensity_limit = "1 mW/cm^2"\nsar_limit = "2 W/kg"\n' + (f"sar_mass = {mass}" if mass else "")
    clauses = '[clauses]\n"Order 1" = ["checks.*"]\n'
    ours = write("ours.toml", rule_text(clauses + figures, head='adopts = ["schemes/fcc"]'))
    assert assess(ours, WEARABLE | {"power": "200 mW"}).modes[0].needs == (needs,)


def test_the_trace_of_a_v06_exclusion_shows_the_unrounded_value(cli, write):
    path = write("device.json", json.dumps(manifest(WEARABLE | {"frequency": "2402 MHz", "power": "9.6 mW"})))
    shown = cli("explain", path, "--rules", "fcc-v06", "--check", "sar-exclusion").out
    assert "2.97" in shown
    assert "3.1" in shown
