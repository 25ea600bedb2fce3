"""Redis clients that follow a failover."""

from collections.abc import Callable
from typing import Any, TypeVar

from redis import ConnectionPool, Redis, ResponseError
from redis.connection import parse_url
from redis.exceptions import MasterDownError, ReadOnlyError

_T = TypeVar("_T")


def redis_client(url: str, *, text: bool, reply_seconds: float, connect_seconds: float) -> Redis:
    """A client that has not yet connected. The URL may set other timeouts."""
    options: dict[str, Any] = {
        "socket_timeout": reply_seconds,
        "socket_connect_timeout": connect_seconds,
        **parse_url(url),  # type: ignore[no-untyped-call]
        "decode_responses": text,
    }
    return Redis.from_pool(ConnectionPool(**options))


def on_primary(client: Redis, call: Callable[[], _T]) -> _T:
    """Make the call, and once more over a new connection if it reached a replica.

    A failover moves the address, but open connections stay with the old primary. A replica
    refuses a write before any of it is done, so the second try repeats nothing.
    """
    try:
        return call()
    except ResponseError as error:
        if not from_replica(error):
            raise
    client.connection_pool.disconnect(inuse_connections=False)
    return call()


def from_replica(error: BaseException | None) -> bool:
    """Whether this is a replica's refusal. Redis 6 wraps it in the error of a script."""
    return isinstance(error, ReadOnlyError | MasterDownError) or (
        isinstance(error, ResponseError) and "-READONLY " in str(error)
    )
