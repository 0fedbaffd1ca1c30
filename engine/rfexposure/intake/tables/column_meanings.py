"""Decide what each column of a table holds, and find what its headings leave unclear."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from rfexposure.diagnostics import Diagnostic
from rfexposure.documents.document import letters
from rfexposure.intake.checker.figures import quantities, sentences
from rfexposure.intake.flags import Mappings
from rfexposure.intake.tables.cells import has_tolerance
from rfexposure.intake.tables.lab_table import ColumnHeading, LabTable, TableColumn
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.matching import Phrases, wording
from rfexposure.intake.words.meaning import (
    DISTANCE,
    GAIN,
    HIGH,
    IGNORE,
    LOW,
    MAXIMUM,
    MAXIMUM_POWER,
    POSITION,
    POWER,
    REPORTED,
    TOLERANCE,
    UNKNOWN,
    Meaning,
)
from rfexposure.units.symbols import UNITS

_PLUS_MINUS = ("±", "+/-")


def read_columns(table: LabTable, mappings: Mappings) -> None:
    """Give a table its columns. Each is first read by its heading, and then in the light of the others."""
    _ColumnReader(table, mappings).read()


class _ColumnReader:
    """The reader gives one table its columns, in the steps of `read`."""

    def __init__(self, table: LabTable, mappings: Mappings) -> None:
        self.table = table
        self.mappings = mappings
        self.lexicon = mappings.lexicon
        self.columns = table.columns

    def read(self) -> None:
        columns = self.columns
        for column in self._with_cells():
            self._add(column)
        for left, column in list(pairwise(columns)):
            if (left.heading.text, left.cells) == (column.heading.text, column.cells):
                columns.remove(column)  # a heading and its cells may be merged over two columns
        if not any(column.is_power for column in columns):
            self._find_power_by_cue()
        self._find_by_units()
        if not any(column.is_power for column in columns):
            self._find_measurements()
        self.table.is_power_table = any(map(self._may_be_power, columns))
        for index, column in enumerate(columns):
            if not column.is_mapped:
                self._reconsider(column, columns[:index])
        for index, column in enumerate(columns):
            if column.meaning.is_printed:
                self._assign_printed(column, columns[:index])
        self._take_bare_results()
        self._settle_reported()
        self._drop_thresholds()
        columns += [stated for stated in map(self._stated_in_heading, columns) if stated]

    # ---- Each column by itself

    def _with_cells(self) -> list[TableColumn]:
        """Make a column of each heading, and of any cells that stand under none."""
        columns = {key: TableColumn(key, heading, UNKNOWN) for key, heading in self.table.headings.items()}
        for record in self.table.records:
            for key, text in record.cells.items():
                if self.lexicon.is_empty(text):
                    continue
                if key not in columns:
                    columns[key] = TableColumn(key, ColumnHeading("", record.place(key)), UNKNOWN)
                columns[key].cells.append(text)
        return [columns[key] for key in sorted(columns)]

    def _add(self, column: TableColumn) -> None:
        lexicon, heading = self.lexicon, column.heading.text
        column.unit, column.doubt = wording(heading).unit, wording(heading).doubt
        left = self.columns[-1] if self.columns and column.cells else None
        if mapping := self.mappings.take(heading, None if self.table.is_vertical else letters(column.key)):
            column.meaning, unit = mapping
            column.is_mapped = True
            if unit:
                column.unit, column.doubt = unit, None
        elif left and all(map(lexicon.alone_unit, column.cells)) and not lexicon.by_words(heading):
            left.units_in = column.key
            return
        else:
            known = lexicon.identify(heading, column.cells_unit)
            column.meaning = known or lexicon.by_unit(heading) or self._printed_by_unit(heading)
            if left and heading in ("", *_PLUS_MINUS, left.heading.text):
                self._take_as_continuation(column, left)
        self.columns.append(column)

    def _printed_by_unit(self, heading: str) -> Meaning:
        """Take a heading in the unit of a result for that or its limit, and one in dBµV/m for an emission."""
        lexicon, unit = self.lexicon, wording(heading).unit
        if unit is None:
            return UNKNOWN
        says_limit = lexicon.mentions(heading, "limit")
        if unit.decibels and unit.dimension.is_amplitude and not says_limit:
            return next((each for each in lexicon.cued_powers if each.takes(unit)), UNKNOWN)
        results = [each for each in lexicon.results if each.takes(unit)]
        if says_limit and lexicon.meaning("limit").takes(unit):
            is_power = not results and any(each.cues.are_in(heading) for each in lexicon.cued_powers)
            return UNKNOWN if is_power else lexicon.meaning("limit")
        if not results or unit.family or lexicon.says_measured(heading) or lexicon.says_total(heading):
            return UNKNOWN
        return results[0]

    def _take_as_continuation(self, column: TableColumn, left: TableColumn) -> None:
        """Read a column with no heading of its own as the tolerance or the upper end of the one on its left."""
        lexicon = self.lexicon
        target = lexicon.with_tolerance(left.meaning).input
        if target and target.model.plus_minus and (column.heading.text in _PLUS_MINUS or column.is_signed):
            column.meaning = lexicon.meaning(target.model.plus_minus)
            column.unit = UNITS["dB"] if left.is_in_decibels else None
        elif target and target.model.type == "range" and left.holds == target.name and column.has_only_figures:
            left.meaning = lexicon.meaning(f"{target.name}.{LOW}")
            column.meaning, column.unit = lexicon.meaning(f"{target.name}.{HIGH}"), left.unit

    # ---- Columns under unknown headings

    def _find_power_by_cue(self) -> None:
        """Take an unknown heading with the cue and the unit of a power for that power."""
        for column in self.columns:
            if column.meaning or not column.unit or not column.has_only_figures:
                continue
            if not self.lexicon.mentions(column.heading.text, "limit", "other", "equipment", "partial"):
                column.meaning = self.lexicon.power_by_cue(column.heading.text, column.unit)

    def _find_by_units(self) -> None:
        """Read unknown columns by their units, in any language, where the table has no other column for that.

        A power needs a gain or a distance beside it, since a table of any other test has powers too.
        """
        by_meaning: dict[Meaning, list[TableColumn]] = {}
        for column in self.columns:
            unit = column.any_unit
            if column.meaning or not (unit and column.cells and column.has_only_figures):
                continue
            meaning = self.lexicon.by_unit("mW" if unit is UNITS["W"] else unit.symbol)
            if meaning and not self.lexicon.mentions(column.heading.text, "limit", "other", "equipment"):
                by_meaning.setdefault(meaning, []).append(column)
        held = {each.meaning.topic for each in self.columns}
        offered = held | {each.topic for each in by_meaning}
        if POWER not in offered or offered.isdisjoint((GAIN, DISTANCE)):
            return
        for meaning, columns in sorted(by_meaning.items(), key=lambda pair: pair[0].is_power):
            chosen = [self._conducted_among(columns)] if meaning.is_power else columns
            if meaning.topic not in held and len(chosen) == 1:
                chosen[0].meaning, chosen[0].is_guessed = meaning, True

    def _conducted_among(self, powers: list[TableColumn]) -> TableColumn:
        """Take the highest in the first row, unless it is another of them with the gain on it."""
        values = {column: _first_value(column) for column in powers}
        gain = next((_first_value(each) for each in self.columns if each.holds == GAIN), 1.0)
        radiated = [] if close(gain, 1) else [value * gain for value in values.values()]
        conducted = [each for each in powers if not any(close(values[each], value) for value in radiated)]
        return max(conducted, key=values.__getitem__, default=powers[0])

    def _find_measurements(self) -> None:
        """Read the columns of bare figures under a caption such as "H-field (A/m)" as that field at several places."""
        unit, measured = wording(self.table.title).unit, self.lexicon.identify(self.table.title).model.alone
        if not (unit and measured):
            return
        for column in self.columns:
            are_decimals = any("." in each for each in column.cells) and column.has_only_figures
            if column.holds in (IGNORE, POSITION) and not column.any_unit and are_decimals:
                column.meaning, column.unit, column.is_guessed = self.lexicon.meaning(measured), unit, True

    def _may_be_power(self, column: TableColumn) -> bool:
        if column.meaning:
            return column.is_power
        is_named = any(meaning.is_power for meaning in self.lexicon.by_words(column.heading.text))
        return is_named or (column.any_unit is not None and self.lexicon.meaning(POWER).takes(column.any_unit))

    # ---- Each column beside the others

    def _reconsider(self, column: TableColumn, before: list[TableColumn]) -> None:
        """Settle a heading that means one thing or another by its cells and its neighbours."""
        meaning, lexicon = column.meaning, self.lexicon
        if not meaning:
            column.meaning = self._by_neighbours(column)
        elif meaning.is_power and column.cells and all(each[0] == "±" for each in column.cells):
            column.meaning, column.unit = lexicon.meaning(TOLERANCE), UNITS["dB"]
        elif meaning.model.alone and not self.table.is_power_table:
            column.meaning = lexicon.meaning(meaning.model.alone)
        elif result := self._as_result(column):
            column.meaning = result
        elif meaning.is_tolerance:
            self._reconsider_tolerance(column, before)
        elif meaning.part in (LOW, HIGH) and meaning.input:
            # One end of a range with no other is the input itself.
            parts = {each.meaning.part for each in self.columns if each.meaning.input is meaning.input}
            if parts <= {"", meaning.part}:
                column.meaning = lexicon.meaning(meaning.input.name)
        elif meaning.model.second and self._is_second(column, before):
            column.meaning = lexicon.meaning(meaning.model.second)

    def _by_neighbours(self, column: TableColumn) -> Meaning:
        """Read an unknown heading as the total of the chains, or as the downlink beside an uplink, if it is."""
        lexicon, unit = self.lexicon, column.any_unit
        words = lexicon.words(column.heading.text)
        for other in self.columns:
            meaning = other.meaning
            if not (words and unit and meaning.takes(unit)):
                continue
            if meaning.is_power and meaning.model.single and words <= lexicon.total_words:
                return lexicon.meaning(meaning.model.single)
            for word in lexicon.words(other.heading.text):
                unread = words.intersection(meaning.model.leaves_out.get(word, ()))
                if unread and words - unread <= meaning.words | lexicon.filler:
                    return lexicon.meaning(IGNORE)
        return UNKNOWN

    def _as_result(self, column: TableColumn) -> Meaning:
        """Take a field beside a power for the lab's own arithmetic, unless its heading says that it was measured."""
        heading = column.heading.text
        if not self.table.is_power_table or column.holds in heading or self.lexicon.says_measured(heading):
            return UNKNOWN
        return next((each for each in self.lexicon.meanings.values() if each.model.alone == column.holds), UNKNOWN)

    def _reconsider_tolerance(self, column: TableColumn, before: list[TableColumn]) -> None:
        inputs = self.lexicon.vocabulary.inputs
        targets = [name for name, each in inputs.items() if each.model.plus_minus == column.holds]
        if targets and _has_tolerances(column):
            # "14±1" under "Tolerance" is the power itself.
            column.meaning = self.lexicon.meaning(targets[0])
            if column.unit is UNITS["dB"]:
                column.unit = None
        elif not column.unit and before and before[-1].is_in_decibels and column.is_signed:
            # "14 dBm" and "±1" read as one.
            column.unit = UNITS["dB"]

    def _is_second(self, column: TableColumn, before: list[TableColumn]) -> bool:
        """Tell whether a column is another figure than an earlier one of its kind, and not that one in other units."""
        earlier = [each for each in before if each.meaning is column.meaning]
        needed = column.meaning.model.second_if
        if not earlier or (needed and self.lexicon.words(column.heading.text).isdisjoint(needed)):
            return False
        if before[-1] is not earlier[-1] or any(each.unit == column.unit for each in earlier):
            return True
        return _has_tolerances(earlier[-1]) and not _has_tolerances(column)

    def _assign_printed(self, column: TableColumn, before: list[TableColumn]) -> None:
        """Give a printed result its rule set, and a bare "Limit" or "Ratio" the check of the nearest result."""
        lexicon, unit = self.lexicon, column.any_unit
        words = lexicon.words(column.heading.text)
        if naming_rules := words & lexicon.rule_sets.keys():
            column.rule_set = lexicon.rule_sets[min(naming_rules)]
        if column.meaning.part:
            return
        meanings = [each.meaning for each in (*reversed(before), *self.columns)]
        results = [each for each in meanings if each.is_printed and each.part in ("value", "limit")]
        if column.holds == "limit" and unit:
            # With no result in the table, any check will do that fits in unit.
            results += [
                each for each in lexicon.meanings.values() if each.part == "value" and not each.model.shares_unit
            ]
            results = [each for each in results if each.takes(unit) or not each.units]
        if results:
            column.meaning = lexicon.meaning(f"{results[0].id.partition('.')[0]}.{column.holds}")
        elif not unit or words.isdisjoint(column.meaning.model.any_check_if):
            column.meaning = lexicon.meaning(IGNORE)

    def _take_bare_results(self) -> None:
        """Take a bare "Result" of figures as the value for a limit that has none."""
        for column in self.columns:
            if column.holds != IGNORE or column.is_mapped or column.unit or not column.cells:
                continue
            may_be_value = any(meaning.part == "value" for meaning in self.lexicon.by_words(column.heading.text))
            if not (may_be_value and column.has_only_figures):
                continue
            held = {each.holds for each in self.columns}
            for other in self.columns:
                check, _, part = other.holds.partition(".")
                if part == "limit" and f"{check}.value" not in held:
                    column.meaning, column.unit = self.lexicon.meaning(f"{check}.value"), other.unit
                    break

    def _settle_reported(self) -> None:
        """Make a reported measurement of the kind that the table measures, and ignore the scaling factors in it."""
        held = {column.holds for column in self.columns}
        for column in (each for each in self.columns if each.meaning.part == REPORTED):
            options = [] if column.is_mapped else self.lexicon.by_words(column.heading.text)
            measured_here = (each for each in options if each.input and each.input.name in held)
            reported = column.meaning = next(measured_here, column.meaning)
            factors = Phrases(reported.model.scaled_by)
            for other in self.columns:
                is_measurement = other.unit and reported.takes(other.unit)
                if not (is_measurement or other.is_mapped) and factors.are_in(other.heading.text):
                    other.meaning = self.lexicon.meaning(IGNORE)

    def _drop_thresholds(self) -> None:
        for column in self.columns:
            # Beside a calculated result, "1-g SAR" with no unit heads the threshold for that mass.
            if column.meaning.is_measurement and self.table.has_results and not (column.any_unit or column.is_mapped):
                column.meaning = UNKNOWN

    def _stated_in_heading(self, column: TableColumn) -> TableColumn | None:
        """Make a column of the tolerance in "Target power ±2 dB", or of the distance in "Field strength at 3 m"."""
        heading, own = column.heading, wording(column.heading.text)
        distance = column.meaning.model.at
        if own.spread and column.is_power and column.meaning.part != MAXIMUM:
            name, figure = TOLERANCE, own.spread
        elif own.at and distance and not any(each.holds == distance for each in self.columns):
            name, figure = distance, own.at
        else:
            return None
        return TableColumn(column.key, heading, self.lexicon.meaning(name), None, column.cells, figure, heading.place)


