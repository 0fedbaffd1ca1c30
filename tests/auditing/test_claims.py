import json
import math
import tomllib

import pytest

from tests.intake.support import DATA
from tests.support import EXAMPLE_RULES, FILED, ROOT, manifest

SPHERE = 4 * math.pi * 20**2
# 20 dBm with 2 dB of tolerance into 5 dBi at 20 cm, in mW/cm².
RADIO = {"frequency": "2450 MHz", "power": "19 dBm", "target_power": "20 ± 2 dBm", "gain": "5 dBi", "distance": "20 cm"}
DENSITY = 10**2.7 / SPHERE


@pytest.fixture
def audit(cli, write):
    def run(device, *claims, flags=()):
        claims = [{"rules": "fcc", "check": "power-density"} | claim for claim in claims]
        claims = [{key: value for key, value in claim.items() if value is not None} for claim in claims]
        return cli("audit", write("device.json", json.dumps(device | {"claim": claims})), "--format", "json", *flags)

    return run


def filed(number):
    return tomllib.loads(next(FILED.glob(f"{number}-*.toml")).read_text(encoding="utf-8"))


def outcomes(run, key="agrees"):
    return [claim[key] for claim in run.json["claims"]]


def mistakes(claim):
    return [mistake for figure in claim["figures"] for mistake in figure["mistakes"]]


def test_exhibit_1(audit):
    printed = [
        ("bt", "GFSK", "0.00194", False),
        ("bt", "π/4-DQPSK", "0.00154", None),
        ("bt", "8-DPSK", "0.00154", False),
        ("ble", "BLE", "0.00194", False),
        ("wifi-2g", "802.11b", "0.02448", False),
        ("wifi-2g", "802.11g", "0.04883", None),
        ("wifi-2g", "802.11n HT20", "0.04883", False),
        ("wifi-5g", "802.11a", "0.00974", True),
        ("wifi-5g", "802.11n HT20", "0.01227", None),
        ("wifi-5g", "802.11n HT40", "0.00974", True),
    ]
    claims = [{"transmitter": radio, "mode": mode, "value": value} for radio, mode, value, _ in printed]
    run = audit(filed(1), *claims, {"check": "power-density-sum", "value": "0.06498"})
    understates = [row[3] for row in printed] + [False]
    assert run.code == 1
    assert outcomes(run, "understates") == understates
    assert outcomes(run) == [each is None for each in understates]
    assert not any(outcomes(run, "verdict_changes"))
    assert list(map(mistakes, run.json["claims"])) == [[]] * 4 + [["tolerance-twice"]] + [[]] * 6
    assert run.json["claims"][0]["notes"] == ["No known mistake reproduces the printed figure."]
    assert run.json["claims"][-1]["recomputed"] == pytest.approx(0.064190, rel=1e-4)


@pytest.mark.parametrize(
    ("number", "claims"),
    [
        (2, [{"value": "0.0001", "limit": "1"}]),
        (
            3,
            [
                {"transmitter": "wifi", "value": "0.0169", "limit": "1.0"},
                {"transmitter": "sub-ghz", "value": "0.0001", "limit": "0.613"},
                {"check": "power-density-sum", "ratio": "0.017063", "limit": "1.0"},
            ],
        ),
        (
            4,
            [
                {"value": "0.001467", "limit": "1.000000", "ratio": "0.15%"},
                {"rules": "ised@5", "check": "eirp-exemption", "value": "7.37", "limit": "2678.708 mW"},
            ],
        ),
    ],
)
def test_exhibits_that_are_right(audit, number, claims):
    run = audit(filed(number), *claims)
    assert (run.code, outcomes(run)) == (0, [True] * len(claims))


def test_exhibit_5(audit):
    (claim,) = audit(filed(5), {"value": "0.00485", "limit": "1"}).json["claims"]
    assert (claim["agrees"], claim["printed"], claim["understates"]) == (False, "0.00485", False)
    assert claim["recomputed"] == pytest.approx(0.00048499, rel=1e-4)
    assert ["W/m²" in cause for cause in claim["causes"]] == [True]


