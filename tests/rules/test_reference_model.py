"""The engine and the rule files against a model written separately, on generated devices."""

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pytest

from tests.rules.reference_model import eu, fcc, ised
from tests.rules.reference_model.basics import Source, worst
from tests.support import assess, check_of

MILLIMETRES = [0, 4.9, 5, 7.5, 10, 45, 49.9, 50, 50.1, 199.9, 200, 200.1, 400, 400.1]
REFLECTIONS = {1.0: "none", 2.56: "ground", 4.0: "full"}
# The rule files hold the magnetic constant to five figures.
CLOSE = 1e-4


class Model(NamedTuple):
    assess: Callable
    together: Callable
    may_be_summed: Callable
    edges: list
    lowest_mhz: float = 0.002
    measured: bool = True


MODELS = {
    "fcc@2021": Model(fcc.assess, fcc.together, fcc.covers, fcc.EDGES, 0.08),
    "fcc-v06@2015": Model(fcc.assess_v06, fcc.together_v06, fcc.covers, fcc.EDGES, 0.08),
    "ised@5": Model(partial(ised.assess, 5), partial(ised.together, 5), ised.covers, ised.EDGES),
    "ised@6": Model(partial(ised.assess, 6), partial(ised.together, 6), ised.covers, ised.EDGES),
    "eu": Model(eu.assess, eu.together, eu.may_be_summed, eu.EDGES, 0.1, measured=False),
}
each_rule_set = pytest.mark.parametrize("rules", MODELS)


def spread(chance, low, high):
    """Evenly over the decades."""
    return float(f"{math.exp(chance.uniform(math.log(low), math.log(high))):.5g}")


def beside(edge):
    return [edge * (1 - 1e-6), edge, edge * (1 + 1e-6)]


def generate(chance, model):
    on_an_edge = chance.choice(beside(chance.choice(model.edges)))
    mhz = chance.choice([on_an_edge, spread(chance, model.lowest_mhz, 4e5), spread(chance, 300, 7000)])
    source = Source(
        mhz=max(mhz, model.lowest_mhz),
        mm=chance.choice([chance.choice(MILLIMETRES), spread(chance, 1, 2000), spread(chance, 200, 1e6)]),
        conducted_mw=chance.choice([spread(chance, 0.05, 50), spread(chance, 1, 1e4), spread(chance, 1e3, 1e7)]),
        gain=chance.choice([spread(chance, 0.2, 20)] * 9 + [spread(chance, 1e-8, 0.2)]),
        duty=chance.choice([1, 1, 0.5, 0.02]),
        reflection=chance.choice([1.0, 1.0, *REFLECTIONS]),
        worker=chance.random() < 0.3,
        part=chance.choice(["body", "body", "body", "head", "limb", "limb", "implant"]),
    )
    if model.measured and chance.random() < 0.25:
        source = replace(source, sar=spread(chance, 0.1, 10))
    if model.measured and source.reactive and source.mhz < 30 and chance.random() < 0.5:
        source = replace(source, e=spread(chance, 1, 700), h=spread(chance, 0.005, 100))
    return source


def transmitter(source, high_mhz=None):
    stated = {
        "frequency": f"{source.mhz!r}-{high_mhz!r} MHz" if high_mhz else f"{source.mhz!r} MHz",
        "distance": f"{source.mm} mm",
        "power": f"{source.conducted_mw} mW",
        "gain": f"{source.gain} linear",
        "duty_cycle": f"{source.duty * 100} %",
        "reflection": REFLECTIONS[source.reflection],
        "population": "occupational" if source.worker else "general",
        "body_part": source.part,
        "technology": "wifi",
    }
    if source.sar is not None:
        stated["sar_10g" if source.part == "limb" else "sar_1g"] = f"{source.sar} W/kg"
    if source.e is not None:
        stated |= {"e_field": f"{source.e} V/m", "h_field": f"{source.h} A/m"}
    return stated


