"""Well-known channel names sort themselves."""

import pytest

from service.base import words
from service.base.words.channels import known_channel


@pytest.mark.parametrize(
    ("spellings", "name", "kind"),
    [
        (["bookingcom", "Booking.com", "booking", " BOOKING.COM (XML)"], "Booking.com", "partner"),
        (["airbnbOfficial", "AirBnB", "Airbnb (API)"], "Airbnb", "partner"),
        (["Online TA", "OTA"], "Online TA", "partner"),
        (["Walk-In", "walk in", "Recepcion"], "Walk-in", "direct"),
        (["Téléphone", "Telefono", "phone"], "Phone", "direct"),
        (["Website/Booking Engine", "bookingengine"], "Website", "direct"),
    ],
)
def test_the_spellings_of_a_channel_meet(spellings, name, kind):
    assert set(map(known_channel, spellings)) == {(name, kind)}


@pytest.mark.parametrize("name", ["", "Corporate", "Offline TA/TO", "Website (Agency X)", "3"])
def test_a_name_that_could_be_either_kind_is_not_known(name):
    assert known_channel(name) is None


def test_no_spelling_belongs_to_two_channels():
    for kind, names in words.load("channels").items():
        for name, spellings in names.items():
            assert set(map(known_channel, [name, *spellings])) == {(name, kind)}
