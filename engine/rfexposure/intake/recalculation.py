"""Work out what some rows of inputs give, with the formulas of the rules."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rfexposure.devices.cases import figures_of_columns
from rfexposure.diagnostics import InputError
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.language.evaluator import Evaluator
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.syntax import Node
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.sources import POLICY
from rfexposure.units.symbols import UNITS, Unit

# The name of a figure, its unit, and its value in each row.
Column = tuple[str, Unit, list[float]]


class Recalculation:
    """Each list of figures has one for each row, in SI units, which is NaN where the row lacks an input.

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
        """Give a named value of a rule set, or of the common library."""
        if (name, rule_set) not in self._values:
            self._values[name, rule_set] = [math.nan] * self.size
            with suppress(KeyError, InputError):  # a team's headings may name what its rules lack
                self._values[name, rule_set] = self._by_row(self._evaluation(rule_set).figure(name))
        return self._values[name, rule_set]

    def formula(self, tree: Node | None, rule_set: str | None = None) -> list[float]:
        """Give a formula of a heading file."""
        key = id(tree), rule_set
        if key not in self._values:
            self._values[key] = [math.nan] * self.size
            with suppress(KeyError, InputError):
                if tree is not None:
                    self._values[key] = self._by_row(Evaluator(self._evaluation(rule_set).figure).run(tree))
        return self._values[key]

    def named_values(self) -> Iterator[Column]:
        """Give the values of the common library that labs print."""
        values = self._evaluation(None).rule_set.values
        return ((name, values[name].unit, self.value(name)) for name in self.lexicon.derived if name in values)

    def limits(self, rule_set: str) -> Iterator[Column]:
        """Give each check's limit, whether or not the check applies, and the thresholds that the headings add."""
        with suppress(InputError):
            evaluation = self._evaluation(rule_set)
            for name, check in evaluation.rule_set.checks.items():
                yield name, check.unit, self._by_row(evaluation.run(check.limit))
            for tree in self.lexicon.thresholds.get(rule_set, ()):
                yield "threshold", UNITS["mW"], self.formula(tree, rule_set)

    def results(self, rule_set: str) -> Iterator[Column]:
        """Give each check's value and ratio, where the check applies."""
        with suppress(InputError):
            evaluation = self._evaluation(rule_set)
            for name, check in evaluation.rule_set.checks.items():
                comparison = evaluation.comparison(check)
                yield name, check.unit, self._by_row(comparison.value)
                yield name, UNITS["1"], self._by_row(comparison.ratio)

    def _evaluation(self, rule_set: str | None) -> Evaluation:
        """The default policy keeps a reading the same under any flags."""
        if rule_set not in self._evaluations:
            find = self.catalog.find
            source = find(rule_set) if rule_set else find(self.catalog.defaults["policy"], kind=POLICY)
            self._evaluations[rule_set] = Evaluation(self.catalog.compile(source), self._inputs)
        return self._evaluations[rule_set]

    def _by_row(self, figure: FlaggedArray) -> list[float]:
        numbers: list[float] = np.broadcast_to(np.where(figure.known, figure.data, np.nan), self.size).tolist()
        return numbers
