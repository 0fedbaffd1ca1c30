"""Read a rule file, and tell from its text alone what it is: its kind and identity, and if it is a draft or export."""

from __future__ import annotations

import datetime
import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from rfexposure.files import cache, shipped
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.text import decode, read_bytes, tidy, unicode_encoding
from rfexposure.rulebook.loading.models import RULE_FORMAT
from rfexposure.rulebook.loading.raw_entries import Unchecked

_DATE = "\0date"
RULE_SET, POLICY, LIBRARY = "rule-set", "policy", "library"
RULE_KINDS = (RULE_SET, POLICY, LIBRARY)
# The kinds of the other files that a team keeps in its folder.
PROFILE, WORKBENCH = "profile", "workbench"
_RULE_KEYS = {"kind", "id", "edition", "extends", "adopts", "checks"}
# What the templates give for the author to replace.
DRAFT_REASON = "What changed, and why."
DRAFT_TITLE = "DRAFT: the name of the regulation"
PLACEHOLDER = "FILL IN"
_HEAD = {"format", "kind", "id", "edition", "title", "revision", "revisions", "extends", "in_force", "examples"}


def read_rule_file(path: Path) -> Source:
    """Read a rule file. Equal content gives the same Source, so that what is compiled from it can be reused."""
    locate = _locate_shipped if _is_among_shipped(path) else _locate
    return parse_rule_file(read_bytes(path), *locate(path))


def _is_among_shipped(path: Path) -> bool:
    return str(path).startswith(f"{shipped.RULES}{os.sep}")


def _locate(path: Path) -> tuple[str, Path]:
    """Return a file's name to show, and its real path."""
    real = Path(os.path.realpath(path))
    return real.relative_to(shipped.ROOT).as_posix() if _is_among_shipped(real) else str(path), real


# Shipped files stay where they are, and resolving a path takes longer than reading the file.
_locate_shipped = lru_cache(maxsize=512)(_locate)


@lru_cache(maxsize=512)
def parse_rule_file(content: bytes, name: str, path: Path) -> Source:
    text = decode(content, name)
    key = f"{path.suffix} {hashlib.sha256(text.encode()).hexdigest()}"
    if stored := cache.recall(key):
        return Source(name, json.loads(stored, object_hook=_untag_date), text, path)
    source = parse_source(text, name, path)
    require_format(source, RULE_FORMAT)
    if cache.is_active():
        stored = json.dumps(source.data, default=_tag_date)
        with suppress(TypeError, ValueError):
            if json.loads(stored, object_hook=_untag_date) == source.data:
                cache.remember(key, stored)
    return source


@lru_cache(maxsize=32)
def rule_source(text: str, name: str, path: Path | None = None) -> Source:
    """Parse a rule file's text. The same text gives the same Source, so what is compiled from it can be reused."""
    source = parse_source(tidy(text), name, path)
    require_format(source, RULE_FORMAT)
    return source


def _tag_date(value: object) -> dict[str, str] | None:
    """Tag a date for JSON. Any other value that JSON lacks comes back changed, and so is not cached."""
    return {_DATE: value.isoformat()} if type(value) is datetime.date else None


def _untag_date(table: Unchecked) -> object:
    return datetime.date.fromisoformat(table[_DATE]) if _DATE in table else table


def _text_and_head(content: bytes) -> tuple[str, str]:
    """Decode a file that may not parse. Its head is what stands before its first heading."""
    text = tidy(content.decode(unicode_encoding(content), "replace"))
    return text, re.split(r"(?m)^[ \t]*\[+[ \t]*\w", text, maxsplit=1)[0]


def stated_kind(content: bytes) -> str | None:
    _, head = _text_and_head(content)
    stated = re.search(r"""(?m)^[ \t]*kind[ \t]*=[ \t]*["']([\w-]+)""", head)
    return stated[1] if stated else None


def may_be_rule_file(content: bytes) -> bool:
    text, head = _text_and_head(content)
    has_id = re.search(r"""(?m)^[ \t"']*id\b""", head)  # a transmitter has an id too, but under a heading
    has_own_key = re.search(r"""\n[ \t"'\[]*(kind|edition|revision|extends|adopts|checks)\b""", f"\n{text}")
    is_json = text.lstrip().startswith("{")
    return bool(has_id or has_own_key or is_json) and stated_kind(content) not in (PROFILE, WORKBENCH)


