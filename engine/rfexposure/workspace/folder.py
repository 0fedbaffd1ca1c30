"""Read and change the folder on which the workbench is open: its products, rules, settings and history."""

from __future__ import annotations

import datetime
import getpass
import os
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from threading import RLock

from rfexposure import caps
from rfexposure.assessment.results import JsonObject, Result
from rfexposure.checking.archive import assess_all, is_aside
from rfexposure.checking.assessor import Assessor, Options, Selection
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, printable, refusal
from rfexposure.exhibit.stationery import Stationery, read_profile
from rfexposure.files.folders import PassedOver
from rfexposure.files.output import write_whole
from rfexposure.files.text import decode, read_bytes, refuse_oversize, tidy
from rfexposure.files.windows import file_stem
from rfexposure.intake.opening import most_bytes
from rfexposure.progress import cancellable
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import digest, file_name
from rfexposure.workspace.contents import (
    Product,
    ProductOutcome,
    as_product,
    device_of,
    file_stamp,
    profiles_in,
    read_contents,
    rule_files_in,
    version_of,
)
from rfexposure.workspace.file_tree import FileTree, numbered
from rfexposure.workspace.records import (
    ISSUED,
    Action,
    Change,
    Entry,
    History,
    IssuedExhibits,
    Removal,
    Trash,
    changes_in_text,
    now,
)
from rfexposure.workspace.rewriting import first_written, rewritten
from rfexposure.workspace.team_rules import (
    FIRST_SETTINGS,
    SETTINGS_FILE,
    FolderSettings,
    WorkspaceCatalog,
    amendments,
    edition_of,
    parse_settings,
)

_RULES_FOLDER = "rules"
_LONGEST_NAME = 100
# Room for the results under the rules on disk, and on both sides of a change that is being tried.
_MOST_CACHES = 4

# By the name of a product's file and of a rule set.
_Verdicts = dict[tuple[str, str], str]


class ConflictError(InputError):
    """A conflict is a write that would lose what somebody else has written."""


