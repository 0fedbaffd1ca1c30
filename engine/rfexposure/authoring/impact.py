"""Work out what a change of rules or of policy does to some devices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import tee

from rfexposure import progress
from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, RuleSetResult, SumResult
from rfexposure.assessment.verdicts import VERDICTS, Verdict
from rfexposure.authoring.difference import Compared, compared, compile_pair
from rfexposure.checking.archive import Item, assess_all, read_all
from rfexposure.checking.assessor import Assessor, Options, Selection
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, in_order, refusal
from rfexposure.files.folders import PassedOver
from rfexposure.files.source import Source
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.rulebook.sources import POLICY, RULE_SET, kind_of

_NOISE_DB = 1e-9


@dataclass(slots=True)
class RowChange:
    """A changed row is a mode, or a group of transmitters that run together, whose verdict changes."""

    row: str
    old: Verdict
    new: Verdict
    needs: tuple[str, ...]


@dataclass(slots=True)
class MarginChange:
    """A margin's change has a check's smallest margin in a device, and the row that has it under the new rules."""

    check: str
    kind: str
    row: str
    old_db: float
    new_db: float
    change_db: float

    @property
    def rank(self) -> tuple[float, ...]:
        """Rank what shrinks most first, though an exemption that was missed already matters least."""
        missed = self.kind == "exemption" and self.old_db < 0
        return self.change_db > 0, missed, round(self.change_db, 6), self.new_db


@dataclass(slots=True)
class DeviceChange:
    """An impact is on one device under one rule set. `margins` has those that move, the most shrunken first."""

    device: str
    file: str
    rules: str
    old: Verdict
    new: Verdict
    rows: list[RowChange]
    margins: list[MarginChange]


@dataclass(slots=True)
class Impact:
    """An impact's `changes` has changed verdicts first, worst first, and then the margins that shrink most."""

    old: Compared
    new: Compared
    devices: int = 0
    unaffected: int = 0
    changes: list[DeviceChange] = field(default_factory=list)
    unusable: list[Diagnostic] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    # What is amiss in a team's files on either side.
    rule_warnings: list[str] = field(default_factory=list)


def _side(plain: Assessor, other: Vocabulary) -> Assessor:
    """Make one side of the comparison, which passes over an input that only the other side declares."""
    widened: dict[Vocabulary, Selection] = {}

    def choose(device: Device | None) -> Selection:
        own = plain.selection(device)
        if own.vocabulary not in widened:
            inputs = other.inputs | own.vocabulary.inputs
            markets = {**other.markets, **own.vocabulary.markets}
            widened[own.vocabulary] = own._replace(vocabulary=Vocabulary(inputs, own.vocabulary.bands, markets))
        return widened[own.vocabulary]

    return Assessor(plain.options, plain.catalog, choose=choose)


def _under(options: Options, source: Source) -> Options:
    kind = kind_of(source)
    if kind not in (RULE_SET, POLICY):
        remedy = "compare the rule sets that include it"
        raise refusal("wrong-kind", source.place(("kind",)), "a library gives no verdict by itself", remedy)
    flag, stated = ("--policy", options.policy) if kind == POLICY else ("--rules", options.rules)
    if stated:
        raise refusal("bad-value", Place(flag), "OLD and NEW already say which to use", f"leave {flag} out")
    return replace(options, policy=source) if kind == POLICY else replace(options, rules=source)


def impact(options: Options, old: Source, new: Source, items: Iterable[Item]) -> Impact:
    """Assess devices under two rule sets, or under two policies, which then replace each device's own."""
    plain = [Assessor(_under(options, source)) for source in (old, new)]
    catalog = plain[0].catalog
    compile_pair(catalog, old, new)
    before, after = (_side(own, other.selection().vocabulary) for own, other in (plain, plain[::-1]))
    after.require_usable_options()
    outcome = Impact(compared(catalog, old), compared(catalog, new))
    faults = (side.rule_faults(rule_set) for side in plain for rule_set in side.selection().rule_sets)
    outcome.rule_warnings += dict.fromkeys(text for each in faults for text in (*each.withheld, *each.warnings))
    first, second = tee(read_all(after, progress.over(items, "Comparing", "files")))
    for earlier, later in zip(assess_all(before, first), assess_all(after, second), strict=True):
        if isinstance(earlier, PassedOver) or isinstance(later, PassedOver):
            if isinstance(earlier, PassedOver):
                outcome.passed_over.append(earlier)
            continue
        if isinstance(earlier, InputError) or isinstance(later, InputError):
            outcome.unusable += [d for e in (earlier, later) if isinstance(e, InputError) for d in e.diagnostics]
            continue
        results = zip(earlier[1].results, later[1].results, strict=True)
        changes = [each for pair in results if (each := device_change(later[1].device, earlier[0].source.name, *pair))]
        outcome.changes += changes
        outcome.devices += 1
        outcome.unaffected += not changes
    outcome.changes.sort(key=_urgency)
    outcome.unusable = in_order(outcome.unusable)
    return outcome


def _urgency(change: DeviceChange) -> tuple[float, ...]:
    worsened = VERDICTS.index(change.new) > VERDICTS.index(change.old)
    margin = change.margins[0].rank if change.margins else ()
    gravity = VERDICTS.index(change.new) if worsened else 0
    return -gravity, change.old == change.new, not change.rows, *margin


def device_change(device: str, file: str, before: RuleSetResult, after: RuleSetResult) -> DeviceChange | None:
    """Compare a device's two results, or return None if no verdict and no margin moves."""
    # The rule sets of two markets may have different modes.
    in_both = {name for name, _ in _rows(before)} & {name for name, _ in _rows(after)}
    shared = ([(name, row) for name, row in _rows(each) if name in in_both] for each in (before, after))
    rows = [
        RowChange(name, earlier.verdict, later.verdict, later.needs)
        for (name, earlier), (_, later) in zip(*shared, strict=False)
        if earlier.verdict != later.verdict
    ]
    was, now = _smallest_margins(before), _smallest_margins(after)
    margins = [
        MarginChange(check, kind, row, was[check][0], margin, margin - was[check][0])
        for check, (margin, row, kind) in now.items()
        if check in was and abs(margin - was[check][0]) > _NOISE_DB
    ]
    margins.sort(key=lambda each: each.rank)
    if not rows and not margins and before.verdict == after.verdict:
        return None
    return DeviceChange(device, file, after.name, before.verdict, after.verdict, rows, margins)


def _rows(outcome: RuleSetResult) -> Iterator[tuple[str, ModeResult | GroupResult]]:
    for mode in outcome.modes:
        own = "" if mode.mode == mode.transmitter else f", mode {mode.index} ({mode.mode})"
        yield f"{mode.transmitter}{own}{f', {mode.antenna}' if mode.antenna else ''}", mode
    for group in outcome.groups:
        yield " + ".join(group.transmitters), group


def _smallest_margins(outcome: RuleSetResult) -> dict[str, tuple[float, str, str]]:
    smallest: dict[str, tuple[float, str, str]] = {}
    for name, row in _rows(outcome):
        tests: list[CheckResult | SumResult] = [*row.checks]
        for test in tests:
            if test.margin_db is not None and (test.id not in smallest or test.margin_db < smallest[test.id][0]):
                smallest[test.id] = (test.margin_db, name, test.kind)
    return smallest
