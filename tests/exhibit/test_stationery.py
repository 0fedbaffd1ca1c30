"""A lab's profile, and the placeholders of its Word template."""

import json

import docx
import pypdf
import pytest

import rfexposure as rfx
from tests.exhibit.reading import READER, text_of
from tests.support import FILED, ROOT, manifest

PROFILE = 'format = 1\nkind = "profile"\nname = "North Lab"\naddress = ["1 Mast Road", "Northtown"]\npaper = "Letter"\n'
DEVICE = manifest(READER, READER, fcc_id="2AXYZ-1", report_number="R-17")


def template(tmp_path, *lines):
    word = docx.Document()
    for line in lines:
        paragraph = word.add_paragraph()
        for run in line.split("|"):
            paragraph.add_run(run)
    word.sections[0].header.paragraphs[0].text = "Report {{report_number}}"
    word.save(tmp_path / "lab.docx")
    return tmp_path / "lab.docx"


def written(tmp_path, *lines, device=DEVICE, rules="fcc", full=False):
    rfx.report(rfx.load_device(device), tmp_path / "x.docx", rules, full=full, template=template(tmp_path, *lines))
    return text_of((tmp_path / "x.docx").read_bytes(), "docx")


def test_a_profile_gives_the_letterhead_the_paper_and_the_signers(cli, write, tmp_path):
    profile = write("lab.toml", PROFILE + 'signers = ["First Signer", { name = "Second Signer", title = "Manager" }]')
    run = cli("report", FILED / "2-bluetooth.toml", "--rules", "fcc", "-o", tmp_path / "x.pdf", "--profile", profile)
    words = text_of((tmp_path / "x.pdf").read_bytes(), "pdf")
    assert (run.code, run.err) == (0, "")
    assert words.startswith("North Lab 1 Mast Road, Northtown")
    assert "Prepared by First Signer Approved by Second Signer Manager" in words
    assert round(pypdf.PdfReader(tmp_path / "x.pdf").pages[0].mediabox.width) == 612


def test_a_flag_overrides_the_profile(write, tmp_path):
    rfx.report(rfx.load_device(DEVICE), tmp_path / "x.md", "fcc", profile=write("lab.toml", PROFILE), lab="South Lab")
    words = (tmp_path / "x.md").read_text(encoding="utf-8")
    assert ("South Lab" in words, "North Lab" in words, "Northtown" in words) == (True, False, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PROFILE + 'logo = "absent.png"', 'lab.toml:6: unreadable-file: there is no file "absent.png"'),
        (PROFILE.replace("Letter", "a5"), "lab.toml:5: bad-value"),
        (PROFILE + 'adress = "x"', "address"),
        (PROFILE.replace("format = 1", "format = 2"), "format 2"),
        (PROFILE.replace("profile", "policy"), "profile"),
    ],
)
def test_a_faulty_profile_is_refused_at_its_line(cli, write, tmp_path, text, message):
    run = cli("report", FILED / "2-bluetooth.toml", "-o", tmp_path / "x.pdf", "--profile", write("lab.toml", text))
    assert (run.code, message in run.err, (tmp_path / "x.pdf").exists()) == (2, True, False)


def test_a_profile_among_products_is_no_device(cli, write):
    folder = write("products/lab.toml", PROFILE).parent
    write("products/d.json", json.dumps(DEVICE))
    assert cli("check", folder, "--rules", "fcc").code == 0


def test_placeholders_put_fields_and_sections_where_the_template_wants_them(tmp_path):
    words = written(
        tmp_path, "For {{ FCC |I|D }} by {{ver|dict}}.", "{{conclusion}}", "Between", "{{sums}}", "{{results}}", "End"
    )
    order = ["2AXYZ-1", "PASS", "Under the conditions", "Between", "Sum of power-density", "Max. tune-up power", "End"]
    assert [words.index(each) for each in order] == sorted(words.index(each) for each in order)
    assert words.endswith("End")
    assert "{{" not in words
    assert docx.Document(tmp_path / "x.docx").sections[0].header.paragraphs[0].text == "Report R-17"


def test_a_template_cannot_lose_the_conclusion_or_a_sum(tmp_path):
    words = written(tmp_path, "{{results}}", "All is well.", device=manifest(READER, {**READER, "power": "100 W"}))
    assert words.index("All is well.") < words.index("Simultaneous transmission") < words.index("FAIL: a limit")
    assert "Classification" not in words


def test_the_rest_of_the_exhibit_can_be_placed_at_once(tmp_path):
    words = written(tmp_path, "{{conclusion}}", "{{exhibit}}", "End")
    assert words.count("Under the conditions") == 1
    assert words.index("Under the conditions") < words.index("Classification") < words.index("End")


def test_a_template_places_the_annexes_or_has_them_at_its_end(tmp_path):
    lines = ("{{results}}", "{{sums}}", "{{conclusion}}")
    assert written(tmp_path, "{{record}}", *lines).startswith("None.")
    assert written(tmp_path, "{{record}}", *lines, full=True).startswith("Annex A: Conditions and power")
    assert "End Annex A: Conditions and power" in written(tmp_path, *lines, "End", full=True)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [("For {{customer}}", "by hand"), ("{{fcc_idd}}", "fcc_id"), ("See {{results}}.", "a line of its own")],
)
def test_a_placeholder_that_cannot_be_filled_stays_with_a_warning(tmp_path, line, remedy):
    with pytest.warns(UserWarning, match=f"(?s)unfilled-field.*{remedy}"):
        words = written(tmp_path, f"{line} of {{{{fcc_id}}}}")
    assert words.startswith(f"{line} of 2AXYZ-1")
    assert "Under the conditions" in words


def test_the_example_profile_and_template(tmp_path):
    rfx.report(rfx.load_device(DEVICE), tmp_path / "{rules}.docx", "fcc,ised", profile=ROOT / "examples/lab/lab.toml")
    fcc, ised = (text_of((tmp_path / f"{name}.docx").read_bytes(), "docx") for name in ("fcc", "ised"))
    assert "FCC ID 2AXYZ-1" in fcc
    assert ("RSS-102" in fcc, "I declare" in ised, "{{" in fcc + ised) == (False, True, False)