class Workspace:
    """A workspace is a team's folder. It keeps nothing that could go stale, but reads the disk each time.

    `user` is who the history and the issued exhibits name. It is the login name until the person gives their own.
    """

    def __init__(self, root: Path, rules_dirs: Sequence[Path] = ()) -> None:
        self.tree = FileTree(root)
        self.root = self.tree.root
        self.trash = Trash(self.tree)
        self.history = History(self.tree)
        self.issued = IssuedExhibits(self.tree)
        self.writing = RLock()
        self.user = _login_name()
        self._rules_dirs = rules_dirs
        self._results_under = lru_cache(_MOST_CACHES)(_no_results)

    def used_by(self, user: str) -> Workspace:
        other = copy(self)
        other.user = printable(" ".join(user.split()))[:_LONGEST_NAME] or self.user
        return other

    def read(self, name: str) -> bytes:
        return read_bytes(self.tree.path(name), most_bytes(name))

    def stamp(self, catalog: Catalog) -> str:
        """Return a cheap sign that a file or the date has changed. No verdict rests on it."""
        marks: list[object] = [datetime.date.today(), sorted(self.root.glob(f"{ISSUED}/*"))]
        paths: list[Path | os.DirEntry[str]] = []
        for name, entry in self.tree.walk():
            marks.append(name)
            if not isinstance(entry, InputError):
                paths.append(entry)
        with suppress(InputError):
            paths += catalog.team_files()
        for path in paths:
            with suppress(OSError):
                marks.append(file_stamp(path))
        return version_of(ascii(marks).encode())

    # Products

    def products(self) -> list[Product]:
        return read_contents(self.tree).products

    def outcomes(self, assessor: Assessor, products: Sequence[Product]) -> Iterator[ProductOutcome]:
        """Yield each product with its result or its faults, the known ones first.

        A product is assessed only once for the same content and the same rules. Rules that do not load are refused
        once for all.
        """
        assessor.require_usable_options()
        known = self._results_under(_settings_key(assessor))
        rules_keys: dict[int, Hashable] = {}
        pending = []
        for product in products:
            try:
                selection = assessor.selection(product.readable())  # a manifest may name its markets and its policy
                if id(selection) not in rules_keys:
                    rules_keys[id(selection)] = _rules_key(assessor, selection)
            except InputError as error:
                yield product, error
                continue
            key = (product.version, rules_keys[id(selection)])
            if (last := known.get(product.name)) and last[0] == key:
                yield product, last[1]
            else:
                pending.append((product, key))
        assessed = assess_all(assessor, (product.readable() for product, _ in pending))
        for (product, key), outcome in zip(pending, assessed, strict=True):
            assert not isinstance(outcome, PassedOver)
            if isinstance(outcome, InputError):
                yield product, outcome
            else:
                known[product.name] = key, outcome[1]
                yield product, outcome[1]

    def product(self, name: str, version: str | None = None) -> Product:
        """Read a product, and with `version` refuse any other."""
        return self._as_product(self.read(name) if version is None else self._require_version(name, version), name)

    def device(self, manifest: JsonObject, name: str) -> Device:
        """Make the device of a product that is being edited. A policy file is found from its place in the folder."""
        return device_of(manifest, name, self.tree.path(name))

    def create(self, manifest: JsonObject, text: str = "") -> Product:
        """Write a product to a new file named after it. `text` is the manifest as TOML, where it has comments."""
        title = self.device(manifest, "product.json").name
        with self.writing:
            name = self._free_name(PurePosixPath(f"{file_stem(title.lower())}.toml"))
            return self._write_product(name, text.encode() or first_written(manifest, name), None)

    def save(self, name: str, manifest: JsonObject, version: str) -> Product:
        """Save a product, but only over the version from which the edit started."""
        with self.writing:
            content = self._require_version(name, version)
            self._as_product(content, name)
            return self._write_product(name, rewritten(content, name, manifest), version)

    def duplicate(self, name: str) -> Product:
        """Copy a product. The copy lies beside the original, so that any path in it still holds."""
        with self.writing:
            content = self.read(name)
            device = self._as_product(content, name).readable()
            data = device.source.data
            section = data["device"] if isinstance(data.get("device"), dict) else {}
            renamed = data | {"device": section | {"name": f"{device.name} (copy)"}}
            original = PurePosixPath(name)
            other = self._free_name(original.with_stem(f"{original.stem}-copy"))
            return self._write_product(other, rewritten(content, name, renamed), None)

    def remove(self, name: str, version: str) -> Removal:
        with self.writing:
            self._as_product(self._require_version(name, version), name)
            with self._recording(name, "removed"):
                return self.trash.take(name)

    def restore(self, removal: Removal) -> str:
        """Restore a removed product under its old name or, if that has been taken meanwhile, a numbered one."""
        with self.writing:
            if removal not in self.trash.removals():
                message = "it is no longer among the removed products"
                raise _conflict(removal.name, message, "look in the list: it may have been restored already")
            name = self._free_name(PurePosixPath(removal.name))
            with self._recording(name, "restored"):
                self.trash.give_back(removal, name)
            return name

    # Rules and stationery

    def catalog(self) -> Catalog:
        return WorkspaceCatalog(self.tree, self._rules_dirs)

    def rule_files(self) -> list[str]:
        return [path.relative_to(self.root).as_posix() for path in rule_files_in(self.tree)]

    def settings(self, catalog: Catalog | None = None) -> FolderSettings:
        return parse_settings(self._content(SETTINGS_FILE) or FIRST_SETTINGS, catalog)

    def assessor(self, catalog: Catalog, options: Options | None = None) -> Assessor:
        """Assess with the team's rule sets and policy. The margin is left to the caller, as no exhibit has it."""
        settings = self.settings(catalog)
        options = replace(options or Options(), team_rules=settings.rules or (), team_policy=settings.policy)
        return Assessor(options, catalog)

    def chosen_editions(self, catalog: Catalog) -> dict[str, str]:
        """Give the edition of each rule set against which the team checks its products."""
        return {name: edition_of(name, catalog) for name in self.settings().rules or catalog.defaults["rules"]}

    def choose(self, catalog: Catalog, edition: str, is_chosen: bool) -> list[str]:
        """Choose an edition or drop it. The one in force is kept by its id alone, so that the next takes over."""
        edition = edition_of(edition, catalog)
        with self.writing:
            names = [name for name, each in self.chosen_editions(catalog).items() if each != edition]
            if is_chosen:
                id = edition.partition("@")[0]
                names.append(id if edition_of(id, catalog) == edition else edition)
            if not names:
                raise refusal("bad-value", Place(SETTINGS_FILE), "one rule set must stay chosen", "tick another first")
            self.change_settings(catalog, {"rules": names})
            return names

    def change_settings(self, catalog: Catalog, changes: JsonObject) -> None:
        """Change some of the settings. None takes one away."""
        with self.writing:
            content = self._content(SETTINGS_FILE)
            settings = {name: each for name, each in (self.settings().model_dump() | changes).items() if each}
            edited = rewritten(content or FIRST_SETTINGS, SETTINGS_FILE, settings)
            parse_settings(edited, catalog)
            if edited != content:
                self._write(SETTINGS_FILE, edited, None if content is None else version_of(content), "saved")

    def add_rule_file(self, file: str, text: str) -> str:
        """Write a new file among the folder's rules, and return its name within the folder."""
        name = f"{_RULES_FOLDER}/{file}"
        if not name.endswith(".toml"):
            raise refusal("bad-value", Place(name), "a rule file's name ends in .toml", "choose another name")
        self._write(name, text.encode(), None)
        return name

    def profiles(self) -> list[str]:
        return profiles_in(self.tree)

    def stationery(self) -> Stationery:
        """Read what the folder's profile puts on an exhibit."""
        profiles = self.profiles()
        if len(profiles) > 1:
            message = f"the folder has {len(profiles)} profiles: {', '.join(profiles)}"
            raise refusal("several-profiles", Place(profiles[1]), message, "keep only the one for the exhibits")
        if not profiles:
            return Stationery()
        return read_profile(self.tree.path(profiles[0]), self.tree.require_inside)

    # History

    def text(self, name: str) -> str | None:
        """Give a file's text as the history keeps it, whatever its encoding and line ends."""
        content = self._content(name)
        try:
            return None if content is None else decode(content, name)
        except InputError:
            return tidy((content or b"").decode(errors="replace"))

    def is_product(self, name: str) -> bool:
        """Say whether a file is a product, or was one when it was removed."""
        return bool(self._products_in(name, self.text(name) or self.history.last_text(name, even_if_removed=True)))

    def outside_edit(self, name: str) -> Entry | None:
        """Describe a file's present state, if the history does not have it yet."""
        old, new = self.history.last_text(name), self.text(name)
        if old == new:
            return None
        at = (
            now() if new is None else datetime.datetime.fromtimestamp(self.tree.path(name).stat().st_mtime).astimezone()
        )
        versions = [self._products_in(name, text) for text in (old, new)]
        moved = _verdict_changes(*map(self._verdicts, versions), in_both=False) if all(versions) else []
        changes = self._changes(name, old, new)
        return Entry(file=name, action="outside", by=None, at=at, changes=changes, verdicts=moved, text=new)

    def record_outside_edit(self, name: str) -> None:
        with self.writing:
            if entry := self.outside_edit(name):
                self.history.write(entry)

    def restore_version(self, name: str, key: str | None) -> None:
        """Put back an earlier version, or with no key take a saved file away. The history keeps what stood there."""
        with self.writing:
            keys = self.history.keys(name)
            if not keys or key not in (None, *keys):
                raise _conflict(name, "the history has no such version", "open the history again")
            text, content = self.history.entry(name, key).text if key else None, self._content(name)
            if text is not None:
                self._write(name, text.encode(), None if content is None else version_of(content), "restored")
            elif content is not None:
                with self._recording(name, "removed", self.is_product(name)):
                    self.tree.path(name).unlink()

    @contextmanager
    def _recording(self, name: str, action: Action, is_product: bool = True) -> Iterator[None]:
        """Enter a change in the history. What it changed is added last, since that can take long."""
        self.record_outside_edit(name)
        old = self.text(name)
        before = self._verdicts(self._products_in(name, old) if is_product else self.products())
        yield
        # The change is made. It is entered even if nobody waits, and at worst shows as made with another tool.
        with suppress(InputError), cancellable():
            new = self.text(name)
            entry = Entry(file=name, action=action, by=self.user, at=now(), changes=[], verdicts=[], text=new)
            key = self.history.write(entry)
            after = self._verdicts(self._products_in(name, new) if is_product else self.products())
            moved = _verdict_changes(before, after, in_both=None in (old, new) or not is_product)
            changes = self._changes(name, old, new)
            self.history.write(entry.model_copy(update={"changes": changes, "verdicts": moved}), key)

    def _changes(self, name: str, old: str | None, new: str | None) -> list[Change]:
        if old is None and new is not None and name in self.rule_files():
            return amendments(self.catalog(), self.tree.path(name))
        return changes_in_text(FIRST_SETTINGS.decode() if old is None and name == SETTINGS_FILE else old, new, name)

    def _products_in(self, name: str, text: str | None) -> list[Product]:
        """Give the product that a version of a file is, if it is one."""
        with suppress(InputError):
            return [] if text is None else [self._as_product(text.encode(), name)]
        return []

    def _verdicts(self, products: Sequence[Product]) -> _Verdicts:
        verdicts: _Verdicts = {}
        with suppress(InputError):  # under rules that do not load there are none
            assessor = self.assessor(self.catalog(), Options(margin=self.settings().margin))
            for product, result in self.outcomes(assessor, products) if products else ():
                for each in result.results if isinstance(result, Result) else ():
                    is_second_edition = (product.name, each.rule_set) in verdicts
                    verdicts[product.name, each.name if is_second_edition else each.rule_set] = each.verdict
        return verdicts

    # Writing

    def _as_product(self, content: bytes, name: str) -> Product:
        return as_product(content, name, self.tree.path(name))

    def _content(self, name: str) -> bytes | None:
        return self.read(name) if os.path.lexists(self.tree.path(name)) else None

    def _free_name(self, wanted: PurePosixPath) -> str:
        """Find a name that no file has. Names that differ only in case are one file on Windows."""
        taken = {SETTINGS_FILE}
        with suppress(OSError):  # a folder that is not there has nothing in it
            taken.update(path.name.casefold() for path in self.tree.unlinked(self.root / wanted.parent).iterdir())
        if is_aside(wanted.name):  # a product called README would not be listed
            taken.add(wanted.name.casefold())
        return next(str(each) for each in numbered(wanted) if each.name.casefold() not in taken)

    def _write_product(self, name: str, content: bytes, version: str | None) -> Product:
        product = self._as_product(content, name)
        product.readable()
        if product.version != version:
            self._write(name, content, version)
        return product

    def _write(self, name: str, content: bytes, version: str | None, action: Action | None = None) -> None:
        """Write a file over `version`, or with none as a new file. That is checked last, just before the swap."""
        refuse_oversize(content, name, caps.TEXT_FILE_BYTES)
        is_product = bool(self._products_in(name, content.decode(errors="replace")))
        with self.writing, self._recording(name, action or ("created" if version is None else "saved"), is_product):
            path = self.tree.path(name)
            with suppress(OSError):  # writing the file reports it
                path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content, last_check=partial(self._require_version, name, version))

    def _require_version(self, name: str, version: str | None) -> bytes:
        """Return a file's content, and refuse any other version of it."""
        content = self._content(name)
        if content is None and version is None:
            return b""
        if content is None:
            raise _conflict(name, "it has been removed or renamed since you opened it", "look in the list of products")
        if version is None:
            raise _conflict(name, "there is already a file of this name", "choose another name")
        if version_of(content) != version:
            message = "it has been changed, in another tab or on disk, since you opened it"
            raise _conflict(name, message, "the file is left as it is; look at that version first")
        return content


