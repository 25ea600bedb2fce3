"""A hotel with nothing but a token runs `sync`, `setup` and `apply` for a year.

SYNC_DAYS=1 makes a round every day, and `-s` shows what the year earned.
"""

import copy
import os
import random
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from service.connectors.beds24.sync import pull
from tests.beds24 import COMMISSIONS, Account, dates, serving

DAYS_A_ROUND, SEED = int(os.environ.get("SYNC_DAYS", 21)), int(os.environ.get("SYNC_SEED", 0))
START, LONGEST_LEAD = datetime(2024, 9, 1, 12, tzinfo=UTC), 60
ROOMS = {"Double": 2002, "Twin": 2003}
SHARES = {"direct": 0.4, "bookingpage": 0.1, "booking": 0.35, "expedia": 0.15}


def requests_of(day):
    """Partners' guests book earlier. In summer there are twice as many guests as rooms."""
    rng = np.random.default_rng([SEED, day.toordinal()])
    for _ in range(rng.poisson(16)):
        channel = str(rng.choice(list(SHARES), p=list(SHARES.values())))
        lead = int(LONGEST_LEAD * rng.random() ** (1 if channel in COMMISSIONS else 3))
        arrival, room = day + timedelta(lead), 2002 if rng.random() < 0.7 else 2003
        nights, is_real, luck = int(rng.integers(1, 4)), rng.random(), rng.random()
        if is_real < (1 if 5 <= arrival.month <= 9 else 0.3):
            yield (arrival, nights, room, channel), luck


def live_a_day(hotel, fates):
    """Guests book where they can. Some later cancel or leave earlier, or are deleted."""
    hotel.now += timedelta(1)
    touched = []
    for key, luck in fates.pop(hotel.today, ()):
        row = hotel.bookings[key]
        if luck < 0.01:
            del hotel.bookings[key]
            continue
        if luck < 0.1:
            hotel.cancel(key)
        else:
            departure = date.fromisoformat(row["arrival"]) + timedelta(1)
            paid = {"price": 100, "commission": 100 * COMMISSIONS.get(row["channel"], 0)}
            hotel.change(key, departure=str(departure), **paid)
        touched.append(key)
    days = dates(hotel.today, hotel.today + timedelta(LONGEST_LEAD + 3))
    free = {room: hotel.free(room, days) for room in hotel.rooms}
    for (arrival, nights, room, channel), luck in requests_of(hotel.today):
        stay = dates(arrival, arrival + timedelta(nights - 1))
        closed = any(
            (room, day) in hotel.blackouts or hotel.limits.get((room, channel, day)) == 0
            for day in stay
        )
        if not closed and all(free[room][day] > 0 for day in stay):
            touched.append(key := hotel.book(arrival, nights, room, channel))
            free[room] |= {day: free[room][day] - 1 for day in stay}
            lead = (arrival - hotel.today).days
            if luck < 0.13 and lead > 2 * (DAYS_A_ROUND + 1 if luck < 0.01 else 1):
                fates.setdefault(hotel.today + timedelta(lead // 2), []).append((key, luck))
    return touched


def take_rooms_off_sale(hotel):
    """Every 50 days, for some dates a month ahead."""
    if hotel.today.toordinal() % 50 == 0:
        first = hotel.today + timedelta(30)
        hotel.blackouts |= {(2003, day) for day in dates(first, first + timedelta(2))}
        hotel.off_sale[2002, str(first)] += 2


def earned(hotel):
    """From the year's arrivals. Later dates are still waiting for their direct guests."""
    year = set(dates(START.date(), hotel.today))
    rows = [row for row in hotel.bookings.values() if row["arrival"] in year]
    return sum(row["price"] - row["commission"] for row in rows)


def assert_both_agree(http, beds24):
    """On the free rooms and on the closed partners, and nothing is left to do."""
    days = dates(beds24.today, beds24.today + timedelta(LONGEST_LEAD + 3))
    at = {"at": beds24.now.isoformat()}
    for name, room in ROOMS.items():
        free, span = beds24.free(room, days), {"from": days[0], "to": days[-1]}
        for own in http.get(f"/products/{name}/seasons", params=at | span).json()["seasons"]:
            day = own["date"]
            assert own["state"]["q"] == max(free[day], 0) * ((room, day) not in beds24.blackouts)
            keys = {partner.lower().removesuffix(".com") for partner in own["current_partners"]}
            assert keys == {key for key in COMMISSIONS if (room, key, day) not in beds24.limits}
    listed = http.get("/actions", params=at | {"days": LONGEST_LEAD}).json()
    assert listed["actions"] == []
    assert {warning["kind"] for warning in listed["warnings"]} <= {"drift"}


@pytest.mark.slow
def test_a_year_of_sync_setup_and_apply(monkeypatch, cli, client):
    def run(*words):
        result = cli(*words)
        assert result.status == 0, result.err + result.out

    def apply():
        when = "--at", beds24.now.isoformat(), "--days", LONGEST_LEAD
        return "apply", "--to", "beds24", "--sync", "--yes", *when

    with serving(monkeypatch) as beds24:
        monkeypatch.setattr(pull, "now", lambda: beds24.now)
        rng, fates, beds24.zero, beds24.now = random.Random(SEED), {}, "0", START - timedelta(430)
        while beds24.now < START:
            live_a_day(beds24, fates)
        unadvised, its_fates = Account(), copy.deepcopy(fates)
        unadvised.now, unadvised.bookings = START, copy.deepcopy(beds24.bookings)
        unadvised.last_id = beds24.last_id

        run("sync", "--from", "beds24")
        run("setup")
        products = {name: client.get(f"/products/{name}").json() for name in ROOMS}
        assert [own["capacity"] for own in products.values()] == [10, 4]
        assert {p["commission"] for p in products["Double"]["partners"]} == {0.15, 0.2}

        for day in range(365):
            if day % DAYS_A_ROUND == 0:
                if day and day % 120 < DAYS_A_ROUND:
                    run("sync", "--from", "beds24")
                    run("setup")
                if rng.random() < 0.3:
                    last = len(beds24.requests) + rng.randint(1, 10)
                    beds24.meddle = lambda _, own, n=last: own if len(beds24.requests) < n else None
                    cli(*apply())
                    beds24.meddle = lambda _, answer: answer
                run(*apply())
                assert_both_agree(client, beds24)
            touched = live_a_day(beds24, fates)
            if some := [beds24.delivery(key) for key in touched if rng.random() < 0.3]:
                client.post("/webhooks/beds24", json=some).raise_for_status()
            live_a_day(unadvised, its_fates)
            take_rooms_off_sale(beds24), take_rooms_off_sale(unadvised)

    gain = earned(beds24) / earned(unadvised) - 1
    print(f"{gain:+.1%} over never closing, with {len(beds24.writes)} writes")
    assert beds24.writes
    assert gain > 0 or DAYS_A_ROUND > 7  # Advice that is weeks old need not earn anything.
