import math

import pytest
from pytest import approx

from tests.rule_edits import amendment, device, example_with
from tests.support import EXAMPLE_RULES


@pytest.fixture
def diff(cli, write):
    def against_example(*changes):
        run = cli("rules", "diff", EXAMPLE_RULES, write("new.toml", example_with(*changes)), "--format", "json")
        assert run.code == 0, run.err
        return run.json

    return against_example


def spans(difference):
    return [(e["check"], e["change"], approx(e["from_mhz"]), approx(e["to_mhz"])) for e in difference["limits"]]


def test_spelling_and_comments_are_no_change(diff):
    difference = diff(
        ("20 cm", "(0.2 m)"), ("f / 400", "f/400.0"), ("400 <= f <= 2000", "2000>=f>=400"), ("# An", "# ")
    )
    assert (difference["same_meaning"], difference["definitions"], difference["limits"]) == (True, [], [])


def test_a_changed_cell_gives_its_span_and_size(diff):
    difference = diff(("f / 400", "f / 500"))
    (change,) = difference["definitions"]
    assert change["parts"] == [{"part": "row 400 <= f <= 2000, s", "old": "f / 400", "new": "f / 500"}]
    assert change["affects"] == ["power-density", "power-density-sum"]
    assert spans(difference) == [("power-density", "stricter", 400, 2000)]
    (limit,) = difference["limits"]
    assert (limit["least_percent"], limit["most_percent"]) == (approx(-20), approx(-20))
    assert limit["most_db"] == approx(10 * math.log10(0.8))


def test_a_column_that_no_check_reads_affects_none(diff):
    difference = diff(('"19.4"', '"20"'))
    assert ([each["affects"] for each in difference["definitions"]], difference["limits"]) == ([[]], [])


def test_a_limit_can_be_stricter_in_one_span_and_looser_in_the_next(diff):
    stricter, looser = diff(("f / 400", "2.5"))["limits"][::-1]
    assert (looser["change"], looser["from_mhz"], looser["most_percent"]) == ("looser", approx(400), approx(150))
    assert (stricter["change"], stricter["to_mhz"], stricter["most_percent"]) == ("stricter", 2000, approx(-50))
    assert 940 < looser["to_mhz"] <= 1000 <= stricter["from_mhz"] < 1060


def test_a_change_for_one_population_says_so(diff):
    (limit,) = diff(("then 50 mW", "then 100 mW"))["limits"]
    assert (limit["change"], limit["given"], limit["old"], limit["new"]) == (
        "looser",
        {"population": "occupational"},
        approx(50),
        approx(100),
    )


def test_conditions_that_did_not_change_neither_hide_a_change_nor_divide_it(cli, write):
    row = '[[tables.occupational_mpe.amend_rows]]\nband = "1500 <= f <= 100000"\ns = "4"\n'
    charger = '[checks.wireless-charger]\namend = true\nlimit = "30 W"\n'
    new = write(
        "new.toml", f'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "fcc@2021"\n{row}{charger}'
    )
    density, coil = cli("rules", "diff", "fcc@2021", new, "--format", "json").json["limits"]
    assert (density["given"], density["throughout"]) == ({"population": "occupational", "unii_device": "false"}, True)
    assert (coil["change"], coil["old"], coil["new"], coil["to_mhz"]) == ("looser", 15, 30, approx(1))


def test_a_change_that_reverses_with_distance_is_told_on_both_sides_and_at_its_own_line(cli, write):
    """The threshold is ERP20 (d / 20 cm)^x, where x = log10(ERP20 sqrt(f) / 60 mW). At 2 cm ERP20 cancels out."""
    head = 'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "fcc@2021"\ncite = "Notice 1"\n'
    new = write("new.toml", f'{head}[[tables.erp_20cm.amend_rows]]\nband = "1.5 <= f <= 6"\npower = "2500"\n')
    difference = cli("rules", "diff", "fcc@2021", new, "--format", "json").json
    moved = {each["change"]: each["given"]["distance"] for each in difference["limits"]}
    assert moved == {"looser": "up to 1 cm", "stricter": "5 cm to 40 cm"}
    assert [each["source"] for each in difference["definitions"]] == [f"{new}:7"]


def test_a_change_in_where_a_limit_applies_is_found(diff):
    (limit,) = diff(("distance >= 20 cm", "distance >= 30 cm"))["limits"]
    assert (limit["change"], limit["given"]) == ("no-longer-applies", {"distance": "20 cm to 25 cm"})
    assert spans(diff(("<= 100 GHz", "<= 50 GHz"))) == [
        (check, "no-longer-applies", 50_000, 100_000) for check in ("low-power", "power-density")
    ]


def test_a_change_is_not_claimed_for_more_cases_than_it_holds_for(diff):
    limits = diff(("distance >= 20 cm", "distance >= 30 cm and population == 'general'"))["limits"]
    assert [(each["given"], each["throughout"]) for each in limits] == [
        ({"population": "general", "distance": "20 cm to 25 cm"}, True),
        ({"population": "occupational", "distance": "from 20 cm"}, True),
    ]
    # At 20 cm this ends at 1.5 GHz, and at 1 m at 300 MHz.
    (limit,) = diff(("distance >= 20 cm", "distance >= 20 cm and distance >= wavelength"))["limits"]
    assert (limit["change"], limit["throughout"]) == ("no-longer-applies", False)


