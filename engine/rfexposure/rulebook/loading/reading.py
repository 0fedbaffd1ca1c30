"""Read a rule file, parsing the same content only once."""

from __future__ import annotations

import datetime
import hashlib
import json
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from rfexposure.files import cache, shipped
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.text import decode, read_bytes
from rfexposure.rulebook.loading.models import RULE_FORMAT
from rfexposure.rulebook.loading.written import Unchecked

_DATE = "\0date"


def read_rule_file(path: Path) -> Source:
    """Read a rule file. Equal content gives the same Source, so that what is compiled from it can be reused."""
    locate = _locate_shipped if str(path).startswith(f"{shipped.RULES}{os.sep}") else _locate
    return parse_rule_file(read_bytes(path), *locate(path))


def _locate(path: Path) -> tuple[str, Path]:
    """Return a file's name to show, and its real path."""
    resolved = path.resolve()
    ours = resolved.is_relative_to(shipped.RULES)
    return resolved.relative_to(shipped.ROOT).as_posix() if ours else str(path), resolved


# Shipped files stay where they are, and resolving a path takes longer than reading the file.
_locate_shipped = lru_cache(maxsize=512)(_locate)


@lru_cache(maxsize=512)
def parse_rule_file(content: bytes, name: str, path: Path) -> Source:
    text = decode(content, name)
    key = f"{path.suffix} {hashlib.sha256(text.encode()).hexdigest()}"
    if stored := cache.recall(key):
        return Source(name, _from_json(stored), text, path)
    source = parse_source(text, name, path)
    require_format(source, RULE_FORMAT)
    if cache.is_active():
        stored = json.dumps(source.data, default=_tag_date)
        with suppress(TypeError, ValueError):
            if _from_json(stored) == source.data:
                cache.remember(key, stored)
    return source


def _tag_date(value: object) -> dict[str, str] | None:
    """Tag a date for JSON. Any other value that JSON lacks comes back changed, and so is not cached."""
    return {_DATE: value.isoformat()} if type(value) is datetime.date else None


def _untag_date(table: Unchecked) -> object:
    return datetime.date.fromisoformat(table[_DATE]) if _DATE in table else table


def _from_json(stored: str) -> Unchecked:
    return dict(json.loads(stored, object_hook=_untag_date))
