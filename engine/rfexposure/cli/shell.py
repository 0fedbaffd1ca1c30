"""Expand the words that a shell passes, and print questions with a command to copy for each answer."""

from __future__ import annotations

import glob
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap

from rfexposure.answers import Answer, Question
from rfexposure.diagnostics import InputError, printable
from rfexposure.files import windows
from rfexposure.files.folders import reason_to_pass_over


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
    """This writes each answer as the `arguments` that were typed, and a flag. `devices` are files or folders."""

    arguments: Sequence[str]
    devices: Sequence[Path] = ()

    def refusal(self, error: InputError) -> str:
        lines = []
        for fault in error.diagnostics:
            lines.append(fault.without_answers)
            lines += (f"    {self._command(answer, fault.place.file)}" for answer in fault.answers)
        return "\n".join(lines)

    def questions(
        self, questions: Sequence[Question], most: int | None, code: str | None, file: str, width: int
    ) -> str:
        """Give the first few questions. `code` confirms the reading, if anything in it is open."""
        lines = [line for each in questions[:most] for line in self._question(each, file, width)]
        if most and len(questions) > most:
            lines += wrap(f"These are {most} of {len(questions)} questions. rfx check --all lists every one.", width)
        if code:
            lines += wrap("If you have looked at the document, and no open question changes the inputs:", width)
            lines.append(f"    {self._command(Answer('confirm', (code,)), file)}")
            lines += wrap(
                "Otherwise write a manifest with rfx import -o, correct it, and check it with --source DOCUMENT.",
                width,
            )
        return "".join(f"{line}\n" for line in ["", "Questions", *lines]) if lines else ""

    def _question(self, question: Question, file: str, width: int) -> Iterator[str]:
        """Write a question and its answers. A command is never wrapped, since it is to be copied."""
        first, *rest = wrap(printable(question.text), width - 2)
        yield from (f"- {first}", *(f"  {line}" for line in rest))
        for answer in question.answers:
            if answer.label:
                yield f"  {printable(answer.label)}:"
            yield f"    {self._command(answer, file)}"

    def _command(self, answer: Answer, file: str) -> str:
        arguments = list(self._arguments_for(file))
        if "--confirm" in arguments:  # a code lapses with any answer
            at = arguments.index("--confirm")
            del arguments[at : at + 2]
        return printable(" ".join(map(quoted, ["rfx", *arguments, *answer.arguments])))

    def _arguments_for(self, file: str) -> Sequence[str]:
        """Give the arguments with one file in the place of several or of a folder, since an answer is for that file
        alone.
        """
        if len(self.devices) < 2 and not any(each.is_dir() for each in self.devices):
            return self.arguments
        command, *rest = self.arguments
        return [command, file, *(each for each in rest if Path(each) not in self.devices)]
