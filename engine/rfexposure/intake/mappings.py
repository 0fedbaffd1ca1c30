"""Read the --map flags. Each names a column by its heading or its letter, or else a paragraph, a row or a table."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rfexposure.diagnostics import InputError, Place, Problem
from rfexposure.intake.words.headings import wording
from rfexposure.intake.words.lexicon import Lexicon
from rfexposure.intake.words.meaning import IGNORE, Meaning
from rfexposure.units.symbols import Unit, find_unit

# As in "power", "power [dBm]", "power (dBm)" and "power: dBm".
_TARGET = re.compile(r"([\w.-]+)(?: ?[\[(: ] ?([^\])]+?) ?[\])]?)?")

Target = tuple[Meaning, Unit | None]


class Mappings:
    """These are the --map flags. `unused` has the names that nothing in the document has answered to yet."""

    def __init__(self, stated: Mapping[str, str], lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.unused = dict.fromkeys(stated)
        # The lines and cells that are left out because their label or their column is.
        self.ignored: set[str] = set()
        self._targets: dict[str, Target] = {}
        faults = []
        for name, target in stated.items():
            try:
                self._targets[name] = _read_target(target, lexicon)
            except Problem as problem:
                faults.append(problem.at(Place("--map")))
        if faults:
            raise InputError(faults)

    @property
    def has_any(self) -> bool:
        return bool(self._targets)

    def names(self, text: str) -> bool:
        return text in self._targets

    def __contains__(self, name: object) -> bool:
        """The checker asks whether a line, a table or a cell is left out."""
        return name in self.ignored or self.ignores(str(name))

    def allow_short_names(self, sheet: str, is_only_sheet: bool) -> None:
        """A line of the only sheet, or of the first that has modes, may be named with its sheet or without."""
        for name in list(self._targets):
            if found := re.fullmatch(rf"(?:{re.escape(sheet)} )?(line \d+)", name):
                meant = found[1] if is_only_sheet else f"{sheet} {found[1]}"
                self._targets[meant] = self._targets.pop(name)
                self.unused[meant] = self.unused.pop(name, None)

    def is_heading(self, text: str) -> bool:
        return bool(self.lexicon.by_words(self.lexicon.respelt(text)) or self._name_for(text))

    def take(self, heading: str, letter: str | None) -> Target | None:
        """Give what a column is mapped to, if anything. Its letter beats its heading."""
        names = [name for name in (letter, self._name_for(heading)) if name and name in self._targets]
        for name in names:
            self.unused.pop(name, None)
        return self._targets[names[0]] if names else None

    def ignores(self, name: str) -> bool:
        """Say whether a paragraph, a row or a table is to be passed over."""
        if not self.names(name):
            return False
        target = self.take(name, None)
        return target is not None and target[0].id == IGNORE

    def _name_for(self, heading: str) -> str | None:
        """Find the mapped name that has a heading's words, with the same unit or with none."""
        if not self._targets:
            return None
        if heading in self._targets:
            return heading
        own = wording(self.lexicon.respelt(heading))
        if not own.words:
            return None
        by_units = {}
        for name in self._targets:
            other = wording(self.lexicon.respelt(name))
            if (other.words, other.numbers) == (own.words, own.numbers):
                by_units[other.units] = name
        return by_units.get(own.units) or by_units.get(())


def _read_target(text: str, lexicon: Lexicon) -> Target:
    match = _TARGET.fullmatch(text.strip())
    if not match:
        return lexicon.meaning(text), None
    meaning = lexicon.meaning(match[1])
    if not match[2]:
        return meaning, None
    unit = find_unit(match[2])
    if not meaning.is_printed and not meaning.takes(unit):
        raise Problem("wrong-dimension", f"{meaning.id} cannot be in {unit.symbol}", "correct the unit")
    return meaning, unit
