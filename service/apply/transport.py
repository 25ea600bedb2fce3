"""One outgoing HTTP request: bounded in time and size, never redirected, never quoted."""

import asyncio
import base64
import re
import ssl
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from email.message import Message
from http.client import HTTPException
from typing import NamedTuple
from urllib import request
from urllib.error import URLError
from urllib.parse import unquote_to_bytes, urlsplit

from service import __version__
from service.errors import Refusal

TIMEOUT = 30.0
"""Seconds for a whole request, with its reply."""
_LONGEST_URL = 4000


class Undelivered(Refusal):
    """A request that certainly had no effect."""


class Unanswered(Refusal):
    """A request that may or may not have had its effect."""


class Reply(NamedTuple):
    status: int
    headers: Message
    body: bytes


def is_web_address(url: str) -> bool:
    """Whether a request can be made of it."""
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna"), parts.port
    except ValueError:
        return False
    printable = len(url) <= _LONGEST_URL and re.fullmatch("[!-~]+", url)
    return bool(printable and parts.scheme in ("http", "https") and host and port != 0)


async def send(
    peer: str, url: str, headers: Mapping[str, str], body: bytes | None = None, most_bytes: int = 0
) -> Reply:
    """POST the JSON body, or else GET. The reply's body is read only if `most_bytes` allows some.

    Failures name the `peer`, since any part of a URL can be a secret.
    """
    prepared, future = _prepare(url, headers, body), Future[Reply]()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(_exchange(peer, prepared, most_bytes))
        except Exception as error:
            future.set_exception(error)

    # A socket's time-out starts again with each byte. A daemon can be left behind at the deadline.
    threading.Thread(target=run, daemon=True).start()
    try:
        return await asyncio.wait_for(asyncio.wrap_future(future), TIMEOUT)
    except TimeoutError:
        raise Unanswered(f"{peer} did not answer within {TIMEOUT:g} seconds") from None


def _prepare(url: str, headers: Mapping[str, str], body: bytes | None) -> request.Request:
    parts = urlsplit(url)
    login, _, place = parts.netloc.rpartition("@")
    own = {"User-Agent": f"switchpoint/{__version__}", "Accept": "application/json"}
    if body is not None:
        own["Content-Type"] = "application/json"
    if login:
        pair = unquote_to_bytes(login if ":" in login else f"{login}:")
        own["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
    address = parts._replace(netloc=place, path=parts.path or "/").geturl()
    return request.Request(address, body, {**own, **headers})


def _exchange(peer: str, prepared: request.Request, most_bytes: int) -> Reply:
    opener = request.OpenerDirector()  # With these handlers alone, any status is just a reply.
    for handler in (request.ProxyHandler(), request.HTTPHandler(), request.HTTPSHandler()):
        opener.add_handler(handler)
    deadline, body = time.monotonic() + TIMEOUT, bytearray()
    try:
        with opener.open(prepared, timeout=TIMEOUT) as response:
            while most_bytes and (chunk := response.read1(2**16)):
                body += chunk
                if len(body) > most_bytes:
                    raise Unanswered(f"{peer} answered with more than {most_bytes:,} bytes")
                if time.monotonic() > deadline:
                    raise TimeoutError
            return Reply(response.status, response.headers, bytes(body))
    except URLError as error:  # Raised until the request has been sent whole.
        raise Undelivered(f"{peer} could not be reached: {_cause(error.reason)}") from None
    except TimeoutError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise Unanswered(f"{peer} gave no proper answer: {_cause(error)}") from None


def _cause(error: object) -> str:
    """In words that quote neither the request nor the reply."""
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    return (error.strerror if isinstance(error, OSError) else None) or type(error).__name__
