"""A connection to Beds24: its tokens, its credit, its pages and its errors."""

import asyncio
import re
import time
from collections.abc import Callable, Iterable, Mapping
from math import ceil, inf
from typing import Annotated, Generic, Literal, TypeVar
from urllib.parse import urlencode

from pydantic import BaseModel, BeforeValidator, Field, RootModel, ValidationError
from pydantic_core import to_json

from service.base.errors import Refusal
from service.base.settings import Settings
from service.base.validation import parse_lenient_json
from service.connectors.outgoing import Peer, Reply, Unanswered, Undelivered, is_web_address

_M = TypeVar("_M", bound=BaseModel)
_Row = TypeVar("_Row")

Query = Mapping[str, object]

OR_EMPTY = BeforeValidator(lambda value: value or {})
"""Reads null, and PHP's [], as an empty object."""
_MOST_PAGES, _MOST_BYTES, _MOST_TRIES = 1000, 32 * 2**20, 3
_CREDIT_SECONDS, _TOKEN_MARGIN = 300, 60
# Each as the specification spells it, and as the wiki does.
_REMAINING = "X-FiveMinCreditLimit-Remaining", "X-Five-Min-Limit-Remaining"
_RESETS_IN = "X-FiveMinCreditLimit-ResetsIn", "X-Five-Min-Limit-Resets-In", "Retry-After"
_COST = "X-RequestCost", "X-Request-Cost"
_TOKEN = "^[!-~]{1,4000}$"
_REFRESH_TOKEN, _LONG_LIFE_TOKEN = "SWITCHPOINT_BEDS24_REFRESH_TOKEN", "SWITCHPOINT_BEDS24_TOKEN"


class _Token(BaseModel):
    token: str = Field(pattern=_TOKEN)
    seconds: float = Field(alias="expiresIn")


class _Pages(BaseModel):
    more: bool | None = Field(default=None, alias="nextPageExists")


class Page(BaseModel, Generic[_Row]):
    """One page of a list."""

    success: Literal[True] = True
    data: list[_Row]
    pages: Annotated[_Pages, OR_EMPTY] = _Pages()


class _Remark(BaseModel):
    message: str = ""


class _Outcome(BaseModel):
    success: bool
    error: str | None = None
    errors: list[_Remark] | None = None


