"""Each command's --help: in a compliance engineer's words, with no Python type, and with examples."""

from __future__ import annotations

import re
from typing import Any

from typer.core import TyperCommand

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
_VALUES = {
    "--as-of": "DATE",
    "--rules-dir": "FOLDER",
    "--jobs": "N",
    "--port": "N",
    "--output": "FILE",
    "--for": "WHAT",
}
_FILES = ("--logo", "--template", "--profile")
_RANGE = re.compile(r"; [\d<=>x]+(?=\]$)")


def _value_name(flag: Any, shown: str) -> str:
    """`shown` is what Typer prints for it, from which only a list of choices is worth keeping."""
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
    """Typer's context, parameter and formatter classes differ between its versions, so they are left untyped."""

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
