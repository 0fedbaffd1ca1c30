"""Find the figures that loosen what a file extends, and on which none of its examples depends.

Nothing is concluded from the kind of a change. Trial devices are assessed with the change and with it undone: it
loosens if one of them comes out better. An example depends on it if the example fails with the change undone.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.frequency_search import evaluation_at
from rfexposure.assessment.results import ModeResult
from rfexposure.assessment.rule_faults import Loosening, without
from rfexposure.assessment.verdicts import PASS
from rfexposure.checking.changes import Change, Figure, changes_between, comparable
from rfexposure.checking.examples import Example, Outcome, has_examples, run_borrowed, run_examples
from rfexposure.checking.trial_devices import TrialDevices
from rfexposure.devices.cases import Case, Columns
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.rulebook.sampling import Floats, Masks, Movement
from rfexposure.rulebook.sources import POLICY, identity, is_shipped, kind_of, revision_of
from rfexposure.rulebook.static_analysis import formulas_of, names_behind
from rfexposure.units.display import significant

# An example allows a figure to be 0.1 % off, which is 0.2 % of a squared ratio, so it could not show less than this.
_LEAST_DB = 0.01
# A limit that is added also gives a verdict where no limit applied before. It does not count as looser if that is so
# for less than this share of the trials, as under a few kilohertz.
_CORNER = 0.005
_CLEARED = "verdict"
# A difference that varies, and exceeds this, says more about an outlandish trial than about the change.
_LARGEST_TELLING_DB = 20
_MOST_FOUND = 200
_MOST_REMEMBERED = 128

# Each revision that is tried in the form rests on the same earlier ones.
_searched: dict[Hashable, tuple[Loosening, ...]] = {}
# For each check and sum, by how many dB the ratio of each trial falls.
Improvements = dict[str, Floats]


def find_untested_loosenings(catalog: Catalog, source: Source, under: Source | None = None) -> tuple[Loosening, ...]:
    """Search a rule set, or a policy as it works under the rule set `under`, and each file that it extends.

    A file is held against its parent without the parent's own untested loosenings. So one that it inherits is found
    again, unless this file corrects it or brings the example.
    """
    if kind_of(source) == POLICY and under is None:
        under = catalog.find(catalog.defaults["rules"][0])
    found: tuple[Loosening, ...] = ()
    for parent, layer in pairwise(catalog.lineage(source)):
        if is_shipped(layer):
            continue
        try:
            old, new = (catalog.compile(under, each) if under else catalog.compile(each) for each in (parent, layer))
            if old.renaming != new.renaming:  # so that a team's entry is not taken for the shipped one of its name
                old = compile_rule_set(old.files, catalog.lineage(old.source), old.policy_files, new.renaming)
        except InputError:
            continue  # a parent that does not load has no figures to compare with
        files = [each for each in catalog.layers(layer) if found or each not in catalog.layers(parent)]
        authors = [each for each in files if has_examples(each) and not is_shipped(each)]
        key = (old, new, found, *authors, *map(catalog.examples_beside, authors))
        if key not in _searched:
            if len(_searched) >= _MOST_REMEMBERED:
                _searched.clear()
            examples = (each for author in authors for each in run_borrowed(catalog, layer, author))
            than = found[0].than if found else _name(parent, layer)
            _searched[key] = tuple(
                islice(_search(comparable(without(old, found), new), new, examples, than), _MOST_FOUND)
            )
        found = _searched[key]
    return found


def _name(parent: Source, layer: Source) -> str:
    is_same_edition = identity(parent) == identity(layer)
    return f"{identity(parent)} revision {revision_of(parent)}" if is_same_edition else identity(parent)


def _search(old: RuleSet, new: RuleSet, examples: Iterable[Outcome], than: str) -> Iterator[Loosening]:
    changes = changes_between(old, new)
    passing = [each for each in examples if not each.mismatches] if changes else []
    untested = {change: figures for change in changes if (figures := _untested(change, passing, new))}
    if not untested:
        return
    trials = TrialDevices(old, new)
    original, later = trials.assess(old), trials.under_new
    overall = list(map(_improvements, original, later))
    # The changes are undone one after another, so that two which each hide the other's effect are not both missed.
    for undone, change in enumerate(untested if any(overall) else (), 1):
        earlier = original if undone == len(changes) else trials.assess(change.undo(later[0].rule_set))
        gains = _gains(change, earlier, later, overall)
        for figure, decibels, hint in _looser(change, untested[change], gains, trials, later):
            yield _loosening(change, figure, decibels, hint, than)
        later = earlier


def _ratios(old: AssessedCases, new: AssessedCases) -> Iterator[tuple[Check | Sum, Movement]]:
    """Compare the ratio of each check, or for trials in pairs that of each sum."""
    before, after = (each.groups.judgement if each.groups else each.modes for each in (old, new))
    earlier = {grade.test.name: grade.ratio for grade in before.grades}
    for grade in after.grades:
        if grade.test.name in earlier:
            yield grade.test, Movement(earlier[grade.test.name], grade.ratio, (after.size,))


def _improvements(old: AssessedCases, new: AssessedCases) -> Improvements:
    """Find the ratios that fall. A trial that is newly cleared counts as infinitely many dB under `_CLEARED`."""
    found = {_CLEARED: np.where(_is_clear(new) & ~_is_clear(old), np.inf, 0.0)}
    for test, movement in _ratios(old, new):
        with np.errstate(all="ignore"):
            decibels = -test.margin_scale * np.log10(movement.factor)
        found[f"{test.name}.ratio"] = np.where(decibels > _LEAST_DB, decibels, 0.0)
    return {name: decibels for name, decibels in found.items() if decibels.any()}


def _is_clear(assessed: AssessedCases) -> Masks:
    clear: Masks = assessed.verdicts <= PASS
    if assessed.groups:
        clear = (assessed.groups.judgement.codes <= PASS) & clear.reshape(-1, 2).all(axis=1)
    return clear


class _Gain(NamedTuple):
    """A gain tells for each trial whether a change helps, whether it clears, and the most dB that a ratio falls."""

    helps: Masks
    clears: Masks
    decibels: Floats


def _gains(
    change: Change, earlier: list[AssessedCases], later: list[AssessedCases], overall: list[Improvements]
) -> list[_Gain | None]:
    """Work out what a change does for the trials alone, and for those in pairs."""
    gains = [_gain(*each) for each in zip(map(_improvements, earlier, later), overall, strict=True)]
    # What alters a check is judged by that check: a sum may use it as a weight, or fall back on another term.
    is_added = later[0].rule_set.checks.keys() > earlier[0].rule_set.checks.keys()
    if is_added or any(each.differs.any() for _, each in _ratios(earlier[0], later[0])):
        gains[1:] = [None] * len(gains[1:])
    return [None if each and change.adds_limit and each.helps.mean() < _CORNER else each for each in gains]


def _gain(own: Improvements, overall: Improvements) -> _Gain | None:
    """Leave out what another change takes back, as when a limit is replaced by an equal one."""
    kept = {name: np.minimum(own[name], overall[name]) for name in own.keys() & overall.keys()}
    if not kept:
        return None
    every = np.array(list(kept.values()))
    clears = kept[_CLEARED] > 0 if _CLEARED in kept else np.zeros(every.shape[1], dtype=bool)
    return _Gain(np.asarray(every.any(axis=0)), clears, np.where(np.isfinite(every), every, 0.0).max(axis=0))


def _dependents(change: Change, examples: list[Outcome], new: RuleSet) -> Evaluation | None:
    """Evaluate the examples that depend on a change, each at the frequencies that its answers are for."""
    undone = {rules: change.undo(rules) for rules in {each.example.rule_set for each in examples}}
    again: list[Example] = [replace(each.example, rule_set=undone[each.example.rule_set]) for each in examples]
    try:
        failed = [bool(outcome.mismatches) for outcome in run_examples(again, borrowed=True)]
    except InputError:
        return None
    points = [
        point
        for outcome, fails in zip(examples, failed, strict=True)
        if fails or not change.added.isdisjoint(each.name for each in outcome.example.expectations)
        for point in _points(outcome)
    ]
    if not points:
        return None
    frequency = np.array([megahertz or np.nan for _, megahertz in points]) * 1e6
    return evaluation_at(new, Columns([case for case, _ in points]), np.arange(len(points)), frequency)


def _names_it(example: Example, change: Change) -> bool:
    """Tell whether an example expects the very figure or check that a change is to."""
    subjects = {*change.added, *(figure.result for figure in change.figures)}
    return any(each.name in subjects for each in example.expectations)


def _points(outcome: Outcome) -> list[tuple[Case, float | None]]:
    cases, result = outcome.example.plan.cases, outcome.result
    if isinstance(result, ModeResult):
        return [(cases[0], each) for each in {result.frequency_mhz, *(each.frequency_mhz for each in result.checks)}]
    members = {case.transmitter: case for case in cases}
    return [(members[term.transmitter], term.frequency_mhz) for each in result.checks for term in each.terms]


def _untested(change: Change, examples: list[Outcome], new: RuleSet) -> list[Figure]:
    """List the figures that no dependent example reads. With no such example, the change as a whole comes last."""
    # The few examples that name the change mostly settle it, and save running all the others again.
    for tried in ([each for each in examples if _names_it(each.example, change)], examples):
        dependents = _dependents(change, tried, new)
        if dependents is None:
            untested = [*change.figures, change.whole]
        else:
            untested = [figure for figure in change.figures if not np.any(figure.weight(dependents))]
        if not untested:
            break
    return untested


def _looser(
    change: Change,
    figures: list[Figure],
    gains: Sequence[_Gain | None],
    trials: TrialDevices,
    assessed: Sequence[AssessedCases],
) -> Iterator[tuple[Figure, Floats, str]]:
    """Yield each figure that helps a trial, with its dB and an example to add; the whole change only if none does."""
    found = False
    for figure in figures:
        if found and figure not in change.figures:
            return
        for gain, sample in zip(gains, assessed, strict=True):
            if gain is not None and (rows := gain.helps & _rests_on(figure, sample)).any():
                found = True
                yield figure, gain.decibels[rows], _hint(figure, trials, sample, rows, gain.clears)
                break


def _rests_on(figure: Figure, sample: AssessedCases) -> Masks:
    """Return the trials that read a figure and none of its neighbours. Of a pair, both must."""
    reads = np.broadcast_to(figure.weight(sample.evaluation) == 1, sample.points.size)
    return np.asarray(reads.reshape(-1, 2).all(axis=1)) if sample.groups else reads


def _hint(figure: Figure, trials: TrialDevices, sample: AssessedCases, rows: Masks, clears: Masks) -> str:
    if figure.result:
        rules, named = sample.rule_set, sample.rule_set.named.get(figure.result)
        needed = names_behind(rules, formulas_of(rules, named)) if named else None
        return f'add an example that expects "{figure.result}"{trials.example(sample, rows, needed)}'
    if (rows & clears).any():
        return f"add an example that expects the verdict which it changes{trials.example(sample, rows & clears)}"
    return f"add an example that expects the ratio which it changes{trials.example(sample, rows)}"


def _loosening(change: Change, figure: Figure, decibels: Floats, hint: str, than: str) -> Loosening:
    most, least = (significant(float(each), 2) for each in (decibels.max(), decibels[decibels > 0].min(initial=np.inf)))
    size = f" by {most} dB" if least == most else f" by up to {most} dB"
    if not decibels.any() or (least != most and decibels.max() > _LARGEST_TELLING_DB):
        size = ""
    message = f"{figure.label} is looser than {than}{size}, and no example depends on it"
    fault = Diagnostic("untested-loosening", figure.place, message, f"check it against the regulation, and {hint}")
    return Loosening(fault, than, f"looser than {than}{size}", change.undo, figure.weight)
