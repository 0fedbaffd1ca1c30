"""Lay out rule files for the terminal: the list of them, one in full, and their limits at one frequency."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from rfexposure.authoring.overview import EntryOverview, ReadingCopy, RuleSetOverview, Summary, SymbolMeaning
from rfexposure.reports.terminal import PLAIN_SIGNS, Cell, bullets, columns, styled, table
from rfexposure.rulebook.limits import LimitAt
from rfexposure.rulebook.printed_tables import PrintedCell, PrintedTable
from rfexposure.units.display import significant, with_unit

_KINDS = {"rule-set": "Rule sets", "policy": "Tolerance policies", "library": "Libraries"}
_TEST_KINDS = {"limit": "a limit", "exemption": "an exemption"}
_EVIDENCE_SIGNS = {"unverified": "?", "derived": "=", "secondary": "+", "primary": "!"}


def heading(text: str) -> list[str]:
    return ["", styled(text, "bold underline")]


def _joined(*parts: str | None, between: str = "; ") -> str:
    return between.join(filter(None, parts))


def _status(summary: Summary) -> str:
    if summary.status == "broken":
        return styled("does not load; see rfx rules lint", "bold red")
    ends = {"from": summary.in_force_from, "until": summary.in_force_until}
    dates = " ".join(f"{word} {day}" for word, day in ends.items() if day)
    if not summary.status or (summary.status == "in-force" and not dates):
        return ""
    word = styled(summary.status.replace("-", " "), "green" if summary.status == "in-force" else "yellow")
    return f"{word} ({dates})" if dates else word


def _evidence(summary: Summary) -> str:
    return ", ".join(f"{count} {mark}" for mark, count in summary.evidence.items())


def _source(cite: str | None, evidence: str | None) -> str:
    return _joined(cite, evidence and f"evidence: {evidence}")


def list_lines(summaries: Sequence[Summary]) -> Iterator[str]:
    for number, (kind, members) in enumerate(groupby(summaries, key=lambda summary: summary.kind)):
        rows: list[tuple[str, Cell]] = []
        for each in members:
            facts = _joined(f"revision {each.revision}", _status(each))
            evidence = _source(None, _evidence(each)) if kind == "rule-set" else ""
            lines = [styled(each.title or "", "bold"), facts, evidence, styled(each.file, "dim")]
            rows.append((each.name, list(filter(None, lines))))
        yield from heading(_KINDS[kind])[0 if number else 1 :]
        yield from columns(rows)


@dataclass
class RuleFileLayout:
    """A layout turns one rule file into lines. If it is `ascii_only`, signs are spelt out before they are measured."""

    ascii_only: bool

    def in_full(self, contents: RuleSetOverview) -> Iterator[str]:
        summary = contents.summary
        details = [
            ("Rests on", ", ".join(file for file in contents.files if file != summary.file)),
            ("SHA-256", summary.sha256),
            ("Evidence", _evidence(summary)),
            ("Unverified", styled(", ".join(contents.unverified), "yellow")),
            *((f"Revision {each['revision']}", f"{each['date']}: {each['reason']}") for each in contents.revisions),
        ]
        yield from self._head(summary, contents.scope_in_symbols, *details)
        for printed in contents.tables:
            yield from self._table(printed)
        for section, entries in groupby(contents.entries, key=lambda entry: entry.section):
            yield from heading(section.capitalize())
            for number, entry in enumerate(entries):
                if number and entry.sentence:
                    yield ""
                yield from self._entry(entry)
        if contents.symbols:
            yield from heading("Symbols")
            yield from columns((self._spelt(each.symbol), self._spelt(_meaning(each))) for each in contents.symbols)

    def for_reading(self, copy: ReadingCopy) -> Iterator[str]:
        yield from self._head(copy.summary, copy.scope)
        for section in copy.sections:
            yield from heading(section.title)
            yield from (self._spelt(f"- {label}") for label in section.lacking)
            for printed in section.tables:
                yield from self._table(printed)
            if section.tables and section.entries:
                yield ""
            for entry in section.entries:
                source = _source(entry.cite, entry.evidence)
                yield styled(self._spelt(entry.title), "bold") + styled(source and f" ({source})", "dim")
                yield from (f"  {self._spelt(line)}" for line in entry.lines)
        yield ""
        more = "Add --full to see how each figure is worked out, and when exceeding a limit is not a failure."
        yield styled(more, "dim")

    def _spelt(self, text: str) -> str:
        return text.translate(PLAIN_SIGNS) if self.ascii_only else text

    def _head(self, summary: Summary, scope: str | None, *more: tuple[str, str | None]) -> Iterator[str]:
        yield styled(f"{summary.name} revision {summary.revision}: {summary.title or summary.kind}", "bold")
        details = [("Authority", summary.authority), ("Status", _status(summary)), ("Scope", self._spelt(scope or ""))]
        yield from columns((key, text) for key, text in (*details, ("File", summary.file), *more) if text)

    def _table(self, printed: PrintedTable) -> Iterator[str]:
        yield from ("", styled(self._spelt(printed.title), "bold"))
        yield styled(_joined(f"{printed.kind}s.{printed.name}", _source(printed.cite, printed.evidence)), "dim")
        if printed.across:
            yield f"Column headings: {printed.across}"
        marked: dict[str, None] = {}

        def text(cell: PrintedCell) -> str:
            figure = cell.written or "-" if self.ascii_only else cell.text
            if not cell.evidence or cell.evidence == printed.evidence:
                return figure
            sign = f"[{_EVIDENCE_SIGNS[cell.evidence]}]"
            marked[f"{sign} Evidence: {cell.evidence}."] = None
            return f"{figure} {styled(sign, 'yellow')}"

        rows = [list(map(text, row)) for row in printed.rows]
        first = min(24, max(len(row[0].text) for row in printed.rows))
        yield from table(list(map(self._spelt, printed.headings)), rows, first)
        yield from (styled(self._spelt(note), "dim") for note in (*printed.notes, *marked))

    def _entry(self, entry: EntryOverview) -> Iterator[str]:
        about = _joined(entry.label, _TEST_KINDS.get(entry.kind or ""), between=", ")
        yield _joined(styled(entry.name, "bold"), about, between=": ")
        if entry.sentence:
            yield f"  {self._spelt(entry.sentence)}"
        rows: list[tuple[str, Cell]] = [(key, list(map(self._spelt, lines))) for key, lines in entry.in_symbols.items()]
        rows.append(("source", styled(_joined(_source(entry.cite, entry.evidence), entry.source), "dim")))
        yield from columns(rows, indent=2)


def _meaning(symbol: SymbolMeaning) -> str:
    """Say what a symbol means, with the name by which a rule file calls it where the symbol is not that name."""
    return symbol.label if symbol.name in (symbol.symbol, symbol.label) else f"{symbol.label} ({symbol.name})"


def given_text(given: Mapping[str, str]) -> str:
    clauses = [f"{name} is {values}" for name, values in given.items()]
    return f"where {_joined(', '.join(clauses[:-1]), clauses[-1], between=' and ')}" if clauses else ""


def limits_lines(frequency_mhz: float, limits: Sequence[tuple[str, Sequence[LimitAt]]]) -> Iterator[str]:
    yield styled(f"Limits at {significant(frequency_mhz, 9)} MHz", "bold")
    for name, own in limits:
        yield from heading(name)
        if not own:
            yield "No limit or exemption applies at this frequency."
        for check, group in groupby(own, key=lambda limit: limit.check):
            variants = list(group)
            mark = "*" if any(each.applies_by for each in variants) else ""
            yield f"{styled(check, 'bold')}{mark} ({variants[0].kind}; {variants[0].cite or 'no citation'})"
            yield from columns([(_limit(each), given_text(each.given)) for each in variants], indent=2)
    everything = [each for _, own in limits for each in own]
    deciding = sorted({name for each in everything for name in each.applies_by})
    needs = sorted({*deciding, *(name for each in everything for name in each.needs)})
    notes = [("*", f"Whether it applies depends on {', '.join(deciding)}.")] if deciding else []
    notes += [("-", f'Give {", ".join(needs)} with --set "{needs[0]}=...".')] if needs else []
    yield from bullets("Notes", notes)


def _limit(each: LimitAt) -> str:
    if each.limit is None:
        return f"depends on {', '.join(each.needs)}" if each.needs else "no answer; see rfx rules lint"
    amount = with_unit(significant(each.limit, 5), each.unit)
    return f"{amount} (unverified)" if each.unverified else amount
