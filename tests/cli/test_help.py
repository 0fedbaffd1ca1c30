import re
import shlex
import shutil

import pytest

from rfexposure.cli.commands import EXAMPLES
from tests.support import ROOT


def commands(cli, *words):
    return re.findall(r"^  (\w+)  ", cli(*words, "--help").out.split("Commands:")[1], re.MULTILINE)


def test_every_command_has_an_example(cli):
    offered = [name for name in commands(cli) if name != "rules"] + [f"rules {name}" for name in commands(cli, "rules")]
    assert sorted(offered) == sorted(EXAMPLES)


@pytest.mark.parametrize("words", [[], ["rules"]])
def test_no_summary_of_a_command_is_cut_short(cli, words, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in cli(*words, "--help").out.split("Commands:")[1]


@pytest.mark.parametrize("words", EXAMPLES)
def test_help_shows_examples_and_no_python(cli, words):
    out = cli(*words.split(), "--help").out
    assert f"Examples:\n  rfx {words}" in out
    assert not re.search(r"<(list|str|int|path|Path)|\bTEXT\b|\bINTEGER\b|x<=|\{[A-Z]", out)


@pytest.mark.parametrize("words", [words for words in EXAMPLES if words != "serve"])
def test_the_examples_run(cli, words, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    if words == "verify":
        (tmp_path / "examples/result.json").write_text(cli("check", "gateway.toml", "--format", "json").out)
    for arguments in EXAMPLES[words]:
        run = cli(*words.split(), *shlex.split(arguments))
        assert (run.code in (0, 1), run.err) == (True, "")


def test_a_shell_can_complete_commands_and_flags(cli, monkeypatch):
    monkeypatch.setenv("_RFX_COMPLETE", "complete_bash")
    for typed, expected in (("rfx ex", "explain"), ("rfx report --ba", "--basis")):
        monkeypatch.setenv("COMP_WORDS", typed)
        monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
        assert cli().out.split() == [expected]
