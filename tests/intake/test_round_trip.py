"""Random devices, written out as labs write them and read back: the same figures or a stop, never a milder verdict."""

import math
import os
import random
from dataclasses import dataclass

import pytest

from rfexposure.diagnostics import InputError
from tests.intake.rendering import FORMATS
from tests.intake.support import assessed

RUNS = int(os.environ.get("RFX_FUZZ_RUNS", 3))
SEED = os.environ.get("RFX_FUZZ_SEED", "1")

RADIOS = {
    "Wi-Fi": {"802.11b": 2437, "802.11g": 2412, "802.11n HT20": 2462},
    "Bluetooth": {"GFSK": 2402, "8DPSK": 2480},
    "LTE": {"Band 2": 1850, "Band 12": 699, "Band 5": 824},
    "LoRa": {"125 kHz": 903},
    "Zigbee": {"O-QPSK": 2440},
}
LIMITS = [
    ["Frequency range (MHz)", "Electric field strength (V/m)", "Power density (mW/cm²)"],
    ["30-300", "27.5", "0.2"],
    ["300-1500", "-", "f/1500"],
    ["1500-100000", "-", "1.0"],
]
COVER = [["Applicant", "Example Radios"], ["Power supply", "DC 5 V, 2 A"], ["Date of issue", "2030-01-31"]]


@dataclass
class Mode:
    radio: str
    name: str
    megahertz: int
    dbm: float
    dbi: float
    tolerance: float
    centimetres: int

    @property
    def density(self):
        return 10 ** ((self.dbm + self.tolerance + self.dbi) / 10) / (4 * math.pi * self.centimetres**2)

    @property
    def limit(self):
        return min(1, self.megahertz / 1500)

    @property
    def label(self):
        return f"{self.radio} {self.name}"

    @property
    def maximum(self):
        return f"{self.dbm + self.tolerance:g}"


def random_modes(chance):
    tolerance, distance = chance.choice([0.5, 1, 2]), chance.choice([20, 25, 40])
    modes = []
    for radio in chance.sample(sorted(RADIOS), chance.randint(1, 3)):
        gain = round(chance.uniform(-2, 9), 1)
        for name in chance.sample(sorted(RADIOS[radio]), chance.randint(1, len(RADIOS[radio]))):
            modes.append(
                Mode(radio, name, RADIOS[radio][name], round(chance.uniform(15, 30), 1), gain, tolerance, distance)
            )
    return modes


def firsts(modes):
    return {mode.radio: mode for mode in reversed(modes)}.values()


def one_table(modes):
    headings = ["Radio", "Mode", "Frequency (MHz)", "Tune-up power (dBm)", "Antenna gain (dBi)", "Distance (cm)"]
    rows = [
        [m.radio, m.name, f"{m.megahertz}", f"{m.dbm}±{m.tolerance}", f"{m.dbi}", f"{m.centimetres}"] for m in modes
    ]
    return [[headings, *rows]]


def results_with_open_units(modes):
    headings = ["Type", "Frequency (MHz)", "Max. tune-up power (mW)", "Antenna gain", "Power density (mW/cm²)", "Limit"]
    rows = [
        [
            m.label,
            f"{m.megahertz}",
            f"{10 ** (float(m.maximum) / 10):.3f}",
            f"{10 ** (m.dbi / 10):.4f}",
            f"{m.density:.5f}",
            f"{m.limit:.3f}",
        ]
        for m in modes
    ]
    return [f"The antenna is kept at least {modes[0].centimetres} cm away from the body.", [headings, *rows]]


def a_table_for_each_radio(modes):
    parts = [f"Separation distance: {modes[0].centimetres} cm"]
    for first in firsts(modes):
        rows = [[m.name, f"{m.megahertz}", m.maximum] for m in modes if m.radio == first.radio]
        parts += [
            f"{first.radio}: antenna gain = {first.dbi} dBi",
            [["Mode", "Frequency (MHz)", "Max. tune-up power (dBm)"], *rows],
        ]
    return parts


def antenna_table_and_notes(modes):
    powers = [
        ["Mode", "Frequency (MHz)", "Target power (dBm)"],
        *([m.label, f"{m.megahertz}", f"{m.dbm}"] for m in modes),
    ]
    antennas = [["Radio", "Antenna type", "Peak gain (dBi)"], *([m.radio, "PIFA", f"{m.dbi}"] for m in firsts(modes))]
    notes = [
        f"Note 1: the tune-up tolerance is ±{modes[0].tolerance} dB.",
        f"Note 2: the separation distance is {modes[0].centimetres} cm.",
    ]
    return ["Antennas", antennas, "Output power", powers, *notes]


def gains_in_a_sentence(modes):
    gains = ", ".join(f"{m.dbi} dBi for {m.radio}" for m in firsts(modes))
    rows = [[m.radio, f"{m.megahertz}", m.maximum, f"{m.centimetres / 100}"] for m in modes]
    return [f"The antenna gain is {gains}.", [["Radio", "Frequency (MHz)", "Max. tune-up power (dBm)", "R (m)"], *rows]]


def prose(modes):
    sentences = [
        f"The {m.radio} radio transmits at {m.megahertz} MHz with a conducted power of {m.dbm} dBm "
        f"and a gain of {m.dbi} dBi."
        for m in modes
    ]
    return [
        *sentences,
        f"The tune-up tolerance is {modes[0].tolerance} dB. The separation distance is {modes[0].centimetres} cm.",
    ]


LAYOUTS = [
    one_table,
    results_with_open_units,
    a_table_for_each_radio,
    antenna_table_and_notes,
    gains_in_a_sentence,
    prose,
]


def expected(modes):
    """The largest ratio, and the sum of each radio's."""
    by_radio = [max(m.density / m.limit for m in modes if m.radio == first.radio) for first in firsts(modes)]
    return max(by_radio), sum(by_radio)


def read_back(content, name):
    """None for a refusal or a missing input."""
    try:
        result = assessed(content, name=name)
    except InputError:
        return None
    if any(mode.verdict == "incomplete" for mode in result.modes):
        return None
    worst = max(check.ratio for mode in result.modes for check in mode.checks if check.id == "power-density")
    sums = [check.ratio for group in result.groups for check in group.checks if check.id == "power-density-sum"]
    return result.verdict, worst, max(sums, default=worst)


@pytest.mark.parametrize("name", FORMATS)
def test_a_device_reads_back_as_it_was_written(name):
    stops = []
    for run, layout in ((run, layout) for run in range(RUNS) for layout in LAYOUTS):
        chance = random.Random(f"{SEED} {name} {run} {layout.__name__}")
        modes = random_modes(chance)
        front = chance.choice(
            [[], ["RF exposure report", COVER, "Limits for the general population", LIMITS, "Results"]]
        )
        parts = [*front, *layout(modes)]
        found, (worst, total) = read_back(FORMATS[name](parts), name), expected(modes)
        if found is None:
            stops.append(parts)
            continue
        assert found[1:] == pytest.approx((worst, total), rel=0.01), parts
        assert found[0] == "fail" or total < 1.001, parts
        # A question is fair only where the device would be near its limit at 20 cm.
        assert found[0] != "incomplete" or total * (modes[0].centimetres / 20) ** 2 > 0.25, parts
    # A reader that stopped at everything would meet the rest of this test.
    assert len(stops) <= RUNS * len(LAYOUTS) // 10, stops[0]
