"""Give a TOML or JSON file new content, and keep its comments, order, line ends and encoding."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

from rfexposure.assessment.results import Json, JsonObject
from rfexposure.diagnostics import InputError, KeyPath, Place, refusal
from rfexposure.files.source import Source, parse_source, positions
from rfexposure.files.text import decode, tidy, unicode_encoding
from rfexposure.files.toml_text import toml, toml_key
from rfexposure.intake.saving import manifest_bytes

_STRING_OR_COMMENT = re.compile(r""""{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\])*"|'[^']*'|(#[^\n]*)""", re.DOTALL)
_COMMA = re.compile(r"\s*,")
_REST_OF_LINE = re.compile(r"[ \t]*(#[^\r\n]*)?(?=\r?\n)")


def first_written(data: JsonObject, name: str) -> bytes:
    try:
        return manifest_bytes(data, Path(name))
    except TypeError:
        raise refusal("bad-value", Place(name), "a value cannot be written as TOML", "leave out each null") from None


def rewritten(content: bytes, name: str, data: JsonObject) -> bytes:
    """Give a file new content. The edited text is read back, and used only if it says exactly what was asked."""
    old = parse_source(decode(content, name), name)
    new = json.loads(tidy(json.dumps(data, ensure_ascii=False, default=str)))
    if _is_same(old.data, new):
        return content
    for text, encoding in _readings(content, old):
        with suppress(InputError, LookupError, TypeError):
            edited = _edited(text, old.data, new).encode(encoding)
            if _is_same(parse_source(decode(edited, name), name).data, new):
                return edited
    # A layout that cannot be edited in place, such as a dotted key within braces, still keeps its comments.
    comments = "".join(f"{each}\n" for each in _STRING_OR_COMMENT.findall(old.text) if each)
    return comments.encode() + first_written(new, name)


def _readings(content: bytes, old: Source) -> list[tuple[str, str]]:
    """List the texts to try editing: the file as it stands, and as it was parsed, for odd spaces or old code pages."""
    encoding = unicode_encoding(content)
    tidied = old.text.replace("\n", "\r\n") if b"\r\n" in content else old.text
    with suppress(UnicodeDecodeError):
        return [(content.decode(encoding), encoding), (tidied, encoding)]
    return [(tidied, "utf-8")]


def _edited(text: str, old: JsonObject, new: JsonObject) -> str:
    brackets = _BracketEditor(text)
    if brackets.is_json:
        _, start, end = brackets.positions[()]
        return text[:start] + brackets.value((), old, new) + text[end:]
    if text.endswith("\n"):
        return _SectionEditor(brackets).edited(old, new)
    return _edited(text + brackets.newline, old, new).removesuffix(brackets.newline)


