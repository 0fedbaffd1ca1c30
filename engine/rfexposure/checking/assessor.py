"""Settle which rules and flags hold, and take devices to `assessment.stages` under them."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from rfexposure.assessment import stages
from rfexposure.assessment.basis import Basis, ComingEdition
from rfexposure.assessment.results import PolicyUsed, Result, file_digests
from rfexposure.assessment.rule_faults import RuleFaults
from rfexposure.checking.validation import rule_faults
from rfexposure.devices.cases import Plan, plan
from rfexposure.devices.levels import read_defaults
from rfexposure.devices.manifest import Device
from rfexposure.devices.margin import read_margin
from rfexposure.devices.markets import MARKETS, market_of
from rfexposure.devices.settings import read_option
from rfexposure.diagnostics import Diagnostic, InputError, Place, attempt_each, refusal
from rfexposure.files.source import Source
from rfexposure.files.text import read_bytes
from rfexposure.intake.opening import most_bytes, read_devices
from rfexposure.intake.options import TableOptions, Together
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.compat import released_inputs
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import (
    POLICY,
    RULE_SET,
    digest,
    file_name,
    identity,
    is_untouched_draft,
    kind_of,
    revision_of,
)
from rfexposure.rulebook.vocabulary import vocabulary

# An id, id@edition or path; or a file already read, which is taken as it is even if it has a twin.
Choice = str | Path | Source


@dataclass(frozen=True)
class Options:
    """The options are the flags of `rfx check`. A string of `rules` may list several, with commas.

    `team_rules` and `team_policy` are a folder's choices, which give way to the flags and to a device's own.
    """

    rules: Choice | Sequence[Choice] | None = None
    policy: Choice | None = None
    as_of: datetime.date | str | None = None
    default: Mapping[str, object] = field(default_factory=dict)
    set: Mapping[str, object] = field(default_factory=dict)
    strict: bool = False
    rules_dirs: str | Path | Sequence[str | Path] = ()
    map: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    together: Together | None = None
    margin: str | None = None
    pages: str | None = None
    source: str | Path | None = None
    confirm: str | None = None
    team_rules: Sequence[str] = ()
    team_policy: str | None = None


class Selection(NamedTuple):
    """A selection holds rule sets compiled under one policy, and in `choices` the names that chose them."""

    rule_sets: tuple[RuleSet, ...]
    policy: Source
    vocabulary: Vocabulary
    choices: Sequence[Choice]


class Prepared(NamedTuple):
    selection: Selection
    plan: Plan


def read_date(stated: datetime.date | str | None) -> datetime.date:
    if isinstance(stated, datetime.datetime):
        return stated.date()
    if not isinstance(stated, str):
        return stated or datetime.date.today()
    try:
        return datetime.date.fromisoformat(stated)
    except ValueError:
        raise refusal("bad-value", Place("--as-of"), f'"{stated}" is not a date', "write it as 2030-01-31") from None


class _RuleChooser:
    """The chooser settles which rule sets and which policy hold for a device, and compiles them."""

    def __init__(self, options: Options, catalog: Catalog, as_of: datetime.date) -> None:
        self.options = options
        self.catalog = catalog
        self.as_of = as_of
        self._selections: dict[tuple[Choice, tuple[str, ...]], Selection] = {}

    def _find(self, choice: Choice, kind: str, place: Place | None = None) -> Source:
        source = choice if isinstance(choice, Source) else self.catalog.find(choice, self.as_of, kind, place)
        if (kind_of(source) or RULE_SET) != kind:
            message = f"this file is not a {kind.replace('-', ' ')}"
            raise refusal("wrong-kind", source.place(("kind",)), message, "name another file, or correct its `kind`")
        if source is not choice:
            self.catalog.refuse_twin(source)
        return source

    @cached_property
    def _choices(self) -> list[Choice]:
        usual = self.options.team_rules or self.catalog.defaults["rules"]
        return _listed_choices(usual if self.options.rules is None else self.options.rules)

    @cached_property
    def sources(self) -> list[Source]:
        """List the files of the rule sets for a device that names no markets, in the order given."""
        if not self._choices:
            raise refusal("bad-value", Place("--rules"), "no rule set is named", "name one, or leave --rules out")
        return self._sources_of(self._choices)

    def _sources_of(self, choices: Sequence[Choice], place: Place | None = None) -> list[Source]:
        return list(dict.fromkeys(attempt_each(partial(self._find, kind=RULE_SET, place=place), choices)))

    def selection(self, device: Device | None = None) -> Selection:
        """Select the rule sets and the policy in the options, or else the device's, the team's or the default ones."""
        stated = device.setting("policy") if device and not self.options.policy else None
        choice = self.options.policy or stated or self.options.team_policy or self.catalog.defaults["policy"]
        if device and stated and is_path(stated):
            choice = _beside(device, stated)
        markets = self._markets_of(device) if device and self.options.rules is None else ()
        if (choice, markets) not in self._selections:
            place = device.source.place(("device", "policy")) if device and stated else None
            policy = self._find(choice, POLICY, place)
            choices = self._choices_for(markets) if markets else self._choices
            place = device.source.place(("device", MARKETS)) if device and markets else None
            sources = self._sources_of(choices, place) if markets else self.sources
            compiled = attempt_each(lambda source: self.catalog.compile(source, policy), sources)
            rule_sets = self.catalog.reconciled(compiled)
            known = vocabulary(self.catalog, rule_sets)
            self._selections[choice, markets] = Selection(tuple(rule_sets), policy, known, choices)
        return self._selections[choice, markets]

    @cached_property
    def _known_markets(self) -> Mapping[str, frozenset[str]]:
        return vocabulary(self.catalog).markets

    def _markets_of(self, device: Device) -> tuple[str, ...]:
        """Give the device's markets. Any fault in them is reported when it is planned."""
        section = device.source.data.get("device")
        stated = section.get(MARKETS) if isinstance(section, dict) else None
        names = map(str, stated) if isinstance(stated, list) else ()
        return tuple(name for name in names if market_of(name) in self._known_markets)

    def _choices_for(self, markets: Sequence[str]) -> list[Choice]:
        """Give each market's own rule set, at the team's edition, and the team's other rule sets of that market."""
        choices: list[Choice] = []
        for market in markets:
            regulators = self._known_markets[market_of(market)]
            chosen = self.options.team_rules
            covered = [
                name for name in chosen if not regulators.isdisjoint(self._known_markets.get(market_of(name), ()))
            ]
            editions = [name for name in covered if market_of(name) == market.casefold()]
            choices += [*(editions or [market]), *(name for name in covered if market_of(name) != market_of(market))]
        return choices


