"""What following the advice would have earned a whole hotel, under each control."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import reduce
from math import ceil
from typing import get_args

import numpy as np

from api_schemas.options import BLOCK
from api_schemas.products import Control, Product
from api_schemas.setup import ControlEstimate, HotelEstimate, Pace
from service.base.errors import Refusal
from service.base.messages import Finding, Track, framed
from service.base.numbers import rounded
from service.base.settings import Settings
from service.decisions.advisor import Advisor
from service.files.answers import Answers
from service.hotel.fitting.requests import OTHER, period_text
from service.hotel.replay.replay import Outcome, Replay, amounts_of
from service.hotel.room import FEWEST_DATES, Room
from service.hotel.terms import Hotel
from solvers.compiled import Floats

_YEAR, _BLOCK_DAYS = 365, 14
_DRAWS = 3
"""Of the lost guests. Their errors cancel over room types too, so those share this number."""
_WAYS: dict[Control, str] = {
    "nights": "Closing nights",
    "stays": "Limiting stays",
    "rates": "Setting price floors",
}
_PACES: dict[Pace, str] = {"at-once": "at once", "daily": "each morning", "weekly": "once a week"}


def estimate_hotel(hotel: Hotel, settings: Settings, track: Track, pace: Pace) -> HotelEstimate:
    """Fit each room type on some past dates, and replay the later ones under each control."""
    if questions := hotel.questions():
        raise Refusal(*questions)
    train, test = _periods_of(hotel)
    replays, left_out = list[_FittedRoom](), list[str]()
    for room in track(hotel.rooms, "Fitting"):
        try:
            replays.append(_FittedRoom(room, train, test, hotel.said))
        except Refusal as refusal:
            left_out.append(framed(f"{room.id} is left out. ", refusal.args[0], "."))
    if not replays:
        raise Refusal("No room type can be replayed.", *left_out)
    if priced := [own for own in replays if own.has_amounts]:  # Money and nights do not add up.
        unpriced = [own.room.id for own in replays if not own.has_amounts]
        left_out += [f"{key} is left out. It has no amounts." for key in unpriced]
        replays = priced
    rooms = [own.room for own in replays]
    currencies = {room.terms.currency for room in rooms if room.terms.currency and priced}
    if len(currencies) > 1:
        raise Refusal(f"The room types are priced in {' and '.join(sorted(currencies))}")

    controls = [c for c in get_args(Control) if all(c in own.products for own in replays)]
    found = {control: list[Outcome]() for control in controls}
    advise, draws = Advisor(settings), ceil(_DRAWS / len(replays))
    for own, control in track([(own, c) for own in replays for c in controls], "Replaying"):
        found[control].append(own.replay(control, advise, pace, draws))
    currency = min(currencies, default=None)
    unit, ends = unit_of(bool(priced), currency), [*range(6, len(test) - 1, 7), len(test) - 1]
    in_use = {room.type.stored.control for room in rooms if room.type.stored}
    return HotelEstimate(
        products=[room.id for room in rooms],
        money=bool(priced),
        currency=currency,
        train=period_text(train),
        test=period_text(test),
        dates=[date.fromordinal(test[end]) for end in ends],
        controls=[_total(control, own, ends, unit) for control, own in found.items()],
        in_use=in_use.pop() if len(in_use) == 1 else None,
        limits=[*left_out, *_limits(replays, found, pace, unit)],
    )


def periods(over: range, train: range | None, test: range | None) -> tuple[range, range]:
    """The dates to fit on and to replay, from those that are `over`, where they are not given.

    The replay is of the last year, or of the later half of under two years. The fit is on up to
    two years before that.
    """
    if not test:
        start = train.stop if train else over.stop - min(_YEAR, len(over) // 2)
        test = range(start, min(over.stop, start + _YEAR))
    train = train or range(max(over.start, test.start - 2 * _YEAR), test.start)
    if train.start < test.stop and test.start < train.stop:
        raise Refusal(
            "The training and test dates overlap, so the fit would see the dates that test it"
        )
    if not (train and test):
        raise Refusal("There are no past dates to fit on with later ones to replay")
    return train, test


def unit_of(money: bool, currency: str | None) -> str:
    """What gains are counted in. Empty for money of an unknown currency."""
    return (currency or "") if money else "room nights"


def gain_in_words(
    control: Control, gain: float, revenue: float, changes: float, dates: int, unit: str
) -> str:
    """One sentence, from the totals over some dates."""
    return (
        f"{_WAYS[control]} would have {'lost' if gain < 0 else 'earned'} about "
        f"{_roughly(abs(gain) * _YEAR / dates, unit)} a year ({abs(gain) / (revenue or 1):.1%}), "
        f"for {_roughly(changes * 7 / dates)} changes a week."
    )


class _FittedRoom:
    """One room type, fitted on the earlier dates. Every control meets the same guests."""

    def __init__(self, room: Room, train: range, test: range, said: Answers) -> None:
        train = range(max(train.start, room.sold.days.start), train.stop)  # It may be a newer room.
        fit = room.checked_fit(train, lambda warning: None)
        controls = [said.control] if said.control else fit.controls
        self.products: dict[Control, Product] = {own: fit.under(own) for own in controls}
        self.room, self._test = room, test
        self._requests, self._on_sale = room.requests, None
        if records := room.records(fit.product, test):
            self._requests, self._on_sale = records.requests(), records.on_sale
        if not ((arriving := self._requests.arriving(test)).channel != OTHER).any():
            raise Refusal(f"It has no bookings for {period_text(test)}")
        rate = room.type.stored.r_h if room.type.stored else 1
        self.at_usual_rate = amounts_of(arriving) is None and rate != 1
        if self.at_usual_rate:
            amounts = rate * self._requests.room_nights
            self._requests = replace(self._requests, amount=amounts.astype(np.float64))
        self.has_amounts = self.at_usual_rate or amounts_of(arriving) is not None

    def replay(self, control: Control, advise: Advisor, pace: Pace, draws: int) -> Outcome:
        """Following the advice under one control, beside leaving the partners open."""
        policies = "learning", "always_open"
        replay = Replay(self.products[control], self._test, advise, pace, policies)
        correction = replay.correction(self._requests, self._on_sale)
        outcome = replay.estimate(self._requests, correction, self.room.seed, draws)
        return outcome if self.has_amounts else replace(outcome, money=None)


def _periods_of(hotel: Hotel) -> tuple[range, range]:
    end = hotel.rooms[0].on_sale.toordinal()
    sold = (row for room in hotel.rooms for row in room.rows if row.channel != BLOCK)
    over = range(min((row.check_in for row in sold if not row.cancelled_at), default=end), end)
    if len(over) < 2 * FEWEST_DATES:
        raise Refusal(f"An estimate needs the bookings of at least {2 * FEWEST_DATES} past dates")
    train, test = periods(over, hotel.said.train, hotel.said.test)
    if test.start >= end:
        raise Refusal(Finding("All the test dates were still on sale", "as_of"))
    return train, range(test.start, min(test.stop, end))


def _total(control: Control, own: Sequence[Outcome], ends: list[int], unit: str) -> ControlEstimate:
    running = _gains(own).cumsum()
    total, dates = float(running[-1]), len(running)
    revenue = sum(float(outcome.earnings.revenue["always_open"].sum()) for outcome in own)
    changes = sum(outcome.changes for outcome in own)
    return ControlEstimate(
        control=control,
        gain_a_year=round(total * _YEAR / dates, 2),
        share=round(total / (revenue or 1), 6),
        changes_a_week=round(changes * 7 / dates, 1),
        running_gain=running[ends].round(2).tolist(),
        sentence=gain_in_words(control, total, revenue, changes, dates, unit),
    )


def _limits(
    replays: Sequence[_FittedRoom],
    found: Mapping[Control, Sequence[Outcome]],
    pace: Pace,
    unit: str,
) -> Iterator[str]:
    """Neighbouring dates share their stays, so the margin comes from sums over blocks of dates."""
    by_date = np.array(list(map(_gains, found.values())))
    dates = by_date.shape[1]
    if dates >= 2 * _BLOCK_DAYS:
        parts = np.array_split(by_date, dates // _BLOCK_DAYS, axis=1)
        blocks = [part.sum(axis=1) for part in parts]
        margin = 2 * np.std(blocks, axis=0, ddof=1).max() * len(blocks) ** 0.5 * _YEAR / dates
        yield f"Chance alone could move each figure by about {_roughly(margin, unit)} either way."
    if any(outcome.sold_out for own in found.values() for outcome in own):
        yield "Your bookings cannot show the guests who were turned away, so those are estimated."
    else:
        yield "No guest seems to have been turned away, so keeping rooms back gains little."
    yield "A guest whom a partner turns away is lost: none books direct or pays more."
    yield f"The advice is followed {_PACES[pace]}. A change is one partner on one date."
    if dates < _YEAR - _BLOCK_DAYS:
        yield f"Only {dates} dates were replayed and scaled to a year, so seasons may mislead."
    if unpriced := [own.room.id for own in replays if own.at_usual_rate]:
        yield (
            f"Most stays of {', '.join(unpriced)} have no amount, so each night counts at the "
            "usual rate, and floors cannot be replayed."
        )
    rooms = [own.room for own in replays]
    if guessed := [f"{room.id} {room.terms.capacity}" for room in rooms if room.guessed]:
        yield f"These numbers of rooms are guesses: {', '.join(guessed)}."


def _gains(outcomes: Sequence[Outcome]) -> Floats:
    """What the advice adds on each date, over all the room types."""
    return reduce(np.add, [own.earnings.over_always_open("learning") for own in outcomes])


def _roughly(value: float, unit: str = "") -> str:
    """To two digits, which is all that an estimate can bear."""
    return f"{rounded(value, 2):,.0f} {unit}".strip()
