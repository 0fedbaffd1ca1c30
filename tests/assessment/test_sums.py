import pytest

from tests.support import assess, check_of, rule_text

RULES = """
[checks.wide]
kind = "limit"
when = "frequency >= 100 MHz"
value = "power"
limit = "frequency / 1 MHz * 1 mW"
unit = "mW"
[checks.narrow]
kind = "exemption"
when = "frequency >= 1 GHz"
value = "eirp"
limit = "10 W"
unit = "mW"
[sums.total]
kind = "limit"
of = ["wide"]
[sums.routes]
kind = "exemption"
when = "frequency >= 1 GHz"
of = ["wide", "narrow"]
"""


@pytest.fixture
def together(write):
    return lambda *radios, rules=RULES, **shared: assess(write("r.toml", rule_text(rules)), *radios, **shared)


def radio(frequency, power):
    return {"frequency": frequency, "power": power}


def test_each_member_adds_its_largest_ratio_not_its_largest_power(together):
    modes = {"mode": [radio("800 MHz", "200 mW"), radio("100-400 MHz", "40 mW")]}
    total = check_of(together(modes, radio("500 MHz", "50 mW")).groups[0], "total")
    assert total.ratio == pytest.approx(0.4 + 0.1)
    assert [(term.index, term.frequency_mhz) for term in total.terms] == [(2, 100), (1, 500)]


def test_modes_that_pass_alone_can_fail_together(together):
    result = together(radio("100 MHz", "60 mW"), radio("200 MHz", "90 mW"))
    assert ([mode.verdict for mode in result.modes], result.verdict) == (["pass", "pass"], "fail")
    assert any("all transmitters are taken to run together" in note for note in result.notes)


def test_an_empty_list_means_never_together(together):
    result = together(radio("100 MHz", "60 mW"), radio("200 MHz", "90 mW"), simultaneous=[])
    assert (result.groups, result.verdict) == ([], "pass")


def test_the_lowest_route_is_the_term(together):
    group = together({**radio("1 GHz", "300 mW"), "eirp": "1 W"}, radio("2 GHz", "400 mW")).groups[0]
    assert (group.decided_by, check_of(group, "routes").ratio) == ("routes", pytest.approx(0.1 + 0.2))


@pytest.mark.parametrize(
    ("other", "status", "verdict"),
    [
        (radio("50 MHz", "1 mW"), "not-applicable", "needs-evaluation"),
        (radio("99-500 MHz", "1 mW"), "not-applicable", "needs-evaluation"),
        ({"frequency": "500 MHz"}, "unknown", "incomplete"),
    ],
)
def test_a_member_with_no_term_is_never_dropped(together, other, status, verdict):
    group = together(radio("100 MHz", "1 mW"), other).groups[0]
    assert (check_of(group, "total").status, group.verdict) == (status, verdict)


def test_a_limit_fails_on_its_known_terms_alone(together):
    group = together(radio("100 MHz", "60 mW"), radio("100 MHz", "60 mW"), radio("50 MHz", "1 mW")).groups[0]
    assert (group.verdict, check_of(group, "total").ratio) == ("fail", pytest.approx(1.2))


@pytest.mark.parametrize(("keys", "status"), [("", "met"), ("equal_is_met = false", "not-met")])
def test_a_sum_of_exactly_one(together, keys, status):
    rules = f'{RULES}[sums.own]\nkind = "exemption"\nterm = "power / 1 mW"\n{keys}'
    group = together(*(radio("1 GHz", f"{share} mW") for share in (0.7, 0.2, 0.1)), rules=rules).groups[0]
    assert check_of(group, "own").status == status


def test_largest_tests_each_member_alone(together):
    rules = f'{RULES}[sums.each]\nkind = "exemption"\nterm = "power / 1 mW"\ncombine = "largest"'
    group = together(radio("1 GHz", "0.7 mW"), radio("1 GHz", "0.9 mW"), rules=rules).groups[0]
    assert check_of(group, "each").ratio == pytest.approx(0.9)


def test_a_sum_over_its_limit_on_an_estimated_value_asks_for_the_measurement(together):
    rules = f"""{RULES}[values.guess]
formula = "power / 1 mW"
estimate_of = "sar_1g"
[sums.guessed]
kind = "limit"
term = "guess"
"""
    group = together(*[radio("100 MHz", "0.6 mW")] * 2, rules=rules).groups[0]
    assert (group.verdict, group.needs) == ("needs-evaluation", ("sar_1g",))


def test_a_member_partly_out_of_scope_does_not_hide_a_failure(write):
    rules = write("r.toml", rule_text(RULES, head='include = ["common/emission"]\nscope = "frequency <= 200 MHz"'))
    verdicts = [
        assess(rules, radio("100 MHz", power), radio("100-300 MHz", power)).verdict for power in ("40 mW", "60 mW")
    ]
    assert verdicts == ["not-covered", "fail"]
