import json
import tomllib
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from jsonschema import validate

from rfexposure.authoring.export import export
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import identity
from tests.rule_edits import device, example_with, replaced
from tests.rules.test_properties import RULE_SETS
from tests.support import FILED

POLICIES = [identity(source) for source in Catalog().current("policy")]


def meets_its_own_schema(path):
    text = path.read_text(encoding="utf-8")
    link = text.splitlines()[0].removeprefix("#:schema ")
    schema = Path(url2pathname(urlparse(link).path) if link.startswith("file:") else link)
    validate(json.loads(json.dumps(tomllib.loads(text), default=str)), json.loads(schema.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "flags", [[], ["--policy"], *(["--extends", name] for name in (*RULE_SETS, *POLICIES))], ids=str
)
def test_a_new_file_lints_and_tests_clean(cli, tmp_path, flags):
    path = tmp_path / "team" / "Our Rules.toml"
    assert cli("rules", "new", path, *flags).code == 0
    meets_its_own_schema(path)
    assert cli("rules", "lint", path, "--strict").out == "1 file: no faults\n"
    run = cli("rules", "test", path.parent, "--format", "json")
    assert (run.code, run.json["results"][0]["unreached"]) == (0, [])
    assert run.json["results"][0]["rules"].startswith("our-rules")


def test_the_lines_that_an_amendment_offers_are_its_parents_own(cli, tmp_path):
    path = tmp_path / "ours.toml"
    cli("rules", "new", path, "--extends", "ised@6")
    head, start, offered = path.read_text(encoding="utf-8").partition("\n# [tables.")
    offered, end, examples = (start + offered).partition("# Examples are")
    path.write_text(head + offered.replace("\n# ", "\n") + end + examples, encoding="utf-8")
    assert tomllib.loads(path.read_text(encoding="utf-8")).keys() >= {"tables", "grids", "values", "checks"}
    difference = cli("rules", "diff", "ised@6", path, "--format", "json").json
    # Restating a formula drops its evidence mark, and that is all.
    assert {part["part"] for each in difference["definitions"] for part in each["parts"]} == {"evidence"}


def test_a_team_folder_adds_a_policy_and_supersedes_a_shipped_rule_set(cli, tmp_path, monkeypatch):
    cli("rules", "new", tmp_path / "fcc.toml", "--extends", "fcc")
    cli("rules", "new", tmp_path / "lab.toml", "--policy")
    arguments = ("check", FILED / "2-bluetooth.toml", "--rules", "fcc", "--format", "json")
    shipped = cli(*arguments).json["results"][0]
    monkeypatch.setenv("RFX_RULES_PATH", str(tmp_path))
    result = cli(*arguments, "--policy", "lab").json
    assert (result["results"][0]["file"], result["policy"]["file"]) == (
        f"{tmp_path / 'fcc.toml'}",
        f"{tmp_path / 'lab.toml'}",
    )
    assert result["results"][0]["revision"] == shipped["revision"] + 1


def test_an_amendment_to_a_file_beside_it(cli, write, tmp_path):
    parent = write("example.toml", example_with())
    assert cli("rules", "new", tmp_path / "ours.toml", "--extends", parent).code == 0
    assert cli("rules", "test", tmp_path / "ours.toml").code == 0
    assert "outside-rule-folders" in cli("rules", "new", tmp_path / "deeper" / "x.toml", "--extends", parent).err


@pytest.mark.parametrize(
    ("name", "flags", "says"),
    [
        ("kept.toml", [], "output-exists"),
        ("fcc.toml", [], "--extends fcc@2021"),
        ("x.txt", [], "must end in .toml"),
        ("x.toml", ["--id", "a b"], "cannot be an id"),
        ("x.toml", ["--policy", "--extends", "fcc"], "is not a policy"),
    ],
)
def test_new_refuses_and_loses_nothing(cli, write, tmp_path, name, flags, says):
    kept = write("kept.toml", "mine")
    run = cli("rules", "new", tmp_path / name, *flags)
    assert (run.code, says in run.err, kept.read_text(), list(tmp_path.iterdir())) == (2, True, "mine", [kept])


def test_init_writes_a_manifest_that_checks_and_replaces_nothing(cli, tmp_path):
    path = tmp_path / "Gateway $1 é.toml"
    assert cli("init", path).code == 0
    meets_its_own_schema(path)
    run = cli("check", path, "--format", "json")
    assert (run.code, run.json["device"]) == (0, "Gateway $1 é")
    assert "output-exists" in cli("init", path).err


def figures(run):
    assert run.code != 2, run.err
    results = [outcome for line in run.out.splitlines() for outcome in json.loads(line)["results"]]
    of_the_file = ("file", "files", "sha256", "reference")  # the reference is a digest that takes in the sha256
    return [{key: value for key, value in each.items() if key not in of_the_file} for each in results]


@pytest.mark.parametrize("name", RULE_SETS)
def test_an_export_stands_alone_and_evaluates_identically(cli, tmp_path, name):
    path = tmp_path / "archive.toml"
    path.write_text(export(Catalog(), Catalog().find(name)), encoding="utf-8")
    assert not tomllib.loads(path.read_text(encoding="utf-8")).keys() & {"include", "extends", "examples_file"}
    for flags in (["--policy", "plus-1-db"], ["--set", "distance=10 mm"]):
        original, copy = (cli("check", FILED, "--rules", rules, "--format", "json", *flags) for rules in (name, path))
        assert figures(copy) == figures(original)
    assert "No difference in meaning" in cli("rules", "diff", name, path).out


@pytest.mark.parametrize("name", ["uk", "plus-1-db"])
def test_an_export_lints_and_tests_clean(cli, tmp_path, name):
    path = tmp_path / "archive.toml"
    assert cli("rules", "export", name, "-o", path).code == 0
    assert (cli("rules", "lint", path, "--strict").code, cli("rules", "test", path).code) == (0, 0)


def test_an_exported_policy_evaluates_identically(cli, write):
    path = write("archive.toml", cli("rules", "export", "plus-1-db").out)
    original, copy = (cli("check", FILED, "--policy", policy, "--format", "json") for policy in ("plus-1-db", path))
    assert figures(copy) == figures(original)


def test_an_edited_export_is_a_twin_and_an_untouched_one_shadows_nothing(cli, write):
    text, unit = cli("rules", "export", "fcc").out, write("d.toml", device("D", "1 mW"))
    folder = write("team/archive.toml", text).parent
    run = cli("check", unit, "--rules", "fcc", "--rules-dir", folder, "--format", "json")
    assert run.json["results"][0]["file"] == "rules/fcc/2021.toml"
    edited = write("edited.toml", replaced(text, ("f / 1500", "f / 150")))
    assert "duplicate-rule-set" in cli("check", unit, "--rules", edited).err
    assert "duplicate-rule-set" in cli("rules", "export", edited).err
