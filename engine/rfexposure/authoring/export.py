"""Write a rule file, with all that it rests on, as one file for the archive."""

from __future__ import annotations

import tomllib

import tomli_w

from rfexposure.authoring.scaffolds import examples_as_written
from rfexposure.checking.examples import load_examples, run_borrowed
from rfexposure.checking.validation import Validation, own_files, validate
from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.layers import combine
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import LIBRARY, POLICY, digest, exported_from, kind_of, seal_of

# The entries carry what these keys stood for. A cite or evidence left at the top would cover the libraries' too.
_ASSEMBLY = {"extends", "include", "adopts", "takes", "remove", "cite", "evidence", "examples_file", "exported"}


def export(catalog: Catalog, source: Source) -> str:
    """Export a rule file. The same rules give the same text. Raises an InputError if they do not load."""
    load_examples(catalog, source)  # an archive of examples that do not load would be of no use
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
    content = {"format": 2 if validation.format_2 else 1, "kind": kind_of(source), **_flat_content(rule_set, files)}
    if examples := examples_as_written(catalog, source) + _examples_that_carry_over(catalog, source):
        content["examples"] = examples
    # The writer puts a table's plain keys first, and the seal must be of the order in which it is read back.
    content = tomllib.loads(tomli_w.dumps(content, multiline_strings=True))
    sealed = {"exported": {"sha256": digest(files), "seal": seal_of(content, digest(files))}}
    lines = [
        "A flat copy, written by rfx rules export. To change it, give it a new revision or id. It was made from:",
        *(f"  {file.sha256}  {ascii(file.name)[1:-1]}" for file in files),
    ]
    return "".join(f"# {line}\n" for line in lines) + tomli_w.dumps(content | sealed, multiline_strings=True)


def _examples_that_carry_over(catalog: Catalog, source: Source) -> list[Unchecked]:
    """List as written the examples of the files that a file rests on, so far as they hold for it too."""
    holds: dict[tuple[Source, str | int], bool] = {}
    for author in catalog.layers(source)[:-1]:
        for outcome in run_borrowed(catalog, source, author):
            key = (outcome.example.source, outcome.example.path[1])
            holds[key] = holds.get(key, True) and not outcome.mismatches
    return [holder.data["examples"][index] for (holder, index), held in holds.items() if held]


def _flat_content(rule_set: RuleSet, own: tuple[Source, ...]) -> Unchecked:
    """Flatten a rule set without its policy, which is chosen later, or a policy without its library."""
    content = rule_set.header.model_dump(by_alias=True, exclude_defaults=True, exclude=_ASSEMBLY)
    if rule_set.scope:
        content["scope"] = rule_set.scope.text
    is_policy = kind_of(rule_set.source) == POLICY
    entries = combine((*rule_set.files, *rule_set.policy_files) if is_policy else own, [], rule_set.renaming)
    library = combine(rule_set.files, [], rule_set.renaming) if is_policy else {}
    if removed := [f"{key}.{name}" for key, part in library.items() for name in part if name not in entries[key]]:
        content["remove"] = removed
    for section, part in entries.items():
        for name, written in part.items():
            flat = {key: value for key, value in written.data.items() if key not in ("amend", "offered")}
            changed = {path[0] for path, origin in written.origins.items() if path and origin.source in own}
            if written.origin().source in own:
                content.setdefault(section, {})[name] = flat
            elif changes := {key: value for key, value in flat.items() if key in changed}:
                content.setdefault(section, {})[name] = {"amend": True, **changes}
    return content
