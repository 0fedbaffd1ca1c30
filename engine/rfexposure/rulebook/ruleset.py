"""Hold a rule set that has loaded, with every formula parsed, every name resolved and every dimension checked."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from rfexposure.diagnostics import KeyPath, Place
from rfexposure.files.source import Source
from rfexposure.language.checker import Type, type_of_unit
from rfexposure.language.syntax import Node
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.inputs import Input, NamedBand
from rfexposure.rulebook.loading import models
from rfexposure.rulebook.loading.models import EntryModel, FormModel, RouteModel
from rfexposure.rulebook.loading.raw_entries import RawEntry, Renaming
from rfexposure.rulebook.sources import digest
from rfexposure.units.symbols import UNITS, Unit

# What the formula of a pair calls the two terms, and the distance between their positions.
PAIR_NAMES = ("first", "second", "apart")

M = TypeVar("M", bound=EntryModel, covariant=True)


@dataclass(eq=False, repr=False)
class Formula:
    """A formula is parsed and checked. If it is empirical, its plain result is in `plain_unit`.

    `names` lists the definitions that it reads. `local` holds the names that mean something only here: a table's
    variables, or the members of a pair.
    """

    text: str
    tree: Node
    type: Type
    written: RawEntry
    path: KeyPath
    names: list[str]
    local: frozenset[str]
    plain_unit: Unit | None = None

    @property
    def source(self) -> Source:
        """Return the file that wrote the formula."""
        return self.written.origin(self.path).source

    def place(self, span: tuple[int, int] | None = None) -> Place:
        return self.written.place(self.path, span=span)

    @property
    def one_line(self) -> str:
        return " ".join(self.text.split())

    def excerpt(self, node: Node) -> str:
        """Return the text of a part of the formula, on one line."""
        return " ".join(self.text[node.start : node.end].split())

    def part(self, node: Node) -> Formula:
        """Make a formula of one of this formula's nodes."""
        read = {each.reference for each in node.walk()}
        return replace(self, tree=node, names=[name for name in self.names if name in read])


class UnverifiedFigure(str):
    """A result stores an unverified figure with the key under which to confirm it. Its `name` has only the clause."""

    name: str


@dataclass(eq=False, repr=False)
class Definition(Generic[M]):
    """A definition is an entry that has loaded: as it was `written`, and as its `model` checked it."""

    written: RawEntry
    model: M

    @property
    def name(self) -> str:
        return self.written.name

    @property
    def label(self) -> str:
        return self.model.label or self.name

    def cited(self, text: str) -> str:
        """Put an entry's wording on one line, with its clause."""
        return " ".join(text.split()) + (f" ({self.model.cite})" if self.model.cite else "")

    def as_unverified(self, part: str = "") -> UnverifiedFigure:
        """Name the entry, or a part of it, for the warning that it is unverified."""
        label, cite = f"{self.label}{part and ', '}{part}", self.model.cite
        figure = UnverifiedFigure(f"{label} ({cite}; {self.written.key})" if cite else f"{label} ({self.written.key})")
        figure.name = f"{label} ({cite})" if cite else label
        return figure


@dataclass(eq=False, repr=False)
class Value(Definition[models.ValueModel]):
    """A value is a named formula. It has the `type` of its unit, though an empirical formula gives a plain number."""

    formula: Formula
    type: Type
    unit: Unit
    at_least: Formula | None


class BandRow(NamedTuple):
    band: Band
    cells: dict[str, Formula]
    model: models.RowModel

    @property
    def declares_jump(self) -> bool:
        return bool(self.model.jump and self.model.jump.strip())


@dataclass(eq=False, repr=False)
class BandTable(Definition[models.TableModel]):
    """A table has figures by band. `units` holds its columns, and `variables` the plain numbers that its rows use."""

    variables: dict[str, Formula]
    units: dict[str, Unit]
    rows: list[BandRow]

    @property
    def band_variable(self) -> str:
        return self.rows[0].band.variable

    @property
    def filled_columns(self) -> list[str]:
        """List the columns to print. A country that lacks one of a scheme's columns leaves it empty."""
        return [column for column in self.units if any(column in row.cells for row in self.rows)]

    def evidence(self, row: BandRow, column: str) -> str | None:
        of_row = row.model.column_evidence.get(column) or row.model.evidence
        mark = of_row or self.model.column_evidence.get(column) or self.model.evidence
        amended = any(name == column and self.rows[index] is row for index, name in self.written.changed_since_marked)
        return None if amended and mark != "unverified" else mark


