import os
import subprocess
import sys

import pytest

from tests.support import EXAMPLE_RULES, FILED


@pytest.fixture
def check(tmp_path, write):
    rules = write("rules.toml", EXAMPLE_RULES.read_text(encoding="utf-8"))

    def run(cache=tmp_path / "cache"):
        """The JSON result, and whether any formula had to be parsed."""
        arguments = [
            "check",
            FILED / "2-bluetooth.toml",
            "--rules",
            f"fcc,{rules}",
            "--format",
            "json",
            "--as-of",
            "2026-01-01",
        ]
        command = [sys.executable, "-X", "importtime", "-m", "rfexposure", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"RFX_CACHE": str(cache)})
        assert done.returncode == 0
        return done.stdout, " lark\n" in done.stderr

    return run


def test_a_second_run_parses_nothing_and_gives_the_same_bytes(check):
    (first, parsed), second = check(), check()
    assert parsed
    assert second == (first, False)


def test_an_edited_rule_is_never_served_from_the_cache(check, tmp_path):
    assert '"limit": 10.0, "unit": "mW"' in check()[0]
    rules = tmp_path / "rules.toml"
    before = rules.stat()
    rules.write_text(rules.read_text(encoding="utf-8").replace("else 10 mW", "else 12 mW"), encoding="utf-8")
    os.utime(rules, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert '"limit": 12.0, "unit": "mW"' in check()[0]


@pytest.mark.parametrize("damage", [lambda b: b.replace(b"3060", b"9060"), lambda b: b[:500], lambda b: b"\xff" * 99])
def test_a_damaged_cache_is_ignored(check, tmp_path, damage):
    first = check()
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert check() == first


def test_a_cache_that_cannot_be_written_costs_only_time(check, tmp_path):
    assert check(tmp_path / "rules.toml") == check("off")
