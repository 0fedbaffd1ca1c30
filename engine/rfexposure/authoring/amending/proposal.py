"""Take what is typed in the form to an amendment, with all that its author must see and settle before it is saved."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from rfexposure.authoring.amending.amendment_text import Amendment
from rfexposure.authoring.amending.consequences import (
    Disagreement,
    MovedLimit,
    NewStep,
    disagreements,
    moved_limits,
    new_steps,
)
from rfexposure.authoring.amending.form import Edits, FormField, FormSheet, TableField, sheets_of
from rfexposure.authoring.amending.new_figures import NewFigure, read_figure, slip_warning, trials_of
from rfexposure.authoring.amending.versions import (
    DEPENDENT_REMEDY,
    NewVersion,
    broken_dependents,
    next_revision,
    reach_of,
    version_from,
)
from rfexposure.authoring.amending.worked_cases import TYPED, WorkedCase, answered, cases_for
from rfexposure.checking.validation import validate
from rfexposure.diagnostics import Diagnostic, InputError, Problem
from rfexposure.files.source import Source
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.loading.models import Evidence
from rfexposure.rulebook.printed_tables import typeset
from rfexposure.rulebook.sources import rule_source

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


def draft_source(text: str) -> Source:
    return rule_source(text, DRAFT_NAME)


class Proposal:
    """A proposal's `text` holds only what its author has settled. `trial` takes the rest as meant, to try products.

    Both are empty while no figure is changed, or one cannot be read. Unless `thorough` they stay empty too, since
    they wait for lint and the examples, which are slow.
    """

    def __init__(self, catalog: Catalog, parent: Source, edits: Edits, *, thorough: bool = True) -> None:
        self.catalog, self.parent, self.edits = catalog, parent, edits
        self.before = catalog.compile(parent)
        self.sheets = sheets_of(self.before, edits.splits)
        self.faults: list[FormFault] = []
        self.limits: list[MovedLimit] = []
        self.queries: list[Query] = []
        self.cases: list[WorkedCase] = []
        self.version: NewVersion | None = None
        self.reach: list[str] = []
        self.wanting: list[str] = []
        self.text = self.trial = ""
        fields = {field.key: (sheet, field) for sheet in self.sheets for field in sheet.fields}
        self.lost = [key for key in edits.figures if key not in fields]
        self.figures = list(filter(None, (self._read(*fields[key]) for key in fields if key in edits.figures)))
        if self.figures and not self.faults:
            try:
                self._work_out(thorough)
            except InputError as error:  # a fault in the figures that cannot be meant
                self.faults += map(self._fault_of, error.diagnostics)

    @property
    def is_ready(self) -> bool:
        return bool(self.text) and not self.faults and not self.wanting

    def _read(self, sheet: FormSheet, field: FormField) -> NewFigure | None:
        try:
            figure = read_figure(field, self.edits.figures[field.key])
            if figure and figure.number == 0 and sheet.readers and not (field.unit and field.unit.decibels):
                raise Problem("bad-value", "a limit cannot be zero", "type a figure above zero")
        except Problem as problem:
            self.faults.append(FormFault(problem.message, problem.help, (field.key,)))
            return None
        return figure

    def _work_out(self, thorough: bool) -> None:
        # The trial is the same whatever clause and reason are typed, so that nothing is worked out again for them.
        evidence: Evidence = "unverified" if self.edits.evidence == "unverified" else "secondary"
        stand_in = Edits(cite="the change being tried", reason="A trial.", evidence=evidence)
        bare = Amendment(next_revision(self.catalog, self.parent), stand_in, self.sheets, self.figures)
        source = draft_source(bare.text)
        after = self.catalog.compile(source)
        steps, broken = new_steps(self.before, after), disagreements(after)
        trials = {figure: trials_of(self.before, after, figure.field) for figure in self.figures}
        for figure in self.figures:
            figure.factors = trials[figure].factors(figure)
        self.limits = moved_limits(self.before, after)
        self.queries = [*self._cautions(), *map(self._step_query, steps), *map(self._agreement_query, broken)]
        if thorough:
            cases = cases_for(self.catalog, source, self.parent, trials)
            trial = self._try(replace(bare, steps=steps, disagreements=broken), cases)
            self._settle(self._place(trial))

    def _try(self, amendment: Amendment, cases: list[WorkedCase]) -> Amendment:
        """Validate an amendment with every answer taken as confirmed."""
        agreeing = Edits(confirmed={each.key: each.computed for case in cases for each in case.answers})
        trial = replace(amendment, cases=[answered(case, agreeing) for case in cases])
        if errors := validate(self.catalog, draft_source(trial.text)).errors:
            raise InputError(errors)
        self.trial = trial.text
        self.cases = [answered(case, self.edits) for case in cases]
        for answer in (answer for case in self.cases for answer in case.answers if answer.is_contradicted):
            message = typeset(f"you state {answer.expected}, but the new figures give {answer.computed}")
            self.faults.append(FormFault(message, "correct one of them, to four figures", (answer.key,)))
        return trial

    def _place(self, trial: Amendment) -> Amendment:
        """Give the trial the version that the date and edition ask for, and find what that does to other files."""
        try:
            self.version = version_from(self.catalog, self.parent, self.edits.start, self.edits.edition.strip())
        except Problem as problem:
            self.faults.append(FormFault(problem.message, problem.help, ("start",)))
            return trial
        placed = replace(trial, version=self.version)
        source = draft_source(placed.text)
        self.reach = list(reach_of(self.catalog, source))
        for words in broken_dependents(self.catalog, source):
            self.faults.append(FormFault(words, DEPENDENT_REMEDY, ("start",)))
        return placed

    def _settle(self, trial: Amendment) -> None:
        """Write the trial again with only what the author has settled, and say what is left."""
        edits = self.edits
        # A named edition has no title until one is typed, since the old title names the old edition.
        if trial.version.start and not edits.title and not edits.edition.strip():
            title = f"{(self.before.header.title or '').removesuffix(', as amended')}, as amended"
            edits = edits.model_copy(update={"title": title})
        unaccepted = {each.kind for each in self.queries if each.words not in edits.accepted}
        # An example that repeats what was typed would let a looser figure be saved as text, with no second look.
        untyped = [case for case in self.cases if any(answer.origin != TYPED for answer in case.answers)]
        self.text = replace(
            trial,
            edits=edits,
            steps=[each for each in trial.steps if each.words in edits.accepted],
            disagreements=[each for each in trial.disagreements if each.words in edits.accepted],
            cases=untyped if CAUTION in unaccepted else self.cases,
        ).text
        self.wanting = [kind for kind in (CAUTION, MEANT) if kind in unaccepted]
        if not all(case.is_settled for case in self.cases):
            self.wanting.append("answers")
        needed = ["cite", "reason", "evidence", *(["title"] if trial.version.start else [])]
        self.wanting += (name for name in needed if not getattr(edits, name))

    def _figures_in(self, entries: Collection[str]) -> list[NewFigure]:
        return [each for each in self.figures if each.entry_key in entries]

    def _cautions(self) -> Iterator[Query]:
        for figure in self.figures:
            if words := slip_warning(figure):
                yield Query(CAUTION, words, (figure.field.key,))
        moved = {self.before.checks[limit.check.name]: limit for limit in self.limits}
        for sheet in self.sheets:
            if (figures := self._figures_in([sheet.key])) and moved.keys().isdisjoint(sheet.readers):
                words = f"The change to “{sheet.title}” moves no limit, yet may let more pass: see the products."
                yield Query(CAUTION, words, _keys(figures))
        for check, limit in moved.items():
            read = self._figures_in([sheet.key for sheet in self.sheets if check in sheet.readers])
            keys = _keys([each for each in read if each.factors is None or each.factors[1] > 1] or read)
            yield from (
                Query(CAUTION, words, keys) for words, lets_more_pass in limit.movements.items() if lets_more_pass
            )

    def _step_query(self, step: NewStep) -> Query:
        table = f"tables.{step.table}"
        cells = (each.field for each in self._figures_in([table]) if isinstance(each.field, TableField))
        at_edge = (cell for cell in cells if step.above.low in (cell.band.low, cell.band.high))
        return Query(MEANT, step.words, tuple(cell.key for cell in at_edge if cell.column in step.columns), (table,))

    def _agreement_query(self, disagreement: Disagreement) -> Query:
        entries = tuple(sheet.key for sheet in self.sheets if sheet.key in disagreement.entries)
        return Query(MEANT, disagreement.words, _keys(self._figures_in(entries)), entries)

    def _fault_of(self, diagnostic: Diagnostic) -> FormFault:
        """Set a fault beside the figures that the faulty line of the draft holds, or else beside all."""
        place, figures = diagnostic.place, self.figures
        if place.file == DRAFT_NAME and len(place.path) > 1:
            figures = [each for each in figures if each.entry_key == f"{place.path[0]}.{place.path[1]}"]
            figures = [each for each in figures if each.written in place.text] or figures
        return FormFault(diagnostic.message, diagnostic.help, _keys(figures))


def _keys(figures: list[NewFigure]) -> tuple[str, ...]:
    return tuple(each.field.key for each in figures)
