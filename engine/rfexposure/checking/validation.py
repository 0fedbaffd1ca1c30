"""Decide whether a rule file is fit for use: lint it, run its examples, and look for untested looser figures.

Verdicts, `rfx rules lint`, the form and the text editor all go through `validate`.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from rfexposure.assessment.rule_faults import Loosening, RuleFaults, describe
from rfexposure.diagnostics import Diagnostic, InputError, in_order
from rfexposure.files import cache
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import is_shipped

if TYPE_CHECKING:
    from rfexposure.checking.examples import Outcome

_MOST_REMEMBERED = 256
_REMINDERS = ("outdated-copy", "shipped-namesake", "untested-figure")


@dataclass
class Validation:
    """A validation holds all that is wrong with a file and with the team's files that it rests on.

    `load_errors` keep it or its examples from being read. It is `format_2` if any of those files is. `reminders` are
    the warnings among `lint` that a file may not do what its author meant, which are repeated with every verdict.
    """

    format_2: bool
    load_errors: list[Diagnostic] = field(default_factory=list)
    lint: list[Diagnostic] = field(default_factory=list)
    failed_examples: list[Diagnostic] = field(default_factory=list)
    loosenings: tuple[Loosening, ...] = ()
    reminders: list[Diagnostic] = field(default_factory=list)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """List what `rfx rules lint` prints. A failing example is left to `rfx rules test`, which shows its working."""
        looser = (replace(each.fault, severity="error" if self.format_2 else "warning") for each in self.loosenings)
        return in_order([*self.load_errors, *self.lint, *looser])

    @property
    def unfinished(self) -> list[Diagnostic]:
        """List the placeholders as errors. Lint only warns of a draft, but nothing should be signed under it."""
        return [replace(each, severity="error") for each in self.lint if each.code == "unfinished"]

    @property
    def lint_errors(self) -> list[Diagnostic]:
        return [*self.unfinished, *(each for each in self.lint if each.severity == "error")]

    @property
    def errors(self) -> list[Diagnostic]:
        """List what keeps the file from clearing anything in format 2, and from being saved in any format."""
        return [*self.load_errors, *self.failed_examples, *self.lint_errors, *(each.fault for each in self.loosenings)]

    @property
    def blockers(self) -> list[Diagnostic]:
        """List what keeps the file from clearing anything in the format that it is in."""
        return self.errors if self.format_2 else [*self.load_errors, *self.failed_examples, *self.unfinished]


_validations: dict[str, Validation] = {}


def validate(catalog: Catalog, source: Source, under: Source | None = None) -> Validation:
    """Validate a rule set, library or policy. `under` is the rule set that a policy is to be used with."""
    try:
        key = _content_key(catalog, source, under)
        if key not in _validations:
            if len(_validations) >= _MOST_REMEMBERED:
                _validations.clear()
            _validations[key] = _validate(catalog, source, under)
    except InputError as error:
        return Validation(False, error.diagnostics)
    return _validations[key]


def _validate(catalog: Catalog, source: Source, under: Source | None) -> Validation:
    # Imported here so that a run under the shipped rules alone does not wait for them.
    from rfexposure.checking.coverage import find_untested_figures
    from rfexposure.checking.examples import has_examples, load_examples, run_examples
    from rfexposure.checking.loosening import find_untested_loosenings
    from rfexposure.rulebook.lint import find_faults

    rule_set, own = catalog.compile(source), own_files(catalog, source)
    found = Validation(any(layer.data.get("format") == 2 for layer in own), lint=list(find_faults(catalog, rule_set)))
    for layer in own or [source]:
        if has_examples(layer) or "adopts" in layer.data:
            try:
                outcomes = run_examples(load_examples(catalog, layer))
                found.failed_examples += _failures(outcomes)
                found.lint += find_untested_figures(layer, catalog.compile(layer), outcomes)
            except InputError as error:
                found.load_errors += error.diagnostics if has_examples(layer) else ()
    # In an amendment, an entry that nothing uses is most often a misspelt name.
    amendments = {layer.name for layer in own if {"extends", "adopts"} & layer.data.keys()}
    for each in found.lint:
        is_misspelt = each.code == "unused-definition" and each.place.file in amendments
        if each.severity != "error" and (is_misspelt or each.code in _REMINDERS):
            found.reminders.append(each)
    if own:
        found.loosenings = find_untested_loosenings(catalog, source, under)
    return found


def own_files(catalog: Catalog, source: Source) -> list[Source]:
    """List the files behind a rule set that no release has tested: a team's, a draft, and what rests on a draft."""
    layers = catalog.layers(source)
    if catalog.draft in layers:
        return [layer for layer in layers if not is_shipped(layer) or catalog.draft in catalog.layers(layer)]
    return [layer for layer in layers if not is_shipped(layer)]


