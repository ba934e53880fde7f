"""A LAS file's header and the records round its points, by ASPRS's specification 1.4, which 1.5 extends."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.result import Floats

_HEADER_SIZES = {0: 227, 1: 227, 2: 227, 3: 235, 4: 375, 5: 393}  # bytes, by minor version
_POINT_SIZES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)  # the least bytes, by point data format
_RECORD_HEAD = struct.Struct("<H16sHH32s")  # of a record before the points
_EXTENDED_HEAD = struct.Struct("<H16sHQ32s")  # of a record after them
# The offsets of the header's fields
_ENCODING, _VERSION, _HEADER_SIZE, _START, _SCALES, _WAVEFORM, _EXTENDED = 6, 24, 94, 96, 131, 227, 235
_WKT_BIT, _COMPRESSED = 0x10, 0xC0  # bits of the global encoding, and of the point data format
_FIRST_WKT_FORM = 6  # point data formats from this one on must state their system as WKT
_LARGEST_SCALING, _LEAST_SCALE = 1e12, 1e-30  # a scale or an offset beyond these means a damaged header
_MOST_BYTES_BEFORE_POINTS = 64 * limits.MEGABYTE


def damage_error(what: str) -> SokuchiError:
    """Return the error for a damaged LAS file. `what` names the part that is wrong."""
    return SokuchiError("delivery.las_damaged", what=what)


@dataclass(frozen=True)
class VariableLengthRecord:
    """A variable-length record, identified by its user ID and its number.

    An extended record, which follows the points, may be large. So only its byte range in the file (`span`) is
    kept, and its `data` is read only if it defines the coordinate system.
    """

    user: bytes
    number: int
    data: bytes
    head: bytes = b""
    span: tuple[int, int] = (0, 0)

    def packed(self) -> bytes:
        """Return the record's bytes, with its original head if it was read from a file."""
        return (self.head or _RECORD_HEAD.pack(0, self.user, self.number, len(self.data), b"")) + self.data


def read_at(file: InputFile, start: int, size: int) -> bytes:
    file.stream.seek(start)
    return file.stream.read(size)


