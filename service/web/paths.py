"""Paths as proxies and senders pass them on: behind a prefix, or with a slash at the end."""

from starlette.routing import Router
from starlette.types import ASGIApp, Receive, Scope, Send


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
