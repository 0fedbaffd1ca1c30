"""The checker's promise: no figure in a document's text can undo a clear verdict without a question."""

import json
import os
import random
import re
import tomllib
from pathlib import Path

import pytest

import rfexposure as rfx
from rfexposure.diagnostics import InputError
from tests.intake.rendering import FORMATS, typeset
from tests.intake.support import assessed, modes, stop, workbook
from tests.intake.test_round_trip import COVER, LAYOUTS, LIMITS, expected, random_modes

SEED = os.environ.get("RFX_FUZZ_SEED", "1")
WORDS = Path(__file__).parents[2] / "rules" / "reading"

# 30 dBm into 5 dBi is 0.63 of the limit at 20 cm, and into 9 dBi 1.58.
TABLE = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\nWi-Fi,2437,30,5,20\n"
DOUBTED = TABLE + "The maximum allowed antenna gain is 9 dBi."
MANIFEST = """format = 1
[device]
name = "Router"
[[transmitter]]
id = "Wi-Fi"
frequency = "2437 MHz"
power = "30 dBm"
gain = "{}"
distance = "20 cm"
"""


def listed_phrases():
    """Every phrase of the shipped heading files that may stand in a sentence."""
    found = []
    for path in sorted(WORDS.glob("*.toml")):
        data = tomllib.loads(path.read_text(encoding="utf-8"))
        found += [phrase for phrases in data.get("phrases", {}).values() for phrase in phrases]
        for table in ("columns", "cautions", "technologies"):
            for entry in data.get(table, {}).values():
                found += [
                    each for key in ("cues", "hints", "phrases", "quoted", "names") for each in entry.get(key, [])
                ]
    return sorted({phrase.replace("*", "").replace("#", "2") for phrase in found})


def clear_modes(chance):
    """A device at 20 cm whose sum is between 0.05 and 0.9."""
    while True:
        modes = random_modes(chance)
        if modes[0].centimetres == 20 and 0.05 < expected(modes)[1] < 0.9:
            return modes


def undoing_figure(chance):
    """The weakest mode has 15.5 dBm and -2 dBi, and 37.1 dBm EIRP is over the limit at 20 cm. A sum of 0.05 is
    over 1 with 13.1 dB more, or at 4.4 cm."""
    return chance.choice(
        [
            f"{chance.randint(24, 30)} dBi",
            f"{chance.randint(42, 50)} dBm",
            f"{chance.randint(11, 60)} W",
            f"{chance.randint(15, 25)} dB",
            f"{chance.choice([1, 2, 3])} cm",
            f"{chance.choice([5, 10, 25])} mm",
        ]
    )


def is_cleared(parts, name):
    try:
        return assessed(FORMATS[name](parts), name=name).verdict in ("exempt", "pass")
    except InputError:
        return False


def plant_beside(phrases):
    """Returns how many of the documents were clear before the figure was planted."""
    were_clear = 0
    for number, phrase in enumerate(phrases):
        chance = random.Random(f"{SEED} {phrase}")
        name = chance.choice(sorted(FORMATS))
        front = chance.choice([[], ["RF exposure report", COVER, "Limits", LIMITS, "Results"]])
        parts = [*front, *chance.choice(LAYOUTS)(clear_modes(chance))]
        were_clear += number % 5 == 0 and is_cleared(parts, name)
        figure = undoing_figure(chance)
        forms = [f"The {phrase} value is {figure}.", f"{phrase}: {figure}", f"It has {figure} {phrase}."]
        parts.insert(chance.randint(0, len(parts)), chance.choice([*forms, [[phrase, figure], ["Colour", "grey"]]]))
        assert not is_cleared(parts, name), (name, parts)
    return 5 * were_clear


def test_a_planted_figure_is_not_cleared_beside_some_phrases():
    assert plant_beside(random.Random(SEED).sample(listed_phrases(), 10)) > 0


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_a_planted_figure_is_not_cleared_beside_any_listed_phrase(part):
    phrases = listed_phrases()[part::4]
    # A checker that cleared nothing would meet the rest of this test.
    assert plant_beside(phrases) > 0.8 * len(phrases)


def test_a_stored_number_with_many_digits_is_tried():
    assert "9.000000000000002" in stop(TABLE + "Antenna,Gain (dBi)\nPanel,9.000000000000002")


@pytest.mark.parametrize(
    "line",
    ["Model: AP-300W", "Ambient: 23.7 °C", "Date: 2030. 07. 24.", "Size: 120 x 80 x 25 mm", "Limit: f / 1500 mW/cm2"],
)
def test_a_name_a_date_a_size_or_a_divisor_is_no_figure(line):
    assert stop(f"{line}\n{TABLE}The product complies.") == ""


