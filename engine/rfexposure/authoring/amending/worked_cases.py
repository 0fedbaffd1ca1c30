"""Gather an amendment's worked examples. No answer that the rules compute is expected until a person confirms it."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from rfexposure.authoring.amending.form import Edits, TableField
from rfexposure.authoring.amending.movements import ReadBack
from rfexposure.authoring.amending.typed_figures import NOT_GIVEN, NewFigure
from rfexposure.authoring.notation import Notation
from rfexposure.checking.examples import Example, Outcome, as_written, has_examples, load_examples, run_examples
from rfexposure.diagnostics import InputError, KeyPath, Problem
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.static_analysis import scale_of
from rfexposure.units.display import significant
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import find_unit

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

    @property
    def is_only_typed(self) -> bool:
        return all(answer.origin == TYPED for answer in self.answers)


_outdated: WeakKeyDictionary[RuleSet, list[WorkedCase]] = WeakKeyDictionary()


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def read_back_case(figure: NewFigure, read_back: ReadBack) -> WorkedCase:
    """Make the example that reads a new figure back. A constant's answer is the figure as it was typed."""
    answer = ExpectedAnswer(_key(read_back.given, read_back.name), read_back.name, read_back.was, read_back.answer)
    if figure.number is not None or figure.written == NOT_GIVEN:
        answer = replace(answer, expected=read_back.answer, origin=TYPED)
    return WorkedCase({"name": figure.field.title, "given": read_back.given}, [answer])


def outdated_cases(catalog: Catalog, source: Source, parent: Source, figures: Sequence[NewFigure]) -> list[WorkedCase]:
    """List the examples that hold for the parent and not for its amendment, those with another verdict first."""
    after = catalog.compile(source)
    if after not in _outdated:
        touched = [each for each in _borrowed(catalog, source, parent) if _may_move(each, figures)]
        moved = [outcome for outcome in run_examples(touched, borrowed=True) if outcome.mismatches]
        held = _holding(catalog, parent, {(each.example.source, each.example.path) for each in moved})
        cases = [_inherited_case(each) for each in moved if (each.example.source, each.example.path) in held]
        cases = list({tuple(answer.key for answer in case.answers): case for case in cases}.values())
        _outdated[after] = sorted(cases, key=lambda case: all(answer.name != "verdict" for answer in case.answers))
    return _outdated[after]


def unchanged_cases(catalog: Catalog, source: Source, parent: Source) -> list[WorkedCase]:
    """List the examples behind the parent that hold for its amendment too."""
    outcomes = run_examples(_borrowed(catalog, source, parent), borrowed=True)
    return [_unchanged_case(outcome) for outcome in outcomes if not outcome.mismatches]


def _borrowed(catalog: Catalog, source: Source, parent: Source) -> list[Example]:
    examples = []
    for author in filter(has_examples, catalog.layers(parent)):
        with suppress(InputError):  # a fault in those examples is their own file's to report
            examples += load_examples(catalog, source, author)
    return examples


def _holding(catalog: Catalog, parent: Source, wanted: set[tuple[Source, KeyPath]]) -> set[tuple[Source, KeyPath]]:
    examples = [each for each in _borrowed(catalog, parent, parent) if (each.source, each.path) in wanted]
    outcomes = run_examples(examples, borrowed=True)
    return {(each.example.source, each.example.path) for each in outcomes if not each.mismatches}


def _may_move(example: Example, figures: Sequence[NewFigure]) -> bool:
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


def _inputs_of(outcome: Outcome) -> tuple[Unchecked, dict[str, Stated]]:
    example = outcome.example
    written = example.source.data["examples"][example.path[1]]
    cells = zip(written["columns"], written["rows"][example.path[3]], strict=True) if len(example.path) > 2 else ()
    row = {name: cell for name, cell in cells if name in example.rule_set.inputs}
    head = {key: written[key] for key in ("name", "policy", "given", "transmitters") if key in written}
    return head, row


def _inherited_case(outcome: Outcome) -> WorkedCase:
    """Turn a parent's example into a case. Its name may state the old answer, so it is marked "formerly"."""
    head, row = _inputs_of(outcome)
    inputs = {key: value for key, value in head.items() if key != "name"}
    answers = [
        ExpectedAnswer(_key(inputs, row, each.name), each.name, each.expected, _rounded(each.actual))
        for each in outcome.mismatches
    ]
    name = str(head["name"]).removeprefix("formerly: ")
    return WorkedCase(head | {"name": f"formerly: {name}"}, answers, row, is_inherited=True)


def _unchanged_case(outcome: Outcome) -> WorkedCase:
    head, row = _inputs_of(outcome)
    answers = []
    for name, stated, _ in outcome.example.expectations:
        text = as_written(stated)
        answers.append(ExpectedAnswer(_key(head, row, name), name, text, text, text, KEPT))
    return WorkedCase(head | {"within": f"{100 * outcome.example.within:.6g} %"}, answers, row, is_inherited=True)


def _rounded(answer: str) -> str:
    """Round an answer to five figures, which is well within what an example allows, in decibels too."""
    return re.sub(rf"^{_NUMBER}(?= |$)", lambda number: significant(float(number[0]), 5), answer)


def answered(case: WorkedCase, edits: Edits) -> WorkedCase:
    """Fill in a person's answers. A confirmation lapses when the answer shown is no longer the one computed."""
    answers = []
    for answer in case.answers:
        stated = " ".join(edits.stated.get(answer.key, "").split())
        if stated and answer.origin is None:
            answers.append(replace(answer, expected=_with_unit_of(stated, answer.computed), origin=STATED))
        elif answer.origin is None and edits.confirmed.get(answer.key) == answer.computed:
            answers.append(replace(answer, expected=answer.computed, origin=CONFIRMED))
        else:
            answers.append(answer)
    return replace(case, answers=answers)


def as_computed(case: WorkedCase) -> WorkedCase:
    """Take every open answer as confirmed, for a draft that is only tried."""
    return answered(case, Edits(confirmed={answer.key: answer.computed for answer in case.answers}))


def _with_unit_of(stated: str, computed: str) -> str:
    unit = re.fullmatch(rf"{_NUMBER}( .+)", computed)
    return stated + unit[1] if unit and re.fullmatch(_NUMBER, stated) else stated


def answer_label(rule_set: RuleSet, name: str) -> str:
    if name in rule_set.named:
        return Notation(rule_set).label(name)
    test_id, _, part = name.rpartition(".")
    test = rule_set.checks.get(test_id) or rule_set.sums.get(test_id)
    return f"{test.label}, {part}" if test else name.replace("_", " ")


def inputs_words(case: WorkedCase) -> str:
    def listed(inputs: Unchecked) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {_stated_words(value)}" for name, value in inputs.items())

    parts = [listed(case.example.get("given", {}) | case.row), *map(listed, case.example.get("transmitters", []))]
    return "; ".join(filter(None, parts))


def _stated_words(value: object) -> str:
    if isinstance(value, list):
        return " + ".join(map(str, value))
    return as_written(value)
