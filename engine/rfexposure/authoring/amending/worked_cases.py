"""Gather an amendment's worked examples. No answer that the rules compute is expected until a person confirms it."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, starmap
from statistics import median_high
from weakref import WeakKeyDictionary

import numpy as np

from rfexposure.authoring.amending.form import Edits, TableField
from rfexposure.authoring.amending.new_figures import NOT_GIVEN, FigureTrials, NewFigure
from rfexposure.authoring.notation import Notation
from rfexposure.checking.examples import Example, Outcome, as_written, has_examples, load_examples, run_examples
from rfexposure.diagnostics import InputError, Problem
from rfexposure.files.source import Source
from rfexposure.language.syntax import parse
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sampling import as_stated, unusual_inputs
from rfexposure.rulebook.static_analysis import scale_of
from rfexposure.units.display import show, significant, with_unit
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import find_unit

Trials = dict[NewFigure, FigureTrials]
TYPED, STATED, CONFIRMED, KEPT = "typed", "stated", "confirmed", "kept"

# A little under what an example allows, since the computed answer is rounded.
_WITHIN = 0.00095
_LEEWAY = 1.000001
_NUMBER = r"-?\d*\.?\d+(?:e-?\d+)?"


@dataclass(frozen=True)
class ExpectedAnswer:
    """An answer is `computed` by the amended rules. `expected` is what a person put in its place, as `origin` says."""

    key: str
    name: str
    was: str
    computed: str
    expected: str | None = None
    origin: str | None = None

    @property
    def is_contradicted(self) -> bool:
        if self.expected is None or self.expected == self.computed:
            return False
        try:
            unit = find_unit(self.computed.partition(" ")[2] or "1")
            expected, computed = read_quantity(self.expected, unit), read_quantity(self.computed, unit)
        except Problem:
            return True
        return not math.isclose(expected, computed, rel_tol=_WITHIN)


@dataclass(frozen=True)
class WorkedCase:
    """A case's `example` has its name and inputs as a rule file writes them, and `row` those of one row of a list."""

    example: Unchecked
    answers: list[ExpectedAnswer]
    row: dict[str, Stated] = field(default_factory=dict)
    is_inherited: bool = False

    @property
    def is_settled(self) -> bool:
        return all(answer.expected is not None for answer in self.answers)


_outdated: WeakKeyDictionary[RuleSet, list[WorkedCase]] = WeakKeyDictionary()


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def cases_for(catalog: Catalog, source: Source, parent: Source, trials: Trials) -> list[WorkedCase]:
    """List the examples of the amendment `source`. A file with none fails its test, so one may be carried over."""
    cases = [*filter(None, starmap(_read_back_case, trials.items())), *_outdated_cases(catalog, source, parent, trials)]
    return cases or list(islice(_unchanged_cases(catalog, source, parent), 1))


def _read_back_case(figure: NewFigure, trials: FigureTrials) -> WorkedCase | None:
    """Make an example that reads a new figure back, with few inputs and if possible a round frequency in scope.

    A constant's answer is the figure as it was typed.
    """
    candidates = trials.reached(figure) & np.isin(trials.frequency, [*trials.edges, *trials.round])
    if not candidates.any():
        return None
    for preferred in (trials.trial.in_scope, np.isin(trials.frequency, trials.round)):
        if (candidates & preferred).any():
            candidates = candidates & preferred
    rows = np.flatnonzero(candidates.any(axis=1)).tolist()
    inputs = {row: unusual_inputs(trials.rule_set, trials.scenarios[row]) for row in rows}
    fewest = min(map(len, inputs.values()))
    row = median_high(each for each in rows if len(inputs[each]) == fewest)
    column = median_high(np.flatnonzero(candidates[row]).tolist())
    given = {name: as_stated(trials.rule_set.inputs[name], value, 12) for name, value in inputs[row].items()}
    given = {FREQUENCY: f"{significant(trials.frequency[column] / 1e6, 12)} MHz", **given}
    numbers = trials.old[row, column], trials.new[row, column]
    was, now = ("not-applicable" if math.isnan(each) else show(each, trials.unit) for each in numbers)
    if figure.number is not None and figure.field.unit:
        now = figure.written if parse(figure.written).word else with_unit(figure.written, figure.field.unit.symbol)
    answer = ExpectedAnswer(_key(given, trials.name), trials.name, was, now)
    if figure.number is not None or figure.written == NOT_GIVEN:
        answer = replace(answer, expected=now, origin=TYPED)
    return WorkedCase({"name": figure.field.title, "given": given}, [answer])