def test_a_table_with_its_own_results(cli):
    run = cli("audit", DATA / "printed-results.csv", "--format", "json")
    assert (run.code, outcomes(run), outcomes(run, "line")) == (1, [False, True], [2, 3])
    assert "ten times too high" in run.json["claims"][0]["causes"][0]
    text = " ".join(cli("audit", ROOT / "examples" / "tables" / "tracker.xlsx").out.split())
    assert "5 claims: 1 wrong, 4 right" in text
    assert "It understates the exposure. The tune-up tolerance was left out. The verdict stays exempt." in text


def test_a_heading_ties_its_column_to_a_rule_set(cli, write):
    table = (
        "Frequency (MHz);EIRP (W);Power density at 20 cm (W/m2);FCC limit (mW/cm2);IC limit (W/m2)\n2400;1;1,99;1;5,35"
    )
    run = cli("audit", write("table.csv", table), "--format", "json")
    assert (run.code, [rules.partition("@")[0] for rules in outcomes(run, "rules")]) == (0, ["fcc", "ised"])


@pytest.mark.parametrize(
    ("figure", "printed", "mistake"),
    [
        ("value", DENSITY * 10, "value-in-watts-per-square-metre"),
        ("ratio", DENSITY * 10, "value-in-watts-per-square-metre"),
        ("limit", 10, "limit-in-watts-per-square-metre"),
        ("value", 10**2.5 / SPHERE, "tolerance-left-out"),
        ("value", 10**2.4 / SPHERE, "measured-power"),
        ("value", 10**2.9 / SPHERE, "tolerance-twice"),
        ("value", DENSITY / 1.6406, "erp-for-eirp"),
        ("value", 10**2.2 * 5 / SPHERE, "dbi-as-numeric"),
        ("value", 10**2.2 * 10**0.25 / SPHERE, "gain-as-voltage-ratio"),
        ("value", DENSITY * 20, "centimetres-not-squared"),
        ("value", DENSITY * 4, "missing-four"),
        ("limit", 5, "occupational-limit"),
    ],
)
def test_each_mistake_is_named(audit, figure, printed, mistake):
    (claim,) = audit(manifest(RADIO), {figure: f"{printed:.5f}"}).json["claims"]
    assert mistake in mistakes(claim)
    # At 5 dBi, taking the figure as numeric is within 1 % of 2 dB more.
    assert len(claim["causes"]) == 1 + (mistake in ("tolerance-twice", "dbi-as-numeric"))
    right = 1 if figure == "limit" else DENSITY
    assert claim["understates"] == (printed > right if figure == "limit" else printed < right)


def test_the_tolerance_is_half_a_digit_or_one_percent(audit):
    printed = ["0.1", "0.10", "0.100", "0.1007", "0.1008", "0.0988", "0.0987", "9.97 x 10-2", "0.997 W/m²", "0,0997"]
    run = audit(manifest(RADIO), *({"value": text} for text in printed))
    assert outcomes(run) == [True, True, True, True, False, True, False, True, True, True]


def test_a_limit_may_have_a_decimal_comma(audit):
    """At 900 MHz the limit is 900 / 1500 mW/cm²."""
    device = manifest(RADIO | {"frequency": "900 MHz"})
    assert outcomes(audit(device, {"limit": "0,6"}, {"check": None, "limit": "0,6 mW/cm^2"})) == [True, True]
    run = audit(device, {"check": None, "limit": "1½ mW/cm^2"})
    assert (run.code, "the claim names no check" in run.err) == (2, True)


def test_a_verdict_that_changes(audit):
    loud = manifest(RADIO | {"target_power": "31 ± 2 dBm"})
    wrong = [{"value": f"{10**3.6 / SPHERE:.3f}"}, {"limit": "5"}, {"ratio": "79 %"}, {"value": "1.100"}]
    run = audit(loud, *wrong)
    assert outcomes(run, "verdict") == ["fail"] * 4
    assert outcomes(run, "verdict_changes") == [True, True, True, False]
    (rounded,) = audit(loud, {"value": "1"}).json["claims"]
    assert (rounded["agrees"], rounded["verdict_changes"]) == (True, True)


def at_density(density, **inputs):
    """A radio with so many mW/cm² at 20 cm, where its minimum distance is 20 cm times the root of that."""
    return {"frequency": "2450 MHz", "power": f"{density * SPHERE} mW", "gain": "0 dBi", "distance": "20 cm"} | inputs


