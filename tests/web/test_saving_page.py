"""The Device page with a folder: saving a product, and losing nothing."""

import tomllib

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support import ROOT, rule_text
from tests.web import team
from tests.web.device_steps import answer, download, fcc, upload, verdict

PRODUCT = """format = 1
[device]
name = "Router"
distance = "30 cm"  # as the manual says

[[transmitter]]
id = "wifi"
frequency = "2437 MHz"
power = "20 dBm"
gain = "0 dBi"
"""
STRICTER = """format = 1
id = "example"
edition = "2031"
revision = 1
extends = "example@2030"
in_force = { from = 2021-01-01 }
[checks.power-density]
limit = "1.5 W/m^2"
"""
POWER, GAIN = "Conducted power, wifi", "Antenna gain, wifi"


def save(page):
    page.keyboard.press("Control+s")
    expect(page.locator("#saved")).to_contain_text("Saved as")


def radios(served):
    files = {path.name: tomllib.loads(path.read_text(encoding="utf-8")) for path in served.root.glob("*.toml")}
    return {name: (each["transmitter"][0]["power"], each["transmitter"][0]["gain"]) for name, each in files.items()}


def test_from_a_labs_pdf_to_a_saved_product_and_its_exhibit(served, tab, cli):
    served.write("lab.toml", 'format = 1\nkind = "profile"\nname = "Northern Test House"\n')
    document = ROOT / "examples/documents/thermostat.pdf"
    page = tab("/device")
    page.wait_for_selector("#welcome")
    page.set_input_files("#file", document)
    expect(page.get_by_role("button", name="Document")).to_contain_text("1 wrong")
    expect(page.locator("#saved")).to_have_text("Not in the folder yet")
    page.get_by_label("FCC ID").fill("2ABCD-RT20")
    page.get_by_role("button", name="Save as product").click()
    expect(page.locator("#saved")).to_have_text("Saved as room-thermostat.toml")

    product = served.root / "room-thermostat.toml"
    assert "20 cm from thermostat.pdf, page 1\n" in product.read_text(encoding="utf-8")
    saved, direct = (cli("check", each, "--format", "json").json for each in (product, document))
    assert [each["modes"] for each in saved["results"]] == [each["modes"] for each in direct["results"]]

    again = tab(page.url.removeprefix(served.address[:-1]))
    expect(verdict(again)).to_contain_text(direct["verdict"])
    text = " ".join(each.extract_text() for each in PdfReader(download(again, "Exhibit as PDF")).pages)
    # 20 dBm into 2.5 dBi is 177.8 mW, over 4 pi 400 cm^2.
    assert [words for words in ("Northern Test House", "2ABCD-RT20", "0.03538") if words not in text] == []
    record = " ".join(each.extract_text() for each in PdfReader(download(again, "Working record")).pages)
    assert "3060" in record
    assert "device.json" not in record


def test_open_figures_are_saved_until_a_person_answers(served, tab, cli):
    page = tab("/device")
    table = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\nWi-Fi,2437,28,5,20\n"
    upload(page, "lab.csv", table + "Optional antenna: 9 dBi\nPowers are per chain.")
    expect(verdict(page)).to_contain_text("incomplete")
    save(page)
    assert cli("check", served.root / "lab.toml").code == 3

    later = tab("/device?product=lab.toml")
    expect(later.locator("#questions li")).to_have_count(2)
    answer(later, "It changes nothing")
    expect(later.locator("#questions li")).to_have_count(1)
    save(later)
    assert cli("check", served.root / "lab.toml").code == 3
    answer(later, "It changes nothing")
    save(later)
    assert cli("check", served.root / "lab.toml").code == 0


def test_an_edit_is_unsaved_through_a_reload_and_saving_keeps_comments(served, tab):
    path = served.write("router.toml", PRODUCT)
    page = tab("/device?product=router.toml")
    page.get_by_label(POWER).fill("23")
    page.reload()
    expect(page.locator("#saved")).to_contain_text("Unsaved changes")
    assert path.read_text(encoding="utf-8") == PRODUCT
    save(page)
    assert path.read_text(encoding="utf-8") == PRODUCT.replace("20 dBm", "23 dBm")


