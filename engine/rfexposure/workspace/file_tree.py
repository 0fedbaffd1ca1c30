"""Reach the files of one folder, and none outside it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path, PurePosixPath

from rfexposure.diagnostics import InputError, Place, printable, refusal
from rfexposure.files import windows
from rfexposure.files.folders import reason_to_pass_over

_OUTSIDE = "outside-folder"

# Control characters, bytes that are no text, and what Windows takes for a separator or a drive.
_NEVER = re.compile(r"[\x00-\x1f\ud800-\udfff\\]|^[A-Za-z]:")


def _is_plain_name(part: str) -> bool:
    """Say whether a part of a path can only name one visible file or folder."""
    if not part or part.startswith(".") or _NEVER.search(part):
        return False
    # Windows drops these endings, and has names for streams and devices.
    return not (windows.IS_HOST and (part.endswith((".", " ")) or windows.name_fault(Path(part))))


def numbered(path: PurePosixPath) -> Iterator[PurePosixPath]:
    """Yield the names to try in turn for a new file."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


class FileTree:
    """A tree reaches only the files under `root`. They are named from there, with forward slashes."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            remedy = "create it, or name another"
            raise refusal("unreadable-file", Place(str(root), 1), "there is no such folder", remedy)
        self.root = Path(os.path.realpath(root))

    def path(self, name: str) -> Path:
        """Return the path of a name. It may pass through no link, so that a save cannot replace one."""
        place = Place(printable(name))
        parts = name.split("/")
        if not all(map(_is_plain_name, parts)):
            remedy = "name it from the folder, with / between its parts, and no part that starts with a dot"
            raise refusal(_OUTSIDE, place, "this is no name of a file within the folder", remedy)
        return self.unlinked(self.root.joinpath(*parts))

    def unlinked(self, path: Path) -> Path:
        if Path(os.path.realpath(path)) != path:
            raise _link(path.relative_to(self.root).as_posix())
        return path

    def require_inside(self, path: Path, place: Place) -> None:
        """Refuse a path that a file states if it leads outside. Its spelling is tried first, which touches nothing."""
        if not (Path(os.path.abspath(path)).is_relative_to(self.root) and self._holds(path)):  # noqa: PTH100
            remedy = "put the file in the folder, and give its path from the file that names it"
            raise refusal(_OUTSIDE, place, "this path leads outside the folder", remedy)

    def _holds(self, path: str | Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root)

    def walk(self, prefix: str = "") -> Iterator[tuple[str, os.DirEntry[str] | InputError]]:
        """Yield the name of each visible file, with its entry or the reason why it cannot be reached."""
        try:
            with os.scandir(self.root / prefix) as listing:
                entries = sorted(listing, key=lambda entry: entry.name.casefold())
        except OSError as error:
            name = prefix.rstrip("/") or "."
            yield name, refusal("unreadable-file", Place(name), f"cannot read it: {error.strerror}", "check its access")
            return
        for entry in entries:
            if not reason_to_pass_over(entry.name):
                yield from self._visit(prefix + entry.name, entry)

    def _visit(self, name: str, entry: os.DirEntry[str]) -> Iterator[tuple[str, os.DirEntry[str] | InputError]]:
        if not _is_plain_name(entry.name):
            message = "its name has a character that cannot be used"
            yield printable(name), refusal("bad-name", Place(printable(name)), message, "rename it")
        elif _is_link(entry):
            yield name, _link(name)
        elif entry.is_dir():
            yield from self.walk(f"{name}/")
        else:
            yield name, entry


def _is_link(entry: os.DirEntry[str]) -> bool:
    """Say whether an entry is a link. A Windows junction is one too, though it does not say so."""
    return entry.is_symlink() or (entry.is_dir() and Path(os.path.realpath(entry)) != Path(entry))


def _link(name: str) -> InputError:
    message = "this is a link, and the workbench follows none, to products or to rule files"
    remedy = "copy what it leads to into the folder; rfx serve --rules-dir adds rule files from elsewhere"
    return refusal(_OUTSIDE, Place(name), message, remedy)
