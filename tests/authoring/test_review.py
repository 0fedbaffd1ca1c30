"""What `rfx rules show` says of a check must be what the check does."""

import datetime

import pytest

from rfexposure.authoring.overview import contents
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import identity
from tests.rulebook.loading import loaded

NAMES = """
[inputs]
p = { unit = "W", symbol = "P", label = "Power" }
r = { unit = "m", symbol = "R" }
who = { choices = ["public", "worker", "child"] }
spot = { type = "list", unit = "mm" }
[values]
close = { formula = "r < 20 cm", label = "Used close by" }
most = { formula = "if who == 'worker' then 5 W else 1 W", symbol = "P_L", label = "Power limit" }
"""
LIMIT = '[checks.c]\nkind = "limit"\nvalue = "p"\nlimit = "most"\nunit = "W"\n'


def shown(body, name):
    source = loaded(NAMES + body, head="").source
    return next(each for each in contents(Catalog(), source, datetime.date.today()).entries if each.name == name)


@pytest.mark.parametrize(
    ("formula", "printed"),
    [
        ("p / (4 * pi * r^2)", "x = P / (4π·R²)"),
        ("p - (p - 1 W)", "x = P − (P − 1 W)"),
        ("(p + 1 W) * 2", "x = (P + 1 W)·2"),
        ("p * 3 dB", "x = P·3 dB"),
        ("0.5 * (r / 1 mm)^0.7", "x = 0.5·R[mm]^0.7"),
        ("2 * (if close then p else most)", "x = 2·(if “used close by” then P else P_L)"),
        ("first_known(p, most)", "x = first known of (P, P_L)"),
        ("5 mm <= r < 40 cm", "“x” means 5 mm ≤ R < 40 cm"),
        ("close and (known(p) or r > 1 m)", "“x” means “used close by” and (P is known or R > 1 m)"),
        ("not (close or known(p))", "“x” means not (“used close by” or P is known)"),
        ("not known(p) or close and r > 0 m", "“x” means P is not known or (“used close by” and R > 0 m)"),
        ("who == 'public' or who == 'child'", "“x” means who is public or child"),
    ],
)
def test_a_formula_keeps_its_meaning_in_symbols(formula, printed):
    assert shown(f'x = "{formula}"', "x").in_symbols["formula"] == [printed]


def test_nested_branches_become_cases_of_which_the_first_counts():
    formula = "if close or r > 9 m then (if who == 'child' then 1 W else 2 W) else not_applicable('too far')"
    assert shown(f'x = "{formula}"', "x").in_symbols["formula"] == [
        "x =",
        "  if (“used close by” or R > 9 m) and who is child: 1 W",
        "  else if (“used close by” or R > 9 m): 2 W",
        "  otherwise: not applicable (too far)",
    ]


def test_values_that_share_a_symbol_go_by_their_names():
    body = 'other = { formula = "2 W", symbol = "P_L" }\nx = "most / other"'
    assert shown(body, "x").in_symbols["formula"] == ["x = most / other"]


def test_a_limit_is_a_sentence_a_test_and_the_terms_in_it():
    entry = shown(LIMIT + 'when = "not close"', "c")
    assert entry.sentence == "The power must not exceed the power limit. This applies where not “used close by”."
    assert entry.in_symbols == {
        "test": ["P ≤ P_L; in W"],
        "where": ["P_L =", "  if who is worker: 5 W", "  otherwise: 1 W", "“used close by” means R < 20 cm"],
    }


def test_an_exemption_says_less_than_and_what_it_lifts():
    body = (
        '[checks.e]\nkind = "exemption"\nvalue = "p"\nlimit = "1 mW"\nunit = "mW"\nequal_is_met = false\nlifts = ["c"]'
    )
    entry = shown(LIMIT + body, "e")
    assert entry.sentence == "A transmitter is exempt if the power is less than 1 mW. Where it is met, c need not hold."
    assert entry.in_symbols == {"test": ["P < 1 mW; in mW"]}


@pytest.mark.parametrize(
    ("keys", "test"),
    [
        ('of = ["c"]', "Σ ratio(c) ≤ 1"),
        ('combine = "largest"\nterm = "p / 1 W + 1"', "largest (P[W] + 1) ≤ 1"),
        ('combine = "pairs"\nterm = "p"\nposition = "spot"\npair = "first / second"', "x₁ / x₂ ≤ 1, where x = P"),
    ],
)
def test_a_sum_shows_how_its_terms_combine(keys, test):
    assert shown(f'{LIMIT}[sums.s]\nkind = "limit"\n{keys}', "s").in_symbols["test"][0].startswith(test)


@pytest.mark.parametrize("source", Catalog().current("rule-set"), ids=identity)
def test_every_shipped_check_has_a_sentence_and_no_two_names_share_a_symbol(source):
    overview = contents(Catalog(), source, datetime.date.today())
    tests = [each for each in overview.entries if each.section in ("checks", "sums")]
    assert tests
    assert all(each.sentence.endswith(".") and each.in_symbols["test"] for each in tests)
    assert len({each.symbol for each in overview.symbols}) == len(overview.symbols)
