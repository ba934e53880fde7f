"""What stands before and after a LAS file's points, by ASPRS's specification 1.4, which 1.5 extends."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sokuchi import limits
from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.result import Floats

_HEADER_SIZES = {0: 227, 1: 227, 2: 227, 3: 235, 4: 375, 5: 393}  # of the header, by minor version
_POINT_SIZES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)
_RECORD_HEAD, _EXTENDED_HEAD = struct.Struct("<H16sHH32s"), struct.Struct("<H16sHQ32s")  # a record's head, before and after
_ENCODING, _START, _SCALES, _WAVEFORM, _EXTENDED = 6, 96, 131, 227, 235
_WKT_BIT, _COMPRESSED = 0x10, 0xC0
_MOST_BYTES_BEFORE_POINTS = 64 * limits.MEGABYTE


def damage_error(what: str) -> SokuchiError:
    return SokuchiError("delivery.las_damaged", what=what)


@dataclass(frozen=True)
class VariableLengthRecord:
    """A variable-length record. One that follows the points may be large: it has only its `span`."""

    user: bytes
    number: int
    data: bytes
    head: bytes = b""
    span: tuple[int, int] = (0, 0)

    def packed(self) -> bytes:
        return (self.head or _RECORD_HEAD.pack(0, self.user, self.number, len(self.data), b"")) + self.data


def read_at(file: InputFile, start: int, size: int) -> bytes:
    file.stream.seek(start)
    return file.stream.read(size)


class LasHeader:
    def __init__(self, file: InputFile) -> None:
        head = file.head.ljust(max(_HEADER_SIZES.values()), b"\0")
        major, self.minor = head[24:26]
        if major != 1 or self.minor not in _HEADER_SIZES:
            raise SokuchiError("delivery.las_version", version=f"{major}.{self.minor}")
        size, self.start, count, form, self.point_size, self.count = struct.unpack_from("<HIIBHI", head, 94)
        self.form, self.is_compressed = form & ~_COMPRESSED, bool(form & _COMPRESSED)
        if not _HEADER_SIZES[self.minor] <= size <= self.start <= min(file.size, _MOST_BYTES_BEFORE_POINTS):
            raise damage_error("offset to point data")
        if self.form >= len(_POINT_SIZES) or self.point_size < _POINT_SIZES[self.form]:
            raise damage_error("point data format")
        numbers = np.frombuffer(head, "<f8", 12, _SCALES)
        self.scales, self.offsets = numbers[:3], numbers[3:6]
        self.low, self.high = numbers[7::2], numbers[6::2]
        if not ((np.abs(numbers[:6]) < 1e12).all() and (self.scales > 1e-30).all()):
            raise damage_error("scale, offset")
        before = read_at(file, 0, self.start)
        self._fixed, self.records, self._gap = before[:size], list[VariableLengthRecord](), before[size:]
        self._read_records(count)
        self.waveforms = struct.unpack_from("<Q", head, _WAVEFORM)[0] if self.minor >= 3 else 0
        first, extended, long_count = (
            struct.unpack_from("<QIQ", head, _EXTENDED) if self.minor >= 4 else (0, 0, 0)
        )
        self.count = long_count or self.count
        self.extended = list(self._read_extended(file, first, extended))
        self.end = self.start + self.count * self.point_size
        last = min(filter(None, (first * bool(extended), self.waveforms, file.size)))
        if self.is_compressed:
            self.end = last
        elif self.end > last:
            raise SokuchiError(
                "delivery.las_short", count=self.count, found=max(0, last - self.start) // self.point_size
            )
        elif last - self.end >= self.point_size:
            raise SokuchiError(
                "delivery.las_long", count=self.count, found=(last - self.start) // self.point_size
            )

    def _read_records(self, count: int) -> None:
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
        for _ in range(count):
            if not self.start <= place <= file.size - _EXTENDED_HEAD.size or count > limits.ZIP_MEMBERS:
                raise damage_error("extended variable length records")
            _, user, number, length, _ = _EXTENDED_HEAD.unpack(read_at(file, place, _EXTENDED_HEAD.size))
            end, user = place + _EXTENDED_HEAD.size + length, user.partition(b"\0")[0]
            if end > file.size:
                raise damage_error("extended variable length records")
            data = (
                read_at(file, place + _EXTENDED_HEAD.size, min(length, limits.MEGABYTE))
                if user == b"LASF_Projection"
                else b""
            )
            yield VariableLengthRecord(user, number, data, span=(place, end))
            place = end

    @property
    def takes_wkt(self) -> bool:
        return self.minor >= 4 and bool(self._fixed[_ENCODING] & _WKT_BIT or self.form >= 6)

    def packed(
        self, records: list[VariableLengthRecord], numbers: Floats, waveforms: int, extended: tuple[int, int]
    ) -> bytes:
        """`numbers` are the scales, offsets and bounds; `extended` is those records' start and count."""
        fixed, body = bytearray(self._fixed), b"".join(record.packed() for record in records) + self._gap
        struct.pack_into("<II", fixed, _START, len(fixed) + len(body), len(records))
        struct.pack_into("<12d", fixed, _SCALES, *numbers.tolist())
        if self.minor >= 3:
            struct.pack_into("<Q", fixed, _WAVEFORM, waveforms)
        if self.minor >= 4:
            struct.pack_into("<QI", fixed, _EXTENDED, *extended)
            fixed[_ENCODING] |= _WKT_BIT * self.takes_wkt
        return bytes(fixed) + body
