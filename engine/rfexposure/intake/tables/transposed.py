"""Find the tables that have their modes in columns: a column for each channel, or a form with a quantity a line."""

from __future__ import annotations

import re
from typing import NamedTuple

from rfexposure import caps
from rfexposure.documents.document import Sheet, SheetRow
from rfexposure.intake.tables.sheet_layout import (
    ColumnHeading,
    DataRow,
    HeadedTable,
    IsHeading,
    SheetLayout,
    is_figure,
    joined,
    label_and_value,
)
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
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


def lay_out_matrix(sheet: Sheet, lexicon: Lexicon, is_heading: IsHeading, caption: str) -> SheetLayout:
    """Find the tables that have a column for each channel. Each further row of channels starts another."""
    layout = SheetLayout(sheet)
    rows = sheet.rows
    if not any(_channel_columns(row, lexicon) for row in rows[:_LOOKED_AT]):
        return layout
    runs = _runs_of_channel_rows(rows, lexicon)
    ends = [*(run.start for run in runs[1:]), len(rows)]
    above: list[SheetRow] = []
    for run, end in zip(runs, ends, strict=True):
        above = _headings_above(rows, run.start, lexicon) or above
        channel_rows = rows[run.start : run.stop]
        matrix = _ChannelMatrix(sheet, lexicon, above, channel_rows)
        if table := matrix.table(rows[run.stop : end], is_heading, caption):
            layout.tables.append(table)
            layout.used.update(row.number for row in (*above, *channel_rows))
            layout.used.update(record.number for record in table.records)
    return layout


def _runs_of_channel_rows(rows: list[SheetRow], lexicon: Lexicon) -> list[range]:
    """Give the indices of the rows of channels, in runs. A row of channel numbers may stand over one of frequencies."""
    runs: list[range] = []
    for index, row in enumerate(rows):
        if not _channel_columns(row, lexicon):
            continue
        if runs and runs[-1].stop == index:
            runs[-1] = range(runs[-1].start, index + 1)
        else:
            runs.append(range(index, index + 1))
    return runs


def _headings_above(rows: list[SheetRow], index: int, lexicon: Lexicon) -> list[SheetRow]:
    of_words = [row for row in rows[max(0, index - 2) : index] if not any(map(is_figure, row.own.values()))]
    return [row for row in of_words if len(row.own) > 1 or _power_heading(row.text, lexicon)]


def _channel_columns(row: SheetRow, lexicon: Lexicon) -> list[int]:
    """Give the columns that a row heads with a channel, if it is such a row."""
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
    meaning = lexicon.identify(text)
    if meaning and meaning.id == FREQUENCY:
        return True
    words = lexicon.words(text)
    return bool(words) and words <= lexicon.channels


def _is_channel(text: str, is_labelled: bool, lexicon: Lexicon) -> bool:
    """Say whether a cell heads a channel, as "CH 6" does. A bare number does so only in a labelled row."""
    if len(text) > 60:
        return False
    without_frequency = _FREQUENCY.sub(" ", text)
    rest = lexicon.phrases["channel"].removed_from(without_frequency)
    has_frequency = without_frequency != text
    if not has_frequency and rest == " ".join(text.lower().split()):
        return is_labelled and bool(_BARE_CHANNEL.fullmatch(text))
    if not re.search(r"[^\W\d]", rest):
        return True
    return has_frequency and bool(_power_heading(rest, lexicon))


def _power_heading(text: str, lexicon: Lexicon) -> str | None:
    """Give a text if it is the heading of a power, or else the heading that a title amounts to."""
    meaning = lexicon.identify(text)
    unit = wording(text).unit
    if meaning and meaning.is_power:
        return text
    if not unit or (lexicon.phrases["limit"].are_in(text) and not re.search("tune", text, re.IGNORECASE)):
        return None
    power = lexicon.power_by_cue(text, unit)
    return f"{power.model.headings[0]} ({unit.symbol})" if power else None


class _ChannelFrequency(NamedTuple):
    text: str
    row_number: int


