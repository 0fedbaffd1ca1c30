"""Hold the inputs of one row, say whether two figures agree but for rounding, and undo what a lab has scaled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rfexposure.intake.tables.column import SUPPLIED, TableColumn
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import REPORTED, Meaning
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import MISSING, FlaggedArray, absent
from rfexposure.rulebook.inputs import Input
from rfexposure.units.display import show
from rfexposure.units.quantities import last_digit, split_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

# Two figures agree within this, which is the rounding of decibels to one place.
_CLOSE = 0.012
# No rounding excuses more than this.
_FAR = 0.2
_PER_CHAIN = "target_is_per_chain"


class CellValue(NamedTuple):
    """A cell's value is `stated` as a manifest would have it. `value` and `tolerance` are as in `InputValue`."""

    stated: Any
    value: Any
    tolerance: float | None = None

    @property
    def is_single_figure(self) -> bool:
        """Say whether the value is one figure, and no range, list or word."""
        return type(self.value) is float


class _Printed(NamedTuple):
    """These are a single figure's digits and unit, as they are written."""

    number: str
    unit: Unit

    @property
    def step(self) -> float:
        """This is what the last digit is worth: in decibels if the figure is in those, and otherwise in SI units."""
        if self.unit.decibels:
            return last_digit(self.number)
        return last_digit(self.number) * float(self.unit.scale)


def _printed(value: CellValue) -> _Printed | None:
    if not (isinstance(value.stated, str) and value.is_single_figure):
        return None
    parts = split_quantity(value.stated)
    return _Printed(parts[0], find_unit(parts[1] or "1")) if parts else None


def close(a: float, b: float) -> bool:
    return abs(a - b) <= _CLOSE * max(a, b)


def rounds_to(exact: float, value: CellValue) -> bool:
    """Say whether a cell could be this figure, rounded. Whole decibels are nominal values, not rounded ones.

    >>> rounds_to(0.0034, CellValue("3 mW", 0.003)), rounds_to(0.0034, CellValue("3.0 mW", 0.003))
    (True, False)
    """
    printed = _printed(value)
    if close(exact, value.value):
        return True
    if printed is None or printed.unit.decibels:
        return False
    return bool(abs(exact - value.value) <= min(printed.step / 2 * (1 + 1e-9), _FAR * value.value))


def agree(a: CellValue, b: CellValue) -> bool:
    if not a.is_single_figure:
        return bool(a.value == b.value)
    if a.tolerance and b.tolerance and not close(a.tolerance, b.tolerance):
        return False
    return rounds_to(a.value, b) or rounds_to(b.value, a)


def better(a: CellValue, b: CellValue) -> CellValue:
    """Of two values that agree, keep the one with a tolerance, or the one that the other was rounded from."""
    first, second = _printed(a), _printed(b)
    if not first or not second:
        return b if b.tolerance and not a.tolerance else a
    if first.unit.decibels and not second.unit.decibels:
        return _decibels_unless_lower(a, b, second.step)
    if second.unit.decibels and not first.unit.decibels:
        return _decibels_unless_lower(b, a, first.step)
    if first.unit == second.unit and first.step == second.step and b.value > a.value:
        return b
    return b if second.step < first.step else a


def _decibels_unless_lower(in_decibels: CellValue, linear: CellValue, linear_step: float) -> CellValue:
    """The linear figure counts only if rounding cannot be why it is the higher."""
    return linear if linear.value - in_decibels.value > linear_step else in_decibels


def in_terms_of(a: CellValue, b: CellValue) -> str:
    """Say how two values differ, as in "5 dBi is 3.162 linear, not 1.78 linear"."""
    first, second = _printed(a), _printed(b)
    if first and second and first.unit != second.unit:
        return f"{a.stated} is {show(a.value, second.unit, 3)}, not {b.stated}"
    return f"{a.stated} is not {b.stated}"


