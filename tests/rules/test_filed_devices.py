"""Five filed exhibits, against their right values. The exhibits' own figures are not all right."""

import pytest

import rfexposure as rfx
from tests.support import FILED, check_of


def filed(number):
    return next(FILED.glob(f"{number}-*.toml"))


def result(number, rules="fcc"):
    return rfx.evaluate(rfx.load_device(filed(number)), rules).results[0]


def close_to(figure):
    return pytest.approx(figure, rel=1e-3)


def test_device_1_has_the_right_density_in_the_worst_row_of_each_mode():
    modes, worst = result(1).modes, {}
    for mode in modes:
        key = (mode.transmitter, mode.mode)
        worst[key] = max(worst.get(key, 0), check_of(mode, "power-density").value)
    five_gigahertz = [worst.pop(key) for key in list(worst) if key[0] == "wifi-5g"]
    assert len(modes) == 54
    assert five_gigahertz == close_to([0.012267] * 3)
    assert {name: value for (_, name), value in worst.items()} == close_to(
        {
            "GFSK": 0.0015443,
            "π/4-DQPSK": 0.0015443,
            "8-DPSK": 0.0012267,
            "BLE": 0.0015443,
            "802.11b": 0.015443,
            "802.11g": 0.048835,
            "802.11n HT20": 0.038791,
        }
    )


@pytest.mark.parametrize(("number", "ratio"), [(1, 0.064190), (3, 0.017165)])
@pytest.mark.parametrize("rules", ["fcc", "fcc-v06"])
def test_the_sum_of_power_densities(rules, number, ratio):
    assert check_of(result(number, rules).groups[0], "power-density-sum").ratio == close_to(ratio)


@pytest.mark.parametrize(("number", "density"), [(2, 0.00014512), (3, 0.016933), (4, 0.0014662), (5, 0.00048499)])
def test_the_power_density_at_2_4_gigahertz(number, density):
    check = check_of(result(number).modes[0], "power-density")
    assert (check.value, check.limit, check.unit) == (close_to(density), 1, "mW/cm^2")


def test_device_3_gets_its_sub_gigahertz_power_from_a_field_strength():
    mode = result(3).modes[1]
    check = check_of(mode, "power-density")
    assert (check.value, check.limit, check.frequency_mhz) == close_to((0.00014251, 0.61367, 920.5))
    assert check_of(mode, "one-milliwatt").value == close_to(10**-0.4449)
    assert check_of(result(3, "ised").modes[1], "eirp-exemption").value == close_to(10**-0.1449)


def test_device_4_is_exempt_under_issue_5():
    mode = result(4, "ised@5").modes[0]
    check = check_of(mode, "eirp-exemption")
    assert (mode.verdict, mode.decided_by) == ("exempt", "eirp-exemption")
    assert (check.value, check.limit, check.frequency_mhz) == pytest.approx((7.37, 2678.708, 2405), rel=1e-6)


def test_device_4_reaches_the_limit_at_the_right_distance(cli):
    run = cli("solve", filed(4), "--for", "distance", "--check", "power-density", "--rules", "fcc", "--format", "json")
    assert run.json["results"][0]["device"]["value"] == close_to(0.7658)


@pytest.mark.parametrize("number", range(1, 6))
def test_every_filed_device_is_clear_on_confirmed_figures_alone(cli, number):
    run = cli("check", filed(number), "--rules", "fcc,fcc-v06,ised@5,ised@6", "--strict", "--format", "json")
    assert [each["verdict"] for each in run.json["results"]] == ["exempt", "pass", "exempt", "exempt"]
    assert run.code == 0
    assert "unverified" not in run.out
