"""Which channels of Beds24 stand for a product's partner."""

import re

from api_schemas.fields import plain
from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.words.channels import known_channel
from service.seasons.partners import Partners

# The channels whose bookings the calendar can limit, from the `calendar` schema of Beds24's API
# specification, each with its well-known name if it has one. None of them is a direct channel.
_KEYS = {
    "agoda": "Agoda",
    "airbnb": "Airbnb",
    "asiatravel": None,
    "atraveode": None,
    "booking": "Booking.com",
    "despegar": "Despegar",
    "edreamsodigeo": None,
    "expedia": "Expedia",
    "feratel": None,
    "goibibo": "MakeMyTrip",
    "hometogo": "HomeToGo",
    "hostelworld": "Hostelworld",
    "hotelbeds": "Hotelbeds",
    "hrs": "HRS",
    "jomres": None,
    "marriott": None,
    "ostrovokru": "Ostrovok",
    "ota": None,
    "reserva": None,
    "tiket": "Tiket.com",
    "tomastravel": None,
    "traum": None,
    "traveloka": "Traveloka",
    "travia": None,
    "trip": "Trip.com",
    "tripadvisorrentals": "Tripadvisor",
    "vacationstay": None,
    "vrbo": "Vrbo",
}
_KEY_OF_NAME = {name: key for key, name in _KEYS.items() if name}


def keys_of(product: Product, partners: Partners, partner: str) -> list[str]:
    """The channels that are this partner, all of it and nothing else. Raises Refusal."""
    names = [name for name in (*partners.names, *product.channels) if plain(name) != "partner"]
    spellings = [name for name in names if partners.source(name) == partner]
    if _key(partner):  # Then a name that means nothing here is just another spelling of it.
        spellings = [name for name in spellings if _key(name) or _is_ical(name)]
    elif len(spellings) > 1:  # The partner's name is a label for those that `channels` gives it.
        spellings = [name for name in spellings if name != partner]
    if not spellings:
        raise Refusal("the product's `channels` names no partner channel, such as Booking.com")
    if unknown := [name for name in spellings if not _key(name)]:
        raise Refusal(f"Beds24 has no channel that it can close for {str(unknown[:5])[1:-1]}")
    keys = {key for name in spellings if (key := _key(name))}
    for name in names:
        if _key(name) in keys and partners.source(name) != partner:
            raise Refusal(f"Beds24 has one channel for both {partner!r} and {name!r}")
    return sorted(keys)


def _key(name: str) -> str | None:
    """`ota` is one particular connection in Beds24, while "OTA" in an export is any agency."""
    if _is_ical(name):
        return None
    if name in _KEYS or (plain(name) in _KEYS and plain(name) != "ota"):
        return plain(name)
    known = known_channel(name)
    return _KEY_OF_NAME.get(known.name) if known else None


def _is_ical(name: str) -> bool:
    return bool(re.search(r"(\b|airbnb|vrbo)ical", plain(name)))
