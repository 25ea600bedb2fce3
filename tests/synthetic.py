"""Synthetic reservation exports. `python -m tests.synthetic` writes those in examples/."""

import csv
import io
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

HEADER = ["booking_id", "booked_at", "check_in", "nights", "product", "channel", "status"]
MEAN_LEAD = 25
"""Days. Lead times are exponential."""


def history(dates, alpha, direct, theta, seed=0, first=date(2024, 1, 1), longest=1):
    """Rows of a room type whose demand follows the model: `direct` bookings a date on average.

    A tenth as many again are cancelled.
    """
    rng = np.random.RandomState(seed)  # Its stream is the same in every NumPy.
    counts = rng.poisson(1.1 * theta * direct * rng.gamma(alpha, 1 / alpha, dates))
    total = int(counts.sum())
    draws = zip(
        np.repeat(np.arange(dates), counts).tolist(),
        rng.exponential(MEAN_LEAD, total).astype(int).tolist(),
        rng.randint(1, longest + 1, total).tolist(),
        np.where(rng.random_sample(total) < 1 / theta, "direct", "partner").tolist(),
        np.where(rng.random_sample(total) < 1 / 1.1, "confirmed", "cancelled").tolist(),
        strict=True,
    )
    return [
        [f"S{n}", first + timedelta(day - lead), first + timedelta(day), nights, "suite", *rest]
        for n, (day, lead, nights, *rest) in enumerate(draws, 1)
    ]


def as_csv(rows, header=HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows([header, *rows])
    return text.getvalue()


def example():
    """Two years of stays of one to three nights."""
    return as_csv(history(731, alpha=3, direct=1.2, theta=3, longest=3))


class Stay(NamedTuple):
    booked: date
    arrival: date
    nights: int
    room: str
    channel: str
    gone: date | None = None
    """When it was cancelled."""
    amount: float | None = None


def as_export(stays):
    """As a booking system might export them. Stays with no amounts give no such column."""

    def price(amount):
        return "" if amount is None else f"{amount} EUR"

    header = ["Reservation Number", "Booked on", "Check-in", "Nights", "Room type", "Source"]
    header += ["Status", "Cancellation date", "Amount"]
    rows = [
        [n, *stay[:5], "Cancelled" if stay.gone else "Confirmed", stay.gone, price(stay.amount)]
        for n, stay in enumerate(stays, 10_001)
    ]
    width = len(header) - (stays[0].amount is None)
    return as_csv([row[:width] for row in rows], header[:width])


def first_come(stays, capacity, seed=0):
    """The stays that find a room, in the order of booking. Each day's cancellations come first."""
    order = np.random.RandomState(seed).permutation(len(stays))
    steps = [(stay.booked, 1, order[n], n) for n, stay in enumerate(stays)]
    steps += [(s.gone, 0 if s.gone > s.booked else 2, 0, n) for n, s in enumerate(stays) if s.gone]
    held, taken = Counter(), {}
    for _, kind, _, n in sorted(steps):
        nights = [stays[n].arrival.toordinal() + k for k in range(stays[n].nights)]
        if kind == 1 and all(held[night] < capacity for night in nights):
            held.update(nights)
            taken[n] = stays[n]
        elif kind != 1 and n in taken:
            held.subtract(nights)
    return list(taken.values())


def demand(
    dates, alpha, channels, seed=0, first=date(2024, 1, 1), longest=1, cancel=0, room="suite"
):
    """All the stays asked for. `channels` gives each one's stays a date and its mean lead time.

    `alpha` is the shape of each date's level, or else the levels themselves. A share `cancel` of
    further stays is cancelled, at a day before arrival drawn evenly.
    """
    rng, stays = np.random.RandomState(seed), []
    levels = alpha if np.ndim(alpha) else rng.gamma(alpha, 1 / alpha, dates)
    for channel, (rate, mean_lead) in channels.items():
        for day in np.repeat(np.arange(dates), rng.poisson(levels * rate / (1 - cancel))).tolist():
            arrival, lead = first + timedelta(day), min(int(rng.exponential(mean_lead)), 330)
            gone = arrival - timedelta(rng.randint(lead + 1)) if rng.rand() < cancel else None
            nights = rng.randint(1, longest + 1)
            stays.append(Stay(arrival - timedelta(lead), arrival, nights, room, channel, gone))
    return stays


HOTEL = {"Double": (10, 110), "Twin": (5, 95), "Suite": (3, 210)}
"""The capacity and the usual rate of each room type."""


def hotel():
    """An export of 1 December 2026, from a hotel that is busy in winter and at weekends."""
    first, made, days = date(2024, 12, 1), date(2026, 12, 1), np.arange(1000)
    levels = (1 + 0.35 * np.cos((days - 50) * 2 * np.pi / 365)) * np.where(days % 7 > 4, 1.3, 0.88)
    shares = {"Website": (0.4, 12), "Phone": (0.15, 4), "Booking.com": (0.55, 70)}
    shares["Expedia"] = 0.3, 80
    stays = []
    for seed, (room, (capacity, rate)) in enumerate(HOTEL.items()):
        channels = {name: (share * capacity / 2, lead) for name, (share, lead) in shares.items()}
        asked = demand(len(days), levels, channels, seed, first, longest=3, cancel=0.15, room=room)
        for stay in first_come([stay for stay in asked if stay.booked < made], capacity):
            price = round(rate * (0.7 + 0.3 * levels[(stay.arrival - first).days]))
            gone = stay.gone if stay.gone and stay.gone < made else None
            stays.append(stay._replace(gone=gone, amount=price * stay.nights))
    return as_export(sorted(stays, key=lambda stay: stay.booked))


if __name__ == "__main__":
    folder = Path(__file__).parent.parent / "examples"
    (folder / "synthetic_reservations.csv").write_text(example())
    (folder / "synthetic_hotel.csv").write_text(hotel())
