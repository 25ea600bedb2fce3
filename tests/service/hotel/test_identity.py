"""Each booking counts once, however it is delivered and however its rows are written."""

import random
from collections import Counter
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import pytest

from service.base.settings import Settings
from service.hotel.exports.importing import Importer
from service.seasons.order import END_OF_TIME, held_bookings
from service.store.event import Event, ImportedEvent, rows_of
from service.store.repository import ROWS_A_WRITE, Repository
from service.store.sqlite import SqliteStore
from tests.reading import read, reading_of, sample
from tests.samples import SUITE
from tests.synthetic import HEADER, as_csv

START, DAY = datetime(2027, 1, 1, 10, tzinfo=UTC), timedelta(1)
DOUBTS = ("counts twice", "says otherwise", "said otherwise")


class Version(NamedTuple):
    id: str
    booked: datetime
    arrival: date
    nights: int
    product: str = "suite"
    channel: str = "direct"
    at: datetime = START
    cancelled: bool = False

    def row(self):
        made, gone = self.booked.strftime("%F %R"), self.at.strftime("%F %R") * self.cancelled
        return [self.id, made, *self[2:6], "cancelled" if gone else "ok", gone]

    def event(self):
        kind = "booking.cancelled" if self.cancelled else "booking.confirmed"
        data = {"booking_id": self.id, "product": self.product, "date": str(self.arrival)}
        data |= {"nights": self.nights, "channel": self.channel, "booked_at": str(self.booked)}
        head = {"id": f"{self.id}@{self.at}", "type": kind, "timestamp": self.at.isoformat()}
        return Event.from_wire(head | {"data": data})


def export(versions, ids=True):
    first = 0 if ids else 1
    return as_csv([v.row()[first:] for v in versions], [*HEADER, "cancelled_at"][first:])


def load(repo, *texts, **hints):
    reading = reading_of(*texts, **hints)
    assert not reading.questions
    counts = Importer(repo, {}, None, reading.warnings.append).run(reading.rows)
    return counts["accepted"], "\n".join(reading.warnings)


def held(repo):
    nights = Counter()
    for event in held_bookings(repo.events(), END_OF_TIME):
        nights.update({(event.product, date.fromordinal(d)): event.quantity for d in event.days})
    return nights


def truth(versions):
    stays = [v for v in versions if not v.cancelled]
    return Counter((v.product, v.arrival + n * DAY) for v in stays for n in range(v.nights))


def booking(name, booked, arrival, nights=1):
    return Version(str(name), START + booked * DAY, date(2027, 3, 1) + arrival * DAY, nights)


@pytest.fixture
def repo(store):
    with closing(Repository.open(Settings())) as opened:
        yield opened


def draw_hotel(rng, changes):
    """Each booking's versions. Few dates and lengths, so that many bookings look alike."""
    stories = []
    for number in range(rng.randint(3, 14)):
        first = booking(number, rng.randrange(0, 20, 2), rng.randrange(4), rng.randint(1, 2))
        names = {"product": rng.choice("AB"), "channel": rng.choice(["direct", "Expedia"])}
        story = [first._replace(at=first.booked, **names)]
        for change in (own for own in changes if rng.random() < 0.2):
            last = story[-1]
            new = {"nights": last.nights + 1, "arrival": last.arrival + DAY, "cancelled": True}
            story.append(
                last._replace(at=last.at + rng.randint(1, 5) * DAY, **{change: new[change]})
            )
        stories.append(story)
    return stories


def as_of(stories, day):
    known = ([v for v in story if v.at <= START + day * DAY] for story in stories)
    return [versions[-1] for versions in known if versions]


