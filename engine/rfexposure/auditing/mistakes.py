"""Load the known mistakes, and find those that give a printed figure.

The mistakes are data: each is an amendment of the rules, or an input set wrongly.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import islice, product
from typing import Literal, NamedTuple

from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject
from rfexposure.auditing.recomputation import Changes, FormulaPath, Recomputer, entry_names
from rfexposure.devices.cases import Case
from rfexposure.diagnostics import Diagnostic, InputError, Place, Problem, suggestion
from rfexposure.files.structure import Model, key, validate
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import Stated
from rfexposure.rulebook.ruleset import Check, RuleSet
from rfexposure.units.symbols import Unit, find_unit

KIND = "mistakes"
_MOST_TRIED = 20

Pattern = Literal["columns-swapped", "rows-swapped", "fields-added"]


class MistakeModel(Model):
    text: str = key("The sentence that the audit prints when this reproduces a figure.")
    or_misread: str | None = key("How a wrong reading of a document would give the same figure.", None)
    accepted: bool = key("It is an accepted way of working: the figure agrees, and the sentence is a note.", False)
    at_most_under: float | None = key("It is accepted only if it leaves a bare figure no lower than by this.", None)
    check: str | None = key("Try it only for claims about this check.", None)
    printed_in: str | None = key("Try it only for a check that is printed in this unit.", None)
    value: str | None = key("A formula in place of the check's value. `right` is the right one.", None)
    limit: str | None = key("A formula in place of the check's limit.", None)
    values: dict[str, str] = key("Formulas in place of named values. It is tried where the rules have them all.", {})
    set: dict[str, Stated] = key("Inputs in place of the stated ones, as with --set.", {})
    any_of: dict[str, list[Stated]] = key("The same, with several values to try for an input.", {})
    of_other_antenna: str | None = key("An input, to be tried with the values of the mode's other antennas.", None)
    figure: Literal["value", "limit"] | None = key("Try it only for this figure of a claim.", None)
    pattern: Pattern | None = key("A slip in the layout or the adding, in place of a formula.", None)

    @property
    def inputs(self) -> frozenset[str]:
        """Name the inputs that the mistake replaces."""
        names = {*self.set, *self.any_of}
        if self.of_other_antenna:
            names.add(self.of_other_antenna)
        return frozenset(names)

    @property
    def needs_check(self) -> bool:
        return bool(self.check or self.printed_in or self.value or self.limit)


class MistakesFile(Model):
    """Mistakes that `rfx audit` can name."""

    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["mistakes"] = key('kind = "mistakes"')
    mistakes: dict[str, MistakeModel] = key("The mistakes, by id. A later file replaces one of the same id.")


class Mistake(NamedTuple):
    id: str
    model: MistakeModel
    place: Place
    printed_in: Unit | None

    def overrides(self, cases: list[Case]) -> list[dict[str, object]]:
        """List each set of inputs to try, for a claim about some cases."""
        options: dict[str, Sequence[object]] = dict(self.model.any_of)
        if name := self.model.of_other_antenna:
            stated = dict.fromkeys(case.settings[name].text for case in cases if name in case.settings)
            if len(stated) < 2:
                return []
            options[name] = list(stated)
        tried = islice(product(*options.values()), _MOST_TRIED)
        return [{**self.model.set, **dict(zip(options, values, strict=True))} for values in tried]

    def changes(self, rule_set: RuleSet, checks: list[Check], printed_in: Unit | None) -> Changes | None:
        """Give the mistake's formulas for a claim, or None if it cannot have been made. A sum has several `checks`."""
        model = self.model
        if not (model.values.keys() <= rule_set.values.keys() and model.inputs <= rule_set.inputs.keys()):
            return None
        checks = [check for check in checks if self._may_affect(check, printed_in)]
        if model.needs_check and not checks:
            return None
        changes = {FormulaPath("values", name, "formula"): text for name, text in model.values.items()}
        for check in checks:
            if model.value:
                changes[FormulaPath("checks", check.name, "value")] = model.value
            if model.limit:
                changes[FormulaPath("checks", check.name, "limit")] = model.limit
        return changes

    def _may_affect(self, check: Check, printed_in: Unit | None) -> bool:
        if self.model.check and check.name != self.model.check:
            return False
        if self.printed_in is None:
            return True
        return check.unit.dimension == self.printed_in.dimension and (printed_in or check.unit) == self.printed_in


