import zipfile

import pytest
from pypdf import PdfReader

from tests.web.team import PROFILE, RULES, product, stock

expect = pytest.importorskip("playwright.sync_api").expect


def titles(page):
    return page.locator("#products tbody .title")


def row(page, title):
    return page.locator("#products tbody tr").filter(has=page.get_by_text(title, exact=True))


def act(page, title, action):
    page.get_by_role("button", name=f"Actions for {title}", exact=True).click()
    page.get_by_role("menuitem", name=action).click()


def test_the_list_keeps_up_with_the_disk_and_never_shows_a_verdict_that_it_cannot_vouch_for(served, tab):
    page = tab()
    expect(page.get_by_text("No products in this folder yet")).to_be_visible()
    assert (served.token in page.url, page.context.cookies()) == (False, [])

    stock(served.write)
    served.write("broken.toml", product("<b>Broken</b>").replace('"1 W"', "1"))
    expect(titles(page)).to_have_text(["<b>Broken</b>", "Gamma", "Beta", "Alpha"])
    expect(row(page, "<b>Broken</b>")).to_contain_text("Line 11")
    expect(row(page, "Beta").locator(".verdict-line")).to_have_text("✓pass1.0 dB")

    served.write("rules/example.toml", RULES.replace('s = "5"', 's = "3"'))
    expect(row(page, "Beta").locator(".verdict-line")).to_have_text("✕fail-1.2 dB")
    served.stop()
    expect(page.locator("#faults")).to_contain_text("not running")
    expect(row(page, "Alpha")).to_contain_text("no verdict")


def test_sorting_filtering_and_the_choice_of_regulators_survive_a_reload(served, tab):
    stock(served.write)
    page = tab()
    page.get_by_role("button", name="1 cleared by under 3 dB").click()
    expect(titles(page)).to_have_text(["Beta"])
    page.get_by_role("button", name="3 in all").click()
    page.get_by_role("button", name="Product Not cleared first").click()
    expect(titles(page)).to_have_text(["Alpha", "Beta", "Gamma"])
    page.get_by_role("button", name="Regulators").click()
    page.get_by_role("checkbox", name="fcc@2021").check()
    expect(row(page, "Alpha").locator(".badge")).to_have_count(2)
    page.keyboard.press("Escape")
    page.get_by_label("Filter products").fill("LINE/")
    page.reload()
    expect(titles(page)).to_have_text(["Beta"])
    expect(row(page, "Beta").locator(".badge")).to_have_count(2)


def test_by_keyboard_alone_a_product_is_found_duplicated_removed_and_restored_after_a_reload(served, tab):
    def keys(*presses):
        for each in presses:
            page.keyboard.press(each)

    stock(served.write)
    page = tab()
    expect(titles(page)).to_have_text(["Gamma", "Beta", "Alpha"])
    keys("/", *"alp", "ArrowDown", "Tab", "Enter", "End", "ArrowUp", "Enter")
    expect(page.get_by_role("link", name="Alpha (copy)")).to_be_focused()
    keys("ArrowUp", "Tab", "Enter", "End", "Enter")
    expect(page.get_by_role("button", name="Undo")).to_be_focused()
    keys("Enter")
    expect(page.get_by_role("link", name="Alpha", exact=True)).to_be_focused()
    keys("Tab", "Enter", "End", "Enter")
    expect(titles(page)).to_have_text(["Alpha (copy)"])
    assert not (served.root / "alpha.toml").exists()

    page.reload()
    page.get_by_role("button", name="Removed: 1").focus()
    keys("Enter", "Enter")
    expect(page.get_by_role("link", name="Alpha", exact=True)).to_be_focused()
    assert (served.root / "alpha.toml").read_bytes() == product("Alpha").encode()


def test_a_product_changed_in_the_meantime_is_not_removed(served, tab):
    stock(served.write)
    page = tab()
    page.get_by_role("button", name="Actions for Alpha").click()
    served.write("alpha.toml", product("Alpha", 2))
    page.get_by_role("menuitem", name="Remove").click()
    expect(page.locator("#alert")).to_contain_text("has been changed")
    expect(row(page, "Alpha")).to_contain_text("1.0 dB")


def test_exhibits_of_one_and_of_all_carry_the_profile(served, tab):
    stock(served.write)
    served.write("lab.toml", PROFILE)
    served.write("broken.toml", "[[transmitter]")
    page = tab()
    expect(row(page, "Alpha")).to_contain_text("pass")
    with page.expect_download() as one:
        act(page, "Alpha", "Exhibit as PDF")
    assert one.value.suggested_filename == "alpha-exhibit.pdf"
    assert "Northern Test House" in PdfReader(one.value.path()).pages[0].extract_text()

    page.get_by_role("button", name="Exhibits…").click()
    page.get_by_label("Format").select_option("html")
    with page.expect_download() as every:
        page.get_by_role("button", name="Download ZIP").click()
    with zipfile.ZipFile(every.value.path()) as archive:
        assert b"Northern Test House" in archive.read("line/beta-exhibit.html")
        assert (archive.testzip(), len(archive.namelist())) == (None, 4)
    expect(page.locator("#outcome")).to_contain_text("Left out: 1")


def test_a_long_list_is_sorted_whole_and_drawn_as_it_is_scrolled(served, tab):
    stock(served.write)
    for number in range(200):
        served.write(f"many/{number}.toml", product(f"Unit {number}", 0.1 + number / 1000))
    page = tab()
    expect(page.locator("#status")).to_contain_text("203 of 203 products")
    assert titles(page).all_inner_texts()[:5] == ["Gamma", "Beta", "Alpha", "Unit 199", "Unit 198"]
    assert titles(page).count() < 203
    for _ in range(40):
        page.mouse.wheel(0, 5000)
        page.wait_for_timeout(50)
    expect(titles(page).last).to_have_text("Unit 0")


def test_a_page_without_the_token_says_where_to_get_it(served, browser):
    stock(served.write)
    with browser.new_context() as context:
        page = context.new_page()
        for route in ("", "device?product=alpha.toml", "rules"):
            page.goto(served.address + route)
            expect(page.locator("main")).to_contain_text("open the whole address that rfx serve printed")
            expect(page.locator("main")).not_to_contain_text("Alpha")
