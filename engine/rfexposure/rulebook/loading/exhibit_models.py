"""The shape of the entries in which a rule set says how its exhibit reads."""

from __future__ import annotations

from pydantic import field_validator

from rfexposure.diagnostics import Problem
from rfexposure.files.structure import Model, key
from rfexposure.rulebook.loading.entry_model import EntryModel
from rfexposure.units.symbols import find_unit

# What a column may show of a check, as "check-id.value".
CHECK_PARTS = ("value", "limit", "ratio")
# What a route's or a form's wording may have in braces, beside the name of any input.
WORDING_FIELDS = ("device", "rules", "simultaneous", "test", "cite", "value", "limit", "method")


class ExhibitColumnModel(Model):
    """A column of one of an exhibit's tables."""

    name: str = key('An input or a value; in a route also "check-id.value", .limit or .ratio.')
    heading: str = key("The heading to print. The unit is added.")
    unit: str | None = key("The unit to show it in. Its own unless stated.", None)
    only_with: list[str] = key("Leave the column out unless some row states one of these inputs.", [])

    @field_validator("unit")
    @classmethod
    def _is_known(cls, unit: str) -> str:
        try:
            return find_unit(unit).symbol
        except Problem as problem:
            raise ValueError(f"{problem.message}; {problem.help}") from None

    @property
    def of_check(self) -> tuple[str, str] | None:
        """Return the check's id and the part of it, if the column shows one."""
        check, _, part = self.name.rpartition(".")
        return (check, part) if check and part in CHECK_PARTS else None


class RouteModel(EntryModel):
    """How an exhibit argues the check that this entry is named after."""

    headline: bool = key("The field talks in this figure, so results show it even where another check decides.", False)
    method: str | None = key("A sentence or two that go before the formulas.", None)
    columns: list[ExhibitColumnModel] = key("The results table, after the mode and the frequency.", [])
    conclusion: str | None = key("What is claimed where it is met. It may hold {value}, {limit} and {cite}.", None)


class FormModel(EntryModel):
    """A regulator's form, which the exhibit fills in."""

    checks: list[str] = key("It is printed if the exhibit argues one of these. Always unless stated.", [])
    fields: dict[str, str] = key('Each caption and its entry, such as { "Model number" = "{model}" }.', {})
    blank: str = key("The entry where an input is not stated.", "Not provided")
    declaration: str | None = key("What the signer declares. It is printed only for a device that is cleared.", None)