class RowInput(NamedTuple):
    value: CellValue
    column: TableColumn

    @property
    def figure(self) -> float:
        """This is the SI value of a single figure."""
        figure: float = self.value.value
        return figure

    @property
    def top(self) -> float:
        """This is the SI value of a single figure, with its tolerance."""
        return self.figure * (self.value.tolerance or 1)


# By the name of the input, which may have a part while the row is being read: power, frequency.low.
RowInputs = dict[str, RowInput]


def in_decibels(factor: float) -> str:
    return show(factor, UNITS["dB"], 6)


def scaled(entry: RowInput, declared: Input, factor: float) -> RowInput:
    """Give an input with `factor` times the power."""
    is_amplitude = declared.unit.decibels == 20
    figure = entry.figure * (math.sqrt(factor) if is_amplitude else factor)
    unit = entry.column.unit
    if not (unit and declared.unit.accepts(unit)):
        unit = declared.unit
    stated = show(figure, unit, 6)
    if entry.value.tolerance:
        stated += f" ± {in_decibels(entry.value.tolerance)}"
    return RowInput(CellValue(stated, figure, entry.value.tolerance), entry.column)


def figures_of(entries: RowInputs, lexicon: Lexicon) -> dict[str, float]:
    """Give a row's single figures, with a ± in a cell as the tolerance."""
    figures = {name: each.value.value for name, each in entries.items() if type(each.value.value) is float}
    for name, each in entries.items():
        if each.value.tolerance and (tolerance := lexicon.vocabulary.inputs[name].model.plus_minus):
            figures[tolerance] = max(each.value.tolerance, figures.get(tolerance, 0))
    return figures


def calculate(meaning: Meaning, figures: Mapping[str, float]) -> float | None:
    """Calculate an input from the others, if they are all there."""

    def resolve(name: str) -> FlaggedArray:
        return FlaggedArray(np.float64(figures[name]), {}) if name in figures else absent(MISSING, name)

    if not meaning.calculated:
        return None
    result = Evaluator(resolve).run(meaning.calculated)
    return float(result.data) if result.known is True else None


# A row's cells, each with the name of what it holds. Several may hold the same.
NamedCells = list[tuple[str, RowInput]]


def undo_reductions(cells: NamedCells, lexicon: Lexicon) -> list[str]:
    """Keep a loss or a duty cycle from being taken off a figure that has it in it."""
    notes = []
    for reduction in lexicon.reductions:
        reduced = [
            index
            for index, (name, entry) in enumerate(cells)
            if type(entry.value.value) is float and lexicon.is_within(reduction, name, entry.column.heading.text)
        ]
        if reduced and (note := _undo(reduction, cells, reduced, lexicon)):
            notes.append(note)
    return notes


def _undo(reduction: Meaning, cells: NamedCells, reduced: list[int], lexicon: Lexicon) -> str | None:
    """Undo one reduction. `reduced` are the indices of the cells that have it in them."""
    assert reduction.input
    factor = next((entry.figure for name, entry in cells if name == reduction.id), None)
    default = reduction.input.model.default
    if factor:
        _work_back(cells, reduced, factor, lexicon)
        how = "The figure is worked back to what it was before that"
    elif default and _are_all_of_their_kind(cells, reduced, lexicon):
        # Stated in the row, it leaves --default nothing to fill.
        neutral = CellValue(default, lexicon.vocabulary.read(reduction.id, default).value)
        _, first = cells[reduced[0]]
        supplied = replace(first.column, fixed_at=replace(first.column.heading.place, in_words=SUPPLIED))
        cells.append((reduction.id, RowInput(neutral, supplied)))
        how = "None is applied"
    else:
        return None
    headings = " and ".join(cells[index][1].column.quoted for index in reduced)
    label = reduction.input.label.lower()
    return f"The {label} is taken to be in {headings} already. {how}. If that is wrong, reword the heading."


def _work_back(cells: NamedCells, reduced: list[int], factor: float, lexicon: Lexicon) -> None:
    """The factor of a loss is above 1 and that of a duty cycle below it. Both lowered the figure."""
    if factor == 1:
        return
    for index in reduced:
        name, entry = cells[index]
        cells[index] = name, scaled(entry, lexicon.input_of(name), max(factor, 1 / factor))


