"""Read the words of a PDF's page with their places, and set them into lines.

Lengths are in points, and y runs down the page.
"""

from __future__ import annotations

import ctypes
import math
import re
import struct
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium

from rfexposure.documents.document import PlacedWord
from rfexposure.documents.lines import PlacedPhrase, TextLine
from rfexposure.documents.visible_text import ANY_FONT, PRIVATE, WINGDINGS, WINGDINGS_2, raised

Point = tuple[float, float]

# In degrees. Text that slants more is a stamp or a watermark.
_ASKEW = 2
_LINE_ENDS_AND_HARD_SPACE = (10, 13, 160)
# PDFium's marks for a hyphen at the end of a line.
_HYPHENS = (0x02, 0xFFFE)
_SURROGATES = range(0xD800, 0xE000)
_SECOND_HALVES = 0xDC00
# As shares of the type size.
_WORD_GAP = 0.13
_SAME_BASELINE = 0.1
_ONE_LINE = 0.3
_SCRIPT_SIZE = 0.88
_SCRIPT_SHIFT = 0.65
_LEAST_RAISE = 0.2
_COLUMN_GAP = 0.75


class PageWords(NamedTuple):
    """The words of a page are placed as if it were turned by `turn` quarters, so that most of its text is upright."""

    upright: list[PlacedWord]
    # Each line that is set sideways, such as a name in a tall cell, as one word at its start.
    sideways: list[PlacedWord]
    # All that is sideways, slanted or unseen. Each list has one direction, and is placed as if that were upright.
    others: list[list[PlacedWord]]
    turn: int


def read_words(text_page: pypdfium2.PdfTextPage) -> PageWords:
    by_direction = _words_by_direction(text_page.raw)
    by_turn = {turn: by_direction[90 * turn, True] for turn in range(4)}
    turn = max(by_turn, key=lambda each: sum(len(word.text) for word in by_turn[each]))
    sideways = [name for own in by_turn if own != turn for name in _whole_lines(by_turn[own], (turn - own) % 4)]
    words = by_direction.pop((90 * turn, True))
    return PageWords(words, sideways, list(by_direction.values()), turn)


def _whole_lines(words: list[PlacedWord], turn: int) -> list[PlacedWord]:
    """Join each line into one word, and place that where it starts once the page is turned by `turn` quarters more."""
    lines: list[PlacedWord] = []
    for before, word in zip([None, *words], words, strict=False):
        if before and abs(word.baseline - before.baseline) < word.size and abs(word.left - before.right) < word.size:
            lines[-1].text += f" {word.text}"
        else:
            x, y = upright(word.left, -word.baseline, turn)
            lines.append(PlacedWord(x, x + 1, y, word.size, word.text, follows_space=True))
    return lines


def upright(x: float, y: float, turn: int) -> Point:
    """Convert a point of the PDF, whose y runs up, to a point on the page once that is turned by `turn` quarters."""
    return ((x, -y), (y, x), (-x, y), (-y, -x))[turn]


def _words_by_direction(text_page: pdfium.FPDF_TEXTPAGE) -> defaultdict[tuple[int, bool], list[PlacedWord]]:
    """Gather the words by their angle and by whether they are seen, each in the order of the file."""
    found: defaultdict[tuple[int, bool], list[PlacedWord]] = defaultdict(list)
    text = _text(text_page)
    last_run = None
    done = 0
    for start, end, run in _stretches(text_page, text):
        has_space = done < start and not pdfium.FPDFText_IsGenerated(text_page, done)
        done = end
        if run != last_run:
            last_run = run
            size, angle, is_seen = _setting_of(text_page, start)
        left, right, baseline = _extent(text_page, start, end, angle)
        # Mirrored letters end to the left of their start.
        right = max(left, right)
        words = found[angle, is_seen]
        if words and not has_space and _is_continued_at(words[-1], left, baseline, size):
            words[-1].text += text[start:end]
            words[-1].right = max(words[-1].left, right)
        else:
            words.append(PlacedWord(left, right, baseline, size, text[start:end], has_space))
    return found


def _is_continued_at(word: PlacedWord, x: float, baseline: float, size: float) -> bool:
    """Tell whether letters that start there are more of a word."""
    return -size < x - word.right < _WORD_GAP * size and abs(baseline - word.baseline) < _SAME_BASELINE * size


