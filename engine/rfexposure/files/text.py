"""Read a file within a limit on its size, and turn it into text, however an editor saved it."""

from __future__ import annotations

import codecs
import re
import warnings
from pathlib import Path

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, Place, refusal
from rfexposure.files import windows

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
_INVISIBLE = _SPACES | dict.fromkeys("\xad\u200b\u200e\u200f\u2060\ufeff", "")
_WORD = re.compile(r'[^\s",;|=]+')


class CodePageWarning(UserWarning):
    """The warning says that a file's letters could be those of several code pages. Its argument is a Diagnostic."""


def read_bytes(path: Path, most: int = caps.TEXT_FILE_BYTES) -> bytes:
    place = Place(str(path), 1)
    try:
        if path.exists() and not path.is_file():
            raise refusal("unreadable-file", place, "this is not an ordinary file", "name a file")
        with path.open("rb") as stream:
            content = stream.read(min(most, path.stat().st_size) + 1)
    except OSError as error:
        reason = error.strerror or str(error)
        remedy = windows.remedy_for(path, error) or "check that the name is right, and that you may read it"
        raise refusal("unreadable-file", place, f"cannot read it: {reason}", remedy) from None
    refuse_oversize(content, str(path), most)
    return content


def refuse_oversize(content: bytes, name: str, most: int) -> None:
    if len(content) > most:
        message = f"the file is over the size limit of {most // 1_000_000} MB"
        raise refusal("too-large", Place(name, 1), message, "split it into smaller files")


def unicode_encoding(content: bytes) -> str:
    """Return the Unicode encoding that a byte-order mark or the pattern of zero bytes shows, or else UTF-8."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def tidy(text: str) -> str:
    """Give text Unix line ends and ordinary spaces, and drop invisible characters and DOS's end mark."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if text.isascii():
        return text
    # Much faster than str.translate, and every rule file comes this way.
    for odd, plain in _INVISIBLE.items():
        text = text.replace(odd, plain)
    return text


def decode(content: bytes, name: str) -> str:
    encoding = unicode_encoding(content)
    try:
        return tidy(content.decode(encoding))
    except UnicodeDecodeError as error:
        from rfexposure.files.code_pages import likely_readings

        if encoding == "utf-8" and (texts := list(map(tidy, likely_readings(content)))):
            if len(texts) > 1:
                warnings.warn(CodePageWarning(_code_page_doubt(texts, name)), stacklevel=2)
            return texts[0]
        place = Place(name, content[: error.start].count(b"\n") + 1)
        message = "the text is not UTF-8 or UTF-16, and its code page cannot be told"
        raise refusal("encoding", place, message, "save the file as UTF-8") from None


def _code_page_doubt(texts: list[str], name: str) -> Diagnostic:
    """Quote the first words in which the readings of a file differ. The first reading is the one taken."""
    lines = enumerate(zip(*(text.split("\n") for text in texts), strict=False), 1)
    number, versions = next((number, versions) for number, versions in lines if len(set(versions)) > 1)
    words = zip(*(_WORD.findall(version) for version in versions), strict=False)
    taken, *others = dict.fromkeys(next((each for each in words if len(set(each)) > 1), versions))
    rivals = " or ".join(f'"{word[:40]}"' for word in others)
    message = f'the file is not UTF-8, and its code page is in doubt: what was read as "{taken[:40]}" may be {rivals}'
    return Diagnostic("doubtful-encoding", Place(name, number), message, "save the file as UTF-8", "warning")
