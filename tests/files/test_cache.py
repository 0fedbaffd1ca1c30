import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import EXAMPLE_RULES, FILED, ROOT


class Checked(NamedTuple):
    result: str
    parsed_a_formula: bool


def check(cache, rules=EXAMPLE_RULES):
    flags = ["--rules", f"fcc,{rules}", "--format", "json", "--as-of", "2026-01-01"]
    command = [sys.executable, "-X", "importtime", "-m", "rfexposure", "check", FILED / "2-bluetooth.toml", *flags]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"RFX_CACHE": str(cache)})
    assert done.returncode == 0
    return Checked(done.stdout, " lark\n" in done.stderr)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "cache"
    return check(folder), folder


@pytest.fixture
def first(first_run):
    return first_run[0]


@pytest.fixture
def cache(first_run, tmp_path):
    """A copy of what the first run left."""
    return shutil.copytree(first_run[1], tmp_path / "cache")


def test_a_second_run_parses_nothing_and_gives_the_same_bytes(first, cache):
    assert first.parsed_a_formula
    assert check(cache) == (first.result, False)


def test_an_edited_rule_is_never_served_from_the_cache(cache, tmp_path):
    rules = Path(shutil.copy(EXAMPLE_RULES, tmp_path))
    assert '"limit": 10.0, "unit": "mW"' in check(cache, rules).result
    before = rules.stat()
    rules.write_text(rules.read_text(encoding="utf-8").replace("else 10 mW", "else 12 mW"), encoding="utf-8")
    os.utime(rules, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert '"limit": 12.0, "unit": "mW"' in check(cache, rules).result


def test_what_other_code_found_is_not_reused(first, cache, tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "engine" / "rfexposure", tmp_path / "engine" / "rfexposure")
    shutil.copytree(ROOT / "rules", tmp_path / "rules")
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    assert check(cache) == (first.result, False)
    with (package / "rulebook" / "lint.py").open("a", encoding="utf-8") as code:
        code.write("# A change to the lint.\n")
    assert check(cache) == (first.result, True)


@pytest.mark.parametrize("damage", [lambda b: b.replace(b"3060", b"9060"), lambda b: b[:500], lambda b: b"\xff" * 99])
def test_a_damaged_cache_is_ignored(first, cache, damage):
    (stored,) = cache.iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert check(cache) == first


def test_a_cache_that_cannot_be_written_costs_only_time(write):
    assert check(write("a file", "")) == check("off")
