"""Long work on the event loop, done in slices so that decisions get in between."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeVar

from service.base.numbers import chunks_of

_In = TypeVar("_In")
_Out = TypeVar("_Out")


async def in_slices(work: Callable[[_In], _Out], items: Sequence[_In], size: int) -> list[_Out]:
    """Do the work for each item, and let other requests in before each `size` of them."""
    results: list[_Out] = []
    for chunk in chunks_of(items, size):
        await asyncio.sleep(0)
        results += map(work, chunk)
    return results
