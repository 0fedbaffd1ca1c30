import pytest

import rfexposure as rfx
from tests.support import assess, codes, manifest, rule_text

RADIO = {"frequency": "900 MHz", "power": "8 mW", "gain": "0 dBi"}
BASE = """
[tables.levels]
cite = "1"
evidence = "unverified"
by = { f = "frequency / 1 MHz" }
columns = { most = "mW" }
rows = [{ band = "f < 500", most = "1" }, { band = "f >= 500", most = "10", jump = "it steps" }]
[checks.low]
kind = "exemption"
cite = "2"
value = "maximum_power"
limit = "levels.most"
unit = "mW"
[notes.hello]
text = "Hello."
"""


def amendment(body, id="ours", edition="1", revision=2, extends="ours@1"):
    return f'format = 1\nid = "{id}"\nedition = "{edition}"\nrevision = {revision}\nextends = "{extends}"\n{body}'


def stricter(most=5):
    return f'[tables.levels]\namend_rows = [{{ band = "f>=500", most = "{most}" }}]'


@pytest.fixture
def team(write, monkeypatch, tmp_path):
    write("team/base.toml", rule_text(BASE, head='include = ["common/emission"]\nin_force = { from = 2020-01-01 }'))
    monkeypatch.setenv("RFX_RULES_PATH", str(tmp_path / "team"))
    return lambda name, text: write(f"team/{name}", text)


@pytest.mark.parametrize(("day", "edition"), [("2029-12-31", "1"), ("2030-01-01", "2"), ("2031-01-02", "1")])
def test_a_bare_id_is_the_newest_edition_in_force(team, day, edition):
    team("next.toml", amendment("in_force = { from = 2030-01-01, until = 2031-01-01 }", edition="2", revision=1))
    assert assess("ours", RADIO, flags={"as_of": day}).edition == edition


def test_an_edition_out_of_force_can_be_named_and_the_result_says_so(team):
    with pytest.raises(rfx.InputError) as error:
        assess("ours", RADIO, flags={"as_of": "2019-12-31"})
    assert codes(error) == ["not-in-force"]
    assert (
        "ours@1 is not in force on 2019-12-31: it starts on 2020-01-01."
        in assess("ours@1", RADIO, flags={"as_of": "2019-12-31"}).notes
    )


def test_a_higher_revision_supersedes_and_the_result_names_its_file(team):
    team("second.toml", amendment(stricter(7)))
    third = team("third.toml", amendment('remove = ["notes.hello"]', revision=3))
    result = assess("ours", RADIO)
    assert (result.revision, result.file, result.modes[0].checks[0].limit) == (3, str(third), pytest.approx(7))
    assert "Hello." not in result.notes


def test_two_files_with_one_revision_and_different_content_are_refused(team):
    team("twin.toml", rule_text(BASE))
    with pytest.raises(rfx.InputError) as error:
        assess("ours", RADIO)
    assert codes(error) == ["duplicate-rule-set"]


def test_a_missing_parent_is_named_and_not_the_file_that_extends_it(team, cli):
    team("orphan.toml", amendment("", id="orphan", extends="ours@9"))
    assert 'orphan.toml:5: unknown-rule-set: there is no rule set "ours@9"' in cli("rules", "lint", "orphan").out


def test_a_small_file_confirms_a_figure(team):
    assert assess("ours", RADIO, flags={"strict": True}).verdict == "needs-evaluation"
    team("confirmed.toml", amendment('[tables.levels]\nevidence = "primary"'))
    assert assess("ours", RADIO, flags={"strict": True}).verdict == "exempt"


def test_an_edit_takes_effect_at_once_and_changes_the_digest_of_what_rests_on_it(team):
    team("child.toml", amendment("", id="child"))
    before = assess("child", RADIO)
    team("base.toml", rule_text(BASE.replace('"10"', '"7 "')))
    after = assess("child", RADIO)
    assert (before.verdict, after.verdict) == ("exempt", "needs-evaluation")
    assert before.sha256 != after.sha256


def test_a_fault_in_an_amendment_is_placed_in_the_amendment(team):
    path = team("second.toml", amendment(stricter("5 cm")))
    with pytest.raises(rfx.InputError, match="unit-mismatch") as error:
        assess("ours", RADIO)
    assert str(error.value).startswith(f"{path}:7: ")


def test_a_teams_policy_is_chosen_by_id_and_the_option_beats_the_manifest(team):
    head = 'format = 1\nkind = "policy"\nid = "double"\nrevision = 1\ntitle = "Twice"\n'
    team("double.toml", head + '[values.power_with_tolerance]\nformula = "2 * stated_power"')
    device = rfx.load_device(manifest(RADIO, policy="double"))
    values = [
        rfx.evaluate(device, "ours", policy=p).results[0].modes[0].checks[0].value for p in (None, "plus-10-percent")
    ]
    assert values == pytest.approx([16, 8.8])


def test_results_follow_the_order_of_the_selection():
    result = rfx.evaluate(rfx.load_device(manifest(RADIO)), "ised@5, fcc")
    assert [each.name for each in result.results] == ["ised@5", "fcc@2021"]


def test_all_the_faults_of_a_rule_file_come_at_once(write):
    body = '[values.a]\nformula = "b"\n[values.b]\nformula = "a"\n[values.c]\nformula = "powr * gian"'
    body += '\n[notes.n]\ntxt = "x"'
    with pytest.raises(rfx.InputError) as error:
        assess(write("r.toml", rule_text(body)), RADIO)
    assert [(d.place.line, d.code) for d in error.value.diagnostics] == [
        (10, "cycle"),
        (12, "unknown-name"),
        (12, "unknown-name"),
        (13, "missing-key"),
        (14, "unknown-key"),
    ]


@pytest.mark.parametrize(("frequency", "evidence"), [("100 MHz", "primary"), ("900 MHz", None)])
def test_an_amended_cell_does_not_inherit_its_tables_evidence(team, frequency, evidence):
    team("second.toml", amendment('[tables.levels]\nevidence = "primary"'))
    team("third.toml", amendment(stricter(), revision=3))
    check = (
        rfx.explain(rfx.load_device(manifest({**RADIO, "frequency": frequency})), "ours").results[0].modes[0].checks[0]
    )
    assert check.trace.children[1].children[0].evidence == evidence


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('[checks.lo]\nlimit = "2 mW"', 'did you mean "low"'),
        ('remove = ["tables.levels"]', "is removed at .*second.toml:6"),
    ],
)
def test_a_slip_in_an_amendment_is_named(team, body, words):
    team("second.toml", amendment(body))
    with pytest.raises(rfx.InputError, match=words) as error:
        assess("ours", RADIO)
    assert len(error.value.diagnostics) == 1


def test_a_value_that_only_sets_a_floor_is_not_called_unused(cli, write):
    body = '[values.floor]\nformula = "power"\n[values.raised]\nformula = "eirp"\nat_least = "floor"\n'
    body += '[values.spare]\nformula = "erp"\n[checks.c]\nkind = "limit"\ncite = "1"\nvalue = "raised"\n'
    out = cli("rules", "lint", write("r.toml", rule_text(body + 'limit = "1 W"\nunit = "W"'))).out
    assert ["spare" in line for line in out.splitlines() if "unused-definition" in line] == [True]