def _failures(outcomes: list[Outcome]) -> Iterator[Diagnostic]:
    for outcome in outcomes:
        for wrong in outcome.mismatches[:1]:
            message = (
                f'the example "{outcome.example.name}" fails: {wrong.name} is {wrong.actual}, not {wrong.expected}'
            )
            yield Diagnostic("failed-example", wrong.place, message, wrong.hint or "correct the figure or the example")


def _content_key(catalog: Catalog, source: Source, under: Source | None) -> str:
    """Digest every known file, since an example may name any policy."""
    files: list[Source | None] = [*catalog.files, *catalog.layers(source), *(catalog.layers(under) if under else ())]
    for layer in own_files(catalog, source):
        with suppress(InputError):  # running the examples reports it
            files.append(catalog.examples_beside(layer))
    content = [f"{each.name} {each.sha256}" for each in files if each]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def rule_faults(catalog: Catalog, rule_set: RuleSet, strict: bool) -> RuleFaults:
    """Validate the team's files behind a rule set and its policy, and say what follows for a verdict."""
    chosen = [(rule_set.source, None), *((policy, rule_set.source) for policy in rule_set.policy_files[-1:])]
    found = [_faults_of(catalog, source, under, strict) for source, under in chosen if own_files(catalog, source)]
    misnamed = (f"Warning: {each.place.file}: {each.message}; {each.help}." for each in catalog.misnamed())
    return RuleFaults(
        refusals=tuple(text for each in found for text in each.refusals),
        remarks=(*(text for each in found for text in each.remarks), *misnamed),
        has_lint_error=any(each.has_lint_error for each in found),
        loosenings=tuple(loosening for each in found for loosening in each.loosenings),
        strict=strict,
    )


def _faults_of(catalog: Catalog, source: Source, under: Source | None, strict: bool) -> RuleFaults:
    """Keep the sentences between runs of the command. A loosening that is to be tried on each device cannot be kept."""
    key = f"validation {_content_key(catalog, source, under)} {strict}"
    if stored := cache.recall(key):
        refusals, remarks, has_lint_error = json.loads(stored)
        return RuleFaults(tuple(refusals), tuple(remarks), has_lint_error)
    faults = _for_verdicts(validate(catalog, source, under), strict)
    if not faults.loosenings:
        cache.remember(key, json.dumps([faults.refusals, faults.remarks, faults.has_lint_error]))
    return faults


def _for_verdicts(found: Validation, strict: bool) -> RuleFaults:
    """Sort the faults as the table in `assessment.rule_faults` says."""
    refusals = [f"The examples cannot be run: {text}." for text in describe(found.load_errors[:1])]
    refusals += (f"{text}. Rules that fail their examples clear nothing." for text in describe(found.failed_examples))
    blockers = found.lint_errors if found.format_2 or strict else found.unfinished
    if found.format_2:
        blockers += (each.fault for each in found.loosenings)
    until = "Under --strict" if strict and not found.format_2 else "Until it is corrected"
    refusals += (f"Lint error at {text}. {until} these rules clear nothing." for text in describe(blockers))
    tolerated = [each for each in found.lint_errors if each not in blockers]
    remarks = [f"Warning: lint error at {text}. Correct it before signing." for text in describe(tolerated)]
    remarks += (f"Warning: {text}." for text in describe(found.reminders))
    return RuleFaults(tuple(refusals), tuple(remarks), bool(tolerated), () if found.format_2 else found.loosenings)
