"""The store for several replicas. Each operation is one Lua script, and so is atomic."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, cast

from redis import Redis, RedisError, ResponseError

from service.store.base import FORMAT, TIMEOUT, IdTaken, StoreDown
from service.store.event import Event

_PRELUDE = f"""
local format = redis.call('GET', 'switchpoint:format')
if format and format ~= '{FORMAT}' then
  return redis.error_reply('the key switchpoint:format is not {FORMAT}, the format of this release')
end
local EVENTS, PRODUCTS = 'switchpoint:events', 'switchpoint:products'
local function stamp() redis.call('SET', 'switchpoint:format', '{FORMAT}', 'NX') end
local function subject_key(subject) return 'switchpoint:subject:' .. subject end
local function night_key(day, product) return 'switchpoint:night:' .. day .. ':' .. product end
local function texts_of(subjects)
  local texts = {{}}
  for subject in pairs(subjects) do
    for _, id in ipairs(redis.call('SMEMBERS', subject_key(subject))) do
      texts[#texts + 1] = redis.call('HGET', EVENTS, id) or 'missing'
    end
  end
  return table.concat(texts, '\\n')
end
"""

# Redis does not undo a script that fails half way, so all that can fail comes before the first
# write: SCARD fails on a key of the wrong type, and stamp() when memory is full.
_APPEND = """
local new, seen = {}, {}
for _, event in ipairs(cjson.decode(ARGV[1])) do
  local id, text, subject, product, first, stop = unpack(event)
  local known = seen[id] or redis.call('HGET', EVENTS, id)
  if not known then
    seen[id], new[#new + 1] = text, event
    redis.call('SCARD', subject_key(subject))
    for day = first, stop - 1 do redis.call('SCARD', night_key(day, product)) end
  elseif known ~= text then
    return id
  end
end
stamp()
for _, event in ipairs(new) do
  local id, text, subject, product, first, stop = unpack(event)
  redis.call('HSET', EVENTS, id, text)
  redis.call('SADD', subject_key(subject), id)
  for day = first, stop - 1 do redis.call('SADD', night_key(day, product), subject) end
end
return #new
"""
_OF_NIGHTS = """
local subjects = {}
for day = tonumber(ARGV[2]), tonumber(ARGV[3]) - 1 do
  for _, subject in ipairs(redis.call('SMEMBERS', night_key(day, ARGV[1]))) do
    subjects[subject] = true
  end
end
return texts_of(subjects)
"""
_OF_SUBJECTS = """
local subjects = {}
for _, subject in ipairs(ARGV) do subjects[subject] = true end
return texts_of(subjects)
"""


class RedisStore:
    """Nothing is retried: a sender's own retry is recognised by its ids."""

    kind: Literal["sqlite", "redis"] = "redis"
    writers = 8  # Redis syncs the writes of several clients together.

    def __init__(self, url: str) -> None:
        self._redis = Redis.from_url(
            url, socket_timeout=TIMEOUT, socket_connect_timeout=TIMEOUT, decode_responses=True
        )

    def append(self, events: Sequence[Event]) -> int:
        rows = [(e.id, e.encode(), e.subject, e.product, e.days.start, e.days.stop) for e in events]
        result: int | str = self._run(_APPEND, json.dumps(rows))
        if isinstance(result, str):
            raise IdTaken(result)
        return result

    def of_nights(self, product: str, days: range) -> list[str]:
        return _lines(self._run(_OF_NIGHTS, product, days.start, days.stop))

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        return _lines(self._run(_OF_SUBJECTS, *subjects))

    def pages(self) -> Iterator[list[str]]:
        cursor, seen = None, set[str]()  # A scan may repeat an entry.
        while cursor != "0":
            script = "return redis.call('HSCAN', EVENTS, ARGV[1], 'COUNT', 2000)"
            cursor, flat = self._run(script, cursor or "0")
            page = _pairs(flat)
            yield [text for event_id, text in page.items() if event_id not in seen]
            seen.update(page)

    def put_product(self, product_id: str, text: str) -> None:
        self._run("stamp() redis.call('HSET', PRODUCTS, ARGV[1], ARGV[2])", product_id, text)

    def get_product(self, product_id: str) -> str | None:
        text: str | None = self._run("return redis.call('HGET', PRODUCTS, ARGV[1])", product_id)
        return text

    def products(self) -> dict[str, str]:
        return _pairs(self._run("return redis.call('HGETALL', PRODUCTS)"))

    def delete_product(self, product_id: str) -> bool:
        return bool(self._run("return redis.call('HDEL', PRODUCTS, ARGV[1])", product_id))

    def risks(self) -> list[str]:
        config: dict[str, str] = {}
        try:
            for pattern in ("append*", "maxmemory-policy"):
                config |= cast(dict[str, str], self._redis.config_get(pattern))
        except ResponseError:
            return ["its settings cannot be read; check appendonly, appendfsync and eviction"]
        except (RedisError, OSError) as error:
            raise StoreDown(error) from error
        risks = []
        if config.get("appendonly") != "yes":
            risks.append("appendonly is off, so a restart loses events; set appendonly yes")
        if config.get("appendfsync") != "always":
            risks.append("a power cut loses the latest events; set appendfsync always")
        if config.get("maxmemory-policy", "").startswith("allkeys"):
            risks.append("allkeys eviction drops events; set maxmemory-policy volatile-lru")
        return risks

    def close(self) -> None:
        self._redis.close()

    def _run(self, script: str, *arguments: str | int) -> Any:
        try:
            return self._redis.register_script(_PRELUDE + script)(args=arguments)
        except (RedisError, OSError, UnicodeDecodeError) as error:
            raise StoreDown(error) from error


def _lines(joined: str) -> list[str]:
    """One long reply is parsed far faster than many short ones, and JSON holds no line feed."""
    return joined.split("\n") if joined else []


def _pairs(flat: list[str]) -> dict[str, str]:
    return dict(zip(flat[::2], flat[1::2], strict=True))
