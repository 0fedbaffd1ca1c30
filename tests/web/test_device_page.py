import json
import re
import tomllib

import openpyxl
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support import ROOT, manifest
from tests.web.device_steps import RADIO, download, fcc, open_device, paste, saved_manifest, tab_to, upload, verdict

TABLE = [
    ["Radio", "Mode", "Frequency (MHz)", "Power (dBm)", "Gain (dBi)"],
    ["wifi", "802.11b", 2412, 20, 0],
    ["wifi", "802.11g", 2437, 10, 0],
]


def test_from_spreadsheet_to_verdict_to_derivation_to_pdf(page, tmp_path):
    workbook = openpyxl.Workbook()
    for row in TABLE:
        workbook.active.append(row)
    workbook.save(tmp_path / "Router.xlsx")
    page.set_input_files("#file", tmp_path / "Router.xlsx")
    expect(page.locator("#overall")).to_contain_text("incomplete")

    fcc(page).get_by_role("button", name="Separation distance").click()
    page.keyboard.type("20")
    expect(fcc(page).locator(".badge")).to_contain_text("exempt")
    expect(fcc(page)).to_contain_text("14.9 dB")  # 100 mW against 3060 mW

    page.get_by_role("button", name="fcc@2021, wifi 802.11b").click()
    drawer = page.get_by_role("dialog")
    expect(drawer).to_contain_text("100 mW / 3060 mW")
    expect(drawer).to_contain_text("47 CFR 1.1307(b)(3)(i)(B)")
    page.keyboard.press("Escape")

    page.get_by_label("Laboratory").fill("Northern Test House")
    text = " ".join(each.extract_text() for each in PdfReader(download(page, "Exhibit as PDF")).pages)
    # The exhibit argues the power density: 100 mW / (4 pi 400 cm^2).
    assert [words for words in ("Router", "802.11b", "0.01989", "Northern Test House") if words not in text] == []


def test_verdict_and_distance_follow_typing_and_survive_a_reload(page):
    open_device(page, RADIO, distance="30 cm")
    page.get_by_label("Conducted power, t1").fill("100 W")
    page.locator("#rules-button").click()
    page.get_by_role("checkbox", name="ISED Canada", exact=True).uncheck()
    for _ in range(2):
        expect(fcc(page).locator(".badge")).to_contain_text("fail")
        expect(fcc(page)).to_contain_text("89.21 cm")
        expect(page.get_by_role("article")).to_have_count(2)
        page.reload()
    expect(page.get_by_label("Conducted power, t1")).to_have_value("100")
    expect(page.get_by_label("Unit of Conducted power")).to_have_value("W")


def test_an_error_shows_at_its_cell_and_no_verdict_stays(page):
    open_device(page, RADIO, distance="30 cm")
    cell = page.get_by_label("Antenna gain, t1")
    cell.fill("3 cm")
    expect(cell).to_have_attribute("aria-invalid", "true")
    expect(cell).to_have_accessible_description(re.compile("a value in dBi is needed"))
    expect(page.locator(".badge")).to_have_text([re.compile("no verdict")])
    cell.fill("3 dBi")
    expect(fcc(page)).to_contain_text("exempt")
    expect(page.locator("[aria-invalid], .fault")).to_have_count(0)


def test_a_bound_that_rests_on_an_unverified_figure_is_marked(page):
    # Under 5 mm the FCC's exemption holds only by the labs' floor, which is not in the rule.
    open_device(page, RADIO | {"power": "2 mW"}, distance="30 cm", five_mm_floor=True)
    expect(page.locator('[data-bound="fcc@2021 0"]')).to_have_text("any distance†")
    expect(fcc(page)).to_contain_text("rests on an unverified figure")


def test_a_slow_answer_to_older_input_is_never_shown(page):
    open_device(page, RADIO, distance="30 cm")
    page.get_by_label("Conducted power, t1").fill("100 W")
    expect(page.locator("#overall")).to_contain_text("fail")
    held = []
    page.route("**/page/assessment", lambda route: held.append(route))
    with page.expect_request("**/page/assessment"):
        page.get_by_label("Conducted power, t1").fill("1 mW")
    with page.expect_request("**/page/assessment"):
        page.get_by_label("Conducted power, t1").fill("200 W")
    held[0].continue_()
    assert "fail" in page.locator("#overall").inner_text()
    held[1].continue_()
    expect(verdict(page)).to_contain_text("fail")
    page.unroute_all(behavior="ignoreErrors")


def test_cells_from_excel_open_as_a_device_and_a_block_fills_the_grid(page):
    paste(page.locator("body"), "\r\n".join("\t".join(map(str, row)) for row in TABLE))
    paste(page.get_by_label("Frequency, wifi, mode 2"), "5180\r\n5745 MHz\r\n")
    modes = saved_manifest(page)["transmitter"][0]["mode"]
    assert [mode["frequency"] for mode in modes] == ["2412 MHz", "5180 MHz", "5745 MHz"]


