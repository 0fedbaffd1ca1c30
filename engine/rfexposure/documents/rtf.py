"""Read Rich Text Format (RTF), as it is with tracked changes accepted."""

from __future__ import annotations

import codecs
import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from rfexposure.documents.document import Document
from rfexposure.documents.lines import levels
from rfexposure.documents.report import GridCell, Report, ReportBlock, TextGrid, flattened
from rfexposure.documents.visible_text import (
    EQUATION_MARKS,
    LEAST_LIFT,
    Effect,
    Look,
    box,
    font_look,
    symbol_field,
    tidied_equation,
)

_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]{1,32})(?P<number>-?\d{1,10})? ?"
    rb"|(?P<hexadecimal>(?:\\'[0-9a-fA-F]{2}[\r\n]*+)++)"
    rb"|\\(?P<symbol>.)"
    rb"|(?P<brace>[{}])"
    rb"|(?P<text>[^\\{}]++)",
    re.DOTALL,
)

# Up to the next brace or backslash. Binary data may hold either, so it states its length.
_STRUCTURE = re.compile(rb"[^\\{}]*+(?:\\bin(?P<binary>\d{1,10}) ?|\\.|(?P<brace>[{}]))", re.DOTALL)
# A font's number, and its entry in the table of fonts.
_FONT = re.compile(rb"\\f(\d{1,10})(?!\d)((?:[^;\\]|\\(?!f\d)){0,1000}+)")
# The code page of each \fcharset.
_CHARSETS = {77: 10000, 128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258, 177: 1255}
_CHARSETS |= {0: 1252, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437}
_DEEPEST = 1000
_DEEPEST_STORY = 4
# Groups whose text stands apart from the body, and what each is.
_STORIES = {f"{kind}{pages}": kind for kind in ("header", "footer") for pages in ("", "l", "r", "f")}
_STORIES |= {
    "footnote": "footnote",
    "annotation": "comment",
    "shptxt": "text box",
    "dptxbxtext": "text box",
    "moMath": "equation",
}
# Groups that hold no text of the document, or hold it a second time for older programs.
_UNSEEN = (
    *("colortbl", "stylesheet", "info", "pict", "nonshppict", "mmathPict", "shprslt", "sp", "nonesttables"),
    *("listtext", "pntext", "xe", "tc", "txe", "ftnsep", "ftnsepc", "aftnsep", "aftnsepc", "objdata", "revtbl"),
    *(f"m{part}Pr" for part in ("f", "d", "rad", "sSup", "sSub", "sSubSup", "nary", "func", "oMathPara", "ctrl")),
)
# A group that starts with \* is passed over unless it is one of these.
_ENTERED = {*_STORIES, "shpinst", "shpgrp", "do", "nesttableprops", "fldinst", "objclass", "formfield", "moMathPara"}
_SWITCHES: dict[str, Effect] = {
    "v": "hidden",
    "deleted": "deleted",
    "strike": "struck",
    "striked": "struck twice",
    "super": "raised",
    "mvf": "deleted",
}
_CHARACTERS = {
    "line": "\n",
    "tab": " ",
    "emspace": " ",
    "enspace": " ",
    "qmspace": " ",
    "endash": "–",
    "emdash": "—",
    "bullet": "•",
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
}
_ESCAPED = {b"~": " ", b"_": "-", b"\\": "\\", b"{": "{", b"}": "}"}
_NEXT_WORD = re.compile(rb"\s{0,10}\\([a-zA-Z]{1,32})")
# What a form field states as its result when it shows its default.
_NO_RESULT = 25
_CHECK_BOX = 1
# The number of a word that states none, where it is not 1.
_DEFAULTS = {b"up": 6}
# In twentieths of a point. Edges that are closer than this are one line to the eye.
_SAME_EDGE = 60


def _group_end(content: bytes, at: int) -> int:
    """Find the brace that closes the group. This passes over megabytes of a picture in one step."""
    depth = 1
    while match := _STRUCTURE.match(content, at):
        at = match.end() + int(match["binary"] or 0)
        if match["brace"] == b"{":
            depth += 1
        elif match["brace"]:
            depth -= 1
        if not depth:
            return at - 1
    return len(content)


def _code_page(number: int) -> str:
    try:
        return codecs.lookup({10000: "mac-roman", 65001: "utf-8"}.get(number, f"cp{number}")).name
    except LookupError:
        return "cp1252"


def _plain_text(source: bytes) -> str:
    """Return the text of a group that holds a name or a field's code."""
    return b"".join(match["text"] or b"" for match in _TOKEN.finditer(source)).decode("latin-1").replace("\r\n", "")


