import base64
import hashlib
import io
import json
import os
import stat
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from rfexposure.assessment import stages
from rfexposure.exhibit.writing import ExhibitWriter
from tests.support import ROOT, rule_text
from tests.web.team import PROFILE, RULES, SETTINGS, codes, overview, parts_of, product, snapshot, verdicts_and_margins

STOCKED = {"alpha.toml": ("pass", "4.0 dB"), "gamma.toml": ("fail", "-0.8 dB"), "line/beta.toml": ("pass", "1.0 dB")}
POLICY = (ROOT / "rules" / "policies" / "plus-1-db.toml").read_text(encoding="utf-8")


def opened(team, name="alpha.toml", power=None):
    answer = team.client.get("/page/device", params={"name": name}).json()
    answer = {key: answer[key] for key in ("name", "version", "manifest")}
    if power:
        answer["manifest"]["transmitter"][0]["power"] = power
    return answer


def remove(team, name):
    return team.client.post("/page/remove", json={"name": name, "version": opened(team, name)["version"]}).json()


def rewrite_unnoticed(path, old, new):
    """With the same size and the same date."""
    before = path.stat()
    assert len(old) == len(new) and old in path.read_text(encoding="utf-8")
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_every_file_is_taken_for_what_it_is(team):
    team.write("lab.toml", PROFILE)
    team.write("delta.json", json.dumps(tomllib.loads(product("Delta"))))
    team.write("reports/powers.csv", "Mode,Power (dBm)\nb,20\n")
    team.write("README.md", "Ours.")
    team.write(".git/config.toml", "[")
    result = team.client.post("/api/check", json={"device": opened(team)["manifest"], "rules": "example"})
    team.write("alpha-result.json", result.text)
    assert verdicts_and_margins(team.client) == STOCKED | {"delta.json": ("pass", "4.0 dB")}
    listed = overview(team.client)
    assert listed["documents"] == ["reports/powers.csv"]
    assert listed["profile"] == {"name": "lab.toml", "lab": "Northern Test House"}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (product("B").replace('"1 W"', "1 W"), "syntax"),
        ("no TOML at all", "syntax"),
        ("", "missing-key"),
        (product("B").replace('"1 W"', "1"), "missing-unit"),
        (product("B").replace("format = 1", "format = 2"), "newer-format"),
        (product("B", more='policy = "none-such"'), "unknown-policy"),
    ],
    ids=lambda each: each if len(each) < 16 else "manifest",
)
def test_a_broken_product_is_a_row_that_says_why(team, text, code):
    team.write("broken.toml", text)
    assert verdicts_and_margins(team.client) == STOCKED | {"broken.toml": code}


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("rules/next.toml", 'id = "example"\nrevision = 2 oops', "syntax"),
        ("workbench.toml", SETTINGS.replace("format = 1", "format = 2"), "newer-format"),
        ("workbench.toml", SETTINGS.replace('"example"', '"gone"'), "unknown-rule-set"),
        ("workbench.toml", SETTINGS.replace('"example"', '"../example.toml"'), "bad-value"),
    ],
    ids=["rules", "newer", "unknown", "path"],
)
def test_while_the_rules_are_in_doubt_products_are_listed_with_no_verdict(team, name, text, code):
    assert verdicts_and_margins(team.client) == STOCKED
    team.write(name, text)
    listed = overview(team.client)
    assert [each["code"] for each in listed["faults"]] == [code]
    assert [name for name in STOCKED if "cells" in listed["products"][name]] == []


@pytest.mark.parametrize(("distance", "margin"), [("5 cm", "0.5 dB"), ("20 cm", "4.0 dB")])
def test_an_exemption_gives_the_margin_of_a_product_that_passes_only_where_no_limit_backs_it(team, distance, margin):
    """9 mW is 0.5 dB under the exemption, and the limit applies from 20 cm."""
    modes = f'mode = [{{ power = "9 mW", distance = "{distance}" }}, {{ power = "1 W" }}]'
    team.write("alpha.toml", product("Alpha").replace('power = "1 W"', modes))
    assert verdicts_and_margins(team.client)["alpha.toml"] == ("pass", margin)


