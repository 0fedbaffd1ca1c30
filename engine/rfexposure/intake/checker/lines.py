"""List every sentence and table row of a document with all its figures. No table needs to be understood for this."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.documents.document import Document, Paragraph, Sheet, SheetRow, StackedLines, StoredNumber, address
from rfexposure.intake.checker.figures import WrittenFigure, quantities, sentences, unticked_removed
from rfexposure.intake.words.headings_file import BareKind
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import wording
from rfexposure.progress import checkpoint
from rfexposure.units.quantities import last_digit
from rfexposure.units.symbols import UNITS, Unit

# A cell up to this long may be a figure with a remark, as "max. 39 (typ.)" is.
_SHORT_CELL = 40
_FORM_CELLS = 3
_NUMERIC = re.compile(r"(?:[^\w]|[\d]|(?<=\d)[eE](?=[-+\d]))*")
_RUN_OF_NUMBERS = re.compile(r"(?<!\S)(?:[-±]?\d[\d.,±]*(?: |$)){3}")
_LABEL_AND_NUMBER = re.compile(r"([^\d:=]{2,60})[:=] ?[-±+]?[\d.,]+ ?\.?")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")
_DECIMAL_COMMA = re.compile(r"-?\d+,(?:\d{1,2}|\d{4,})|0,\d+")
# A cell such as "2 402 ~ 2 480", whose spaces mark thousands.
_SPACED_NUMBERS = re.compile(r"(?:\d{1,3}(?: \d{3})?(?:\.\d+)? ?[-–~] ?)?\d{1,3} \d{3}(?:\.\d+)?")
# Where a document writes "2,5 dBi", its "2.000 mW" is two watts.
_DECIMAL_MARK = re.compile(r"\d([.,])\d\d? ?(?:dB|[cm]m|m?W)")
_POINT_IN_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2})\.(\d{3} ?mW)(?!/)")
_SPACED_DATE = re.compile(r"\b20\d\d\. [01]?\d\. [0-3]?\d\.(?!\d)")
_THREE_DIMENSIONS = re.compile(r"(?:[\d.]+ ?(?:[cm]m)? ?[x×*] ?){2}[\d.]+ ?[cm]m\b")
# What may stand between a number and the words that say what it is.
_LINK = re.compile(r"(?: (?:of|is|with|in|for)\b[^\d:=,.]{0,30}?)? ?[:=]? ?$")
# What shows a number to be a term of a formula, or in a unit that does not matter.
_GOES_ON = re.compile(
    r" ?[-+*/×x^(] ?[\d(a-zA-Zπ]\)?(?![a-z]{2})| ?(?!(?:and|or|for|in|is|to|at|with|times)\b)[a-zA-Z]"
)
_SUM_OF_RATIOS = re.compile(r"\d\.\d+\)? ?\+ ?\(?\d\.\d[\d./+() ]*= ?$")
_OTHER_UNIT = re.compile(r"°|℃|[(\[] ?(?:kPa|hPa|ppm|[kM]bps|dBc|deg\w*|minutes?) ?[)\]]")


@dataclass(eq=False)
class Figure:
    """A figure is a number in a document. It is bare if it has no `units`, and has several if its headings disagree."""

    written: WrittenFigure
    units: tuple[Unit, ...]
    cell: str | None = None
    # The heading of its column and the label of its row.
    heading: str = ""
    column: int | None = None
    # What the words around a bare number say that it is.
    called: BareKind | None = None

    @property
    def text(self) -> str:
        return self.in_unit(self.units[0] if len(self.units) == 1 else None)

    def in_unit(self, unit: Unit | None) -> str:
        written = self.written
        symbol = unit.symbol if unit else ""
        if written.spread:
            return " ".join(filter(None, (written.numbers[-1], symbol, written.spread)))
        return f"{written.sign}{'-'.join(written.numbers)} {symbol}".strip()

    @property
    def digits(self) -> int:
        """Count the significant digits, of which a round figure has few."""
        return len(re.sub(r"\D", "", self.written.numbers[-1]).strip("0"))

    def value(self, unit: Unit, end: int = -1) -> float:
        """Give the figure in SI units, with any tolerance added. `end` picks an end of a range."""
        written = self.written
        if end == 0 and written.first_unit:
            unit = written.first_unit
        number = float(written.numbers[end])
        number = max(-300.0, min(300.0, number)) if unit.decibels else abs(number)
        return float(unit.to_si(number)) * written.tolerance

    def agrees(self, exact: float, unit: Unit) -> bool:
        """Tell whether the figure could be this value, rounded. Whole decibels are nominal, and not rounded."""
        value = self.value(unit)
        if abs(value - exact) <= 0.012 * value:
            return True
        half_digit = last_digit(self.written.numbers[-1]) * float(unit.scale) / 2
        return not unit.decibels and abs(value - exact) <= half_digit * (1 + 1e-9)


@dataclass(eq=False)
class Line:
    """A line is a sentence, or a table's row with its `cells`. `name` is what --map calls it."""

    name: str
    text: str
    place: Place
    figures: list[Figure] = field(default_factory=list)
    is_row: bool = False
    sheet: str = ""
    cells: tuple[str, ...] = ()


