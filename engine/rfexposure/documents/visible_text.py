"""Work out what a person sees of formatted text, which may be hidden, struck out, raised or in a symbol font."""

from __future__ import annotations

import re
from typing import Literal

EMPTY_BOX = "☐"
TICKED_BOX = "☒"
# Programs store a sign of such a font either by its code, or by its code above this one.
PRIVATE = 0xF000

_SYMBOL_LOW = " !∀#∃%&∋()*+,-./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_‾αβχδεφγηιϕκλµνοπθρστυϖωξψζ{|}~"
_SYMBOL_HIGH = "ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…|—↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√·¬∧∨⇔⇐⇑⇒⇓◊〈®©™∑"
_RAISED = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")
# SYMBOL 177 \f "Symbol"
_SYMBOL_FIELD = re.compile(r'\s*SYMBOL\s+(\d{1,5})\b(?:[^"]{0,40}"([^"]{0,40})")?')
# What is written before and after each part of an equation. DOCX and RTF give the parts the same names.
EQUATION_MARKS = {"num": ("(", ")"), "den": ("/(", ")"), "sup": ("^(", ")"), "rad": ("√(", ")"), "d": ("(", ")")}
_WHOLE_EXPONENT = re.compile(r"\^\(([-−]?\d*)\)")
_SIMPLE_NUMERATOR = r"(?<![\w.)])\(([\w.]+)\)(?=/)"
_SIMPLE_DENOMINATOR = r"(?<=/)\(([\w.]+)\)(?![\w.(])"

# "lifted" text stands above the line without being a superscript.
Effect = Literal[
    "hidden", "deleted", "struck", "struck twice", "raised", "lifted", "symbol", "wingdings", "wingdings 2"
]
# The effects that a style turns on or off. `outer | inner` is the look of text within both.
Look = dict[Effect, bool]

_LONGEST_CHAIN = 32
# Text is lifted from this many half points up. Programs that convert from PDF nudge text by less.
LEAST_LIFT = 2


def _font(signs: dict[int, str], other: str) -> dict[int, str]:
    table = dict.fromkeys(range(0x21, 0x100), other) | {0x20: " ", 0xA0: " "} | signs
    return table | {PRIVATE + code: sign for code, sign in table.items()}


def _pictures(empty: bytes, ticked: bytes, others: dict[int, str]) -> dict[int, str]:
    return _font(dict.fromkeys(empty, EMPTY_BOX) | dict.fromkeys(ticked, TICKED_BOX) | others, "•")


_SYMBOL = _font(dict(enumerate(_SYMBOL_LOW, 0x20)) | dict(enumerate(_SYMBOL_HIGH, 0xA1)), "?")
WINGDINGS = _pictures(b"opqr\xa1\xa8", b"nx\xa4\xfd\xfe", {0xFB: "✗", 0xFC: "✓", 0xE0: "→", 0xE8: "→"})
WINGDINGS_2 = _pictures(b"*05\x99\xa3", b"QRSTV\xa2", {0x4F: "✗", 0x50: "✓"})
_FONTS: dict[Effect, dict[int, str]] = {"symbol": _SYMBOL, "wingdings": WINGDINGS, "wingdings 2": WINGDINGS_2}
# Where the font is not known, a private code is nearly always one of Symbol.
ANY_FONT = {code: sign for code, sign in _SYMBOL.items() if code > PRIVATE} | {ord("☑"): TICKED_BOX}


def raised(text: str) -> str:
    """Write text as a superscript, apart from the digits before it: a footnote mark must not turn 20 into 201."""
    return text.translate(_RAISED)


def box(is_ticked: bool) -> str:
    return TICKED_BOX if is_ticked else EMPTY_BOX


def symbol_field(code: str) -> tuple[str, str]:
    """Return the character and the font of a SYMBOL field, which stores no result. Any other field gives nothing."""
    match = _SYMBOL_FIELD.match(code)
    return (chr(int(match[1])), match[2] or "") if match else ("", "")


def tidied_equation(equation: str) -> str:
    """Remove from an equation the brackets that a person would not write.

    >>> tidied_equation("(PG)/(4πR^(2))")
    'PG/4πR²'
    """
    equation = _WHOLE_EXPONENT.sub(lambda match: raised(match[1]), equation)
    return re.sub(f"{_SIMPLE_NUMERATOR}|{_SIMPLE_DENOMINATOR}", r"\1\2", equation)


def font_look(name: str) -> Look:
    """Turn on the font of signs that has this name, if any does, and turn off the others."""
    name = name.partition(",")[0].strip("'\" ").lower()
    if name in ("symbol mt", "symbolmt"):
        name = "symbol"
    return {font: font == name for font in _FONTS}


class TextStyles:
    """Text styles are named looks, each of which may be based on another."""

    def __init__(self) -> None:
        self._own: dict[str, Look] = {}
        self._parents: dict[str, str] = {}
        self._resolved: dict[str, Look] = {}

    def define(self, name: str, parent: str, look: Look) -> None:
        """Define a style. A later style of the same name replaces an earlier one."""
        self._own[name] = look
        self._parents[name] = parent
        self._resolved.clear()

    def lineage(self, name: str) -> list[str]:
        """List a style and those that it is based on, nearest first."""
        names = [name]
        while self._parents.get(names[-1]) and len(names) < _LONGEST_CHAIN:
            names.append(self._parents[names[-1]])
        return names

    def look(self, name: str) -> Look:
        if name not in self._resolved:
            look: Look = {}
            for each in self.lineage(name):
                look = self._own.get(each, {}) | look
            self._resolved[name] = look
        return self._resolved[name]


class VisibleText:
    """Visible text is the runs of a paragraph or a cell, sorted into what a person reads and what is left out."""

    __slots__ = ("_left_out", "_shown")

    def __init__(self, text: str = "", look: Look | None = None) -> None:
        # Each run, and whether it is lifted.
        self._shown: list[tuple[str, bool]] = []
        self._left_out: list[str] = []
        self.write(text, look or {})

    def write(self, text: str, look: Look) -> None:
        if not text or look.get("deleted"):
            return
        for effect, signs in _FONTS.items():
            if look.get(effect):
                text = text.translate(signs)
        if not text.isascii():
            text = text.translate(ANY_FONT)
        if look.get("hidden"):
            self._left_out.append(text)
        elif look.get("struck") or look.get("struck twice"):
            self._left_out.append(text)
            # The gaps in struck text still part what stands on either side.
            self._shown.append(("".join(filter(str.isspace, text)), False))
        else:
            self._shown.append((raised(text) if look.get("raised") else text, look.get("lifted", False)))
            if self._left_out:
                self._left_out.append(" ")

    def append(self, other: VisibleText, gap: str) -> None:
        self.write(other.left_out, {"hidden": True})
        self.write(other.text.strip() + gap, {})

    @property
    def text(self) -> str:
        if len(self._shown) == 1:
            return self._shown[0][0]
        # Text that is lifted as a whole is only placed, and marks nothing.
        has_baseline = any(text.strip() and not is_lifted for text, is_lifted in self._shown)
        return "".join(raised(text) if is_lifted and has_baseline else text for text, is_lifted in self._shown)

    @property
    def has_text(self) -> bool:
        return bool(self.text.strip() or self._left_out)

    @property
    def left_out(self) -> str:
        return "".join(self._left_out)
