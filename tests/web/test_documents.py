"""What the server says of a lab's document: where its figures stand, and what it leaves open after an edit."""

import base64
import io
from copy import deepcopy

import pytest
from PIL import Image

from tests.documents.test_pdf import printed_wide
from tests.intake.rendering import as_pdf, as_word, typeset
from tests.web.team import codes, overview

HEADINGS = ["Mode", "Frequency (MHz)", "Power (dBm)", "Gain (dBi)", "Distance (cm)"]
# 30 dBm into 5 dBi is 0.63 of the FCC's limit at 20 cm, and into 9 dBi 1.58.
TABLE = ",".join(HEADINGS) + "\nWi-Fi,2437,30,5,20\n"
OPTIONAL_ANTENNA = TABLE + "Optional antenna: 9 dBi"


def send(client, content, name="lab.csv", **flags):
    content = content.encode() if isinstance(content, str) else content
    return client.post("/page/open", json={"name": name, "base64": base64.b64encode(content).decode(), **flags})


def draft(client, content, **flags):
    return send(client, content, **flags).json()["devices"][0]["manifest"]


def checked(client, manifest):
    """As the page does after each edit."""
    answer = client.post("/page/checker", json={"device": manifest}).json()
    manifest |= {"reading": answer["reading"], "notes": answer["notes"]}
    return answer


def assessed(client, manifest):
    checked(client, manifest)
    return client.post("/page/assessment", json={"device": manifest, "rules": "fcc"}).json()


def settle(manifest, view):
    number = view["questions"][0]["number"]
    manifest["reading"]["doubts"][number]["settled"] = {"code": view["code"], "by": "QA", "at": "2030-01-31T09:30:00Z"}


def mode(manifest, number=0):
    return manifest["transmitter"][0]["mode"][number]


def figures(opened):
    parts = opened["document"]["parts"]
    wholes = [cell for part in parts for row in part.get("rows", [{"cells": [part]}]) for cell in row["cells"] if cell]
    return {each["id"]: each | {"where": whole["where"]} for whole in wholes for each in whole["figures"]}


@pytest.mark.parametrize("stroke", ["0.5pt", "none"])
def test_each_of_a_repeated_number_has_its_own_place(client, stroke):
    rows = [HEADINGS, ["802.11b", "2437", "20", "2", "20"], ["802.11g", "2437", "20", "2", "20"]]
    opened = send(client, as_pdf([rows], stroke), "lab.pdf").json()
    manifest, spots = opened["devices"][0]["manifest"], figures(opened)
    cells = {path.split(".", 3)[3]: spots[spot] for path, spot in checked(client, manifest)["cells"].items()}
    power, distance, below = (cells[each] for each in ("0.power", "0.distance", "1.power"))
    assert (power["text"], distance["text"]) == ("20 dBm", "20 cm")
    assert below["where"] == 'page 1, 1st table, row "802.11g", column "Power (dBm)"'
    assert power["box"][3] < distance["box"][1]
    assert power["box"][4] < below["box"][2]

    picture = Image.open(
        io.BytesIO(client.get("/page/picture", params={"sha256": opened["sha256"], "page": 1}).content)
    )
    inked = picture.convert("L").crop([round(each * picture.size[n % 2]) for n, each in enumerate(below["box"][1:])])
    assert inked.getextrema()[0] < 100

    del manifest["transmitter"][0]["mode"][0]
    assert checked(client, manifest)["cells"]["transmitter.0.mode.0.power"] == below["id"]
    mode(manifest)["power"] = "21 dBm"
    assert "transmitter.0.mode.0.power" not in checked(client, manifest)["cells"]


@pytest.mark.parametrize(
    "content", [TABLE, as_word([[HEADINGS, ["Wi-Fi", "2437", "36", "5", "20"]]])], ids=["csv", "word"]
)
def test_a_power_that_is_typed_too_low_is_held_against_the_document(client, content):
    manifest = draft(client, content.replace(",30,", ",36,") if content is TABLE else content)
    assert assessed(client, manifest)["verdict"] == "fail"
    mode(manifest)["power"] = "26 dBm"
    view = assessed(client, manifest)
    assert view["verdict"] == "incomplete"
    assert view["questions"][0]["question"] == "Does this product transmit with 36 dBm?"


def test_of_a_plain_table_only_a_duty_cycle_that_was_typed_is_doubted(client):
    stated = draft(client, ",".join(HEADINGS) + ",Duty cycle (%)\nWi-Fi,2437,36,5,20,10\n")
    mode(stated)["gain"] = "5.1 dBi"
    typed = draft(client, TABLE.replace(",30,", ",36,"))
    mode(typed)["duty_cycle"] = "10 %"
    assert [assessed(client, each)["verdict"] for each in (stated, typed)] == ["exempt", "incomplete"]


def test_a_row_that_is_removed_from_a_plain_table_is_asked_about(client):
    manifest = draft(client, TABLE + "Wi-Fi,2462,36,5,20\n")
    del manifest["transmitter"][0]["mode"][1]
    assert "36 dBm" in assessed(client, manifest)["questions"][0]["question"]


def test_a_column_that_was_printed_on_the_next_page_is_marked_there(client):
    opened = send(client, printed_wide([["Tolerance (dB)"], ["2"], ["1"]]), "lab.pdf").json()
    page, left, *_ = next(each["box"] for each in figures(opened).values() if each["text"] == "2 dB")
    assert (page, left < 0.2) == (2, True)


