"""Define the shape of a rule file. The descriptions reach users through the schemas and in error messages.

The annotations here are not postponed, since pydantic would have to compile each of them again at every start.
"""

import datetime
from types import GenericAlias
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, create_model, field_validator

from rfexposure import caps
from rfexposure.diagnostics import Problem
from rfexposure.files.structure import Model, key
from rfexposure.units.symbols import find_unit

# What a column may show of a check, as "check-id.value".
CHECK_PARTS = ("value", "limit", "ratio")
# The sections whose entries a formula reads by their own names.
FIGURE_SECTIONS = ("inputs", "tables", "grids", "values")
# The keys that may stand at the top of a file or a section, for all its entries.
SHARED_KEYS = ("cite", "evidence")
# What a route's or a form's wording may have in braces, beside the name of any input.
WORDING_FIELDS = ("device", "rules", "simultaneous", "test", "cite", "value", "limit", "method")
Evidence = Literal["primary", "secondary", "derived", "unverified"]
Kind = Literal["limit", "exemption"]
IDENTIFIER = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"
Identifier = Annotated[str, Field(pattern=IDENTIFIER)]
Stated = str | bool | int | float | list[str] | datetime.date
# The newest format of rule files, and the one that the tools write. Manifests and results have a number of their own.
RULE_FORMAT = 2
_FORMAT = "The version of the file format. Under format = 2 a lint error or an untested looser figure clears nothing."
_OFFERED = "In a library: a figure that stands only where the file that adopts the library takes it."


def weakest(*marks: str) -> str:
    """Return the evidence mark that confirms least."""
    return max(marks, key=get_args(Evidence).index)


class EntryModel(Model):
    label: str | None = key("What this is, in a few words, as results and exhibits show it.", None)
    cite: str | None = key("The clause that this comes from.", None)
    amend: bool = key("Change only the keys given here in an included entry of the same name.", False)
    required: bool = key("In a library: a rule set that adopts it must state this entry for itself.", False)


class ExhibitColumnModel(Model):
    """A column shows one figure in a table of an exhibit."""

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
    """A route says how an exhibit argues the check that it is named after."""

    headline: bool = key("The field talks in this figure, so results show it even where another check decides.", False)
    method: str | None = key("A sentence or two that go before the formulas.", None)
    columns: list[ExhibitColumnModel] = key("The results table, after the mode and the frequency.", [])
    conclusion: str | None = key("What is claimed where it is met. It may hold {value}, {limit} and {cite}.", None)


class FormModel(EntryModel):
    """A form is a regulator's own, which the exhibit fills in."""

    checks: list[str] = key("It is printed if the exhibit argues one of these. Always unless stated.", [])
    fields: dict[str, str] = key('Each caption and its entry, such as { "Model number" = "{model}" }.', {})
    blank: str = key("The entry where an input is not stated.", "Not provided")
    declaration: str | None = key("What the signer declares. It is printed only for a device that is cleared.", None)


class Sourced(EntryModel):
    evidence: Evidence | None = key(
        "How well this is confirmed: read in the regulator's text (primary), in someone else's (secondary), "
        "or in neither (unverified); or it is physics or a cautious convention, and no regulator's (derived).",
        None,
    )


class InputModel(EntryModel):
    """An input is something that a manifest may state."""

    type: Literal["quantity", "range", "list", "tolerance", "boolean", "text"] = key(
        "What a manifest writes: a quantity, a range or list of quantities, a tolerance, true or false, or text.",
        "quantity",
    )
    unit: str | None = key('The unit to show it in, or "1" for a count. Any unit of that kind may be typed.', None)
    choices: list[str] | None = key("The words allowed, which makes this a choice.", None, min_length=1)
    default: Stated | None = key("The value when a manifest states none. Without it the input is unknown.", None)
    minimum: str | None = key("The lowest value accepted. Zero unless stated.", None)
    above: str | None = key("Only values above this are accepted.", None)
    maximum: str | None = key("The highest value accepted.", None)
    measurement: bool = key("It is a test result, so lacking it means needs-evaluation, not incomplete.", False)
    form_of: str | None = key("What this is one way of stating. An inner form replaces a different outer one.", None)
    form: str | None = key("The name of its form, when several inputs make up one. Its own name unless stated.", None)
    plus_minus: str | None = key("The tolerance input that a ± in this one sets.", None)
    inherits_plus_minus: bool = key("An inner value of it that has no ± takes the outer one's.", False)
    keeps: list[str] = key("Outer inputs, of whatever form, that this one does not replace.", [])
    implied_by: dict[str, list[str]] = key(
        "For each choice: words in the name of a band, mode or transmitter that imply it where it is not stated.", {}
    )
    voids_measurements: Literal["higher", "lower", "changed"] | None = key(
        "A measurement stops holding where an inner level, or --set, alters this input in that way.", None
    )
    scaled_with: dict[str, str] = key(
        "For a measurement: an input whose change does not void it, and the one that must be stated for that.", {}
    )
    kept_as: str | None = key(
        "The input that keeps this one's value for an inherited measurement, so that a rule can scale it.", None
    )
    counted_as: str | None = key("For a list: the input that keeps its length when --set replaces it.", None)
    same_length_as: str | None = key("A list input that must have as many items, where both are stated.", None)
    symbol: str | None = key("Its symbol in typeset formulas, such as P_max.", None)
    description: str | None = key("A sentence of guidance for the person who fills it in.", None)


