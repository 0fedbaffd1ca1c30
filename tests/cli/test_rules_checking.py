import pytest

from rfexposure.authoring.example_reports import run_tests
from rfexposure.checking.validation import validate
from rfexposure.files.source import parse_source
from rfexposure.rulebook.catalog import Catalog
from tests.rule_edits import amendment, example_with, slip_in_shipped_rules
from tests.support import EXAMPLE_RULES

PLANE_WAVE = """
[invariants.plane-wave]
holds = "abs(reference_levels.e^2 / 377 ohm / reference_levels.s - 1) < 0.02"
over = "10 MHz - 100 GHz"
"""


def codes(run, severity="error"):
    return [each["code"] for each in run.json["diagnostics"] if each["severity"] == severity]


def test_the_shipped_files_have_no_fault_and_no_warning(cli):
    run = cli("rules", "lint", "--strict")
    assert (run.code, run.out.endswith("files: no faults\n")) == (0, True), run.out


def test_the_shipped_examples_hold_and_reach_every_row_and_check(cli):
    run = cli("rules", "test", "--format", "json")
    assert run.code == 0, run.err
    assert {"fcc@2021", "ised@6", "declared"} <= {each["rules"] for each in run.json["results"]}
    assert [part for each in run.json["results"] for part in each["unreached"]] == []


@pytest.mark.parametrize(
    ("rules", "folder", "right", "slip"),
    [
        ("fcc", "fcc", '"900 / f^2"', '"900 / f"'),
        ("fcc", "fcc", '"f / 1500"', '"f / 150"'),
        ("ised@5", "ised", '"4.49 /', '"22.48 /'),
    ],
)
def test_the_slips_that_filed_exhibits_print_are_caught(cli, monkeypatch, tmp_path, rules, folder, right, slip):
    slip_in_shipped_rules(monkeypatch, tmp_path, folder, right, slip)
    linted, tested = cli("rules", "lint", rules), cli("rules", "test", rules)
    assert (linted.code, tested.code) == (1, 1)
    assert slip in linted.out
    assert "expected" in tested.out


def test_all_load_errors_are_given_at_once_with_carets(cli, write):
    changes = ("400 <= f <= 2000", "410 <= f <= 2000"), ("/ radome_loss", "/ radom_loss"), ("then 50 mW", "then 50 cm")
    path = write("r.toml", example_with(*changes))
    run = cli("rules", "lint", path)
    assert run.code == 2
    assert [line.split(": ")[:2] for line in run.out.splitlines() if line.startswith(str(path))] == [
        [f"{path}:26", "band-gap"],
        [f"{path}:33", "unknown-name"],
        [f"{path}:40", "unit-mismatch"],
    ]
    assert '    formula = "power_density / radom_loss"\n' + " " * 31 + "^" * 10 + "\n" in run.out


@pytest.mark.parametrize(("top", "found"), [("5.25", []), ("5.26", ["undeclared-jump"]), ("4.76", ["undeclared-jump"])])
def test_a_step_of_over_five_percent_is_a_jump(cli, write, top, found):
    run = cli("rules", "lint", write("r.toml", example_with(('s = "5"', f's = "{top}"'))), "--format", "json")
    assert (codes(run), run.code) == (found, len(found))


def test_a_declared_jump_passes(cli, write):
    assert cli("rules", "lint", write("r.toml", example_with(('s = "5"', 's = "9", jump = "As printed"')))).code == 0


def test_an_invariant_catches_a_slip_that_leaves_no_jump(cli, write):
    assert cli("rules", "lint", write("sound.toml", example_with() + PLANE_WAVE)).code == 0
    slipped = example_with(('"19.4"', '"21.3"'), ("0.97 *", "1.065 *")) + PLANE_WAVE
    run = cli("rules", "lint", write("slipped.toml", slipped), "--format", "json")
    assert (run.code, codes(run)) == (1, ["broken-invariant"])
    assert "does not hold from 10 to 2000 MHz" in run.json["diagnostics"][-1]["message"]


def test_an_invariant_cannot_ask_for_endless_trials(cli, write):
    run = cli("rules", "lint", write("r.toml", f"{example_with()}{PLANE_WAVE}given = [{'{},' * 20_000}]"))
    assert (run.code, "too-large" in run.out) == (1, True)


def test_mere_arithmetic_needs_no_citation(cli, write):
    text = example_with(
        ('cite = "Order 5(a)"\n', ""), ("power_density / r", "average_eirp / (4 * pi * distance^2) / r")
    )
    assert "missing-citation" not in codes(cli("rules", "lint", write("r.toml", text), "--format", "json"), "warning")


