import math

import pytest

import rfexposure as rfx
from rfexposure import caps
from rfexposure.assessment.verdicts import is_clear
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.solving import prober
from rfexposure.solving.solver import Solver, solve
from rfexposure.solving.variants import DISTANCE, Variants
from tests.support import EXAMPLE_RULES, FILED, ROOT, manifest

# Under the example rules the limit at this frequency is 5 W/m^2, from 20 cm.
RADIO = {"frequency": "2400 MHz", "power": "10 W", "gain": "0 dBi"}
HEAD = 'format = 1\nid = "own"\nedition = "1"\nrevision = 1\ntitle = "Own"\ninclude = ["common/emission"]\n'


def reach(watts, limit=5):
    """The distance in cm at which a radiated power falls to a limit in W/m^2."""
    return 100 * math.sqrt(watts / (4 * math.pi * limit))


def dbm_allowed(metres, limit=5):
    return 30 + 10 * math.log10(4 * math.pi * limit * metres**2)


def solved(target, *transmitters, rules=EXAMPLE_RULES, check=None, **shared):
    device = rfx.load_device(manifest(*transmitters, **shared))
    return solve(Assessor(Options(rules)), device, target, check).results[0]


@pytest.fixture
def rules(write):
    def with_checks(*checks, extra=""):
        sections = [
            f'[checks.c{number}]\nkind = "{kind}"\nwhen = "{when}"\nvalue = "{value}"\nlimit = "{limit}"\n'
            f'unit = "{limit.split()[1]}"\n'
            for number, (kind, when, value, limit) in enumerate(checks, 1)
        ]
        return write("own.toml", HEAD + "".join(sections) + extra)

    return with_checks


def test_distance_is_just_on_the_safe_side_of_the_far_field_bound():
    bound = solved("distance", RADIO).device
    assert reach(10) <= bound.value <= reach(10) * 1.0001
    assert (bound.text, bound.unit, bound.limited_by) == ("39.9 cm", "cm", "power-density")


def test_gain_and_power_round_down():
    allowed = dbm_allowed(0.5)
    power = solved("power", {"frequency": "2400 MHz", "gain": "3 dBi"}, distance="50 cm").device
    gain = solved("gain", {"frequency": "2400 MHz", "power": "30 dBm"}, distance="50 cm").device
    assert allowed - 3.0004 <= power.value <= allowed - 3
    assert allowed - 30.0004 <= gain.value <= allowed - 30
    assert (power.text, gain.text) == ("38.96 dBm", "11.96 dBi")


def test_a_range_is_solved_at_its_worst_frequency():
    bound = solved("distance", RADIO | {"frequency": "800-2400 MHz"}).device
    assert bound.value == pytest.approx(reach(10, 800 / 400), rel=1e-4)


def test_the_device_needs_more_room_than_its_modes():
    result = solved("distance", RADIO, RADIO | {"power": "5 W"})
    assert [mode.value for mode in result.modes] == pytest.approx([reach(10), reach(5)], rel=1e-4)
    assert result.device.value == pytest.approx(reach(15), rel=1e-4)
    assert result.device.limited_by == "power-density-sum"
    apart = solved("distance", RADIO, RADIO | {"power": "5 W"}, simultaneous=[])
    assert apart.device.value == result.modes[0].value


def test_the_end_of_a_route_is_given_exactly():
    bound = solved("distance", RADIO | {"power": "1 W"}).device
    assert (bound.value, bound.text) == (20, "20 cm")
    assert "needs-evaluation" in bound.reason


def test_clear_at_any_distance():
    bound = solved("distance", RADIO | {"power": "1 mW"}).device
    assert (bound.status, bound.value, bound.text) == ("any", 0, "any distance")


def test_no_bound_says_what_is_missing():
    result = solved("distance", {"frequency": "2400 MHz", "power": "1 W"})
    assert (result.device.status, result.device.value) == ("none", None)
    assert "needs gain" in result.device.reason


