import pytest

from tests import revisions
from tests.rule_edits import slip_in_shipped_rules


def test_no_shipped_rule_changed_without_a_new_revision():
    record, digests = revisions.read_record(), revisions.shipped_digests()
    assert list(revisions.refusals(record, digests)) == []
    assert revisions.unrecorded(record, digests) == [], "run python -m tests.revisions"


def test_a_change_to_a_library_is_refused_for_every_file_that_rests_on_it(monkeypatch, tmp_path):
    path = tmp_path / "record.json"
    revisions.update(revisions.shipped_digests(), path)
    before = path.read_bytes()
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"f / 1500"', '"f / 1400"')
    with pytest.raises(SystemExit) as stop:
        revisions.update(revisions.shipped_digests(), path)
    refused = {line.partition(": ")[0] for line in str(stop.value).splitlines()}
    assert (refused, path.read_bytes()) == ({"fcc@2021", "fcc-v06@2015", "rules/fcc/limits.toml"}, before)


def test_a_higher_revision_is_recorded_and_there_is_no_way_back(tmp_path):
    path = tmp_path / "record.json"
    revisions.update({"a": (1, "old")}, path)
    revisions.update({"a": (2, "new")}, path)
    assert revisions.read_record(path) == {"a": {"1": "old", "2": "new"}}
    with pytest.raises(SystemExit, match="Set revision = 3"):
        revisions.update({"a": (1, "old")}, path)
