import numpy as np
import pytest
from pytest import approx

from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.limits import limit_curves
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.sources import read_rule_file
from tests.rule_edits import amendment, example_with
from tests.support import EXAMPLE_RULES


def test_list_gives_editions_dates_files_and_evidence(cli, write, tmp_path):
    first = write("example.toml", example_with())
    second = write("next.toml", amendment("in_force = { from = 2031-01-01 }", "example", 2))
    write("broken.toml", example_with(('"example"', '"broken"'), ("f / 400", "g / 400")))
    listed = cli("rules", "list", "--rules-dir", tmp_path, "--as-of", "2030-06-01", "--format", "json").json["results"]
    ours = [each for each in listed if each["id"] == "example"]
    assert [(each["revision"], each["status"], each["in_force_from"], each["file"]) for each in ours] == [
        (1, "superseded", "2020-01-01", str(first)),
        (2, "not-yet-in-force", "2031-01-01", str(second)),
    ]
    assert ours[0]["evidence"]["unmarked"] == 3
    assert [each["name"] for each in listed if each["status"] == "broken"] == ["broken@2030"]
    text = cli("rules", "list").out
    assert all(word in text for word in ("fcc@2021", "rules/fcc/2021.toml", "2021-05-03", "declared", "primary"))


def test_list_refuses_twins(cli, write, tmp_path):
    write("a.toml", example_with())
    write("b.toml", example_with(("f / 400", "f / 500")))
    run = cli("rules", "list", "--rules-dir", tmp_path)
    assert (run.code, "a.toml is also example@2030 revision 1" in run.err) == (2, True)


def test_show_lays_a_table_out_as_printed(cli):
    rows = [line.split() for line in cli("rules", "show", "fcc").out.splitlines()]
    assert ["3–30", "1842/f", "4.89/f", "900/f²", "6"] in rows
    assert ["300–1500", "–", "–", "f/1500", "30"] in rows


def test_show_lays_a_grid_out_as_printed(cli):
    tables = cli("rules", "show", "ised@5", "--format", "json").json["results"][0]["tables"]
    grid = next(table for table in tables if table["kind"] == "grid")
    assert (grid["headings"][1], grid["headings"][-1]) == ("≤ 5", "≥ 50")
    assert [cell["text"] for cell in grid["rows"][0][:3]] == ["≤ 300", "71", "101"]


@pytest.mark.parametrize("name", ["declared", "common/emission", EXAMPLE_RULES])
def test_show_takes_policies_libraries_and_paths(cli, name):
    assert cli("rules", "show", name).code == 0
    run = cli("rules", "show", name, "--full")
    assert (run.code, "formula" in run.out) == (0, True)


@pytest.mark.parametrize(
    ("written", "printed"),
    [("900 / f^2", "900/f²"), ("3 * f^0.25", "3 × f^0.25"), ("f^12.5", "f^12.5"), ("sqrt(f / 2)", "√(f/2)")],
)
def test_typesetting_keeps_the_meaning(written, printed):
    assert typeset(written) == printed


def test_every_limit_at_one_frequency(cli):
    results = cli("rules", "show", "--at", "915 MHz", "--format", "json").json["results"]
    density = {
        (f"{each['rule_set']}@{each['edition']}", limit["given"].get("population")): limit["limit"]
        for each in results
        for limit in each["limits"]
        if limit["check"] == "power-density"
    }
    assert density["fcc@2021", "general"] == approx(915 / 1500)
    assert density["fcc@2021", "occupational"] == approx(915 / 300)
    assert density["ised@6", "general"] == approx(0.02619 * 915**0.6834)
    assert density["eu@2013", "general"] == approx(915 / 200)


def test_a_limit_that_depends_on_the_distance_says_so_until_it_is_given(cli):
    assert "depends on distance" in cli("rules", "show", "fcc", "--at", "2450 MHz").out
    assert "3060 mW" in cli("rules", "show", "fcc", "--at", "2450 MHz", "--set", "distance=20 cm").out


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ([], "nothing is named"),
        (["--at", "915"], "missing-unit"),
        (["--at", "0 Hz"], "out-of-range"),
        (["--at", "1 GHz", "--set", "distnce=1 m"], 'did you mean "distance"?'),
        (["fcx"], "fcc@2021"),
    ],
)
def test_show_refuses_what_it_cannot_use(cli, arguments, says):
    run = cli("rules", "show", *arguments)
    assert (run.code, says in run.err) == (2, True)


def test_a_curve_follows_the_table_and_is_absent_where_the_check_is():
    rule_set = Catalog().compile(read_rule_file(EXAMPLE_RULES))
    _, curve = limit_curves(rule_set, {"distance": "1 m", "another_rule_sets_input": 1})
    assert (curve.frequency_mhz[0], curve.frequency_mhz[-1]) == (10, 100_000)
    assert curve.check.unit.from_si(curve.limit) == approx([min(max(1, f / 400), 5) for f in curve.frequency_mhz])
    _, absent = limit_curves(rule_set, {"distance": "1 cm"})
    assert np.isnan(absent.limit).all()