def test_a_limit_gives_the_margin_of_an_exempt_product_where_it_is_the_nearer(team):
    """2 W is 3 dB under this exemption, and 1.0 dB under the limit."""
    team.write("rules/example.toml", RULES.partition("[[examples]]")[0].replace("else 10 mW", "else 4 W"))
    team.write("alpha.toml", product("Alpha", 2))
    assert verdicts_and_margins(team.client)["alpha.toml"] == ("exempt", "1.0 dB")


def test_only_what_has_changed_is_assessed_again_and_all_in_one_search(team, monkeypatch):
    overview(team.client)  # runs the examples of the rules
    batches, assess = [], stages.assess_plans
    monkeypatch.setattr(stages, "assess_plans", lambda plans, basis: batches.append(len(plans)) or assess(plans, basis))
    assert (verdicts_and_margins(team.client), batches) == (STOCKED, [])
    rewrite_unnoticed(team.root / "alpha.toml", "1 W", "3 W")
    rewrite_unnoticed(team.root / "gamma.toml", "3 W", "1 W")
    team.write("faulty.toml", product("Between them").replace('"1 W"', "1"))
    swapped = {"faulty.toml": "missing-unit", "alpha.toml": STOCKED["gamma.toml"], "gamma.toml": STOCKED["alpha.toml"]}
    assert (verdicts_and_margins(team.client), batches) == (STOCKED | swapped, [2])


def test_no_verdict_outlives_a_change_to_a_rule(team):
    assert verdicts_and_margins(team.client) == STOCKED
    rewrite_unnoticed(team.root / "rules/example.toml", 's = "5"', 's = "3"')
    assert verdicts_and_margins(team.client)["line/beta.toml"] == ("fail", "-1.2 dB")  # 3.979 W/m² against 3


def test_no_verdict_outlives_a_failing_example_in_a_file_of_its_own(team):
    rules, heading, examples = RULES.partition("[[examples]]")
    team.write("rules/example.toml", rules.replace("scope =", 'examples_file = "example.examples.toml"\nscope ='))
    path = team.write("rules/example.examples.toml", f'format = 1\nkind = "examples"\n{heading}{examples}')
    assert verdicts_and_margins(team.client) == STOCKED
    rewrite_unnoticed(path, "2.25 W", "2.75 W")
    assert verdicts_and_margins(team.client)["alpha.toml"] == ("incomplete", None)


def test_no_verdict_outlives_a_change_to_a_products_own_policy(team):
    path = team.write(".policy.toml", POLICY.replace('id = "plus-1-db"', 'id = "ours"').partition("[[examples]]")[0])
    team.write("alpha.toml", product("Alpha", more='policy = ".policy.toml"'))
    assert verdicts_and_margins(team.client)["alpha.toml"] == ("pass", "3.0 dB")
    rewrite_unnoticed(path, "1 dB", "5 dB")
    assert verdicts_and_margins(team.client)["alpha.toml"] == ("fail", "-1.0 dB")


def test_the_choice_of_regulators_is_kept_in_the_folder(team):
    def choose(name, chosen):
        return team.client.post("/page/chosen", json={"rule_set": name, "chosen": chosen})

    choose("fcc@2021", True)
    settings = team.root / "workbench.toml"
    assert settings.read_text(encoding="utf-8") == SETTINGS.replace('"example"', '"example", "fcc"')
    assert choose("example@2030", False).json() == ["fcc"]
    assert codes(choose("fcc@2021", False)) == (422, ["bad-value"])
    settings.unlink()
    assert choose("example", True).json() == ["fcc", "ised", "eu", "example"]
    assert tomllib.loads(settings.read_text(encoding="utf-8"))["format"] == 1
    settings.write_text("format = 2\n", encoding="utf-8")
    assert codes(choose("fcc", True)) == (422, ["newer-format"])


def test_the_command_line_works_on_the_same_folder(team, cli):
    team.write("lab.toml", PROFILE)
    remove(team, "gamma.toml")
    for flags in ([], ["--rules-dir", team.root, "--rules", "example"]):
        run = cli("check", team.root, "--format", "json", *flags)
        assert (run.code, [json.loads(line)["device"] for line in run.out.splitlines()]) == (0, ["Alpha", "Beta"])
    team.write("broken.toml", product("B").replace('"1 W"', "1 W"))
    team.write("lab.toml", PROFILE + "oops")
    run = cli("check", team.root / "alpha.toml", "--rules-dir", team.root, "--rules", "example")
    assert (run.code, run.err) == (0, "")


