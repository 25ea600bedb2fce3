"""Beds24's room types, and the names under which events and products speak of them."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from math import cos, hypot, radians
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from service.base.validation import OR_BLANK
from service.connectors.beds24.client import Client, Page, short_line

_NAME = re.compile(r"(?:[\w-]+:)?beds24:([1-9][0-9]{0,17})")  # Perhaps of a property.
_CITY = re.compile(r"^([A-Z]{2})\t([+-]\d\d)\d+([+-]\d\d\d)\d+\t(\S+)", re.MULTILINE)


class RoomType(NamedTuple):
    """A room type in Beds24, with the currency and time zone of its property."""

    id: int
    name: str
    quantity: int | None
    property_id: int
    property: str
    currency: str | None
    timezone: str | None


class _Room(BaseModel):
    id: int
    name: str | None = None
    quantity: Annotated[int | None, OR_BLANK] = Field(default=None, alias="qty")


class _Property(BaseModel):
    id: int
    name: str | None = None
    currency: str | None = None
    country: str | None = None
    latitude: Annotated[float | None, OR_BLANK] = None
    longitude: Annotated[float | None, OR_BLANK] = None
    rooms: list[_Room] | None = Field(default=None, alias="roomTypes")


def name_of(room: int) -> str:
    """The `product` of a room's events, which a product claims as an alias."""
    return f"beds24:{room}"


def rooms_among(names: Iterable[str]) -> dict[int, str]:
    """The rooms that these names stand for, in order of id, each with its name."""
    return dict(sorted((int(match[1]), match[0]) for match in map(_NAME.fullmatch, names) if match))


async def read_rooms(client: Client) -> list[RoomType]:
    """Fetch the room types of every property that the token may see."""
    return [
        RoomType(
            id=room.id,
            name=short_line(room.name or "") or name_of(room.id),
            quantity=room.quantity,
            property_id=hotel.id,
            property=short_line(hotel.name or ""),
            currency=short_line(hotel.currency or "") or None,
            timezone=zone_near(hotel.country, hotel.latitude, hotel.longitude),
        )
        for hotel in await client.rows("/properties", {"includeAllRooms": "true"}, Page[_Property])
        for room in hotel.rooms or ()
    ]


def zone_near(country: str | None, latitude: float | None, longitude: float | None) -> str | None:
    """Guess a time zone, which Beds24 does not give: that of the country's nearest city.

    Without a place, only a country with one city in the tz database has a zone.
    """
    cities = [city for code, *city in _cities() if code == (country or "").upper()]
    if not (cities and latitude and longitude):
        return cities[0][2] if len(cities) == 1 else None
    shrink = cos(radians(latitude))
    return min(
        (hypot(int(north) - latitude, (int(east) - longitude) * shrink), zone)
        for north, east, zone in cities
    )[1]


@cache
def _cities() -> list[tuple[str, str, str, str]]:
    """The cities of the tz database: country, whole degrees north and east, and zone."""
    return _CITY.findall((files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8"))
