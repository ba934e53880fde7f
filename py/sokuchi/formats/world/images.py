"""An image's size in pixels, from its first bytes: TIFF, PNG, JPEG, BMP or GIF."""

import struct
from contextlib import suppress

from sokuchi.files import foreign
from sokuchi.files.streams import InputFile

_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # JPEG's markers that give the size
_MOST_SEGMENTS = 10_000
_WIDTH, _HEIGHT = 256, 257  # TIFF's tags


def _of_jpeg(file: InputFile) -> tuple[int, int]:
    place = 2
    for _ in range(_MOST_SEGMENTS):
        file.stream.seek(place)
        flag, marker, length, height, width = struct.unpack(">BBHxHH", file.stream.read(9))
        if flag != 0xFF or marker in _FRAMES:
            return (width, height) if flag == 0xFF else (0, 0)
        place += 1 if marker == 0xFF else 2 + length
    return 0, 0


def _size(file: InputFile) -> tuple[int, int]:
    head = file.head
    if head.startswith(b"\xff\xd8"):
        return _of_jpeg(file)
    for start, layout, place in ((b"\x89PNG", ">II", 16), (b"BM", "<ii", 18), (b"GIF8", "<HH", 6)):
        if head.startswith(start):
            width, height = struct.unpack_from(layout, head, place)
            return width, abs(height)
    tags = foreign.tiff_tags(file)
    return tags.get(_WIDTH, 0), tags.get(_HEIGHT, 0)


def size(file: InputFile) -> tuple[int, int] | None:
    """Columns and rows."""
    with suppress(struct.error):
        return found if min(found := _size(file)) > 0 else None
    return None