class BandModel(Sourced):
    """A band is a name that may stand for a frequency range."""

    range: str = key('The transmit range, such as "100-200 MHz".')
    aliases: list[str] = key("Other names for it. Case, spaces and hyphens do not matter.", [])


class RowModel(Model, extra="allow"):
    """A row is one band of a table. Its other keys are the columns, each a formula. Leave one out for no limit."""

    __pydantic_extra__: dict[str, str]

    band: str = key('The span that the row covers and the edges that it owns, such as "10 <= f < 400".')
    cite: str | None = key("The clause, where it differs from the table's.", None)
    evidence: Evidence | None = key("The evidence for this row, where it differs from the table's.", None)
    column_evidence: dict[str, Evidence] = key("The evidence for single cells of this row.", {})
    jump: str | None = key("Why the figures step at this row's lower edge, if they are meant to.", None)


class TableModel(Sourced):
    """A table gives figures by band."""

    by: dict[str, str] = key('The plain numbers that rows use, such as { f = "frequency / 1 MHz" }.', min_length=1)
    columns: dict[str, str] = key('Each column and its unit, such as { s = "W/m^2" }.', min_length=1)
    headings: dict[str, str] = key("The heading to print over each column.", {})
    column_evidence: dict[str, Evidence] = key("The evidence for a column, where it differs from the table's.", {})
    shared_edges: Literal["lower"] | None = key("Lets two rows own one edge; the lower value counts there.", None)
    gaps: str | None = key("Lets the rows leave gaps, and says why the table has nothing there.", None, min_length=1)
    rows: list[RowModel] = key(
        "The rows. They may leave no gap and may not overlap.", min_length=1, max_length=caps.BANDED_ROWS
    )
    amend_rows: list[RowModel] = key("In an amendment: new cells for the rows that have these bands.", [])
    split_rows: list[RowModel] = key("In an amendment: new cells for a part of a row's band.", [])
    footnote: str | None = key("Text to print under the table.", None)
    offered: bool = key(_OFFERED, False)


class AxisModel(Model):
    by: str = key('The plain number to look up, such as "distance / 1 mm".')
    label: str | None = key("The heading to print, with its unit.", None)
    at: list[float] = key("The headings, in rising order.", min_length=2, max_length=caps.BANDED_ROWS)
    between: Literal["linear", "previous"] = key("Between two headings: interpolate, or take the smaller heading.")
    linear_when: str | None = key("A condition under which to interpolate in spite of `between`.", None)
    between_evidence: Evidence | None = key("The evidence for what is done between two headings.", None)
    below: Literal["hold", "not-applicable"] = key("Below the first heading.", "not-applicable")
    above: Literal["hold", "not-applicable"] = key("Above the last heading.", "not-applicable")


class CellModel(Model):
    row: float = key("The heading of the cell's row.")
    column: float = key("The heading of its column.")
    value: float = key("The new figure.")


class GridModel(Sourced):
    """A grid gives figures by two quantities."""

    unit: str = key("The unit of the cells.")
    rows: AxisModel = key("What runs down the side.")
    columns: AxisModel = key("What runs along the top.")
    cells: list[list[float]] = key("One list of numbers for each row.")
    amend_cells: list[CellModel] = key("In an amendment: new figures for single cells.", [])
    symbol: str | None = key("Its symbol in typeset formulas.", None)
    footnote: str | None = key("Text to print under the grid.", None)


class ValueModel(Sourced):
    """A value is a named formula."""

    formula: str = key('How it is calculated, such as "power * gain".')
    unit: str | None = key("The unit to show it in. A formula of plain numbers is taken to be in this unit.", None)
    symbol: str | None = key("Its symbol in typeset formulas, such as P_max.", None)
    estimate_of: str | None = key(
        "The measurement input that this only estimates. A limit exceeded on it asks for that, and does not fail.",
        None,
    )
    at_least: str | None = key("A formula for the least that it may be. Less is an error in the rules.", None)
    from_policy: bool = key("The tolerance policy in use replaces this formula.", False)
    offered: bool = key(_OFFERED, False)


