"""The search against plain `--set` runs at many values, on generated devices under the shipped rule sets."""

import random

import numpy as np
import pytest

import rfexposure as rfx
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.cases import plan
from rfexposure.solving.solver import solve
from tests.rules.test_properties import RULE_SETS
from tests.support import manifest


def radio(chance):
    low = 10 ** chance.uniform(0, 4.7) if chance.random() < 0.5 else chance.uniform(300, 6000)
    frequency = f"{low:.5g}-{low * chance.choice([1, 1.05, 1.3]):.5g} MHz"
    return {
        "frequency": frequency,
        "power": f"{chance.uniform(-5, 40):.1f} dBm",
        "gain": f"{chance.randint(-4, 9)} dBi",
    }


def clear_at(assessor, device, target, unit, values):
    selection = assessor.selection(device)
    plans = [plan(device, selection.vocabulary, overrides={target: f"{value:.12g} {unit}"}) for value in values]
    survey = assess_cases(selection.rule_sets[0], plans, strict=False)
    judged = [survey.verdicts, *([survey.groups.judgement.codes] if survey.groups else [])]
    return np.hstack([codes.reshape(len(plans), -1) for codes in judged]).max(axis=1) <= PASS


@pytest.mark.parametrize("rules", RULE_SETS)
def test_the_safe_side_is_clear_and_the_other_side_is_not(rules):
    chance, assessor, bounded = random.Random(rules), Assessor(Options(rules)), 0
    for target in ("distance", "distance", "gain", "power"):
        radios = [radio(chance) for _ in range(chance.randint(1, 2))]
        device = rfx.load_device(manifest(*radios, distance=chance.choice(["3 cm", "20 cm", "2 m"])))
        bound = solve(assessor, device, target).results[0].device
        if bound.status == "bound":
            bounded += 1
            if target == "distance":
                values = [bound.value * 0.9999, *(bound.value * np.geomspace(1, 300, 200))]
            else:
                values = [bound.value + 0.0005, *(bound.value - np.linspace(0, 40, 100))]
            clear = clear_at(assessor, device, target, bound.unit, values)
            assert (clear[0], clear[1:].all()) == (False, True), (target, radios, bound)
    assert bounded
