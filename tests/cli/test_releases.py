"""What users stored with a release still opens. The results and manifests under data/releases are its own output."""

import json
import math
import tomllib
from zipfile import ZipFile

import pytest

from rfexposure import caps
from rfexposure.rulebook.compat import archives, earlier_releases, released_files
from tests.rule_edits import replaced, slip_in_shipped_rules
from tests.support import ROOT, assess, check_of

RELEASES = ROOT / "tests" / "data" / "releases"
STORED = RELEASES / "0.1.0"
every_release = pytest.mark.parametrize(
    "stored", [RELEASES / path.stem for path in earlier_releases()], ids=lambda path: path.name
)
RADIO = {"frequency": "2437 MHz", "distance": "20 cm", "eirp": "4 W"}


def verified(cli, *arguments):
    run = cli("verify", *arguments, "--format", "json")
    return run.code, {each["device"]: each for each in map(json.loads, run.out.splitlines())}


def changes(outcome):
    return {each["rules"]: each["verdict"] for each in outcome["today"] if each["verdict"] != each["stored"]}


@every_release
def test_results_reproduce_after_a_shipped_figure_is_edited(cli, stored, monkeypatch, tmp_path):
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"f / 1500"', '"f / 1400"')
    for file, flags in (("results.jsonl", []), ("team-results.jsonl", ["--rules-dir", stored / "team"])):
        code, outcomes = verified(cli, stored / file, *flags)
        assert len(outcomes) >= 2
        assert (code, [name for name, each in outcomes.items() if not each["reproduces"]]) == (0, [])


@every_release
def test_an_imported_manifest_opens_whole_under_a_teams_rules_and_policy(cli, stored):
    flags = ["--rules", "fcc", "--rules-dir", stored / "team", "--policy", "house", "--format", "json"]
    (result,) = cli("check", stored / "imported.toml", *flags).json["results"]
    # The policy adds 0.5 dB to 18 and 24 dBm EIRP, and the team's limits are half of 1 and of 782 / 1500 mW/cm².
    area = 4 * math.pi * 20**2
    ratios = [check["ratio"] for mode in result["modes"] for check in mode["checks"] if check["id"] == "power-density"]
    assert ratios == pytest.approx([10**1.85 / area / 0.5, 10**2.45 / area / (782 / 3000)], rel=1e-4)
    manifest = tomllib.loads((stored / "imported.toml").read_text(encoding="utf-8"))
    assert set(manifest.get("notes", ())) <= set(result["notes"])
    assert (result["verdict"] == "incomplete") == ("questions" in manifest)


def test_a_teams_files_of_the_second_release_give_the_same_verdicts_today(cli):
    stored = RELEASES / "0.2.0.dev0"
    outcomes = verified(cli, stored / "team-results.jsonl", "--rules-dir", stored / "team")[1]
    assert {name: (each["verdict"], changes(each)) for name, each in outcomes.items()} == {
        "House limit": ("fail", {}),
        "Country": ("pass", {}),
    }


def test_the_first_releases_results_reproduce_and_todays_verdicts_are_given_apart(cli):
    code, outcomes = verified(cli, STORED / "results.jsonl")
    assert (code, [each["reproduces"] for each in outcomes.values()]) == (0, [True] * 6)
    assert {name: changes(each) for name, each in outcomes.items()} == {
        "Beacon": {"uk@2021": "pass"},
        "Unequal chains": {"fcc@2021": "fail"},
        "Bare target": {"fcc@2021": "fail"},
        "Band 4": {"fcc@2021": "needs-evaluation"},
        "Band 12": {"fcc@2021": None},
        "Wristband": {"au@2021": "exempt"},
    }
    text = cli("verify", STORED / "results.jsonl").out
    assert "exempt -> fail" in text
    assert text.endswith("6 of 6 results reproduce; today's rules would judge 6 differently\n")


def test_so_do_those_under_a_teams_files(cli):
    code, outcomes = verified(cli, STORED / "team-results.jsonl", "--rules-dir", STORED / "team")
    assert (code, changes(outcomes["House limit"]), changes(outcomes["Slip"])) == (0, {}, {"slip@2021": "incomplete"})
    assert [each["judged_differently_today"] for each in outcomes.values()] == [False, True]


def test_an_altered_one_does_not(cli, write):
    line = (STORED / "results.jsonl").read_text(encoding="utf-8").splitlines()[1]
    assert cli("verify", write("r.json", replaced(line, ('"29 dBm"', '"28 dBm"')))).code == 1


def test_a_file_of_results_may_be_of_any_size(cli, monkeypatch):
    monkeypatch.setattr(caps, "UNPACKED_BYTES", (STORED / "results.jsonl").stat().st_size - 1)
    assert cli("verify", STORED / "results.jsonl").code == 0


def test_a_teams_revision_2_supersedes_the_shipped_one_and_takes_its_corrections():
    flags = {"rules_dirs": STORED / "team"}
    result = assess("fcc", RADIO, flags=flags)
    assert result.file == str(STORED / "team" / "fcc.toml")
    assert check_of(result.modes[0], "power-density").limit == pytest.approx(0.5)
    assert assess("fcc", RADIO | {"frequency": "13.56 MHz", "eirp": "9 mW"}, flags=flags).verdict == "incomplete"


@pytest.fixture
def first_fcc():
    return next(each.text for each in released_files(archives()["0.1.0"]) if each.name == "rules/fcc/2021.toml")


@pytest.mark.parametrize("archive", earlier_releases(), ids=lambda path: path.stem)
def test_kept_copies_of_released_files_neither_clash_nor_supersede(archive, monkeypatch, tmp_path):
    with ZipFile(archive) as members:
        members.extractall(tmp_path / "team")
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"3060"', '"3000"')
    for name, file in (("fcc", "rules/fcc/2021.toml"), ("eu", "rules/eu/2013.toml")):
        assert assess(name, RADIO, flags={"rules_dirs": tmp_path / "team"}).file == file


def test_an_edited_copy_under_a_shipped_revision_is_still_refused(cli, write, first_fcc):
    for text in (first_fcc, (ROOT / "rules" / "fcc" / "2021.toml").read_text(encoding="utf-8")):
        folder = write("team/fcc.toml", replaced(text, ('"3060"', '"3000"'))).parent
        assert "duplicate-rule-set" in cli("rules", "list", "--rules-dir", folder).err


def test_a_whole_copy_with_a_higher_revision_is_told_what_it_may_lack(write, first_fcc):
    text = replaced(first_fcc, ("\nrevision = 1", "\nrevision = 2"), ('examples_file = "2021.examples.toml"', ""))
    result = assess("fcc", RADIO, flags={"rules_dirs": write("team/fcc.toml", text).parent})
    assert "may lack the corrections" in result.rule_warnings[0]
