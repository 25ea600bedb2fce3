"""Answers of the health checks."""

from typing import Literal

from typing_extensions import TypedDict


class Alive(TypedDict):
    """The process answers."""

    status: Literal["ok"]
    version: str


class StoreHealth(TypedDict):
    """Where one kind of data is kept, and whether that place answers."""

    kind: Literal["memory", "sqlite", "redis"]
    status: Literal["ok", "down"]


class Readiness(TypedDict):
    """The service can decide. It is `degraded` while a store is down."""

    status: Literal["ok", "degraded"]
    stores: dict[str, StoreHealth]
