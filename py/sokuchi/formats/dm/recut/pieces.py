"""What of an old element falls on one new sheet, as DM records."""

from collections.abc import Sequence
from dataclasses import dataclass

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.records import NO_HEIGHT_METRES, RECORD, WIDTH
from sokuchi.formats.dm.recut.clipping import NO_HEIGHT, Path
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice

MOST_POINTS = 9999  # that an element's header can count
OPEN_END = 0b10000  # among a point's bits: an old line ended here, at its neat line
_A_RECORD = RECORD // WIDTH


def put(record: bytes, start: int, width: int, *values: int) -> bytes:
    """With these numbers from that column on."""
    text = b"".join(b"%*d" % (width, value) for value in values)
    if len(text) > width * len(values):
        raise SokuchiError("recut.overflow", value=max(values, key=abs), width=width)
    return record[:start] + text + record[start + len(text) :]


def data_records(values: Sequence[int]) -> bytes:
    """End to end. Unused places hold 0."""
    padded = (*values, *[0] * (-len(values) % _A_RECORD))
    text = b"%7d" * len(padded) % padded
    if len(text) > WIDTH * len(padded):
        raise SokuchiError("recut.overflow", value=max(values, key=abs), width=WIDTH)
    return text


@dataclass(slots=True)
class ElementPiece:
    """`source` is its old sheet and record. `above` is the headers that it stood under, each with its source.

    Elements of one `bundle` belong together, and are joined to no others. `path` is kept only where
    the piece may be joined.
    """

    header: bytes
    data: bytes
    source: tuple[int, int]
    above: tuple[tuple[bytes, tuple[int, int]], ...] = ()
    bundle: tuple[bytes, int, int] | None = None
    path: Path | None = None

    @property
    def kind(self) -> str:
        return self.header[:2].decode("latin-1").strip()

    def draw(self, path: Path, cell: Cell, lattice: SheetLattice) -> None:
        """Make these points its data."""
        south, west = lattice.line(0, cell[0]), lattice.line(1, cell[1])
        if self.kind == "T" or self.header[20:21] in b"36":
            missing = NO_HEIGHT_METRES * lattice.per_metre
            values = [
                v for x, y, z, _ in path for v in (x - south, y - west, missing if z == NO_HEIGHT else z)
            ]
        else:
            values = [v for x, y, _, _ in path for v in (x - south, y - west)]
        self.data = data_records(values)
        if self.kind == "T":
            self.header = put(self.header, 20, 6, len(path) // 3, len(self.data) // RECORD)
        else:
            self.header = put(self.header, 27, 4, len(path), len(self.data) // RECORD)
