"""Lay out rule files for the terminal: the list of them, one in full, and their limits at one frequency."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from rfexposure.authoring.overview import (
    EntryOverview,
    EntryReading,
    Figures,
    ReadingCopy,
    RuleSetOverview,
    SymbolMeaning,
)
from rfexposure.authoring.summaries import Summary
from rfexposure.reports.terminal.layout import PLAIN_SIGNS
from rfexposure.reports.terminal.rich_parts import bullets, literal, plain_table
from rfexposure.rulebook.limits import LimitAt
from rfexposure.rulebook.printed_tables import PrintedTable
from rfexposure.units.display import significant, with_unit

_KINDS = {"rule-set": "Rule sets", "policy": "Tolerance policies", "library": "Libraries"}
_STATUS_STYLES = {"broken": "bold red", "in-force": "green"}
_TEST_KINDS = {"limit": "a limit", "exemption": "an exemption"}
_EVIDENCE_SIGNS = {"unverified": "?", "derived": "=", "secondary": "+", "primary": "!"}


def pairs(rows: Iterable[tuple[str, str | Text | None]]) -> Table:
    """Tabulate keys beside their values, leaving out those that have none."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for key, value in rows:
        if value:
            grid.add_row(literal(key), value if isinstance(value, Text) else literal(value))
    return grid


def indented(part: RenderableType, columns: int = 2) -> Padding:
    return Padding(part, (0, 0, 0, columns))


def _status(summary: Summary) -> Text:
    dates = [f"from {summary.in_force_from}" if summary.in_force_from else ""]
    dates.append(f"until {summary.in_force_until}" if summary.in_force_until else "")
    if summary.status == "broken":
        return Text("does not load; see rfx rules lint", _STATUS_STYLES["broken"])
    if not summary.status or (summary.status == "in-force" and not any(dates)):
        return Text()
    status = Text(summary.status.replace("-", " "), _STATUS_STYLES.get(summary.status, "yellow"))
    return Text.assemble(status, f" ({' '.join(filter(None, dates))})" if any(dates) else "")


def _evidence(summary: Summary) -> str:
    return ", ".join(f"{count} {mark}" for mark, count in summary.evidence.items())


def list_parts(summaries: Sequence[Summary]) -> Iterator[RenderableType]:
    for number, (kind, members) in enumerate(groupby(summaries, key=lambda summary: summary.kind)):
        rows = []
        for each in members:
            facts = Text("; ").join(filter(None, [Text(f"revision {each.revision}"), _status(each)]))
            evidence = _evidence(each) if kind == "rule-set" else ""
            lines = [literal(each.title or "", "bold"), facts, literal(evidence and f"evidence: {evidence}")]
            rows.append((each.name, Text("\n").join(filter(None, [*lines, literal(each.file, "dim")]))))
        if number:
            yield Text()
        yield Text(_KINDS[kind], "bold underline")
        yield pairs(rows)


def _printed(text: str, ascii_only: bool) -> str:
    return text.translate(PLAIN_SIGNS) if ascii_only else text


def table_parts(table: PrintedTable, ascii_only: bool) -> Iterator[RenderableType]:
    printed = partial(_printed, ascii_only=ascii_only)
    evidence = f"evidence: {table.evidence}" if table.evidence else None
    yield from (Text(), literal(printed(table.title), "bold"))
    yield literal("; ".join(filter(None, [f"{table.kind}s.{table.name}", table.cite, evidence])), "dim")
    if table.across:
        yield literal(f"Across: {table.across}")
    drawn = plain_table(*map(printed, table.headings))
    drawn.columns[0].min_width = min(24, max(len(row[0].text) for row in table.rows))
    marked: dict[str, None] = {}
    for row in table.rows:
        cells = []
        for cell in row:
            text = literal(cell.written or "-" if ascii_only else cell.text)
            if cell.evidence and cell.evidence != table.evidence:
                sign = f"[{_EVIDENCE_SIGNS[cell.evidence]}]"
                marked[f"{sign} Evidence: {cell.evidence}."] = None
                text.append(f" {sign}", "yellow")
            cells.append(text)
        drawn.add_row(*cells)
    yield drawn
    yield from (literal(printed(note), "dim") for note in (*table.notes, *marked))


def _entry_parts(entry: EntryOverview, ascii_only: bool) -> Iterator[RenderableType]:
    about = ", ".join(filter(None, [entry.label, _TEST_KINDS.get(entry.kind or "")]))
    yield Text.assemble(literal(entry.name, "bold"), literal(about and f": {about}"))
    if entry.sentence:
        yield indented(literal(_printed(entry.sentence, ascii_only)))
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for key, lines in entry.in_symbols.items():
        for number, line in enumerate(lines):
            # A case keeps its indent where it wraps.
            indent = len(line) - len(line.lstrip())
            grid.add_row("" if number else key, indented(literal(_printed(line.lstrip(), ascii_only)), indent))
    source = "; ".join(filter(None, [entry.cite, entry.evidence and f"evidence: {entry.evidence}", entry.source]))
    grid.add_row("source", literal(source, "dim"))
    yield indented(grid)


def _details(summary: Summary, scope: str | None, ascii_only: bool) -> list[tuple[str, str | Text | None]]:
    return [
        ("Authority", summary.authority),
        ("Status", _status(summary)),
        ("Scope", _printed(scope or "", ascii_only)),
        ("File", summary.file),
    ]


