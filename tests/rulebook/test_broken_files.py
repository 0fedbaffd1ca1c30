"""Each file in data/broken_rules is named for its diagnostic, and marks the faulty line with what is said of it."""

import ast
import re
import shutil

import pytest

from rfexposure import caps
from tests.support import FILED, ROOT

BROKEN = ROOT / "tests" / "data" / "broken_rules"
ENGINE = ROOT / "engine" / "rfexposure"
DEVICE = FILED / "2-bluetooth.toml"

# The code that a rule file passes through.
READERS = ["rulebook/**/*", "language/*", "units/*", "files/*", "devices/settings", "assessment/frequency_search"]
READERS += [
    "checking/loosening",
    "*/examples",
    "checking/coverage",
    "authoring/example_reports",
    "authoring/difference",
    "authoring/impact",
    "authoring/export",
    "authoring/scaffolds",
    "authoring/country_*",
]
NOT_ABOUT_A_RULE_FILE = {"no-rules", "output-exists", "output-is-input", "unwritable-file", "doubtful-encoding"}
# These need more than a small file to lint, and have tests of their own below.
APART = {"conflicting-input", "not-in-force", "too-large", "unreadable-file", "misnamed-file"}
APART |= {"shipped-namesake"}  # in test_name_collisions.py
WARNINGS = {"needless-jump", "missing-citation.value", "unlisted-revision", "unused-definition", "inherited-citation"}
WARNINGS |= {
    "missing-evidence",
    "outdated-copy",
    "unfinished",
    "untested-figure",
    "untested-loosening.format-1",
    "unsummed-limit",
}
FILES = sorted(path for path in BROKEN.glob("*.toml") if path.stem not in APART)


def codes_in(path):
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        name = getattr(call.func, "id", getattr(call.func, "attr", "")) if isinstance(call, ast.Call) else ""
        if name in ("Diagnostic", "Problem", "refusal", "refuse", "_warning"):
            texts = (argument.value for argument in call.args[:3] if isinstance(argument, ast.Constant))
            yield from [text for text in texts if re.fullmatch(r"[a-z]+(-[a-z]+)*", str(text))][:1]


def test_every_diagnostic_has_a_broken_file():
    codes = {code for pattern in READERS for path in ENGINE.glob(f"{pattern}.py") for code in codes_in(path)}
    assert {"band-gap", "unknown-unit", "unused-definition", "bad-grid"} <= codes
    assert codes - NOT_ABOUT_A_RULE_FILE - APART - {path.name.partition(".")[0] for path in FILES} == set()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_lint_names_the_fault_and_its_line(cli, path):
    lines = path.read_text(encoding="latin-1").splitlines()
    ((line, says),) = [(number, text.partition("# <- ")[2]) for number, text in enumerate(lines, 1) if "# <- " in text]
    run = cli("rules", "lint", path, "--format", "json")
    found = [each for each in run.json["diagnostics"] if each["code"] == path.name.partition(".")[0]]
    assert [(each["file"], each["line"]) for each in found] == [(str(path), line)]
    assert says in f"{found[0]['message']} {found[0]['help']}"
    assert found[0]["help"]
    assert (run.code == 0) == (path.stem in WARNINGS)
    assert cli("rules", "lint", path, "--strict").code != 0


def test_conflicting_input(cli):
    rules = f"{BROKEN / 'support' / 'sound.toml'},{BROKEN / 'conflicting-input.toml'}"
    run = cli("check", DEVICE, "--rules", rules)
    assert run.code == 2
    assert 'conflicting-input: "height" is declared differently at' in run.err


def test_not_in_force(cli, tmp_path):
    shutil.copy(BROKEN / "not-in-force.toml", tmp_path)
    run = cli("rules", "lint", "future", "--rules-dir", tmp_path)
    assert run.code == 2
    assert 'not-in-force: no edition of "future" is in force' in run.out


def test_too_large(cli, write):
    run = cli("rules", "lint", write("large.toml", "#" * (caps.TEXT_FILE_BYTES + 1)))
    assert (run.code, "large.toml:1: too-large" in run.out) == (2, True)


def test_unreadable_file(cli, tmp_path):
    run = cli("rules", "lint", tmp_path / "absent.toml")
    assert (run.code, "absent.toml:1: unreadable-file" in run.out) == (2, True)
