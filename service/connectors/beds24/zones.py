"""A property's time zone, which Beds24 does not give, from its country and its place."""

import re
from functools import cache
from importlib.resources import files
from math import cos, hypot, radians

_CITY = re.compile(r"^([A-Z]{2})\t([+-]\d\d)\d+([+-]\d\d\d)\d+\t(\S+)", re.MULTILINE)


def zone_near(country: str | None, latitude: float | None, longitude: float | None) -> str | None:
    """That of the country's nearest city in the tz database. Without a place, its only one."""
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
    """Each with its country, its whole degrees north and east, and its zone."""
    return _CITY.findall((files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8"))
