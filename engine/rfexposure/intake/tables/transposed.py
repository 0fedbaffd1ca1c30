"""Find the tables that have their modes in columns: a column for each channel, or a form with a quantity a line."""

from __future__ import annotations

import re

from rfexposure import caps
from rfexposure.documents.document import Sheet, SheetRow
from rfexposure.intake.flags import Mappings
from rfexposure.intake.tables.horizontal import joined_headings
from rfexposure.intake.tables.lab_table import (
    ColumnHeading,
    DataRow,
    LabTable,
    count_figures,
    is_figure,
    label_and_value,
)
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import wording
from rfexposure.intake.words.meaning import POSITION
from rfexposure.rulebook.inputs import FREQUENCY

_FREQUENCY = re.compile(r"(?<![\d.])\d[\d.]*(?: ?[-–~] ?\d[\d.]*)? ?\(?[kMG]Hz\)?", re.IGNORECASE)
# A bare figure this large is a frequency in the heading's unit, and no power.
_LARGE = re.compile(r"(?<![\d.])\d{3,5}(?:\.\d+)?(?![\d.])")
# "6", "6/2437" or "6 (2437)"
_BARE_CHANNEL = re.compile(r"[\d.]+(?: ?[/(] ?[\d.]+\)?)?")
_LOOKED_AT = 30
_WORDS_OF_A_GROUP = 6
# The keys of the columns that the table gains.
_CHANNEL_KEY = 1_000
_FREQUENCY_KEY = 1_001


def find_channel_tables(sheet: Sheet, mappings: Mappings, caption: str) -> list[LabTable]:
    """Find the tables that have a column for each channel. Each further row of channels starts another."""
    rows, lexicon = sheet.rows, mappings.lexicon
    if not any(_channel_columns(row, lexicon) for row in rows[:_LOOKED_AT]):
        return []
    # The rows of channels come in runs, since a row of channel numbers may stand over one of frequencies.
    indexes = {index for index, row in enumerate(rows) if _channel_columns(row, lexicon)}
    starts = sorted(index for index in indexes if index - 1 not in indexes)
    stops = sorted(index + 1 for index in indexes if index + 1 not in indexes)
    tables = []
    above: list[SheetRow] = []
    for start, stop, end in zip(starts, stops, [*starts[1:], len(rows)], strict=True):
        of_words = [row for row in rows[max(0, start - 2) : start] if not count_figures(row)]
        above = [row for row in of_words if len(row.own) > 1 or _power_heading(row.text, lexicon)] or above
        if table := _ChannelMatrix(sheet, mappings, above, rows[start:stop]).table(rows[stop:end], caption):
            tables.append(table)
    return tables


def _channel_columns(row: SheetRow, lexicon: Lexicon) -> list[int]:
    """Return the columns that a row heads with a channel, if it is such a row."""
    labels = [text for text in row.cells.values() if not is_figure(text)]
    is_labelled = any(_is_label_of_channels(text, lexicon) for text in labels[:3])
    own = row.own
    columns = [column for column, text in own.items() if _is_channel(text, is_labelled, lexicon)]
    if len({own[column] for column in columns}) < 2:
        return []
    are_side_by_side = columns[-1] - columns[0] == len(columns) - 1
    has_other_figures = any(is_figure(text) for column, text in own.items() if column not in columns)
    return columns if are_side_by_side and not has_other_figures else []


def _is_label_of_channels(text: str, lexicon: Lexicon) -> bool:
    words = lexicon.words(text)
    return lexicon.identify(text).id == FREQUENCY or (bool(words) and words <= lexicon.channels)


def _is_channel(text: str, is_labelled: bool, lexicon: Lexicon) -> bool:
    """Tell whether a cell heads a channel, as "CH 6" does. A bare number does so only in a labelled row."""
    if len(text) > 60:
        return False
    without_frequency = _FREQUENCY.sub(" ", text)
    rest = lexicon.phrases["channel"].removed_from(without_frequency)
    has_frequency = without_frequency != text
    if not has_frequency and rest == " ".join(text.lower().split()):
        return is_labelled and bool(_BARE_CHANNEL.fullmatch(text))
    return not re.search(r"[^\W\d]", rest) or (has_frequency and bool(_power_heading(rest, lexicon)))