class BandColumn(NamedTuple):
    table: BandTable
    name: str


class Axis(NamedTuple):
    model: models.AxisModel
    by: Formula
    linear_when: Formula | None


@dataclass(eq=False, repr=False)
class Grid(Definition[models.GridModel]):
    """A grid has figures by two quantities. Its cells are in its model, in `unit`."""

    unit: Unit
    rows: Axis
    columns: Axis


@dataclass(eq=False, repr=False)
class Conditional(Definition[M]):
    """A conditional entry is a requirement, note, statement or invariant, or the base of a check or sum."""

    when: Formula | None


@dataclass(eq=False, repr=False)
class Check(Conditional[models.CheckModel]):
    """A check holds a value against a limit. `estimate` is the condition under which the value is only one."""

    value: Formula
    limit: Formula
    unit: Unit
    squared: bool
    estimate: Formula | None
    tie_break: Formula | None

    @property
    def margin_scale(self) -> int:
        """Return the decibels of power for a tenfold ratio."""
        return 20 if self.unit.dimension.is_amplitude and not self.squared else 10


@dataclass(eq=False, repr=False)
class Sum(Conditional[models.SumModel]):
    """A sum holds `of` as the term that it stands for. Only a sum over pairs has `position` and `pair`."""

    term: Formula
    margin_scale: int
    term_unit: Unit = UNITS["1"]
    position: Formula | None = None
    pair: Formula | None = None


@dataclass(eq=False, repr=False)
class Referral(Conditional[models.ReferralModel]):
    """A referral says where exceeding a limit is no failure. The inputs that `needs` lacks would settle it."""

    needs: Formula | None


Named = Input | Value | BandColumn | Grid | Check


@dataclass(eq=False, repr=False)
class RuleSet:
    """A rule set's `files` run from the deepest include to `source`, and its `policy_files` to the policy in use.

    `renaming` says which shipped entries have given their names up to a team's own.
    """

    source: Source
    header: models.Header
    files: tuple[Source, ...]
    policy_files: tuple[Source, ...]
    renaming: Renaming
    scope: Formula | None = None
    inputs: dict[str, Input] = field(default_factory=dict)
    bands: dict[str, NamedBand] = field(default_factory=dict)
    tables: dict[str, BandTable] = field(default_factory=dict)
    grids: dict[str, Grid] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    requirements: dict[str, Conditional[models.RequirementModel]] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    sums: dict[str, Sum] = field(default_factory=dict)
    referrals: dict[str, Referral] = field(default_factory=dict)
    notes: dict[str, Conditional[models.NoteModel]] = field(default_factory=dict)
    statements: dict[str, Conditional[models.StatementModel]] = field(default_factory=dict)
    invariants: dict[str, Conditional[models.InvariantModel]] = field(default_factory=dict)
    routes: dict[str, Definition[RouteModel]] = field(default_factory=dict)
    forms: dict[str, Definition[FormModel]] = field(default_factory=dict)
    # Everything that a formula can name, and every formula.
    named: dict[str, Named] = field(default_factory=dict)
    formulas: list[Formula] = field(default_factory=list)
    size: int = 0

    @property
    def id(self) -> str:
        return self.header.id or self.source.name

    @property
    def name(self) -> str:
        return f"{self.id}@{self.header.edition}" if self.header.edition else self.id

    def unit_of(self, name: str) -> Unit:
        """Return the unit in which to show anything that a formula can name."""
        definition = self.named[name]
        if isinstance(definition, BandColumn):
            return definition.table.units[definition.name]
        return UNITS["1"] if isinstance(definition, Check) else definition.unit

    def type_of(self, name: str) -> Type:
        definition = self.named[name]
        return definition.type if isinstance(definition, (Input, Value)) else type_of_unit(self.unit_of(name))

    @cached_property
    def sha256(self) -> str:
        return digest(self.files)
