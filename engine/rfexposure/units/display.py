"""Write figures, lists and labels for people to read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from rfexposure.units.symbols import Unit, si_unit

# Control characters and non-characters, which XML forbids, and the marks that reorder the text after them.
_UNFIT = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff\ufffe\uffff]"


def significant(number: float, figures: int = 4, *, zeros: bool = False) -> str:
    """Write a number to so many significant figures, with an exponent only when it is very large or small."""
    if number == 0 or not math.isfinite(number):
        return f"{number + 0.0:g}"
    mantissa, exponent = f"{number:.{figures - 1}e}".split("e")
    power = int(exponent)
    plain = -5 <= power < 9
    digits = f"{number:.{max(0, figures - 1 - power)}f}" if plain else mantissa
    if not zeros and "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return digits if plain else f"{digits}e{power}"


def figures_to_separate(value: float, limit: float, figures: int = 4) -> int:
    """Count the figures needed so that a value over its limit does not print as equal to it."""
    while value > limit and figures < 13 and significant(value, figures) == significant(limit, figures):
        figures += 1
    return figures


def with_unit(number: str, symbol: str) -> str:
    return number if symbol == "1" else f"{number} {symbol}"


def show(value: float, unit: Unit, figures: int = 5) -> str:
    """Write an SI value in a unit."""
    if unit.decibels and value == 0:  # which has no logarithm
        return with_unit("0", si_unit(unit.dimension).symbol)
    number = float(unit.from_si(value))
    return with_unit(significant(round(number, 9) if unit.decibels else number, figures), unit.symbol)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(items: Iterable[str], most: int = 5) -> str:
    """Name each item once, and of many only the first.

    >>> listed("abcabc"), listed("abcdefg")
    ('a, b, c', 'a, b, c, d, e and 2 more')
    """
    distinct = list(dict.fromkeys(items))
    return ", ".join(distinct) if len(distinct) == most + 1 else first_few(distinct, most)


def first_few(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Join the first few names, and count the rest."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def in_sentence(label: str) -> str:
    """Put a label's first word in lower case, unless it is a symbol or an abbreviation."""
    first = label.split()[0] if label.strip() else ""
    return label[0].lower() + label[1:] if first[1:].islower() or first == "A" else label


def clean(words: str) -> str:
    """Replace the characters that no exhibit can carry. One that is merely rare stays, to be printed or warned of."""
    return words if words.isprintable() else re.sub(_UNFIT, " ", words)
