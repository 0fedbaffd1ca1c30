"""Decide what a request may see. Other sites get nothing, and the open folder needs the token."""

from __future__ import annotations

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rfexposure.diagnostics import Diagnostic, InputError, Place, refusal
from rfexposure.rulebook.catalog import Catalog
from rfexposure.workspace.folder import Workspace

REQUEST = "request"

# With any port, so that a forwarded one works too.
_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    # Scripts from before an upgrade must not meet the new server.
    "Cache-Control": "no-cache",
}


def refused(error: InputError, status: int) -> JSONResponse:
    return JSONResponse({"diagnostics": [each.to_dict() for each in error.diagnostics]}, status)


def _foreign_request(headers: Headers) -> InputError | None:
    host, origin = headers.get("host", ""), headers.get("origin")
    if not _LOCAL_HOST.fullmatch(host):
        remedy = "use the address that rfx serve printed"
        return refusal("foreign-host", Place(REQUEST), "the workbench answers only as 127.0.0.1 or localhost", remedy)
    if origin is not None and origin.lower() != f"http://{host.lower()}":
        remedy = "call the API from a script, or from the workbench's own pages"
        return refusal("foreign-origin", Place(REQUEST), "the request comes from a page of another site", remedy)
    return None


class LocalOnly:
    """This middleware keeps other sites out, since any page in the browser can send requests to a local port."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        foreign = _foreign_request(Headers(scope=scope)) if scope["type"] == "http" else None
        answering = refused(foreign, 403) if foreign else self.app
        await answering(scope, receive, send_guarded)


@dataclass(frozen=True)
class ServerSettings:
    """These are the folders that the server was started with, and the token that it made then."""

    rules_dirs: Sequence[Path] = ()
    folder: Workspace | None = None
    token: str = field(default_factory=lambda: secrets.token_hex(24))


class TokenError(InputError):
    """The request lacks the token, or has another."""


def _served(request: Request) -> ServerSettings:
    served: ServerSettings = request.app.state.served
    return served


def _offered_token(request: Request) -> str | None:
    """Find the token in a header or the address. A cookie would be sent to every other port of this computer too."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else request.query_params.get("token")


async def open_folder(request: Request) -> Workspace | None:
    """Check the token, and give the open folder, or None if the server was started without one."""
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
    """Give a request's rules. A wrong token is refused, since its sender counts on the folder's rules."""
    folder = None if _offered_token(request) is None else await open_folder(request)
    return folder.catalog() if folder else Catalog(_served(request).rules_dirs)


Folder = Annotated[Workspace, Depends(required_folder)]
# The shipped rules, those of --rules-dir, and with the token those of the folder.
Rules = Annotated[Catalog, Depends(_rules)]
