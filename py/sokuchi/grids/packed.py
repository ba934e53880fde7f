"""Our own grid file: compressed, versioned and checksummed. docs/grid-format.md defines it."""

import copyreg
import json
import struct
import zlib
from dataclasses import asdict, fields
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import Box
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.lattice import SIDE, Frame, Lattice
from sokuchi.result import Floats, Integers, Mask

MAGIC = b"SOKUCHI-GRID"
FORMAT_VERSION = 1
_PREFIX = struct.Struct("<12sII")  # magic, format version, length of the JSON header
_CHECKSUM = struct.Struct("<I")
_MOST_DECIMALS = 7  # times LARGEST_VALUE, this still fits in 32 bits
_SAMPLE_TILES = 16  # at most this many are compressed on trial, to choose the differences
_NORTH, _EAST = -2, -1  # the axes of an array of tiles
# Differences taken one after another. Rough grids shrink most with few, smooth ones with more.
_DIFFERENCES = ((_NORTH, _EAST), (_NORTH, _EAST, _EAST), (_NORTH, _EAST, _NORTH, _EAST))


def recognise(head: bytes) -> bool:
    """Return whether a file's first bytes are those of a packed grid."""
    return head.startswith(MAGIC)


def describe(grid: Grid) -> dict[str, object]:
    """Return a grid's name, family, version, extent and any period, as JSON values.

    A list of grids shows these, and the header of a packed file starts with them.
    """
    extent = list(grid.lattice.extent)
    about = {"name": grid.name, "family": grid.family.value, "version": grid.version, "extent": extent}
    return {**about, **({"period": grid.period} if grid.period else {})}


def pack(grid: Grid) -> bytes:
    """Return the bytes of a packed file that holds the grid. Values are rounded to at most seven decimals."""
    lattice = grid.lattice
    present = ~np.isnan(lattice.tiles[0])
    decimals = _decimals_needed(lattice.tiles[:, present])
    counts = np.rint(np.nan_to_num(lattice.tiles) * 10.0**decimals).astype(np.int32)
    body, axes = _smallest_body(counts, present)
    header = describe(grid) | {
        "year": grid.year,
        "bounds": grid.bounds,
        "frame": asdict(lattice.frame),
        "bands": len(counts),
        "decimals": decimals,
        "differences": axes,
        "tiles": lattice.places.tolist(),
    }
    text = json.dumps(header, separators=(",", ":")).encode()
    data = _PREFIX.pack(MAGIC, FORMAT_VERSION, len(text)) + text + body
    return data + _CHECKSUM.pack(zlib.crc32(data))


def unpack(data: bytes, is_trusted: bool = False) -> Grid:
    """Return the grid in a packed file, or raise `SokuchiError` if it is damaged or of a newer format.

    A file that `is_trusted` is known to be sound, so its tiles are decoded only when they are needed.
    """
    content, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if len(content) < _PREFIX.size or checksum != _CHECKSUM.pack(zlib.crc32(content)):
        raise SokuchiError("grid.damaged")
    _, version, length = _PREFIX.unpack_from(content)
    if version != FORMAT_VERSION:
        raise SokuchiError("grid.newer_format", version=version)
    try:
        header = json.loads(content[_PREFIX.size : _PREFIX.size + length])
        places = np.array(header["tiles"], np.intp)
        body, frame = _Body(content[_PREFIX.size + length :], header), Frame(**header["frame"])
        if is_trusted:
            lattice = Lattice.deferred(frame, places, header["bands"], body.tiles)
        else:
            lattice = Lattice(frame, places, body.tiles(np.arange(len(places))))
        bounds = header["bounds"] and Box(*header["bounds"])
        period = tuple(header["period"]) if "period" in header else None
        return Grid(
            header["name"],
            Family(header["family"]),
            header["version"],
            lattice,
            header["year"],
            bounds,
            period,
        )
    except (ValueError, LookupError, TypeError, zlib.error):
        raise SokuchiError("grid.damaged") from None


def _decimals_needed(values: Floats) -> int:
    """Return the fewest decimals that keep all the values exact, up to `_MOST_DECIMALS`."""
    exact = (d for d in range(_MOST_DECIMALS) if np.array_equal(np.rint(values * 10.0**d) / 10.0**d, values))
    return next(exact, _MOST_DECIMALS)


