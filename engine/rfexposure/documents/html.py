"""Read web pages and the HTML that programs export, with the little of CSS that changes what a person reads."""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import Document
from rfexposure.documents.report import GridCell, Report, ReportBlock, TextGrid, grids, passages
from rfexposure.documents.visible_text import Effect, Look, VisibleText, box, font_look

_ATTRIBUTES = r"""(?:[^>=]++|=\s*+"[^"]*+"|=\s*+'[^']*+'|=)*+"""
_TAG = rf"<(?P<slash>/?)(?P<tag>[a-zA-Z][^\s/>]*+)(?P<attributes>{_ATTRIBUTES})>?"
_DECLARATION = r"<[!?/][^>]*+>?"
_MARKUP = re.compile(f"<!--|{_TAG}|{_DECLARATION}")
# A name, and its value in either kind of quotes or in none.
_ATTRIBUTE = re.compile(r"""([^\s=/]++)(?:\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|(\S*+)))?""")
# The content of these is not markup.
_RAW_ENDS = {
    tag: re.compile(f"</{tag}", re.IGNORECASE) for tag in ("script", "style", "title", "xml", "select", "textarea")
}
_LONG_NUMBER = re.compile(r"&#\d{10,}")
_CSS_DECLARATION = re.compile(r"(?:^|;)\s*+([-a-z]++)\s*+:([^;]*+)")
_CSS_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|<!--|-->", re.DOTALL)
_SIMPLE_SELECTOR = re.compile(r"[a-z0-9]*+(?:[.#][-\w]++)?")
# A keyword that lifts text, or a length above zero.
_UP = re.compile(r"super|top|text-top|0*+\.?0*+[1-9]")
_VOID = {"br", "hr", "img", "input", "meta", "link", "col", "area", "base", "wbr", "embed", "source", "param", "!--"}
_SECTIONS = ("thead", "tbody", "tfoot")
_OF_TABLES = {"table", "caption", "tr", "td", *_SECTIONS}
_BLOCKS = {
    *("p", "div", "pre", "blockquote", "center", "address", "hr", "h1", "h2", "h3", "h4", "h5", "h6"),
    *("ul", "ol", "li", "dl", "dt", "dd", "figure", "figcaption", "form", "fieldset", "legend", "details", "summary"),
    *("body", "main", "section", "article", "header", "footer", "aside", "nav"),
    *_OF_TABLES,
}
_LOOKS: dict[str, Look] = {
    "sup": {"raised": True},
    "s": {"struck": True},
    "strike": {"struck": True},
    "del": {"struck": True},
    "template": {"deleted": True},
    "rt": {"deleted": True},
}
# How Word and LibreOffice mark what was not in the body.
_ASIDE = re.compile(
    r"""(?:mso-element:\s?|title="|id="sd)(footnote|endnote|comment|header|footer)\d*["';]""", re.IGNORECASE
)
_ASIDE_TAGS = {"comment": "comment", "v:textbox": "text box"}
_TEXT_BOX = re.compile(r"<v:textbox\b.*?(?:</v:textbox>|\Z)", re.DOTALL)
_SPACE = re.compile(r"[ \t\r\n\f]+")


class _HtmlToken(NamedTuple):
    """A token is a tag, or with no `tag` only text. The `text` of a tag is its content, where that is not markup."""

    tag: str = ""
    is_end: bool = False
    source: str = ""
    text: str = ""

    @property
    def attributes(self) -> dict[str, str]:
        found = _ATTRIBUTE.findall(self.source)
        return {name.lower(): _unescaped("".join(values)) for name, *values in reversed(found)}


def _unescaped(text: str) -> str:
    return html.unescape(_LONG_NUMBER.sub("?", text)) if "&" in text else text