@pytest.mark.parametrize(
    ("gap", "expected"),
    [
        ("300 cm < distance < 300.01 cm", 300.01),
        ("distance == 77 cm", 77.0001),
        ("distance == 0 mm", 0.0001),
        # 2400 MHz is 12.4914 cm, and no rule names this distance.
        ("10 * wavelength < distance < 10.001 * wavelength", 10.001 * 12.491352),
        ("7 m^2 < distance * distance < 7.001 m^2", 100 * math.sqrt(7.001)),
    ],
)
def test_a_narrow_stretch_that_is_not_clear_is_found(rules, gap, expected):
    own = rules(("exemption", f"not ({gap})", "average_power", "100 W"))
    assert solved("distance", RADIO, rules=own).device.value == pytest.approx(expected, rel=1e-5)


def test_a_gap_between_two_routes_is_found(rules):
    # The first holds down to 39.894 cm, and the second up to 39.8 cm.
    own = rules(("exemption", "true", "power_density", "5 W/m^2"), ("exemption", "true", "distance", "39.8 cm"))
    assert solved("distance", RADIO, rules=own).device.value == pytest.approx(reach(10), rel=1e-4)


def test_a_smooth_peak_between_two_steps_is_found(rules):
    own = rules(("limit", "true", "1.0001 W / (1 + ((distance - 137 cm) / 1 m)^2)", "1 W"))
    assert solved("distance", RADIO, rules=own).device.value == pytest.approx(138, rel=1e-4)


def test_a_gap_in_a_sum_alone_is_found(rules):
    total = '[sums.s]\nkind = "limit"\nof = ["c1"]\nwhen = "not (9 * wavelength < distance < 9.01 * wavelength)"\n'
    own = rules(("limit", "true", "average_power", "100 W"), extra=total)
    result = solved("distance", RADIO, RADIO, rules=own)
    assert [mode.status for mode in result.modes] == ["any", "any"]
    assert result.device.value == pytest.approx(9.01 * 12.491352, rel=1e-5)


def test_a_formula_without_an_answer_clears_nothing(rules):
    own = rules(("limit", "true", "1 mW * sqrt(1 - 5 cm / distance)", "1 W"))
    bound = solved("distance", RADIO, rules=own).device
    assert (bound.value, bound.reason) == (5, "any closer: a formula of the rules has no answer")


def test_small_batches_give_the_same_answers(monkeypatch):
    radios = (RADIO | {"frequency": "300-2500 MHz"}, RADIO)
    whole = solved("distance", *radios)
    monkeypatch.setattr(prober, "_BATCH_SHARE", 0.002)
    assert solved("distance", *radios) == whole


@pytest.mark.parametrize("target", ["distance", "power"])
def test_chains_tried_in_halves_give_the_same_answers(monkeypatch, target):
    radios = (RADIO, RADIO | {"power": "1 mW", "frequency": "900 MHz"}, RADIO | {"gain": "30 dBi"})
    whole = solved(target, *radios)
    monkeypatch.setattr(prober, "_BATCH_SHARE", 40 / caps.FREQUENCY_POINTS)
    assert solved(target, *radios) == whole


class TestMeasurements:
    PHONE = {"frequency": "2400 MHz", "power": "20 dBm", "gain": "0 dBi", "distance": "10 mm", "sar_1g": "1.2 W/kg"}  # noqa: RUF012

    @pytest.fixture
    def own(self, rules):
        return rules(
            ("exemption", "true", "average_eirp", "1 mW"), ("limit", "distance < 20 cm", "scaled_sar_1g", "1.6 W/kg"),
            ("limit", "distance >= 20 cm", "power_density", "10 W/m^2"),
        )  # fmt: skip

    @pytest.mark.parametrize(("target", "stated"), [("distance", 1), ("gain", 0), ("power", 20)])
    def test_it_clears_nothing_past_the_stated_value(self, own, target, stated):
        bound = solved(target, self.PHONE, rules=own).device
        assert bound.value == stated
        assert "measurement" in bound.reason

    def test_it_keeps_its_tune_up(self, own):
        # 1.2 W/kg and 2 dB are 1.9 W/kg, which --set power would turn back into 1.2.
        bound = solved("power", self.PHONE | {"target_power": "20 ± 2 dBm"}, rules=own).device
        assert (bound.status, bound.limited_by) == ("none", "c2")

    def test_without_its_distance_it_holds_nowhere(self, own):
        phone = {name: value for name, value in self.PHONE.items() if name != "distance"}
        assert solved("distance", phone, rules=own).device.value == 20

    def test_an_exemption_does_not_need_it(self, own):
        assert solved("distance", self.PHONE | {"power": "0 dBm"}, rules=own).device.status == "any"


