"""Every fault that lint looks for in a rule set that loads."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.lint import adoption, consistency, routes, usage, wording
from rfexposure.rulebook.ruleset import RuleSet, is_shipped


def find_faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    return (adoption.in_own_file(rule_set, fault) for fault in _faults(catalog, rule_set))


def _faults(catalog: Catalog, rule_set: RuleSet) -> Iterator[Diagnostic]:
    amendments = (each for each in catalog.layers(rule_set.source) if {"extends", "adopts"} & each.data.keys())
    for layer in dict.fromkeys([*(each for each in amendments if not is_shipped(each)), rule_set.source]):
        yield from wording.find_placeholders(layer)
        yield from usage.find_unused_definitions(rule_set, layer)
    yield from wording.find_missing_citations(rule_set)
    yield from wording.find_uncited_changes(rule_set)
    yield from wording.find_unmarked_figures(rule_set)
    yield from usage.find_unsummed_limits(rule_set)
    yield from usage.find_namesakes(rule_set)
    yield from wording.find_unlisted_revision(rule_set)
    yield from wording.find_outdated_copy(catalog, rule_set)
    # An export holds its libraries' routes as its own, those for checks that it does not have among them.
    if "exported" not in rule_set.source.data:
        yield from routes.find_route_faults(rule_set)
    yield from adoption.find_unread_columns(rule_set)
    yield from adoption.find_unlimited_choices(rule_set)
    yield from consistency.find_jumps(rule_set)
    yield from consistency.find_holes(rule_set)
    yield from consistency.find_broken_invariants(rule_set)
    yield from consistency.find_arithmetic_faults(rule_set)