class LasHeader:
    """A LAS file's header and records, checked against the size of the file.

    The points lie between the offsets `start` and `end`. `records` come before them and `extended` after.
    `low` and `high` are the bounds that the header claims, and `form` is the point data format.
    """

    def __init__(self, file: InputFile) -> None:
        head = file.head.ljust(max(_HEADER_SIZES.values()), b"\0")
        major, self.minor = head[_VERSION : _VERSION + 2]
        if major != 1 or self.minor not in _HEADER_SIZES:
            raise SokuchiError("delivery.las_version", version=f"{major}.{self.minor}")
        size, self.start, count, form, self.point_size, self.count = struct.unpack_from(
            "<HIIBHI", head, _HEADER_SIZE
        )
        self.form, self.is_compressed = form & ~_COMPRESSED, bool(form & _COMPRESSED)
        if not _HEADER_SIZES[self.minor] <= size <= self.start <= min(file.size, _MOST_BYTES_BEFORE_POINTS):
            raise damage_error("offset to point data")
        if self.form >= len(_POINT_SIZES) or self.point_size < _POINT_SIZES[self.form]:
            raise damage_error("point data format")
        # Three scales, three offsets, and then the maximum and the minimum of each axis in turn.
        numbers = np.frombuffer(head, "<f8", 12, _SCALES)
        self.scales, self.offsets = numbers[:3], numbers[3:6]
        self.low, self.high = numbers[7::2], numbers[6::2]
        if not ((np.abs(numbers[:6]) < _LARGEST_SCALING).all() and (self.scales > _LEAST_SCALE).all()):
            raise damage_error("scale, offset")
        before = read_at(file, 0, self.start)
        # `_fixed` is the header itself, and `_gap` whatever lies between it and the points.
        self._fixed, self.records, self._gap = before[:size], list[VariableLengthRecord](), before[size:]
        self._read_records(count)
        self.waveforms = struct.unpack_from("<Q", head, _WAVEFORM)[0] if self.minor >= 3 else 0
        extended_start = extended_count = long_count = 0
        if self.minor >= 4:
            extended_start, extended_count, long_count = struct.unpack_from("<QIQ", head, _EXTENDED)
        self.count = long_count or self.count
        self.extended = list(self._read_extended(file, extended_start, extended_count))
        next_parts = (extended_start if extended_count else 0, self.waveforms, file.size)
        self.end = self._end_of_points(min(filter(None, next_parts)))

    def _end_of_points(self, next_part: int) -> int:
        """Return the offset at which the points end. `next_part` is the offset of whatever follows them.

        For an uncompressed file, raise `SokuchiError` if the space before `next_part` holds fewer or more
        points than the header states.
        """
        if self.is_compressed:
            return next_part
        end: int = self.start + self.count * self.point_size
        found = max(0, next_part - self.start) // self.point_size
        if end > next_part:
            raise SokuchiError("delivery.las_short", count=self.count, found=found)
        if next_part - end >= self.point_size:
            raise SokuchiError("delivery.las_long", count=self.count, found=found)
        return end

    def _read_records(self, count: int) -> None:
        """Parse the records before the points into `records`, and leave the bytes after them in `_gap`."""
        place = 0
        for _ in range(count):
            head = self._gap[place : place + _RECORD_HEAD.size]
            _, user, number, length, _ = _RECORD_HEAD.unpack(head.ljust(_RECORD_HEAD.size))
            place += _RECORD_HEAD.size + length
            if place > len(self._gap):
                raise damage_error("variable length records")
            self.records.append(
                VariableLengthRecord(
                    user.partition(b"\0")[0], number, self._gap[place - length : place], head
                )
            )
        self._gap = self._gap[place:]

    def _read_extended(self, file: InputFile, place: int, count: int) -> Iterator[VariableLengthRecord]:
        """Yield the extended records from the offset `place` on. Only a system's record has its data read."""
        for _ in range(count):
            if not self.start <= place <= file.size - _EXTENDED_HEAD.size or count > limits.ZIP_MEMBERS:
                raise damage_error("extended variable length records")
            _, user, number, length, _ = _EXTENDED_HEAD.unpack(read_at(file, place, _EXTENDED_HEAD.size))
            end, user = place + _EXTENDED_HEAD.size + length, user.partition(b"\0")[0]
            if end > file.size:
                raise damage_error("extended variable length records")
            data = b""
            if user == b"LASF_Projection":
                data = read_at(file, place + _EXTENDED_HEAD.size, min(length, limits.MEGABYTE))
            yield VariableLengthRecord(user, number, data, span=(place, end))
            place = end

    @property
    def takes_wkt(self) -> bool:
        """Return whether this file must state its system as WKT rather than as GeoTIFF keys."""
        return self.minor >= 4 and bool(self._fixed[_ENCODING] & _WKT_BIT or self.form >= _FIRST_WKT_FORM)

    def packed(
        self, records: list[VariableLengthRecord], numbers: Floats, waveforms: int, extended: tuple[int, int]
    ) -> bytes:
        """Return all the bytes that come before the points in the new file: the header, and these records.

        `numbers` are the scales, offsets and bounds. `waveforms` is the start of the waveform data, and
        `extended` the start and the count of the extended records.
        """
        fixed, body = bytearray(self._fixed), b"".join(record.packed() for record in records) + self._gap
        struct.pack_into("<II", fixed, _START, len(fixed) + len(body), len(records))
        struct.pack_into("<12d", fixed, _SCALES, *numbers.tolist())
        if self.minor >= 3:
            struct.pack_into("<Q", fixed, _WAVEFORM, waveforms)
        if self.minor >= 4:
            struct.pack_into("<QI", fixed, _EXTENDED, *extended)
        if self.takes_wkt:
            fixed[_ENCODING] |= _WKT_BIT
        return bytes(fixed) + body
