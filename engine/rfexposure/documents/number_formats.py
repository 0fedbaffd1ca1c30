"""Write a workbook's number as its format shows it. The format can change the meaning: 0.25 may show as 25 %."""

from __future__ import annotations

import operator
import re
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple

from rfexposure.documents.document import StoredNumber

# What stands for a number that a spreadsheet took for a date, as it does with "1-2".
DATE = "(a date or time)"
NOT_CALCULATED = "(a formula that was never calculated)"

# Quoted text, an escaped character, padding, or a colour or condition in brackets.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]{0,40}\]')
_UNIT = re.compile(r"%|(?:dB|[kMG]Hz|Hz|[mµμuk]?W|[cm]?m|ft|[VA]/m)[\w/^]*")

_SAYS_MORE = re.compile(r"[^\W_]|[±<>≤≥]")
_PLACEHOLDER = re.compile(r"[0#?]|general", re.IGNORECASE)
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<=": operator.le, ">=": operator.ge, "<>": operator.ne, "<": operator.lt, ">": operator.gt}
# Brackets and a colour are the usual other ways to show that a number is negative.
_NEGATIVE = re.compile(r"[-−–(▲△]|\[(?:red|color)", re.IGNORECASE)
_DASH_FOR_ZERO = re.compile(r'-"?\?+(?![?#0./])')
_WRITTEN_POINT = re.compile(r'(?<=[0#])(?:"\."|\\\.)([0#]+)')


@lru_cache(maxsize=256)
def _sections(code: str) -> list[str]:
    """Return the sections of a format that are for numbers."""
    sections = []
    at = 0
    code = code[:255]
    while at <= len(code) and (match := _SECTION.match(code, at)):
        sections.append(match[0])
        at = match.end() + 1
    return [section for section in sections[:3] if "@" not in _LITERAL.sub("", section)] or ["General"]


def _section(number: float, code: str) -> tuple[float, str]:
    """Return the number with the sign that it is shown with, and the section of the format that shows it."""
    sections = _sections(code or "General")
    if len(sections) == 1 and "[" not in code:
        return number, sections[0]
    for index, section in enumerate(sections):
        if condition := _CONDITION.search(section):
            if _COMPARE.get(condition[1], operator.eq)(number, float(condition[2])):
                return number, section
        elif index == 1 and number < 0:
            # After a condition, a last section is for all other numbers, so the sign is written for it.
            if len(sections) == 2 and _CONDITION.search(sections[0]):
                return number, section
            return _negative(number, section)
        elif _is_for(number, index, len(sections)):
            return number, section
    return number, "General"


def _is_for(number: float, index: int, sections: int) -> bool:
    """The first section is for positive numbers, and for zero unless a third is. The last takes what is left."""
    if index == sections - 1:
        return True
    return index == 0 and (number > 0 or (number == 0 and sections == 2))


def _negative(number: float, section: str) -> tuple[float, str]:
    """Apply a section for negative numbers, which writes its own sign, if any."""
    shown = re.sub(r"[_*].|\[\$[^\]]*\]|[eE]-", "", section)
    if not _shows_digits(section):
        return number, section
    if not _NEGATIVE.search(shown):
        return -number, section
    return number, re.sub(r"\\[-−–()▲△]|(?<![_*eE])[-−–()▲△]", "", section)


@lru_cache(maxsize=256)
def _shows_digits(section: str) -> bool:
    return bool(_PLACEHOLDER.search(_LITERAL.sub("", section)))


@lru_cache(maxsize=256)
def _scale(section: str) -> tuple[int, str]:
    """Return what a section divides by, and the section without that. Each comma after the digits stands for 1000."""
    commas = re.search(r"[0#?]\.?(,+)(?![0#?,])", _LITERAL.sub("", section))
    divisor = 1000 ** len(commas[1]) if commas else 1
    if point := _WRITTEN_POINT.search(section):
        return divisor * 10 ** len(point[1]), _WRITTEN_POINT.sub(r".\1", section)
    return divisor, section


@lru_cache(maxsize=256)
def _text_around(section: str) -> tuple[str, str]:
    """Return what a format writes before and after the number."""
    before = after = ""
    is_past_digits = False
    for match in re.finditer(rf"{_LITERAL.pattern}|(±[\d.]*)|(?i:general)|.", section):
        written = match[1] or match[2] or match[3] or ""
        if _PLACEHOLDER.fullmatch(match[0]):
            is_past_digits = True
        elif is_past_digits:
            after += written
        else:
            before += written
    return before, after


class _Display(NamedTuple):
    """A display says how a section of a format shows a number. `unit` is one that is written into the format."""

    is_date: bool
    is_percentage: bool
    has_exponent: bool
    decimals: int | None
    unit: str


@lru_cache(maxsize=256)
def _display(section: str) -> _Display:
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(section)).strip()
    bare = _LITERAL.sub("", section).lower().replace("general", "")
    digits = re.search(r"[0#]*\.([0#]*)|[0#]+(?![0#,]*\.)", bare)
    return _Display(
        is_date=bool(re.search("[dmyhs]", bare)),
        is_percentage="%" in bare,
        has_exponent="e" in bare,
        decimals=len(digits[1] or "") if digits and "?" not in bare else None,
        unit=literal if _UNIT.fullmatch(literal) else "",
    )


def stored(number: float, code: str = "") -> str:
    """Write a number as the text of its cell, which is empty where the format hides the number.

    >>> stored(0.25, "0%"), stored(14, '0"±2"')
    ('25 %', '14±2')
    """
    number, section = _section(number, code)
    if _display(section).is_date:
        return DATE
    if not _shows_digits(section) or (number == 0 and _DASH_FOR_ZERO.search(section)):
        return re.sub(rf"{_LITERAL.pattern}|\?", lambda match: match[1] or match[2] or "", section).strip()
    divisor, section = _scale(section)
    return _figure(number / divisor, section)


def _figure(number: float, section: str) -> str:
    display = _display(section)
    percent = "%" if display.is_percentage else ""
    # Fifteen digits are what a spreadsheet shows and what its user typed.
    digits = format(number * 100 if percent else number, ".15g")
    before, after = _text_around(section)
    # A format such as 0"±2" says more than the number does, so the cell is read as the text that it shows.
    if not display.unit and _SAYS_MORE.search(before + after):
        return f"{before}{digits}{percent}{after}"
    suffix = f" {percent or display.unit}".rstrip()
    cell = StoredNumber(digits + suffix)
    cell.shown = _rounded_as_shown(number, digits, display) + suffix
    return cell


def _rounded_as_shown(number: float, digits: str, display: _Display) -> str:
    decimals = display.decimals
    if decimals is None:
        return digits
    if display.has_exponent:
        return f"{float(digits):.{decimals}e}"
    if abs(number) < 1e9 and decimals < 15:
        return f"{Decimal(digits).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP):f}"
    return digits