def _read_fonts(table: bytes) -> dict[int, tuple[Look, str]]:
    """Return the look of each font by its number, and its encoding unless it has that of the file."""
    fonts = {}
    for number, entry in _FONT.findall(table):
        look = font_look(_plain_text(re.sub(rb"\{\\\*[^{}]*+\}", b"", entry)).strip())
        charset = re.search(rb"\\fcharset(\d{1,3})", entry)
        encoding = ""
        if any(look.values()):
            encoding = "latin-1"
        elif charset and int(charset[1]) in _CHARSETS:
            encoding = _code_page(_CHARSETS[int(charset[1])])
        fonts[int(number)] = look, encoding
    return fonts


def read_rtf(content: bytes, document: Document) -> None:
    report = Report(document)
    report.finish(_RtfReader(content, report).read().finish())


@dataclass(slots=True)
class _RtfGroup:
    """A group has the settings that hold from a brace to the one that closes it."""

    story: _RtfStory
    look: Look
    encoding: str = ""
    # The number of tables around the paragraph.
    depth: int = 0
    # How many characters follow each \u, for programs that do not know it.
    stand_ins: int = 1
    is_nested_shape: bool = False
    # What to write when it closes, for a part of an equation.
    closing: str = ""

    def inner(self) -> _RtfGroup:
        return _RtfGroup(self.story, self.look, self.encoding, self.depth, self.stand_ins, self.is_nested_shape)