class Assessor:
    """An assessor reads the rule files once, and assesses any number of devices against them.

    `prepare` chooses a device's rules and plans its cases, and `assess_plans` gives the verdicts. With `choose`, the
    caller picks the rules in place of the options.
    With `recorded`, a team's files are not validated: each rule set has the faults that a stored result gives it.
    """

    def __init__(
        self,
        options: Options,
        catalog: Catalog | None = None,
        recorded: Mapping[Source, RuleFaults] | None = None,
        *,
        choose: Callable[[Device | None], Selection] | None = None,
    ) -> None:
        self.options = options
        self._recorded = recorded
        self.as_of = read_date(options.as_of)
        self.margin = None if options.margin is None else read_margin(options.margin)
        self.catalog = catalog or Catalog(options.rules_dirs)
        self._chooser = _RuleChooser(options, self.catalog, self.as_of)
        self._choose = choose or self._chooser.selection
        self._faults: dict[RuleSet, RuleFaults] = {}
        self._coming: dict[tuple[RuleSet, Vocabulary], tuple[ComingEdition, ...]] = {}

    @property
    def tables(self) -> TableOptions:
        options = self.options
        return TableOptions(
            self.catalog, lambda: self.selection().vocabulary, options.map, options.sheet, options.pages
        )

    def read(self, path: Path) -> list[Device]:
        """Read the devices in a manifest or a lab table."""
        return read_devices(path, self.tables)

    def read_one(self, path: Path) -> Device:
        devices = self.read(path)
        if len(devices) != 1:
            message = f"the table holds {len(devices)} devices, and this takes one"
            raise refusal("several-devices", Place(str(path), 1), message, "split it with rfx import")
        return devices[0]

    @property
    def sources(self) -> list[Source]:
        """List the files of the rule sets for a device that names no markets."""
        return self._chooser.sources

    def selection(self, device: Device | None = None) -> Selection:
        """Return the rules that hold for a device."""
        return self._choose(device)

    def rule_faults(self, rule_set: RuleSet) -> RuleFaults:
        """Say what is amiss in any team's files that a rule set or its policy rests on."""
        if self._recorded:
            return self._recorded[rule_set.source]
        if rule_set not in self._faults:
            self._faults[rule_set] = rule_faults(self.catalog, rule_set, self.options.strict)
        return self._faults[rule_set]

    def coming_editions(self, rule_set: RuleSet, selection: Selection) -> tuple[ComingEdition, ...]:
        """List the editions that start after the day of the assessment, for a rule set that was chosen by its id."""
        key = (rule_set, selection.vocabulary)
        if key not in self._coming:
            selected = [each.source for each in selection.rule_sets]
            ids = {market_of(name) for name in selection.choices if isinstance(name, str)}
            editions = self.catalog.current(RULE_SET) if rule_set.id.casefold() in ids else []
            others = (each for each in editions if each.data["id"] == rule_set.id and each not in selected)
            starts = {each: self.catalog.in_force(each)[0] for each in others if not is_untouched_draft(each)}
            coming = sorted((each for each in starts if starts[each] > self.as_of), key=starts.__getitem__)
            self._coming[key] = tuple(self._coming_edition(each, starts[each], selection) for each in coming)
        return self._coming[key]

    def _coming_edition(self, source: Source, start: datetime.date, selection: Selection) -> ComingEdition:
        known = selection.vocabulary.inputs
        with suppress(InputError):  # its faults must not stop a verdict under the edition in force
            rules = self.catalog.compile(source, selection.policy)
            if all(each.type == known[name].type for name, each in rules.inputs.items() if name in known):
                return ComingEdition(identity(source), start, rules, self.rule_faults(rules))
        return ComingEdition(identity(source), start, None, RuleFaults())

    def prepare(self, device: Device) -> Prepared:
        """Choose a device's rules and plan its cases. Raises an InputError with every fault in either."""
        try:
            selection = self.selection(device)
        except InputError as error:
            found = error.diagnostics
            with suppress(InputError):  # the rules are then too broken to tell what else is wrong
                found = [*found, *faults_in(device, self.catalog)]
            raise InputError(found) from None
        planned = plan(self.with_answers(device), selection.vocabulary, self.options.default, self.options.set)
        return Prepared(selection, planned)

    def with_answers(self, device: Device) -> Device:
        """Give the device as --source, --together and --confirm make it."""
        options = self.options
        # Imported here so that a run without these flags does not wait for the reader.
        if options.source is not None:
            from rfexposure.intake.reader import held_against

            path = Path(options.source)
            device = held_against(device, read_bytes(path, most_bytes(path.name)), str(path), self.tables)
        if options.together is not None:
            from rfexposure.intake.together import with_together

            device = with_together(device, options.together, self.tables)
        return device if options.confirm is None else device.confirmed(options.confirm)

    def require_usable_options(self) -> None:
        """Refuse bad rules or flags once, instead of once for every device."""
        found: list[Diagnostic] = []
        read_defaults(self.options.default, self.selection().vocabulary, found)
        read_option("--set", self.options.set, self.selection().vocabulary, found)
        if found:
            raise InputError(found)

    def basis(self, selection: Selection) -> Basis:
        options = self.options
        rule_sets = {rule_set: self.rule_faults(rule_set) for rule_set in selection.rule_sets}
        policy = _policy_used(self.catalog, selection.policy)
        return Basis(
            rule_sets,
            {rule_set: self.coming_editions(rule_set, selection) for rule_set in rule_sets},
            policy,
            selection.vocabulary,
            self.as_of,
            options.strict,
            options.default,
            options.set,
            self.margin,
        )

    def assess(self, device: Device) -> Result:
        selection, planned = self.prepare(device)
        return self.assess_plans(selection, [planned])[0]

    def assess_plans(self, selection: Selection, plans: Sequence[Plan]) -> list[Result]:
        """Assess several devices in one evaluation, which is much faster than one at a time."""
        return stages.assess_plans(plans, self.basis(selection))


