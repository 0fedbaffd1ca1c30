import json

import pytest

from tests.exhibit.reading import READER, text_of
from tests.support import EXAMPLE_RULES, FILED, manifest


@pytest.fixture
def report(cli, write, tmp_path):
    def run(output, *flags, name="device.json", **change):
        device = write(name, json.dumps(manifest(READER | change)))
        return cli("report", device, "--rules", EXAMPLE_RULES, "-o", tmp_path / output, *flags)

    return run


@pytest.mark.parametrize(
    ("change", "code", "verdict"),
    [({}, 0, "PASS"), ({"power": "100 W"}, 1, "FAIL"), ({"distance": "5 cm"}, 3, "NEEDS")],
)
def test_the_exhibit_is_written_whatever_the_verdict(report, tmp_path, change, code, verdict):
    run = report("Exhibit.PDF", "--lab", "Acme Lab", "--paper", "Letter", "--full", **change)
    assert (run.code, run.err) == (code, "")
    assert run.out.startswith(verdict)
    text = text_of((tmp_path / "Exhibit.PDF").read_bytes(), "pdf")
    assert text.startswith("Acme Lab RF exposure exhibit Test")
    assert f"Conclusion {verdict}" in text
    assert f"the verdict is {verdict}" in text


def test_json_is_the_result_that_check_gives(report, cli, tmp_path):
    run = report("exhibit.md", "--format", "json")
    assert run.json == cli("check", tmp_path / "device.json", "--rules", EXAMPLE_RULES, "--format", "json").json


def test_a_template_that_cannot_apply_gets_a_warning(report):
    run = report("exhibit.html", "--template", EXAMPLE_RULES)
    assert run.code == 0
    assert "warning: unused-template" in run.err


@pytest.mark.parametrize(
    ("output", "flags", "change", "code"),
    [
        ("exhibit.odt", [], {}, "unknown-format"),
        ("exhibit.pdf", ["--paper", "a5"], {}, "bad-value"),
        ("exhibit.pdf", ["--logo", EXAMPLE_RULES], {}, "bad-logo"),
        ("exhibit.pdf", ["--logo", "absent.png"], {}, "unreadable-file"),
        ("exhibit.docx", ["--template", EXAMPLE_RULES], {}, "bad-template"),
        ("exhibit.pdf", [], {"power": "1"}, "missing-unit"),
    ],
)
def test_bad_input_leaves_an_earlier_exhibit_as_it_was(report, write, output, flags, change, code):
    earlier = write(output, "signed")
    run = report(output, *flags, **change)
    assert run.code == 2
    assert f": {code}:" in run.err
    assert earlier.read_text() == "signed"


def test_an_input_is_never_written_over(report, tmp_path):
    assert report("lab.docx").code == 0
    template = (tmp_path / "lab.docx").read_bytes()
    run = report("lab.docx", "--template", tmp_path / "lab.docx")
    assert (run.code, (tmp_path / "lab.docx").read_bytes()) == (2, template)
    assert "output-is-input" in run.err


def test_a_markdown_table_is_not_written_over_by_its_own_exhibit(cli, write):
    content = "|Mode|Frequency (MHz)|Power (dBm)|Gain (dBi)|Distance (cm)|\n|-|-|-|-|-|\n|b|900|10|0|20|\n"
    table = write("powers.md", content)
    run = cli("report", table, "--rules", EXAMPLE_RULES, "-o", table)
    assert (run.code, table.read_text()) == (2, content)
    assert "output-is-input" in run.err


def test_each_rule_set_gets_a_file_and_editions_are_told_apart(cli, tmp_path):
    run = cli("report", FILED / "2-bluetooth.toml", "--rules", "fcc,ised@5,ised@6", "-o", tmp_path / "x-{rules}.md")
    assert (run.code, sorted(path.name for path in tmp_path.iterdir())) == (
        0,
        ["x-fcc.md", "x-ised-5.md", "x-ised-6.md"],
    )
    assert "Issue 6" not in (tmp_path / "x-ised-5.md").read_text(encoding="utf-8")


def test_a_file_of_a_rule_set_that_clears_does_not_carry_anothers_failure(cli, write, tmp_path):
    # 10 W at 50 cm is 3.183 W/m²: over the example's 2.25, under the FCC's 6.
    device = write("d.json", json.dumps(manifest(READER | {"power": "10 W"})))
    assert cli("report", device, "--rules", f"fcc,{EXAMPLE_RULES}", "-o", tmp_path / "{rules}.html").code == 1
    assert ["FAIL" in (tmp_path / f"{name}.html").read_text(encoding="utf-8") for name in ("fcc", "example")] == [
        False,
        True,
    ]


def test_a_missed_margin_is_the_teams_business_and_not_the_exhibits(report, tmp_path):
    run = report("exhibit.md", "--margin", "10 dB")
    assert (run.code, "margin" in run.out) == (1, True)
    assert "margin" not in (tmp_path / "exhibit.md").read_text(encoding="utf-8")
