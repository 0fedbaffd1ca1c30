"""Change an inherited entry, as a whole or by row or cell.

Its cite and its evidence mark are kept from vouching for what they no longer cover.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat
from typing import get_args

from rfexposure.diagnostics import Diagnostic, InputError, Problem, gathering, refusal, refuse_flood
from rfexposure.files.structure import validated
from rfexposure.rulebook.bands import Band, read_band
from rfexposure.rulebook.loading.models import CellModel, Evidence, RowModel, weakest
from rfexposure.rulebook.loading.raw_entries import RawEntry, Unchecked

# Keys that carry no figure: changing any other leaves the inherited evidence mark with nothing to vouch for.
_WORDING = {
    *("amend", "label", "cite", "symbol", "headings", "footnote", "otherwise", "does_not_add"),
    *("column_evidence", "from_policy", "required", "offered"),
}
# An amendment that gives one of these sets of keys has written the entry's substance itself.
_SUBSTANCE = {
    "tables": [{"rows"}],
    "grids": [{"cells"}],
    "values": [{"formula"}],
    "requirements": [{"when"}],
    "checks": [{"value", "limit"}],
    "sums": [{"of"}, {"term"}],
    "referrals": [{"text"}],
    "notes": [{"text"}],
    "statements": [{"text"}],
    "invariants": [{"holds"}],
}
_ROW_KEYS = {"amend_rows", "split_rows"}
PIECEMEAL_KEYS = {*_ROW_KEYS, "amend_cells"}
_FINER_MARKS = ("evidence", "column_evidence", "between_evidence")
_MARKS = get_args(Evidence)


def amend(entry: RawEntry, change: RawEntry, defaults: RawEntry) -> None:
    """Apply a change to an inherited entry. `defaults` has the cite and evidence for all that the change's file writes.

    Raises an InputError if a row or a cell to change is not there.
    """
    altered = change.data.keys() - _WORDING - {"evidence"}
    if any(keys <= change.data.keys() for keys in _SUBSTANCE.get(entry.section, [])):
        change.fill_in(defaults)
        entry.data.pop("offered", None)
    inherited_mark = entry.data.get("evidence")
    if "evidence" in change.data:
        _drop_finer_evidence(entry)
    elif altered - _ROW_KEYS and inherited_mark != "unverified":
        entry.data.pop("evidence", None)
    if altered or entry.section not in ("tables", "grids", "values"):
        entry.data.pop("required", None)
    _replace_keys(entry, change)
    if altered - _ROW_KEYS and "evidence" in defaults.data and "evidence" not in change.data:
        _share_evidence(entry, inherited_mark, defaults)
    if altered - _ROW_KEYS - {"unit"} and "cite" in defaults.data and "cite" not in change.data:
        inherited, own = entry.data.get("cite"), defaults.data["cite"]
        joined = f"{inherited}; {own}" if inherited and inherited != own else own
        entry.state("cite", joined, defaults.origin(("cite",)))
    _Piecemeal(entry, change, defaults).amend()


def _replace_keys(entry: RawEntry, change: RawEntry) -> None:
    """Give an entry the keys of a change. A grid's axes, and what a table says of each column, are merged instead."""
    merged = ("column_evidence", "headings", *(("rows", "columns") if entry.section == "grids" else ()))
    for key, value in change.data.items():
        if key in merged and isinstance(entry.data.get(key), dict) and isinstance(value, dict):
            entry.data[key] = entry.data[key] | value
            entry.origins.update({(key, part): change.origin((key, part)) for part in value})
        elif key not in PIECEMEAL_KEYS:
            entry.take(key, change)
            if key == "rows":
                entry.changed_since_marked.clear()
    if "formula" in change.data:
        entry.splices, entry.branchings = change.splices, change.branchings


def _share_evidence(entry: RawEntry, inherited: object, defaults: RawEntry) -> None:
    """Give an entry that is partly another file's the weaker of the two evidence marks."""
    own = defaults.data["evidence"]
    if own == "unverified" or own not in _MARKS:
        entry.take("evidence", defaults)
    elif inherited in _MARKS:
        entry.state("evidence", weakest(str(inherited), own), defaults.origin(("evidence",)))


