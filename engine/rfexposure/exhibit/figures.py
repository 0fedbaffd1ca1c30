"""Print figures and the names of rows for an exhibit. A rounded figure never contradicts its status."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from rfexposure.assessment.results import CheckResult
from rfexposure.devices.cases import Case
from rfexposure.exhibit.document import Cell, Trace, cell, text
from rfexposure.explaining import maths
from rfexposure.explaining.derivation import FIGURES
from rfexposure.explaining.point import Point, number_of
from rfexposure.explaining.working import figures_for
from rfexposure.reports import wording
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.units.display import first_few, in_sentence, significant
from rfexposure.units.symbols import Unit

NONE = "–"
_MOST_NAMED = 4
_INPUT_NAME = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b")


def number(value: float | None, figures: int = FIGURES, trace: Trace | None = None) -> Cell:
    if value is None:
        return cell(NONE)
    return Cell(text(significant(value, figures, zeros=True)), value, trace=trace)


def decibels(value: float | None, trace: Trace | None = None) -> Cell:
    return cell(NONE) if value is None else Cell(text(f"{round(value, 2) + 0.0:.2f}"), value, trace=trace)


def figure_at(point: Point, name: str, unit: Unit, trace: Trace | None = None) -> Cell:
    """Make the cell of an input or a value. An input or a share is not calculated, so it gets no trailing zeros."""
    figure = point.evaluation.figure(name)
    if figure.known is not True or not math.isfinite(value := float(unit.from_si(number_of(figure)))):
        return cell(NONE)
    if unit.decibels:
        return decibels(value, trace)
    if name in point.rule_set.inputs or unit.family == "share":
        return Cell(text(significant(value)), value, trace=trace)
    return number(value, trace=trace)


def heading(words: str, unit: Unit) -> str:
    symbol = "numeric" if unit.symbol == "linear" else maths.unit_text(unit.symbol)
    return f"{words} ({symbol})" if symbol else words


def value_and_limit(check: Check, result: CheckResult, trace: Trace | None = None) -> list[Cell]:
    figures = figures_for(check, result)
    cells = [number(each, figures, trace) for each in (result.value, result.limit)]
    if result.limit is None or (result.value is None and result.ratio != 0):
        return cells
    shown = wording.value_and_limit(result, figures, zeros=True)
    return [each._replace(runs=text(words)) for each, words in zip(cells, shown, strict=True)]


def name_of(test: Check | Sum) -> str:
    """Return a test's label, or else its id as words."""
    return test.model.label or test.name.replace("-", " ").replace("_", " ").capitalize()


def with_labels(rule_set: RuleSet, words: str) -> str:
    """Replace the names of inputs by their labels, such as e_field by "measured electric field"."""

    def label(name: re.Match[str]) -> str:
        declared = rule_set.inputs.get(name[0])
        if declared is None:
            return name[0]
        return f"“{declared.label}” is chosen" if declared.model.type == "boolean" else in_sentence(declared.label)

    return _INPUT_NAME.sub(label, words)


def verdict_name(verdict: str) -> str:
    return verdict.replace("-", " ").upper()


def megahertz(frequency: float | None) -> Cell:
    return cell(NONE) if frequency is None else Cell(text(wording.megahertz(frequency)), frequency)


def unique(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def mode_name(case: Case) -> str:
    return f"{case.mode}, {case.antenna}" if case.antenna else case.mode


def which(cases: Sequence[Case], rows: Iterable[int], numbered: bool = False) -> str:
    """Name some rows by their transmitters if they are all the rows of those, and otherwise by number or by mode."""
    chosen_rows = set(rows)
    chosen = sorted(chosen_rows)
    # A transmitter's rows are adjacent, so if only some are chosen, one that is not lies beside them.
    in_part = {
        cases[row].transmitter
        for row in chosen
        for beside in {max(row - 1, 0), min(row + 1, len(cases) - 1)} - chosen_rows
        if cases[beside].transmitter == cases[row].transmitter
    }
    if not in_part:
        return ", ".join(dict.fromkeys(cases[row].transmitter for row in chosen))
    if numbered:
        return _row_numbers(chosen)
    own = (cases[row] for row in chosen)
    names = unique(wording.mode_name(case) if case.transmitter in in_part else case.transmitter for case in own)
    return first_few(names, _MOST_NAMED, "; ")


def _row_numbers(rows: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][1] == row:
            runs[-1][1] = row + 1
        else:
            runs.append([row + 1, row + 1])
    spans = ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in runs)
    return f"rows {spans}" if len(rows) > 1 else f"row {spans}"
