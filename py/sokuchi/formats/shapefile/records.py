"""Locates the coordinates in a .shp, by Esri's description. Thousands of records are read at once."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.pipeline.batches import group_starts
from sokuchi.result import Floats, Integers, Mask

HEADER = 100  # bytes
# Esri's shape types. Z and M add 10 and 20 to the plain type; 0 is a null shape, 3 a line and 5 a polygon.
_POINTS, _MULTIPOINTS, _MULTIPATCH = (1, 11, 21), (8, 18, 28), 31
_KINDS = (0, *_POINTS, *_MULTIPOINTS, 3, 5, 13, 15, 23, 25, _MULTIPATCH)
_WITH_HEIGHTS = (11, 13, 15, 18, _MULTIPATCH)
_COUNTS_AT = 36  # in a record, after its kind and its box
_RECORD_HEAD = 8  # bytes: a record's number and length in the .shp, and its offset and length in the .shx
_PAIR = 16  # bytes of two doubles: a point's east and north, or a range's least and greatest
_BATCH_POINTS = 20_000


def _damage_error(record: int) -> SokuchiError:
    return SokuchiError("convert.shapefile_damaged", record=record)


def _at_any_byte(data: bytearray, kind: str) -> NDArray[Any]:
    """Return a writable view of `data` whose item i is the number of dtype `kind` that starts at byte i."""
    return np.ndarray(len(data) - np.dtype(kind).itemsize + 1, kind, data, strides=(1,))


def _is_cut_short(data: bytes | bytearray) -> bool:
    """Return whether a .shp or a .shx is shorter than the length in its header, given in 16-bit words."""
    return len(data) < HEADER or int.from_bytes(data[24:28]) * 2 > len(data)


def _record_starts(data: bytearray, index: bytes | None) -> Integers:
    """Return the offset of each record in the .shp, or raise `SokuchiError` if a file is cut short.

    The offsets come from the .shx (`index`) if there is one, because editing programs leave unused records in
    the .shp.
    """
    if _is_cut_short(data):
        raise SokuchiError("convert.part_cut_short", suffix=".shp")
    # Both files give offsets and lengths in 16-bit words.
    if index:
        if _is_cut_short(index) or (len(index) - HEADER) % _RECORD_HEAD:
            raise SokuchiError("convert.part_cut_short", suffix=".shx")
        return 2 * np.frombuffer(index, ">i4", offset=HEADER)[::2].astype(np.intp)
    starts, start = [], HEADER
    while start < len(data):
        starts.append(start)
        start += _RECORD_HEAD + 2 * max(2, int.from_bytes(data[start + 4 : start + 8]))
    return np.array(starts, np.intp)


class ShapeRecords:
    """The records of a .shp that hold a shape. Their points are read from `data` and written back into it.

    Raise `SokuchiError` for the first record that is damaged.
    """

    def __init__(self, data: bytearray, index: bytes | None) -> None:
        starts = _record_starts(data, index)
        self._integers, self._doubles = _at_any_byte(data, "<i4"), _at_any_byte(data, "<f8")
        self._pairs = _at_any_byte(data, "<c16")  # east and north

        def read_integers(places: Integers, view: NDArray[Any] = self._integers) -> Integers:
            """Return the integers at these offsets, which are clamped in case a record is damaged."""
            return np.asarray(view[np.clip(places, 0, view.size - 1)], np.intp)

        lengths, contents = 2 * read_integers(starts + 4, _at_any_byte(data, ">i4")), starts + _RECORD_HEAD
        kinds = read_integers(contents)
        is_single, is_multipoint = np.isin(kinds, _POINTS), np.isin(kinds, _MULTIPOINTS)
        has_parts = ~(is_single | is_multipoint) & (kinds != 0)
        parts = read_integers(contents + _COUNTS_AT) * has_parts
        sizes = np.where(is_single, 1, read_integers(contents + _COUNTS_AT + 4 * has_parts)) * (kinds != 0)
        # These are offsets in a record's content. Multiplying by a mask zeroes the records without that part.
        # The counts take 4 bytes each, as do the kind, each part's start and a multipatch's part types.
        after_parts = _COUNTS_AT + 4 + 4 * has_parts + parts * np.where(kinds == _MULTIPATCH, 8, 4)
        points = np.where(is_single | (kinds == 0), 4, after_parts)
        heights = points + _PAIR * sizes + _PAIR * ~is_single  # after their range
        has_heights = np.isin(kinds, _WITH_HEIGHTS) & (sizes > 0)
        needed = np.where(has_heights, heights + 8 * sizes, points + _PAIR * sizes)
        is_inside = (starts >= HEADER) & (contents + lengths <= len(data)) & (needed <= lengths)
        is_sound = is_inside & np.isin(kinds, _KINDS) & (parts >= 0) & (sizes >= 0)
        is_sound &= np.cumsum(lengths) <= len(data)  # or the index names the same bytes many times
        if not is_sound.all():
            raise _damage_error(int(is_sound.argmin()) + 1)
        # A column for each property of the records. Content, points and heights (0 for none) are offsets.
        self._table = {
            "number": np.arange(1, starts.size + 1),
            "content": contents,
            "size": sizes,
            "parts": parts,
            "points": contents + points,
            "heights": (contents + heights) * has_heights,
            "is_single": is_single,
        }
        self._filled = np.flatnonzero(sizes)  # the indices of the records that have points

    def batches(self) -> Iterator["Shapes"]:
        """Yield the records that have points, in batches of about `_BATCH_POINTS` points."""
        if not self._filled.size:
            return
        batch_numbers = group_starts(self._table["size"][self._filled]) // _BATCH_POINTS
        for records in np.split(self._filled, np.flatnonzero(np.diff(batch_numbers)) + 1):
            table = {name: column[records] for name, column in self._table.items()}
            yield Shapes(table, self._integers, self._doubles, self._pairs)


class Shapes:
    """A batch of records, with all their points in the flat arrays `east`, `north` and `heights`.

    `sizes` is each record's number of points and `firsts` the index of its first. `heights` is NaN for a
    record without any. `start` is the offset of the last record's content, for the progress.
    """

    def __init__(
        self, table: dict[str, Any], integers: NDArray[Any], doubles: NDArray[Any], pairs: NDArray[Any]
    ) -> None:
        self._table, self._integers, self._doubles, self._pairs = table, integers, doubles, pairs
        self.numbers: list[int] = table["number"].tolist()
        self.sizes: Integers = table["size"]
        self.firsts, self.start = group_starts(self.sizes), int(table["content"][-1])
        self.are_drawn: Mask = table["parts"] > 0
        # Each point's index within its record gives the offsets of its coordinates in the file.
        within = np.arange(self.sizes.sum()) - np.repeat(self.firsts, self.sizes)
        self._places = np.repeat(table["points"], self.sizes) + _PAIR * within
        points = pairs[self._places]
        self.east, self.north = points.real.copy(), points.imag.copy()
        self.heights = np.full(within.size, np.nan)
        self._has_height = np.repeat(table["heights"] > 0, self.sizes)
        self._height_places = np.repeat(table["heights"], self.sizes) + 8 * within
        self.heights[self._has_height] = doubles[self._height_places[self._has_height]]

    def paths(self) -> Iterator[tuple[int, int]]:
        """Yield the start and the stop, as indices of points, of each line and ring."""
        table = self._table
        for first, size, count, content in np.column_stack(
            [self.firsts, self.sizes, table["parts"], table["content"]]
        ).tolist():
            # The starts of the parts follow the two counts.
            starts = self._integers[content + _COUNTS_AT + 8 :: 4][:count].clip(0, size).tolist()
            yield from ((first + start, first + stop) for start, stop in pairwise([*starts, size]))

    def put(self, is_new: Mask, east: Floats, north: Floats, heights: Floats | None) -> None:
        """Write new coordinates into the records selected by `is_new`, and update those records' boxes.

        With `heights` None, the heights stay as they are.
        """
        points, chosen = np.empty(east.size, np.complex128), np.repeat(is_new, self.sizes)
        points.real, points.imag = east, north
        self._pairs[self._places[chosen]] = points[chosen]
        has_box = is_new & ~self._table["is_single"]
        # The box follows the 4-byte kind: the least east and north, and then the greatest.
        for axis, values in enumerate((east, north)):
            self._put_range(self._table["content"] + 4 + 8 * axis, _PAIR, values, has_box)
        if heights is not None:
            chosen &= self._has_height
            self._doubles[self._height_places[chosen]] = heights[chosen]
            self._put_range(
                self._table["heights"] - _PAIR, 8, heights, has_box & (self._table["heights"] > 0)
            )

    def _put_range(self, places: Integers, gap: int, values: Floats, chosen: Mask) -> None:
        """Write the minimum and the maximum of `values` for each record that `chosen` selects.

        The minimum goes at the record's byte offset in `places`, and the maximum `gap` bytes after that.
        """
        if not chosen.any():
            return
        self._doubles[places[chosen]] = np.minimum.reduceat(values, self.firsts)[chosen]
        self._doubles[places[chosen] + gap] = np.maximum.reduceat(values, self.firsts)[chosen]
