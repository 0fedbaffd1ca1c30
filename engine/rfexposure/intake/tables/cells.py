"""Read one cell as the value of an input, written as a manifest would have it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.documents.document import StoredNumber
from rfexposure.intake.tables.lab_table import DataRow, TableColumn
from rfexposure.intake.tables.row_inputs import RowInput, agree, better, difference
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import MAXIMUM, Meaning
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.units.quantities import split_quantity, with_plain_exponents
from rfexposure.units.spans import BAND_GAP
from rfexposure.units.symbols import UNITS, Unit, find_unit, plain_symbols

# Digits, with any points and commas, and any spaces or apostrophes that stand before three digits.
_NUMERAL = re.compile(r"[.,]?\d+(?:(?:[.,]|[ '’](?=\d{3}(?!\d)))\d+)*")
# 1,500 and 1.500.000, by their mark
_IN_THOUSANDS = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
# 1 500,5 and 1'500.5
_IN_SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_NAMES = {".": "point", ",": "comma"}
_FOOTNOTE_MARK = re.compile(r" ?(?:[*†‡※]+|#\d|\(note ?\d?\))$", re.IGNORECASE)
_PLUS_MINUS = re.compile(r"\+ ?/? ?-")
_TOLERANCE_STARTS = (
    r"± ?\d"
    r"|\+ ?[\d.]+ ?(?:dB|%)? ?/? ?-"  # +1/-2
    r"|- ?[\d.]+ ?(?:dB|%)? ?/ ?\+"  # -2/+1
)
_WITH_TOLERANCE = re.compile(rf"(?P<target>.*?\d.*?) ?\(?(?P<tolerance>(?:{_TOLERANCE_STARTS})[^()]*)\)?(?P<rest>.*)")
_BETWEEN_ITEMS = re.compile(r";|, |/(?= ?[-+.\d])")
# Between the same figure in two units, as in "20 dBm (100 mW)".
_BETWEEN_FORMS = re.compile(r"[()\[\]=]|/(?= ?[-+.\d])")
_ENDS_IN_NUMBER = re.compile(r"[\d.]$")
_NUMBER = r"\d*\.?\d+"
_BOUNDS = {"higher": re.compile(r"^(?:<=?|[≤≦]) ?"), "lower": re.compile(r"^(?:>=?|[≥≧]) ?")}
_SPAN = re.compile(rf"(?P<low>[-+]?{_NUMBER}) ?(?:-|~|to) ?(?P<high>[-+]?{_NUMBER})(?P<unit> ?[^\W\d]+)?")
_LIST_ITEM = re.compile(rf"(?P<low>{_NUMBER})(?: ?[-~] ?(?P<high>{_NUMBER}))? ?(?P<unit>[^\W\d]*)")
# "(CH6)", "Channel 11:"
_NUMBERED_WORD = re.compile(r"[(\[]? ?(?P<word>[^\W\d]+)\.? ?\d{1,6} ?[)\]:]?")
_GIGA = re.compile(r"(?P<number>\d(?P<decimals>\.\d+)?) ?G", re.IGNORECASE)


def _last_mark(numeral: str) -> str | None:
    mark = max(".,", key=numeral.rfind)
    return mark if mark in numeral else None


class DecimalMarks(NamedTuple):
    """The marks are those that a table uses for decimals, as its unambiguous numbers show.

    >>> DecimalMarks.of(["2,5 dBi"], semicolons=True).with_plain_numerals("1,500 W")
    '1.500 W'
    """

    point: bool
    comma: bool
    semicolons: bool = False

    @classmethod
    def of(cls, cells: Iterable[str], semicolons: bool) -> DecimalMarks:
        found = set()
        for text in {text for text in cells if not isinstance(text, StoredNumber)}:
            for numeral in _NUMERAL.findall(text[: caps.QUANTITY_LENGTH]):
                mark = _last_mark(numeral)
                if mark and not _IN_THOUSANDS[mark].fullmatch(numeral):
                    found.add(mark)
        return cls("." in found, "," in found, semicolons)

    def with_plain_numerals(self, text: str) -> str:
        """Write a text's numbers with a point for decimals and nothing for thousands."""
        return _NUMERAL.sub(lambda match: self._plain(match[0]), text)

    def _plain(self, numeral: str) -> str:
        if _IN_SPACED_THOUSANDS.fullmatch(numeral):
            return re.sub("[ '’]", "", numeral).replace(",", ".")
        mark = _last_mark(numeral)
        if mark is None:
            return numeral
        other = "," if mark == "." else "."
        whole, _, decimals = numeral.rpartition(mark)
        if _IN_THOUSANDS[other].fullmatch(whole):
            return f"{whole.replace(other, '')}.{decimals}"
        if _IN_THOUSANDS[mark].fullmatch(numeral) and (mark in whole or self._marks_thousands(mark, numeral)):
            return numeral.replace(mark, "")
        if mark == "," and len(whole) == len(decimals) > 3:
            return numeral  # "2412,2437" is two channels
        return numeral.replace(",", ".")

    def _marks_thousands(self, mark: str, numeral: str) -> bool:
        """Tell whether the mark in 1,500 or 1.500 is for thousands."""
        if mark == "." and not self.comma and (self.point or not self.semicolons):
            return False
        if mark == "," and self.point != self.comma:
            return self.point
        message = f'the {_NAMES[mark]} in "{numeral}" could mark decimals or thousands'
        remedy = f"write {numeral.replace(mark, '')} for thousands, or {numeral}0 for decimals"
        raise Problem("ambiguous-number", message, remedy)


