"""Cells that give a bound, a span or a list, as the one figure or range that is to be assessed."""

from __future__ import annotations

import re

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.documents.sheets import StoredNumber
from rfexposure.intake.tables.cells import plain_text
from rfexposure.intake.tables.decimal_marks import DecimalMarks
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import Meaning
from rfexposure.units.spans import BAND_GAP

_NUMBER = r"\d*\.?\d+"
_BOUNDS = {"higher": re.compile(r"^(?:<=?|[≤≦]) ?"), "lower": re.compile(r"^(?:>=?|[≥≧]) ?")}
_SPAN = re.compile(rf"(?P<low>[-+]?{_NUMBER}) ?(?:-|~|to) ?(?P<high>[-+]?{_NUMBER})(?P<unit> ?[^\W\d]+)?")
_LIST_ITEM = re.compile(rf"(?P<low>{_NUMBER})(?: ?[-~] ?(?P<high>{_NUMBER}))? ?(?P<unit>[^\W\d]*)")
# "(CH6)", "Channel 11:"
_NUMBERED_WORD = re.compile(r"[(\[]? ?(?P<word>[^\W\d]+)\.? ?\d{1,6} ?[)\]:]?")
_GIGA = re.compile(r"(?P<number>\d(?P<decimals>\.\d+)?) ?G", re.IGNORECASE)


def worst_end(cell: str, meaning: Meaning, marks: DecimalMarks) -> str | None:
    """The figure of "≥ 20" or "19-22" that gives the highest exposure. None for any other cell."""
    worse = meaning.model.worse
    if not worse or isinstance(cell, StoredNumber) or len(cell) > caps.QUANTITY_LENGTH:
        return None
    if _BOUNDS[worse].match(cell):
        return _BOUNDS[worse].sub("", cell) or None
    if meaning.is_tolerance:
        return None
    span = _SPAN.fullmatch(plain_text(cell, marks))
    if not span or float(span["low"]) >= float(span["high"]):
        return None
    end = span["high"] if worse == "higher" else span["low"]
    return StoredNumber(end + (span["unit"] or ""))


def one_range(cell: str, lexicon: Lexicon, marks: DecimalMarks) -> str:
    """Such as "2412-2462" for "2412/2437/2462", "2437" for "2437 (CH6)" and "2.4 GHz" for "2.4G"."""
    if isinstance(cell, StoredNumber) or len(cell) > caps.QUANTITY_LENGTH:
        return cell
    if giga := _GIGA.fullmatch(cell):
        if not giga["decimals"]:
            message = f'"{cell}" may be a frequency in GHz or a generation of mobile networks'
            raise Problem("bad-quantity", message, 'state the transmit range, such as "100-200 MHz"')
        return f"{giga['number']} GHz"
    cell = _without_channel_numbers(cell, lexicon)
    return _range_of_list(cell, marks) or cell


def _without_channel_numbers(cell: str, lexicon: Lexicon) -> str:
    def blank_channel(match: re.Match[str]) -> str:
        return " " if lexicon.words(match["word"]) & lexicon.channels else match[0]

    rest = _NUMBERED_WORD.sub(blank_channel, cell)
    if rest != cell and re.search(r"\d", rest):
        return rest.strip(" ()[]")
    return cell


def _range_of_list(cell: str, marks: DecimalMarks) -> str | None:
    """From the lowest frequency of a list to the highest. None if the cell is no list in one unit."""
    parts = re.split(r" ?[/;] ?|, ", cell)
    if len(parts) < 2 or cell[0].isalpha():
        return None
    items = [item for part in parts if (item := _LIST_ITEM.fullmatch(plain_text(part, marks)))]
    if len(items) < len(parts):
        return None
    unit = items[-1]["unit"]
    if any(item["unit"] not in ("", unit) for item in items):
        return None
    ends = sorted((end for item in items for end in item.group("low", "high") if end), key=float)
    if float(ends[-1]) > BAND_GAP * float(ends[0]):
        message = f'"{cell}" lists different bands, which may or may not transmit together'
        raise Problem("bad-quantity", message, "give each band a row")
    return StoredNumber(f"{ends[0]}-{ends[-1]} {unit}".strip())
