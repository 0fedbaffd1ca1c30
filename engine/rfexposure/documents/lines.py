"""Sort lines of placed text into paragraphs, and into the tables that only the positions of their phrases hold apart.

The lines are those of a plain file, or those of a PDF that stand outside its ruled tables.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rfexposure.documents.document import PlacedWord, Sheet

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
_TABLE_GAP = 4.1
_WRAPPED_HEADING_GAP = 1.3
_FIGURE_WITHOUT_UNIT = re.compile(r"[-+−]?\.?\d[-\d.,±–~/ ]*")
# Up to a closing bracket that stands before a capital.
_HEADING_WITH_UNIT = re.compile(r"\S.*?(?:[)\]](?= [A-Z])|$)")
_MOST_HEADING_LINES = 8


def is_figure(text: str) -> bool:
    return _FIGURE.fullmatch(text) is not None


def levels(positions: Iterable[float], near: float) -> list[float]:
    """Sort the positions of rules or edges, and count those that are near one another as one."""
    found: list[float] = []
    for position in sorted(positions):
        if not found or position - found[-1] > near:
            found.append(position)
    return found


class PlacedPhrase(NamedTuple):
    """A phrase is a run of words with no wide gap between them. Only one from a PDF has `words`."""

    left: float
    right: float
    text: str
    words: tuple[PlacedWord, ...] = ()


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
        return sum(len(each.text) < 30 and is_figure(each.text) for each in self.phrases)

    @property
    def is_prose(self) -> bool:
        """Tell whether the line is running text. A row of many cells may have a long one, and is not."""
        return len(self.phrases) < 4 and any(len(phrase.text) > _LONGEST_CELL for phrase in self.phrases)


class ProseLines(NamedTuple):
    """Prose lines make one paragraph, which has the `number` of its first line or its page."""

    number: int
    text: str
    phrases: list[PlacedPhrase]


def _are_close(upper: TextLine, lower: TextLine, heights: float) -> bool:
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
        if above and _are_close(above, line, _PARAGRAPH_GAP) and goes_on(above.text, line.as_prose):
            space = "" if _ENDS_IN_HYPHEN.search(above.text) else " "
            found[-1].phrases.extend(line.phrases)
            found[-1] = found[-1]._replace(text=f"{found[-1].text}{space}{line.text}")
        else:
            found.append(ProseLines(line.number, line.as_prose, list(line.phrases)))
    return found


class _Column(NamedTuple):
    left: float
    right: float


class _TableRow(NamedTuple):
    """A row holds a line, and the phrases of that line by column."""

    line: TextLine
    cells: dict[int, list[PlacedPhrase]]


@dataclass
class AlignedTable:
    """An aligned table has lines of headings and of rows, and no rules between its cells."""

    headings: list[TextLine]
    body: list[TextLine]

    def fill(self, sheet: Sheet, page: int | None = None) -> None:
        """Put the table into a sheet. The lines of its headings become one row. Only a table of a PDF has a `page`."""
        columns = self._columns_of_fullest_rows()
        # Where the columns run into one another, only the order of the phrases is left to go by.
        sheet.spaced = any(one.right > other.left for one, other in pairwise(columns))
        sheet.spaced |= not page and self._is_unaligned(columns)
        if sheet.spaced:
            rows = [_row(line, None) for line in self.body]
        else:
            columns = _with_unfilled(columns, self.body + self.headings[-1:])
            rows = _with_centred_names([_row(line, columns) for line in self.body])
        if self.headings:
            rows.insert(0, _TableRow(self.headings[-1], _heading_cells(self.headings, columns)))
        for count, (line, cells) in enumerate(rows, 1):
            number = count if page else line.number
            for column, phrases in sorted(cells.items()):
                sheet.put(number, column, " ".join(each.text for each in phrases), line.number)
                if page:
                    sheet.words[number, column] = words_of(phrases)

    def _is_unaligned(self, columns: list[_Column]) -> bool:
        """Tell whether a typist only parted the cells with spaces, and did not set them under their headings."""
        lines = [*self.headings, *self.body]
        gaps = {after.left - phrase.right for line in lines for phrase, after in pairwise(line.phrases)}
        if len(gaps) == 1 and len({line.phrases[0].left for line in lines}) == 1:
            return True
        headings = max((line.phrases for line in self.headings), key=len, default=[])
        if len(headings) != len(columns) or all(_nearest(each, columns) == n for n, each in enumerate(headings)):
            return False
        # A table that does line up may have one column with no heading, and one heading with no cells.
        unheaded = [column for column in columns if not any(_is_flush(each, column) for each in headings)]
        return len(unheaded) > 1 or any(_overlap(each, column) > 0 for each in headings for column in unheaded)

    def _columns_of_fullest_rows(self) -> list[_Column]:
        most = max(len(line.phrases) for line in self.body if line.figures)
        fullest = [line.phrases for line in self.body if len(line.phrases) == most]
        return [
            _Column(min(phrase.left for phrase in phrases), max(phrase.right for phrase in phrases))
            for phrases in zip(*fullest, strict=True)
        ]


def _overlap(phrase: PlacedPhrase, column: _Column) -> float:
    """Return the width that a phrase shares with a column, which is negative where they are apart."""
    return min(phrase.right, column.right) - max(phrase.left, column.left)


def _is_flush(phrase: PlacedPhrase, column: _Column) -> bool:
    """Tell whether a phrase shares its left edge, its right edge or its middle with a column."""
    left, right = phrase.left - column.left, phrase.right - column.right
    return left == 0 or right == 0 or abs(left + right) <= 1


def _nearest(phrase: PlacedPhrase, columns: list[_Column]) -> int:
    return max(range(len(columns)), key=lambda index: _overlap(phrase, columns[index]))


def _with_unfilled(columns: list[_Column], lines: list[TextLine]) -> list[_Column]:
    """Add the columns that the fullest rows leave empty."""
    for line in lines:
        if len(line.phrases) < 2:
            continue
        nearest = [_nearest(phrase, columns) for phrase in line.phrases]
        for phrase, column in zip(line.phrases, nearest, strict=True):
            is_spare = nearest.count(column) > 1 or phrase.right < columns[0].left
            if is_spare and all(_overlap(phrase, each) < 0 for each in columns):
                return _with_unfilled(sorted([*columns, _Column(phrase.left, phrase.right)]), lines)
    return columns


def _row(line: TextLine, columns: list[_Column] | None) -> _TableRow:
    """Sort a line's phrases into columns. With no `columns`, or a phrase for each, they go by their order."""
    row = _TableRow(line, {})
    for index, phrase in enumerate(line.phrases):
        column = _nearest(phrase, columns) if columns and len(columns) != len(line.phrases) else index
        row.cells.setdefault(column, []).append(phrase)
    return row


