import pytest

from rfexposure.documents import markup_kind
from tests.documents.builders import asides, body, omitted, read, refused, tables

RULES = """<style><!-- .old, #gone {text-decoration: line-through} span.off{display:none} .tab{display:none}
.open .tab{display:block} @media print { .screen {display:none} } --></style>"""


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("20<sup>1</sup>&nbsp;&plusmn;\n2<br>3", "20¹ ± 2 3"),
        ("<s>1</s><del>2</del><strike>3</strike><b hidden>4</b><i style='DISPLAY: none'>5</i>20", "20"),
        ('<b class="x old">1</b><b id=gone>2</b><span class=off>3</span><b class=off>20</b>', "20"),
        ("<b class=tab>2</b><b class=screen>0</b>", "20"),
        ("<s><b style='text-decoration:none'>1</b></s>20<span style='vertical-align:super'>2</span>", "20²"),
        ("<script>a<b>1</script><!-- 2 --><img alt='a>3'><font face=Symbol>³</font>20 < 30", "≥20 < 30"),
        ("<input type=checkbox checked><input value=2><select><option>a<option selected>b</select>", "☒2b"),
    ],
)
def test_text(source, shown):
    assert body(f"<html><title>9</title><p>{source}</p>{RULES}") == [shown]


def test_an_unclosed_element_ends_where_a_browser_ends_it():
    assert body("<html><p hidden>1<p>2<ul><li hidden>3<li>4</ul>") == ["2", "4"]
    assert tables("<table><tr><td><s>1<td>2<tr><td>3<td>4") == [[["", "2"], ["3", "4"]]]


SPANS = """<table><caption>Powers</caption><thead><tr><th rowspan=9>a<th colspan=2>b<tbody>
<tr><td rowspan=2>c<td style="display:none">7<td>20<br>100<td>d<table><tr><td>x<td>y</table>
<tr><td>e<td>f<tr hidden><td>8<td>9</table>"""


def test_spans_captions_and_nested_tables():
    assert tables(SPANS) == [[["a", "b", "b"], ["c", "20 100", "d"], ["c", "e", "f"]], [["x", "y"]]]
    document = read(SPANS)
    assert (document.parts[0].text, document.sheets[0].rows[1].cells[1].lines) == ("Powers", ("20", "100"))
    assert omitted(SPANS) == ["7", "8", "9"]


def test_a_layout_table_gives_way():
    parts = read("<table><tr><td>Title<tr><td><p>Wi-Fi</p><table><tr><td>a<td>1</table>Note</table>").parts
    assert [part.name for part in parts] == ["paragraph 1", "paragraph 2", "Table 1", "paragraph 3"]


def test_what_office_programs_set_apart():
    box = "<!--[if gte vml 1]><v:shape><v:textbox><div>3 dB</div></v:textbox></v:shape><![endif]-->"
    source = f"<html>{box}<div style='mso-element:footnote' id=ftn1><p>2 dB</div>"
    assert asides(source) == {"text box 1": "3 dB", "footnote 1": "2 dB"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "koi8-r"])
def test_encodings(encoding):
    assert body('<meta charset="koi8-r"><p>Модуль</p>'.encode(encoding)) == ["Модуль"]


def test_a_web_archive():
    part = 'Content-Type: text/html; charset="windows-1252"\nContent-Transfer-Encoding: quoted-printable'
    archive = f'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\n{part}\n\n<p>19=B1=\n2\n--b--'
    assert body(archive) == ["19±2"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("<!-- saved -->\n<!DOCTYPE html><p>a", "html"),
        ('<?xml version="1.0"?><html xmlns="x"></html>', "html"),
        ("Export\n<TABLE><TR><TD>1", "html"),
        ("<p>Power: 3 dBm</p>\n", "html"),
        ("<div align=center>Title</div>\n\n| a | b |\n|---|---|\n| 1<br>2 | 3 |\n<br>", ""),
        ("<5 mm,Power\n1,2", ""),
        ("<name>,Power\na,2", ""),
        ("<report><power>1</power></report>", "xml"),
    ],
)
def test_markup_is_told_from_text(text, kind):
    assert markup_kind(text.encode()) == kind


@pytest.mark.parametrize("source", ["<html><frameset><frame src=a.htm>", "<html><!-- a<p>1", "<html><script><p>1"])
def test_a_page_whose_content_would_be_lost_is_refused(source):
    assert "unreadable-table" in refused(source)
