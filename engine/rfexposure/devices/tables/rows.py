"""Turn one row's cells into the inputs of a mode, refusing cells that contradict one another."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rfexposure.devices.tables.cells import (
    Marks,
    Value,
    agree,
    better,
    close,
    has_tolerance,
    in_terms_of,
    read_cell,
    rounds_to,
)
from rfexposure.devices.tables.columns import Column
from rfexposure.devices.tables.headings import wording
from rfexposure.devices.tables.layout import Record
from rfexposure.devices.tables.lexicon import BAND, HIGH, LOW, MAXIMUM, Lexicon, Meaning
from rfexposure.devices.tables.sheets import Stored
from rfexposure.diagnostics import Diagnostic, Problem
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.figures import MISSING, Figure, absent
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.symbols import UNITS, alternatives


class Entry(NamedTuple):
    value: Value
    column: Column


Entries = dict[str, Entry]


class RowReader:
    """Reads the rows of one block. Faults go to `found`, and what the result should say to `notes`."""

    def __init__(self, columns: Iterable[Column], lexicon: Lexicon, marks: Marks, found: list[Diagnostic]) -> None:
        self.lexicon, self.marks, self.found = lexicon, marks, found
        self.inputs = [(each, each.meaning) for each in columns if each.meaning and each.meaning.input]
        self.bands = [each for each in columns if each.holds == BAND]
        self.derived = [meaning for _, meaning in self.inputs if meaning.calculated]
        self.notes: list[str] = []
        self._memo: dict[tuple[object, ...], tuple[str, Value]] = {}
        self._without_unit: set[Column] = set()

    def read(self, record: Record) -> Entries:
        self.record, self.notes = record, []
        entries: Entries = {}
        items: dict[str, dict[str, Entry]] = {}
        for column, meaning in self.inputs:
            if cell := self._cell(column, meaning):
                name, entry = cell
                if isinstance(entry.value.stated, list):
                    self._add_item(items.setdefault(name, {}), entry)
                else:
                    self._add(entries, name, entry)
        if items:
            self._join_lists(entries, items)
        for name in [name for name in entries if "." in name]:
            if name in entries:
                (self._settle_maximum if name.endswith(MAXIMUM) else self._join_range)(entries, name)
        if (
            FREQUENCY not in entries
            and self.bands
            and all(m.input and m.input.name != FREQUENCY for _, m in self.inputs)
        ):
            for column in self.bands:
                if cell := self._cell(column, self.lexicon.meaning(FREQUENCY)):
                    self._add(entries, *cell)
        self._compare_tolerances(entries)
        for meaning in self.derived:
            self._drop_if_calculated(entries, meaning)
        return entries

    def _cell(self, column: Column, meaning: Meaning) -> tuple[str, Entry] | None:
        text = column.fixed or self.record.cells.get(column.key)
        if text is None or self.lexicon.is_empty(text):
            return None
        beside = self.record.cells.get(column.units_in, "") if column.units_in is not None else ""
        key = (column, text, type(text) is Stored, beside)
        if key not in self._memo:
            if meaning.model.with_tolerance and has_tolerance(text):
                meaning = self.lexicon.meaning(meaning.model.with_tolerance)
            assert meaning.input
            unit = self.lexicon.alone_unit(beside) or column.unit
            try:
                text = self.lexicon.choice(meaning, text) if meaning.model.words else text
                self._memo[key] = meaning.id, read_cell(text, meaning.input, unit, self.marks, self.lexicon.vocabulary)
            except Problem as problem:
                self._report_cell(column, meaning, problem)
                return None
        name, value = self._memo[key]
        return name, Entry(value, column)

    def _report_cell(self, column: Column, meaning: Meaning, problem: Problem) -> None:
        place = column.place(self.record)
        if problem.code != "missing-unit" or not meaning.input:
            self.found.append(problem.at(place, column.quoted))
        elif column not in self._without_unit:
            self._without_unit.add(column)
            unit = meaning.input.unit
            units = "dB, %" if meaning.input.model.type == "tolerance" else alternatives(unit)
            message = f"neither this cell nor its heading {column.quoted} gives the unit, which may be any of {units}"
            remedy = f"put the unit in the heading, or add it with {column.flag(f'{meaning.id} [UNIT]')}"
            self.found.append(Diagnostic("missing-unit", place, message, remedy))

    def _conflict(self, first: Entry, second: Entry, detail: str) -> None:
        places = [each.column.place(self.record) for each in (first, second)]
        message = f"{places[0].cell} ({first.column.quoted}) and {places[1].cell} ({second.column.quoted}) disagree"
        remedy = f"correct the wrong one, or leave a column out, as with {second.column.flag('ignore')}"
        self.found.append(Diagnostic("disagreeing-values", places[0], f"{message}: {detail}", remedy))

    def _add(self, entries: Entries, name: str, entry: Entry) -> None:
        earlier = entries.setdefault(name, entry)
        if earlier is entry:
            return
        if agree(earlier.value, entry.value):
            entries[name] = earlier if better(earlier.value, entry.value) is earlier.value else entry
            return
        if name == FREQUENCY:
            inner, outer = sorted((earlier, entry), key=lambda each: each.value.value[1] - each.value.value[0])
            if outer.value.value[0] <= inner.value.value[0] and inner.value.value[1] <= outer.value.value[1]:
                entries[name] = inner
                self.notes.append(
                    f"The frequency is that in {inner.column.quoted}, not the wider {outer.column.quoted}."
                )
                return
        self._conflict(earlier, entry, in_terms_of(earlier.value, entry.value))

    def _add_item(self, items: Entries, entry: Entry) -> None:
        """Columns with the same number in their headings are one item in two units."""
        label = wording(entry.column.heading.text).numbers or f"column {entry.column.key}"
        for index, (stated, value) in enumerate(zip(entry.value.stated, entry.value.value, strict=True)):
            self._add(items, f"{label} {index}", Entry(Value(stated, value), entry.column))

    def _join_lists(self, entries: Entries, lists: dict[str, Entries]) -> None:
        for column, meaning in self.inputs:
            if meaning.id in lists and not column.fixed and column.key not in self.record.cells:
                message = f"this cell of {column.quoted} is empty, and an empty cell is not zero"
                remedy = "fill it in, or write - if this chain is off"
                self.found.append(Diagnostic("empty-cell", column.place(self.record), message, remedy))
        are_single = all(len(items) == 1 for items in lists.values())
        for name, items in lists.items():
            first, single = next(iter(items.values())), self.lexicon.meaning(name).model.single
            if are_single and not (first.column.is_mapped or wording(first.column.heading.text).numbers):
                message = f"{first.column.quoted} gives one figure, and nothing says how many chains there are"
                remedy = 'give each chain a column ("Chain 1", "Chain 2"), or list them in the cell with semicolons'
                self.found.append(Diagnostic("ambiguous-column", first.column.heading.place, message, remedy))
            elif are_single and single:
                self._add(entries, single, first)
            else:
                stated, values = zip(*(each.value[:2] for each in items.values()), strict=True)
                entries[name] = Entry(Value(list(stated), values), first.column)

    def _join_range(self, entries: Entries, part: str) -> None:
        name = part.partition(".")[0]
        low, high = entries.pop(f"{name}.{LOW}", None), entries.pop(f"{name}.{HIGH}", None)
        if low and high and low.value.value[0] > high.value.value[1]:
            self._conflict(low, high, f"the range runs from {low.value.stated} down to {high.value.stated}")
        elif low and high:
            stated = f"{low.value.stated} - {high.value.stated}"
            self._add(entries, name, Entry(Value(stated, (low.value.value[0], high.value.value[1])), low.column))
        elif end := low or high:
            message = "only one end of the range is given"
            self.found.append(Diagnostic("empty-cell", end.column.place(self.record), message, "fill in both ends"))

    def _settle_maximum(self, entries: Entries, part: str) -> None:
        """A maximum has its tolerance in it, so that must be added neither twice nor not at all."""
        name, inputs = part.partition(".")[0], self.lexicon.vocabulary.inputs
        maximum, target = entries.pop(part), entries.get(name)
        if maximum.value.tolerance:
            self._add(entries, name, maximum)
            return
        tolerance_name = inputs[name].model.plus_minus or ""
        beside = entries.get(tolerance_name)
        factor = max((target and target.value.tolerance) or 0, beside.value.value if beside else 0)
        if target and factor:
            top = target.value.value * factor
            if not (rounds_to(top, maximum.value) or agree(target.value, maximum.value)):
                detail = f"with its tolerance the target is {show(top, maximum.column.unit or UNITS['dBm'], 4)}"
                self._conflict(target, maximum, f"{detail}, not {maximum.value.stated}")
            return
        if target and target.value.value > maximum.value.value and not agree(target.value, maximum.value):
            self._conflict(target, maximum, "the maximum is below the target")
        elif beside and not close(factor, 1):
            powers = [
                each.value.value
                for other, each in entries.items()
                if inputs[other.partition(".")[0]].form == inputs[name].form
            ]
            says_so = self.lexicon.words(maximum.column.heading.text) & set(self.lexicon.meaning(part).model.inclusive)
            if not (
                says_so or maximum.column.is_mapped or any(rounds_to(power * factor, maximum.value) for power in powers)
            ):
                message = f"{maximum.column.quoted} may or may not include the tolerance in {beside.column.quoted}"
                flag = maximum.column.flag
                remedy = f"add {flag(part)} if it does, or {flag(name)} if the tolerance is to be added"
                self.found.append(Diagnostic("ambiguous-column", maximum.column.heading.place, message, remedy))
            del entries[tolerance_name]
        entries[name] = maximum

    def _compare_tolerances(self, entries: Entries) -> None:
        for name, entry in entries.items():
            if entry.value.tolerance:
                other = entries.get(self.lexicon.vocabulary.inputs[name].model.plus_minus or "")
                if other and not close(other.value.value, entry.value.tolerance):
                    self._conflict(entry, other, f"the tolerance in {entry.value.stated} is not {other.value.stated}")

    def _drop_if_calculated(self, entries: Entries, meaning: Meaning) -> None:
        entry = entries.get(meaning.id)
        if entry is None or entry.column.is_mapped or meaning.calculated is None:
            return
        figures = {name: each.value.value for name, each in entries.items() if type(each.value.value) is float}
        for name, each in entries.items():
            if each.value.tolerance and (other := self.lexicon.vocabulary.inputs[name].model.plus_minus):
                figures[other] = max(each.value.tolerance, figures.get(other, 0))

        def resolve(name: str) -> Figure:
            return Figure(np.float64(figures[name]), {}) if name in figures else absent(MISSING, name)

        result = Evaluator(resolve).run(meaning.calculated)
        if result.known is True and (entry.value.value <= result.data or rounds_to(float(result.data), entry.value)):
            del entries[meaning.id]
            self.notes.append(
                f"{entry.column.quoted} is left out where it is no higher than the other columns make it."
            )
