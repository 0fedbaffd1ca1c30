"""Find the rule set, policy or library that a word on the command line names."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.rulebook.sources import LIBRARY, POLICY, RULE_SET, identity, is_shipped, kind_of, read_rule_file

KINDS = (RULE_SET, POLICY, LIBRARY)


def known_files(catalog: Catalog) -> list[Source]:
    return [source for kind in KINDS for source in catalog.of_kind(kind)]


def find_named(catalog: Catalog, name: str, as_of: datetime.date | None = None, argument: str = "RULES") -> Source:
    """Find a rule file by id, id@edition or path, or a library by the name under which it is included."""
    if is_path(name):
        libraries = (folder / f"{name}.toml" for folder in (*catalog.folders, shipped.RULES))
        source = read_rule_file(next(filter(Path.is_file, (Path(name), *libraries)), Path(name)))
        if kind_of(source) not in KINDS:
            remedy = "name a rule set, a policy or a library; a file of examples is tested with its rule file"
            raise refusal("wrong-kind", source.place(("kind",)), "this is not a rule file", remedy)
        return source
    try:
        return catalog.find(name, as_of, RULE_SET, Place(argument))
    except InputError as error:
        unknown = next((each for each in error.diagnostics if each.code == "unknown-rule-set"), None)
        if unknown is None:
            raise
        policies = [str(source.data["id"]) for source in catalog.current(POLICY)]
        if name.casefold() in map(str.casefold, policies):
            return catalog.find(name, kind=POLICY)
        message = f'there is no rule set or policy "{name}"'
        remedy = unknown.help.replace("; or", f"; policies: {', '.join(policies)}; or", 1)
        raise InputError([replace(unknown, message=message, help=remedy), *catalog.misnamed()]) from None


def find_each(catalog: Catalog, names: list[str], as_of: datetime.date | None = None) -> Iterator[Source | InputError]:
    """Yield each file named, or why it cannot be read. A folder stands for its files, and joins the catalog."""
    folders = [Path(name) for name in names if Path(name).is_dir() and (is_path(name) or not _is_id(catalog, name))]
    if folders:
        catalog.add_folders(folders)
    for name in names:
        try:
            if Path(name) in folders:
                yield from _within(catalog, Path(name))
            else:
                yield from (find_named(catalog, part.strip(), as_of) for part in _listed(name))
        except InputError as error:
            yield error


def _listed(name: str) -> list[str]:
    return [name] if Path(name).is_file() else [part for part in name.split(",") if part.strip()] or [name]


def _is_id(catalog: Catalog, name: str) -> bool:
    return any(source.data.get("id") == name for source in known_files(catalog))


def _within(catalog: Catalog, folder: Path) -> list[Source]:
    inside = [each for each in known_files(catalog) if each.path and each.path.is_relative_to(folder.resolve())]
    if not inside:
        raise refusal("no-rules", Place(str(folder), 1), "the folder holds no rule file", "name another folder")
    return inside


def find_pair(catalog: Catalog, old: str, new: str, as_of: datetime.date | None = None) -> tuple[Source, Source]:
    """Find the two sides of a comparison.

    A side given by path is set aside while an id is looked up: a file in a team's folder may be the twin or the
    successor of the very one that it is to be compared with.
    """
    by_path = [find_named(catalog, name) for name in (old, new) if is_path(name)]
    aside = {source.path for source in by_path if not is_shipped(source)}
    rest = [source for source in catalog.files if source.path not in aside]
    unrivalled = [each for each in catalog.files if each not in rest and identity(each) not in map(identity, rest)]
    others = catalog.with_only([*rest, *unrivalled])
    return find_named(others, old, as_of, "OLD"), find_named(others, new, as_of, "NEW")
