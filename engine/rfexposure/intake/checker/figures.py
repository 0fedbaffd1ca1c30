"""Split a text into sentences, without a form's unticked options, and find their figures, each with its unit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from rfexposure.documents.document import StackedLines
from rfexposure.units.quantities import with_plain_exponents
from rfexposure.units.symbols import UNITS, Unit, find_unit, plain_symbols, with_decimal_fractions

_NUMBER = r"(?:\d{1,9}(?:[.,]\d{1,40}){0,3}|\.\d{1,40})(?:[eE][-+]?\d{1,2}(?!\d))?"

_FIELD_OR_DENSITY = r"dB ?u[VA]/m|[mu]?W ?/ ?(?:c?m ?\^? ?2|k?g)|[mk]?[VA]/m(?![a-z])"
_LEVEL = r"dB[mW]|dBi[cl]?(?![a-z])|dB[id]"
_POWER = r"[muk]?W|(?:milli)?watts?"
_LENGTH = r"cm|mm|(?:centi|milli)?met(?:er|re)s?|inch(?:es)?|ft|feet|in(?=[.)]|$| from| away)"
_RATIO = r"numeric(?:al)?|linear"
_UNIT_ENDS = r"(?![a-z]|/[a-z]|\^?[23]\b)"
_METRE = r"m(?![a-zA-Z\d/^])"  # the one unit whose case matters
_UNIT = rf"(?i:{_FIELD_OR_DENSITY}|{_LEVEL}|[kMG]Hz|(?:dB|Hz|{_POWER}|{_LENGTH}|{_RATIO}){_UNIT_ENDS}|%)|{_METRE}"

_SPREAD = rf"± ?{_NUMBER}|\+ ?{_NUMBER} ?(?:dB)? ?/ ?- ?{_NUMBER}"
_FIGURE = re.compile(
    rf"(?<![\d.^])(?<!\d,)(?P<sign>[-+±] ?)?(?P<number>{_NUMBER})"
    rf"(?: ?/ ?- ?{_NUMBER}(?<=\d)(?= ?dB\b))?"  # the lower half of "+1/-2 dB"
    rf"(?: ?(?P<bracket>[(\[] ?)?(?P<first>{_UNIT})(?(bracket) ?[)\]]|))?"  # its unit, perhaps in brackets
    rf"(?:(?P<tie> ?(?:-{{1,2}}|~) ?| to )(?P<end>{_NUMBER})(?: ?\(?(?P<last>{_UNIT}))?"  # the end of a range
    rf"| ?\(?(?P<spread>{_SPREAD}) ?\(?(?P<spread_unit>{_UNIT})?)?"  # or a tolerance
)
_UNIT_FIRST = re.compile(
    rf"(?:[(\[]|\bin )(?![wW]\d)({_UNIT})[)\]]?[ :=≥≤<>]{{0,5}}"  # "Gain (dBi): ", but not the band "(W52)"
    rf"|\b((?i:{_RATIO}))(?: gain)?(?: of| is)?[ :=]{{0,3}}"  # "a numeric gain of "
)
_LIST_JOIN = re.compile(r" ?[,/&] ?|,? (?:and|or) ")
_LOOSE_LIST_JOIN = re.compile(r"[ ,;/]*|,? (?:and|or) ")
# What follows a number that is only the start of a name or a formula.
_RUNS_ON = re.compile(r"/?[a-zA-Z]| ?[\^*(]")
# What stands before a number that names something, as in "Band 4".
_NAME_BEFORE = re.compile(r"(?i:band|ch|channel|ant|antenna|chain|no|port)\.? ?$|[a-zA-Z]$")
# What follows a ± that is no tolerance of a power: degrees, hertz, ppm or volts.
_OTHER_UNIT = re.compile(r" ?(?:°|[^\W\d]{0,3}(?:Hz|ppm|V|C)\b)")
# A model's name, such as "N12W" or "AP-300W", which is no power in watts.
_MODEL_NAME = re.compile(r"\b[A-Z][A-Z\d-]{0,20}?(?:(?<=[A-Z])\d{2,9}|-\d{3,9})W\b")
# What stands before the divisor of a limit, as in "f / 1500".
_OVER_FREQUENCY = re.compile(r"\bf ?/ ?$")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")

_SENTENCE_END = re.compile(
    r"。|\. "
    r"(?:(?<=[a-zA-Z\d)%]{2}\. )|(?<=\d [Wm]\. ))"  # not after an initial, though W and m may be units
    r"(?<!\bMax\. )(?<!\bMin\. )(?<!\bAnt\. )(?<!\bNo\. )"
    r"(?=[A-Z]|\d\. )"
)
# A sentence is searched once for each of its figures, so an endless one is cut up, between words.
_LONGEST = 1_000
_PART = re.compile(rf"\S.{{{_LONGEST}}}.*?(?:[a-zA-Z,;](?= \d| [A-Z])|$)|\S.*")
# Raised digits, but not those of cm².
_FOOTNOTE_MARK = re.compile(r"[⁰¹²³⁴-⁻](?<!m.)(?<!m .)[⁰¹²³⁴-⁻]*(?:\.[⁰¹²³⁴-⁹]+)?")
_OPTION = r"(?:(?![☐□☒☑■]|\. ).){0,80}"
_UNTICKED_AFTER_BOX = re.compile(f"[☐□]{_OPTION}")
_UNTICKED_BEFORE_BOX = re.compile(f"(?:(?<=[☐□☒☑■:])|^){_OPTION.replace('■', '■:')}[☐□]")
_PER_AREA = re.compile(r"(/ ?c?m) ?(?:\^ ?|<sup>)?2(?![.,]?\d)")
_HYPHEN_BEFORE_UNIT = re.compile(rf"(?<=\d)-(?=(?:{_UNIT})(?![\w-]))")
_INCH_MARK = re.compile(r'(?<=\d)(?:″|["”](?![\w"]))')
_APOSTROPHE_THOUSANDS = re.compile(r"(?<=\d)['’](?=\d{3}\b)")
_SPACED_THOUSANDS = re.compile(r"(?<![\w.,])(?<!\d )([1-9]\d{0,2}) (\d{3}(?:[.,]\d+)? ?(?:m?W|MHz))\b")


class WrittenFigure(NamedTuple):
    """A written figure stands from `start` to `end` of its sentence. `numbers` has one, or both ends of a range."""

    start: int
    end: int
    numbers: tuple[str, ...]
    unit: Unit | None
    # The unit of the first number, where a range has two.
    first_unit: Unit | None = None
    # "±" or "+" before it.
    sign: str = ""
    # The tolerance after it, with its unit.
    spread: str = ""
    # Its unit is written with it, and not taken from a label or from the end of a list.
    has_own_unit: bool = False

    @property
    def last_number(self) -> float:
        return float(self.numbers[-1])

    @property
    def is_in_decibels(self) -> bool:
        return bool(self.unit and self.unit.decibels)

    @property
    def tolerance(self) -> float:
        """Return the factor by which the figure's ± may raise it."""
        if not self.spread:
            return 1.0
        number = float(re.findall(r"\d*\.?\d+", self.spread)[0])
        if self.spread.endswith("dB"):
            return float(10 ** (min(number, 100) / 10))
        return 1 + number / (100 if self.spread.endswith("%") else abs(self.last_number) or 1)

    def stands_alone(self, sentence: str) -> bool:
        """Tell whether the figure is a number in itself, and no part of a name or formula such as "HT20" or "824/f"."""
        before, after = sentence[: self.start], sentence[self.end :]
        if _NAME_BEFORE.search(before[-12:]):
            return False
        return not (re.search(r"[^\W\d][/.]?$", before[-2:]) or re.match(r" ?/ ?[^\W\d]|[-.]?\w| ?°", after))

    def is_tolerance(self, sentence: str) -> bool:
        """Tell whether the figure is or has a ±, other than one in degrees, hertz or volts."""
        return (self.sign == "±" or bool(self.spread)) and not _OTHER_UNIT.match(sentence, self.end)

    def stated(self, index: int = -1) -> str:
        unit = self.unit
        if index == 0 and self.first_unit:
            unit = self.first_unit
        if unit is None:
            return self.numbers[index]
        return f"{self.numbers[index]} {unit.symbol}".strip()


