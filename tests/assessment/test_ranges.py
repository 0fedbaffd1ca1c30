import math

import pytest

from tests.support import assess, check_of, rule_text


def exemption(name, limit, when="true"):
    return f'[checks.{name}]\nkind = "exemption"\nwhen = "{when}"\nvalue = "power"\nlimit = "{limit}"\nunit = "mW"\n'


@pytest.fixture
def over(write):
    def run(body, frequency, **radio):
        rules = write("r.toml", rule_text(f'[values.f]\nformula = "frequency / 1 MHz"\n{body}'))
        return assess(rules, {"frequency": frequency, "power": "1 mW", **radio}).modes[0]

    return run


@pytest.mark.parametrize(("limit", "worst"), [("f * 1 mW", 100), ("1 W / f", 900), ("2 mW", 100)])
def test_the_worse_end_is_found(over, limit, worst):
    assert over(exemption("c", limit), "100-900 MHz").checks[0].frequency_mhz == worst


@pytest.mark.parametrize("dip", [100.5, 317.3, 899.9])
def test_a_dip_in_mid_band_is_found(over, dip):
    mode = over(exemption("c", f"(0.999 + abs(f - {dip})) * 1 mW"), "100-900 MHz")
    assert (mode.verdict, mode.frequency_mhz) == ("needs-evaluation", pytest.approx(dip, rel=1e-7))


def test_the_side_of_an_edge_that_a_row_does_not_own_is_tried(over):
    table = """[tables.t]
by = { x = "frequency / 1 GHz" }
columns = { most = "mW" }
rows = [{ band = "x < 0.3", most = "0.6 / x" }, { band = "x >= 0.3", most = "5" }]
"""
    check = over(table + exemption("c", "t.most"), "100-900 MHz").checks[0]
    assert check.limit == pytest.approx(2, rel=1e-8)
    assert 299.999 < check.frequency_mhz < 300


@pytest.mark.parametrize(
    "notch", ["f == 433.92", "abs(f - 433.92) < 0.001", "433.05 < f < 433.06", "0.6921 m < wavelength < 0.6922 m"]
)
def test_a_narrow_notch_is_found(over, notch):
    assert over(exemption("c", f"if {notch} then 0.5 mW else 2 mW"), "100-900 MHz").verdict == "needs-evaluation"


def test_a_check_that_covers_part_of_a_range_is_not_met(over):
    mode = over(exemption("c", "2 mW", "beyond_reactive_field"), "100-900 MHz", distance="20 cm")
    assert (mode.verdict, mode.checks[0].status, mode.checks[0].ratio) == ("needs-evaluation", "not-applicable", None)
    assert mode.frequency_mhz < 299.792458 / (2 * math.pi * 0.2)


def test_two_exemptions_can_share_a_range(over):
    mode = over(exemption("a", "4 mW", "f < 500") + exemption("b", "2 mW", "f >= 500"), "100-900 MHz")
    assert (mode.verdict, mode.decided_by, mode.frequency_mhz, mode.worst.ratio) == ("exempt", "b", 500, 0.5)


def test_an_exemption_that_covers_the_whole_range_decides_before_one_that_does_not(over):
    assert over(exemption("a", "2 mW", "f < 500") + exemption("b", "4 mW"), "100-900 MHz").decided_by == "b"


def test_each_check_reports_its_own_worst_frequency(over):
    mode = over(exemption("a", "f * 1 mW") + exemption("b", "1 W / f"), "100-900 MHz")
    assert [check_of(mode, name).frequency_mhz for name in "ab"] == [100, 900]


def test_a_lone_mode_with_lists_can_have_a_range(over):
    body = '[inputs.most]\ntype = "list"\nunit = "mW"\ndefault = ["1 mW", "3 mW"]\n'
    mode = over(body + exemption("c", "sum(most) * count(chain_gains)"), "100-900 MHz", chain_gains=["0 dBi"] * 2)
    assert mode.worst.ratio == pytest.approx(1 / 8)
