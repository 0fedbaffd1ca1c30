"""Find the rule files that a stored result was made with, and say how they have changed since."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from rfexposure.assessment.results import JsonObject
from rfexposure.diagnostics import InputError
from rfexposure.files import shipped
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog, identity, kind_of, revision_of
from rfexposure.rulebook.drafts import is_untouched_draft
from rfexposure.rulebook.loading.reading import read_rule_file
from rfexposure.rulebook.loading.seal import exported_from
from rfexposure.rulebook.ruleset import digest, file_name


@dataclass(slots=True)
class RuleChange:
    """A rule file that is not what the result was made with."""

    rules: str
    file: str
    change: str


@dataclass(slots=True)
class Located:
    """This is the rule file that a result was made with or, failing that, the one that has taken its place."""

    name: str
    source: Source | None
    changes: list[RuleChange] = field(default_factory=list)
    is_copy: bool = False


def locate(catalog: Catalog, copies: Sequence[Source], name: str, kind: str, used: JsonObject) -> Located:
    """Find the rule file that a result was made with, and say how it has changed since.

    One of `copies` stands in for the rules with its SHA-256, whatever came since.
    """
    for copy in copies:
        if kind_of(copy) == kind and used["sha256"] in (exported_from(copy), _digest(catalog, copy)):
            return Located(name, copy, is_copy=True)
    same_name = sorted((each for each in catalog.of_kind(kind) if identity(each) == name), key=catalog.rank)
    candidates = [*_at_its_path(catalog, used["file"]), *same_name]
    candidates += [copy for copy in copies if kind_of(copy) == kind and identity(copy) == name]
    if not candidates:
        change = "cannot be found; name its folder with --rules-dir, or a copy of it with --rules"
        return Located(name, None, [RuleChange(name, used["file"], change)])
    source, changes = _closest(catalog, name, candidates, used)
    latest = max((each for each in same_name if not is_untouched_draft(each)), key=catalog.rank, default=source)
    if catalog.rank(latest) > catalog.rank(source):
        change = f"supersedes revision {used['revision']} with revision {revision_of(latest)}"
        changes.append(RuleChange(name, file_name(latest), change))
    return Located(name, source, changes)


def _closest(
    catalog: Catalog, name: str, candidates: list[Source], used: JsonObject
) -> tuple[Source, list[RuleChange]]:
    """Pick the candidate with the right SHA-256, or else the first, and say how it differs from what was used."""
    source = next((each for each in candidates if _digest(catalog, each) == used["sha256"]), None)
    if source is None:
        return candidates[0], _changed_files(catalog, name, candidates[0], used)
    if [each["sha256"] for each in used["files"]] != [each.sha256 for each in catalog.layers(source)]:
        return source, [RuleChange(name, used["file"], "rests on other files than the result lists")]
    return source, []


def _at_its_path(catalog: Catalog, file: str) -> list[Source]:
    path = shipped.ROOT / file  # an absolute path stays as it is
    if known := [each for each in catalog.files if each.path == path]:
        return known
    return [read_rule_file(path)] if path.suffix.lower() == ".toml" and path.is_file() else []


def _digest(catalog: Catalog, source: Source) -> str | None:
    try:
        return digest(catalog.layers(source))
    except InputError:
        return None


def _changed_files(catalog: Catalog, name: str, source: Source, used: JsonObject) -> list[RuleChange]:
    then = {each["file"]: each["sha256"] for each in used["files"]}
    now = {file_name(each): each.sha256 for each in catalog.layers(source)}
    changes = []
    for file, sha256 in now.items():
        if sha256 in then.values():
            continue
        if file in then:
            changes.append(
                RuleChange(name, file, f"has changed: its sha256 was {then[file][:12]}, and is {sha256[:12]}")
            )
        else:
            changes.append(RuleChange(name, file, "is used now, and was not then"))
    gone = [file for file, sha256 in then.items() if file not in now and sha256 not in now.values()]
    changes += [RuleChange(name, file, "was used then, and is not now") for file in gone]
    return changes or [RuleChange(name, file_name(source), f"does not have the sha256 {used['sha256'][:12]}")]
