"""Read a TOML or JSON file, with the place of everything in it."""

from __future__ import annotations

import hashlib
import json
import re
import tomllib
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import InputError, KeyPath, Place, refusal
from rfexposure.files.text import decode, read_bytes

FORMAT = 1

_TOML_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)")
# The TOML reader takes quadratic time and memory over the parts of one dotted key.
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_STRING = "|".join(
    [
        r'"{3}(?:\\.|[^\\])*?"{3,5}',  # over several lines
        r"'{3}.*?'{3,5}",
        r'"(?:\\.|[^"\\])*"',
        r"'[^']*'",
    ]
)
_KEY_PART = re.compile(rf"[ \t]*(?P<name>{_STRING}|[\w-]+)[ \t]*(?P<dot>\.?)", re.DOTALL)
_SCALAR = re.compile(rf"{_STRING}|[^,\]}}#\n]*", re.DOTALL)
_BLANK = re.compile(r"(?:[\s,]+|#[^\n]*)*")


@dataclass(eq=False, repr=False)
class Source:
    """A source has a file's content in `data`. Content that was not text, as in a spreadsheet, brings its `places`."""

    name: str
    data: dict[str, Any]
    text: str = ""
    path: Path | None = None
    places: Mapping[KeyPath, Place] = field(default_factory=dict)

    @cached_property
    def sha256(self) -> str:
        """Digest the text, whose line ends were made alike in decoding, so that how it was saved does not matter."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    @cached_property
    def _positions(self) -> dict[KeyPath, TextPosition]:
        try:
            return positions(self.text)
        except RecursionError:
            return {}

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text)), len(self.text) + 1]

    def place(self, path: KeyPath = (), *, key: bool = False, span: tuple[int, int] | None = None) -> Place:
        """Find where a value stands, or its key, or a `span` within its text; failing that, what encloses it."""
        for length in range(len(path), -1, -1):
            if path[:length] in self.places:
                return self.places[path[:length]]
            position = self._positions.get(path[:length])
            if position is None:
                continue
            start, end = position.start, position.end
            if length == len(path) and key:
                start = position.key
                end = position.key + len(str(path[-1]))
            elif length == len(path) and span and "\\" not in self.text[start:end]:
                # With an escape in it, the offsets of a string's text are not those of the file.
                first = self._first_character(start)
                start, end = first + span[0], first + span[1]
            return self._place_at(start, end, path)
        return Place(self.name, 1, path=path)

    def _first_character(self, string_start: int) -> int:
        """Return the offset of a string's text: past the opening quotes, and past a line end just after them."""
        quotes = 3 if self.text.startswith(('"""', "'''"), string_start) else 1
        first = string_start + quotes
        return first + 1 if self.text.startswith("\n", first) else first

    def _place_at(self, start: int, end: int, path: KeyPath) -> Place:
        line = bisect_right(self._line_starts, min(start, len(self.text)))
        line_start, next_line_start = self._line_starts[line - 1 : line + 1]
        text = self.text[line_start : next_line_start - 1]
        return Place(self.name, line, start - line_start + 1, end - start, text, path=path)


def read_source(path: Path) -> Source:
    return parse_source(decode(read_bytes(path), str(path)), str(path), path)


def parse_source(text: str, name: str, path: Path | None = None) -> Source:
    """Read TOML, or JSON when the name or the first character says so."""
    is_json = name.lower().endswith(".json") or text.lstrip().startswith("{")
    try:
        data = _parse_json(text, name) if is_json else _parse_toml(text, name)
        too_deep = _nests_too_deeply(data)
    except RecursionError:
        too_deep = True
    except InputError:
        raise
    except ValueError as error:
        raise refusal("syntax", Place(name, 1), str(error).split(";")[0], "correct or shorten the value") from None
    if too_deep:
        message = f"lists or tables nest too deeply: the limit is {caps.NESTING} levels"
        raise refusal("too-deep", Place(name, 1), message, "flatten them")
    if not isinstance(data, dict):
        raise refusal("syntax", Place(name, 1), "the file must hold one object", 'start with {"format": 1, ...')
    return Source(name, data, text, path)


def _nests_too_deeply(data: object) -> bool:
    """Tell whether data nests past our limit. How deep the readers themselves go differs between versions of Python."""
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(caps.NESTING):
        contents = (parent.values() if isinstance(parent, dict) else parent for parent in level)
        level = [item for items in contents for item in items if type(item) in (dict, list)]
        if not level:
            return False
    return True


def _parse_toml(text: str, name: str) -> object:
    if long_key := _LONG_DOTTED_KEY.search(text):
        place = Place(name, text.count("\n", 0, long_key.start()) + 1)
        raise refusal("too-deep", place, "a dotted key is over the limit of 64 parts", "shorten it")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line, column = text.rstrip().count("\n") + 1, 1
        if (found := _TOML_POSITION.search(str(error))) and found[1]:
            line, column = int(found[1]), int(found[2])
        raise _syntax_error(name, text, line, column, f"not valid TOML: {_TOML_POSITION.sub('', str(error))}") from None