class RequirementModel(EntryModel):
    """A requirement is a hazard that needs a route to compliance of its own."""

    when: str | None = key("Where the requirement applies. Everywhere unless stated.", None)


class EstimateModel(Model):
    when: str = key("Where the value is only an upper estimate, so that exceeding the limit is no failure.")
    needs: str = key("The measurement input that would settle it.")


class TestModel(Sourced):
    kind: Kind = key("A limit must hold wherever it applies. Meeting an exemption is enough; missing it is no failure.")
    when: str | None = key("Where it applies. Everywhere unless stated.", None)
    otherwise: str | None = key("The reason to give where `when` does not hold.", None)
    requirement: str | None = key("The requirement that it serves. The main one unless stated.", None)
    equal_is_met: bool = key("Whether a value equal to the limit meets it.", True)
    lifts: list[str] = key("For an exemption: the limits, checks or sums, that need not hold where it is met.", [])


class CheckModel(TestModel):
    """A check holds a value against a limit, for one mode."""

    value: str = key("The formula for the figure that is tested.")
    limit: str = key("The formula for the most that it may be.")
    unit: str = key('The unit to report both in, or "1" for plain numbers.')
    squared: bool | None = key("Square the ratio. True for a field strength in the main requirement.", None)
    estimate: EstimateModel | None = key("Where the value is only an upper estimate.", None)
    tie_break: str | None = key("A plain number. Of frequencies with equal ratios, its highest marks the worst.", None)
    does_not_add: str | None = key(
        "For a limit on a field, a density or a SAR: why it needs no sum when transmitters run together.",
        None,
        pattern=r"\S",
    )


class SumModel(TestModel):
    """A sum holds the shares of transmitters that run together against 1."""

    of: list[str] | None = key("The checks whose ratios give each member's term.", None, min_length=1)
    take: Literal["lowest", "highest"] = key(
        "Of those ratios: the lowest that is known, as of alternative routes; or the highest that applies.", "lowest"
    )
    term: str | None = key("A formula for the term, in place of `of`. ratio('check-id') is a check's ratio.", None)
    combine: Literal["add", "largest", "pairs"] = key("Add the terms, or test the largest, or each pair.", "add")
    position: str | None = key("For pairs: the list input of lengths that says where each member is.", None)
    pair: str | None = key(
        "For pairs: a formula for the ratio, in the terms `first` and `second` and their distance `apart`.", None
    )


class ReferralModel(EntryModel):
    """A referral says where exceeding a limit is no failure, but calls for a finer assessment. It never clears."""

    when: str = key("Where it holds. In a sum, the terms for which it holds cannot make a failure.")
    tests: list[str] = key("The checks and sums that it concerns.", min_length=1)
    needs: str | None = key("A formula whose missing inputs would settle it.", None)
    text: str = key("Why it is no failure, and what would settle it.")


class NoteModel(EntryModel):
    """A note is a sentence that the result carries."""

    when: str | None = key("Where the note is shown. Always unless stated.", None)
    text: str = key("The sentence.")
    solving: list[str] = key('Show it only when solving for one of these inputs, such as ["gain"].', [])
    unless_selected: str | None = key("The id of a rule set that makes the note needless when it is selected.", None)
    trying: dict[str, Stated] = key(
        "Inputs to try where `when` holds. The note is shown only if they change whether the device is clear.", {}
    )


class StatementModel(EntryModel):
    """A statement is wording for the exhibit."""

    role: Literal["classification", "introduction", "method", "manual", "declaration"] = key(
        "The part of the exhibit in which it is printed."
    )
    when: str | None = key("It is printed if this holds for any mode. Always unless stated.", None)
    language: str = key("The language of the text, such as en or fr.", "en")
    text: str = key("The wording. {distance} stands for the separation distance that was assessed.")


class InvariantModel(EntryModel):
    """An invariant must be true of the rule file itself, and lint tests it."""

    holds: str = key("The condition. It is not tested where it does not apply.")
    over: str = key('The frequency range to test it over, such as "10 MHz - 300 GHz".')
    given: list[dict[str, Stated]] = key("Sets of other inputs, each of which is tried.", [{}], min_length=1)


class ClauseModel(Model):
    """A clause lists the entries that come under it in the regulation."""

    entries: list[str] = key('Their names, such as "power-density"; or "sums.*" for all other sums.', min_length=1)
    evidence: Evidence | None = key("How well it is confirmed that the clause says what they do.", None)


