"""Synthetic reservation exports. `python -m tests.synthetic` prints the one in examples/."""

import csv
import io
import sys
from datetime import date, timedelta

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


if __name__ == "__main__":
    sys.stdout.write(example())
