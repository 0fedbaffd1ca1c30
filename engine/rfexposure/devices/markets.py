"""Work out where a device is sold, and which of its modes and antennas are used there.

A case is left out only under a rule set that the manifest names, and the result then says so.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, Protocol, TypeVar

from rfexposure import caps
from rfexposure.devices.manifest import Antenna, DeviceSection, Manifest, Mode, Transmitter
from rfexposure.devices.settings import report_fault
from rfexposure.diagnostics import Diagnostic, KeyPath, suggestion
from rfexposure.files.source import Source
from rfexposure.rulebook.inputs import Vocabulary

MARKETS = "markets"
_MOST_NAMED = 12

# The regulators under which something is used. None stands for all of them.
Regulators = frozenset[str] | None


class _Use(NamedTuple):
    """A use says where one case's mode is used, and where its antenna is."""

    mode_path: KeyPath
    mode_name: str
    mode: Regulators
    name: str
    antenna: Regulators


class InMarket(NamedTuple):
    """A market's `rows` number the cases to assess there. While there is a question, nothing is cleared."""

    rows: list[int]
    notes: list[str]
    questions: list[str]


@dataclass(frozen=True)
class Markets:
    """A device's markets have an entry in `uses` for each case. `named` holds every regulator that it names."""

    sold: Regulators
    named: frozenset[str]
    uses: list[_Use]
    vocabulary: Vocabulary

    def under(self, rule_set: str) -> InMarket:
        """Choose the cases for the rule set with this id."""
        regulators = self.vocabulary.markets.get(rule_set, frozenset())
        everything = list(range(len(self.uses)))
        if self.named.isdisjoint(regulators):
            note = f"The product does not name {rule_set} among its markets, so every mode and antenna is assessed."
            return InMarket(everything, [note], [])
        running = [row for row, use in enumerate(self.uses) if _overlap(use.mode, regulators)]
        if not running:
            question = (
                "No mode is used in this market, so all are assessed and nothing is cleared. "
                "Add the market to the modes that are used there, or take it from the device's markets."
            )
            return InMarket(everything, [], [question])
        fitted = {row for row in running if _overlap(self.uses[row].antenna, regulators)}
        equipped = {self.uses[row].mode_path for row in fitted}
        bare = {row for row in running if self.uses[row].mode_path not in equipped}
        question = (
            f"No antenna is used in this market for {_some(self.uses[row].mode_name for row in sorted(bare))}, so all "
            "are assessed and nothing is cleared. Add the market to an antenna, or give the mode markets of its own."
        )
        kept = fitted | bare
        left_out = [use for row, use in enumerate(self.uses) if row not in kept]
        return InMarket(sorted(kept), list(self._notes(left_out)), [question] if bare else [])

    def _notes(self, left_out: list[_Use]) -> Iterator[str]:
        if left_out:
            yield f"Left out, as not used in this market: {_some(use.name for use in left_out)}."
        used = [use for use in self.uses if _overlap(_common(use.mode, use.antenna), self.sold)]
        modes = {use.mode_path for use in used}
        unsold = [use.name for use in left_out if use.mode_path not in modes or not _overlap(use.antenna, self.sold)]
        if unsold and self.sold:
            yield f"Used in none of the device's markets, so assessed only if --rules asks for it: {_some(unsold)}."


def _common(one: Regulators, other: Regulators) -> Regulators:
    if one is None or other is None:
        return other if one is None else one
    return one & other


