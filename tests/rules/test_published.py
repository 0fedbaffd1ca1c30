"""Worked cases from filings, manuals and calculators, against their figures as recomputed by plain arithmetic.

In the data a list runs row by row, a scalar holds for all rows, and an `assumed_` input is not in the source.
"""

import json
import math

import pytest

import rfexposure as rfx
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.solving.solver import solve
from tests.support import ROOT, assess, check_of, manifest

CASES = {case["id"]: case for case in json.loads((ROOT / "tests/data/published.json").read_text(encoding="utf-8"))}
FOOT_CM = 30.48

# The manifest input for each input of the data, and how to write it.
INPUTS = {
    "frequency_mhz": ("frequency", "{} MHz"),
    "assumed_frequency_mhz": ("frequency", "{} MHz"),
    "power_dbm": ("power", "{} dBm"),
    "measured_power_dbm": ("power", "{} dBm"),
    "power_mw": ("power", "{} mW"),
    "power_w": ("power", "{} W"),
    "average_power_w": ("power", "{} W"),
    "target_power_dbm": ("target_power", "{} dBm"),
    "tolerance_db": ("tolerance", "{} dB"),
    "radiated_power_dbm": ("eirp", "{} dBm"),
    "erp_mw": ("erp", "{} mW"),
    "field_dbuv_m": ("field_strength", "{} dBuV/m"),
    "measurement_distance_m": ("measured_at", "{} m"),
    "gain_dbi": ("gain", "{} dBi"),
    "listed_gain_dbi": ("gain", "{} dBi"),
    "gain_dbd": ("gain", "{} dBd"),
    "gain_numeric": ("gain", "{} linear"),
    "cable_loss_db": ("cable_loss", "{} dB"),
    "duty_percent": ("duty_cycle", "{} %"),
    "mode_duty_percent": ("duty_cycle", "{} %"),
    "distance_mm": ("distance", "{} mm"),
    "distance_cm": ("distance", "{} cm"),
    "distance_m": ("distance", "{} m"),
    "distance_ft": ("distance", "{} ft"),
}


class Row:
    """One row of a case. Keywords supply what the source leaves out, or replace what it states."""

    def __init__(self, inputs):
        self.inputs = inputs
        self.stated = {INPUTS[key][0]: INPUTS[key][1].format(value) for key, value in inputs.items() if key in INPUTS}
        if inputs.get("ground_reflection"):
            self.stated["reflection"] = "ground"
        if "transmit_time_percent" in inputs:
            on = inputs["transmit_time_percent"]
            self.stated |= {
                "installation": "fixed",
                "transmit_time": f"{on * 0.6} s",
                "receive_time": f"{60 - on * 0.6} s",
            }

    def check(self, check_id, rules="fcc", **changes):
        stated = {name: value for name, value in (self.stated | changes).items() if value is not None}
        return check_of(assess(rules, stated).modes[0], check_id)

    def solved(self, target, check_id="power-density", rules="fcc", **changes):
        device = rfx.load_device(manifest(self.stated | changes))
        return solve(Assessor(Options(rules)), device, target, check_id).results[0].device.value

    def conducted_mw(self, **changes):
        return self.check("one-milliwatt", **{"frequency": "2440 MHz"} | changes).value

    def eirp_mw(self, **changes):
        return self.check("eirp-exemption", "ised", **{"frequency": "2440 MHz", "distance": "1 m"} | changes).value

    def density(self, **changes):
        """mW/cm²."""
        return self.check("power-density", **{"frequency": "2440 MHz"} | self.stated | changes).value

    def traced(self, name, check_id, rules):
        device = rfx.load_device(manifest(self.stated))
        return next(find(rfx.explain(device, rules, check=check_id).to_dict(), name))


def find(tree, name):
    """The values of the steps of a trace that have a name."""
    if isinstance(tree, dict) and tree.get("name") == name and "value" in tree:
        yield tree["value"]
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from find(branch, name)


def decibels(ratio):
    return 10 * math.log10(ratio)


def density(row):
    return {"density_mw_cm2": row.density()}


def power_and_density(row):
    return {"power_mw": row.conducted_mw(), **density(row)}


