"""An owner's exports over several mornings, with the mistakes that can be made with them."""

import json
from contextlib import closing
from datetime import date, timedelta

from service.base.settings import Settings
from service.store.repository import Repository
from tests import synthetic

HEADER = ["No", "Ref", "booked_at", "check_in", "nights", "Meal", "product", "channel", "status"]
TODAY = date(2024, 4, 10)
TERMS = "--commission", "20%", "--column", "booking_id=Ref"


def rows_of(seed=1, day=TODAY, rooms=("Double", "Twin")):
    """A hotel's export of that morning. `No` counts its rows, and `Ref` is the booking number."""
    stays = [
        [f"{seed}{room[0]}{key}", booked, arrival, nights, room, *rest]
        for place, room in enumerate(rooms)
        for key, booked, arrival, nights, _, *rest in synthetic.history(
            140, 4, 0.6, 3, 10 * seed + place, longest=2
        )
        if booked < day
    ]
    meals = ("Breakfast", "Half board")
    return [[n, *own[:4], meals[n % 2], *own[4:]] for n, own in enumerate(stays, 1)]


def changed_overnight(rows):
    """The same rows with a cancellation, a move and an extension."""
    rows = [list(row) for row in rows]
    one, other, third, *_ = (
        r for r in rows if r[3] > TODAY + timedelta(3) and r[-1] == "confirmed"
    )
    one[-1], other[3], third[4] = "cancelled", other[3] + timedelta(60), third[4] + 1
    return rows


def as_bytes(rows):
    return synthetic.as_csv(rows, HEADER).encode()


def saved(folder, rows, name="export.csv"):
    (folder / name).write_bytes(as_bytes(rows))
    return folder / name


def contents(**settings):
    """All that a store holds, and the dates under which it has indexed each name."""
    with closing(Repository.open(Settings(**settings))) as repo:
        return {
            "products": {key: json.loads(text) for key, text in repo.store.products().items()},
            "notes": repo.store.notes(),
            "events": sorted(json.dumps(event.to_wire(), default=str) for event in repo.events()),
            "spans": repo.store.date_spans(),
        }