class TestAntennas:
    def test_power_keeps_the_array_gain_of_the_chains(self):
        mimo = {"frequency": "2400 MHz", "chain_powers": ["10 dBm"] * 4, "gain": "0 dBi", "correlated": True}
        bound = solved("power", mimo, distance="1 m").device
        assert bound.value == pytest.approx(dbm_allowed(1) - 10 * math.log10(4), abs=2e-4)

    def test_gain_is_that_of_each_antenna(self):
        mimo = {"frequency": "2400 MHz", "power": "30 dBm", "chain_gains": ["1 dBi", "4 dBi"], "correlated": True}
        bound = solved("gain", mimo, distance="1 m").device
        assert bound.value == pytest.approx(dbm_allowed(1) - 30 - 10 * math.log10(2), abs=2e-4)

    def test_each_alternative_antenna_has_its_answer(self):
        antennas = [{"name": "whip", "gain": "2 dBi"}, {"name": "mast", "gain": "9 dBi", "cable_loss": "3 dB"}]
        result = solved("gain", {"frequency": "2400 MHz", "power": "30 dBm", "antenna": antennas}, distance="1 m")
        allowed = dbm_allowed(1) - 30
        assert {m.antenna: m.value for m in result.modes} == pytest.approx({"whip": allowed, "mast": allowed + 3}, 1e-4)
        assert result.device.value == result.modes[0].value

    def test_a_radiated_power_hides_no_other_answer_and_stays_in_the_sum(self):
        result = solved("gain", RADIO, {"frequency": "2400 MHz", "eirp": "20 W", "gain": "2 dBi"}, distance="1 m")
        assert result.modes[0].value == pytest.approx(dbm_allowed(1) - 40, abs=2e-4)
        assert result.modes[1].value is None
        assert "radiated power alone" in result.modes[1].reason
        assert result.device.value == pytest.approx(10 * math.log10((20 * math.pi - 20) / 10), abs=2e-4)

    def test_a_radiated_power_beside_a_conducted_one_does_not_block_low_gains(self, rules):
        own = rules(("exemption", "true", "max(average_power, average_eirp)", "20 W"))
        bound = solved("gain", RADIO | {"eirp": "10 W"}, rules=own).device
        assert bound.value == pytest.approx(3.0103, abs=2e-4)


class TestOneCheck:
    def test_it_is_solved_where_it_does_not_apply(self):
        bound = solved("distance", RADIO | {"power": "1 W"}, check="power-density").device
        assert (bound.value, bound.applies) == (pytest.approx(reach(1), rel=1e-4), False)
        assert solved("distance", RADIO, check="power-density").device.applies is True

    def test_a_condition_that_only_a_measurement_settles_does_not_count_as_applying(self, rules):
        own = rules(("limit", "distance > 1 m or e_field >= 0 V/m", "power_density", "5 W/m^2"))
        bound = solved("distance", RADIO, rules=own, check="c1").device
        assert (bound.text, bound.applies, bound.reason) == ("39.9 cm", False, "any closer: c1 is not met")

    def test_what_it_lacks_is_named_even_where_it_does_not_apply(self, rules):
        own = rules(("limit", "distance < 20 cm", "scaled_sar_1g", "1.6 W/kg"))
        assert solved("distance", RADIO, rules=own, check="c1").device.reason.endswith("c1 needs sar_1g")
        measured = RADIO | {"sar_1g": "1 W/kg", "distance": "1 cm"}
        bound = solved("distance", measured, rules=own, check="c1").device
        assert (bound.value, "rests on a measurement" in bound.reason) == (1, True)

    def test_a_sum(self):
        radio = RADIO | {"power": "1 W"}
        result = solved("distance", radio, radio, check="power-density-sum")
        assert (result.device.value, result.device.applies) == (pytest.approx(reach(2), rel=1e-4), False)
        assert solved("distance", radio, check="power-density-sum").device.status == "none"

    def test_a_sum_borrows_no_term_from_a_route_that_does_not_apply(self, rules):
        checks = ("exemption", "true", "power_density", "5 W/m^2"), ("exemption", "false", "power_density", "50 W/m^2")
        own = rules(*checks, extra='[sums.s]\nkind = "exemption"\nof = ["c1", "c2"]\n')
        assert solved("distance", RADIO, RADIO, rules=own, check="s").device.value == pytest.approx(reach(20), 1e-4)

    def test_a_check_whose_formula_ends_short_of_the_far_end(self, rules):
        own = rules(("exemption", "true", "if distance <= 1 m then power_density else not_applicable", "5 W/m^2"))
        assert solved("distance", RADIO, rules=own, check="c1").device.value == pytest.approx(reach(10), rel=1e-4)


