"""`rfx serve` starts the workbench."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from rfexposure.checking.assessor import Assessor, Options
from rfexposure.cli.options import RulesDirFlag

# The browser keeps a page's work under its port, so the default must stay the same.
_PORT = 8765


def command(
    folder: Annotated[Path | None, typer.Argument(help="A folder of products and rule files to work on.")] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port number in the workbench's address. 0 takes any free one.")
    ] = _PORT,
    rules_dir: RulesDirFlag = None,
) -> None:
    """Run the workbench for your browser, on this computer only."""
    from rfexposure.web.app import WorkbenchServer, address_of, create_app, listen

    Assessor(Options(rules_dirs=rules_dir or ())).require_usable_options()
    app = create_app(rules_dir or (), folder)
    with listen(port) as listener, suppress(KeyboardInterrupt):
        server = WorkbenchServer(app)
        address = address_of(listener) + (f"?token={server.served.token}" if folder else "")
        print(f"The workbench is at {address}\nOpen that address in a browser. Ctrl+C stops it.", flush=True)
        server.run([listener])
