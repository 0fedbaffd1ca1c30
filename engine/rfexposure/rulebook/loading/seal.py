"""Tell an untouched export from any other file with the same id, edition and revision."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping

from rfexposure.files.source import Source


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
