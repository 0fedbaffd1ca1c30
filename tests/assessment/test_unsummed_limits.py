"""A limit on a field, a density or a SAR holds for all the radios together, even if its file forgot the sum."""

import pytest

import rfexposure as rfx
from tests.support import assess, manifest, rule_text

RULES = """
[checks.density]
kind = "limit"
cite = "1"
value = "power_density"
limit = "4 W/m^2"
unit = "W/m^2"
[sums.density-sum]
kind = "limit"
cite = "2"
of = ["density"]
[checks.attention]
kind = "limit"
cite = "3"
"""
FIELD = 'value = "far_e_field"\nlimit = "15 V/m"\nunit = "V/m"\n'
SAR = 'value = "scaled_sar_1g"\nlimit = "1 W/kg"\nunit = "W/kg"\n'
SUM = '[sums.attention-sum]\nkind = "limit"\ncite = "4"\n'
LOW_POWER = '[checks.low]\nkind = "exemption"\ncite = "5"\nvalue = "average_eirp"\nlimit = "1 W"\nunit = "mW"\n'


def radio(milliwatts=250, **more):
    """At 20 cm, 250 mW gives 0.497 W/m², or 13.7 V/m: 83.3 % of the exposure that 15 V/m allows."""
    return {"frequency": "5200 MHz", "eirp": f"{milliwatts} mW", "distance": "20 cm", **more}


@pytest.mark.parametrize(
    ("rest", "verdict"),
    [
        (FIELD, "needs-evaluation"),
        ('value = "power_density"\nlimit = "0.06 mW/cm^2"\nunit = "mW/cm^2"', "needs-evaluation"),
        ('value = "(far_e_field / 15 V/m)^2"\nlimit = "1"\nunit = "1"', "needs-evaluation"),
        ('value = "ratio(\'density\')"\nlimit = "0.15"\nunit = "1"', "needs-evaluation"),
        (FIELD + SUM + 'of = ["attention", "density"]', "needs-evaluation"),
        (FIELD + SUM + 'of = ["attention"]\nwhen = "frequency < 1 GHz"', "needs-evaluation"),
        (FIELD + SUM.replace("limit", "exemption") + 'of = ["attention"]', "needs-evaluation"),
        (FIELD + SUM + 'of = ["attention"]', "fail"),
        (FIELD + SUM + 'term = "(far_e_field / 15 V/m)^2"', "fail"),
        (FIELD + 'does_not_add = "Article 3 limits each source alone."', "pass"),
        (FIELD + SUM + 'of = ["attention"]\ncombine = "largest"', "pass"),
        (FIELD + LOW_POWER + 'lifts = ["attention"]', "pass"),
        ('value = "average_eirp"\nlimit = "300 mW"\nunit = "mW"', "pass"),
    ],
)
def test_two_radios_at_83_percent_each(write, rest, verdict):
    result = assess(write("r.toml", rule_text(RULES + rest)), radio(), radio())
    assert result.verdict == verdict
    assert any("adds up the limit attention" in note for note in result.notes) == (verdict == "needs-evaluation")


def test_only_the_group_whose_shares_exceed_it_is_stopped(write):
    radios = [radio(), radio(), radio(40)]
    result = assess(write("r.toml", rule_text(RULES + FIELD)), *radios, simultaneous=[["t1", "t3"], ["t1", "t2"]])
    assert [group.verdict for group in result.groups] == ["pass", "needs-evaluation"]
    (note,) = (each for each in result.notes if "no sum" in each)
    assert note.startswith("t1 + t2: ")
    assert "166.7 %" in note


def test_a_limit_on_one_member_has_nothing_to_add(write):
    rules = write("r.toml", rule_text(RULES + FIELD + 'when = "frequency > 5 GHz"'))
    assert assess(rules, radio(), radio(frequency="2400 MHz")).verdict == "pass"


def test_a_share_that_is_not_known_could_exceed_it(write):
    rules = write("r.toml", rule_text(RULES + SAR + LOW_POWER))
    measured = radio(sar_1g="0.4 W/kg")
    verdicts = [assess(rules, measured, other).groups[0].verdict for other in (measured, radio())]
    assert verdicts == ["pass", "needs-evaluation"]


def test_the_distance_that_clears_them_keeps_the_total_within_the_limit(write):
    """Together they radiate 0.5 W, which gives 15 V/m at sqrt(30 * 0.5) / 15 = 25.82 cm."""
    device = rfx.load_device(manifest(radio(), radio()))
    solved = rfx.solve(device, "distance", write("r.toml", rule_text(RULES + FIELD)))
    assert solved.results[0].device.value == pytest.approx(25.82, rel=2e-3)
