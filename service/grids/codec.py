"""The binary form of a grid; docs/storage.md lays it out."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from solvers import Grid, Market
from solvers.chain import PIECE_WIDTH

VERSION = 1
_MAGIC = b"SWPG"
_HEADER = struct.Struct("<4sIQQddd")
_CHECKSUM = struct.Struct("<I")
HEADER_SIZE = _HEADER.size


class DamagedGrid(ValueError):
    """The bytes are not a whole grid of this version."""


class Header(NamedTuple):
    """Enough to tell whether the rest is worth fetching."""

    q: int
    rows: int
    alpha: float
    theta: float
    r: float

    @property
    def size(self) -> int:
        """The length of the whole entry."""
        numbers = 4 * (self.q + 1) + (self.q + 2) + PIECE_WIDTH * self.rows
        return HEADER_SIZE + 8 * numbers + _CHECKSUM.size


def encode(grid: Grid) -> bytes:
    """Header, arrays, and a CRC-32 of both."""
    market = grid.market
    header = _HEADER.pack(
        _MAGIC, VERSION, grid.q, len(grid.pieces), grid.alpha, market.theta, market.r
    )
    arrays = ((grid.levels, "<f8"), (grid.offsets, "<i8"), (grid.pieces, "<f8"))
    body = b"".join([header, *(np.asarray(array, kind).ravel().data for array, kind in arrays)])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode_header(data: bytes) -> Header:
    """Read the first HEADER_SIZE bytes."""
    if len(data) < HEADER_SIZE:
        raise DamagedGrid("too short")
    magic, version, *fields = _HEADER.unpack_from(data)
    if (magic, version) != (_MAGIC, VERSION):
        raise DamagedGrid("not a grid of this version")
    return Header(*fields)


def decode(data: bytes) -> Grid:
    """A grid over `data`, not a copy. The kernel that reads it checks no index, so this does."""
    header = decode_header(data)
    body = memoryview(data)[: -_CHECKSUM.size]
    if len(data) != header.size or data[len(body) :] != _CHECKSUM.pack(zlib.crc32(body)):
        raise DamagedGrid("wrong length or checksum")
    try:
        market = Market(header.theta, header.r)
    except ValueError as error:
        raise DamagedGrid(str(error)) from None

    numbers = np.frombuffer(body, "<f8", offset=HEADER_SIZE)
    levels, offsets, pieces = np.split(numbers, [4 * (header.q + 1), 5 * header.q + 6])
    index = offsets.view("<i8")
    counts = np.diff(index)[1:]
    sound = (counts > 0).all() if market.partner_pays else not levels[::4].any()
    in_range = index.min() == 0 and index.max() == header.rows
    if not (sound and in_range and np.isfinite(levels).all() and np.isfinite(pieces).all()):
        raise DamagedGrid("inconsistent arrays")
    return Grid(
        market,
        header.q,
        header.alpha,
        levels.reshape(-1, 4),
        index,
        pieces.reshape(-1, PIECE_WIDTH),
    )
