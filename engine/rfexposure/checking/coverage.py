"""Find the table rows, checks and conditions on which no example's answer depends."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from rfexposure.assessment.frequency_search import evaluation_of
from rfexposure.assessment.results import ModeResult
from rfexposure.checking.examples import Example, Outcome, conditional_named
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import Diagnostic, KeyPath, Place
from rfexposure.files.source import Source
from rfexposure.language.flagged import FlaggedArray
from rfexposure.language.masks import at
from rfexposure.language.syntax import Node
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.loading.raw_entries import RawEntry
from rfexposure.rulebook.ruleset import BandTable, Formula, RuleSet
from rfexposure.rulebook.sources import RULE_SET, is_shipped, kind_of, unfinished_lines
from rfexposure.rulebook.static_analysis import holds_figure

# An entry's key and a path within it, which stay the same under every policy.
Part = tuple[str, KeyPath]

_DECIDED = ("met", "not-met")
# The sections whose formulas, one mode at a time, decide a verdict.
_DECIDING = ("values", "checks", "requirements")


@dataclass(slots=True)
class Unreached:
    """An unreached entry is one that no example reads. `part` is a row or a column, or None for a check or sum."""

    entry: str
    part: str | None
    source: str


class _Recorder(Evaluation):
    """A recorder evaluates one case at one frequency, and notes in `parts` each formula that it works out."""

    def __init__(self, rule_set: RuleSet, case: Case, frequency_mhz: float | None, parts: set[Part]) -> None:
        super().__init__(rule_set, evaluation_of(rule_set, case, frequency_mhz).inputs)
        self.parts = parts

    def run(self, formula: Formula | None, table: BandTable | None = None) -> FlaggedArray:
        if formula:
            self.parts.add((formula.written.key, formula.path))
            if formula.written.section in _DECIDING and not is_shipped(formula.source):
                self._note_sides(formula)
        return super().run(formula, table)

    def _note_sides(self, formula: Formula) -> None:
        """Note which way each condition goes, along the branches that are taken."""
        evaluator = self.evaluator(formula)
        for condition in _decisions(list(evaluator.walk_taken(formula.tree))):
            if (outcome := evaluator.run(condition)).known is True:
                side = "holds" if outcome.holds else "fails"
                self.parts.add((formula.written.key, (*formula.path, *condition.span, side)))

    def figure(self, name: str) -> FlaggedArray:
        figure, grid = super().figure(name), self.rule_set.grids.get(name)
        if grid and figure.known is True:
            for side in ("rows", "columns"):
                found = self.position(grid, getattr(grid, side))
                index = int(at(found.heading, 0))
                for heading in range(index, index + 1 + bool(at(found.share, 0))):
                    self.parts.add((grid.written.key, (side, "at", heading)))
        return figure


def _decisions(nodes: list[Node]) -> list[Node]:
    """List the condition of each `if` among some nodes, and each comparison with a figure."""
    conditions = (node.parts[0] for node in nodes if node.kind == "if")
    compared = (node for node in nodes if node.kind == "compare")
    with_figure = (node for node in compared if any(part.kind == "number" and part.value for part in node.parts))
    return list(dict.fromkeys([*conditions, *with_figure]))


def reached_by(outcome: Outcome) -> set[Part]:
    """Find the formulas behind what an example expects, and with an empty path the checks and sums it tests."""
    example, result, parts = outcome.example, outcome.result, set[Part]()
    if isinstance(result, ModeResult):
        _reach_mode(example, result, parts)
    else:
        cases = {case.transmitter: case for case in example.plan.cases}
        for total in (each for each in result.checks if _expected_of(example, each.id)):
            if total.status in _DECIDED:
                parts.add((f"sums.{total.id}", ()))
            for term in total.terms:
                recorder = _Recorder(example.rule_set, cases[term.transmitter], term.frequency_mhz, parts)
                recorder.term(example.rule_set.sums[total.id])
    return parts


def _expected_of(example: Example, test_id: str) -> set[str]:
    """Return the fields of a check or sum that an example expects. The verdict and its reasons rest on every status."""
    names = [expectation.name for expectation in example.expectations]
    fields = {name.rpartition(".")[2] for name in names if name.rpartition(".")[0] == test_id}
    return fields if {"verdict", "decided_by", "needs"}.isdisjoint(names) else fields | {"status"}


def _reach_mode(example: Example, result: ModeResult, parts: set[Part]) -> None:
    rule_set = example.rule_set
    frequencies = {result.frequency_mhz, *(check.frequency_mhz for check in result.checks)}
    recorders = {frequency: _Recorder(rule_set, example.plan.cases[0], frequency, parts) for frequency in frequencies}
    for name, *_ in example.expectations:
        if name in rule_set.named:
            recorders[result.frequency_mhz].figure(name)
        elif entry := conditional_named(rule_set, name):
            recorders[result.frequency_mhz].run(entry.when)
    for check in result.checks:
        if fields := _expected_of(example, check.id):
            recorders[check.frequency_mhz].comparison(rule_set.checks[check.id])
            figures = {field for field in ("value", "limit") if getattr(check, field) is not None}
            if check.status in _DECIDED or fields & figures:
                parts.add((f"checks.{check.id}", ()))


def unreached(rule_set: RuleSet, outcomes: Iterable[Outcome], files: Collection[Source]) -> list[Unreached]:
    """List the rows, checks and sums that `files` wrote or changed, and that no example reaches."""
    parts = _parts_written(rule_set, files)
    for outcome in outcomes:
        if not parts:
            break
        reached = _reached([outcome])
        parts = [(written, path, label) for written, path, label in parts if (written.key, path) not in reached]
    return [Unreached(written.key, label, str(written.place(path))) for written, path, label in parts]


def find_untested_figures(layer: Source, rule_set: RuleSet, outcomes: Sequence[Outcome]) -> Iterator[Diagnostic]:
    """Warn of what no example tests in a team's file for a country. Only an example shows a plausible slip."""
    if "adopts" not in layer.data or kind_of(layer) != RULE_SET or is_shipped(layer) or unfinished_lines(layer):
        return
    reached = _reached(outcomes)
    untested = [
        (written.place(path), f"{written.key}, {label}")
        for written, path, label in _parts_written(rule_set, [layer])
        if label and (written.key, path) not in reached
    ]
    for formula in rule_set.formulas:
        if formula.written.section in _DECIDING and formula.source is layer:
            untested += _untested_in(rule_set, formula, reached)
    remedy = "add an example there, which expects the regulation's figure, or a check's status"
    for place, subject in untested:
        yield Diagnostic("untested-figure", place, f"no example tests {subject}", remedy, "warning")


