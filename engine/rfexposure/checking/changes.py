"""Take an amendment apart into single changes, each of which can be undone, and each change into its figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rfexposure.diagnostics import Place
from rfexposure.language.masks import SLACK, Data, select
from rfexposure.language.syntax import FormulaBranch, Node, branches_of, ratio_name, unbracketed
from rfexposure.rulebook.evaluation import AxisPosition, Evaluation, read_grid
from rfexposure.rulebook.inputs import Input
from rfexposure.rulebook.ruleset import BandColumn, Check, Formula, Grid, Named, RuleSet, Value
from rfexposure.rulebook.sampling import conflicting_inputs, takes
from rfexposure.rulebook.static_analysis import formulas_of, names_behind, substance_of, text_of

Weight = Callable[[Evaluation], Data]
Undo = Callable[[RuleSet], RuleSet]
Figures = Iterator["Figure"]

# The formulas of a check, sum or requirement, each of which is a change of its own.
_FORMULAS = ("limit", "value", "term", "pair", "when")
# Its other keys on which a verdict can turn.
_SETTINGS = ("kind", "requirement", "equal_is_met", "lifts", "squared", "combine", "does_not_add", "trying")


class Figure(NamedTuple):
    """A figure is one cell of a table or grid, or one branch of a formula. An example expects it as `result`.

    `weight` tells for each row of an evaluation how far the row reads it: 0 not at all, and 1 with no neighbour.
    """

    label: str
    place: Place
    result: str | None
    weight: Weight


@dataclass(frozen=True, eq=False)
class Change:
    """A change is one thing that an amendment does. The figures of the new entries in `added` count as its own."""

    label: str
    place: Place
    undo: Undo
    figures: tuple[Figure, ...] = ()
    added: frozenset[str] = frozenset()
    adds_limit: bool = False

    @property
    def whole(self) -> Figure:
        return Figure(self.label, self.place, None, lambda _: 1.0)


def changes_between(old: RuleSet, new: RuleSet) -> list[Change]:
    """List the changes on which a verdict could turn. Wording, evidence and what nothing reads make no change."""
    if not _can_be_mixed(old, new):
        return [Change("this file", new.source.place(("extends",)), lambda _: old)]
    return list(_ChangeFinder(old, new).changes())


def comparable(old: RuleSet, new: RuleSet) -> RuleSet:
    """Return the old rule set so that it can read the new one's devices: an input that changed its type is unstated."""
    retyped = {name: replace(old.inputs[name], name=f"former {name}") for name in conflicting_inputs(old, new)}
    inputs = {name: each for name, each in old.inputs.items() if name not in retyped}
    return replace(old, named=old.named | retyped, inputs=inputs | {each.name: each for each in retyped.values()})


def changed_doubts(old: RuleSet, new: RuleSet) -> list[str]:
    """Name the notes that can withhold a verdict by trying an input, and that an amendment alters or removes."""
    doubts = (note for note in old.notes.values() if note.model.trying)
    return [note.name for note in doubts if note.name not in new.notes or new.notes[note.name].model != note.model]


def _can_be_mixed(old: RuleSet, new: RuleSet) -> bool:
    """Tell whether a formula of either side can read the other's entries: they are of one type, and form no circle."""
    retyped = any(_kind(old.named[name]) != _kind(new.named[name]) for name in old.named.keys() & new.named.keys())
    readers: TopologicalSorter[str] = TopologicalSorter()
    for side in (old, new):
        for name, definition in side.named.items():
            readers.add(name, *(read for formula in formulas_of(side, definition) for read in formula.names))
    try:
        readers.prepare()
    except CycleError:
        return False
    return not retyped


def _kind(definition: Named) -> tuple[str, bool]:
    if not isinstance(definition, Input | Value):
        return "number", False
    declared = definition.type if isinstance(definition, Input) else definition.formula.type
    return declared.kind, declared.is_list


