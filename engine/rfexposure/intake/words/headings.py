"""Take a column's heading apart into its words and its unit."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.units.symbols import Unit, find_unit, is_unit, plain_symbols

NUMBER = "#"

_LONGEST = 300
_LONGEST_UNIT = 12
_FOOTNOTE_MARK = re.compile(
    r"(?<!m)(?<!m )[⁰¹²³⁴-⁹]+"  # raised digits, but not those of cm²
    r"|#(?=[⁰¹²³⁴-⁹])"
    r"|[*†‡※]"
    r"|[(\[]\s*(?:see )?(?:note ?)?\d[)\]]"  # (1), [see note 1]
    r"|(?<=[)\]]) ?#?\d$"  # the 1 of "Power (dBm) 1"
    r"|\bnote ?\d",
    re.IGNORECASE,
)
_AT_DISTANCE = re.compile(r"(?:\bat\b|@) ?(?:[rd] ?= ?)?(\d[\d.,]* ?(?:mm|cm|m|ft))\b", re.IGNORECASE)
_TOLERANCE = re.compile(r"(?:±|\+/-) ?(\d{1,2}(?:\.\d{1,3})?) ?dB\b")
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"</?(?:b|i|em|strong|sub|u)>", ""),  # markup in a Markdown cell
        (r"(?<=w) ?[/_] ?(c?m)(?: ?\^? ?2|(?= ?[)\]]))", r"/\1^2"),  # mW_cm2, and (mW/cm) with its 2 lost
        (r"_|(?-i:(?<=[a-z]{3})(?=[A-Z]|dB)(?!(?<=d)B))", " "),  # max_power, MaxPower, GaindBi
        (r"\bw/o\b", " without "),
        (r"\bw/(?! ?(?:c?m|kg)\b)", " with "),  # but not W/kg
        (r"\+ ?(?:[\d.]+ ?(?:%|dB) )?(?:for )?(?=tol|tune)", " with "),  # power + 1 dB tolerance
        (r"\b([a-z])\.(?=[a-z]\b)", r"\1"),  # E.I.R.P.
        (r"(?<!\d)(1|10)[- ]?g\b", r" \1g "),  # SAR10-g
        (r"(?<=\d) ?%", " "),  # "100 %" is no unit of the column
        (r"802\.11\w*", " "),
    )
]
# A formula's letter in brackets, as in "Power density (S)", is neither a word nor a unit.
_FORMULA_LETTER = re.compile(r"(?<=[^\s(\[]) ?[(\[](?:[A-LN-VX-Z]|[dfr]|Pd)[)\]]")
_TOKEN = re.compile(
    r"10?g\b|\d+|%"
    r"|[A-Za-zÀ-ÖØ-öø-ɏ]+(?: ?/ ?(?i:c?m\^2|m\b|kg\b))?"  # a Latin word, or a unit such as V/m
    r"|[\u0400-\u04ff]+"  # a Cyrillic word
    r"|[^\W\d]"  # one sign of a script that has no spaces
)
# Units that are also words or letters count only in lower case and in brackets.
_ALSO_WORDS = {"in", "min", "s", "sec", "second", "h", "a", "t", "g", "j", "v", "us", "ma", "pw", "mt", "nt"}


class HeadingWording(NamedTuple):
    """In a heading, `doubt` is why a unit could not be read, `at` is a distance, and `numbers` are its digits."""

    words: tuple[str, ...]
    units: tuple[Unit, ...] = ()
    doubt: Problem | None = None
    at: str | None = None
    numbers: str = ""
    # A tolerance in it, as in "Target power ±2 dB".
    spread: str | None = None

    @property
    def unit(self) -> Unit | None:
        return self.units[0] if len(self.units) == 1 else None


@lru_cache(maxsize=4096)
def _unit(token: str) -> Unit | Problem | None:
    if not is_unit(token):
        return None
    try:
        return find_unit(token)
    except Problem as problem:
        return problem


@lru_cache(maxsize=4096)
def wording(heading: str) -> HeadingWording:
    """
    >>> found = wording("Max. E.I.R.P. (dBm)*")
    >>> found.words, found.unit.symbol
    (('max', 'eirp'), 'dBm')
    """
    text = plain_symbols(_FOOTNOTE_MARK.sub(" ", heading[:_LONGEST]))
    distance = _AT_DISTANCE.search(text)
    tolerance = _TOLERANCE.search(text)
    for pattern in (_TOLERANCE, _AT_DISTANCE, _FORMULA_LETTER):
        text = pattern.sub(" ", text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _words_and_units(text)._replace(
        at=distance[1] if distance else None,
        spread=f"±{tolerance[1]} dB" if tolerance else None,
    )


def _words_and_units(text: str) -> HeadingWording:
    words = []
    numbers = []
    units = []
    doubt = None
    for token in _TOKEN.findall(text):
        if token.isdigit():
            words.append(NUMBER)
            numbers.append(token)
            continue
        unit = _unit(token) if _may_be_unit(token, text) else None
        if unit is None:
            words += re.findall(r"\w+", token.casefold())
        elif isinstance(unit, Problem):
            doubt = unit
            units.append(find_unit(token.lower()))
        else:
            units.append(unit)
    return HeadingWording(tuple(words), tuple(dict.fromkeys(units)), doubt, numbers=" ".join(numbers))


def _may_be_unit(token: str, text: str) -> bool:
    word = token.casefold()
    if word in _ALSO_WORDS and f"({word})" not in text and f"[{word}]" not in text:
        return False
    return len(token) <= _LONGEST_UNIT and token.isascii()
