"""Issued exhibits, rfx status and the history, on a folder with one product in two markets."""

import json
import sys

import pytest

from rfexposure.workspace.folder import Workspace
from rfexposure.workspace.records import History, references_in

SENSOR = """format = 1

[device]
name = "Sensor"
distance = "20 cm"
markets = ["fcc", "eu"]

[[transmitter]]
id = "lora"
gain = "2 dBi"
mode = [
  { name = "EU868", frequency = "868 MHz", power = "14 dBm", markets = ["eu"] },
  { name = "US915", frequency = "915 MHz", power = "22 dBm", markets = ["fcc"] },
]
"""
# The European mode has an EIRP of 16 dBm, which is 39.8 mW.
TIGHTER = """format = 2
id = "eu"
edition = "{edition}"
revision = 9
extends = "eu@2013"
{more}
[checks.house-limit]
kind = "limit"
cite = "House rule"
value = "maximum_eirp"
limit = "10 mW"
unit = "mW"
"""


@pytest.fixture
def folder(tmp_path, cli):
    root = tmp_path / "team"
    root.mkdir()
    (root / "sensor.toml").write_text(SENSOR, "utf-8")
    assert cli("report", root / "sensor.toml", "--issue", root, "-o", tmp_path / "copy.md").code == 0
    return root


def states(cli, folder, *flags):
    run = cli("status", folder, "--format", "json", *flags)
    (product,) = run.json["products"]
    return run.code, {each["rule_set"]: each["issued"] and each["issued"]["state"] for each in product["results"]}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


CURRENT = (0, {"fcc": "current", "eu": "current"})


def test_what_is_issued_verifies_is_never_replaced_and_is_no_device(cli, folder, tmp_path):
    first = {path: path.read_bytes() for path in folder.glob("issued/*/*")}
    assert len(first) == 6
    assert [cli("verify", path).code for path in folder.glob("issued/*/result.json")] == [0, 0]
    exhibit = next(folder.glob("issued/*/sensor-eu.md"))
    assert "US915" not in exhibit.read_text("utf-8")
    assert cli("report", folder / "sensor.toml", "-o", exhibit).code == 2
    cli("report", folder / "sensor.toml", "--issue", folder, "-o", tmp_path / "copy.md")
    assert len(list(folder.glob("issued/*"))) == 4
    assert all(path.read_bytes() == content for path, content in first.items())
    run = cli("check", folder, "--documents", "--format", "json")
    assert (run.code, len(run.out.splitlines())) == (0, 1)
    assert states(cli, folder) == CURRENT


def test_only_the_market_whose_inputs_changed_is_out_of_date(cli, folder):
    edit(folder / "sensor.toml", "format = 1", "# A remark\nformat = 1")
    edit(folder / "sensor.toml", '["fcc", "eu"]', '["fcc", "eu", "jp"]')
    edit(folder / "sensor.toml", "mode = [", 'mode = [{ frequency = "920 MHz", power = "1 mW", markets = ["jp"] },')
    assert states(cli, folder) == (0, {"fcc": "current", "eu": "current", "jp": None})
    edit(folder / "sensor.toml", '"22 dBm"', '"40 dBm"')
    assert states(cli, folder) == (1, {"fcc": "product-changed", "eu": "current", "jp": None})
    out = cli("status", folder).out
    assert "The verdict was exempt, and is now fail." in out
    assert "lora US915: power from 22 dBm to 40 dBm" in out


def test_a_rule_outdates_its_own_market_and_a_comment_on_it_nothing(cli, folder, tmp_path):
    (folder / "eu.toml").write_text(TIGHTER.format(edition="2013", more=""), "utf-8")
    assert states(cli, folder) == (1, {"fcc": "current", "eu": "rules-changed"})
    cli("report", folder / "sensor.toml", "--issue", folder, "--rules", "eu", "-o", tmp_path / "copy.md")
    edit(folder / "eu.toml", "format = 2", "# A remark\nformat = 2")
    assert cli("check", folder).code == 0
    assert states(cli, folder)[1] == CURRENT[1]


def test_a_coming_edition_outdates_an_exhibit_from_its_first_day(cli, folder):
    (folder / "eu.toml").write_text(TIGHTER.format(edition="2099", more="in_force = { from = 2099-01-01 }"), "utf-8")
    assert states(cli, folder, "--as-of", "2098-12-31") == CURRENT
    assert states(cli, folder, "--as-of", "2099-01-01") == (1, {"fcc": "current", "eu": "rules-changed"})


