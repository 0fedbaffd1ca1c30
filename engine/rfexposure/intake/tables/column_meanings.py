"""Decide what each column of a table holds."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

from rfexposure.documents.document import letters
from rfexposure.intake.checker.figures import quantities, sentences
from rfexposure.intake.mappings import Mappings
from rfexposure.intake.tables.cells import has_tolerance
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.row_inputs import close
from rfexposure.intake.tables.sheet_layout import ColumnHeading, DataRow, HeadedTable, is_figure
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import (
    HIGH,
    IGNORE,
    LOW,
    MAXIMUM,
    POSITION,
    REPORTED,
    Meaning,
    is_measurement,
    topic,
)
from rfexposure.intake.words.phrases import Phrases
from rfexposure.units.symbols import UNITS, Unit, find_unit, is_unit

_SAMPLE = 200
_CELL_UNIT = re.compile(r"\d ?(%|[^\W\d][\w/^²]*)$")
_PLUS_MINUS = ("±", "+/-")


class TableColumns:
    """These are a table's columns. Each is first read by its heading, and then in the light of the others."""

    def __init__(self, table: HeadedTable, lexicon: Lexicon, mappings: Mappings, caption: str = "") -> None:
        self.table = table
        self.lexicon = lexicon
        self.mappings = mappings
        # The filled cells of each column, and the first row that has one.
        self.cells: dict[int, list[str]] = {key: [] for key in table.headings}
        self._first_rows: dict[int, DataRow] = {}
        self._gather_cells()

        self.all: list[TableColumn] = []
        for key in sorted(self.cells):
            self._add_column(key)
        self._drop_repeats()
        self._find_power_by_cue()
        self._find_by_units()
        self._find_measurements(table.title or caption)
        self.is_power_table = any(map(self._may_be_power, self.all))
        for index, column in enumerate(self.all):
            self._reconsider(column, self.all[:index])
        for index, column in enumerate(self.all):
            self._assign_printed(column, self.all[:index])
        for column in self.all:
            self._take_bare_result(column)
        self._settle_reported()
        for column in self.all:
            # Beside a calculated result, "1-g SAR" with no unit heads the threshold for that mass.
            if self.has_results and is_measurement(column.meaning) and not (self.unit_of(column) or column.is_mapped):
                column.meaning = None
        self.all += [stated for stated in map(self._stated_in_heading, self.all) if stated]

    @property
    def has_results(self) -> bool:
        return any(column.model.recomputed_as for column in self.all)

    def cells_unit(self, key: int) -> Unit | None:
        """Give the unit that most of a column's figures carry."""
        sample = self.cells[key][:_SAMPLE]
        matches = (_CELL_UNIT.search(text[:50]) for text in sample if is_figure(text))
        for symbol, count in Counter(match[1] for match in matches if match).most_common(1):
            if 2 * count > len(sample) and is_unit(symbol):
                return find_unit(symbol.lower())
        return None

    def unit_of(self, column: TableColumn) -> Unit | None:
        """Give the unit of a column's heading, or else of its cells."""
        return column.unit or self.cells_unit(column.key)

    def are_all_signed(self, column: TableColumn) -> bool:
        return all(text.startswith(("±", "+")) for text in self.cells[column.key])

    def _are_all_figures(self, column: TableColumn) -> bool:
        return all(map(is_figure, self.cells[column.key]))

    def _has_tolerances(self, column: TableColumn) -> bool:
        return any(map(has_tolerance, set(self.cells[column.key])))

    def _gather_cells(self) -> None:
        for row in self.table.records:
            for key, text in row.cells.items():
                if not self.lexicon.is_empty(text):
                    self.cells.setdefault(key, []).append(text)
                    self._first_rows.setdefault(key, row)

    def _add_column(self, key: int) -> None:
        heading = self.table.headings.get(key) or ColumnHeading("", self._first_rows[key].place(key))
        if mapped := self._mapped_column(key, heading):
            self.all.append(mapped)
            return
        left = self.all[-1] if self.all and self.cells[key] else None
        if left and self._holds_only_units(key, heading):
            left.units_in = key
            return
        own = wording(heading.text)
        column = TableColumn(key, heading, self._by_heading(key, heading.text), own.unit, doubt=own.doubt)
        if left and heading.text in ("", *_PLUS_MINUS, left.heading.text):
            self._take_as_continuation(column, left)
        self.all.append(column)

    def _mapped_column(self, key: int, heading: ColumnHeading) -> TableColumn | None:
        letter = None if self.table.is_vertical else letters(key)
        mapping = self.mappings.take(heading.text, letter)
        if not mapping:
            return None
        meaning, unit = mapping
        if unit:
            return TableColumn(key, heading, meaning, unit, is_mapped=True)
        own = wording(heading.text)
        return TableColumn(key, heading, meaning, own.unit, doubt=own.doubt, is_mapped=True)

    def _holds_only_units(self, key: int, heading: ColumnHeading) -> bool:
        return all(map(self.lexicon.alone_unit, self.cells[key])) and not self.lexicon.by_words(heading.text)

    def _by_heading(self, key: int, heading: str) -> Meaning | None:
        known = self.lexicon.identify(heading, self.cells_unit(key))
        return known or self.lexicon.by_unit(heading) or self._printed_by_unit(heading)

    def _printed_by_unit(self, heading: str) -> Meaning | None:
        """A figure in the unit of a result is one or its limit, whatever its name. One in dBµV/m is an emission."""
        lexicon, unit = self.lexicon, wording(heading).unit
        if unit is None:
            return None
        if unit.decibels and unit.dimension.is_amplitude and not lexicon.phrases["limit"].are_in(heading):
            return next((each for each in lexicon.cued_powers if each.takes(unit)), None)
        results = [each for each in lexicon.results if each.takes(unit)]
        if lexicon.phrases["limit"].are_in(heading) and lexicon.meaning("limit").takes(unit):
            is_power = not results and any(each.cues.are_in(heading) for each in lexicon.cued_powers)
            return None if is_power else lexicon.meaning("limit")
        if not results or unit.family or lexicon.says_measured(heading) or lexicon.says_total(heading):
            return None
        return results[0]

    def _take_as_continuation(self, column: TableColumn, left: TableColumn) -> None:
        """A column with no heading of its own may hold the tolerance of the one on its left, or its upper end."""
        if not (left.meaning and left.meaning.input):
            return
        lexicon, declared = self.lexicon, left.meaning.input
        target = lexicon.with_tolerance(left.meaning).input
        is_signed = column.heading.text in _PLUS_MINUS or self.are_all_signed(column)
        if is_signed and target and target.model.plus_minus:
            column.meaning = lexicon.meaning(target.model.plus_minus)
            column.unit = UNITS["dB"] if left.is_in_decibels else None
        elif declared.model.type == "range" and left.holds == declared.name and self._are_all_figures(column):
            left.meaning = lexicon.meaning(f"{declared.name}.{LOW}")
            column.meaning = lexicon.meaning(f"{declared.name}.{HIGH}")
            column.unit = left.unit

    def _drop_repeats(self) -> None:
        """A heading and its cells may be merged over two columns."""
        kept = self.all[:1]
        for left, column in pairwise(self.all):
            if left.heading.text != column.heading.text or self.cells[left.key] != self.cells[column.key]:
                kept.append(column)
        self.all = kept

    def _find_power_by_cue(self) -> None:
        """In a table with no known power, an unknown heading with the cue and the unit of one is that power."""
        if any(column.is_power for column in self.all):
            return
        for column in self.all:
            if column.meaning or not column.unit or not self._are_all_figures(column):
                continue
            text = column.heading.text
            if not any(self.lexicon.phrases[role].are_in(text) for role in ("limit", "other", "equipment", "partial")):
                column.meaning = self.lexicon.power_by_cue(text, column.unit)

    def _find_by_units(self) -> None:
        """A unit says what a column is in any language, where the table has no other column for that.

        A power needs a gain or a distance beside it, since a table of any other test has powers too.
        """
        lexicon = self.lexicon
        unknown = [
            each for each in self.all if each.meaning is None and self.cells[each.key] and self._are_all_figures(each)
        ]
        by_meaning: dict[Meaning, list[TableColumn]] = {}
        for column in unknown:
            unit = self.unit_of(column)
            is_other = any(
                lexicon.phrases[role].are_in(column.heading.text) for role in ("limit", "other", "equipment")
            )
            if unit and not is_other and (meaning := lexicon.by_unit("mW" if unit is UNITS["W"] else unit.symbol)):
                by_meaning.setdefault(meaning, []).append(column)
        held = {topic(each.meaning) for each in self.all if each.meaning}
        offered = held | set(map(topic, by_meaning))
        if "power" not in offered or offered.isdisjoint(("gain", "distance")):
            return
        for meaning, columns in sorted(by_meaning.items(), key=lambda pair: pair[0].is_power):
            chosen = [self._conducted_among(columns)] if meaning.is_power else columns
            if topic(meaning) not in held and len(chosen) == 1:
                chosen[0].meaning, chosen[0].is_guessed = meaning, True

    def _conducted_among(self, powers: list[TableColumn]) -> TableColumn:
        """Take the highest in the first row, unless it is another of them with the gain on it."""
        values = {column: self._first_value(column) for column in powers}
        gain = next((self._first_value(each) for each in self.all if each.holds == "gain"), 1.0)
        radiated = [
            each
            for each in powers
            if not close(gain, 1) and any(close(values[each], other * gain) for other in values.values())
        ]
        return max((each for each in powers if each not in radiated), key=values.__getitem__, default=powers[0])

    def _first_value(self, column: TableColumn) -> float:
        unit, figures = (
            self.unit_of(column),
            quantities(sentences(self.cells[column.key][0])[0]) if self.cells[column.key] else [],
        )
        if not (unit and figures):
            return 1.0
        return (
            float(unit.to_si(min(figures[0].last_number, 300) if unit.decibels else figures[0].last_number))
            * figures[0].tolerance
        )

    def _find_measurements(self, caption: str) -> None:
        """Under a caption such as "H-field (A/m)", the columns of bare figures are that field at several places."""
        unit, result = wording(caption).unit, self.lexicon.identify(caption)
        if not (unit and result and result.model.alone) or any(column.is_power for column in self.all):
            return
        for column in self.all:
            cells = self.cells[column.key]
            if (
                column.holds in (IGNORE, POSITION)
                and not self.unit_of(column)
                and any("." in each for each in cells)
                and self._are_all_figures(column)
            ):
                column.meaning, column.unit, column.is_guessed = self.lexicon.meaning(result.model.alone), unit, True

    def _may_be_power(self, column: TableColumn) -> bool:
        if column.meaning:
            return column.is_power
        if any(meaning.is_power for meaning in self.lexicon.by_words(column.heading.text)):
            return True
        unit = self.unit_of(column)
        conducted = [each for each in self.lexicon.meanings.values() if each.is_power and each.model.with_tolerance]
        return unit is not None and any(each.takes(unit) for each in conducted)

    def _reconsider(self, column: TableColumn, before: list[TableColumn]) -> None:
        """Some headings mean one thing or another by their cells and their neighbours."""
        meaning, lexicon = column.meaning, self.lexicon
        if column.is_mapped:
            return
        if meaning is None:
            column.meaning = self._by_neighbours(column)
        elif meaning.is_power and self.cells[column.key] and all(each[0] == "±" for each in self.cells[column.key]):
            column.meaning, column.unit = lexicon.tolerance, UNITS["dB"]
        elif meaning.model.alone and not self.is_power_table:
            column.meaning = lexicon.meaning(meaning.model.alone)
        elif result := self._as_result(column, meaning):
            column.meaning = result
        elif meaning.is_tolerance:
            self._reconsider_tolerance(column, before)
        elif meaning.part in (LOW, HIGH) and meaning.input:
            if not self._has_other_end(meaning):
                column.meaning = lexicon.meaning(meaning.input.name)
        elif meaning.model.second and self._is_second(column, meaning, before):
            column.meaning = lexicon.meaning(meaning.model.second)

    def _by_neighbours(self, column: TableColumn) -> Meaning | None:
        """An unknown heading may be the total of the chains, or the downlink beside an uplink."""
        words = self.lexicon.words(column.heading.text)
        unit = self.unit_of(column)
        if not (words and unit):
            return None
        for other in self.all:
            if not (other.meaning and other.meaning.takes(unit)):
                continue
            if other.is_power and other.model.single and words <= self.lexicon.total_words:
                return self.lexicon.meaning(other.model.single)
            if self._is_left_out_beside(words, other.heading.text, other.meaning):
                return self.lexicon.meaning(IGNORE)
        return None

    def _is_left_out_beside(self, words: frozenset[str], other_heading: str, meaning: Meaning) -> bool:
        for word in self.lexicon.words(other_heading):
            unread = words.intersection(meaning.model.leaves_out.get(word, ()))
            if unread and words - unread <= meaning.words | self.lexicon.filler:
                return True
        return False

    def _as_result(self, column: TableColumn, meaning: Meaning) -> Meaning | None:
        """Beside a power, a field is the lab's own arithmetic unless its heading says that it was measured."""
        heading = column.heading.text
        if not self.is_power_table or meaning.id in heading or self.lexicon.says_measured(heading):
            return None
        return next((each for each in self.lexicon.meanings.values() if each.model.alone == meaning.id), None)

    def _reconsider_tolerance(self, column: TableColumn, before: list[TableColumn]) -> None:
        inputs = self.lexicon.vocabulary.inputs
        targets = [name for name, each in inputs.items() if each.model.plus_minus == column.holds]
        if targets and self._has_tolerances(column):
            # "14±1" under "Tolerance" is the power itself.
            column.meaning = self.lexicon.meaning(targets[0])
            if column.unit is UNITS["dB"]:
                column.unit = None
        elif not column.unit and before and before[-1].is_in_decibels and self.are_all_signed(column):
            # "14 dBm" and "±1" read as one.
            column.unit = UNITS["dB"]

    def _has_other_end(self, end: Meaning) -> bool:
        meanings = [column.meaning for column in self.all if column.meaning]
        return any(each.input is end.input and each.part not in ("", end.part) for each in meanings)

    def _is_second(self, column: TableColumn, meaning: Meaning, before: list[TableColumn]) -> bool:
        """Say whether a column is another figure than an earlier one of its kind, and not that one in other units."""
        earlier = [each for each in before if each.meaning is meaning]
        if not earlier:
            return False
        if meaning.model.second_if and self.lexicon.words(column.heading.text).isdisjoint(meaning.model.second_if):
            return False
        if before[-1] is not earlier[-1] or any(each.unit == column.unit for each in earlier):
            return True
        return self._has_tolerances(earlier[-1]) and not self._has_tolerances(column)

    def _assign_printed(self, column: TableColumn, before: list[TableColumn]) -> None:
        """Give a printed result its rule set, and a bare "Limit" or "Ratio" its check."""
        meaning, lexicon = column.meaning, self.lexicon
        if not meaning or not meaning.is_printed:
            return
        words = lexicon.words(column.heading.text)
        if naming_rules := words & lexicon.rule_sets.keys():
            column.rule_set = lexicon.rule_sets[min(naming_rules)]
        if meaning.part:
            return
        if check := self._nearest_check(column, before):
            column.meaning = lexicon.meaning(f"{check}.{meaning.id}")
        elif not self.unit_of(column) or words.isdisjoint(meaning.model.any_check_if):
            column.meaning = lexicon.meaning(IGNORE)

    def _nearest_check(self, column: TableColumn, before: list[TableColumn]) -> str | None:
        """Give the check of the nearest value or limit on the left, or else of any that fits in unit."""
        meanings = [each.meaning for each in (*reversed(before), *self.all) if each.meaning]
        results = [each for each in meanings if each.is_printed and each.part in ("value", "limit")]
        unit = self.unit_of(column)
        if column.holds == "limit" and unit:
            values = (each for each in self.lexicon.meanings.values() if each.part == "value")
            results += [each for each in values if not each.model.shares_unit]
            results = [each for each in results if each.takes(unit) or not each.units]
        return results[0].id.partition(".")[0] if results else None

    def _take_bare_result(self, column: TableColumn) -> None:
        """A bare "Result" of figures is the value for a limit that has none."""
        if column.holds != IGNORE or column.is_mapped or column.unit:
            return
        may_be_value = any(meaning.part == "value" for meaning in self.lexicon.by_words(column.heading.text))
        if not (may_be_value and self.cells[column.key] and self._are_all_figures(column)):
            return
        held = {each.holds for each in self.all}
        for other in self.all:
            check, _, part = other.holds.partition(".")
            if part == "limit" and f"{check}.value" not in held:
                column.meaning = self.lexicon.meaning(f"{check}.value")
                column.unit = other.unit
                return

    def _settle_reported(self) -> None:
        """A reported measurement is of the kind that the table measures, and has the scaling factors in it."""
        held = {column.holds for column in self.all}
        for column in self.all:
            if not (column.meaning and column.meaning.part == REPORTED):
                continue
            if not column.is_mapped:
                options = self.lexicon.by_words(column.heading.text)
                measured_here = (each for each in options if each.input and each.input.name in held)
                column.meaning = next(measured_here, column.meaning)
            self._ignore_scaling_factors(column.meaning)

    def _ignore_scaling_factors(self, reported: Meaning) -> None:
        factors = Phrases(reported.model.scaled_by)
        for column in self.all:
            is_measurement = column.unit and reported.takes(column.unit)
            if not (is_measurement or column.is_mapped) and factors.are_in(column.heading.text):
                column.meaning = self.lexicon.meaning(IGNORE)

    def _stated_in_heading(self, column: TableColumn) -> TableColumn | None:
        """Make a column of the tolerance in "Target power ±2 dB", or of the distance in "Field strength at 3 m"."""
        if column.meaning is None:
            return None
        own = wording(column.heading.text)
        distance = column.model.at
        if own.spread and column.is_power and column.meaning.part != MAXIMUM:
            meaning, figure = self.lexicon.tolerance, own.spread
        elif own.at and distance and not any(each.holds == distance for each in self.all):
            meaning = self.lexicon.meaning(distance)
            figure = own.at
        else:
            return None
        return TableColumn(column.key, column.heading, meaning, fixed=figure, fixed_at=column.heading.place)
