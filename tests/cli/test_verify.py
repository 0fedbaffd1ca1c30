import json

import pytest

from rfexposure.rulebook.compat import archives
from tests.rule_edits import amendment, device, example_with, slip_in_shipped_rules
from tests.support import FILED


@pytest.fixture
def stored(cli, write):
    """A result under a team's rule file, as data."""
    rules = write("team/example.toml", example_with())
    return cli("check", write("d.toml", device("Reader", "1 W")), "--rules", rules, "--format", "json").json


@pytest.fixture
def verify(cli, write):
    return lambda result, *flags: cli("verify", write("result.json", json.dumps(result, indent=1)), *flags)


def density(result):
    return result["results"][0]["modes"][0]["checks"][1]


def test_results_reproduce_with_their_own_date_policy_and_flags(cli, write):
    flags = ["--as-of", "2020-01-01", "--policy", "plus-1-db", "--strict", "--rules", "ised,fcc@2021"]
    flags += ["--set", "distance=15 mm", "--default", "duty_cycle=50 %"]
    run = cli("verify", write("all.json", cli("check", FILED, *flags, "--format", "json").out))
    assert (run.code, run.out.splitlines()[-1]) == (0, "5 of 5 results reproduce")


def test_a_result_from_a_lab_table_reproduces(cli, write):
    table = write("t.csv", "Mode,Frequency (MHz),Power (dBm),Gain (dBi)\nb,2412,16,2\ng,2437,14,2\n")
    result = cli("check", table, "--default", "distance=20 cm", "--format", "json").out
    assert cli("verify", write("result.json", result)).code == 0


def test_a_result_saved_as_utf_16_is_read(cli, stored, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(stored), encoding="utf-16")
    assert cli("verify", tmp_path / "result.json").code == 0


@pytest.mark.parametrize(("factor", "code"), [(1 + 1e-11, 0), (1 + 1e-8, 1)])
def test_figures_are_compared_to_a_part_in_a_billion(verify, stored, factor, code):
    density(stored)["value"] *= factor
    run = verify(stored, "--format", "json")
    assert run.code == code
    assert [each["path"] for each in run.json["differences"]] == ["results[0].modes[0].checks[1].value"] * code


def test_a_changed_verdict_is_named(verify, stored):
    stored["results"][0]["modes"][0]["verdict"] = "exempt"
    assert 'example@2030, radio mode 1, verdict: stored "exempt", recomputed "pass"' in verify(stored).out


@pytest.mark.parametrize(
    "alter",
    [
        lambda result: result["inputs"]["manifest"]["transmitter"][0].update(power="2 W"),
        lambda result: result["inputs"]["manifest"]["transmitter"][0].update(power="2"),
        lambda result: result["results"][0]["modes"][0]["checks"].pop(),
        lambda result: result["results"][0]["notes"].clear(),
        lambda result: result["results"][0].update(revision=7),
        lambda result: result["results"][0].update(sha256="0" * 64),
        lambda result: result["results"].clear(),
        lambda result: result.update(as_of="yesterday"),
    ],
)
def test_an_altered_result_does_not_reproduce(verify, stored, alter):
    alter(stored)
    run = verify(stored)
    assert (run.code, run.out.startswith("DIFFERS")) == (1, True)


def test_a_changed_rule_file_is_named_with_the_figures_that_moved(verify, stored, write):
    path = write("team/example.toml", example_with(("f / 400", "f / 500")))
    run = verify(stored, "--format", "json")
    assert (run.code, [each["file"] for each in run.json["rule_changes"]]) == (1, [str(path)])
    assert {"path": "verdict", "where": "verdict", "stored": "pass", "recomputed": "fail"} in run.json["differences"]


def test_a_result_reproduces_after_a_shipped_limit_has_changed(cli, verify, write, monkeypatch, tmp_path):
    # 4 W at 20 cm is 0.80 mW/cm², against a limit of 1400 / 1500 = 0.93 mW/cm², and then of 1400 / 1900 = 0.74.
    radio = write("d.toml", device("Radio", "4 W", "1400 MHz"))
    result = cli("check", radio, "--rules", "fcc-v06", "--format", "json").json
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"f / 1500"', '"f / 1900"')
    run = verify(result, "--format", "json")
    assert (run.code, [(each["stored"], each["verdict"]) for each in run.json["today"]]) == (0, [("pass", "fail")])
    assert "The shipped rules have changed since" in run.json["notes"][0]