def test_definitions_added_removed_and_reworded(diff):
    difference = diff(("[checks.low-power]", "[checks.tiny]"), ('"Order 6"', '"Order 7"'))
    assert [(each["entry"], each["change"], each["wording_only"]) for each in difference["definitions"]] == [
        ("checks.low-power", "removed", False),
        ("checks.tiny", "added", False),
        ("sums.power-density-sum", "altered", True),
    ]
    assert spans(difference) == [("low-power", "no-longer-applies", 10, 1e5), ("tiny", "now-applies", 10, 1e5)]


def test_a_grid_is_compared_cell_by_cell(cli):
    run = cli("rules", "diff", "ised@5", "ised@6")
    assert "row 2450, column 5: 4 -> 3" in run.out
    assert "The spans are sampled" in run.out


def test_twins_may_be_compared_even_from_a_team_folder(cli, write, tmp_path):
    write("team/example.toml", example_with())
    twin = write("team/twin.toml", example_with(("f / 400", "f / 500")))
    unit, folder = write("d.toml", device("D", "1 W")), ("--rules-dir", tmp_path / "team")
    assert "duplicate-rule-set" in cli("check", unit, "--rules", "example", *folder).err
    assert "stricter" in cli("rules", "diff", "example", twin, *folder).out
    assert "D: pass -> fail" in cli("rules", "impact", "example", twin, unit, *folder).out


def test_a_successor_is_compared_with_the_revision_before_it(cli, write, tmp_path):
    write("example.toml", example_with())
    successor = write("next.toml", amendment('[checks.low-power]\nlimit = "5 mW"', "example", 2))
    difference = cli("rules", "diff", "example", successor, "--rules-dir", tmp_path, "--format", "json").json
    assert (difference["old"]["revision"], difference["new"]["revision"]) == (1, 2)
    assert sorted(each["most_percent"] for each in difference["limits"]) == [approx(-90), approx(-50)]


def test_a_policy_is_not_compared_with_a_rule_set(cli):
    run = cli("rules", "diff", "fcc", "declared")
    assert (run.code, "compare two rule sets, or two policies" in run.err) == (2, True)


def test_impact_lists_changed_verdicts_and_then_the_margins_that_shrink(cli, write, tmp_path):
    # 1 W at 20 cm is 1.989 W/m², between the old limit at 900 MHz (2.25) and the new (1.8).
    write("devices/a.toml", device("Elsewhere", "1 W", "5 GHz"))
    write("devices/b.toml", device("Weak", "0.1 W"))
    write("devices/deeper/c.toml", device("Strong", "1 W"))
    new = write("new.toml", example_with(("f / 400", "f / 500"), ("2.25 W/m^2", "1.8 W/m^2")))
    run = cli("rules", "impact", EXAMPLE_RULES, new, tmp_path / "devices", "--format", "json")
    assert (run.code, run.json["devices"], run.json["unaffected"]) == (0, 3, 1)
    strong, weak = run.json["changes"]
    assert [(each["device"], each["old"], each["new"]) for each in (strong, weak)] == [
        ("Strong", "pass", "fail"),
        ("Weak", "pass", "pass"),
    ]
    density = 0.1 / (4 * math.pi * 0.2**2)
    (margin,) = weak["margins"]
    assert [margin["old_db"], margin["new_db"]] == approx([10 * math.log10(limit / density) for limit in (2.25, 1.8)])


def test_impact_clears_nothing_under_rules_that_fail_an_example(cli, write):
    devices = write("a.toml", device("Over", "1.5 W")), write("b.toml", device("Far over", "5 W"))
    new = write("new.toml", example_with(("f / 400", "f / 200")))  # 2.98 and 9.95 W/m², against 2.25 and then 4.5
    run = cli("rules", "impact", EXAMPLE_RULES, new, *devices, "--format", "json")
    assert [(each["old"], each["new"]) for each in run.json["changes"]] == [("fail", "incomplete"), ("fail", "fail")]
    assert "clear nothing" in run.json["rule_warnings"][0]


def test_impact_of_a_policy(cli, write):
    path = write("d.toml", device("Near the limit", "1 W"))
    run = cli("rules", "impact", "declared", "plus-1-db", path, "--rules", EXAMPLE_RULES)
    assert "Near the limit under example@2030: pass -> fail" in run.out
    assert "-1.00" in run.out


def test_impact_passes_over_an_input_that_only_one_side_declares(cli, write):
    old = write("old.toml", example_with(("radome_loss", "cover_loss")))
    path = write("d.toml", device("Covered", "2 W", more='radome_loss = "3 dB"'))
    assert "Covered: fail -> pass" in cli("rules", "impact", old, EXAMPLE_RULES, path).out


def test_an_unusable_device_is_reported_and_stops_nothing(cli, write, tmp_path):
    write("devices/a.toml", device("Bad", "1"))
    write("devices/b.toml", device("Good", "1 W"))
    run = cli("rules", "impact", EXAMPLE_RULES, EXAMPLE_RULES, tmp_path / "devices")
    assert (run.code, "1 device: " in run.out, run.err.count("missing-unit")) == (2, True, 1)
