"""The calendar calls of Beds24's API, version 2, with its tokens and its credit limit."""

import re
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from ipaddress import ip_address
from math import ceil, inf
from typing import Annotated, NamedTuple, TypeVar
from urllib.parse import urlencode, urlsplit

from pydantic import BaseModel, BeforeValidator, Field, RootModel, ValidationError
from pydantic_core import to_json

from service.apply.runs import runs_of
from service.apply.transport import Reply, Unanswered, Undelivered, is_web_address, send
from service.errors import Refusal

_M = TypeVar("_M", bound=BaseModel)

_CALENDAR = "/inventory/rooms/calendar"
_ROOMS_A_READ, _MOST_PAGES, _MOST_BYTES = 50, 50, 32 * 2**20
_CREDIT_SECONDS, _TOKEN_MARGIN = 300, 60
# Each as the specification spells it, and as the wiki does.
_REMAINING = "X-FiveMinCreditLimit-Remaining", "X-Five-Min-Limit-Remaining"
_RESETS_IN = "X-FiveMinCreditLimit-ResetsIn", "X-Five-Min-Limit-Resets-In", "Retry-After"
_COST = "X-RequestCost", "X-Request-Cost"
_TOKEN = "^[!-~]{1,4000}$"
_OR_EMPTY = BeforeValidator(lambda value: value or {})  # Null, or PHP's [] for an empty object.


class Cell(NamedTuple):
    """The place of one limit on bookings. `day` is an ordinal."""

    room: int
    channel: str
    day: int


class Calendar(NamedTuple):
    """The rooms that Beds24 knows, and their limits. A cell that is absent has none."""

    rooms: set[int]
    limits: dict[Cell, int]


class _Token(BaseModel):
    token: str = Field(pattern=_TOKEN)
    seconds: float = Field(alias="expiresIn")


class _Limit(BaseModel):
    most: int | None = Field(default=None, alias="maxBookings")


class _Dates(BaseModel):
    first: date = Field(alias="from")
    last: date | None = Field(default=None, alias="to")
    channels: Annotated[dict[str, Annotated[_Limit, _OR_EMPTY]], _OR_EMPTY] = {}


class _Room(BaseModel):
    id: int = Field(alias="roomId")
    calendar: list[_Dates]


class _Pages(BaseModel):
    more: bool = Field(default=False, alias="nextPageExists")


class _Page(BaseModel):
    data: list[_Room]
    pages: Annotated[_Pages, _OR_EMPTY] = _Pages()


class _Remark(BaseModel):
    message: str = ""


class _Outcome(BaseModel):
    success: bool
    error: str | None = None
    errors: list[_Remark] | None = None


