"""A team's file keeps its meaning when a shipped file takes up a name that it had given to an entry of its own."""

import json

import numpy as np
import pytest

from rfexposure.authoring.difference import diff
from rfexposure.authoring.export import export
from rfexposure.diagnostics import InputError
from rfexposure.files.source import parse_source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.compat import TakenNames, archives, defined_names
from rfexposure.rulebook.limits import limits_at
from rfexposure.rulebook.lint import find_name_collisions
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.sampling import SampledRules
from rfexposure.rulebook.sources import identity
from rfexposure.rulebook.vocabulary import vocabulary
from tests.rule_edits import slip_in_shipped_rules
from tests.rulebook.loading import loaded
from tests.support import manifest, rule_text

EXTENDS = 'extends = "fcc@2021"'
# Release 0.1.0 had neither test_duty_cycle nor sar_scale. The shipped SAR is now scaled by both.
OURS = """
[inputs.test_duty_cycle]
choices = ["short", "long"]
[values.sar_scale]
formula = "if test_duty_cycle == 'long' then 0.001 else 0.002"
[checks.ours]
kind = "limit"
value = "sar_scale"
limit = "1"
unit = "1"
"""
HOT = {"frequency": "900 MHz", "power": "1 W", "test_power": "0.5 W", "gain": "0 dBi", "distance": "5 mm"}
HOT["sar_1g"] = "1 W/kg"


def test_the_names_tried_here_are_new_since_the_release():
    old = Catalog(release=archives()["0.1.0"])
    then, now = (catalog.compile(catalog.find("fcc@2021")).named for catalog in (old, Catalog()))
    assert {"test_duty_cycle", "sar_scale"} <= now.keys() - then.keys()


def test_each_side_reads_its_own(cli, write):
    device = write("device.json", json.dumps(manifest(HOT, test_duty_cycle="long")))
    run = cli("check", device, "--rules", write("ours.toml", rule_text(OURS, head=EXTENDS)), "--format", "json")
    values = {check["id"]: check["value"] for check in run.json["results"][0]["modes"][0]["checks"]}
    assert (values["ours"], values["sar"], run.json["verdict"]) == (0.001, pytest.approx(2), "fail")


def test_a_file_that_includes_the_library_loads_and_is_exported_whole():
    rule_set = loaded(OURS)
    assert rule_set.inputs["test_duty_cycle"].model.choices == ["short", "long"]
    assert [(each.code, each.severity) for each in find_name_collisions(rule_set)] == [
        ("shipped-namesake", "warning")
    ] * 2
    flat = parse_source(export(Catalog(), rule_set.source), "flat.toml")
    assert diff(Catalog(), rule_set.source, flat).same_meaning


def test_one_that_can_only_have_been_meant_as_an_amendment_is_a_lint_error():
    (fault,) = find_name_collisions(loaded('[values.sar_scale]\nformula = "9"', head=EXTENDS))
    assert (fault.severity, "add amend = true" in fault.help) == ("error", True)


@pytest.mark.parametrize(
    ("head", "amend"),
    [(EXTENDS, "amend = true"), (f'{EXTENDS}\ncite = "Ours"', ""), ('adopts = ["common/emission"]', "")],
)
def test_a_file_that_says_so_or_is_plainly_new_amends(head, amend):
    rule_set = loaded(f'[values.sar_scale]\nformula = "9"\n{amend}', head=head)
    assert (rule_set.values["sar_scale"].formula.text, rule_set.renaming.taken) == ("9", frozenset())


@pytest.mark.parametrize("head", [f'{EXTENDS}\ncite = "Ours"', 'adopts = ["common/emission"]'])
def test_a_file_written_for_the_second_release_keeps_a_name_that_is_shipped_later(head, monkeypatch, tmp_path):
    added = '[values.newcomer]\nformula = "1"\n\n[values.wavelength]'
    slip_in_shipped_rules(monkeypatch, tmp_path, "common", "[values.wavelength]", added)
    values = loaded('[values.newcomer]\nformula = "9"', head=head).values
    assert (values["newcomer"].formula.text, values["shipped_newcomer"].formula.text) == ("9", "1")


def test_a_released_name_is_still_refused_or_amended():
    body = '[values.wavelength]\nformula = "1 m"'
    with pytest.raises(InputError, match="duplicate-name"):
        loaded(body)
    assert "shipped_wavelength" not in loaded(body, head=EXTENDS).values


def test_a_shipped_rule_set_selected_beside_the_teams_gives_up_the_input_too():
    catalog = Catalog()
    selected = catalog.reconciled([catalog.compile(catalog.find("fcc")), loaded(OURS)])
    assert vocabulary(catalog, selected).read("test_duty_cycle", "long").value == "long"
    assert "test_duty_cycle" not in selected[0].inputs


@pytest.mark.parametrize("source", Catalog().current("rule-set"), ids=identity)
def test_renaming_every_shipped_entry_changes_no_ratio(source):
    catalog = Catalog()
    plain = catalog.compile(source)
    names = defined_names((*plain.files, *plain.policy_files))
    renaming = TakenNames(names - {("figures", "frequency")})
    renamed = compile_rule_set(plain.files, catalog.lineage(source), plain.policy_files, renaming)
    given = {"power": 1.0, "gain": 2.0, "distance": 0.3}

    def ratios(rule_set, prefix):
        scenario = {prefix + name: value for name, value in given.items()}
        trial = SampledRules(rule_set, [scenario], np.array([1e6, 9e8, 1.75e9, 2.45e9, 6e10]))
        figures = [trial.evaluation.comparison(check).ratio for check in rule_set.checks.values()]
        return np.array([trial.grid(np.where(each.known, each.data, -1)) for each in figures])

    assert np.array_equal(ratios(renamed, "shipped_"), ratios(plain, ""))
    assert ratios(plain, "").max() > 0
    assert [name for name in renamed.checks if not name.startswith("shipped-")] == []


def test_a_choice_that_a_team_adds_takes_the_last_branch_of_a_shipped_value():
    parts = '[inputs.body_part]\nchoices = ["head", "body", "limb", "implant", "eye"]'
    limits = limits_at(
        loaded(parts, head='extends = "icnirp@1998"'), 900, {"body_part": "eye", "population": "general"}
    )
    assert [each.limit for each in limits if each.check == "sar"] == [2]


def test_a_shipped_library_does_not_overwrite_a_teams_copy_in_silence(write):
    folder = write("ours.toml", 'format = 1\nkind = "library"\n[values.e_limit]\nformula = "1 V/m"').parent
    with pytest.raises(InputError, match='duplicate-name: "e_limit"'):
        loaded("", [folder], head='include = ["ours", "ised/limits"]')