class ExampleModel(Model):
    """An example is a worked case, with answers from the regulation or from independent arithmetic."""

    name: str = key("What the example shows.")
    given: dict[str, Stated] = key("Inputs, written as in a manifest.", {})
    transmitters: list[dict[str, Stated]] = key("Inputs of transmitters that run together, to test a sum.", [])
    policy: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")] | None = key("The id of the policy to use.", None)
    expect: dict[str, str | bool | float] = key(
        'Expected results: verdict, decided_by, a value or "table.column", or "check-id.status", .value, .limit '
        'or .ratio. A figure may be expected to be "not-applicable" or "unknown", and "notes.id", "statements.id" '
        'or "requirements.id" to be true or false.',
        {},
    )
    columns: list[str] = key("For a list of cases: names of inputs and of expected results.", [])
    rows: list[list[Stated]] = key("For a list of cases: one list of values for each.", [])
    within: str = key("How far a figure may differ from the one expected.", "0.1 %")


class ExamplesFile(Model):
    """An examples file stands beside its rule file."""

    format: Literal[1, 2] = key("The version of the file format: format = 2")
    kind: Literal["examples"] = key('kind = "examples"')
    examples: list[ExampleModel] = key("Worked cases.")


class InForce(Model):
    start: datetime.date | None = key("The first day.", None, alias="from")
    until: datetime.date | None = key("The last day.", None)


class Revision(Model):
    revision: int = key("The revision number.", ge=1)
    date: datetime.date = key("When it was made.")
    reason: str = key("What changed, and why.")
    author: str | None = key("Who made it.", None)


class Exported(Model):
    sha256: str = key("The SHA-256 that results give for the original.")
    seal: str = key("A digest of this file's content, which shows that it was not edited.")


class Header(Model):
    format: Literal[1, 2] = key(_FORMAT)
    kind: Literal["rule-set", "policy", "library"] = key(
        "A rule set, a tolerance policy, or a library that other files include.", "rule-set"
    )
    id: Identifier | None = key("The name by which it is selected: letters, digits, points and hyphens.", None)
    edition: Identifier | None = key('The regulator\'s edition, in quotes, such as "2030".', None)
    revision: int | None = key("This file's own revision. Raise it with every change.", None, ge=1)
    revisions: list[Revision] = key("Each revision, with its date and reason.", [])
    title: str | None = key("The name of the regulation.", None)
    authority: str | None = key("Who issues it.", None)
    in_force: InForce | None = key("When the edition is in force.", None)
    extends: str | None = key("The file that this one amends: id@edition, a policy's id, or a path.", None)
    include: list[str] = key('Libraries to take in, such as "common/emission".', [])
    adopts: list[str] = key("Libraries to take in, in which this file's entries change those of the same name.", [])
    takes: list[str] = key(
        'The adopted figures that hold as they are, or "*" for all. Any other that the file does not name is left out.',
        [],
    )
    cite: str | None = key("The clause for whatever this file writes and does not cite otherwise.", None)
    evidence: Evidence | None = key("The evidence for whatever this file writes and does not mark otherwise.", None)
    remove: list[str] = key('Inherited entries to drop, such as "checks.low-power".', [])
    scope: str | None = key("Where the rule set applies at all. Outside it the verdict is not-covered.", None)
    examples_file: str | None = key("A file of examples beside this one.", None)
    exported: Exported | None = key("Written by rfx rules export: what this file is a flat copy of.", None)


_SECTIONS: dict[str, tuple[type[EntryModel], str]] = {
    "inputs": (InputModel, "What a manifest may state."),
    "bands": (BandModel, "Names for frequency ranges."),
    "tables": (TableModel, "Figures by band. Formulas read them as table.column."),
    "grids": (GridModel, "Figures by two quantities."),
    "values": (ValueModel, "Named formulas."),
    "requirements": (RequirementModel, "Hazards that each need their own route."),
    "checks": (CheckModel, "Limits and exemptions for one mode."),
    "sums": (SumModel, "Limits and exemptions for transmitters that run together."),
    "referrals": (ReferralModel, "Where exceeding a limit calls for a finer assessment."),
    "notes": (NoteModel, "Sentences that results carry."),
    "statements": (StatementModel, "Wording for the exhibit."),
    "invariants": (InvariantModel, "What must be true of the file itself."),
    "routes": (RouteModel, "How an exhibit argues each check, the preferred one first."),
    "forms": (FormModel, "The regulator's forms, which an exhibit fills in."),
}
SECTIONS = {section: model for section, (model, _) in _SECTIONS.items()}


def rule_file_model() -> type[Header]:
    """Make the model of a whole file. Only the schema needs it, since a file is checked an entry at a time."""
    fields: dict[str, Any] = {
        **{name: (GenericAlias(dict, (str, model)), key(about, {})) for name, (model, about) in _SECTIONS.items()},
        "clauses": (
            dict[str, list[str] | ClauseModel],
            key("For each clause, the inherited entries that it covers.", {}),
        ),
        "examples": (list[ExampleModel], key("Worked cases.", [])),
    }
    return create_model("RuleFile", __base__=Header, __doc__="A rule set, a tolerance policy or a library.", **fields)
