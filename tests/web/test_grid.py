"""Units, calculated columns and overrides in the Device page's grid."""

import json
import re

from playwright.sync_api import expect

from tests.support import manifest
from tests.web.device_steps import RADIO, download, fcc, open_device, paste, saved_manifest, upload, verdict

MODES = [
    {"name": "low", "frequency": "2412 MHz", "distance": "20 cm"},
    {"name": "high", "frequency": "2462 MHz", "distance": "25 cm"},
]
# The input's type, its column's unit, what is typed, and what is stored.
TYPED = [
    ("quantity", "dBm", "20", "20 dBm"),
    ("quantity", "dBm", "−4,5", "−4.5 dBm"),
    ("quantity", "dBm", "14 ± 2", "14 ± 2 dBm"),
    ("quantity", "dBm", "14,5 +1/-2", "14.5 +1/-2 dBm"),
    ("quantity", "mW", "25 ± 10 %", "25 mW ± 10 %"),
    ("quantity", "mW", "1e-3", "1e-3 mW"),
    ("quantity", "dBm", "100 mW", "100 mW"),
    ("quantity", "W", "0,125", "0.125 W"),
    ("quantity", "%", "25", "25 %"),
    ("range", "MHz", "2412-2462", "2412-2462 MHz"),
    ("range", "MHz", "2412 to 2462", "2412 to 2462 MHz"),
    ("range", "MHz", "LTE B12", "LTE B12"),
    ("tolerance", "dB", "±1", "±1 dB"),
    ("list", "dBm", "17; 17", ["17 dBm", "17 dBm"]),
    ("list", "dBm", "17,5; 50 mW", ["17.5 dBm", "50 mW"]),
    ("list", "dBm", "17, 17", ["17 dBm", "17 dBm"]),
    # Each of these could mean two things, and stays as the engine refuses it.
    ("quantity", "mW", "1,500", "1,500 mW"),
    ("range", "MHz", "2412,2437", "2412,2437 MHz"),
    ("list", "dBm", "17,17", ["17,17 dBm"]),
    ("quantity", "%", "0.5", "0.5"),
]


def test_what_is_typed_is_stored_with_a_unit(page):
    stored = page.evaluate(
        """async (rows) => {
          const { stated } = await import("/static/device/units.js");
          return rows.map(([type, unit, text]) => stated({ type }, text, unit));
        }""",
        TYPED,
    )
    assert stored == [row[-1] for row in TYPED]


def test_a_block_of_plain_numbers_gives_power_eirp_and_density(page):
    page.get_by_role("button", name="Start from nothing").click()
    paste(page.get_by_label("Name, radio-1"), "b\t2412-2462\t20\t20\t3\r\ng\t2437\t20\t17,5\t3\r\n")
    row = page.locator('[data-row="transmitter.0.mode.0"]')
    expect(row.locator("td.calculated")).to_have_text(["20.00100 mW", "23.00199.5 mW"])
    # 199.53 mW / (4 pi 400 cm^2), though an exemption decides.
    expect(row.locator("td.outcome").first).to_contain_text("0.03969 of 1 mW/cm²")
    second = {"name": "g", "frequency": "2437 MHz", "distance": "20 cm", "power": "17.5 dBm", "gain": "3 dBi"}
    assert saved_manifest(page)["transmitter"][0]["mode"][1] == second


def test_another_unit_for_a_column_changes_no_value(page):
    open_device(page, RADIO | {"power": "30 dBm"}, RADIO | {"power": "1 W"}, distance="30 cm")
    first, second = page.get_by_label("Conducted power, t1"), page.get_by_label("Conducted power, t2")
    expect(first).to_have_value("30")
    expect(second).to_have_value("1 W")
    page.get_by_label("Unit of Conducted power").select_option("mW")
    expect(first).to_have_value("30 dBm")
    second.fill("30")
    page.reload()
    expect(page.get_by_label("Unit of Conducted power")).to_have_value("mW")
    assert [each["power"] for each in saved_manifest(page)["transmitter"]] == ["30 dBm", "30 mW"]


def test_a_bare_number_in_a_file_takes_no_unit_until_it_is_confirmed(page):
    open_device(page, RADIO | {"power": 20}, distance="30 cm")
    cell = page.get_by_label("Conducted power, t1")
    expect(cell).to_have_accessible_description(re.compile("has no unit.*after it: dBm, mW"))
    expect(page.locator(".badge")).to_have_text([re.compile("no verdict")])
    page.get_by_role("button", name="It is in dBm").click()
    expect(page.locator("td.calculated").nth(2)).to_contain_text("100 mW")


