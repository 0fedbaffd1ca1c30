"""Mistakes met in filed exhibits. 20 dBm into 3 dBi is 199.5 mW, and 0.03969 mW/cm² at 20 cm."""

import re

import pytest

DENSITY = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm),Power density (mW/cm2),Limit (mW/cm2)\n"
FIELDS = "Mode,Frequency (MHz),EIRP (W),Distance (m),E-field (V/m),Limit (V/m)\n"


def mistakes(run):
    return {name for claim in run.json["claims"] for figure in claim["figures"] for name in figure["mistakes"]}


@pytest.mark.parametrize(
    ("mistake", "table", "rules"),
    [
        # 100 mW / (4π 400 cm²)
        ("gain-left-out", DENSITY + "A,2412,20,3,20,0.0199,1", "fcc"),
        ("columns-swapped", DENSITY + "A,2412,20,3,20,1.0,0.0397", "fcc"),
        ("rows-swapped", DENSITY + "A,2412,20,3,20,0.0112,1\nB,2437,14.5,3,20,0.0397,1", "fcc"),
        # 10 W into 3 dBi is 0.1588 mW/cm² at 1 m.
        ("feet-as-metres", DENSITY.replace("(cm)", "(ft)") + "A,2412,40,3,1,0.1588,1", "fcc"),
        (
            "smaller-antenna",
            '"It is sold with a 3 dBi whip or an 8 dBi panel."\n'
            "Mode,Frequency (MHz),Power (dBm),Distance (cm),Power density (mW/cm2)\nA,2412,20,20,0.0397",
            "fcc",
        ),
        # √(30 × 1 W) / 1 m is 5.477 V/m. Two such fields make 7.746 V/m.
        ("fields-added", FIELDS + "Wi-Fi,2412,1,1,5.477,61\nLTE,2600,1,1,5.477,61\nTotal,,,,10.95,61", "eu"),
        # Issue 5's Table 1 has 4 mW at 2450 MHz and 5 mm, and 7 mW at 10 mm.
        ("distance-column", "Frequency (MHz),EIRP (mW),Distance (mm),SAR exemption limit (mW)\n2450,3,5,7", "ised@5"),
        # 22.48 / √27 W
        (
            "threshold-of-22-48",
            "Frequency (MHz),EIRP (mW),Distance (cm),EIRP exemption limit (mW)\n27,100,30,4326",
            "ised@5",
        ),
    ],
)
def test_a_mistake_is_named(cli, write, mistake, table, rules):
    run = cli("audit", write("table.csv", table), "--rules", rules, "--format", "json")
    assert run.code == 1
    assert mistake in mistakes(run)


def test_a_cause_of_two_figures_is_given_once(cli, write):
    rows = "A,2412,20,3,20,0.0112,1,0.0112\nB,2437,14.5,3,20,0.0397,1,0.0397"
    run = cli("audit", write("table.csv", DENSITY.replace("\n", ",Ratio\n") + rows), "--format", "json")
    assert [len(claim["causes"]) for claim in run.json["claims"]] == [1, 1]


def test_the_first_line_says_that_the_verdict_changes(cli, write):
    """33 dBm is 0.397 mW/cm² at 20 cm without its 6 dBi, and 1.58 with them."""
    first = cli("audit", write("table.csv", DENSITY + "A,2412,33,6,20,0.397,1")).out.splitlines()[0]
    assert "verdict changes" in first
    assert "fail" in first


def test_a_folder_of_exhibits(cli, write):
    write("lab/right.csv", DENSITY + "A,2412,20,3,20,0.0397,1")
    write("lab/silent.csv", "Frequency (MHz),Power (dBm)\n2412,20")
    wrong = "At 2412 MHz the output power is 20 dBm, the gain 3 dBi and the separation 20 cm. "
    wrong += "Power density: 0.397 mW/cm2"
    run = cli("audit", write("lab/wrong.txt", wrong).parent)
    assert (run.code, run.out.splitlines()[-1]) == (1, "Audited: 1 disagree, 1 agree")
    assert "(it prints no result)" in run.out


@pytest.mark.parametrize(("milliwatts", "printed", "code"), [(1.6, 0.504, 1), (2.4, 0.756, 0)])
def test_skipped_rounding_is_wrong_only_where_it_understates(cli, write, milliwatts, printed, code):
    """Both round to 2 mW, which gives 0.6 at 5 mm and 2480 MHz."""
    table = f"Frequency (MHz),Power (mW),Distance (mm),Exclusion value\n2480,{milliwatts},5,{printed}"
    run = cli("audit", write("table.csv", table), "--rules", "fcc-v06")
    assert (run.code, "without the rounding" in " ".join(run.out.split())) == (code, True)


SENTENCE = "At 2412 MHz the output power is 20 dBm, the gain 3 dBi and the separation 20 cm. Power density: {} mW/cm2"


def test_a_figure_that_may_be_our_misreading_is_not_called_wrong_until_the_reading_is_confirmed(cli, write):
    """The inputs give 0.0397, and no known mistake gives 0.0123."""
    path = write("lab.txt", SENTENCE.format("0.0123"))
    run = cli("audit", path)
    assert (run.code, "not reproduced" in run.out, "DISAGREES" in run.out) == (3, True, False)
    code = re.search(r"--confirm\s+(\w+)", run.out)[1]
    assert cli("audit", path, "--confirm", code).code == 1


def test_a_power_that_may_be_an_eirp_gets_both_explanations(cli, write):
    """100 mW alone gives 0.0199."""
    words = " ".join(cli("audit", write("lab.txt", SENTENCE.format("0.0199"))).out.split())
    assert "gain was left out" in words
    assert "an EIRP already" in words
