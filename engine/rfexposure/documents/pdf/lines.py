"""Set a page's words into lines."""

from __future__ import annotations

from rfexposure.documents.lines import PlacedPhrase, PlacedWord, TextLine
from rfexposure.documents.symbols import raised

# As shares of the type size.
_ONE_LINE = 0.3
_SCRIPT_SIZE = 0.88
_SCRIPT_SHIFT = 0.65
_LEAST_RAISE = 0.2
_SPACE = 0.13
_COLUMN_GAP = 0.75


def lines_of(words: list[PlacedWord], page: int) -> list[TextLine]:
    rows: list[list[PlacedWord]] = []
    for word in sorted(words, key=lambda each: each.baseline):
        if rows and word.baseline - rows[-1][0].baseline < _ONE_LINE * min(word.size, rows[-1][0].size):
            rows[-1].append(word)
        else:
            rows.append([word])
    joined: list[list[PlacedWord]] = []
    for row in rows:
        if joined and (_is_script(joined[-1], row) or _is_script(row, joined[-1])):
            joined[-1] += row
        else:
            joined.append(row)
    return [_line(sorted(row, key=lambda each: each.left), page) for row in joined]


def lines_as_written(words: list[PlacedWord]) -> list[str]:
    """Set words into lines in the order in which the file has them, whatever else stands at their height."""
    rows: list[list[PlacedWord]] = []
    for before, word in zip([None, *words], words, strict=False):
        size = max(word.size, before.size) if before else 0
        if before and abs(word.baseline - before.baseline) < _SCRIPT_SHIFT * size and word.left > before.right - size:
            rows[-1].append(word)
        else:
            rows.append([word])
    return [_line(row, 0).text for row in rows]


def _largest(words: list[PlacedWord]) -> PlacedWord:
    return max(words, key=lambda word: word.size)


def _is_script(small: list[PlacedWord], line: list[PlacedWord]) -> bool:
    """Whether some words are the superscripts or subscripts of a line."""
    one, other = _largest(small), _largest(line)
    return one.size < _SCRIPT_SIZE * other.size and abs(one.baseline - other.baseline) < _SCRIPT_SHIFT * other.size


def _is_raised(word: PlacedWord, beside: PlacedWord) -> bool:
    return beside.baseline - word.baseline > _LEAST_RAISE * beside.size


def _line(words: list[PlacedWord], page: int) -> TextLine:
    phrases: list[PlacedPhrase] = []
    # The last word on the line itself, as opposed to a superscript or a subscript.
    before = words[0]
    for word, after in zip(words, [*words[1:], words[-1]], strict=True):
        size = max(word.size, before.size)
        gap = word.left - phrases[-1].right if phrases else size
        if gap > _COLUMN_GAP * size:
            # A footnote opens with its mark.
            is_mark = word.size < after.size and _is_raised(word, after) and after.left - word.right < after.size
            phrases.append(PlacedPhrase(word.left, word.right, raised(word.text) if is_mark else word.text, (word,)))
            before = after if is_mark else word
            continue
        is_raised = _is_raised(word, before)
        space = " " if word.follows_space or gap > _SPACE * size else ""
        text = raised(word.text) if is_raised else word.text
        last = phrases[-1]
        phrases[-1] = PlacedPhrase(last.left, word.right, f"{last.text}{space}{text}", (*last.words, word))
        if not is_raised and word.size >= _SCRIPT_SIZE * before.size:
            before = word
    main = _largest(words)
    return TextLine(page, main.baseline, 1.2 * main.size, phrases)