def _smallest_body(counts: NDArray[np.int32], present: Mask) -> tuple[bytes, tuple[int, ...]]:
    """Compress the tiles with the differencing scheme in `_DIFFERENCES` that works best on a sample.

    Return the compressed bytes, and the chosen scheme as the axes along which differences were taken.
    """
    sample = slice(None, None, len(present) // _SAMPLE_TILES + 1)
    axes = min(_DIFFERENCES, key=lambda axes: len(_encode(counts[:, sample], present[sample], axes)))
    return _encode(counts, present, axes), axes


def _encode(counts: NDArray[np.int32], present: Mask, axes: tuple[int, ...]) -> bytes:
    """Compress the mask of the nodes that are `present`, and their values as differences along `axes`.

    The differences are zigzag-coded and split into four planes of bytes before zlib sees them.
    """
    for axis in axes:
        # Each node less the last one before it that has data, so a coast costs nothing extra.
        steps = np.arange(SIDE, dtype=np.uint8).reshape((SIDE, 1) if axis == _NORTH else (SIDE,))
        last = np.maximum.accumulate(present * steps, axis=axis)
        counts = np.diff(np.take_along_axis(counts, last[None], axis), axis=axis, prepend=np.int32(0))
    residuals = counts[:, present].ravel()
    zigzag = ((residuals << 1) ^ (residuals >> 31)).astype("<u4")
    planes = zigzag.view(np.uint8).reshape(-1, 4).T
    return zlib.compress(np.packbits(present).tobytes() + planes.tobytes())


class _Body:
    """The decompressed body of a packed file, from which tiles can be decoded separately."""

    def __init__(self, data: bytes, header: dict[str, Any]) -> None:
        self._header, nodes = header, len(header["tiles"]) * SIDE * SIDE
        mask_bytes = -(-nodes // 8)  # a bit for each node, rounded up
        raw = zlib.decompressobj().decompress(data, mask_bytes + 4 * header["bands"] * nodes)
        bits, planes = np.split(np.frombuffer(raw, np.uint8), [mask_bytes])
        self._present = np.unpackbits(bits)[:nodes].view(bool).reshape(-1, SIDE, SIDE)
        # The values of tile n lie from _ends[n] to _ends[n + 1] in each plane.
        self._ends = np.cumsum([0, *map(np.count_nonzero, self._present)]).tolist()
        self._planes = planes.reshape(4, header["bands"], self._ends[-1])

    def tiles(self, numbers: Integers) -> Floats:
        """Decode the tiles with these numbers into an array of shape (bands, tiles, SIDE, SIDE).

        A node without data is NaN.
        """
        present, ends = self._present[numbers], self._ends
        planes = np.concatenate([self._planes[..., ends[n] : ends[n + 1]] for n in numbers.tolist()], axis=2)
        zigzag = planes[0].astype(np.uint32)
        for number in (1, 2, 3):
            zigzag |= planes[number].astype(np.uint32) << 8 * number
        counts = np.zeros((len(zigzag), *present.shape), np.int32)
        # Undo the zigzag code, and then the differences.
        for band, residuals in zip(counts, zigzag, strict=True):
            band[present] = (residuals >> 1).view(np.int32) ^ -(residuals & 1).view(np.int32)
        for axis in reversed(self._header["differences"]):
            np.cumsum(counts, axis=axis, out=counts)
            counts *= present
        tiles: Floats = counts / 10.0 ** self._header["decimals"]
        np.copyto(tiles, np.nan, where=~present)
        return tiles


@lru_cache(maxsize=8)
def _reduce_for_pickle(grid: Grid) -> tuple[Any, ...]:
    """Tell pickle how to rebuild a grid: from its packed bytes, or from its fields if packing would round."""
    data = pack(grid)
    if np.array_equal(unpack(data).lattice.tiles, grid.lattice.tiles, equal_nan=True):
        return _unpickled, (data,)
    return Grid, tuple(getattr(grid, field.name) for field in fields(grid))


@lru_cache(maxsize=8)
def _unpickled(data: bytes) -> Grid:
    """Unpack a pickled grid. The result is cached, as a worker receives the same grids with every task."""
    return unpack(data)


copyreg.pickle(Grid, _reduce_for_pickle)
