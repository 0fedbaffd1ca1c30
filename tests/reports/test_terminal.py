import pytest

from rfexposure.reports.terminal import as_printed, bullets, columns, styled, table, wrap


@pytest.fixture(autouse=True)
def _forty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")


def plain(lines):
    return as_printed(lines, colour=False).splitlines()


def test_only_our_own_styles_reach_the_terminal():
    line = styled("Hub\x1b[8m\r", "bold red") + " \x1b[2J!"
    assert as_printed([line], colour=True) == "\x1b[1;31mHub [8m \x1b[0m  [2J!\n"
    assert as_printed([line], colour=False) == "Hub [8m   [2J!\n"


def test_a_style_takes_no_room_and_ends_with_each_row():
    rows = wrap(styled("one two three", "dim"), 7)
    assert as_printed(rows, colour=True) == "\x1b[2mone two\x1b[0m\n\x1b[2mthree\x1b[0m\n"


def test_a_long_word_is_cut_and_nothing_is_lost():
    assert wrap("a abcdefghij", 4) == ["a", "abcd", "efgh", "ij"]
    assert wrap("无线电设备", 4) == ["无线", "电设", "备"]


def test_the_widest_column_of_a_table_gives_way():
    lines = plain(
        table(["Mode", "Why"], [["无线", "It is over the limit at the top of its band"], ["LTE", ["a", "b"]]])
    )
    assert lines == [
        "Mode  Why",
        "─" * 40,
        "无线  It is over the limit at the top of",
        "      its band",
        "LTE   a",
        "      b",
    ]


def test_columns_and_bullets_hang():
    text = "The limit is that for the general public"
    assert plain(columns([("Scope", text)], indent=2)) == [
        "  Scope  The limit is that for the",
        "         general public",
    ]
    assert plain(bullets("Notes", [("[1]", text)])) == [
        "",
        "Notes",
        "[1] The limit is that for the general",
        "    public",
    ]
    assert plain(bullets("Notes", [])) == []


def test_a_heading_that_wraps_sits_on_the_rule():
    lines = plain(table(["Band", "Power density for the general public, in W/m2"], [["UHF", "2"]]))
    assert lines[:3] == ["      Power density for the general", "Band  public, in W/m2", "─" * 40]
