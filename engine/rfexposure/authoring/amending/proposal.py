"""Take what is typed in the form to an amendment, with all that its author must see and settle before it is saved."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from rfexposure.authoring.amending.amendment_text import Amendment
from rfexposure.authoring.amending.consequences import Disagreement, NewStep, disagreements, new_steps
from rfexposure.authoring.amending.form import Edits, FormSheet, TableField, sheets_of
from rfexposure.authoring.amending.movements import FigureReading, MovedLimit, moved_limits, try_figure
from rfexposure.authoring.amending.typed_figures import NewFigure, read_figure, slip_warning
from rfexposure.authoring.amending.versions import (
    DEPENDENT_REMEDY,
    NewVersion,
    broken_dependents,
    next_revision,
    reach_of,
    version_from,
)
from rfexposure.authoring.amending.worked_cases import (
    WorkedCase,
    answered,
    as_computed,
    outdated_cases,
    read_back_case,
    unchanged_cases,
)
from rfexposure.checking.validation import validate
from rfexposure.diagnostics import Diagnostic, InputError, Problem, printable
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import RULE_FORMAT
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.ruleset import RuleSet

DRAFT_NAME = "amendment.toml"
CAUTION, MEANT = "caution", "meant"


@dataclass(frozen=True)
class FormFault:
    """A fault's `keys` are those of the figures or answers that it concerns, or "start" for the date and edition."""

    message: str
    help: str
    keys: tuple[str, ...] = ()


@dataclass(frozen=True)
class Query:
    """A query is for the author to accept, by its `words`: a `CAUTION`, or a consequence that must be `MEANT`."""

    kind: str
    words: str
    keys: tuple[str, ...]
    entries: tuple[str, ...] = ()


@dataclass
class Proposal:
    """A proposal's `text` holds only what its author has settled. `trial` takes the rest as meant, to try products.

    Both are empty while no figure is changed, or one cannot be read.
    """

    before: RuleSet
    sheets: list[FormSheet]
    figures: list[NewFigure] = field(default_factory=list)
    faults: list[FormFault] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    readings: dict[str, FigureReading] = field(default_factory=dict)
    limits: list[MovedLimit] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)
    cases: list[WorkedCase] = field(default_factory=list)
    version: NewVersion | None = None
    reach: list[str] = field(default_factory=list)
    wanting: list[str] = field(default_factory=list)
    text: str = ""
    trial: str = ""

    @property
    def is_ready(self) -> bool:
        return bool(self.text) and not self.faults and not self.wanting


@lru_cache(maxsize=32)
def draft_source(text: str) -> Source:
    """Parse a draft. Equal text gives the same Source, so that what is compiled from it can be reused."""
    source = parse_source(text, DRAFT_NAME)
    require_format(source, RULE_FORMAT)
    return source


def propose(catalog: Catalog, parent: Source, edits: Edits, *, thorough: bool = True) -> Proposal:
    """Draft an amendment. Unless `thorough`, skip lint and the examples, which are slow, and write no text."""
    before = catalog.compile(parent)
    proposal = Proposal(before, sheets_of(before, edits.splits))
    _read_figures(proposal, edits)
    if proposal.figures and not proposal.faults:
        drafting = _Drafting(catalog, parent, edits, datetime.date.today(), proposal)
        try:
            drafting.work_out(thorough)
        except InputError as error:
            proposal.faults += map(drafting.fault_of, error.diagnostics)
    return proposal


def _read_figures(proposal: Proposal, edits: Edits) -> None:
    fields = {form_field.key: (sheet, form_field) for sheet in proposal.sheets for form_field in sheet.fields}
    proposal.lost = [key for key in edits.figures if key not in fields]
    for key, (sheet, form_field) in fields.items():
        if key not in edits.figures:
            continue
        try:
            figure = read_figure(form_field, edits.figures[key])
            if figure and figure.number == 0 and sheet.readers and not (form_field.unit and form_field.unit.decibels):
                raise Problem("bad-value", "a limit cannot be zero", "type a figure above zero")
        except Problem as problem:
            proposal.faults.append(FormFault(problem.message, problem.help, (key,)))
            continue
        if figure:
            proposal.figures.append(figure)


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


