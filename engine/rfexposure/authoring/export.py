"""Write a rule file, with all that it rests on, as one file for the archive."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence

import tomli_w

from rfexposure.authoring.flat import flat_content
from rfexposure.checking.validation import Validation, own_files, validate
from rfexposure.diagnostics import InputError
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import LIBRARY, Catalog, kind_of
from rfexposure.rulebook.loading.seal import exported_from, seal_of
from rfexposure.rulebook.loading.written import Unchecked
from rfexposure.rulebook.ruleset import digest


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