class Client:
    """A connection that keeps its token, and what it knows of the credit, over rounds."""

    def __init__(self, url: str, refresh_token: str) -> None:
        if not (is_web_address(url) and _is_private(url)):
            raise Refusal("SWITCHPOINT_BEDS24_URL should begin with https://, or be on loopback")
        self._url, self._refresh_token = url.rstrip("/"), refresh_token.strip()
        if self._refresh_token and not re.match(_TOKEN, self._refresh_token):
            raise Refusal("SWITCHPOINT_BEDS24_REFRESH_TOKEN has characters that no token has")
        self._token, self._expires, self._no_credit_until = "", -inf, -inf

    async def token(self) -> str:
        """One that is valid, as far as is known."""
        if time.time() >= self._expires:
            reply = await self._send("/authentication/token", {"refreshToken": self._refresh_token})
            if reply.status in (400, 401, 403):
                raise Undelivered(
                    f"Beds24 refused SWITCHPOINT_BEDS24_REFRESH_TOKEN ({self._words(reply)}). "
                    "One that goes unused for 30 days expires"
                )
            fresh = self._parse(reply, _Token)
            self._token, self._expires = fresh.token, time.time() + fresh.seconds - _TOKEN_MARGIN
        return self._token

    async def read(self, rooms: Iterable[int], days: range) -> Calendar:
        """The limits on these days."""
        calendar, ids = Calendar(set(), {}), sorted(rooms)
        for start in range(0, len(ids), _ROOMS_A_READ):
            for room in await self._read_pages(ids[start : start + _ROOMS_A_READ], days):
                calendar.rooms.add(room.id)
                for dates in room.calendar:
                    first, last = dates.first.toordinal(), (dates.last or dates.first).toordinal()
                    calendar.limits.update(
                        (Cell(room.id, channel, day), limit.most)
                        for channel, limit in dates.channels.items()
                        if limit.most is not None
                        for day in range(max(first, days.start), min(last + 1, days.stop))
                    )
        return calendar

    async def write(self, limits: Mapping[Cell, int | None]) -> dict[int, str]:
        """Set limits, or lift them with None. Gives the errors by room, which may be part done."""
        days, entries = defaultdict(list), defaultdict(list)
        for cell, limit in limits.items():
            days[cell.room, cell.channel, limit].append(cell.day)
        for (room, channel, limit), own in days.items():
            for run in runs_of(own):
                dates = {"from": date.fromordinal(run[0]), "to": date.fromordinal(run[-1])}
                entries[room].append({**dates, "channels": {channel: {"maxBookings": limit}}})
        body = to_json([{"roomId": room, "calendar": own} for room, own in entries.items()])
        outcomes = self._parse(await self._call(_CALENDAR, body), RootModel[list[_Outcome]]).root
        if len(outcomes) != len(entries):
            raise Unanswered(f"Beds24 answered for {len(outcomes)} of {len(entries)} rooms")
        return {
            room: self._errors(outcome)
            for room, outcome in zip(entries, outcomes, strict=True)
            if outcome.errors or not outcome.success
        }

    async def _read_pages(self, ids: list[int], days: range) -> list[_Room]:
        first, last, rooms = date.fromordinal(days[0]), date.fromordinal(days[-1]), []
        query = {"roomId": ids, "startDate": first, "endDate": last, "includeChannels": "true"}
        for number in range(1, _MOST_PAGES + 1):
            path = f"{_CALENDAR}?{urlencode(query | {'page': number}, doseq=True)}"
            page = self._parse(await self._call(path), _Page)
            rooms += page.data
            if not page.pages.more:
                return rooms
        raise Unanswered(f"Beds24's calendar has more than {_MOST_PAGES} pages")

    async def _call(self, path: str, body: bytes | None = None) -> Reply:
        for _ in range(2):
            try:
                token = await self.token()
            except Unanswered as failure:  # The call itself has not been made.
                raise Undelivered(str(failure)) from None
            if (reply := await self._send(path, {"token": token}, body)).status != 401:
                break
            self._expires = -inf
        return reply

    async def _send(self, path: str, headers: dict[str, str], body: bytes | None = None) -> Reply:
        self._check_credit()
        reply = await send("Beds24", self._url + path, headers, body, _MOST_BYTES)
        remaining, cost = _number(reply, _REMAINING, inf), _number(reply, _COST, 1)
        if reply.status == 429 or remaining < max(cost, 1):
            wait = min(_number(reply, _RESETS_IN, _CREDIT_SECONDS), _CREDIT_SECONDS)
            self._no_credit_until = time.monotonic() + wait
        if reply.status == 429:
            self._check_credit()
        return reply

    def _check_credit(self) -> None:
        if (wait := self._no_credit_until - time.monotonic()) > 0:
            raise Undelivered(f"the account's credit at Beds24 is spent for {ceil(wait)} seconds")

    def _parse(self, reply: Reply, model: type[_M]) -> _M:
        if not 200 <= reply.status < 300:
            failure = Undelivered if reply.status < 500 else Unanswered
            raise failure(f"Beds24 answered {reply.status} ({self._words(reply)})")
        try:
            return model.model_validate_json(reply.body)
        except ValidationError:
            raise Unanswered(
                f"Beds24's answer is not as specified ({self._words(reply)})"
            ) from None

    def _words(self, reply: Reply) -> str:
        try:
            return self._errors(_Outcome.model_validate_json(reply.body))
        except ValidationError:
            return "no reason given"

    def _errors(self, outcome: _Outcome) -> str:
        """Beds24's own words, made safe to print."""
        text = outcome.error or "; ".join(dict.fromkeys(e.message for e in outcome.errors or ()))
        for secret in filter(None, (self._refresh_token, self._token)):
            text = text.replace(secret, "...")
        return "".join(c if c.isprintable() else " " for c in text[:200]) or "no reason given"


def _number(reply: Reply, names: Iterable[str], default: float) -> float:
    texts = (str(reply.headers.get(name, "")).strip() for name in names)
    return next((float(t) for t in texts if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", t)), default)


def _is_private(url: str) -> bool:
    """Whether a token that is sent there stays hidden from the network."""
    parts = urlsplit(url)
    try:
        return parts.scheme == "https" or ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return parts.hostname == "localhost"