def _untested_in(rule_set: RuleSet, formula: Formula, reached: set[Part]) -> Iterator[tuple[Place, str]]:
    key = formula.written.key
    # A chosen table's column is tested by way of the table's rows.
    if formula.written.stem != formula.written.name:
        return
    if (key, formula.path) not in reached:
        if holds_figure(formula):
            yield formula.place(), key
        return
    for node in _decisions(list(formula.tree.walk())):
        for side in ("holds", "fails"):
            if (key, (*formula.path, *node.span, side)) not in reached:
                yield formula.place(node.span), f"{key} where {_in_words(rule_set, formula, node, side)}"


def _in_words(rule_set: RuleSet, formula: Formula, condition: Node, side: str) -> str:
    """Put one side of a condition into words. A test of a choice is told by the choices that take that side."""
    nodes = list(condition.walk())
    names = {node.reference for node in nodes if node.reference}
    chooser = rule_set.inputs.get(names.pop()) if len(names) == 1 else None
    only_chooses = all(node.kind in ("or", "name", "text") or node.word == "==" for node in nodes)
    if chooser and chooser.model.choices and only_chooses:
        named = {node.word for node in nodes if node.kind == "text"}
        choices = [each for each in chooser.model.choices if (each in named) == (side == "holds")]
        return f"{chooser.name} is {' or '.join(choices)}"
    return f'"{formula.excerpt(condition)}" {side}'


def _reached(outcomes: Iterable[Outcome]) -> set[Part]:
    reached = {part for outcome in outcomes for part in reached_by(outcome)}
    return reached | {(key, path[:2]) for key, path in reached}


def _parts_written(rule_set: RuleSet, files: Collection[Source]) -> list[tuple[RawEntry, KeyPath, str | None]]:
    """List each part that an example should reach, if some files wrote any of the text that defines it."""
    parts = []

    def add(written: RawEntry, path: KeyPath, label: str | None, *defining: KeyPath) -> None:
        if any(written.origin(each).source in files for each in defining):
            parts.append((written, path, label))

    for table in rule_set.tables.values():
        for index, row in enumerate(table.rows):
            add(table.written, ("rows", index), f"row {row.band.text}", *(cell.path for cell in row.cells.values()))
    for grid in rule_set.grids.values():
        for side in ("rows", "columns"):
            for index, heading in enumerate(getattr(grid.model, side).at):
                add(grid.written, (side, "at", index), f"{side[:-1]} {heading:g}", ("cells",), (side, "at"))
    for check in rule_set.checks.values():
        add(check.written, (), None, ("value",), ("limit",), ("when",))
    for total in rule_set.sums.values():
        add(total.written, (), None, total.term.path, ("when",))
    return parts
