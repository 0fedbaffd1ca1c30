"""The folder that the workbench is open on."""

from __future__ import annotations

import datetime
import getpass
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from threading import RLock

from rfexposure import caps
from rfexposure.assessment.results import JsonObject, Result
from rfexposure.cancellation import cancellable
from rfexposure.checking.archive import is_aside
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.devices.device import Device
from rfexposure.diagnostics import Diagnostic, InputError, Place, printable, refusal
from rfexposure.exhibit.stationery import Stationery, read_profile
from rfexposure.files.output import write_whole
from rfexposure.files.source import parse_source, require_format
from rfexposure.files.text import decode, read_bytes, refuse_oversize, tidy
from rfexposure.files.windows import usable_stem
from rfexposure.intake.opening import most_bytes
from rfexposure.rulebook.catalog import Catalog
from rfexposure.workspace.contents import (
    Contents,
    Product,
    as_product,
    file_stamp,
    profiles_in,
    read_contents,
    rule_files_in,
    version_of,
)
from rfexposure.workspace.editing.rewriting import first_written, rewritten
from rfexposure.workspace.enclosure import Enclosure, numbered
from rfexposure.workspace.history import Action, Change, Entry, History, changes_in_text, now
from rfexposure.workspace.issued import ISSUED, IssuedExhibits
from rfexposure.workspace.outcomes import Outcomes, ProductOutcome
from rfexposure.workspace.rule_files import EnclosedCatalog, amendments
from rfexposure.workspace.settings import FIRST_SETTINGS, SETTINGS_FILE, FolderSettings, edition_of, parse_settings
from rfexposure.workspace.trash import Removal, Trash

_RULES_FOLDER = "rules"
_LONGEST_NAME = 100

# By the name of a product's file and of a rule set.
_Verdicts = dict[tuple[str, str], str]


class ConflictError(InputError):
    """Writing would lose what somebody else has written."""