def _has_tolerances(column: TableColumn) -> bool:
    return any(map(has_tolerance, set(column.cells)))


def _first_value(column: TableColumn) -> float:
    """Return the first figure of a column in SI units, with its tolerance, or else 1."""
    unit = column.any_unit
    figures = quantities(sentences(column.cells[0])[0]) if column.cells else []
    if not (unit and figures):
        return 1.0
    number = min(figures[0].last_number, 300) if unit.decibels else figures[0].last_number
    return float(unit.to_si(number)) * figures[0].tolerance


# ---- What is left unclear. `table.columns` are as they were first read, and `column` is as it was chosen.


def unit_fault(column: TableColumn, table: LabTable) -> Diagnostic | None:
    """Say why a column cannot be read in its unit, if it cannot."""
    meaning, unit, doubt = column.meaning, column.unit, column.doubt
    if not (meaning.is_figure and unit and column.cells):
        return None
    # Where the same figure stands in decibels too, their agreement settles the doubt.
    if doubt and not any(each.meaning is meaning and each.is_in_decibels for each in table.columns):
        answer = column.answer(f"{meaning.id} [{unit.symbol}]", f"If it is in {unit.symbol}")
        return column.fault(doubt.code, doubt.message, doubt.help, answer)
    if not meaning.takes(unit):
        message = f"{column.quoted} is in {unit.symbol}, which {meaning.id} cannot be"
        return column.fault("wrong-dimension", message, "say which unit it is in", *column.unit_answers(meaning))
    if meaning.is_tolerance and not unit.family and not column.is_mapped and not column.is_signed:
        message = f"{column.quoted} may be a tolerance in dB, or a power with its tolerance in {unit.symbol}"
        answers = column.answer(meaning.id, "If it is a tolerance"), column.answer(MAXIMUM_POWER, "If it is a power")
        return column.fault("ambiguous-column", message, "say which it is", *answers)
    return None


