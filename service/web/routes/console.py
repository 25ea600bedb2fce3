"""The console: static files from the installed package, which call the public API."""

from importlib.resources import files
from pathlib import PurePath

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

# Not from `mimetypes`, which on Windows can give scripts a type that browsers refuse.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def add_routes(app: FastAPI) -> None:
    pages = {
        file.name: (file.read_bytes(), _TYPES[suffix])
        for file in (files("service.web") / "console").iterdir()
        if (suffix := PurePath(file.name).suffix) in _TYPES
    }

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in pages:
            raise HTTPException(404)
        content, kind = pages[name]
        return Response(content, headers=_HEADERS, media_type=kind)

    for path in ("/", "/console/{name}"):
        app.add_route(path, page, include_in_schema=False)
