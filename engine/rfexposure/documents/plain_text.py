"""Read plain text: separated values, Markdown, and exhibits saved as text."""

from __future__ import annotations

import csv
import html
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import Document, Sheet
from rfexposure.documents.lines import (
    AlignedTable,
    PlacedPhrase,
    ProseLines,
    TextLine,
    goes_on,
    paragraphs,
    paragraphs_and_tables,
)
from rfexposure.documents.visible_text import raised

# Excel's way of stating the separator, on a first line of its own.
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n"])"?(?=\n)')
_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_ROWS = 200
_CELL_WORDS = 4
# The comma in "Power (dBm): 20,37" parts no cells.
_LABELLED_FIGURE = re.compile(r"[^,;\t|]*[:=][^,;\t|]*\d,\d[^;\t|]*")

# Markdown.
_RULE = re.compile(r"[ \t|:+]*+[-=]{2}[-= \t|:+]*+|[ \t|:]*+-[- \t|:]*+")
_STRUCK_OUT = r"~~[^~]{1,100}~~|<(s|del)>[^<]{0,100}</\1>"
_EMPHASIS = r"\*\*|__|`|</?(?:b|i|em|strong|sub|u)>"
_UNSEEN = re.compile(f"{_STRUCK_OUT}|{_EMPHASIS}")
_SUPERSCRIPT = re.compile(r"<sup>([^<]{0,20})</sup>")
_BETWEEN_CELLS = re.compile(r"(?<!\\)\|")

# Text with no separator. Two spaces end a phrase.
_PHRASE = re.compile(r"\S+(?: \S+)*")
# A scan turns signs into others, so any one may stand between digits.
_FIGURE = re.compile(r"[-+−±]?\.?\d[\d.,]*(?:[^\w\s]\d[\d.,]*)?")
_AFTER_UNIT_IN_BRACKETS = re.compile(r"(?<=[)\]]) ")
_FEWEST_FIGURES = 3
_WORDS_OF_A_NAME = 6

# The number of each line of a table, and its cells.
_Rows = Iterator[tuple[int, Iterable[str]]]
_Part = ProseLines | AlignedTable | _Rows


def read_text(text: str, document: Document, is_heading: Callable[[str], bool]) -> None:
    if text.count("\n", 0, len(text.rstrip(",;\t \n"))) >= caps.TABLE_ROWS:
        message = f"the table is over the limit of {caps.TABLE_ROWS} rows"
        raise refusal("too-large", Place(document.file, caps.TABLE_ROWS + 1), message, "split the table")
    lines = text.split("\n", caps.TABLE_ROWS)[: caps.TABLE_ROWS]
    if "|" in text and any(map(_is_table_rule, lines)):
        _add(list(_markdown_parts(lines)), document)
    elif declared := _DECLARED_SEPARATOR.match(text):
        _read_separated(text[declared.end() :], declared[1], document)
    elif separator := _find_separator(text[:200_000], document.file, is_heading):
        _read_separated(text, separator, document)
    else:
        _read_spaced(list(enumerate(map(_without_markup, lines), 1)), document)


def _add(parts: list[_Part], document: Document) -> None:
    table_count = sum(not isinstance(part, ProseLines) for part in parts)
    for part in parts:
        if isinstance(part, ProseLines):
            document.add_paragraph(f"line {part.number}", part.text, Place(document.file, part.number))
        elif not (sheet := document.add_table(is_only=table_count == 1)):
            continue
        elif isinstance(part, AlignedTable):
            part.fill(sheet)
        else:
            for number, cells in part:
                for column, text in enumerate(cells):
                    sheet.put(number, column, text)


def _is_table_rule(line: str) -> bool:
    return "|" in line and _RULE.fullmatch(line) is not None


def _markdown_parts(lines: list[str]) -> Iterator[_Part]:
    """Yield the tables of Markdown, and its paragraphs without their markup."""
    # Each is the rows of one table or the text between two, as its flag says. Each line comes with its number.
    stretches: list[tuple[bool, list[tuple[int, str]]]] = []
    for index, line in enumerate(lines):
        if not line.strip() or _RULE.fullmatch(line):
            continue
        # An empty line ends a table only if the next has a rule of its own.
        heads_table = not lines[index - 1].strip() and index + 1 < len(lines) and _is_table_rule(lines[index + 1])
        if not stretches or heads_table or ("|" in line) != stretches[-1][0]:
            stretches.append(("|" in line, []))
        stretches[-1][1].append((index + 1, line))
    for is_table, stretch in stretches:
        if is_table:
            yield ((number, _markdown_cells(line)) for number, line in stretch)
        else:
            yield from paragraphs(_lines([(number, _without_markup(line).lstrip("#> ")) for number, line in stretch]))


