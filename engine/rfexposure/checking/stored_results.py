"""Read stored results, and refuse what is not one."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TextIO

from pydantic import TypeAdapter, ValidationError

from rfexposure import caps
from rfexposure.assessment.results import JsonObject, Result
from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.files import shipped
from rfexposure.files.source import Source, parse_source, require_format
from rfexposure.files.text import decode, read_bytes, tidy, unicode_encoding

_REMEDY = "give the file as `rfx check --format json` wrote it"
_MOST_FAULTS = 10
_NOT_BLANK = re.compile(r"\S")
_RESULT = TypeAdapter(Result)
# A whole number with this many digits is beyond what a float can hold.
_HUGE_NUMBER = re.compile(r"[\[:,] ?-?\d{309}")
_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)


def read_results(path: Path) -> Iterator[JsonObject]:
    """Yield the results in a file, which holds one, however it is laid out, or any number in a row."""
    name = str(path)
    source = None
    for lines, text in _documents_in(path):
        try:
            source = parse_source(text, name)
            require_format(source)
            if faults := list(islice(_faults(source), _MOST_FAULTS)):
                raise InputError(faults)
        except InputError as error:
            raise InputError(
                replace(each, place=replace(each.place, line=(each.place.line or 1) + lines))
                for each in error.diagnostics
            ) from None
        yield source.data
    if source is None:
        raise refusal("bad-result", Place(name, 1), "the file is empty", _REMEDY)


def _documents_in(path: Path) -> Iterator[tuple[int, str]]:
    if not _has_one_a_line(path):
        yield from _documents(decode(read_bytes(path, caps.UNPACKED_BYTES), str(path)), str(path), 0)
        return
    with _open(path) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(caps.UNPACKED_BYTES), "")):
            yield from _documents(tidy(line), str(path), number)


def _open(path: Path) -> TextIO:
    with path.open("rb") as stream:
        encoding = unicode_encoding(stream.read(400))
    return path.open(encoding=encoding, errors="replace")


def _has_one_a_line(path: Path) -> bool:
    """Tell whether a file has a result on each line, as `rfx check` writes them. Such a file may be of any size."""
    try:
        if not path.is_file():
            return False
        with _open(path) as stream:
            first = stream.readline(caps.UNPACKED_BYTES)
        return first.isascii() and isinstance(json.loads(first), dict)
    except (OSError, ValueError, RecursionError):
        return False  # reading it whole reports why


def _documents(text: str, name: str, lines: int) -> Iterator[tuple[int, str]]:
    """Yield the number of lines before each JSON object, and its text."""
    decoder = json.JSONDecoder()
    start = end = 0
    while following := _NOT_BLANK.search(text, end):
        lines += text.count("\n", start, following.start())
        start = following.start()
        if text[start] != "{":
            raise refusal("bad-result", Place(name, lines + 1), "this is not a stored result", _REMEDY)
        try:
            end = decoder.raw_decode(text, start)[1]
        except (ValueError, RecursionError):
            end = len(text)  # the reader of sources words the fault
        yield lines, text[start:end]


def _faults(source: Source) -> Iterator[Diagnostic]:
    if "results" not in source.data:
        yield Diagnostic("bad-result", source.place(), "this is not a stored result", _REMEDY)
        return
    try:
        text = json.dumps(source.data, allow_nan=False)
    except ValueError:
        text = ""
    # Looking first for so many digits in a row is much quicker than the pattern.
    if not text or (b"0" * 309 in text.encode().translate(_DIGITS_ALIKE) and _HUGE_NUMBER.search(text)):
        yield Diagnostic("bad-result", source.place(), "it holds a number that is not finite", _REMEDY)
        return
    try:
        _RESULT.validate_json(text, strict=True)
    except ValidationError:
        yield from _schema_faults(source)


def _schema_faults(source: Source) -> Iterator[Diagnostic]:
    """Yield a result's faults by the published schema, which has the last word but is a hundred times slower."""
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    schema = json.loads((shipped.SCHEMAS / "result.schema.json").read_text(encoding="utf-8"))
    for error in Draft202012Validator(schema).iter_errors(source.data):
        fault = best_match([error])
        place = source.place(tuple(fault.absolute_path))
        message = fault.message if len(fault.message) < 160 else f"it does not meet the schema ({fault.validator})"
        yield Diagnostic("bad-result", place, f"{fault.json_path.lstrip('$.') or 'result'}: {message}", _REMEDY)
