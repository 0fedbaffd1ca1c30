"""Flatten a device into cases, one for each mode and antenna, and lay their inputs out as columns to evaluate."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rfexposure import caps
from rfexposure.answers import StoredNote, stored_note
from rfexposure.devices.levels import StatedAntenna, StatedDevice, StatedTransmitter, read_device
from rfexposure.devices.manifest import Device, Reading
from rfexposure.devices.markets import Markets
from rfexposure.devices.settings import (
    Setting,
    Settings,
    overlay,
    report_fault,
    rival_forms,
    with_implied,
    with_tolerances,
)
from rfexposure.diagnostics import Diagnostic, InputError, Problem, refusal, refuse_flood, suggestion
from rfexposure.language.flagged import MISSING, FlaggedArray, at_rows, flagged
from rfexposure.language.masks import as_mask
from rfexposure.progress import checkpoint
from rfexposure.rulebook.inputs import FREQUENCY, Vocabulary
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.units.display import first_few

_NO_ANTENNA = (StatedAntenna(None, {}),)
_MOST_QUOTED = 4
# One input's value in each row, as in an InputValue, with None where a row lacks it.
Cells = list[Any]


class Case(NamedTuple):
    """A case is one mode with one antenna, and all the inputs that it states or inherits."""

    transmitter: str
    mode: str
    number: int  # the mode's index within its transmitter, from 1
    antenna: str | None
    settings: Settings


@dataclass(eq=False)
class Plan:
    """A plan is a device that is ready to assess. The cases of one transmitter are adjacent."""

    device: Device
    cases: list[Case] = field(default_factory=list)
    groups: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    maybe_alternatives: list[list[str]] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    # Each with the margin, in dB, under which it is a question.
    cautions: dict[str, float] = field(default_factory=dict)
    # The manifest's own notes, questions and cautions, by their text.
    stored_notes: dict[str, StoredNote] = field(default_factory=dict)
    # For each input that --set replaced, the values that the manifest stated.
    replaced: dict[str, list[str]] = field(default_factory=dict)
    reading: Reading | None = None
    # The code that confirms this reading of its document.
    code: str = ""
    markets: Markets | None = None
    # For the plan of one market, the number that each case has in the whole device.
    kept: list[int] | None = None
    # A plan, assessed together with this one, that holds those members of its groups which have no case here.
    partners: Plan | None = None

    @property
    def rows(self) -> Sequence[int]:
        return range(len(self.cases)) if self.kept is None else self.kept

    @property
    def transmitters(self) -> list[str]:
        return list(dict.fromkeys(case.transmitter for case in self.cases))

    def under(self, rule_set: RuleSet) -> Plan:
        """Give the plan for a rule set's market. The modes of a result are the cases of this plan, in order."""
        if self.markets is None:
            return self
        rows, notes, questions = self.markets.under(rule_set.id)
        cases = [self.cases[row] for row in rows]
        present = {case.transmitter for case in cases}
        groups = ([member for member in group if member in present] for group in self.groups)
        return replace(
            self,
            cases=cases,
            groups=[group for group in groups if len(group) > 1],
            notes=[*questions, *notes, *self.notes],
            questions=[*questions, *self.questions],
            markets=None,
            kept=rows,
        )


def plan_cases(stated: StatedDevice) -> Plan:
    """Plan a device's cases. Raise an InputError with every fault met in reading or planning the device."""
    return _Planner(stated).run()


