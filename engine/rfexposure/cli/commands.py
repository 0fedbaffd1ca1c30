"""List the commands, lay out their help, and run one. Only that one is imported, which keeps start-up short."""

from __future__ import annotations

import re
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from rfexposure.version import __version__

# Where each command is within this package. It is a function, or a Typer of subcommands.
_COMMANDS = {
    "check": "check.command",
    "explain": "explain.command",
    "solve": "solve.command",
    "audit": "audit.command",
    "report": "report.command",
    "status": "workbench.status",
    "import": "import_table.command",
    "init": "commands.init",
    "verify": "verify.command",
    "rules": "rules.command",
    "serve": "workbench.serve",
}
_ABOUT = (
    "Check radio products against RF exposure rules.\n\n"
    "A product is given as a lab's document, or as a manifest: a text file that lists its radios. "
    "It is clear if its verdict is pass or exempt. For examples, run a command with --help, as in rfx check --help.\n\n"
    "Exit codes: 0 pass or exempt; 1 fail; 2 unusable input; 3 incomplete, not-covered or needs-evaluation; "
    "70 an internal error."
)
# By the command's words after "rfx". A test runs each in a copy of examples/.
EXAMPLES = {
    "check": ["gateway.toml --rules fcc,ised", "documents/thermostat.pdf", 'filed --margin "3 dB" --format csv'],
    "explain": ["bluetooth-wearable.toml --rules fcc", "gateway.toml --rules fcc --check power-density"],
    "solve": ["gateway.toml --for distance", "cellular-tracker.toml --for gain --rules fcc,fcc-power"],
    "audit": ["documents/thermostat.pdf"],
    "report": [
        "gateway.toml --rules fcc -o exhibit.pdf",
        'gateway.toml -o "exhibit-{rules}.docx" --profile lab/lab.toml',
        "filed/2-bluetooth.toml --issue filed",
    ],
    "status": ["filed", "filed --as-of 2030-01-31 --format json"],
    "import": ["documents/thermostat.pdf", "tables/gateway.csv -o device.toml"],
    "init": ["device.toml"],
    "verify": ["result.json"],
    "serve": ["--port 8000"],
    "rules list": [""],
    "rules show": ["fcc", '--at "915 MHz"'],
    "rules lint": ["fcc"],
    "rules test": ["fcc"],
    "rules diff": ["ised@5 ised@6"],
    "rules impact": ["ised@5 ised@6 filed"],
    "rules new": ["xa.toml --like icnirp@1998", "our-rules.toml"],
    "rules export": ["fcc -o fcc-archive.toml"],
}
# What a flag's value is called, where the flag does not say so itself.
_VALUES = {"--as-of": "DATE", "--rules-dir": "FOLDER", "--jobs": "N", "--port": "N"}
_FILES = ("--output", "--logo", "--template", "--profile")
_RANGE = re.compile(r"; [\d<=>x]+(?=\]$)")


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


def init(
    file: Annotated[Path, typer.Argument(metavar="DEVICE.toml", help="The file to write. It must not exist yet.")],
) -> None:
    """Write a manifest for you to fill in."""
    from rfexposure.authoring import scaffolds

    scaffolds.require_toml(file)
    scaffolds.write_new(file, scaffolds.new_manifest(file.stem))
    print(f"Wrote {file}. Put in your product's figures, then run rfx check on it.")


def _with_bare_jobs_filled(arguments: list[str]) -> list[str]:
    """Turn a bare --jobs into --jobs=0, since Typer has no flag whose value is optional."""
    following = [*arguments[1:], ""][: len(arguments)]
    pairs = zip(arguments, following, strict=True)
    return ["--jobs=0" if word == "--jobs" and not after.lstrip("-").isdigit() else word for word, after in pairs]


def _app(arguments: list[str]) -> typer.Typer:
    """Build the app with only the named command. Help and shell completion name none, and get them all."""
    is_named = bool(arguments) and arguments[0] in _COMMANDS
    app = new_app(_ABOUT, completes=not is_named)
    app.callback()(_root)
    for name in arguments[:1] if is_named else _COMMANDS:
        module, attribute = _COMMANDS[name].split(".")
        command = getattr(import_module(f"rfexposure.cli.{module}"), attribute)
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
        app(_with_bare_jobs_filled(arguments), prog_name="rfx", obj=arguments)
    except SystemExit as stop:
        # Typer turns a closed pipe into exit code 1, which here would mean that a limit is exceeded.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        # It does the same with an EOFError, which here is a crash.
        if isinstance(stop.__context__, typer.Abort):
            raise (stop.__context__.__context__ or stop.__context__) from None
        return stop.code if isinstance(stop.code, int) else 0
    return 0


def _value_name(flag: Any, shown: str) -> str:
    """Name a flag's value for the help. Of `shown`, which Typer would print, only a list of choices is kept."""
    if flag.is_flag:
        return ""
    if flag.metavar:
        return f" {flag.metavar}"
    if choices := re.search(r"[<\[]([\w-]+(?:\|[\w-]+)+)[>\]]", shown):
        return f" {choices[1]}"
    name = max(flag.opts, key=len)
    return " FILE" if name in _FILES else f" {_VALUES.get(name) or name.lstrip('-').upper()}"


def _argument_name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


class PlainCommand(TyperCommand):
    """A plain command's help has examples and no Python types. Typer's classes vary, so they are untyped here."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(_argument_name(each) for each in self.params if each.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            record = each.get_help_record(ctx)
            if record is None:
                continue
            if each.param_type_name == "argument":
                sections["Arguments"].append((_argument_name(each), getattr(each, "help", None) or ""))
            else:
                name = ", ".join(sorted(each.opts, key=len)) + _value_name(each, record[0])
                sections["Options"].append((name, _RANGE.sub("", record[1])))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        words = ctx.command_path.removeprefix("rfx ")
        with formatter.section("Examples"):
            for arguments in EXAMPLES[words]:
                formatter.write(f"  rfx {words} {arguments}".rstrip() + "\n")