@pytest.mark.parametrize(
    ("field", "choice", "files"),
    [
        (GAIN, "Keep both", {"router.toml": ("23 dBm", "6 dBi")}),
        (POWER, "as a new product", {"router.toml": ("23 dBm", "0 dBi"), "router-2.toml": ("6 dBm", "0 dBi")}),
        (POWER, "mine here", {"router.toml": ("6 dBm", "0 dBi"), "router-other-version.toml": ("23 dBm", "0 dBi")}),
    ],
)
def test_two_tabs_in_conflict_lose_nothing(served, tab, field, choice, files):
    served.write("router.toml", PRODUCT)
    first, second = tab("/device?product=router.toml"), tab("/device?product=router.toml")
    second.get_by_label(field).fill("6")
    first.get_by_label(POWER).fill("23")
    save(first)
    second.get_by_role("button", name="Save", exact=True).click()
    dialog = second.get_by_role("dialog")
    expect(dialog).to_contain_text("Conducted power, wifi: 20 dBm → 23 dBm")
    expect(dialog.get_by_role("button", name="Keep both")).to_have_count(int(field == GAIN))
    assert radios(served) == {"router.toml": ("23 dBm", "0 dBi")}
    dialog.get_by_role("button", name=choice).click()
    expect(second.locator("#saved")).to_contain_text("Saved as")
    assert radios(served) == files


def test_taking_the_version_on_disk_keeps_mine_as_unsaved_work(served, tab):
    served.write("router.toml", PRODUCT)
    page = tab("/device?product=router.toml")
    page.get_by_label(POWER).fill("6")
    served.write("router.toml", PRODUCT.replace("20 dBm", "23 dBm"))
    page.keyboard.press("Control+s")
    page.get_by_role("button", name="Use the file's version").click()
    expect(page.get_by_label(POWER)).to_have_value("23")
    page.get_by_role("button", name="Unsaved work").click()
    page.get_by_role("button", name="Open Router").click()
    expect(page.get_by_label(POWER)).to_have_value("6")


def test_opening_another_device_or_closing_the_tab_loses_nothing(served, tab):
    served.write("router.toml", PRODUCT)
    page = tab("/device?product=router.toml")
    page.get_by_label(POWER).fill("6")
    page.get_by_role("button", name="New").click()
    page.get_by_label("Device name").fill("Sensor")
    expect(page.get_by_role("button", name="Undo")).to_be_enabled()
    page.close()
    later = tab("/device")
    later.get_by_role("button", name="Unsaved work (2)").click()
    later.get_by_role("button", name="Open Router").click()
    save(later)
    assert radios(served) == {"router.toml": ("6 dBm", "0 dBi")}
    expect(later.get_by_role("button", name="Unsaved work (1)")).to_be_visible()


def test_changes_that_could_drop_a_transmitter_from_a_group_are_not_combined(page):
    base = {"format": 1, "device": {}, "transmitter": [{"id": "a"}, {"id": "b"}]}
    regrouped, extended = base | {"simultaneous": [["a", "b"]]}, base | {"transmitter": [{"id": n} for n in "abc"]}
    outcomes = page.evaluate(
        """async (trials) => {
          const { merged } = await import("/static/device/merge.js");
          return trials.map((sides) => merged(...sides));
        }""",
        [[base, regrouped, extended], [base, extended, regrouped]],
    )
    assert [(each["manifest"], len(each["clashes"])) for each in outcomes] == [(extended, 1), (regrouped, 1)]


def test_the_folders_rules_and_documents_are_used(served, tab):
    served.write("rules/ours.toml", rule_text(""))
    served.write("in/lab.csv", "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\nWi-Fi,2437,20,0,20\n")
    page = tab("/device?document=in/lab.csv")
    expect(fcc(page)).to_contain_text("exempt")
    page.locator("#rules-button").click()
    page.get_by_role("checkbox", name="ours@1").check()
    expect(page.get_by_role("article", name="ours@1")).to_be_visible()


def test_an_open_product_follows_a_change_of_the_rules(served, tab):
    """1 W at 20 cm is 1.989 W/m²: within 5, and over 1.5."""
    team.stock(served.write)
    page = tab("/device?product=alpha.toml")
    expect(verdict(page)).to_contain_text("pass")
    served.write("rules/example-2.toml", STRICTER)
    expect(verdict(page)).to_contain_text("fail")


def test_the_questions_of_an_older_manifest_are_answered_by_a_click(served, tab, cli):
    question = 'Is 9 dBi a gain? If not, add --map "line 3=ignore".'
    served.write("router.toml", PRODUCT.replace("format = 1\n", f"format = 1\nquestions = ['{question}']\n"))
    page = tab("/device?product=router.toml")
    expect(verdict(page)).to_contain_text("incomplete")
    answer(page, "Leave it out")
    save(page)
    assert cli("check", served.root / "router.toml", "--rules", "fcc").code == 0