def _extent(text_page: pdfium.FPDF_TEXTPAGE, start: int, end: int, angle: int) -> tuple[float, float, float]:
    """Return the left, the right and the baseline of some letters, with the page turned to set them upright.

    Asking for places takes most of the time, so only the first letter and the last are asked for.
    """
    x, y, box = ctypes.c_double(), ctypes.c_double(), pdfium.FS_RECTF()
    pdfium.FPDFText_GetCharOrigin(text_page, start, x, y)
    pdfium.FPDFText_GetLooseCharBox(text_page, end - 1, box)
    if angle == 0:
        return x.value, max(box.left, box.right), -y.value
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    left, baseline = x.value * cos + y.value * sin, x.value * sin - y.value * cos
    # The box of a slanted letter is too large, but its middle is the letter's.
    pdfium.FPDFText_GetCharOrigin(text_page, end - 1, x, y)
    return left, (box.left + box.right - x.value) * cos + (box.top + box.bottom - y.value) * sin, baseline


def _stretches(text_page: pdfium.FPDF_TEXTPAGE, text: str) -> Iterator[tuple[int, int, bytes]]:
    """Yield the start, the end and the run of each word that lies within one run, and of each letter of any other."""

    def run_at(index: int) -> bytes:
        return bytes(pdfium.FPDFText_GetTextObject(text_page, index))

    spans = [word.span() for word in re.finditer("[^ ]+", text)]
    runs = [run_at(start) for start, _ in spans]
    for (start, end), run, next_run in zip(spans, runs, [*runs[1:], None], strict=False):
        if run == next_run or run == run_at(end - 1):
            yield start, end, run
        else:
            yield from ((index, index + 1, run_at(index)) for index in range(start, end))


def _text(text_page: pdfium.FPDF_TEXTPAGE) -> str:
    """Return one letter for each of the page's characters. Asked for all at once, PDFium may leave some out."""
    count = max(0, pdfium.FPDFText_CountChars(text_page))
    units = (ctypes.c_ushort * (2 * count + 1))()
    if count and pdfium.FPDFText_GetText(text_page, 0, count, units) == count + 1:
        text = bytes(units)[: 2 * count].decode("utf-16-le", "replace")
        if len(text) == count:
            return re.sub("[^ -~]", lambda match: _letter(text_page, match.start()), text)
    return "".join(_letter(text_page, index) for index in range(count))


def _letter(text_page: pdfium.FPDF_TEXTPAGE, index: int) -> str:
    code = pdfium.FPDFText_GetUnicode(text_page, index)
    if code in _LINE_ENDS_AND_HARD_SPACE:
        return " "
    if code in _HYPHENS:
        return "-"
    if code in _SURROGATES:
        # An equation's italic letter comes in two halves. The first becomes the plain letter, and the second nothing.
        if code >= _SECOND_HALVES:
            return "\u2060"
        second = pdfium.FPDFText_GetUnicode(text_page, index + 1) & 0xFFFF
        letter = struct.pack("<2H", code, second).decode("utf-16-le", "replace")
        return unicodedata.normalize("NFKC", letter)[0]
    if code < 32 or code > 0x10FFFF:
        return "?"  # a sign that cannot be named must still part the digits around it
    if PRIVATE < code <= PRIVATE + 0xFF:
        name = ctypes.create_string_buffer(200)
        pdfium.FPDFText_GetFontInfo(text_page, index, name, len(name), None)
        if font := re.search(rb"(?i)wingdings[- ]?(2)?", name.value):
            return (WINGDINGS_2 if font[1] else WINGDINGS).get(code, "•")
    return ANY_FONT.get(code) or chr(code)


def _setting_of(text_page: pdfium.FPDF_TEXTPAGE, index: int) -> tuple[float, int, bool]:
    """Return a run's type size, its angle in degrees, and whether it is seen. Unseen text usually lies over a scan."""
    matrix = pdfium.FS_MATRIX()
    run = pdfium.FPDFText_GetTextObject(text_page, index)
    pdfium.FPDFText_GetMatrix(text_page, index, matrix)
    size = abs(pdfium.FPDFText_GetFontSize(text_page, index)) * math.hypot(matrix.c, matrix.d)
    angle = math.degrees(math.atan2(matrix.b, matrix.a))
    if not math.isfinite(size + angle):
        return 1, 0, False
    square = 90 * round(angle / 90)
    is_seen = pdfium.FPDFTextObj_GetTextRenderMode(run) != pdfium.FPDF_TEXTRENDERMODE_INVISIBLE
    return max(size, 1), (square if abs(angle - square) < _ASKEW else round(angle)) % 360, is_seen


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
    """Tell whether some words are the superscripts or subscripts of a line."""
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
        space = " " if word.follows_space or gap > _WORD_GAP * size else ""
        text = raised(word.text) if is_raised else word.text
        last = phrases[-1]
        phrases[-1] = PlacedPhrase(last.left, word.right, f"{last.text}{space}{text}", (*last.words, word))
        if not is_raised and word.size >= _SCRIPT_SIZE * before.size:
            before = word
    main = _largest(words)
    return TextLine(page, main.baseline, 1.2 * main.size, phrases)
