"""Sort the channel names of an export into direct and partners, and find each one's commission."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from api_schemas.fields import plain
from api_schemas.options import BLOCK, MAX_PARTNERS
from api_schemas.products import Kind, channel_kinds
from service.base.errors import Refusal
from service.base.messages import listing, tally
from service.base.words.channels import known_channel
from service.hotel.exports.records import Reservation
from service.hotel.fitting.requests import DIRECT

BLENDED = "partner"
"""The name of all the partners together, when they have one commission."""
_BUILT_IN: dict[str, str] = {**channel_kinds({}), BLOCK: BLOCK}


@dataclass
class ChannelMap:
    """What each channel of the files is."""

    commissions: dict[str, float] = field(default_factory=dict)
    """By partner."""
    meanings: dict[str, str] = field(default_factory=dict)
    """By the files' spelling: direct, or a partner. Blocks are not among them."""
    unsorted: Counter[str] = field(default_factory=Counter)
    """The names that are of no known kind, with their bookings."""
    guessed: dict[str, Kind] = field(default_factory=dict)
    """The names that were sorted because they are well known, or pay a commission."""
    measured: list[str] = field(default_factory=list)
    """The partners whose commission comes from the files."""
    unpriced: list[str] = field(default_factory=list)
    """The partners whose commission neither the user nor the files tell."""
    source: str = "files"
    """What to call the bookings in a message."""

    def lacking(self) -> list[str]:
        """Whose commission the user must give. An empty name asks for one that blends them all."""
        return [""] if len(self.commissions) + len(self.unpriced) > MAX_PARTNERS else self.unpriced

    def numbers(self) -> dict[str, int]:
        """By spelling: the channel of a request."""
        places = {"direct": DIRECT} | {name: n for n, name in enumerate(self.commissions, 1)}
        return {spelling: places[meaning] for spelling, meaning in self.meanings.items()}

    def channels(self, named: Mapping[str, str]) -> dict[str, str]:
        """A product's `channels`: the names that the user gave, and the others that need one."""
        meanings = {plain(name): meaning for name, meaning in self.meanings.items()}
        needless = {plain(name) for name in ("direct", *self.commissions)}
        spelled: dict[str, tuple[str, str]] = {}
        for name, meaning in (*named.items(), *self.meanings.items()):
            meaning = meanings.get(plain(name), meaning)
            if meaning not in ("direct", BLOCK, *self.commissions):
                meaning = BLENDED
            if name in named or plain(name) not in needless:
                spelled.setdefault(plain(name), (name, meaning))
        return dict(spelled.values())

    def account(self) -> list[str]:
        """What was assumed, in sentences."""
        lines = [
            f"Taken as {kind}: {listing(map(repr, names), 20)}."
            for kind in ("direct", "partner")
            if (names := [name for name, own in self.guessed.items() if own == kind])
        ]
        if rates := [f"{name} {self.commissions[name]:.1%}" for name in self.measured]:
            lines.append(f"Commissions, from the {self.source}: {', '.join(rates)}.")
        return lines


class ChannelCensus:
    """The channels of some files, and the commissions that the files show."""

    def __init__(self, rows: Sequence[Reservation], source: str = "files") -> None:
        self.counts = Counter([row.channel for row in rows])
        self._paid, self._source = _paid(rows), source

    def check(self, commissions: Iterable[str]) -> None:
        """Refuse a commission for a channel that is not there: its name is likely mistyped."""
        for name in commissions:
            if name and identity(name) not in map(identity, self.counts):
                held = f"the {self._source} have {tally(self.counts)}"
                raise Refusal(f"A commission is given for {name!r}, but {held}")

    def sort(
        self, named: Mapping[str, str], commissions: Mapping[str, float], always_guess: bool
    ) -> ChannelMap:
        """Sort as the user says, and else by what is well known.

        `named` is as a product's `channels`. `commissions` are as `by_partner` gives them. Unless
        `always_guess` is set, a kind of which the user has named a channel takes no others.
        """
        result = ChannelMap(
            {n: share for n, share in commissions.items() if n}, source=self._source
        )
        partners = {identity(name): name for name in result.commissions}
        said = {plain(name): meaning for name, meaning in (_BUILT_IN | dict(named)).items()}
        meanings = {name: said.get(plain(name)) for name in self.counts}
        for name, meaning in meanings.items():
            if identity(name) in partners and meaning == "direct":
                raise Refusal(f"{name!r} is direct, so it can have no commission")
            meanings[name] = partners.get(identity(name), meaning)
        meanings = {name: meaning for name, meaning in meanings.items() if meaning != BLOCK}
        settled = {_kind(meaning) for meaning in meanings.values() if meaning and not always_guess}

        for name, count in self.counts.most_common():
            if name not in meanings:
                continue
            if not (meaning := meanings[name]):
                meaning = guess = self._guess(name, commissions)
                if not guess or guess in settled:
                    result.unsorted[name] = count
                    continue
                result.guessed[name] = guess
            if meaning != "direct" and set(commissions) == {""}:
                meaning, result.commissions = BLENDED, {BLENDED: commissions[""]}
            elif meaning != "direct" and meaning not in result.commissions:
                meaning = partners.setdefault(identity(name), proper_name(name))
                self._price(meaning, commissions.get(""), result)
            result.meanings[name] = meaning
        return result

    def _guess(self, name: str, commissions: Mapping[str, float]) -> Kind | None:
        """A partner whose commission was left out, where others were given, is not meant."""
        known, pays = known_channel(name), identity(name) in self._paid
        if known and known.kind == "direct":
            return "direct"
        return "partner" if pays or (known and ("" in commissions or not commissions)) else None

    def _price(self, partner: str, usual: float | None, result: ChannelMap) -> None:
        if partner in result.commissions or partner in result.unpriced:
            return
        if usual:
            result.commissions[partner] = usual
        elif 0.001 <= (paid := self._paid.get(identity(partner), 0)) <= 0.999:
            result.commissions[partner] = paid
            result.measured.append(partner)
        else:
            result.unpriced.append(partner)


def by_partner(commissions: Mapping[str, float]) -> dict[str, float]:
    """The commissions under their partners' proper names. The one under "" is for all others."""
    first: dict[str, str] = {}
    for name in commissions:
        if commissions[other := first.setdefault(identity(name), name)] != commissions[name]:
            raise Refusal(f"{other!r} and {name!r} are one partner, and need the same commission")
    return {proper_name(name): commissions[name] for name in first.values()}


def proper_name(name: str) -> str:
    """Booking.com for a booking system's key such as `booking`. Other spellings stay."""
    known = known_channel(name) if name.islower() and name != BLENDED else None
    return known.name if known else name


def _kind(meaning: str) -> Kind:
    return "direct" if meaning == "direct" else "partner"


def identity(name: str) -> str:
    """The same for every spelling of a channel."""
    known = known_channel(name)
    return known.name if known else plain(name)


def _paid(rows: Sequence[Reservation]) -> dict[str, float]:
    """By a channel's identity: the commission that it took of the sales on which it took any."""
    sales: dict[str, list[tuple[float, float]]] = defaultdict(list)
    identity_of = cache(identity)
    for row in rows:
        if row.commission and not row.cancelled_at:
            sales[identity_of(row.channel)].append((row.commission, abs(row.amount or 1)))
    return {
        name: round(sum(share * size for share, size in own) / sum(size for _, size in own), 4)
        for name, own in sales.items()
    }
