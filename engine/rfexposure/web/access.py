"""Decide what a request may see and send. Other sites get nothing, the folder needs the token, and no path is read."""

from __future__ import annotations

import base64
import re
import secrets
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, TypeVar, get_type_hints
from urllib.parse import unquote

from fastapi import Depends, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rfexposure import caps
from rfexposure.diagnostics import Diagnostic, InputError, Place, printable, refusal
from rfexposure.files.source import parse_source
from rfexposure.files.structure import Model, validated
from rfexposure.files.text import decode
from rfexposure.rulebook.catalog import Catalog, is_path
from rfexposure.workspace.folder import Workspace

REQUEST = "request"
M = TypeVar("M", bound=Model)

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


@dataclass
class LocalOnly:
    """The middleware keeps other sites out, since any page in the browser can send requests to a local port."""

    app: ASGIApp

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
    """The settings are the folders that the server was started with, and the token that it made then."""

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


async def _required_folder(folder: OpenFolder) -> Workspace:
    if folder is None:
        raise no_folder()
    return folder


def no_folder() -> InputError:
    return refusal("no-folder", Place(REQUEST), "the workbench has no folder open", "start it with rfx serve FOLDER")


async def _rules(request: Request) -> Catalog:
    """Give a request's rules. A wrong token is refused, since its sender counts on the folder's rules."""
    folder = None if _offered_token(request) is None else await open_folder(request)
    return folder.catalog() if folder else Catalog(_served(request).rules_dirs)


Folder = Annotated[Workspace, Depends(_required_folder)]
# The shipped rules, those of --rules-dir, and with the token those of the folder.
Rules = Annotated[Catalog, Depends(_rules)]


# ---- What a request may send


class OversizeError(InputError):
    """An oversize error refuses a request that is too large, whatever it holds."""


def json_body(most: int) -> Callable[[Request], Awaitable[Model]]:
    """Make the dependency that reads a route's `body`, of at most `most` bytes, as the model that it is declared as.

    FastAPI would set no limit, and would not word the faults as those of a file are.
    """

    async def read(request: Request) -> Model:
        content, announced = bytearray(), request.headers.get("content-length", "")
        too_large = announced.isdecimal() and int(announced) > most
        if not too_large:
            async for chunk in request.stream():
                content += chunk
                if too_large := len(content) > most:
                    break
        if too_large:
            message = f"the request is over the size limit of {most // 1_000_000} MB"
            raise OversizeError([Diagnostic("too-large", Place(REQUEST), message, "send a smaller device or file")])
        source = parse_source(decode(bytes(content), REQUEST), f"{REQUEST}.json")
        model: type[Model] = get_type_hints(request.scope["endpoint"])["body"]
        return validated(model, source.data, source.place)

    return read


Body = Annotated[M, Depends(json_body(caps.TEXT_FILE_BYTES))]


def base_name(name: str) -> str:
    """Take the folders off a file's name, so that a text cannot pass itself off as a shipped file."""
    return printable(name).replace("\\", "/").rpartition("/")[2] or "unnamed"


def by_id(name: str, flag: str = "rules") -> str:
    if is_path(name):
        remedy = "give its id or its text; rfx serve --rules-dir adds a folder of your own"
        raise refusal("outside-rule-folders", Place(flag), f'"{name}" is a path, and the server reads none', remedy)
    return name


def file_sent(text: str) -> bytes:
    """Decode a file that a page has sent in base 64."""
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise refusal("bad-value", Place(REQUEST), "the file did not arrive whole", "open it again") from None