def max_gain(row):
    return {**power_and_density(row), "max_gain_dbi": row.solved("gain")}


def tune_up(row):
    return {**power_and_density(row), "gain_numeric": row.eirp_mw() / row.conducted_mw()}


def radiated_power(row):
    frequency = f"{row.inputs['low_band_frequency_mhz']} MHz"
    if row.inputs["radio"] != "CDMA 800":
        return density(row)
    return {
        **density(row),
        "low_band_limit_mw_cm2": row.check("power-density", frequency=frequency).limit,
        "low_band_density_if_erp_mw_cm2": row.density(eirp=None, erp=row.stated["eirp"]),
    }


def distance_from_erp(row):
    return {
        "limit_mw_cm2": row.check("power-density", distance="20 cm").limit,
        "min_distance_cm": row.solved("distance"),
        "min_distance_at_printed_limit_cm": row.solved("distance", frequency="900 MHz"),
    }


def limit_and_density(row):
    return {"limit_mw_cm2": row.check("power-density").limit, **density(row)}


def radar(row):
    # The report gives a power density at 3 m; a manifest takes the field strength of that plane wave.
    field = f"{math.sqrt(row.inputs['measured_density_uw_cm2'] / 100 * 120 * math.pi)} V/m"
    return {"eirp_w": row.eirp_mw(field_strength=field) / 1e3, "density_mw_cm2": row.density(field_strength=field)}


def directional_gain(row):
    gains = [f"{gain} dBi" for gain in row.inputs["chain_gains"]]
    return {
        name: decibels(row.eirp_mw(power="1 mW", chain_gains=gains, correlated=correlated))
        for name, correlated in (("directional_gain_dbi", row.inputs["correlated"]), ("if_correlated_dbi", True))
    }


def exclusion(row):
    return {
        "power_mw": row.conducted_mw(),
        "value": row.traced("unrounded_exclusion_value", "sar-exclusion", "fcc-v06"),
        "value_kdb_rounded": row.check("sar-exclusion", "fcc-v06").value,
    }


def exclusion_from_rounded_power(row):
    unrounded = row.traced("unrounded_exclusion_value", "sar-exclusion", "fcc-v06")
    return {
        **exclusion(row),
        "value": row.traced("exclusion_value", "sar-exclusion", "fcc-v06"),
        "threshold_mw": row.conducted_mw() * row.check("sar-exclusion", "fcc-v06").limit / unrounded,
    }


def one_milliwatt(row):
    return {"eirp_dbm": decibels(row.eirp_mw()), "eirp_mw": row.eirp_mw(), "available_power_mw": row.conducted_mw()}


def sar_based(row):
    check = row.check("sar-exemption")
    erp = row.check("mpe-exemption", distance="1 m").value
    return {"erp_mw": erp * 1e3, "threshold_mw": check.limit, "compared_power_mw": check.value}


def sar_threshold(row):
    return {"threshold_mw": row.check("sar-exemption").limit}


def mpe_threshold(row):
    return {"threshold_erp_w": row.check("mpe-exemption").limit}


def both_thresholds(row):
    return {
        "threshold_w": row.check("sar-exemption").limit / 1e3,
        "mpe_based_threshold_erp_w": row.check("mpe-exemption").limit,
        "lambda_over_2pi_m": row.traced("wavelength", "mpe-exemption", "fcc") / (2 * math.pi),
    }


def ised_output_power(row):
    return {
        "eirp_mw": row.eirp_mw(),
        "compared_power_mw": row.check("sar-exemption", "ised@5", frequency="2450 MHz").value,
    }


def both_units(row):
    return {"density_w_m2": row.check("power-density", "ised", frequency="2440 MHz").value, **density(row)}


def fcc_distance(row, rules="fcc"):
    figures = {"min_distance_m": row.solved("distance", rules=rules) / 100}
    if "burst_power_w" in row.inputs:
        burst = f"{row.inputs['burst_power_w']} W"
        figures["min_distance_from_burst_m"] = row.solved("distance", rules=rules, power=burst) / 100
    return figures


