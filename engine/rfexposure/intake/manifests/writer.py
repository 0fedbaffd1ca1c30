"""Put modes, radios, groups and printed results into the shape of a manifest, with the place of every value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from rfexposure.diagnostics import KeyPath, Place
from rfexposure.files.source import FORMAT
from rfexposure.intake.grouping import Grouping
from rfexposure.intake.modes.mode_row import ModeRow
from rfexposure.intake.modes.printed_sums import PrintedSum
from rfexposure.intake.prose.labels import FigureRole
from rfexposure.intake.prose.statement import Statement
from rfexposure.intake.radios import Radio
from rfexposure.intake.tables.claims import PrintedResult
from rfexposure.intake.tables.column import TableColumn
from rfexposure.intake.tables.row_inputs import RowInputs
from rfexposure.intake.tables.sheet_layout import DataRow
from rfexposure.intake.words.lexicon import Lexicon

# A table of a manifest, as TOML or JSON would give it.
Section = dict[str, object]


class Places(Mapping[KeyPath, Place]):
    """This maps each key of a manifest to its cell. A place is made on demand, since few are asked for."""

    def __init__(self) -> None:
        self._rows: dict[KeyPath, tuple[DataRow, dict[str, int | Place]]] = {}

    def add(self, path: KeyPath, record: DataRow, columns: Mapping[str, TableColumn]) -> None:
        """Record the cells of one row. `columns` has the column of each key under `path`."""
        cells = {name: column.fixed_at or column.key for name, column in columns.items()}
        self._rows[path] = record._replace(cells={}), cells

    def __getitem__(self, path: KeyPath) -> Place:
        if path in self._rows:
            record = self._rows[path][0]
            return Place(record.file, record.line, path=path)
        record, cells = self._rows[path[:-1]]
        cell = cells[str(path[-1])]
        place = cell if isinstance(cell, Place) else record.place(cell)
        return replace(place, path=path)

    def __iter__(self) -> Iterator[KeyPath]:
        for path, (_, cells) in self._rows.items():
            yield path
            for name in cells:
                yield (*path, name)

    def __len__(self) -> int:
        return sum(1 + len(cells) for _, cells in self._rows.values())


class _Claim(NamedTuple):
    printed: PrintedResult
    section: Section


class ManifestWriter:
    """The writer writes the manifests of one document."""

    def __init__(self, statements: list[Statement], lexicon: Lexicon) -> None:
        self.declared = lexicon.vocabulary.inputs
        # The printed results that stand on lines of their own, by what they hold.
        self.labelled: dict[str, list[Statement]] = {}
        for each in statements:
            if each.role is FigureRole.PRINTED and each.is_labelled and not each.passage.is_cell:
                self.labelled.setdefault(each.holds, []).append(each)

    def manifest(
        self, name: str, rows: list[ModeRow], grouping: Grouping, sums: list[PrintedSum], notes: list[str]
    ) -> tuple[Section, Places]:
        places = Places()
        identifiers = self._identifiers(rows)
        places.add(("device",), rows[0].record, _columns(identifiers))
        manifest = self._head(grouping, notes)
        manifest["device"] = {"name": name, **_stated(identifiers)}
        manifest["transmitter"] = [
            self._transmitter(radio, ("transmitter", number), identifiers, places)
            for number, radio in enumerate(grouping.radios)
        ]
        claims = _distinct([*self._row_claims(rows, grouping.radios), *_sum_claims(sums, grouping)])
        for number, claim in enumerate(claims):
            places.add(("claim", number), claim.printed.record, claim.printed.columns)
        if claims:
            manifest["claim"] = [claim.section for claim in claims]
        return manifest, places

    def _head(self, grouping: Grouping, notes: list[str]) -> Section:
        """Give the keys that stand above [device]."""
        head: Section = {"format": FORMAT}
        if grouping.groups is not None:
            head["simultaneous"] = _ids(grouping.groups)
        if grouping.maybe_alternatives:
            head["maybe_alternatives"] = _ids(grouping.maybe_alternatives)
        head["notes"] = list(dict.fromkeys(notes))
        return head

    def _identifiers(self, rows: list[ModeRow]) -> RowInputs:
        """Give the identifiers, such as the model, that all rows have alike."""
        texts = {name: entry for name, entry in rows[0].inputs.items() if self.declared[name].model.type == "text"}
        return {
            name: entry
            for name, entry in texts.items()
            if all(name in row.inputs and row.inputs[name].value == entry.value for row in rows)
        }

    def _transmitter(self, radio: Radio, path: KeyPath, identifiers: RowInputs, places: Places) -> Section:
        places.add(path, radio.rows[0].record, {})
        modes = []
        for index, (row, name) in enumerate(zip(radio.rows, _mode_names(radio), strict=True)):
            inputs = {key: row.inputs[key] for key in self.declared if key in row.inputs and key not in identifiers}
            modes.append(_mode(row, name, inputs, (*path, "mode", index), places))
        return {"id": radio.id, "mode": modes}

    def _row_claims(self, rows: list[ModeRow], radios: list[Radio]) -> Iterator[_Claim]:
        """Give the claims of the rows, in the order of the document."""
        positions = {row: (radio.id, number) for radio in radios for number, row in enumerate(radio.rows, 1)}
        for row in rows:
            for printed in map(self._with_limit, row.printed):
                yield _Claim(printed, printed.claim(*positions[row]))

    def _with_limit(self, printed: PrintedResult) -> PrintedResult:
        """One limit printed beside a table holds for all its rows."""
        if "value" not in printed.texts or "limit" in printed.texts or printed.is_sum:
            return printed
        limits = self.labelled.get(f"{printed.check}.limit", [])
        if len(limits) != 1:
            return printed
        return printed._replace(
            texts=printed.texts | {"limit": limits[0].figure}, columns=printed.columns | {"limit": limits[0].column}
        )


def _stated(inputs: RowInputs) -> Section:
    return {name: entry.value.stated for name, entry in inputs.items()}


def _columns(inputs: RowInputs) -> dict[str, TableColumn]:
    return {name: entry.column for name, entry in inputs.items()}


def _ids(groups: list[list[Radio]]) -> list[list[str]]:
    return [[radio.id for radio in members] for members in groups]


def _mode_names(radio: Radio) -> Iterator[str | None]:
    """The band is part of a mode's name where that alone would not tell two modes apart."""
    bands: dict[str, set[str]] = {}
    for row in radio.rows:
        bands.setdefault(row.names.mode, set()).add(row.names.band)
    unnamed = radio.id if len(radio.rows) == 1 else None
    for row in radio.rows:
        names = row.names
        label = names.mode or names.band or names.other
        if len(bands[names.mode]) > 1:
            label = names.label
        yield f"{label} {names.position}".strip() or unnamed


