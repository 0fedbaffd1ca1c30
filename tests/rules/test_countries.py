"""What the examples of the countries that adopt a scheme cannot say: editions, warnings, and their listing."""

import re

import pytest

import rfexposure as rfx
from rfexposure.rulebook.catalog import Catalog
from tests.rules.test_international import PAGE, STRICT, radio, warnings
from tests.support import FILED, assess, check_of, rule_text

COUNTRIES = ["cn@2014", "in@2012", "in@2025", "kr@2013", "nz@1999", "br@2019"]
USUAL = {"power-density", "e-field", "h-field", "sar", "power-density-sum", "sar-sum", "exposure-ratio-sum"}


@pytest.mark.parametrize(("day", "edition", "limit"), [("2025-01-31", "2012", 1), ("2025-02-01", "2025", 5)])
def test_the_date_picks_indias_edition(day, edition, limit):
    station = radio("1 W", "3500 MHz", distance="10 m", base_station_5g=True)
    result = assess("in", station, flags={"as_of": day})
    assert (result.edition, check_of(result.modes[0], "power-density").limit) == (edition, pytest.approx(limit))


@pytest.mark.parametrize(
    ("rules", "frequency", "confirmed"),
    [
        ("cn", "2450 MHz", True),
        ("in", "900 MHz", True),
        ("in", "2450 MHz", False),
        ("kr", "2450 MHz", True),
        ("nz", "10.1 MHz", True),
        ("nz", "9.9 MHz", False),
        ("br", "2450 MHz", False),
    ],
)
def test_only_a_confirmed_figure_clears_under_strict(rules, frequency, confirmed):
    weak = radio("100 mW", frequency, distance="10 m")
    plain = assess(rules, weak)
    assert (plain.verdict, not warnings(plain)) == ("pass", confirmed)
    assert (assess(rules, weak, flags=STRICT).verdict == "pass") == confirmed


def test_a_manifest_that_works_under_eu_works_under_each_with_the_usual_ids():
    gateway = rfx.load_device(FILED / "3-wifi-sub-ghz.toml")
    for result in rfx.evaluate(gateway, COUNTRIES).results:
        assert result.verdict == "pass", result.rule_set
        assert {check.id for row in (*result.modes, *result.groups) for check in row.checks} >= USUAL


@pytest.mark.parametrize("rules", ["cn@2014", "in@2012", "kr@2013", "nz@1999", "br@2019", "fcc-power@2020"])
def test_the_page_lists_what_a_file_itself_marks_unverified(rules):
    catalog = Catalog()
    rule_set = catalog.compile(catalog.find(rules))
    section = PAGE.split(f"## `{rules}`")[1].split("\n## ")[0]
    entries = [*rule_set.tables.values(), *rule_set.values.values(), *rule_set.checks.values()]
    doubted = [entry.written for entry in entries if "'unverified'" in repr(entry.written.data)]
    own = {each.key for each in doubted if any(origin.source is rule_set.source for origin in each.origins.values())}
    assert set(re.findall(r"`((?:tables|values|checks)\.\w[\w-]*)`", section)) == own
    assert {total.model.evidence == "unverified" for total in rule_set.sums.values()} == {
        "very sum" in " ".join(section.split())
    }


def test_a_country_with_no_levels_for_stimulation_still_adds_sources_under_100_khz(write):
    head = 'extends = "cn@2014"\nscope = "frequency >= 3 kHz"'
    body = '[values]\ne_limit = "first_known(levels.e, 40 V/m)"\nh_limit = "first_known(levels.h, 0.1 A/m)"'
    ours = write("ours.toml", rule_text(body, head=head))
    coil = {
        "frequency": "50 kHz",
        "e_field": "32 V/m",
        "h_field": "0.01 A/m",
        "distance": "1 m",
        "installation": "fixed",
        "antenna_kind": "other",
    }
    result = assess(ours, coil, coil)
    assert (result.verdict, check_of(result.groups[0], "e-field-sum").ratio) == ("fail", pytest.approx(2 * 0.8**2))