class _Drafting:
    def __init__(
        self, catalog: Catalog, parent: Source, edits: Edits, today: datetime.date, proposal: Proposal
    ) -> None:
        self.catalog = catalog
        self.parent = parent
        self.edits = edits
        self.proposal = proposal
        # The same whatever clause and reason are typed, so that nothing is worked out again for them.
        self.bare = Amendment(
            next_revision(catalog, parent),
            "",
            proposal.sheets,
            proposal.figures,
            today,
            cite="the change being tried",
            reason="A trial.",
            evidence="unverified" if edits.evidence == "unverified" else "secondary",
        )

    def work_out(self, thorough: bool) -> None:
        """Fill in the proposal. Raises an InputError for a fault in the figures that cannot be meant."""
        proposal, before = self.proposal, self.proposal.before
        source = draft_source(self.bare.text)
        after = self.catalog.compile(source)
        steps = new_steps(before, after)
        broken = disagreements(after)
        entries = frozenset(each.field.entry.written.key for each in proposal.figures)
        proposal.readings = {each.field.key: try_figure(before, after, each) for each in proposal.figures}
        proposal.limits = moved_limits(before, after, entries)
        proposal.queries = [*self._cautions(), *map(self._step_query, steps), *map(self._agreement_query, broken)]
        if not thorough:
            return
        cases = self._cases(source)
        trial = replace(self.bare, steps=steps, disagreements=broken, cases=[as_computed(case) for case in cases])
        if errors := validate(self.catalog, draft_source(trial.text)).errors:
            raise InputError(errors)
        proposal.trial = trial.text
        proposal.cases = [answered(case, self.edits) for case in cases]
        proposal.faults += _contradictions(proposal.cases)
        self._write(trial)

    def _write(self, trial: Amendment) -> None:
        proposal, edits = self.proposal, self.edits
        try:
            proposal.version = version_from(self.catalog, self.parent, edits.start, edits.edition.strip())
        except Problem as problem:
            proposal.faults.append(FormFault(problem.message, problem.help, ("start",)))
        # An example that repeats what was typed would let a looser figure be saved as text, with no second look.
        is_checked = all(each.words in edits.accepted for each in proposal.queries if each.kind == CAUTION)
        amendment = replace(
            self.bare,
            version=proposal.version or self.bare.version,
            title=self._title(),
            author=_one_line(edits.author),
            cite=_one_line(edits.cite),
            reason=_one_line(edits.reason),
            evidence=edits.evidence,
            steps=[each for each in trial.steps if self._step_query(each).words in edits.accepted],
            disagreements=[each for each in trial.disagreements if each.words in edits.accepted],
            cases=[case for case in proposal.cases if is_checked or not case.is_only_typed],
        )
        proposal.text = amendment.text
        proposal.wanting = list(self._wanting(amendment))
        if proposal.version:
            placed = draft_source(replace(trial, version=proposal.version).text)
            proposal.reach = list(reach_of(self.catalog, placed))
            proposal.faults += (
                FormFault(words, DEPENDENT_REMEDY, ("start",)) for words in broken_dependents(self.catalog, placed)
            )

    def _title(self) -> str:
        """Leave a named edition without a title until one is typed, since the old title names the old edition."""
        version, typed = self.proposal.version, _one_line(self.edits.title)
        if typed or self.edits.edition.strip() or not (version and version.start):
            return typed
        return f"{(self.proposal.before.header.title or '').removesuffix(', as amended')}, as amended"

    def _wanting(self, amendment: Amendment) -> Iterator[str]:
        """Name the parts of the form that are still to be filled in."""
        for kind in (CAUTION, MEANT):
            if any(each.kind == kind and each.words not in self.edits.accepted for each in self.proposal.queries):
                yield kind
        if not all(case.is_settled for case in self.proposal.cases):
            yield "answers"
        yield from (name for name in ("cite", "reason", "evidence") if not getattr(amendment, name))
        if amendment.version.start and not amendment.title:
            yield "title"

    def _cases(self, source: Source) -> list[WorkedCase]:
        """List the amendment's examples. A file with none fails its test, so one is carried over if need be."""
        cases = []
        for figure in self.proposal.figures:
            read_back = self.proposal.readings[figure.field.key].read_back
            if read_back:
                cases.append(read_back_case(figure, read_back))
        cases += outdated_cases(self.catalog, source, self.parent, self.proposal.figures)
        return cases or unchanged_cases(self.catalog, source, self.parent)[:1]

    def _keys_in(self, entries: Iterable[str]) -> tuple[str, ...]:
        wanted = set(entries)
        return tuple(each.field.key for each in self.proposal.figures if each.field.entry.written.key in wanted)

    def _cautions(self) -> Iterator[Query]:
        proposal = self.proposal
        for figure in proposal.figures:
            words = slip_warning(figure, proposal.readings[figure.field.key].factors)
            if words:
                yield Query(CAUTION, words, (figure.field.key,))
        moved = [proposal.before.checks[limit.check.name] for limit in proposal.limits]
        for sheet in proposal.sheets:
            keys = self._keys_in([sheet.key])
            if keys and not any(check in sheet.readers for check in moved):
                words = f"The change to “{sheet.title}” moves no limit, yet may let more pass: see the products."
                yield Query(CAUTION, words, keys)
        for limit in proposal.limits:
            check = proposal.before.checks[limit.check.name]
            read = [sheet.key for sheet in proposal.sheets if check in sheet.readers]
            keys = tuple(key for key in self._keys_in(read) if not self._only_falls(key)) or self._keys_in(read)
            yield from (Query(CAUTION, each.words, keys) for each in limit.movements if each.lets_more_pass)

    def _only_falls(self, key: str) -> bool:
        factors = self.proposal.readings[key].factors
        return factors is not None and factors[1] <= 1

    def _step_query(self, step: NewStep) -> Query:
        keys = []
        for figure in self.proposal.figures:
            cell = figure.field
            if not isinstance(cell, TableField) or cell.entry.name != step.table:
                continue
            if cell.column in step.columns and step.above.low in (cell.band.low, cell.band.high):
                keys.append(cell.key)
        return Query(MEANT, step.words, tuple(keys), (f"tables.{step.table}",))

    def _agreement_query(self, disagreement: Disagreement) -> Query:
        entries = tuple(sheet.key for sheet in self.proposal.sheets if sheet.key in disagreement.entries)
        return Query(MEANT, disagreement.words, self._keys_in(entries), entries)

    def fault_of(self, diagnostic: Diagnostic) -> FormFault:
        """Set a fault beside the figures that the faulty line of the draft holds, or else beside all."""
        place, figures = diagnostic.place, self.proposal.figures
        if place.file == DRAFT_NAME and len(place.path) > 1:
            figures = [each for each in figures if each.field.entry.written.key == f"{place.path[0]}.{place.path[1]}"]
            figures = [each for each in figures if each.written in place.text] or figures
        return FormFault(diagnostic.message, diagnostic.help, tuple(each.field.key for each in figures))


def _contradictions(cases: list[WorkedCase]) -> Iterator[FormFault]:
    for answer in (answer for case in cases for answer in case.answers):
        if answer.is_contradicted:
            message = typeset(f"you state {answer.expected}, but the new figures give {answer.computed}")
            remedy = "correct one of them, to four figures"
            yield FormFault(message, remedy, (answer.key,))
