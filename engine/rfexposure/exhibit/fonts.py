"""Run Typst with its own fonts, which make a PDF the same everywhere, and with installed ones for what those lack."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

import typst

from rfexposure.diagnostics import Diagnostic, Place

_LAST_LATIN = "\u017f"
_MOST_NAMED = 10


@cache
def _fonts(with_installed: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=with_installed)


def compile_typst(source: bytes, files: dict[str, str], **options: Any) -> bytes:
    """Compile a document. Installed fonts would displace Typst's own, so they are offered only if `files` need them."""
    needs_installed = not _can_draw(_beyond_latin(files.values()), with_installed=False)
    return _compile(source, files, needs_installed, **options)


def _compile(source: bytes, files: dict[str, str], with_installed: bool, **options: Any) -> bytes:
    # The library's type hints lack this form.
    project: Any = {"main.typ": source, **{name: text.encode() for name, text in files.items()}}
    content = typst.compile(project, font_paths=_fonts(with_installed), **options)
    assert isinstance(content, bytes)
    return content


def svg_to_png(svg: str) -> bytes:
    source = b'#set page(width: auto, height: auto, margin: 0pt)\n#image("plot.svg")'
    return compile_typst(source, {"plot.svg": svg}, format="png", ppi=200)


def _beyond_latin(texts: Iterable[str]) -> str:
    characters = {character for text in texts for character in set(text)}
    return "".join(sorted(character for character in characters if character > _LAST_LATIN))


@lru_cache(maxsize=256)
def _can_draw(characters: str, with_installed: bool) -> bool:
    """Ask Typst whether it can draw all the characters. It refuses a missing glyph in PDF/A."""
    try:
        _compile(b'#read("text")', {"text": characters}, with_installed, pdf_standards=["a-2b"], timestamp=0)
    except typst.TypstError:
        return False
    return True


def _undrawable(characters: str) -> str:
    if _can_draw(characters, with_installed=False) or _can_draw(characters, with_installed=True):
        return ""
    half = len(characters) // 2
    return _undrawable(characters[:half]) + _undrawable(characters[half:]) if half else characters


def font_warnings(texts: Iterable[str], place: Place) -> list[Diagnostic]:
    missing = _undrawable(_beyond_latin(texts))
    if not missing:
        return []
    names = ", ".join(f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in missing[:_MOST_NAMED])
    more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
    message = f"no installed font has {names}{more}, so a box may print instead"
    return [Diagnostic("missing-glyph", place, message, "install a font that has it, or respell the text", "warning")]
