"""Find the figures that loosen what a file extends, and on which none of its examples depends.

Nothing is concluded from the kind of a change. Trial devices are assessed with the change and with it undone: it
loosens if one of them comes out better. An example depends on it if the example fails with the change undone.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from rfexposure.assessment.assessed import AssessedCases
from rfexposure.assessment.frequency_search import evaluation_at, most_points
from rfexposure.assessment.results import ModeResult
from rfexposure.assessment.rule_faults import Loosening, without
from rfexposure.assessment.stages import assess_cases
from rfexposure.assessment.verdicts import PASS
from rfexposure.assessment.worst_cases import find_deciders
from rfexposure.checking.changes import Change, Figure, changed_doubts, changes_between, comparable
from rfexposure.checking.examples import Example, Outcome, has_examples, run_borrowed, run_examples
from rfexposure.devices.cases import Case, Columns, Plan
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Diagnostic, InputError
from rfexposure.files.source import Source
from rfexposure.files.toml_text import toml
from rfexposure.language.flagged import MISSING, FlaggedArray, flagged
from rfexposure.language.masks import Data, as_mask, at
from rfexposure.rulebook import sampling
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.evaluation import Evaluation
from rfexposure.rulebook.inputs import FREQUENCY, Input
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.ruleset import Check, RuleSet, Sum
from rfexposure.rulebook.sampling import Floats, Masks, Movement
from rfexposure.rulebook.sources import POLICY, identity, is_shipped, kind_of, revision_of
from rfexposure.rulebook.static_analysis import edges, formulas_of, names_behind, tested_names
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

# How many transmitters are tried alone, and how many pairs.
_ALONE, _PAIRS = 40_000, 4_000
# Nearly every transmitter states these. Each other input is stated by some, from the sparest device to the fullest.
_USUAL = ("power", "gain", "distance")
_SHARES_STATED = (0.03, 0.1, 0.3, 0.7)
# A sum decides only between members that are clear alone, and that use at least this share of a limit.
_NEAR_LIMIT = 0.3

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
            loosenings = _search(comparable(without(old, found), new), new, examples, than)
            _searched[key] = tuple(islice(loosenings, _MOST_FOUND))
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
    trials = _TrialDevices(old, new)
    original, later = trials.assess(old), trials.under_new
    overall = list(map(_improvements, original, later))
    # The changes are undone one after another, so that two which each hide the other's effect are not both missed.
    for undone, change in enumerate(untested if any(overall) else (), 1):
        earlier = original if undone == len(changes) else trials.assess(change.undo(later[0].rule_set))
        yield from _looser(change, untested[change], _gains(change, earlier, later, overall), later, than)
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
    change: Change, figures: list[Figure], gains: list[_Gain | None], assessed: list[AssessedCases], than: str
) -> Iterator[Loosening]:
    """Yield each figure that helps a trial, and the whole change only if none does."""
    found = False
    for figure in figures:
        if found and figure not in change.figures:
            return
        for gain, sample in zip(gains, assessed, strict=True):
            if gain is not None and (rows := gain.helps & _rests_on(figure, sample)).any():
                found = True
                yield _loosening(change, figure, gain.decibels[rows], _hint(figure, sample, rows, gain.clears), than)
                break


def _rests_on(figure: Figure, sample: AssessedCases) -> Masks:
    """Return the trials that read a figure and none of its neighbours. Of a pair, both must."""
    reads = np.broadcast_to(figure.weight(sample.evaluation) == 1, sample.points.size)
    return np.asarray(reads.reshape(-1, 2).all(axis=1)) if sample.groups else reads


def _hint(figure: Figure, sample: AssessedCases, rows: Masks, clears: Masks) -> str:
    if figure.result:
        rules, named = sample.rule_set, sample.rule_set.named.get(figure.result)
        needed = names_behind(rules, formulas_of(rules, named)) if named else None
        return f'add an example that expects "{figure.result}"{_as_example(sample, rows, needed)}'
    if (rows & clears).any():
        return f"add an example that expects the verdict which it changes{_as_example(sample, rows & clears)}"
    return f"add an example that expects the ratio which it changes{_as_example(sample, rows)}"


def _loosening(change: Change, figure: Figure, decibels: Floats, hint: str, than: str) -> Loosening:
    most, least = (significant(float(each), 2) for each in (decibels.max(), decibels[decibels > 0].min(initial=np.inf)))
    size = f" by {most} dB" if least == most else f" by up to {most} dB"
    if not decibels.any() or (least != most and decibels.max() > _LARGEST_TELLING_DB):
        size = ""
    message = f"{figure.label} is looser than {than}{size}, and no example depends on it"
    fault = Diagnostic("untested-loosening", figure.place, message, f"check it against the regulation, and {hint}")
    return Loosening(fault, than, f"looser than {than}{size}", change.undo, figure.weight)


def _as_example(sample: AssessedCases, trials: Masks, names: Collection[str] | None = None) -> str:
    """Write the plainest of some trials as an example's inputs, or only those among `names`."""
    inputs = {name: each for name, each in sample.evaluation.inputs.items() if names is None or name in names}
    members = 2 if sample.groups else 1
    stated: Data = sum((each.known for each in inputs.values()), np.zeros(sample.points.size))
    trial = int(np.argmin(np.where(trials, stated.reshape(-1, members).sum(axis=1), np.inf)))
    tables = [_stated_in(sample.rule_set, inputs, trial * members + member) for member in range(members)]
    if sample.groups and names is None:
        return f", as for transmitters = {toml(tables)}"
    return f", as for given = {toml(tables[0])}" if tables[0] else ""