def test_a_save_changes_one_value_and_nothing_else(team):
    path = team.write("alpha.toml", product("Alpha").replace("\n", "\r\n"))
    path.chmod(0o664)
    mode = stat.S_IMODE(path.stat().st_mode)
    saved = team.client.post("/page/device", json=opened(team, power="2 W")).json()
    assert path.read_bytes() == product("Alpha", 2).replace("\n", "\r\n").encode()
    assert (opened(team).items() <= saved.items(), stat.S_IMODE(path.stat().st_mode)) == (True, mode)


def test_of_saves_from_one_version_only_one_is_taken(team):
    edits = [opened(team, power=f"{watts} W") for watts in range(2, 8)]
    with ThreadPoolExecutor(len(edits)) as tabs:
        statuses = list(tabs.map(lambda edit: team.client.post("/page/device", json=edit).status_code, edits))
    assert sorted(statuses) == [200, 409, 409, 409, 409, 409]
    assert (team.root / "alpha.toml").read_text(encoding="utf-8") == product("Alpha", 2 + statuses.index(200))


def test_a_change_on_disk_in_the_middle_of_a_save_is_not_overwritten(team, monkeypatch):
    edit = opened(team, power="2 W")
    monkeypatch.setattr(os, "fsync", lambda _: team.write("alpha.toml", product("Theirs")))
    assert codes(team.client.post("/page/device", json=edit)) == (409, ["changed-meanwhile"])
    assert (team.root / "alpha.toml").read_text(encoding="utf-8") == product("Theirs")
    assert list(team.root.rglob("*.tmp")) == []


def test_a_removed_product_is_not_brought_back_by_a_save_nor_a_changed_one_removed(team):
    edit = opened(team, power="2 W")
    team.write("alpha.toml", product("Theirs"))
    stale = {"name": "alpha.toml", "version": edit["version"]}
    assert codes(team.client.post("/page/remove", json=stale)) == (409, ["changed-meanwhile"])
    remove(team, "alpha.toml")
    assert codes(team.client.post("/page/device", json=edit)) == (409, ["changed-meanwhile"])


@pytest.mark.parametrize("name", ["powers.csv", "rules/example.toml", "workbench.toml", "~$alpha.toml"])
def test_only_a_product_can_be_saved_over_or_removed(team, name):
    team.write("powers.csv", "Mode,Power (dBm)\nb,20\n")
    team.write("~$alpha.toml", product("Alpha"))
    before = snapshot(team.root)
    target = {"name": name, "version": hashlib.sha256(before[name]).hexdigest()[:32]}
    assert codes(team.client.post("/page/device", json=opened(team) | target)) == (422, ["wrong-kind"])
    assert codes(team.client.post("/page/remove", json=target)) == (422, ["wrong-kind"])
    assert codes(team.client.post("/page/duplicate", json=target)) == (422, ["wrong-kind"])
    assert snapshot(team.root) == before


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Alpha", "alpha-2.toml"),
        ("../New one", "new-one.toml"),
        ("README", "readme-2.toml"),
        ("Workbench", "workbench-2.toml"),
        ("AUX", "aux_.toml"),
        ("?", "product.toml"),
    ],
)
def test_a_new_product_gets_a_file_of_its_own(team, title, name):
    manifest = tomllib.loads(product(title))
    assert team.client.post("/page/device", json={"manifest": manifest}).json()["name"] == name
    assert verdicts_and_margins(team.client) == STOCKED | {name: ("pass", "4.0 dB")}


def test_a_duplicate_keeps_the_comments(team):
    assert team.client.post("/page/duplicate", json={"name": "line/beta.toml"}).json() == {
        "name": "line/beta-copy.toml"
    }
    assert (team.root / "line/beta-copy.toml").read_text(encoding="utf-8") == product("Beta (copy)", 2)