@dataclass
class _ChangeFinder:
    """The finder lists the changes between two rule sets that can be mixed, and the figures of each."""

    old: RuleSet
    new: RuleSet

    def changes(self) -> Iterator[Change]:
        old, new = self.old, self.new
        for name, definition in new.named.items():
            if name in old.named and substance_of(definition) != substance_of(old.named[name]):
                written = (definition.table if isinstance(definition, BandColumn) else definition).written
                place = next(reversed(written.origins.values())).place()
                figures, added = tuple(self._name_figures(name)), self._added_behind(formulas_of(new, definition))
                yield Change(written.key, place, partial(self._with_old_entry, name), figures, added)
        for section in ("requirements", "checks", "sums"):
            for name in getattr(old, section) | getattr(new, section):
                yield from self._test_changes(section, name)
        for name in changed_doubts(old, new):
            yield from self._test_changes("notes", name)
        if text_of(old.scope) != text_of(new.scope):
            place = new.scope.place() if new.scope else new.source.place()
            yield Change("the scope", place, lambda rules: replace(self._with_old_names(rules), scope=old.scope))

    def _test_changes(self, section: str, name: str) -> Iterator[Change]:
        old, new = self.old, self.new
        before, after = getattr(old, section).get(name), getattr(new, section).get(name)
        key, undo = f"{section}.{name}", partial(self._with_old_test, section, name)
        if after is None:
            # A sum must go with the checks that it adds, and their removal answers for it.
            read = before.term.names if section == "sums" else []
            added_up = [each for each in read if isinstance(old.named[each], Check)]
            if not added_up or any(each in new.named for each in added_up):
                removers = (file for file in (*new.files, *new.policy_files) if key in file.data.get("remove", ()))
                yield Change(f"the removal of {key}", next(removers, new.source).place(("remove",)), undo)
        elif before is not None and getattr(before, "unit", None) == getattr(after, "unit", None):
            yield from self._part_changes(before, after, undo)
        elif section != "requirements":  # a requirement that is added can only ask for more
            change = self._formula_change(key, None, after.limit if isinstance(after, Check) else after.term, undo)
            yield replace(change, adds_limit=before is None and after.model.kind == "limit")

    def _part_changes(self, before: Any, after: Any, undo: Callable[..., RuleSet]) -> Iterator[Change]:
        key, written = after.written.key, after.written
        for part in _FORMULAS:
            was, now = getattr(before, part, None), getattr(after, part, None)
            if text_of(was) != text_of(now):
                own = partial(undo, parts=(part, "position") if part == "pair" else (part,))
                label = f"the {'condition' if part == 'when' else part} of {key}"
                yield self._formula_change(label, was, now, own) if now else Change(label, written.place(), own)
        for setting in _SETTINGS:
            if getattr(before.model, setting, None) != getattr(after.model, setting, None):
                own = partial(undo, parts=("model", "squared", "pair", "position"))
                yield Change(f"`{setting}` of {key}", written.place((setting,)), own)

    def _formula_change(self, label: str, earlier: Formula | None, formula: Formula, undo: Undo) -> Change:
        result = f"{formula.written.name}.limit" if formula.path == ("limit",) else None
        figures = tuple(self._formula_figures(label, formula, earlier, result))
        return Change(label, formula.place(), undo, figures, self._added_behind([formula]))

    def _added_behind(self, formulas: list[Formula]) -> frozenset[str]:
        return frozenset(names_behind(self.new, formulas) - self.old.named.keys())

    # ---- Undoing a change

    def _with_old_names(self, rules: RuleSet) -> RuleSet:
        """Copy a rule set, with the entries that old formulas read and that have been removed since."""
        return replace(rules, named=self.old.named | rules.named, inputs=self.old.inputs | rules.inputs)

    def _with_old_entry(self, name: str, rules: RuleSet) -> RuleSet:
        rules = self._with_old_names(rules)
        rules.named[name] = self.old.named[name]
        return rules

    def _with_old_test(self, section: str, name: str, rules: RuleSet, parts: tuple[str, ...] = ()) -> RuleSet:
        """Put a check, sum or requirement back as it was: as a whole, or some parts. One that is new is taken out."""
        rules, tests = self._with_old_names(rules), dict(getattr(rules, section))
        test = getattr(self.old, section).get(name)
        if test is None:
            tests.pop(name, None)
        elif parts and name in tests:
            tests[name] = replace(tests[name], **{part: getattr(test, part) for part in parts if hasattr(test, part)})
        else:
            tests[name] = test
        setattr(rules, section, tests)
        if section == "checks" and test:
            rules.named[ratio_name(name)] = tests[name]
        if needed := test and getattr(test.model, "requirement", None):
            rules.requirements = {needed: self.old.requirements[needed]} | rules.requirements
        return rules

    # ---- The figures of a changed entry, and those of the added entries that it reads

    def _name_figures(self, name: str) -> Figures:
        match definition := self.new.named[name]:
            case Value():
                earlier = self.old.values[name].formula if name in self.old.values else None
                yield from self._formula_figures(definition.written.key, definition.formula, earlier, name)
            case BandColumn():
                yield from self._column_figures(name, definition)
            case Grid():
                yield from self._grid_figures(definition)

    def _column_figures(self, name: str, column: BandColumn) -> Figures:
        table, earlier = column.table, self.old.named.get(name)
        was = earlier.table if isinstance(earlier, BandColumn) else None
        kept = was.rows if was and was.model.by == table.model.by else []
        for index, row in enumerate(table.rows):
            cell, weight = row.cells.get(column.name), partial(_row_weight, column, index)
            earlier_cells = (each.cells.get(column.name) for each in kept if each.band.contains(row.band))
            if text_of(cell) not in map(text_of, earlier_cells):
                label = f'{table.written.key}, row "{row.band.text}", column {column.name}'
                yield Figure(label, cell.place() if cell else table.written.place(("rows", index)), name, weight)
                yield from self._added_figures(cell, cell.tree, weight) if cell else ()

    def _formula_figures(self, label: str, formula: Formula, earlier: Formula | None, result: str | None) -> Figures:
        branches = list(branches_of(formula.tree))
        kept = [_branch_text(earlier, each) for each in branches_of(earlier.tree)] if earlier else []
        for branch in (each for each in branches if _branch_text(formula, each) not in kept):
            weight, node = partial(_branch_weight, formula, branch), unbracketed(branch.node)
            # The bare name of an added entry is no figure beside that entry's own.
            if node.reference is None or node.reference in self.old.named:
                named = f'"{formula.excerpt(node)}" in {label}' if len(branches) > 1 else label
                yield Figure(named, formula.place(node.span), result, weight)
            yield from self._added_figures(formula, node, weight)

    def _added_figures(self, formula: Formula, node: Node, reached: Weight) -> Figures:
        """Yield the figures of the added entries that a part of a formula reads, where that part is `reached`."""

        def weight(own: Weight, evaluation: Evaluation) -> Data:
            return reached(evaluation) * own(evaluation)

        for name in formula.part(node).names:
            if name not in self.old.named:
                yield from (each._replace(weight=partial(weight, each.weight)) for each in self._name_figures(name))

    def _grid_figures(self, grid: Grid) -> Figures:
        """Yield the cells that changed. One counts between headings too, where it moved the way that the figure did."""
        earlier = self.old.grids.get(grid.name)
        was = dict(_cells(earlier)) if earlier and earlier.unit == grid.unit else {}
        for (down, across), number in _cells(grid):
            if was.get((down, across)) != number:
                row, column = grid.model.rows.at.index(down), grid.model.columns.at.index(across)
                rise = number - was.get((down, across), np.nan)
                weight = partial(_cell_weight, grid, earlier, row, column, rise)
                label = f"{grid.written.key}, row {down:g}, column {across:g}"
                yield Figure(label, grid.written.place(("cells", row, column)), grid.name, weight)


