"""Write a workbook's number as its format shows it. The format can change the meaning: 0.25 may show as 25 %."""

from __future__ import annotations

import operator
import re
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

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
        # The first section is for positive numbers, and for zero unless a third is. The last takes what is left.
        elif index == len(sections) - 1 or (index == 0 and (number > 0 or (number == 0 and len(sections) == 2))):
            return number, section
    return number, "General"


def _negative(number: float, section: str) -> tuple[float, str]:
    """Apply a section for negative numbers, which writes its own sign, if any."""
    shown = re.sub(r"[_*].|\[\$[^\]]*\]|[eE]-", "", section)
    if not _display(section).shows_digits:
        return number, section
    if not _NEGATIVE.search(shown):
        return -number, section
    return number, re.sub(r"\\[-−–()▲△]|(?<![_*eE])[-−–()▲△]", "", section)


class _Display:
    """A display says how one section of a format shows a number."""

    def __init__(self, section: str) -> None:
        bare = _LITERAL.sub("", section).lower()
        self.shows_digits = bool(_PLACEHOLDER.search(bare))
        self.is_date = bool(re.search("[dmyhs]", bare.replace("general", "")))
        # Each comma after the digits divides by 1000, and a point that is written between them by a power of ten.
        commas = re.search(r"[0#?]\.?(,+)(?![0#?,])", bare)
        self.divisor: int = 1000 ** len(commas[1]) if commas else 1
        if point := _WRITTEN_POINT.search(section):
            self.divisor *= 10 ** len(point[1])
            section = _WRITTEN_POINT.sub(r".\1", section)
        bare = _LITERAL.sub("", section).lower().replace("general", "")
        self.percent = "%" if "%" in bare else ""
        self.has_exponent = "e" in bare
        digits = re.search(r"[0#]*\.([0#]*)|[0#]+(?![0#,]*\.)", bare)
        self.decimals = len(digits[1] or "") if digits and "?" not in bare else None
        literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(section)).strip()
        unit = literal if _UNIT.fullmatch(literal) else ""
        self.before, self.after = _text_around(section)
        # A format such as 0"±2" says more than the number does, so the cell is read as the text that it shows.
        self.says_more = not unit and bool(_SAYS_MORE.search(self.before + self.after))
        self.suffix = f" {self.percent or unit}".rstrip()

    def write(self, number: float) -> str:
        number /= self.divisor
        # Fifteen digits are what a spreadsheet shows and what its user typed.
        digits = format(number * 100 if self.percent else number, ".15g")
        if self.says_more:
            return f"{self.before}{digits}{self.percent}{self.after}"
        cell = StoredNumber(digits + self.suffix)
        cell.shown = self._rounded(number, digits) + self.suffix
        return cell

    def _rounded(self, number: float, digits: str) -> str:
        if self.decimals is None:
            return digits
        if self.has_exponent:
            return f"{float(digits):.{self.decimals}e}"
        if abs(number) < 1e9 and self.decimals < 15:
            return f"{Decimal(digits).quantize(Decimal(1).scaleb(-self.decimals), ROUND_HALF_UP):f}"
        return digits


_display = lru_cache(maxsize=256)(_Display)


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


def stored(number: float, code: str = "") -> str:
    """Write a number as the text of its cell, which is empty where the format hides the number.

    >>> stored(0.25, "0%"), stored(14, '0"±2"')
    ('25 %', '14±2')
    """
    number, section = _section(number, code)
    display = _display(section)
    if display.is_date:
        return DATE
    if not display.shows_digits or (number == 0 and _DASH_FOR_ZERO.search(section)):
        return re.sub(rf"{_LITERAL.pattern}|\?", lambda match: match[1] or match[2] or "", section).strip()
    return display.write(number)