def deliver(folder, seed, changes, kinds, shuffled):
    """The true nights, the stored ones, and whether a doubt was named.

    Every final version arrives. An import of every product comes last, since only an import
    matches. Until then the daily list warns, as a test below shows.
    """
    rng, said = random.Random(seed), ""
    stories = draw_hotel(rng, changes)
    steps = [(day, rng.choice(kinds)) for day in (*rng.sample(range(4, 30), 3), 40)]
    if rng.random() < 0.7:
        since = START + rng.randrange(25) * DAY
        steps += [((v.at - START).days, v) for story in stories for v in story if v.at >= since]
    steps += rng.choices(steps, k=3)
    steps.sort(key=lambda step: rng.random() if shuffled else step[0])
    products = {day: {v.product for v in as_of(stories, day)} for day, _ in steps}
    *_, last = (s for s in steps if isinstance(s[1], bool) and products[s[0]] == products[40])
    with closing(Repository(SqliteStore(folder / f"{seed}"))) as repo:
        for day, what in [*steps, last]:
            if isinstance(what, Version):
                repo.append([what.event()])
            elif rows := as_of(stories, day):
                said += load(repo, text := export(rng.sample(rows, len(rows)), what))[1]
                before = held(repo)
                assert (load(repo, text)[0], held(repo)) == (0, before), seed
        return truth(as_of(stories, 40)), held(repo), any(doubt in said for doubt in DOUBTS)


ANY_CHANGE = ("nights", "arrival", "cancelled")


def test_in_any_order_the_rooms_held_are_true_or_a_warning_names_the_doubt(tmp_path):
    results = [deliver(tmp_path, n, ANY_CHANGE, [True, False], True) for n in range(25)]
    assert [n for n, (true, got, doubt) in enumerate(results) if got != true and not doubt] == []


@pytest.mark.parametrize(
    ("changes", "kinds", "shuffled"),
    [(ANY_CHANGE, [True], False), ((), [True, False], True)],
    ids=["ids, in order", "no changes, in any order"],
)
def test_where_the_deliveries_can_tell_no_warning_is_an_excuse(tmp_path, changes, kinds, shuffled):
    for seed in range(10):
        true, got, _ = deliver(tmp_path, seed, changes, kinds, shuffled)
        assert got == true, seed


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("by", ["night", "payment", "guest"])
def test_a_stay_written_as_several_rows_holds_its_rooms_or_is_asked_about(by, ids):
    for seed in range(20):
        rng, rows, stays = random.Random(seed), [], []
        for number in range(rng.randint(2, 12)):
            stay = booking(number, number, rng.randrange(5), rng.randint(1, 4))
            for room in (f"{number}-{n}" for n in range(rng.choice([1, 1, 2, 3]))):
                stays.append(stay)
                for n in range(stay.nights if by == "night" else rng.randint(1, 3)):
                    day, guest = stay.arrival + n * DAY, f"Guest {room}"
                    more = [room, f"{guest}-{n}"] if by == "guest" else [day, guest]
                    rows.append([*stay.row()[:6], *more][not ids :])
        rng.shuffle(rows)
        first = {"night": "Stay date", "payment": "Payment date", "guest": "Room number"}[by]
        text = as_csv(rows, [*HEADER[:6], first, "Guest"][not ids :])
        reading = reading_of(text)
        if by == "guest" and reading.questions:
            reading = reading_of(text, shared_ids="copies")
        days = [date.fromordinal(d) for row in reading.rows for d in [*row.days] * row.quantity]
        assert (reading.questions, Counter(("suite", d) for d in days)) == ([], truth(stays)), seed


def test_a_later_export_without_one_of_two_alike_rows_leaves_both(repo):
    short, long = booking("", 0, 0), booking("", 0, 0, 7)
    load(repo, export([short, long], False))
    assert (load(repo, export([long], False))[0], held(repo)) == (0, truth([short, long]))


def test_later_bookings_do_not_undo_a_match(repo):
    sent, older = [booking(n, 20, 5) for n in "abc"], [booking(n, n, 5) for n in range(12)]
    later = [booking(f"x{n}", 30, 5) for n in range(9)]
    for versions in (sent, later):
        repo.append([version.event() for version in versions])
        load(repo, export(sent + older, False))
    assert held(repo) == truth(sent + older + later)


