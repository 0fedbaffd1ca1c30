"""Spell out the tables and values that a choice input chooses between, as plain tables and `if` formulas."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rfexposure.diagnostics import Diagnostic, KeyPath, refusal, suggestion
from rfexposure.rulebook.loading.models import TableModel, ValueModel
from rfexposure.rulebook.loading.raw_entries import Branching, Entries, Member, Origin, RawEntry, Splice, Unchecked
from rfexposure.rulebook.sources import is_shipped

CHOSEN_BY = "chosen_by"


def _choices_in(key: str) -> list[str]:
    """List the choices that a key serves, as "head, body" serves two."""
    return [choice.strip() for choice in key.split(",")]


def members_of(entries: Entries, table: str) -> list[RawEntry]:
    return [each for each in entries["tables"].values() if each.member and each.member.table == table]


def parts_of(entries: Entries, table: str) -> list[RawEntry]:
    """List the tables and values that a chosen table was spelt out as."""
    columns = [value for value in entries["values"].values() if value.name.startswith(f"{table}.")]
    return [*members_of(entries, table), *columns]


def _chained(stated: RawEntry, inputs: list[str], branches: Unchecked, name: str, data: Unchecked) -> RawEntry:
    """Make a value whose formula is an `if` chain, and remember where each branch was written."""
    value = RawEntry("values", name, data, {(): stated.origin()})
    value.state("formula", "", stated.origin((CHOSEN_BY,)))

    def add_chain(inputs: list[str], branches: Unchecked, path: KeyPath) -> None:
        if not branches:
            remedy = f"add a line for each choice of {inputs[0]}"
            raise refusal("missing-choice", stated.place(path), "no choice is given", remedy)
        value.branchings.append(Branching(inputs[0], stated, path, list(branches)))
        *earlier, last = branches
        for key in earlier:
            condition = " or ".join(f"{inputs[0]} == '{choice}'" for choice in _choices_in(key))
            data["formula"] += f"if {condition} then "
            add_branch(inputs[1:], branches[key], (*path, key))
            data["formula"] += " else "
        # The last needs no condition, since loading fails unless the branches cover every choice.
        add_branch(inputs[1:], branches[last], (*path, last))

    def add_branch(inputs: list[str], branch: object, path: KeyPath) -> None:
        if isinstance(branch, str):
            start = len(data["formula"])
            value.splices.append(Splice(start, start + len(branch), stated.origin(path)))
            data["formula"] += branch
        elif isinstance(branch, dict) and inputs:
            data["formula"] += "("
            add_chain(inputs, branch, path)
            data["formula"] += ")"
        else:
            remedy = 'write a formula in quotes; to choose again here, list both inputs, as chosen_by = ["a", "b"]'
            raise refusal("bad-value", stated.place(path), f'"{path[-1]}" must be a formula', remedy)

    add_chain(inputs, branches, ())
    return value


def _choosing_inputs(stated: RawEntry) -> list[str]:
    named = stated.data[CHOSEN_BY]
    inputs = named if isinstance(named, list) else [named]
    most = 1 if stated.section == "tables" else 3
    if not 0 < len(inputs) <= most or not all(isinstance(name, str) for name in inputs):
        remedy = 'write chosen_by = "population". A value, but not a table, may list up to three inputs'
        raise refusal("bad-value", stated.place((CHOSEN_BY,)), f'"{CHOSEN_BY}" must name an input', remedy)
    return inputs


def _own_keys_and_branches(stated: RawEntry) -> tuple[Unchecked, Unchecked]:
    known = (TableModel if stated.section == "tables" else ValueModel).model_fields
    own = {key: value for key, value in stated.data.items() if key in known}
    return own, {key: value for key, value in stated.data.items() if key not in known and key != CHOSEN_BY}


def chosen_value(stated: RawEntry) -> RawEntry:
    own, branches = _own_keys_and_branches(stated)
    if "formula" in own:
        message = "a chosen value has a formula for each choice, and none of its own"
        raise refusal("bad-value", stated.place(("formula",)), message, f"remove `formula`, or `{CHOSEN_BY}`")
    return _chained(stated, _choosing_inputs(stated), branches, stated.name, own)


def chosen_table(stated: RawEntry) -> list[RawEntry]:
    """Spell a chosen table out as a table for each choice, and for each column a value that picks among them."""
    shared, branches = _own_keys_and_branches(stated)
    inputs = _choosing_inputs(stated)
    members = {key: _new_member(stated, shared, key) for key in branches if not _is_not_applicable(branches[key])}
    columns, headings = shared.get("columns"), shared.get("headings")
    if not isinstance(columns, dict) or not members:
        message = "a chosen table needs `columns` for all choices, and rows for at least one"
        remedy = 'write columns = { s = "W/m^2" }, and for each choice a line such as general.rows = [...]'
        raise refusal("missing-key", stated.place(), message, remedy)
    spelt_out = list(members.values())
    for column, unit in columns.items():
        of_members = {key: f"{member.name}.{column}" for key, member in members.items()}
        value = _chained(stated, inputs, branches | of_members, f"{stated.name}.{column}", {})
        value.state("unit", unit, stated.origin(("columns", column)))
        if isinstance(headings, dict) and column in headings:
            value.state("label", headings[column], stated.origin(("headings", column)))
        spelt_out.append(value)
    return spelt_out


def _is_not_applicable(branch: object) -> bool:
    return isinstance(branch, str) and branch.strip().startswith("not_applicable")


def _new_member(stated: RawEntry, shared: Unchecked, key: str) -> RawEntry:
    member = _member(stated, shared, key, re.sub(r"\W+", "_", f"{key}_{stated.name}"))
    member.name = str(member.data.pop("name", member.name))
    member.member = Member(stated.name, key)
    if isinstance(shared.get("label"), str) and "label" not in stated.data[key]:
        member.data["label"] += f" ({key})"
    return member


def _member(stated: RawEntry, shared: Unchecked, key: str, name: str) -> RawEntry:
    """Build one choice's table from the shared keys, and over them those that the choice has for itself."""
    own = stated.data.get(key, {})
    if not isinstance(own, dict):
        message = f'"{key}" is neither a key of a table nor a choice with rows'
        remedy = f"for a choice write {key}.rows = [...] or {key} = \"not_applicable('why')\"; for a key, "
        raise refusal("bad-value", stated.place((key,)), message, remedy + suggestion(key, TableModel.model_fields))
    origins: dict[KeyPath, Origin] = {(): stated.origin((key,) if key in stated.data else ())}
    origins |= {(each,): stated.origin((each,)) for each in shared if each not in own}
    return RawEntry("tables", name, shared | own, origins)