def test_a_changed_library_that_is_in_no_archive_is_named_even_if_no_figure_moved(cli, verify, monkeypatch, tmp_path):
    result = cli("check", FILED / "2-bluetooth.toml", "--rules", "fcc", "--format", "json").json
    archive = tmp_path / "archive.toml"
    cli("rules", "export", "fcc", "-o", archive)
    slip_in_shipped_rules(monkeypatch, tmp_path, "fcc", '"900 / f^2"', '"900 / f"')
    for path in [*archives().values()][1:]:
        path.unlink()
    run = verify(result)
    assert (run.code, "rules/fcc/limits.toml has changed" in run.out, "came out as stored" in run.out) == (
        1,
        True,
        True,
    )
    assert verify(result, "--rules", archive).code == 0


def test_a_superseded_rule_file_is_named(verify, stored, write):
    successor = write("team/next.toml", amendment("", "example", 2))
    run = verify(stored, "--rules-dir", successor.parent, "--format", "json")
    assert (run.code, run.json["figures_agree"]) == (1, True)
    assert run.json["rule_changes"] == [
        {"rules": "example@2030", "file": str(successor), "change": "supersedes revision 1 with revision 2"}
    ]


def test_a_moved_folder_is_asked_for(verify, stored, tmp_path):
    (tmp_path / "team").rename(tmp_path / "moved")
    run = verify(stored)
    assert (run.code, "--rules-dir" in run.out) == (1, True)
    assert verify(stored, "--rules-dir", tmp_path / "moved").code == 0


@pytest.mark.parametrize(
    ("alter", "says"),
    [
        (lambda result: result.update(format=2), "newer-format"),
        (lambda result: result.update(verdict="fine"), "bad-result: verdict"),
        (lambda result: result.pop("inputs"), "'inputs' is a required property"),
        (lambda result: density(result).update(value=float("nan")), "not finite"),
        (lambda result: density(result).update(value=10**400), "not finite"),
    ],
)
def test_what_is_no_valid_result_is_refused(verify, stored, alter, says):
    alter(stored)
    run = verify(stored)
    assert (run.code, says in run.err) == (2, True)


@pytest.mark.parametrize("second", ["{}", '{"format": 1, "results": [', "PASS"])
def test_a_fault_in_a_later_result_is_placed_on_its_line(cli, stored, write, second):
    run = cli("verify", write("r.json", f"{json.dumps(stored)}\n{second}"))
    assert (run.code, "r.json:2: " in run.err) == (2, True)


def test_an_empty_file_verifies_nothing(cli, write):
    assert cli("verify", write("r.json", "\n")).code == 2


def test_a_date_and_a_list_of_lines_survive_in_a_stored_result(cli, write):
    rules = write(
        "ours.toml", 'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "fcc@2021"\n'
        '[inputs.signed]\ntype = "text"\n[inputs.history]\ntype = "text"\n',
    )  # fmt: skip
    device = write(
        "d.toml", 'format = 1\n[device]\nsigned = 2026-12-19\nhistory = ["First.", "Second."]\n'
        '[[transmitter]]\nid = "a"\nfrequency = "900 MHz"\npower = "1 mW"\n',
    )  # fmt: skip
    run = cli("check", device, "--rules", rules, "--format", "json")
    assert run.json["inputs"]["manifest"]["device"] == {"signed": "2026-12-19", "history": ["First.", "Second."]}
    assert cli("verify", write("r.json", run.out)).code == 0


def test_the_reference_follows_the_inputs_and_is_verified(cli, write):
    def stored(*flags):
        return cli("check", FILED / "2-bluetooth.toml", "--as-of", "2026-01-01", "--format", "json", *flags).json

    def references(*flags):
        return [each["reference"] for each in stored(*flags)["results"]]

    assert references() == references()
    assert len({*references(), *references("--strict"), *references("--set", "power=1 mW")}) == 9
    altered = stored()
    altered["results"][0]["reference"] = "00000000"
    assert cli("verify", write("r.json", json.dumps(altered))).code == 1


def test_each_result_of_a_batch_is_judged_on_its_own(cli, stored, write):
    altered, unusable = json.loads(json.dumps(stored)), json.loads(json.dumps(stored))
    density(altered)["value"] *= 2
    unusable["inputs"]["manifest"]["transmitter"][0]["power"] = "1 cm"
    lines = [*map(json.dumps, (stored, altered, unusable, stored)), "[]"]
    run = cli("verify", write("all.json", "\n".join(lines)), "--format", "json")
    outcomes = [json.loads(line) for line in run.out.splitlines()]
    assert [each["reproduces"] for each in outcomes] == [True, False, False, True]
    assert [bool(each["problems"]) for each in outcomes] == [False, False, True, False]
    assert run.code == 2