def test_a_dropped_table_without_a_unit_gives_nothing_until_it_is_given(page):
    dropped = page.evaluate_handle(
        """() => {
          const data = new DataTransfer();
          data.items.add(new File(["Mode,Frequency (MHz),Power,Gain (dBi)\\na,2412,20,0\\n"], "lab.csv"));
          return data;
        }"""
    )
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})
    expect(page.locator("#document")).to_contain_text("Nothing was taken")
    expect(page.locator("#document")).not_to_contain_text("--map")
    page.get_by_role("button", name="Power: Conducted power in dBm").click()
    expect(page.locator("#document")).not_to_contain_text("Nothing was taken")
    assert saved_manifest(page)["transmitter"][0]["mode"][0]["power"] == "20 dBm"


def test_a_group_with_an_unknown_member_is_refused_rather_than_dropped(page):
    upload(page, "bad.json", json.dumps(manifest(RADIO, RADIO, simultaneous=[["t1", "t3"]])))
    expect(page.get_by_role("dialog")).to_contain_text('there is no transmitter "t3"')


def test_groups_follow_renaming_removal_and_undo(page):
    strong = RADIO | {"power": "3 W"}  # 60 % of the FCC's limit at 20 cm
    open_device(page, strong, strong, strong, simultaneous=[["t2", "t3"]], distance="20 cm")
    expect(page.locator("#groups td.outcome").first).to_contain_text("119 %")
    page.get_by_label("Name, t3").fill("lte")
    page.get_by_role("button", name="Actions for t1").click()
    page.get_by_role("menuitem", name="Remove transmitter").click()
    assert saved_manifest(page)["simultaneous"] == [["t2", "lte"]]
    page.locator("#groups").get_by_label("lte").uncheck()
    expect(fcc(page).locator(".badge")).to_contain_text("exempt")
    page.get_by_role("button", name="Undo").click()
    expect(fcc(page).locator(".badge")).to_contain_text("fail")


def test_policy_and_declared_inputs_reach_the_result(page):
    open_device(page, RADIO, distance="30 cm")
    page.get_by_label("Tolerance policy").select_option("plus-1-db")
    page.get_by_role("button", name="Add column").click()
    page.get_by_role("menuitem", name="Exposed population").click()
    page.get_by_label("Exposed population, t1").select_option("occupational")
    result = json.loads(download(page, "Result").read_text())
    density = next(check for check in result["results"][0]["modes"][0]["checks"] if check["id"] == "power-density")
    assert (density["value"], density["limit"]) == (pytest.approx(0.11131, rel=1e-4), 5)  # 1258.9 / (4 pi 900)


def test_every_example_opens_and_downloads_unchanged(page):
    for path in sorted((ROOT / "examples").glob("*.toml")):
        stated = tomllib.loads(path.read_text(encoding="utf-8"))
        page.get_by_role("button", name="Examples").click()
        page.get_by_role("menuitem", name=stated["device"]["name"]).click()
        expect(page.get_by_label("Device name")).to_have_value(stated["device"]["name"])
        expect(page.locator("#work:not(.stale) .card")).to_have_count(3)
        assert saved_manifest(page) == stated


def test_a_users_text_is_shown_as_text(page):
    markup = '<img src="x" class="injected"><b>bold</b>'
    open_device(page, RADIO | {"id": markup}, RADIO, distance="30 cm", name=markup)
    page.locator("#grid td.outcome button").first.click()
    expect(page.get_by_role("dialog").get_by_role("heading")).to_contain_text(markup)
    page.keyboard.press("Escape")
    page.get_by_label("Antenna gain, t2").fill(markup)
    expect(page.locator(".fault")).to_contain_text(markup)
    expect(page.locator(".injected, b")).to_have_count(0)


def test_a_device_is_built_and_explained_by_keyboard_alone(page):
    tab_to(page, page.get_by_role("button", name="Start from nothing"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Frequency, all transmitters"))
    page.keyboard.press("Enter")
    for text in ("2400", "30", "30", "0"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    result = page.get_by_role("button", name=re.compile("fcc@2021, radio-1: exempt"))
    tab_to(page, result)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("1000 mW / 3060 mW")
    page.keyboard.press("Escape")
    expect(result).to_be_focused()
    tab_to(page, page.get_by_role("button", name="Actions for radio-1"))
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Name, radio-1, mode 2")).to_be_focused()


def test_no_page_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    open_device(page, RADIO, RADIO, distance="30 cm")
    for route, shown in (
        ("", ".card"),
        ("rules", ".sheet"),
        ("rules#tables", ".printed"),
        ("rules#curves", ".plot"),
        ("rules#edit", "#review h2"),
    ):
        page.goto(f"/{route}")
        expect(page.locator(shown).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, route
