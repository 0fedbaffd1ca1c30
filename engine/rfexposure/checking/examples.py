"""Run the worked examples of a rule file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rfexposure.assessment.frequency_search import evaluation_of
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, SumResult
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.worst_cases import group_results, mode_results
from rfexposure.devices.cases import Plan, plan_cases
from rfexposure.devices.levels import StatedDevice, StatedMode, StatedTransmitter
from rfexposure.devices.manifest import Device
from rfexposure.devices.settings import Settings, read_level
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Place, Problem, gathering, refusal, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import Model, validate
from rfexposure.language.flagged import BROKEN, NOT_APPLICABLE, describe
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.loading.models import EntryModel, ExampleModel, ExamplesFile, Stated
from rfexposure.rulebook.loading.raw_entries import Origin
from rfexposure.rulebook.ruleset import Conditional, RuleSet
from rfexposure.rulebook.sources import PLACEHOLDER, POLICY
from rfexposure.units.display import show
from rfexposure.units.quantities import read_quantity
from rfexposure.units.symbols import UNITS, Unit, find_unit

_FIELDS = ("status", "value", "limit", "ratio", "frequency")
# The entries of which an example may expect that their condition holds, as "notes.near-field" = true.
_CONDITIONAL = ("notes", "statements", "requirements")


class _Inline(Model, extra="ignore"):
    examples: list[ExampleModel] = []  # noqa: RUF012 (pydantic copies defaults)


class Expectation(NamedTuple):
    name: str
    expected: Stated
    path: KeyPath


@dataclass(eq=False)
class Example:
    """An example is one case: a whole entry of `examples`, or one row of its list."""

    name: str
    source: Source
    path: KeyPath
    rule_set: RuleSet
    plan: Plan
    expectations: list[Expectation]
    within: float

    @property
    def origin(self) -> Origin:
        return Origin(self.source, self.path)


class Mismatch(NamedTuple):
    name: str
    expected: str
    actual: str
    place: Place
    hint: str | None = None


@dataclass(eq=False)
class Outcome:
    """An outcome's `result` is the mode's, or the group's for an example with several transmitters."""

    example: Example
    result: ModeResult | GroupResult
    mismatches: list[Mismatch]


def has_examples(source: Source) -> bool:
    return bool(source.data.get("examples") or source.data.get("examples_file"))


def load_examples(catalog: Catalog, source: Source, taken_from: Source | None = None) -> list[Example]:
    """Load the examples of a rule file and of the file beside it, but not those of a file that it extends.

    With `taken_from`, that file's examples instead, leaving out any that give an input which `source` refuses.
    """
    found: list[Diagnostic] = []
    examples: list[Example] = []
    rule_set = catalog.compile(source)
    for holder, path, model in _written_examples(catalog, taken_from or source, found):
        under = rule_set
        if model.policy:
            policy = catalog.find(model.policy, kind=POLICY, place=holder.place((*path, "policy")))
            under = catalog.compile(source, policy)
        reader = _ExampleReader(under, holder, path, model)
        own = reader.examples()
        if not reader.faults:
            examples += own
        elif taken_from is None:
            found += reader.faults
    if found:
        raise InputError(found)
    return examples


def _written_examples(
    catalog: Catalog, author: Source, found: list[Diagnostic]
) -> Iterator[tuple[Source, KeyPath, ExampleModel]]:
    inline = validate(_Inline, author.data, author.place, found)
    for index, model in enumerate(inline.examples if inline else ()):
        yield author, ("examples", index), model
    beside = catalog.examples_beside(author)
    if beside:
        file = validate(ExamplesFile, beside.data, beside.place, found)
        for index, model in enumerate(file.examples if file else ()):
            yield beside, ("examples", index), model


