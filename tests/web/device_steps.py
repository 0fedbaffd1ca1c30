"""What a user does on the Device page."""

import json
import tomllib

import pytest
from playwright.sync_api import expect

from tests.support import manifest

# 1 W with no gain reaches 1 mW/cm^2 at 8.9206 cm.
RADIO = {"frequency": "2400 MHz", "power": "1 W", "gain": "0 dBi"}


def upload(page, name, text):
    expect(page.get_by_role("button", name="Open file")).to_be_visible()
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": text.encode()})


def verdict(page):
    """The device's, for the input as it now stands."""
    return page.locator("#work:not(.stale) #overall .badge")


def open_device(page, *transmitters, **shared):
    upload(page, "test.json", json.dumps(manifest(*transmitters, **shared)))
    expect(verdict(page)).to_be_visible()


def download(page, item):
    page.get_by_role("button", name="Download").click()
    with page.expect_download(timeout=120_000) as saved:
        page.get_by_role("menuitem", name=item).click()
    return saved.value.path()


def saved_manifest(page):
    return tomllib.loads(download(page, "Manifest").read_text(encoding="utf-8"))


def paste(target, text):
    target.evaluate(
        """(node, text) => {
          const clipboardData = new DataTransfer();
          clipboardData.setData("text/plain", text);
          node.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
        }""",
        text,
    )


def fcc(page):
    return page.get_by_role("article", name="fcc@2021")


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(80):
        if target.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("the keyboard does not reach it")


def answer(page, choice):
    """The first open question."""
    page.locator("#work:not(.stale) #questions li").first.get_by_role("button", name=choice).click()
