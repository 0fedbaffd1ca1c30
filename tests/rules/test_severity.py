"""A device that is made more severe is never cleared by it, and its verdict does not rest on how it is written.

The devices are seeded and random, in every form of power. The exceptions that the regulations have are named below.
RFX_FUZZ_RUNS and RFX_FUZZ_SEED give a longer run.
"""

import json
import math
import os
import random
from dataclasses import dataclass, replace

import pytest

from rfexposure.assessment.verdicts import is_clear
from rfexposure.intake.opening import parse_devices
from tests.rules.test_properties import EDGES_MHZ, EDGES_MM, assessor, between, every_rule_set
from tests.support import manifest

DEVICES = int(os.environ.get("RFX_FUZZ_RUNS", "200"))
SEED = os.environ.get("RFX_FUZZ_SEED", "1")
FORMS = ["power", "target", "inner target", "chains", "chain target", "eirp", "erp", "field", "power and eirp"]


@dataclass(frozen=True)
class Radio:
    """`mw` is the conducted power before the tolerance of `db`, in whatever `form` it is then written."""

    mhz: float
    mw: float
    dbi: float
    db: float
    duty: float
    mm: float
    form: str
    measured: tuple
    setting: tuple

    def stated(self):
        common = {"frequency": f"{self.mhz} MHz", "distance": f"{self.mm} mm", "duty_cycle": f"{self.duty} %"}
        return common | {"gain": f"{self.dbi} dBi"} | self._power() | dict(self.measured) | dict(self.setting)

    def _power(self):
        eirp, dbm, tolerance = self.mw * 10 ** (self.dbi / 10), 10 * math.log10(self.mw), {"tolerance": f"{self.db} dB"}
        chains = {"chain_powers": [f"{self.mw / 2} mW"] * 2, "correlated": False}
        inner = {"target_power": f"{dbm} dBm"} | dict(self.measured)
        far = 1e6 / self.mhz  # in metres, and well beyond λ/2π
        return {
            "power": {"power": f"{self.mw} mW"} | tolerance,
            "target": {"target_power": f"{dbm} ± {self.db} dBm"},
            "inner target": {"target_power": f"{dbm - 3} ± {self.db} dBm", "mode": [inner]},
            "chains": chains | tolerance,
            "chain target": chains | {"target_power": f"{dbm - 10 * math.log10(2) - 1e-13} ± {self.db} dBm"},
            "eirp": {"eirp": f"{eirp} mW"} | tolerance,
            "erp": {"erp": f"{eirp / 10**0.215} mW"} | tolerance,
            "field": {"field_strength": f"{math.sqrt(0.03 * eirp) / far} V/m", "measured_at": f"{far} m"} | tolerance,
            "power and eirp": {"power": f"{self.mw} mW", "eirp": f"{eirp} mW"} | tolerance,
        }[self.form]


def any_radio(rng):
    sar = f"{between(rng, 0.05, 3)} W/kg"
    fields = (("e_field", f"{between(rng, 0.5, 100)} V/m"), ("h_field", f"{between(rng, 0.001, 3)} A/m"))
    setting = {
        "population": rng.choice(["general"] * 3 + ["occupational"]),
        "body_part": rng.choice(["body"] * 6 + ["limb", "limb", "implant"]),
        "installation": rng.choice(["device"] * 3 + ["fixed"]),
    }
    return Radio(
        mhz=rng.choice([rng.choice(EDGES_MHZ), between(rng, 0.1, 1e5), between(rng, 300, 7000)]),
        mw=rng.choice([between(rng, 0.05, 100), between(rng, 0.05, 1e7)]),
        dbi=rng.choice([0, round(rng.uniform(-6, 12), 1), round(rng.uniform(-40, 45), 1)]),
        db=rng.choice([0, 1, 2]),
        duty=rng.choice([100, 100, 50, between(rng, 1e-4, 50)]),
        mm=rng.choice([rng.choice(EDGES_MM), between(rng, 1, 50_000)]),
        form=rng.choice(FORMS),
        measured=rng.choice([()] * 5 + [(("sar_1g", sar), ("sar_10g", sar)), fields, fields[:1]]),
        setting=tuple(setting.items()),
    )


def radios(purpose):
    rng = random.Random(f"{purpose} {SEED}")
    return rng, [any_radio(rng) for _ in range(DEVICES)]


def results(rules, devices):
    """Each device is a list of radios, which run together."""
    reader = assessor(rules)
    texts = [json.dumps(manifest(*(radio.stated() for radio in device))) for device in devices]
    plans = [reader.prepare(parse_devices(text.encode(), "random.json", reader.tables)[0]).plan for text in texts]
    return [result.results[0] for result in reader.assess_plans(reader.selection(), plans)]


def cleared_by_the_change(rules, before, after):
    """The radios that are clear only after it, each with its result."""
    old, new = (results(rules, [[radio] for radio in batch]) for batch in (before, after))
    pairs = list(zip(before, after, old, new, strict=True))
    assert {is_clear(was.verdict) for a, b, was, _ in pairs if a != b} == {True, False}
    return [(a, b, now.modes[0]) for a, b, was, now in pairs if is_clear(now.verdict) and not is_clear(was.verdict)]