@pytest.mark.parametrize(
    ("density", "claim", "verdicts"),
    [
        (1.005, {"value": "0.999", "limit": "1"}, ("fail", "pass")),
        (1.005, {"value": "1.005", "limit": "1.009"}, ("fail", "pass")),
        (1.005, {"value": "1.005", "ratio": "99.9 %"}, ("fail", "pass")),
        (1.005, {"value": "<1"}, ("fail", "pass")),
        (1.004, {"value": "1.00"}, ("fail", "pass")),
        (0.996, {"value": "1.002"}, ("pass", "fail")),
        (1.005, {"figures": {"maximum_eirp": f"{0.999 * SPHERE:.0f} mW"}}, ("fail", "pass")),
        (1.005, {"solved": {"distance": "19.98 cm"}}, (None, None)),
    ],
)
def test_a_figure_that_agrees_from_the_other_side_of_the_limit_is_warned_of(audit, density, claim, verdicts):
    run = audit(manifest(at_density(density)), claim)
    (found,) = run.json["claims"]
    assert (found["agrees"], found["verdict_changes"], run.json["verdict_changes"]) == (True, True, True)
    assert (found["verdict"], found["printed_verdict"]) == verdicts
    assert found["notes"][-1].startswith("Warning: the verdict")


@pytest.mark.parametrize(
    ("density", "claim"),
    [
        (1.0054, {"value": "1.005"}),
        (1.005, {"value": "1.001"}),
        (0.996, {"value": "1.00", "limit": "1.0"}),
        (0.996, {"value": "1.002", "limit": "1.005"}),
        (0.996, {"value": "<2"}),
        (0.999, {"solved": {"gain": "0.00 dBi"}}),
    ],
)
def test_a_figure_that_agrees_and_leaves_the_verdict_gets_no_note(audit, density, claim):
    (found,) = audit(manifest(at_density(density)), claim).json["claims"]
    assert (found["agrees"], found["verdict_changes"], found["notes"]) == (True, None, [])


def test_a_figure_that_agrees_is_not_held_against_the_limit_of_another_mode(audit):
    modes = [at_density(0.9904), at_density(0.3, frequency="900 MHz")]  # whose limit is 0.6
    assert outcomes(audit(manifest({"mode": modes}), {"value": "0.990"}), "verdict_changes") == [None]


def test_a_figure_that_agrees_may_change_only_the_verdict_of_its_group(audit):
    claims = [{"transmitter": "t1", "value": "0.497"}, {"transmitter": "t1", "value": "0.500"}]
    sums = [{"check": "power-density-sum", "ratio": text} for text in ("0.999", "1.001")]
    run = audit(manifest(at_density(0.5015), at_density(0.5015)), *claims, *sums)
    assert (outcomes(run), outcomes(run, "verdict_changes")) == ([True] * 4, [True, None, True, None])


def test_a_verdict_that_changes_only_for_the_group(audit):
    each = RADIO | {"target_power": "28 ± 2 dBm"}  # 0.629 of the limit
    claims = [{"transmitter": "t1", "value": "0.300"}, {"transmitter": "t1", "value": "0.500"}]
    run = audit(manifest(each, each), *claims, {"check": "power-density-sum", "ratio": "0.794"})
    assert outcomes(run, "verdict_changes") == [True, False, True]
    assert mistakes(run.json["claims"][2]) == ["tolerance-left-out"]


def test_a_wrong_ratio_of_a_pair_is_audited(audit):
    """(1.2 + 0.6)^1.5 / 40 mm is 0.0604, which is 1.509 times the limit of 0.04."""
    radio = {"frequency": "2450 MHz", "power": "23 dBm", "gain": "0 dBi", "distance": "5 mm"}
    sars = {"1.2 W/kg": "0 mm", "0.6 W/kg": "40 mm"}
    device = manifest(*(radio | {"sar_1g": sar, "sar_peak": [x, "0 mm", "0 mm"]} for sar, x in sars.items()))
    run = audit(device, *({"check": "splsr", "ratio": text} for text in ("0.9", "1.3", "1.509")))
    assert (outcomes(run), outcomes(run, "verdict_changes")) == ([False, False, True], [True, False, None])


