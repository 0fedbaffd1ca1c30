"""A note that tries other inputs: a doubt withholds a verdict that it would turn, and an option is only offered."""

import pytest

import rfexposure as rfx
from tests.support import assess, codes, manifest, rule_text

RULES = """
[inputs.boosted]
type = "boolean"

[inputs.lenient]
type = "boolean"
default = false

[checks.cap]
kind = "limit"
cite = "Order 1"
value = "if known(boosted) and boosted then 2 * power else power"
limit = "if lenient then 20 mW else 10 mW"
unit = "mW"

[sums.total]
kind = "limit"
cite = "Order 2"
of = ["cap"]

[notes.doubt]
when = "not known(boosted)"
trying = { boosted = true }
text = "Is it boosted?"

[notes.option]
when = "not lenient"
trying = { lenient = true }
text = "Leniency would clear it."

[[examples]]
name = "twice 6 mW is over 10 mW"
columns = ["power", "verdict", "needs"]
rows = [["5 mW", "pass", "none"], ["6 mW", "incomplete", "boosted"], ["11 mW", "fail", "none"]]
"""


@pytest.fixture
def rules(tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text(rule_text(RULES), encoding="utf-8")
    return str(path)


def tried_notes(result):
    return [note for note in result.notes if "boosted?" in note or "Leniency" in note]


@pytest.mark.parametrize(
    ("radio", "verdict", "notes"),
    [
        ({"power": "5 mW"}, "pass", []),
        ({"power": "6 mW"}, "incomplete", ["Is it boosted?"]),
        ({"power": "6 mW", "boosted": False}, "pass", []),
        ({"power": "6 mW", "boosted": True}, "fail", ["Leniency would clear it."]),
        ({"power": "20 mW"}, "fail", ["Leniency would clear it."]),
        ({"power": "21 mW"}, "fail", []),
    ],
)
def test_a_note_is_shown_only_where_what_it_tries_turns_the_verdict(rules, radio, verdict, notes):
    result = assess(rules, radio)
    assert (result.verdict, tried_notes(result)) == (verdict, notes)


def test_a_doubt_that_turns_only_a_sum_withholds_that_group(rules):
    radios = [{"power": "4 mW"}, {"power": "3 mW", "boosted": False}, {"power": "1 mW"}, {"power": "1 mW"}]
    result = assess(rules, *radios, simultaneous=[["t1", "t2"], ["t3", "t4"]])
    assert {mode.verdict for mode in result.modes} == {"pass"}
    assert [(group.verdict, group.needs) for group in result.groups] == [("incomplete", ("boosted",)), ("pass", ())]
    assert tried_notes(result) == ["t1: Is it boosted?"]


def test_an_option_that_clears_only_a_sum_is_offered(rules):
    result = assess(rules, {"power": "6 mW"}, {"power": "6 mW"}, boosted=False)
    assert (result.verdict, tried_notes(result)) == ("fail", ["Leniency would clear it."])


def test_a_solved_bound_holds_whatever_the_answer(rules):
    device = rfx.load_device(manifest({"power": "1 mW", "gain": "0 dBi"}))
    assert rfx.solve(device, "power", rules).results[0].device.value == pytest.approx(6.99, abs=0.01)


def test_a_sweep_withholds_the_same_rows(rules):
    batch = rfx.evaluate_many({"power [mW]": [5, 6, 11]}, rules)
    assert list(batch.verdicts) == ["pass", "incomplete", "fail"]
    assert list(batch.notes["Is it boosted?"]) == [1]


@pytest.mark.parametrize(
    ("trying", "code"),
    [("boost = true", "unknown-name"), ('boosted = "7"', "bad-value"), ('frequency = "1 GHz"', "bad-value")],
)
def test_what_cannot_be_tried_is_refused(tmp_path, trying, code):
    path = tmp_path / "ours.toml"
    path.write_text(rule_text(RULES.replace("boosted = true", trying)), encoding="utf-8")
    with pytest.raises(rfx.InputError) as error:
        assess(str(path), {"power": "1 mW"})
    assert codes(error) == [code]


def test_all_the_unverified_figures_of_a_result_share_one_warning():
    radio = {"frequency": "2450 MHz", "eirp": "10 mW", "distance": "1 m"}
    result = assess("br", radio, radio)
    figures = {figure for row in result.rows for figure in row.unverified}
    [warning] = [note for note in result.notes if "unverified" in note]
    assert len(figures) > 1
    assert all(figure in warning for figure in figures)
