"""The rules that turn events into a season's state."""

import random
from datetime import date, datetime

import pytest
from pytest import approx

from api_schemas.products import Product
from service.seasons.folding import Fold
from service.seasons.order import in_order
from service.seasons.template import SeasonTemplate
from service.store.event import Event
from tests.samples import STORY, SUITE, cancelled, confirmed, march, resized, switched


def fold(events, day=11, night=30, product_id="suite", **product):
    """q, α, β, t, units overbooked and unexpected bookings."""
    ordinal, at = date(2027, 3, night).toordinal(), datetime.fromisoformat(march(day))
    seasons = Fold(
        product_id, SeasonTemplate(Product(**SUITE | product)), range(ordinal, ordinal + 1)
    )
    for event in in_order(map(Event.from_wire, events), at):
        seasons.apply(event)
    (season,) = seasons.seasons
    overbooked = max(season.held - season.capacity, 0)
    state = season.question(at.timestamp())
    return state.q, state.alpha, state.beta, state.t, overbooked, season.unexpected


def early(event):
    return event | {"timestamp": "2027-02-01T00:00:00Z"}


CASES = {
    "no events": ([], (10, 2, 20, 20, 0, 0)),
    "the documented story": (STORY, (8, 4, 30, 20, 0, 0)),
    "an event after `at`": ([confirmed("a", 12)], (10, 2, 20, 20, 0, 0)),
    "an event at `at`": ([confirmed("a", 11)], (9, 3, 20, 20, 0, 0)),
    "cancellation first": ([cancelled("b", 5), confirmed("a", 3)], (10, 2, 20, 20, 0, 0)),
    "cancellation in a tie": ([cancelled("a", 3), confirmed("b", 3)], (10, 2, 20, 20, 0, 0)),
    "reinstated": ([confirmed("a", 3), cancelled("b", 4), confirmed("c", 5)], (9, 3, 20, 20, 0, 0)),
    "booked before the season": ([early(confirmed("a", 1))], (9, 2, 20, 20, 0, 0)),
    "revised, not booked, in it": (
        [early(confirmed("a", 1)), confirmed("b", 4)],
        (9, 2, 20, 20, 0, 0),
    ),
    "units added in it": (
        [early(confirmed("a", 1)), confirmed("b", 4, quantity=3)],
        (7, 4, 20, 20, 0, 0),
    ),
    "units dropped": ([confirmed("a", 2, quantity=3), confirmed("b", 4)], (9, 3, 20, 20, 0, 0)),
    "partner while H": ([confirmed("a", 3, channel="Partner ")], (9, 2, 20, 20, 0, 1)),
    "partner as L starts": (
        [confirmed("a", 6, channel="partner"), switched("z", 6, "L")],
        (9, 3, 30, 20, 0, 0),
    ),
    "partner booking revised after L ends": (
        [
            switched("a", 2, "L"),
            confirmed("b", 3, channel="partner"),
            switched("c", 4, "H"),
            confirmed("d", 5, channel="partner", nights=2),
        ],
        (9, 3, 24, 20, 0, 0),
    ),
    "L set before the season": ([early(switched("a", 1, "L"))], (10, 2, 40, 20, 0, 0)),
    "unknown channel": ([confirmed("a", 3, channel="walk-in")], (9, 2, 20, 20, 0, 0)),
    "overbooked": ([confirmed("a", 3, quantity=12)], (0, 14, 12, 20, 2, 0)),
    "a sold-out stretch": (
        [confirmed("a", 3, quantity=10), cancelled("b", 8)],
        (10, 2, 15, 20, 0, 0),
    ),
    "capacity cut, then raised": (
        [confirmed("a", 2, quantity=4), resized("b", 3, 3), resized("c", 9, 6)],
        (2, 6, 14, 20, 0, 0),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_rule(name):
    events, expected = CASES[name]
    assert fold(events) == approx(expected)


def test_a_change_moves_a_stay_to_other_nights_or_another_product():
    events = [
        confirmed("a", 3, date="2027-03-29", nights=2),
        confirmed("b", 5, date="2027-03-28", nights=2),
        confirmed("c", 7, product="loft"),
    ]

    def stock(day, product_id):
        return [fold(events, day, night, product_id)[0] for night in (28, 29, 30)]

    assert [stock(day, "suite") for day in (4, 6, 8)] == [[10, 9, 9], [9, 9, 10], [10, 10, 10]]
    assert stock(8, "loft") == [10, 10, 9]


def test_a_curve_weights_the_days_and_the_forecast_weight_only_t():
    # By 11 March half of a 20-day stretch that holds 20% of demand has gone: 3 weighted days.
    curve = {"booking_curve": [[10, 0.8]], "forecast_weight": 0.5, "initial_channel": "L"}
    assert fold([], **curve) == approx((10, 2, 10 + 3 * 3, 27 * 0.5, 0, 0))


@pytest.mark.parametrize("seed", range(60))
def test_any_order_and_repetition_gives_the_same_state(seed):
    rng = random.Random(seed)
    events = []
    for n in range(25):
        name, day, booking = f"e{n}", rng.randint(1, 6), f"b{rng.randint(1, 5)}"
        stay = {"date": f"2027-03-{rng.randint(28, 30)}", "nights": rng.randint(1, 3)}
        sale = {"quantity": rng.randint(1, 4), "channel": rng.choice(["direct", "partner"])}
        choices = [
            confirmed(name, day, booking, **stay, **sale),
            confirmed(name, day, booking, **sale, product=rng.choice(["suite", "loft"])),
            cancelled(name, day, booking),
            switched(name, day, rng.choice("HL"), **stay),
            resized(name, day, rng.randint(0, 8)),
        ]
        events.append(rng.choice(choices))
    expected = fold(events)
    for _ in range(5):
        again = events + rng.choices(events, k=10)
        rng.shuffle(again)
        assert fold(again) == expected


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("9", "10"),
        ("b1-rev9", "b1-rev10"),
        ("evt_9_12", "evt_10_1"),
        ("e09", "e10"),
        ("7", "1" + "0" * 30),
        ("b1-confirmed", "b1-updated"),
        ("01JA10AAAAAAAAAAAAAAAAAAAA", "01JA9ZAAAAAAAAAAAAAAAAAAAA"),
        ("0193a10f-0000-7000-8000-000000000000", "0193a9ff-0000-7000-8000-000000000000"),
        ("done:10f:00000", "done:9ff:00000"),
        ("import:b:10f:000001", "import:b:9ff:000001"),
    ],
)
def test_of_two_revisions_in_one_instant_the_later_id_wins(earlier, later):
    events = [confirmed(earlier, 3, quantity=1), confirmed(later, 3, quantity=4)]
    assert fold(events)[0] == fold(events[::-1])[0] == 6


def test_a_product_answers_to_its_aliases():
    events = [confirmed("a", 3, product="beds24:1"), confirmed("b", 3, "b2", product="beds24:2")]
    assert [fold(events, aliases=names)[0] for names in (None, ["beds24:1"])] == [10, 9]


@pytest.mark.parametrize("channel", ["Block", "groups", "Expedia (Groups)"])
def test_a_block_holds_rooms_teaches_nothing_and_is_known(channel):
    named = {"Expedia": "partner", "Groups": "block", "Expedia (Groups)": "block"}
    product = {"channels": named, "initial_channel": "L"}
    events = [confirmed("a", 3, channel=channel), confirmed("b", 3, "b2", channel="expedia.com")]
    assert fold(events, **product)[:2] == (8, 3)
    assert SeasonTemplate(Product(**SUITE | product)).partners.knows(channel)
