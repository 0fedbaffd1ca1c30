"""Make one set of inputs of a row's cells, several of which may state the same thing or contradict one another."""

from __future__ import annotations

from dataclasses import dataclass, field

from rfexposure.answers import Answer, Hint
from rfexposure.diagnostics import Diagnostic, Place
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.row_inputs import (
    CellValue,
    RowInput,
    RowInputs,
    agree,
    better,
    calculate,
    close,
    figures_of,
    in_decibels,
    in_terms_of,
    rounds_to,
    scaled,
)
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import HIGH, IGNORE, LOW, MAXIMUM, Meaning
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.spans import contains
from rfexposure.units.symbols import UNITS


@dataclass
class RowReading:
    """These are one row's inputs, and what the result should say of them."""

    inputs: RowInputs = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[Diagnostic] = field(default_factory=list)
    # The cells that the row's other cells do not give, by the named value that they stand for.
    miscalculated: RowInputs = field(default_factory=dict)
    # How many cells bear another out, and how many contradict one.
    agreements: int = 0
    contradictions: int = 0
    # Its highest measurement as it stands in a cell, whether or not that counts.
    measured: float = 0.0


class RowReconciler:
    """The reconciler builds one row's `reading`. With `takes_worse`, the worse of two differing cells counts."""

    def __init__(self, record: DataRow, lexicon: Lexicon, takes_worse: bool) -> None:
        self.record = record
        self.lexicon = lexicon
        self.takes_worse = takes_worse
        self.reading = RowReading()
        self.inputs = self.reading.inputs
        # For each input that is a list, such as the power of each chain: its items so far.
        self.lists: dict[str, RowInputs] = {}

    def note(self, text: str) -> None:
        self.reading.notes.append(text)

    def fault(self, code: str, place: Place, message: str, remedy: str, *answers: Answer) -> None:
        self.reading.faults.append(Diagnostic(code, place, message, remedy, answers=answers))

    def add(self, name: str, entry: RowInput) -> None:
        if not isinstance(entry.value.stated, list):
            self._merge_into(self.inputs, name, entry)
            return
        # Columns with the same number in their headings are one item in two units.
        label = wording(entry.column.heading.text).numbers or f"column {entry.column.key}"
        items = self.lists.setdefault(name, {})
        for index, (stated, value) in enumerate(zip(entry.value.stated, entry.value.value, strict=True)):
            self._merge_into(items, f"{label} {index}", RowInput(CellValue(stated, value), entry.column))

    # Two cells for one input

    def _merge_into(self, entries: RowInputs, name: str, entry: RowInput) -> None:
        earlier = entries.setdefault(name, entry)
        if earlier is not entry:
            entries[name] = self._one_of(name, earlier, entry)

    def _one_of(self, name: str, earlier: RowInput, later: RowInput) -> RowInput:
        if agree(earlier.value, later.value):
            self.reading.agreements += 1
            return earlier if better(earlier.value, later.value) is earlier.value else later
        if name == FREQUENCY and (narrower := self._range_within_other(earlier, later)):
            return narrower
        if self._are_variants(earlier.column, later.column):
            return self._higher_variant(earlier, later)
        detail = in_terms_of(earlier.value, later.value)
        if not later.value.is_single_figure:
            self._refuse(earlier, later, detail)
        elif self._may_take_worse(earlier, later, detail):
            worse = min if later.column.model.worse == "lower" else max
            return worse(earlier, later, key=lambda each: each.top)
        return earlier

    def _range_within_other(self, one: RowInput, other: RowInput) -> RowInput | None:
        inner, outer = sorted((one, other), key=lambda each: each.value.value[1] - each.value.value[0])
        if not contains(outer.value.value, inner.value.value):
            return None
        self.note(f"The frequency is that in {inner.column.quoted}, not the wider {outer.column.quoted}.")
        return inner

    def _are_variants(self, first: TableColumn, second: TableColumn) -> bool:
        """An average and a peak power are two figures; "Peak power (dBm)" and "Power (mW)" are one."""
        one, other = (self.lexicon.words(each.heading.text) & self.lexicon.variants for each in (first, second))
        return first.is_power and one != other and (bool(one and other) or first.unit == second.unit)

    def _higher_variant(self, one: RowInput, other: RowInput) -> RowInput:
        lower, higher = sorted((one, other), key=lambda each: each.top)
        self.note(
            f"{higher.column.quoted} counts where it is above {lower.column.quoted}. "
            f"To assess the lower one, leave the higher out{Hint.MAP}"
        )
        return higher

    def _may_take_worse(self, first: RowInput, second: RowInput, detail: str) -> bool:
        """Report two cells that disagree, and say whether the row can be read all the same, by the worse."""
        if second.column.fixed and second.column.is_mapped:
            return True  # --map asked for this figure beside the table's own
        if not self.takes_worse:
            self._refuse(first, second, detail)
            return False
        self.reading.contradictions += 1
        self.note(f"Warning: {self._disagreement(first, second)}: {detail}. The worse counts.")
        return True

    def _disagreement(self, first: RowInput, second: RowInput) -> str:
        places = [each.column.place(self.record) for each in (first, second)]
        if places[0].in_words:
            return f"{places[0].in_words} and {second.column.quoted} disagree"
        one, other = (place.cell or "the text" for place in places)
        return f"{one} ({first.column.quoted}) and {other} ({second.column.quoted}) disagree"

    def _refuse(self, first: RowInput, second: RowInput, detail: str) -> None:
        message = f"{self._disagreement(first, second)}: {detail}"
        answers = (each.column.answer(IGNORE, f"If {each.column.quoted} is wrong") for each in (second, first))
        remedy = "correct the one that is wrong, or leave its column out"
        self.fault("disagreeing-values", first.column.place(self.record), message, remedy, *answers)

    # Inputs that stand in several columns

    def join_lists(self) -> None:
        are_single = all(len(items) == 1 for items in self.lists.values())
        for name, items in self.lists.items():
            first = next(iter(items.values()))
            column, single = first.column, self.lexicon.meaning(name).model.single
            if are_single and not (column.is_mapped or wording(column.heading.text).numbers):
                message = f"{column.quoted} gives one figure, and nothing says how many chains there are"
                remedy = 'give each chain a column ("Chain 1", "Chain 2"), or list them in the cell with semicolons'
                self.fault("ambiguous-column", column.heading.place, message, remedy)
            elif are_single and single:
                self.add(single, first)
            else:
                stated = [each.value.stated for each in items.values()]
                values = tuple(each.value.value for each in items.values())
                self.inputs[name] = RowInput(CellValue(stated, values), column)

    def join_parts(self) -> None:
        """Make frequency.low and frequency.high a frequency, and a maximum the input that it is the maximum of."""
        for key in [key for key in self.inputs if "." in key]:
            name, _, part = key.partition(".")
            if part == MAXIMUM:
                self._settle_maximum(name)
            else:
                self._join_range(name)

    def _join_range(self, name: str) -> None:
        low = self.inputs.pop(f"{name}.{LOW}", None)
        high = self.inputs.pop(f"{name}.{HIGH}", None)
        if low and high:
            bottom, top = low.value.value[0], high.value.value[1]
            if bottom > top:
                self._refuse(low, high, f"the range runs from {low.value.stated} down to {high.value.stated}")
            else:
                stated = f"{low.value.stated} - {high.value.stated}"
                self.add(name, RowInput(CellValue(stated, (bottom, top)), low.column))
        elif end := low or high:
            message = "only one end of the range is given"
            self.fault("empty-cell", end.column.place(self.record), message, "fill in both ends")

    # Tolerances

    def _tolerance_name(self, name: str) -> str:
        """Give the input that is the ± of this one, if any is."""
        return self.lexicon.vocabulary.inputs[name].model.plus_minus or ""

    def _settle_maximum(self, name: str) -> None:
        """A maximum has its tolerance in it, so that must be added neither twice nor not at all."""
        maximum = self.inputs.pop(f"{name}.{MAXIMUM}")
        if maximum.value.tolerance:
            self.add(name, maximum)
            return
        target = self.inputs.get(name)
        tolerance = self.inputs.get(self._tolerance_name(name))
        factor = tolerance.figure if tolerance else 0
        if target and (factor or target.value.tolerance):
            self._hold_target_against_maximum(name, maximum, max(factor, target.value.tolerance or 0))
        elif target and target.figure > maximum.figure and not agree(target.value, maximum.value):
            self._may_take_worse(target, maximum, "the maximum is below the target")
        else:
            if tolerance and not close(factor, 1):
                self._require_tolerance_within(name, maximum, tolerance)
                del self.inputs[self._tolerance_name(name)]
            self.inputs[name] = maximum

    def _hold_target_against_maximum(self, name: str, maximum: RowInput, tolerance: float) -> None:
        target = self.inputs[name]
        top = target.figure * tolerance
        if rounds_to(top, maximum.value) or agree(target.value, maximum.value):
            self.reading.agreements += 1
            return
        shown = show(top, maximum.column.unit or UNITS["dBm"], 4)
        detail = f"with its tolerance the target is {shown}, not {maximum.value.stated}"
        if self._may_take_worse(target, maximum, detail) and top < maximum.figure:
            self.inputs[name] = maximum
            self.inputs.pop(self._tolerance_name(name), None)

    def _require_tolerance_within(self, name: str, maximum: RowInput, tolerance: RowInput) -> None:
        """The heading of a maximum, or another power in the row, must show that the tolerance is in it."""
        lexicon = self.lexicon
        column = maximum.column
        part = f"{name}.{MAXIMUM}"
        if column.is_mapped or lexicon.words(column.heading.text).intersection(lexicon.meaning(part).model.inclusive):
            return
        form = lexicon.input_of(name).form
        powers = [each.figure for other, each in self.inputs.items() if lexicon.input_of(other).form == form]
        if any(rounds_to(power * tolerance.figure, maximum.value) for power in powers):
            return
        message = f"{column.quoted} may or may not include the tolerance in {tolerance.column.quoted}"
        answers = column.answer(part, "If it does"), column.answer(name, "If the tolerance is to be added")
        self.fault("ambiguous-column", column.heading.place, message, "say whether it does", *answers)

    def settle_radiated_tolerance(self, radiated: Meaning) -> None:
        """The ± of a radiated power is the row's tolerance, unless the row has another power."""
        entry = self.inputs.get(radiated.id)
        if not (entry and entry.value.tolerance and radiated.input):
            return
        target = self.lexicon.target_form(radiated.input)
        if target is None:
            return
        factor = entry.value.tolerance
        nominal = RowInput(entry.value._replace(tolerance=None), entry.column)
        powers = [name for name in self.inputs if self.lexicon.input_of(name).model.form_of == target.model.form_of]
        if len(powers) == 1:
            self.inputs[radiated.id] = scaled(nominal, radiated.input, 1)
            self.add(self._tolerance_name(target.name), RowInput(CellValue(in_decibels(factor), factor), entry.column))
        else:
            self.inputs[radiated.id] = scaled(nominal, radiated.input, factor)

    def compare_tolerances(self) -> None:
        """Compare the ± in a cell with the column of tolerances."""
        for name, entry in self.inputs.items():
            if not entry.value.tolerance:
                continue
            other = self.inputs.get(self._tolerance_name(name))
            if other and not close(other.figure, entry.value.tolerance):
                self._may_take_worse(entry, other, f"the tolerance in {entry.value.stated} is not {other.value.stated}")

    # Cells that the lab calculated from others, such as an EIRP

    def gives(self, meaning: Meaning, value: CellValue) -> bool:
        """Say whether the row gives a calculated cell, from its maximum, its target or its measured power."""
        figures = figures_of(self.inputs, self.lexicon)
        if _calculates_to(meaning, figures, value):
            return True
        target = self.lexicon.target_form(meaning.input) if meaning.input else None
        if target is None:
            return False
        for left_out in (self._tolerance_name(target.name), target.name):
            figures.pop(left_out, None)
            if _calculates_to(meaning, figures, value):
                return True
        return False

    def drop_if_calculated(self, meaning: Meaning) -> None:
        entry = self.inputs.get(meaning.id)
        if entry is None:
            return
        result = calculate(meaning, figures_of(self.inputs, self.lexicon))
        if result is None:
            return
        if self.gives(meaning, entry.value):
            self.reading.agreements += 1
        elif meaning.model.audited_as and self._is_audited(meaning, entry.column):
            self.reading.miscalculated[meaning.model.audited_as] = entry
        if not entry.column.is_mapped and (entry.figure <= result or rounds_to(result, entry.value)):
            del self.inputs[meaning.id]
            self.note(f"{entry.column.quoted} is left out where it is no higher than the other columns make it.")

    def _is_audited(self, meaning: Meaning, column: TableColumn) -> bool:
        is_measured = self.lexicon.words(column.heading.text).intersection(meaning.model.measured_if)
        return not is_measured and self.inputs.keys().isdisjoint(meaning.model.audited_without)


def _calculates_to(meaning: Meaning, figures: dict[str, float], value: CellValue) -> bool:
    result = calculate(meaning, figures)
    return result is not None and rounds_to(result, value)
