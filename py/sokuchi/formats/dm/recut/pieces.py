"""The part of an old element that falls on one new sheet, as DM records."""

from collections.abc import Sequence
from dataclasses import dataclass

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.records import COORDINATE_WIDTH, NO_HEIGHT_METRES, RECORD_BYTES
from sokuchi.formats.dm.recut.clipping import NO_HEIGHT, Path
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice

MAX_POINTS = 9999  # that an element's header can count
OPEN_END = 0b10000  # among a point's bits: an old line ended here, at its neat line
_VALUES_PER_RECORD = RECORD_BYTES // COORDINATE_WIDTH


def with_numbers(record: bytes, start: int, width: int, *values: int) -> bytes:
    """Return a record with integers of `width` columns each written from the column `start`.

    Raise SokuchiError if one does not fit.
    """
    text = b"".join(b"%*d" % (width, value) for value in values)
    if len(text) > width * len(values):
        raise SokuchiError("recut.overflow", value=max(values, key=abs), width=width)
    return record[:start] + text + record[start + len(text) :]


def format_data_records(values: Sequence[int]) -> bytes:
    """Return the values as data records end to end, padded with 0. Raise SokuchiError if one does not fit."""
    padded = (*values, *[0] * (-len(values) % _VALUES_PER_RECORD))
    text = b"%7d" * len(padded) % padded
    if len(text) > COORDINATE_WIDTH * len(padded):
        raise SokuchiError("recut.overflow", value=max(values, key=abs), width=COORDINATE_WIDTH)
    return text


@dataclass(slots=True)
class ElementPiece:
    """An element, or a part of one, ready to be written to a new sheet.

    `source` holds the indexes of its old sheet and record. `parent_headers` holds the headers of the layer
    and groups that it was in, each with its source. Pieces with the same `bundle` belong together, and are
    joined to no others. `path` is kept only if the piece may be joined.
    """

    header: bytes
    data: bytes
    source: tuple[int, int]
    parent_headers: tuple[tuple[bytes, tuple[int, int]], ...] = ()
    bundle: tuple[bytes, int, int] | None = None
    path: Path | None = None

    @property
    def kind(self) -> str:
        return self.header[:2].decode("latin-1").strip()

    def set_points(self, path: Path, cell: Cell, lattice: SheetLattice) -> None:
        """Store these points as the data, relative to the sheet's corner, and update the header's counts."""
        south, west = lattice.line(0, cell[0]), lattice.line(1, cell[1])
        if self.kind == "T" or self.header[20:21] in b"36":
            missing = NO_HEIGHT_METRES * lattice.per_metre
            values = [
                v for x, y, z, _ in path for v in (x - south, y - west, missing if z == NO_HEIGHT else z)
            ]
        else:
            values = [v for x, y, _, _ in path for v in (x - south, y - west)]
        self.data = format_data_records(values)
        if self.kind == "T":
            self.header = with_numbers(self.header, 20, 6, len(path) // 3, len(self.data) // RECORD_BYTES)
        else:
            self.header = with_numbers(self.header, 27, 4, len(path), len(self.data) // RECORD_BYTES)