class TestWhetherALimitIsReached:
    def test_where_a_ratio_passes_1(self):
        assert solved("distance", RADIO).device.reaches_limit is True
        assert solved("distance", RADIO, RADIO).device.reaches_limit is True
        assert solved("distance", RADIO | {"power": "1 W"}, check="power-density").device.reaches_limit is True

    def test_not_where_a_route_ends(self):
        assert solved("distance", RADIO | {"power": "1 W"}).device.reaches_limit is False

    def test_not_where_a_limit_that_is_far_exceeded_starts_to_apply(self, rules):
        own = rules(("exemption", "true", "1 W", "2 W"), ("limit", "distance < 5 cm", "power_density", "5 W/m^2"))
        bound = solved("distance", RADIO, rules=own).device
        assert (bound.value, bound.limited_by, bound.reaches_limit) == (5, "c2", False)

    def test_not_where_a_formula_ends(self):
        reader = rfx.load_device(ROOT / "examples" / "nfc-reader.toml")
        bound = rfx.solve(reader, "distance", "fcc", check="power-density").results[0].device
        lambda_over_two_pi = 100 * 299.792458 / 13.56 / (2 * math.pi)
        assert (bound.value, bound.reaches_limit) == (pytest.approx(lambda_over_two_pi, rel=1e-5), False)

    def test_an_estimate_reaches_its_limit_too(self, rules):
        estimate = 'estimate = { when = "true", needs = "measured_power_density" }\n'
        own = rules(("limit", "true", "power_density", "5 W/m^2"), extra=estimate)
        for check in (None, "c1"):
            assert solved("distance", RADIO, rules=own, check=check).device.reaches_limit is True

    def test_it_is_null_without_a_bound(self):
        assert solved("distance", RADIO | {"power": "1 mW"}).device.reaches_limit is None


@pytest.mark.parametrize("target", ["distance", "gain", "power"])
@pytest.mark.parametrize(
    "path", [FILED / "3-wifi-sub-ghz.toml", *sorted((ROOT / "examples").glob("*.toml"))], ids=lambda p: p.stem
)
def test_checking_is_clear_at_the_answers_and_beyond_and_not_just_short_of_them(path, target):
    device = rfx.load_device(path)
    results = solve(Assessor(Options()), device, target, together=False).results
    bounded = [each for each in results if each.device.status == "bound"]
    assert bounded

    def is_clear_at(rules, stated):
        return is_clear(rfx.evaluate(device, rules, set={target: stated}).verdict)

    for result in bounded:
        value, unit = result.device.value, result.device.unit
        safer = [value * 1.5, value * 40] if target == "distance" else [value - 0.5]
        for stated in (result.device.text, *(f"{each} {unit}" for each in (value, *safer))):
            assert is_clear_at(result.name, stated), (result.name, stated)
        if result.device.reaches_limit:
            just_past = value * 0.9999 if target == "distance" else value + 0.001
            assert not is_clear_at(result.name, f"{just_past} {unit}"), result.name