def sentences(text: str) -> list[str]:
    """Split a text into sentences, with one spelling for signs and units, and no footnote marks."""
    text = with_decimal_fractions(text)
    text = _SPACED_THOUSANDS.sub(r"\1\2", text)
    text = _APOSTROPHE_THOUSANDS.sub("", text)
    if len(re.findall('["“”]', text)) < 2:  # two may be a quotation
        text = _INCH_MARK.sub(" inch", text)
    plain = plain_symbols(_FOOTNOTE_MARK.sub(" ", with_plain_exponents(text)))
    plain = re.sub(r"\+ ?/ ?-|\+-", "±", plain).replace("〜", "~")
    plain = _HYPHEN_BEFORE_UNIT.sub(" ", _PER_AREA.sub(r"\1^2", plain))
    found = []
    for piece in _SENTENCE_END.split(plain):
        sentence = " ".join(piece.split())
        if len(sentence) > 2 * _LONGEST:
            found += _PART.findall(sentence)
        else:
            found.append(sentence)
    return found


def _unit(symbol: str | None) -> Unit | None:
    return find_unit(symbol.lower().replace(" ", "")) if symbol else None


def _numbers_in(number: str) -> list[str]:
    """Read a number with commas, which mark thousands or decimals, or part a list of channels."""
    if _THOUSANDS.fullmatch(number):
        return [number.replace(",", "")]
    parts = number.split(",")
    if len(parts) > 2 or "." in number or (len(parts) == 2 and len(parts[0]) == len(parts[1]) > 3):
        return [part for part in parts if part.count(".") < 2]
    return [".".join(parts)]