class Workspace:
    """Nothing is kept of the folder that could go stale: each question is put to the disk.

    `user` is who the history and the issued exhibits name. It is the login name until the person gives their own.
    """

    def __init__(self, root: Path, rules_dirs: Sequence[Path] = ()) -> None:
        self.enclosure = Enclosure(root)
        self.root = self.enclosure.root
        self.trash = Trash(self.enclosure)
        self.history = History(self.enclosure)
        self.issued = IssuedExhibits(self.enclosure)
        self.writing = RLock()
        self.user = _login_name()
        self._rules_dirs = rules_dirs
        self._outcomes = Outcomes()

    def used_by(self, user: str) -> Workspace:
        other = copy(self)
        other.user = printable(" ".join(user.split()))[:_LONGEST_NAME] or self.user
        return other

    def read(self, name: str) -> bytes:
        return read_bytes(self.enclosure.path(name), most_bytes(name))

    def contents(self) -> Contents:
        return read_contents(self.enclosure)

    def stamp(self, catalog: Catalog) -> str:
        """A cheap sign that something has changed, the date included. No verdict rests on it."""
        marks: list[object] = [datetime.date.today(), sorted(self.root.glob(f"{ISSUED}/*"))]
        paths: list[Path | os.DirEntry[str]] = []
        for name, entry in self.enclosure.walk():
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
        return self.contents().products

    def outcomes(self, assessor: Assessor, products: Sequence[Product] | None = None) -> Iterator[ProductOutcome]:
        """Each product with its result, or what stands in its way, as they come."""
        return self._outcomes.of(self.products() if products is None else products, assessor)

    def product(self, name: str, version: str | None = None) -> Product:
        """Read a product, and with `version` refuse any other."""
        return self._as_product(self.read(name) if version is None else self._require_version(name, version), name)

    def device(self, manifest: JsonObject, name: str) -> Device:
        """A product as it is being edited, from whose place in the folder a policy file can be found."""
        source = parse_source(json.dumps(manifest, indent=1, ensure_ascii=False), name, self.enclosure.path(name))
        require_format(source)
        return Device(source)

    def create(self, manifest: JsonObject, text: str = "") -> Product:
        """In a new file, named after the product. `text` is the manifest as TOML, where it has comments."""
        title = self.device(manifest, "product.json").name
        with self.writing:
            name = self._free_name(PurePosixPath(f"{file_stem(title)}.toml"))
            return self._write_product(name, text.encode() or first_written(manifest, name), None)

    def save(self, name: str, manifest: JsonObject, version: str) -> Product:
        """Only over the version that the edit started from."""
        with self.writing:
            content = self._require_version(name, version)
            self._as_product(content, name)
            return self._write_product(name, rewritten(content, name, manifest), version)

    def duplicate(self, name: str) -> Product:
        """Beside the original, so that any path in it still holds."""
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
        """Under its old name, or if that has been taken meanwhile, beside it."""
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
        return EnclosedCatalog(self.enclosure, self._rules_dirs)

    def rule_files(self) -> list[str]:
        return [path.relative_to(self.root).as_posix() for path in rule_files_in(self.enclosure)]

    def settings(self, catalog: Catalog | None = None) -> FolderSettings:
        return parse_settings(self._content(SETTINGS_FILE) or FIRST_SETTINGS, catalog)

    def assessor(self, catalog: Catalog, options: Options | None = None) -> Assessor:
        """Assess with the team's rule sets and policy. The margin is left to the caller, as no exhibit has it."""
        settings = self.settings(catalog)
        return Assessor(
            replace(options or Options(), team_rules=settings.rules or (), team_policy=settings.policy), catalog
        )

    def chosen_rules(self, catalog: Catalog) -> list[str]:
        """The rule sets that the team checks its products against."""
        return self.settings().rules or list(catalog.defaults["rules"])

    def chosen_editions(self, catalog: Catalog) -> dict[str, str]:
        return {name: edition_of(name, catalog) for name in self.chosen_rules(catalog)}

    def choose(self, catalog: Catalog, edition: str, is_chosen: bool) -> list[str]:
        """The edition in force is kept by its id alone, so that the next one takes over when it comes into force."""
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

    def add_rule_file(self, file_name: str, text: str) -> str:
        """A new file among the folder's rules. Gives its name within the folder."""
        name = f"{_RULES_FOLDER}/{file_name}"
        if not name.endswith(".toml"):
            raise refusal("bad-value", Place(name), "a rule file's name ends in .toml", "choose another name")
        self._write(name, text.encode(), None)
        return name

    def profiles(self) -> list[str]:
        return profiles_in(self.enclosure)

    def stationery(self) -> Stationery:
        """What the folder's profile puts on an exhibit."""
        profiles = self.profiles()
        if len(profiles) > 1:
            message = f"the folder has {len(profiles)} profiles: {', '.join(profiles)}"
            raise refusal("several-profiles", Place(profiles[1]), message, "keep only the one for the exhibits")
        if not profiles:
            return Stationery()
        return read_profile(self.enclosure.path(profiles[0]), self.enclosure.require_inside)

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
        return bool(self._concerned(name, self.text(name) or self.history.last_text(name, even_if_removed=True)))

    def outside_edit(self, name: str) -> Entry | None:
        """Describe a file's present state, if the history does not have it yet."""
        old, new = self.history.last_text(name), self.text(name)
        if old == new:
            return None
        at = (
            now()
            if new is None
            else datetime.datetime.fromtimestamp(self.enclosure.path(name).stat().st_mtime).astimezone()
        )
        versions = [self._concerned(name, text) for text in (old, new)]
        moved = _moved(*map(self._verdicts, versions), in_both=False) if all(versions) else []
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
                    self.enclosure.path(name).unlink()

    @contextmanager
    def _recording(self, name: str, action: Action, is_product: bool = True) -> Iterator[None]:
        """Enter a change in the history. What it changed is added last, since that can take long."""
        self.record_outside_edit(name)
        old = self.text(name)
        before = self._verdicts(self._concerned(name, old) if is_product else self.products())
        yield
        # The change is made. It is entered even if nobody waits, and at worst shows as made with another tool.
        with suppress(InputError), cancellable():
            new = self.text(name)
            entry = Entry(file=name, action=action, by=self.user, at=now(), changes=[], verdicts=[], text=new)
            key = self.history.write(entry)
            after = self._verdicts(self._concerned(name, new) if is_product else self.products())
            moved = _moved(before, after, in_both=None in (old, new) or not is_product)
            self.history.write(
                entry.model_copy(update={"changes": self._changes(name, old, new), "verdicts": moved}), key
            )

    def _changes(self, name: str, old: str | None, new: str | None) -> list[Change]:
        if old is None and new is not None and name in self.rule_files():
            return amendments(self.catalog(), self.enclosure.path(name))
        return changes_in_text(FIRST_SETTINGS.decode() if old is None and name == SETTINGS_FILE else old, new, name)

    def _concerned(self, name: str, text: str | None) -> list[Product]:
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
        return as_product(content, name, self.enclosure.path(name))

    def _content(self, name: str) -> bytes | None:
        return self.read(name) if os.path.lexists(self.enclosure.path(name)) else None

    def _free_name(self, wanted: PurePosixPath) -> str:
        """Names that differ only in case are one file on Windows."""
        taken = {SETTINGS_FILE}
        with suppress(OSError):  # a folder that is not there has nothing in it
            taken.update(path.name.casefold() for path in self.enclosure.unlinked(self.root / wanted.parent).iterdir())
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
        """With no version, there must be no such file. That is asked last, when only the swap remains."""
        refuse_oversize(content, name, caps.TEXT_FILE_BYTES)
        is_product = bool(self._concerned(name, content.decode(errors="replace")))
        with self.writing, self._recording(name, action or ("created" if version is None else "saved"), is_product):
            path = self.enclosure.path(name)
            with suppress(OSError):  # writing the file reports it
                path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content, last_check=partial(self._require_version, name, version))

    def _require_version(self, name: str, version: str | None) -> bytes:
        """Gives the content of that version."""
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


def _conflict(name: str, message: str, remedy: str) -> ConflictError:
    return ConflictError([Diagnostic("changed-meanwhile", Place(name), message, remedy)])


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


def _moved(before: _Verdicts, after: _Verdicts, *, in_both: bool) -> list[Change]:
    """List the verdicts that differ, and unless `in_both` is set, those that came or went."""
    keys = [key for key in before | after if not in_both or (key in before and key in after)]
    moved = (key for key in keys if before.get(key) != after.get(key))
    return [Change(where=key[0], what=key[1], old=before.get(key), new=after.get(key)) for key in moved]


def file_stem(title: str) -> str:
    return usable_stem(re.sub(r"[\W_]+", "-", title.lower())[:60].strip("-") or "product")
