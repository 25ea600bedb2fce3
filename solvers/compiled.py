"""The one way that kernels are compiled."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_F = TypeVar("_F", bound=Callable[..., Any])


class _CheckedFiles:
    """Numba's cache files for one kernel, with a checksum: damaged machine code would be run."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: object) -> object:
        """The entry, or None if it is missing or damaged. The kernel is then compiled again."""
        try:
            if (entry := self._files.load(key)) is None:
                return None
            checksum, data = entry
            if zlib.crc32(data) == checksum:
                return pickle.loads(data)
        except Exception:  # A damaged pickle can raise anything.
            pass
        with suppress(OSError):
            self.flush()
        return None

    def save(self, key: object, entry: object) -> None:
        data = dumps(entry)  # type: ignore[no-untyped-call]
        with suppress(Exception):  # The disk is full, or a damaged index cannot be replaced.
            self._files.save(key, (zlib.crc32(data), data))


def kernel(function: _F) -> _F:
    """Compile on first use, keep the machine code on disk, and run without the GIL.

    Numba notices a change only in the file of the function that it caches, so a kernel calls
    kernels of its own file alone. Sums may be reordered, which lets loops vectorise.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc", "nsz"},
    }
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No folder is writable: compile at every start.
        cache: Any = FunctionCache(function)  # type: ignore[no-untyped-call]
        cache._cache_file = _CheckedFiles(cache._cache_file)
        compiled._cache = cache
    return cast(_F, compiled)
