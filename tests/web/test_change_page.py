"""The form that changes a rule, in a browser and through its routes."""

import json
import re
import tomllib

import pytest
from playwright.sync_api import expect

from tests.support import FILED, ROOT

GENERAL = "Limits for general population/uncontrolled exposure: power density, "
ABOVE_1500 = f"{GENERAL}1500–100000 MHz"
KEY = "tables.general_mpe|1500 <= f <= 100000|1500|s"
SOURCE = {"cite": "Notice 31-1", "reason": "The notice lowers it.", "evidence": "primary"}


def product(name, frequency, power, gain, distance="20 cm"):
    radio = f'id = "radio"\nfrequency = "{frequency}"\npower = "{power}"\ngain = "{gain}"\ndistance = "{distance}"'
    return f'format = 1\n[device]\nname = "{name}"\n[[transmitter]]\n{radio}\n'


@pytest.fixture
def stocked(served):
    """At 20 cm, 1 W of EIRP gives 0.199 mW/cm², which is 7.0 dB under 1 mW/cm²."""
    served.write("camera.toml", product("Camera", "2437 MHz", "1 W", "0 dBi"))
    served.write("earbud.toml", product("Earbud", "2440 MHz", "2 mW", "0 dBi", "5 mm"))
    served.write("link.toml", product("Link", "5800 MHz", "4 W", "0 dBi"))
    served.write("meter.toml", product("Meter", "915 MHz", "2.5 W", "0 dBi"))
    return served


def products(page):
    return page.get_by_role("region", name="Products", exact=True)


def settled(page):
    expect(page.locator("[aria-busy]:visible")).to_have_count(0)


def confirm_all(page):
    page.get_by_role("button", name="Confirm and save").click()
    page.get_by_label("Clause").fill(SOURCE["cite"])
    page.get_by_label("Reason").fill(SOURCE["reason"])
    page.get_by_label("In the regulator's own text").check()
    settled(page)
    for tick in page.locator(".tick input").all():
        tick.check()


def verdict(cli, stocked, name):
    return cli("check", stocked.root / name, "--rules", "fcc", "--rules-dir", stocked.root, "--format", "json").json[
        "verdict"
    ]


def test_from_a_tightened_limit_to_the_products_that_flip_and_a_saved_revision(tab, stocked, cli):
    """By the keyboard alone."""
    shipped = {path: path.read_bytes() for path in (ROOT / "rules" / "fcc").iterdir()}
    assert verdict(cli, stocked, "link.toml") == "pass"
    page = tab("/rules")
    expect(page.get_by_label(ABOVE_1500)).to_have_value("1.0")
    page.get_by_label("Go to a table").focus()
    for key in ("ArrowDown", "Enter", "Tab", "Tab", *["ArrowDown"] * 4):
        page.keyboard.press(key)
    expect(page.get_by_label(ABOVE_1500)).to_be_focused()
    page.keyboard.type("0.5")

    rows = products(page).locator("tbody tr")
    link, camera = r"Link.*pass.*fail.*1\.0 dB → -2\.0 dB", r"Camera.*7\.0 dB → 4\.0 dB"
    expect(rows).to_have_text([re.compile(link), re.compile(camera)])
    expect(rows.first.get_by_role("link")).to_have_attribute("href", "/device?product=link.toml")
    expect(products(page)).to_contain_text("2 products not affected")
    expect(products(page)).to_contain_text("An exemption has a threshold of its own")
    expect(page.locator("#moved-limits")).to_contain_text("stricter over 1500–100000 MHz: 1 → 0.5 mW/cm²")
    expect(page.locator("#moved-limits .plot .curve")).to_have_count(2)
    expect(page.locator("tr.note:visible")).to_contain_text("At 1500 MHz, power density steps from 1 mW/cm² to 0.5")

    page.keyboard.press("Control+Enter")
    page.keyboard.type(SOURCE["cite"])
    page.keyboard.press("Control+Enter")
    expect(page.get_by_label("Reason")).to_be_focused()
    assert not (stocked.root / "rules").exists()
    page.keyboard.type(SOURCE["reason"])
    for key in ("Tab", "Space", "Tab", "Control+Enter"):
        page.keyboard.press(key)
    expect(page.get_by_label("The notice means this")).to_be_focused()
    for key in ("Space", "Tab", "Tab", "Space", "Tab", "Enter"):
        page.keyboard.press(key)

    expect(page.locator("#saved")).to_contain_text("rules/fcc-2021-r")
    expect(page.get_by_label(ABOVE_1500)).to_have_value("0.5")
    expect(page.locator("#history")).to_contain_text(SOURCE["reason"])
    (saved,) = (stocked.root / "rules").iterdir()
    assert (verdict(cli, stocked, "link.toml"), verdict(cli, stocked, "camera.toml")) == ("fail", "exempt")
    assert (cli("rules", "lint", "--strict", saved).code, cli("rules", "test", saved).code) == (0, 0)
    assert shipped == {path: path.read_bytes() for path in shipped}


