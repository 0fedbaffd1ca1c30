"""Find entries that nothing uses, limits that no sum reads, and entries that have a shipped one's name."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic, closest
from rfexposure.files.source import Source
from rfexposure.rulebook.lint.routes import names_in_routes
from rfexposure.rulebook.loading.written import Written
from rfexposure.rulebook.references import formulas_of, key_of, keys_behind, names_in, tests_of
from rfexposure.rulebook.ruleset import Check, Formula, RuleSet, Sum
from rfexposure.rulebook.summation import additive_limits, names_through_values

# An entry in any other section does its work without being named.
_MUST_BE_USED = ("inputs", "tables", "grids", "values", "requirements")


def _working_formulas(rule_set: RuleSet) -> Iterator[Formula | None]:
    """Yield the formulas that a result or an exhibit depends on directly."""
    yield rule_set.scope
    for test in tests_of(rule_set):
        yield from formulas_of(rule_set, test)
    for value in rule_set.values.values():
        if value.model.from_policy:
            yield from formulas_of(rule_set, value)
    for name in names_in_routes(rule_set) & rule_set.named.keys():
        yield from formulas_of(rule_set, rule_set.named[name])
    yield from (note.when for note in rule_set.notes.values())
    yield from (statement.when for statement in rule_set.statements.values())
    for referral in rule_set.referrals.values():
        yield from (referral.when, referral.needs)


def _used_keys(rule_set: RuleSet) -> set[str]:
    used = keys_behind(rule_set, filter(None, _working_formulas(rule_set)))
    printed = [rule_set.named[name] for name in names_in_routes(rule_set) if name in rule_set.named]
    used |= {key_of(definition) for definition in printed}
    used |= {f"requirements.{test.model.requirement}" for test in tests_of(rule_set)}
    used |= {f"inputs.{check.model.estimate.needs}" for check in rule_set.checks.values() if check.model.estimate}
    used |= {f"inputs.{value.model.estimate_of}" for value in rule_set.values.values()}
    # Free text, such as a model number, is there to be printed.
    return used | {each.written.key for each in rule_set.inputs.values() if each.model.type == "text"}


def _entries(rule_set: RuleSet, section: str) -> list[Written]:
    """List a section's entries, leaving out the values that stand for a chosen table's columns."""
    entries = (each.written for each in getattr(rule_set, section).values())
    return [entry for entry in entries if entry.stem == entry.name]


def find_unused_definitions(rule_set: RuleSet, layer: Source) -> Iterator[Diagnostic]:
    """Find the entries that one of the rule set's files adds, and that nothing uses.

    A library offers its definitions to others, and an export holds all of its libraries, so neither has any.
    """
    if rule_set.header.kind == "library" or "exported" in layer.data:
        return
    used = _used_keys(rule_set)
    for section in _MUST_BE_USED:
        entries = _entries(rule_set, section)
        inherited = [entry.name for entry in entries if entry.origin().source is not layer]
        for entry in entries:
            if entry.origin().source is layer and entry.key not in used:
                yield _unused(entry, layer, inherited)


def _unused(entry: Written, layer: Source, inherited: list[str]) -> Diagnostic:
    """Report an unused entry. Under `adopts` it is an error: a misspelt name leaves the library's figure in use."""
    message, remedy = f"no check, sum, note or statement uses {entry.key}", "use it or remove it"
    if meant := closest(entry.name, inherited):
        remedy = f'to change the inherited "{meant}", spell it so; otherwise {remedy}'
    if "extends" in layer.data or "adopts" in layer.data:
        message += ", and it amends nothing"
    is_grave = "adopts" in layer.data and entry.section != "inputs"
    return Diagnostic("unused-definition", entry.place(), message, remedy, "error" if is_grave else "warning")


def find_unsummed_limits(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find each limit on an exposure that no sum reads. A requirement with no sum at all clears no group anyway."""
    if rule_set.header.kind == "library":  # those who take it in may add the sum
        return
    for name, readers in additive_limits(rule_set).items():
        check = rule_set.checks[name]
        sums = [each for each in rule_set.sums.values() if each.model.requirement == check.model.requirement]
        if sums and not readers and not any(_spells_out(rule_set, each, check) for each in sums):
            message = f"no sum adds up {check.written.key}, so a group whose shares of it exceed 100 % is not cleared"
            remedy = f'add a sum with kind = "limit" and of = ["{name}"]; or say why not, as does_not_add = "..."'
            yield Diagnostic("unsummed-limit", check.written.place(), message, remedy, "warning")


def _spells_out(rule_set: RuleSet, total: Sum, check: Check) -> bool:
    """Tell whether a sum's term works the share out again, as `(far_e_field / attention_e)^2` does."""
    read = set(names_through_values(rule_set, total.term))
    return bool(names_in(check.limit)) and read.issuperset([*names_in(check.limit), *names_in(check.value)])


def find_namesakes(rule_set: RuleSet) -> Iterator[Diagnostic]:
    """Find a team's entries that have a shipped one's name. An unused one was meant as an amendment."""
    if not rule_set.renaming.taken:
        return
    used = _used_keys(rule_set)
    for section in (*_MUST_BE_USED, "checks", "sums"):
        for entry in _entries(rule_set, section):
            renamed = rule_set.renaming.name(section, entry.name)
            if renamed == entry.name or entry.data.get("type") == "text":
                continue
            message = f'{entry.key} does not change the shipped "{entry.name}", which is called "{renamed}" here'
            remedy = "add amend = true to change the shipped one, or give yours another name"
            is_idle = section in _MUST_BE_USED and entry.key not in used
            yield Diagnostic("shipped-namesake", entry.place(), message, remedy, "error" if is_idle else "warning")