def _overlap(one: Regulators, other: Regulators) -> bool:
    return _common(one, other) != frozenset()


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return "; ".join(distinct[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def market_of(name: str) -> str:
    """Give the id in a name such as "ised@6"."""
    return name.partition("@")[0].casefold()


def read_markets(manifest: Manifest, source: Source, vocabulary: Vocabulary, found: list[Diagnostic]) -> Markets | None:
    """Read `markets` at every level, in the order of the device's cases. Give None if no level states it."""
    if not vocabulary.markets:
        return None
    reader = _MarketReader(source, vocabulary, found)
    sold = reader.regulators(("device",), manifest.device)
    every = (use for n, each in enumerate(manifest.transmitter) for use in reader.uses(("transmitter", n), each))
    # A device with more is refused when its cases are planned.
    uses = list(islice(every, caps.MODES + 1))
    return Markets(sold, frozenset(reader.named), uses, vocabulary) if reader.named else None


class _MarketReader:
    def __init__(self, source: Source, vocabulary: Vocabulary, found: list[Diagnostic]) -> None:
        self.known = vocabulary.markets
        self._report = partial(report_fault, found, source)
        self.named: set[str] = set()

    def uses(self, path: KeyPath, transmitter: Transmitter) -> Iterator[_Use]:
        outer = self.regulators(path, transmitter)
        shared = self._antennas(path, transmitter, outer)
        for number, mode in enumerate(transmitter.mode or [None]):
            mode_path = (*path, "mode", number)
            own = self.regulators(mode_path, mode, outer)
            name = f"{transmitter.id} {mode.name or f'mode {number + 1}'}" if mode else transmitter.id
            for antenna, fitted in (mode and self._antennas(mode_path, mode, own)) or shared or [("", None)]:
                yield _Use(mode_path, name, own, f"{name}, {antenna}" if antenna else name, fitted)

    def _antennas(self, path: KeyPath, owner: Transmitter | Mode, outer: Regulators) -> list[tuple[str, Regulators]]:
        return [
            (each.name or f"antenna {number + 1}", self.regulators((*path, "antenna", number), each, outer))
            for number, each in enumerate(owner.antenna or ())
        ]

    def regulators(
        self, path: KeyPath, level: DeviceSection | Transmitter | Mode | Antenna | None, outer: Regulators = None
    ) -> Regulators:
        """Give the regulators that a level names, within those of the level around it."""
        stated = level.model_extra if level else None
        if not stated or MARKETS not in stated:
            return outer
        names, path = stated[MARKETS], (*path, MARKETS)
        if not (names and isinstance(names, list) and all(isinstance(name, str) for name in names)):
            remedy = "give the ids of rule sets, each in quotes, in square brackets; or leave it out, for all markets"
            self._report("bad-value", path, '"markets" must list at least one market', remedy)
            return outer
        unknown = [name for name in names if market_of(name) not in self.known]
        for name in unknown:
            remedy = suggestion(name, self.known, "the markets are")
            self._report("unknown-market", path, f'there is no market "{name}"', remedy)
        if unknown:
            return outer
        own = frozenset(regulator for name in names for regulator in self.known[market_of(name)])
        self.named |= own
        if not _overlap(own, outer):
            message = "these markets are not among those of the entry around it, so it would be used nowhere"
            self._report("conflict", path, message, "add them there too, or remove this entry")
        return _common(own, outer)


class ModeRow(Protocol):
    """A mode row is what a command gives for one mode with one antenna."""

    @property
    def transmitter(self) -> str: ...
    @property
    def index(self) -> int: ...
    @property
    def antenna(self) -> str | None: ...


Row = TypeVar("Row", bound=ModeRow)


def lined_up(columns: Sequence[Sequence[Row]]) -> list[list[Row | None]]:
    """Put the modes of several rule sets side by side, with None where a market lacks one."""
    rows: dict[tuple[str, int, str | None, int], list[Row | None]] = {}
    transmitters: dict[str, int] = {}
    for number, modes in enumerate(columns):
        met: Counter[object] = Counter()
        for mode in modes:
            key = (mode.transmitter, mode.index, mode.antenna)
            met[key] += 1
            transmitters.setdefault(mode.transmitter, len(transmitters))
            rows.setdefault((*key, met[key]), [None] * len(columns))[number] = mode
    return [rows[key] for key in sorted(rows, key=lambda key: (transmitters[key[0]], key[1]))]
