"""Find where each figure stands in a lab's document, and mark it as taken, as following from that, or as neither."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from rfexposure.checking.document_draft import Draft
from rfexposure.devices.manifest import Device
from rfexposure.diagnostics import KeyPath, Place
from rfexposure.documents.document import Document, Paragraph, PlacedWord, Sheet, address
from rfexposure.documents.pdf.marking import Box, MarkKind
from rfexposure.intake.checker.figures import WrittenFigure, quantities
from rfexposure.intake.checker.lines import Figure, Line, read_lines, row_name
from rfexposure.intake.checker.unstated import Finding
from rfexposure.intake.ledger import Ledger
from rfexposure.intake.saving import Origins, cell_in_words, value_at
from rfexposure.units.symbols import plain_symbols

# Of each table. A browser has to hold them.
_MOST_ROWS = 500
_DASHES = str.maketrans("−–‐‑—〜～", "-----~~")


@dataclass(eq=False)
class Spot:
    """A spot is a cell or a paragraph, or one of its `figures`, which stands at `start` to `end` of its text."""

    id: int
    text: str
    where: str
    line: int | None
    box: Box | None
    figures: list[Spot] = field(default_factory=list)
    start: int = 0
    end: int = 0
    # For a figure: its numbers as they are printed, and the unit that it or its heading gives.
    numbers: tuple[float, ...] = ()
    unit: str = ""
    has_own_unit: bool = False


class ShownTable(NamedTuple):
    """A shown table has each row's cells by column. `more` counts the rows that are left out."""

    name: str
    rows: dict[int, dict[int, Spot]]
    more: int


class Mark(NamedTuple):
    """A mark says how a figure was used. One that is neither taken nor follows has only `words`."""

    kind: MarkKind | None
    words: str


# By the account that the checker gives of a figure.
_MARKS = {
    "input": Mark("follows", "Agrees with an input"),
    "printed result": Mark("follows", "Follows from the inputs"),
    "regulation": Mark(None, "Quoted from the regulation"),
    "covered": Mark(None, "Not taken, and no worse than what was"),
    "ignored": Mark(None, "Left out on request"),
    "left over": Mark(None, "Not taken"),
}