def ised_distance(row):
    return {"limit_w_m2": row.check("power-density", "ised", distance="1 m").limit, **fcc_distance(row, "ised")}


# The German cases give the limit of 28 V/m, which holds from 10 to 400 MHz.
def field_distance(row):
    centimetres = row.solved("distance", "e-field", "eu", frequency="145 MHz")
    return {"eirp_w": row.eirp_mw() / 1e3, "min_distance_m": centimetres / 100}


def max_power(row):
    return {"max_power_w": 10 ** (row.solved("power", "e-field", "eu", frequency="145 MHz") / 10) / 1e3}


def station(row):
    # Closer than 20 cm the density is no test, so it is taken at ten times the distance.
    close = row.inputs.get("distance_m") == 0.1
    figures = {"density_mw_cm2": 100 * row.density(distance="1 m") if close else row.density()}
    for name, population in (("controlled", "occupational"), ("uncontrolled", "general")):
        figures[f"limit_{name}_mw_cm2"] = row.check("power-density", population=population, distance="1 m").limit
        figures[f"min_distance_{name}_ft"] = row.solved("distance", population=population) / FOOT_CM
    return figures


def power_chain(row):
    antenna = {"frequency": row.stated["frequency"], "gain": "0 dBi"}
    return {
        "power_at_antenna_w": row.eirp_mw(**antenna, duty_cycle=None, installation=None) / 1e3,
        "average_power_w": row.eirp_mw(**antenna) / 1e3,
    }


METHODS = {
    "jn5189-zigbee-max-gain": max_gain,
    "wifi-2452-26dbm": power_and_density,
    "a19-52mw": density,
    "esp-m-gain-as-voltage-ratio": tune_up,
    "cdma-radiated-power": radiated_power,
    "rpi3-wrong-limit": distance_from_erp,
    "uhf-902": limit_and_density,
    "radar-76ghz-from-density": radar,
    "mimo-4-correlated": directional_gain,
    "mimo-2-uncorrelated": directional_gain,
    "bt-rounded-per-kdb": exclusion_from_rounded_power,
    "ble-three-channels": exclusion,
    "g45pro-decimal-slip": exclusion,
    "field-strength-2406": exclusion,
    "one-mw-exemption": one_milliwatt,
    "sar-exemption-erp-not-greater": sar_based,
    "fcc-19-126-table1": sar_threshold,
    "mpe-exemption-444": mpe_threshold,
    "both-exemptions-310": both_thresholds,
    "ised-higher-of-picked-lower": ised_output_power,
    "bt-fcc-and-ic-units": both_units,
    "cambium-ised-900-2400": ised_distance,
    "cambium-ised-5800": ised_distance,
    "cambium-fcc-3650": fcc_distance,
    "cambium-fcc-4900": fcc_distance,
    "ptp400-tdd": fcc_distance,
    "ptp600-5400": fcc_distance,
    "darc-safety-distances": field_distance,
    "darc-max-power": max_power,
    "ham-ssb-29mhz": station,
    "web-calculator-offsets": station,
    "web-calculator-handheld": station,
    "ham-worksheet-average-power": power_chain,
}


def rows_of(case):
    """The inputs and the recomputed figures of each row."""
    inputs = dict(case["inputs"])
    if "correlated" in inputs:
        inputs["chain_gains"] = tuple(inputs.pop("gain_dbi"))
    count = max(len(value) if isinstance(value, list) else 1 for value in inputs.values())
    for number in range(count):
        yield [
            {name: value[number] if isinstance(value, list) else value for name, value in part.items()}
            for part in (inputs, case["recomputed"])
        ]


@pytest.mark.parametrize("name", CASES)
def test_every_recomputed_figure_of_a_published_case_is_reproduced(name):
    compared = set()
    for inputs, expected in rows_of(CASES[name]):
        found = {key: value for key, value in METHODS[name](Row(inputs)).items() if key in expected}
        # The data take a dipole's gain as 1.64 in places, which is 0.04 % under 2.15 dB.
        assert found == pytest.approx({key: expected[key] for key in found}, rel=5e-4)
        compared |= set(found)
    assert compared == set(CASES[name]["recomputed"])
