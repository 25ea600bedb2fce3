"""HTTP as uvicorn speaks it, but with UTF-8 allowed in the address, and upgrades ignored."""

import re
from string import punctuation
from urllib.parse import quote

import httptools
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
