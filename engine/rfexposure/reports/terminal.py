"""A result for the terminal: the verdict first, then the regulators side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from rfexposure.assessment.results import CheckResult, GroupResult, ModeResult, Result, RuleSetResult, severity
from rfexposure.diagnostics import printable
from rfexposure.reports import wording
from rfexposure.units.display import with_unit

STYLES = {
    **dict.fromkeys(("exempt", "pass", "met"), "bold green"),
    **dict.fromkeys(("needs-evaluation", "not-covered", "incomplete", "unknown"), "bold yellow"),
    **dict.fromkeys(("fail", "not-met"), "bold red"),
    "not-applicable": "dim",
}
_NAME_WIDTH, _CELL_WIDTH = 11, 23

# The clauses that the table refers to, by rule set and test, with their numbers.
Clauses = dict[tuple[str, str, str | None], int]


def literal(text: str, style: str = "") -> Text:
    """A user's text as text: no markup and no control characters."""
    return Text(printable(text), style)


def status_text(word: str) -> Text:
    return Text(word, STYLES[word])


def plain_table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(literal(heading), overflow="fold")
    return table


def bullets(heading: str, items: Iterable[tuple[str, Text]]) -> Iterator[RenderableType]:
    """A list with hanging indents, under a heading; nothing if it is empty."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for mark, text in items:
        grid.add_row(literal(mark), text)
    if grid.row_count:
        yield from (Text(), Text(heading, "bold"), grid)


def rendered(console: Console, parts: Iterable[RenderableType]) -> str:
    """The text as the console would print it, without the spaces that pad a table to its width."""
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def print_all(console: Console, parts: Iterable[RenderableType]) -> None:
    console.file.write(rendered(console, parts))
    console.file.flush()


def result_parts(
    result: Result, width: int, every_row: bool = False, file: str | None = None
) -> Iterator[RenderableType]:
    """Rows that share a mode's name are shown as their worst, unless `every_row` is set."""
    yield Text.assemble(
        (result.verdict.upper(), STYLES[result.verdict]),
        "  ",
        literal(result.device, "bold"),
        f": {wording.MEANINGS[result.verdict]}",
    )
    if file:
        yield literal(file, "dim")
    summary = Table.grid(padding=(0, 2))
    for outcome in result.results:
        summary.add_row(literal(outcome.name), status_text(outcome.verdict), literal(_summary(outcome)))
    yield summary

    modes = result.results[0].modes
    rows: dict[object, list[int]] = {}
    for row, mode in enumerate(modes):
        rows.setdefault(row if every_row else (mode.transmitter, mode.mode, mode.antenna), []).append(row)
    clauses: Clauses = {}
    abreast = max(1, (width - _NAME_WIDTH) // _CELL_WIDTH)
    for start in range(0, len(result.results), abreast):
        yield from (Text(), _table(result.results[start : start + abreast], list(rows.values()), clauses))
    yield Text("Each cell: verdict, worst frequency; value / limit; share, margin, [clause].", "dim")
    if len(rows) < len(modes):
        yield Text(f"{len(modes)} rows are shown as the worst of each mode; --all lists every one.", "dim")
    cited = (
        (f"[{n}]", literal(f"{name} {test}: {cite or 'no citation'}")) for (name, test, cite), n in clauses.items()
    )
    yield from bullets("Clauses", cited)
    yield from bullets("Notes", (("-", literal(note)) for note in wording.merged_notes(result.results)))
    files = [f"{each.name} revision {each.revision}: {each.file}, sha256 {each.sha256[:12]}" for each in result.results]
    files.append(f"policy {result.policy.id} revision {result.policy.revision}: {result.policy.file}")
    yield from bullets(f"Rules as of {result.as_of}{', strict' * result.strict}", (("-", literal(f)) for f in files))


def _summary(outcome: RuleSetResult) -> str:
    rows: list[ModeResult | GroupResult] = [*outcome.modes, *outcome.groups]
    needs = dict.fromkeys(name for row in rows if row.verdict == outcome.verdict for name in row.needs)
    facts = [f"needs {', '.join(needs)}"] if needs else []
    worst = max(rows, key=severity)
    if worst.decided_by and worst.worst and worst.worst.ratio is not None:
        name = wording.mode_name(worst) if isinstance(worst, ModeResult) else "together"
        facts.append(f"{wording.percent(worst.worst.ratio)} of {worst.decided_by} at worst ({name})")
    if any(row.unverified for row in rows):
        facts.append("rests on an unverified figure")
    return "; ".join(facts)


def _table(outcomes: Sequence[RuleSetResult], rows: list[list[int]], clauses: Clauses) -> Table:
    table = plain_table("Mode", *(outcome.name for outcome in outcomes))
    table.columns[0].max_width = _NAME_WIDTH * (5 - min(len(outcomes), 4)) + 2
    for members in rows:
        first = outcomes[0].modes[members[0]]
        name = literal(wording.mode_name(first))
        if members[1:]:
            name.append(f"\n{len(members)} rows", "dim")
        elif first.band and first.range_mhz:
            name.append(f"\n{printable(first.band)}: {'-'.join(map(wording.megahertz, first.range_mhz))} MHz", "dim")
        worst = (max((outcome.modes[row] for row in members), key=severity) for outcome in outcomes)
        table.add_row(name, *(_cell(o.name, mode, clauses) for o, mode in zip(outcomes, worst, strict=True)))
    for number, group in enumerate(outcomes[0].groups):
        cells = (_cell(outcome.name, outcome.groups[number], clauses) for outcome in outcomes)
        table.add_row(literal(" + ".join(group.transmitters)), *cells)
    return table


def _cell(rule_set: str, row: ModeResult | GroupResult, clauses: Clauses) -> Text:
    head = status_text(row.verdict)
    lines = [Text.assemble(head)]
    if isinstance(row, GroupResult):
        lines[0].append(" together")
    elif row.frequency_mhz is not None:
        lines[0].append(f" {wording.megahertz(row.frequency_mhz)} MHz")
    test = row.worst
    if isinstance(test, CheckResult):
        lines.append(Text(with_unit(" / ".join(wording.value_and_limit(test)), test.unit)))
    if test and test.ratio is not None:
        number = clauses.setdefault((rule_set, test.id, test.cite), len(clauses) + 1)
        lines.append(Text(" ".join(filter(None, [wording.percent(test.ratio), wording.margin(test), f"[{number}]"]))))
    if row.needs:
        lines.append(literal(f"needs {', '.join(row.needs)}"))
    elif row.verdict == "needs-evaluation" and not row.unverified:
        lines.append(Text("no route applies; see rfx explain"))
    if row.unverified:
        lines.append(Text("unverified figure", "yellow"))
    return Text("\n").join(lines)
