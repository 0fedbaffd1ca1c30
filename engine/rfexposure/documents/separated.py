"""Read text whose cells are parted by commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from rfexposure import caps
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.documents.document import Document, Sheet
from rfexposure.documents.lines import goes_on
from rfexposure.documents.visible_text import raised

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_ROWS = 200
_CELL_WORDS = 4
# The comma in "Power (dBm): 20,37" parts no cells.
_LABELLED_FIGURE = re.compile(r"[^,;\t|]*[:=][^,;\t|]*\d,\d[^;\t|]*")


def read_separated(text: str, separator: str, document: Document) -> None:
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


def find_separator(text: str, file: str, is_heading: Callable[[str], bool]) -> str | None:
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
