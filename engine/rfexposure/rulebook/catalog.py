"""List the known rule files, shipped or a team's own, and find those that a name or a file selects."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Place, attempt_each, refusal, suggestion
from rfexposure.files import shipped
from rfexposure.files.folders import walk
from rfexposure.files.source import Source
from rfexposure.files.text import read_bytes
from rfexposure.rulebook.compat import find_renaming, keep_team_inputs, released_files, was_released
from rfexposure.rulebook.loading.compiler import compile_rule_set
from rfexposure.rulebook.loading.raw_entries import Unchecked
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import (
    LIBRARY,
    POLICY,
    RULE_KINDS,
    RULE_SET,
    exported_from,
    identity,
    is_shipped,
    is_untouched_draft,
    kind_of,
    library_name,
    list_in,
    may_be_rule_file,
    read_rule_file,
    revision_entry,
    revision_of,
)

PATH_VARIABLE = "RFX_RULES_PATH"

_LIBRARY_KEYS = ("adopts", "include")
_OR_A_PATH = "or give the path of a .toml file"


def is_path(name: str) -> bool:
    return name.lower().endswith(".toml") or "/" in name or "\\" in name


class Catalog:
    """A catalog shows the rule folders as they are when it is first used.

    With `release`, the archive of an earlier release, its files stand in for the shipped ones.
    """

    def __init__(self, folders: str | Path | Iterable[str | Path] = (), release: Path | None = None) -> None:
        named = [folders] if isinstance(folders, str | Path) else folders
        listed = os.environ.get(PATH_VARIABLE, "").split(os.pathsep)
        self.folders = [Path(folder) for folder in (*named, *listed) if folder]
        self.release = release
        # An edited copy that is being tried in place of a file, which may be a shipped one.
        self.draft: Source | None = None
        # A long chain of revisions asks for these again at every link.
        self._kinds: dict[str, list[Source]] = {}
        self._parents: dict[Source, Source] = {}
        self._located: dict[tuple[str, Path | None], Source] = {}

    def afresh(self, release: Path | None = None) -> Catalog:
        """Return a new catalog of the same folders."""
        other = Catalog(release=release)
        other.folders = list(self.folders)
        return other

    @staticmethod
    def shipped_only() -> Catalog:
        """Return a catalog of the shipped files, whatever folders the environment names."""
        catalog = Catalog()
        catalog.folders = []
        return catalog

    def with_only(self, files: Iterable[Source]) -> Catalog:
        """Return a catalog of the same folders that knows just these files."""
        other = self.afresh(self.release)
        other.files = list(files)
        return other

    def with_file(self, source: Source, replacing: Source | None = None) -> Catalog:
        """Return the catalog as it would be once a draft is saved, beside the other files or in place of one."""
        if replacing is None:
            return self.with_only([*self.files, source])
        later = self.with_only(source if each is replacing else each for each in self.files)
        later.draft = source
        return later

    def team_files(self) -> list[Path]:
        return list(_files_in(self.folders))

    def add_folders(self, folders: Iterable[Path]) -> None:
        self.folders += [folder for folder in folders if folder not in self.folders]
        vars(self).pop("files", None)
        self._kinds, self._parents, self._located = {}, {}, {}

    @cached_property
    def files(self) -> list[Source]:
        """Read the folders' rule files, shipped ones first. A broken one is refused: it might supersede a rule."""
        sources = {source.path: source for source in released_files(self.release)} if self.release else {}
        ours = [] if self.release else list(_files_in([shipped.RULES]))
        paths = [*filter(_is_rules_toml, ours), *filter(_may_hold_rules, filter(_is_rules_toml, self.team_files()))]
        for source in attempt_each(read_rule_file, paths):
            sources.setdefault(source.path, source)
        return list(sources.values())

    def misnamed(self) -> list[Diagnostic]:
        """Warn of each file in a team's folder to whose name an editor has added .txt."""
        message, remedy = "it is not read, because its name ends in .txt", "rename it to end in .toml, or remove it"
        paths = [path for path in self.team_files() if path.name.lower().endswith(".toml.txt")]
        return [Diagnostic("misnamed-file", Place(str(path), 1), message, remedy, "warning") for path in paths]

    def of_kind(self, kind: str) -> list[Source]:
        """List the files of a kind, leaving out any copy or export that is kept beside its original."""
        if kind not in self._kinds:
            sources = [source for source in self.files if kind_of(source) == kind and not self._is_kept_copy(source)]
            exports = set(filter(exported_from, sources))
            originals = {(identity(s), self.rank(s)) for s in sources if s not in exports}
            self._kinds[kind] = [s for s in sources if s not in exports or (identity(s), self.rank(s)) not in originals]
        return list(self._kinds[kind])

    @cached_property
    def _shipped(self) -> dict[tuple[str, str | None], Source]:
        return {(identity(source), kind_of(source)): source for source in reversed(self.files) if is_shipped(source)}

    def shipped_counterpart(self, source: Source) -> Source | None:
        """Find the shipped file that has the same id and edition as a team's file."""
        if is_shipped(source) or "id" not in source.data:
            return None
        return self._shipped.get((identity(source), kind_of(source)))

    def _original(self, source: Source) -> Source | None:
        """Find the shipped file of which a team's file claims to be a present or past revision, not a successor."""
        counterpart = self.shipped_counterpart(source)
        if counterpart is None or revision_of(source) <= 1 or was_released(source):
            return counterpart
        entry = revision_entry(source, revision_of(source))
        return counterpart if entry and entry == revision_entry(counterpart, revision_of(source)) else None

    def _is_kept_copy(self, source: Source) -> bool:
        original = self._original(source)
        if original is None:
            return False
        return source.sha256 == original.sha256 or bool(exported_from(source)) or was_released(source)

    def rank(self, source: Source) -> tuple[bool, int]:
        """Rank a file among those of its id and edition. A team's revisions rank above all shipped ones."""
        return not is_shipped(source) and self._original(source) is None, revision_of(source)

    def current(self, kind: str) -> list[Source]:
        """List the file in use for each edition of a rule set, or for each policy."""
        highest: dict[str, Source] = {}
        for source in sorted(self.of_kind(kind), key=self.rank):
            if not isinstance(source.data.get("id"), str):
                raise refusal("missing-key", source.place(), '"id" is missing', 'add id = "...", or kind = "library"')
            self.refuse_twin(source)
            earlier = highest.setdefault(identity(source), source)
            if self.rank(earlier) < self.rank(source) and not is_untouched_draft(source):
                highest[identity(source)] = source
        return [highest[name] for name in sorted(highest, key=_natural)]

    def refuse_twin(self, source: Source) -> None:
        if twin := self._twin(source):
            message = f"{twin.name} is also {identity(source)} revision {revision_of(source)}, with other content"
            remedy = f"give this file revision = {revision_of(twin) + 1} to supersede the other, or an id of its own"
            raise refusal("duplicate-rule-set", source.place(("revision",)), message, remedy)

    def _twin(self, source: Source) -> Source | None:
        if original := self._original(source):
            return None if self._is_kept_copy(source) else original
        others = self.of_kind(kind_of(source) or RULE_SET)
        if source in others:
            others = others[: others.index(source)]
        elif exported_from(source):
            return None
        name = identity(source)
        rivals = (other for other in others if identity(other) == name and other.sha256 != source.sha256)
        return next((other for other in rivals if self.rank(other) == self.rank(source)), None)

    @cached_property
    def defaults(self) -> Unchecked:
        """Return the default rule sets and policy, and the library that policies are tested on."""
        return self.of_kind("defaults")[0].data

    def in_force(self, source: Source) -> tuple[datetime.date, datetime.date]:
        stated = next((s.data["in_force"] for s in reversed(self.lineage(source)) if "in_force" in s.data), None)
        dates = {k: v for k, v in stated.items() if type(v) is datetime.date} if isinstance(stated, dict) else {}
        return dates.get("from", datetime.date.min), dates.get("until", datetime.date.max)

    def find(
        self, name: str | Path, as_of: datetime.date | None = None, kind: str = RULE_SET, place: Place | None = None
    ) -> Source:
        """Find the file for an id, an id@edition or a path. A bare id means the newest edition in force."""
        if isinstance(name, Path) or is_path(name):
            return read_rule_file(Path(name))
        place = place or Place("--rules" if kind == RULE_SET else "--policy")
        editions = self._matching(name, self.current(kind), kind, place)
        if "@" in name or kind == POLICY:
            return editions[-1]
        editions = _without_drafts(editions)
        day = as_of or datetime.date.today()
        dated = [(self.in_force(source), source) for source in editions]
        valid = [(start, source) for (start, until), source in dated if start <= day <= until]
        if not valid:
            remedy = f"name an edition ({', '.join(map(identity, editions))}), or change --as-of"
            raise refusal("not-in-force", place, f'no edition of "{name}" is in force on {day}', remedy)
        return max(reversed(valid), key=lambda pair: pair[0])[1]

    def compile(self, source: Source, policy: Source | None = None) -> RuleSet:
        """Compile a rule set or library under a policy, or a policy alone over the common library."""
        if kind_of(source) == POLICY:
            files, steps = self.layers(self.policy_library()), self.layers(source)
        else:
            files, steps = self.layers(source), ()
            if any(_takes_policy(layer) for layer in files):
                policy = policy or self.find(self.defaults["policy"], kind=POLICY)
                steps = tuple(layer for layer in self.layers(policy) if layer not in files)
        return compile_rule_set(files, self.lineage(source), steps, find_renaming(self, files, steps))

    def reconciled(self, selected: Sequence[RuleSet]) -> list[RuleSet]:
        """Fit rule sets to be used together on one manifest."""
        return keep_team_inputs(self, selected)

    def policy_library(self) -> Source:
        return self._locate(self.defaults["library"], self.of_kind("defaults")[0], ())

    def lineage(self, source: Source) -> tuple[Source, ...]:
        """List the files that a file extends, oldest first, and then the file."""
        chain = [source]
        while isinstance(chain[0].data.get("extends"), str):
            if chain[0] not in self._parents:
                self._parents[chain[0]] = self._find_parent(chain[0])
            parent = self._parents[chain[0]]
            _refuse_loop(parent, chain, chain[0], ("extends",), caps.AMENDMENT_DEPTH)
            chain.insert(0, parent)
        return tuple(chain)

    def layers(self, source: Source) -> tuple[Source, ...]:
        """List every file that a file rests on, each once and before those that use it."""
        ordered: dict[Source, None] = {}

        def add(current: Source, users: list[Source]) -> None:
            for member in self.lineage(current):
                for path, name in [] if member in ordered else _libraries_named(member):
                    included = self._locate(name, member, path)
                    _refuse_loop(included, [*users, member], member, path, caps.INCLUDE_DEPTH)
                    if included not in ordered:
                        add(included, [*users, member])
                ordered[member] = None

        add(source, [])
        return tuple(ordered)

    def own_layers(self, source: Source) -> set[Source]:
        """Return a file and those that it rests on, except for the common library on which all rest."""
        return {source} | (set(self.layers(source)) - set(self.layers(self.policy_library())))

    def _find_parent(self, source: Source) -> Source:
        name, kind = source.data["extends"], kind_of(source) or RULE_SET
        if is_path(name):
            return self._locate(name, source, ("extends",))
        others = [other for other in self.of_kind(kind) if other.sha256 != source.sha256]
        # A superseding file amends the revision before it, not itself or a later one.
        later = [o for o in others if identity(o) == identity(source) and self.rank(o) > self.rank(source)]
        others = [other for other in others if is_shipped(other) or other not in later]
        matches = [other for other in others if name in (identity(other), other.data.get("id"))]
        if name not in map(identity, matches):
            matches = _without_drafts(matches)
        editions = sorted(set(map(identity, matches)))
        if len(editions) != 1:
            place = source.place(("extends",))
            self._matching(name, others, kind, place)
            raise refusal("ambiguous-edition", place, f'"{name}" has several editions', f"name one of {editions}")
        parent = max(matches, key=self.rank)
        for match in matches:
            self.refuse_twin(match)
        return parent

    def _matching(self, name: str, sources: list[Source], kind: str, place: Place) -> list[Source]:
        matches = _editions_of(name, sources)
        if not matches:
            remedy = f"known: {', '.join(dict.fromkeys(map(identity, sources)))}; {_OR_A_PATH}"
            unknown = Diagnostic(f"unknown-{kind}", place, f'there is no {kind.replace("-", " ")} "{name}"', remedy)
            raise InputError([unknown, *self.misnamed()])
        return matches

    def _locate(self, name: str, user: Source, path: KeyPath) -> Source:
        """Find a file that a rule file names. The name may not reach outside the rule folders."""
        # Every shipped file looks in the same place, and most name the same few libraries.
        key = (name, shipped.RULES if is_shipped(user) else user.path)
        if key not in self._located:
            self._located[key] = self._search(name, user, path)
        return self._located[key]

    def _search(self, name: str, user: Source, path: KeyPath) -> Source:
        candidates = self._candidates(name, user)
        for candidate in filter(None, candidates):
            if known := next((known for known in self.files if known.path == candidate), None):
                return known
            if candidate.is_file():
                return read_rule_file(candidate)
        if not candidates or None in candidates:
            remedy = "put the file beside this one or in a folder named with --rules-dir, and name it from there"
            raise refusal("outside-rule-folders", user.place(path), f'"{name}" is outside the rule folders', remedy)
        remedy = "put it beside this file"
        if path and path[0] in _LIBRARY_KEYS:
            remedy = suggestion(name, map(library_name, self.of_kind(LIBRARY)), "libraries")
        raise refusal("unknown-include", user.place(path), f'there is no file "{name}" in the rule folders', remedy)

    def _candidates(self, name: str, user: Source) -> list[Path | None]:
        """Resolve a name from each folder that its user may read. A path outside them all becomes None."""
        if not name.isprintable() or len(name) >= 200 or re.match(r"[\\/]|[A-Za-z]:", name):
            return []
        beside = [user.path.parent] if user.path else []
        folders = [shipped.RULES] if is_shipped(user) else [*beside, *self.folders, shipped.RULES]
        roots = [folder.resolve() for folder in folders]
        relative = name if name.lower().endswith(".toml") else f"{name}.toml"
        paths = [Path(os.path.realpath(root / relative)) for root in roots]
        return [path if any(map(path.is_relative_to, roots)) else None for path in paths]

    def examples_beside(self, source: Source) -> Source | None:
        name = source.data.get("examples_file")
        if not isinstance(name, str):
            return None
        if is_shipped(source) and source.path:
            name = (source.path.parent.relative_to(shipped.RULES) / name).as_posix()
        return self._locate(name, source, ("examples_file",))


