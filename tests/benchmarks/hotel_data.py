"""The public hotel data as a reservation export.

Antonio, de Almeida and Nunes (2019), "Hotel booking demand datasets", Data in Brief 22, 41–49,
CC BY 4.0. None of it is in this repository.
"""

import csv
import io
import zipfile
from datetime import timedelta
from pathlib import Path

from service.reservations.dates import read_date


def as_export(path):
    """The bytes of a CSV export, from hotel_bookings.csv or a zip file that holds it."""
    if zipfile.is_zipfile(path):
        text = zipfile.Path(path, "hotel_bookings.csv").read_text("utf-8")
    else:
        text = Path(path).read_text("utf-8")
    export = io.StringIO()
    writer = csv.writer(export)
    writer.writerow(
        ["booking_id", "booked_at", "check_in", "nights", "product", "channel", "status"]
    )
    for number, row in enumerate(csv.DictReader(text.splitlines())):
        parts = (row[f"arrival_date_{part}"] for part in ("day_of_month", "month", "year"))
        arrival = read_date(" ".join(parts), None).date()
        writer.writerow(
            [
                number,
                arrival - timedelta(int(row["lead_time"])),
                arrival,
                int(row["stays_in_weekend_nights"]) + int(row["stays_in_week_nights"]),
                f"{row['hotel'].split()[0].lower()} {row['reserved_room_type']}",
                row["market_segment"],
                row["reservation_status"],
            ]
        )
    return export.getvalue().encode()
