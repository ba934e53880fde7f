"""Reads an image's size, and whether it is georeferenced: TIFF, PNG, JPEG, JPEG 2000, BMP or GIF."""

import struct
from contextlib import suppress

from sokuchi.io import unsupported
from sokuchi.io.streams import InputFile

_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # JPEG's markers that give the size
_MOST_SEGMENTS = 10_000
_WIDTH, _HEIGHT = 256, 257  # TIFF's tags
_JPEG_2000 = b"\0\0\0\x0cjP  "
_GEO_BOXES = (bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"), b"gml.root-instance")  # of GeoJP2 and GMLJP2


def _jpeg_size(file: InputFile) -> tuple[int, int]:
    """Return the columns and rows in a JPEG's frame header, or (0, 0) if none is found."""
    place = 2  # after the marker that starts the image
    for _ in range(_MOST_SEGMENTS):
        file.stream.seek(place)
        flag, marker, length, height, width = struct.unpack(">BBHxHH", file.stream.read(9))
        if flag != 0xFF:
            return 0, 0
        if marker in _FRAMES:
            return width, height
        place += 1 if marker == 0xFF else 2 + length  # 0xFF is padding; a length omits its marker
    return 0, 0


def _read_size(file: InputFile) -> tuple[int, int]:
    """Return the columns and rows in an image's header: 0 if unknown. A short file raises `struct.error`."""
    head = file.head
    if head.startswith(b"\xff\xd8"):
        return _jpeg_size(file)
    if head.startswith(_JPEG_2000) and b"ihdr" in head:
        height, width = struct.unpack_from(">II", head, head.index(b"ihdr") + 4)
        return width, height
    for start, layout, place in ((b"\x89PNG", ">II", 16), (b"BM", "<ii", 18), (b"GIF8", "<HH", 6)):
        if head.startswith(start):
            width, height = struct.unpack_from(layout, head, place)
            return width, abs(height)  # a BMP stored from the top down has a negative height
    tags = unsupported.tiff_tags(file)
    return tags.get(_WIDTH, 0), tags.get(_HEIGHT, 0)


def size(file: InputFile) -> tuple[int, int] | None:
    """Return an image's columns and rows, or None if they cannot be read."""
    with suppress(struct.error):
        columns, rows = _read_size(file)
        if columns > 0 and rows > 0:
            return columns, rows
    return None


def places_itself(file: InputFile) -> bool:
    """Return whether the image holds its own coordinates, which a GIS prefers to a world file's."""
    if file.head.startswith(_JPEG_2000):
        return any(box in file.head for box in _GEO_BOXES)
    return unsupported.is_geotiff(file)