@every_rule_set
@pytest.mark.parametrize("raised", ["mw", "dbi", "db", "duty"])
def test_more_power_gain_tolerance_or_duty_clears_nothing(rules, raised):
    rng, batch = radios(raised)

    def more(radio):
        step = rng.choice([0.01, 1, 3, 10, 25])
        figure = getattr(radio, raised)
        higher = figure + step if raised in ("dbi", "db") else figure * 10 ** (step / 10)
        return replace(radio, **{raised: min(higher, 100) if raised == "duty" else higher})

    found = cleared_by_the_change(rules, batch, list(map(more, batch)))
    assert [(before, after) for before, after, _ in found if not is_another_kind_of_antenna(before, after)] == []


def is_another_kind_of_antenna(before, after):
    """The gain tells a loop from a station's antenna, and a dish, whose measurement may be far under the formula."""
    is_reactive = before.mm < 299792.458 / before.mhz / (2 * math.pi)
    edges = [0 if before.mhz < 30 else -10] if is_reactive else []
    is_measured_dish = after.dbi > before.dbi and after.dbi >= 30 and after.measured
    return is_measured_dish or any(before.dbi < edge <= after.dbi for edge in edges)


# Exemptions on conducted power ignore the gain. From 20 cm a calculated field can overrule them; closer, none can.
BLIND_TO_GAIN = {"fcc@2021": {"one-milliwatt"}, "au@2021": {"low-power"}, "jp@2021": {"low-power"}}
# These are offered under 20 cm only. Japan's limit there is twice the one for stations.
ONLY_UNDER_20_CM = {
    "fcc-v06@2015": {"sar-exclusion", "sar-exclusion-far", "sar-exclusion-low-frequency"},
    "jp@2021": {"power-density"},
    "kr@2013": {"low-power"},
}


@every_rule_set
def test_less_distance_clears_nothing(rules):
    rng, batch = radios("distance")
    batch = [replace(radio, measured=()) for radio in batch]  # a measurement belongs to one distance
    nearer = [replace(radio, mm=radio.mm * rng.choice([0.999, 0.9, 0.5, 0.1])) for radio in batch]
    found = cleared_by_the_change(rules, batch, nearer)
    excepted = BLIND_TO_GAIN.get(rules, set()) | ONLY_UNDER_20_CM.get(rules, set())

    def is_excepted(far, near, mode):
        # The FCC's factor for an extremity goes with its SAR limit, which ends at 20 cm.
        on_a_limb = rules == "fcc@2021" and mode.decided_by == "sar-exemption" and ("body_part", "limb") in near.setting
        return near.mm < 200 <= far.mm and (mode.decided_by in excepted or on_a_limb)

    assert [(far, near.mm) for far, near, mode in found if not is_excepted(far, near, mode)] == []


@every_rule_set
def test_one_more_radio_clears_nothing(rules):
    rng, batch = radios("one more")
    pairs = [[radio, replace(any_radio(rng), mm=radio.mm, setting=radio.setting)] for radio in batch]
    threes = [[*pair, replace(any_radio(rng), mm=pair[0].mm, setting=pair[0].setting, mw=0.01)] for pair in pairs]
    outcomes = list(zip(threes, results(rules, pairs), results(rules, threes), strict=True))
    assert any(is_clear(three.verdict) for _, _, three in outcomes)
    assert [device for device, two, three in outcomes if is_clear(three.verdict) and not is_clear(two.verdict)] == []


def says_less(radio, form):
    """No conducted power follows from a field below 30 MHz, where the antenna may be a loop."""
    return form == "field" and radio.mhz < 30


def is_in_the_gap_between_ofcoms_figures(radio, form):
    """Its threshold is 10 W EIRP or 6.1 W ERP, which differ by 0.08 %."""
    eirp = radio.mw * 10 ** ((radio.dbi + radio.db) / 10) * max(radio.duty, 10) / 100
    return form == "erp" and 10_000 <= eirp <= 10_008


@every_rule_set
def test_the_form_of_the_power_changes_no_verdict(rules):
    rng, batch = radios("form")
    forms = [rng.choice(FORMS[1:]) for _ in batch]
    plain = results(rules, [[replace(radio, form="power")] for radio in batch])
    other = results(rules, [[replace(radio, form=form)] for radio, form in zip(batch, forms, strict=True)])
    assert len({result.verdict for result in plain}) > 2
    assert [
        (radio, form, one.verdict, two.verdict)
        for radio, form, one, two in zip(batch, forms, plain, other, strict=True)
        if one.verdict != two.verdict
        and not (says_less(radio, form) and not is_clear(two.verdict))
        and not (says_less(radio, form) and is_clear(one.verdict))
        and not is_in_the_gap_between_ofcoms_figures(radio, form)
    ] == []