def _are_all_of_their_kind(cells: NamedCells, reduced: list[int], lexicon: Lexicon) -> bool:
    """Say whether the row has no other form of the same quantity, which the reduction would still apply to."""
    quantities = [lexicon.input_of(name).model.form_of for name, _ in cells]
    return quantities.count(quantities[reduced[0]]) == len(reduced)


def add_measurements(entries: RowInputs, measurements: NamedCells, lexicon: Lexicon) -> list[str]:
    """The rules scale a measurement to the maximum power, so a reported one is worked back first.

    A reported figure may have a lower duty cycle in it, so it is held only against the lowest measured one.
    """
    notes = []
    step = _step_to_maximum(entries, lexicon)
    for name in dict.fromkeys(name.partition(".")[0] for name, _ in measurements):
        measured = _in_rising_order(measurements, name)
        reported = _in_rising_order(measurements, f"{name}.{REPORTED}")
        if not reported:
            entries[name] = measured[-1]
            continue
        highest = max(reported, key=lambda each: each.figure)
        heading = highest.column.quoted
        entries[name] = highest if step == 1 else scaled(highest, lexicon.input_of(name), 1 / step)
        if measured and measured[0].figure > entries[name].figure:
            entries[name] = measured[0]
            if not close(measured[0].figure * step, highest.figure):
                notes.append(f"Warning: where {heading} is below the measurement at maximum power, that counts.")
        notes.append(f"{heading} counts, with the lab's own scaling in it.")
    return notes


def _in_rising_order(cells: NamedCells, name: str) -> list[RowInput]:
    return sorted((entry for own, entry in cells if own == name), key=lambda each: each.figure)


def _step_to_maximum(entries: RowInputs, lexicon: Lexicon) -> float:
    """Give the factor from a row's measured power to its target with tolerance."""
    figures = figures_of(entries, lexicon)
    for meaning in lexicon.meanings.values():
        if target := meaning.model.with_tolerance:
            tolerance = figures.get(lexicon.vocabulary.inputs[target].model.plus_minus or "", 1)
            if meaning.id in figures and target in figures:
                return max(1, figures[target] * tolerance / figures[meaning.id])
            return tolerance
    return 1


def make_target_total(entries: RowInputs, lexicon: Lexicon) -> list[str]:
    """Labs give a tune-up power for one chain or for all. The measured chains show which."""
    inputs = lexicon.vocabulary.inputs
    targets = [name for name in entries if inputs[name].model.plus_minus]
    lists = [name for name in entries if inputs[name].model.type == "list"]
    notes = []
    for name in targets:
        target = entries[name]
        for chains in lists:
            if inputs[chains].model.form_of != inputs[name].model.form_of:
                continue
            # From here on the target is the total, which the policy must not multiply again.
            if _PER_CHAIN in inputs:
                entries[_PER_CHAIN] = RowInput(CellValue("false", False), target.column)
            if not lexicon.says_total(target.column.heading.text):
                notes.append(_count_for_chains(entries, name, target, entries[chains].value.value, lexicon))
    return notes


def _count_for_chains(
    entries: RowInputs, name: str, target: RowInput, chains: tuple[float, ...], lexicon: Lexicon
) -> str:
    declared = lexicon.input_of(name)
    total = sum(chains)
    top = target.figure * figures_of(entries, lexicon).get(declared.model.plus_minus or "", 1)
    falls_short = top < total and not close(top, total)
    # In decibels, the geometric mean is half-way.
    is_nearer_one_chain = target.figure < math.sqrt(max(chains) * total) and not close(target.figure, total)
    if not (falls_short or is_nearer_one_chain):
        return f"Where {target.column.quoted} covers the sum of the chains, it is taken as their total."
    entries[name] = scaled(target, declared, len(chains))
    return (
        f"Where {target.column.quoted} fits one chain better than their sum, it counts once for each chain. "
        'If it is for all together, put "Total" in its heading.'
    )