class Spots:
    """The spots are all that can be pointed at in one document. `parts` are its paragraphs and tables in order."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.all: list[Spot] = []
        self.parts: list[Spot | ShownTable] = []
        # By the address of a cell, or the name of a paragraph or a row.
        self._named: dict[str | None, list[Spot]] = {}
        self._of_figure: dict[object, list[Spot]] = {}
        document = draft.document
        self.frames = document.frames if document else {}
        if document:
            shown = [each if isinstance(each, Paragraph) else _first_rows(each) for each in document.parts]
            for part in document.parts:
                self.parts.append(self._paragraph(part) if isinstance(part, Paragraph) else self._table(document, part))
            self._match(read_lines(replace(document, parts=shown), draft.options.lexicon()))

    def _paragraph(self, paragraph: Paragraph) -> Spot:
        place = replace(paragraph.place, in_words=paragraph.place.in_words or paragraph.name)
        return self._add(paragraph.name, paragraph.text, place, paragraph.words)

    def _table(self, document: Document, sheet: Sheet) -> ShownTable:
        rows: dict[int, dict[int, Spot]] = {}
        above: dict[int, str] = {}
        for row in sheet.rows[:_MOST_ROWS]:
            own = rows[row.number] = {}
            for column, text in row.cells.items():
                place = sheet.place(row.line, row.number, column)
                if column in row.copies:
                    is_from_left = row.cells.get(column - 1) == text
                    merged = address(sheet.name, row.number, column - 1) if is_from_left else above.get(column)
                    self._named[place.cell] = self._named.get(merged, [])
                else:
                    own[column] = self._add(place.cell, text, place, sheet.words.get((row.number, column), ()))
                above[column] = place.cell or ""
            self._named.setdefault(row_name(document, sheet.name, row.line, row.number), []).extend(own.values())
        return ShownTable(sheet.name, rows, len(sheet.by_number) - len(rows))

    def _add(self, name: str | None, text: str, place: Place, words: Sequence[PlacedWord]) -> Spot:
        """Add a spot and its figures. A PDF's text is rebuilt from its words, so that each letter has a position."""
        text = " ".join(word.text for word in words) or text
        whole = Spot(len(self.all), text, cell_in_words(place), place.line, self._box(place, words, 0, len(text)))
        self.all.append(whole)
        self._named.setdefault(name, []).append(whole)
        plain = re.sub("[^ -~]", lambda found: _plain_letter(found[0]), text.replace("m²", "m2"))
        for written in quantities(plain):
            if written.unit or written.stands_alone(plain):
                start, end = written.start, len(plain[: written.end].rstrip(" ("))
                box = self._box(place, words, start, end)
                figure = Spot(len(self.all), "", whole.where, place.line, box, [], start, end)
                _give_value(figure, Figure(written, (written.unit,) if written.unit else ()))
                figure.has_own_unit = written.has_own_unit
                self.all.append(figure)
                whole.figures.append(figure)
        return whole

    def _box(self, place: Place, words: Sequence[PlacedWord], start: int, end: int) -> Box | None:
        """Give the box around some letters of the words. A figure that wraps has that of its first line."""
        page, shift = (words and words[0].moved) or (place.line or 0, 0)
        frame = self.frames.get(page)
        edges: list[tuple[float, float, float, float]] = []
        is_whole = end - start >= sum(len(word.text) + 1 for word in words) - 1
        for word in words:
            if start < len(word.text) and end > 0 and (is_whole or not edges or word.left > edges[-1][0]):
                step = (word.right - word.left) / len(word.text)
                left, right = (word.left - shift + step * each for each in (max(start, 0), min(end, len(word.text))))
                edges.append((left, word.baseline - 0.85 * word.size, right, word.baseline + 0.25 * word.size))
            start, end = start - len(word.text) - 1, end - len(word.text) - 1
        if not (frame and edges):
            return None
        lefts, tops, rights, bottoms = zip(*edges, strict=True)
        left, right = ((each - frame.left) / frame.width for each in (min(lefts), max(rights)))
        top, bottom = ((each - frame.top) / frame.height for each in (min(tops), max(bottoms)))
        return Box(page, left, top, right, bottom)

    def _match(self, lines: list[Line]) -> None:
        """Pair the checker's figures with the spots, in order, so that a repeated number finds its own."""
        paired = set()
        for line in lines:
            for figure in line.figures:
                written = figure.written
                free = [each for each in self._within(_names(line, figure)) if each not in paired]
                alike = [each for each in free if abs(each.numbers[0]) == abs(_numbers(written)[0])]
                alike.sort(key=lambda each: each.has_own_unit != written.has_own_unit)
                if alike:
                    paired.add(alike[0])
                    _give_value(alike[0], figure)
                    self._of_figure.setdefault(_identity(line, figure), []).append(alike[0])

    # ---- Finding a spot

    def _wholes(self, names: Iterable[str | None]) -> list[Spot]:
        return next((self._named[name] for name in names if name in self._named), [])

    def _within(self, names: Iterable[str | None]) -> list[Spot]:
        return [figure for whole in self._wholes(names) for figure in whole.figures]

    def of_source(self, source: Finding | Place | None) -> Spot | None:
        """Find what a doubt is about, or failing that the cell or paragraph around it."""
        if isinstance(source, Place):
            return next(iter(self._wholes([source.cell])), None)
        if not (source and source.line):
            return None
        figures = self._of_figure.get(_identity(source.line, source.figure), []) if source.figure else []
        return next(iter(figures or self._wholes(_names(source.line, source.figure))), None)

    def stating(self, value: object, names: Sequence[str | None], line: int | None = None) -> Spot | None:
        """Find the figure that states a value in a cell or some paragraphs, or with no name, on a line or page."""
        written = next(iter(quantities(str(value).translate(_DASHES))), None)
        figures = [figure for name in names for figure in self._within([name])]
        if not any(names):
            on_line = (part for part in self.parts if isinstance(part, Spot) and part.line == line)
            figures = [figure for part in on_line for figure in part.figures]
        if written is None:
            return None
        # A dash before a figure may be no minus sign.
        number, unit = _numbers(written)[0], written.unit.symbol if written.unit else ""
        alike = (each for each in figures if abs(each.numbers[0]) == abs(number))
        return min(alike, key=lambda each: (each.numbers[0] != number, each.unit != unit), default=None)

    # ---- What a device has of the document

    def of_inputs(self, device: Device) -> dict[KeyPath, Spot]:
        """Find the spot that each input was read from, wherever its row has moved. One that was changed has none."""
        reading, original = self.draft.reading, self.draft.original_of(device)
        if not (reading and original):
            return {}
        read: dict[tuple[str | int, str], dict[KeyPath, Spot]] = {}
        for path, origin in Origins(reading).of(original).items():
            value = value_at(original.source.data, path)
            spot = self.stating(value, origin.names) if origin.names else None
            if spot := spot or next((each for each in self._wholes(origin.names) if each.text == value), None):
                read.setdefault((path[-1], str(value)), {})[path] = spot
        found = {}
        for path in input_paths(device.source.data):
            candidates = read.get((path[-1], str(value_at(device.source.data, path))), {})
            if meant := _same_row(path, candidates, device, original):
                found[path] = candidates[meant]
        return found

    def of_claims(self, device: Device) -> list[dict[str, Spot]]:
        """Find the figures that each of a device's claims prints, by their text."""
        original = self.draft.original_of(device)
        if original is None:
            return []
        places: dict[str | int, list[Place]] = {}
        for path in (each for each in original.source.places if each[0] == "claim"):
            places.setdefault(path[1], []).append(original.source.places[path])
        read = enumerate(map(_printed, original.source.data.get("claim", [])))
        found = []
        for printed in map(_printed, device.source.data.get("claim", [])):
            # An edit only ever drops claims, so the others are still in order.
            own = next((places.get(number, []) for number, texts in read if texts == printed), [])
            spots = ((text, self.stating(text, [each.cell], each.line)) for text in printed for each in own)
            found.append({text: spot for text, spot in spots if spot})
        return found

    def marks(self, ledger: Ledger | None, inputs: dict[KeyPath, Spot]) -> dict[Spot, Mark]:
        """Mark what the inputs account for. Which figures are open or wrong shows only under a rule set."""
        declared = self.draft.options.vocabulary().inputs
        marks = {}
        for line, figure, account, _ in ledger.entries if ledger else ():
            marks.update(dict.fromkeys(self._of_figure.get(_identity(line, figure), ()), _MARKS[account]))
        for path, spot in inputs.items():
            marks[spot] = Mark("taken", f"Taken: {declared[str(path[-1])].label}")
        return marks


