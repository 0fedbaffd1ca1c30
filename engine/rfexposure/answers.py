"""Hold questions, their answers and notes as data, and read those that a manifest or a rule file stores as text.

The command line makes a command of each answer, and the workbench an entry in a drop-down.
"""

from __future__ import annotations

import re
import shlex
from enum import StrEnum
from typing import NamedTuple

NONE = "none"

_STORED_FLAG = re.compile(r'--map "([^"\n]*)"')
_STORED_ADVICE = re.compile(r" (If [^.]*, )?[Aa]dd --map .*")


class Hint(StrEnum):
    """A hint is advice for the command line, which a manifest stores in the place of a note's full stop."""

    AUDIT = ": see rfx import and rfx audit."
    MAP = " with --map."
    SHEET = ". --sheet chooses among them."
    TOGETHER = ". --together says so."


class StoredNote(NamedTuple):
    """A stored note has its `words` apart from its hint. One that is a warning is printed in an exhibit."""

    words: str
    is_warning: bool
    hint: Hint | None


class Answer(NamedTuple):
    """An answer is a flag, given once for each of its values. `label` says when it is the right one."""

    flag: str
    values: tuple[str, ...]
    label: str = ""

    def __str__(self) -> str:
        return shlex.join(self.arguments)

    @property
    def arguments(self) -> list[str]:
        return [word for value in self.values for word in (f"--{self.flag}", value)]

    @property
    def assignment(self) -> tuple[str, str]:
        """Split a mapping or a default into its name and what that name is given."""
        name, _, given = self.values[0].rpartition("=")
        return name, given


class Question(NamedTuple):
    text: str
    answers: tuple[Answer, ...] = ()


def mapping(name: str, target: str, label: str = "") -> Answer:
    return Answer("map", (f"{name}={target}",), label)


def default(name: str, value: str, label: str = "") -> Answer:
    return Answer("default", (f"{name}={value}",), label)


def together(groups: list[list[str]], label: str = "") -> Answer:
    return Answer("together", tuple("+".join(group) for group in groups) or (NONE,), label)


def stored_question(text: str) -> Question:
    """Read one of a manifest's `questions` or `cautions`, in whose text earlier releases wrote the answers.

    >>> stored_question('Is it a gain? If not, add --map "line 3=ignore".')
    Question(text='Is it a gain?', answers=(Answer(flag='map', values=('line 3=ignore',), label=''),))
    """
    answers = tuple(Answer("map", (value,)) for value in _STORED_FLAG.findall(text))
    return Question(_STORED_ADVICE.sub("", text), answers)


def stored_note(text: str) -> StoredNote:
    """Read a note of a manifest or a rule file. Those formats mark a warning by its first word, and have no key for it.

    >>> stored_note("Warning: two sheets were read. --sheet chooses among them.")[:2]
    ('Warning: two sheets were read.', True)
    """
    hint = next((each for each in Hint if text.endswith(each)), None)
    words = f"{text.removesuffix(hint)}." if hint else stored_question(text).text
    return StoredNote(words, text.lstrip().startswith("Warning:"), hint)
