"""What was released stays reproducible, and stays amendable with the same effect."""

import json

import pytest

from rfexposure.files.source import parse_source
from rfexposure.rulebook.compat import archives, defined_names, earlier_releases
from rfexposure.rulebook.loading.models import SECTIONS
from rfexposure.rulebook.sources import LIBRARY, POLICY, RULE_SET, identity
from rfexposure.rulebook.static_analysis import key_of, names_behind
from rfexposure.rulebook.static_analysis import tested_names as names_that_tests_read
from tests import revisions
from tests.rule_edits import slip_in_shipped_rules
from tests.support import rule_text

every_release = pytest.mark.parametrize("release", [path.stem for path in earlier_releases()])


@every_release
def test_no_shipped_rule_changed_without_a_new_revision(release):
    assert revisions.unrevised(archives()[release]) == set()


def test_the_shipped_rules_are_in_an_archive():
    assert any(map(revisions.holds_the_shipped_rules, archives().values())), "run make archive"


def test_an_edited_rule_is_in_no_archive_until_it_is_archived(monkeypatch, tmp_path):
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", "format = 1", "# A comment.\nformat = 1")
    assert not any(map(revisions.holds_the_shipped_rules, archives().values()))
    revisions.archive(tmp_path / "new.zip")
    assert revisions.holds_the_shipped_rules(tmp_path / "new.zip")


def test_a_change_to_a_library_shows_in_every_file_that_rests_on_it(monkeypatch, tmp_path):
    revisions.archive(tmp_path / "now.zip")
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"f / 1500"', '"f / 1400"')
    unrevised = revisions.unrevised(tmp_path / "now.zip")
    assert {"fcc@2021", "fcc-v06@2015", "rules/fcc/limits.toml"} <= unrevised
    assert "ised@6" not in unrevised


def handles(rule_set):
    """All that an amendment can name: entries, the choices of inputs, and the rows and columns of tables."""
    names = {(section, name) for section in SECTIONS for name in getattr(rule_set, section)}
    names |= {(each.name, choice) for each in rule_set.inputs.values() for choice in each.model.choices or ()}
    for table in rule_set.tables.values():
        names |= {(table.name, row.band.text, column) for row in table.rows for column in row.cells}
    return names


def entries_read(rule_set):
    return {key_of(rule_set.named[name]) for name in names_that_tests_read(rule_set)}


@every_release
def test_every_released_entry_is_still_there_and_still_read(release):
    then, now = revisions.shipped_catalog(archives()[release]), revisions.shipped_catalog()
    for kind in (RULE_SET, POLICY):
        for source in then.current(kind):
            old, new = then.compile(source), now.compile(now.find(identity(source), kind=kind))
            assert handles(old) - handles(new) == set(), source.name
            assert entries_read(old) - entries_read(new) == set(), source.name


@every_release
def test_every_released_library_still_defines_its_names(release):
    then, now = revisions.shipped_catalog(archives()[release]), revisions.shipped_catalog()
    libraries = {source.name: source for source in now.of_kind(LIBRARY)}
    for source in then.of_kind(LIBRARY):
        lost = defined_names(then.layers(source)) - defined_names(now.layers(libraries[source.name]))
        assert lost == set(), source.name


@every_release
def test_a_check_can_still_be_removed_with_what_read_it_then(release):
    then, now = revisions.shipped_catalog(archives()[release]), revisions.shipped_catalog()
    for source in then.current(RULE_SET):
        old = then.compile(source)
        for name, check in old.checks.items():
            readers = {each.written.key for each in old.formulas if f"ratio('{name}')" in names_behind(old, [each])}
            head = f'extends = "{identity(source)}"\nremove = {json.dumps(sorted({check.written.key, *readers}))}'
            assert name not in now.compile(parse_source(rule_text("", head=head), "amendment.toml")).checks


@every_release
def test_a_teams_copy_of_a_released_rule_set_still_loads_over_todays_libraries(release):
    then, now = revisions.shipped_catalog(archives()[release]), revisions.shipped_catalog()
    for source in then.current(RULE_SET):
        text = source.text.replace(f'id = "{source.data["id"]}"', 'id = "ours"', 1)
        assert handles(then.compile(source)) <= handles(now.compile(parse_source(text, "ours.toml"))), source.name