class Client:
    """Calls Beds24's API, and keeps its token and what it knows of the credit between calls.

    When the credit is spent, a call raises Undelivered. With `on_wait`, that is given a sentence
    to show instead, and the call waits. A client that is `read_only` prefers the long-life token,
    and leaves a tenth of the credit to `apply` and to the hotel's other tools.
    """

    def __init__(
        self,
        settings: Settings,
        read_only: bool = False,
        on_wait: Callable[[str], None] | None = None,
    ) -> None:
        if not is_web_address(settings.beds24_url):
            raise Refusal("SWITCHPOINT_BEDS24_URL should begin with https://")
        self._url, self._peer = settings.beds24_url.rstrip("/"), Peer("Beds24", _MOST_BYTES)
        long_life = settings.beds24_token if read_only else None
        secret = long_life or settings.beds24_refresh_token
        self._secret = secret.get_secret_value().strip() if secret else ""
        self._setting = _LONG_LIFE_TOKEN if long_life else _REFRESH_TOKEN
        if self._secret and not re.match(_TOKEN, self._secret):
            raise Refusal(f"{self._setting} has characters that no token has")
        self._token, self._expires = (self._secret, inf) if long_life else ("", -inf)
        self._on_wait, self._no_credit_until = on_wait, -inf
        self._spared_share, self._most_credit = 0.1 if read_only else 0.0, 0.0
        self.waits = 0
        """How often it has waited for credit."""

    async def token(self) -> str:
        """Return an access token, after fetching a new one if the last has expired."""
        if time.time() >= self._expires:
            reply = await self._send("/authentication/token", {"refreshToken": self._secret})
            if reply.status in (400, 401, 403):
                raise Undelivered(
                    f"Beds24 refused {_REFRESH_TOKEN} ({self._reason(reply)}). One that goes "
                    f"unused for 30 days expires, and a long-life token goes in {_LONG_LIFE_TOKEN}"
                )
            fresh = self._parse(reply, _Token)
            self._token, self._expires = fresh.token, time.time() + fresh.seconds - _TOKEN_MARGIN
        return self._token

    async def page(self, path: str, query: Query, number: int, model: type[_M]) -> _M:
        """One page of a list. They count from 1."""
        address = f"{path}?{urlencode({**query, 'page': number}, doseq=True)}"
        return self._parse(await self._call(address), model)

    async def rows(self, path: str, query: Query, model: type[Page[_Row]]) -> list[_Row]:
        """Fetch the rows of every page of a list."""
        rows: list[_Row] = []
        for number in range(1, _MOST_PAGES + 1):
            page = await self.page(path, query, number, model)
            rows += page.data
            if not page.pages.more:
                return rows
        raise Unanswered(f"Beds24's {path} has more than {_MOST_PAGES:,} pages")

    async def post(self, path: str, items: list[dict[str, object]]) -> list[str | None]:
        """For each item, Beds24's reason if it failed. Such an item may be partly carried out."""
        reply = await self._call(path, to_json(items))
        outcomes = self._parse(reply, RootModel[list[_Outcome]]).root
        if len(outcomes) != len(items):
            raise Unanswered(f"Beds24 answered for {len(outcomes)} of {len(items)} rooms")
        return [self._words(each) if each.errors or not each.success else None for each in outcomes]

    async def _call(self, address: str, body: bytes | None = None) -> Reply:
        reply = await self._send_with_token(address, body)
        if reply.status == 401 and self._setting == _REFRESH_TOKEN:
            self._expires = -inf
            reply = await self._send_with_token(address, body)
        if reply.status in (401, 403):  # Beds24 can answer a missing scope as it does a bad token.
            scope = re.split("[/?]", address)[1]
            raise Undelivered(
                f"Beds24 answered {reply.status} ({self._reason(reply)}). Check that "
                f"{self._setting} is valid, and may {'write' if body else 'read'} `{scope}`"
            )
        return reply

    async def _send_with_token(self, address: str, body: bytes | None) -> Reply:
        try:
            token = await self.token()
        except Unanswered as failure:  # The call itself has not been made.
            raise Undelivered(str(failure)) from None
        return await self._send(address, {"token": token}, body)

    async def _send(self, path: str, headers: dict[str, str], body: bytes | None = None) -> Reply:
        """A call that is refused for lack of credit is made again after a wait."""
        for _ in range(_MOST_TRIES):
            await self._await_credit()
            reply = await self._peer.send(self._url + path, headers, body)
            self._note_credit(reply)
            if reply.status != 429:
                return reply
        raise Undelivered(
            "the account's credit at Beds24 is still spent after waiting. Its other tools share it"
        )

    def _note_credit(self, reply: Reply) -> None:
        """The next call is taken to cost as much as this one."""
        cost, left = max(_number(reply, _COST, 1), 1), _number(reply, _REMAINING, inf)
        if left < inf:
            self._most_credit = max(self._most_credit, left + cost)
        if reply.status == 429 or left - cost < int(self._spared_share * self._most_credit):
            seconds = min(_number(reply, _RESETS_IN, _CREDIT_SECONDS), _CREDIT_SECONDS)
            self._no_credit_until = time.monotonic() + max(seconds, 1)

    async def _await_credit(self) -> None:
        if (seconds := self._no_credit_until - time.monotonic()) <= 0:
            return
        spent = f"the account's credit at Beds24 is spent for {ceil(seconds)} seconds"
        if not self._on_wait:
            raise Undelivered(spent)
        self._on_wait(f"Waiting, because {spent}.")
        await asyncio.sleep(seconds + 1)  # The header's seconds may be rounded down.
        self._no_credit_until, self.waits = -inf, self.waits + 1

    def _parse(self, reply: Reply, model: type[_M]) -> _M:
        if not 200 <= reply.status < 300:
            failure = Undelivered if reply.status < 500 else Unanswered
            raise failure(f"Beds24 answered {reply.status} ({self._reason(reply)})")
        try:
            return model.model_validate(parse_lenient_json(reply.body))
        except (ValidationError, Refusal):
            raise Unanswered(
                f"Beds24's answer is cut short or not as specified ({self._reason(reply)})"
            ) from None

    def _reason(self, reply: Reply) -> str:
        try:
            return self._words(_Outcome.model_validate_json(reply.body))
        except ValidationError:
            return "no reason given"

    def _words(self, outcome: _Outcome) -> str:
        """Beds24's own words, made safe to print."""
        text = outcome.error or "; ".join(dict.fromkeys(e.message for e in outcome.errors or ()))
        for secret in filter(None, (self._secret, self._token)):
            text = text.replace(secret, "...")
        return short_line(text) or "no reason given"


def short_line(text: str) -> str:
    """At most 200 characters of a text from Beds24, with none that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text[:200]).strip()


def _number(reply: Reply, names: Iterable[str], default: float) -> float:
    texts = (reply.headers.get(name, "").strip() for name in names)
    return next((float(t) for t in texts if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", t)), default)