def _stated_in(rule_set: RuleSet, inputs: dict[str, FlaggedArray], row: int) -> dict[str, object]:
    known = {name: at(each.data, row) for name, each in inputs.items() if at(each.known, row)}
    return {name: sampling.as_stated(rule_set.inputs[name], value, 6) for name, value in known.items()}


# ---- The trial devices


class _TrialDevices:
    """Trial devices have random inputs, from a fixed seed. Half the values lie at or between the rules' edges."""

    def __init__(self, old: RuleSet, new: RuleSet) -> None:
        self._sides = (old, new)
        self._random = np.random.default_rng(0)
        self._size = min(_ALONE, most_points(old), most_points(new))
        device, cases = Device(new.source), [Case(name, name, 1, None, {}) for name in "ab"]
        alone = self._draw(cases[0])
        self._samples = [([Plan(device, cases[:1])] * self._size, alone)]
        self.under_new = self.assess(new)
        pairs = self._pairs(self.under_new[0])
        if len(pairs):
            self._samples.append(([Plan(device, cases, [["a", "b"]])] * (len(pairs) // 2), alone.take(pairs)))
            self.under_new.append(self._assess(new, *self._samples[1]))

    def assess(self, rule_set: RuleSet) -> list[AssessedCases]:
        """Assess the transmitters alone, and then in pairs."""
        return [self._assess(rule_set, plans, columns) for plans, columns in self._samples]

    def _assess(self, rule_set: RuleSet, plans: list[Plan], columns: Columns) -> AssessedCases:
        notes = {name: rule_set.notes[name] for name in changed_doubts(*self._sides) if name in rule_set.notes}
        return assess_cases(replace(rule_set, notes=notes), plans, False, columns)

    def _draw(self, case: Case) -> Columns:
        old, new = self._sides
        columns = Columns([case])
        columns.cases = [case] * self._size
        columns.spans = [(each, each) for each in self._frequencies().tolist()]
        share = self._random.choice(_SHARES_STATED, self._size)
        read = tested_names(old) | tested_names(new)
        for name, declared in (old.inputs | new.inputs).items():
            data = self._values(declared) if name in read and name != FREQUENCY else None
            if data is not None:
                usually = 0.95 if name in _USUAL else 0.7 if declared.default and declared.is_text else share
                unstated = as_mask(self._random.random(self._size) > usually)
                columns.figures[name] = flagged(FlaggedArray(data, {}), MISSING, name, unstated)
        return columns

    def _frequencies(self) -> sampling.Floats:
        named = [edge for side in self._sides for edge in edges(side)]
        between = [float(f"{each:.4g}") for each in sampling.frequencies(self._sides, a_decade=6)]
        every = np.array([*named, *named, *between])
        inside = np.logical_or(*(sampling.SampledRules(side, [{}], every).in_scope[0] for side in self._sides))
        return self._random.choice(every[inside] if inside.any() else every, self._size)

    def _values(self, declared: Input) -> Data | None:
        named = sampling.trial_values(declared, self._sides)
        if declared.is_text or declared.model.type == "boolean":
            return self._random.choice(np.array(named), self._size) if named else None
        # In the input's own unit: a tolerance up to 3 dB, other decibels up to 25, and the rest from 0.001 to 10,000.
        if declared.unit.decibels:
            numbers = self._random.uniform(*((0, 3) if declared.model.type == "tolerance" else (-5, 25)), 400)
        else:
            numbers = 10 ** self._random.normal(0.7, 1.8, 400)
        spread = declared.unit.to_si(np.array([float(f"{number:.2g}") for number in numbers]))
        spread = spread[~np.array([broken for broken, _ in declared.out_of_bounds(spread)]).any(axis=0)]
        pool = spread
        if len(spread) == 0 or any(edges(side, declared.name) for side in self._sides):
            pool = np.concatenate([spread, np.resize(np.ravel(np.array(named)), len(spread) or len(named))])
        shape = (2, self._size) if declared.model.type == "list" else (self._size,)
        return self._random.choice(pool, shape) if len(pool) else None

    def _pairs(self, alone: AssessedCases) -> Data:
        """Choose the rows to pair. Half of the pairs are twins, and the others are of two kinds."""
        near = np.flatnonzero((alone.verdicts <= PASS) & (find_deciders(alone.modes, alone.points).ratio > _NEAR_LIMIT))
        if len(near) == 0:
            return near
        pairs = self._random.choice(near, (min(_PAIRS, self._size // 2), 2))
        pairs[::2, 1] = pairs[::2, 0]
        return pairs.ravel()
