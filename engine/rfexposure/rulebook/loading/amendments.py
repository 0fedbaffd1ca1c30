"""Change an inherited entry, as a whole or by row or cell.

Its cite and its evidence mark are kept from vouching for what they no longer cover.
"""

from __future__ import annotations

from itertools import repeat
from typing import get_args

from rfexposure.diagnostics import Diagnostic, InputError, KeyPath, Problem, refusal, refuse_flood
from rfexposure.files.structure import validate
from rfexposure.rulebook.bands import Band, read_band
from rfexposure.rulebook.loading.models import CellModel, Evidence, RowModel, weakest
from rfexposure.rulebook.loading.raw_entries import Defaults, RawEntry, Unchecked, fill_in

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


def amend(entry: RawEntry, change: RawEntry, defaults: Defaults) -> None:
    """Apply a change to an inherited entry. Raises an InputError if a row or a cell to change is not there."""
    altered = change.data.keys() - _WORDING - {"evidence"}
    if any(keys <= change.data.keys() for keys in _SUBSTANCE.get(entry.section, [])):
        fill_in(change, defaults)
        entry.data.pop("offered", None)
    inherited_mark = entry.data.get("evidence")
    if "evidence" in change.data:
        _drop_finer_evidence(entry)
    elif altered - _ROW_KEYS and inherited_mark != "unverified":
        entry.data.pop("evidence", None)
    if altered or entry.section not in ("tables", "grids", "values"):
        entry.data.pop("required", None)
    for key in change.data:
        if key not in PIECEMEAL_KEYS:
            _replace(entry, change, key)
    if altered - _ROW_KEYS:
        _share_evidence(entry, change, defaults, inherited_mark)
    if altered - _ROW_KEYS - {"unit"}:
        _share_cite(entry, change, defaults)
    _amend_piecemeal(entry, change, defaults)


def _replace(entry: RawEntry, change: RawEntry, key: str) -> None:
    earlier, value = entry.data.get(key), change.data[key]
    is_axis = entry.section == "grids" and key in ("rows", "columns")
    if (is_axis or key in ("column_evidence", "headings")) and isinstance(earlier, dict) and isinstance(value, dict):
        entry.data[key] = earlier | value
        entry.origins.update({(key, part): change.origin((key, part)) for part in value})
        return
    entry.state(key, value, change.origin((key,)))
    if key == "rows":
        entry.changed_since_marked.clear()
    if key == "formula":
        entry.splices, entry.branchings = change.splices, change.branchings


def _share_evidence(entry: RawEntry, change: RawEntry, defaults: Defaults, inherited: object) -> None:
    """Give an entry that is partly another file's the weaker of the two evidence marks."""
    said = defaults.get("evidence")
    if said is None or "evidence" in change.data:
        return
    if said.text == "unverified" or said.text not in _MARKS:
        entry.state("evidence", *said)
    elif inherited in _MARKS:
        entry.state("evidence", weakest(str(inherited), said.text), said.origin)


def _share_cite(entry: RawEntry, change: RawEntry, defaults: Defaults) -> None:
    said, inherited = defaults.get("cite"), entry.data.get("cite")
    if said is not None and "cite" not in change.data:
        is_another = inherited and inherited != said.text
        entry.state("cite", f"{inherited}; {said.text}" if is_another else said.text, said.origin)


def _drop_finer_evidence(entry: RawEntry) -> None:
    """Drop the marks of rows, columns and axes, since an amendment's mark speaks for the whole entry."""
    entry.changed_since_marked.clear()
    entry.data.pop("column_evidence", None)
    for key in ("rows", "columns"):
        part = entry.data.get(key)
        if isinstance(part, list):
            entry.data[key] = [_unmarked(row) for row in part]
        elif isinstance(part, dict) and "at" in part:
            entry.data[key] = _unmarked(part)


def _unmarked(part: object) -> object:
    if not isinstance(part, dict):
        return part
    return {key: value for key, value in part.items() if key not in _FINER_MARKS}


def _amend_piecemeal(entry: RawEntry, change: RawEntry, defaults: Defaults) -> None:
    """Change single rows and cells. Raises an InputError with every change that finds nothing to amend."""
    found: list[Diagnostic] = []
    for key, make in (("amend_rows", _amend_row), ("split_rows", _split_row), ("amend_cells", _amend_cell)):
        for number in range(len(_listed(entry, change, key))):
            try:
                make(entry, change, (key, number), defaults)
            except InputError as error:
                found += error.diagnostics
                refuse_flood(found)
    if found:
        raise InputError(found)


def _is_list_of(kind: type, stated: object) -> bool:
    return isinstance(stated, list) and all(isinstance(item, kind) for item in stated)


def _listed(entry: RawEntry, change: RawEntry, key: str) -> list[Unchecked]:
    if key not in change.data:
        return []
    if key == "amend_cells":
        fits = _is_list_of(list, entry.data.get("cells"))
        noun, remedy = "cells", "write amend_cells = [{ row = 900, column = 10, value = 25 }] in a grid"
    else:
        fits = _is_list_of(dict, entry.data.get("rows"))
        noun, remedy = "rows", f'write {key} = [{{ band = "...", column = "..." }}] in a table'
    if not fits or not _is_list_of(dict, change.data[key]):
        raise refusal("bad-value", change.place((key,)), f'"{key}" must be a list of {noun}', remedy)
    return list(change.data[key])


def _stated(change: RawEntry, path: KeyPath) -> Unchecked:
    key, number = path
    return dict(change.data[str(key)][number])


def _bands_listed(entry: RawEntry) -> str:
    return "; ".join(str(row.get("band")) for row in entry.data["rows"])


