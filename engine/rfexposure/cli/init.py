"""`rfx init` writes a manifest to start from."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from rfexposure.authoring import scaffolds


def command(
    file: Annotated[Path, typer.Argument(metavar="DEVICE.toml", help="The file to write. It must not exist yet.")],
) -> None:
    """Write a manifest for you to fill in."""
    scaffolds.require_toml(file)
    scaffolds.write_new(file, scaffolds.new_manifest(file.stem))
    print(f"Wrote {file}. Put in your product's figures, then run rfx check on it.")
