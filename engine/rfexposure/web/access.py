"""What a request may see. The folder, and its rule files, are only for one that carries the token."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Request

from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.rulebook.catalog import Catalog
from rfexposure.web.guards import REQUEST
from rfexposure.workspace.folder import Workspace


@dataclass(frozen=True)
class Served:
    """What the server was started with."""

    rules_dirs: Sequence[Path] = ()
    folder: Workspace | None = None
    token: str = field(default_factory=lambda: secrets.token_hex(24))


class TokenError(InputError):
    """The request lacks the token, or has another."""


def _served(request: Request) -> Served:
    served: Served = request.app.state.served
    return served


def _offered_token(request: Request) -> str | None:
    """Never from a cookie, which a browser would also hand to every other port of this computer."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else request.query_params.get("token")


async def open_folder(request: Request) -> Workspace | None:
    """None only if the server was started without a folder."""
    served, offered = _served(request), _offered_token(request) or ""
    if served.folder and not secrets.compare_digest(offered.encode(), served.token.encode()):
        message = "this folder needs the token that the workbench made when it started"
        remedy = "open the whole address that rfx serve printed; it is new at each start"
        raise TokenError([Diagnostic("no-token", Place(REQUEST), message, remedy)])
    return served.folder and served.folder.used_by(unquote(request.headers.get("rfx-user", "")))


OpenFolder = Annotated[Workspace | None, Depends(open_folder)]


async def required_folder(folder: OpenFolder) -> Workspace:
    if folder is None:
        raise no_folder()
    return folder


def no_folder() -> InputError:
    return refusal("no-folder", Place(REQUEST), "the workbench has no folder open", "start it with rfx serve FOLDER")


async def _rules(request: Request) -> Catalog:
    """A wrong token is refused, since its sender counts on the folder's rules."""
    folder = None if _offered_token(request) is None else await open_folder(request)
    return folder.catalog() if folder else Catalog(_served(request).rules_dirs)


Folder = Annotated[Workspace, Depends(required_folder)]
# The shipped rules, those of --rules-dir, and with the token those of the folder.
Rules = Annotated[Catalog, Depends(_rules)]