def _outdated_cases(catalog: Catalog, source: Source, parent: Source, figures: Trials) -> list[WorkedCase]:
    """List the examples that hold for the parent and not for its amendment, those with another verdict first."""
    after = catalog.compile(source)
    if after not in _outdated:
        touched = [each for each in _borrowed(catalog, source, parent) if _may_move(each, figures)]
        moved = {each.example.origin: each for each in run_examples(touched, borrowed=True) if each.mismatches}
        earlier = [each for each in _borrowed(catalog, parent, parent) if each.origin in moved]
        held = [each.example for each in run_examples(earlier, borrowed=True) if not each.mismatches]
        cases = [_inherited_case(moved[each.origin]) for each in held]
        cases = list({tuple(answer.key for answer in case.answers): case for case in cases}.values())
        _outdated[after] = sorted(cases, key=lambda case: all(answer.name != "verdict" for answer in case.answers))
    return _outdated[after]


def _unchanged_cases(catalog: Catalog, source: Source, parent: Source) -> Iterator[WorkedCase]:
    """Yield the examples behind the parent that hold for its amendment too."""
    outcomes = run_examples(_borrowed(catalog, source, parent), borrowed=True)
    for example in (each.example for each in outcomes if not each.mismatches):
        head, row = _inputs_of(example)
        texts = ((each.name, as_written(each.expected)) for each in example.expectations)
        answers = [ExpectedAnswer(_key(head, row, name), name, text, text, text, KEPT) for name, text in texts]
        yield WorkedCase(head | {"within": f"{100 * example.within:.6g} %"}, answers, row, is_inherited=True)


def _borrowed(catalog: Catalog, source: Source, parent: Source) -> list[Example]:
    examples = []
    for author in filter(has_examples, catalog.layers(parent)):
        with suppress(InputError):  # a fault in those examples is their own file's to report
            examples += load_examples(catalog, source, author)
    return examples


def _may_move(example: Example, figures: Collection[NewFigure]) -> bool:
    """Tell whether an example may touch the band of a new figure. Leaving the others out only saves time."""
    for cell in (figure.field for figure in figures):
        if not isinstance(cell, TableField):
            return True
        scale = scale_of(example.rule_set, cell.entry.variables[cell.entry.band_variable].tree)
        for case in example.plan.cases:
            if not scale or FREQUENCY not in case.settings:
                return True
            low, high = case.settings[FREQUENCY].value
            if low * scale <= cell.band.high * _LEEWAY and high * scale * _LEEWAY >= cell.band.low:
                return True
    return False


def _inputs_of(example: Example) -> tuple[Unchecked, dict[str, Stated]]:
    written = example.source.data["examples"][example.path[1]]
    cells = zip(written["columns"], written["rows"][example.path[3]], strict=True) if len(example.path) > 2 else ()
    row = {name: cell for name, cell in cells if name in example.rule_set.inputs}
    head = {key: written[key] for key in ("name", "policy", "given", "transmitters") if key in written}
    return head, row


def _inherited_case(outcome: Outcome) -> WorkedCase:
    """Turn a parent's example into a case. Its name may state the old answer, so it is marked "formerly"."""
    head, row = _inputs_of(outcome.example)
    inputs = {key: value for key, value in head.items() if key != "name"}
    answers = []
    for each in outcome.mismatches:
        # Five figures are well within what an example allows, in decibels too.
        rounded = re.sub(rf"^{_NUMBER}(?= |$)", lambda number: significant(float(number[0]), 5), each.actual)
        answers.append(ExpectedAnswer(_key(inputs, row, each.name), each.name, each.expected, rounded))
    name = str(head["name"]).removeprefix("formerly: ")
    return WorkedCase(head | {"name": f"formerly: {name}"}, answers, row, is_inherited=True)


def answered(case: WorkedCase, edits: Edits) -> WorkedCase:
    """Fill in a person's answers. A confirmation lapses when the answer shown is no longer the one computed."""
    answers = []
    for answer in case.answers:
        stated = " ".join(edits.stated.get(answer.key, "").split())
        if re.fullmatch(_NUMBER, stated) and (unit := re.fullmatch(rf"{_NUMBER}( .+)", answer.computed)):
            stated += unit[1]
        if answer.origin is None and stated:
            answer = replace(answer, expected=stated, origin=STATED)
        elif answer.origin is None and edits.confirmed.get(answer.key) == answer.computed:
            answer = replace(answer, expected=answer.computed, origin=CONFIRMED)
        answers.append(answer)
    return replace(case, answers=answers)


def answer_label(rule_set: RuleSet, name: str) -> str:
    if name in rule_set.named:
        return Notation(rule_set).label(name)
    test_id, _, part = name.rpartition(".")
    test = rule_set.checks.get(test_id) or rule_set.sums.get(test_id)
    return f"{test.label}, {part}" if test else name.replace("_", " ")


def inputs_words(case: WorkedCase) -> str:
    def words(name: str, value: object) -> str:
        stated = " + ".join(map(str, value)) if isinstance(value, list) else as_written(value)
        return f"{name.replace('_', ' ')} {stated}"

    levels = [case.example.get("given", {}) | case.row, *case.example.get("transmitters", [])]
    return "; ".join(", ".join(starmap(words, inputs.items())) for inputs in levels if inputs)