def faults_in(device: Device, catalog: Catalog) -> list[Diagnostic]:
    """List what is wrong with a device under any rule set. One that is chosen by path may yet declare a key."""
    known = vocabulary(catalog)
    try:
        plan(device, known)
    except InputError as error:
        released = released_inputs()
        if not all(_is_undecided(fault, known, released) for fault in error.diagnostics):
            return error.diagnostics
    return []


def _is_undecided(fault: Diagnostic, known: Vocabulary, released: set[str]) -> bool:
    """Tell whether a team's file could make a fault none, by declaring the key, the band or the market itself."""
    path = fault.place.path
    if len(path) < 2:
        return False
    return fault.code in ("unknown-key", "unknown-band", "unknown-market") or path[-1] in known.inputs.keys() - released


def _listed_choices(chosen: Choice | Sequence[Choice]) -> list[Choice]:
    if isinstance(chosen, str):
        return [name.strip() for name in chosen.split(",") if name.strip()]
    if isinstance(chosen, Path | Source):
        return [chosen]
    return [choice for each in chosen for choice in _listed_choices(each)]


def _policy_used(catalog: Catalog, policy: Source) -> PolicyUsed:
    files = catalog.layers(policy)
    return PolicyUsed(identity(policy), revision_of(policy), digest(files), file_name(policy), file_digests(files))


def _beside(device: Device, name: str) -> Path:
    """Find a manifest's policy file. A manifest that came as text has no folder, and may not reach the disk."""
    if device.source.path is None or not name.lower().endswith(".toml") or not name.isprintable():
        place = device.source.place(("device", "policy"))
        raise refusal("outside-rule-folders", place, f'"{name}" cannot be read as a policy here', "name it by its id")
    return device.source.path.parent / name
