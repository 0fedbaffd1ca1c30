"""Write a rule file, with all that it rests on, as one file for the archive."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence

import tomli_w

from rfexposure.checking.validation import Validation, own_files, validate
from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.layers import combine
from rfexposure.rulebook.loading.raw_entries import Entries, RawEntry, Unchecked
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import LIBRARY, POLICY, digest, exported_from, kind_of, seal_of

# The entries carry what these keys stood for. A cite or evidence left at the top would cover the libraries' too.
_ASSEMBLY = {"extends", "include", "adopts", "takes", "remove", "cite", "evidence", "examples_file", "exported"}


def export(catalog: Catalog, source: Source, more_examples: Sequence[Unchecked] = ()) -> str:
    """Export a rule file. The same rules give the same text. Raises an InputError if they do not load."""
    if source.path and kind_of(source) != LIBRARY:
        catalog.refuse_twin(source)
    rule_set = catalog.compile(source)
    if exported_from(source):
        return source.text
    validation = validate(catalog, source) if own_files(catalog, source) else Validation(False)
    # A flat copy extends nothing, so it would clear what its original does not.
    if validation.format_2 and validation.loosenings:
        raise InputError(each.fault for each in validation.loosenings)
    files = catalog.layers(source)
    content: Unchecked = {
        "format": 2 if validation.format_2 else 1,
        "kind": kind_of(source),
        **flat_content(catalog, rule_set),
    }
    holders = [source, *filter(None, [catalog.examples_beside(source)])]
    if examples := [*(example for holder in holders for example in holder.data.get("examples", [])), *more_examples]:
        content["examples"] = examples
    # The writer puts a table's plain keys first, and the seal must be of the order in which it is read back.
    content = tomllib.loads(tomli_w.dumps(content, multiline_strings=True))
    sealed = {"exported": {"sha256": digest(files), "seal": seal_of(content, digest(files))}}
    lines = [
        "A flat copy, written by rfx rules export. To change it, give it a new revision or id. It was made from:",
        *(f"  {file.sha256}  {ascii(file.name)[1:-1]}" for file in files),
    ]
    return "".join(f"# {line}\n" for line in lines) + tomli_w.dumps(content | sealed, multiline_strings=True)


def flat_header(rule_set: RuleSet) -> Unchecked:
    header = rule_set.header.model_dump(by_alias=True, exclude_defaults=True, exclude=_ASSEMBLY)
    if rule_set.scope:
        header["scope"] = rule_set.scope.text
    return header


def flat_entry(written: RawEntry) -> Unchecked:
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


def _changes(written: RawEntry, files: tuple[Source, ...]) -> Unchecked:
    changed = {path[0] for path, origin in written.origins.items() if path and origin.source in files}
    return {key: value for key, value in flat_entry(written).items() if key in changed}
