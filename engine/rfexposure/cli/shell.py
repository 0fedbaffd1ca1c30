"""Expand the words that a shell passes, and print questions with a command to copy for each answer."""

from __future__ import annotations

import glob
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rfexposure.answers import Answer, Question
from rfexposure.diagnostics import InputError, printable
from rfexposure.files import windows
from rfexposure.files.folders import reason_to_pass_over
from rfexposure.reports.terminal import bullet, screen_width, styled, wrap


def expanded(arguments: Iterable[str]) -> list[str]:
    """Expand `*`, `?` and `~` on Windows, whose shells leave that to the program."""
    if not windows.IS_HOST:
        return list(arguments)
    return [each for word in arguments for each in _files_meant(word)]


def _files_meant(word: str) -> list[str]:
    if word.startswith(("~/", "~\\")):
        word = os.path.expanduser(word)  # noqa: PTH111 (Path's own raises where there is no home folder)
    if word.startswith("-") or not re.search(r"[*?]", word):
        return [word]
    # Brackets are common in names, and no wildcard on Windows.
    matches = glob.glob(word.replace("[", "[[]"))  # noqa: PTH207 (Path's own takes no absolute pattern)
    return sorted(each for each in matches if not reason_to_pass_over(Path(each).name)) or [word]


def quoted(word: str) -> str:
    """Quote a word for the user's shell. Double quotes serve them all, unless they leave one of its signs active."""
    if windows.IS_HOST:
        return _quoted_for_windows(word)
    if re.search(r'["$`!\\]', word):
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w@+=:,./-]+", word) else f'"{word}"'


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w+=:,./\\-][\w@+=:,./\\-]*", word):
        return word
    # A backslash is an escape only before a quote, the closing one included.
    escaped = re.sub(r'(\\*)("|$)', lambda found: found[1] * 2 + found[2].replace('"', '\\"'), word)
    is_powershell = "PROMPT" not in os.environ  # only the Command Prompt sets it
    if is_powershell and re.search(r'["$`“”„]', word):
        return "'" + re.sub("['‘’]", r"\g<0>\g<0>", escaped) + "'"
    return f'"{escaped}"'


@dataclass(frozen=True)
class AnswerPrinter:
    """The printer writes each answer as the `arguments` that were typed, and a flag. `devices` are files or folders."""

    arguments: Sequence[str]
    devices: Sequence[Path] = ()

    def refusal(self, error: InputError) -> str:
        lines = []
        for fault in error.diagnostics:
            lines.append(fault.without_answers)
            lines += (self._command(answer, fault.place.file) for answer in fault.answers)
        return "\n".join(lines)

    def questions(self, questions: Sequence[Question], most: int | None, code: str | None, file: str) -> list[str]:
        """Lay out the first few questions. `code` confirms the reading, if anything in it is open.

        The lines come wrapped, but for the commands, which are to be copied.
        """
        width = screen_width()
        lines: list[str] = []
        for question in questions[:most]:
            lines += bullet("-", question.text, width)
            for answer in question.answers:
                if answer.label:
                    lines.append(f"  {answer.label}:")
                lines.append(self._command(answer, file))
        if most and len(questions) > most:
            lines += wrap(f"These are {most} of {len(questions)} questions. rfx check --all lists every one.", width)
        if code:
            lines += wrap("If you have looked at the document, and no open question changes the inputs:", width)
            lines.append(self._command(Answer("confirm", (code,)), file))
            otherwise = (
                "Otherwise write a manifest with rfx import -o, correct it, and check it with --source DOCUMENT."
            )
            lines += wrap(otherwise, width)
        return ["", styled("Questions", "bold"), *lines] if lines else []

    def _command(self, answer: Answer, file: str) -> str:
        command, *rest = self.arguments
        # An answer is for one file alone, which takes the place of several or of a folder.
        if len(self.devices) > 1 or any(each.is_dir() for each in self.devices):
            rest = [file, *(each for each in rest if Path(each) not in self.devices)]
        if "--confirm" in rest:  # a code lapses with any answer
            at = rest.index("--confirm")
            del rest[at : at + 2]
        return "    " + printable(" ".join(map(quoted, ["rfx", command, *rest, *answer.arguments])))