def _no_results(settings: Hashable) -> dict[str, tuple[Hashable, Result]]:
    """Start a cache, which has each product's last result by its name, with a key for its version and its rules."""
    return {}


def _settings_key(assessor: Assessor) -> Hashable:
    """Give all that any product's result depends on. Every known file counts, since it may declare an input."""
    options = assessor.options
    flags = repr((options.default, options.set, options.strict, options.together, options.margin))
    return digest(tuple(assessor.catalog.files)), assessor.as_of, flags, _rules_key(assessor, assessor.selection())


def _rules_key(assessor: Assessor, selection: Selection) -> Hashable:
    rule_sets = [
        (file_name(each.source), each.sha256, assessor.rule_faults(each), assessor.coming_editions(each, selection))
        for each in selection.rule_sets
    ]
    return (*rule_sets, digest(assessor.catalog.layers(selection.policy)))


def _conflict(name: str, message: str, remedy: str) -> ConflictError:
    return ConflictError([Diagnostic("changed-meanwhile", Place(name), message, remedy)])


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


def _verdict_changes(before: _Verdicts, after: _Verdicts, *, in_both: bool) -> list[Change]:
    """List the verdicts that differ, and unless `in_both` is set, those that came or went."""
    keys = [key for key in before | after if not in_both or (key in before and key in after)]
    moved = (key for key in keys if before.get(key) != after.get(key))
    return [Change(where=key[0], what=key[1], old=before.get(key), new=after.get(key)) for key in moved]
