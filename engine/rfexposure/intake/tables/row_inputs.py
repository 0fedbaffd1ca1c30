"""Hold the inputs of one row, tell whether two figures agree but for rounding, and undo what a lab has scaled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from rfexposure.intake.tables.lab_table import SUPPLIED, ReadingNote, TableColumn
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import POWER, REPORTED, TARGET_POWER, TOLERANCE
from rfexposure.rulebook.inputs import Input
from rfexposure.units.display import show
from rfexposure.units.quantities import last_digit, split_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

# Two figures agree within this, which is the rounding of decibels to one place.
_CLOSE = 0.012
# No rounding excuses more than this.
_FAR = 0.2
_PER_CHAIN = "target_is_per_chain"


def close(a: float, b: float) -> bool:
    return abs(a - b) <= _CLOSE * max(a, b)


def in_decibels(factor: float) -> str:
    return show(factor, UNITS["dB"], 6)


class RowInput(NamedTuple):
    """An input is `stated` as a manifest would have it. `value` and `tolerance` are as in `InputValue`."""

    column: TableColumn
    stated: Any
    value: Any
    tolerance: float | None = None

    @property
    def is_single_figure(self) -> bool:
        """Tell whether the value is one figure, and no range, list or word."""
        return type(self.value) is float

    @property
    def top(self) -> float:
        """Return the SI value of a single figure, with its tolerance."""
        return float(self.value * (self.tolerance or 1))

    @property
    def written(self) -> tuple[Unit | None, float]:
        """Return a single figure's unit, and what its last digit is worth: in decibels, or else in SI units."""
        parts = split_quantity(self.stated) if isinstance(self.stated, str) and self.is_single_figure else None
        if not parts:
            return None, 0
        unit = find_unit(parts[1] or "1")
        return unit, last_digit(parts[0]) * (1 if unit.decibels else float(unit.scale))

    def is_rounded_from(self, exact: float) -> bool:
        """Tell whether the cell could be this figure, rounded. Whole decibels are nominal values, not rounded ones.

        >>> [RowInput(None, stated, 0.003).is_rounded_from(0.0034) for stated in ("3 mW", "3.0 mW")]
        [True, False]
        """
        if close(exact, self.value):
            return True
        unit, step = self.written
        if unit is None or unit.decibels:
            return False
        return bool(abs(exact - self.value) <= min(step / 2 * (1 + 1e-9), _FAR * self.value))

    def scaled(self, declared: Input, factor: float) -> RowInput:
        """Return the input with `factor` times the power."""
        is_amplitude = declared.unit.decibels == 20
        figure = self.value * (math.sqrt(factor) if is_amplitude else factor)
        unit = self.column.unit
        stated = show(figure, unit if unit and declared.unit.accepts(unit) else declared.unit, 6)
        if self.tolerance:
            stated += f" ± {in_decibels(self.tolerance)}"
        return self._replace(stated=stated, value=figure)


# By the name of the input, which may have a part while the row is being read: power, frequency.low.
RowInputs = dict[str, RowInput]
# A row's cells, each with the name of what it holds. Several may hold the same.
NamedCells = list[tuple[str, RowInput]]


def agree(a: RowInput, b: RowInput) -> bool:
    if not a.is_single_figure:
        return bool(a.value == b.value)
    if a.tolerance and b.tolerance and not close(a.tolerance, b.tolerance):
        return False
    return b.is_rounded_from(a.value) or a.is_rounded_from(b.value)


def better(a: RowInput, b: RowInput) -> RowInput:
    """Of two values that agree, keep the one with a tolerance, or the one that the other was rounded from."""
    (a_unit, a_step), (b_unit, b_step) = a.written, b.written
    if not (a_unit and b_unit):
        return b if b.tolerance and not a.tolerance else a
    if bool(a_unit.decibels) != bool(b_unit.decibels):
        # The linear figure counts only if rounding cannot be why it is the higher.
        level, linear, step = (a, b, b_step) if a_unit.decibels else (b, a, a_step)
        return linear if linear.value - level.value > step else level
    is_higher = (a_unit, a_step) == (b_unit, b_step) and b.value > a.value
    return b if is_higher or b_step < a_step else a


def difference(a: RowInput, b: RowInput) -> str:
    """Say how two values differ, as in "5 dBi is 3.162 linear, not 1.78 linear"."""
    (a_unit, _), (b_unit, _) = a.written, b.written
    if a_unit and b_unit and a_unit != b_unit:
        return f"{a.stated} is {show(a.value, b_unit, 3)}, not {b.stated}"
    return f"{a.stated} is not {b.stated}"


def figures_of(inputs: RowInputs, lexicon: Lexicon) -> dict[str, float]:
    """Return a row's single figures, with a ± in a cell as the tolerance."""
    figures = {name: each.value for name, each in inputs.items() if each.is_single_figure}
    for name, each in inputs.items():
        if each.tolerance and (tolerance := lexicon.vocabulary.inputs[name].model.plus_minus):
            figures[tolerance] = max(each.tolerance, figures.get(tolerance, 0))
    return figures