def _markdown_cells(line: str) -> Iterator[str]:
    return map(_without_markup, _BETWEEN_CELLS.split(line.strip().removeprefix("|")))


def _without_markup(text: str) -> str:
    text = _UNSEEN.sub("", text)
    text = _SUPERSCRIPT.sub(lambda match: raised(match[1]), text)
    text = re.sub(r"<br ?/?>", "\n", text)
    text = re.sub(r"\\(\W)", r"\1", text)
    return html.unescape(text)


def _read_spaced(numbered: list[tuple[int, str]], document: Document) -> None:
    """Read text with no separator: sentences, aligned tables, and tables copied from a PDF with single spaces."""
    for number, text in numbered:
        if len(text) > caps.CELL_LENGTH:
            message = f"the line is over the limit of {caps.CELL_LENGTH} characters"
            raise refusal("too-large", Place(document.file, number), message, "check that this is the lab's document")
        document.budget.spend(len(text) // 8)
    _add(list(_spaced_parts(_lines(numbered))), document)


def _lines(numbered: list[tuple[int, str]]) -> list[TextLine]:
    lines = []
    for number, text in numbered:
        phrases = [PlacedPhrase(match.start(), match.end(), match[0]) for match in _PHRASE.finditer(text.expandtabs())]
        if phrases:
            lines.append(TextLine(number, baseline=number, height=1, phrases=phrases))
    return lines


class _CopiedRow(NamedTuple):
    """A copied row has the last run of figures in a line, and the words before and after them."""

    number: int
    name: list[str]
    figures: list[str]
    rest: list[str]


def _spaced_parts(lines: list[TextLine]) -> Iterator[_Part]:
    """Find the copied tables first, and then the aligned tables and the paragraphs between them."""
    done = index = 0
    while index < len(lines):
        first = _copied_row(lines[index])
        if not first:
            index += 1
            continue
        start = index - 1 if index > done and _names_group(lines[index - 1]) else index
        end = _end_of_rows(lines, index, len(first.figures))
        rows = [_copied_row(line) or _CopiedRow(line.number, line.text.split(), [], []) for line in lines[start:end]]
        # The row with the fewest figures counts their columns, since a name may end in a number, as "Band 4" does.
        width = min(len(row.figures) for row in rows if row.figures)
        headings = _headings(lines[start - 1], rows, width) if start > done else None
        if headings:
            start -= 1
            rows.insert(0, headings)
        if headings or end - index > 1:
            yield from paragraphs_and_tables(lines[done:start])
            yield _copied_cells(rows, width)
            done = end
        index = end
    yield from paragraphs_and_tables(lines[done:])


def _copied_cells(rows: list[_CopiedRow], width: int) -> _Rows:
    for number, name, figures, rest in rows:
        spare = max(0, len(figures) - width)
        yield number, [" ".join([*name, *figures[:spare]]), *figures[spare:], *rest]


def _end_of_rows(lines: list[TextLine], first: int, figures: int) -> int:
    """Return the index after a table's last row. It goes on over one short line at a time, which names a group."""
    end = first + 1
    for index in range(first + 1, len(lines)):
        row = _copied_row(lines[index])
        if row and abs(len(row.figures) - figures) <= 1:
            end = index + 1
        elif row or index > end or not _names_group(lines[index]):
            break
    return end


def _copied_row(line: TextLine) -> _CopiedRow | None:
    words = line.text.split()
    if len(line.phrases) > 2 or len(words) > 30:
        return None
    # One word, such as "Pass", may follow the figures.
    end = len(words) if _FIGURE.fullmatch(words[-1]) else len(words) - 1
    start = end
    while start and _FIGURE.fullmatch(words[start - 1]):
        start -= 1
    if end - start < _FEWEST_FIGURES or start > _WORDS_OF_A_NAME:
        return None
    return _CopiedRow(line.number, words[:start], words[start:end], words[end:])


def _names_group(line: TextLine) -> bool:
    return len(line.text.split()) <= 3 and not re.search(r"[()|:]", line.text)


def _headings(line: TextLine, rows: list[_CopiedRow], width: int) -> _CopiedRow | None:
    """Read a line as the table's headings, if it has a heading with a unit for each figure."""
    headings = _AFTER_UNIT_IN_BRACKETS.split(line.text)
    rest = [] if headings[-1].endswith((")", "]")) else [headings.pop()]
    if len(headings) != width or any(each.startswith(("(", "[")) for each in headings):
        return None
    name = []
    if any(row.name for row in rows):
        first_word, _, headings[0] = headings[0].partition(" ")
        name.append(first_word)
    return _CopiedRow(line.number, name, headings, rest)


def _read_separated(text: str, separator: str, document: Document) -> None:
    """Read text whose cells are parted by commas, semicolons, tabs or bars."""
    sheet = Sheet(document.budget, semicolons=separator == ";")
    document.parts.append(sheet)
    for number, (line, cells) in enumerate(_records(text, separator, document.file), 1):
        if number > caps.TABLE_ROWS:
            break  # only separators are left
        for column, cell in enumerate(cells):
            # Exports wrap text in a formula to keep a spreadsheet from converting it.
            if cell.startswith('="') and cell.endswith('"'):
                cell = cell[2:-1]
            if "</" in cell:
                cell = _with_exponents(cell)
            if cell:
                sheet.put(number, column, cell, line)
    if separator == "\t":
        _join_wrapped(sheet)


def _with_exponents(cell: str) -> str:
    """Restore the exponent of a unit that an export left as cm<sup>2</sup>. Other markup in a cell stays as text."""
    return re.sub(r"(?<=[m\d]) ?<sup>([-−]?\d{1,3})</sup>", lambda match: raised(match[1]), cell)


def _join_wrapped(sheet: Sheet) -> None:
    """Rejoin the sentences that run over several lines between the tables of an exhibit saved as text."""
    first, before = None, ""
    for row in sheet.rows:
        text = row.cells.get(0, "") if len(row.cells) == 1 else ""
        if first and len(before) > 40 and goes_on(before, text) and len(first.cells[0]) < 5_000:
            first.cells[0] += f" {text}"
            del sheet.by_number[row.number]
        else:
            first = row if text else None
        before = text


def _records(text: str, separator: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_rows(cell, separator) for cell in cells):
                remedy = 'close or remove the quotation mark (")'
                raise refusal("syntax", Place(file, line), "a quoted cell runs on over the rows below it", remedy)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        message = f"a cell is over the limit of {caps.CELL_LENGTH} characters"
        raise refusal("too-large", Place(file, line), message, "look for a quotation mark that is not closed") from None


def _swallows_rows(cell: str, separator: str) -> bool:
    return any(line.count(separator) > 1 and re.search(r"\d", line) for line in cell.split("\n")[1:])


@dataclass
class _SeparatorFit:
    """A fit says how well a separator reads the first rows of a file."""

    separator: str
    # The most known headings that it finds in one row.
    headings: int = 0
    split_rows: int = 0
    rows: int = 0

    def makes_a_table(self, file: str) -> bool:
        if 2 * self.split_rows > self.rows:
            return True
        if self.split_rows and file.lower().endswith((".csv", ".tsv")):
            return True
        # Among sentences, a table is known by its headings.
        is_common_enough = self.separator == "\t" or 5 * self.split_rows > self.rows
        return self.headings > 1 and self.split_rows > 1 and is_common_enough


def _find_separator(text: str, file: str, is_heading: Callable[[str], bool]) -> str | None:
    """Find what separates the cells. Return None for sentences, and for a table that only spaces hold apart."""
    fits = [_fit(text, separator, is_heading) for separator in _SEPARATORS]
    best = max(fits, key=lambda fit: (fit.headings, fit.split_rows))
    if _most_headings_between_spaces(text, is_heading) > max(best.headings, 1):
        return None
    return best.separator if best.makes_a_table(file) else None


def _most_headings_between_spaces(text: str, is_heading: Callable[[str], bool]) -> int:
    rows = [re.split(r"\s{2,}", line.strip())[:50] for line in text.split("\n")[:_SAMPLE_ROWS]]
    return max(sum(map(is_heading, cells)) for cells in rows)


def _fit(text: str, separator: str, is_heading: Callable[[str], bool]) -> _SeparatorFit:
    fit = _SeparatorFit(separator)
    try:
        for _, cells in islice(_records(text, separator, ""), _SAMPLE_ROWS):
            if any(cells):
                fit.rows += 1
            if _are_cells(cells, separator):
                fit.headings = max(fit.headings, sum(map(is_heading, cells[: caps.TABLE_COLUMNS])))
                fit.split_rows += 1
    except InputError:
        # Under headings, a broken row counts, so that reading the file says what is wrong with it.
        if fit.headings > 1:
            fit.split_rows += 1
    return fit


def _are_cells(pieces: list[str], separator: str) -> bool:
    """Tell whether the pieces of a line are cells. A comma in a sentence parts clauses, which are longer."""
    if len(pieces) < 2 or _LABELLED_FIGURE.fullmatch(separator.join(pieces)):
        return False
    return separator == "\t" or sum(len(piece.split()) for piece in pieces) <= _CELL_WORDS * len(pieces)
