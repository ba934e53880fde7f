"""A Shapefile's table of attributes: the names of its fields, and new numbers in place of one field's."""

import codecs
import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.notation import format_number

_DESCRIPTOR = struct.Struct("<11sc4xBB14x")
_SIZES = struct.Struct("<4xIHH")  # records, and the bytes of the header and of a record


class DbfField(NamedTuple):
    start: int  # in a record
    width: int
    decimals: int | None  # None for a field of text


def fields(file: InputFile, code_page: InputFile | None) -> dict[str, DbfField]:
    """Those that can hold a height."""
    found, start, head = {}, 1, file.head
    end = min(_SIZES.unpack_from(head)[1], len(head)) if len(head) >= _SIZES.size else 0
    for place in range(_DESCRIPTOR.size, end - _DESCRIPTOR.size + 1, _DESCRIPTOR.size):
        if head[place] == ord("\r"):
            break
        name, kind, width, decimals = _DESCRIPTOR.unpack_from(head, place)
        if kind in b"NFC":
            found[_decode(name.partition(b"\0")[0], code_page)] = DbfField(
                start, width, None if kind == b"C" else decimals
            )
        start += width
    return found


def count_records(file: InputFile) -> tuple[int, int]:
    """Return how many records the header announces, and for how many the file has room."""
    count, header, length = _SIZES.unpack_from(file.head.ljust(_SIZES.size, b"\0"))
    return count, max(0, file.size - header) // max(1, length)


def _decode(name: bytes, code_page: InputFile | None) -> str:
    stated = code_page.head[:20].decode("ascii", "ignore").strip() if code_page else ""
    for encoding in (stated, "utf-8", "cp932"):
        with suppress(LookupError, ValueError):
            return codecs.decode(name, encoding)
    return name.decode("utf-8", "replace")


class DbfColumn:
    """One field of every record, by the record's number. `data` is the whole file."""

    def __init__(self, file: InputFile, field: DbfField) -> None:
        self.data, self.field = bytearray(file.read()), field
        self._count, self._header, self._length = _SIZES.unpack_from(self.data)

    def _span(self, number: int) -> slice:
        start = self._header + (number - 1) * self._length + self.field.start
        if number > self._count or start + self.field.width > len(self.data):
            raise SokuchiError("convert.dbf_short", record=number)
        return slice(start, start + self.field.width)

    def texts(self, numbers: Sequence[int]) -> list[str]:
        return [self.data[self._span(number)].decode("cp932", "replace").strip("\0 ") for number in numbers]

    def put(self, number: int, value: float, usual_decimals: int) -> int:
        """With as many of the field's decimals as fit; returns how many."""
        width, own = self.field.width, self.field.decimals
        for decimals in range(usual_decimals if own is None else own, -1, -1):
            text = format_number(round(value, usual_decimals), decimals)
            if len(text) <= width:
                self.data[self._span(number)] = (text.ljust if own is None else text.rjust)(width).encode()
                return decimals
        raise SokuchiError("convert.dbf_narrow", record=number, value=value)


class DbfRecords:
    """All the fields of a record as text. The file is read when one is first asked for."""

    def __init__(self, file: InputFile | None, code_page: InputFile | None) -> None:
        self._file, self._code_page = file, code_page
        self.names = fields(file, code_page) if file else {}

    @cached_property
    def _data(self) -> bytes:
        return self._file.read() if self._file else b""

    def __getitem__(self, number: int) -> list[tuple[str, str]]:
        data, known = self._data, self.names
        _, header, length = _SIZES.unpack_from(data) if known else (0, 0, 0)
        record = data[header + (number - 1) * length : header + number * length]
        cells = (
            (name, record[own.start : own.start + own.width].strip(b"\0 ")) for name, own in known.items()
        )
        return [(name, _decode(text, self._code_page)) for name, text in cells]
