"""Change an inherited entry, and keep its cite and evidence from vouching for what they no longer cover."""

from __future__ import annotations

from typing import get_args

from rfexposure.rulebook.loading.layering import cell_amendments
from rfexposure.rulebook.loading.layering.shorthand import Defaults, fill_in
from rfexposure.rulebook.loading.models import Evidence
from rfexposure.rulebook.loading.written import Written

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
_STRONGEST_FIRST = get_args(Evidence)


def amend(entry: Written, change: Written, defaults: Defaults) -> None:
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
    cell_amendments.apply(entry, change, defaults)


def _replace(entry: Written, change: Written, key: str) -> None:
    earlier, value = entry.data.get(key), change.data[key]
    is_axis = entry.section == "grids" and key in ("rows", "columns")
    if (is_axis or key in ("column_evidence", "headings")) and isinstance(earlier, dict) and isinstance(value, dict):
        entry.data[key] = earlier | value
        entry.origins.update({(key, part): change.origin((key, part)) for part in value})
        return
    entry.state(key, value, change.origin((key,)))
    if key == "rows":
        entry.unvouched.clear()
    if key == "formula":
        entry.splices, entry.branchings = change.splices, change.branchings


def _share_evidence(entry: Written, change: Written, defaults: Defaults, inherited: object) -> None:
    """Give an entry that is partly another file's the weaker of the two evidence marks."""
    said = defaults.get("evidence")
    if said is None or "evidence" in change.data:
        return
    if said.text == "unverified" or said.text not in _STRONGEST_FIRST:
        entry.state("evidence", *said)
    elif inherited in _STRONGEST_FIRST:
        entry.state("evidence", max(inherited, said.text, key=_STRONGEST_FIRST.index), said.origin)


def _share_cite(entry: Written, change: Written, defaults: Defaults) -> None:
    said, inherited = defaults.get("cite"), entry.data.get("cite")
    if said is not None and "cite" not in change.data:
        is_another = inherited and inherited != said.text
        entry.state("cite", f"{inherited}; {said.text}" if is_another else said.text, said.origin)


def _drop_finer_evidence(entry: Written) -> None:
    """Drop the marks of rows, columns and axes, since an amendment's mark speaks for the whole entry."""
    entry.unvouched.clear()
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
