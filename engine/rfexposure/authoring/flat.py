"""A rule file's content with everything that it includes and extends worked in."""

from __future__ import annotations

from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import POLICY, Catalog, kind_of
from rfexposure.rulebook.loading.layering.layers import combine
from rfexposure.rulebook.loading.written import Entries, Unchecked, Written
from rfexposure.rulebook.ruleset import RuleSet

# The entries carry what these keys stood for. A cite or evidence left at the top would cover the libraries' too.
_ASSEMBLY = {"extends", "include", "adopts", "takes", "remove", "cite", "evidence", "examples_file", "exported"}


def flat_header(rule_set: RuleSet) -> Unchecked:
    header = rule_set.header.model_dump(by_alias=True, exclude_defaults=True, exclude=_ASSEMBLY)
    if rule_set.scope:
        header["scope"] = rule_set.scope.text
    return header


def flat_entry(written: Written) -> Unchecked:
    return {name: value for name, value in written.data.items() if name not in ("amend", "offered")}


def flat_content(catalog: Catalog, rule_set: RuleSet) -> Unchecked:
    """Flatten a rule set without its policy, which is chosen later, or a policy without its library."""
    content = flat_header(rule_set)
    own = catalog.layers(rule_set.source)
    if kind_of(rule_set.source) == POLICY:
        entries = combine((*rule_set.files, *rule_set.policy_files), [], rule_set.renaming)
        if removed := _removed_from_library(rule_set, entries):
            content["remove"] = removed
    else:
        entries = combine(own, [], rule_set.renaming)
    for section, part in entries.items():
        for name, written in part.items():
            if written.origin().source in own:
                content.setdefault(section, {})[name] = flat_entry(written)
            elif changes := _changes(written, own):
                content.setdefault(section, {})[name] = {"amend": True, **changes}
    return content


def _removed_from_library(policy: RuleSet, entries: Entries) -> list[str]:
    library = combine(policy.files, [], policy.renaming)
    return [
        each.key for section, part in library.items() for each in part.values() if each.name not in entries[section]
    ]


def _changes(written: Written, files: tuple[Source, ...]) -> Unchecked:
    changed = {path[0] for path, origin in written.origins.items() if path and origin.source in files}
    return {key: value for key, value in flat_entry(written).items() if key in changed}
