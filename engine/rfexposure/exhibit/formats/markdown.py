"""Write Markdown with pipe tables. Formulas are on one line, and pictures stand at the end, out of the way."""

from __future__ import annotations

import re

from rfexposure.exhibit.document import Block, Cell, Exhibit, Prose, Row, Run, Table, Text, strong, text
from rfexposure.exhibit.formats.html import data_url
from rfexposure.exhibit.formats.typesetting import svg_to_png
from rfexposure.exhibit.stationery import Stationery
from rfexposure.explaining import maths
from rfexposure.explaining.maths import Math

# An underscore between two letters or digits starts nothing. A colon or a point could complete a bare web address.
_MARKUP = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d*)([-+.)])(?= |$|-)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_RULES = {"left": ":--", "right": "--:", "center": ":-:"}
_LEADS = {"bullet": "- ", "quote": "> ", "verdict": "> ", "alert": "> "}


def _escaped(words: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", words).translate(_ENTITIES)


def _bold(words: str) -> str:
    return words.replace(words.strip(), f"**{words.strip()}**", 1) if words.strip() else words


def _run(run: Run, bold: bool) -> str:
    """Write one run of text. Within a cell that is `bold` already, it is not made bold again."""
    if isinstance(run, Math):
        return _escaped(maths.plain(run))
    words = _escaped(run.text)
    if run.style == "aside":
        return f" ({words})"
    if run.style == "raised":
        return f"^{words}"
    return _bold(words) if run.style == "strong" and not bold else words


def _runs(runs: Text, displayed: bool = False, bold: bool = False) -> str:
    gaps = (" " if displayed and isinstance(run, Math) else "" for run in runs)
    line = "".join(gap + _run(run, bold) for gap, run in zip(gaps, runs, strict=True)).strip()
    return _bold(line) if bold else line


def _line(runs: Text) -> str:
    return _LIST_MARK.sub(r"\1\\\2", _runs(runs))


def _table(table: Table) -> list[str]:
    def line(row: Row) -> str:
        cells = [_runs(each.runs, table.kind == "formulas", each.marked) for each in row]
        return f"| {' | '.join(cells + [''] * (len(table.columns) - len(cells)))} |"

    head = line([Cell(column.heading) for column in table.columns])
    rule = f"|{'|'.join(_RULES[column.align] for column in table.columns)}|"
    return [_line(table.caption), "\n".join([head, rule, *map(line, table.rows)]), _line(table.footnote)]


def render(document: Exhibit, stationery: Stationery) -> bytes:
    pictures: list[str] = []

    def picture(png: bytes, description: str) -> str:
        name = f"[picture-{len(pictures) + 1}]"
        pictures.append(f"{name}: {data_url(png, 'image/png')}")
        return f"![{description}]{name}"

    def paragraphs(block: Block) -> list[str]:
        if isinstance(block, Table):
            return _table(block)
        if isinstance(block, Prose):
            return [_LEADS.get(block.style, "") + _line(block.runs)]
        return [picture(svg_to_png(block.svg), "Plot"), _line(block.caption)]

    logo = stationery.read_logo()
    pieces = [picture(logo.png, "Logo")] if logo else []
    pieces += [_line(text(strong(stationery.lab))), _line(text(stationery.address))]
    for part in document.parts:
        pieces += [f"# {document.title}: {_escaped(document.subject)}", _line(text(part.heading))]
        for section in part.sections:
            pieces.append(f"## {_escaped(f'{section.number} {section.title}'.strip())}")
            pieces += [piece for block in section.blocks for piece in paragraphs(block)]
    return ("\n\n".join(filter(None, pieces + pictures)) + "\n").encode()