def _is_left_alone(cell: str) -> bool:
    """Tell whether a cell is a stored number, which is plain already, or too long to be a quantity."""
    return isinstance(cell, StoredNumber) or len(cell) > caps.QUANTITY_LENGTH


def plain_text(cell: str, marks: DecimalMarks) -> str:
    """Return a cell of figures with one spelling for its numbers and signs."""
    if _is_left_alone(cell):
        return str(cell)
    text = with_plain_exponents(_FOOTNOTE_MARK.sub("", cell))
    # A raised digit or a fraction must not become one more digit of the number.
    if not re.search(r"\d[⁰¹²³⁴-⁻½¼¾]", text):
        text = plain_symbols(text)
    return marks.with_plain_numerals(_PLUS_MINUS.sub("±", text))


def has_tolerance(cell: str) -> bool:
    """Tell whether a cell is a value with its tolerance, such as 14±2."""
    text = with_plain_exponents(cell[: caps.QUANTITY_LENGTH])
    return bool(_WITH_TOLERANCE.fullmatch(_PLUS_MINUS.sub("±", text)))


def with_unit(text: str, unit: Unit | None) -> str:
    return f"{text} {unit.symbol}" if unit and unit is not UNITS["1"] and _lacks_unit(text) else text


def _lacks_unit(text: str) -> bool:
    return _ENDS_IN_NUMBER.search(text) is not None


class ReadCell(NamedTuple):
    """A cell that was read has the `name` of what it holds, which may differ from what its column does."""

    name: str
    entry: RowInput
    note: str | None


class CellReader:
    """The reader reads the cells of one table. It raises a Problem for a cell that cannot be read."""

    def __init__(self, lexicon: Lexicon, marks: DecimalMarks) -> None:
        self.lexicon = lexicon
        self.marks = marks
        # Long tables repeat their cells.
        self._known: dict[tuple[TableColumn, str, bool, str], ReadCell] = {}

    def read(self, text: str, column: TableColumn, record: DataRow) -> ReadCell:
        unit_cell = "" if column.units_in is None else record.cells.get(column.units_in, "")
        key = (column, text, type(text) is StoredNumber, unit_cell)
        if key not in self._known:
            self._known[key] = self.read_in(self.lexicon.alone_unit(unit_cell) or column.unit, text, column)
        return self._known[key]

    def meaning_of(self, text: str, column: TableColumn) -> Meaning:
        """Return what a cell holds: what its column does, except that a power with a ± is a target."""
        is_target = column.meaning.model.with_tolerance and has_tolerance(text)
        return self.lexicon.with_tolerance(column.meaning) if is_target else column.meaning

    def read_in(self, unit: Unit | None, text: str, column: TableColumn) -> ReadCell:
        """Read a cell in a unit, unless it has its own."""
        meaning = self.meaning_of(text, column)
        name, declared, note = meaning.id, self.lexicon.input_of(meaning.id), None
        if declared.model.choices:
            text = self.lexicon.choice(meaning, text, column.heading.text)
        elif declared.name == FREQUENCY:
            text = self.one_range(text)
        elif meaning.calculated and has_tolerance(text):
            declared = self.lexicon.target_form(declared) or declared
        elif end := self._worst_end(text, meaning):
            text = end
            note = f"A bound or a span in {column.quoted} is read at its {meaning.model.worse} end."
            if declared.model.plus_minus:
                name = f"{declared.name}.{MAXIMUM}"
        return ReadCell(name, _CellParser(column, declared, unit, self).parse(text), note)

    def _worst_end(self, cell: str, meaning: Meaning) -> str | None:
        """Return the figure of "≥ 20" or "19-22" that causes the highest exposure, or None for any other cell."""
        worse = meaning.model.worse
        if not worse or _is_left_alone(cell):
            return None
        if _BOUNDS[worse].match(cell):
            return _BOUNDS[worse].sub("", cell)
        span = None if meaning.is_tolerance else _SPAN.fullmatch(plain_text(cell, self.marks))
        if not span or float(span["low"]) >= float(span["high"]):
            return None
        return StoredNumber(span["high" if worse == "higher" else "low"] + (span["unit"] or ""))

    def one_range(self, cell: str) -> str:
        """Make one range of a cell: "2412-2462" of "2412/2437/2462", "2437" of "2437 (CH6)" and "2.4 GHz" of "2.4G"."""
        if _is_left_alone(cell):
            return cell
        if giga := _GIGA.fullmatch(cell):
            if not giga["decimals"]:
                message = f'"{cell}" may be a frequency in GHz or a generation of mobile networks'
                raise Problem("bad-quantity", message, 'state the transmit range, such as "100-200 MHz"')
            return f"{giga['number']} GHz"
        rest = _NUMBERED_WORD.sub(lambda match: " " if self.lexicon.says_channel(match["word"]) else match[0], cell)
        if rest != cell and re.search(r"\d", rest):
            cell = rest.strip(" ()[]")
        return self._range_of_list(cell) or cell

    def _range_of_list(self, cell: str) -> str | None:
        """Return the range from the lowest frequency of a list to the highest, or None for no list in one unit."""
        parts = re.split(r" ?[/;] ?|, ", cell)
        if len(parts) < 2 or cell[0].isalpha():
            return None
        items = [item for part in parts if (item := _LIST_ITEM.fullmatch(plain_text(part, self.marks)))]
        if len(items) < len(parts) or any(item["unit"] not in ("", items[-1]["unit"]) for item in items):
            return None
        ends = sorted((end for item in items for end in item.group("low", "high") if end), key=float)
        if float(ends[-1]) > BAND_GAP * float(ends[0]):
            message = f'"{cell}" lists different bands, which may or may not transmit together'
            raise Problem("bad-quantity", message, "give each band a row")
        return StoredNumber(f"{ends[0]}-{ends[-1]} {items[-1]['unit']}".strip())


