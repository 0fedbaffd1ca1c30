"""Tell the legacy code pages apart by whether the text that each gives is the kind that labs write.

Statistical detectors need more to go on than a table whose only non-ASCII character is a plus-minus sign.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

_SYMBOLS = frozenset("±µμ²³°º–—―‐−×÷·•…‘’“”„«»§©®™€£½≤≥≦≧πλΩ√℃※\xa0\u3000、。〜ー【】「」《》①②③④⑤")
_LETTERS = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœš")
_CENTRAL_LETTERS = frozenset("áäąćčďéęěíĺľłńňóôöőŕřśšşťţúůüűýźżžăâîđ")
_NON_ASCII = re.compile(r"[^\x00-\x7f]")
# A Latin letter, or a capital after a small letter other than in the units dB, mW and kHz.
_NOT_CYRILLIC = re.compile("[A-Za-z]|[а-я][А-Я](?<!дБ)(?<!мВ)(?<!кГ)")
_WORD_IN_CP1251 = re.compile(rb"(?<![\x80-\xff])[\xc0-\xff][\xe0-\xff]{3,40}(?![\x80-\xff])")
_SAMPLE = 20_000
_ENOUGH = 0.9
_HANGUL = re.compile("[가-힣]")
_SYLLABLES_THAT_TELL = 5
# Mac and DOS text is too rare to cast doubt on a reading that fits.
_RARE = ("mac-roman", "cp850")


def _is_western(character: str, around: str) -> bool:
    """Tell whether an accented letter stands in a word. Chinese read in a Western code page gives runs of them."""
    return character.lower() in _LETTERS and bool(re.search("[A-Za-z]| [àèé] ", around))


def _is_central(character: str, around: str) -> bool:
    """Tell whether a Central European letter stands in a word. Beside a digit the same bytes are signs such as ³."""
    is_in_word = bool(re.search("[A-Za-z]", around)) and not re.search(r"\d", around)
    return character.lower() in _CENTRAL_LETTERS and is_in_word


def _is_cyrillic(character: str, around: str) -> bool:
    """Tell whether a letter is in a Cyrillic word whose capitals come first. Misread Chinese mixes the cases."""
    if character == "№":
        return True
    is_in_word = len(re.findall("[А-яЁёІіЇїЄє]", around)) > 1 or around.strip().lower() in tuple("авикосуя")
    return character.isalpha() and is_in_word and not _NOT_CYRILLIC.search(around)


def _east_asian(encoding: str, first: int, last: int) -> Callable[[str, str], bool]:
    """Make the test for an East Asian code page, whose everyday characters have lead bytes from `first` to `last`."""

    def is_usual(character: str, around: str) -> bool:
        if unicodedata.decomposition(character).startswith(("<wide>", "<square>")):
            return True
        return first <= (character.encode(encoding, "ignore") or b"\0")[0] <= last

    return is_usual


_CODE_PAGES = {
    "cp1252": _is_western,
    "gb18030": _east_asian("gb2312", 0xB0, 0xD7),
    "cp950": _east_asian("big5", 0xA4, 0xC6),
    "cp932": _east_asian("shift_jis", 0x82, 0x98),
    "cp949": _east_asian("euc_kr", 0xB0, 0xC8),
    "mac-roman": _is_western,
    "cp850": _is_western,
    "cp1251": _is_cyrillic,
    # Most of its letters pass for Western ones.
    "cp1250": _is_central,
}


def _fit(text: str, is_usual: Callable[[str, str], bool]) -> float:
    """Return the share of a text's non-ASCII characters that one would expect."""
    usual = []
    for match in _NON_ASCII.finditer(text):
        around = text[max(0, match.start() - 1) : match.end() + 1]
        # The Korean plus-minus sign is a Chinese bracket.
        usual.append((match[0] in _SYMBOLS or is_usual(match[0], around)) and not re.search(r"【[\d ]", around))
        if len(usual) == _SAMPLE:
            break
    return sum(usual) / len(usual)


def _candidates(content: bytes) -> list[str]:
    """Order the code pages, since of two that fit equally well the first is taken."""
    # Short Russian words can pass for Chinese or Korean, but those seldom give a word in small Cyrillic letters.
    if _WORD_IN_CP1251.search(content):
        return list(dict.fromkeys(["cp1251", *_CODE_PAGES]))
    # All Korean passes for Chinese, but only about half of the Chinese characters pass for Korean.
    # The Chinese plus-minus sign is the Korean division sign.
    korean = content.decode("euc_kr", "ignore")
    if len(set(_HANGUL.findall(korean))) >= _SYLLABLES_THAT_TELL and "÷" not in korean:
        return list(dict.fromkeys(["cp1252", "cp949", *_CODE_PAGES]))
    return list(_CODE_PAGES)


def _is_damaged_utf8(content: bytes) -> bool:
    """Tell whether most of a file's accents and signs are sound UTF-8, so that any code page would garble them."""
    text = content.decode("utf-8", "replace")
    sound = sum(character in _SYMBOLS or character.lower() in _LETTERS for character in _NON_ASCII.findall(text))
    return sound > text.count("\ufffd")


def _letters(text: str) -> set[str]:
    return set(_NON_ASCII.findall(text)) - _SYMBOLS


def likely_readings(content: bytes) -> list[str]:
    """Return the best reading of text that is not UTF-8 and then its rivals, or nothing if none makes sense."""
    if _is_damaged_utf8(content):
        return []
    texts = {}
    for encoding in _candidates(content):
        with suppress(UnicodeDecodeError):
            texts[encoding] = content.decode(encoding)
    fits = {encoding: _fit(text, _CODE_PAGES[encoding]) for encoding, text in texts.items()}
    best_fit = max([_ENOUGH, *fits.values()])
    fitting = [encoding for encoding in texts if fits[encoding] == best_fit]
    if not fitting:
        return []
    # A rival fits as well and spells words differently. Signs alone raise no doubt.
    best, others = texts[fitting[0]], [texts[encoding] for encoding in fitting[1:] if encoding not in _RARE]
    letters = _letters(best)
    return [best, *(text for text in others if letters and _letters(text) not in (set(), letters))]
