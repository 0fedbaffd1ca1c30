"""Pieces of a document, cut to fit into a message."""

from __future__ import annotations

import re

from rfexposure.units.display import listed

_LONGEST_EXCERPT = 100


def excerpt(text: str, figure: str = "") -> str:
    """A long text is cut down to the part that leads up to `figure`."""
    start = 0
    if figure and len(text) > _LONGEST_EXCERPT:
        found = re.search(rf"(?<![\d.]){re.escape(figure)}(?!\.?\d)", text, re.IGNORECASE)
        if found:
            start = max(0, found.start() - _LONGEST_EXCERPT * 3 // 4)
    end = start + _LONGEST_EXCERPT
    part = text[start:end]
    if start > 0:
        part = f"...{part}"
    if end < len(text):
        part = f"{part}..."
    return part


def quote(text: str, figure: str = "") -> str:
    return f'"{excerpt(text, figure)}"'


def pages_are(numbers: list[int]) -> str:
    """The subject and verb of a sentence about some pages."""
    if len(numbers) == 1:
        return f"page {numbers[0]} is"
    return f"each of pages {listed(map(str, numbers))} is"
