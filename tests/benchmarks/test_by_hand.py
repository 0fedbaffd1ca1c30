import rfexposure as rfx
from tests.benchmarks.by_hand import WORDS, random_rows, require_agreement


def test_the_yardstick_decides_as_the_engine_does():
    columns = random_rows(100_000)
    batch = rfx.evaluate_many(columns, "fcc")
    require_agreement(batch, columns)
    assert set(batch.verdicts) == set(WORDS)
