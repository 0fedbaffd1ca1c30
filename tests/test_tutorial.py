"""Follow docs/changing-a-rule.md as a reader would: write its files, make its edits and run its commands."""

import re
import shlex
from pathlib import Path

from tests.support import ROOT

BLOCK = re.compile(r'^```(console|toml|diff)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
FAILING = re.compile(r"^FAIL|\d errors?,", re.MULTILINE)


def edit(path, patch):
    lines = patch.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1, old
    path.write_text(text.replace(old, new), encoding="utf-8")


def follows(shown, output):
    """Spacing aside, with ... standing for anything."""
    parts = [re.escape("".join(part.split())) for part in shown.split("...")]
    return re.fullmatch(".*?".join(parts), "".join(output.split()))


def run(cli, session):
    for step in session.split("$ ")[1:]:
        line, _, shown = step.partition("\n")
        command, _, target = line.partition(" > ")
        outcome = cli(*shlex.split(command)[1:])
        assert outcome.code == bool(FAILING.search(shown)), f"{line}\n{outcome.out}{outcome.err}"
        if target:
            Path(target).write_text(outcome.out, encoding="utf-8")
        else:
            assert follows(shown, outcome.out), f"{line}\n{outcome.out}"
        yield " ".join(command.split()[1:3])


def test_the_tutorial_gives_what_it_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = set()
    for kind, file, text in BLOCK.findall((ROOT / "docs" / "changing-a-rule.md").read_text(encoding="utf-8")):
        if kind == "console":
            commands.update(run(cli, text))
        elif kind == "diff":
            edit(Path(file), text)
        else:
            Path(file).write_text(text, encoding="utf-8")
    assert commands >= {f"rules {name}" for name in ("new", "lint", "test", "diff", "impact", "export")}
