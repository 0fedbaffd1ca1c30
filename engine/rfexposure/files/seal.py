"""Mark an exhibit with a digest of itself, so that one which nobody has touched can be told from any other file."""

from __future__ import annotations

import hashlib
import re

_MARK = b"rfexposure exhibit "
# Before the mark of one that is laid out as a lab's is, and so can be read like one.
_LEGIBLE = b"legible "
# In such an exhibit, the rest of a paragraph after either of these only explains its tables, and must not count again.
ALREADY_INCLUDED = "Already in the figures above:"
LEGEND = "In these formulas,"
_BLANK = b"0" * 64
_SEAL = re.compile(_MARK + rb"([0-9a-f]{64})")
# The seal lies this near the end in every format.
_TAIL = 200


def sealed(content: bytes, format: str, is_legible: bool = False) -> bytes:
    """Add the seal to an exhibit as a comment, which no reader shows and an office suite drops on saving."""
    comment = (_LEGIBLE if is_legible else b"") + _MARK + _BLANK
    if format == "pdf":
        body, keyword, end = content.rpartition(b"startxref")
        blank = body + b"% " + comment + b"\n" + keyword + end
    elif format in ("docx", "xlsx"):  # a ZIP archive ends with the length of its comment
        blank = content[:-2] + len(comment).to_bytes(2, "little") + comment
    else:
        blank = content + b"\n<!-- " + comment + b" -->\n"
    before, _, after = blank.rpartition(_BLANK)
    return before + hashlib.sha256(blank).hexdigest().encode() + after


def is_legible_exhibit(content: bytes) -> bool:
    return _LEGIBLE + _MARK in content[-_TAIL:]


def is_untouched_exhibit(content: bytes) -> bool:
    seal = _SEAL.search(content, max(0, len(content) - _TAIL))
    if seal is None:
        return False
    blank = content[: seal.start(1)] + _BLANK + content[seal.end(1) :]
    return hashlib.sha256(blank).hexdigest().encode() == seal[1]
