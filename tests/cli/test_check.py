import csv
import io
import json
import shutil

import pytest

from tests.support import EXAMPLE_RULES, FILED, manifest, rule_text

MODULE = FILED / "4-fcc-and-ised.toml"


@pytest.mark.parametrize(
    ("setting", "verdict", "code"),
    [
        ("power=1 mW", "EXEMPT", 0),
        ("power=4 W", "PASS", 0),
        ("power=5 W", "FAIL", 1),
        ("frequency=500 GHz", "NOT-COVERED", 3),
        ("distance=0 mm", "NEEDS-EVALUATION", 3),
    ],
)
def test_the_verdict_comes_first_and_sets_the_exit_code(cli, setting, verdict, code):
    run = cli("check", MODULE, "--rules", "fcc", "--set", setting)
    assert (run.out.split()[0], run.code) == (verdict, code)


def test_regulators_stand_side_by_side(cli):
    out = cli("check", MODULE, "--rules", "fcc,ised@5").out
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert "radio exempt 2405 MHz exempt 2405 MHz" in lines
    assert "7.37 / 3060 mW 0.00737 / 2.679 W" in lines or "7.37 / 3060 mW 7.37 / 2679 mW" in lines
    assert "0.241 % 26.2 dB [1] 0.275 % 25.6 dB [2]" in lines
    assert "1.1307(b)(3)(i)(B)" in out
    assert "fcc@2021 exempt radio reaches 0.241 % of the sar-exemption limit" in lines


@pytest.mark.parametrize(("flags", "most"), [((), 75), (("--all",), 220 + 54)])
def test_54_rows_fit_80_columns_without_colour(cli, monkeypatch, flags, most):
    monkeypatch.setenv("FORCE_COLOR", "1")
    out = cli("check", FILED / "1-bluetooth-wifi.toml", *flags).out
    assert max(map(len, out.splitlines())) <= 80
    assert len(out.splitlines()) < most
    assert "\x1b" not in out
    assert "…" not in out


def test_the_headline_figure_is_shown_where_an_exemption_decides(cli, write):
    radio = {"frequency": "2437 MHz", "power": "100 mW", "gain": "0 dBi", "distance": "20 cm"}
    path = write("d.json", json.dumps(manifest(radio)))
    out = cli("check", path, "--rules", "fcc,ised@5").out
    # 100 mW over 4π(20 cm)², against 1 mW/cm² and 0.02619 × 2437^0.6834 W/m².
    assert "0.01989 / 1 mW/cm^2 0.1989 / 5.404 W/m^2" in [" ".join(line.split()) for line in out.splitlines()]
    assert "fcc@2021 power-density: 47 CFR 1.1310" in out
    assert "power-density" in cli("check", path, "--rules", "fcc", "--format", "json").json["results"][0]["headlines"]


@pytest.mark.parametrize(("setting", "count"), [("power=4 W", 1), ("distance=5 mm", 0)], ids=["decides", "no-figure"])
def test_the_headline_figure_is_not_repeated_or_made_up(cli, setting, count):
    assert cli("check", MODULE, "--rules", "fcc", "--set", setting).out.count("mW/cm^2") == count


def test_wide_characters_and_long_names_keep_the_columns_in_line(cli, write):
    names = ["无线电" * 9, "x" * 90, "b"]
    radios = [{"id": name, "frequency": "1 GHz", "power": "1 mW"} for name in names]
    lines = cli("check", write("d.json", json.dumps(manifest(*radios))), "--rules", "fcc").out.splitlines()
    cells = [line.encode("gbk").index(b"exempt 1000 MHz") for line in lines if "exempt 1000 MHz" in line]
    assert (len(cells), len(set(cells))) == (3, 1)  # in GBK, a character that is two cells wide is two bytes long
    assert max(map(len, lines)) <= 80


def test_a_figure_just_over_its_limit_does_not_print_as_equal(cli):
    out = cli(
        "check",
        MODULE,
        "--rules",
        EXAMPLE_RULES,
        "--policy",
        "declared",
        "--set",
        "power=10.0001 mW",
        "--set",
        "distance=1 cm",
    ).out
    assert "10.0001 / 10 mW" in out
    assert "100.001 %" in out


def test_csv_keeps_a_row_for_a_mode_to_which_nothing_applies(cli):
    (row,) = csv.DictReader(
        io.StringIO(cli("check", MODULE, "--rules=fcc", "--set=frequency=1 THz", "--format=csv").out)
    )
    assert (row["verdict"], row["check"], row["file"]) == ("not-covered", "", str(MODULE))


