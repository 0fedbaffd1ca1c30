"""The list of commands. Only the one that is run is imported, which keeps start-up short."""

from __future__ import annotations

from importlib import import_module
from typing import Annotated

import typer

from rfexposure.cli.help import PlainCommand
from rfexposure.version import __version__

# Each is a module of this package with a `command`: a function, or a Typer of subcommands.
_MODULES = {
    "check": "check",
    "explain": "explain",
    "solve": "solve",
    "audit": "audit",
    "report": "report",
    "status": "status",
    "import": "import_table",
    "init": "init",
    "verify": "verify",
    "rules": "rules",
    "serve": "serve",
}
_ABOUT = (
    "Check radio products against RF exposure rules. rfx COMMAND --help has examples.\n\n"
    "Exit codes: 0 pass or exempt; 1 fail; 2 unusable input; 3 incomplete, not-covered or needs-evaluation; "
    "70 an internal error."
)


def new_app(help: str, completes: bool = False) -> typer.Typer:
    return typer.Typer(
        help=help, add_completion=completes, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rfx {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def _complete_jobs(arguments: list[str]) -> list[str]:
    """Typer has no flag whose value is optional, so a bare --jobs is given its 0 here."""
    following = [*arguments[1:], ""][: len(arguments)]
    pairs = zip(arguments, following, strict=True)
    return ["--jobs=0" if word == "--jobs" and not after.lstrip("-").isdigit() else word for word, after in pairs]


def _app(arguments: list[str]) -> typer.Typer:
    """A shell that asks for completions passes no arguments, and so gets every command."""
    is_named = bool(arguments) and arguments[0] in _MODULES
    app = new_app(_ABOUT, completes=not is_named)
    app.callback()(_root)
    for name in arguments[:1] if is_named else _MODULES:
        command = import_module(f"rfexposure.cli.{_MODULES[name]}").command
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = PlainCommand
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=PlainCommand)(command)
    return app


def invoke(arguments: list[str]) -> int:
    app = _app(arguments)
    try:
        app(_complete_jobs(arguments), prog_name="rfx", obj=arguments)
    except SystemExit as stop:
        # Typer turns a closed pipe into exit code 1, which here would mean that a limit is exceeded.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        # It does the same with an EOFError, which here is a crash.
        if isinstance(stop.__context__, typer.Abort):
            raise (stop.__context__.__context__ or stop.__context__) from None
        return stop.code if isinstance(stop.code, int) else 0
    return 0