class _RtfReader:
    """The reader goes through the tokens once, and hands each control word to the method of its family."""

    def __init__(self, content: bytes, report: Report) -> None:
        self.content = content
        self.report = report
        self.at = 0
        # How many stand-ins for the last \u are still to come.
        self.to_drop = 0
        self.open_stories = 0
        self.default_font = 0
        self.encoding = "cp1252"
        self.fonts: dict[int, tuple[Look, str]] = {}
        self.group = _RtfGroup(_RtfStory(report), {})
        self.outer: list[_RtfGroup] = []
        # The bytes of one character may come in several tokens.
        self.pending = bytearray()
        families: list[tuple[Callable[[str, int], None], list[str]]] = [
            (self._format, [*_SWITCHES, "nosupersub", "sub", "up", "dn", "plain", "f"]),
            (self._character, [*_CHARACTERS, "u", "uc", "bin", *(f"m{part}" for part in EQUATION_MARKS)]),
            (self._paragraph, ["par", "sect", "pard", "intbl", "itap", "cell", "nestcell", "row", "nestrow"]),
            (self._row_shape, ["trowd", "trleft", "cellx", "clmrg", "clvmrg", "nesttableprops"]),
            (self._setting, ["ansicpg", "mac", "deff", "ftnalt"]),
            (self._whole_group, [*_UNSEEN, "fonttbl", "fldinst", "formfield", "objclass"]),
            (self._story, [*_STORIES]),
        ]
        self.handlers = {word.encode(): handler for handler, words in families for word in words}

    def read(self) -> _RtfStory:
        # Most words are on fonts and borders, so it is twice as fast to skip them within the pattern.
        other = rb"\\(?!(?:%s)(?![a-zA-Z]))[a-zA-Z]{1,32}+(?:-?\d{1,10})?+ ?" % b"|".join(self.handlers)
        tokens = re.compile(rb"(?:%s)*+(?:%s)" % (other, _TOKEN.pattern), re.DOTALL)
        while match := tokens.match(self.content, self.at):
            self.at = match.end()
            word, number, hexadecimal, symbol, brace, text = match.groups()
            if word:
                self.report.budget.spend(1)
                self._flush()
                self.handlers[word](word.decode(), int(number or _DEFAULTS.get(word, 1)))
            elif brace:
                self._brace(brace)
                if not self.outer:
                    break
            elif symbol:
                self._symbol(symbol)
            elif text:
                self._bytes(text.translate(None, b"\r\n\0"))
            else:
                self._bytes(bytes.fromhex(hexadecimal.replace(b"\\'", b"").decode()))
        if self.outer or re.search(rb"\\(?:par|cell)", self.content[self.at :]):
            raise ValueError("the braces do not match, so rows may be missing")
        return self.group.story

    def _bytes(self, text: bytes) -> None:
        self.pending += text[self.to_drop :]
        self.to_drop = max(0, self.to_drop - len(text))

    def _flush(self) -> None:
        if self.pending:
            self._write(self.pending.decode(self.group.encoding or self.encoding, "replace"))
            self.pending.clear()

    def _write(self, text: str) -> None:
        self.report.budget.spend(1)
        self.group.story.passage.write(text, self.group.look)

    def _brace(self, brace: bytes) -> None:
        self._flush()
        self.to_drop = 0
        if brace == b"}":
            self._close_group()
        elif len(self.outer) > _DEEPEST:
            raise ValueError("no program nests groups this deep")
        else:
            self.outer.append(self.group)
            self.group = self.group.inner()

    def _close_group(self) -> None:
        closed = self.group
        self.group = self.outer.pop()
        closed.story.passage.write(closed.closing, {})
        if closed.story is self.group.story:
            return
        self.open_stories -= 1
        if closed.story.kind == "equation":
            self._write(tidied_equation(flattened(closed.story.finish()).text.strip()))
        else:
            self.group.story.boxed += self.report.aside(closed.story.kind, closed.story.finish())

    def _symbol(self, symbol: bytes) -> None:
        if symbol == b"*":
            following = _NEXT_WORD.match(self.content, self.at)
            if not following or following[1].decode() not in _ENTERED:
                self.at = _group_end(self.content, self.at)
        elif symbol in b"\r\n":
            self._flush()
            self._paragraph("par", 1)
        elif symbol in _ESCAPED:
            self._bytes(_ESCAPED[symbol].encode())

    def _format(self, word: str, number: int) -> None:
        group = self.group
        if word in _SWITCHES:
            group.look = group.look | {_SWITCHES[word]: number != 0}
        elif word in ("nosupersub", "sub"):
            group.look = group.look | {"raised": False}
        elif word in ("up", "dn"):
            group.look = group.look | {"lifted": word == "up" and number >= LEAST_LIFT}
        elif word == "plain":
            group.look = {}
            self._format("f", self.default_font)
        else:
            look, group.encoding = self.fonts.get(number) or (font_look(""), "")
            group.look = group.look | look

    def _character(self, word: str, number: int) -> None:
        if word == "u":
            # Half of a surrogate pair cannot be printed, and no figure is written with one.
            self._write(chr(number % 0x10000).encode(errors="replace").decode())
            self.to_drop = self.group.stand_ins
        elif word == "uc":
            self.group.stand_ins = max(0, number)
        elif word == "bin":
            self.at += max(0, number)
        elif word in _CHARACTERS:
            self._write(_CHARACTERS[word])
        else:
            before, self.group.closing = EQUATION_MARKS[word[1:]]
            self._write(before)

    def _paragraph(self, word: str, number: int) -> None:
        group = self.group
        if word in ("par", "sect"):
            group.story.end_paragraph(group.depth)
        elif word == "pard":
            group.depth = 0
        elif word == "intbl":
            group.depth = max(1, group.depth)
        elif word == "itap":
            group.depth = max(0, number)
        else:
            end = group.story.end_cell if word.endswith("cell") else group.story.end_row
            end(max(2, group.depth) if word.startswith("nest") else 1)

    def _row_shape(self, word: str, number: int) -> None:
        shapes, is_nested = self.group.story.shapes, self.group.is_nested_shape
        if word == "nesttableprops":
            self.group.is_nested_shape = True
        elif word == "trowd":
            shapes[is_nested] = _RowShape()
        elif word == "trleft":
            shapes[is_nested].left = number
        elif word == "cellx":
            self.report.budget.spend(1)
            words = shapes[is_nested].words
            shapes[is_nested].edges.append(_CellEdge(number, "clmrg" in words, "clvmrg" in words))
            words.clear()
        else:
            shapes[is_nested].words.add(word)

    def _setting(self, word: str, number: int) -> None:
        if word == "deff":
            self.default_font = number
        elif word == "ansicpg":
            self.encoding = _code_page(number)
        elif word == "mac":
            self.encoding = "mac-roman"
        elif word == "ftnalt" and self.group.story.kind == "footnote":
            self.group.story.kind = "endnote"

    def _story(self, word: str, number: int) -> None:
        if self.outer and self.group.story is self.outer[-1].story:
            self.open_stories += 1
            if self.open_stories > _DEEPEST_STORY:
                raise ValueError("no program nests notes this deep")
            self.group.story = _RtfStory(self.report, _STORIES[word])
            self.group.depth = 0
            # The mark of a note is raised or hidden, but not the note itself.
            self.group.look = self.group.look | {"raised": False, "lifted": False, "hidden": False}

    def _whole_group(self, word: str, number: int) -> None:
        start = self.at
        self.at = _group_end(self.content, self.at)
        if word in _UNSEEN:
            return
        source = self.content[start : self.at]
        self.report.budget.spend(len(source) // 2)
        if word == "fonttbl":
            self.fonts = _read_fonts(source)
        elif word == "objclass":
            self.report.embedded(_plain_text(source))
        else:
            sign, font = symbol_field(_plain_text(source[:1000]))
            self.group.story.passage.write(sign, self.group.look | font_look(font))
            self._write(_form_field(source))


def _form_field(source: bytes) -> str:
    """Return what a check box or a drop-down list shows. Neither stores a result."""
    numbers = {name: int(number) for name, number in re.findall(rb"\\ff(type|res|defres)(\d{1,3})", source)}
    result = numbers.get(b"res", _NO_RESULT)
    if result == _NO_RESULT:
        result = numbers.get(b"defres", 0)
    if numbers.get(b"type") == _CHECK_BOX:
        return box(result == 1)
    choices = re.findall(rb"\\ffl ([^{}]*+)", source)
    return _plain_text(choices[result]) if result < len(choices) else ""


class _CellEdge(NamedTuple):
    right: int
    joins_left: bool
    joins_above: bool


@dataclass
class _RowShape:
    left: int = 0
    edges: list[_CellEdge] = field(default_factory=list)
    # The words that describe the cell whose edge comes next.
    words: set[str] = field(default_factory=set)


@dataclass
class _OpenTable:
    """An open table has its finished rows in `grid`, and the cells and blocks of the row and the cell that are not."""

    report: Report
    grid: TextGrid
    shapes: list[_RowShape] = field(default_factory=list)
    row: list[GridCell] = field(default_factory=list)
    blocks: list[ReportBlock] = field(default_factory=list)

    def end_cell(self) -> None:
        self.row.append(self.report.cell())
        self.row[-1].blocks = self.blocks
        self.blocks = []

    def end_row(self, shape: _RowShape) -> None:
        if self.blocks:
            self.end_cell()
        if self.row:
            self.grid.rows.append(self.row)
            self.shapes.append(_RowShape(shape.left, shape.edges[: len(self.row)]))
            self.row = []

    def lay_out(self) -> None:
        """Give each cell its width in columns. Where every row has as many cells, their edges need not line up."""
        is_even = len({len(row) for row in self.grid.rows}) == 1
        lines = levels({edge.right for shape in self.shapes for edge in shape.edges}, _SAME_EDGE)
        for row, shape in zip(self.grid.rows, self.shapes, strict=True):
            column = indent = 0 if is_even else bisect_right(lines, shape.left + _SAME_EDGE)
            last = row[0]
            for cell, edge in zip(row, shape.edges, strict=False):
                cell.width = 1 if is_even else max(1, bisect_right(lines, edge.right) - column)
                cell.continues = edge.joins_above
                column += cell.width
                if edge.joins_left and cell is not last:
                    last.width += cell.width
                    cell.width = 0
                else:
                    last = cell
            if indent:
                row.insert(0, GridCell(width=indent))


class _RtfStory:
    """A story is the body, or a footnote, header or the like, as far as it has been read.

    It rebuilds its tables, since RTF has only paragraphs that end cells, and rows that say where cells end.
    """

    def __init__(self, report: Report, kind: str = "") -> None:
        self.report = report
        self.kind = kind
        self.passage = report.passage()
        self.boxed: list[TextGrid] = []
        # The shape last stated for a row of an outer table, and of a nested one. It holds until another is.
        self.shapes = {False: _RowShape(), True: _RowShape()}
        self._blocks: list[ReportBlock] = []
        self._tables: list[_OpenTable] = []

    def end_paragraph(self, depth: int) -> None:
        """End the paragraph, which has `depth` tables around it."""
        if self._tables and self._tables[0].row:
            depth = max(depth, 1)  # within a row, it is in the table whether it says so or not
        self._reach(depth).extend([self.passage, *self.boxed])
        self.passage = self.report.passage()
        self.boxed = []

    def end_cell(self, depth: int) -> None:
        self.end_paragraph(depth)
        self._tables[-1].end_cell()

    def end_row(self, depth: int) -> None:
        self._reach(depth)
        self._tables[-1].end_row(self.shapes[depth > 1])

    def finish(self) -> list[ReportBlock]:
        self.end_paragraph(0)
        return self._reach(0)

    def _reach(self, depth: int) -> list[ReportBlock]:
        """Close or open tables until this many are open, and give the blocks of the innermost."""
        while len(self._tables) > depth:
            table = self._tables.pop()
            table.end_row(self.shapes[bool(self._tables)])
            table.lay_out()
        while len(self._tables) < depth:
            grid = self.report.grid(len(self._tables) + 1)
            self._innermost().append(grid)
            self._tables.append(_OpenTable(self.report, grid))
        return self._innermost()

    def _innermost(self) -> list[ReportBlock]:
        return self._tables[-1].blocks if self._tables else self._blocks
