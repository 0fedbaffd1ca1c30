"""Define the flags that commands share, and the exit code of each verdict."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.assessment.results import Serialisable
from rfexposure.assessment.verdicts import is_clear
from rfexposure.checking.assessor import Options
from rfexposure.cli.streams import show
from rfexposure.diagnostics import Place, refusal

EXIT_CODES = {"exempt": 0, "pass": 0, "fail": 1, "incomplete": 3, "not-covered": 3, "needs-evaluation": 3}


def exit_code(verdict: str, margin_met: bool | None = None) -> int:
    """Give a verdict's exit code. A device that is clear but misses the design margin exits as one that fails."""
    return EXIT_CODES["fail" if is_clear(verdict) and margin_met is False else verdict]


class OutputFormat(StrEnum):
    text = "text"
    json = "json"

    def print(self, result: Serialisable, lines: Iterable[str]) -> None:
        """Print a result as JSON, or else the lines that lay it out."""
        if self is OutputFormat.json:
            print(result.to_json())
        else:
            show(lines)


FormatFlag = Annotated[OutputFormat, typer.Option("--format", case_sensitive=False, help="How to print the result.")]
RulesDirFlag = Annotated[
    list[Path] | None, typer.Option("--rules-dir", help="A folder of your own rule files. May be repeated.")
]
AsOfFlag = Annotated[
    str | None, typer.Option("--as-of", help="Use the editions in force on a date such as 2030-01-31. Default: today.")
]
DocumentsFlag = Annotated[
    bool, typer.Option("--documents", help="In a folder, also read the PDF, RTF, HTML, XML and text files.")
]
MarginFlag = Annotated[
    str | None,
    typer.Option("--margin", metavar="DB", help='Require it to stay clear with this much more power, such as "3 dB".'),
]
TogetherFlag = Annotated[
    list[str] | None,
    typer.Option("--together", metavar="A+B", help='Radios that transmit together, or "none". May be repeated.'),
]
MapFlag = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="HEADING=INPUT", help='Say what a column or a line holds, as in "Pout=power [dBm]".'),
]
SheetFlag = Annotated[str | None, typer.Option("--sheet", help="The sheet or table to read: a name or number.")]
PagesFlag = Annotated[str | None, typer.Option("--pages", metavar="5-9,12", help="Read only these pages of a PDF.")]
ConfirmFlag = Annotated[
    str | None,
    typer.Option(
        metavar="CODE", help="Confirm that no open question changes the inputs. The code is printed below them."
    ),
]


def assignments(flag: str, stated: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in stated or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise refusal("bad-value", Place(flag), f'"{text}" is not NAME=VALUE', f'write {flag} "NAME=VALUE"')
        if pairs.setdefault(name, value) != value:
            raise refusal("bad-value", Place(flag), f"{name} is given twice", "keep one")
    return pairs


def _options(
    rules: Annotated[
        list[str] | None, typer.Option(help="The rule sets, as in fcc,ised@6, or a rule file. See rfx rules list.")
    ] = None,
    policy: Annotated[
        str | None, typer.Option(help="How tune-up tolerance is added: a policy from rfx rules list, or a file.")
    ] = None,
    as_of: AsOfFlag = None,
    default: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help='Give an input wherever it is missing, as in "distance=20 cm".'),
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help='Replace an input in every mode, as in "gain=6 dBi".'),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict", help="Let no pass or exemption rest on a figure of the rules that is marked unverified."
        ),
    ] = False,
    rules_dir: RulesDirFlag = None,
    map_: MapFlag = None,
    sheet: SheetFlag = None,
    together: TogetherFlag = None,
    pages: PagesFlag = None,
    source: Annotated[
        Path | None, typer.Option(metavar="DOCUMENT", help="The lab's document to compare a manifest's inputs with.")
    ] = None,
    confirm: ConfirmFlag = None,
) -> Options:
    defaults, overrides = assignments("--default", default), assignments("--set", set_)
    return Options(
        rules,
        policy,
        as_of,
        defaults,
        overrides,
        strict,
        rules_dir or (),
        assignments("--map", map_),
        sheet,
        together or None,
        pages=pages,
        source=source,
        confirm=confirm,
    )


def with_flags(**builders: Callable[..., object]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace each named parameter of a command by its builder's flags, and pass it what the builder returns."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        flags = {name: inspect.signature(builder, eval_str=True).parameters for name, builder in builders.items()}

        @wraps(command)
        def flattened(**arguments: object) -> None:
            built = {name: builders[name](**{flag: arguments.pop(flag) for flag in flags[name]}) for name in builders}
            command(**arguments, **built)

        parameters = []
        for name, own in inspect.signature(command, eval_str=True).parameters.items():
            standing_in = flags[name].values() if name in flags else [own]
            parameters += [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in standing_in]
        flattened.__dict__["__signature__"] = inspect.Signature(parameters)
        flattened.__annotations__ = {each.name: each.annotation for each in parameters}
        del flattened.__dict__["__wrapped__"]
        return flattened

    return decorate


# For a command that evaluates: its `options: Options` parameter becomes the flags of `rfx check`.
evaluating = with_flags(options=_options)