def known_mistakes(catalog: Catalog, rule_sets: list[RuleSet]) -> list[Mistake]:
    """Load the known mistakes, or raise an InputError with every fault in their files."""
    names = _names_in_rule_files(catalog, rule_sets)
    faults: list[Diagnostic] = []
    mistakes: dict[str, Mistake] = {}
    for source in catalog.of_kind(KIND):
        file = validate(MistakesFile, source.data, source.place, faults)
        if file is None:
            continue
        for name, model in file.mistakes.items():
            place = source.place(("mistakes", name))
            try:
                mistakes[name] = _mistake(name, model, place, names)
            except Problem as problem:
                faults.append(problem.at(place, name))
    if faults:
        raise InputError(faults)
    return list(mistakes.values())


def _names_in_rule_files(catalog: Catalog, rule_sets: list[RuleSet]) -> set[str]:
    """Gather the names in all rule files, since a mistake may be about a rule set that is not selected."""
    names = {name for rule_set in rule_sets for name in rule_set.named}
    for source in catalog.files:
        names.update(entry_names(source, "values"), entry_names(source, "inputs"))
    return names


def _mistake(name: str, model: MistakeModel, place: Place, names: set[str]) -> Mistake:
    if unknown := sorted((model.values.keys() | model.inputs) - names):
        raise Problem("unknown-name", f'no rule file has "{unknown[0]}"', suggestion(unknown[0], names))
    if not (model.value or model.limit or model.values or model.inputs or model.pattern):
        raise Problem("missing-key", "it changes nothing", "add value, limit, values or set")
    return Mistake(name, model, place, find_unit(model.printed_in) if model.printed_in else None)


class CauseFinder:
    """This finds the known mistakes that give a printed figure, by making each one and recomputing."""

    def __init__(self, recomputer: Recomputer, mistakes: list[Mistake]) -> None:
        self.recomputer = recomputer
        self.mistakes = mistakes

    def accepted_way(self, subject: ClaimSubject, figure: ClaimedFigure) -> Mistake | None:
        """Find the first accepted way of working that gives the figure."""
        ways = [each for each in self.mistakes if each.model.accepted]
        return next(iter(self._reproducing(ways, subject, figure)), None)

    def causes(self, subject: ClaimSubject, figure: ClaimedFigure) -> list[Mistake]:
        if figure.kind in ("value", "limit") and self.are_columns_swapped(subject):
            return self.of_pattern("columns-swapped")
        if subject.adds_values(figure):
            plain_sum = self.recomputer.under(subject.rule_set).sum_of_values(subject, figure, as_squares=False).si
            if plain_sum and figure.agrees(plain_sum):
                return self.of_pattern("fields-added")
        return self._reproducing([each for each in self.mistakes if not each.model.accepted], subject, figure)

    def of_pattern(self, pattern: Pattern) -> list[Mistake]:
        return [each for each in self.mistakes if each.model.pattern == pattern]

    def are_columns_swapped(self, subject: ClaimSubject) -> bool:
        """Tell whether the value is printed as the limit, and the limit as the value."""
        printed = {each.kind: each for each in subject.figures}
        if "value" not in printed or "limit" not in printed:
            return False
        right = self.recomputer.under(subject.rule_set)
        value = right.exact(subject, printed["value"]).si
        limit = right.exact(subject, printed["limit"]).si
        if not (value and limit) or printed["value"].agrees(value):
            return False
        return printed["value"].agrees(limit) and printed["limit"].agrees(value)

    def _reproducing(self, mistakes: list[Mistake], subject: ClaimSubject, figure: ClaimedFigure) -> list[Mistake]:
        """List the mistakes that give the figure.

        Of those that give one number by changing the same formulas, the first is kept.
        """
        if figure.is_ceiling:
            return []  # any mistake that lowers a figure would fit a printed "less than"
        has_unit_of_check = figure.kind in ("value", "limit") and figure.unit.family != "count"
        printed_in = figure.unit if has_unit_of_check else None
        found: dict[Hashable, Mistake] = {}
        for mistake in mistakes:
            if mistake.model.pattern or mistake.model.figure not in (None, figure.kind):
                continue
            changes = mistake.changes(subject.rule_set, subject.checks, printed_in)
            if changes is None:
                continue
            number = self._agreeing_number(mistake, changes, subject, figure)
            if number is not None:
                found.setdefault((number, tuple(changes)), mistake)
        return list(found.values())

    def _agreeing_number(
        self, mistake: Mistake, changes: Changes, subject: ClaimSubject, figure: ClaimedFigure
    ) -> float | None:
        """Return what a mistake gives, with the first of its sets of inputs for which that is the printed figure."""
        right = self.recomputer.under(subject.rule_set)
        mistaken_rules = right.rules_with(changes, mistake.place)
        for overrides in mistake.overrides([right.plan.cases[row] for row in subject.rows]):
            number = self.recomputer.under(mistaken_rules, overrides).exact(subject, figure).si
            if number is not None and figure.agrees(number):
                return number
        return None
