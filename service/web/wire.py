"""Read requests into models and write answers as JSON.

FastAPI's own reading is not used: a signature must be checked before its body is parsed,
`curl -d` must work, and errors must not echo their input.
"""

import zlib
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import TypeVar, cast
from urllib.parse import unquote

from pydantic import BaseModel
from pydantic_core import to_json
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from api_schemas.problems import Problem
from service.base.errors import Invalid, NotJson, Refusal, TooLarge
from service.base.validation import GZIP_MARK, parse_json, validate

_M = TypeVar("_M", bound=BaseModel)

SMALL_BODY = 256 * 1024
LARGE_BODY = 8 * 1024 * 1024
LONGEST_QUERY = 4096

_ZLIB_MARKS = (GZIP_MARK, b"\x78")


def reply(document: object) -> Response:
    """A JSON answer."""
    return Response(to_json(document), media_type="application/json")


def reply_problem(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    """An RFC 9457 answer."""
    return Response(to_json(problem), problem["status"], headers, "application/problem+json")


def query_fields(request: Request, model: type[BaseModel] | None = None) -> dict[str, str]:
    """The query string. Without a model, every plus stays a plus.

    Most clients write a space as a plus, while people type 1e+06 and +01:00 unescaped. So a plus
    is a space in the model's text fields only.
    """
    raw: bytes = request.scope["query_string"]
    if len(raw) > LONGEST_QUERY:
        raise Invalid.of("query", "too_long", f"The query is over {LONGEST_QUERY} bytes")
    fields: dict[str, str] = {}
    for pair in raw.decode(errors="replace").split("&"):
        name, _, value = pair.partition("=")
        if "+" in value and model and name in _text_fields(model):
            value = value.replace("+", " ")
        if "%" in pair:
            name, value = unquote(name), unquote(value)
        if name in fields:
            raise Invalid.of(name[:80], "repeated", "The field is given more than once")
        if pair:
            fields[name] = value
    return fields


@cache
def _text_fields(model: type[BaseModel]) -> set[str]:
    fields = model.model_fields.items()
    texts = {field.alias or name for name, field in fields if field.annotation in (str, str | None)}
    return texts | {"options"}  # It holds names, and its parser reads 1e 06 as 1e+06.


def read_query(request: Request, model: type[_M]) -> _M:
    """The query string as a model."""
    return validate(model, query_fields(request, model), strict=False)


def read_place(request: Request, model: type[_M]) -> _M:
    """The parameters of the path as a model, which other requests may share."""
    return cast(_M, _place(model, tuple(request.path_params.items())))


@lru_cache(8192)  # The same seasons are polled again and again. Only valid paths are kept.
def _place(model: type[BaseModel], parameters: tuple[tuple[str, str], ...]) -> BaseModel:
    return validate(model, dict(parameters), strict=False)


async def read_bytes(request: Request, limit: int) -> bytes:
    """The body. One over the limit is refused as soon as that is known, chunked or not."""
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() else 0
    body = bytearray()
    try:
        if size <= limit:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    break
    except ClientDisconnect:
        raise Refusal("The connection closed before the body was complete") from None
    if max(size, len(body)) > limit:
        raise TooLarge(f"The body is over this route's limit of {limit} bytes")
    return bytes(body)


def decompress(request: Request, body: bytes, limit: int) -> bytes:
    """The body without its Content-Encoding. The limit holds for the result too."""
    if body.startswith((b'{"', b"[{")):  # Plain, whatever the header says: a proxy may unpack.
        return body
    coding = request.headers.get("content-encoding", "").strip().lower()
    if coding in ("br", "zstd", "compress"):
        raise NotJson(f"Content-Encoding: {coding} is not supported; send gzip or plain JSON")
    if coding not in ("gzip", "x-gzip", "deflate") or not body.startswith(_ZLIB_MARKS):
        return body
    stream = zlib.decompressobj(zlib.MAX_WBITS | 32)  # Takes the header of gzip or of zlib.
    try:
        plain = stream.decompress(body, limit + 1)
    except zlib.error:
        plain = b""
    if len(plain) > limit:
        raise TooLarge(f"Unpacked, the body is over this route's limit of {limit} bytes")
    if not stream.eof or stream.unused_data:
        message = f"The body is not one whole {coding} stream: it is damaged or cut short"
        raise Invalid.of("body", "content_encoding", message)
    return plain


async def read_body(request: Request, model: type[_M], limit: int = SMALL_BODY) -> _M:
    """The JSON body as a model, whatever content type it claims."""
    body = decompress(request, await read_bytes(request, limit), limit)
    return validate(model, parse_json(body))


def has_json_type(request: Request) -> bool:
    """Whether the request claims to be JSON, which another site's page cannot make it do."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    return kind.startswith("application/") and (
        kind == "application/json" or kind.endswith("+json")
    )


def require_json_type(request: Request) -> None:
    """Guard a write that needs no credential: any web page can post a form or text to localhost."""
    if not has_json_type(request):
        raise NotJson("Send the header Content-Type: application/json")
