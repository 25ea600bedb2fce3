"""The store for several replicas. Each write is one Lua script, and so is atomic."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Literal, cast

from pydantic_core import from_json, to_json
from redis import Redis, ResponseError

from service.base.errors import Refusal
from service.base.numbers import chunks_of
from service.base.redis_client import from_replica, on_primary, redis_client
from service.store import redis_scripts as scripts
from service.store.base import (
    TIMEOUT,
    IdTaken,
    Overtaken,
    Store,
    StoreDown,
    as_store_down,
    decode_stored,
    lines_of,
    store_down,
)
from service.store.edit import Edit, Table, Texts
from service.store.event import Event, rows_of
from service.store.formats import event_format
from service.store.log import ENTRIES_A_READ, Changes, Mark, changes_after

_MANY_DAYS = 2000  # Beyond this, it pays to ask first which dates have any events.
_ROOMS_A_SCRIPT = 100
_LARGE_WRITE, _LARGE_SECONDS = 2000, 60  # A write of more rows may take so long.
_REFUSALS: dict[str, Callable[[str], Refusal]] = {"taken": IdTaken, "failed": store_down}
_TURN_ON_THE_LOG = (
    "appendonly is off, so a restart loses events. Turning it on in the configuration file and "
    "restarting ERASES them all. Do this, in order: (1) switchpoint export backup.jsonl; "
    "(2) CONFIG SET appendonly yes on the running Redis; (3) wait until INFO persistence shows "
    "aof_rewrite_in_progress:0, aof_rewrite_scheduled:0 and aof_last_bgrewrite_status:ok; "
    "(4) only then put the setting in the file"
)


class RedisStore(Store):
    """A store in Redis. It retries no write that may have been made: the sender does that."""

    kind: Literal["sqlite", "redis"] = "redis"
    writers = 8  # Redis syncs the writes of several clients together.

    def __init__(self, url: str) -> None:
        self._redis = redis_client(url, text=True, reply_seconds=TIMEOUT, connect_seconds=TIMEOUT)
        self._bulk = redis_client(
            url, text=True, reply_seconds=_LARGE_SECONDS, connect_seconds=TIMEOUT
        )
        self._script = cache(self._redis.register_script)

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        rows = to_json([[_row(event) for event in events] for events in lists])
        client = self._client_for(sum(map(rows_of, lists)))
        return [
            _REFUSALS[outcome](detail) if outcome in _REFUSALS else detail
            for outcome, detail in from_json(self._run(scripts.APPEND, rows, client=client))
        ]

    def check_writable(self) -> None:
        self.append([])

    def changes(
        self, mark: Mark | None, product_ids: Sequence[str] = (), most: int = ENTRIES_A_READ
    ) -> Changes:
        asked = (mark.entry, most + 1) if mark and mark.entry else ("", 0)
        try:
            reply = self._run(scripts.CHANGES, *asked, 0, *product_ids)
        except StoreDown as down:
            if not from_replica(down.__cause__):
                raise
            # A new connection reached a replica too, so the address itself names one.
            reply = self._run(scripts.CHANGES, *asked, 1, *product_ids)
        entries, last, total, texts = from_json(reply)
        products = {k: v for k, v in zip(product_ids, texts, strict=True) if v is not False}
        return changes_after(mark, entries or [], Mark(last, total), products)

    def surely_unchanged(self, mark: Mark) -> bool:
        return False

    def of_nights(self, product: str, days: range) -> list[str]:
        if len(days) > _MANY_DAYS:
            span = self._spans([product]).get(product, range(0))
            days = range(max(days.start, span.start), min(days.stop, span.stop))
        day, subjects = days.start, set[str]()
        while day < days.stop:
            alone = int(day == days.start)
            day, listed, texts = self._run(scripts.OF_NIGHTS, product, day, days.stop, alone)
            if texts is not None:
                return lines_of(texts)
            subjects.update(lines_of(listed))
        return self.of_subjects(list(subjects))

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in names}
        left = [(name, days.start, days.stop) for name, days in self._spans(list(found)).items()]
        while left:
            read = list(map(lines_of, self._run(scripts.OF_ROOMS, to_json(left[:_ROOMS_A_SCRIPT]))))
            if not read:  # The first is too large for one script.
                name, first, stop = left[0]
                read = [self.of_nights(name, range(first, stop))]
            found |= {name: texts for (name, *_), texts in zip(left, read, strict=False)}
            del left[: len(read)]
        return found

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        chunks = chunks_of(list(dict.fromkeys(subjects)), scripts.STEP)
        return [text for own in chunks for text in lines_of(self._run(scripts.OF_SUBJECTS, *own))]

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        """Read the list of spans. If it does not cover all events, scan the keys and mend it."""
        uncovered, flat = self._run(scripts.ALL_SPANS, prefix)
        if uncovered:
            spans = self._scan_spans()
            with suppress(StoreDown):  # A full Redis still answers, by a scan each time.
                self._run(scripts.MEND_SPANS, uncovered, to_json(spans))
        else:
            days = _pairs(flat)
            names = [key.removeprefix("first:") for key in days if key.startswith("first:")]
            spans = {n: (int(days[f"first:{n}"]), int(days[f"last:{n}"])) for n in names}
        return {n: range(a, b + 1) for n, (a, b) in spans.items() if n.startswith(prefix)}

    def pages(self) -> Iterator[list[str]]:
        """Over one connection, which a restart breaks: a cursor means nothing to a new Redis."""
        cursor, totals, seen = None, [], set[str]()  # A scan may repeat an entry.
        with as_store_down(), self._connection() as connection:
            while cursor != "0":
                connection.send_command("EVAL", scripts.PAGE, 0, cursor or 0, check_health=False)
                total, (cursor, flat) = connection.read_response()
                totals.append(total)
                page = _pairs(flat)
                yield [text for event_id, text in page.items() if event_id not in seen]
                seen.update(page)
        if totals != sorted(totals) or not totals[0] <= len(seen) <= totals[-1]:
            raise StoreDown("it was emptied or replaced while its events were read; try again")

    def format(self) -> int:
        return int(self._run(scripts.FORMAT))

    def write(self, edit: Edit) -> None:
        chunks = chunks_of(list(edit.texts.get("products", ())), scripts.STEP)
        stored = {k: v for keys in chunks for k, v in self.changes(None, keys).products.items()}
        erased = decode_stored(self.of_subjects(edit.erased_subjects()))
        document = {
            "format": edit.format(),
            "expected": _listed(edit.expected),
            "erased": {event.id: event.subject for event in edit.erased},
            "unindexed": edit.unindexed(erased),
            "added": list(map(_row, edit.added)),
            "texts": (texts := _listed(edit.texts)),
            "lines": edit.log_lines(stored),
        }
        client = self._client_for(len(texts) + rows_of(edit.added) + rows_of(edit.erased))
        outcome, detail = self._run(scripts.WRITE, to_json(document), client=client)
        if outcome != "stored":
            raise Overtaken if outcome == "overtaken" else _REFUSALS[outcome](detail)

    def get_text(self, table: Table, key: str) -> str | None:
        text: str | None = self._run(scripts.GET_TEXT, table, key)
        return text

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        return dict(sorted(_pairs(self._run(scripts.GET_TEXTS, table, prefix)).items()))

    def risks(self) -> list[str]:
        config: dict[str, str] = {}
        with as_store_down():
            try:
                for pattern in ("append*", "maxmemory-policy"):
                    config |= cast(dict[str, str], self._redis.config_get(pattern))
            except ResponseError:
                return ["its settings cannot be read; check appendonly, appendfsync and eviction"]
        risks = []
        if config.get("appendonly") != "yes":
            risks.append(_TURN_ON_THE_LOG)
        if config.get("appendfsync") != "always":
            risks.append("a power cut loses the latest events; set appendfsync always")
        if config.get("maxmemory-policy", "").startswith("allkeys"):
            risks.append("allkeys eviction drops events; set maxmemory-policy volatile-lru")
        return risks

    def close(self) -> None:
        self._redis.close()
        self._bulk.close()

    def _spans(self, names: Sequence[str]) -> dict[str, range]:
        """The part of `date_spans` that has these names."""
        spans: dict[str, range] = {}
        for chunk in chunks_of(names, scripts.STEP):
            uncovered, ends = self._run(scripts.SPANS, *chunk)
            if uncovered:
                every = self.date_spans()
                return {name: every[name] for name in names if name in every}
            for name, (first, last) in zip(chunk, ends, strict=False):
                if first and last:
                    spans[name] = range(int(first), int(last) + 1)
        return spans

    def _scan_spans(self) -> dict[str, tuple[int, int]]:
        spans: dict[str, tuple[int, int]] = {}
        with as_store_down():
            for key in self._redis.scan_iter("switchpoint:night:*", 5000):
                _, _, day, name = key.split(":", 3)
                first, last = spans.get(name, (int(day), 0))
                spans[name] = min(first, int(day)), max(last, int(day))
        return spans

    def _client_for(self, rows: int) -> Redis:
        return self._bulk if rows > _LARGE_WRITE else self._redis

    def _run(self, script: str, *arguments: str | bytes | int, client: Redis | None = None) -> Any:
        own = client or self._redis
        with as_store_down():
            return on_primary(own, lambda: self._script(script)(args=arguments, client=own))

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        pool: Any = self._redis.connection_pool
        connection = pool.get_connection()
        try:
            yield connection
        finally:
            pool.release(connection)


def _row(event: Event) -> tuple[str | int, ...]:
    text, days = event.encode(), event.days
    return event.id, text, event.subject, event.product, days.start, days.stop, event_format(text)


def _listed(texts: Texts) -> list[tuple[str, ...]]:
    return [
        (table, key) if text is None else (table, key, text)
        for table, own in texts.items()
        for key, text in own.items()
    ]


def _pairs(flat: list[str]) -> dict[str, str]:
    return dict(zip(flat[::2], flat[1::2], strict=True))