def quantities(sentence: str) -> list[WrittenFigure]:
    """Find a sentence's numbers. One with no unit takes that of its list, or of a label such as "Gain (dBi)".

    >>> [each.stated() for each in quantities("Gain (dBi): 2.5 at 2402, 2480 MHz")]
    ['2.5 dBi', '2402 MHz', '2480 MHz']
    >>> [each.stated() for each in quantities("14 dBm (W52)")]
    ['14 dBm', '52']
    """
    figures = list(_as_written(sentence))
    _give_units_of_lists(figures, sentence)
    _give_units_of_labels(figures, sentence)
    return figures


def _give_units_of_lists(figures: list[WrittenFigure], sentence: str) -> None:
    """Hand the unit at the end of a list back from figure to figure."""
    for index in reversed(range(len(figures) - 1)):
        figure, following = figures[index], figures[index + 1]
        if following.unit and not figure.unit and _are_listed(figure, following, sentence):
            figures[index] = figure._replace(unit=following.unit)


def _are_listed(figure: WrittenFigure, following: WrittenFigure, sentence: str) -> bool:
    """Tell whether two figures are in one list, as in "2402, 2440 and 2480 MHz" but not "Band 4, 23 dBm"."""
    if not _LIST_JOIN.fullmatch(sentence, figure.end, following.start):
        return False
    if _NAME_BEFORE.search(sentence[: figure.start][-12:]):
        return False
    return abs(_whole_digits(figure) - _whole_digits(following)) <= 1


def _whole_digits(figure: WrittenFigure) -> int:
    return len(figure.numbers[0].partition(".")[0])


def _give_units_of_labels(figures: list[WrittenFigure], sentence: str) -> None:
    """Give the unit in a label to the figure after it, and to those listed with that."""
    unit_before = {match.end(): _unit(match[1] or match[2]) for match in _UNIT_FIRST.finditer(sentence)}
    unit = None
    for index, figure in enumerate(figures):
        if unit and not _LOOSE_LIST_JOIN.fullmatch(sentence[figures[index - 1].end : figure.start]):
            unit = None
        unit = unit_before.get(figure.start) or unit
        if unit and not figure.unit and not _RUNS_ON.match(sentence, figure.end):
            figures[index] = figure._replace(unit=unit)


def _as_written(sentence: str) -> Iterator[WrittenFigure]:
    names = {each.end() for each in _MODEL_NAME.finditer(sentence)} if "W" in sentence else ()
    position = 0
    while match := _FIGURE.search(sentence, position):
        position = match.end()
        first, last = _unit(match["first"]), _unit(match["last"])
        numbers = _numbers_in(match["number"])
        if not numbers or position in names or _OVER_FREQUENCY.search(sentence[: match.start()][-6:]):
            continue
        start = match.start()
        sign = match["sign"] or ""
        if sign == "-" and not _follows_word(sentence, start):
            numbers[0] = f"-{numbers[0]}"
        elif sign.startswith("-"):
            start += len(sign)  # a dash is a minus only where it touches the number and not the word before
        sign = sign.strip().strip("-")
        if match["end"]:
            if _is_range(match, first, last):
                ends = (numbers[0], *_numbers_in(match["end"])[-1:])
                yield WrittenFigure(start, position, ends, last or first, first, sign, has_own_unit=bool(last))
                continue
            position = match.start("tie")
        unit, spread = _unit_and_spread(match, first)
        for number in numbers:
            yield WrittenFigure(start, position, (number,), unit, None, sign, spread, has_own_unit=bool(unit))


def _follows_word(sentence: str, position: int) -> bool:
    before = sentence[position - 1 : position]
    return before.isalnum() or before == ")"


def _unit_and_spread(match: re.Match[str], unit: Unit | None) -> tuple[Unit | None, str]:
    """Return a figure's unit and its tolerance. In "14 ± 2 dBm" the figure is in dBm and the tolerance in dB."""
    if not match["spread"]:
        return unit, ""
    spread_unit = _unit(match["spread_unit"])
    if unit is None and spread_unit and not spread_unit.family:
        unit = spread_unit
    if spread_unit is None or spread_unit.decibels:
        spread_unit = UNITS["dB"]
    spread = match["spread"].replace("dB", "").replace(",", ".")
    return unit, f"{spread} {spread_unit.symbol}"


def _is_range(match: re.Match[str], first: Unit | None, last: Unit | None) -> bool:
    """Tell whether two numbers are a range, which "2480 MHz -1.64 mW" and "20 dBm - 3 dB" are not."""
    if first and not (last and first.accepts(last)):
        return False
    low, high = _numbers_in(match["number"]), _numbers_in(match["end"])
    if not (low and high):
        return False
    return first is not last or float(low[0]) < float(high[0]) or bool(match["sign"])


def unticked_removed(text: str) -> str:
    """Leave out the options of a form that are not chosen."""
    if "☐" not in text and "□" not in text:
        return text
    lines = text.lines if isinstance(text, StackedLines) else [text]
    return " ".join(map(_without_unticked, lines)).strip()


def _without_unticked(line: str) -> str:
    """Leave out a line's unticked options. Its boxes stand before their options, or all after them."""
    if line[-1] in "☐□☒☑■":
        return _UNTICKED_BEFORE_BOX.sub(" ", line)
    return _UNTICKED_AFTER_BOX.sub(" ", line)
