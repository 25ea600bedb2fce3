"""`switchpoint serve`."""

import argparse
import ipaddress
import os
import signal
import sys
import tempfile
from contextlib import suppress
from typing import TYPE_CHECKING

from service.base.errors import Refusal
from service.base.telemetry.logs import log, logging_config
from service.cli.common import Commands, add_command

if TYPE_CHECKING:
    import uvicorn

    from service.base.settings import Settings

_SHUTDOWN_SECONDS = 25


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "serve", serve, json=False)
    parser.add_argument("--host", default="127.0.0.1", help="address to bind (default: loopback)")
    parser.add_argument("--port", type=int, default=8000, help="default: 8000")
    parser.add_argument("--workers", type=int, default=1, help="processes (default: 1)")
    parser.add_argument(
        "--webhooks-only",
        action="store_true",
        help="serve just the webhooks and the health checks: for a tunnel or a public proxy",
    )
    parser.add_argument(
        "--allow-unauthenticated",
        action="store_true",
        help="bind beyond loopback although SWITCHPOINT_API_KEY is not set",
    )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _left_open(settings: "Settings", webhooks_only: bool) -> str | None:
    """What a caller without any credential could do, and what to set against that."""
    if settings.api_key or (webhooks_only and settings.has_webhook_credential):
        return None
    if webhooks_only:
        return "post bookings: set SWITCHPOINT_WEBHOOK_TOKEN"
    return "read and change everything: set SWITCHPOINT_API_KEY"


def serve(arguments: argparse.Namespace) -> None:
    """Run the HTTP service."""
    import uvicorn

    from service.base.settings import load_settings

    settings, host, port = load_settings(), arguments.host, arguments.port
    webhooks_only = getattr(arguments, "webhooks_only", False)  # A Python caller may omit it.
    left_open = _left_open(settings, webhooks_only)
    if left_open and not (_is_loopback(host) or arguments.allow_unauthenticated):
        raise Refusal(
            f"anyone who reaches {host!r} could {left_open}, or pass --allow-unauthenticated"
        )
    if not (0 <= port <= 65535 and 1 <= arguments.workers <= 256):
        raise Refusal("--port should be 0 to 65535, and --workers 1 to 256")
    if settings.decision_log:
        settings.decision_log.open("ab").close()

    # Uvicorn raises the signal again once it has drained. Exit by exception, so that `with` ends.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory(prefix="switchpoint-metrics-") as folder:
        # Workers pool their metrics through files, which must be named before they import.
        os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)
        if arguments.workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        config = uvicorn.Config(
            "service.app:create_webhook_worker" if webhooks_only else "service.app:create_worker",
            factory=True,
            host=host,
            port=port,
            workers=arguments.workers,
            log_config=logging_config(settings.log_level),
            access_log=False,
            server_header=False,
            http="service.web.protocol:Utf8Protocol",
            ws="none",
            timeout_keep_alive=settings.keep_alive,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
            timeout_worker_healthcheck=60,  # The first start compiles.
        )
        if left_open and webhooks_only:
            log.warning("Anyone who reaches this port could %s", left_open)
        elif left_open and settings.has_webhook_credential:
            log.warning(
                "A webhook's credential guards only the webhooks. Anyone who reaches this port "
                "could %s, or make only `serve --webhooks-only` public",
                left_open,
            )
        if not _run(config):
            raise Refusal("the service could not start; the log above has the cause")


def _run(config: "uvicorn.Config") -> bool:
    """Serve until told to stop, and say whether it had started, which `uvicorn.run` does not."""
    from uvicorn import Server
    from uvicorn.config import STARTUP_FAILURE
    from uvicorn.supervisors import Multiprocess

    class Workers(Multiprocess):
        def keep_subprocess_alive(self) -> None:
            """With our copy of its pipe open, a worker's death would show only at the timeout."""
            for worker in self.processes:
                worker.child_conn.close()
            super().keep_subprocess_alive()

    if config.workers > 1:
        workers = Workers(config, sockets=[config.bind_socket()])
        workers.run()
        return all(worker.exitcode != STARTUP_FAILURE for worker in workers.processes)
    config.load_app()
    server = Server(config)
    with suppress(KeyboardInterrupt):
        server.run()
    return server.started
