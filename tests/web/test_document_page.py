"""A lab's document on the Device page: its pages, its marks and its questions."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from rfexposure.web import document_page
from tests.intake.rendering import typeset
from tests.support import ROOT
from tests.web.device_steps import answer, download, fcc, saved_manifest, tab_to, upload, verdict

THERMOSTAT = ROOT / "examples/documents/thermostat.pdf"
HEADINGS = "Mode,Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm)\n"
# 30 dBm into 5 dBi is 0.63 of the FCC's limit at 20 cm, and into 9 dBi 1.58.
OPTIONAL_ANTENNA = HEADINGS + "Wi-Fi,2437,30,5,20\nOptional antenna: 9 dBi"
TWO_BANDS = HEADINGS + "Wi-Fi,2437,30,5,20\nWi-Fi,5500,30,5,20"


def fcc_verdict(page):
    return page.locator("#work:not(.stale)").get_by_role("article", name="fcc@2021").locator(".badge")


def figure(page, text):
    return page.locator("#pages .spot").and_(page.get_by_title(re.compile(f"^{text}(:|$)"))).first


def drop(page, **files):
    page.evaluate(
        """(files) => {
          const dataTransfer = new DataTransfer();
          for (const [stem, text] of Object.entries(files)) dataTransfer.items.add(new File([text], `${stem}.csv`));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }""",
        files,
    )


def test_a_cell_and_its_figure_show_one_another_beside_the_verdicts(page):
    page.set_input_files("#file", THERMOSTAT)
    expect(figure(page, "0.0126 mW.cm.2")).to_have_class(re.compile("wrong"))
    expect(page.locator("#audit")).to_contain_text("The antenna gain was left out")
    for each in (*page.locator(".card .badge, th.outcome .badge").all(), page.locator('[data-page="2"] [data-drawn]')):
        expect(each).to_be_in_viewport()
    page.get_by_label("Separation distance, Wi-Fi, mode 1").focus()
    expect(page.locator("#pages .meant")).to_have_attribute("aria-label", "20 cm")
    expect(page.locator("#pages .meant")).to_be_in_viewport()
    figure(page, "908.4 MHz").click()
    expect(page.locator("#grid .meant")).to_have_value("908.4")
    page.keyboard.press("F8")
    expect(page.locator("#document-bar")).to_contain_text('row "802.11n HT20", column "Power density')
    # With no gain the lab's figure is right: 63.1 mW / (4 pi 400 cm^2) = 0.0126.
    page.get_by_label("Antenna gain, Wi-Fi, mode 2").fill("0")
    expect(page.locator("#audit")).to_contain_text("4 claims: 4 right")
    expect(page.locator("#pages .wrong")).to_have_count(0)


def test_a_click_puts_a_figure_in_the_selected_cell_only_if_its_unit_suits(page):
    upload(page, "lab.csv", OPTIONAL_ANTENNA)
    expect(figure(page, "9 dBi")).to_have_class(re.compile("open"))
    page.get_by_label("Conducted power, Wi-Fi, mode 1").click()
    figure(page, "9 dBi").click()
    expect(page.get_by_label("Conducted power, Wi-Fi, mode 1")).to_have_value("30")
    page.get_by_label("Antenna gain, Wi-Fi, mode 1").click()
    figure(page, "9 dBi").click()
    expect(fcc_verdict(page)).to_contain_text("fail")
    expect(figure(page, "9 dBi")).to_have_class(re.compile("taken"))
    assert "9 dBi from lab.csv, cell A3" in download(page, "Manifest").read_text(encoding="utf-8")


@pytest.mark.parametrize(("choice", "outcome"), [("Antenna gain", "fail"), ("It changes nothing", "exempt")])
def test_a_left_over_figure_is_answered_after_a_reload_and_edits_stay(page, choice, outcome):
    upload(page, "lab.csv", OPTIONAL_ANTENNA)
    expect(fcc_verdict(page)).to_contain_text("incomplete")
    expect(page.locator("#questions")).to_contain_text("9 dBi")
    expect(fcc(page)).to_contain_text("a question is open")
    assert "--" not in page.locator("#work").inner_text()
    page.get_by_label("FCC ID").fill("2ABCD")
    page.reload()
    answer(page, choice)
    expect(fcc_verdict(page)).to_contain_text(outcome)
    expect(page.get_by_label("FCC ID")).to_have_value("2ABCD")
    page.get_by_role("button", name="Withdraw" if outcome == "fail" else "Undo").click()
    expect(fcc_verdict(page)).to_contain_text("incomplete")


@pytest.mark.parametrize(
    ("choice", "outcome"), [("Yes, at the same time", "fail"), ("No, they are modes of one radio", "exempt")]
)
def test_what_transmits_together_is_asked(page, choice, outcome):
    upload(page, "lab.csv", TWO_BANDS)
    expect(fcc_verdict(page)).to_contain_text("incomplete")
    assert len(saved_manifest(page)["maybe_alternatives"]) == 1
    answer(page, choice)
    expect(fcc_verdict(page)).to_contain_text(outcome)
    assert "maybe_alternatives" not in saved_manifest(page)


def test_a_doubt_stops_only_a_device_without_the_margin_and_comes_back_after_an_edit(page):
    upload(page, "lab.csv", HEADINGS + "Wi-Fi,2437,10,5,20\nPowers are per chain.")
    expect(fcc_verdict(page)).to_contain_text("exempt")
    expect(page.locator("#asking")).to_be_hidden()
    page.get_by_label("Conducted power, Wi-Fi, mode 1").fill("30")
    expect(fcc_verdict(page)).to_contain_text("incomplete")
    answer(page, "It changes nothing")
    expect(fcc_verdict(page)).to_contain_text("exempt")
    page.get_by_label("Conducted power, Wi-Fi, mode 1").fill("29")
    expect(page.locator("#questions")).to_contain_text("It was settled before")
    expect(fcc_verdict(page)).to_contain_text("incomplete")


def test_regrouping_by_hand_answers_what_transmits_together(page):
    rows = "Wi-Fi,2437,30,5,20\nBluetooth,2440,30,5,20\nWi-Fi and Bluetooth cannot transmit simultaneously."
    upload(page, "lab.csv", HEADINGS + rows)
    expect(page.locator("#questions")).to_contain_text("do not all transmit together")
    page.get_by_role("button", name="Add group").click()
    expect(fcc_verdict(page)).to_contain_text("fail")
    page.get_by_role("button", name="Remove group 1").click()
    expect(fcc_verdict(page)).to_contain_text("exempt")
    expect(page.locator("#notes")).to_contain_text("stated by hand")
    expect(page.locator("#notes")).not_to_contain_text("as the document says")


def test_a_missing_distance_is_given_by_keyboard(page):
    upload(page, "lab.csv", "Mode,Frequency (MHz),Power (dBm),Gain (dBi)\nWi-Fi,2437,30,5")
    tab_to(page, page.get_by_label("Separation distance where it is missing"))
    page.keyboard.type("20\n")
    expect(fcc(page)).to_contain_text("2.0 dB")  # an ERP of 1928 mW against 3060 mW
    expect(page.locator("#asking")).to_be_hidden()


def test_sheets_are_ticked_and_columns_chosen(page, tmp_path):
    workbook = openpyxl.Workbook()
    for sheet, power in ((workbook.active, 40), (workbook.create_sheet("Final"), 20)):
        sheet.append(HEADINGS.strip().split(","))
        sheet.append(["Wi-Fi", 2437, power, 0, 20])
    workbook.save(tmp_path / "lab.xlsx")
    page.set_input_files("#file", tmp_path / "lab.xlsx")
    expect(fcc_verdict(page)).to_contain_text("fail")
    page.get_by_text("Sheets and columns").click()
    page.get_by_role("checkbox", name="Sheet", exact=True).uncheck()
    page.get_by_label("What Power (dBm) holds").select_option(label="Stated EIRP")
    page.get_by_role("button", name="Read again").click()
    expect(verdict(page)).not_to_contain_text("fail")
    (mode,) = (mode for each in saved_manifest(page)["transmitter"] for mode in each["mode"])
    assert (mode["eirp"], "power" in mode) == ("20 dBm", False)


def test_unknown_columns_are_named_by_a_click(page):
    upload(page, "lab.csv", "Aa,Bb,Cc\n2437,20,3\n2462,19,3\n")
    form = page.get_by_role("form", name="What this column holds")
    for heading, holds, unit in (("Aa", "frequency", "MHz"), ("Bb", "power", "dBm"), ("Cc", "gain", "dBi")):
        page.get_by_role("cell", name=heading).click()
        form.get_by_label(f"What {heading} holds").select_option(holds)
        form.get_by_label(f"Unit of {heading}").select_option(unit)
        form.get_by_role("button").click()
        expect(page.get_by_label(f"Withdraw the answer for {heading}")).to_be_visible()
    expect(page.locator("td.calculated", has_text="199.5 mW")).to_be_attached()


def test_a_long_report_opens_at_its_results_and_draws_only_those_pages(page, tmp_path):
    cells = ", ".join(f'"{each}"' for each in (HEADINGS.strip() + ",Wi-Fi,2437,20,5,20").split(","))
    results = f"Summary of RF exposure. The limit is 1 mW/cm². #table(columns: 5, {cells})"
    pages = [results if number == 200 else f"Plot {number} was taken at 3 dBm." for number in range(1, 251)]
    (tmp_path / "long.pdf").write_bytes(typeset("\n#pagebreak()\n".join(pages)))
    asked = []
    page.on("request", lambda sent: "/picture" in sent.url and asked.append(sent.url))
    page.set_input_files("#file", tmp_path / "long.pdf")
    expect(page.locator('[data-page="200"] [data-drawn]')).to_be_in_viewport()
    page.get_by_role("button", name="Read page 200").click()
    expect(fcc_verdict(page)).to_contain_text("exempt")
    expect(page.locator("#notes")).to_contain_text("The rest was not checked")
    assert len(asked) < 10


def test_the_document_stays_with_the_product(served, tab, cli):
    page = tab("/device")
    page.fill("#user-name", "Quality desk")
    page.keyboard.press("Enter")
    upload(page, "lab.csv", OPTIONAL_ANTENNA)
    expect(fcc_verdict(page)).to_contain_text("incomplete")
    expect(page.get_by_role("button", name="Confirm the reading")).to_be_disabled()
    answer(page, "It changes nothing")
    page.get_by_role("button", name="Confirm the reading").click()
    page.get_by_role("button", name="Save as product").click()
    expect(page.locator("#saved")).to_have_text("Saved as lab.toml")
    result = cli("check", served.root / "lab.toml", "--rules", "fcc", "--format", "json").json
    assert (result["verdict"], result["reading"]["state"]) == ("exempt", "confirmed")

    # Neither the browser nor the server has it now.
    page.close()
    emptied = tab("/rules")
    emptied.evaluate("new Promise((done) => { indexedDB.deleteDatabase('rfexposure').onsuccess = () => done(); })")
    document_page._opened.clear()
    again = tab("/device?product=lab.toml")
    expect(again.locator("#confirmation")).to_contain_text("by Quality desk")
    expect(figure(again, "30 dBm")).to_have_class(re.compile("taken"))
    expect(again.locator("#saved")).to_have_text("Saved as lab.toml")

    (kept,) = served.root.glob("kept-documents/*")
    kept.write_text(OPTIONAL_ANTENNA.replace(",30,", ",36,"), encoding="utf-8")
    again.reload()
    expect(again.locator("#document")).to_contain_text("has changed since the product was read from it")
    again.get_by_role("button", name="Hold the grid against the file").click()
    expect(again.locator("#questions")).to_contain_text("36 dBm")


@pytest.mark.parametrize("route", ["/", "/device"])
def test_several_files_become_drafts_that_keep_their_edits(tab, route):
    page = tab(route)
    page.wait_for_selector("#tools")
    drop(page, one=HEADINGS + "Wi-Fi,2437,20,5,20", two=HEADINGS + "Wi-Fi,2437,36,5,20")
    expect(fcc_verdict(page)).to_contain_text("exempt")
    page.get_by_label("FCC ID").fill("2ABCD")
    page.get_by_role("button", name="two.csv", exact=True).click()
    expect(fcc_verdict(page)).to_contain_text("fail")
    page.reload()
    page.get_by_role("button", name="one.csv", exact=True).click()
    expect(page.get_by_label("FCC ID")).to_have_value("2ABCD")
    expect(figure(page, "20 dBm")).to_be_visible()