def test_a_v06_value_agrees_with_any_of_its_rounding(audit):
    # 3.4 mW at 5.4 mm and 2480 MHz: 0.9915 unrounded; 0.9449 from 3 mW and 5 mm; 0.9 as prescribed.
    device = manifest({"frequency": "2480 MHz", "power": "3.4 mW", "distance": "5.4 mm"})
    printed = ["0.9", "0.992", "0.945", "0.875", "1.071", "1.0", "0.70"]
    run = audit(device, *({"rules": None, "check": "sar-exclusion", "value": text} for text in printed))
    assert outcomes(run) == [True] * 6 + [False]
    assert [any("round" in note for note in notes) for notes in outcomes(run, "notes")] == [False, *[True] * 5, False]


def test_a_mode_is_an_index_or_the_worst_row_of_a_name(audit):
    rows = [{"name": "b", "power": f"{milliwatts} mW"} for milliwatts in (100, 300, 200)]
    device = manifest({"mode": rows}, frequency="2450 MHz", gain="0 dBi", distance="20 cm")
    run = audit(device, *({"mode": mode, "value": "0.0"} for mode in (1, "3", "b", None)))
    assert outcomes(run, "recomputed") == pytest.approx([each / SPHERE for each in (100, 200, 300, 300)])


def test_named_and_solved_figures(audit):
    claims = [
        {"figures": {"maximum_power": "100 mW"}},
        {"solved": {"distance": f"{math.sqrt(10**2.5 / 4 / math.pi):.2f}"}},
    ]
    run = audit(manifest(RADIO), *claims)
    assert list(map(mistakes, run.json["claims"])) == [["tolerance-left-out"]] * 2
    assert outcomes(run, "understates") == [True, True]


def test_a_figure_that_cannot_be_recomputed_does_not_agree(audit):
    run = audit(manifest({"frequency": "2450 MHz", "power": "1 mW"}), {"value": "0.0001"}, {"limit": "1"})
    assert (run.code, outcomes(run)) == (3, [None, True])
    assert "needs distance" in run.json["claims"][0]["notes"][0]


def test_a_claim_takes_the_selected_edition_or_a_file(audit):
    run = audit(manifest(RADIO), {"rules": "ised", "limit": "5.42"}, flags=["--rules", "ised@5"])
    assert (outcomes(run), outcomes(run, "rules")) == ([True], ["ised@5"])
    run = audit(manifest(RADIO), {"rules": str(EXAMPLE_RULES), "value": f"{DENSITY:.4f} mW/cm^2"})
    assert outcomes(run) == [True]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"transmitter": "t1"}, "has no figure"),
        ({"value": "1"}, "several transmitters"),
        ({"transmitter": "t3", "value": "1"}, 'no transmitter "t3"'),
        ({"transmitter": "t1", "mode": 2, "value": "1"}, 'no mode "2"'),
        ({"transmitter": "t1", "value": "1 cm"}, "a power density is needed"),
        ({"transmitter": "t1", "value": "about 1"}, "cannot read"),
        ({"transmitter": "t1", "value": 0.1}, "text in quotes"),
        ({"transmitter": "t1", "figures": {"maximum_powr": "1"}}, '"maximum_power"'),
        ({"check": "power-densty", "value": "1"}, '"power-density"'),
        ({"rules": "fc", "value": "1"}, "no rule set"),
    ],
)
def test_a_faulty_claim_is_refused(audit, claim, words):
    run = audit(manifest(RADIO, RADIO), claim)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_nothing_to_audit_is_no_success(cli):
    run = cli("audit", DATA / "clean.csv")
    assert (run.code, "no printed figure" in run.err) == (2, True)


def test_a_team_adds_a_mistake(audit, write):
    text = (
        'format = 1\nkind = "mistakes"\n[mistakes.no-pi]\ntext = "π was left out."\nvalues.power_density = "right * pi"'
    )
    claim, flags = {"value": f"{DENSITY * math.pi:.4f}"}, ["--rules-dir", write("rules/ours.toml", text).parent]
    assert outcomes(audit(manifest(RADIO), claim), "causes") == [[]]
    assert outcomes(audit(manifest(RADIO), claim, flags=flags), "causes") == [["π was left out."]]
    for wrong in (text.replace("* pi", "* distance"), text.replace("power_density", "power_densty")):
        file = write("rules/ours.toml", wrong)
        assert audit(manifest(RADIO), claim, flags=flags).err.startswith(f"{file}:3:")