def _html_tokens(source: str) -> Iterator[_HtmlToken]:
    """Split HTML into tags and text. The standard library's parser can take quadratic time on broken markup."""
    at = 0
    while match := _MARKUP.search(source, at):
        if match.start() > at:
            yield _HtmlToken(text=source[at : match.start()])
        at = match.end()
        if match["tag"]:
            tag = match["tag"].lower()
            attributes = match["attributes"]
            is_end = bool(match["slash"])
            if tag in _RAW_ENDS and not is_end and not attributes.endswith("/"):
                if not (end := _RAW_ENDS[tag].search(source, at)):
                    raise ValueError("the rest of the page would be lost in an element that is never closed")
                at = end.start()
            yield _HtmlToken(tag, is_end, attributes, source[match.end() : at])
        elif match[0] == "<!--":
            end_at = source.find("-->", at - 2)
            if end_at < 0:
                raise ValueError("the rest of the page would be lost in a comment that is never closed")
            yield _HtmlToken("!--", text=source[at:end_at])
            at = end_at + 3
    yield _HtmlToken(text=source[at:])


def _declared_look(declarations: str) -> Look:
    look: Look = {}
    for name, value in _CSS_DECLARATION.findall(declarations.lower()):
        value = value.partition("!")[0].strip()
        if name == "display":
            look["hidden"] = value == "none"
        elif name == "visibility" and value in ("hidden", "collapse"):
            look["hidden"] = True
        elif name in ("text-decoration", "text-decoration-line"):
            look["struck"] = "line-through" in value
        elif name == "vertical-align":
            effect: Effect = "raised" if value == "super" else "lifted"
            look[effect] = bool(_UP.match(value))
        elif name == "top":
            look["lifted"] = value.startswith("-") and bool(_UP.match(value.lstrip("-")))
        elif name == "mso-text-raise":
            look["lifted"] = bool(_UP.match(value))
        elif name == "font-family":
            look |= font_look(value)
    return look


class _StyleSheet:
    """A style sheet keeps the CSS rules that select by one tag, class or id, or by a tag with one class or id."""

    def __init__(self) -> None:
        self._rules: dict[str, Look] = {}

    def read(self, source: str) -> None:
        depth, selectors = 0, ""
        for text, brace in re.findall(r"([^{}]*+)([{}]|\Z)", _CSS_COMMENT.sub("", source)):
            if brace == "{":
                depth += 1
                selectors = text.rpartition(";")[2]
            elif brace and depth:
                depth -= 1
                if look := _declared_look(text):
                    self._add(selectors, look, is_conditional=depth > 0)
                selectors = ""

    def _add(self, selectors: str, look: Look, is_conditional: bool) -> None:
        for selector in selectors.lower().split(","):
            steps = selector.replace(">", " ").split()
            if not steps or not _SIMPLE_SELECTOR.fullmatch(steps[-1]):
                continue
            rule = self._rules.setdefault(steps[-1], {})
            if len(steps) == 1 and not is_conditional:
                rule.update(look)
            elif look.get("hidden") is False:
                # Whether this rule applies is not worked out, so nothing that it might show is dropped.
                rule["hidden"] = False

    def look(self, tag: str, attributes: dict[str, str]) -> Look:
        names = [f".{name}" for name in attributes.get("class", "").lower().split()]
        if "id" in attributes:
            names.append(f"#{attributes['id'].lower()}")
        found = [self._rules[key] for key in (tag, *names, *(tag + name for name in names)) if key in self._rules]
        look: Look = {}
        for rule in found:
            look |= rule
        if any(rule.get("hidden") is False for rule in found if rule is not self._rules.get(tag)):
            look["hidden"] = False
        if "style" in attributes:
            look |= _declared_look(attributes["style"])
        return look


def read_html(source: str, document: Document) -> None:
    reader = _HtmlReader(Report(document))
    # A style sheet holds for what stands before it too.
    for sheet in re.findall(r"<style\b[^<>]*+>(.*?)(?:</style|\Z)", source, re.DOTALL | re.IGNORECASE):
        document.budget.spend(len(sheet))
        reader.styles.read(sheet)
    reader.read(source)
    reader.finish()


class _HtmlElement(NamedTuple):
    """An element is kept while it is open. `blocks` is where its text goes."""

    tag: str
    look: Look
    blocks: list[ReportBlock]
    grid: TextGrid | None = None
    aside: str = ""
    rows_before: int = 0


