"""Compress large answers for a client that accepts gzip."""

import re

from starlette.middleware.gzip import GZipResponder
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SMALLEST = 4096
_ON_A_THREAD = 32_768  # Beyond this, compressing would hold up decisions.
_ACCEPTS = re.compile(rb"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


class Compression:
    """Middleware. Starlette's own looks into every answer, which costs a tenth of a decision."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        for name, value in scope.get("headers", ()):
            if name == b"accept-encoding" and _ACCEPTS.search(value):
                send = self._compressing(send)
                break
        await self._app(scope, receive, send)

    def _compressing(self, send: Send) -> Send:
        """Only an answer whose length is known to be large goes through Starlette's responder."""
        onward = send

        async def choose(message: Message) -> None:
            nonlocal onward
            for name, value in message.get("headers", ()):
                if name == b"content-length" and int(value) >= _SMALLEST:
                    gzip = GZipResponder(self._app, _SMALLEST, 2, thread_minimum_size=_ON_A_THREAD)
                    gzip.send, onward = send, gzip.send_with_compression
            await onward(message)

        return choose
