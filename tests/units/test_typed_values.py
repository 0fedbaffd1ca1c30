import pytest

from rfexposure.diagnostics import Problem
from rfexposure.units.display import figures_to_separate, significant
from rfexposure.units.quantities import read_quantity, read_range, read_tolerance, read_with_tolerance
from rfexposure.units.symbols import find_unit


@pytest.mark.parametrize(
    ("text", "like", "si"),
    [
        ("20 dBm", "mW", 0.1),
        ("-10 dBW", "mW", 0.1),
        ("−3 dbm", "mW", 0.000501187),
        ("6.7mW", "dBm", 0.0067),
        ("5 mw", "W", 0.005),
        ("3 µW", "W", 3e-6),
        ("3 μW", "W", 3e-6),
        ("2437 MHZ", "Hz", 2.437e9),
        ("2.4 ㎓", "Hz", 2.4e9),
        ("0 dBd", "dBi", 1.640590),
        ("8.5 dBic", "dBi", 7.079458),
        ("1.95 linear", "dBi", 1.95),
        ("120 dBµV/m", "V/m", 1.0),
        ("1 mW/cm²", "W/m^2", 10.0),
        ("1 mW/cm2", "W/m^2", 10.0),
        ("6 ft", "m", 1.8288),
        ("8 in", "m", 0.2032),
        ("25 %", "%", 0.25),
        (".5e3 ms", "min", 0.5),
        ("4", "1", 4.0),
    ],
)
def test_a_quantity_is_read_in_si_units(text, like, si):
    assert read_quantity(text, find_unit(like)) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(("one", "other"), [("0.048 GHz", "48 MHz"), ("1340 kHz", "0.00134 GHz"), ("200 mm", "0.2 m")])
def test_the_same_quantity_is_the_same_number_in_any_unit(one, other):
    unit = find_unit(one.split()[1])
    assert read_quantity(one, unit) == read_quantity(other, unit)


@pytest.mark.parametrize(
    ("text", "like", "code"),
    [
        ("5 MW", "W", "ambiguous-unit"),
        ("1,500 MHz", "Hz", "ambiguous-number"),
        ("20", "W", "missing-unit"),
        ("20 cm", "W", "wrong-dimension"),
        ("3 dB", "dBi", "wrong-dimension"),
        ("3 dBi", "%", "wrong-dimension"),
        ("20 dBz", "W", "unknown-unit"),
        ("nan W", "W", "bad-quantity"),
        ("inf dBm", "W", "bad-quantity"),
        ("1e999 W", "W", "bad-number"),
        ("9999 dBm", "W", "bad-number"),
        ("10³ mW", "W", "bad-number"),
        ("1 500 mW", "W", "bad-quantity"),
    ],
)
def test_what_could_be_misread_is_refused(text, like, code):
    with pytest.raises(Problem) as problem:
        read_quantity(text, find_unit(like))
    assert problem.value.code == code


@pytest.mark.parametrize("text", ["2402-2480 MHz", "2.402 – 2.48 GHz", "2402MHz~2.48GHz", "2402 to 2480 MHz"])
def test_a_range_has_both_ends(text):
    assert read_range(text, find_unit("MHz")) == (2.402e9, 2.48e9)


def test_a_range_from_high_to_low_is_refused():
    with pytest.raises(Problem, match="high to low"):
        read_range("2480-2402 MHz", find_unit("MHz"))


@pytest.mark.parametrize(
    ("text", "factor"),
    [("2 dB", 1.58489), ("±2 dB", 1.58489), ("+1/-2 dB", 1.25893), ("-2/+1 dB", 1.25893), ("10 %", 1.1)],
)
def test_a_tolerance_is_its_upper_side(text, factor):
    assert read_tolerance(text) == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize("text", ["-2 dB", "2", "2 cm"])
def test_a_tolerance_that_raises_nothing_definite_is_refused(text):
    with pytest.raises(Problem):
        read_tolerance(text)


@pytest.mark.parametrize(
    ("text", "watts", "factor"),
    [
        ("14 ± 2 dBm", 0.0251189, 1.58489),
        ("14+/-2dBm", 0.0251189, 1.58489),
        ("-5 dBm +1/-3 dB", 0.000316228, 1.25893),
        ("25 mW ± 10 %", 0.025, 1.1),
        ("100 ± 20 mW", 0.1, 1.2),
    ],
)
def test_a_target_carries_its_tolerance(text, watts, factor):
    assert read_with_tolerance(text, find_unit("mW")) == pytest.approx((watts, factor), rel=1e-5)


@pytest.mark.parametrize(
    ("number", "text"), [(0.00014251, "0.0001425"), (2678.708, "2679"), (100.0, "100"), (1.5e-9, "1.5e-9")]
)
def test_figures_are_shown_to_four_places(number, text):
    assert significant(number) == text


def test_a_value_just_over_its_limit_gets_enough_figures():
    assert significant(1.00004, figures_to_separate(1.00004, 1)) == "1.00004"
