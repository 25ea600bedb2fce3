"""Read requests into models and write answers as JSON.

FastAPI's own reading is not used: a signature must be checked before its body is parsed,
`curl -d` must work, and errors must not echo their input.
"""

from collections.abc import Mapping
from typing import TypeVar
from urllib.parse import unquote

from pydantic import BaseModel
from pydantic_core import to_json
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from api_schemas.problems import Problem
from service.errors import Invalid, NotJson, Refusal, TooLarge
from service.validation import parse_json, validate

_M = TypeVar("_M", bound=BaseModel)

SMALL_BODY = 256 * 1024
LARGE_BODY = 8 * 1024 * 1024
LONGEST_QUERY = 4096


def reply(document: object) -> Response:
    """A JSON answer."""
    return Response(to_json(document), media_type="application/json")


def reply_problem(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    """An RFC 9457 answer."""
    return Response(to_json(problem), problem["status"], headers, "application/problem+json")


def query_fields(request: Request) -> dict[str, str]:
    """The query string. A plus stays a plus, as in 1e+06 and +01:00; a space is %20."""
    raw: bytes = request.scope["query_string"]
    if len(raw) > LONGEST_QUERY:
        raise Invalid.of("query", "too_long", f"The query is over {LONGEST_QUERY} bytes")
    fields: dict[str, str] = {}
    for pair in raw.decode(errors="replace").split("&"):
        name, _, value = pair.partition("=")
        if "%" in pair:
            name, value = unquote(name), unquote(value)
        if name in fields:
            raise Invalid.of(name[:80], "repeated", "The field is given more than once")
        if pair:
            fields[name] = value
    return fields


def read_query(request: Request, model: type[_M]) -> _M:
    """The query string as a model."""
    return validate(model, query_fields(request), strict=False)


def read_place(request: Request, model: type[_M]) -> _M:
    """The parameters of the path as a model."""
    return validate(model, request.path_params, strict=False)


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


async def read_body(request: Request, model: type[_M], limit: int = SMALL_BODY) -> _M:
    """The JSON body as a model, whatever content type it claims."""
    return validate(model, parse_json(await read_bytes(request, limit)))


def require_json_type(request: Request) -> None:
    """For writes that need no credential: any web page can post a form or text to localhost."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if not (
        kind == "application/json" or (kind.startswith("application/") and kind.endswith("+json"))
    ):
        raise NotJson("Send the header Content-Type: application/json")