def test_the_teams_margin_fails_nothing_and_its_policy_is_part_of_the_rules(cli, folder, tmp_path):
    (folder / "workbench.toml").write_text('format = 1\nkind = "workbench"\nmargin = "30 dB"\n', "utf-8")
    run = cli("status", folder)
    assert (run.code, run.out.count("misses the design margin of 30 dB")) == (0, 2)
    assert cli("report", folder / "sensor.toml", "--issue", folder, "-o", tmp_path / "copy.md").code == 0
    assert "FAIL" not in (tmp_path / "copy.md").read_text("utf-8")
    edit(folder / "workbench.toml", 'margin = "30 dB"', 'policy = "plus-1-db"')
    assert states(cli, folder) == (1, {"fcc": "rules-changed", "eu": "rules-changed"})
    for slip in ('policy = "plus-2-db"', 'margin = "3"'):
        (folder / "workbench.toml").write_text(f'format = 1\nkind = "workbench"\n{slip}\n', "utf-8")
        run = cli("status", folder)
        assert (run.code, "workbench.toml:3" in run.err) == (2, True)


def test_an_exhibit_follows_a_renamed_file_and_a_rule_set_that_the_product_lacks(cli, folder, tmp_path):
    cli("report", folder / "sensor.toml", "--issue", folder, "--rules", "fcc-v06", "-o", tmp_path / "copy.md")
    (folder / "sensor.toml").rename(folder / "renamed.toml")
    edit(folder / "renamed.toml", '"22 dBm"', '"21 dBm"')
    assert states(cli, folder) == (1, {"fcc": "product-changed", "eu": "current", "fcc-v06": "product-changed"})


@pytest.mark.parametrize("pattern", ["sensor.toml", "issued/*/issued.toml", "issued/*/result.json"])
def test_a_damaged_file_is_an_error_and_never_current(cli, folder, pattern):
    damaged = next(folder.glob(pattern))
    damaged.write_text("<<<<<<< ours\n", "utf-8")
    run = cli("status", folder)
    assert (run.code, damaged.name in run.err) == (2, True)


@pytest.mark.parametrize("ending", ["pdf", "docx", "xlsx", "html", "md"])
def test_an_exhibit_is_known_by_its_references_in_every_format(cli, tmp_path, ending):
    (tmp_path / "sensor.toml").write_text(SENSOR, "utf-8")
    out = cli("report", tmp_path / "sensor.toml", "-o", tmp_path / f"a.{ending}", "--format", "json").out
    printed = [each["reference"] for each in json.loads(out)["results"]]
    assert references_in((tmp_path / f"a.{ending}").read_bytes(), "a") == printed


def entries(workspace, name):
    return [workspace.history.entry(name, key) for key in workspace.history.keys(name)]


def save(workspace, power):
    product = workspace.product("sensor.toml")
    manifest = json.loads(json.dumps(product.device.source.data))
    manifest["transmitter"][0]["mode"][1]["power"] = power
    workspace.save("sensor.toml", manifest, product.version)


def test_the_history_has_who_what_and_the_verdicts_and_restores_a_version(folder):
    workspace = Workspace(folder).used_by("Engineer A")
    save(workspace, "40 dBm")
    edit(folder / "sensor.toml", '"2 dBi"', '"3 dBi"')
    workspace.restore_version("sensor.toml", workspace.history.keys("sensor.toml")[0])
    _, saved, outside, restored = entries(workspace, "sensor.toml")
    assert (saved.by, outside.by, outside.action, restored.action) == ("Engineer A", None, "outside", "restored")
    assert list(map(str, saved.changes)) == ["lora US915: power from 22 dBm to 40 dBm"]
    assert list(map(str, saved.verdicts)) == ["sensor.toml: fcc from exempt to fail"]
    assert list(map(str, outside.changes)) == ["lora: gain from 2 dBi to 3 dBi"]
    assert (folder / "sensor.toml").read_text("utf-8") == SENSOR


def test_other_line_ends_are_no_edit(folder):
    (folder / "sensor.toml").write_bytes(SENSOR.replace("\n", "\r\n").encode())
    assert Workspace(folder).outside_edit("sensor.toml") is None


def test_a_save_that_is_cut_off_before_its_entry_loses_no_version(folder, monkeypatch):
    workspace = Workspace(folder)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(History, "write", lambda *_: sys.exit())
        save(workspace, "23 dBm")
    (folder / ".rfx-history/sensor.toml/00002-damaged.json").write_text("{", "utf-8")
    assert [str(each) for each in workspace.outside_edit("sensor.toml").changes] == [
        "lora US915: power from 22 dBm to 23 dBm"
    ]
    save(workspace, "24 dBm")
    assert len(workspace.history.keys("sensor.toml")) == 4


def test_a_new_rule_file_is_entered_with_its_verdicts_and_can_be_taken_back(cli, folder):
    workspace = Workspace(folder).used_by("Engineer B")
    name = workspace.add_rule_file("eu.toml", TIGHTER.format(edition="2013", more=""))
    (entry,) = entries(workspace, name)
    assert (entry.by, list(map(str, entry.changes))) == ("Engineer B", ["checks.house-limit added"])
    assert list(map(str, entry.verdicts)) == ["sensor.toml: eu from pass to fail"]
    workspace.restore_version(name, None)
    assert states(cli, folder) == CURRENT
