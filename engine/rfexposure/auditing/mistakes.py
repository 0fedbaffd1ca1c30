"""Load the known mistakes, and find those that give a printed figure.

The mistakes are data: each is a changed formula, an input set wrongly, or a `pattern` such as swapped rows.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import islice, product
from typing import Literal, NamedTuple

from rfexposure.auditing.claim_subjects import ClaimedFigure, ClaimSubject
from rfexposure.auditing.recomputation import Changes, Recomputer, entry_names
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
        return frozenset([*self.set, *self.any_of, *filter(None, [self.of_other_antenna])])


class MistakesFile(Model):
    """A file of mistakes lists those that `rfx audit` can name."""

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
        if not checks and (model.check or model.printed_in or model.value or model.limit):
            return None
        changes = {("values", name, "formula"): text for name, text in model.values.items()}
        sides = {"value": model.value, "limit": model.limit}
        return changes | {("checks", each.name, side): text for each in checks for side, text in sides.items() if text}

    def _may_affect(self, check: Check, printed_in: Unit | None) -> bool:
        if self.model.check and check.name != self.model.check:
            return False
        if self.printed_in is None:
            return True
        return check.unit.dimension == self.printed_in.dimension and (printed_in or check.unit) == self.printed_in


def known_mistakes(catalog: Catalog, rule_sets: list[RuleSet]) -> list[Mistake]:
    """Load the known mistakes, or raise an InputError with every fault in their files."""
    # A mistake may be about a rule set that is not selected, so the names in all rule files count.
    names = {name for rule_set in rule_sets for name in rule_set.named}
    for source in catalog.files:
        names.update(entry_names(source, "values"), entry_names(source, "inputs"))
    faults: list[Diagnostic] = []
    mistakes: dict[str, Mistake] = {}
    for source in catalog.of_kind(KIND):
        file = validate(MistakesFile, source.data, source.place, faults)
        for name, model in file.mistakes.items() if file else ():
            place = source.place(("mistakes", name))
            try:
                _require_usable(model, names)
                mistakes[name] = Mistake(name, model, place, find_unit(model.printed_in) if model.printed_in else None)
            except Problem as problem:
                faults.append(problem.at(place, name))
    if faults:
        raise InputError(faults)
    return list(mistakes.values())


def _require_usable(model: MistakeModel, names: set[str]) -> None:
    if unknown := sorted((model.values.keys() | model.inputs) - names):
        raise Problem("unknown-name", f'no rule file has "{unknown[0]}"', suggestion(unknown[0], names))
    if not (model.value or model.limit or model.values or model.inputs or model.pattern):
        raise Problem("missing-key", "it changes nothing", "add value, limit, values or set")


def with_pattern(mistakes: list[Mistake], pattern: Pattern) -> list[Mistake]:
    return [each for each in mistakes if each.model.pattern == pattern]


class CauseFinder:
    """The finder names the known mistakes that give one claim's figures, by making each one and recomputing."""

    def __init__(self, subject: ClaimSubject, recomputer: Recomputer, mistakes: list[Mistake]) -> None:
        self.subject = subject
        self.right = recomputer.under(subject.rule_set)
        self._recomputer = recomputer
        self._mistakes = mistakes

    def causes(self, figure: ClaimedFigure) -> list[Mistake]:
        """Return the first accepted way of working that gives a figure, or failing that the mistakes that do."""
        if ways := self._reproducing(figure, accepted=True):
            return ways[:1]
        if figure.kind in ("value", "limit") and self.are_columns_swapped():
            return with_pattern(self._mistakes, "columns-swapped")
        if self.subject.adds_values(figure):
            plain_sum = self.right.sum_of_values(self.subject, figure, as_squares=False).si
            if plain_sum and figure.agrees(plain_sum):
                return with_pattern(self._mistakes, "fields-added")
        return self._reproducing(figure, accepted=False)

    def are_columns_swapped(self) -> bool:
        """Tell whether the value is printed as the limit, and the limit as the value."""
        printed = {each.kind: each for each in self.subject.figures}
        if "value" not in printed or "limit" not in printed:
            return False
        value = self.right.exact(self.subject, printed["value"]).si
        limit = self.right.exact(self.subject, printed["limit"]).si
        if not (value and limit) or printed["value"].agrees(value):
            return False
        return printed["value"].agrees(limit) and printed["limit"].agrees(value)

    def _reproducing(self, figure: ClaimedFigure, accepted: bool) -> list[Mistake]:
        """List the mistakes that give a figure. Of those that give one number by the same formulas, one is kept."""
        if figure.is_ceiling:
            return []  # any mistake that lowers a figure would fit a printed "less than"
        subject, right = self.subject, self.right
        has_unit_of_check = figure.kind in ("value", "limit") and figure.unit.family != "count"
        found: dict[Hashable, Mistake] = {}
        for mistake in self._mistakes:
            model = mistake.model
            if model.accepted != accepted or model.pattern or model.figure not in (None, figure.kind):
                continue
            changes = mistake.changes(subject.rule_set, subject.checks, figure.unit if has_unit_of_check else None)
            if changes is None:
                continue
            mistaken_rules = right.rules_with(changes, mistake.place)
            for overrides in mistake.overrides([right.plan.cases[row] for row in subject.rows]):
                number = self._recomputer.under(mistaken_rules, overrides).exact(subject, figure).si
                if number is not None and figure.agrees(number):
                    found.setdefault((number, tuple(changes)), mistake)
                    break
        return list(found.values())
