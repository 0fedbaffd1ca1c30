"""A figure that loosens what a file extends needs an example that depends on it. A stricter one needs none."""

import json

import pytest

import rfexposure as rfx
from rfexposure.checking.validation import validate
from rfexposure.rulebook.catalog import Catalog
from tests.support import assess, manifest

BASE = """
format = 2
id = "base"
edition = "1"
revision = 1
title = "Invented"
include = ["common/emission"]
scope = "10 MHz <= frequency <= 10 GHz"
cite = "Order 1"
evidence = "primary"
[tables.levels]
by = { f = "frequency / 1 MHz" }
columns = { s = "W/m^2" }
shared_edges = "lower"
rows = [
  { band = "10 <= f <= 400", s = "2" },
  { band = "400 <= f <= 2000", s = "4", jump = "It steps." },
  { band = "2000 <= f <= 100000", s = "8", jump = "It steps." },
]
[grids.threshold]
unit = "mW"
rows = { by = "frequency / 1 MHz", at = [300, 900, 2450], between = "linear", below = "hold", above = "hold" }
columns = { by = "distance / 1 mm", at = [5, 10, 50], between = "previous", below = "hold", above = "hold" }
cells = [[40, 60, 90], [10, 20, 80], [3, 7, 70]]
[values]
limb_factor = "2.5"
sar_limit = "if body_part == 'limb' then 4 W/kg else 1.6 W/kg"
[checks.low-power]
kind = "exemption"
when = "distance < 20 cm and average_power <= 150 mW"
value = "average_power"
limit = "threshold * (if body_part == 'limb' then limb_factor else 1)"
unit = "mW"
[checks.sar]
kind = "limit"
when = "distance < 20 cm"
value = "scaled_sar_1g"
limit = "sar_limit"
unit = "W/kg"
[checks.density]
kind = "limit"
when = "distance >= 20 cm"
value = "power_density"
limit = "levels.s"
unit = "W/m^2"
[checks.cap]
kind = "limit"
when = "distance >= 20 cm"
value = "average_eirp"
limit = "100 W"
unit = "W"
[sums.total]
kind = "limit"
term = "max_applicable(ratio('density'), ratio('sar'))"
[sums.each-cap]
kind = "limit"
of = ["cap"]
combine = "largest"
"""


def rows(*cells, key="amend_rows"):
    listed = ", ".join(f'{{ band = "{band}", s = "{s}", jump = "It steps." }}' for band, s in cells)
    return f"[tables.levels]\n{key} = [{listed}]\n"


def cell(row, column, value):
    return f"[grids.threshold]\namend_cells = [{{ row = {row}, column = {column}, value = {value} }}]\n"


def example(given, name, answer):
    return f'[[examples]]\nname = "x"\ngiven = {{ {given} }}\nexpect = {{ "{name}" = "{answer}" }}\n'


def far(frequency, eirp, distance="20 cm"):
    return f'frequency = "{frequency}", eirp = "{eirp}", distance = "{distance}"'


LOW, MID, TOP = "10 <= f <= 400", "400 <= f <= 2000", "2000 <= f <= 100000"
AT_900, AT_5000 = 'frequency = "900 MHz"', 'frequency = "5 GHz"'
SAR = "[values]\nsar_limit = \"if body_part == 'limb' then {} W/kg else {} W/kg\"\n".format
NEW_TABLE = """[checks.density]
limit = "ours.s"
[tables.ours]
by = { f = "frequency / 1 MHz" }
columns = { s = "W/m^2" }
rows = [{ band = "10 <= f < 2000", s = "5" }, { band = "2000 <= f <= 100000", s = "80", jump = "It steps." }]
"""
EXEMPTION = '[checks.tiny]\nkind = "exemption"\nvalue = "average_power"\nlimit = "20 mW"\nunit = "mW"\n'
HANDHELD = 'frequency = "2450 MHz", power = "15 mW", gain = "0 dBi", distance = "5 mm"'
# 1.5 W at 20 cm is 2.98 W/m², or 75 % of the limit at 900 MHz.
PAIR = f'[[examples]]\nname = "x"\ntransmitters = [{{ {far("900 MHz", "1.5 W")} }}, {{ {far("900 MHz", "1.5 W")} }}]\n'
PAIR += 'expect = { verdict = "pass" }\n'