class _HtmlReader:
    """The reader keeps the elements that are open, and closes them where a browser would."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.styles = _StyleSheet()
        self.open = [_HtmlElement("", {}, [])]
        # Where each tag stands in `open`, so that no end tag has to search it.
        self.levels: defaultdict[str, list[int]] = defaultdict(list)
        self.passage: VisibleText | None = None
        # An export repeats the same few tags thousands of times.
        self._described = lru_cache(maxsize=1024)(self._describe)

    def read(self, source: str) -> None:
        for token in _html_tokens(source):
            self.report.budget.spend(1 + len(token.source) // 64)
            tag = "td" if token.tag == "th" else token.tag
            if not tag:
                self._write(_unescaped(token.text))
            elif tag == "br":
                self._write("\n", is_verbatim=True)
            elif token.is_end:
                self._end(tag)
            elif tag in _VOID or tag in ("select", "textarea", "frame", "iframe"):
                self._leaf(token)
            elif tag in _BLOCKS or not token.source.endswith("/"):
                self._start(tag, token)

    def finish(self) -> None:
        self._close_to(1)
        self.report.finish(self.open[0].blocks)

    def _write(self, text: str, is_verbatim: bool = False) -> None:
        if self.passage is None:
            if not text.strip():
                return
            self.passage = self.report.passage()
            self.open[-1].blocks.append(self.passage)
        if not (is_verbatim or self.levels["pre"]):
            text = _SPACE.sub(" ", text)
        self.passage.write(text, self.open[-1].look)

    def _leaf(self, token: _HtmlToken) -> None:
        if token.tag == "hr":
            self.passage = None
        elif token.tag in ("input", "select", "textarea"):
            self._write(_form_field(token))
        elif token.tag == "iframe":
            self.report.unread(token.attributes.get("src", "a frame"))
        elif token.tag == "frame":
            message = "the page only frames other files, which hold its content"
            raise refusal("unreadable-table", Place(self.report.document.file, 1), message, "save it as XLSX or DOCX")
        elif token.tag == "!--" and token.text.startswith("[if gte vml"):
            # Word keeps a text box in a comment, and gives browsers a picture of it.
            for text_box in _TEXT_BOX.findall(token.text):
                self.read(text_box.replace("<!--", ""))

    def _level(self, *tags: str) -> int:
        """Return the level at which the innermost of these tags is open within the innermost table, or 0."""
        level = max((self.levels[tag][-1] for tag in tags if self.levels[tag]), default=0)
        tables = self.levels["table"]
        return 0 if tables and level < tables[-1] else level

    def _end(self, tag: str) -> None:
        if tag in self.levels and (level := self._level(tag)):
            self._close_to(level)
        elif tag == "p":
            self.passage = None

    def _close_to(self, level: int) -> None:
        """Close the element at this level, and those left open within it."""
        while level and len(self.open) > level:
            element = self.open.pop()
            self.levels[element.tag].pop()
            if element.tag in _BLOCKS or element.aside:
                self.passage = None
            if element.aside:
                self.open[-1].blocks.extend(self.report.aside(element.aside, element.blocks))
            elif element.tag == "table" and element.grid:
                self.open[-1].blocks.extend(_unwrapped(element.grid))
            elif element.tag in _SECTIONS and element.grid:
                _end_spans(element.grid.rows[element.rows_before :])

    def _make_way(self, tag: str) -> None:
        """Close and open what HTML lets a page leave unsaid."""
        if tag in _OF_TABLES - {"table"} and not self.levels["table"]:
            self._start("table", _HtmlToken())
        if tag == "td":
            if not self._level("tr"):
                self._start("tr", _HtmlToken())
            self._close_to(self._level("tr") + 1)
        elif tag == "tr":
            self._close_to(self._level("table", *_SECTIONS) + 1)
        elif tag in ("caption", *_SECTIONS):
            self._close_to(self._level("table") + 1)
        elif tag == "table" and not self._level("td", "caption"):
            self._close_to(self._level("table"))
        elif tag == "li" and self._level("li") > self._level("ul", "ol"):
            self._close_to(self._level("li"))
        if tag == "table" or tag not in _OF_TABLES:
            self._close_to(self._level("p"))

    def _start(self, tag: str, token: _HtmlToken) -> None:
        if tag in _BLOCKS:
            self._make_way(tag)
            self.passage = None
        outer = self.open[-1]
        attributes, aside, own = self._described(tag, token)
        blocks, grid = outer.blocks, outer.grid
        if aside:
            blocks = []
            self.passage = None
        elif tag == "table":
            grid = self.report.grid(len(self.levels["table"]) + 1)
        elif tag == "tr" and grid:
            grid.rows.append([])
        elif tag == "td" and grid:
            width, height = (_span(attributes.get(name, "")) for name in ("colspan", "rowspan"))
            # A rowspan of 0 reaches to the last row.
            cell = self.report.cell(0) if own.get("hidden") else self.report.cell(width or 1, height or caps.TABLE_ROWS)
            grid.rows[-1].append(cell)
            blocks = cell.blocks
        self.levels[tag].append(len(self.open))
        rows_before = len(grid.rows) if grid else 0
        self.open.append(_HtmlElement(tag, _within(outer.look, own), blocks, grid, aside, rows_before))

    def _describe(self, tag: str, token: _HtmlToken) -> tuple[dict[str, str], str, Look]:
        """Return an element's attributes, the kind of aside that it is if any, and its own look."""
        attributes = token.attributes
        if tag == "div" and (match := _ASIDE.search(token.source)):
            return attributes, match[1].lower(), {}
        if tag in _ASIDE_TAGS:
            return attributes, _ASIDE_TAGS[tag], {}
        look = dict(_LOOKS.get(tag, {}))
        if "hidden" in attributes:
            look["hidden"] = True
        if "face" in attributes:
            look |= font_look(attributes["face"])
        look |= self.styles.look(tag, attributes)
        if tag in _BLOCKS:
            # Here the same properties place the text in its box.
            look.pop("lifted", None)
            look.pop("raised", None)
        return attributes, "", look