def _libraries_named(source: Source) -> list[tuple[KeyPath, str]]:
    """List the libraries that a file names, each with the key path at which it is named."""
    return [((key, index), str(name)) for key in _LIBRARY_KEYS for index, name in enumerate(list_in(source, key))]


def _files_in(folders: Iterable[Path]) -> Iterator[Path]:
    for folder in folders:
        if not folder.is_dir():
            remedy = f"correct --rules-dir or {PATH_VARIABLE}"
            raise refusal("unreadable-file", Place(str(folder), 1), "there is no such rule folder", remedy)
        yield from (entry for entry in walk(folder) if isinstance(entry, Path))


def _is_rules_toml(path: Path) -> bool:
    # Examples are most of the text, and are read through their rule file when they are run.
    return path.name.lower().endswith(".toml") and not path.name.lower().endswith(".examples.toml")


def _may_hold_rules(path: Path) -> bool:
    """Tell whether to parse a file. Manifests are skipped, so neither their slips nor their number matter."""
    try:
        return may_be_rule_file(read_bytes(path))
    except InputError:
        return True


def _editions_of(name: str, sources: list[Source]) -> list[Source]:
    """List the files that an id or an id@edition names, in any letter case."""
    return [s for s in sources if name.casefold() in (identity(s).casefold(), str(s.data.get("id")).casefold())]