def column_doubt(column: TableColumn, table: LabTable, lexicon: Lexicon) -> Diagnostic | None:
    """Say how a column could raise the exposure: by switching something on, or by counting chains."""
    if not column.meaning:
        says_yes = any(text.casefold() in lexicon.yes for text in column.cells)
        if says_yes and lexicon.words(column.heading.text) & lexicon.switches:
            message = f"{column.quoted} is not a known heading, and what it switches on could raise the exposure"
            answer = column.answer(IGNORE, "If they do")
            return column.fault("unknown-column", message, "do the other columns allow for it?", answer)
    if column.is_mapped or not column.meaning.model.counts_chains or set(column.cells) <= {"1"}:
        return None
    powers = [each for each in table.columns if each.is_power]
    if any(each.meaning.model.single for each in powers):
        return None  # each chain's power is listed
    for power in powers:
        # Beside a number of chains, a conducted power must say that it is their total.
        if power.meaning.model.worse and not lexicon.says_total(power.heading.text):
            message = f"{column.quoted} could raise the exposure, if {power.quoted} is that of one chain"
            remedy = "say that it is the total, or give each chain's power a column"
            return column.fault("ambiguous-column", message, remedy, column.answer(column.holds, "If it is the total"))
    return None


def unknown_columns(columns: list[TableColumn], lexicon: Lexicon) -> Iterator[Diagnostic]:
    """Find the columns of figures under unknown headings, and offer to read each as the power."""
    power = lexicon.meaning(POWER)
    for column in columns:
        unit = column.any_unit
        if not column.meaning and column.has_figures and (unit is None or power.takes(unit)):
            answers = [column.answer(POWER, "If it is")] if unit else column.unit_answers(power)
            message = f"no power was found, and {column.quoted} is not a known heading"
            yield column.fault("unknown-column", message, "say if it is the power", *answers)
