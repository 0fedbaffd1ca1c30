import tomllib
from contextlib import closing

import pypdfium2
import pytest
from pypdf import PdfReader

from tests.intake.rendering import as_pdf, typeset
from tests.intake.support import CLEAN, DATA
from tests.support import FILED, ROOT, rule_text

EXAMPLES = ROOT / "examples" / "tables"
DISTANCE = ("--default", "distance=20 cm")
TWO_DEVICES = "Device,Frequency (MHz),Power (dBm)\nA/1,2412,14\na 1,2412,15\n"


def figures(result):
    outcome = result["results"][0]
    return [[(c["id"], c["status"], c["ratio"]) for c in row["checks"]] for row in outcome["modes"] + outcome["groups"]]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize(
    "table",
    [DATA / "clean.csv", DATA / "units-in-cells.md", DATA / "printed-results.csv", EXAMPLES / "tracker.xlsx"],
    ids=lambda path: path.name,
)
def test_import_and_check_gives_the_bytes_of_checking_the_table(cli, tmp_path, table, suffix):
    manifest = tmp_path / f"other-name.{suffix}"
    assert cli("import", table, "-o", manifest).code == 0
    direct = cli("check", table, "--format", "json")
    assert direct.json["device"] == table.stem
    assert cli("check", manifest, "--format", "json") == direct


def test_a_default_goes_into_the_manifest(cli, tmp_path):
    table, manifest = DATA / "merged-modes.xlsx", tmp_path / "device.toml"
    cli("import", table, "-o", manifest, *DISTANCE)
    imported, direct = (cli("check", *each, "--format", "json").json for each in ([manifest], [table, *DISTANCE]))
    # A reference is a digest of the inputs, and these state the distance in different places.
    for one, other in zip(imported["results"], direct["results"], strict=True):
        assert one.pop("reference") != other.pop("reference")
    assert imported["results"] == direct["results"]
    assert len(direct["results"][0]["modes"]) == 54
    filed = cli("check", FILED / "1-bluetooth-wifi.toml", "--format", "json").json
    assert figures(direct) == figures(filed)


@pytest.mark.parametrize(
    ("name", "words"),
    [("disagreeing-columns.csv", ["D2", "E2", "3.16", "1.78"]), ("no-power-unit.csv", ["dBm", "mW", "--map"])],
)
def test_a_refused_table_writes_nothing(cli, tmp_path, name, words):
    run = cli("import", DATA / name, "-o", tmp_path / "device.toml")
    assert (run.code, list(tmp_path.iterdir())) == (2, [])
    assert run.err.startswith(f"{DATA / name}:2: ")
    assert all(word in run.err for word in words)


def test_it_shows_how_each_column_was_read(cli):
    run = cli("import", EXAMPLES / "gateway.csv", "--format", "json")
    read = {column["heading"]: (column["cell"], column["holds"], column["unit"]) for column in run.json["columns"]}
    assert read["Channel"] == ("C1", "ignore", None)
    assert read["Tune-up power (dBm)"] == ("F1", "target_power", "dBm")
    assert run.json["devices"] == [{"name": "gateway", "transmitters": 3, "modes": 8, "file": None}]
    lines = [line.split() for line in cli("import", EXAMPLES / "gateway.csv").out.splitlines()]
    assert ["C1", "Channel", "ignored"] in lines


def test_no_file_is_replaced_unasked(cli, write):
    table, manifest = write("table.csv", CLEAN), write("device.toml", "mine")
    assert "--force" in cli("import", table, "-o", manifest).err
    assert "neither a manifest's name nor a folder" in cli("import", table, "-o", table, "--force").err
    assert (manifest.read_text(), table.read_text(encoding="utf-8")) == ("mine", CLEAN)
    assert cli("import", table, "-o", manifest, "--force").code == 0
    assert tomllib.loads(manifest.read_text(encoding="utf-8"))["device"] == {"name": "table"}


def test_the_document_is_not_replaced_even_by_force(cli, write):
    table = write("table.csv", CLEAN)
    link = table.with_name("device.toml")
    link.hardlink_to(table)
    run = cli("import", table, "-o", link, "--force")
    assert (run.code, link.read_text(encoding="utf-8")) == (2, CLEAN)


def test_several_devices_go_into_a_folder(cli, write, tmp_path):
    table = write("table.csv", TWO_DEVICES)
    assert "give -o a folder" in cli("import", table, "-o", tmp_path / "one.toml").err
    assert cli("import", table, "-o", tmp_path / "out").code == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["A-1.toml", "a-1_2.toml"]
    assert cli("check", tmp_path / "out", "--format", "json") == cli("check", table, "--format", "json")


def test_a_trace_names_the_cell(cli):
    assert "D3" in cli("explain", DATA / "clean.csv", "--rules", "fcc", "--check", "power-density").out


def test_a_team_adds_inputs_and_headings(cli, write, tmp_path):
    write("rules/ours.toml", rule_text('[inputs.mast_height]\nlabel = "Height of the mast"\nunit = "m"'))
    write("rules/words.toml", 'format = 1\nkind = "headings"\n[columns.power]\nheadings = ["drive level"]')
    table = write("table.csv", "Mode,Drive level (dBm),Mast height (ft)\nb,14,30\n")
    assert "Drive level" in cli("import", table).err
    assert cli("import", table, "--rules-dir", tmp_path / "rules", "-o", tmp_path / "device.toml").code == 0
    (mode,) = tomllib.loads((tmp_path / "device.toml").read_text())["transmitter"][0]["mode"]
    assert mode == {"name": "b", "power": "14 dBm", "mast_height": "30 ft"}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('[columns.powr]\nheadings = ["x"]', 'did you mean "power"'),
        ('[columns.power]\nheading = ["x"]', 'did you mean "headings"'),
        ('[columns.eirp]\ncalculated = "distance"', "which eirp is not"),
    ],
)
def test_a_fault_in_a_file_of_headings_is_placed(cli, write, body, words):
    file = write("rules/words.toml", f'format = 1\nkind = "headings"\n{body}')
    run = cli("check", DATA / "clean.csv", "--rules-dir", file.parent)
    assert run.err.startswith(f"{file}:")
    assert words in run.err


