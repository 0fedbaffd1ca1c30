"""A reviewer with a calculator must get each step's result from the numbers that are printed in it."""

import math

import pytest

from rfexposure.units.symbols import find_unit
from tests.exhibit.reading import writer_of
from tests.rules.test_properties import RULE_SETS
from tests.support import manifest

FUNCTIONS = {"min": min, "max": max, "log": math.log10, "round": lambda x, places=0: round(x + 1e-9, int(places))}
SIGNS = {"×": "*", "−": "-"}
DEVICES = [
    manifest(
        {"frequency": "700-2700 MHz", "power": "22.3 dBm", "target_power": "22 ± 1 dBm", "gain": "1 dBd"},
        {"frequency": "915 MHz", "field_strength": "94 dBuV/m", "measured_at": "3 m", "tolerance": "10 %"},
        {"frequency": "2440 MHz", "power": "3.2 mW", "gain": "-2 dBi", "cable_loss": "1 dB"},
        distance=distance,
        duty_cycle="40 %",
    )
    for distance in ("7 mm", "8 cm", "35 cm")
] + [
    manifest(
        {"frequency": "28-54 MHz", "power": "100 W", "gain": "0 dBd", "reflection": "ground", "distance": "30 ft"},
        {"frequency": "900 MHz", "power": "1 W", "tolerance": "1 dB", "sar_1g": "0.7 W/kg", "distance": "5 mm"},
        installation="fixed",
        transmit_time="2 min",
        receive_time="3 min",
    )
]


def in_si(text):
    number, _, unit = text.partition(" ")
    return float(find_unit(unit or "1").to_si(float(number or 1)))


def as_python(math_):
    parts = [as_python(part) for part in math_.parts[: 1 if math_.kind == "subscript" else None]]
    if math_.kind == "word":
        if math_.text in (*FUNCTIONS, *SIGNS):
            return SIGNS.get(math_.text, math_.text)
        return "*" * math_.text.startswith(" ") + repr(in_si(math_.text))
    forms = {
        "letter": f"*{math.pi}",
        "operator": SIGNS.get(math_.text, math_.text),
        "row": "{}" * len(parts),
        "fraction": "(({})/({}))",
        "power": "({}**({}))",
        "subscript": "{}",
        "root": "(({})**0.5)",
        "fenced": "(({})//1)" if math_.text == "⌊⌋" else "({})",
    }
    return forms[math_.kind].format(*parts)


@pytest.mark.parametrize("rules", RULE_SETS)
def test_the_printed_numbers_give_the_printed_result(rules):
    drafts = (writer_of(device, rules).bases[0].draft for device in DEVICES)
    steps = {step for draft in drafts for _, each in draft.derivations for step in each.steps.values()}
    calculated = [step for step in steps if step.numbers and "?" not in str((step.numbers, step.result))]
    assert len(calculated) > 15
    for step in calculated:
        again = eval(as_python(step.numbers), dict(FUNCTIONS))
        assert [in_si(each) for each in step.result] == pytest.approx([again] * len(step.result), rel=4e-3), step.label
