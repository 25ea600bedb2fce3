"""Keep other sites' pages out of a service that has no API key.

A page can point its own name at the owner's machine, and the browser then lets it read and write
there. Its requests still carry that name in `Host`. Programs are served under any name.
"""

from functools import lru_cache
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from service.base.errors import Forbidden
from service.web.wire import has_json_type, reply_problem

_LOCAL_ENDINGS = (".localhost", ".local", ".internal")


def is_browser(headers: Headers) -> bool:
    """Whether a browser sent the request, by a header that a page can change but not remove.

    That is Accept-Language: over plain HTTP there is no Sec-Fetch-Site, and some browsers let a
    page set User-Agent. Node's fetch sends it too, but with Sec-Fetch-Mode as the only header of
    that family, which a page can neither set nor bring about.
    """
    if "sec-fetch-site" in headers:
        return True
    return "accept-language" in headers and "sec-fetch-mode" not in headers


def refuse_other_sites(request: Request) -> None:
    """Refuse a request that another site's page may have made, as with a link or an image.

    Over plain HTTP a browser names the asking site only to localhost. Elsewhere our pages show
    themselves by their Referer, or by a content type that no other site can send unasked.
    """
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        is_own = site in ("same-origin", "none")
    else:
        page = headers.get("referer", "").partition("://")[2].partition("/")[0]
        is_own = not is_browser(headers) or has_json_type(request) or page == headers.get("host")
    if not is_own:
        raise Forbidden("Another site's page may have asked for this; use the console's button")


class HostCheck:
    """Middleware that refuses a browser under a name that a stranger could own."""

    def __init__(self, app: ASGIApp, allowed: frozenset[str]) -> None:
        self._app, self._allowed = app, allowed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        for header, value in scope.get("headers", ()):
            if header == b"host":
                name = _public_name(value)
                if name and name not in self._allowed and is_browser(Headers(scope=scope)):
                    app = reply_problem(_unknown_host(name).problem())
                break
        await app(scope, receive, send)


@lru_cache(256)
def _public_name(host: bytes) -> str | None:
    """The name in a Host header, unless it is an address or one that nobody can register."""
    name = host.decode("latin-1").lower().partition(":")[0].removesuffix(".")
    if name.startswith("[") or "." not in name or name.endswith(_LOCAL_ENDINGS):
        return None
    try:
        ip_address(name)
    except ValueError:
        return name
    return None


def _unknown_host(name: str) -> Forbidden:
    return Forbidden(
        f"Without an API key, a browser is not served under the name {name[:253]!r}. "
        "If that name is yours, add it to SWITCHPOINT_ALLOWED_HOSTS, or set SWITCHPOINT_API_KEY"
    )
