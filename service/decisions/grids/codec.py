"""The binary form of a grid; docs/engineers/storage.md lays it out."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from solvers import Grid, Market
from solvers.chain import FURTHER, PIECE_WIDTH, THRESHOLD

VERSION = 1
"""Of a grid for two channels, and of every key."""
LADDER_VERSION = 2
"""Of a grid with further options. It counts them where version 1 has the upper half of q."""
_MAGIC = b"SWPG"
_HEADER = struct.Struct("<4sIIIQddd")
_CHECKSUM = struct.Struct("<I")
HEADER_SIZE = _HEADER.size


class DamagedGrid(ValueError):
    """The bytes are not a whole grid of a known version."""


class Header(NamedTuple):
    """Enough to tell whether the rest is worth fetching."""

    q: int
    rows: int
    alpha: float
    theta: float
    r: float
    further: int = 0

    @property
    def lengths(self) -> tuple[int, int, int, int]:
        """How many numbers the further options, the levels, the offsets and the pieces take."""
        levels = (FURTHER + self.further) * (self.q + 1)
        return 2 * self.further, levels, self.q + 2, PIECE_WIDTH * self.rows

    @property
    def size(self) -> int:
        """The length of the whole entry."""
        return HEADER_SIZE + 8 * sum(self.lengths) + _CHECKSUM.size


def encode(grid: Grid) -> bytes:
    """Header, arrays, and a CRC-32 of both."""
    market = grid.market
    version = LADDER_VERSION if market.further else VERSION
    counts = grid.q, len(market.further), len(grid.pieces)
    header = _HEADER.pack(_MAGIC, version, *counts, grid.alpha, market.theta, market.r)
    arrays = (
        (market.further, "<f8"),
        (grid.levels, "<f8"),
        (grid.offsets, "<i8"),
        (grid.pieces, "<f8"),
    )
    body = b"".join([header, *(np.asarray(array, kind).ravel().data for array, kind in arrays)])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode_header(data: bytes) -> Header:
    """Read the first HEADER_SIZE bytes."""
    if len(data) < HEADER_SIZE:
        raise DamagedGrid("too short")
    magic, version, q, further, rows, alpha, theta, r = _HEADER.unpack_from(data)
    if (magic, version) != (_MAGIC, LADDER_VERSION if further else VERSION):
        raise DamagedGrid("not a grid of a known version")
    return Header(q, rows, alpha, theta, r, further)


def decode(data: bytes) -> Grid:
    """A grid over `data`, not a copy. The kernel that reads it checks no index, so this does."""
    header = decode_header(data)
    body = memoryview(data)[: -_CHECKSUM.size]
    if len(data) != header.size or data[len(body) :] != _CHECKSUM.pack(zlib.crc32(body)):
        raise DamagedGrid("wrong length or checksum")
    numbers = np.frombuffer(body, "<f8", offset=HEADER_SIZE)
    further, levels, offsets, pieces = np.split(numbers, np.cumsum(header.lengths[:-1]))
    try:
        market = Market(header.theta, header.r, tuple(map(tuple, further.reshape(-1, 2).tolist())))
    except ValueError as error:
        raise DamagedGrid(str(error)) from None

    index, levels = offsets.view("<i8"), levels.reshape(header.q + 1, -1)
    counts = np.diff(index)[1:]
    sound = (counts > 0).all() if market.partner_pays else not levels[:, THRESHOLD].any()
    in_range = index.min() == 0 and index.max() == header.rows
    if not (sound and in_range and np.isfinite(levels).all() and np.isfinite(pieces).all()):
        raise DamagedGrid("inconsistent arrays")
    return Grid(market, header.q, header.alpha, levels, index, pieces.reshape(-1, PIECE_WIDTH))
