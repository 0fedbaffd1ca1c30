import io
import zipfile
from dataclasses import replace
from pathlib import Path

import docx
import pytest
import xlsxwriter

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.diagnostics import InputError
from rfexposure.intake.opening import parse_devices

DATA = Path(__file__).with_name("data")
CLEAN = (DATA / "clean.csv").read_text(encoding="utf-8")
CLEAN_ROWS = [line.split(",") for line in CLEAN.splitlines()]

_ASSESSOR = Assessor(Options("fcc"))


def devices(content, name="table.csv", map=None, sheet=None):
    content = content.encode() if isinstance(content, str) else content
    return parse_devices(content, name, replace(_ASSESSOR.tables, map=map or {}, sheet=sheet))


def device(content, **flags):
    (only,) = devices(content, **flags)
    return only


def modes(content, **flags):
    """Each mode's keys, with its transmitter as `radio`."""
    data = device(content, **flags).source.data
    return [{"radio": each["id"], **mode} for each in data["transmitter"] for mode in each["mode"]]


def inputs(content, **flags):
    """What the one row of a table states."""
    (mode,) = modes(content, **flags)
    return {name: value for name, value in mode.items() if name not in ("radio", "name")}


def refusal(content, **flags):
    with pytest.raises(InputError) as caught:
        devices(content, **flags)
    return str(caught.value)


def assessed(content, **flags):
    """The result under the FCC's rules."""
    return _ASSESSOR.assess(device(content, **flags)).results[0]


def stop(content, **flags):
    """Why it cannot be cleared: a refusal, or what is open."""
    try:
        return " ".join(f"{each.place}: {each.text} {each.question}" for each in reading(content, **flags).open)
    except InputError as error:
        return str(error)


def reading(content, **flags):
    return _ASSESSOR.assess(device(content, **flags)).reading


def doubts(content, **flags):
    """All that would be tried, harmless or not, with the answers that are offered."""
    return str(device(content, **flags).source.data["reading"].get("doubts", ""))


def notes(content, **flags):
    return " ".join(device(content, **flags).notes)


def densities(content, **flags):
    """The FCC power densities in mW/cm², and then their sum."""
    result = assessed(content, **flags)
    found = [check.value for mode in result.modes for check in mode.checks if check.id == "power-density"]
    return found + [check.ratio for group in result.groups for check in group.checks if check.id == "power-density-sum"]


def is_clean(content, **flags):
    # 16, 21 and 19 dBm into 2.9, 2.9 and 1.5 dBi at 20 cm; the last against 902.3 / 1500.
    return densities(content, **flags) == pytest.approx([0.015443, 0.048835, 0.022322, 0.085943], rel=1e-4)


def workbook(*fillers):
    """Each filler is a function of the workbook and a sheet, or rows."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for fill in fillers:
            sheet = book.add_worksheet()
            if callable(fill):
                fill(book, sheet)
            for number, row in enumerate([] if callable(fill) else fill):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def word_file(*tables, edit=None):
    document = docx.Document()
    for rows in tables:
        document.add_paragraph("Some prose.")
        table = document.add_table(len(rows), len(rows[0]))
        for row, texts in zip(table.rows, rows, strict=True):
            for cell, text in zip(row.cells, texts, strict=True):
                cell.text = text
    if edit:
        edit(table)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()