# Each loosening, the words that name it, and an example that tests it.
LOOSER = {
    "a cell": (rows((MID, 40)), f'row "{MID}"', example(AT_900, "levels.s", "40 W/m^2")),
    "a cell, by 1 %": (rows((MID, 4.04)), "by 0.043 dB", example(AT_900, "levels.s", "4.04 W/m^2")),
    "swapped rows": (rows((LOW, 4), (MID, 2)), f'row "{LOW}"', example('frequency = "99 MHz"', "levels.s", "4 W/m^2")),
    "a narrow part of a row": (
        rows(("902 <= f < 903", 6), key="split_rows"),
        "902 <= f < 903",
        example('frequency = "902.5 MHz"', "levels.s", "6 W/m^2"),
    ),
    "a second cell, beside a tested one": (
        rows((MID, 5), (TOP, 80)) + example(AT_900, "levels.s", "5 W/m^2"),
        f'row "{TOP}"',
        example(AT_5000, "levels.s", "80 W/m^2"),
    ),
    "a cell that an example reads and does not pin": (
        rows((MID, 40)) + example(far("900 MHz", "1 W"), "verdict", "pass"),
        "by 10 dB",
        example(far("900 MHz", "19 W"), "verdict", "pass"),
    ),
    "a grid's cell": (
        cell(900, 10, 200),
        "row 900, column 10",
        example(f'{AT_900}, distance = "1 cm"', "threshold", "200 mW"),
    ),
    "a value": ('[values]\nlimb_factor = "25"\n', "values.limb_factor", example("", "limb_factor", "25")),
    "one branch, beside a tested one": (
        SAR(5, 16) + example('body_part = "limb"', "sar_limit", "5 W/kg"),
        '"16 W/kg"',
        example("", "sar_limit", "16 W/kg"),
    ),
    "a row of a table that is added": (
        NEW_TABLE + example(AT_900, "ours.s", "5 W/m^2"),
        "tables.ours",
        example(AT_5000, "ours.s", "80 W/m^2"),
    ),
    "the exposure's formula": (
        '[checks.density]\nvalue = "power_density / 2"\n',
        "the value of checks.density",
        example(far("900 MHz", "1 W"), "density.value", "0.9947 W/m^2"),
    ),
    "a condition on a calculated figure": (
        '[checks.low-power]\nwhen = "distance < 20 cm and average_power <= 1500 mW"\n',
        "the condition of checks.low-power",
        example('frequency = "300 MHz", power = "200 mW", distance = "6 cm", body_part = "limb"', "verdict", "exempt"),
    ),
    "a limit that applies to less": (
        '[checks.density]\nwhen = "distance >= 200 cm"\n',
        "the condition of checks.density",
        example(far("900 MHz", "50 W"), "verdict", "pass"),
    ),
    "an exemption that is added": (EXEMPTION, "checks.tiny", example(HANDHELD, "verdict", "exempt")),
    "a limit that becomes an exemption": (
        '[checks.cap]\nkind = "exemption"\n',
        "`kind` of checks.cap",
        example(far("900 MHz", "200 W", "10 m"), "verdict", "pass"),
    ),
    "a removed check": (
        'remove = ["checks.cap", "sums.each-cap"]\n',
        "the removal of checks.cap",
        example(far("900 MHz", "200 W", "10 m"), "verdict", "pass"),
    ),
    "a sum that no longer adds": ('[sums.total]\ncombine = "largest"\n', "`combine` of sums.total", PAIR),
    "a sum's term": (
        "[sums.total]\nterm = \"max_applicable(ratio('density'), ratio('sar')) / 2\"\n",
        "sums.total",
        PAIR,
    ),
    "a wider scope": (
        'scope = "10 MHz <= frequency <= 100 GHz"\n',
        "the scope",
        example(far("60 GHz", "1 W"), "verdict", "pass"),
    ),
    "a default": (
        '[inputs.body_part]\ndefault = "limb"\n',
        "inputs.body_part",
        example("", "sar_limit", "4 W/kg"),
    ),
}
SOUND = {
    "a stricter cell": rows((MID, 3)),
    "a stricter part of a row": rows(("700 <= f < 800", 1), key="split_rows"),
    "a stricter cell of a grid, beside a tested looser one": (
        "[grids.threshold]\ncells = [[40, 60, 90], [10, 50, 80], [3, 6.9, 70]]\n"
        + example(f'{AT_900}, distance = "1 cm"', "threshold", "50 mW")
    ),
    "a tested cell that raises the edge which it shares": rows((LOW, 5))
    + example('frequency = "99 MHz"', "levels.s", "5 W/m^2"),
    "a stricter branch, beside a tested looser one": SAR(5, 1) + example('body_part = "limb"', "sar_limit", "5 W/kg"),
    "the same figures in other words": SAR("8 / 2 * 1", "0.8 * 2"),
    "a narrower exemption": '[checks.low-power]\nwhen = "distance < 20 cm and average_power <= 15 mW"\n',
    "a removed exemption": 'remove = ["checks.low-power"]\n',
    "a narrower scope": 'scope = "100 MHz <= frequency <= 6 GHz"\n',
    "a further limit": EXEMPTION.replace("exemption", "limit") + 'when = "distance >= 20 cm"\n',
    "a limit that takes another's place": 'remove = ["checks.cap", "sums.each-cap"]\n[checks.lid]\nkind = "limit"\n'
    'when = "distance >= 20 cm"\nvalue = "average_eirp"\nlimit = "50 W"\nunit = "W"\n',
    "new wording": '[checks.sar]\nlabel = "Local SAR"\n',
}


