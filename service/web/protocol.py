"""HTTP as uvicorn speaks it, but with UTF-8 allowed in the address."""

import re
from string import punctuation
from urllib.parse import quote

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_REQUEST_LINE = re.compile(rb"[A-Z]+ /\S*(?= HTTP/1\.[01]\r\n)")


class Utf8Protocol(HttpToolsProtocol):
    """curl sends `?α=1` as typed, and the parser refuses that, so it is percent-encoded first."""

    def data_received(self, data: bytes) -> None:
        in_body = self.cycle is not None and self.cycle.more_body
        if not (in_body or data.isascii()) and (line := _REQUEST_LINE.match(data)):
            data = quote(line[0], safe=punctuation + " ").encode() + data[line.end() :]
        super().data_received(data)