def test_rows_that_override_a_value_are_shown_and_take_it_in_one_action(page):
    open_device(page, {"power": "1 W", "gain": "0 dBi", "mode": MODES})
    page.get_by_label("Separation distance, all transmitters").fill("5")
    expect(page.locator(".override")).to_contain_text("2 rows override it")
    expect(page.locator("td.overriding")).to_have_count(2)
    expect(fcc(page).locator(".badge")).to_contain_text("exempt")
    page.keyboard.press("Control+Enter")
    expect(fcc(page).locator(".badge")).to_contain_text("needs-evaluation")
    expect(page.locator(".override")).to_have_count(0)
    expect(page.get_by_label("Separation distance, t1, mode 2")).to_have_attribute("placeholder", "5")
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_label("Separation distance, t1, mode 2")).to_have_value("25")


def test_another_form_overrides_too_and_a_measurement_keeps_its_inputs(page):
    measured = MODES[0] | {"power": "10 mW", "sar_1g": "1 W/kg"}
    open_device(page, {"gain": "0 dBi", "mode": [measured, MODES[1] | {"eirp": "1 mW"}]})
    page.get_by_label("Conducted power, t1", exact=True).fill("1 W")
    expect(page.locator(".override")).to_contain_text("2 rows override it")
    page.get_by_role("button", name="Apply to them").click()
    expect(page.locator(".override")).to_contain_text("1 row overrides it")
    assert saved_manifest(page)["transmitter"][0]["mode"] == [measured, MODES[1]]


def test_a_derivation_cites_the_real_line_and_nothing_for_a_typed_value(page):
    lines = ["format = 1", "[[transmitter]]", 'id = "a"', *(f'{name} = "{value}"' for name, value in RADIO.items())]
    upload(page, "mine.toml", "\n".join([*lines, 'distance = "30 cm"']))
    page.get_by_label("Antenna gain, a", exact=True).fill("1")
    expect(verdict(page)).to_be_visible()
    page.get_by_role("button", name="fcc@2021, a:").click()
    steps = page.locator(".test[open] .steps th")
    expect(steps.filter(has_text="Conducted power").first).to_have_text("Conducted powermine.toml:5")
    expect(steps.filter(has_text="Antenna gain").first).to_have_text("Antenna gain")


def test_identifiers_reach_the_exhibit(page):
    open_device(page, RADIO, distance="30 cm")
    page.get_by_label("FCC ID").fill("2ABCD-RT20")
    page.get_by_label("Revision history").fill("First issue\nNew antenna")
    assert "2ABCD-RT20" in download(page, "Exhibit as Markdown").read_text(encoding="utf-8")
    assert saved_manifest(page)["device"]["revision_history"] == ["First issue", "New antenna"]


def test_printed_results_follow_their_rows(page):
    claims = [{"check": "power-density", "transmitter": "t1", "mode": n, "value": f"0.{n}"} for n in (1, 2)]
    upload(page, "a.json", json.dumps(manifest({"power": "1 W", "gain": "0 dBi", "mode": MODES}) | {"claim": claims}))
    page.get_by_label("Name, t1", exact=True).fill("wifi")
    page.get_by_role("button", name="Actions for t1, mode 1").click()
    page.get_by_role("menuitem", name="Remove mode").click()
    assert saved_manifest(page)["claim"] == [claims[1] | {"transmitter": "wifi", "mode": 1}]


def test_work_that_the_first_release_kept_in_the_browser_opens(page):
    kept = {"format": 1, "device": {"name": "Old"}, "transmitter": [{"id": "a", **RADIO}, {"id": "b", **RADIO}]}
    kept["device"]["distance"] = "30 cm"
    device = {"manifest": kept, "groups": [[0, 1]], "columns": ["frequency", "duty_cycle"]}
    state = {"device": device, "rules": ["fcc@2021"], "strict": False, "target": "distance", "lab": "", "format": 1}
    page.evaluate("state => localStorage.setItem('rfexposure.device', state)", json.dumps(state))
    page.reload()
    expect(verdict(page)).to_contain_text("exempt")
    assert saved_manifest(page) == kept | {"simultaneous": [["a", "b"]]}