def _power_heading(text: str, lexicon: Lexicon) -> str | None:
    """Return a text if it is the heading of a power, or else the heading that a title amounts to."""
    if lexicon.identify(text).is_power:
        return text
    unit = wording(text).unit
    if not unit or (lexicon.mentions(text, "limit") and "tune" not in text.lower()):
        return None
    power = lexicon.power_by_cue(text, unit)
    return f"{power.model.headings[0]} ({unit.symbol})" if power else None


class _ChannelMatrix:
    """A matrix has a column for each channel. `above` are the rows of headings over its rows of channels."""

    def __init__(self, sheet: Sheet, mappings: Mappings, above: list[SheetRow], channel_rows: list[SheetRow]) -> None:
        self.sheet = sheet
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        self.above = above
        self.channel_rows = channel_rows
        self.channels = channel_rows[-1]
        self.columns = _channel_columns(self.channels, self.lexicon)
        # The powers of all channels go into the column of the first.
        self.power_key = self.columns[0]
        self.frequencies = {column: found for column in self.columns if (found := self._frequency(column))}

    def table(self, rows: list[SheetRow], caption: str) -> LabTable | None:
        """Make a table with a row for each figure under a channel."""
        power = self._power(caption)
        if not power:
            return None
        headings = self._other_headings(rows)
        place = self.sheet.place(self.channels.line, self.channels.number, self.power_key)
        headings |= {self.power_key: ColumnHeading(power, place), _CHANNEL_KEY: ColumnHeading(POSITION, place)}
        if self.frequencies:
            headings[_FREQUENCY_KEY] = ColumnHeading(FREQUENCY, place)
        numbers = [row.number for row in (*self.above, *self.channel_rows)]
        table = LabTable(self.sheet, headings, numbers[0], numbers)
        group = None
        for row in rows:
            if len(row.own) != 1 or is_figure(row.text):
                filled = [column for column in self.columns if is_figure(row.cells.get(column, ""))]
                table.records += (self._record(row, column, group) for column in filled)
            elif len(row.text.split()) <= _WORDS_OF_A_GROUP:
                group = row.text
        return table if table.records else None

    def _power(self, caption: str) -> str | None:
        """Return the heading of the powers, from the nearest text that has one."""
        own = self.lexicon.phrases["channel"].removed_from(_FREQUENCY.sub(" ", self.channels.cells[self.power_key]))
        over = [row.cells[self.power_key] for row in self.above if self.power_key in row.cells]
        texts = (" ".join([*over, own]), *over, *(row.text for row in self.above), caption)
        return next((heading for text in texts if (heading := _power_heading(text.strip(), self.lexicon))), None)

    def _frequency(self, column: int) -> tuple[str, int] | None:
        """Return the frequency of a channel, and the number of the row that has it."""
        for row in reversed(self.channel_rows):
            text = row.cells.get(column, "")
            if found := _FREQUENCY.search(text):
                return re.sub("[()]", " ", found[0]).strip(), row.number
            units = [unit for cell in row.cells.values() for unit in wording(cell).units if unit.symbol.endswith("Hz")]
            if units and (numbers := _LARGE.findall(text)):
                return f"{numbers[-1]} {units[0].symbol}", row.number
        return None

    def _beside_channels(self, row: SheetRow) -> dict[int, str]:
        return {column: text for column, text in row.cells.items() if column not in self.columns}

    def _other_headings(self, rows: list[SheetRow]) -> dict[int, ColumnHeading]:
        lines = [row._replace(cells=self._beside_channels(row)) for row in (*self.above, *self.channel_rows)]
        lines = [row for row in lines if row.cells and (len(row.own) > 1 or not _power_heading(row.text, self.lexicon))]
        headings = joined_headings(lines, self.sheet, self.mappings)
        for key, heading in headings.items():
            # The label of the row of channels, such as "Channel", stands over the names of the modes.
            is_label = FREQUENCY in self.lexicon.words(heading.text) or self.lexicon.says_channel(heading.text)
            has_names = any(key in row.cells and not is_figure(row.cells[key]) for row in rows)
            if key < self.power_key and is_label and has_names:
                headings[key] = heading._replace(text="Mode")
        return headings

    def _record(self, row: SheetRow, column: int, group: str | None) -> DataRow:
        found = {
            self.power_key: (row.cells[column], row.number),
            _CHANNEL_KEY: (self.channels.cells[column], self.channels.number),
        }
        if column in self.frequencies:
            found[_FREQUENCY_KEY] = self.frequencies[column]
        cells = self._beside_channels(row) | {key: text for key, (text, _) in found.items()}
        moved = {key: (row.line, number, column) for key, (_, number) in found.items()}
        return DataRow.of(self.sheet, row, cells, group)._replace(moved=moved)