def kind_of(source: Source) -> str | None:
    """Return a file's `kind`, or None if it is no rule file, such as a manifest in the same folder."""
    return None if _RULE_KEYS.isdisjoint(source.data) else str(source.data.get("kind", RULE_SET))


def identity(source: Source) -> str:
    edition = source.data.get("edition")
    return f"{source.data.get('id')}@{edition}" if edition else str(source.data.get("id"))


def revision_of(source: Source) -> int:
    revision = source.data.get("revision")
    return revision if isinstance(revision, int) else 0


def list_in(source: Source, key: str) -> list[object]:
    """Return a list at the top of a file. Anything else counts as empty here, and is refused when the file compiles."""
    stated = source.data.get(key)
    return stated if isinstance(stated, list) else []


def revision_entry(source: Source, revision: int) -> Unchecked | None:
    """Return the date and the reason that a file gives for a revision."""
    entries = (entry for entry in list_in(source, "revisions") if isinstance(entry, dict))
    return next((entry for entry in entries if entry.get("revision") == revision), None)


def library_name(source: Source) -> str:
    """Return the name under which a library is included."""
    return source.name.removeprefix("rules/").removesuffix(".toml")


def is_scheme(source: Source) -> bool:
    """Tell whether a file is a library for countries to adopt, which lies in a folder called schemes."""
    return kind_of(source) == LIBRARY and source.path is not None and source.path.parent.name == "schemes"


def digest(files: tuple[Source, ...]) -> str:
    """Digest some files together, so that a change to any of them changes the result."""
    return hashlib.sha256("".join(source.sha256 for source in files).encode()).hexdigest()


def is_shipped(source: Source) -> bool:
    return source.path is not None and _is_among_shipped(source.path)


def adopter_among(files: tuple[Source, ...]) -> Source | None:
    """Find the last of a team's files that adopts a library."""
    return next((each for each in reversed(files) if "adopts" in each.data and not is_shipped(each)), None)


def file_name(source: Source) -> str:
    """Name a rule file for a result: a shipped one alike on every machine, and any other by its full path."""
    return source.name if source.path is None or is_shipped(source) else str(source.path)


def is_untouched_draft(source: Source) -> bool:
    """Tell whether a file is still as `rfx rules new` wrote it: an invented rule set, a country or an amendment."""
    title = str(source.data.get("title"))
    if title == DRAFT_TITLE:
        template = (shipped.RULES / "templates" / "rule-set.txt").read_text(encoding="utf-8")
        if source.text.endswith(template[template.index("\nscope = ") :]):
            return True
    match source.data:
        case {"adopts": _}:
            return title.startswith(PLACEHOLDER)
        case {"extends": parent, "id": id, "edition": edition} if parent == f"{id}@{edition}":
            return False  # a revision of the edition that it extends displaces no rules
        case {"extends": _, "edition": _, "revisions": [{"reason": reason, "date": written}]}:
            dates_untouched = source.data.get("in_force") in (None, {"from": written})
            return reason == DRAFT_REASON and dates_untouched and source.data.keys() <= _HEAD
    return False


def unfinished_lines(source: Source) -> list[int]:
    """List the lines on which the placeholder still stands, other than in a comment."""
    return [number for number, line in enumerate(source.text.split("\n"), 1) if PLACEHOLDER in line.partition("#")[0]]


def seal_of(data: Mapping[str, object], origin: str) -> str:
    """Digest an export's content, in order, with the SHA-256 of what was exported."""
    content = {name: value for name, value in data.items() if name != "exported"}
    return hashlib.sha256(json.dumps([origin, content], default=str).encode()).hexdigest()


def exported_from(source: Source) -> str | None:
    """Return the SHA-256 of the rules that a file was exported from, or None if it is no export or was edited."""
    stated = source.data.get("exported")
    if not isinstance(stated, dict) or not isinstance(origin := stated.get("sha256"), str):
        return None
    return origin if stated.get("seal") == seal_of(source.data, origin) else None
