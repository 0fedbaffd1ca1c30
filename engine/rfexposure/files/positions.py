"""Find where each key and value stands in TOML or JSON text, which the standard readers do not tell."""

from __future__ import annotations

import re
from typing import NamedTuple

from rfexposure.diagnostics import KeyPath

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
