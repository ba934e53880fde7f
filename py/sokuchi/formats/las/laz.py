"""Compressed points, by lazrs. It is compiled, so the page does not have it."""

import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import IO, Any

from sokuchi.errors import SokuchiError
from sokuchi.formats.las.header import LasHeader, VariableLengthRecord, damaged
from sokuchi.io.streams import InputFile

_USER = b"laszip encoded"
_CHUNK_AT, _CHUNK = 12, 50_000  # points that are compressed together


def _library() -> Any:
    try:
        return import_module("lazrs")
    except ImportError:
        is_page = sys.platform == "emscripten"
        raise SokuchiError("delivery.laz_in_page" if is_page else "delivery.laz_needs_extra") from None


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except BaseException as error:  # a panic in Rust is no Exception
        if type(error).__name__ not in ("LazrsError", "PanicException"):
            raise
        raise damaged("LAZ") from None


def _settings(records: list[VariableLengthRecord]) -> bytes:
    data = next((record.data for record in records if record.user == _USER), b"")
    if len(data) < _CHUNK_AT + 4:
        raise damaged("laszip encoded")
    return data


def in_even_chunks(record: VariableLengthRecord) -> VariableLengthRecord:
    """A COPC file's chunks are its octree's nodes, which the new file does not have."""
    if record.user != _USER:
        return record
    return replace(
        record, data=record.data[:_CHUNK_AT] + struct.pack("<I", _CHUNK) + record.data[_CHUNK_AT + 4 :]
    )


def blocks(file: InputFile, header: LasHeader, points: int) -> Iterator[bytearray]:
    library, settings = _library(), _settings(header.records)
    file.stream.seek(header.start)
    with _decoding():
        if library.LazVlr(settings).item_size() != header.point_size:
            raise damaged("laszip encoded")
        reader = library.LasZipDecompressor(file.stream, settings)
    for first in range(0, header.count, points):
        block = bytearray(min(points, header.count - first) * header.point_size)
        with _decoding():
            reader.decompress_many(block)
        yield block


class Compressor:
    def __init__(self, stream: IO[bytes], records: list[VariableLengthRecord]) -> None:
        library = _library()
        with _decoding():
            self._own = library.LasZipCompressor(stream, library.LazVlr(_settings(records)))

    def write(self, block: bytearray) -> None:
        self._own.compress_many(block)

    def finish(self) -> None:
        self._own.done()
