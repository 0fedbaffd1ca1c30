"""Gather what a manifest may state from all the rule files that are known."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from rfexposure.diagnostics import InputError, refusal
from rfexposure.files.source import Source
from rfexposure.files.structure import validate
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.inputs import Input, Vocabulary, declare
from rfexposure.rulebook.loading.models import InputModel
from rfexposure.rulebook.loading.raw_entries import raw_entry
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import POLICY, RULE_KINDS, RULE_SET, is_shipped, kind_of


def vocabulary(catalog: Catalog, selected: Sequence[RuleSet] = ()) -> Vocabulary:
    """Gather the inputs of the selected rule sets and of all other known ones, so one manifest serves all markets."""
    rule_sets = tuple(selected) or (catalog.compile(catalog.find(catalog.defaults["policy"], kind=POLICY)),)
    sources = tuple(source for source in catalog.files if kind_of(source) in RULE_KINDS)
    # Rule sets that share a regulator make one market.
    known = [*catalog.of_kind(RULE_SET), *(each.source for each in selected)]
    named = (source for source in known if isinstance(source.data.get("id"), str))
    return _gather(sources, rule_sets, tuple((source.data["id"], _regulator(catalog, source)) for source in named))


def _regulator(catalog: Catalog, source: Source) -> str:
    """Name a file's regulator. A team's file has that of the file it amends, unless it names another authority."""
    regulator, authority = str(source.data["id"]), None
    with suppress(InputError):  # a faulty file is reported when it is selected
        for number, each in enumerate(catalog.lineage(source)):
            own = each.data.get("authority", authority)
            if is_shipped(each):
                regulator = str(own)
            elif number == 0 or own != authority:
                regulator = str(each.data.get("id"))
            authority = own
    return regulator


@lru_cache(maxsize=64)
def _gather(
    sources: tuple[Source, ...], selected: tuple[RuleSet, ...], pairs: tuple[tuple[str, str], ...]
) -> Vocabulary:
    inputs = _shared_inputs(selected)
    for source in sources:
        stated = source.data.get("inputs")
        for name, data in stated.items() if isinstance(stated, dict) else ():
            if name not in inputs and isinstance(data, dict) and (declared := _declared(source, name)):
                inputs[name] = declared
    bands = {key: band for rule_set in reversed(selected) for key, band in rule_set.bands.items()}
    markets = {id: frozenset(regulator for other, regulator in pairs if other == id) for id, _ in pairs}
    # A team whose rules declare an input of this name keeps it.
    return Vocabulary(inputs, bands, {} if "markets" in inputs else markets)


def _shared_inputs(selected: tuple[RuleSet, ...]) -> dict[str, Input]:
    """Pick one declaration for each name. A value is read once, so the rule sets must agree on what it is."""
    shared: dict[str, Input] = {}
    declarations = (declared for rule_set in selected for declared in rule_set.inputs.values())
    # An old copy of a shipped library must not decide how a manifest is read for the rule sets beside it.
    for declared in sorted(declarations, key=lambda declared: not declared.is_shipped):
        first = shared.setdefault(declared.name, declared)
        if first.meaning != declared.meaning:
            message = f'"{declared.name}" is declared differently at {first.written.place()}'
            remedy = "rename one of them, or select the rule sets in separate runs"
            raise refusal("conflicting-input", declared.written.place(), message, remedy)
    return shared


def _declared(source: Source, name: str) -> Input | None:
    """Declare an input, or return None if it is faulty, which is reported when its own rule set is selected."""
    written = raw_entry(source, "inputs", name)
    model = validate(InputModel, written.data, written.place, [])
    return declare(written, model, []) if model else None
