"""What must hold under every shipped rule set, on seeded random devices."""

import json
import math
import random
from functools import cache

import pytest

from rfexposure.assessment.results import SumResult
from rfexposure.assessment.verdicts import VERDICTS, is_clear
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.intake.opening import parse_devices
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import RULE_SET, identity

# fcc-power holds no limit on exposure. The others only put figures and clauses to a scheme that is tested here.
TESTED_APART = {"fcc-power@2020", "br@2019", "cn@2014", "in@2012", "in@2025", "nz@1999"}
RULE_SETS = [name for name in map(identity, Catalog().current(RULE_SET)) if name not in TESTED_APART]
DEVICES = 150

# Devices are held in kHz, mm, mW and dBi. Most rules change course at one of these.
EDGES_MHZ = [0.1, 0.15, 0.3, 1, 1.34, 3, 10, 12, 20, 30, 48, 76, 100, 300, 400, 450, 835, 1500, 1900, 2000, 2450, 3500]
EDGES_MHZ += [5800, 6000, 10_000, 15_000, 30_000, 100_000, 150_000, 300_000]
EDGES_MM = [0, 5, 10, 25, 50, 199, 200, 200, 200, 201, 400, 1000]
EDGES_MW = [1, 20, 100, 10_000]
MEASURED = {
    "sar_1g": (0.01, 3, "W/kg"),
    "sar_10g": (0.01, 3, "W/kg"),
    "e_field": (0.5, 100, "V/m"),
    "h_field": (0.001, 3, "A/m"),
    "measured_power_density": (0.05, 30, "W/m^2"),
}

every_rule_set = pytest.mark.parametrize("rules", RULE_SETS)


def between(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.4g}")


def any_khz(rng):
    edge = round(rng.choice(EDGES_MHZ) * 1000) + rng.choice([-1, 0, 0, 1])
    return rng.choice([edge, round(between(rng, 2, 4e8)), round(between(rng, 3e5, 7e6))])


def any_mode(rng, ranges):
    low = any_khz(rng)
    if rng.random() < ranges:
        khz = (round(low / between(rng, 1, 1.5)), round(low * between(rng, 1.001, 2)) + 1)
    else:
        khz = (low, low)
    stated = {"duty_cycle": rng.choice(["100 %", "100 %", "50 %", "2 %"]), "tolerance": rng.choice(["0 dB", "1 dB"])}
    for name in rng.choice([[], [], [], ["sar_1g", "sar_10g"], ["e_field", "h_field"], [rng.choice(list(MEASURED))]]):
        least, most, unit = MEASURED[name]
        stated[name] = f"{between(rng, least, most)} {unit}"
    power = rng.choice([rng.choice(EDGES_MW), between(rng, 0.05, 100), between(rng, 0.05, 1e6)])
    return {"khz": khz, "mw": power, "dbi": rng.choice([0, round(rng.uniform(-6, 15), 1)]), "stated": stated}


def any_device(rng, ranges):
    stated = {
        "population": rng.choice(["general"] * 3 + ["occupational"]),
        "body_part": rng.choice(["body"] * 5 + ["head", "limb", "limb", "implant"]),
        "reflection": rng.choice(["none"] * 4 + ["ground", "full"]),
    }
    if rng.random() < 0.5:
        stated["antenna_spacing"] = rng.choice(["1 cm", "2 cm"])
    if rng.random() < 0.2:
        on, off = between(rng, 1, 900), between(rng, 1, 1800)
        stated |= {"installation": "fixed", "transmit_time": f"{on} s", "receive_time": f"{off} s"}
    transmitters = {
        f"t{number}": {f"m{index}": any_mode(rng, ranges) for index in range(rng.choice([1, 1, 2]))}
        for number in range(rng.choice([1, 2, 2, 3]))
    }
    distance = rng.choice([rng.choice(EDGES_MM), round(between(rng, 1, 50_000))])
    return {"mm": distance, "stated": stated, "transmitters": transmitters}


def devices(seed, ranges=0.2):
    rng = random.Random(seed)
    return rng, [any_device(rng, ranges) for _ in range(DEVICES)]


def with_modes(device, change):
    transmitters = device["transmitters"].items()
    return device | {"transmitters": {t: {m: mode | change(mode) for m, mode in ms.items()} for t, ms in transmitters}}


def manifest(device, other_units=False):
    def row(name, mode):
        (low, high), mw, dbi = mode["khz"], mode["mw"], mode["dbi"]
        ends = [f"{khz / 1e6:.6f}" if other_units else str(khz) for khz in dict.fromkeys((low, high))]
        return mode["stated"] | {
            "name": name,
            "frequency": "-".join(ends) + (" GHz" if other_units else " kHz"),
            "power": f"{10 * math.log10(mw)!r} dBm" if other_units else f"{mw} mW",
            "gain": f"{10 ** (dbi / 10)!r} linear" if other_units else f"{dbi} dBi",
        }

    distance = f"{device['mm'] / 25.4!r} in" if other_units else f"{device['mm']} mm"
    transmitters = [
        {"id": name, "mode": [row(*mode) for mode in modes.items()]} for name, modes in device["transmitters"].items()
    ]
    return {
        "format": 1,
        "device": {"name": "Random", "distance": distance, **device["stated"]},
        "transmitter": transmitters,
    }


