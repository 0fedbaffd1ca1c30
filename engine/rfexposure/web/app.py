"""Put the workbench together from its API and its pages, and serve it on this computer only."""

from __future__ import annotations

import asyncio
import errno
import mimetypes
import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from types import FrameType

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rfexposure.assessment.results import JsonObject
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.progress import Cancelled, cancellable
from rfexposure.version import __version__
from rfexposure.web import (
    change_page,
    device_page,
    document_page,
    folder_routes,
    products_page,
    public_api,
    rule_drafts,
    rules_page,
)
from rfexposure.web.access import REQUEST, LocalOnly, OversizeError, ServerSettings, TokenError, open_folder, refused
from rfexposure.workspace.folder import ConflictError, Workspace

_STATIC = Path(__file__).parent / "static"
_STATUSES: dict[type[InputError], int] = {TokenError: 403, ConflictError: 409, OversizeError: 413}
PAGES = (folder_routes, products_page, device_page, document_page, rules_page, rule_drafts, change_page)
_HOST = "127.0.0.1"
_SAVING_SECONDS = 5


class _Workbench(FastAPI):
    def openapi(self) -> JsonObject:
        description = super().openapi()
        description["components"]["schemas"].update(public_api.body_schemas())
        return description


def create_app(rules_dirs: Sequence[Path] = (), folder: Path | None = None) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the network.
    app = _Workbench(title="rfexposure", version=__version__, docs_url=None, redoc_url=None)
    app.state.served = ServerSettings(tuple(rules_dirs), Workspace(folder, tuple(rules_dirs)) if folder else None)
    app.add_middleware(CancelOnDisconnect)
    app.add_middleware(LocalOnly)
    app.include_router(public_api.router)
    for page in PAGES:
        # All need the token, so that no page can show a verdict that leaves out the folder's rules.
        app.include_router(page.router, prefix="/page", include_in_schema=False, dependencies=[Depends(open_folder)])
    # Windows takes these from its registry, where they are often wrong, and a browser then refuses the file.
    for media_type, ending in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(media_type, ending)
    app.mount("/static", StaticFiles(directory=_STATIC))
    first_page = "products.html" if folder else "device.html"
    app.get("/", include_in_schema=False)(lambda: FileResponse(_STATIC / first_page))
    app.get("/device", include_in_schema=False)(lambda: FileResponse(_STATIC / "device.html"))
    app.get("/rules", include_in_schema=False)(lambda: FileResponse(_STATIC / "rules.html"))

    @app.exception_handler(InputError)
    def unusable(request: Request, error: InputError) -> Response:
        return refused(error, _STATUSES.get(type(error), 422))

    @app.exception_handler(HTTPException)
    def unrouted(request: Request, error: HTTPException) -> Response:
        reason = refusal("bad-request", Place(REQUEST), error.detail.lower(), "/openapi.json lists the routes")
        response = refused(reason, error.status_code)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    def disconnected(request: Request, error: ClientDisconnect) -> Response:
        return Response(status_code=400)

    return app


@dataclass
class CancelOnDisconnect:
    """The middleware stops the work on a request once its sender has gone."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        # One at a time, so that a body is still read no faster than its route takes it.
        messages: asyncio.Queue[Message] = asyncio.Queue(1)
        with cancellable() as cancelled:
            listening = asyncio.create_task(_watch_for_disconnect(receive, messages, cancelled))
            try:
                await self.app(scope, messages.get, send)
            except* Cancelled:
                pass
            finally:
                listening.cancel()


async def _watch_for_disconnect(receive: Receive, messages: asyncio.Queue[Message], cancelled: Event) -> None:
    while (message := await receive())["type"] != "http.disconnect":
        await messages.put(message)
    cancelled.set()
    while True:
        await messages.put(message)


def listen(port: int) -> socket.socket:
    """Open the server's socket. Port 0 takes any free port."""
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        remedy = "choose another with --port, or --port 0 for any free one"
        if error.errno == errno.EADDRINUSE:
            remedy = f"if the workbench is running already, open the address that it printed; otherwise {remedy}"
            raise refusal("busy-port", Place("--port"), f"port {port} is already in use", remedy) from None
        message = f"port {port} cannot be used: {str(error.strerror).partition(' (while')[0]}"
        raise refusal("bad-value", Place("--port"), message, remedy) from None


def address_of(listener: socket.socket) -> str:
    return f"http://{_HOST}:{listener.getsockname()[1]}/"


class WorkbenchServer(uvicorn.Server):
    """The server is started with `run([listener])`, and stops at once on Ctrl+C."""

    def __init__(self, app: FastAPI) -> None:
        super().__init__(uvicorn.Config(app, log_level="warning", lifespan="off", ws="none", proxy_headers=False))
        self.served: ServerSettings = app.state.served

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Exit as soon as no save is under way. An orderly exit would wait for every calculation."""
        if self.served.folder:
            self.served.folder.writing.acquire(timeout=_SAVING_SECONDS)
        os._exit(0)