def _with_centred_names(rows: list[_TableRow]) -> list[_TableRow]:
    """Give each row its name, in a table whose names stand midway down their rows: on one of them, or between two.

    The names are in the first column, or in the first of words if figures fill that.
    Nothing is changed unless that accounts for every row.
    """
    worded = (column for row in rows for column, phrases in row.cells.items() if not is_figure(phrases[0].text))
    name = min(worded, default=0) if all(0 in row.cells for row in rows if len(row.cells) > 1) else 0
    of_figures = [row for row in rows if row.cells.keys() - {name}]
    if not of_figures or name in of_figures[0].cells or name in rows[0].cells:
        return rows
    named: list[_TableRow] = []
    passed = 0
    for row in rows:
        has_figures = bool(row.cells.keys() - {name})
        if name in row.cells:
            # As many of its rows stand below a name as above it.
            count = 2 * (passed - len(named)) + has_figures
            own = of_figures[len(named) : len(named) + count]
            if count <= 0 or len(own) < count:
                return rows
            named += [_TableRow(each.line, each.cells | {name: row.cells[name]}) for each in own]
        passed += has_figures
    return named if len(named) == len(of_figures) else rows


def _heading_cells(lines: list[TextLine], columns: list[_Column]) -> dict[int, list[PlacedPhrase]]:
    """Sort headings into columns from the lowest line up, since one over several columns reaches those under it."""
    cells: dict[int, list[PlacedPhrase]] = {}
    columns = list(columns)
    for line in reversed(lines):
        is_full = len(line.phrases) == len(columns)
        for index, phrase in reversed(list(enumerate(line.phrases))):
            under = [index] if is_full else _columns_under(phrase, columns, set(cells))
            for column in under or _either_side(phrase, columns):
                cells.setdefault(column, []).insert(0, phrase)
            if len(under) == 1:
                left, right = columns[under[0]]
                columns[under[0]] = _Column(min(left, phrase.left), max(right, phrase.right))
    return cells