def _within(outer: Look, own: Look) -> Look:
    """Combine two looks. Nothing within an element can undo that it is hidden, struck out or raised."""
    if not own:
        return outer
    return outer | own | {effect: True for effect in ("hidden", "struck", "raised") if outer.get(effect)}


def _span(stated: str) -> int:
    match = re.match(r"\s*(\d{1,6})", stated)
    return int(match[1]) if match else 1


def _end_spans(rows: list[list[GridCell]]) -> None:
    """Shorten each cell that would reach out of its group of rows."""
    for rows_left, row in enumerate(reversed(rows), 1):
        for cell in row:
            cell.height = min(cell.height, rows_left)


def _form_field(token: _HtmlToken) -> str:
    """Return what a field of a form shows."""
    if token.tag == "textarea":
        return _unescaped(token.text)
    if token.tag == "select":
        options = re.findall(r"<option([^<>]*+)>([^<]*+)", token.text, re.IGNORECASE)
        chosen = [text for source, text in options if "selected" in source.lower()]
        return _unescaped(" ".join(chosen or [text for _, text in options[:1]]))
    attributes = token.attributes
    kind = attributes.get("type", "text").lower()
    if kind in ("checkbox", "radio"):
        return box("checked" in attributes)
    return attributes.get("value", "") if kind in ("text", "number") else ""


def _unwrapped(grid: TextGrid) -> list[ReportBlock]:
    """Replace a table that only lays out the page by what it holds."""
    cells = grid.cells
    is_frame = len(cells) == 1 or any(grids(cell.blocks) for cell in cells)
    if is_frame and all(sum(map(_has_own_text, row)) <= 1 for row in grid.rows):
        return [block for cell in cells for block in cell.blocks]
    return [grid]


def _has_own_text(cell: GridCell) -> bool:
    return not grids(cell.blocks) and any(passage.text.strip() for passage in passages(cell.blocks))
