"""Take requests as real clients and proxies send them.

That is with UTF-8 in the address, an offer to upgrade, a prefix, or a slash at the end.
"""

import re
from string import punctuation
from urllib.parse import quote

import httptools
from starlette.routing import Router
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_REQUEST_LINE = re.compile(rb"[A-Z]+ /\S*(?= HTTP/1\.[01]\r\n)")


class Utf8Protocol(HttpToolsProtocol):
    """Takes two kinds of request that ordinary clients send and the parser does not.

    curl sends `?α=1` as typed, so that is percent-encoded first. Java and `curl --http2` offer
    `Upgrade: h2c`, after which the parser skips the body, so that request is parsed again
    without the offer.
    """

    def data_received(self, data: bytes) -> None:
        in_body = self.cycle is not None and self.cycle.more_body
        if not (in_body or data.isascii()) and (line := _REQUEST_LINE.match(data)):
            data = quote(line[0], safe=punctuation + " ").encode() + data[line.end() :]
        self._unset_keepalive_if_required()
        while data:
            data = self._parse(data)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _parse(self, data: bytes) -> bytes:
        """Feed the parser, and give what must be fed to it again."""
        try:
            self.parser.feed_data(data)
            return b""
        except httptools.HttpParserUpgrade as upgrade:
            if self.parser.get_method() != b"CONNECT":
                return self._begin_again() + data[int(upgrade.args[0]) :]
        except httptools.HttpParserError:
            pass
        self.logger.warning("Invalid HTTP request received.")
        self.send_400_response("Invalid HTTP request received.")
        return b""

    def _begin_again(self) -> bytes:
        """Take a new parser, and give the request's head without its Upgrade header."""
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn does.
        return b"\r\n".join([*lines, b"", b""])


class BehindPrefix:
    """Middleware that tells the application under which prefix a proxy serves it."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not scope.get("root_path"):
            scope["root_path"], scope["path"] = self._prefix, self._prefix + scope["path"]
        await self._app(scope, receive, send)


def forgive_paths(router: Router) -> None:
    """Try an unknown path again without a prefix that the proxy left on, or without a last slash.

    It is answered in place. A redirect would repeat the query, which can hold the webhook's
    token, and most senders follow none.
    """

    async def try_again(scope: Scope, receive: Receive, send: Send) -> None:
        prefix = scope.get("root_path", "")
        path = scope["path"].removeprefix(prefix)
        if prefix and f"{path}/".startswith(f"{prefix}/") and "forgiven" not in scope:
            shorter, scope["forgiven"] = path.removeprefix(prefix) or "/", True
        else:
            shorter = path.rstrip("/") or "/"
        scope["path"] = prefix + shorter
        await (router.not_found if shorter == path else router.app)(scope, receive, send)

    router.redirect_slashes, router.default = False, try_again
