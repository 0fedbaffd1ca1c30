"""Print each question with the whole command for each of its answers, so that one can be copied and run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap

from rfexposure.answers import Answer, Question
from rfexposure.cli.shell import quoted
from rfexposure.diagnostics import InputError, printable


@dataclass(frozen=True)
class Answers:
    """`arguments` are as typed: a command has them as its context's `obj`. `devices` name files or folders."""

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
            lines += wrap("If you have looked, and nothing that is open changes the reading:", width)
            lines.append(f"    {self._command(Answer('confirm', (code,)), file)}")
            lines += wrap(
                "Otherwise correct the manifest that rfx import -o writes, and check it with --source.", width
            )
        return "".join(f"{line}\n" for line in ["", "Questions", *lines]) if lines else ""

    def _question(self, question: Question, file: str, width: int) -> Iterator[str]:
        """A command is never wrapped, since it is to be copied."""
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
        """An answer is for one file alone, which takes the place of several or of a folder."""
        if len(self.devices) < 2 and not any(each.is_dir() for each in self.devices):
            return self.arguments
        command, *rest = self.arguments
        return [command, file, *(each for each in rest if Path(each) not in self.devices)]