def test_a_restored_product_overwrites_nothing(team):
    before = snapshot(team.root)
    removal = remove(team, "line/beta.toml")
    assert overview(team.client)["removed"] == [removal]
    team.write("line/beta.toml", product("Newer"))
    assert team.client.post("/page/restore", json=removal).json() == {"name": "line/beta-2.toml"}
    moved = {"line/beta.toml": product("Newer").encode(), "line/beta-2.toml": before["line/beta.toml"]}
    assert (snapshot(team.root), (team.root / ".removed").exists()) == (before | moved, False)
    assert codes(team.client.post("/page/restore", json=removal)) == (409, ["changed-meanwhile"])


def bundle(team, **question):
    pieces = parts_of(team.client.post("/page/exhibits", json=question))
    return zipfile.ZipFile(io.BytesIO(b"".join(base64.b64decode(each["content"]) for each in pieces)))


def test_no_products_fault_loses_the_exhibits_of_the_others(team, monkeypatch):
    team.write("lab.toml", PROFILE)
    team.write("alpha.json", json.dumps(tomllib.loads(product("Alpha too"))))
    team.write("broken.toml", "[[transmitter]")
    render = ExhibitWriter.render
    monkeypatch.setattr(ExhibitWriter, "render", lambda w, *a: 1 / 0 if w.result.device == "Beta" else render(w, *a))
    archive = bundle(team, format="md")
    assert archive.namelist() == ["alpha-exhibit.md", "alpha-exhibit-2.md", "gamma-exhibit.md", "README.txt"]
    assert "Northern Test House" in archive.read("gamma-exhibit.md").decode()
    index = archive.read("README.txt").decode()
    for line in ("alpha.toml: pass", "gamma.toml: fail", "line/beta.toml: NO EXHIBIT", "broken.toml:1: not valid TOML"):
        assert line in index


def test_exhibits_carry_the_profiles_logo_and_template(team):
    template = (ROOT / "examples" / "lab" / "template.docx").read_bytes()
    team.write("lab/lab.toml", f'{PROFILE}logo = "../logo.png"\ntemplate = "ours.docx"\n')
    (team.root / "lab/ours.docx").write_bytes(template)
    Image.new("RGB", (37, 11), "red").save(team.root / "logo.png")
    team.write("workbench.toml", SETTINGS.replace('"example"', '"example", "fcc"'))
    assert overview(team.client)["documents"] == []

    archive = bundle(team, names=["line/beta.toml"], format="docx", apart=True)
    assert archive.namelist() == ["line/beta-example.docx", "line/beta-fcc.docx", "README.txt"]
    single = {"device": opened(team)["manifest"], "product": "alpha.toml", "rules": "example", "format": "docx"}
    for content in (archive.read("line/beta-fcc.docx"), team.client.post("/page/exhibit", json=single).content):
        word = zipfile.ZipFile(io.BytesIO(content))
        assert set(zipfile.ZipFile(io.BytesIO(template)).namelist()) <= set(word.namelist())
    page = team.client.post("/page/exhibit", json=single | {"format": "html"})
    logo = base64.b64decode(page.text.partition("data:image/png;base64,")[2].partition('"')[0])
    assert (Image.open(io.BytesIO(logo)).size, page.headers.get("Rfx-Warnings")) == ((37, 11), None)


def test_two_profiles_are_not_chosen_between(team):
    team.write("a.toml", PROFILE)
    team.write("b.toml", PROFILE)
    assert codes(team.client.post("/page/exhibits", json={})) == (422, ["several-profiles"])
    assert verdicts_and_margins(team.client) == STOCKED


def test_an_open_page_is_told_when_a_file_of_examples_changes(team):
    def stamp():
        return team.client.get("/page/rules-stamp").json()

    amendment = rule_text("", head='extends = "example@2030"\nexamples_file = "ours.examples.toml"')
    example = 'format = 1\nkind = "examples"\n[[examples]]\nname = "a"\nexpect = { power = "1 W" }\n'
    team.write("rules/ours.toml", amendment)
    stamps = [stamp()]
    for text in (example, example.replace("1 W", "2 W"), "no TOML"):
        team.write("rules/ours.examples.toml", text)
        stamps.append(stamp())
    team.write("delta.toml", product("Delta"))
    assert (len(set(stamps)), stamp()) == (4, stamps[-1])
