"""The public hotel data, and the export that a hotel of a given capacity would have of it.

Antonio, de Almeida and Nunes (2019), "Hotel booking demand datasets", Data in Brief 22, 41–49,
CC BY 4.0. None of it is in this repository.
"""

import csv
import zipfile
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

from service.reservations.dates import read_date
from tests.synthetic import Stay

ROOMS = (*(f"resort {room}" for room in "ACDEFGH"), *(f"city {room}" for room in "ABDEF"))
TRAIN, TEST = (
    range(date(year, 9, 1).toordinal(), date(year + 1, 9, 1).toordinal()) for year in (2015, 2016)
)


def read_stays(path):
    """By room type, from hotel_bookings.csv or a zip file that holds it."""
    if zipfile.is_zipfile(path):
        text = zipfile.Path(path, "hotel_bookings.csv").read_text("utf-8")
    else:
        text = Path(path).read_text("utf-8")
    stays = defaultdict(list)
    for row in csv.DictReader(text.splitlines()):
        parts = (row[f"arrival_date_{part}"] for part in ("day_of_month", "month", "year"))
        arrival = read_date(" ".join(parts), None).date()
        nights = int(row["stays_in_weekend_nights"]) + int(row["stays_in_week_nights"])
        room = f"{row['hotel'].split()[0].lower()} {row['reserved_room_type']}"
        booked, gone = arrival - timedelta(int(row["lead_time"])), None
        if row["is_canceled"] == "1":
            gone = max(booked, date.fromisoformat(row["reservation_status_date"]))
        if nights:
            stays[room].append(Stay(booked, arrival, nights, room, row["market_segment"], gone))
    return stays