@pytest.fixture
def amend(write):
    def amendment(body, format=2, name="ours", parent="base"):
        write("base.toml", BASE.replace("format = 2", f"format = {format}"))
        head = f'format = {format}\nid = "{name}"\nedition = "1"\nrevision = 1\nextends = "{parent}.toml"\n'
        return write(f"{name}.toml", f'{head}cite = "Order 2"\nevidence = "primary"\n{body}')

    return amendment


def errors(path):
    catalog = Catalog()
    return [f"{each.code}: {each.message}" for each in validate(catalog, catalog.find(path)).errors]


@pytest.mark.slow
@pytest.mark.parametrize("kind", LOOSER)
def test_a_looser_figure_is_an_error_until_an_example_depends_on_it(amend, kind):
    body, named, test = LOOSER[kind]
    (error,) = errors(amend(body))
    assert (error.startswith("untested-loosening"), "looser than base@1" in error, named in error) == (True,) * 3, error
    assert errors(amend(body + test)) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOUND)
def test_what_loosens_nothing_needs_no_example(amend, kind):
    assert errors(amend(SOUND[kind])) == []


def test_a_limit_that_is_added_is_looser_where_it_clears_what_no_limit_applied_to(amend, write):
    """With no limit on SAR a handheld needs an evaluation, until a cap on power gives it a limit to pass."""
    write("first.toml", BASE.replace('when = "distance < 20 cm"\n', 'when = "false"\n'))
    cap = EXEMPTION.replace("exemption", "limit").replace("20 mW", "1 W")
    (error,) = errors(amend(cap, parent="first"))
    assert "checks.tiny is looser" in error


@pytest.mark.slow
@pytest.mark.parametrize("parent", ["eu@2013", "ised@6", "fcc@2021"])
def test_a_further_limit_in_a_shipped_rule_set_needs_no_example(write, parent):
    head = f'format = 2\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "{parent}"\ncite = "1"\n'
    assert errors(write("ours.toml", head + SOUND["a further limit"])) == []


def test_a_removed_sum_is_found_where_another_would_clear_the_group(amend):
    """One radio is tested on SAR and one on density, so that no single limit applies to both."""
    spare = '[sums.spare]\nkind = "limit"\nterm = "average_eirp / 1 kW"\n'
    amend(spare, name="first")
    (error,) = errors(amend('remove = ["sums.total"]\n', parent="first"))
    assert "the removal of sums.total" in error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "is_sound"),
    [
        (SAR(4, 16), "", False),
        (SAR(4, 16), SAR(4, 8), False),
        (SAR(4, 0.8), SAR(4, 1.2), False),
        (SAR(4, 16), SAR(4, 1.6), True),
        (SAR(4, 16), example("", "sar_limit", "16 W/kg"), True),
        (SAR(4, 2) + example("", "sar_limit", "2 W/kg"), SAR(4, 1.8), True),
        (SAR(4, 2) + example("", "sar_limit", "2 W/kg"), SAR(4, 20), False),
    ],
    ids=["inherited", "halved", "undoing a tightening", "corrected", "tested later", "tightened", "loosened again"],
)
def test_an_amendment_of_an_amendment(amend, first, second, is_sound):
    amend(first, name="first")
    assert (errors(amend(second, parent="first")) == []) == is_sound


def handheld(sar):
    return {"frequency": "1880 MHz", "power": "200 mW", "distance": "5 mm", "sar_1g": f"{sar} W/kg"}


GATEWAY = {"frequency": "900 MHz", "eirp": "1 W", "distance": "20 cm"}