class _CellParser(NamedTuple):
    """The parser reads a text as the value of one input. `unit` is that of the heading."""

    column: TableColumn
    declared: Input
    unit: Unit | None
    reader: CellReader

    def parse(self, cell: str) -> RowInput:
        kind, marks = self.declared.model.type, self.reader.marks
        if self.declared.type.kind != "number":
            return self._entry(str(cell))
        if kind == "range" and cell[0].isalpha():
            return self._entry(_FOOTNOTE_MARK.sub("", cell[: caps.QUANTITY_LENGTH]))  # a named band
        if kind == "list":
            items = [plain_text(item.strip(), marks) for item in _BETWEEN_ITEMS.split(cell)]
            return self._entry([with_unit(item, self.unit) for item in items])
        text = plain_text(cell, marks)
        if kind == "tolerance":  # labs give it the dBm of its power
            unit = UNITS["dB"] if self.unit and self.unit.decibels else self.unit
            return self._entry(with_unit(re.sub("dBm$", "dB", text), unit))
        if len(text) <= caps.QUANTITY_LENGTH and (match := _WITH_TOLERANCE.fullmatch(text)):
            return self._target_with_tolerance(match)
        return self._entry(with_unit(text, self.unit)) if kind == "range" else self._quantity(cell, text)

    def _entry(self, stated: str | list[str]) -> RowInput:
        read = self.reader.lexicon.vocabulary.read(self.declared.name, stated)
        return RowInput(self.column, stated, read.value, read.tolerance)

    def _target_with_tolerance(self, match: re.Match[str]) -> RowInput:
        target = match["target"]
        tolerance = f"{match['tolerance']}{match['rest']}".strip().replace("±", "± ").replace("  ", " ")
        if not _lacks_unit(tolerance):
            return self._entry(f"{with_unit(target, self.unit)} {tolerance}")
        _, symbol = split_quantity(target) or ("", "")
        return self._entry(f"{target} {with_unit(tolerance, find_unit(symbol) if symbol else self.unit)}")

    def _quantity(self, cell: str, text: str) -> RowInput:
        """Read one figure, which may be written in several units."""
        forms = [form.strip() for form in _BETWEEN_FORMS.split(text) if form.strip()]
        entries = [self._entry(form) for form in forms if not _lacks_unit(form)]
        # An accountant's "(3)" is minus three, but "(3 dBi)" is only in brackets.
        if len(forms) < 2 and not entries:
            return self._entry(with_unit(text, self.unit))
        for number in filter(_lacks_unit, forms):
            entries.append(self._bare_number(number, entries))
        best = entries[0]
        for entry in entries[1:]:
            if not agree(best, entry):
                message = f'the values in "{cell}" disagree: {difference(best, entry)}'
                raise Problem("disagreeing-values", message, "correct the wrong one, or keep only one")
            best = better(best, entry)
        return best

    def _bare_number(self, number: str, beside: list[RowInput]) -> RowInput:
        """Read a bare number beside one in decibels, as in 1.95 (2.9 dBi), as the plain ratio if they agree."""
        if beside and self.declared.unit.accepts(UNITS["linear"]) and not number.startswith("-"):
            ratio = self._entry(with_unit(number, UNITS["linear"]))
            if self.unit is None or agree(beside[0], ratio):
                return ratio
        return self._entry(with_unit(number, self.unit))