def changes_to_members(stated: RawEntry, members: list[RawEntry]) -> list[RawEntry]:
    """Divide an amendment to a chosen table. Its own keys go to every member, and a choice's to that one."""
    shared, branches = _own_keys_and_branches(stated)
    names = {each.member.key: each.name for each in members if each.member}
    for key in branches:
        if key not in names:
            remedy = f"name one of: {'; '.join(names)}. To choose otherwise, state the table anew with {CHOSEN_BY}"
            raise refusal("nothing-to-amend", stated.place((key,), key=True), f'no rows are for "{key}"', remedy)
    is_shared = bool(shared.keys() - {"amend"})
    return [_member(stated, shared, key, name) for key, name in names.items() if is_shared or key in branches]


def find_choice_faults(branching: Branching, inputs: dict[str, RawEntry]) -> Iterator[Diagnostic]:
    """Check that the branches name each choice once, as the input stands after every file is applied."""
    name, stated, path, keys = branching
    # A choice that a team has added takes the last branch of a shipped chain, as it would an `else`.
    if (
        name in inputs
        and not is_shipped(inputs[name].origin(("choices",)).source)
        and is_shipped(stated.origin().source)
    ):
        return
    choosing = [each.name for each in inputs.values() if isinstance(each.data.get("choices"), list)]
    if name not in choosing:
        remedy = suggestion(name, choosing, "inputs with choices")
        yield Diagnostic("unknown-name", stated.place((CHOSEN_BY,)), f'"{name}" is no input with choices', remedy)
        return
    choices = [str(choice) for choice in inputs[name].data["choices"]]
    left = dict.fromkeys(choices)
    for key, choice in [(each, choice) for each in keys for choice in _choices_in(each)]:
        if choice in left:
            del left[choice]
            continue
        place = stated.place((*path, key), key=True)
        if choice in choices:
            yield Diagnostic("duplicate-name", place, f'"{choice}" is given twice', "keep one")
        else:
            remedy = suggestion(choice, choices, "the choices are")
            yield Diagnostic("unknown-choice", place, f'"{choice}" is not one of the choices of {name}', remedy)
    if left:
        message = f"nothing is given for {name} = {', '.join(left)}"
        remedy = f"add it; if the regulation has nothing for it, write {next(iter(left))} = \"not_applicable('why')\""
        yield Diagnostic("missing-choice", stated.place(path), message, remedy)