def contents_parts(contents: RuleSetOverview, ascii_only: bool = False) -> Iterator[RenderableType]:
    summary = contents.summary
    yield literal(f"{summary.name} revision {summary.revision}: {summary.title or summary.kind}", "bold")
    yield pairs(
        [
            *_details(summary, contents.scope_in_symbols, ascii_only),
            ("Rests on", ", ".join(file for file in contents.files if file != summary.file)),
            ("SHA-256", summary.sha256),
            ("Evidence", _evidence(summary)),
            ("Unverified", literal(", ".join(contents.unverified), "yellow")),
            *((f"Revision {each['revision']}", f"{each['date']}: {each['reason']}") for each in contents.revisions),
        ]
    )
    for table in contents.tables:
        yield from table_parts(table, ascii_only)
    for section, entries in groupby(contents.entries, key=lambda entry: entry.section):
        yield from (Text(), Text(section.capitalize(), "bold underline"))
        for number, entry in enumerate(entries):
            if number and entry.sentence:
                yield Text()
            yield from _entry_parts(entry, ascii_only)
    if contents.symbols:
        yield from (Text(), Text("Symbols", "bold underline"))
        yield pairs((_printed(each.symbol, ascii_only), _meaning(each, ascii_only)) for each in contents.symbols)


def reading_parts(copy: ReadingCopy, ascii_only: bool = False) -> Iterator[RenderableType]:
    summary = copy.summary
    yield literal(f"{summary.name} revision {summary.revision}: {summary.title}", "bold")
    yield pairs(_details(summary, copy.scope, ascii_only))
    yield from _figure_parts("What it states", copy.stated, ascii_only)
    if copy.lacking:
        yield from (Text(), Text("What it does not have", "bold underline"))
        yield from (literal(_printed(f"- {label}", ascii_only)) for label in copy.lacking)
    yield from _figure_parts("What it takes from its scheme", copy.inherited, ascii_only)
    for heading, passages in (("Checks", copy.checks), ("Transmitters that run together", copy.sums)):
        if passages:
            yield from (Text(), Text(heading, "bold underline"))
        for entry in passages:
            yield from _reading_of_entry(entry, ascii_only)
    yield from (
        Text(),
        Text("--full adds how each figure is worked out, and where exceeding a limit is no failure.", "dim"),
    )


def _figure_parts(heading: str, figures: Figures, ascii_only: bool) -> Iterator[RenderableType]:
    if figures.tables or figures.values:
        yield from (Text(), Text(heading, "bold underline"))
    for table in figures.tables:
        yield from table_parts(table, ascii_only)
    if figures.tables and figures.values:
        yield Text()
    for value in figures.values:
        yield from _reading_of_entry(value, ascii_only)


def _reading_of_entry(entry: EntryReading, ascii_only: bool) -> Iterator[RenderableType]:
    source = "; ".join(filter(None, [entry.cite, entry.evidence and f"evidence: {entry.evidence}"]))
    yield Text.assemble(literal(_printed(entry.title, ascii_only), "bold"), literal(source and f" ({source})", "dim"))
    for line in entry.lines:
        indent = len(line) - len(line.lstrip())
        yield indented(literal(_printed(line.lstrip(), ascii_only)), 2 + indent)


def _meaning(symbol: SymbolMeaning, ascii_only: bool) -> str:
    """Say what a symbol means, with the name by which a rule file calls it where the symbol is not that name."""
    name = "" if symbol.name in (symbol.symbol, symbol.label) else f" ({symbol.name})"
    return _printed(symbol.label + name, ascii_only)


def given_text(given: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {values}" for name, values in given.items())


def limits_parts(frequency_mhz: float, limits: Sequence[tuple[str, Sequence[LimitAt]]]) -> Iterator[RenderableType]:
    yield Text(f"Limits at {significant(frequency_mhz, 9)} MHz", "bold")
    for name, own in limits:
        yield from (Text(), literal(name, "bold underline"))
        if not own:
            yield Text("No limit or exemption applies at this frequency.")
        for check, group in groupby(own, key=lambda limit: limit.check):
            variants = list(group)
            first = variants[0]
            mark = "*" if any(each.applies_by for each in variants) else ""
            about = f"{mark} ({first.kind}; {first.cite or 'no citation'})"
            yield Text.assemble(literal(check, "bold"), literal(about))
            yield indented(pairs((_limit(each), given_text(each.given) or " ") for each in variants))
    yield from _what_to_give([each for _, own in limits for each in own])


def _what_to_give(everything: Sequence[LimitAt]) -> Iterator[RenderableType]:
    deciding = sorted({name for each in everything for name in each.applies_by})
    needs = sorted({*deciding, *(name for each in everything for name in each.needs)})
    notes = [("*", f"Whether it applies depends on {', '.join(deciding)}.")] if deciding else []
    notes += [("-", f'Give {", ".join(needs)} with --set "{needs[0]}=...".')] if needs else []
    yield from bullets("Notes", ((mark, literal(text)) for mark, text in notes))


def _limit(each: LimitAt) -> str:
    if each.limit is None:
        return f"depends on {', '.join(each.needs)}" if each.needs else "no answer; see rfx rules lint"
    amount = with_unit(significant(each.limit, 5), each.unit)
    return f"{amount} (unverified)" if each.unverified else amount