def _parse_json(text: str, name: str) -> object:
    def refuse_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        table: dict[str, object] = {}
        for key, value in pairs:
            if key in table:
                twice = re.search(rf'"{re.escape(key)}"\s*:[^{{}}]*?"{re.escape(key)}"\s*:', text)  # in one object
                line = text.count("\n", 0, twice.end() if twice else max(0, text.rfind(f'"{key}"'))) + 1
                raise refusal("syntax", Place(name, line), f'"{key}" is given twice in one object', "keep one")
            table[key] = value
        return table

    try:
        data = json.loads(text, object_pairs_hook=refuse_repeats)
    except json.JSONDecodeError as error:
        raise _syntax_error(name, text, error.lineno, error.colno, f"not valid JSON: {error.msg}") from None
    if _SURROGATE.search(text):
        json.dumps(data, ensure_ascii=False).encode()  # refuses half a surrogate pair, which nothing could print
    return data


def _syntax_error(name: str, text: str, line: int, column: int, message: str) -> InputError:
    content = [*text.split("\n"), ""][line - 1]
    if any(quote in content for quote in "“”‘’"):
        remedy = 'replace the curly quotes with straight ones (")'
    elif "\\" in content and re.search("escape|hex value", message, re.IGNORECASE):
        remedy = "write a path with / in place of \\, or put the text in single quotes (')"
    elif "overwrite" in message or "twice" in message:
        remedy = "this key or heading is given twice; keep one"
    else:
        remedy = 'check quotes, commas and brackets; a value with a unit goes in quotes, as in "20 cm"'
    return refusal("syntax", Place(name, line, column, 1, content), message, remedy)


def require_format(source: Source, newest: int = FORMAT) -> None:
    """Refuse a file from a newer release before its keys are misjudged."""
    stated = source.data.get("format")
    if type(stated) is int and stated > newest:
        message = f"the file is in format {stated}, which is newer than this release reads (format {newest})"
        raise refusal("newer-format", source.place(("format",)), message, "upgrade rfexposure")


class TextPosition(NamedTuple):
    """A position has the offsets of a key, and of the start and end of its value."""

    key: int
    start: int
    end: int


class _Scanner:
    """The scanner walks text that has already been read without error, so it checks nothing."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.found: dict[KeyPath, TextPosition] = {}
        self.table_counts: dict[KeyPath, int] = {}

    def peek(self) -> str:
        """Move on to the next character that means anything, and give it."""
        if blank := _BLANK.match(self.text, self.at):
            self.at = blank.end()
        return self.text[self.at : self.at + 1]

    def key(self) -> list[str]:
        parts = []
        while part := _KEY_PART.match(self.text, self.at):
            name = part["name"]
            is_quoted = name.startswith(('"', "'"))
            parts.append(name[1:-1] if is_quoted else name)
            self.at = part.end()
            if not part["dot"]:
                break
        return parts

    def pair(self, table: KeyPath) -> None:
        start = self.at
        parts = self.key()
        for length in range(1, len(parts)):
            self.found.setdefault((*table, *parts[:length]), TextPosition(start, start, self.at))
        self.peek()
        self.at += 1  # past the = or the :
        self.value((*table, *parts), start)

    def value(self, path: KeyPath, key: int | None = None) -> None:
        opening = self.peek()
        start = self.at
        if opening in ("{", "["):
            self.at += 1
            index = 0
            while self.peek() not in ("}", "]", ""):
                if opening == "{":
                    self.pair(path)
                else:
                    self.value((*path, index))
                    index += 1
            self.at += 1
        else:
            scalar = _SCALAR.match(self.text, self.at)
            self.at += max(1, len(scalar[0].rstrip()) if scalar else 0)
        self.found[path] = TextPosition(start if key is None else key, start, self.at)

    def header(self) -> KeyPath:
        start = self.at
        brackets = 2 if self.text.startswith("[[", start) else 1
        self.at += brackets
        parts = self.key()
        self.at += brackets
        path: KeyPath = ()
        for number, part in enumerate(parts, 1):
            path = (*path, part)
            self.found.setdefault(path, TextPosition(start, start, self.at))
            if brackets == 2 and number == len(parts):
                self.table_counts[path] = self.table_counts.get(path, 0) + 1
            if path in self.table_counts:
                path = (*path, self.table_counts[path] - 1)
        self.found[path] = TextPosition(start, start, self.at)
        return path


def positions(text: str) -> dict[KeyPath, TextPosition]:
    """Find where each key and value stands in TOML or JSON text, which the standard readers do not tell."""
    scanner = _Scanner(text)
    if scanner.peek() == "{":
        scanner.value(())
        return scanner.found
    table: KeyPath = ()
    while opening := scanner.peek():
        if opening == "[":
            table = scanner.header()
        else:
            scanner.pair(table)
    return scanner.found