def _without_drafts(editions: list[Source]) -> list[Source]:
    return [source for source in editions if not is_untouched_draft(source)] or editions


def _natural(name: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _takes_policy(source: Source) -> bool:
    values = source.data.get("values")
    return isinstance(values, dict) and any(isinstance(v, dict) and v.get("from_policy") for v in values.values())


def _refuse_loop(source: Source, users: list[Source], user: Source, path: KeyPath, most: int) -> None:
    if source in users:
        raise refusal("cycle", user.place(path), f"{source.name} includes or extends itself", "break the loop")
    if len(users) >= most:
        message = f"files include or extend one another beyond the depth limit of {most}"
        raise refusal("too-deep", user.place(path), message, "merge some of them")


def known_files(catalog: Catalog) -> list[Source]:
    return [source for kind in RULE_KINDS for source in catalog.of_kind(kind)]


def find_named(catalog: Catalog, name: str, as_of: datetime.date | None = None, argument: str = "RULES") -> Source:
    """Find a rule file by id, id@edition or path, or a library by the name under which it is included."""
    if is_path(name):
        libraries = (folder / f"{name}.toml" for folder in (*catalog.folders, shipped.RULES))
        source = read_rule_file(next(filter(Path.is_file, (Path(name), *libraries)), Path(name)))
        if kind_of(source) not in RULE_KINDS:
            remedy = "name a rule set, a policy or a library; a file of examples is tested with its rule file"
            raise refusal("wrong-kind", source.place(("kind",)), "this is not a rule file", remedy)
        return source
    rule_sets = catalog.current(RULE_SET)
    if _editions_of(name, rule_sets):
        return catalog.find(name, as_of, RULE_SET, Place(argument))
    policies = [str(source.data["id"]) for source in catalog.current(POLICY)]
    if name.casefold() in map(str.casefold, policies):
        return catalog.find(name, kind=POLICY)
    remedy = f"known: {', '.join(map(identity, rule_sets))}; policies: {', '.join(policies)}; {_OR_A_PATH}"
    unknown = Diagnostic("unknown-rule-set", Place(argument), f'there is no rule set or policy "{name}"', remedy)
    raise InputError([unknown, *catalog.misnamed()])


def find_each(catalog: Catalog, names: list[str], as_of: datetime.date | None = None) -> Iterator[Source | InputError]:
    """Yield each file named, or why it cannot be read. A folder stands for its files, and joins the catalog."""
    folders = [Path(name) for name in names if _is_folder(catalog, name)]
    if folders:
        catalog.add_folders(folders)
    for name in names:
        parts = [] if Path(name).is_file() else [part for part in name.split(",") if part.strip()]
        try:
            if Path(name) in folders:
                yield from _within(catalog, Path(name))
            else:
                yield from (find_named(catalog, part.strip(), as_of) for part in parts or [name])
        except InputError as error:
            yield error


def _is_folder(catalog: Catalog, name: str) -> bool:
    """Tell whether a name means a folder. One that is also an id must be written as a path."""
    return Path(name).is_dir() and (is_path(name) or all(each.data.get("id") != name for each in known_files(catalog)))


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
