"""Any input gives a result or a diagnostic. RFX_FUZZ_RUNS lengthens the run and RFX_FUZZ_SEED varies it."""

import copy
import json
import math
import os
import random
import re
import tomllib
from contextlib import suppress

import pytest
import tomli_w

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.diagnostics import InputError, Problem
from rfexposure.explaining.explainer import Focus, explain
from rfexposure.files.source import parse_source
from rfexposure.intake.opening import parse_devices
from rfexposure.reports.csv_rows import result_csv
from rfexposure.rulebook.catalog import Catalog
from tests.support import EXAMPLE_RULES, FILED, ROOT, manifest, rule_text

RUNS = int(os.environ.get("RFX_FUZZ_RUNS", "150"))
PIECES = [
    *"0123456789.,-+±/*^()[]{}\"'=<>%#\n\\ eE",
    "\0",
    "µ",
    "²",
    "1e99",
    "1e-99",
    "nan",
    "inf",
    "dB",
    "dBm",
    "MHz",
    "m",
]
PIECES += [
    "if ",
    " then ",
    " else ",
    " and ",
    " or ",
    "not ",
    "known(",
    "sum(",
    "true",
    "not_applicable",
    "chain_gains",
]
ODD_VALUES = [
    "",
    " ",
    0,
    -1,
    1.5,
    math.inf,
    True,
    [],
    [[]],
    ["x"],
    [1],
    {},
    {"a": {}},
    [{}],
    "0 W",
    "1e99 W",
    "1e-99 m",
    "/",
]


@pytest.fixture
def rng():
    return random.Random(int(os.environ.get("RFX_FUZZ_SEED", "1")))


def garbled(text, rng):
    for _ in range(rng.randint(1, 3)):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), "", text[other : other + rng.randint(1, 30)]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 4]) :]
    return text


def reshaped(data, rng):
    """The same document with one value of another type, or garbled, or gone."""
    data = parent = copy.deepcopy(data)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key]) or rng.random() < 0.15:
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = (
            garbled(parent[key], rng) if isinstance(parent[key], str) and rng.random() < 0.6 else rng.choice(ODD_VALUES)
        )
    return data


def variant(text, rng):
    return garbled(text, rng) if rng.random() < 0.3 else tomli_w.dumps(reshaped(tomllib.loads(text), rng))


def survives(assessor, content, name):
    """True for a result, which must then print; False for diagnostics, which must each give a place and a remedy."""
    try:
        (device,) = parse_devices(content.encode(), name, assessor.tables)
        result = assessor.assess(device)
        assert json.loads(result.to_json())["verdict"] == explain(assessor, device, Focus()).to_dict()["verdict"]
        result_csv(result)
    except InputError as error:
        assert error.diagnostics
        assert all(re.match(r"\S+:\d+: ", str(each)) and each.help for each in error.diagnostics), str(error)
        return False
    return True


def test_manifests(rng):
    samples = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "examples").glob("**/*.toml"))]
    samples = [text for text in samples if len(text) < 3000 and "[[transmitter]]" in text]
    assessor = Assessor(Options("fcc"))
    assert {survives(assessor, variant(rng.choice(samples), rng), "d.toml") for _ in range(RUNS)} == {True, False}


def test_rule_files(rng):
    device = (FILED / "3-wifi-sub-ghz.toml").read_text(encoding="utf-8")
    samples = [EXAMPLE_RULES.read_text(), *(source.text for source in Catalog().of_kind("rule-set"))]
    outcomes = set()
    for _ in range(RUNS):
        try:
            source = parse_source(variant(rng.choice(samples), rng), "r.toml")
        except InputError:
            continue
        outcomes.add(survives(Assessor(Options(source)), device, "d.toml"))
    assert outcomes == {True, False}


def expression(rng, kind, depth=3):
    """A formula that is mostly well typed, so that it gets as far as the evaluator."""
    leaves = {
        "N": [
            "0",
            "2",
            "1e99",
            "gain",
            "frequency / 1 GHz",
            "(distance / 1 m)",
            "sum(L)",
            "max(L)",
            "count(L)",
            "tolerance",
        ],
        "L": ["chain_gains", "chain_powers / 1 W", "(L * N)", "sqrt(L)", "(L / L)", "round(N, L)"],
        "B": ["true", "correlated", "known(sar_1g)", "frequency > 2 GHz", "T == T", "known(L)"],
        "T": ["'x'", "model", "population"],
    }
    branches = {
        "N": [
            "(N / N)",
            "(N - N)",
            "(N)^(N)",
            "log10(N)",
            "round(N, N)",
            "min(N, N)",
            "min_known(N, N)",
            "max_applicable(N, N)",
        ],
        "L": leaves["L"],
        "B": ["(B and B)", "(B or B)", "(not B)", "N < N <= N", "(B) == (B)", "applies(N)"],
        "T": leaves["T"],
    }[kind] + [f"(if B then {kind} else {rng.choice([kind, 'not_applicable'])})", f"first_known({kind}, {kind})"]
    shape = rng.choice(
        leaves[kind][:2] if depth < -2 else branches if depth > 0 and rng.random() < 0.8 else leaves[kind]
    )
    return re.sub(r"\b[NLBT]\b", lambda found: expression(rng, found[0], depth - 1), shape)


def test_expressions(rng):
    radios = [
        {"frequency": "1-3 GHz", "chain_gains": ["0 dBi", "3 dBi"], "chain_powers": ["1 W", "2 W"], "model": "x"},
        {"frequency": "5 GHz", "distance": "0 m", "gain": "3 dBi", "correlated": False, "population": "occupational"},
        {"chain_gains": ["1 dBi"], "correlated": True, "sar_1g": "0 W/kg", "distance": "2 m", "model": "y"},
    ]
    outcomes = set()
    for _ in range(RUNS):
        limit = garbled(expression(rng, "N"), rng) if rng.random() < 0.2 else expression(rng, "N")
        check = {"kind": "limit", "when": expression(rng, "B"), "value": "1", "limit": limit, "unit": "1"}
        body = tomli_w.dumps({"checks": {"c": check}, "sums": {"s": {"kind": "limit", "term": expression(rng, "N")}}})
        device = json.dumps(manifest(*rng.sample(radios, rng.randint(1, 3))))
        outcomes.add(survives(Assessor(Options(parse_source(rule_text(body), "r.toml"))), device, "d.json"))
    assert outcomes == {True, False}


def test_quantities(rng):
    known = Assessor(Options("fcc")).selection().vocabulary
    samples = [("frequency", "2.402-2.48 GHz"), ("target_power", "14 ± 2 dBm"), ("target_power", "25 mW +10/-5 %")]
    samples += [("tolerance", "+1/-2 dB"), ("field_strength", "93.78 dBµV/m"), ("chain_gains", "1 dBi; 2 dBd")]
    read = 0
    for _ in range(RUNS * 20):
        name, text = rng.choice(samples)
        with suppress(Problem):
            value = known.read(name, garbled(text, rng)).value
            assert all(0 < number < math.inf for number in (value if isinstance(value, tuple) else [value]))
            read += 1
    assert 0 < read < RUNS * 20