# ---- Forms


def find_forms(sheet: Sheet, mappings: Mappings) -> list[LabTable]:
    """Find the tables that have their headings down the side. The keys of their cells are the numbers of rows."""
    left, rows = _lines_of_form(sheet, mappings)
    known = {row.number: row for row in rows if mappings.is_heading(row.cells[left])}
    columns = sorted({column for row in known.values() for column, text in row.own.items() if is_figure(text)} - {left})
    if not columns:
        return []
    headings = {}
    for row in rows:
        if row.number in known or any(is_figure(row.cells.get(column, "")) for column in columns):
            units = [text for key, text in row.own.items() if key not in columns and mappings.lexicon.alone_unit(text)]
            label = " ".join([row.cells[left], *units])
            headings[row.number] = ColumnHeading(label, sheet.place(row.line, row.number, left))
    forms = _split_into_forms(headings) if len(columns) > 1 else [headings]
    tables = []
    for form in forms:
        table = LabTable(sheet, form, min(form), list(form), is_vertical=True)
        above = sheet.by_number.get(table.first - 1)
        title = above.text if len(forms) > 1 and above and len(above.own) == 1 else None
        own = [row for row in rows if row.number in form]
        first_line = min(row.line for row in own)
        for column in columns:
            if cells := {row.number: row.cells[column] for row in own if column in row.cells}:
                moved = {row.number: (row.line, row.number, column) for row in own}
                record = DataRow.of(sheet, own[0], cells, title)
                table.records.append(record._replace(line=first_line, number=column, moved=moved))
        tables.append(table)
    return tables


def _lines_of_form(sheet: Sheet, mappings: Mappings) -> tuple[int, list[SheetRow]]:
    """Return the column of a form's labels and its rows, or no rows if the sheet is no form."""
    rows = [row for row in map(_in_two, sheet.rows) if len(row.own) > 1]
    if len(rows) > caps.TABLE_COLUMNS:
        return 0, []
    labelled = [(row, _label_column(row, mappings)) for row in rows]
    known = [column for row, column in labelled if mappings.is_heading(row.cells[column])]
    if len(known) < 2:
        return 0, []
    left = min(known)
    return left, [row for row, column in labelled if column == left]


def _in_two(row: SheetRow) -> SheetRow:
    """Split a line such as "Distance: 20 cm" into the two cells that it stands for."""
    if len(row.own) != 1:
        return row
    ((column, text),) = row.own.items()
    return SheetRow(row.number, row.line, dict(enumerate(filter(None, label_and_value(text)), column)), set())


def _label_column(row: SheetRow, mappings: Mappings) -> int:
    """Return the column of a row's label, before which a symbol or a number may stand."""
    first, second, *rest = row.own
    is_led = len(row.own[first]) < 5 and len(row.own[second]) > 5 and mappings.is_heading(row.own[second])
    return second if is_led and rest else first


def _split_into_forms(headings: dict[int, ColumnHeading]) -> list[dict[int, ColumnHeading]]:
    """Split the headings into forms, of which another starts where the first label comes again."""
    first = next(iter(headings.values())).text
    forms: list[dict[int, ColumnHeading]] = []
    for number, heading in headings.items():
        if heading.text == first:
            forms.append({})
        forms[-1][number] = heading
    return forms if all(len(form) > 1 for form in forms) else [headings]
