"""Put a new fit in the place of a stored product, without losing what the fit cannot know."""

from collections import Counter
from math import ceil
from typing import Any

from api_schemas.forecast import Forecast, Week
from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.messages import counted
from service.base.validation import validate
from service.hotel.fitting.fit import Fit
from service.hotel.fitting.restrictions import RECORDS
from service.hotel.room import Room
from service.seasons.folding import Fold
from service.seasons.order import END_OF_TIME, in_order
from service.seasons.partners import Partners
from service.seasons.template import SeasonTemplate

_KEPT = ("initial_channel", "learn_from", "salvage")
"""The fields of a stored product that no fit replaces."""


def merged(fit: Fit, room: Room) -> Product:
    """The new fit under the room type's control, with every field that the seller has set.

    `estimated` records what setup chose. A stored value that differs from it, or from 1 where it
    records none, is the seller's. Bookings without amounts leave the stored prices as they are.
    """
    stored, control = room.type.stored, room.terms.control
    priced = stored.forecast if stored and stored.forecast and stored.forecast.prices else None
    kept_prices = None if "rates" in fit.controls else priced
    if room.from_store and control not in fit.controls and not kept_prices:
        raise Refusal(
            "Floors need prices, and most stored stays have no amount. Give an export with "
            "amounts, even if its bookings are stored"
        )
    fitted = _under_rates(fit, stored) if kept_prices and control == "rates" else fit.under(control)
    document = fitted.document()
    estimated: dict[str, Any] = {"forecast_weight": fitted.forecast_weight, "r_h": fitted.r_h}
    estimated["room_nights"] = float(fit.booked.sum())
    if not room.own_capacity:
        estimated["capacity"] = fitted.capacity
    if kept_prices:
        document["forecast"] = _with_prices(fitted.forecast, kept_prices)
    if stored:
        old, chosen = stored.document(), stored.estimated or {}
        document |= {key: old[key] for key in _KEPT if key in old}
        if stored.forecast_weight != (weight := chosen.get("forecast_weight", 1)):
            document["forecast_weight"] = stored.forecast_weight
            estimated["forecast_weight"] = weight
        if stored.r_h != chosen.get("r_h", 1) or fitted.r_h == 1:  # 1: there are no amounts.
            document["r_h"], estimated["r_h"] = stored.r_h, chosen.get("r_h", 1)
            document["r_l"] = fitted.r_l and fitted.r_l * stored.r_h / fitted.r_h
            document["currency"] = stored.currency or fitted.currency
    return validate(Product, document | {"estimated": estimated})


def left_closed(room: Room, product: Product) -> list[str]:
    """A warning for each partner that is held back on coming dates, and that `product` drops."""
    if not (stored := room.type.stored):
        return []
    partners, first = Partners(product), room.on_sale.toordinal()
    dropped = [name for name in stored.partner_names() if not partners.named([name])]
    if not dropped:
        return []
    fold = Fold(
        room.id, SeasonTemplate(stored), range(first, first + ceil(stored.horizon_days) + 1)
    )
    for event in in_order((e for e in room.type.events if e.type in RECORDS), END_OF_TIME):
        fold.apply(event)
    held_back = Counter(
        name
        for night in fold.seasons
        for name in dropped
        if name not in night.open or name in night.lengths or name in night.floors
    )
    return [
        f"{name} is recorded as closed or limited on {counted(count, 'coming date')}. It gets no "
        "more advice, so open those yourself"
        for name, count in held_back.items()
    ]


def _under_rates(fit: Fit, stored: Product | None) -> Product:
    """A fit without prices has no weight for floors. The last one serves, or that for stays."""
    chosen = (stored.estimated or {}) if stored and stored.control == "rates" else {}
    weight = chosen.get("forecast_weight", fit.weights["stays"])
    return fit.product.model_copy(update={"control": "rates", "forecast_weight": weight})


def _with_prices(demand: Forecast | None, prices: Forecast) -> dict[str, Any]:
    """One forecast's demand, which is even if there is none, with the other's prices."""
    even = [Week(demand=1.0)] * len(prices.weeks)
    forecast = (demand or Forecast(weeks=even)).model_dump()
    pairs = zip(forecast["weeks"], prices.weeks, strict=True)
    forecast["weeks"] = [week | {"rate": priced.rate} for week, priced in pairs]
    return forecast | {"weekday_rates": prices.weekday_rates, "prices": prices.prices}