def _branch_text(formula: Formula, branch: FormulaBranch) -> object:
    conditions = [(formula.excerpt(condition), holds) for condition, holds in branch.path]
    return conditions, formula.excerpt(branch.node), formula.plain_unit


def _cells(grid: Grid) -> Iterator[tuple[tuple[float, float], float]]:
    headings = product(grid.model.rows.at, grid.model.columns.at)
    return zip(headings, (cell for row in grid.model.cells for cell in row), strict=True)


def _branch_weight(formula: Formula, branch: FormulaBranch, evaluation: Evaluation) -> Data:
    # The conditions of a pair's formula read both members, which no single row has.
    return 1.0 if formula.local else select(takes(evaluation, formula, branch), 1.0, 0.0)


def _row_weight(column: BandColumn, index: int, evaluation: Evaluation) -> Data:
    """Weigh how far each case reads a table's row. On an edge that two rows share, only the lower figure is read."""
    table = column.table
    matches, cell = evaluation.matches(table), table.rows[index].cells.get(column.name)
    weight = matches[index] / np.maximum(sum(select(match, 1, 0) for match in matches), 1)
    if cell is None or matches[index] is False:
        return weight
    is_higher = evaluation.run(cell, table).data > evaluation.figure(f"{table.name}.{column.name}").data * (1 + SLACK)
    return np.where(is_higher, 0.0, weight)


def _cell_weight(grid: Grid, earlier: Grid | None, row: int, column: int, rise: float, evaluation: Evaluation) -> Data:
    def positions(each: Grid) -> list[AxisPosition]:
        return [evaluation.position(each, axis) for axis in (each.rows, each.columns)]

    read: Data = evaluation.figure(grid.name).known
    here = positions(grid)
    for at, index in zip(here, (row, column), strict=True):
        read = read & ((at.heading == index) | ((at.heading == index - 1) & (at.share > 0)))
    if not earlier or (earlier.model.rows.by, earlier.model.columns.by) != (grid.model.rows.by, grid.model.columns.by):
        return read * 1.0
    moved = read_grid(grid, *here).data - read_grid(earlier, *positions(earlier)).data
    return read * np.where(moved * rise < 0, 0.5, 1.0)