def _as_sent(value: Json) -> Json:
    """Return a value as it comes back from a browser, which has no dates and does not tell 2.0 from 2."""
    if isinstance(value, dict):
        return {name: _as_sent(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_as_sent(each) for each in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _fingerprint(value: Json) -> str:
    return json.dumps(_as_sent(value), sort_keys=True, default=str)


def _is_same(old: Json, new: Json) -> bool:
    return _fingerprint(old) == _fingerprint(new)


def _label(item: Json) -> str:
    return str(item.get("id") or item.get("name")) if isinstance(item, dict) else _fingerprint(item)


def _origins(old: Sequence[Json], new: Sequence[Json]) -> list[int | None]:
    """Give each new item the index of the old one of which it is an edit, if any. The indexes rise."""
    return _paired(old, new, 0, (_fingerprint, _label))


def _paired(
    old: Sequence[Json], new: Sequence[Json], first: int, keys: Sequence[Callable[[Json], str]]
) -> list[int | None]:
    """Pair old items with new ones by each key in turn, and what is then left by position."""
    if not keys:
        return [first + at if at < len(old) else None for at in range(len(new))]
    found: list[int | None] = []
    matcher = SequenceMatcher(None, list(map(keys[0], old)), list(map(keys[0], new)), autojunk=False)
    for kind, start, end, new_start, new_end in matcher.get_opcodes():
        further = () if kind == "equal" else keys[1:]
        found += _paired(old[start:end], new[new_start:new_end], first + start, further)
    return found


def _json_value(value: Json) -> str:
    return json.dumps(value, ensure_ascii=False)


class _Member(NamedTuple):
    """A member has a `lead` of space and comments before it, and a `remark` after it on its line."""

    lead: str
    body: str
    remark: str = ""


class _BracketEditor:
    """The bracket editor rewrites a TOML list or inline table, or any part of a JSON file."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.positions = positions(text)
        self.is_json = text.lstrip().startswith("{")
        self.newline = "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"

    def value(self, path: KeyPath, old: Json, new: Json) -> str:
        """Return the text to stand in place of the value at a path."""
        _, start, end = self.positions[path]
        if _is_same(old, new):
            return self.text[start:end]
        if old and new and isinstance(old, dict) and isinstance(new, dict):
            return self._table(path, old, new)
        if old and new and isinstance(old, list) and isinstance(new, list):
            return self._list(path, old, new)
        return self._written(new)

    def _written(self, value: Json) -> str:
        return _json_value(value) if self.is_json else toml(value)

    def _table(self, path: KeyPath, old: JsonObject, new: JsonObject) -> str:
        bodies: list[tuple[int | None, str]] = []
        for index, name in enumerate(old):
            if name in new:
                key, start, _ = self.positions[(*path, name)]
                bodies.append((index, self.text[key:start] + self.value((*path, name), old[name], new[name])))
        for name in new:
            if name not in old:
                lead = f"{_json_value(name)}: " if self.is_json else f"{toml_key(name)} = "
                bodies.append((None, lead + self._written(new[name])))
        return self._rebuilt(path, list(old), bodies)

    def _list(self, path: KeyPath, old: list[Json], new: list[Json]) -> str:
        bodies = [
            (index, self._written(item) if index is None else self.value((*path, index), old[index], item))
            for index, item in zip(_origins(old, new), new, strict=True)
        ]
        return self._rebuilt(path, list(range(len(old))), bodies)

    def _rebuilt(self, path: KeyPath, steps: list[str | int], bodies: list[tuple[int | None, str]]) -> str:
        """Write a list or table with new `bodies`. Each has the index of the old member whose surroundings it keeps."""
        _, start, end = self.positions[path]
        remark, at = self._remark(start + 1)
        opening = _Member("", self.text[start], remark)
        old = []
        has_last_comma = False
        for step in steps:
            key, _, member_end = self.positions[(*path, step)]
            lead = self.text[at:key]
            comma = _COMMA.match(self.text, member_end)
            has_last_comma = comma is not None
            remark, at = self._remark(comma.end() if comma else member_end)
            old.append(_Member(lead, "", remark))
        members = [opening]
        for number, (index, body) in enumerate(bodies):
            separator = "," if has_last_comma or number < len(bodies) - 1 else ""
            remark = "" if index is None else old[index].remark
            members.append(_Member(self._lead(old, index, number), body + separator, remark))
        return self._joined([*members, _Member("", self.text[at:end])])

    def _remark(self, at: int) -> tuple[str, int]:
        rest = _REST_OF_LINE.match(self.text, at)
        return (rest[0], rest.end()) if rest else ("", at)

    def _lead(self, old: list[_Member], index: int | None, number: int) -> str:
        """Return what precedes a member: what was above it if it has its own line, or else its neighbours' spacing."""
        if index is not None and (index == number or "\n" in old[index].lead):
            return old[index].lead
        model = old[min(number, len(old) - 1)].lead
        if "\n" in model:
            return self.newline + model.rpartition("\n")[2]
        return " " if number else model

    def _joined(self, members: list[_Member]) -> str:
        pieces = []
        is_in_comment = False
        for member in members:
            piece = "".join(member)
            if is_in_comment and not piece.startswith(("\r", "\n")):
                pieces.append(self.newline)
            pieces.append(piece)
            is_in_comment = "#" in member.remark
        return "".join(pieces)


class _Splice(NamedTuple):
    start: int
    end: int
    text: str = ""


class _SectionEditor:
    """The section editor rewrites TOML's headings and lines. A comment goes with its line, or the heading below it."""

    def __init__(self, brackets: _BracketEditor) -> None:
        self.brackets = brackets
        self.text = brackets.text
        self.positions = brackets.positions
        self.splices: list[_Splice] = []

    def edited(self, old: JsonObject, new: JsonObject) -> str:
        self._table((), old, new)
        pieces = []
        at = 0
        # Insertions at one place stay in the order in which they were made.
        for start, end, text in sorted(self.splices, key=lambda splice: splice[:2]):
            pieces += [self.text[at:start], text]
            at = max(at, end)
        return "".join(pieces) + self.text[at:]

    def _is_pair(self, path: KeyPath) -> bool:
        key, start, _ = self.positions[path]
        return key != start

    def _has_heading(self, path: KeyPath) -> bool:
        return not self._is_pair(path) and self.text[self.positions[path].start] == "["

    def _table(self, path: KeyPath, old: JsonObject, new: JsonObject, dotted: str = "") -> None:
        """Edit one table. `dotted` leads the keys of a table that has no heading, as in device.name = "A"."""
        kept = [name for name in old if name in new and self._is_editable((*path, name), new[name])]
        fresh = {name: value for name, value in new.items() if name not in kept}
        sections = {} if path else {name: value for name, value in fresh.items() if _is_section(value)}
        pairs = {name: value for name, value in fresh.items() if name not in sections}
        if pairs:
            self._insert(self._end_of_pairs(path, old), _lines(pairs, dotted))
        for name, value in old.items():
            if name not in kept:
                self._remove((*path, name), value)
            elif not _is_same(value, new[name]):
                self._change((*path, name), value, new[name], f"{dotted}{toml_key(name)}.")
        self._append(sections)

    def _append(self, sections: JsonObject) -> None:
        for name, value in sections.items():
            for item in value if isinstance(value, list) else [value]:
                heading = _heading((name,), is_item=isinstance(value, list))
                self._insert(len(self.text), f"\n{heading}{_lines(item)}")

    def _is_editable(self, path: KeyPath, new: Json) -> bool:
        """Say whether the new value can take the form in which the old one is written."""
        if self._is_pair(path):
            return True
        if (*path, 0) in self.positions:
            return isinstance(new, list) and _is_section(new)
        return isinstance(new, dict) and (bool(new) or self._has_heading(path))

    def _change(self, path: KeyPath, old: Json, new: Json, dotted: str) -> None:
        if self._is_pair(path):
            _, start, end = self.positions[path]
            self.splices.append(_Splice(start, end, self.brackets.value(path, old, new)))
        elif isinstance(old, list):
            self._sections(path, old, new)
        else:
            self._table(path, old, new, "" if self._has_heading(path) else dotted)

    def _sections(self, path: KeyPath, old: list[JsonObject], new: list[JsonObject]) -> None:
        found = _origins(old, new)
        at = self._section_start((*path, 0))
        for index, item in zip(found, new, strict=True):
            if index is None:
                self._insert(at, f"\n{_heading(path, is_item=True)}{_lines(item)}")
            else:
                self._table((*path, index), old[index], item)
                at = max(span.end for span in self._spans((*path, index), old[index]))
        for index in set(range(len(old))).difference(found):
            self._remove((*path, index), old[index])

    def _insert(self, at: int, lines: str) -> None:
        self.splices.append(_Splice(at, at, lines.replace("\n", self.brackets.newline)))

    def _remove(self, path: KeyPath, old: Json) -> None:
        self.splices += self._spans(path, old)

    def _spans(self, path: KeyPath, old: Json) -> list[_Splice]:
        """Find the whole lines on which an entry stands. They need not be next to one another."""
        key, _, end = self.positions[path]
        if self._is_pair(path):
            return [_Splice(self._line_start(key), self._line_end(end))]
        if isinstance(old, list):
            return [span for index, item in enumerate(old) for span in self._spans((*path, index), item)]
        spans = [span for name, value in old.items() for span in self._spans((*path, name), value)]
        if self._has_heading(path):
            spans.append(_Splice(self._section_start(path), self._end_of_pairs(path, old)))
        return spans

    def _end_of_pairs(self, path: KeyPath, old: JsonObject) -> int:
        """Find the end of a table's own lines, before any heading within it."""
        ends = [self._line_end(self.positions[path].end) if path else 0]
        for name, value in old.items():
            if not self._has_heading((*path, name)):
                ends += [span.end for span in self._spans((*path, name), value)]
        return max(ends)

    def _section_start(self, path: KeyPath) -> int:
        """Find where a section starts, with the comments just above its heading and the blank lines above those."""
        at = self._line_start(self.positions[path].start)
        for pattern in (r"[ \t]*#.*\n", r"\s*"):
            while at and re.fullmatch(pattern, self.text[self._line_start(at - 1) : at]):
                at = self._line_start(at - 1)
        return at

    def _line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def _line_end(self, at: int) -> int:
        return self.text.index("\n", at) + 1


def _is_section(value: Json) -> bool:
    items = value if isinstance(value, list) else [value]
    return bool(items) and all(isinstance(item, dict) for item in items)


def _heading(path: KeyPath, is_item: bool) -> str:
    name = ".".join(toml_key(step) for step in path if isinstance(step, str))
    return f"[[{name}]]\n" if is_item else f"[{name}]\n"


def _lines(table: JsonObject, dotted: str = "") -> str:
    return "".join(f"{dotted}{toml_key(name)} = {_laid_out(value)}\n" for name, value in table.items())


def _laid_out(value: Json) -> str:
    if isinstance(value, list) and _is_section(value):
        rows = "".join(f"  {toml(item)},\n" for item in value)
        return f"[\n{rows}]"
    return toml(value)