def test_a_revision_saved_in_another_tab_is_built_on_and_not_overwritten(tab, stocked, cli):
    first, second = tab("/rules"), tab("/rules")
    first.get_by_label(ABOVE_1500).fill("0.5")
    confirm_all(first)
    second.get_by_label("Split 300–1500").first.click()
    second.get_by_label("Split at").fill("900")
    second.keyboard.press("Enter")
    expect(second.get_by_label(f"{GENERAL}900–1500 MHz")).to_be_focused()
    second.keyboard.type("f/2000")  # 0.4575 mW/cm² for the meter, which gives 0.497
    confirm_all(second)
    settled(second)
    first.get_by_role("button", name="Save the revision").click()
    expect(first.locator("#saved")).to_contain_text("Saved")

    second.get_by_role("button", name="Save the revision").click()
    expect(second.locator("#alert")).to_contain_text("in another tab")
    expect(second.get_by_label("The notice means this")).not_to_be_checked()
    assert len(list((stocked.root / "rules").iterdir())) == 1
    settled(second)
    for tick in second.locator(".tick input").all():
        tick.check()
    second.get_by_role("button", name="Save the revision").click()
    expect(second.locator("#saved")).to_contain_text("Saved")
    assert (verdict(cli, stocked, "link.toml"), verdict(cli, stocked, "meter.toml")) == ("fail", "fail")


def test_a_slip_is_called_out_and_an_error_takes_the_verdicts_away(tab, stocked):
    stocked.write("mast.toml", product("Mast", "5800 MHz", "10 W", "0 dBi"))
    page = tab("/rules")
    cell = page.get_by_label(ABOVE_1500)
    cell.fill("8")
    expect(page.locator("tr.note:visible")).to_contain_text("If the notice says 8 W/m², that is 0.8 mW/cm²")
    expect(products(page)).to_contain_text("1 newly cleared")
    cell.fill("0,8")
    assert products(page).locator(".badge").count() == 0
    expect(cell).to_have_attribute("aria-invalid", "true")
    expect(products(page)).to_contain_text("No verdict is shown")
    page.reload()
    expect(cell).to_have_value("0,8")
    cell.press("Escape")
    expect(page.get_by_role("button", name="Confirm and save")).to_be_disabled()
    expect(products(page)).to_be_hidden()


