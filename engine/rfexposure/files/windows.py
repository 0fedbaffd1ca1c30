"""Find what Windows does not allow of files, and say so."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path, PureWindowsPath

# Read as `windows.IS_HOST`, so that a test can stand in for Windows.
IS_HOST = sys.platform == "win32"

# These name devices, whatever ending follows.
_RESERVED = re.compile(r"(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[1-9¹²³])(?= *(?:\.|$))", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_LONGEST_PATH = 259


def usable_stem(stem: str) -> str:
    """Make a name from a device's that Windows allows. It is the same on every system, since folders are shared.

    >>> usable_stem("AUX"), usable_stem("com1.rev2"), usable_stem("auxiliary")
    ('AUX_', 'com1_.rev2', 'auxiliary')
    """
    reserved = _RESERVED.match(stem)
    return f"{reserved[0]}_{stem[reserved.end() :]}" if reserved else stem


def file_stem(title: str, otherwise: str = "product") -> str:
    """Make the name of a file, without its ending, from a title."""
    return usable_stem(re.sub(r"[\W_]+", "-", title)[:60].strip("-") or otherwise)


def name_fault(path: Path) -> str | None:
    """Say why Windows can have no file at this path, if it cannot."""
    spelt = PureWindowsPath(path)
    for name in spelt.parts[1:] if spelt.anchor else spelt.parts:
        if forbidden := _FORBIDDEN.search(name):
            return f"Windows allows no {forbidden[0]!r} in a name"
        if reserved := _RESERVED.match(name):
            return f'Windows keeps the name "{reserved[0]}" for itself'
    return None


def remedy_for(path: Path, error: OSError) -> str | None:
    """Suggest a remedy for a file that could not be read or written, if the likely cause is peculiar to Windows."""
    if not IS_HOST:
        return None
    if isinstance(error, PermissionError) and os.path.exists(path):  # noqa: PTH110  # Path.exists may raise it again
        return "if it is open in Word, Excel or a PDF reader, close it and try again; otherwise check its access"
    if '"' in str(path):
        return "leave out the backslash before the closing quote"
    if "*" in str(path) or "?" in str(path):
        return "check the pattern, which matches no file"
    if len(str(path.absolute())) > _LONGEST_PATH:
        return f"use a folder nearer the top of the drive: Windows may limit a path to {_LONGEST_PATH} characters"
    return None
