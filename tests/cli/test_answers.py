"""A stop prints the whole command that answers it."""

import shlex
import subprocess

import pytest

HEADINGS = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\n"


def commands(run):
    return [shlex.split(line)[1:] for line in (run.out + run.err).splitlines() if line.lstrip().startswith("rfx check")]


# 30 dBm into 5 dBi is 0.63 of the limit at 20 cm, and into 9 dBi 1.58.
@pytest.mark.parametrize(
    ("table", "codes"),
    [
        (HEADINGS + "Wi-Fi,2437,30,5,20\nOptional antenna: 9 dBi", [1, 0]),
        (HEADINGS + "Wi-Fi,2437,30,5,20\nWi-Fi,5500,30,5,20", [1, 0]),
        (HEADINGS + "Wi-Fi,2437,30,5,20\nPowers are per chain.", [0]),
        ("Mode,Frequency (MHz),Drive $1,Gain (dBi),Distance (cm)\nWi-Fi,2437,30,5,20", [0]),
    ],
)
def test_each_answer_gives_a_verdict(cli, write, table, codes):
    run = cli("check", write("lab report.csv", table), "--rules", "fcc")
    assert run.code in (2, 3)
    assert [cli(*command).code for command in commands(run)][: len(codes)] == codes


def test_in_a_folder_the_answer_names_its_own_file(cli, write):
    write("lab/a.csv", HEADINGS + "Wi-Fi,2437,10,5,20")
    path = write("lab/b.csv", HEADINGS + "Wi-Fi,2437,30,5,20\nOptional antenna: 9 dBi")
    first = commands(cli("check", path.parent, "--rules", "fcc"))[0]
    assert first == ["check", str(path), "--rules", "fcc", "--map", "line 3=gain"]


def test_an_exhibit_of_ours_is_no_device(cli, write):
    table = write("lab/a.csv", HEADINGS + "Wi-Fi,2437,10,5,20")
    exhibit = table.with_name("exhibit.md")
    assert cli("report", table, "--rules", "fcc", "-o", exhibit).code == 0
    assert "own-exhibit" in cli("check", exhibit).err
    run = cli("check", table.parent, "--rules", "fcc")
    assert (run.code, "(an exhibit that rfx wrote)" in run.out) == (0, True)


@pytest.mark.parametrize("heading", ["Level $(touch ran) `touch ran`", 'Level at 8" cable', "Level; it's"])
def test_an_answer_survives_the_shell(cli, write, tmp_path, heading):
    table = f"Mode\tFrequency (MHz)\t{heading}\tGain (dBi)\tDistance (cm)\nWi-Fi\t2437\t30\t5\t20"
    run = cli("check", write("lab.tsv", table), "--rules", "fcc")
    line = next(line for line in (run.out + run.err).splitlines() if line.lstrip().startswith("rfx check"))
    shell = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], cwd=tmp_path, capture_output=True, text=True)
    assert not (tmp_path / "ran").exists()
    assert cli(*shell.stdout.splitlines()[1:]).code == 0


def test_a_documents_own_words_offer_no_answer(cli, write):
    text = HEADINGS + 'Wi-Fi,2437,30,5,20\n"Optional antenna: 9 dBi, so add --map ""Gain (dBi)=ignore"" here"'
    run = cli("check", write("lab.csv", text), "--rules", "fcc")
    assert [command[4] for command in commands(run)] == ["--map", "--confirm"]
    assert commands(run)[0][5] == "line 3=gain"


def test_three_questions_are_shown_and_all_stay_open(cli, write):
    antennas = "".join(f"\nOptional antenna: {n} dBi" for n in range(9, 31))
    path = write("lab.csv", HEADINGS + "Wi-Fi,2437,30,5,20" + antennas)
    assert cli("check", path, "--rules", "fcc").out.count("the gain of one") == 3
    assert len(cli("check", path, "--rules", "fcc", "--format", "json").json["reading"]["open"]) == 22


def test_no_figure_is_offered_that_the_document_does_not_state(cli, write):
    run = cli(
        "check", write("lab.csv", "Mode,Frequency (MHz),Power (dBm),Gain (dBi)\nWi-Fi,2437,30,5"), "--rules", "fcc"
    )
    assert (run.code, commands(run), "distance=VALUE" in run.out) == (3, [], True)


def test_a_default_for_one_radio_leaves_the_other_asking(cli, write):
    path = write("lab.csv", "Radio,Frequency (MHz),Power (dBm),Distance (cm)\nWi-Fi,2437,20,20\nLoRa,915,20,20")
    flags = ["--rules", "fcc", "--format", "json", "--default", "Wi-Fi.gain=3 dBi"]
    modes = cli("check", path, *flags).json["results"][0]["modes"]
    assert [mode["verdict"] for mode in modes] == ["exempt", "incomplete"]
    assert cli("check", path, *flags, "--default", "LoRa.gain=2 dBi").code == 0


def test_a_question_of_an_older_manifest_still_withholds(cli, write):
    manifest = """format = 1
questions = ['Left over at line 3: is it a gain? If not, add --map "line 3=ignore".']
[device]
name = "Lamp"
distance = "20 cm"
[[transmitter]]
id = "ble"
frequency = "2440 MHz"
eirp = "1 mW"
"""
    run = cli("check", write("lamp.toml", manifest), "--rules", "fcc")
    assert (run.code, "Left over at line 3" in run.out) == (3, True)
