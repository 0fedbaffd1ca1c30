"""Hold lines of text with the positions of their words, from a PDF or a plain file, and join them into paragraphs."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

_FIGURE = re.compile(
    r"[-+−–±<>≤≥~(*]{0,2} ?"  # signs
    r"\.?\d[-\d.,±+−–~/ ()eE]*"  # a number, a range or a list
    r"(?:[a-zA-Zµ%/²()]{1,7})?"  # its unit
    r"[*¹²³⁴]?"  # a footnote mark
)
_FORM_LABEL = re.compile(r"(?!.*\d.{0,8}, )[^\W\d][^:：=]{2,45}")
_SENTENCE_END = re.compile(r"[.:;!?：。]$")
_OPENS_PARAGRAPH = re.compile(
    r"\(?\d{1,2}(?:\.\d{1,2})*[.)] |\(?[a-z][.)] "  # the number or letter of a section
    r"|[•·▪●◎☐☒*#-] ?|>> ?"  # a bullet
    r"|[^\W\d][\w .()/-]{0,40}[:：=] "  # the label of a form
)
_OPENS_WITH_UNIT = re.compile(r"\([a-zA-Z/]{2,7}\)|(?:mW|dB[a-z]?|[cm]m|[kMG]Hz)\b")
# The end of a form's line: ": 20 cm"
_FILLED_IN = re.compile(r"[:：=] ?-?[\d.,]+ ?\(?[a-zA-Z/^²2]{1,8}\)?$")
_ENDS_IN_HYPHEN = re.compile(r"[^\W\d]-$")
# In characters: a line that is long enough to have been wrapped, and a phrase that is too long for a cell.
_WRAPPED = 55
_LONGEST_CELL = 48
# In line heights.
_PARAGRAPH_GAP = 1.9


def is_figure(text: str) -> bool:
    return _FIGURE.fullmatch(text) is not None


@dataclass(slots=True)
class PlacedWord:
    """A placed word is a word of a PDF with its position. Lengths are in points, and y runs down the page."""

    left: float
    right: float
    baseline: float
    size: float
    text: str
    follows_space: bool = False
    # For a word that was moved to the page on which its row begins: its own page, and how far right it was moved.
    moved: tuple[int, float] | None = None

    @property
    def middle(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, self.baseline - 0.3 * self.size


class PlacedPhrase(NamedTuple):
    """A phrase is a run of words with no wide gap between them. Only one from a PDF has `words`."""

    left: float
    right: float
    text: str
    words: tuple[PlacedWord, ...] = ()

    @property
    def is_figure(self) -> bool:
        return is_figure(self.text)


def words_of(phrases: list[PlacedPhrase]) -> tuple[PlacedWord, ...]:
    return tuple(word for phrase in phrases for word in phrase.words)


@dataclass
class TextLine:
    """A line of text has the `number` of its line or page. Its `height` is in the unit of `baseline`."""

    number: int
    baseline: float
    height: float
    phrases: list[PlacedPhrase]

    def __post_init__(self) -> None:
        """Rejoin each range whose ~ a spreadsheet has given a column of its own."""
        for index in range(len(self.phrases) - 2, 0, -1):
            if self.phrases[index].text in ("~", "～") and index + 1 < len(self.phrases):
                low, tie, high = self.phrases[index - 1 : index + 2]
                whole = PlacedPhrase(low.left, high.right, f"{low.text} ~ {high.text}", words_of([low, tie, high]))
                self.phrases[index - 1 : index + 2] = [whole]

    @property
    def text(self) -> str:
        return " ".join(phrase.text for phrase in self.phrases)

    @property
    def as_prose(self) -> str:
        """Return the line as a sentence. A label and its value on a form get the colon that their gap stands for."""
        label, *values = (phrase.text for phrase in self.phrases)
        is_form = len(values) == 1 and _FORM_LABEL.fullmatch(label) and values[0][0] not in ":：="
        return f"{label}: {values[0]}" if is_form else self.text

    @cached_property
    def figures(self) -> int:
        return sum(len(each.text) < 30 and each.is_figure for each in self.phrases)

    @property
    def is_prose(self) -> bool:
        """Tell whether the line is running text. A row of many cells may have a long one, and is not."""
        return len(self.phrases) < 4 and any(len(phrase.text) > _LONGEST_CELL for phrase in self.phrases)


class ProseLines(NamedTuple):
    number: int
    text: str
    phrases: list[PlacedPhrase]


def are_close(upper: TextLine, lower: TextLine, heights: float) -> bool:
    return lower.baseline - upper.baseline <= heights * lower.height


def goes_on(text: str, following: str) -> bool:
    """Tell whether a line was wrapped, so that the next is more of its sentence."""
    if _SENTENCE_END.search(text) or not following:
        return False
    if _OPENS_WITH_UNIT.match(following):
        return True
    if _OPENS_PARAGRAPH.match(following):
        return False
    looks_wrapped = len(text) >= _WRAPPED and not _FILLED_IN.search(text[-60:])
    return looks_wrapped or following[0].islower()


def paragraphs(lines: list[TextLine]) -> list[ProseLines]:
    found: list[ProseLines] = []
    for above, line in zip([None, *lines], lines, strict=False):
        if above and are_close(above, line, _PARAGRAPH_GAP) and goes_on(above.text, line.as_prose):
            space = "" if _ENDS_IN_HYPHEN.search(above.text) else " "
            found[-1].phrases.extend(line.phrases)
            found[-1] = found[-1]._replace(text=f"{found[-1].text}{space}{line.text}")
        else:
            found.append(ProseLines(line.number, line.as_prose, list(line.phrases)))
    return found
