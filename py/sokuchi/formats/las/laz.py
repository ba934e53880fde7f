"""Reads and writes compressed points (LAZ) with lazrs, a compiled package that the web page lacks."""

import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import IO, Any

from sokuchi.errors import SokuchiError
from sokuchi.formats.las.header import LasHeader, VariableLengthRecord, damage_error
from sokuchi.io.streams import InputFile

_USER = b"laszip encoded"
_CHUNK_AT = 12  # the offset of the chunk size in LASzip's record
_CHUNK_POINTS = 50_000  # points that are compressed together


def _import_lazrs() -> Any:
    """Return the lazrs module, or raise `SokuchiError` if it is not available."""
    try:
        return import_module("lazrs")
    except ImportError:
        is_page = sys.platform == "emscripten"
        raise SokuchiError("delivery.laz_in_page" if is_page else "delivery.laz_needs_extra") from None


@contextmanager
def _translate_errors() -> Iterator[None]:
    """Turn any error or panic of lazrs into the `SokuchiError` for a damaged file."""
    try:
        yield
    except BaseException as error:  # a panic in Rust is no Exception
        if type(error).__name__ not in ("LazrsError", "PanicException"):
            raise
        raise damage_error("LAZ") from None


def _settings(records: list[VariableLengthRecord]) -> bytes:
    """Return the data of LASzip's record, or raise `SokuchiError` if it is missing or too short."""
    data = next((record.data for record in records if record.user == _USER), b"")
    if len(data) < _CHUNK_AT + 4:
        raise damage_error("laszip encoded")
    return data


def in_even_chunks(record: VariableLengthRecord) -> VariableLengthRecord:
    """Return LASzip's record with a fixed chunk size, and any other record unchanged.

    A COPC file's chunks are its octree's nodes, which the new file does not have.
    """
    if record.user != _USER:
        return record
    return replace(
        record, data=record.data[:_CHUNK_AT] + struct.pack("<I", _CHUNK_POINTS) + record.data[_CHUNK_AT + 4 :]
    )


def blocks(file: InputFile, header: LasHeader, points: int) -> Iterator[bytearray]:
    """Yield the decompressed point records in blocks of at most `points`."""
    library, settings = _import_lazrs(), _settings(header.records)
    file.stream.seek(header.start)
    with _translate_errors():
        if library.LazVlr(settings).item_size() != header.point_size:
            raise damage_error("laszip encoded")
        reader = library.LasZipDecompressor(file.stream, settings)
    for first in range(0, header.count, points):
        block = bytearray(min(points, header.count - first) * header.point_size)
        with _translate_errors():
            reader.decompress_many(block)
        yield block


class Compressor:
    """Compresses blocks of point records into a stream. Call `finish` after the last one."""

    def __init__(self, stream: IO[bytes], records: list[VariableLengthRecord]) -> None:
        library = _import_lazrs()
        with _translate_errors():
            self._compressor = library.LasZipCompressor(stream, library.LazVlr(_settings(records)))

    def write(self, block: bytearray) -> None:
        self._compressor.compress_many(block)

    def finish(self) -> None:
        self._compressor.done()
