"""Find listed phrases in running text, and mend the spelling of a heading."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property

# A phrase starts where a word does, or after a band as in "2.4GWIFI".
_START = r"(?:(?<![a-zà-ÿ])|(?<=\dg)|(?<=\dghz))"
_PIECES = {" ": r"[\s_.-]?", "#": r"#?\d{1,4}", "*": r"[a-z]*\.?"}
# Each pair of words in turn, so the pairs overlap.
_TWO_WORDS = re.compile(r"(?=\b(?P<both>(?P<first>[A-Za-z]{2,})-? (?P<second>[a-z]+))\b)")
_LONG_WORD = re.compile(r"[A-Za-z]{6,}")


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
        """Give the place where the last phrase in a text ends, or -1."""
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
    """Say whether one letter is wrong, or two neighbours have changed places."""
    if len(typed) != len(word):
        return False
    wrong = [index for index in range(len(word)) if typed[index] != word[index]]
    return len(wrong) == 1 or (len(wrong) == 2 and wrong[1] == wrong[0] + 1 and sorted(typed) == sorted(word))