def _columns_under(phrase: PlacedPhrase, columns: list[_Column], headed: set[int]) -> list[int]:
    """Find the columns that a phrase heads. It heads several only if each has a lower heading of its own."""
    under = [index for index, column in enumerate(columns) if _overlap(phrase, column) > 0]
    if len(under) > 1 and not headed.issuperset(under):
        return [_nearest(phrase, columns)]
    return under


def _either_side(phrase: PlacedPhrase, columns: list[_Column]) -> list[int]:
    """Return the column nearest to a phrase, or both if the phrase is centred between two."""
    gaps = sorted((-_overlap(phrase, column), index) for index, column in enumerate(columns))
    narrowest, _ = gaps[0]
    return [index for gap, index in gaps[:2] if gap <= 1.5 * narrowest]


def paragraphs_and_tables(lines: list[TextLine]) -> Iterator[ProseLines | AlignedTable]:
    lines = list(lines)
    done = index = 0
    while index < len(lines):
        if not _is_row(lines[index]):
            index += 1
            continue
        for above in range(max(done, index - _MOST_HEADING_LINES), index):
            lines[above] = _parted_after_units(lines[above], lines[index])
        start = _first_heading(lines, done, index)
        end = _end_of_body(lines, index)
        # The name of the first group stands between the headings and the first row.
        first = index - 1 if start < index and _is_title(lines[index - 1], lines[index]) else index
        if start < first or lines[index].figures > 1:
            yield from paragraphs(lines[done:start])
            yield AlignedTable(lines[start:first], lines[first:end])
            done = end
        index = end
    yield from paragraphs(lines[done:])


def _parted_after_units(line: TextLine, row: TextLine) -> TextLine:
    """Split headings that fill their columns, and so have no gap between them, after the unit that ends each."""
    phrases: list[PlacedPhrase] = []
    for left, right, text, words in line.phrases:
        step = (right - left) / len(text)
        for part in _HEADING_WITH_UNIT.finditer(text):
            start, end = left + step * part.start(), left + step * part.end()
            phrases.append(PlacedPhrase(start, end, part[0], tuple(w for w in words if start <= w.middle[0] <= end)))
    is_closer = len(line.phrases) < len(phrases) <= len(row.phrases)
    is_headings = len(line.phrases) > 1 or len(phrases) == len(row.phrases)
    if is_closer and is_headings and not re.search(r"[:：=]|\.$", line.text):
        return replace(line, phrases=phrases)
    return line


def _is_row(line: TextLine) -> bool:
    if len(line.phrases) < 2 or line.is_prose or line.phrases[0].text.endswith((":", "：")):
        return False
    # Of two phrases, a figure with its unit is the value on a form, and one that opens the line numbers a section.
    if len(line.phrases) == 2:
        return bool(_FIGURE_WITHOUT_UNIT.fullmatch(line.phrases[1].text))
    return line.figures > 0


def _is_title(line: TextLine, row: TextLine) -> bool:
    return len(line.phrases) == 1 and line.phrases[0].left < row.phrases[0].right


def _first_heading(lines: list[TextLine], least: int, row: int) -> int:
    """Return the index of a table's first heading line, going up from its first `row` no further than `least`."""
    start = row
    for index in reversed(range(max(least, row - _MOST_HEADING_LINES), row)):
        line, below = lines[index], lines[index + 1]
        if line.is_prose or _is_of_form(line) or not _are_close(line, below, _TABLE_GAP):
            break
        is_over_headings = start == index + 1 < row
        is_wrapped = is_over_headings and _are_close(line, below, _WRAPPED_HEADING_GAP)
        if len(line.phrases) > 1 or (is_wrapped and not _is_title(line, lines[row])):
            start = index
    return start


def _is_of_form(line: TextLine) -> bool:
    if re.search("[:：]", line.text):
        return True
    return len(line.phrases) == 2 and line.figures == 1 and is_figure(line.phrases[1].text)


def _end_of_body(lines: list[TextLine], first: int) -> int:
    """Return the index after a table's last row. A short line names a group, but several headings start a new table."""
    end = first + 1
    for index in range(first + 1, len(lines)):
        line = lines[index]
        if index - end > 2 or line.is_prose or not _are_close(lines[index - 1], line, _TABLE_GAP):
            break
        if _is_row(line):
            end = index + 1
        elif len(line.phrases) > 2:
            break
    return end