def row_name(document: Document, sheet: str, line: int, number: int) -> str:
    """Give what --map calls a row. In a PDF, `line` is the page, so the row's number in its table serves."""
    prefix = sheet if document.has_several_sheets else ""
    return f"{prefix} line {number if document.is_paged else line}".strip()


def read_lines(document: Document, lexicon: Lexicon) -> list[Line]:
    reader = _LineReader(document, lexicon)
    lines: list[Line] = []
    in_sentences = 0
    for part in document.parts:
        for line in reader.of_paragraph(part) if isinstance(part, Paragraph) else reader.of_sheet(part):
            checkpoint()
            lines.append(line)
            in_sentences += 0 if line.is_row else len(line.figures)
            if in_sentences > caps.STATEMENTS:
                message = f"the text around the tables is over the limit of {caps.STATEMENTS} figures with a unit"
                raise refusal("too-large", line.place, message, "choose a part with --sheet or --pages")
    return [*lines, *reader.only_in_plain_text(lines)]


class _LineReader:
    """The line reader reads a document in order, and remembers the headings above the part in hand."""

    def __init__(self, document: Document, lexicon: Lexicon) -> None:
        self.document = document
        self.lexicon = lexicon
        self.caption = ""
        self.headings: dict[int, str] = {}
        self.decimal_marks = {mark for _, text in _raw_texts(document) for mark in _DECIMAL_MARK.findall(text)}

    def of_paragraph(self, paragraph: Paragraph) -> Iterator[Line]:
        if self.document.is_paged and paragraph.text == str(paragraph.place.line):
            return  # the number of the page
        for sentence in self._sentences(paragraph.text):
            line = Line(paragraph.name, sentence, paragraph.place, is_row=bool(_RUN_OF_NUMBERS.search(sentence)))
            heading = ""
            if labelled := _LABEL_AND_NUMBER.fullmatch(sentence):
                heading = labelled[1]
            elif _NUMERIC.fullmatch(sentence) and "=" not in sentence:
                heading = self.caption
            units = _sole_unit(heading)
            # Most labelled numbers are those of reports, versions and pages.
            takes_bare = line.is_row or bool(units) or bool(self.lexicon.words(heading) & self.lexicon.telling)
            line.figures = self._figures(sentence, units, takes_bare, heading=heading)
            yield line
        if not paragraph.is_aside and not _NUMERIC.fullmatch(paragraph.text):
            self.caption = paragraph.text[:200]

    def of_sheet(self, sheet: Sheet) -> Iterator[Line]:
        """Yield a table's lines. One with no headings has those of the table before it, which it may go on from."""
        follows_figures = True
        for row in sheet.rows:
            own = {key: text for key, text in row.own.items() if not self.lexicon.is_empty(text)}
            if not own:
                continue
            name = row_name(self.document, sheet.name, row.line, row.number)
            place = sheet.place(row.line, row.number, next(iter(own)))
            if len(own) == 1 and not _is_figure(row.text):
                yield from self.of_paragraph(Paragraph(name, row.text, place))
                if len(row.cells) > 1 or follows_figures or 0 in own:
                    continue
            has_figures = any(map(_is_figure, own.values()))
            if not has_figures:
                self._add_headings(row, are_new=follows_figures)
            follows_figures = has_figures
            if len(own) > 1 or has_figures:
                text = " | ".join(map(unticked_removed, own.values()))
                line = Line(name, text, place, is_row=has_figures, sheet=sheet.name, cells=tuple(row.cells.values()))
                line.figures = list(self._figures_of_row(sheet, row, own, has_figures))
                yield line
        self.caption = ""

    def _add_headings(self, row: SheetRow, are_new: bool) -> None:
        is_under_a_form = self.headings.keys() == {0, 1} and len(row.own) > _FORM_CELLS
        if are_new or is_under_a_form:
            self.headings = {}
        for key, text in row.cells.items():
            self.headings[key] = f"{self.headings.get(key, '')} {self.lexicon.with_digits(text)}".strip()[-200:]

    def _figures_of_row(self, sheet: Sheet, row: SheetRow, own: dict[int, str], is_data: bool) -> Iterator[Figure]:
        """Yield a row's figures, in the unit of the next cell, the row's label and the headings, or the caption."""
        label = ""
        has_decimal_commas = any(map(_DECIMAL_COMMA.fullmatch, own.values()))
        for (key, text), (_, following) in pairwise([*own.items(), (0, "")]):
            if _DATE.fullmatch(text) and not _units_in(self._heading(key)):
                continue
            if not any(map(str.isdigit, text)):
                text = self.lexicon.with_digits(text)
                label = text if not self.lexicon.alone_unit(text) or not label else f"{label} ({text})"
                continue
            heading = self._heading(key) if is_data else ""
            after = self.lexicon.alone_unit(following) if _is_figure(text) else None
            units = (after,) if after else tuple(dict.fromkeys((*_units_in(heading), *_units_in(label))))
            is_numeric = bool(_NUMERIC.fullmatch(text))
            if not is_data and len(own) > _FORM_CELLS:
                units = ()  # the cell before is another heading, and no label
            if is_numeric and not units:
                units = _sole_unit(self.caption)
            words = f"{heading} | {label}"
            takes_bare = (is_numeric or (bool(units) and len(text) <= _SHORT_CELL)) and not _OTHER_UNIT.search(words)
            cell = address(sheet.name, row.number, key)
            for part in text.lines if isinstance(text, StackedLines) and is_numeric else [text]:
                if _SPACED_NUMBERS.fullmatch(part) or (has_decimal_commas and re.fullmatch(r"\d,\d{3}", part)):
                    part = part.replace(" ", "").replace(",", ".")
                for sentence in self._sentences(part):
                    yield from self._figures(sentence, units, takes_bare, cell, words, key)
            if not _is_figure(text):
                label = text

    def _heading(self, key: int) -> str:
        """Return a column's heading. In a CSV file, one over several columns stands in the first of them only."""
        return next((self.headings[each] for each in range(key, -1, -1) if each in self.headings), "")

    def _sentences(self, text: str) -> list[str]:
        if isinstance(text, StoredNumber):
            return [text]
        text = _SPACED_DATE.sub("", text if "=" in text else _THREE_DIMENSIONS.sub("", text))
        if self.decimal_marks == {","}:
            text = _POINT_IN_THOUSANDS.sub(r"\1\2", text)
        return sentences(self.lexicon.with_digits(unticked_removed(text)))

    def _figures(
        self,
        text: str,
        units: tuple[Unit, ...],
        takes_bare: bool,
        cell: str | None = None,
        heading: str = "",
        column: int | None = None,
    ) -> list[Figure]:
        """Find a sentence's figures. `units` are for the numbers that have none, which count with `takes_bare`."""
        figures: list[Figure] = []
        found = quantities(text)
        for written in found:
            figure = Figure(written, (written.unit,) if written.unit else units, cell, heading, column)
            is_alone = written.stands_alone(text)
            if not figure.units and takes_bare and self.lexicon.phrases["ratio"].are_in(heading):
                figure.called = "ratio" if "." in written.numbers[-1] else None
            elif not figure.units and _multiplies_a_power(written, text, found):
                figure.called = "count"
            elif not figure.units and (is_alone or re.search(r"\b[x×]$", text[: written.start])):
                figure.called = self._called(written, text)
            if written.unit or figure.called or written.is_tolerance(text) or (takes_bare and is_alone):
                figures.append(figure)
        return figures

    def _called(self, written: WrittenFigure, text: str) -> BareKind | None:
        """Say what a bare number is called by the words next to it, or by the label of its line."""
        before, after = text[: written.start][-80:], text[written.end :][:40]
        if written.spread or len(written.numbers) > 1 or self.lexicon.clause_number.fullmatch(written.numbers[0]):
            return None
        label = text.partition(":")[0] if ":" in before and before.endswith((", ", " or ", " and ")) else before
        leads = (label.rstrip(), _LINK.sub("", label))
        stands_last = not _GOES_ON.match(after)
        if stands_last and _SUM_OF_RATIOS.search(before) and not any(each.unit for each in quantities(after)):
            return "ratio"
        for kind, phrases in self.lexicon.before_bare.items():
            if stands_last and any(map(phrases.are_at_end, leads)):
                return kind
        return next((kind for kind, phrases in self.lexicon.after_bare.items() if phrases.are_at_start(after)), None)

    def only_in_plain_text(self, lines: list[Line]) -> Iterator[Line]:
        """Give the lines of a PDF's plain text that have a figure which its tables and paragraphs lack."""
        if not self.document.plain_text:
            return
        # A table may be joined from several pages, so its figures count for any.
        seen: set[tuple[int | None, str, str]] = set()
        for line in lines:
            page = None if line.cells else line.place.line
            seen.update((page, *mark) for figure in line.figures for mark in _marks(figure))
        for page, text in _raw_texts(self.document):
            figures = (each for sentence in sentences(text) for each in quantities(sentence))
            marks = (_marks(Figure(each, (each.unit,) if each.unit else ())) for each in figures)
            seen.update((page, *mark) for own in marks for mark in own)
        self.caption = ""
        for paragraph in self.document.plain_text:
            for line in self.of_paragraph(paragraph._replace(is_aside=True)):
                pages = (None, line.place.line)
                new = [each for each in line.figures if seen.isdisjoint((page, *_marks(each)[-1]) for page in pages)]
                # In plain text a unit may belong to a heading, and stand before a number of the first row.
                if any(each.written.has_own_unit or not each.units for each in new):
                    line.figures = new
                    yield line


