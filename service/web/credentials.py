"""Who may call. Every comparison with a secret takes constant time."""

import base64
import hmac
import time
from contextlib import suppress
from hashlib import sha256
from urllib.parse import unquote_plus

from pydantic import SecretStr
from starlette.requests import Request

from service.base.errors import BasicUnauthorized, Unauthorized
from service.base.settings import Settings, signing_keys
from service.connectors.delivery import ADAPTERS
from service.web.wire import LARGE_BODY, decompress, query_fields, require_json_type

_SIGNATURE_SECONDS = 5 * 60


def _digest(secret: SecretStr | None) -> bytes | None:
    return sha256(secret.get_secret_value().encode()).digest() if secret else None


def _matches(offered: bytes, digest: bytes | None) -> bool:
    """Compare digests, so that not even the secret's length shows in the timing."""
    return digest is not None and hmac.compare_digest(sha256(offered).digest(), digest)


def _header(request: Request, name: str) -> bytes:
    return request.headers.get(name, "").encode("latin-1")


def _authorization(request: Request, scheme: bytes) -> bytes:
    kind, _, value = _header(request, "authorization").partition(b" ")
    return value.strip() if kind.lower() == scheme else b""


def _basic_password(request: Request) -> bytes:
    try:
        return base64.b64decode(_authorization(request, b"basic")).partition(b":")[2]
    except ValueError:
        return b""


def _signed_header(request: Request, name: str) -> bytes:
    """A header of Standard Webhooks, which Svix sends under its own name."""
    return _header(request, f"webhook-{name}") or _header(request, f"svix-{name}")


def message_id(request: Request) -> str:
    """The id of a delivery by Standard Webhooks, or nothing."""
    return _signed_header(request, "id").decode("latin-1")


def _url_tokens(request: Request) -> tuple[bytes, ...]:
    """The token of the URL. A plus in it may be its own, or stand for a space."""
    token = query_fields(request).get("token", "")
    pairs = request.scope["query_string"].decode(errors="replace").split("&")
    spaced = [unquote_plus(pair[6:]) for pair in pairs if pair.startswith("token=") and "+" in pair]
    return tuple(text.encode() for text in (token, *spaced))


class Credentials:
    """The configured secrets."""

    def __init__(self, settings: Settings, public: bool = False) -> None:
        """On a `public` server, one vendor's secret also closes the webhooks of the others."""
        self._key, self._token = _digest(settings.api_key), _digest(settings.webhook_token)
        self._signing_keys = signing_keys(settings.webhook_secret)
        closed_to_all = public and settings.has_webhook_credential
        self._webhook_is_open = not (
            self._key or self._token or self._signing_keys or closed_to_all
        )
        self.settings = settings

    def check_key(self, request: Request) -> None:
        """Require the API key, if there is one."""
        if self._key and not _matches(_authorization(request, b"bearer"), self._key):
            raise Unauthorized("Send the API key as the header Authorization: Bearer <key>")

    def check_write(self, request: Request) -> None:
        """Require the API key or, if there is none, a content type that no form can send."""
        self.check_key(request)
        if not self._key:
            require_json_type(request)

    def check_webhook(self, request: Request, body: bytes) -> None:
        """Require any one of the configured credentials."""
        if self._webhook_is_open:
            require_json_type(request)
            return
        bearer = _authorization(request, b"bearer")
        tokens = (bearer, _basic_password(request), *_url_tokens(request))
        if _matches(bearer, self._key) or any(_matches(token, self._token) for token in tokens):
            return
        if not (self._signing_keys and _signed_header(request, "signature")):
            refusal = BasicUnauthorized if self._token else Unauthorized
            raise refusal("Send a valid signature, the webhook token or the API key")
        self._check_signature(request, body)

    def check_vendor(self, vendor: str, request: Request, body: bytes) -> None:
        """Require one of those or, if this vendor's secret is set, its own signature."""
        signing = ADAPTERS[vendor].signing
        if not (signing and (secret := signing.secret(self.settings))):
            self.check_webhook(request, body)
            return
        header, decode = signing.header, signing.decode
        expected = hmac.digest(secret.get_secret_value().encode(), body, "sha256")
        with suppress(ValueError):
            if hmac.compare_digest(expected, decode(request.headers.get(header, ""))):
                return
        setting = f"SWITCHPOINT_{vendor.upper()}_SECRET"
        mismatch = f"The header {header} is missing or does not match {setting}"
        if self._webhook_is_open:
            raise Unauthorized(mismatch)
        try:
            self.check_webhook(request, body)
        except Unauthorized as refusal:
            raise type(refusal)(f"{mismatch}. {refusal}") from None

    def _check_signature(self, request: Request, body: bytes) -> None:
        """Standard Webhooks, version 1: an HMAC-SHA256 of the id, the time and the body."""
        stamp = _signed_header(request, "timestamp")
        if not (stamp.isdigit() and len(stamp) < 20):
            raise Unauthorized("webhook-timestamp should be epoch seconds")
        if abs(time.time() - int(stamp)) > _SIGNATURE_SECONDS:
            raise Unauthorized("webhook-timestamp is over 5 minutes from the server's time")
        head = b"%s.%s." % (_signed_header(request, "id"), stamp)
        offered = _signed_header(request, "signature").split()
        # A sender may sign before it compresses, or after.
        if not (
            self._signs(head + body, offered)
            or self._signs(head + decompress(request, body, LARGE_BODY), offered)
        ):
            raise Unauthorized("webhook-signature matches none of the configured secrets")

    def _signs(self, message: bytes, offered: list[bytes]) -> bool:
        for key in self._signing_keys:
            expected = b"v1," + base64.b64encode(hmac.digest(key, message, "sha256"))
            if any(hmac.compare_digest(expected, signature) for signature in offered):
                return True
        return False
