"""Compare frequency ranges, and tell whether two of them are in one band."""

from __future__ import annotations

from collections.abc import Iterable

from rfexposure.units.display import show
from rfexposure.units.symbols import UNITS

# Frequencies further apart than this are in different bands. 5180 and 5825 MHz are not.
BAND_GAP = 1.2

# Its lowest and highest frequency, in hertz.
FrequencySpan = tuple[float, float]


def overlap(one: FrequencySpan, other: FrequencySpan, slack: float = 1.002) -> bool:
    return one[0] <= other[1] * slack and other[0] <= one[1] * slack


def contains(outer: FrequencySpan, inner: FrequencySpan) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def are_near(one: FrequencySpan, other: FrequencySpan) -> bool:
    return overlap(one, other, BAND_GAP)


def in_bands(spans: Iterable[FrequencySpan]) -> list[FrequencySpan]:
    """Sort frequency ranges, and join those that are near one another."""
    bands: list[FrequencySpan] = []
    for span in sorted(spans):
        if bands and are_near(bands[-1], span):
            bands[-1] = (bands[-1][0], max(bands[-1][1], span[1]))
        else:
            bands.append(span)
    return bands


def span_text(span: FrequencySpan) -> str:
    """Write a range as a manifest would state it."""
    return " - ".join(dict.fromkeys(show(end, UNITS["MHz"], 9) for end in span))
