"""Spell the signs that are shown otherwise than typed: superscripts, equations, and fonts in which "m" is "µ"."""

from __future__ import annotations

import re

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


def _font(signs: dict[int, str], other: str) -> dict[int, str]:
    table = dict.fromkeys(range(0x21, 0x100), other) | {0x20: " ", 0xA0: " "} | signs
    return table | {PRIVATE + code: sign for code, sign in table.items()}


def _pictures(empty: bytes, ticked: bytes, others: dict[int, str]) -> dict[int, str]:
    return _font(dict.fromkeys(empty, EMPTY_BOX) | dict.fromkeys(ticked, TICKED_BOX) | others, "•")


SYMBOL = _font(dict(enumerate(_SYMBOL_LOW, 0x20)) | dict(enumerate(_SYMBOL_HIGH, 0xA1)), "?")
WINGDINGS = _pictures(b"opqr\xa1\xa8", b"nx\xa4\xfd\xfe", {0xFB: "✗", 0xFC: "✓", 0xE0: "→", 0xE8: "→"})
WINGDINGS_2 = _pictures(b"*05\x99\xa3", b"QRSTV\xa2", {0x4F: "✗", 0x50: "✓"})
# Where the font is not known, a private code is nearly always one of Symbol.
ANY_FONT = {code: sign for code, sign in SYMBOL.items() if code > PRIVATE} | {ord("☑"): TICKED_BOX}


def raised(text: str) -> str:
    """Write text as a superscript, apart from the digits before it: a footnote mark must not turn 20 into 201."""
    return text.translate(_RAISED)


def box(is_ticked: bool) -> str:
    return TICKED_BOX if is_ticked else EMPTY_BOX


def symbol_field(code: str) -> tuple[str, str]:
    """Return the character and the font of a SYMBOL field, which stores no result. Any other field gives nothing."""
    match = _SYMBOL_FIELD.match(code)
    if not match:
        return "", ""
    return chr(int(match[1])), match[2] or ""


def tidied_equation(equation: str) -> str:
    """Remove from an equation the brackets that a person would not write.

    >>> tidied_equation("(PG)/(4πR^(2))")
    'PG/4πR²'
    """
    equation = _WHOLE_EXPONENT.sub(lambda match: raised(match[1]), equation)
    return re.sub(f"{_SIMPLE_NUMERATOR}|{_SIMPLE_DENOMINATOR}", r"\1\2", equation)