def input_paths(level: dict[str, object], path: KeyPath = ()) -> Iterator[KeyPath]:
    """Give the path of each value that a manifest states for its device, transmitters, modes and antennas."""
    for name, value in level.items():
        if name in ("transmitter", "mode", "antenna") and isinstance(value, list) and path != ("device",):
            for number, inner in enumerate(value):
                yield from input_paths(inner, (*path, name, number))
        elif path:
            yield (*path, name)
        elif name == "device" and isinstance(value, dict):
            yield from input_paths(value, ("device",))


def _same_row(path: KeyPath, candidates: dict[KeyPath, Spot], device: Device, original: Device) -> KeyPath | None:
    """Of the rows that were read with this value, find the one that a row is: the most like it, and of its name."""
    row = value_at(device.source.data, path[:-1])
    assert isinstance(row, dict)
    if path in candidates and row == value_at(original.source.data, path[:-1]):
        return path
    scores = {}
    for other in islice(candidates, _MOST_ROWS):
        read = value_at(original.source.data, other[:-1])
        if (
            isinstance(read, dict)
            and len(other) == len(path)
            and (other == path or read.get("name") == row.get("name"))
        ):
            scores[other] = sum(read.get(name) == value for name, value in row.items()), other == path
    return max(scores, key=scores.__getitem__, default=None)


def _first_rows(sheet: Sheet) -> Sheet:
    return replace(sheet, by_number={row.number: row for row in sheet.rows[:_MOST_ROWS]})


def _plain_letter(letter: str) -> str:
    """Replace a letter by one plain letter, so that positions hold. A raised digit must not join a number."""
    plain = plain_symbols(letter.translate(_DASHES))
    return plain if len(plain) == 1 and (letter.isdecimal() or not plain.isdigit()) else " "


def _numbers(written: WrittenFigure) -> tuple[float, ...]:
    return tuple(map(float, written.numbers))


def _give_value(spot: Spot, figure: Figure) -> None:
    """Give a spot its figure's value. Its text is what a click on it would type."""
    spot.text = figure.text.lstrip("+")
    spot.unit = figure.units[0].symbol if len(figure.units) == 1 else ""
    spot.numbers = _numbers(figure.written)


def _names(line: Line, figure: Figure | None) -> list[str | None]:
    if figure and figure.cell:
        return [figure.cell]
    return [line.place.cell] if line.cells else [line.name, line.place.cell]


def _identity(line: Line, figure: Figure) -> object:
    return line.name, line.text, figure.cell, figure.written


def _printed(claim: dict[str, object]) -> list[str]:
    tables = (claim.get(key) for key in ("figures", "solved"))
    named = (each for table in tables if isinstance(table, dict) for each in table.values())
    return [*(str(claim[key]) for key in ("value", "limit", "ratio") if key in claim), *map(str, named)]
