"""Make one set of inputs of a row's cells, several of which may state the same thing or contradict one another."""

from __future__ import annotations

from contextlib import suppress

from rfexposure.answers import Answer, Hint
from rfexposure.diagnostics import Diagnostic, Problem
from rfexposure.intake.tables.cells import CellReader
from rfexposure.intake.tables.lab_table import DataRow, ReadingNote, TableColumn
from rfexposure.intake.tables.row_inputs import (
    NamedCells,
    RowInput,
    RowInputs,
    add_measurements,
    agree,
    better,
    close,
    difference,
    figures_of,
    in_decibels,
    make_target_total,
    undo_reductions,
)
from rfexposure.intake.words.matching import wording
from rfexposure.intake.words.meaning import HIGH, IGNORE, LOW, MAXIMUM, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.spans import contains
from rfexposure.units.symbols import UNITS, alternatives


class RowReading:
    """A reading has the `inputs` of a row. With `takes_worse`, the worse of two differing cells counts."""

    def __init__(self, record: DataRow, columns: list[TableColumn], reader: CellReader, takes_worse: bool) -> None:
        self.record = record
        self.lexicon = reader.lexicon
        self.takes_worse = takes_worse
        self.inputs: RowInputs = {}
        self.notes: list[ReadingNote] = []
        self.faults: list[Diagnostic] = []
        # The cells that the row's other cells do not give, by the named value that they stand for.
        self.miscalculated: dict[str, str] = {}
        # How many cells bear another out, and how many contradict one.
        self.agreements = self.contradictions = 0
        # The row gives a measured exposure, such as a SAR.
        self.is_measured = False
        self._read(columns, reader)

    def _read(self, columns: list[TableColumn], reader: CellReader) -> None:
        lexicon = self.lexicon
        cells, without_unit = self._read_cells(columns, reader)
        self.notes += undo_reductions(cells, lexicon)
        lists, measurements = self._add_cells(cells)
        if lists:
            self._join_lists(lists, columns)
        for key in [key for key in self.inputs if "." in key]:
            name, _, part = key.partition(".")
            if part == MAXIMUM:
                self._settle_maximum(name)
            else:
                self._join_range(name)
        calculated = [column.meaning for column in columns if column.meaning.calculated]
        for meaning in calculated:
            self._settle_radiated_tolerance(meaning.id)
        self._compare_tolerances()
        self.notes += make_target_total(self.inputs, lexicon)
        for column, fault in without_unit:
            if self._repeats_others(column, columns, reader):
                self._note(f"{column.quoted} has no unit, and is left out where it repeats other columns.", column)
            else:
                self.faults.append(fault)
        for meaning in calculated:
            self._drop_if_calculated(meaning)
        if measurements:
            self.is_measured = any(entry.value for _, entry in measurements)
            self.notes += add_measurements(self.inputs, measurements, lexicon)

    def _read_cells(
        self, columns: list[TableColumn], reader: CellReader
    ) -> tuple[NamedCells, list[tuple[TableColumn, Diagnostic]]]:
        """Read the filled cells. A calculated one with no unit is set aside with its fault, since it may need none."""
        cells: NamedCells = []
        without_unit = []
        for column in columns:
            text = column.text(self.record)
            if not text or self.lexicon.is_empty(text):
                continue
            try:
                name, entry, note = reader.read(text, column, self.record)
            except Problem as problem:
                fault = self._cell_fault(column, reader.meaning_of(text, column), problem)
                if problem.code == "missing-unit" and column.meaning.calculated and not column.fixed:
                    without_unit.append((column, fault))
                else:
                    self.faults.append(fault)
                continue
            if note:
                self._note(note, column)
            cells.append((name, entry))
        return cells, without_unit

    def _cell_fault(self, column: TableColumn, meaning: Meaning, problem: Problem) -> Diagnostic:
        place = column.place(self.record)
        if problem.code != "missing-unit" or not meaning.input:
            return problem.at(place, column.quoted)
        units = "dB, %" if meaning.is_tolerance else alternatives(meaning.input.unit)
        message = f"neither this cell nor its heading {column.quoted} gives the unit, which may be any of {units}"
        answers = tuple(column.unit_answers(meaning))
        return Diagnostic("missing-unit", place, message, "say which unit it is in", answers=answers)

    def _note(self, text: str, *columns: TableColumn) -> None:
        self.notes.append(ReadingNote(text, columns))

    def _fault(self, code: str, column: TableColumn, message: str, remedy: str, *answers: Answer) -> None:
        self.faults.append(Diagnostic(code, column.place(self.record), message, remedy, answers=answers))

    def _add_cells(self, cells: NamedCells) -> tuple[dict[str, RowInputs], NamedCells]:
        """Add the cells, but return the items of each list, and the measurements, which the rest of the row scales."""
        lists: dict[str, RowInputs] = {}
        measurements = []
        for name, entry in cells:
            if self.lexicon.input_of(name).model.measurement:
                measurements.append((name, entry))
            elif isinstance(entry.stated, list):
                # Columns with the same number in their headings are one item in two units.
                label = wording(entry.column.heading.text).numbers or f"column {entry.column.key}"
                for index, item in enumerate(zip(entry.stated, entry.value, strict=True)):
                    self._merge(lists.setdefault(name, {}), f"{label} {index}", RowInput(entry.column, *item))
            else:
                self._merge(self.inputs, name, entry)
        return lists, measurements

    # ---- Two cells for one input

    def _merge(self, entries: RowInputs, name: str, entry: RowInput) -> None:
        entries[name] = self._one_of(name, entries[name], entry) if name in entries else entry

    def _one_of(self, name: str, earlier: RowInput, later: RowInput) -> RowInput:
        if agree(earlier, later):
            self.agreements += 1
            return better(earlier, later)
        if name == FREQUENCY:
            inner, outer = sorted((earlier, later), key=lambda each: each.value[1] - each.value[0])
            if contains(outer.value, inner.value):
                note = f"The frequency is that in {inner.column.quoted}, not the wider {outer.column.quoted}."
                self._note(note, inner.column)
                return inner
        if self._are_variants(earlier.column, later.column):
            lower, higher = sorted((earlier, later), key=lambda each: each.top)
            note = f"{higher.column.quoted} counts where it is above {lower.column.quoted}."
            self._note(f"{note} To assess the lower one, leave the higher out{Hint.MAP}", higher.column)
            return higher
        if self._disagree(earlier, later, difference(earlier, later), has_worse=later.is_single_figure):
            worse = min if later.column.meaning.is_worse_when_lower else max
            return worse(earlier, later, key=lambda each: each.top)
        return earlier

    def _are_variants(self, first: TableColumn, second: TableColumn) -> bool:
        """Tell whether two columns are two figures, as an average and a peak power are, and not one in two units."""
        one, other = (self.lexicon.words(each.heading.text) & self.lexicon.variants for each in (first, second))
        return first.is_power and one != other and (bool(one and other) or first.unit == second.unit)

    def _disagree(self, first: RowInput, second: RowInput, detail: str, has_worse: bool = True) -> bool:
        """Report two cells that disagree, and tell whether the row can be read all the same, by the worse."""
        one, other = first.column, second.column
        if has_worse and other.fixed and other.is_mapped:
            return True  # --map asked for this figure beside the table's own
        if in_words := one.place(self.record).in_words:
            message = f"{in_words} and {other.quoted} disagree: {detail}"
        else:
            cells = (f"{each.place(self.record).cell or 'the text'} ({each.quoted})" for each in (one, other))
            message = f"{' and '.join(cells)} disagree: {detail}"
        if has_worse and self.takes_worse:
            self.contradictions += 1
            self._note(f"Warning: {message}. The worse counts.", one, other)
            return True
        answers = (each.answer(IGNORE, f"If {each.quoted} is wrong") for each in (other, one))
        remedy = "correct the one that is wrong, or leave its column out"
        self._fault("disagreeing-values", one, message, remedy, *answers)
        return False

    # ---- Inputs that stand in several columns

    def _join_lists(self, lists: dict[str, RowInputs], columns: list[TableColumn]) -> None:
        """Make an input of the items of each list, such as the power of each chain."""
        for column in columns:
            if column.holds in lists and not column.text(self.record):
                message = f"this cell of {column.quoted} is empty, and an empty cell is not zero"
                self._fault("empty-cell", column, message, "fill it in, or write - if this chain is off")
        are_single = all(len(items) == 1 for items in lists.values())
        for name, by_label in lists.items():
            items = list(by_label.values())
            column, single = items[0].column, self.lexicon.meaning(name).model.single
            if are_single and not (column.is_mapped or wording(column.heading.text).numbers):
                message = f"{column.quoted} gives one figure, and nothing says how many chains there are"
                remedy = 'give each chain a column ("Chain 1", "Chain 2"), or list them in the cell with semicolons'
                self.faults.append(column.fault("ambiguous-column", message, remedy))
            elif are_single and single:
                self._merge(self.inputs, single, items[0])
            else:
                self.inputs[name] = RowInput(
                    column, [each.stated for each in items], tuple(each.value for each in items)
                )

    def _join_range(self, name: str) -> None:
        """Make frequency.low and frequency.high a frequency."""
        low = self.inputs.pop(f"{name}.{LOW}", None)
        high = self.inputs.pop(f"{name}.{HIGH}", None)
        if low and high and low.value[0] > high.value[1]:
            self._disagree(low, high, f"the range runs from {low.stated} down to {high.stated}", has_worse=False)
        elif low and high:
            whole = RowInput(low.column, f"{low.stated} - {high.stated}", (low.value[0], high.value[1]))
            self._merge(self.inputs, name, whole)
        elif end := low or high:
            self._fault("empty-cell", end.column, "only one end of the range is given", "fill in both ends")

    # ---- Tolerances

    def _tolerance_name(self, name: str) -> str:
        """Return the input that is the ± of this one, if any is."""
        return self.lexicon.input_of(name).model.plus_minus or ""

    def _settle_maximum(self, name: str) -> None:
        """Make a maximum the input itself, so that the tolerance in it is added neither twice nor not at all."""
        maximum = self.inputs.pop(f"{name}.{MAXIMUM}")
        target, tolerance = self.inputs.get(name), self.inputs.get(self._tolerance_name(name))
        factor = tolerance.value if tolerance else 0
        if maximum.tolerance:
            self._merge(self.inputs, name, maximum)
        elif target and (factor or target.tolerance):
            self._hold_against_maximum(name, maximum, target.value * max(factor, target.tolerance or 0))
        elif target and target.value > maximum.value and not agree(target, maximum):
            self._disagree(target, maximum, "the maximum is below the target")
        else:
            if tolerance and not close(factor, 1):
                self._require_tolerance_within(name, maximum, tolerance)
                del self.inputs[self._tolerance_name(name)]
            self.inputs[name] = maximum

    def _hold_against_maximum(self, name: str, maximum: RowInput, top: float) -> None:
        """Compare a maximum with `top`, which is the target with its tolerance."""
        target = self.inputs[name]
        if maximum.is_rounded_from(top) or agree(target, maximum):
            self.agreements += 1
            return
        shown = show(top, maximum.column.unit or UNITS["dBm"], 4)
        detail = f"with its tolerance the target is {shown}, not {maximum.stated}"
        if self._disagree(target, maximum, detail) and top < maximum.value:
            self.inputs[name] = maximum
            self.inputs.pop(self._tolerance_name(name), None)

    def _require_tolerance_within(self, name: str, maximum: RowInput, tolerance: RowInput) -> None:
        """Refuse a maximum unless its heading, or another power in the row, shows that the tolerance is in it."""
        lexicon, column, part = self.lexicon, maximum.column, f"{name}.{MAXIMUM}"
        if column.is_mapped or lexicon.words(column.heading.text).intersection(lexicon.meaning(part).model.inclusive):
            return
        form = lexicon.input_of(name).form
        powers = [each.value for other, each in self.inputs.items() if lexicon.input_of(other).form == form]
        if not any(maximum.is_rounded_from(power * tolerance.value) for power in powers):
            message = f"{column.quoted} may or may not include the tolerance in {tolerance.column.quoted}"
            answers = column.answer(part, "If it does"), column.answer(name, "If the tolerance is to be added")
            self.faults.append(column.fault("ambiguous-column", message, "say whether it does", *answers))

    def _settle_radiated_tolerance(self, name: str) -> None:
        """Make the ± of a radiated power the row's tolerance, or add it in if the row has another power."""
        entry, declared = self.inputs.get(name), self.lexicon.input_of(name)
        if not (entry and entry.tolerance and (target := self.lexicon.target_form(declared))):
            return
        powers = [each for each in self.inputs if self.lexicon.input_of(each).model.form_of == target.model.form_of]
        nominal = entry._replace(tolerance=None)
        self.inputs[name] = nominal.scaled(declared, 1 if len(powers) == 1 else entry.tolerance)
        if len(powers) == 1:
            tolerance = RowInput(entry.column, in_decibels(entry.tolerance), entry.tolerance)
            self._merge(self.inputs, self._tolerance_name(target.name), tolerance)

    def _compare_tolerances(self) -> None:
        """Compare the ± in a cell with the column of tolerances."""
        for name, entry in self.inputs.items():
            other = self.inputs.get(self._tolerance_name(name)) if entry.tolerance else None
            if other and entry.tolerance and not close(other.value, entry.tolerance):
                self._disagree(entry, other, f"the tolerance in {entry.stated} is not {other.stated}")

    # ---- Cells that the lab calculated from others, such as an EIRP

    def _gives(self, meaning: Meaning, entry: RowInput) -> bool:
        """Tell whether the row gives a calculated cell, from its maximum, its target or its measured power."""
        figures = figures_of(self.inputs, self.lexicon)
        target = self.lexicon.target_form(self.lexicon.input_of(meaning.id))
        for left_out in ("", self._tolerance_name(target.name), target.name) if target else ("",):
            figures.pop(left_out, None)
            result = meaning.calculate(figures)
            if result is not None and entry.is_rounded_from(result):
                return True
        return False

    def _repeats_others(self, column: TableColumn, columns: list[TableColumn], reader: CellReader) -> bool:
        """Tell whether a calculated cell with no unit is, in that of another column, just what the row gives."""
        for unit in {other.unit for other in columns if other.unit and column.meaning.takes(other.unit)}:
            with suppress(Problem):
                if self._gives(column.meaning, reader.read_in(unit, column.text(self.record), column).entry):
                    return True
        return False

    def _drop_if_calculated(self, meaning: Meaning) -> None:
        entry = self.inputs.get(meaning.id)
        if entry is None or (result := meaning.calculate(figures_of(self.inputs, self.lexicon))) is None:
            return
        model, column = meaning.model, entry.column
        is_measured = self.lexicon.words(column.heading.text).intersection(model.measured_if)
        if self._gives(meaning, entry):
            self.agreements += 1
        elif model.audited_as and not is_measured and self.inputs.keys().isdisjoint(model.audited_without):
            self.miscalculated[model.audited_as] = entry.stated
        if not column.is_mapped and (entry.value <= result or entry.is_rounded_from(result)):
            del self.inputs[meaning.id]
            self._note(f"{column.quoted} is left out where it is no higher than the other columns make it.", column)