def _drop_finer_evidence(entry: RawEntry) -> None:
    """Drop the marks of rows, columns and axes, since an amendment's mark speaks for the whole entry."""
    entry.changed_since_marked.clear()
    entry.data.pop("column_evidence", None)
    for key in ("rows", "columns"):
        part = entry.data.get(key)
        if isinstance(part, list):
            entry.data[key] = [_unmarked(row) if isinstance(row, dict) else row for row in part]
        elif isinstance(part, dict) and "at" in part:
            entry.data[key] = _unmarked(part)


def _unmarked(part: Unchecked) -> Unchecked:
    return {key: value for key, value in part.items() if key not in _FINER_MARKS}


class _Piecemeal:
    """A piecemeal amendment changes single rows and cells. Each item of its lists is read as an entry of its own."""

    def __init__(self, entry: RawEntry, change: RawEntry, defaults: RawEntry) -> None:
        self.entry, self.change, self.defaults = entry, change, defaults

    def amend(self) -> None:
        """Make every change. Raises an InputError with all those that find nothing to amend."""
        found: list[Diagnostic] = []
        makers = {"amend_rows": self._amend_row, "split_rows": self._split_row, "amend_cells": self._amend_cell}
        for key, make in makers.items():
            for item in self._items(key):
                with gathering(found):
                    make(item)
                refuse_flood(found)
        if found:
            raise InputError(found)

    def _items(self, key: str) -> list[RawEntry]:
        if key not in self.change.data:
            return []
        if key == "amend_cells":
            fits = _is_list_of(list, self.entry.data.get("cells"))
            noun, remedy = "cells", "write amend_cells = [{ row = 900, column = 10, value = 25 }] in a grid"
        else:
            fits = _is_list_of(dict, self.entry.data.get("rows"))
            noun, remedy = "rows", f'write {key} = [{{ band = "...", column = "..." }}] in a table'
        listed = self.change.data[key]
        if not fits or not _is_list_of(dict, listed):
            raise refusal("bad-value", self.change.place((key,)), f'"{key}" must be a list of {noun}', remedy)
        return [RawEntry("", key, item, {(): self.change.origin((key, index))}) for index, item in enumerate(listed)]

    @property
    def _bands(self) -> list[str]:
        return [str(row.get("band")) for row in self.entry.data["rows"]]

    def _amend_row(self, item: RawEntry) -> None:
        wanted = str(item.data.get("band"))
        for index, band in enumerate(self._bands):
            if "".join(band.split()) == "".join(wanted.split()):
                self._change_row(index, item)
                return
        bands = "; ".join(self._bands)
        remedy = f"use split_rows for a part of a row, replace `rows` whole, or copy one of these: {bands}"
        raise refusal("nothing-to-amend", item.place(("band",)), f'no row has the band "{wanted}"', remedy)

    def _change_row(self, index: int, item: RawEntry) -> None:
        entry, defaults, stated = self.entry, self.defaults, item.data.keys() | self.change.data.keys()
        rows = entry.data["rows"] = list(entry.data["rows"])
        marks, inherited = item.data.get("column_evidence", {}), rows[index].get("column_evidence", {})
        row = rows[index] = rows[index] | item.data
        entry.origins.update({("rows", index, key): item.origin((key,)) for key in item.data})
        cells = [key for key in item.data if key not in RowModel.model_fields]
        if cells and "cite" in defaults.data and "cite" not in stated:
            row["cite"], entry.origins["rows", index, "cite"] = defaults.data["cite"], defaults.origin(("cite",))
        if not isinstance(marks, dict) or not isinstance(inherited, dict):
            return  # the row's model reports it
        if "evidence" in stated:
            entry.changed_since_marked = {cell for cell in entry.changed_since_marked if cell[0] != index}
        else:
            if "evidence" in defaults.data:
                marks = dict.fromkeys(cells, defaults.data["evidence"]) | marks
            # A changed cell that gets no mark is no longer covered by the table's.
            entry.changed_since_marked |= {(index, name) for name in cells}
            entry.changed_since_marked -= {(index, name) for name in marks}
            marks = inherited | marks
        row.pop("column_evidence", None)
        if marks:
            row["column_evidence"] = marks

    def _split_row(self, item: RawEntry) -> None:
        """Split a row at a new band. Its cells stay to either side, and within it where the amendment leaves them."""
        try:
            part = read_band(str(item.data.get("band")))
        except Problem as problem:
            raise InputError([problem.at(item.place(("band",), span=problem.span))]) from None
        around = [(index, whole) for index, whole in self._readable_bands() if whole.contains(part)]
        if not around:
            remedy = f"give a part of one of these, minding which edges it owns: {'; '.join(self._bands)}"
            raise refusal("nothing-to-amend", item.place(("band",)), f'no one row holds all of "{part.text}"', remedy)
        index, whole = around[0]
        pieces = whole.split_at(part)
        _repeat_row(self.entry, index, len(pieces))
        for offset, band in enumerate(pieces):
            row = self.entry.data["rows"][index + offset]
            row["band"] = band.text
            if offset:  # the row's own jump is at its lower edge only
                row.pop("jump", None)
        self._change_row(index + pieces.index(part), item)
        # The jump out of the new band has the same reason as the jump into it.
        for index, band in self._readable_bands():
            row = self.entry.data["rows"][index]
            if band.low == part.high < band.high and "jump" in item.data and "jump" not in row:
                row["jump"], self.entry.origins["rows", index, "jump"] = item.data["jump"], item.origin(("jump",))

    def _readable_bands(self) -> Iterator[tuple[int, Band]]:
        """Yield each row's index and band, but for a faulty band, which is reported when the table is built."""
        for index, text in enumerate(self._bands):
            with suppress(Problem):
                yield index, read_band(text)

    def _amend_cell(self, item: RawEntry) -> None:
        cell = validated(CellModel, item.data, item.place)
        down, across = self._heading_index(item, "row", cell.row), self._heading_index(item, "column", cell.column)
        cells = self.entry.data["cells"] = [list(row) for row in self.entry.data["cells"]]
        if down < len(cells) and across < len(cells[down]):  # a grid of the wrong shape is reported when it is built
            cells[down][across] = cell.value
            self.entry.origins["cells", down, across] = item.origin(("value",))

    def _heading_index(self, item: RawEntry, side: str, heading: float) -> int:
        axis = self.entry.data.get(f"{side}s")
        headings = axis["at"] if isinstance(axis, dict) and isinstance(axis.get("at"), list) else []
        if heading not in headings:
            remedy = f"the headings are: {', '.join(map(str, headings))}"
            raise refusal("nothing-to-amend", item.place((side,)), f"no {side} is headed {heading:g}", remedy)
        return headings.index(heading)


def _is_list_of(kind: type, stated: object) -> bool:
    return isinstance(stated, list) and all(isinstance(item, kind) for item in stated)


def _repeat_row(entry: RawEntry, index: int, times: int) -> None:
    """Repeat a row, so that each copy and each later row is still traced to where it was written."""
    rows = entry.data["rows"]
    sources = [*range(index), *repeat(index, times), *range(index + 1, len(rows))]
    within_rows = {path: origin for path, origin in entry.origins.items() if path[:1] == ("rows",) and len(path) > 2}
    moved = {path: origin for path, origin in entry.origins.items() if path[:1] != ("rows",) or len(path) == 1}
    for new, old in enumerate(sources):
        moved["rows", new] = entry.origin(("rows", old))
        moved |= {("rows", new, *path[2:]): origin for path, origin in within_rows.items() if path[1] == old}
    entry.origins = moved
    entry.changed_since_marked = {
        (new, name) for new, old in enumerate(sources) for row, name in entry.changed_since_marked if row == old
    }
    entry.data["rows"] = [dict(rows[old]) for old in sources]
