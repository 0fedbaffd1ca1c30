"""A team's rule files are linted, and their examples run, wherever they are used."""

import csv
import io
import json
import re

import pytest

import rfexposure as rfx
from rfexposure.checking import validation
from rfexposure.files import cache
from tests.rule_edits import device, replaced
from tests.support import ROOT, assess, manifest, rule_text

SOUND = rule_text("""
[tables.levels]
cite = "Table 1"
evidence = "primary"
by = { f = "frequency / 1 MHz" }
columns = { e = "V/m", s = "W/m^2" }
rows = [
  { band = "10 <= f < 400", e = "61", s = "1" },
  { band = "400 <= f < 2000", e = "61", s = "f / 400" },
  { band = "2000 <= f <= 100000", e = "61", s = "5" },
]
[checks.power-density]
kind = "limit"
cite = "4"
value = "power_density"
limit = "levels.s"
unit = "W/m^2"
[checks.e-field]
kind = "limit"
cite = "4"
value = "far_e_field"
limit = "levels.e"
unit = "V/m"
""")
EXAMPLE = '[[examples]]\nname = "mid-band"\ngiven = { frequency = "900 MHz" }\nexpect = { "levels.s" = "2.25 W/m^2" }\n'
DROPPED_ZERO = replaced(SOUND + EXAMPLE, ("f / 400", "f / 40"))
HOLE = replaced(SOUND, (', s = "f / 400"', ""))
# 2 W at 20 cm is 3.98 W/m² and 38.7 V/m: over the sound limit of 2.25 W/m², and under the other two.
RADIO = {"frequency": "900 MHz", "power": "2 W", "gain": "0 dBi", "distance": "20 cm"}


def amending(parent, body, id="child"):
    return f'format = 1\nid = "{id}"\nedition = "1"\nrevision = 1\nextends = "{parent}"\n{body}'


def outcome(rules, radio=RADIO, **flags):
    return rfx.evaluate(rfx.load_device(manifest(radio)), rules, **flags).results[0]


@pytest.fixture
def reader(write):
    return write("reader.toml", device("Reader", "2 W"))


def test_a_sound_file_gives_its_verdicts_and_no_warning(write):
    rules = write("r.toml", SOUND + EXAMPLE)
    over, under = outcome(rules), outcome(rules, RADIO | {"power": "1 W"}, strict=True)
    assert (over.verdict, under.verdict, under.withheld, under.rule_warnings) == ("fail", "pass", (), ())


def test_a_file_that_fails_its_example_clears_nothing_and_hides_no_failure(write):
    rules = write("r.toml", DROPPED_ZERO)
    result = outcome(rules)
    assert (result.verdict, result.modes[0].verdict) == ("incomplete", "incomplete")
    assert re.match(r'r.toml:\d+: failed-example: the example "mid-band" fails', result.withheld[0])
    assert "22.5 W/m^2, not 2.25 W/m^2" in result.notes[0]
    assert outcome(rules, RADIO | {"power": "200 W"}).verdict == "fail"
    assert assess(rules, RADIO, RADIO).verdict == "incomplete"  # and not the group's needs-evaluation


@pytest.mark.parametrize("holder", ["parent", "library", "examples file", "missing examples file", "policy"])
def test_the_failing_example_may_be_in_any_file_that_is_used(write, holder):
    wrong = EXAMPLE.replace("2.25", "3")
    flags, text = {}, SOUND
    if holder == "parent":
        write("parent.toml", SOUND + wrong)
        text = amending("parent.toml", "")
    elif holder == "library":
        example = '[[examples]]\nname = "two"\nexpect = { two = "3" }'
        write("lib.toml", f'format = 1\nkind = "library"\n[values.two]\nformula = "2"\n{example}')
        text = replaced(SOUND, ('"common/emission"', '"common/emission", "lib"'))
    elif holder == "policy":
        example = '[[examples]]\nname = "1 dB"\ngiven = { power = "1 mW" }\nexpect = { maximum_power = "1 dBm" }'
        head = 'format = 1\nkind = "policy"\nid = "lab"\nrevision = 1\nextends = "declared"\n'
        flags = {"policy": write("policy.toml", head + example)}
    else:
        write(
            "r.examples.toml" if holder == "examples file" else "other.toml", f'format = 1\nkind = "examples"\n{wrong}'
        )
        text = replaced(SOUND, ("include =", 'examples_file = "r.examples.toml"\ninclude ='))
    result = outcome(write("r.toml", text), RADIO | {"power": "1 mW"}, **flags)
    assert (result.verdict, "example" in result.notes[0]) == ("incomplete", True)


def test_a_hole_is_said_and_under_strict_clears_nothing(write):
    rules = write("r.toml", HOLE)
    plain, strict = outcome(rules), outcome(rules, strict=True)
    assert (plain.verdict, strict.verdict) == ("pass", "incomplete")
    assert all("undeclared-hole: in tables.levels" in result.notes[0] for result in (plain, strict))


def test_a_hole_may_be_declared_and_a_column_may_stop(write):
    declared = replaced(SOUND, ('"f / 400"', "\"not_applicable('Table 1 has none')\""))
    stopped = replaced(HOLE, (', s = "5"', ""))
    assert [outcome(write("r.toml", text), strict=True).verdict for text in (declared, stopped)] == ["pass", "pass"]


def test_a_misspelt_amendment_is_said_with_the_verdict_of_all_that_rests_on_it(write):
    write("ours.toml", amending("fcc@2021", '[values.density_limt]\nformula = "1 W/m^2"', "ours"))
    (warning,) = outcome(write("child.toml", amending("ours.toml", ""))).rule_warnings
    assert "values.density_limt, and it amends nothing" in warning
    assert '"density_limit"' in warning