def _amend_row(entry: RawEntry, change: RawEntry, path: KeyPath, defaults: Defaults) -> None:
    band = str(_stated(change, path).get("band"))
    for index, row in enumerate(entry.data["rows"]):
        if "".join(str(row.get("band")).split()) == "".join(band.split()):
            _change_row(entry, index, change, path, defaults)
            return
    remedy = f"use split_rows for a part of a row, replace `rows` whole, or copy one of these: {_bands_listed(entry)}"
    raise refusal("nothing-to-amend", change.place((*path, "band")), f'no row has the band "{band}"', remedy)


def _change_row(entry: RawEntry, index: int, change: RawEntry, path: KeyPath, defaults: Defaults) -> None:
    stated = _stated(change, path)
    rows = entry.data["rows"] = list(entry.data["rows"])
    earlier = rows[index]
    row = rows[index] = earlier | stated
    entry.origins.update({("rows", index, key): change.origin((*path, key)) for key in stated})
    cells = [key for key in stated if key not in RowModel.model_fields]
    if cells and "cite" in defaults and "cite" not in stated and "cite" not in change.data:
        row["cite"], entry.origins["rows", index, "cite"] = defaults["cite"]
    marks, inherited = stated.get("column_evidence", {}), earlier.get("column_evidence", {})
    if not isinstance(marks, dict) or not isinstance(inherited, dict):
        return  # the row's model reports it
    if "evidence" in stated or "evidence" in change.data:
        entry.changed_since_marked = {cell for cell in entry.changed_since_marked if cell[0] != index}
    else:
        marks = inherited | _mark_cells(entry, index, cells, marks, defaults)
    row.pop("column_evidence", None)
    if marks:
        row["column_evidence"] = marks


def _mark_cells(entry: RawEntry, index: int, cells: list[str], stated: Unchecked, defaults: Defaults) -> Unchecked:
    """Mark a row's changed cells. One that gets no mark is no longer covered by the table's."""
    marks = dict.fromkeys(cells, defaults["evidence"].text) if "evidence" in defaults else {}
    marks |= stated
    entry.changed_since_marked |= {(index, name) for name in cells}
    entry.changed_since_marked -= {(index, name) for name in marks}
    return marks


def _split_row(entry: RawEntry, change: RawEntry, path: KeyPath, defaults: Defaults) -> None:
    """Split a row at a new band. Its cells stay to either side, and within it where the amendment leaves them."""
    stated = _stated(change, path)
    try:
        part = read_band(str(stated.get("band")))
    except Problem as problem:
        raise InputError([problem.at(change.place((*path, "band"), span=problem.span))]) from None
    index, whole = _row_around(entry, part, change, path)
    below, above = whole.around(part)
    pieces = [band for band in (below, part, above) if band]
    _repeat_row(entry, index, len(pieces))
    rows = entry.data["rows"]
    for offset, band in enumerate(pieces):
        rows[index + offset]["band"] = band.text
        if offset:  # the row's own jump is at its lower edge only
            rows[index + offset].pop("jump", None)
    changed = index + pieces.index(part)
    _change_row(entry, changed, change, path, defaults)
    if "jump" in stated:
        _declare_step_above(entry, part, change, path)


def _declare_step_above(entry: RawEntry, part: Band, change: RawEntry, path: KeyPath) -> None:
    """Declare the jump out of a new band, which has the same reason as the jump into it."""
    for index, row in enumerate(entry.data["rows"]):
        band = _band_of(row)
        if band and band.low == part.high and band.high > part.high and "jump" not in row:
            entry.data["rows"][index] = row | {"jump": _stated(change, path)["jump"]}
            entry.origins["rows", index, "jump"] = change.origin((*path, "jump"))


def _band_of(row: Unchecked) -> Band | None:
    """Read a row's band, or return None for a faulty one, which is reported when the table is built."""
    try:
        return read_band(str(row.get("band")))
    except Problem:
        return None


def _row_around(entry: RawEntry, part: Band, change: RawEntry, path: KeyPath) -> tuple[int, Band]:
    for index, row in enumerate(entry.data["rows"]):
        whole = _band_of(row)
        if whole and whole.contains(part):
            return index, whole
    remedy = f"give a part of one of these, minding which edges it owns: {_bands_listed(entry)}"
    raise refusal("nothing-to-amend", change.place((*path, "band")), f'no one row holds all of "{part.text}"', remedy)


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


def _amend_cell(entry: RawEntry, change: RawEntry, path: KeyPath, defaults: Defaults) -> None:
    found: list[Diagnostic] = []
    cell = validate(CellModel, _stated(change, path), lambda at, **how: change.place((*path, *at), **how), found)
    if cell is None:
        raise InputError(found)
    down = _heading_index(entry, "row", cell.row, change, path)
    across = _heading_index(entry, "column", cell.column, change, path)
    cells = [list(row) for row in entry.data["cells"]]
    if down < len(cells) and across < len(cells[down]):  # a grid of the wrong shape is reported when it is built
        cells[down][across] = cell.value
        entry.data["cells"] = cells
        entry.origins["cells", down, across] = change.origin((*path, "value"))


def _heading_index(entry: RawEntry, side: str, heading: float, change: RawEntry, path: KeyPath) -> int:
    axis = entry.data.get(f"{side}s")
    headings = axis["at"] if isinstance(axis, dict) and isinstance(axis.get("at"), list) else []
    if heading not in headings:
        remedy = f"the headings are: {', '.join(map(str, headings))}"
        raise refusal("nothing-to-amend", change.place((*path, side)), f"no {side} is headed {heading:g}", remedy)
    return headings.index(heading)