def test_the_daily_list_warns_while_a_webhook_may_double_a_file_without_ids(repo, client):
    def warnings():
        listed = client.get("/actions", params={"at": (START + 3 * DAY).isoformat()}).json()
        return [own["message"] for own in listed["warnings"] if own["kind"] == "without_ids"]

    versions = [booking(n, 0, n) for n in range(3)]
    client.put("/products/suite", json=SUITE | {"horizon_days": 90})
    load(repo, export(versions, False))
    assert warnings() == []
    repo.append([versions[0].event()])
    assert held(repo) != truth(versions)
    assert ["counts twice" in text for text in warnings()] == [True]
    load(repo, export(versions))
    assert (held(repo), warnings()) == (truth(versions), [])


def test_an_id_that_is_used_again_a_year_later_is_another_booking(repo):
    both = [booking(1, 0, 0), booking(1, 365, 365)]
    warned = [load(repo, export([version]))[1] for version in both]
    assert "already those of other bookings" in warned[1]
    assert (held(repo), load(repo, export(both[:1]), export(both[1:]))[0]) == (truth(both), 0)


def test_files_with_and_without_ids_in_one_read_count_once():
    versions = [booking(n, n // 2, 0) for n in range(6)]
    assert read(export(versions[:5]), export(versions[1:], False)).totals == (6, 6, 0)


def test_payments_and_guests_in_one_file():
    rows = [[*booking("X1", 0, 0).row()[:6], f"2027-01-0{n}", "A"] for n in (1, 2)]
    rows += [[*booking("X2", 0, 0).row()[:6], "2027-01-01", guest] for guest in "BCD"]
    stays = read(as_csv(rows, [*HEADER[:6], "Payment date", "Guest"])).rows
    assert Counter(row.booking_id for row in stays) == {"X1": 1, "X2": 3}


def test_a_hostaway_booking_that_is_stored_under_the_channels_code_counts_once(repo):
    text = sample("hostaway-two-ids.csv")
    load(repo, text, columns={"booking_id": "reservationId"})
    load(repo, text)
    assert [e.booking_id for e in held_bookings(repo.events(), END_OF_TIME)] == ["8801"]
    assert load(repo, text)[0] == 0


def test_amounts_are_stored_and_an_export_stored_without_them_is_a_repeat(repo):
    def priced(name, amount):
        return as_csv([[*booking(name, 0, 0).row()[:6], amount]] * 2, [*HEADER[:6], "Price"])

    load(repo, priced("old", 80), columns={"amount": ""})
    cases = [("old", 80), ("new", 80), ("new", 80), ("new", 90)]
    assert [load(repo, priced(*case))[0] for case in cases] == [0, 1, 0, 1]
    amounts = {e.booking_id: e.amount for e in held_bookings(repo.events(), END_OF_TIME)}
    assert amounts == {"old": None, "new": 180}


@pytest.mark.parametrize("amount", [None, 80.0, 1e-2])
def test_an_imported_event_has_the_text_of_any_other(amount):
    stay = "booking.confirmed", START, 'b"é', "suite", date(2027, 3, 1), 2, 1, "direct"
    for fields, more in ((stay, {"amount": amount}), (("booking.cancelled", START, "b"), {})):
        assert ImportedEvent("i", *fields, **more).encode() == Event("i", *fields, **more).encode()


@pytest.mark.parametrize("ids", [True, False])
def test_a_write_is_limited_by_its_nights(repo, monkeypatch, ids):
    load(repo, export([booking("first", 50, 0)]))
    sizes, append = [], repo.append
    monkeypatch.setattr(repo, "append", lambda own: sizes.append(rows_of(own)) or append(own))
    load(repo, export([booking(n, 0, 0, 365) for n in range(40)], ids))
    assert (sum(sizes), max(sizes) <= ROWS_A_WRITE + 366) == (40 * 366, True)
