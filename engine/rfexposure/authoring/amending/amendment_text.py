"""Write the text of an amendment, as a careful person would."""

from __future__ import annotations

import datetime
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rfexposure.authoring.amending.consequences import Disagreement, NewStep, megahertz
from rfexposure.authoring.amending.form import BranchField, Edits, FormSheet, GridField, TableField
from rfexposure.authoring.amending.new_figures import NOT_GIVEN, NewFigure
from rfexposure.authoring.amending.versions import NewVersion
from rfexposure.authoring.amending.worked_cases import CONFIRMED, KEPT, STATED, TYPED, WorkedCase
from rfexposure.diagnostics import printable
from rfexposure.files.toml_text import toml, toml_key, toml_lines, toml_list
from rfexposure.language.syntax import branches_of, unbracketed
from rfexposure.rulebook.bands import Band
from rfexposure.rulebook.loading.models import RULE_FORMAT, weakest
from rfexposure.rulebook.ruleset import BandTable, Check, Formula, Grid, Value
from rfexposure.rulebook.sources import identity
from rfexposure.rulebook.static_analysis import figures_in

_WIDTH = 120
_ORIGINS = {
    TYPED: "the figure as it was typed",
    STATED: "stated by the author",
    CONFIRMED: "computed by rfx, and confirmed by the author",
    KEPT: "unchanged",
}


@dataclass(frozen=True)
class Amendment:
    """An amendment's `text` leaves out a title, cite or evidence mark that is not given, and any unsettled case."""

    version: NewVersion
    edits: Edits
    sheets: Sequence[FormSheet]
    figures: Sequence[NewFigure]
    steps: Sequence[NewStep] = ()
    disagreements: Sequence[Disagreement] = ()
    cases: Sequence[WorkedCase] = ()

    @property
    def text(self) -> str:
        blocks: list[Iterable[str]] = [self._head()]
        for sheet in self.sheets:
            if figures := [each for each in self.figures if each.field.entry is sheet.entry]:
                blocks.append([_comment(sheet.title), *self._entry(sheet, figures)])
        blocks += (_waiver(each) for each in self.disagreements if not each.is_total)
        blocks += _examples(case for case in self.cases if case.is_settled)
        return "\n\n".join("\n".join(block) for block in blocks) + "\n"

    def _head(self) -> Iterator[str]:
        version, edits, today = self.version, self.edits, datetime.date.today()
        revision = {"revision": version.revision, "date": today, "reason": edits.reason, "author": edits.author or None}
        yield _comment(f"An amendment to {identity(version.parent)}. It holds only what differs.")
        yield from toml_lines(
            format=RULE_FORMAT,
            id=version.parent.data["id"],
            edition=version.edition,
            title=edits.title or None,
            in_force=version.start and {"from": version.start, "until": version.until},
            revision=version.revision,
            revisions=[revision],
            extends=identity(version.parent),
            cite=edits.cite or None,
            evidence=edits.evidence,
        )
        if dropped := [each for each in self.disagreements if each.is_total]:
            yield from (_comment(each.words) for each in dropped)
            yield from toml_lines(remove=[f"invariants.{each.name}" for each in dropped])

    def _entry(self, sheet: FormSheet, figures: list[NewFigure]) -> Iterable[str]:
        if isinstance(sheet.entry, BandTable):
            return ["\n\n".join(self._rows(sheet, sheet.entry, figures))]
        if isinstance(sheet.entry, Grid):
            return _grid_cells(sheet.entry, figures)
        return self._formula(sheet.entry, figures)

    def _rows(self, sheet: FormSheet, table: BandTable, figures: list[NewFigure]) -> Iterator[str]:
        by_field = {figure.field.key: figure for figure in figures}
        holes = _holes(sheet, by_field)
        jumps = _rows_to_jump(sheet, by_field, [step.above for step in self.steps if step.table == table.name])
        whole_rows = {row.band for row in table.rows}
        for row in sheet.rows:
            lines = []
            for field in row.fields:
                assert isinstance(field, TableField)
                if figure := by_field.get(field.key):
                    lines.append(f"{toml_key(field.column)} = {toml(figure.written)}  {_was(figure)}")
                elif field.key in holes:
                    lines.append(f"{toml_key(field.column)} = {toml(NOT_GIVEN)}")
            if row.band in jumps:
                lines += toml_lines(jump=": ".join(filter(None, ["The step is meant", self.edits.cite])))
            if lines and row.band:
                kind = "amend_rows" if row.band in whole_rows else "split_rows"
                yield "\n".join([f"[[tables.{toml_key(table.name)}.{kind}]]", f"band = {toml(row.band.text)}", *lines])

    def _formula(self, entry: Value | Check, figures: list[NewFigure]) -> Iterator[str]:
        for figure in figures:
            place = figure.field.place
            yield _comment(f"For {place} it was {figure.old_words}." if place else f"It was {figure.old_words}.")
        yield f"[{entry.written.section}.{toml_key(entry.name)}]"
        if isinstance(entry, Check):
            yield f"limit = {_long_text(_reworded(entry.limit, figures))}"
            return
        if _keeps_other_figures(entry.formula, figures):
            yield from self._shared_source(entry)
        if entry.written.splices:
            yield from _choices(entry, figures)
        else:
            yield f"formula = {_long_text(_reworded(entry.formula, figures))}"

    def _shared_source(self, value: Value) -> list[str]:
        """Write a value's own cite and mark, or the file's would vouch for the figures that it only repeats."""
        cites = value.model.cite.split("; ") if value.model.cite else []
        if self.edits.cite and self.edits.cite not in cites:
            cites.append(self.edits.cite)
        marks = [mark for mark in (value.model.evidence, self.edits.evidence) if mark]
        return toml_lines(cite="; ".join(cites) or None, evidence=weakest(*marks) if marks else None)


