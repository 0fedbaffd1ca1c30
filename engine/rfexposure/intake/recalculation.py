"""Work out what some rows of inputs give under the rules, and tell whether a printed figure agrees with that."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfexposure.devices.cases import figures_of_columns
from rfexposure.diagnostics import InputError, Problem
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.sources import POLICY
from rfexposure.units.quantities import last_digit, split_quantity, to_si
from rfexposure.units.symbols import UNITS, Unit, find_unit

# A printed figure agrees within this share, or within half its last digit.
_AGREEMENT = 0.01
# So that the rounding of floats does not decide at the very edge.
_LEEWAY = 1 + 1e-9
_AT_MOST = re.compile("^[<≤] ?")

# The name of a figure, its unit, and its value in each row.
Column = tuple[str, Unit, list[float]]


class Recalculation:
    """A recalculation gives each row's figures under the rules, in SI units, or NaN where the row lacks an input.

    A range of frequencies is taken at its upper end, and from the row `lower_ends_from` on at its lower end.
    """

    def __init__(
        self, rows: Sequence[Mapping[str, Any]], catalog: Catalog, lexicon: Lexicon, lower_ends_from: float = math.inf
    ) -> None:
        self.size = len(rows)
        self.catalog = catalog
        self.lexicon = lexicon
        columns: dict[str, list[object]] = {}
        for index, row in enumerate(rows):
            for name, value in row.items():
                if name not in columns:
                    columns[name] = [None] * self.size
                columns[name][index] = value[index < lower_ends_from] if name == FREQUENCY else value
        self._inputs = figures_of_columns(columns)
        self._evaluations: dict[str | None, Evaluation] = {}
        self._values: dict[tuple[object, str | None], list[float]] = {}

    def value(self, name: str, rule_set: str | None = None) -> list[float]:
        """Return a named value of a rule set, or of the common library."""
        if (name, rule_set) not in self._values:
            self._values[name, rule_set] = [math.nan] * self.size
            with suppress(KeyError, InputError):  # a team's headings may name what its rules lack
                self._values[name, rule_set] = self._by_row(self._evaluation(rule_set).figure(name))
        return self._values[name, rule_set]

    def formula(self, tree: Node | None, rule_set: str | None = None) -> list[float]:
        """Return a formula of a heading file."""
        key = id(tree), rule_set
        if key not in self._values:
            self._values[key] = [math.nan] * self.size
            with suppress(KeyError, InputError):
                if tree is not None:
                    self._values[key] = self._by_row(Evaluator(self._evaluation(rule_set).figure).run(tree))
        return self._values[key]

    def named_values(self) -> Iterator[Column]:
        """Yield the values of the common library that labs print."""
        values = self._evaluation(None).rule_set.values
        return ((name, values[name].unit, self.value(name)) for name in self.lexicon.derived if name in values)

    def limits(self, rule_set: str) -> Iterator[Column]:
        """Yield each check's limit, whether or not the check applies, and the thresholds that the headings add."""
        with suppress(InputError):
            evaluation = self._evaluation(rule_set)
            for name, check in evaluation.rule_set.checks.items():
                yield name, check.unit, self._by_row(evaluation.run(check.limit))
            for tree in self.lexicon.thresholds.get(rule_set, ()):
                yield "threshold", UNITS["mW"], self.formula(tree, rule_set)

    def results(self, rule_set: str) -> Iterator[Column]:
        """Yield each check's value and ratio, where the check applies."""
        with suppress(InputError):
            evaluation = self._evaluation(rule_set)
            for name, check in evaluation.rule_set.checks.items():
                comparison = evaluation.comparison(check)
                yield name, check.unit, self._by_row(comparison.value)
                yield name, UNITS["1"], self._by_row(comparison.ratio)

    def _evaluation(self, rule_set: str | None) -> Evaluation:
        """Evaluate a rule set under the default policy, which keeps a reading the same under any flags."""
        if rule_set not in self._evaluations:
            find = self.catalog.find
            source = find(rule_set) if rule_set else find(self.catalog.defaults["policy"], kind=POLICY)
            self._evaluations[rule_set] = Evaluation(self.catalog.compile(source), self._inputs)
        return self._evaluations[rule_set]

    def _by_row(self, figure: FlaggedArray) -> list[float]:
        numbers: list[float] = np.broadcast_to(np.where(figure.known, figure.data, np.nan), self.size).tolist()
        return numbers


@dataclass(slots=True)
class PrintedFigure:
    """A printed figure has its `number` and the `step` of its last digit in `unit`, and its value in `si`."""

    number: float
    unit: Unit
    step: float
    si: float
    # As in "<0.001", which any lower figure agrees with.
    is_ceiling: bool

    def is_within_share(self, exact: float) -> bool:
        """Tell whether the figure would agree however many digits it had."""
        if self.is_ceiling and exact <= self.si:
            return True
        return abs(self.si - exact) <= _AGREEMENT * abs(exact) * _LEEWAY

    def agrees(self, exact: float, steps: float = 0.5) -> bool:
        """Tell whether the figure agrees with the exact one. `steps` is how far off its last digit may be.

        >>> figure = printed_figure("0.05", find_unit("W"))
        >>> figure.agrees(0.054), figure.agrees(0.056)
        (True, False)
        """
        if self.is_within_share(exact):
            return True
        if self.is_ceiling:
            return False
        return abs(self.number - float(self.unit.from_si(exact))) <= steps * self.step * _LEEWAY


def printed_figure(text: str, usual: Unit) -> PrintedFigure | None:
    """Read a printed number in a linear unit of the `usual` kind, or in none. Any other text gives None."""
    try:
        found = split_quantity(_AT_MOST.sub("", text))
        if found is None:
            return None
        number, symbol = found
        unit = find_unit(symbol) if symbol else usual
        if unit.dimension != usual.dimension or unit.decibels:
            return None
        return PrintedFigure(float(number), unit, last_digit(number), to_si(number, unit), bool(_AT_MOST.match(text)))
    except Problem:
        return None
