"""Middleware that gives each request an id, a latency sample and a log line."""

import logging
import os
import re
from itertools import count
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.base.errors import problem
from service.base.telemetry.logs import log, request_id
from service.base.telemetry.metrics import Metrics
from service.web.wire import reply_problem

_POLLED = {
    "/decide",
    "/decide/batch",
    "/products/{id}/seasons",
    "/products/{id}/seasons/{date}",
    "/advice",
    "/healthz",
    "/readyz",
    "/metrics",
}
"""A success on these routes is logged at the debug level only."""
_SAFE_ID = re.compile(rb"[\w.:-]{1,128}")


class Observer:
    """Logs and times requests, never with a query or a header. It is plain ASGI, for speed."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics
        self._ids = count(int.from_bytes(os.urandom(8)) << 32)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status = perf_counter(), 0
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _SAFE_ID.fullmatch(value):
                own_id = value
                break
        else:
            own_id = b"%024x" % next(self._ids)
        token = request_id.set(own_id.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", own_id)]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            log.exception("Unexpected error")
            if not status:
                failure = problem(500, "An unexpected error; the log has it under this request id")
                await reply_problem(failure)(scope, receive, send_with_id)
        finally:
            self._record(scope, status, perf_counter() - start)
            request_id.reset(token)
        return None

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path_format", "other")
        self._metrics.latency(route, status).observe(seconds)
        level = logging.DEBUG if status < 400 and route in _POLLED else logging.INFO
        if log.isEnabledFor(level):
            fields = {"method": scope["method"], "path": scope["path"][:500], "status": status}
            record = logging.LogRecord(log.name, level, __file__, 0, "request", None, None)
            record.fields = fields | {"ms": round(seconds * 1e3, 2)}
            log.handle(record)  # `log.log` would first search the stack for its caller.