class TestShortCuts:
    """None may step over a value that is not clear."""

    def for_the_device(self, own, *radios):
        assessor = Assessor(Options(own))
        selection, plan = assessor.prepare(rfx.load_device(manifest(*radios)))
        return Solver(selection.rule_sets[0], Variants(plan, assessor.basis(selection), DISTANCE)).device_bound()

    def test_the_device_alone_is_bounded_by_its_sum(self):
        assert self.for_the_device(EXAMPLE_RULES, RADIO, RADIO).value == pytest.approx(reach(20), rel=1e-5)

    def test_the_device_alone_finds_a_gap_in_one_mode(self, rules):
        total = '[sums.s]\nkind = "exemption"\nterm = "0.1"\n'
        routes = ("exemption", "true", "power_density", "5 W/m^2"), ("exemption", "true", "distance", "39.8 cm")
        bound = self.for_the_device(rules(*routes, extra=total), RADIO, RADIO | {"power": "1 W"})
        assert bound.value == pytest.approx(reach(10), rel=1e-5)

    def test_a_gap_at_some_frequencies_of_a_range_is_found(self, rules):
        near = ("exemption", "true", "distance * frequency / 1 GHz", "50 cm")
        far = ("exemption", "true", "50.01 cm * 50 cm / (distance * frequency / 1 GHz)", "50 cm")
        bound = solved("distance", RADIO | {"frequency": "1000-1100 MHz"}, rules=rules(near, far)).device
        assert bound.value == pytest.approx(50.01, rel=1e-5)

    def test_a_ratio_that_goes_with_no_power_of_the_distance_is_still_bounded_exactly(self, rules):
        own = rules(("limit", "true", "9 W * exp(-distance / 1 m)", "1 W"))
        assert solved("distance", RADIO, rules=own).device.text == "219.8 cm"  # 100 ln 9 = 219.722

    def test_a_note_without_an_answer_clears_nothing(self, rules):
        note = '[notes.n]\nwhen = "sqrt(1 - 5 cm / distance) > 2"\ntext = "Never."\n'
        bound = solved("distance", RADIO, rules=rules(("limit", "distance < 1e7 m", "1 mW", "1 W"), extra=note)).device
        assert (bound.value, bound.reason) == (5, "any closer: a formula of the rules has no answer")

    def test_a_bound_takes_few_evaluations(self, monkeypatch):
        calls = []
        assess_cases = prober.assess_cases
        monkeypatch.setattr(prober, "assess_cases", lambda *given: calls.append(1) or assess_cases(*given))
        assert self.for_the_device(EXAMPLE_RULES, RADIO, RADIO).status == "bound"
        assert len(calls) <= 4  # the first steps, a guess, the printed answer, and its reason


class TestPartners:
    SUM = '[sums.total]\nkind = "limit"\nof = ["c1"]\n'

    @staticmethod
    def together(rules, frequencies, groups):
        radios = [{**RADIO, "id": f"r{at}", "power": "1 W", "frequency": each} for at, each in enumerate(frequencies)]
        device = rfx.load_device(manifest(*radios, simultaneous=groups))
        return [mode.together for mode in solve(Assessor(Options(rules)), device, "gain").results[0].modes]

    def test_ten_times_the_radios_take_about_ten_times_the_cases(self, rules, monkeypatch):
        sizes = []
        assess_cases = prober.assess_cases
        monkeypatch.setattr(
            prober, "assess_cases", lambda *given: sizes.append(len(given[3].cases)) or assess_cases(*given)
        )
        own, totals = rules(("limit", "true", "power * gain", "100 W"), extra=self.SUM), []
        for count in (3, 30):
            sizes.clear()
            bounds = self.together(
                own, [f"{2400 + at} MHz" for at in range(count)], [[f"r{at}" for at in range(count)]]
            )
            expected = 10 * math.log10(100 - (count - 1))
            assert [bound.value for bound in bounds] == pytest.approx([expected] * count, abs=1e-3)
            totals.append(sum(sizes))
        assert totals[1] <= 12 * totals[0]

    def test_a_partner_without_an_answer_stops_only_its_own_group(self, rules):
        note = '[notes.n]\nwhen = "sqrt(5 GHz / frequency - 1) > 100"\ntext = "Never."\n'
        own = rules(("limit", "true", "power * gain", "10 W"), extra=self.SUM + note)
        bounds = self.together(own, ["1 GHz", "2 GHz", "3 GHz", "6 GHz"], [["r0", "r1"], ["r2", "r3"]])
        assert [bound.text for bound in bounds] == ["9.54 dBi", "9.54 dBi", "none", "none"]  # 10 log(10 - 1)


def test_a_bound_holds_what_stands_in_its_way_as_data():
    """1 W is at a fifth of the limit at 20 cm, and any closer it needs a measurement."""
    device = rfx.load_device(manifest({"frequency": "2450 MHz", "power": "1 W", "gain": "0 dBi"}))
    solution = rfx.solve(device, "distance", "eu")
    for bound in (solution.results[0].modes[0], solution.tightest.device):
        verdict, needs, owner = bound.obstacle
        assert (verdict, owner) == ("needs-evaluation", None)
        assert bound.reason == f"any closer: needs-evaluation, needs {', '.join(needs)}"
    assert "obstacle" not in solution.to_json()