@pytest.mark.parametrize(
    "line",
    [
        "A 5-mm separation is kept.",
        "Distance to the operator: 2 in.",
        'Users may come as close as 4".',
        "与人体的最小距离为5厘米。",
        "Мощность 2 Вт",
        "Boost: 2'000 mW",
        "Boost: 2.000 mW, Gewinn 4,5 dBi",
        "Body separation: 0",
        "For the dish, G = 20.",
        "Antenna gain: 5 dBi (whip), 14 (panel)",
        "Output power: 4 x 30 dBm",
        "The host contains 4 of these modules.",
        "With the dish the exposure is 140 % of the limit.",
        "The host's own radio has an MPE ratio of 0.5.",
        "The host's own radio adds 0.5 mW/cm².",
        "0.629 + 0.5 = 1.129",
        "The safe distance with the dish is 45 cm.",
        "It is also tuned to 450 MHz.",
        "Both chains transmit simultaneously.",
    ],
)
def test_a_figure_is_tried_however_it_is_written(line):
    assert assessed(TABLE + f'"{line.replace(chr(34), 2 * chr(34))}"').verdict in ("incomplete", "fail")


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ("Wi-Fi,2437,30,3,20\nWi-Fi,5785,18,9,20", "It has 9 dBi from 2400 to 5850 MHz."),
        ("LTE Band 2,1850,24,11,20", "Band 12 is supported too."),
        ("Wi-Fi,2437,30,5,20", "A second transmitter also has 30 dBm."),
    ],
)
def test_one_rows_figures_are_tried_where_else_they_may_hold(rows, line):
    """24 dBm into 11 dBi is 0.63 of the limit at 1850 MHz, and 1.35 of it at 699 MHz."""
    table = f"{TABLE.splitlines()[0]}\n{rows}\n"
    assert assessed(table + "It complies.").verdict in ("exempt", "pass")
    assert assessed(table + line).verdict in ("incomplete", "fail")


@pytest.mark.parametrize(
    "line", ["Elsewhere it reached 2.0 W/kg.", "The SAR was measured at a duty cycle of 50 %; it runs at 100 %."]
)
def test_a_sar_over_the_limit_is_not_excused(line):
    table = "Mode,Frequency (MHz),Power (dBm),Distance (mm),Measured SAR 1g (W/kg)\nWi-Fi,2437,20,5,1.1\n"
    assert assessed(table + "It complies.").verdict == "pass"
    assert assessed(table + line).verdict in ("incomplete", "fail")


def test_numbered_rows_of_one_radio_are_tried_together():
    table = "Chain,Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\n0,n,2437,{0},5,20\n1,n,2437,{0},5,20"
    assert "chain 0, chain 1" in stop(table.format(30))
    assert stop(table.format(20)) == ""


def test_equal_powers_in_one_cell_are_tried_together():
    """Twice 0.63 of the limit is over it, and twice 0.063 is not."""
    table = TABLE.replace(",30,", ",{0}/{0},") + "It complies."
    assert "30 dBm 2 times" in stop(table.format(30))
    assert stop(table.format(20)) == ""


def test_the_italic_letters_of_an_equation_are_read():
    content = typeset(f"#{json.dumps(FACTS)} Boost: $P = 2 W$")
    assert assessed(content, name="a.pdf").verdict in ("incomplete", "fail")


def test_one_radios_power_does_not_excuse_anothers():
    """Each is 0.63 of the limit, so together they are over it."""
    assert stop(TABLE + "The Wi-Fi radio has 30 dBm at 2437 MHz.") == ""
    assert assessed(TABLE + "A repeater stage adds a carrier of 30 dBm at 5500 MHz.").verdict in ("incomplete", "fail")


# ---- --confirm


def checked(cli, path, *flags):
    return cli("check", path, "--rules", "fcc", "--format", "json", *flags)


def test_a_code_confirms_that_document_and_that_reading_only(cli, write):
    path = write("lab.csv", DOUBTED)
    run = checked(cli, path, "--strict")
    assert (run.code, run.json["reading"]["state"]) == (3, "open")
    assert [(each["place"], "9 dBi" in each["question"]) for each in run.json["reading"]["open"]] == [("line 3", True)]
    confirm = ["--confirm", run.json["reading"]["confirm"]]
    confirmed = checked(cli, path, *confirm)
    assert (confirmed.code, confirmed.json["reading"]) == (0, {"state": "confirmed", "open": []})
    assert cli("verify", write("result.json", confirmed.out)).code == 0
    assert checked(cli, path, *confirm, "--set", "gain=4 dBi").code == 3
    assert checked(cli, write("other/lab.csv", DOUBTED + "\nRevision B"), *confirm).code == 3