class _ChannelMatrix:
    """This is a table with a column for each channel. `above` are the rows of headings over the rows of channels."""

    def __init__(self, sheet: Sheet, lexicon: Lexicon, above: list[SheetRow], channel_rows: list[SheetRow]) -> None:
        self.sheet = sheet
        self.lexicon = lexicon
        self.above = above
        self.channel_rows = channel_rows
        self.columns = _channel_columns(channel_rows[-1], lexicon)
        # The powers of all channels go into the column of the first.
        self.power_key = self.columns[0]
        self.frequencies = {column: found for column in self.columns if (found := self._frequency(column))}

    def table(self, rows: list[SheetRow], is_heading: IsHeading, caption: str) -> HeadedTable | None:
        power = self._power(caption)
        if not power:
            return None
        first_row = (self.above or self.channel_rows)[0]
        table = HeadedTable(self._other_headings(rows, is_heading) | self._gained_headings(power), first_row.number)
        group = None
        for row in rows:
            if len(row.own) != 1 or is_figure(row.text):
                table.records += self._records(row, group)
            elif len(row.text.split()) <= _WORDS_OF_A_GROUP:
                group = row.text
        return table if table.records else None

    def _power(self, caption: str) -> str | None:
        """Give the heading of the powers, from the nearest text that has one."""
        channel = self.channel_rows[-1].cells[self.power_key]
        own = self.lexicon.phrases["channel"].removed_from(_FREQUENCY.sub(" ", channel))
        over = [row.cells[self.power_key] for row in self.above if self.power_key in row.cells]
        for text in (" ".join([*over, own]), *over, *(row.text for row in self.above), caption):
            if heading := _power_heading(text.strip(), self.lexicon):
                return heading
        return None

    def _frequency(self, column: int) -> _ChannelFrequency | None:
        for row in reversed(self.channel_rows):
            text = row.cells.get(column, "")
            if found := _FREQUENCY.search(text):
                return _ChannelFrequency(re.sub("[()]", " ", found[0]).strip(), row.number)
            units = [unit for cell in row.cells.values() for unit in wording(cell).units if unit.symbol.endswith("Hz")]
            numbers = _LARGE.findall(text)
            if units and numbers:
                return _ChannelFrequency(f"{numbers[-1]} {units[0].symbol}", row.number)
        return None

    def _beside_channels(self, row: SheetRow) -> dict[int, str]:
        return {column: text for column, text in row.cells.items() if column not in self.columns}

    def _other_headings(self, rows: list[SheetRow], is_heading: IsHeading) -> dict[int, ColumnHeading]:
        lines = [row._replace(cells=self._beside_channels(row)) for row in (*self.above, *self.channel_rows)]
        lines = [row for row in lines if row.cells and (len(row.own) > 1 or not _power_heading(row.text, self.lexicon))]
        headings = joined(lines, self.sheet, self.lexicon, is_heading)
        for key, heading in headings.items():
            if self._stands_over_modes(heading.text, key, rows):
                headings[key] = heading._replace(text="Mode")
        return headings

    def _stands_over_modes(self, heading: str, key: int, rows: list[SheetRow]) -> bool:
        """The label of the row of channels, such as "Channel", stands over the names of the modes."""
        words = self.lexicon.words(heading)
        if key >= self.power_key or not (FREQUENCY in words or words & self.lexicon.channels):
            return False
        return any(key in row.cells and not is_figure(row.cells[key]) for row in rows)

    def _gained_headings(self, power: str) -> dict[int, ColumnHeading]:
        channels = self.channel_rows[-1]
        place = self.sheet.place(channels.line, channels.number, self.power_key)
        headings = {self.power_key: ColumnHeading(power, place), _CHANNEL_KEY: ColumnHeading(POSITION, place)}
        if self.frequencies:
            headings[_FREQUENCY_KEY] = ColumnHeading(FREQUENCY, place)
        return headings

    def _records(self, row: SheetRow, group: str | None) -> list[DataRow]:
        """Make a row for each channel that has a figure."""
        channels = self.channel_rows[-1]
        shared = self._beside_channels(row)
        file = self.sheet.budget.file
        records = []
        for column in self.columns:
            if not is_figure(row.cells.get(column, "")):
                continue
            cells = shared | {self.power_key: row.cells[column], _CHANNEL_KEY: channels.cells[column]}
            moved = {self.power_key: (row.number, column), _CHANNEL_KEY: (channels.number, column)}
            if frequency := self.frequencies.get(column):
                cells[_FREQUENCY_KEY] = frequency.text
                moved[_FREQUENCY_KEY] = (frequency.row_number, column)
            records.append(
                DataRow(
                    cells, file, self.sheet.name, row.line, row.number, group, moved=moved, in_words=self.sheet.in_words
                )
            )
        return records