def _comment(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _was(figure: NewFigure) -> str:
    return f"# was {printable(figure.old_words)}"


def _long_text(text: str) -> str:
    lines = [toml(line)[1:-1] for line in text.split("\n")]
    return toml(text) if len(lines) == 1 else '"""\n{}"""'.format("\n".join(lines))


def _holes(sheet: FormSheet, figures: dict[str, NewFigure]) -> set[str]:
    """Find the empty cells that a new one leaves between two figures, which a rule file must declare."""
    holes = set()
    for column in zip(*(row.fields for row in sheet.rows), strict=True):
        if any(field.key in figures and not field.written for field in column):
            given = [number for number, field in enumerate(column) if field.written or field.key in figures]
            holes |= {field.key for field in column[given[0] : given[-1]] if not field.written}
    return holes


def _rows_to_jump(sheet: FormSheet, figures: dict[str, NewFigure], steps: list[Band]) -> set[Band | None]:
    """Pick the rows that declare a jump: those above an edge, or the changed part of a split row for both edges."""
    rows = set()
    for below, above in zip(sheet.rows, sheet.rows[1:], strict=False):
        if any(above.band and (step.low, step.owns_low) == (above.band.low, above.band.owns_low) for step in steps):
            is_left_alone = above.cut and not any(field.key in figures for field in above.fields)
            rows.add(below.band if is_left_alone else above.band)
    return rows


def _grid_cells(grid: Grid, figures: list[NewFigure]) -> Iterator[str]:
    yield f"[grids.{toml_key(grid.name)}]"
    yield "amend_cells = ["
    for figure in figures:
        field = figure.field
        assert isinstance(field, GridField)
        cell = f"row = {field.down:.12g}, column = {field.across:.12g}, value = {figure.number:.12g}"
        yield f"  {{ {cell} }},  {_was(figure)}"
    yield "]"


def _span(figure: NewFigure) -> tuple[int, int]:
    assert isinstance(figure.field, BranchField)
    return unbracketed(figure.field.branch.node).span


def _reworded(formula: Formula, figures: list[NewFigure], start: int = 0, end: int | None = None) -> str:
    """Return a stretch of a formula, with the new figures in their places."""
    end = len(formula.text) if end is None else end
    text = ""
    for figure in sorted(figures, key=_span):
        first, last = _span(figure)
        if start <= first and last <= end:
            text += formula.text[start:first] + figure.written
            start = last
    return text + formula.text[start:end]


def _keeps_other_figures(formula: Formula, figures: list[NewFigure]) -> bool:
    """Tell whether any old figure stays, in a branch or in a condition."""
    changed = set(map(_span, figures))
    for branch in branches_of(formula.tree):
        node = unbracketed(branch.node)
        if node.span not in changed and (node.kind == "number" or any(figures_in(node))):
            return True
        if any(any(figures_in(condition)) for condition, _ in branch.path):
            return True
    return False


def _choices(value: Value, figures: list[NewFigure]) -> Iterator[str]:
    """Restate a chosen value in the form in which it was written."""
    source, path = value.written.origin(("formula",))
    yield f"chosen_by = {toml(source.data[str(path[0])][path[1]]['chosen_by'])}"
    choices: dict[str, Any] = {}
    for start, end, origin in value.written.splices:
        *outer, last = map(str, origin.path[2:])
        level = choices
        for key in outer:
            level = level.setdefault(key, {})
        level[last] = " ".join(_reworded(value.formula, figures, start, end).split())
    yield from toml_lines(**choices)


def _waiver(disagreement: Disagreement) -> Iterator[str]:
    """Restate a broken invariant so that it is still tested wherever it was not broken."""
    spans = [f"{megahertz(low)} MHz <= frequency <= {megahertz(high)} MHz" for low, high in disagreement.spans]
    holds = f"({disagreement.holds})" if disagreement.holds.startswith("if ") else disagreement.holds
    yield _comment(disagreement.words)
    yield f"[invariants.{toml_key(disagreement.name)}]"
    yield f"holds = {toml(' or '.join([*spans, holds]))}"


def _examples(cases: Iterable[WorkedCase]) -> Iterator[Iterator[str]]:
    """Write the cases as examples, keeping those from one list together."""
    lists: dict[str, list[WorkedCase]] = {}
    for number, case in enumerate(cases):
        names = [*case.row, *(answer.name for answer in case.answers)]
        lists.setdefault(repr((case.example, names)) if case.row else str(number), []).append(case)
    return map(_example, lists.values())


def _example(members: list[WorkedCase]) -> Iterator[str]:
    first = members[0]
    origins = dict.fromkeys(_ORIGINS[answer.origin or KEPT] for case in members for answer in case.answers)
    yield _comment(f"Answers: {'; '.join(origins)}.")
    yield "[[examples]]"
    head = dict(first.example)
    if len(members) == 1 and first.row:
        head["given"] = head.get("given", {}) | first.row
    for key, value in head.items():
        yield from toml_list(key, value) if isinstance(value, list) else [f"{key} = {toml(value)}"]
    if len(members) == 1:
        yield f"expect = {toml({answer.name: answer.expected for answer in first.answers})}"
    else:
        yield f"columns = {toml([*first.row, *(answer.name for answer in first.answers)])}"
        rows = [[*case.row.values(), *(answer.expected for answer in case.answers)] for case in members]
        yield from toml_list("rows", rows)
