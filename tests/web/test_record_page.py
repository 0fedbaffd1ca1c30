"""Markets, issued exhibits, the history and stale tabs, in a browser."""

import json
import re

from playwright.sync_api import expect

from tests.web.test_change_page import ABOVE_1500, confirm_all
from tests.workspace.test_status import SENSOR

UNMARKED = re.sub(r"(, |\n)markets = \[.*?\]", "", SENSOR)


def row_of(page, name):
    return page.locator("#products tbody tr", has_text=name)


def test_from_two_markets_to_the_one_exhibit_that_a_tightened_rule_outdates(tab, served, cli):
    served.write("sensor.toml", UNMARKED)
    page = tab("/device?product=sensor.toml")
    expect(page.locator("#cards article")).to_have_count(3)
    page.get_by_label("Who are you?").fill("Engineer A")
    page.keyboard.press("Enter")
    page.locator("#rules-button").click()
    page.get_by_role("button", name="as its markets").click()
    page.keyboard.type("fcc, eu", delay=300)
    expect(page.get_by_label("Markets, all transmitters")).to_have_value("fcc, eu")
    page.get_by_label("Markets, lora, mode 1").fill("ue")
    expect(page.locator("#grid .fault")).to_contain_text('there is no market "ue"')
    page.get_by_label("Markets, lora, mode 1").fill("eu")
    page.get_by_label("Markets, lora, mode 2").fill("fcc")
    expect(page.locator("#grid").get_by_text("not used here")).to_have_count(2)
    expect(page.locator("#cards article")).to_have_count(2)
    expect(page.locator("#grid [data-bound]:not(:empty)")).to_have_count(2)
    page.locator("#grid td.outcome button").last.click()
    expect(page.locator("#derivation-body")).to_contain_text("915 MHz")
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Issue…").click()
    page.get_by_label("Format").select_option("html")
    page.get_by_role("button", name="Issue", exact=True).click()
    expect(page.get_by_role("dialog")).to_contain_text("Issued, and kept")
    american, european = (next(served.root.glob(f"issued/*/sensor-{each}.html")) for each in ("fcc", "eu"))
    assert [[mode in each.read_text("utf-8") for mode in ("US915", "EU868")] for each in (american, european)] == [
        [True, False],
        [False, True],
    ]

    rules = tab("/rules")
    rules.get_by_role("button", name="Engineer A").click()
    rules.get_by_label("Who are you?").fill("Engineer B")
    rules.keyboard.press("Enter")
    rules.get_by_label(ABOVE_1500).fill("0.5")
    confirm_all(rules)
    rules.keyboard.press("Control+Enter")
    expect(rules.locator("#saved")).to_contain_text("rules/fcc-2021-r")

    page = tab("/")
    expect(row_of(page, "Sensor").locator(".issued")).to_have_text([re.compile("out of date"), re.compile("current")])
    page.get_by_label("Design margin").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#tallies")).to_contain_text("1 short of the design margin")
    run = cli("status", served.root, "--format", "json")
    assert [each["issued"]["state"] for each in run.json["products"][0]["results"]] == ["rules-changed", "current"]
    page.get_by_role("button", name="History").click()
    expect(page.locator(".events > li", has_text="rules/fcc-2021-r")).to_contain_text(
        re.compile(r"Engineer B added.*from 1\.0 to 0\.5")
    )

    for route, ready in (("/", "#products tbody tr"), ("/device?open", "#welcome")):
        page = tab(route)
        expect(page.locator(ready)).to_be_visible()
        dropped = page.evaluate_handle(
            "(text) => { const data = new DataTransfer(); data.items.add(new File([text], 'a.html')); return data; }",
            american.read_text("utf-8"),
        )
        page.dispatch_event("body", "drop", {"dataTransfer": dropped})
        expect(page.get_by_role("dialog")).to_contain_text("the rules changed. The verdict is still exempt.")


def test_a_tab_says_that_its_product_changed_and_asks_before_it_exports(tab, served):
    served.write("sensor.toml", SENSOR)
    page = tab("/device?product=sensor.toml")
    expect(page.locator("#saved")).to_have_text("Saved as sensor.toml")
    served.write("sensor.toml", SENSOR.replace("2 dBi", "3 dBi"))
    expect(page.locator("#saved")).to_contain_text("changed elsewhere. This tab now shows the new version")
    page.get_by_label("Device name").fill("Mine")
    served.write("sensor.toml", SENSOR.replace("2 dBi", "4 dBi"))
    expect(page.locator("#saved")).to_contain_text("This tab is out of date")
    page.get_by_role("button", name="Download").click()
    page.get_by_role("menuitem", name="Result as JSON").click()
    expect(page.locator("#conflict")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the older figures").click()
    assert json.loads(download.value.path().read_text("utf-8"))["device"] == "Mine"


def test_an_earlier_version_is_restored_from_the_history(tab, served):
    served.write("sensor.toml", SENSOR)
    page = tab("/device?product=sensor.toml")
    page.get_by_label("Antenna gain, lora", exact=True).fill("15")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#saved")).to_have_text("Saved as sensor.toml")
    page.get_by_role("button", name="History").click()
    expect(page.locator(".events > li").first).to_contain_text(re.compile("from 2 dBi to 15 dBi.*from exempt to fail"))
    page.get_by_role("button", name="Restore this version").click()
    expect(page.get_by_label("Antenna gain, lora", exact=True)).to_have_value("2")
    assert (served.root / "sensor.toml").read_text("utf-8") == SENSOR