# ---- Undoing what a lab has scaled. Each function changes the row, and yields the notes that say so.


def undo_reductions(cells: NamedCells, lexicon: Lexicon) -> Iterator[ReadingNote]:
    """Keep a loss or a duty cycle from being taken off a figure that has it in it."""
    for reduction in lexicon.reductions:
        reduced = {
            index: (name, entry)
            for index, (name, entry) in enumerate(cells)
            if entry.is_single_figure and lexicon.is_within(reduction, name, entry.column.heading.text)
        }
        if not reduced:
            continue
        declared, first = lexicon.input_of(reduction.id), min(reduced)
        quantities = [lexicon.input_of(name).model.form_of for name, _ in cells]
        if factor := next((entry.value for name, entry in cells if name == reduction.id), None):
            # The factor of a loss is above 1 and that of a duty cycle below it. Both lowered the figure.
            for index, (name, entry) in reduced.items():
                if factor != 1:
                    cells[index] = name, entry.scaled(lexicon.input_of(name), max(factor, 1 / factor))
            how = "The figure is worked back to what it was before that"
        elif declared.default and quantities.count(quantities[first]) == len(reduced):
            # No other form of the quantity is left for it to apply to. Stated so, it leaves --default nothing to fill.
            column = cells[first][1].column
            supplied = replace(column, fixed_at=replace(column.heading.place, in_words=SUPPLIED))
            cells.append((reduction.id, RowInput(supplied, declared.model.default, declared.default.value)))
            how = "None is applied"
        else:
            continue
        columns = tuple(entry.column for _, entry in reduced.values())
        label, headings = declared.label.lower(), " and ".join(each.quoted for each in columns)
        note = f"The {label} is taken to be in {headings} already. {how}. If that is wrong, reword the heading."
        yield ReadingNote(note, columns)


def add_measurements(inputs: RowInputs, measurements: NamedCells, lexicon: Lexicon) -> Iterator[ReadingNote]:
    """Add a row's measurements. The rules scale them to the maximum power, so a reported one is worked back first.

    A reported figure may have a lower duty cycle in it, so it is held only against the lowest measured one.
    """
    figures = figures_of(inputs, lexicon)
    to_maximum = figures.get(TOLERANCE, 1)
    if POWER in figures and TARGET_POWER in figures:
        to_maximum = max(1, figures[TARGET_POWER] * to_maximum / figures[POWER])
    for name in dict.fromkeys(name.partition(".")[0] for name, _ in measurements):
        measured = sorted((entry for own, entry in measurements if own == name), key=lambda each: each.value)
        reported = [entry for own, entry in measurements if own == f"{name}.{REPORTED}"]
        if not reported:
            inputs[name] = measured[-1]
            continue
        highest = max(reported, key=lambda each: each.value)
        heading = highest.column.quoted
        inputs[name] = highest if to_maximum == 1 else highest.scaled(lexicon.input_of(name), 1 / to_maximum)
        if measured and measured[0].value > inputs[name].value:
            inputs[name] = measured[0]
            if not close(measured[0].value * to_maximum, highest.value):
                note = f"Warning: where {heading} is below the measurement at maximum power, that counts."
                yield ReadingNote(note, (measured[0].column,))
        yield ReadingNote(f"{heading} counts, with the lab's own scaling in it.", (highest.column,))


def make_target_total(inputs: RowInputs, lexicon: Lexicon) -> Iterator[ReadingNote]:
    """Make a tune-up power that of all chains. Labs give it for one or for all, and the measured chains show which."""
    target, chains = inputs.get(TARGET_POWER), inputs.get("chain_powers")
    if not target or inputs.keys().isdisjoint(("chain_powers", "chain_gains", "chains")):
        return
    says_total = lexicon.says_total(target.column.heading.text)
    # From here on the target is the total, which the policy must neither multiply again nor ask about.
    if (chains or says_total) and _PER_CHAIN in lexicon.vocabulary.inputs:
        inputs[_PER_CHAIN] = RowInput(target.column, "false", False)
    if says_total or not chains:
        return
    total = sum(chains.value)
    top = target.value * figures_of(inputs, lexicon).get(TOLERANCE, 1)
    falls_short = top < total and not close(top, total)
    # In decibels, the geometric mean is half-way.
    is_nearer_one_chain = target.value < math.sqrt(max(chains.value) * total) and not close(target.value, total)
    if falls_short or is_nearer_one_chain:
        inputs[TARGET_POWER] = target.scaled(lexicon.input_of(TARGET_POWER), len(chains.value))
        note = (
            f"Where {target.column.quoted} fits one chain better than their sum, it counts once for each chain. "
            'If it is for all together, put "Total" in its heading.'
        )
    else:
        note = f"Where {target.column.quoted} covers the sum of the chains, it is taken as their total."
    yield ReadingNote(note, (target.column,))
