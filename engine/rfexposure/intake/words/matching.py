"""Match a lab's text with listed words: take a heading apart, mend its spelling, and find phrases in a sentence."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple

from rfexposure.diagnostics import Problem
from rfexposure.units.symbols import Unit, find_unit, is_unit, plain_symbols

NUMBER = "#"

_LONGEST = 300
_LONGEST_UNIT = 12
_FOOTNOTE_MARK = re.compile(
    r"(?<!m)(?<!m )[⁰¹²³⁴-⁹]+"  # raised digits, but not those of cm²
    r"|#(?=[⁰¹²³⁴-⁹])"
    r"|[*†‡※]"
    r"|[(\[]\s*(?:see )?(?:note ?)?\d[)\]]"  # (1), [see note 1]
    r"|(?<=[)\]]) ?#?\d$"  # the 1 of "Power (dBm) 1"
    r"|\bnote ?\d",
    re.IGNORECASE,
)
_AT_DISTANCE = re.compile(r"(?:\bat\b|@) ?(?:[rd] ?= ?)?(\d[\d.,]* ?(?:mm|cm|m|ft))\b", re.IGNORECASE)
_TOLERANCE = re.compile(r"(?:±|\+/-) ?(\d{1,2}(?:\.\d{1,3})?) ?dB\b")
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"</?(?:b|i|em|strong|sub|u)>", ""),  # markup in a Markdown cell
        (r"(?<=w) ?[/_] ?(c?m)(?: ?\^? ?2|(?= ?[)\]]))", r"/\1^2"),  # mW_cm2, and (mW/cm) with its 2 lost
        (r"_|(?-i:(?<=[a-z]{3})(?=[A-Z]|dB)(?!(?<=d)B))", " "),  # max_power, MaxPower, GaindBi
        (r"\bw/o\b", " without "),
        (r"\bw/(?! ?(?:c?m|kg)\b)", " with "),  # but not W/kg
        (r"\+ ?(?:[\d.]+ ?(?:%|dB) )?(?:for )?(?=tol|tune)", " with "),  # power + 1 dB tolerance
        (r"\b([a-z])\.(?=[a-z]\b)", r"\1"),  # E.I.R.P.
        (r"(?<!\d)(1|10)[- ]?g\b", r" \1g "),  # SAR10-g
        (r"(?<=\d) ?%", " "),  # "100 %" is no unit of the column
        (r"802\.11\w*", " "),
    )
]
# A formula's letter in brackets, as in "Power density (S)", is neither a word nor a unit.
_FORMULA_LETTER = re.compile(r"(?<=[^\s(\[]) ?[(\[](?:[A-LN-VX-Z]|[dfr]|Pd)[)\]]")
_TOKEN = re.compile(
    r"10?g\b|\d+|%"
    r"|[A-Za-zÀ-ÖØ-öø-ɏ]+(?: ?/ ?(?i:c?m\^2|m\b|kg\b))?"  # a Latin word, or a unit such as V/m
    r"|[\u0400-\u04ff]+"  # a Cyrillic word
    r"|[^\W\d]"  # one sign of a script that has no spaces
)
# Units that are also words or letters count only in lower case and in brackets.
_ALSO_WORDS = {"in", "min", "s", "sec", "second", "h", "a", "t", "g", "j", "v", "us", "ma", "pw", "mt", "nt"}
# A phrase starts where a word does, or after a band as in "2.4GWIFI".
_START = r"(?:(?<![a-zà-ÿ])|(?<=\dg)|(?<=\dghz))"
_PIECES = {" ": r"[\s_.-]?", "#": r"#?\d{1,4}", "*": r"[a-z]*\.?"}
# Each pair of words in turn, so the pairs overlap.
_TWO_WORDS = re.compile(r"(?=\b(?P<both>(?P<first>[A-Za-z]{2,})-? (?P<second>[a-z]+))\b)")
_LONG_WORD = re.compile(r"[A-Za-z]{6,}")


class HeadingWording(NamedTuple):
    """In a heading, `doubt` is why a unit could not be read, and `numbers` are its digits."""

    words: tuple[str, ...]
    units: tuple[Unit, ...]
    doubt: Problem | None
    numbers: str
    # The distance of "Field strength at 3 m", and the tolerance of "Target power ±2 dB".
    at: str | None
    spread: str | None

    @property
    def unit(self) -> Unit | None:
        return self.units[0] if len(self.units) == 1 else None


@lru_cache(maxsize=4096)
def wording(heading: str) -> HeadingWording:
    """Take a heading apart into its words and its units.

    >>> found = wording("Max. E.I.R.P. (dBm)*")
    >>> found.words, found.unit.symbol
    (('max', 'eirp'), 'dBm')
    """
    text = plain_symbols(_FOOTNOTE_MARK.sub(" ", heading[:_LONGEST]))
    at = found[1] if (found := _AT_DISTANCE.search(text)) else None
    spread = f"±{found[1]} dB" if (found := _TOLERANCE.search(text)) else None
    for pattern in (_TOLERANCE, _AT_DISTANCE, _FORMULA_LETTER):
        text = pattern.sub(" ", text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    words, numbers, units = [], [], []
    doubt = None
    for token in _TOKEN.findall(text):
        if token.isdigit():
            words.append(NUMBER)
            numbers.append(token)
        elif _is_unit_in(token, text):
            try:
                units.append(find_unit(token))
            except Problem as problem:  # such as MW
                doubt = problem
                units.append(find_unit(token.lower()))
        else:
            words += re.findall(r"\w+", token.casefold())
    return HeadingWording(tuple(words), tuple(dict.fromkeys(units)), doubt, " ".join(numbers), at, spread)


def _is_unit_in(token: str, text: str) -> bool:
    word = token.casefold()
    if word in _ALSO_WORDS and f"({word})" not in text and f"[{word}]" not in text:
        return False
    return len(token) <= _LONGEST_UNIT and token.isascii() and is_unit(token)


def _is_latin_letter(letter: str) -> bool:
    return letter.isascii() and letter.isalpha()


def _pattern(phrase: str) -> str:
    text = " ".join(phrase.casefold().replace("-", " ").split())
    pattern = "".join(_PIECES.get(letter) or re.escape(letter) for letter in text)
    if text[:1].isdigit():
        pattern = rf"(?<![\d.]){pattern}"
    # A phrase ends where a word does, though "2.4G" may run into the next.
    if _is_latin_letter(text[-1:]) and not re.search(r"\dg$", text):
        pattern += "(?![a-z])"
    return pattern


class Phrases:
    """Phrases ignore case, spaces and hyphens. # stands for a number, and * for the rest of a word.

    >>> Phrases(["tune up", "ant #"]).found_in("Max. Tune-up of ANT1")
    ['tune-up', 'ant1']
    """

    def __init__(self, phrases: Iterable[str]) -> None:
        self.phrases = sorted({phrase for phrase in phrases if phrase.strip()}, key=lambda each: (-len(each), each))

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        words = [_pattern(each) for each in self.phrases if _is_latin_letter(each[0])]
        others = [_pattern(each) for each in self.phrases if not _is_latin_letter(each[0])]
        either = "|".join([f"{_START}(?:{'|'.join(words) or '(?!)'})", *others])
        # Most places in a text are ruled out by their first letter.
        firsts = "".join(sorted({re.escape(each.casefold()[0]) for each in self.phrases}))
        if firsts and not any(each[0] in "#*- " for each in self.phrases):
            return re.compile(f"(?=[{firsts}])(?:{either})")
        return re.compile(either)

    @cached_property
    def _longest_words(self) -> set[str]:
        return {max(re.split(r"[\s#*-]", each.casefold()), key=len) for each in self.phrases}

    def matches(self, text: str) -> list[re.Match[str]]:
        return list(self._expression.finditer(text.lower()))

    def found_in(self, text: str) -> list[str]:
        return self._expression.findall(text.lower())

    def are_in(self, text: str) -> bool:
        text = text.lower()
        # A plain search rules out a long text much sooner.
        if len(text) > 200 and not any(word in text for word in self._longest_words):
            return False
        return self._expression.search(text) is not None

    def last_end(self, text: str) -> int:
        """Return the place where the last phrase in a text ends, or -1."""
        return max((match.end() for match in self.matches(text)), default=-1)

    def are_at_start(self, text: str) -> bool:
        return self._expression.match(text.lower().lstrip()) is not None

    def are_at_end(self, text: str) -> bool:
        tail = text[-40:].rstrip()
        return self.last_end(tail) == len(tail.lower())

    def split(self, text: str) -> list[str]:
        return self._expression.split(text.lower())

    def removed_from(self, text: str) -> str:
        return " ".join(self._expression.sub(" ", text.lower()).split())


def mended(heading: str, known: set[str]) -> str:
    """Join a word that a narrow column broke, and put right a slip of one letter in a long word.

    >>> mended("Fre- quency tolarance", {"frequency", "tolerance"})
    'Frequency tolerance'
    """
    for match in _TWO_WORDS.finditer(heading):
        joined = match["first"] + match["second"]
        if joined.lower() in known and match["first"].lower() not in known:
            heading = heading.replace(match["both"], joined)
    for word in set(_LONG_WORD.findall(heading)):
        if word.lower() in known:
            continue
        meant = [each for each in known if _is_slip(word.lower(), each)]
        if len(meant) == 1:
            heading = heading.replace(word, meant[0])
    return heading


def _is_slip(typed: str, word: str) -> bool:
    """Tell whether one letter is wrong, or two neighbours have changed places."""
    if len(typed) != len(word):
        return False
    wrong = [index for index in range(len(word)) if typed[index] != word[index]]
    return len(wrong) == 1 or (len(wrong) == 2 and wrong[1] == wrong[0] + 1 and sorted(typed) == sorted(word))


def letters_of(name: str) -> str:
    """Reduce a name to its letters and digits, so that "Wi-Fi" and "WIFI" are one."""
    return re.sub(r"[\W_]", "", name).casefold()
