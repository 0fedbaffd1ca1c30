"""A fault that shows in a shipped file is the doing of the team's file that adopts it, and is reported there."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from rfexposure.diagnostics import Diagnostic
from rfexposure.files.source import Source
from rfexposure.rulebook.loading.written import Entries, Written
from rfexposure.rulebook.ruleset import is_shipped

_NAME = re.compile(r"[\w-]+")
_FORMULA_KEYS = ("formula", "value", "limit", "when", "term", "of", "tests", "holds", "needs", "requirement")


def adopter_among(files: Iterable[Source]) -> Source | None:
    """Find the last of a team's files that adopts a library."""
    return next((each for each in reversed(list(files)) if "adopts" in each.data and not is_shipped(each)), None)


def blamed_on(adopter: Source, fault: Diagnostic, broken: Written | None, entries: Entries) -> Diagnostic:
    """Move a fault in a shipped file to what the adopter removed or wrote, among what the broken entry names."""
    said = " ".join(str(broken.data.get(key, "")) for key in _FORMULA_KEYS) if broken else ""
    names = set(_NAME.findall(said))
    removals = adopter.data.get("remove")
    for index, target in enumerate(removals if isinstance(removals, list) else []):
        if str(target).partition(".")[2] in names:
            remedy = (
                "take it out of `remove`. For a limit that the regulation lacks, leave out only its figure, "
                "and the checks on it apply nowhere"
            )
            message = f"{target} is removed, but the scheme reads it at {fault.place}"
            return Diagnostic(fault.code, adopter.place(("remove", index)), message, remedy)
    for entry in (*entries["tables"].values(), *entries["values"].values()):
        substance = ("columns",) if entry.section == "tables" else ("formula",)
        if entry.stem in names and entry.origin(substance).source is adopter:
            message = f"{entry.key} does not suit the scheme, which reads it at {fault.place}: {fault.message}"
            remedy = "give it the names and the kind of unit that it has in the file that `rfx rules new --like` writes"
            return Diagnostic(fault.code, entry.place(substance), message, remedy)
    return at_adoption(adopter, fault)


def at_adoption(adopter: Source, fault: Diagnostic) -> Diagnostic:
    """Move a fault to the line with `adopts`, when no one entry of the adopter is known to cause it."""
    message = f"this file causes a fault in what it adopts, at {fault.place}: {fault.message}"
    remedy = f"correct the figures here that the entry reads, or restate the entry here: {fault.help}"
    return replace(fault, place=adopter.place(("adopts",)), message=message, help=remedy)