class _ExampleReader:
    """The reader makes a device of an example. `given` stands on it, and each of `transmitters` has one mode."""

    def __init__(self, rule_set: RuleSet, source: Source, path: KeyPath, model: ExampleModel) -> None:
        self.rule_set = rule_set
        self.source = source
        self.path = path
        self.model = model
        self.vocabulary = Vocabulary(rule_set.inputs, rule_set.bands)
        self.faults: list[Diagnostic] = []
        self.given = self._settings((*path, "given"), model.given)
        self.transmitters = [self._transmitter(index, each) for index, each in enumerate(model.transmitters or [{}])]

    def examples(self) -> list[Example]:
        try:
            within = read_quantity(self.model.within, UNITS["%"])
        except Problem as problem:
            self.faults.append(problem.at(self.source.place((*self.path, "within"))))
            return []
        examples = []
        for index, row in enumerate(self.model.rows or [[]]):
            if PLACEHOLDER in row:  # lint says that the file is unfinished
                continue
            at = (*self.path, "rows", index) if self.model.rows else self.path
            with gathering(self.faults):
                examples.append(self._example(at, row, within))
        return examples

    def _example(self, at: KeyPath, row: list[Stated], within: float) -> Example:
        model = self.model
        if len(row) != len(model.columns):
            message = f"there are {len(row)} values for {len(model.columns)} columns"
            raise refusal("bad-value", self.source.place(at), message, "give each row one value for each column")
        cells = dict(zip(model.columns, row, strict=True))
        inputs = {name: cell for name, cell in cells.items() if name in self.rule_set.inputs}
        settings = self.given | self._settings(at, inputs)
        expectations = [Expectation(name, value, (*self.path, "expect", name)) for name, value in model.expect.items()]
        for number, (name, cell) in enumerate(cells.items()):
            if name not in inputs:
                expectations.append(Expectation(name, cell, (*at, number)))
        if not expectations:
            raise refusal("bad-value", self.source.place(at), "the example expects nothing", "add `expect`")
        plan = plan_cases(StatedDevice(Device(self.source), self.vocabulary, settings, self.transmitters))
        title = f"{model.name}: {', '.join(map(str, inputs.values()))}" if inputs else model.name
        return Example(title, self.source, at, self.rule_set, plan, expectations, within)

    def _transmitter(self, index: int, stated: Mapping[str, Stated]) -> StatedTransmitter:
        path = (*self.path, "transmitters", index)
        return StatedTransmitter(str(index + 1), path, self._settings(path, stated), [StatedMode("example", {})])

    def _settings(self, path: KeyPath, stated: Mapping[str, Stated]) -> Settings:
        return read_level(self.source, path, stated, (), self.vocabulary, self.faults)


def run_examples(examples: list[Example], *, borrowed: bool = False) -> list[Outcome]:
    """Run examples. Raises an InputError for an expectation that names nothing or cannot be read.

    In examples `borrowed` from another file, that is only a mismatch.
    """
    batches: dict[tuple[RuleSet, bool], list[Example]] = {}
    for example in examples:
        batches.setdefault((example.rule_set, bool(example.plan.groups)), []).append(example)
    outcomes: dict[Example, Outcome] = {}
    found: list[Diagnostic] = []
    for (rule_set, grouped), batch in batches.items():
        assessed = assess_cases(rule_set, [example.plan for example in batch], strict=False)
        assessed.refuse_faults()
        results: Sequence[ModeResult | GroupResult] = group_results(assessed) if grouped else mode_results(assessed)
        for example, result in zip(batch, results, strict=True):
            mismatches = _mismatches(example, result, None if borrowed else found)
            outcomes[example] = Outcome(example, result, list(mismatches))
    if found:
        raise InputError(found)
    return [outcomes[example] for example in examples]


def run_borrowed(catalog: Catalog, source: Source, author: Source) -> list[Outcome]:
    """Run the examples of `author` under `source`. A fault in them is left for their own file to report."""
    try:
        return run_examples(load_examples(catalog, source, author), borrowed=True)
    except InputError:
        return []


def conditional_named(rule_set: RuleSet, name: str) -> Conditional[EntryModel] | None:
    section, _, entry = name.partition(".")
    if section not in _CONDITIONAL:
        return None
    found: Conditional[EntryModel] | None = getattr(rule_set, section).get(entry)
    return found


class _Measure(NamedTuple):
    """A measure is an actual figure, with the unit to show it in."""

    si: float
    unit: Unit


