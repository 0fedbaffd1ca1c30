import shutil

import pytest

from tests.comparison.__main__ import main
from tests.rule_edits import replaced
from tests.support import ROOT

ONE_DEVICE = ["--rules", "fcc", "--only", "^(check|explain) .*2-bluetooth.toml", "--lines", "999"]


@pytest.fixture
def copy(tmp_path):
    for folder in ("engine", "rules"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


def plant(path, old, new):
    path.write_text(replaced(path.read_text(encoding="utf-8"), (old, new)), encoding="utf-8")


def test_an_edited_comment_changes_only_digests(copy, capsys):
    plant(copy / "rules" / "fcc" / "2021.toml", "\ntitle", "\n# A comment.\ntitle")
    assert main([str(ROOT), str(copy), *ONE_DEVICE, "--ignore-digests"]) == 0
    assert capsys.readouterr().out == "0 of 4 runs differ\n"


def test_a_wrong_limit_and_a_changed_sentence_are_both_reported(copy, capsys):
    plant(copy / "rules" / "fcc" / "2021.toml", '"3060"', '"3600"')
    for path in (copy / "engine").rglob("*.py"):
        if "Rules as of" in path.read_text(encoding="utf-8"):
            plant(path, "Rules as of", "A planted sentence")
    assert main([str(ROOT), str(copy), *ONE_DEVICE]) == 1
    added = [line.strip() for line in capsys.readouterr().out.splitlines() if line.startswith("    +")]
    assert any(line.endswith(".limit = 3600.0") for line in added)
    assert any("A planted sentence" in line for line in added)