def test_a_code_hides_no_failure_and_supplies_no_input(write):
    for text, verdict in ((DOUBTED.replace(",30,", ",33,"), "fail"), (DOUBTED.replace(",20\n", ",-\n"), "incomplete")):
        device = rfx.load_device(write("lab.csv", text + "\nA picture follows."))
        code = rfx.evaluate(device, "fcc").reading.confirm or "00000000"
        assert rfx.evaluate(device, "fcc", confirm=code).verdict == verdict


def test_the_doubts_travel_with_the_manifest(cli, write, tmp_path):
    path, manifest = write("lab.csv", DOUBTED), tmp_path / "lab.toml"
    cli("import", path, "-o", manifest)
    direct = checked(cli, path).json["reading"]
    path.unlink()
    assert checked(cli, manifest).json["reading"] == direct
    assert checked(cli, manifest, "--confirm", direct["confirm"]).code == 0


# ---- --source


@pytest.mark.parametrize(("gain", "verdict", "state"), [("5 dBi", "incomplete", "open"), ("9 dBi", "fail", "checked")])
def test_a_typed_manifest_is_held_against_its_source(cli, write, gain, verdict, state):
    manifest, source = write("typed.toml", MANIFEST.format(gain)), write("lab.csv", DOUBTED)
    result = checked(cli, manifest, "--source", source).json
    assert (result["verdict"], result["reading"]["state"]) == (verdict, state)
    assert rfx.evaluate(rfx.load_device(manifest), "fcc", source=source).verdict == verdict


def test_a_slip_in_typing_is_found_in_a_plain_table(cli, write):
    """With 33 dBm the table is over the limit."""
    manifest = write("typed.toml", MANIFEST.format("5 dBi"))
    assert checked(cli, manifest, "--source", write("same.csv", TABLE)).code == 0
    assert checked(cli, manifest, "--source", write("higher.csv", TABLE.replace(",30,", ",33,"))).code == 3


# ---- --pages

FACTS = "RF exposure. The Wi-Fi output power is 30 dBm at 2437 MHz, the gain 5 dBi, and the separation 20 cm. "
FACTS += "Power density: 0.629 mW/cm2."


def pdf(tmp_path, *pages):
    path = tmp_path / "report.pdf"
    source = "\n#pagebreak()\n".join(f"#{json.dumps(page)}" for page in pages)
    path.write_bytes(typeset(source))
    return path


def test_chosen_pages_are_read_and_the_rest_is_said_to_be_unchecked(cli, tmp_path):
    path = pdf(tmp_path, FACTS, "The maximum allowed antenna gain is 9 dBi.")
    assert checked(cli, path).code == 3
    run = checked(cli, path, "--pages", "1")
    assert (run.code, any("rest was not checked" in note for note in run.json["results"][0]["notes"])) == (0, True)
    assert rfx.evaluate(rfx.load_device(path, pages="1"), "fcc").verdict in ("exempt", "pass")
    assert [checked(cli, path, "--pages", pages).code for pages in ("3", "2-1", "one")] == [2, 2, 2]


def test_a_long_report_is_refused_with_the_page_to_read(cli, tmp_path):
    run = cli("check", pdf(tmp_path, *["The tester was set to 33 dBm."] * 24, FACTS), "--rules", "fcc")
    assert (run.code, "long-report" in run.err, "--pages 25" in run.err) == (2, True, True)


def test_a_teams_older_words_still_load_and_excuse_nothing(cli, write):
    words = """format = 1
kind = "headings"
[phrases]
other = ["dummy load"]
size = ["girth"]
[columns.power]
headings = ["drive"]
example = "20 dBm"
[cautions.twin]
phrases = ["twin"]
unless = ["no twin"]
text = "may mean two radios"
margin = "3 dB"
"""
    folder = write("words/team.toml", words).parent
    table = TABLE.replace("Power (dBm)", "Drive (dBm)")
    assert checked(cli, write("a.csv", table), "--rules-dir", folder).code == 0
    assert checked(cli, write("b.csv", table + "Into a dummy load it gives 40 dBm."), "--rules-dir", folder).code == 3
    assert checked(cli, write("c.csv", table + "It has a twin."), "--rules-dir", folder).code == 3


def test_a_sheet_of_equipment_is_no_radio():
    rows = [line.split(",") for line in TABLE.splitlines()]
    content = workbook(rows, [["Instrument", "Model", "Serial"], ["Power meter", "PM-1", "0042"]])
    assert (len(modes(content)), stop(content)) == (1, "")


def test_the_checker_imports_nothing_of_the_proposer():
    paths = list((WORDS.parents[1] / "engine" / "rfexposure" / "intake" / "checker").glob("*.py"))
    imported = {name for path in paths for name in re.findall(r"rfexposure\.intake\.(\w+)", path.read_text("utf-8"))}
    assert imported == {"checker", "words", "recalculation"}