def as_written(stated: object) -> str:
    """Write an example's input or answer, with true and false as a rule file spells them."""
    return str(stated).lower() if isinstance(stated, bool) else str(stated)


def _mismatches(
    example: Example, result: ModeResult | GroupResult, found: list[Diagnostic] | None
) -> Iterator[Mismatch]:
    answers = _Answers(example, result)
    for name, expected, path in example.expectations:
        text = as_written(expected)
        try:
            if difference := _difference(answers.actual(name), text, example.within):
                actual, hint = difference
                yield Mismatch(name, text, actual, example.source.place(path), hint)
        except Problem as problem:
            if found is None:
                yield Mismatch(name, text, "no longer defined", example.source.place(path))
            else:
                found.append(problem.at(example.source.place(path), name))


def _difference(actual: str | _Measure, expected: str, within: float) -> tuple[str, str | None] | None:
    """Return None if an answer is as expected, and otherwise the actual one in the expected unit, with any hint."""
    if isinstance(actual, str):
        return None if actual == expected else (actual, None)
    si, unit = actual
    # A plain figure may be expected as a bare number, a percentage or in decibels.
    read_in = UNITS["1" if expected.strip()[-1:].isdigit() else "linear"] if unit.family else unit
    is_figure = expected not in ("not-applicable", "unknown")
    if is_figure and math.isclose(si, read_quantity(expected, read_in), rel_tol=within):
        return None
    with suppress(Problem):
        unit = find_unit(expected.partition(" ")[2])
    number = re.match(r"-?\d+(?:\.(\d+))?(?= |$)", expected)
    is_rounded = number and round(float(unit.from_si(si)), len(number[1] or "")) == float(number[0])
    return show(si, unit, 6), "if your answer is only rounded, give it to four digits" if is_rounded else None


@dataclass
class _Answers:
    """The answers that an example may expect are read off its result. A group has fewer than a mode."""

    example: Example
    result: ModeResult | GroupResult

    @cached_property
    def evaluation(self) -> Evaluation:
        assert isinstance(self.result, ModeResult)
        return evaluation_of(self.example.rule_set, self.example.plan.cases[0], self.result.frequency_mhz)

    def actual(self, name: str) -> str | _Measure:
        rule_set, result, is_mode = self.example.rule_set, self.result, isinstance(self.result, ModeResult)
        said = {"verdict": result.verdict, "decided_by": result.decided_by, "needs": ", ".join(result.needs)}
        if name in said:
            return said[name] or "none"
        if is_mode and name in rule_set.named:
            return _named_figure(self.evaluation, name)
        if is_mode and (entry := conditional_named(rule_set, name)):
            return as_written(self.evaluation.run(entry.when).holds is True)
        parts = _FIELDS if is_mode else ("status", "ratio")
        test_id, _, part = name.rpartition(".")
        if part in parts and (test := next((each for each in result.checks if each.id == test_id), None)):
            return _part(rule_set, test, part)
        known = [*said, *(f"{test.id}.{part}" for test in result.checks for part in parts)]
        if is_mode:
            known += [*rule_set.named, *(f"{key}.{each}" for key in _CONDITIONAL for each in getattr(rule_set, key))]
        raise Problem("unknown-name", "an example cannot expect this", suggestion(name, known))


def _named_figure(view: Evaluation, name: str) -> str | _Measure:
    figure = view.figure(name)
    if figure.known is not True and not figure.subjects(BROKEN):
        return "not-applicable" if figure.subjects(NOT_APPLICABLE) else "unknown"
    unit = view.rule_set.unit_of(name)
    text, number = describe(figure, unit)
    return text.strip("'") if number is None else _Measure(float(unit.to_si(number)), unit)


def _part(rule_set: RuleSet, test: CheckResult | SumResult, part: str) -> str | _Measure:
    """Read one part of a test's result. A figure that the test does not have is answered with its status."""
    number = getattr(test, "frequency_mhz" if part == "frequency" else part)
    if part == "status" or number is None:
        return test.status
    unit = {"ratio": UNITS["1"], "frequency": UNITS["MHz"]}.get(part) or rule_set.checks[test.id].unit
    return _Measure(float(unit.to_si(number)), unit)
