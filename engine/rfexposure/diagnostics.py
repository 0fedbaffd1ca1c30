"""Say what is wrong with an input, where it is, and how to put it right."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import TypeVar

from rfexposure import caps
from rfexposure.answers import Answer

KeyPath = tuple[str | int, ...]
T = TypeVar("T")
R = TypeVar("R")

_EXCERPT_WIDTH = 110
_MOST_NAMES_LISTED = 60


@dataclass(frozen=True, slots=True)
class Place:
    """A place is a spot in a file. A command-line flag is a place without a line."""

    file: str
    line: int | None = None
    column: int | None = None
    width: int = 1
    text: str = ""
    cell: str | None = None
    path: KeyPath = ()
    # What a reader calls it, where a line and a cell would not do: a PDF has neither.
    in_words: str = ""

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"

    def excerpt(self) -> list[str]:
        """Quote the offending line with carets beneath, cut down when it is long."""
        if not self.text.strip():
            return []
        at = (self.column or 1) - 1
        start = max(0, at - _EXCERPT_WIDTH // 2) if len(self.text) > _EXCERPT_WIDTH else 0
        shown = printable(self.text[start : start + _EXCERPT_WIDTH])
        if self.column is None:
            return [f"    {shown}"]
        carets = "^" * max(1, min(self.width, len(shown) - (at - start)))
        return [f"    {shown}", f"    {' ' * (at - start)}{carets}"]


@dataclass(frozen=True, slots=True)
class Diagnostic:
    code: str
    place: Place
    message: str
    help: str
    severity: str = "error"
    # The flags that would settle it.
    answers: tuple[Answer, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.without_answers, *(f"    {printable(str(answer))}" for answer in self.answers)])

    @property
    def without_answers(self) -> str:
        cell = printable(f"{self.place.in_words or f'cell {self.place.cell}'}: ") if self.place.cell else ""
        severity = "" if self.severity == "error" else f"{self.severity}: "
        headline = f"{self.place}: {severity}{self.code}: {cell}{printable(self.message)}"
        return "\n".join([headline, *self.place.excerpt(), f"  help: {printable(self.help)}"])

    def to_dict(self) -> dict[str, object]:
        fields = {"code": self.code, "severity": self.severity, "message": self.message, "help": self.help}
        answers = {"answers": [each.arguments for each in self.answers]} if self.answers else {}
        return fields | asdict(self.place) | {"path": list(self.place.path)} | answers


class InputError(ValueError):
    """An input error says that a manifest, table, rule file or option cannot be used, with every fault found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = in_order(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class Problem(ValueError):
    """A problem is a fault found by code that does not know where its text came from. The caller adds the place."""

    def __init__(
        self, code: str, message: str, help: str, span: tuple[int, int] | None = None, answers: Iterable[Answer] = ()
    ) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.help = help
        self.span = span
        self.answers = tuple(answers)

    def at(self, place: Place, subject: str = "") -> Diagnostic:
        message = f"{subject}: {self.message}" if subject else self.message
        return Diagnostic(self.code, place, message, self.help, answers=self.answers)


def refusal(code: str, place: Place, message: str, help: str, *answers: Answer) -> InputError:
    return InputError([Diagnostic(code, place, message, help, answers=answers)])


@contextmanager
def gathering(found: list[Diagnostic]) -> Iterator[None]:
    """Add the faults of an InputError in the block to a list, and go on."""
    try:
        yield
    except InputError as error:
        found += error.diagnostics


def attempt_each(attempt: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map a function over some items, going on after a refusal so that one InputError has the faults of all."""
    results = []
    found: list[Diagnostic] = []
    for item in items:
        with gathering(found):
            results.append(attempt(item))
    if found:
        raise InputError(found)
    return results


def refuse_flood(found: list[Diagnostic]) -> None:
    """Stop looking once there are more faults than anyone would read; each suggestion takes time to find."""
    if len(found) >= caps.FAULTS:
        message = f"checking stopped at the limit of {caps.FAULTS} faults"
        raise InputError([*found, Diagnostic("too-large", found[-1].place, message, "correct these and run again")])


def in_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return sorted(dict.fromkeys(diagnostics), key=lambda d: (d.place.file, d.place.line or 0, d.place.column or 0))


def closest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str], noun: str = "allowed") -> str:
    """Suggest a remedy for an unknown name: the closest name if any is close, and otherwise all of them."""
    names = sorted(known)
    match = closest(word, names)
    if match:
        return f'did you mean "{match}"?'
    if len(names) > _MOST_NAMES_LISTED:
        names = [*names[:_MOST_NAMES_LISTED], "..."]
    return f"{noun}: {', '.join(names) or 'none'}"


def printable(text: str) -> str:
    """Replace the control characters that could redraw a terminal by spaces."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
