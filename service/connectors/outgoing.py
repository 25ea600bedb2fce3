"""Outgoing HTTP requests: bounded in time and size, never redirected, and never quoted."""

import asyncio
import re
import socket
import ssl
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx

from service import __version__
from service.base.errors import Refusal

TIMEOUT = 30.0
"""Seconds for a whole request, with its reply."""
_LONGEST_URL = 4000
_BEFORE_SENDING = httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, httpx.InvalidURL


class Undelivered(Refusal):
    """A request that certainly had no effect."""


class Unanswered(Refusal):
    """A request that may or may not have had its effect."""


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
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


class Peer:
    """Another system. Failures give its `name`, since any part of a URL can be a secret.

    A reply's body is read only if `most_bytes` allows some.
    """

    def __init__(self, name: str, most_bytes: int = 0) -> None:
        self._name, self._most_bytes = name, most_bytes

    async def send(self, url: str, headers: Mapping[str, str], body: bytes | None = None) -> Reply:
        """POST the JSON body, or else GET. Any status is a reply."""
        usual = {"User-Agent": f"switchpoint/{__version__}", "Accept": "application/json"}
        if body is not None:
            usual["Content-Type"] = "application/json"
        method = "GET" if body is None else "POST"
        try:
            async with (
                self._client(url) as client,
                asyncio.timeout(TIMEOUT),
                client.stream(method, url, headers={**usual, **headers}, content=body) as response,
            ):
                return Reply(response.status_code, response.headers, await self._body(response))
        except TimeoutError:
            raise Unanswered(f"{self._name} did not answer within {TIMEOUT:g} seconds") from None
        except _BEFORE_SENDING as error:
            raise Undelivered(f"{self._name} could not be reached: {_cause(error)}") from None
        except (httpx.HTTPError, ssl.SSLError) as error:
            raise Unanswered(f"{self._name} gave no proper answer: {_cause(error)}") from None

    def _client(self, url: str) -> httpx.AsyncClient:
        """A new one for each request: a write on a connection gone stale has no known outcome."""
        try:
            # Loading the authorities is slow. Plain HTTP needs none, and a new context has none.
            is_plain = urlsplit(url).scheme == "http"
            trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if is_plain else self._trust
            return httpx.AsyncClient(verify=trust, timeout=httpx.Timeout(None, connect=TIMEOUT / 2))
        except OSError as error:
            raise Undelivered(f"SSL_CERT_FILE cannot be read: {_cause(error)}") from None
        except (ValueError, ImportError, httpx.InvalidURL):
            raise Undelivered(
                "https_proxy, http_proxy and all_proxy should each be an http:// or https:// "
                "address, and no_proxy a list of hosts"
            ) from None

    @cached_property
    def _trust(self) -> ssl.SSLContext:
        """The authorities of httpx and of the system, which may have a company's own."""
        context = httpx.create_ssl_context()
        context.load_default_certs()
        return context

    async def _body(self, response: httpx.Response) -> bytes:
        body = bytearray()
        if self._most_bytes:
            async for chunk in response.aiter_bytes():
                body += chunk
                if len(body) > self._most_bytes:
                    raise Unanswered(
                        f"{self._name} answered with more than {self._most_bytes:,} bytes"
                    )
        return bytes(body)


def _cause(error: BaseException) -> str:
    """In words that quote neither the request nor the reply."""
    root = error
    while deeper := root.__cause__ or root.__context__:
        if isinstance(root, OSError) and root.errno:
            break
        root = deeper
    if isinstance(root, ssl.SSLError) and root.reason:
        return f"TLS failed ({root.reason})"
    if isinstance(root, ConnectionRefusedError):
        return "the connection was refused"
    if isinstance(root, socket.gaierror):
        return "its name was not found"
    if isinstance(error, httpx.RemoteProtocolError | httpx.ReadError | httpx.WriteError):
        return "the connection broke off"
    return type(error).__name__