@pytest.mark.parametrize(
    ("format", "strict", "radio", "verdict", "rests", "warned"),
    [
        (2, False, GATEWAY, "incomplete", False, False),
        (2, False, handheld(17), "fail", False, False),
        (1, False, handheld(1.9), "pass", True, True),
        (1, True, handheld(1.9), "incomplete", False, False),
        (1, True, handheld(1.5), "pass", False, True),
        (1, True, GATEWAY, "pass", False, False),
    ],
    ids=["format 2", "a failure stands", "said", "strict", "clear either way", "not read"],
)
def test_what_it_does_to_a_verdict(amend, format, strict, radio, verdict, rests, warned):
    result = assess(amend(SAR(4, 16), format), radio, flags={"strict": strict})
    assert (result.verdict, bool(result.rule_warnings)) == (verdict, warned)
    assert result.rests_on == (("an untested figure, looser than base@1 by 10 dB",) if rests else ())


def test_a_verdict_that_rests_on_a_tested_row_is_not_blamed_for_its_neighbour(amend):
    rules = amend(rows((MID, 5), (TOP, 80)) + example(AT_900, "levels.s", "5 W/m^2"), format=1)
    # 2.3 W at 20 cm is 4.58 W/m².
    assert assess(rules, GATEWAY | {"eirp": "2.3 W"}, flags={"strict": True}).verdict == "pass"


@pytest.mark.parametrize(
    ("body", "says"),
    [(SAR(4, 16), "looser than base@1 by 10 dB"), (rows((MID, 3)).replace("It steps.", ""), "a lint error")],
    ids=["looser", "lint"],
)
def test_format_1_says_so_on_the_verdict_s_own_line_and_in_the_exhibit(cli, amend, write, tmp_path, body, says):
    flags = (write("d.json", json.dumps(manifest(handheld(1.9 if "dB" in says else 1)))), "--rules", amend(body, 1))
    (line,) = (each for each in cli("check", *flags).out.splitlines() if each.startswith("ours@1  pass"))
    assert says in line
    for full in ((), ("--full",)):
        cli("report", *flags, *full, "-o", tmp_path / f"{len(full)}.md")
        lines = (tmp_path / f"{len(full)}.md").read_text(encoding="utf-8").splitlines()
        assert any("complies" in each and says in each for each in lines)
    assert "format = 2" in cli("rules", "lint", flags[-1]).out


@pytest.mark.slow
def test_a_policy_that_adds_less_than_the_one_it_extends(write):
    head = 'format = 2\nkind = "policy"\nid = "lab"\nrevision = 1\nextends = "plus-1-db"\n'
    body = (
        '[values.power_with_tolerance]\ncite = "Procedure 1"\nformula = "max(declared_power, stated_power * {} dB)"\n'
    )
    test = example('power = "10 dBm"', "maximum_power", "10.1 dBm")
    texts = (body.format(0.1), body.format(0.1) + test, body.format(2))
    device = rfx.load_device(manifest(GATEWAY))
    verdicts = [rfx.evaluate(device, "fcc", policy=write("p.toml", head + each)).verdict for each in texts]
    assert verdicts == ["incomplete", "pass", "pass"]  # 0.2 mW/cm² and at most 2 dB, against 0.6


def test_an_export_cannot_shed_the_gate(cli, amend):
    assert "untested-loosening" in cli("rules", "export", amend(SAR(4, 16))).err
    assert "\nformat = 2\n" in cli("rules", "export", amend(SAR(4, 1))).out


def test_a_coming_edition_is_mentioned_with_what_it_will_do(write):
    folder = write("team/base.toml", BASE).parent
    head = (
        'format = 2\nid = "base"\nedition = "2"\nrevision = 1\nextends = "base@1"\nin_force = { from = 2072-07-01 }\n'
    )
    write("team/next.toml", head + SAR(4, 1))
    notes = [assess("base", each, flags={"rules_dirs": folder}).notes[-1] for each in (handheld(1.5), GATEWAY)]
    assert notes == [
        "base@2 comes into force on 2072-07-01. From that day this verdict changes from pass to fail.",
        "base@2 comes into force on 2072-07-01. It leaves this verdict as it is.",
    ]
    write("team/next.toml", head + "[values]\nsar_limit = 'nonsense'")
    result = assess("base", GATEWAY, flags={"rules_dirs": folder})
    assert (result.verdict, "rfx rules lint base@2" in result.notes[-1]) == ("pass", True)
