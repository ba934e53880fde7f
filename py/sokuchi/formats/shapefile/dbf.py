"""Reads a Shapefile's table of attributes (.dbf), and overwrites the numbers in one of its fields."""

import codecs
import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.io.streams import InputFile
from sokuchi.notation import format_number

_DESCRIPTOR = struct.Struct("<11sc4xBB14x")  # a field's name, type, width and decimals
_SIZES = struct.Struct("<4xIHH")  # records, and the bytes of the header and of a record


class DbfField(NamedTuple):
    """Where a field lies in each record, in bytes."""

    start: int  # in a record
    width: int
    decimals: int | None  # None for a field of text


def fields(file: InputFile, code_page: InputFile | None) -> dict[str, DbfField]:
    """Return the table's numeric and text fields by name. Only these types of field can hold a height.

    `code_page` is the .cpg file, if there is one.
    """
    found, head = {}, file.head
    start = 1  # a record's first byte is its deletion flag
    end = min(_SIZES.unpack_from(head)[1], len(head)) if len(head) >= _SIZES.size else 0
    for place in range(_DESCRIPTOR.size, end - _DESCRIPTOR.size + 1, _DESCRIPTOR.size):
        if head[place] == ord("\r"):  # the end of the descriptors
            break
        name, kind, width, decimals = _DESCRIPTOR.unpack_from(head, place)
        if kind in b"NFC":
            found[_decode(name.partition(b"\0")[0], code_page)] = DbfField(
                start, width, None if kind == b"C" else decimals
            )
        start += width
    return found


def count_records(file: InputFile) -> tuple[int, int]:
    """Return the number of records that the header states, and the number that fit in the file's size."""
    count, header, length = _SIZES.unpack_from(file.head.ljust(_SIZES.size, b"\0"))
    return count, max(0, file.size - header) // max(1, length)


def _decode(text: bytes, code_page: InputFile | None) -> str:
    """Decode a name or a value in the encoding that the .cpg states, or else as UTF-8 or CP932."""
    stated = code_page.head[:20].decode("ascii", "ignore").strip() if code_page else ""
    for encoding in (stated, "utf-8", "cp932"):
        with suppress(LookupError, ValueError):
            return codecs.decode(text, encoding)
    return text.decode("utf-8", "replace")


class DbfColumn:
    """One field of every record, for reading and overwriting. `data` is the whole file, with any changes.

    Records are numbered from 1.
    """

    def __init__(self, file: InputFile, field: DbfField) -> None:
        self.data, self.field = bytearray(file.read()), field
        self._count, self._header, self._length = _SIZES.unpack_from(self.data)

    def _span(self, number: int) -> slice:
        """Return where this record's field lies in `data`. Raise `SokuchiError` if the table ends first."""
        start = self._header + (number - 1) * self._length + self.field.start
        if number > self._count or start + self.field.width > len(self.data):
            raise SokuchiError("convert.dbf_short", record=number)
        return slice(start, start + self.field.width)

    def texts(self, numbers: Sequence[int]) -> list[str]:
        """Return the field's text in each of these records, without padding."""
        return [self.data[self._span(number)].decode("cp932", "replace").strip("\0 ") for number in numbers]

    def put(self, number: int, value: float, wanted_decimals: int) -> int:
        """Write a value, rounded to `wanted_decimals`, into a record, and return the decimals written.

        A numeric field gets its declared decimals, and a text field the wanted ones. Decimals are dropped
        until the value fits. Raise `SokuchiError` if even a whole number does not.
        """
        width, declared = self.field.width, self.field.decimals
        for decimals in range(wanted_decimals if declared is None else declared, -1, -1):
            text = format_number(round(value, wanted_decimals), decimals)
            if len(text) <= width:
                padded = text.ljust(width) if declared is None else text.rjust(width)
                self.data[self._span(number)] = padded.encode()
                return decimals
        raise SokuchiError("convert.dbf_narrow", record=number, value=value)


class DbfRecords:
    """The records of a .dbf as text. The file is read only when a record is first asked for.

    `names` maps the name of each numeric or text field to its `DbfField`. It is empty if there is no file.
    """

    def __init__(self, file: InputFile | None, code_page: InputFile | None) -> None:
        self._file, self._code_page = file, code_page
        self.names = fields(file, code_page) if file else {}

    @cached_property
    def _data(self) -> bytes:
        return self._file.read() if self._file else b""

    def __getitem__(self, number: int) -> list[tuple[str, str]]:
        """Return (name, text) for each of the `fields` of the record with this number, counted from 1."""
        data, known = self._data, self.names
        _, header, length = _SIZES.unpack_from(data) if known else (0, 0, 0)
        record = data[header + (number - 1) * length : header + number * length]
        cells = (
            (name, record[field.start : field.start + field.width].strip(b"\0 "))
            for name, field in known.items()
        )
        return [(name, _decode(text, self._code_page)) for name, text in cells]
