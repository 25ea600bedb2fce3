"""Servers on loopback for `switchpoint apply` to deliver to."""

import json
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit


class Receiver:
    """Keeps each request. `answer` gives the status, headers and document, or None to hang up."""

    def __init__(self):
        self.requests, self.ended = [], threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = SimpleNamespace(
                    method=self.command, path=self.path, headers=self.headers, body=body
                )
                receiver.requests.append(request)
                if answer := receiver.answer(request):
                    status, headers, document = answer
                    self.send_response_only(status)
                    for name, value in headers.items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(json.dumps(document).encode())

            do_POST = do_GET

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self.ended.set()
        self._server.shutdown()
        self._server.server_close()

    def answer(self, request):
        return 200, {}, {}


def dates(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [str(first + timedelta(n)) for n in range((last - first).days + 1)]


def refusal(status, error):
    return status, {"success": False, "type": "error", "code": status, "error": error}


class Beds24(Receiver):
    """Tokens and the calendar's channel limits, as Beds24's apiV2.yaml and its wiki describe them.

    It gives one room a page. It refuses to write anything but the limit of a channel.
    """

    REFRESH_TOKEN = "invented-refresh-token"
    SPEC = "X-FiveMinCreditLimit-Remaining", "X-FiveMinCreditLimit-ResetsIn", "X-RequestCost"
    WIKI = "x-five-min-limit-remaining", "x-five-min-limit-resets-in", "x-request-cost"

    def __init__(self):
        super().__init__()
        self.rooms, self.limits = {2002, 2003}, {}
        """The limits are by room, channel and date."""
        self.tokens, self.issued, self.token_seconds = set(), 0, 86_400
        self.credit, self.resets_in, self.credit_headers = 1000, 120, self.SPEC
        self.refused, self.ignored = set(), set()
        """Rooms and dates that a write fails on: with an error, and with a mere warning."""
        self.read_only = self.hang_up_after_writing = False

    @property
    def writes(self):
        return [json.loads(request.body) for request in self.requests if request.method == "POST"]

    def answer(self, request):
        self.credit -= 1
        status, document = self._route(request)
        if request.method == "POST" and self.hang_up_after_writing:
            return None
        values = max(self.credit, 0), self.resets_in, 1
        return status, dict(zip(self.credit_headers, values, strict=False)), document

    def _route(self, request):
        url = urlsplit(request.path)
        if self.credit < 0:
            return refusal(429, "Credit limit exceeded")
        if url.path == "/api/v2/authentication/token":
            if (offered := request.headers["refreshToken"]) != self.REFRESH_TOKEN:
                return refusal(401, f"Token {offered} not valid")
            self.issued += 1
            self.tokens.add(token := f"invented-token-{self.issued}")
            return 200, {"token": token, "expiresIn": self.token_seconds}
        if url.path != "/api/v2/inventory/rooms/calendar":
            return refusal(404, "Not found")
        if request.headers["token"] not in self.tokens:
            return refusal(401, "Token not valid")
        if request.method == "GET":
            return 200, self._read(parse_qs(url.query))
        if self.read_only:
            return refusal(403, f"Token {request.headers['token']} lacks\nthe scope")
        items = json.loads(request.body)
        if len(request.body) > 1e6 or sum(len(item["calendar"]) for item in items) > 10_000:
            return refusal(400, "Too large")
        return 201, [self._write(item) for item in items]

    def _read(self, query):
        rooms, page = sorted(self.rooms & set(map(int, query["roomId"]))), int(query["page"][0])
        days = dates(query["startDate"][0], query["endDate"][0])
        days = days if query.get("includeChannels") == ["true"] else []
        data = [
            {"roomId": room, "propertyId": 1001, "calendar": self._calendar(room, days)}
            for room in rooms[page - 1 : page]
        ]
        pages = {"nextPageExists": page < len(rooms), "nextPageLink": None}
        return {"success": True, "type": "calendar", "pages": pages, "data": data}

    def _calendar(self, room, days):
        channels = {day: {} for day in days}
        for (own, channel, day), limit in self.limits.items():
            if own == room and day in channels:
                channels[day][channel] = {"maxBookings": limit}
        runs = [list(run) for _, run in groupby(days, channels.get)]
        return [{"from": run[0], "to": run[-1], "channels": channels[run[0]]} for run in runs]

    def _write(self, item):
        room, errors, warnings = item["roomId"], [], []
        remark = {"action": "process calendar", "field": "channels", "message": "invented fault"}
        for entry in item["calendar"]:
            assert set(entry) == {"from", "to", "channels"}
            for channel, limit in entry["channels"].items():
                assert channel in ("agoda", "airbnb", "booking", "expedia", "trip", "vrbo")
                for day in dates(entry["from"], entry["to"]):
                    if room not in self.rooms or (room, day) in self.refused:
                        errors.append(remark)
                    elif (room, day) in self.ignored:
                        warnings.append(remark)
                    elif limit["maxBookings"] is None:
                        self.limits.pop((room, channel, day), None)
                    else:
                        self.limits[room, channel, day] = limit["maxBookings"]
        return {"success": not errors, "errors": errors, "warnings": warnings}