def test_the_manifest_says_where_each_value_came_from(cli, tmp_path):
    assert cli("import", ROOT / "examples/documents/thermostat.pdf", "-o", tmp_path / "t.toml").code == 0
    text = (tmp_path / "t.toml").read_text(encoding="utf-8")
    assert "20 cm from thermostat.pdf, page 1\n" in text
    assert '-1 dBi from thermostat.pdf, page 1, 1st table, row "Antenna gain"' in text
    assert 'from thermostat.pdf, page 2, 1st table, row "802.11b", column "Tune-up power (dBm)"' in text


def marks(path):
    """Each annotation as its kind, the text under it and its comment."""

    def text_under(page, left, bottom, right, top):
        return page.get_textpage().get_text_bounded(left + 3, bottom + 3, right - 3, top - 3).strip()

    with closing(pypdfium2.PdfDocument(path)) as pdf:
        return [
            (
                each["/Subtype"],
                text_under(pdf[number], *map(float, each["/Rect"])),
                each["/Contents"],
            )
            for number, page in enumerate(PdfReader(path).pages)
            for each in (reference.get_object() for reference in page.get("/Annots", []))
        ]


def test_a_marked_copy_has_the_findings_and_reads_as_the_original(cli, tmp_path):
    original, marked = tmp_path / "thermostat.pdf", tmp_path / "copy" / "thermostat.pdf"
    content = (ROOT / "examples/documents/thermostat.pdf").read_bytes()
    original.write_bytes(content)
    marked.parent.mkdir()
    assert cli("import", original, "-o", marked).code == 0
    found = marks(marked)
    assert ("/Highlight", "908.4", "Taken: Frequency") in found
    assert ("/Underline", "0.0354", "Follows from the inputs") in found
    (wrong,) = (each for each in found if each[0] == "/Squiggly")
    assert wrong[1] == "0.0126"
    assert "The antenna gain was left out" in wrong[2]
    one, other = (cli("import", each, "--format", "json").json for each in (original, marked))
    assert one == other
    assert cli("import", original, "-o", original, "--force").code == 2
    assert "--force" in cli("import", original, "-o", marked).err
    assert original.read_bytes() == content


@pytest.mark.parametrize("angle", [0, 90, 180, 270])
def test_an_open_figure_is_boxed_however_the_page_is_turned(cli, tmp_path, angle):
    cells = "[Mode], [Frequency (MHz)], [Power (dBm)], [Gain (dBi)], [Distance (cm)], [b], [2437], [30], [5], [20]"
    body = f"#table(columns: 5, {cells})\nModel 9 has an optional antenna of 9 dBi in place of that."
    (tmp_path / "lab.pdf").write_bytes(typeset(f"#rotate({angle}deg, reflow: true, block(width: 15cm)[{body}])"))
    cli("import", tmp_path / "lab.pdf", "-o", tmp_path / "marked.pdf")
    boxed = [(text, comment) for kind, text, comment in marks(tmp_path / "marked.pdf") if kind == "/Square"]
    assert boxed == [("9 dBi", "Is 9 dBi the gain of one of this product's antennas?")]


def test_only_a_pdf_is_marked(cli, write, tmp_path):
    run = cli("import", write("table.csv", CLEAN), "-o", tmp_path / "marked.pdf")
    assert (run.code, "only a PDF can be marked" in run.err) == (2, True)


@pytest.mark.parametrize("content", [typeset("#rect()"), typeset("A letter about nothing."), b"Aa,Bb\n2437,20\n"])
def test_a_document_that_is_not_understood_gives_a_draft_that_clears_nothing(cli, tmp_path, content):
    (tmp_path / "lab").write_bytes(content)
    draft = tmp_path / "draft.toml"
    assert cli("import", tmp_path / "lab").code == 2
    assert cli("import", tmp_path / "lab", "-o", draft).code == 0
    typed = 'frequency = "2437 MHz"\npower = "1 mW"\ngain = "0 dBi"\ndistance = "20 cm"\n'
    draft.write_text(draft.read_text(encoding="utf-8") + typed, encoding="utf-8")
    result = cli("check", draft, "--format", "json").json
    assert result["verdict"] == "incomplete"
    assert "Nothing checked" in result["reading"]["open"][0]["question"]
    assert cli("check", draft, "--confirm", result["reading"]["confirm"]).code == 0


def test_a_supplied_value_is_not_cited_to_the_page(cli, tmp_path):
    rows = [["Mode", "Power (dBm)", "Gain (dBi)", "Distance (cm)"], ["802.11b", "14", "2", "20"]]
    (tmp_path / "lab.pdf").write_bytes(as_pdf([rows]))
    cli("import", tmp_path / "lab.pdf", "-o", tmp_path / "lab.toml")
    assert 'frequency = "Wi-Fi 2.4 GHz"\n' in (tmp_path / "lab.toml").read_text(encoding="utf-8")
    explained = " ".join(cli("explain", tmp_path / "lab.pdf", "--rules", "fcc").out.split())
    assert "lab.pdf, which does not state it" in explained
    assert 'lab.pdf, page 1, 1st table, row "802.11b", column "Power (dBm)"' in explained
