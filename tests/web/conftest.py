import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from fastapi.testclient import TestClient

from rfexposure.web.app import create_app
from tests.web.serving import Server, serving, serving_here
from tests.web.team import stock

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 60_000


@pytest.fixture
def client():
    return TestClient(create_app(), base_url="http://127.0.0.1:8765")


@pytest.fixture(scope="session")
def address():
    with serving() as server:
        yield server.address


@pytest.fixture
def served(tmp_path):
    """A server on an empty folder, which it reads afresh for each request."""
    (tmp_path / "team").mkdir()
    with serving_here(tmp_path / "team") as server:
        yield server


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


@contextmanager
def fresh_profile(browser, address, height):
    """At laptop size. A script error, a blocked resource or a request elsewhere fails the test."""
    with browser.new_context(base_url=address, viewport={"width": 1366, "height": height}) as context:
        context.set_default_timeout(PATIENCE_MS)
        faults = []
        context.on("weberror", lambda event: faults.append(event.error.message))
        context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        context.on(
            "request", lambda sent: sent.url.removeprefix("blob:").startswith(address) or faults.append(sent.url)
        )
        yield context
        assert faults == []


@pytest.fixture
def page(browser, address):
    with fresh_profile(browser, address, 800) as context:
        opened = context.new_page()
        opened.goto("/")
        opened.wait_for_selector("#welcome")
        yield opened


@pytest.fixture
def tab(browser, served):
    """Opens one more tab on the served folder, at an address such as "/device?product=a.toml"."""
    with fresh_profile(browser, served.address, 768) as context:

        def open_tab(route="/"):
            opened, parts = context.new_page(), urlsplit(route)
            query = "&".join(filter(None, [parts.query, f"token={served.token}"]))
            opened.goto(parts._replace(query=query).geturl())
            return opened

        yield open_tab


@pytest.fixture
def team(tmp_path):
    """A stocked folder behind an app in this process, for tests that need no browser and no signal."""
    root = tmp_path / "team"
    root.mkdir()
    app = create_app(folder=root)
    token = app.state.served.token
    client = TestClient(app, base_url="http://127.0.0.1:8765", headers={"Authorization": f"Bearer {token}"})
    server = Server(None, root, str(client.base_url), token, client)
    stock(server.write)
    return server
