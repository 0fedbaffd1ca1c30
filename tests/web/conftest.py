import os
import re
import shutil
import subprocess
import sys

import pytest
from fastapi.testclient import TestClient

from rfexposure.web.app import create_app

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 30_000


@pytest.fixture
def client():
    return TestClient(create_app(), base_url="http://127.0.0.1:8765")


@pytest.fixture(scope="session")
def address():
    """A real `rfx serve`, on a free port."""
    environment = {name: value for name, value in os.environ.items() if name != "RFX_RULES_PATH"}
    command = [sys.executable, "-m", "rfexposure", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


# Playwright keeps an event loop running in this thread, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        required = os.environ.get("RFX_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("the browser tests need chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=QUIET) as launched:
        yield launched


@pytest.fixture
def page(browser, address):
    """A fresh profile at laptop size. A script error, a blocked resource or a request elsewhere fails the test."""
    with browser.new_context(base_url=address, viewport={"width": 1366, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MS)
        tab, faults = context.new_page(), []
        tab.on("pageerror", lambda error: faults.append(error.message))
        tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        tab.on("request", lambda sent: sent.url.removeprefix("blob:").startswith(address) or faults.append(sent.url))
        tab.goto("/")
        tab.wait_for_selector("#welcome")
        yield tab
        assert faults == []