def _multiplies_a_power(written: WrittenFigure, text: str, found: list[WrittenFigure]) -> bool:
    """Say whether a number is the 4 of "4 x 27 dBm" or of "500 mW x 4", in a sentence that is no formula."""
    if "=" in text or not written.numbers[0].isdigit():
        return False
    powers = (each for each in found if each.unit and UNITS["W"].accepts(each.unit))
    between = (text[min(each.end, written.end) : max(each.start, written.start)] for each in powers)
    return any(each.strip() in ("x", "×", "*") for each in between)


def _is_figure(cell: str) -> bool:
    """Say whether a cell is a number, with or without its unit, as opposed to a name such as "802.11b"."""
    if len(cell) > _SHORT_CELL or not re.match(r"\W{0,3}\d", cell):
        return False
    text = sentences(cell)[0]
    return any(each.unit or each.stands_alone(text) for each in quantities(text)[:1])


@lru_cache(maxsize=1024)
def _units_in(heading: str) -> tuple[Unit, ...]:
    """Find a heading's units, but not those of "at 20 cm" or "2.4 GHz", nor the M of "Cat M"."""
    for each in reversed(quantities(heading)):
        written = heading[each.start : each.end]
        if each.has_own_unit and each.stands_alone(heading) and not re.search(r"[(\[]", written):
            heading = heading[: each.start] + heading[each.end :]
    units = wording(heading).units if heading else ()
    return tuple(
        each for each in units if each.symbol not in ("m", "W") or re.search(rf"\b{each.symbol}(?: ?[)\]]|$)", heading)
    )


def _sole_unit(text: str) -> tuple[Unit, ...]:
    """Find a caption's unit. One with several is a line of headings, which does not show whose each is."""
    units = _units_in(text)
    return units if len(units) == 1 else ()


def _marks(figure: Figure) -> list[tuple[str, str]]:
    """List what a figure is known again by: its number, alone or with a unit."""
    number = figure.written.numbers[-1].lstrip("-")
    return [(number, ""), *((number, unit.symbol) for unit in figure.units)]


def _raw_texts(document: Document) -> Iterator[tuple[int | None, str]]:
    """Give all the text of each page, with the options that are not ticked."""
    for part in document.parts:
        if isinstance(part, Paragraph):
            yield part.place.line, part.text
        else:
            yield from ((None, text) for row in part.rows for text in row.own.values())