def test_the_same_inputs_give_the_same_bytes(cli):
    first, second = (cli("check", MODULE, "--format", "json", "--as-of", "2026-01-01") for _ in range(2))
    assert first.out == second.out
    assert [each["rule_set"] for each in first.json["results"]] == ["fcc", "ised", "eu"]


def test_csv_has_every_check_and_keeps_text_as_text(cli, write):
    radio = {"id": "=1+1", "frequency": "900 MHz", "eirp": "5 mW", "gain": "0 dBi", "distance": "1 m"}
    path = write("d.json", json.dumps(manifest(radio, {**radio, "id": "[bold]b"}, name="@name")))
    rows = list(csv.DictReader(io.StringIO(cli("check", path, "--rules", EXAMPLE_RULES, "--format", "csv").out)))
    assert [row["check"] for row in rows] == ["low-power", "power-density"] * 2 + ["power-density-sum"]
    assert (rows[0]["device"], rows[0]["transmitter"], float(rows[0]["ratio"])) == ("'@name", "'=1+1", 0.5)
    assert "[bold]b" in cli("check", path).out


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        (["--rules", "fc"], "--rules: "),
        (["--rules", "missing.toml"], "missing.toml:1: "),
        (["--policy", "none"], "--policy: "),
        (["--as-of", "18/12/2026"], "--as-of: "),
        (["--set", "power"], "--set: "),
        (["--default", "distance=20"], "--default: "),
        (["--rules-dir", "nowhere"], "nowhere:1: "),
    ],
)
def test_an_unusable_flag_is_reported_once(cli, flags, start):
    run = cli("check", MODULE, MODULE, *flags)
    assert (run.code, run.out, run.err.count("help: ")) == (2, "", 1)
    assert run.err.startswith(start)


@pytest.fixture
def archive(tmp_path, write):
    shutil.copytree(FILED, tmp_path / "archive" / "filed")
    shutil.copy(EXAMPLE_RULES, tmp_path / "archive")
    write("archive/README.md", "Our devices.")
    write("archive/hot.json", json.dumps(manifest({"frequency": "1 GHz", "eirp": "1 kW", "distance": "20 cm"})))
    return tmp_path / "archive"


def test_a_folder_gives_a_line_a_device_and_the_worst_exit_code(cli, archive):
    run = cli("check", archive, "--format", "json")
    assert (run.code, run.err) == (1, "")
    assert [json.loads(line)["verdict"] == "fail" for line in run.out.splitlines()] == [True] + [False] * 5


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_results_stored_in_the_folder_are_passed_over(cli, archive, write, kind):
    first = cli("check", archive, "--format", kind)
    write(f"archive/results.{kind}", first.out)
    assert cli("check", archive, "--format", kind) == first


def test_one_bad_file_stops_nothing(cli, archive, write):
    bad = write("archive/filed/3-bad.toml", "format = ")
    run = cli("check", archive)
    assert run.code == 2
    assert run.err.startswith(f"{bad}:1: ")
    assert run.out.splitlines()[-1].startswith("7 devices: 1 unusable, 1 fail")


def test_a_device_that_breaks_a_rule_spoils_only_its_own_result(cli, archive, write):
    body = '[checks.c]\nkind = "exemption"\nvalue = "1 W"\nlimit = "1 W / abs(frequency / 1 GHz - 1)^0.01"\nunit = "W"'
    run = cli("check", archive, "--rules", write("r.toml", rule_text(body)), "--format", "json")
    assert (run.code, len(run.out.splitlines()), run.err.count("division by zero")) == (2, 5, 1)


@pytest.mark.parametrize("jobs", [["--jobs", "2"], ["--jobs"]])
def test_jobs_change_nothing_but_the_time(cli, archive, write, jobs):
    for number in range(250):
        write(f"archive/many/{number}.json", json.dumps(manifest({"frequency": "1 GHz", "eirp": f"{number} mW"})))
    alone, shared = cli("check", archive, "--format", "csv"), cli("check", *jobs, archive, "--format", "csv")
    assert (alone.code, alone.err) == (shared.code, shared.err)
    assert alone.out.count("\n") == shared.out.count("\n") > 250
    assert [line.split(",")[:11] for line in alone.out.splitlines()] == [
        line.split(",")[:11] for line in shared.out.splitlines()
    ]


def test_an_empty_folder_is_no_pass(cli, tmp_path):
    assert cli("check", tmp_path).code == 2
