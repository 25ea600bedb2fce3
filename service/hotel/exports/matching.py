"""Find the stored bookings that are known twice: under a made-up id, and under their real one.

That happens when one export has ids and another has none, or when a webhook runs beside exports
without ids. The made-up one is cancelled by an event that remembers the match.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date

from service.base.messages import Finding, counted
from service.hotel.exports.records import Reservation
from service.hotel.exports.stays import Names, StoredStay, digest, stored_stays
from service.store import identity
from service.store.identity import Record, is_made_up
from service.store.repository import Repository

_DATES_A_READ = 32
_MATCHED = (
    "these bookings with made-up ids are also known by their real ids, and count only as those"
)
_DIFFERENT = (
    "a file without ids says otherwise of these bookings, and cannot change them; if it is right, "
    "import an export with ids"
)
_MOST_DOUBLES = 20


class Matching:
    """All the stays of some products. An import revises them here before any is saved."""

    def __init__(self, stays: dict[str, StoredStay], names: Names) -> None:
        self.stays, self._names = stays, names
        self.listed: dict[str, Record] = {}
        """What the files say, by the id of the stay."""
        self.repeats = 0
        """The unsaved events that only remember a booking which was there already."""
        self._doubles: list[Record] = []

    @classmethod
    def if_needed(
        cls, repo: Repository, products: Iterable[str], rows: Sequence[Reservation], names: Names
    ) -> "Matching | None":
        """None if the store has nothing of these products, or if no id here or there is made up."""
        stored = repo.store.date_spans()
        periods = [
            (name, stored[name][start : start + _DATES_A_READ])
            for name in products
            for start in range(0, len(stored.get(name, ())), _DATES_A_READ)
        ]
        texts = (text for period in periods for text in repo.store.of_nights(*period))
        if not periods or not (
            any(is_made_up(row.booking_id) for row in rows)
            or any('"row-' in text for text in texts)
        ):
            return None
        return cls(stored_stays(e for own in periods for e in repo.events_of_nights(*own)), names)

    def settle(self, drop: Collection[str] = ()) -> Iterator[tuple[str, str]]:
        """Cancel the made-up stays that a real id stands for, and the doubles to `drop`.

        It gives warnings, each with an id.
        """
        versions = {key: own for key, s in self.stays.items() if (own := s.versions(self._names))}
        now = {key: own[-1] for key, own in versions.items()}
        real = {digest(key): key for key in now if not is_made_up(key)}
        known = {key: real.get(mark, "") for key in now if (mark := self.stays[key].same_as)}
        free = [
            key for key in now if is_made_up(key) and not (key in known or self.stays[key].live)
        ]
        for is_listed in (True, False):  # Rows that the files list side by side are not the same.
            made_up = [now[key] for key in free if (key in self.listed) == is_listed]
            others = (key for key in real.values() if not (is_listed and key in self.listed))
            earlier = [(now[key], real_id) for key, real_id in known.items()]
            found = identity.match(made_up, [r for key in others for r in versions[key]], earlier)
            for key, real_id in found.items():
                stay = self.stays[key]
                was_held = stay.saved > 0 and stay.imported[stay.saved - 1].nights > 0
                stay.drop(real_id)
                self.repeats += 0 if was_held else len(stay.unsaved)
                yield _MATCHED, key
                if not (is_listed or now[key].held) and now[real_id].held:
                    yield _DIFFERENT, real_id
            known |= found
        for key, row in self.listed.items():
            twin = now.get(known.get(key, ""))
            if twin and not identity.hold_the_same(twin._replace(rooms=row.rooms), row):
                yield _DIFFERENT, twin.id
        for key in dict.fromkeys(self._perhaps_moved(now, known)):
            if key in drop and self._can_drop(key):
                self.stays[key].drop()
            else:
                self._doubles.append(now[key])

    def doubles(self) -> Iterator[str]:
        """After `settle`: a warning for each stored booking that may be a row which has moved."""
        for own in sorted(self._doubles, key=lambda own: own.arrival)[:_MOST_DOUBLES]:
            stay = f"{own.product} from {date.fromordinal(own.arrival)}"
            text = (
                f"the stored booking of {stay}, for {counted(own.nights, 'night')}, is not in the "
                "files, which have another made on the same day by the same channel. If it has "
                "moved or changed, it now counts twice"
            )
            yield Finding(text, "drop", choices=[own.id]) if self._can_drop(own.id) else text
        if (others := len(self._doubles) - _MOST_DOUBLES) > 0:
            yield f"the same goes for {counted(others, 'later booking')}"

    def _can_drop(self, key: str) -> bool:
        stay = self.stays[key]
        return bool(stay.imported) and not (stay.live or stay.cancelled)

    def _perhaps_moved(self, now: dict[str, Record], known: dict[str, str]) -> Iterator[str]:
        """The stored bookings that the files lack, and that may be one of their rows."""
        listed = list(self.listed.values())
        seen = {*self.listed, *known, *(known[r.id] for r in listed if r.id in known)}
        absent = [r for key, r in now.items() if key not in seen]
        arrivals, matched = [r.arrival for r in listed] or [0], {*known, *known.values()}
        span = range(min(arrivals), max(arrivals) + 1)
        # Outside the files' dates a booking is absent for good reason, so it is named only once.
        new = [r for r in listed if self.stays[r.id].unsaved]
        for stored, rows in (([r for r in absent if r.arrival in span], listed), (absent, new)):
            made_up = [r for r in stored if is_made_up(r.id)]
            single = [r for r in rows if r.held and r.id not in matched]
            yield from identity.lookalikes([r for r in made_up if r.held], rows)
            yield from identity.lookalikes(made_up, single)
            yield from identity.lookalikes(stored, [r for r in single if is_made_up(r.id)])