def test_a_settled_figure_is_recorded_and_comes_back_after_an_edit(client):
    manifest = draft(client, OPTIONAL_ANTENNA + "\nAnother optional antenna: 10 dBi")
    settle(manifest, assessed(client, manifest))
    view = assessed(client, manifest)
    assert (view["verdict"], len(view["questions"])) == ("incomplete", 1)
    settle(manifest, view)
    manifest["device"]["fcc_id"] = "2ABCD"
    view = assessed(client, manifest)
    assert view["verdict"] == "exempt"
    assert sum("by QA on 2030-01-31" in each for each in view["notes"]) == 2

    mode(manifest)["power"] = "30.5 dBm"
    # Also where the manifest is edited with another tool.
    assert client.post("/api/check", json={"device": manifest, "rules": "fcc"}).json()["verdict"] == "incomplete"
    assert len(assessed(client, manifest)["questions"]) == 2


def test_a_confirmed_reading_settles_no_figure(client):
    manifest = draft(client, OPTIONAL_ANTENNA)
    manifest["reading"]["reviewed"] = {"code": assessed(client, manifest)["code"], "at": "2030-01-31T09:30:00Z"}
    assert assessed(client, manifest)["verdict"] == "incomplete"


def test_a_corrected_value_takes_its_warning_with_it(client):
    rows = "LTE Band 4,824,24,2,20\nLTE Band 5,1710,24,2,20\n"
    manifest = draft(client, ",".join(HEADINGS) + "\n" + rows)
    manifest["notes"].append("Ours.")
    first = deepcopy(manifest["transmitter"])

    def warned():
        return [each.split()[1] for each in checked(client, manifest)["notes"] if each.startswith("Warning")]

    for number in (0, 1):  # the frequency as stated, and the band that the row names
        mode(manifest, number)["gain"] = "3 dBi"
        assert warned() == ["824", "1710"]
    mode(manifest)["frequency"] = "1710 MHz"
    assert warned() == ["1710"]
    mode(manifest, 2)["frequency"] = "824 MHz"
    assert (warned(), manifest["notes"][-1]) == ([], "Ours.")
    manifest["transmitter"] = first
    assert warned() == ["824", "1710"]


def test_a_row_that_cannot_be_read_stops_the_verdict_and_not_the_draft(client):
    manifest = draft(client, TABLE + "BLE,2440,about ten,0,20\n")
    mode(manifest)["gain"] = "5.1 dBi"
    view = assessed(client, manifest)
    assert (view["verdict"], view["questions"][0]["place"]) == ("incomplete", "line 3, cell C3")


def test_nothing_checks_the_figures_of_a_scan(client):
    opened = send(client, typeset("#rect()"), "scan.pdf").json()
    assert (opened["refused"][0]["code"], len(opened["document"]["pages"])) == ("scanned-document", 1)
    manifest = opened["devices"][0]["manifest"]
    manifest["transmitter"][0] |= {"frequency": "2437 MHz", "power": "20 dBm", "gain": "0 dBi", "distance": "20 cm"}
    view = assessed(client, manifest)
    assert view["verdict"] == "incomplete"
    settle(manifest, view)
    assert assessed(client, manifest)["verdict"] == "exempt"
    assert "nothing checked them" in manifest["notes"][0]


def test_what_the_document_lacks_is_refused(client):
    pdf = as_pdf([[HEADINGS, ["b", "2437", "20", "2", "20"]]])
    assert codes(send(client, pdf, "lab.pdf", pages="2")) == (422, ["unknown-page"])
    assert codes(send(client, TABLE, map={"Loudness": "power"})) == (422, ["unknown-column"])
    assert codes(send(client, b"%PDF-1.7 and no more", "lab.pdf")) == (422, ["unreadable-table"])
    sha256 = send(client, pdf, "lab.pdf").json()["sha256"]
    assert codes(client.get("/page/picture", params={"sha256": sha256, "page": 0})) == (422, ["unknown-page"])
    assert codes(client.get("/page/picture", params={"sha256": "0" * 64, "page": 1})) == (422, ["not-sent"])


@pytest.mark.parametrize("name", ["lab.csv", "../../lab.csv", ".lab.csv", "a:b?.csv"])
def test_a_kept_document_is_no_product_and_is_never_replaced(team, cli, name):
    before = cli("check", team.root, "--rules-dir", team.root, "--format", "json")
    asked = {"name": name, "sha256": send(team.client, TABLE, name).json()["sha256"]}
    assert team.client.get("/page/kept-document", params=asked).json() is None
    file, again = (team.client.post("/page/kept-document", json=asked).json()["file"] for _ in range(2))
    assert (file, (team.root / file).read_text(), file.count("/")) == (again, TABLE, 1)
    assert overview(team.client)["documents"] == []
    after = cli("check", team.root, "--rules-dir", team.root, "--format", "json")
    assert (after.code, after.out) == (before.code, before.out)

    team.write(file, "changed")
    assert team.client.get("/page/kept-document", params=asked).json() == {"file": file, "has_changed": True}
    assert team.client.post("/page/kept-document", json=asked).json()["file"] != file
    assert (team.root / file).read_text() == "changed"


def test_the_page_is_given_choices_and_no_flags(client):
    two_radios = draft(client, TABLE + "Bluetooth,2440,0,0,20\n")
    notes = assessed(client, two_radios)["notes"]
    assert "The document does not say which radios transmit together." in notes
    (nothing,) = send(client, "Nothing to see.\n\nNor here.", "lab.txt").json()["refused"]
    assert nothing["help"].endswith("type the figures into the grid")
    stored = 'Is it a gain? If not, add --map "line 3=ignore".'
    view = client.post("/page/assessment", json={"device": two_radios | {"questions": [stored]}}).json()
    asked = view["questions"][0]
    assert (asked["text"], asked["words"], asked["choices"][0]["label"]) == (stored, "Is it a gain?", "Leave it out")
    assert not any("gain?" in note for note in view["notes"])