def plan(
    device: Device,
    vocabulary: Vocabulary,
    defaults: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Plan:
    """Read a device and plan its cases."""
    return plan_cases(read_device(device, vocabulary, defaults or {}, overrides or {}))


class _Planner:
    def __init__(self, stated: StatedDevice) -> None:
        self.stated = stated
        self.source = stated.device.source
        self.vocabulary = stated.vocabulary
        self.found = list(stated.faults)
        self._report = partial(report_fault, self.found, self.source)
        self.ids: dict[str, None] = {}
        self.replaced: dict[str, list[str]] = {}
        # Things to note, each with the transmitters of which it is true.
        self.remarks: dict[str, dict[str, None]] = {}

    def run(self) -> Plan:
        manifest = self.stated.manifest
        cases = self._all_cases()
        groups = self._groups()
        if self.found:
            raise InputError(self.found)
        self._refuse_unknown_alternatives()
        planned = Plan(self.stated.device, cases, groups, replaced=self.replaced, markets=self.stated.markets)
        planned.notes = [*manifest.questions, *manifest.notes, *self._grouping_notes(groups), *self._input_notes()]
        planned.questions, planned.maybe_alternatives = manifest.questions, manifest.maybe_alternatives
        planned.cautions = {caution.text: caution.margin_db for caution in manifest.cautions}
        stored = (*manifest.questions, *manifest.notes, *planned.cautions)
        planned.stored_notes = {text: stored_note(text) for text in stored}
        if manifest.reading:
            planned.reading = manifest.reading
            texts = {name for name, each in self.vocabulary.inputs.items() if each.model.type == "text"}
            planned.code = _confirmation_code(manifest.reading, cases, groups, texts)
        return planned

    def _remark(self, fact: str, transmitter: str) -> None:
        self.remarks.setdefault(fact, {})[transmitter] = None

    def _all_cases(self) -> list[Case]:
        stated = self.stated
        cases = []
        for transmitter in stated.transmitters:
            defaults = overlay(stated.defaults, stated.radio_defaults.get(transmitter.id, {}), self.vocabulary)
            shared = overlay(defaults, stated.settings, self.vocabulary)
            if transmitter.id in self.ids:
                message = f'two transmitters have the id "{transmitter.id}"'
                self._report(
                    "duplicate-name", (*transmitter.path, "id"), message, "rename one, or make them modes of one"
                )
            self.ids[transmitter.id] = None
            for case in self._cases(transmitter, shared):
                cases.append(case)
                if len(cases) > caps.MODES:
                    place = self.source.place(transmitter.path)
                    message = f"the device is over the limit of {caps.MODES} modes, counting each antenna"
                    raise refusal("too-large", place, message, "split it into several devices")
        return cases

    def _cases(self, transmitter: StatedTransmitter, shared: Settings) -> Iterator[Case]:
        name = transmitter.id
        of_transmitter = self._overlay(shared, transmitter.settings, name)
        for number, mode in enumerate(transmitter.modes, 1):
            of_mode = self._overlay(of_transmitter, mode.settings, name)
            for antenna in mode.antennas or transmitter.antennas or _NO_ANTENNA:
                self._refuse_masking(mode.settings, antenna.settings)
                settings = self._overlay(of_mode, antenna.settings, name)
                settings = self._overridden(settings, name)
                self._check_forms(settings, name)
                settings = with_tolerances(settings, self.vocabulary)
                yield Case(name, mode.name, number, antenna.name, self._with_implied(settings, mode.names, name))

    def _overlay(self, outer: Settings, inner: Settings, transmitter: str, *, whole: bool = False) -> Settings:
        """Lay inner inputs over outer ones, and remark on each that is lost, or kept, in a way that may surprise."""
        checkpoint()
        if not inner:
            return outer
        merged = overlay(outer, inner, self.vocabulary, whole=whole)
        for name, setting in outer.items():
            model = self.vocabulary.inputs[name].model
            if model.measurement and name not in merged:
                fact = f"{name} is left out wherever the inputs differ from those it was measured with"
                self._remark(fact, transmitter)
            elif not setting.tolerance:
                continue
            elif name not in merged and not whole and model.plus_minus not in merged:
                self._remark(f'another form replaces "{setting.text}", and does not inherit its ±', transmitter)
            elif name in inner and not inner[name].tolerance and model.plus_minus not in inner:
                inherits = "inherits" if model.inherits_plus_minus else "does not inherit"
                if model.inherits_plus_minus or model.plus_minus not in merged:
                    self._remark(f'a {name} without a ± replaces "{setting.text}", and {inherits} its ±', transmitter)
        return merged

    def _refuse_masking(self, mode: Settings, antenna: Settings) -> None:
        """Refuse an input that a mode and its antenna both state. Whichever won, the other would go unassessed."""
        if not antenna:
            return
        survivors = overlay(mode, antenna, self.vocabulary)
        for name, setting in mode.items():
            if name in antenna or (name not in survivors and not self.vocabulary.inputs[name].model.measurement):
                message = f"{name} is stated by this mode and also by one of its antennas"
                self._report("conflict", setting.path, message, "remove it, or give this mode its own antenna list")

    def _overridden(self, stated: Settings, transmitter: str) -> Settings:
        """Apply --set, and keep a record of what it replaces."""
        if not self.stated.overrides:
            return stated
        settings = self._overlay(stated, self.stated.overrides, transmitter, whole=True)
        for name, setting in stated.items():
            voided = name not in settings and self.vocabulary.inputs[name].model.measurement
            if voided or settings.get(name) == setting:
                continue
            texts = self.replaced.setdefault(name, [])
            if setting.text not in texts:
                texts.append(setting.text)
        return settings

    def _check_forms(self, settings: Settings, transmitter: str) -> None:
        for name, setting in settings.items():
            partner = self.vocabulary.inputs[name].model.same_length_as
            if partner in settings and len(settings[partner].value) != len(setting.value):
                message = f"{name} has {len(setting.value)} items but {partner} has {len(settings[partner].value)}"
                self.found.append(Diagnostic("bad-value", setting.place, message, "give both lists the same length"))
        for group, names in rival_forms(settings, self.vocabulary).items():
            fact = f"{group} is stated in several forms ({', '.join(names)}); the highest exposure counts"
            self._remark(fact, transmitter)

    def _with_implied(self, settings: Settings, names: Sequence[Setting], transmitter: str) -> Settings:
        try:
            return with_implied(settings, names, self.vocabulary, partial(self._remark, transmitter=transmitter))
        except Problem as problem:
            refuse_flood(self.found)
            self.found.append(problem.at(settings[FREQUENCY].place, FREQUENCY))
            return settings

    def _groups(self) -> list[list[str]]:
        if self.stated.manifest.simultaneous is None:
            groups = [list(self.ids)]
        else:
            groups = [self._members(index, names) for index, names in enumerate(self.stated.manifest.simultaneous)]
        groups = [members for members in groups if len(members) > 1]
        if sum(map(len, groups)) > caps.GROUP_MEMBERS:
            message = f"the groups are over the limit of {caps.GROUP_MEMBERS} members in all"
            self._report("too-large", ("simultaneous",), message, "leave out each group that a larger one contains")
        return groups

    def _members(self, index: int, names: list[str]) -> list[str]:
        members: dict[str, None] = {}
        for position, name in enumerate(names):
            path = ("simultaneous", index, position)
            if name not in self.ids:
                remedy = suggestion(name, self.ids, "the transmitters are")
                self._report("unknown-transmitter", path, f'there is no transmitter "{name}"', remedy)
            elif name in members:
                self._report("duplicate-name", path, f'"{name}" is in this group twice', "list it once")
            members[name] = None
        return list(members)

    def _refuse_unknown_alternatives(self) -> None:
        for index, names in enumerate(self.stated.manifest.maybe_alternatives):
            for name in names:
                if name not in self.ids:
                    place = self.source.place(("maybe_alternatives", index))
                    remedy = suggestion(name, self.ids, "the transmitters are")
                    raise refusal("unknown-transmitter", place, f'there is no transmitter "{name}"', remedy)

    def _grouping_notes(self, groups: list[list[str]]) -> Iterator[str]:
        if len(self.ids) < 2:
            return
        if self.stated.manifest.simultaneous is None:
            yield (
                "No simultaneous groups are stated, so all transmitters are taken to run together. "
                "A simultaneous list in the manifest changes that."
            )
        grouped = {member for group in groups for member in group}
        alone = [name for name in self.ids if name not in grouped]
        if alone:
            yield f"In no simultaneous group, so taken always to run alone: {', '.join(alone)}."

    def _input_notes(self) -> Iterator[str]:
        for fact, names in self.remarks.items():
            yield f"For {', '.join(names)}, {fact}."
        if self.stated.overrides:
            new = ", ".join(f"{name} = {setting.text}" for name, setting in self.stated.overrides.items())
            old = "; ".join(f"{name} = {first_few(texts, _MOST_QUOTED)}" for name, texts in self.replaced.items())
            yield f"Set for this run: {new}, replacing {old}." if old else f"Set for this run: {new}."


def _confirmation_code(reading: Reading, cases: list[Case], groups: list[list[str]], texts: set[str]) -> str:
    """Make the code for --confirm from the document, its doubts, the groups and every input but texts."""
    inputs = [
        (case.transmitter, sorted((name, each.text) for name, each in case.settings.items() if name not in texts))
        for case in cases
    ]
    trials = [[trial.model_dump(exclude_defaults=True) for trial in each.trials] for each in reading.doubts]
    content = (reading.sha256, reading.pages, trials, inputs, groups)
    return hashlib.sha256(repr(content).encode()).hexdigest()[:8].upper()


class Columns:
    """Columns have a row for each case. `spans` holds its frequency range, or NaN, and `figures` its other inputs."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        stated: dict[str, Cells] = {}
        for row, case in enumerate(cases):
            for name, setting in case.settings.items():
                if name not in stated:
                    stated[name] = [None] * len(cases)
                stated[name][row] = setting.value
        nowhere = (float("nan"), float("nan"))
        self.spans: list[tuple[float, float]] = [span or nowhere for span in stated.pop(FREQUENCY, [None] * len(cases))]
        self.figures = figures_of_columns(stated)

    def take(self, rows: NDArray[np.intp]) -> Columns:
        """Take some of the rows, in any order and any number of times."""
        taken, listed = copy(self), rows.tolist()
        taken.cases = [self.cases[row] for row in listed]
        taken.spans = [self.spans[row] for row in listed]
        taken.figures = {name: at_rows(figure, rows) for name, figure in self.figures.items()}
        return taken


def figures_of_columns(stated: Mapping[str, Cells]) -> dict[str, FlaggedArray]:
    lengths = (len(cell) for cells in stated.values() for cell in set(cells) if type(cell) is tuple)
    longest = max(lengths, default=0)
    return {name: _figure(name, cells, longest) for name, cells in stated.items()}


def _figure(name: str, cells: Cells, longest: int) -> FlaggedArray:
    distinct = set(cells) - {None}
    sample = min(distinct)
    filled = [sample if cell is None else cell for cell in cells]
    if isinstance(sample, tuple):
        padded = [[*items, *[np.nan] * (longest - len(items))] for items in filled]
        figure = FlaggedArray(np.array(padded).T, {})
    elif len(distinct) == 1:
        figure = FlaggedArray(np.float64(sample) if isinstance(sample, float) else sample, {})
    else:
        figure = FlaggedArray(np.array(filled), {})
    if None not in cells:
        return figure
    return flagged(figure, MISSING, name, as_mask(np.array([cell is None for cell in cells])))