def _in_two(row: SheetRow) -> SheetRow:
    """Split a line such as "Distance: 20 cm" into the two cells that it stands for."""
    if len(row.own) != 1:
        return row
    ((column, text),) = row.own.items()
    return SheetRow(row.number, row.line, dict(enumerate(filter(None, label_and_value(text)), column)), set())


def _label_column(row: SheetRow, is_heading: IsHeading) -> int:
    """A symbol or a number may stand before the label."""
    first, second, *rest = row.own
    is_led = len(row.own[first]) < 5 and len(row.own[second]) > 5 and is_heading(row.own[second])
    return second if is_led and rest else first


def lay_out_vertically(sheet: Sheet, lexicon: Lexicon, is_heading: IsHeading) -> SheetLayout:
    left, lines = _lines_of_form(sheet, is_heading)
    known = [row for row in lines.values() if is_heading(row.cells[left])]
    columns = sorted({column for row in known for column, text in row.own.items() if is_figure(text)} - {left})
    if not columns:
        return SheetLayout(sheet)
    headings = {}
    for row in lines.values():
        if is_heading(row.cells[left]) or any(is_figure(row.cells.get(column, "")) for column in columns):
            label = _label_with_unit(row, left, columns, lexicon)
            headings[row.number] = ColumnHeading(label, sheet.place(row.line, row.number, left))
    forms = _forms(headings) if len(columns) > 1 else [headings]
    tables = [_table(sheet, form, lines, columns, len(forms) > 1) for form in forms]
    return SheetLayout(sheet, tables, set(headings))


def _lines_of_form(sheet: Sheet, is_heading: IsHeading) -> tuple[int, dict[int, SheetRow]]:
    """Give the column of a form's labels and its rows by number, or no rows if the sheet is no form."""
    rows = [row for row in map(_in_two, sheet.rows) if len(row.own) > 1]
    if len(rows) > caps.TABLE_COLUMNS:
        return 0, {}
    labelled = [(row, _label_column(row, is_heading)) for row in rows]
    known = [column for row, column in labelled if is_heading(row.cells[column])]
    if len(known) < 2:
        return 0, {}
    left = min(known)
    return left, {row.number: row for row, column in labelled if column == left}


def _label_with_unit(row: SheetRow, left: int, columns: list[int], lexicon: Lexicon) -> str:
    units = [text for column, text in row.own.items() if column not in columns and lexicon.alone_unit(text)]
    return " ".join([row.cells[left], *units])


def _forms(headings: dict[int, ColumnHeading]) -> list[dict[int, ColumnHeading]]:
    """Where the first label comes again, another form starts."""
    first = next(iter(headings.values())).text
    forms: list[dict[int, ColumnHeading]] = []
    for number, heading in headings.items():
        if heading.text == first:
            forms.append({})
        forms[-1][number] = heading
    return forms if all(len(form) > 1 for form in forms) else [headings]


def _table(
    sheet: Sheet,
    headings: dict[int, ColumnHeading],
    rows: dict[int, SheetRow],
    columns: list[int],
    is_one_of_several: bool,
) -> HeadedTable:
    lines = {number: rows[number].line for number in headings}
    first_line = min(lines.values())
    table = HeadedTable(headings, min(headings))
    above = sheet.by_number.get(table.first - 1)
    title = above.text if is_one_of_several and above and len(above.own) == 1 else None
    for column in columns:
        cells = {number: rows[number].cells[column] for number in headings if rows[number].cells.get(column)}
        if cells:
            table.records.append(
                DataRow(
                    cells,
                    sheet.budget.file,
                    sheet.name,
                    first_line,
                    column,
                    title,
                    lines=lines,
                    in_words=sheet.in_words,
                )
            )
    return table
