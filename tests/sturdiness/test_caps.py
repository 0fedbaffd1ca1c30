"""Past a limit the refusal is quick and names it. Each case runs in a process with capped memory and time."""

import os
import subprocess
import sys

import pytest

from rfexposure import caps
from tests.support import FILED, rule_text

resource = pytest.importorskip("resource")

DEVICE = FILED / "2-bluetooth.toml"
MEMORY, CPU_SECONDS = 1_000_000_000, 20


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))

    command = [sys.executable, "-m", "rfexposure", *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, env=environment, timeout=120)


def refused(done, words):
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def value(formula, name="v"):
    return f'[values.{name}]\nformula = "{formula}"\n'


def exemption(limit):
    return f'[checks.c]\nkind = "exemption"\nvalue = "1"\nlimit = "{limit}"\nunit = "1"\n'


RULES = {
    "length": (value("1 + " * 600 + "1"), f"length limit is {caps.EXPRESSION_LENGTH}"),
    "depth": (value("(" * 900 + "1" + ")" * 900), f"depth limit is {caps.EXPRESSION_DEPTH}"),
    "chain": ("".join(value(f"v{n + 1}", f"v{n}") for n in range(150)) + value("1", "v150"), "depth limit of"),
    "reversed chain": (value("1", "v0") + "".join(value(f"v{n}", f"v{n + 1}") for n in range(150)), "depth limit of"),
    "size": ("".join(value(f"max({'1,' * 900}{n})", f"v{n}") for n in range(400)), f"limit of {caps.RULE_SET_SIZE}"),
    "exponent": (value("9^9^99"), f"limit of {caps.UNIT_EXPONENT}"),
    "tower": (exemption("9^9^9^9"), "too large to hold"),
    "number": (value("1e99999999999"), "exponent limit"),
    "nesting": ("x = " + "[" * 100_000 + "]" * 100_000, "nest too deeply"),
    "mild nesting": ("x = " + "[" * 100 + "]" * 100, f"limit is {caps.NESTING} levels"),
    "dotted key": ("a." * 500_000 + "a = 1", "limit of 64 parts"),
    "misspellings": ("".join(value(f"vv{n}x", f"vv{n}") for n in range(1500)), f"limit of {caps.FAULTS} faults"),
    "entries": ("".join(value("1", f"v{n}") for n in range(5000)), f"limit of {caps.RULE_SET_ENTRIES} entries"),
    "ripple": (exemption("2 + frequency / 1 Hz * 0.37 - floor(frequency / 1 Hz * 0.37)"), "frequencies"),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_file_past_a_limit(write, name):
    body, words = RULES[name]
    refused(capped("check", DEVICE, "--rules", write("r.toml", rule_text(body))), words)


def test_definitions_that_double_at_every_step_cost_no_more_than_their_number(write):
    body = value("1", "v0") + "".join(value(f"v{n} + v{n}", f"v{n + 1}") for n in range(40)) + exemption("v40")
    done = capped("explain", DEVICE, "--rules", write("r.toml", rule_text(body)), "--format", "json")
    assert (done.returncode, str(float(2**40)) in done.stdout) == (0, True)


def test_includes_past_the_depth_limit(write):
    for number in range(40):
        write(f"part{number}.toml", f'format = 1\nkind = "library"\ninclude = ["part{number + 1}"]')
    rules = write("r.toml", rule_text("", head='include = ["part0"]'))
    refused(capped("check", DEVICE, "--rules", rules), f"depth limit of {caps.INCLUDE_DEPTH}")


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as stream:
        stream.truncate(3 * MEMORY)
    refused(capped("check", tmp_path / "huge.toml"), "size limit of 5 MB")


def test_modes_times_antennas_past_the_limit(write):
    many = "{}," * 5000
    path = write("d.toml", f'format = 1\n[[transmitter]]\nid = "a"\nmode = [{many}]\nantenna = [{many}]')
    refused(capped("check", path), f"limit of {caps.MODES} modes")


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.toml")
    refused(capped("check", tmp_path / "pipe.toml"), "not an ordinary file")


@pytest.mark.parametrize("key", ['include = ["{}"]', 'extends = "{}.toml"'])
@pytest.mark.parametrize("route", ["../secret", "{folder}/secret", "link"])
def test_a_rule_file_cannot_read_outside_the_rule_folders(cli, write, tmp_path, key, route):
    secret = write("secret.toml", "the secret recipe")
    rules = write("rules/r.toml", rule_text("", head=key.format(route.format(folder=tmp_path))))
    (rules.parent / "link.toml").symlink_to(secret)
    run = cli("check", DEVICE, "--rules", rules)
    assert (run.code, "outside the rule folders" in run.err, "recipe" in run.err) == (2, True, False)
