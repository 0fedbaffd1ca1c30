import pytest

from tests.support import assess, rule_text

GRID = """
[inputs.smooth]
type = "boolean"
default = false
[grids.most]
unit = "mW"
rows.by = "frequency / 1 MHz"
rows.at = [100, 200, 400]
rows.between = "linear"
rows.between_evidence = "unverified"
rows.below = "hold"
columns = { by = "distance / 1 mm", at = [5, 10], between = "previous", linear_when = "smooth", above = "hold" }
cells = [[10, 20], [30, 50], [20, 40]]
[checks.c]
kind = "exemption"
value = "1 mW"
limit = "most"
unit = "mW"
"""
TABLE = """
[tables.t]
by = { f = "frequency / 1 MHz", r = "distance / 1 m" }
columns = { most = "W", other = "W" }
shared_edges = "lower"
rows = [
  { band = "1 <= f <= 10", most = "3 * r^2" },
  { band = "10 <= f <= 20", most = "f" },
  { band = "20 <= f <= 30", other = "1" },
]
[checks.c]
kind = "exemption"
value = "1 mW"
limit = "t.most"
unit = "W"
"""


@pytest.mark.parametrize(
    ("frequency", "distance", "smooth", "limit", "interpolated"),
    [
        ("50 MHz", "5 mm", False, 10, False),
        ("200 MHz", "9.9 mm", False, 30, False),
        ("200 MHz", "1 cm", False, 50, False),
        ("400 MHz", "1 m", True, 40, False),
        ("125 MHz", "5 mm", False, 15, True),
        ("300 MHz", "7.5 mm", True, 35, True),
        ("401 MHz", "5 mm", False, None, False),
        ("200 MHz", "4 mm", False, None, False),
    ],
)
def test_a_grid(write, frequency, distance, smooth, limit, interpolated):
    mode = assess(
        write("r.toml", rule_text(GRID)), {"frequency": frequency, "distance": distance, "smooth": smooth}
    ).modes[0]
    assert (mode.checks[0].limit, bool(mode.unverified)) == (pytest.approx(limit), interpolated)


@pytest.mark.parametrize(
    ("frequency", "distance", "limit"),
    [
        ("10 MHz", "1 m", 3),
        ("10 MHz", "2 m", 10),
        ("20 MHz", "1 m", 20),
        ("21 MHz", "1 m", None),
        ("0.9 MHz", "1 m", None),
    ],
)
def test_a_banded_table(write, frequency, distance, limit):
    mode = assess(write("r.toml", rule_text(TABLE)), {"frequency": frequency, "distance": distance}).modes[0]
    assert (mode.checks[0].limit, mode.checks[0].status) == (limit, "met" if limit else "not-applicable")