def _mode(row: ModeRow, name: str | None, inputs: RowInputs, path: KeyPath, places: Places) -> Section:
    places.add(path, row.record, _columns(inputs))
    mode = _stated(inputs)
    if name is not None:
        mode = {"name": name, **mode}
    if row.names.antenna:
        mode["antenna"] = [{"name": row.names.antenna}]
    elif row.other_gains and row.other_gains[0].holds in inputs:
        # Each gain that fits the row becomes an antenna, the row's own first.
        key = row.other_gains[0].holds
        gains = [(mode.pop(key), inputs[key].column), *((each.figure, each.column) for each in row.other_gains)]
        mode["antenna"] = [{"name": gain, key: gain} for gain, _ in gains]
        for number, (_, column) in enumerate(gains):
            places.add((*path, "antenna", number), row.record, {key: column})
    return mode


def _distinct(claims: list[_Claim]) -> list[_Claim]:
    """A figure for the whole device stands in a cell that is merged over its rows."""
    return list({repr(claim.section): claim for claim in claims}.values())


def _sum_claims(sums: list[PrintedSum], grouping: Grouping) -> Iterator[_Claim]:
    for total in sums:
        selector = _group_selector(total, grouping)
        if selector is not None:
            yield from (_Claim(printed, printed.claim("", 0) | selector) for printed in total.printed)


def _group_selector(total: PrintedSum, grouping: Grouping) -> Section | None:
    """Give the keys that point a claim to the group that a sum adds, or None if no group can be pointed to."""
    rows = set(total.rows)
    added = [radio for radio in grouping.radios if not rows.isdisjoint(radio.rows)]
    if not added:
        return {}
    groups = [grouping.radios] if grouping.groups is None else grouping.groups
    if set(added) not in map(set, groups):
        return None
    if len(groups) == 1:
        return {}
    for radio in added:
        if sum(radio in members for members in groups) == 1:
            return {"transmitter": radio.id}
    return None
