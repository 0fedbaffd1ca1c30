"""Turn the layers of a rule set into a RuleSet, or into every fault that they have.

A fault that shows in a shipped file is the doing of the team's file that adopts it, and is reported there.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

from rfexposure.diagnostics import Diagnostic, InputError, Problem, refuse_flood, suggestion
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.language.syntax import CONSTANTS, KEYWORDS, ratio_name
from rfexposure.rulebook.loading.builders import build_entry
from rfexposure.rulebook.loading.layers import combine, removals
from rfexposure.rulebook.loading.linker import EntryReader, Linker, Reported
from rfexposure.rulebook.loading.models import FIGURE_SECTIONS, SECTIONS, Header
from rfexposure.rulebook.loading.raw_entries import Entries, Origin, RawEntry, Renaming, all_entries
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import adopter_among, is_shipped

# A manifest's own keys, which no input can be called.
_RESERVED_INPUTS = ("id", "name", "mode", "antenna", "policy")
_REQUIRED = {"rule-set": ("id", "edition", "revision", "title"), "policy": ("id", "revision", "title"), "library": ()}
_HEAD = tuple(Header.model_fields)
_KEYS = (*_HEAD, *SECTIONS, "clauses", "examples")
_INHERITED = ("title", "authority", "in_force", "scope")
_FORMULA_KEYS = ("formula", "value", "limit", "when", "term", "of", "tests", "holds", "needs", "requirement")


@lru_cache(maxsize=128)
def compile_rule_set(
    files: tuple[Source, ...], lineage: tuple[Source, ...], policy: tuple[Source, ...], renaming: Renaming
) -> RuleSet:
    """Compile a rule set. `lineage` is the chain of `extends` that ends at its own file.

    Sources are shared by content, so the cache cannot outlive an edit.
    """
    found: list[Diagnostic] = []
    headers = {source: _header(source, found) for source in (*files, *policy)}
    entries = combine((*files, *policy), found, renaming)
    rule_set = RuleSet(lineage[-1], _inherit(lineage, headers, found), files, policy, renaming)
    found += _find_unstated(rule_set, lineage, entries)
    linker = Linker(rule_set, entries, found, _removed_names(headers))
    _offer_all(linker)
    for name in linker.builders:
        linker.build(name)
    _read_scope(linker, lineage)
    if found:
        raise InputError(_moved_to_adopter(linker, lineage))
    # Definitions were built as they were needed, but file order decides between exemptions.
    for section in entries.keys() - {"bands"}:
        built = getattr(rule_set, section)
        setattr(rule_set, section, {name: built[name] for name in entries[section]})
    return rule_set


def _header(source: Source, found: list[Diagnostic]) -> Header | None:
    for name in sorted(source.data.keys() - _KEYS):
        refuse_flood(found)
        place = source.place((name,), key=True)
        found.append(Diagnostic("unknown-key", place, f'unknown key "{name}"', suggestion(name, _KEYS)))
    return validate(Header, {name: value for name, value in source.data.items() if name in _HEAD}, source.place, found)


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


def _find_unstated(rule_set: RuleSet, lineage: tuple[Source, ...], entries: Entries) -> Iterator[Diagnostic]:
    """Find the entries that a library leaves to the policy, or to the file that adopts it, and that are not stated."""
    policy = rule_set.policy_files
    for entry in entries["values"].values():
        if policy and entry.data.get("from_policy") is True and entry.origin(("formula",)).source not in policy:
            remedy = f"add [values.{entry.name}] with its formula, or extend a policy that has it"
            yield Diagnostic("missing-key", policy[-1].place(), f'the policy lacks "{entry.name}"', remedy)
    adopters = [source for source in lineage if "adopts" in source.data and rule_set.header.kind == "rule-set"]
    for entry in all_entries(entries):
        if adopters and entry.data.get("required") is True:
            label = f" ({entry.data['label']})" if "label" in entry.data else ""
            message = f"the adopted library leaves {entry.key}{label} for this file to state"
            yield Diagnostic("missing-key", adopters[-1].place(("adopts",)), message, _how_to_state(entry))


def _how_to_state(entry: RawEntry) -> str:
    if entry.section == "values":
        return f'under [values] add {entry.name} = "..."; if there is none, "not_applicable(\'why\')"'
    if entry.section in ("checks", "sums"):
        return f'under [clauses] add "its clause" = ["{entry.name}"]'
    return f'add [{entry.key}] with text = "..."' if "text" in entry.data else f"add [{entry.key}]"


def _removed_names(headers: dict[Source, Header | None]) -> dict[str, Origin]:
    """Find where each name that formulas could have read was removed."""
    listed = (removal for source, header in headers.items() if header for removal in removals(source))
    return {ratio_name(name) if section == "checks" else name: origin for section, name, origin in listed}


def _offer_all(linker: Linker) -> None:
    """Offer every entry to the linker, in file order, and check its name."""
    owners: dict[str, RawEntry] = {}
    for written in all_entries(linker.entries):
        name = written.linked_name
        clash = owners.get(ratio_name(written.name) if written.section == "sums" else name)
        if clash is None and written.stem != written.name:  # a chosen table's name is taken by its columns
            clash = next(filter(None, (linker.entries[each].get(written.stem) for each in FIGURE_SECTIONS)), None)
        if problem := _name_problem(written, clash):
            linker.found.append(problem.at(written.place()))
        if owners.setdefault(name, written) is written:
            linker.builders[name] = partial(build_entry, EntryReader(linker, written))


def _name_problem(written: RawEntry, clash: RawEntry | None) -> Problem | None:
    section, name = written.section, written.stem
    if clash:
        return Problem("duplicate-name", f'"{name}" is already defined at {clash.place()}', "choose another name")
    if section in FIGURE_SECTIONS:
        if name in CONSTANTS or name in KEYWORDS or (section == "inputs" and name in _RESERVED_INPUTS):
            return Problem("bad-name", f'"{name}" already has a meaning', "choose another name")
        words = written.name.split(".", 1) if section == "values" else [name]
        if not (written.name.isascii() and all(map(str.isidentifier, words))):
            message = f'a formula could not refer to "{written.name}"'
            return Problem("bad-name", message, "use letters, digits and _ only")
    elif section in ("checks", "sums") and not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return Problem("bad-name", f'"{name}" cannot be an id', "use letters, digits and hyphens only")
    return None


def _read_scope(linker: Linker, lineage: tuple[Source, ...]) -> None:
    rule_set, text = linker.rule_set, linker.rule_set.header.scope
    if text is not None:
        source = next(source for source in reversed(lineage) if "scope" in source.data)
        stated = {"scope": rule_set.renaming.formula(text) if is_shipped(source) else text}
        head = RawEntry("", "scope", stated, {(): Origin(source, ())})
        with suppress(Reported):
            rule_set.scope = EntryReader(linker, head).condition("scope")


def _moved_to_adopter(linker: Linker, lineage: tuple[Source, ...]) -> list[Diagnostic]:
    adopter, first = adopter_among(lineage), linker.found[0]
    if adopter is None:
        return linker.found
    shipped = {source.name for source in linker.rule_set.files if is_shipped(source)}
    own = [fault for fault in linker.found if fault.place.file not in shipped]
    # Those in a shipped file mostly follow from the adopter's own, so they wait until it has none.
    return own or [_at_cause(adopter, first, linker.faulty.get(first), linker.entries)]


def _at_cause(adopter: Source, fault: Diagnostic, broken: RawEntry | None, entries: Entries) -> Diagnostic:
    """Move a fault in a shipped file to what the adopter removed or wrote, among what the broken entry names."""
    said = " ".join(str(broken.data.get(key, "")) for key in _FORMULA_KEYS) if broken else ""
    names = set(re.findall(r"[\w-]+", said))
    for section, name, origin in removals(adopter):
        if name in names:
            remedy = (
                "take it out of `remove`. For a limit that the regulation lacks, leave out only its figure, "
                "and the checks on it apply nowhere"
            )
            message = f"{section}.{name} is removed, but the scheme reads it at {fault.place}"
            return Diagnostic(fault.code, origin.place(), message, remedy)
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
