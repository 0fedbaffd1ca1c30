"""Turn the layers of a rule set into a RuleSet, or into every fault that they have.

A fault that shows in a shipped file is the doing of the team's file that adopts it, and is reported there.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from rfexposure.diagnostics import Diagnostic, InputError, Problem, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.language.checker import Type
from rfexposure.language.syntax import CONSTANTS, KEYWORDS, ratio_name
from rfexposure.rulebook.loading import builders
from rfexposure.rulebook.loading.choices import find_choice_faults
from rfexposure.rulebook.loading.layers import combine
from rfexposure.rulebook.loading.linker import Build, Linker, Reported
from rfexposure.rulebook.loading.models import SECTIONS, EntryModel, Header
from rfexposure.rulebook.loading.raw_entries import Entries, Origin, RawEntry
from rfexposure.rulebook.loading.renaming import NO_RENAMING, Renaming
from rfexposure.rulebook.ruleset import Formula, RuleSet
from rfexposure.rulebook.sources import is_shipped

# A manifest's own keys, which no input can be called.
_RESERVED_INPUTS = ("id", "name", "mode", "antenna", "policy")
_REQUIRED = {"rule-set": ("id", "edition", "revision", "title"), "policy": ("id", "revision", "title"), "library": ()}
_BODY = (*SECTIONS, "clauses", "examples")
_INHERITED = ("title", "authority", "in_force", "scope")
_NAMED_SECTIONS = ("inputs", "tables", "grids", "values")
_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_COLUMN_OR_NAME = rf"{_NAME}(\.{_NAME})?"
_BUILDERS: dict[str, Callable[[Build, RawEntry, Any], dict[str, Type]]] = {
    "inputs": builders.build_input,
    "bands": builders.build_band,
    "tables": builders.build_table,
    "grids": builders.build_grid,
    "values": builders.build_value,
    "requirements": builders.build_conditional,
    "checks": builders.build_check,
    "sums": builders.build_sum,
    "referrals": builders.build_referral,
    "notes": builders.build_note,
    "statements": builders.build_conditional,
    "invariants": builders.build_invariant,
    "routes": builders.build_wording,
    "forms": builders.build_wording,
}
_WORD = re.compile(r"[\w-]+")
_FORMULA_KEYS = ("formula", "value", "limit", "when", "term", "of", "tests", "holds", "needs", "requirement")


@lru_cache(maxsize=128)
def compile_rule_set(
    files: tuple[Source, ...], lineage: tuple[Source, ...], policy: tuple[Source, ...], renaming: Renaming = NO_RENAMING
) -> RuleSet:
    """Compile a rule set. `lineage` is the chain of `extends` that ends at its own file.

    Sources are shared by content, so the cache cannot outlive an edit.
    """
    found: list[Diagnostic] = []
    headers = {source: _header(source, found) for source in (*files, *policy)}
    entries = combine((*files, *policy), found, renaming)
    header = _inherit(lineage, headers, found)
    if policy:
        _require_policy_step(policy, entries, found)
    if header.kind == "rule-set":
        _require_adopters_part(lineage, entries, found)
    rule_set = RuleSet(lineage[-1], header, files, policy, renaming)
    build = Build(rule_set, Linker(found, _removals(headers)), entries)
    for name in _offer_all(build, found):
        with suppress(Reported):
            build.linker.build(name)
    with suppress(Reported):
        rule_set.scope = _scope(build, lineage)
    if found:
        raise InputError(_moved_to_adopter(found, build, lineage))
    # Definitions were built as they were needed, but file order decides between exemptions.
    for section, written in entries.items():
        if section != "bands":
            setattr(rule_set, section, {name: getattr(rule_set, section)[name] for name in written})
    rule_set.formulas, rule_set.size = build.linker.formulas, build.linker.size
    return rule_set


def _moved_to_adopter(found: list[Diagnostic], build: Build, lineage: tuple[Source, ...]) -> list[Diagnostic]:
    adopter = adopter_among(lineage)
    if adopter is None:
        return found
    shipped = {source.name for source in build.rule_set.files if is_shipped(source)}
    own = [fault for fault in found if fault.place.file not in shipped]
    # Those in a shipped file mostly follow from the adopter's own, so they wait until it has none.
    return own or [_at_cause(adopter, fault, build.linker.faulty.get(fault), build.entries) for fault in found[:1]]


def _removals(headers: dict[Source, Header | None]) -> dict[str, Origin]:
    """Find where each name that formulas could have read was removed."""
    removals = {}
    for source, header in headers.items():
        for index, target in enumerate(header.remove if header else ()):
            section, _, name = target.partition(".")
            removals[ratio_name(name) if section == "checks" else name] = Origin(source, ("remove", index))
    return removals


def _scope(build: Build, lineage: tuple[Source, ...]) -> Formula | None:
    text = build.rule_set.header.scope
    if text is None:
        return None
    source = next(source for source in reversed(lineage) if "scope" in source.data)
    if is_shipped(source):
        text = build.rule_set.renaming.formula(text)
    return build.condition(RawEntry("", "scope", {}, {(): Origin(source, ())}), ("scope",), text)


def _header(source: Source, found: list[Diagnostic]) -> Header | None:
    stated = {name: value for name, value in source.data.items() if name not in _BODY}
    known = {name: value for name, value in stated.items() if name in Header.model_fields}
    for name in sorted(stated.keys() - known):
        refuse_flood(found)
        remedy = suggestion(name, [*Header.model_fields, *_BODY])
        found.append(Diagnostic("unknown-key", source.place((name,), key=True), f'unknown key "{name}"', remedy))
    return validate(Header, known, source.place, found)


def _inherit(lineage: tuple[Source, ...], headers: dict[Source, Header | None], found: list[Diagnostic]) -> Header:
    source = lineage[-1]
    own = headers[source]
    if own is None:
        return Header(format=1)
    chain = [header for header in map(headers.get, lineage) if header]
    header = own.model_copy(
        update={name: getattr(each, name) for each in chain for name in _INHERITED if getattr(each, name) is not None}
    )
    for name in _REQUIRED[header.kind]:
        if getattr(header, name) is None:
            remedy = f"add it at the top of the file. {Header.model_fields[name].description}"
            found.append(Diagnostic("missing-key", source.place(), f'"{name}" is missing', remedy))
    dates = header.in_force
    if dates and dates.start and dates.until and dates.until < dates.start:
        found.append(Diagnostic("bad-value", source.place(("in_force",)), "it ends before it starts", "swap the dates"))
    return header


def _require_policy_step(policy: tuple[Source, ...], entries: Entries, found: list[Diagnostic]) -> None:
    for entry in entries["values"].values():
        if entry.data.get("from_policy") is True and entry.origin(("formula",))[0] not in policy:
            remedy = f"add [values.{entry.name}] with its formula, or extend a policy that has it"
            found.append(Diagnostic("missing-key", policy[-1].place(), f'the policy lacks "{entry.name}"', remedy))


def _require_adopters_part(lineage: tuple[Source, ...], entries: Entries, found: list[Diagnostic]) -> None:
    adopters = [source for source in lineage if "adopts" in source.data]
    for entry in (entry for part in entries.values() for entry in part.values()):
        if adopters and entry.data.get("required") is True:
            label = f" ({entry.data['label']})" if "label" in entry.data else ""
            message = f"the adopted library leaves {entry.key}{label} for this file to state"
            found.append(Diagnostic("missing-key", adopters[-1].place(("adopts",)), message, _how_to_state(entry)))


def _how_to_state(entry: RawEntry) -> str:
    if entry.section == "values":
        return f'under [values] add {entry.name} = "..."; if there is none, "not_applicable(\'why\')"'
    if entry.section in ("checks", "sums"):
        return f'under [clauses] add "its clause" = ["{entry.name}"]'
    return f'add [{entry.key}] with text = "..."' if "text" in entry.data else f"add [{entry.key}]"


def _offer_all(build: Build, found: list[Diagnostic]) -> list[str]:
    """Offer every definition to the linker, and return the order in which to build them."""
    owners: dict[str, RawEntry] = {}
    for written in (written for entries in build.entries.values() for written in entries.values()):
        name = _linked_name(written)
        rival = ratio_name(written.name) if written.section == "sums" else name
        if problem := _name_problem(written, owners.get(rival) or _stem_owner(build.entries, written)):
            found.append(problem.at(written.place()))
        if name not in owners:
            owners[name] = written
            build.linker.offer(name, partial(_build_entry, build, written))
    return list(owners)


def _linked_name(written: RawEntry) -> str:
    """Name an entry as formulas do. One that they cannot read is put in brackets."""
    if written.section == "checks":
        return ratio_name(written.name)
    return written.name if written.section in _NAMED_SECTIONS else f"[{written.key}]"


def _stem_owner(entries: Entries, written: RawEntry) -> RawEntry | None:
    """Find any other entry that has the name of the chosen table of which this is a column."""
    if written.stem == written.name:
        return None
    return next((entries[each][written.stem] for each in _NAMED_SECTIONS if written.stem in entries[each]), None)


def _build_entry(build: Build, written: RawEntry) -> dict[str, Type]:
    found = build.linker.found
    faults = list(find_choice_faults(written, build.entries["inputs"]))
    found += faults
    model = _known_model(written) or validate(SECTIONS[written.section], written.data, written.place, found)
    if model is None or faults:
        raise Reported
    return _BUILDERS[written.section](build, written, model)


def _known_model(written: RawEntry) -> EntryModel | None:
    """Reuse the model of an entry that is just as a library wrote it, as most are."""
    source = written.origin().source
    stated = source.data.get(written.section)
    is_as_written = isinstance(stated, dict) and written.data == stated.get(written.name)
    return _model_in(source, written.section, written.name) if is_as_written else None


@lru_cache(maxsize=4096)
def _model_in(source: Source, section: str, name: str) -> EntryModel | None:
    return validate(SECTIONS[section], source.data[section][name], source.place, [])


def _name_problem(written: RawEntry, clash: RawEntry | None) -> Problem | None:
    name = written.stem
    if clash:
        return Problem("duplicate-name", f'"{name}" is already defined at {clash.place()}', "choose another name")
    if written.section in _NAMED_SECTIONS:
        if name in (*CONSTANTS, *KEYWORDS) or (written.section == "inputs" and name in _RESERVED_INPUTS):
            return Problem("bad-name", f'"{name}" already has a meaning', "choose another name")
        if not re.fullmatch(_COLUMN_OR_NAME if written.section == "values" else _NAME, written.name):
            return Problem(
                "bad-name", f'a formula could not refer to "{written.name}"', "use letters, digits and _ only"
            )
    elif written.section in ("checks", "sums") and not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return Problem("bad-name", f'"{name}" cannot be an id', "use letters, digits and hyphens only")
    return None


def adopter_among(files: Iterable[Source]) -> Source | None:
    """Find the last of a team's files that adopts a library."""
    return next((each for each in reversed(list(files)) if "adopts" in each.data and not is_shipped(each)), None)


def _at_cause(adopter: Source, fault: Diagnostic, broken: RawEntry | None, entries: Entries) -> Diagnostic:
    """Move a fault in a shipped file to what the adopter removed or wrote, among what the broken entry names."""
    said = " ".join(str(broken.data.get(key, "")) for key in _FORMULA_KEYS) if broken else ""
    names = set(_WORD.findall(said))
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
