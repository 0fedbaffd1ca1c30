"""`evaluate_many` beside hand-written NumPy and beside zen-engine."""

import numpy as np

import rfexposure as rfx
from tests.benchmarks.by_hand import decide, random_rows, require_agreement
from tests.benchmarks.timing import Line, fastest

ROWS, ZEN_ROWS = 1_000_000, 20_000
DENSITY_RATIO = (
    "10 ^ ((p + g) / 10) / (4 * 3.141592653589793 * d * d)"
    " / (f <= 1.34 ? 100 : f < 30 ? 180 / (f * f) : f <= 300 ? 0.2 : f <= 1500 ? f / 1500 : 1)"
)


def against_peers(folder):
    import zen

    columns = random_rows(ROWS)
    batch = rfx.evaluate_many(columns, "fcc")
    require_agreement(batch, columns)
    compiled = zen.compile_expression(DENSITY_RATIO)
    sample = np.flatnonzero(~np.isnan(batch.ratios["power-density"]))[:ZEN_ROWS]
    contexts = [dict(zip("fpgd", row, strict=True)) for row in np.array(list(columns.values())).T[sample].tolist()]

    def by_zen():
        return [compiled.evaluate(context) for context in contexts]

    np.testing.assert_allclose(by_zen(), batch.ratios["power-density"][sample], rtol=1e-5)
    ours, by_hand, zens = fastest(7, lambda: rfx.evaluate_many(columns, "fcc"), lambda: decide(columns), by_zen)
    ours, by_hand, zens = ours / ROWS * 1e6, by_hand / ROWS * 1e6, zens / ZEN_ROWS * 1e6
    yield Line(
        "1,000,000 rows: time against NumPy", f"{ours:.3f} and {by_hand:.3f} us a row", ours / by_hand, at_most=2
    )
    yield Line(
        "1,000,000 rows: rate against zen-engine", f"{ours:.3f} and {zens:.1f} us a row", zens / ours, at_least=50
    )