@pytest.mark.parametrize(
    ("text", "says"), [(DROPPED_ZERO, "mid-band"), (HOLE, "undeclared-hole")], ids=["zero", "hole"]
)
@pytest.mark.parametrize(
    "command",
    [["check"], ["check", "--format", "csv"], ["explain"], ["solve", "--for", "distance"], ["report", "-o", "x.md"]],
    ids=" ".join,
)
def test_every_output_says_so(cli, write, reader, tmp_path, monkeypatch, command, text, says):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "500")
    run = cli(command[0], reader, "--rules", write("r.toml", text), *command[1:])
    assert (run.code, says in run.out) == (3 if text is DROPPED_ZERO else 0, True)


@pytest.mark.parametrize("cause", ["example", "question"])
def test_nothing_presents_a_withheld_device_as_cleared(cli, write, tmp_path, cause):
    rules = write("r.toml", DROPPED_ZERO if cause == "example" else SOUND)
    questions = {"questions": ["Is 9 W a power?"] if cause == "question" else []}
    flags = (write("d.json", json.dumps(manifest(RADIO | {"power": "1 W"}) | questions)), "--rules", rules)
    rows = csv.DictReader(io.StringIO(cli("check", *flags, "--format", "csv").out))
    assert {(row["verdict"], bool(row["warning"])) for row in rows} == {("incomplete", True)}
    solve = ("solve", *flags, "--for", "distance", "--format", "json")
    assert cli(*solve).json["results"][0]["device"]["status"] == "none"
    assert "clears nothing" in cli(*solve, "--check", "e-field").json["results"][0]["device"]["reason"]
    assert cli("explain", *flags, "--format", "json").json["results"][0]["withheld"]
    assert cli("report", *flags, "-o", tmp_path / "filed.md").code == 3
    filed = (tmp_path / "filed.md").read_text(encoding="utf-8")
    assert ("makes no claim" in filed, "complies" in filed) == (True, False)
    assert cli("report", *flags, "--full", "-o", tmp_path / "x.md").code == 3
    exhibit = (tmp_path / "x.md").read_text(encoding="utf-8")
    assert ("makes no claim" in exhibit, "No bounds are given" in exhibit, "complies" in exhibit) == (True, True, False)


def test_a_sweep_clears_nothing_either(write):
    columns = {"frequency [MHz]": 900, "power [W]": [2, 200], "gain [dBi]": 0, "distance [cm]": 20}
    batch = rfx.evaluate_many(columns, write("r.toml", DROPPED_ZERO))
    assert batch.verdicts.tolist() == ["incomplete", "fail"]
    assert [rows.tolist() for note, rows in batch.notes.items() if "mid-band" in note] == [[0, 1]]


def test_what_was_found_is_remembered_by_content(write, monkeypatch, tmp_path):
    monkeypatch.setenv("RFX_CACHE", str(tmp_path / "cache"))
    runs, validate = [], validation._validate
    monkeypatch.setattr(validation, "_validate", lambda *given: runs.append(given) or validate(*given))
    verdicts = []
    for text in (DROPPED_ZERO, DROPPED_ZERO, SOUND + EXAMPLE):
        monkeypatch.setattr(validation, "_validations", {})  # as in a new process
        with cache.in_use():
            verdicts.append(outcome(write("r.toml", text)).verdict)
    assert (verdicts, len(runs)) == (["incomplete", "incomplete", "fail"], 2)


def test_an_untouched_draft_displaces_no_edition(cli, tmp_path):
    draft = tmp_path / "team" / "next.toml"
    cli("rules", "new", draft, "--extends", "ised@5", "--id", "ised", "--edition", "7")
    assert outcome("ised", rules_dirs=draft.parent).edition == "6"
    assert outcome("ised@7", rules_dirs=draft.parent).edition == "7"
    draft.write_text(draft.read_text(encoding="utf-8") + '[notes.ours]\ntext = "Issue 7."', encoding="utf-8")
    assert outcome("ised", rules_dirs=draft.parent).edition == "7"


def test_nor_does_an_invented_rule_set(cli, write, tmp_path):
    write("team/real.toml", SOUND)
    cli("rules", "new", tmp_path / "team" / "ours.toml")
    assert outcome("ours", rules_dirs=str(tmp_path / "team")).edition == "1"


def test_a_file_saved_as_text_is_named(cli, write, reader):
    folder = write("team/ours.toml.txt", SOUND).parent
    assert "ours.toml.txt" in outcome("fcc", rules_dirs=[folder]).rule_warnings[0]
    for command in (["check", reader, "--rules", "ours"], ["rules", "list"], ["rules", "lint", "declared"]):
        run = cli(*command, "--rules-dir", folder)
        assert "ours.toml.txt:1: warning: misnamed-file" in run.out + run.err


def test_a_linked_rule_folder_is_read(write, tmp_path):
    write("elsewhere/r.toml", SOUND)
    (tmp_path / "team").mkdir()
    (tmp_path / "team" / "link").symlink_to(tmp_path / "elsewhere")
    assert outcome("ours", rules_dirs=tmp_path / "team").verdict == "fail"


def test_a_figure_of_a_country_that_no_example_tests_is_remarked_on_with_each_verdict(write):
    text = (ROOT / "tests" / "data" / "country.toml").read_text(encoding="utf-8")
    radio = {"frequency": "900 MHz", "power": "1 W", "gain": "0 dBi", "distance": "1 m"}
    assert assess(write("whole/country.toml", text), radio).rule_warnings == ()
    cut = write("cut/country.toml", text.partition('[[examples]]\nname = "sar_limit"')[0])
    assert "untested-figure: no example tests values.sar_limit" in assess(cut, radio).rule_warnings[0]
