"""What the examples beside the rule files cannot say: warnings, --strict, editions, and the page that lists them."""

import re

import pytest

from rfexposure.rulebook.catalog import Catalog
from tests.support import ROOT, assess, check_of

INTERNATIONAL = ["eu", "icnirp@1998", "icnirp@2020", "au", "uk", "jp"]
STRICT = {"strict": True}
PAGE = (ROOT / "docs" / "rule-sets.md").read_text(encoding="utf-8")


def radio(power, frequency="2400-2483.5 MHz", **stated):
    return {"frequency": frequency, "power": power, "gain": "0 dBi", **stated}


def warnings(result):
    return [note for note in result.notes if "unverified" in note]


@pytest.mark.parametrize("flags", [{}, STRICT])
@pytest.mark.parametrize(
    ("powers", "verdict"),
    [(["5 mW"], "exempt"), (["100 mW"], "pass"), (["5 mW", "5 mW"], "exempt"), (["5 mW", "100 mW"], "pass")],
)
def test_an_ordinary_device_needs_no_unverified_figure_in_the_eu(powers, verdict, flags):
    result = assess("eu", *map(radio, powers), distance="20 cm", flags=flags)
    assert (result.verdict, warnings(result)) == (verdict, [])
    assert all(check_of(mode, "power-density").status == "met" for mode in result.modes)


@pytest.mark.parametrize("rules", INTERNATIONAL)
def test_one_ordinary_transmitter_is_clear_under_strict(rules):
    assert assess(rules, radio("100 mW"), distance="20 cm", flags=STRICT).verdict in ("exempt", "pass")


@pytest.mark.parametrize("rules", INTERNATIONAL)
def test_a_sum_of_measured_sar_rests_on_an_unverified_form(rules):
    phone = [radio("250 mW", sar_10g="0.5 W/kg"), radio("100 mW", "1900 MHz", sar_10g="0.5 W/kg")]
    result = assess(rules, *phone, distance="5 mm")
    assert result.verdict == "pass"
    assert result.groups[0].unverified
    assert not any(mode.unverified for mode in result.modes)
    assert assess(rules, *phone, distance="5 mm", flags=STRICT).verdict == "needs-evaluation"


@pytest.mark.parametrize(("frequency", "doubted"), [("9.99 MHz", True), ("10 MHz", False)])
def test_the_far_field_sum_is_confirmed_from_10_mhz(frequency, doubted):
    result = assess("eu", radio("10 W", frequency), radio("10 W"), distance="20 m")
    assert (result.verdict, bool(warnings(result))) == ("pass", doubted)


@pytest.mark.parametrize("rules", INTERNATIONAL)
def test_no_far_field_figure_is_reported_inside_the_reactive_near_field(rules):
    (mode,) = assess(rules, radio("20 W", "13.56 MHz"), distance="1 m", antenna_kind="other").modes
    assert (mode.verdict, mode.needs) == ("needs-evaluation", ("e_field", "h_field"))
    assert [check_of(mode, name).value for name in ("power-density", "e-field", "h-field")] == [None] * 3


def test_a_bare_icnirp_is_the_newer_edition():
    assert assess("icnirp", radio("1 W"), distance="1 m").edition == "2020"


@pytest.fixture
def our_file(write):
    return write("our-jp.toml", re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])


def test_the_file_on_the_page_confirms_a_figure(our_file, cli, write):
    stated = 'id = "uwb"\nfrequency = "8 GHz"\npower = "4 mW"\ngain = "0 dBi"\ndistance = "5 mm"'
    wearable = write("wearable.toml", f"format = 1\n[[transmitter]]\n{stated}\n")
    warned = cli("check", wearable, "--rules", "jp")
    assert (warned.code, "tables.near_body_exclusion" in warned.out) == (0, True)
    assert cli("check", wearable, "--rules", "jp", "--strict").code == 3
    confirmed = cli("check", wearable, "--rules", our_file, "--strict")
    assert (confirmed.code, "unverified" in confirmed.out) == (0, False)
    assert cli("rules", "lint", our_file, "--strict").code == 0


@pytest.mark.parametrize(("measured", "verdict"), [("1.5 mW/cm^2", "pass"), ("1.6 mW/cm^2", "fail")])
def test_the_file_on_the_page_corrects_a_figure(our_file, measured, verdict):
    radar = radio("50 mW", "60 GHz", measured_power_density=measured, distance="5 mm")
    assert assess("jp", radar, flags=STRICT).verdict == "needs-evaluation"
    assert assess(our_file, radar, flags=STRICT).verdict == verdict


@pytest.mark.parametrize("rules", [name for name in INTERNATIONAL if name != "au"])
def test_the_page_lists_what_is_unverified(rules):
    catalog = Catalog()
    rule_set = catalog.compile(catalog.find(rules))
    section = PAGE.split(f"## `{rule_set.name}`\n")[1].split("\n## ")[0]
    entries = [*rule_set.tables.values(), *rule_set.values.values(), *rule_set.checks.values()]
    doubted = {entry.written.key for entry in entries if "'unverified'" in repr(entry.written.data)}
    assert set(re.findall(r"`((?:tables|values|checks)\.\w[\w-]*)`", section)) == doubted
    assert {total.model.evidence == "unverified" for total in rule_set.sums.values()} == {"very sum" in section}
