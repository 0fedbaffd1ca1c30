"""Follow docs/add-a-country.md as a reader would, and hold the shipped countries to what it says of them."""

import re
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.test_tutorial import BLOCK, edit, run

PAGE = (ROOT / "docs" / "add-a-country.md").read_text(encoding="utf-8")
COUNTRIES = ["br/2019", "cn/2014", "in/2012", "in/2025", "kr/2013", "nz/1999"]


def headings(text):
    return set(re.findall(r"^\[([\w.]+)\]", text, re.MULTILINE))


def write(title, text):
    name, _, continued = title.partition(", ")
    path = Path(name)
    if continued:
        text = f"{path.read_text(encoding='utf-8')}\n{text}"
    elif path.exists():
        # The reader edits what `rules new` wrote, so the page must show the same parts.
        assert headings(text) == headings(path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")


def test_the_page_gives_a_tested_rule_set_and_an_exhibit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = set()
    for kind, title, text in BLOCK.findall(PAGE):
        if kind == "console":
            commands.update(run(cli, text))
        elif kind == "diff":
            edit(Path(title), text)
        else:
            write(title, text)
    assert commands >= {"rules new", "rules lint", "rules test", "check gateway.toml", "report gateway.toml"}
    assert Path("gateway-xa.pdf").read_bytes().startswith(b"%PDF")

    cli("report", "gateway.toml", "--rules", "ours/xa.toml", "-o", "exhibit.md")
    exhibit = Path("exhibit.md").read_text(encoding="utf-8")
    # 20 dBm and 3 dBi at 20 cm give 199.5 mW over 0.5027 m².
    assert all(words in exhibit for words in ("Radio Safety Order 2030", "Order, section 3", "0.3969"))
    assert "47 CFR" not in exhibit


@pytest.mark.parametrize("country", COUNTRIES)
def test_a_shipped_country_is_short_and_amends_nothing_by_hand(country):
    text = (ROOT / "rules" / f"{country}.toml").read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 100
    assert "amend = true" not in text
