"""Read XML as a stream of events, from a file of its own or from the ZIP archive that an office file is.

No tree is built, so memory does not grow with the markup.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.parsers import expat

from rfexposure import caps
from rfexposure.diagnostics import InputError
from rfexposure.documents.document import too_large

START, END = True, False
# Whether an element starts or ends; its name without a prefix; its attributes; the text just before this tag.
# A workbook has millions, and a named tuple takes longer to make.
XmlEvent = tuple[bool, str, dict[str, str], str]

_DEEPEST = 200
_LONGEST_TAG = 4_000_000
_CHUNK = 1 << 16
# Several times what the most repetitive real document unpacks to. It keeps a small file from taking long.
_EVENTS_AT_LEAST = 600_000
_EVENTS_A_BYTE = 8


def attribute(attributes: dict[str, str], name: str, default: str = "") -> str:
    """Return the value of an attribute, under whatever prefix."""
    for key, value in attributes.items():
        if key.rpartition(":")[2] == name:
            return value
    return default


def is_on(attributes: dict[str, str]) -> bool:
    """Tell whether a switch such as <strike/> is on."""
    return attribute(attributes, "val", "1") not in ("0", "false", "off")


def inside(events: Iterator[XmlEvent]) -> Iterator[XmlEvent]:
    """Yield the rest of the element that has just started, with its own end."""
    depth = 1
    for event in events:
        yield event
        depth += 1 if event[0] else -1
        if not depth:
            return


def descendants(events: Iterator[XmlEvent]) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield every element within the one that has just started."""
    for starts, tag, attributes, _ in inside(events):
        if starts:
            yield tag, attributes


def children(events: Iterator[XmlEvent]) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the children of the element that has just started. The caller reads or skips each to its end."""
    for starts, tag, attributes, _ in events:
        if not starts:
            return
        yield tag, attributes


def skip(events: Iterator[XmlEvent]) -> None:
    for _ in inside(events):
        pass


def text_inside(events: Iterator[XmlEvent]) -> str:
    return "".join(text for _, _, _, text in inside(events))


def xml_events(text: str) -> Iterator[XmlEvent]:
    """Yield the events of a file that is XML by itself."""
    for batch in event_batches(io.BytesIO(text.lstrip().encode()), "utf-8"):
        yield from batch


def event_batches(stream: IO[bytes], encoding: str | None = None) -> Iterator[list[XmlEvent]]:
    events: list[XmlEvent] = []
    texts: list[str] = []
    depth = since_tag = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > _DEEPEST:
            raise ValueError("no office program writes markup this deep")
        events.append((START, name.rpartition(":")[2], attributes, "".join(texts)))
        texts.clear()

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        events.append((END, name.rpartition(":")[2], {}, "".join(texts)))
        texts.clear()

    def refuse_entities(*_: object) -> None:
        raise ValueError("no office program declares entities")

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = texts.append
    parser.EntityDeclHandler = refuse_entities
    while chunk := stream.read(_CHUNK):
        parser.Parse(chunk, False)
        since_tag = 0 if events else since_tag + len(chunk)
        if since_tag > _LONGEST_TAG:
            raise ValueError("no office program writes a tag this long")
        yield events
        events.clear()
    parser.Parse(b"", True)
    yield events


class RelatedPart(NamedTuple):
    kind: str
    name: str


class OfficePackage:
    def __init__(self, content: bytes, file: str) -> None:
        self.file = file
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        self.parts = {info.filename.replace("\\", "/").lower(): info for info in self.archive.infolist()}
        self.unpacked = 0
        self.events_left = _EVENTS_AT_LEAST + _EVENTS_A_BYTE * len(content)
        if sum(info.file_size for info in self.parts.values()) > caps.UNPACKED_BYTES:
            raise self._too_large()

    def __contains__(self, part: str) -> bool:
        return part.lower() in self.parts

    def _too_large(self) -> InputError:
        message = f"the file unpacks to more than the size limit of {caps.UNPACKED_BYTES // 1_000_000} MB"
        return too_large(self.file, message)

    def relations(self, part: str) -> dict[str, RelatedPart]:
        """Return the parts that a part refers to, by id."""
        folder, name = posixpath.split(part)
        found = {}
        for starts, tag, attributes, _ in self.events_if_any(posixpath.join(folder, "_rels", f"{name}.rels")):
            if starts and tag == "Relationship":
                target = posixpath.normpath(posixpath.join("/", folder, attributes["Target"])).lstrip("/")
                found[attributes["Id"]] = RelatedPart(attributes["Type"].rpartition("/")[2], target)
        return found

    def related(self, part: str, kind: str) -> list[str]:
        """Return the parts of one kind that a part refers to."""
        return list(dict.fromkeys(each.name for each in self.relations(part).values() if each.kind == kind))

    def start_of(self, part: str) -> bytes:
        if part not in self:
            return b""
        with self._open(part) as stream:
            return stream.read(100)

    def _open(self, part: str) -> IO[bytes]:
        info = self.parts[part.lower()]
        # A part may be named many times over, and only deflate can be made to stop at the size that is declared.
        self.unpacked += info.file_size
        if self.unpacked > caps.UNPACKED_BYTES:
            raise self._too_large()
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("no office program compresses a part in this way")
        return self.archive.open(info)

    def events_if_any(self, part: str) -> Iterator[XmlEvent]:
        """Read the XML of a part that a file need not have."""
        return self.events(part) if part in self else iter(())

    def events(self, part: str) -> Iterator[XmlEvent]:
        with self._open(part) as stream:
            for batch in event_batches(stream):
                self.events_left -= len(batch)
                if self.events_left < 0:
                    raise too_large(self.file, "the file unpacks to far more markup than a document of its size holds")
                yield from batch
