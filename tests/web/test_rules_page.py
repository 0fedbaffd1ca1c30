import re

from fastapi.testclient import TestClient
from playwright.sync_api import expect

from rfexposure.web.app import create_app
from tests.support import FILED, ROOT

LIMITS = "rules/fcc/limits.toml"
GENERAL_LIMIT = 's = "1.0", time = "30"'


def edit(page, old, new):
    editor = page.get_by_label("Rule file")
    expect(editor).to_have_value(re.compile(re.escape(old)))
    # As one paste: `fill` sends an event for every line of the file.
    paste = "(box, text) => { box.value = text; box.dispatchEvent(new Event('input')); }"
    editor.evaluate(paste, editor.input_value().replace(old, new))


def panel(page, name):
    return page.get_by_role("region", name=name)


def test_tables_show_citation_and_evidence(page):
    page.goto("/rules#tables")
    general = page.locator(".printed", has_text="Limits for general population/uncontrolled exposure").first
    for words in ("180/f²", "47 CFR 1.1310(e)(1)", "primary"):
        expect(general).to_contain_text(words)
    expect(page.locator("tr", has_text="one-milliwatt: ")).to_contain_text("power does not exceed 1 mW")
    page.get_by_role("button", name="ised@5").click()
    expect(page.locator("#rule-set")).to_contain_text("RSS-102")


def test_curves_of_several_regulators_share_a_plot_and_a_unit(page):
    page.goto("/rules#curves")
    page.get_by_label("Read off at").fill("900 MHz")
    rows = page.locator("#plot tbody tr")
    expect(rows.filter(has_text="fcc@2021")).to_contain_text("6 W/m²")  # 900 / 1500 mW/cm^2
    expect(rows.filter(has_text="eu@2013")).to_contain_text("4.5 W/m²")  # 900 / 200
    expect(page.locator(".plot .curve")).to_have_count(rows.count())
    page.get_by_label("Exposed population").select_option("occupational")
    expect(rows.filter(has_text="fcc@2021")).to_contain_text("30 W/m²")


def test_an_edit_flips_a_verdict_and_changes_no_file(page):
    shipped = (ROOT / LIMITS).read_bytes()
    page.get_by_role("button", name="3-wifi-sub-ghz").click()  # its Wi-Fi gives 0.016933 mW/cm^2
    expect(page.locator("#overall .badge")).to_be_visible()
    page.goto("/rules#edit")
    page.get_by_label("File", exact=False).and_(page.locator("select")).select_option(LIMITS)
    expect(panel(page, "Examples")).to_contain_text("pass")
    expect(panel(page, "Lint")).to_contain_text("no problems")

    edit(page, GENERAL_LIMIT, GENERAL_LIMIT.replace("1.0", "0.01"))
    for _ in range(2):
        expect(panel(page, "Effect").locator("header")).to_contain_text(re.compile("exempt.*becomes.*fail"))
        expect(panel(page, "Effect")).to_contain_text("169 %")
        expect(panel(page, "Examples")).to_contain_text("fail")
        expect(panel(page, "Lint")).to_contain_text("steps at f = 1500")
        expect(panel(page, "Changes")).to_contain_text("power-density is stricter")
        expect(panel(page, "Changes").locator("ins")).to_contain_text('s = "0.01"')
        page.reload()

    expect(panel(page, "Changes")).to_be_visible()
    with page.expect_download() as saved:
        page.get_by_role("button", name="Download").click()
    assert saved.value.suggested_filename == "limits.toml"
    assert 's = "0.01", time = "30"' in saved.value.path().read_text(encoding="utf-8")
    assert (ROOT / LIMITS).read_bytes() == shipped
    page.goto("/")
    expect(page.get_by_role("article", name="fcc@2021").locator(".badge")).to_contain_text("exempt")


def test_a_fault_leads_to_its_line_and_revert_clears_it(page):
    page.goto("/rules#edit")
    edit(page, 'limit = "1 mW"', 'limit = "1 cm"')
    expect(panel(page, "Lint")).to_contain_text("does not load")
    panel(page, "Lint").get_by_role("button", name="Line").first.click()
    assert "1 cm" in page.get_by_label("Rule file").evaluate("t => t.value.slice(t.selectionStart, t.selectionEnd)")
    page.once("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Revert").click()
    expect(panel(page, "Lint")).to_contain_text("no problems")


def test_every_file_of_a_rule_set_is_clean_before_it_is_edited(client):
    for file in client.get("/page/rules/fcc").json()["files"]:
        review = client.post("/page/review", json={"rules": "fcc", "file": file["name"], "text": file["text"]}).json()
        assert (review["diagnostics"], review["examples"]["failed"]) == ([], 0), file["name"]
        assert review["changes"]["same_meaning"], file["name"]


def test_a_downloaded_library_takes_effect_when_kept_as_the_page_says(client, cli, write):
    files = {each["name"]: each for each in client.get("/page/rules/fcc").json()["files"]}
    assert "as fcc/limits.toml" in files[LIMITS]["usage"]
    write("ours/fcc/limits.toml", files[LIMITS]["text"].replace(GENERAL_LIMIT, GENERAL_LIMIT.replace("1.0", "0.01")))
    own = write("ours/2021.toml", re.sub(r"(?m)^revision = \d+", "revision = 99", files["rules/fcc/2021.toml"]["text"]))
    assert cli("check", FILED / "3-wifi-sub-ghz.toml", "--rules", "fcc", "--rules-dir", own.parent).code == 1


def test_an_amendment_is_offered_beside_one_that_the_team_keeps(client, write):
    kept = write("ours/amendment.toml", client.get("/page/rules/fcc").json()["files"][-1]["text"])
    team = TestClient(create_app([kept.parent]), base_url="http://localhost")
    assert 'id = "fcc-amended-2"' in team.get("/page/rules/fcc").json()["files"][-1]["text"]
