"""Beds24 as a target: which actions it can take, and what an earlier round left unfinished."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import product as pairs

from api_schemas.actions import Action, Do
from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.numbers import runs_of
from service.connectors.apply.rounds import Round, Skipped, days_of, in_parts
from service.connectors.beds24.apply.channels import keys_of
from service.connectors.beds24.apply.delivery import deliver
from service.connectors.beds24.apply.marks import Mark, Marks
from service.connectors.beds24.calendar import Cell
from service.connectors.beds24.client import Client
from service.connectors.beds24.rooms import rooms_among
from service.seasons.cache import CachedProduct
from service.seasons.names import room_names

CELLS_A_PART = 4000
"""A request for so many limits stays well within Beds24's 1 MB and 10,000 items."""

_NO_PRICES = "Switchpoint sends Beds24 no prices. Set this by hand, or deliver it with --to URL"
_NO_LENGTHS = "Beds24 cannot limit the lengths of stay of one channel"
_NEVER_SENT = {"floor": _NO_PRICES, "switch": _NO_PRICES, "restrict": _NO_LENGTHS}

_Partner = tuple[str, str]
"""A product, and the name of one of its partners."""


class Beds24:
    """A target that writes `maxBookings` of partner channels, and nothing else."""

    _marks: Marks

    def __init__(self, client: Client) -> None:
        self._client = client
        self._places: dict[_Partner, list[tuple[int, str]]] = {}

    async def plan(self, round_: Round) -> list[Action]:
        seasons, listed = round_.services.seasons, round_.listed
        ids = [key for key in listed["products"] if not key.startswith(EXAMPLE)]
        products = [await seasons.product(product_id) for product_id in ids]
        obstacles = self._find_places(products)
        self._marks, actions = Marks(round_.services.store), []
        for action in listed["actions"]:
            partner = action["product"], action.get("partner", "")
            if reason := _NEVER_SENT.get(action["do"]) or obstacles.get(partner):
                round_.failed.append(Skipped(action, reason))
            elif partner in self._places:
                actions.append(action)
            else:
                round_.failed.append(Skipped(action, "the product has changed"))
        for product in products:
            actions += await self._unfinished(round_, product)
        return actions

    async def connect(self) -> None:
        """Fetch a token even with nothing to do, since an unused refresh token expires."""
        await self._client.token()

    def parts(self, actions: list[Action]) -> Iterable[list[Action]]:
        return in_parts(actions, lambda action: len(self._cells(action, 0)), CELLS_A_PART)

    async def deliver(self, round_: Round, part: list[Action]) -> None:
        await deliver(self._client, self._marks, round_, part, self._cells)

    def _cells(self, action: Action, day: int) -> list[Cell]:
        return [Cell(*place, day) for place in self._places[action["product"], action["partner"]]]

    def _find_places(self, products: list[CachedProduct]) -> dict[_Partner, str]:
        """Keep each partner's rooms and channels, and give the reasons of those that have none."""
        rooms_of = {p.id: rooms_among(room_names(p.id, p.template.product)) for p in products}
        claims = Counter(room for rooms in rooms_of.values() for room in rooms)
        self._places, obstacles = {}, {}
        for cached in products:
            product, partners = cached.template.product, cached.template.partners
            rooms = {} if product.closes_on else rooms_of[cached.id]
            for name in partners.names:
                try:
                    if product.control == "stays":
                        raise Refusal(_NO_LENGTHS)
                    if not rooms:
                        raise Refusal("the product's `aliases` has no beds24:<roomId>")
                    if shared := [room for room in rooms if claims[room] > 1]:
                        raise Refusal(f"another product also claims beds24:{shared[0]}")
                    keys = keys_of(product, partners, name)
                    self._places[cached.id, name] = list(pairs(rooms, keys))
                except Refusal as obstacle:
                    obstacles[cached.id, name] = str(obstacle)
        return obstacles

    async def _unfinished(self, round_: Round, product: CachedProduct) -> list[Action]:
        """Load the product's marks, and give the actions that take back a change never recorded.

        Such a change is normally on the list again. These are the ones that the advice has dropped.
        """
        partner_at = {
            place: name
            for name in product.template.partners.names
            for place in self._places.get((product.id, name), ())
        }
        if not partner_at:
            return []
        today = round_.at.astimezone(product.template.zone).date().toordinal()
        days = range(today, today + round_.query.days)
        nights = await round_.services.seasons.folded(product, days, round_.at)
        actions = [action for action in round_.listed["actions"] if action["product"] == product.id]
        actions = [action for action in actions if action["do"] not in _NEVER_SENT]
        listed = {(action["partner"], day) for action in actions for day in days_of(action)}
        due: dict[tuple[str, Do], set[int]] = defaultdict(set)
        for room, alias in rooms_among(room_names(product.id, product.template.product)).items():
            for cell, mark in (await self._marks.load(room, alias, days)).items():
                name = partner_at.get((room, cell.channel))
                if name is None or mark == Mark.FREE or (name, cell.day) in listed:
                    continue
                if name in nights[cell.day - today].open:
                    due[name, "open"].add(cell.day)
                elif mark != Mark.CLOSED:
                    due[name, "close"].add(cell.day)
        return [
            {
                "product": product.id,
                "partner": name,
                "do": do,
                "from": date.fromordinal(run[0]),
                "to": date.fromordinal(run[-1]),
                "worth": 0.0,
            }
            for (name, do), ordinals in due.items()
            for run in runs_of(ordinals)
        ]
