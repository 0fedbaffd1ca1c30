"""Put the API, the pages and the guards together."""

from __future__ import annotations

import mimetypes
from collections.abc import Sequence
from pathlib import Path

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from rfexposure.assessment.results import JsonObject
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.version import __version__
from rfexposure.web import (
    api,
    derivation_page,
    device_page,
    document_page,
    folder_routes,
    products_page,
    record_routes,
    rules_page,
)
from rfexposure.web.access import Served, TokenError, open_folder
from rfexposure.web.bodies import OversizeError
from rfexposure.web.changing import routes as change_routes
from rfexposure.web.departures import StopWhenAbandoned
from rfexposure.web.guards import REQUEST, LocalOnly, refused
from rfexposure.workspace.folder import ConflictError, Workspace

_STATIC = Path(__file__).parent / "static"
_STATUSES: dict[type[InputError], int] = {TokenError: 403, ConflictError: 409, OversizeError: 413}
PAGES = (
    folder_routes,
    products_page,
    record_routes,
    device_page,
    derivation_page,
    document_page,
    rules_page,
    change_routes,
)


class _Workbench(FastAPI):
    def openapi(self) -> JsonObject:
        description = super().openapi()
        _, bodies = models_json_schema([(m, "validation") for m in api.BODIES], ref_template=api.SCHEMAS + "{model}")
        description["components"]["schemas"].update(bodies["$defs"])
        return description


def create_app(rules_dirs: Sequence[Path] = (), folder: Path | None = None) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the network.
    app = _Workbench(title="rfexposure", version=__version__, docs_url=None, redoc_url=None)
    app.state.served = Served(tuple(rules_dirs), Workspace(folder, tuple(rules_dirs)) if folder else None)
    app.add_middleware(StopWhenAbandoned)
    app.add_middleware(LocalOnly)
    app.include_router(api.router)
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
    def abandoned(request: Request, error: ClientDisconnect) -> Response:
        return Response(status_code=400)

    return app
