"""Examples whose answers the author copies from the regulation, so that each figure is entered twice."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rfexposure.authoring.country.ordinary import MEGAHERTZ, METRES, choices_behind, ordinary_branches, ordinary_trial
from rfexposure.authoring.scaffolds import toml
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.drafts import PLACEHOLDER
from rfexposure.rulebook.edges import scale_of
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.references import tested_names
from rfexposure.rulebook.ruleset import BandTable, Formula, RuleSet
from rfexposure.rulebook.views.sampling import Scenario, combinations
from rfexposure.units.display import significant

# The most by which rounding to three digits moves a figure.
_THREE_DIGITS = "0.5 %"


def _example(name: str, given: dict[str, str], columns: list[str], rows: list[list[object]]) -> Iterator[str]:
    yield from ("", "[[examples]]", f"name = {toml(name)}")
    if given:
        yield f"given = {toml(given)}"
    yield f"within = {toml(_THREE_DIGITS)}"
    yield from (f"columns = {toml(columns)}", "rows = [", *(f"  {toml(row)}," for row in rows), "]")


def table_example(rule_set: RuleSet, table: BandTable) -> Iterator[str]:
    """Write an example with a frequency in each row, unless the table does not run by frequency."""
    frequencies = _in_each_row(rule_set, table)
    columns = [column for column in table.units if f"{table.name}.{column}" in tested_names(rule_set)]
    if not frequencies or not columns:
        return
    rows: list[list[object]] = []
    for row, mhz in zip(table.rows, frequencies, strict=True):
        answers = [PLACEHOLDER if column in row.cells else "not-applicable" for column in columns]
        rows.append([f"{significant(mhz, 9)} MHz", *answers])
    headings = [FREQUENCY, *(f"{table.name}.{column}" for column in columns)]
    yield from _example(f"each row of {table.name}", {}, headings, rows)


def _in_each_row(rule_set: RuleSet, table: BandTable) -> list[float]:
    """Pick a frequency in each of a table's rows, in megahertz."""
    scale = scale_of(rule_set, table.variables[table.band_variable].tree)
    return [_within(row.band) / scale / 1e6 for row in table.rows] if scale else []


def _within(band: Band) -> float:
    """Pick a round number well inside a band."""
    if band.high == math.inf:
        return 2 * band.low
    middle = math.sqrt(band.low * band.high) if band.low > 0 else band.high / 2
    rounded = (float(f"{middle:.{figures}g}") for figures in range(1, 7))
    return next((number for number in rounded if band.low < number < band.high), middle)


def value_examples(rule_set: RuleSet, names: list[str]) -> Iterator[str]:
    """Write one example for the values that take the same choices and frequencies, with a row for each branch."""
    groups: dict[tuple[tuple[str, ...], tuple[float, ...]], list[str]] = {}
    for name in names:
        if frequencies := _telling_frequencies(rule_set, name):
            choices = choices_behind(rule_set, rule_set.values[name], frequencies[0])
            groups.setdefault((tuple(choices), frequencies), []).append(name)
    for (choosers, frequencies), values in groups.items():
        scenarios = combinations({name: rule_set.inputs[name].model.choices or [] for name in choosers})
        rows = [row for mhz in frequencies for row in _rows(rule_set, values, scenarios, mhz)]
        yield from _example(", ".join(values), {"distance": f"{METRES} m"}, [FREQUENCY, *choosers, *values], rows)


def _rows(rule_set: RuleSet, names: list[str], scenarios: list[Scenario], mhz: float) -> list[list[object]]:
    distinct: dict[str, list[object]] = {}
    for scenario, answers in zip(scenarios, _answers(rule_set, names, scenarios, mhz), strict=True):
        blanks = ["not-applicable" if answer is None else PLACEHOLDER for answer in answers]
        taken = [ordinary_branches(rule_set, rule_set.values[name], [], scenario, mhz) for name in names]
        distinct.setdefault(str(taken), [f"{significant(mhz, 9)} MHz", *scenario.values(), *blanks])
    return list(distinct.values())


def _telling_frequencies(rule_set: RuleSet, name: str) -> tuple[float, ...]:
    """Pick megahertz at which a value applies, and on each side of any frequency that the new file names."""
    formula = rule_set.values[name].formula
    # From the top, since at the lowest frequencies the populations often share a figure.
    in_rows = (mhz for table in rule_set.tables.values() for mhz in reversed(_in_each_row(rule_set, table)))
    applying = (mhz for mhz in (MEGAHERTZ, *in_rows) if _answers(rule_set, [name], [{}], mhz)[0][0] is not None)
    first = next(applying, None)
    if first is None:
        return ()
    if formula.written.origin(formula.path).source is not rule_set.source:
        return (first,)
    return tuple(dict.fromkeys([first, *(mhz for edge in _edges(formula) for mhz in (edge / 2, edge * 2))]))


def _edges(formula: Formula) -> list[float]:
    """List the megahertz with which a formula compares the frequency."""
    compared = (node for node in formula.tree.walk() if node.kind == "compare")
    sides = (node.parts for node in compared if any(part.reference == FREQUENCY for part in node.parts))
    return sorted({part.value / 1e6 for parts in sides for part in parts if part.kind == "number"})


def _answers(
    rule_set: RuleSet, names: list[str], scenarios: list[Scenario], mhz: float
) -> list[tuple[float | None, ...]]:
    """Evaluate values only to tell where they apply. An example must not take its answer from the rules."""
    trial = ordinary_trial(rule_set, scenarios, mhz)
    figures = (trial.evaluation.figure(name) for name in names)
    columns = [trial.numbers(figure)[:, 0] for figure in figures]
    return [tuple(None if np.isnan(each) else float(each) for each in row) for row in zip(*columns, strict=True)]