def test_a_folder_stands_for_the_files_in_it(cli, write, tmp_path):
    write("example.toml", example_with())
    write("ours.toml", amendment(""))
    write("device.toml", "format = 1\n")
    assert len(cli("rules", "lint", tmp_path, "--format", "json").json["files"]) == 2
    assert "no-rules" in cli("rules", "lint", write("empty/notes.txt", "").parent).out


def test_a_team_file_that_does_not_parse_is_reported(cli, write, tmp_path):
    write("draft.toml", "id = \n")
    run = cli("rules", "lint", "--rules-dir", tmp_path)
    assert (run.code, "draft.toml:1: syntax" in run.out) == (2, True)


def test_what_no_example_reaches_is_listed_and_fails_nothing(cli):
    run = cli("rules", "test", EXAMPLE_RULES, "--format", "json")
    report = run.json["results"][0]
    assert (run.code, report["examples"], report["failed"]) == (0, 2, 0)
    assert [(each["entry"], each["part"]) for each in report["unreached"]] == [
        ("tables.reference_levels", "row 10 <= f <= 400"),
        ("tables.reference_levels", "row 2000 <= f <= 100000"),
        ("sums.power-density-sum", None),
    ]


def test_a_row_is_not_reached_by_an_example_that_expects_nothing_of_it(cli, write):
    more = '[[examples]]\nname = "x"\ngiven = { frequency = "100 MHz" }\nexpect = { wavelength = "2.998 m" }\n'
    assert "row 10 <= f <= 400" in cli("rules", "test", write("r.toml", example_with() + more)).out


def test_a_failure_shows_expected_actual_and_the_trace(cli, write):
    path = write("r.toml", example_with(("f / 400", "f / 40")))
    run = cli("rules", "test", path)
    assert run.code == 1
    assert f"{path}:63: mid-band limit\n  reference_levels.s: expected 2.25 W/m^2, actual 22.5 W/m^2" in run.out
    assert "row 400 <= f <= 2000" in run.out
    assert "= 900 / 40" in run.out


def test_a_wrong_verdict_is_traced_through_the_deciding_check(cli, write):
    run = cli("rules", "test", write("r.toml", example_with(("f / 400", "f / 4000"))), "--format", "json")
    failure = next(each for each in run.json["results"][0]["failures"] if each["name"] == "verdict")
    assert (failure["expected"], failure["actual"]) == ("pass", "fail")
    assert [(step["name"], "children" in step) for step in failure["trace"]["children"]] == [
        ("low-power", False),
        ("power-density", True),
    ]


def test_no_examples_is_a_failure(cli, write):
    run = cli("rules", "test", write("r.toml", example_with().partition("[[examples]]")[0]))
    assert (run.code, "no examples" in run.out) == (1, True)


@pytest.mark.parametrize(("distance", "code"), [("5 cm", 0), ("6 cm", 1)])
def test_an_example_can_expect_a_note(cli, write, distance, code):
    # λ/2π at 900 MHz is 5.3 cm.
    given = f'given = {{ frequency = "900 MHz", distance = "{distance}" }}'
    more = f'[[examples]]\nname = "x"\n{given}\nexpect = {{ "notes.near-field" = true }}\n'
    assert cli("rules", "test", write("r.toml", example_with() + more)).code == code


def test_an_amendment_is_told_which_inherited_answers_it_changes(cli, write, tmp_path):
    write("example.toml", example_with())
    body = """
[tables.reference_levels]
amend_rows = [{ band = "400 <= f <= 2000", s = "f / 450" }]
[[examples]]
name = "the new figure"
given = { frequency = "900 MHz" }
expect = { "reference_levels.s" = "2 W/m^2" }
"""
    run = cli("rules", "test", write("ours.toml", amendment(body)), "--rules-dir", tmp_path, "--format", "json")
    (report,) = run.json["results"]
    assert (run.code, report["unreached"]) == (0, [])
    changes = [(each["example"], each["expected"], each["actual"]) for each in report["inherited"]["changes"]]
    assert changes == [("mid-band limit", "2.25 W/m^2", "2 W/m^2")]


def test_text_in_memory_can_be_linted_and_tested():
    source = parse_source(example_with(("f / 400", "f / 40")), "draft")
    assert {(each.code, each.place.file) for each in validate(Catalog(), source).diagnostics} >= {
        ("undeclared-jump", "draft")
    }
    assert run_tests(Catalog(), source).failed == 1
