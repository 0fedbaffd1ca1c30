"""Read XML element by element, from a file of its own or from the ZIP archive that an office file is.

No tree is built, so memory does not grow with the markup.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO
from xml.parsers import expat

from rfexposure import caps
from rfexposure.documents.document import too_large

# The number of elements that are open before a tag; the name and the attributes of the element that it starts, which
# are empty for an end tag; the text just before it. A workbook has millions, and a named tuple takes longer to make.
_Event = tuple[int, str, dict[str, str], str]

# The values of `val` that turn off a switch such as <strike/>.
OFF = ("0", "false", "off")

_DEEPEST = 200
_LONGEST_TAG = 4_000_000
_CHUNK = 1 << 16
# Several times what the most repetitive real document unpacks to. It keeps a small file from taking long.
_EVENTS_AT_LEAST = 600_000
_EVENTS_A_BYTE = 8


@dataclass(slots=True)
class Element:
    """An element is handed out as soon as it starts. Its `tag` has no prefix.

    Its content can be read only once, and before what follows it. Content that nobody reads is passed over.
    """

    tag: str
    attributes: dict[str, str]
    _depth: int
    _events: Iterator[_Event]

    def get(self, name: str, default: str = "") -> str:
        """Return the value of an attribute, under whatever prefix."""
        for key, value in self.attributes.items():
            if name in key and key.rpartition(":")[2] == name:
                return value
        return default

    def content(self) -> Iterator[str | Element]:
        """Yield the children, and the text between them."""
        for depth, tag, attributes, text in self._events:
            if depth == self._depth:
                yield text
                if not tag:
                    return
                yield Element(tag, attributes, depth + 1, self._events)

    def children(self) -> Iterator[Element]:
        for depth, tag, attributes, _ in self._events:
            if depth == self._depth:
                if not tag:
                    return
                yield Element(tag, attributes, depth + 1, self._events)

    def descendants(self) -> Iterator[Element]:
        """Yield the elements at every depth, but for those within one that the caller reads."""
        for depth, tag, attributes, _ in self._events:
            if tag:
                yield Element(tag, attributes, depth + 1, self._events)
            elif depth == self._depth:
                return

    def find(self, *tags: str, skipping: Container[str] = ()) -> Iterator[Element]:
        """Yield the outermost elements with these tags, at any depth. Elements named in `skipping` are not entered."""
        for child in self.children():
            if child.tag in tags:
                yield child
            elif child.tag not in skipping:
                yield from child.find(*tags, skipping=skipping)

    def text(self) -> str:
        pieces = []
        for depth, tag, _, text in self._events:
            pieces.append(text)
            if depth == self._depth and not tag:
                break
        return "".join(pieces)


def read_xml(text: str) -> Element:
    """Read a file that is XML by itself. The element that is returned stands for the file, and holds its root."""
    return Element("", {}, 0, chain.from_iterable(_event_batches(io.BytesIO(text.lstrip().encode()), "utf-8")))


def _event_batches(stream: IO[bytes], encoding: str | None = None) -> Iterator[list[_Event]]:
    events: list[_Event] = []
    texts: list[str] = []
    depth = since_tag = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth >= _DEEPEST:
            raise ValueError("no office program writes markup this deep")
        events.append((depth, name.rpartition(":")[2] or name, attributes, "".join(texts)))
        texts.clear()
        depth += 1

    def end(name: str) -> None:
        nonlocal depth
        events.append((depth, "", {}, "".join(texts)))
        texts.clear()
        depth -= 1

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


class OfficePackage:
    """A package is a ZIP archive of parts, whose names may be in either case."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file = file
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        self.parts = {info.filename.replace("\\", "/").lower(): info for info in self.archive.infolist()}
        self.unpacked = 0
        self.events_left = _EVENTS_AT_LEAST + _EVENTS_A_BYTE * len(content)
        self._refuse_oversize(sum(info.file_size for info in self.parts.values()))

    def _refuse_oversize(self, unpacked: int) -> None:
        if unpacked > caps.UNPACKED_BYTES:
            message = f"the file unpacks to more than the size limit of {caps.UNPACKED_BYTES // 1_000_000} MB"
            raise too_large(self.file, message)

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that a part refers to, by id."""
        folder, name = posixpath.split(part)
        found = {}
        for each in self.xml_if_any(posixpath.join(folder, "_rels", f"{name}.rels")).find("Relationship"):
            target = posixpath.normpath(posixpath.join("/", folder, each.attributes["Target"])).lstrip("/")
            found[each.attributes["Id"]] = each.attributes["Type"].rpartition("/")[2], target
        return found

    def related(self, part: str, kind: str) -> list[str]:
        """Return the parts of one kind that a part refers to."""
        return list(dict.fromkeys(name for own_kind, name in self.relations(part).values() if own_kind == kind))

    def start_of(self, part: str) -> bytes:
        if part not in self.parts:
            return b""
        with self._open(part) as stream:
            return stream.read(100)

    def _open(self, part: str) -> IO[bytes]:
        info = self.parts[part.lower()]
        # A part may be named many times over, and only deflate can be made to stop at the size that is declared.
        self.unpacked += info.file_size
        self._refuse_oversize(self.unpacked)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("no office program compresses a part in this way")
        return self.archive.open(info)

    def xml(self, part: str) -> Element:
        """Read a part. The element that is returned stands for the part, and holds its root."""
        return Element("", {}, 0, self._events(part))

    def xml_if_any(self, part: str) -> Element:
        """Read a part that a file need not have."""
        return self.xml(part) if part.lower() in self.parts else Element("", {}, 0, iter(()))

    def _events(self, part: str) -> Iterator[_Event]:
        with self._open(part) as stream:
            for batch in _event_batches(stream):
                self.events_left -= len(batch)
                if self.events_left < 0:
                    raise too_large(self.file, "the file unpacks to far more markup than a document of its size holds")
                yield from batch