@cache
def assessor(rules):
    return Assessor(Options(rules))


def rows(rules, batch, **options):
    """For each device: its manifest, and the results of its modes and its group by name."""
    reader = assessor(rules)
    texts = [json.dumps(manifest(device, **options)) for device in batch]
    plans = [reader.prepare(parse_devices(text.encode(), "random.json", reader.tables)[0]).plan for text in texts]
    for text, result in zip(texts, reader.assess_plans(reader.selection(), plans), strict=True):
        (own,) = result.results
        named = {(mode.transmitter, mode.mode): mode for mode in own.modes}
        yield text, named | ({"together": own.groups[0]} if own.groups else {})


def pairs(first, second):
    for (text, before), (other, after) in zip(first, second, strict=True):
        assert before.keys() == after.keys()
        for name in before:
            yield before[name], after[name], f"{name}\n{text}\n{other}"


def rank(row):
    return VERDICTS.index(row.verdict)


def test_the_rule_sets_are_found():
    assert {"fcc@2021", "ised@6", "eu@2013", "icnirp@1998", "jp@2021"} <= set(RULE_SETS)


@every_rule_set
@pytest.mark.parametrize("raised", ["power", "gain"])
def test_more_power_or_gain_never_improves_a_verdict(rules, raised):
    rng, batch = devices(raised)

    def more(mode):
        step = rng.choice([0, 0.01, 1, 3, 10, 25])
        return {"mw": mode["mw"] * 10 ** (step / 10)} if raised == "power" else {"dbi": mode["dbi"] + step}

    worsened = set()
    for before, after, case in pairs(rows(rules, batch), rows(rules, [with_modes(each, more) for each in batch])):
        assert rank(after) >= rank(before), case
        if rank(after) > rank(before):
            worsened.add(after.verdict)
    assert "fail" in worsened


@every_rule_set
def test_a_range_is_never_better_than_a_frequency_inside_it(rules):
    rng, batch = devices("ranges", ranges=0.9)

    def inside(mode):
        low, high = mode["khz"]
        edges = [khz for edge in EDGES_MHZ for step in (-1, 0, 1) if low <= (khz := round(edge * 1000) + step) <= high]
        return {"khz": (rng.choice([low, high, rng.randint(low, high), rng.randint(low, high), *edges[:6]]),) * 2}

    worse = 0
    for span, point, case in pairs(rows(rules, batch), rows(rules, [with_modes(each, inside) for each in batch])):
        assert rank(span) >= rank(point), case
        worse += rank(span) > rank(point)
        for whole, one in zip(span.checks, point.checks, strict=True):
            # A sum under a requirement is met for a range that the requirement reaches only in part.
            assert whole.status != "met" or one.status == "met" or isinstance(one, SumResult), (one.id, case)
            if whole.ratio is not None and one.ratio is not None:
                assert whole.ratio >= one.ratio * (1 - 1e-6), (one.id, case)
    assert worse


def assert_same(first, second):
    for one, other, case in pairs(first, second):
        assert (one.verdict, set(one.needs), set(one.unverified)) == (
            other.verdict,
            set(other.needs),
            set(other.unverified),
        ), case
        assert [check.status for check in one.checks] == [check.status for check in other.checks], case
        assert [check.ratio for check in one.checks] == pytest.approx([check.ratio for check in other.checks]), case


@every_rule_set
def test_units_change_nothing(rules):
    _, batch = devices("units")
    assert_same(rows(rules, batch), rows(rules, batch, other_units=True))


@every_rule_set
def test_the_order_of_rows_changes_nothing(rules):
    _, batch = devices("order")

    def backwards(device):
        transmitters = reversed(device["transmitters"].items())
        return device | {"transmitters": {name: dict(reversed(modes.items())) for name, modes in transmitters}}

    assert_same(rows(rules, batch), rows(rules, list(map(backwards, batch))))


@every_rule_set
def test_no_group_is_cleared_with_a_member_left_out(rules):
    cleared = 0
    for text, named in rows(rules, devices("groups")[1]):
        if (group := named.pop("together", None)) and is_clear(group.verdict) and group.decided_by:
            cleared += 1
            # Up to 10 MHz a member also answers for nerve stimulation, which it may share with no other.
            heating = {name: mode for name, mode in named.items() if mode.range_mhz[0] > 10}
            # No sum adds pulses either.
            heating = {name: mode for name, mode in heating.items() if not mode.worst or mode.worst.id != "pulse-peak"}
            if len({transmitter for transmitter, _ in heating}) > 1:
                assert all(is_clear(mode.verdict) for mode in heating.values()), text
    assert cleared
