"""Deliver actions to any URL, as a Standard Webhook."""

import base64
import hmac
import time
from collections.abc import Iterable, Sequence
from uuid import uuid4

from pydantic_core import to_json

from api_schemas.actions import Action
from service.base.errors import Refusal
from service.connectors.apply.rounds import Round, in_parts
from service.connectors.outgoing import Peer

DATES_A_PART = 20_000


class Webhook:
    """A target that takes a whole part with a 2xx, or none of it. Each of the keys signs."""

    def __init__(self, url: str, keys: Sequence[bytes]) -> None:
        self._url, self._keys, self._peer = url, keys, Peer("the receiver")

    async def plan(self, round_: Round) -> list[Action]:
        return round_.listed["actions"]

    async def connect(self) -> None:
        """Each request stands alone."""

    def parts(self, actions: list[Action]) -> Iterable[list[Action]]:
        return in_parts(actions, lambda _: 1, DATES_A_PART)

    async def deliver(self, round_: Round, part: list[Action]) -> None:
        listed, named = round_.listed, {action["product"] for action in part}
        document = {
            "type": "actions.due",
            "timestamp": round_.at,
            "actions": part,
            "warnings": listed["warnings"],
            "products": {key: listed["products"][key] for key in sorted(named)},
        }
        body = to_json(document)
        status = (await self._peer.send(self._url, self._headers(body), body)).status
        if not 200 <= status < 300:
            hint = ", a redirect, which is not followed" if 300 <= status < 400 else ""
            raise Refusal(f"the receiver answered {status}{hint}")
        await round_.record(part)

    def _headers(self, body: bytes) -> dict[str, str]:
        """The id is always new: a date that is closed, opened and closed again is no repeat."""
        message_id, now = f"msg_{uuid4().hex}", str(int(time.time()))
        headers = {"webhook-id": message_id, "webhook-timestamp": now}
        signed = f"{message_id}.{now}.".encode() + body
        digests = [base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys]
        if digests:
            headers["webhook-signature"] = " ".join(f"v1,{digest.decode()}" for digest in digests)
        return headers