def test_without_a_folder_the_open_device_is_tried_and_the_file_downloaded(page, cli, write):
    page.get_by_role("button", name="3-wifi-sub-ghz").click()  # its Wi-Fi gives 0.016933 mW/cm^2
    expect(page.locator("#overall .badge")).to_be_visible()
    page.goto("/rules")
    page.get_by_label(ABOVE_1500).fill("0.01")
    expect(products(page).locator("tbody tr")).to_contain_text(re.compile("exempt.*fail"))
    confirm_all(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the revision").click()
    kept = write(f"ours/{download.value.suggested_filename}", download.value.path().read_text(encoding="utf-8"))
    assert cli("check", FILED / "3-wifi-sub-ghz.toml", "--rules", "fcc", "--rules-dir", kept.parent).code == 1


def test_the_form_opens_as_text_which_can_be_saved_once_it_is_clean(tab, stocked, cli):
    page = tab("/rules")
    page.get_by_label(ABOVE_1500).fill("0.5")
    page.get_by_role("button", name="Open as text").click()
    moved = page.get_by_role("region", name="Products under the text")
    expect(moved).to_contain_text("Nothing is cleared under this draft")
    expect(moved.locator("tr", has_text="Camera")).to_contain_text(re.compile("exempt.*incomplete"))
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#alert")).to_contain_text("steps at f = 1500")
    page.get_by_label("Rule file").fill(ready(stocked, {KEY: "0.5"})[1]["text"])
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#text-saved")).to_contain_text("Saved fcc@2021")
    assert verdict(cli, stocked, "link.toml") == "fail"


def ready(team, figures):
    """A request in which all that the form asks is confirmed, and its review."""
    base = team.client.post("/page/change/form", json={"rules": "fcc", "splits": []}).json()["base"]
    body = {"rules": "fcc", "base": base, "edits": {"figures": figures, **SOURCE}}
    asked = team.client.post("/page/change/review", json=body).json()
    body["edits"]["accepted"] = [query["words"] for query in asked["queries"]]
    body["edits"]["confirmed"] = {each["key"]: each["computed"] for case in asked["cases"] for each in case["answers"]}
    return body, team.client.post("/page/change/review", json=body).json()


def tried(team, text):
    answer = team.client.post("/page/change/products", json={"rules": "fcc", "file": "amendment.toml", "text": text})
    return [json.loads(line) for line in answer.text.splitlines()]


def test_what_may_not_be_saved_is_not(team):
    assert team.client.post("/page/change/save", json=ready(team, {})[0]).status_code == 422
    body, review = ready(team, {KEY: "0.5"})
    unconfirmed = body | {"edits": body["edits"] | {"confirmed": {}}}
    assert team.client.post("/page/change/save", json=unconfirmed).json()["unsettled"]["wanting"] == ["answers"]
    for text in (review["text"].replace('"0.5 mW/cm^2"', '"0.4 mW/cm^2"'), "format = 1"):
        assert team.client.post("/page/change/save-text", json={"text": text}).status_code == 422
    assert team.client.post("/page/change/save", json=body, headers={"Authorization": ""}).status_code == 403
    assert [path.name for path in (team.root / "rules").iterdir()] == ["example.toml"]

    name = f"rules/fcc-2021-r{tomllib.loads(review['text'])['revision']}.toml"
    team.write(name, "# notes of ours\n")
    assert team.client.post("/page/change/save", json=body).status_code == 409
    assert (team.root / name).read_text(encoding="utf-8") == "# notes of ours\n"


def test_a_draft_that_fails_its_example_clears_nothing(team):
    text = ready(team, {KEY: "0.5"})[1]["text"].replace('"0.5 mW/cm^2"', '"0.4 mW/cm^2"')
    (part,) = tried(team, text)
    assert [each["new"] for each in part["products"]] == ["incomplete", "fail", "incomplete"]  # 1, 3 and 2 W


def test_many_products_come_in_parts_and_one_that_is_broken_is_named(team):
    for number in range(60):
        team.write(f"p{number:02}.toml", product(f"P{number}", "5800 MHz", f"{100 * (number + 1)} mW", "0 dBi"))
    team.write("typo.toml", product("Typo", "5800", "1 W", "0 dBi"))
    parts = tried(team, ready(team, {KEY: "0.5"})[1]["trial"])
    found = [each for part in parts for each in part["products"]]
    assert ([part["last"] for part in parts], len(found), "fault" in found[-1]) == ([False, True], 64, True)
    # 0.5 mW/cm² at 20 cm takes 2513 mW, and 1 mW/cm² takes 5027.
    lost = [each["name"] for each in found if each.get("kind") == "lost"]
    assert lost == ["Gamma", *(f"P{n}" for n in range(25, 50))]


def test_a_new_edition_is_given_its_name_title_and_author(tab, stocked, cli, tmp_path):
    page = tab("/rules")
    page.get_by_label(ABOVE_1500).fill("0.5")
    confirm_all(page)
    page.get_by_label("New edition").fill("31")
    expect(page.locator("#reach")).to_contain_text("needs a first day")
    page.get_by_label("Applies from").fill("2131-01-01")
    page.get_by_label("Entered by").fill("Compliance desk")
    expect(page.locator("#reach")).to_contain_text("This becomes fcc@31")
    page.get_by_role("button", name="Save the revision").click()
    expect(page.get_by_label("Title, if it changes")).to_be_focused()
    page.get_by_label("Title, if it changes").fill("The rules of 2131")
    page.get_by_role("button", name="Save the revision").click()
    expect(page.locator("#history")).to_contain_text("Compliance desk")
    written = tomllib.loads((stocked.root / "rules" / "fcc-31-r1.toml").read_text(encoding="utf-8"))
    assert (written["format"], written["edition"], written["title"]) == (2, "31", "The rules of 2131")
    cli(
        "report",
        stocked.root / "camera.toml",
        "--rules",
        "fcc@31",
        "--rules-dir",
        stocked.root,
        "-o",
        tmp_path / "x.md",
    )
    assert "were entered as changes to 47 CFR" in (tmp_path / "x.md").read_text(encoding="utf-8")


def test_a_product_that_loses_its_exemption_is_not_shown_as_all_well(tab, stocked):
    """1.5 W is exempt under 2040 * 0.915 = 1867 mW, and its 0.298 mW/cm² is under the limit of 0.61."""
    stocked.write("meter.toml", product("Meter", "915 MHz", "1.5 W", "0 dBi"))
    page = tab("/rules")
    page.get_by_label(re.compile("ERP.*20 cm.*0.3–1.5")).fill("1000")
    meter = products(page).locator("tbody tr", has_text="Meter")
    expect(meter).to_contain_text(re.compile("exempt.*pass.*an evaluation must now be filed"))
    expect(meter.locator(".badge.open")).to_contain_text("pass")


def paste(page, text):
    page.get_by_label("Rule file").evaluate(
        "(box, text) => { box.value = text; box.dispatchEvent(new Event('input')); }", text
    )


def test_a_looser_figure_is_not_saved_as_text_until_it_is_entered_twice(tab, stocked):
    page = tab("/rules")
    page.get_by_role("textbox", name="1 mW exemption").fill("10")
    page.get_by_role("button", name="Open as text").click()
    expect(page.get_by_role("region", name="Lint")).to_contain_text("by 10 dB, and no example depends on it")
    text = page.get_by_label("Rule file").input_value()
    for draft in (text.replace("format = 2", "format = 1"), text):
        paste(page, draft)
        with page.expect_response("**/save-text") as answer:
            page.get_by_role("button", name="Save", exact=True).click()
        assert answer.value.status == 422
    expect(page.locator("#alert")).to_contain_text("no example depends on it")
    settled(page)
    example = 'name = "10 mW"\ngiven = { frequency = "900 MHz" }\nexpect = { "one-milliwatt.limit" = "10 mW" }'
    paste(page, f"{text}[[examples]]\n{example}")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#text-saved")).to_contain_text("Saved fcc@2021")


def test_a_country_is_started_from_a_like_one_and_saved_only_when_finished(tab, stocked):
    page = tab("/rules#edit")
    page.locator("#edited-set").select_option("icnirp@1998")
    expect(page.get_by_label("Rule file")).to_have_value(re.compile('id = "icnirp"'))
    page.once("dialog", lambda question: question.accept("xx"))
    page.get_by_role("button", name="Start from a like country").click()
    expect(page.get_by_label("Rule file")).to_have_value(re.compile('id = "xx"'))
    expect(page.get_by_role("region", name="Lint")).to_contain_text("unfinished")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#alert")).to_contain_text("FILL IN")
    settled(page)
    paste(page, (ROOT / "tests" / "data" / "country.toml").read_text(encoding="utf-8"))
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#text-saved")).to_contain_text("Saved xx@2030")