def highest_met(ratios):
    return max((ratio for ratio in ratios.values() if ratio <= 1), default=0)


def is_calculated(source):
    return source.sar is None and not source.close and not source.near_loop


def assert_varied(verdicts):
    """Agreement means little unless every kind of answer came up."""
    counts = Counter(verdicts)
    assert min(counts[verdict] for verdict in ("pass", "fail")) >= 5, counts
    assert counts["exempt"] + counts["needs-evaluation"] >= 10, counts


@each_rule_set
def test_every_ratio_and_verdict_agrees_at_one_frequency(rules):
    chance, model = random.Random(1), MODELS[rules]
    sources = [generate(chance, model) for _ in range(2000)]
    modes = assess(rules, {"mode": list(map(transmitter, sources))}).modes
    for source, mode in zip(sources, modes, strict=True):
        verdict, ratios = model.assess(source)
        found = {check.id: check.ratio for check in mode.checks if check.ratio is not None}
        assert found == pytest.approx(ratios, rel=CLOSE), source
        assert mode.verdict == verdict, source
    assert_varied(mode.verdict for mode in modes)


@each_rule_set
def test_a_range_takes_the_worst_verdict_and_ratios_of_a_fine_scan(rules):
    chance, model = random.Random(2), MODELS[rules]
    sources = [replace(generate(chance, model), e=None, h=None) for _ in range(400)]
    highs = [source.mhz * spread(chance, 1.01, 4) for source in sources]
    modes = assess(rules, {"mode": list(map(transmitter, sources, highs))}).modes
    for source, high, mode in zip(sources, highs, modes, strict=True):
        steps = [source.mhz * (high / source.mhz) ** (step / 50) for step in range(50)]
        edges = [point for edge in model.edges for point in beside(edge) if source.mhz < point < high]
        scan = [model.assess(replace(source, mhz=mhz)) for mhz in (*steps, *edges, high)]
        assert mode.verdict == worst(verdict for verdict, _ in scan), (source, high)
        for name in set.intersection(*(set(ratios) for _, ratios in scan)):
            highest = max(ratios[name] for _, ratios in scan)
            # The scan can step over a sharp peak, which the engine must not.
            assert highest * (1 - CLOSE) <= check_of(mode, name).ratio <= highest * 1.005, (source, high, name)
    assert_varied(mode.verdict for mode in modes)


@each_rule_set
def test_the_verdict_and_sums_of_a_group_agree(rules):
    chance, model = random.Random(3), MODELS[rules]
    candidates = (generate(chance, model) for _ in range(1500))
    # A member that fails alone would settle its groups before any sum did.
    sources = [each for each in candidates if model.may_be_summed(each) and model.assess(each)[0] != "fail"][:600]
    groups = [sorted(chance.sample(range(len(sources)), chance.choice([2, 2, 3, 8]))) for _ in range(400)]
    nearest = sorted(range(len(sources)), key=lambda number: -highest_met(model.assess(sources[number])[1]))
    groups += [sorted(chance.sample(nearest[:30], chance.choice([2, 3]))) for _ in range(200)]
    # Only calculated terms can fail a group: peak SARs and the fields of coils need not coincide.
    calculated = [number for number in nearest if is_calculated(sources[number])]
    groups += [sorted(chance.sample(calculated[:16], chance.choice([3, 8]))) for _ in range(100)]
    groups = list(dict.fromkeys(map(tuple, groups)))
    names = [[f"t{number + 1}" for number in group] for group in groups]
    results = assess(rules, *map(transmitter, sources), simultaneous=names, antenna_spacing="1 cm").groups
    for group, result in zip(groups, results, strict=True):
        members = [sources[number] for number in group]
        verdict, sums = model.together(members)
        assert result.verdict == verdict, members
        for name, ratio in sums.items():
            assert ratio is None or check_of(result, name).ratio == pytest.approx(ratio, rel=CLOSE), (members, name)
    assert_varied(result.verdict for result in results)
