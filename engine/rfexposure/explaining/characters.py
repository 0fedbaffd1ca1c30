"""The characters that an exhibit can carry."""

from __future__ import annotations

import re

# Control characters and non-characters, which XML forbids, and the marks that reorder the text after them.
_UNFIT = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff\ufffe\uffff]")


def clean(words: str) -> str:
    """Replace the characters that no exhibit can carry. One that is merely rare stays, to be printed or warned of."""
    return words if words.isprintable() else _UNFIT.sub(" ", words)
