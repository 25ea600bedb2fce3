"""The shop's terms: what the user says, over what was said last time."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Literal, Self, TypeVar

from pydantic import BaseModel, ValidationError

from api_schemas.fields import plain
from api_schemas.options import BLOCK, MAX_PARTNERS
from api_schemas.setup import ChannelRead, Meaning
from service.base.errors import Refusal
from service.base.messages import Finding, listing, tally
from service.base.words.orders import order_channel
from service.files.answers import Answers
from service.files.report import Report
from service.store.base import Store

_T = TypeVar("_T")

FULL_PRICE = "full"
_NOTE = "shop"
_MOST_NAMED = 150  # A product maps at most 200 channels.


class ShopTerms(BaseModel):
    """As the store's note has them."""

    version: Literal[1] = 1
    commissions: dict[str, float] = {}
    markdowns: list[float] = []
    volumes: dict[str, float] = {}
    channels: dict[str, Meaning] = {}
    salvage: float | None = None
    expected_sales: float | None = None
    timezone: str | None = None
    currency: str = ""
    items: str = ""
    """The name under which the last list of items is kept."""

    @classmethod
    def load(cls, store: Store | None) -> Self:
        """Those of the last setup, if there was one."""
        try:
            return cls.model_validate_json((store and store.get_note(_NOTE)) or "{}")
        except ValidationError:
            raise Refusal("The shop's stored terms are damaged, or of a later release") from None

    def save(self, store: Store, items: str) -> None:
        """Keep them, with the name of their list of items."""
        own = self.model_copy(update={"items": items})
        store.put_note(_NOTE, own.model_dump_json(exclude_none=True))

    def updated(self, said: Answers) -> Self:
        """Price steps replace the partners of last time, and partners the steps."""
        new = said.model_dump(include={"salvage", "expected_sales", "timezone"}, exclude_none=True)
        new["commissions"] = _over({} if said.markdowns else self.commissions, said.commissions)
        new["volumes"] = _over(self.volumes, said.volumes)
        priced = set(map(plain, said.commissions))
        kept = {name: own for name, own in self.channels.items() if plain(name) not in priced}
        new["channels"] = _over(kept, said.channels)
        if said.markdowns is not None or said.commissions:
            new["markdowns"] = sorted({round(share, 4) for share in said.markdowns or ()})
        return self.model_copy(update=new)


class SellingOptions:
    """The ways to sell: direct at full price, and then the partners or else the price steps."""

    def __init__(self, terms: ShopTerms, channels: Counter[str]) -> None:
        self.channels, self._terms = channels, terms
        self.of_channel = cache(self._of_channel)
        self._said = {plain(name): meaning for name, meaning in terms.channels.items()}
        self.are_steps = bool(terms.markdowns)
        self.cuts = {f"{100 * share:g}off": share for share in terms.markdowns}
        """By name: the share of the price that each way gives up, the least first."""
        self._priced = {plain(name): share for name, share in terms.commissions.items()}
        if not self.are_steps:
            spelled = _over(dict(channels), {name: 0 for name in terms.commissions if name})
            cuts = {name: self._commission(name) for name in spelled}
            self.cuts = dict(sorted(((n, c) for n, c in cuts.items() if c), key=lambda p: p[::-1]))
            if not self.cuts and "" in self._priced:
                self.cuts = {"partner": self._priced[""]}
        self._numbers = {plain(name): way for way, name in enumerate(self.cuts, 1)}

    def meaning(self, channel: str) -> Meaning | None:
        """None if nothing says what it is. With price steps, all that sells is direct."""
        if order_channel(channel) == "direct":
            return "direct"
        if (said := self._said.get(plain(channel))) == BLOCK or plain(channel) == BLOCK:
            return "block"
        if self.are_steps:
            return "direct"
        return said or ("partner" if self._priced.keys() & {plain(channel), ""} else None)

    def _of_channel(self, channel: str) -> int | None:
        """Its number among the ways, if its sales show demand."""
        meaning = self.meaning(channel)
        if meaning == "partner":
            return self._numbers.get(plain(channel))
        return 0 if meaning == "direct" else None

    def of_discount(self, discount: float) -> int:
        """The nearest price step."""
        gaps = [abs(cut - discount) for cut in (0, *self.cuts.values())]
        return gaps.index(min(gaps))

    def mapping(self) -> dict[str, str]:
        """A product's `channels`."""
        said = {name: self.meaning(name) for name in list(self._terms.channels)[:_MOST_NAMED]}
        return {name: own for name, own in said.items() if own in ("direct", "block")}

    def wire(self) -> list[ChannelRead]:
        """The form that the API gives."""
        return [
            ChannelRead(
                name=name, bookings=n, meaning=self.meaning(name), commission=self._commission(name)
            )
            for name, n in self.channels.most_common(_MOST_NAMED)
        ]

    def check(self, said: Answers, report: Report) -> None:
        """Ask for what is missing, and name what was said in vain."""
        unknown = Counter({c: n for c, n in self.channels.items() if self.of_channel(c) is None})
        unknown = Counter({c: n for c, n in unknown.items() if self.meaning(c) != "block"})
        unpriced = [c for c, _ in unknown.most_common() if self.meaning(c) or not self.cuts]
        if said.markdowns and said.commissions:
            report.ask("Give price steps or partners, not both")
        elif own := [name for name in said.commissions if name and self.meaning(name) != "partner"]:
            report.ask(f"A commission is given for what counts as your own sales: {listing(own)}")
        elif len(self.cuts) > MAX_PARTNERS:
            report.ask(f"An item has at most {MAX_PARTNERS} partners: {listing(self.cuts, 20)}")
        elif unpriced:
            for name in unpriced[:MAX_PARTNERS]:
                report.ask(
                    f"What share of the full price do you give up on a sale through {name!r}? "
                    "If that channel is your own, name it as direct instead.",
                    "commissions",
                    name,
                )
        elif not self.cuts:
            report.ask(
                "By how much do you mark slow items down? If a partner sells them instead, give "
                "its name and commission.",
                "markdowns",
            )
        elif strays := [name for name in said.volumes if plain(name) not in self._numbers]:
            report.ask(
                f"A volume is given for {listing(map(repr, strays))}, but the "
                f"{'price steps' if self.are_steps else 'partners'} are {listing(self.cuts, 11)}"
            )
        elif unknown:
            text = (
                "orders from these channels take stock but say nothing of demand, until you say "
                f"what they are: {tally(unknown)}"
            )
            report.warnings.append(Finding(text, "channels"))

    def _commission(self, channel: str) -> float | None:
        is_partner = self.meaning(channel) == "partner"
        return self._priced.get(plain(channel), self._priced.get("")) if is_partner else None


def _over(old: Mapping[str, _T], new: Mapping[str, _T]) -> dict[str, _T]:
    """Both, with one spelling of each name."""
    return dict({plain(name): (name, own) for name, own in (*old.items(), *new.items())}.values())
