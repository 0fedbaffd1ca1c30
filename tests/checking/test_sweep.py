import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rfexposure as rfx
from rfexposure.checking import sweep
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import RULE_SET, identity
from tests.support import assess, codes, rule_text

ROWS = {
    "frequency [MHz]": [2412, 900, 2450],
    "power [dBm]": [16, 50, 30],
    "gain [dBi]": [3.3, 0, 0],
    "distance [cm]": [20, 20, 1],
}


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_dicts_and_frames(frame):
    batch = rfx.evaluate_many(frame({**ROWS, "population": ["general", "occupational", "general"]}), rules="fcc")
    assert batch.verdicts.tolist() == ["exempt", "fail", "needs-evaluation"]
    assert batch.statuses["power-density"].tolist() == ["met", "not-met", "not-applicable"]
    area = 4 * math.pi * 20**2
    assert batch.ratios["power-density"] == pytest.approx([10**1.93 / area, 1e5 / area / 3, math.nan], nan_ok=True)


@pytest.mark.parametrize("rules", [identity(source) for source in Catalog().current(RULE_SET)])
def test_a_row_gets_what_the_same_transmitter_gets_from_check(rules):
    random = np.random.default_rng(7)
    columns = {
        "frequency [MHz]": np.append(
            10 ** random.uniform(-2, 5.6, 290), [0.3, 1.34, 10, 30, 48, 300, 400, 1500, 2000, 6000]
        ),
        "power [dBm]": random.uniform(-10, 45, 300),
        "gain [dBi]": random.uniform(-5, 12, 300),
        "distance [cm]": random.choice([0, 0.5, 2, 19.9, 20, 40, 300], 300),
        "tolerance [%]": random.uniform(0, 30, 300),
    }
    texts = {
        "body_part": random.choice(["head", "limb", "implant"], 300),
        "population": random.choice(["general", "occupational"], 300),
    }
    stated = {
        name.split()[0]: [f"{x!r} {name.split()[1][1:-1]}" for x in values.tolist()] for name, values in columns.items()
    }
    stated |= {name: values.tolist() for name, values in texts.items()}
    modes = assess(
        rules, {"mode": [dict(zip(stated, row, strict=True)) for row in zip(*stated.values(), strict=True)]}
    ).modes
    batch = rfx.evaluate_many(columns | texts, rules)
    assert batch.verdicts.tolist() == [mode.verdict for mode in modes]
    assert len(set(batch.verdicts)) > 2
    for number, name in enumerate(batch.ratios):
        checks = [mode.checks[number] for mode in modes]
        assert batch.statuses[name].tolist() == [check.status for check in checks]
        assert batch.ratios[name] == pytest.approx(
            [math.nan if c.ratio is None else c.ratio for c in checks], nan_ok=True
        )


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("gain [dBi]", 0, math.nan),
        ("gain [dBi]", 0, None),
        ("gain [dBi]", 0, "three"),
        ("gain [dBi]", 0, -math.inf),
        ("gain [dBi]", 0, 1e9),
        ("distance [m]", 1, -1),
        ("duty_cycle [%]", 50, 101),
        ("tolerance [dB]", 1, -1),
        ("population", "general", "public"),
        ("distance", "20 cm", "20"),
    ],
)
def test_a_bad_row_is_reported_by_index_and_is_never_clear(heading, good, bad):
    cells = [good] * 70_000
    cells[69_000] = bad
    batch = rfx.evaluate_many({"frequency [GHz]": 2.4, "power [mW]": 0.1, heading: cells}, "fcc")
    assert list(batch.errors) == [69_000]
    assert heading in batch.errors[69_000]
    assert (batch.verdicts[69_000], set(np.delete(batch.verdicts, 69_000))) == ("error", {"exempt"})
    assert math.isnan(batch.ratios["one-milliwatt"][69_000])


def test_a_row_that_breaks_a_rule_is_reported_against_it(write):
    body = '[checks.c]\nkind = "exemption"\nevidence = "unverified"\nvalue = "power"'
    body += '\nlimit = "1 W * 1 m / distance"\nunit = "W"'
    batch = rfx.evaluate_many({"power [W]": 0.5, "distance [m]": [1, 0]}, write("r.toml", rule_text(body)))
    assert batch.verdicts.tolist() == ["exempt", "error"]
    assert "r.toml:11: checks.c gives division by zero" in batch.errors[1]
    assert [rows.tolist() for rows in batch.unverified.values()] == [[0]]


def test_chains_are_rows_of_lists():
    columns = {"frequency [GHz]": 5, "distance [m]": 1, "gain [dBi]": 0, "chain_powers [W]": [[1, 1], [2, 3]]}
    assert rfx.evaluate_many(columns, "fcc").ratios["power-density"] == pytest.approx(np.array([2, 5]) / (40 * math.pi))


def test_no_rows():
    assert len(rfx.evaluate_many({"power [dBm]": []}, "fcc")) == 0


@pytest.mark.parametrize(
    ("columns", "rules", "code"),
    [
        ({"power": [1]}, "fcc", "missing-unit"),
        ({"power [cm]": [1]}, "fcc", "wrong-dimension"),
        ({"powr [W]": [1]}, "fcc", "unknown-key"),
        ({"power [W]": [1], "power [dBm]": [1]}, "fcc", "duplicate-name"),
        ({"power [W]": [1], "gain [dBi]": [1, 2]}, "fcc", "bad-value"),
        ({"power [W]": [[1, 2]]}, "fcc", "bad-value"),
        ([1, 2], "fcc", "bad-value"),
        (ROWS, "fcc,ised", "bad-value"),
    ],
)
def test_a_bad_column_is_refused(columns, rules, code):
    with pytest.raises(rfx.InputError) as error:
        rfx.evaluate_many(columns, rules)
    assert codes(error) == [code]


def test_chunks_on_several_threads_keep_their_rows_in_order(monkeypatch):
    monkeypatch.setattr(sweep, "_CHUNK", 7)
    watts = np.arange(1.0, 101.0)
    watts[[3, 60]] = -1
    columns = {"frequency [MHz]": 2400, "power [W]": watts, "gain [dBi]": 0, "distance [cm]": 50}
    batch = rfx.evaluate_many(columns, "fcc")
    expected = np.where(watts > 0, 1000 * watts / (4 * math.pi * 50**2), np.nan)
    np.testing.assert_allclose(batch.ratios["power-density"], expected)
    assert list(batch.errors) == [3, 60]
    assert (batch.verdicts == "fail").tolist() == (expected > 1).tolist()
    assert all((np.diff(rows) > 0).all() for rows in batch.notes.values())
