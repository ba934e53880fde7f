"""Turns a job of old sheets into new sheets.

Only one sheet is in memory at a time. The cut pieces are kept in a file, the spool, until they are needed.
"""

import pickle
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.records import CODES_COLUMN, ConvertedSheet, DmFile, DmSheet
from sokuchi.formats.dm.recut import joining, writing
from sokuchi.formats.dm.recut.coverage import NEIGHBOUR_STEPS, Coverage, Mosaic, OldSheet
from sokuchi.formats.dm.recut.cutting import SeamPoints, SheetCutter
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice, size_of
from sokuchi.formats.dm.recut.pieces import ElementPiece
from sokuchi.formats.dm.recut.totals import Totals
from sokuchi.messages import Message

MOST_SHEETS = 5000
_RECUT, _EVERY_COORDINATE, _OTHER = b"1", b"3", b"9"  # in record (d)


class NewSheet(NamedTuple):
    name: str
    data: bytes
    coverage: Coverage


def _kind_of(sheet: DmSheet, zone: int) -> Message:
    """Describe what the sheets of one job must share: their zone, level, size and unit."""
    north, east = size_of(sheet)
    return Message("recut.kind", zone=zone, level=sheet.level, north=north, east=east, unit=sheet.unit)


def _is_utf8(records: Sequence[bytes]) -> bool | None:
    """Return whether the records are valid UTF-8, or None if they are all ASCII."""
    text = b"".join(records)
    return None if text.isascii() else "\ufffd" not in text.decode("utf-8", "replace")


class Cutter:
    """Cuts the old sheets given to `add`, and then assembles the new ones.

    `counts` is keyed by (kind of element, action), where the action is "cut", "changed" into another kind, or
    "joined" to another element. `before` holds the totals of the old sheets.
    """

    lattice: SheetLattice
    _new_cells: Sequence[Cell] = ()

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._seam_points = spool, SeamPoints()
        self._spooled: dict[Cell, list[tuple[int, int]]] = defaultdict(list)  # offsets and sizes in the spool
        self._kind: Message | None = None
        self._encodings: dict[bool, str] = {}
        self.sheets: list[OldSheet] = []
        self.indexes: list[list[bytes]] = []
        self.counts: Counter[tuple[str, str]] = Counter()
        self.anomalies: dict[str, list[str]] = defaultdict(list)  # "sheet:record" of odd elements, by cause
        self.before = Totals()

    def _check_compatible(self, sheet: DmSheet, zone: int, records: Sequence[bytes]) -> None:
        """Raise SokuchiError if a sheet cannot be re-cut together with the sheets added before it.

        All must have the same zone, level, size, unit and encoding, and there may be at most `MOST_SHEETS`.
        The first sheet sets `lattice`.
        """
        kind = _kind_of(sheet, zone)
        if self._kind is None:
            self._kind, self.lattice = kind, SheetLattice.like(sheet, zone)
        if kind != self._kind:
            arguments = {
                "first": self.sheets[0].name,
                "first_kind": self._kind,
                "second": sheet.name,
                "second_kind": kind,
            }
            raise SokuchiError("recut.unlike", **arguments)
        if (is_utf8 := _is_utf8(records)) is not None:
            self._encodings.setdefault(is_utf8, sheet.name)
        if len(self._encodings) > 1:
            raise SokuchiError("recut.encodings", first=self._encodings[True], second=self._encodings[False])
        if len(self.sheets) >= MOST_SHEETS:
            raise SokuchiError("sheet.how_many", limit=MOST_SHEETS)

    def add(self, dm: DmFile, moved: ConvertedSheet) -> None:
        """Cut a converted sheet's elements, and store the pieces in the spool by new sheet."""
        sheet = moved.sheet
        records = [dm.record(number) for number in range(sheet.record, sheet.body)]
        self._check_compatible(sheet, moved.zone, records)
        cutter = SheetCutter(dm, moved, len(self.sheets), self.lattice, self._seam_points)
        by_cell: dict[Cell, list[ElementPiece]] = defaultdict(list)
        for cell, piece in cutter.pieces():
            by_cell[cell].append(piece)
        for cell, pieces in by_cell.items():
            packed = zlib.compress(pickle.dumps(pieces), 1)
            self._spooled[cell].append((self._spool.seek(0, 2), self._spool.write(packed)))
        self.counts += cutter.counts
        for cause, numbers in cutter.anomalies.items():
            self.anomalies[cause] += [f"{sheet.name}:{number}" for number in numbers]
        self.before.add(dm, sheet, moved.new)
        revisions = [number - sheet.record for number in sheet.revisions]
        is_unmoved = np.abs(moved.corners - sheet.corners).max() < sheet.unit / 2
        method = _EVERY_COORDINATE
        if is_unmoved:  # it is only re-cut, so it keeps the code of any earlier conversion
            method = dm.field(sheet.last_revision, CODES_COLUMN + 2, CODES_COLUMN + 3)
        codes = moved.datum_code + _RECUT + method
        self.sheets.append(
            OldSheet(
                name=sheet.name,
                old=sheet.corners,
                new=moved.corners,
                records=records,
                revisions=revisions,
                codes=codes,
            )
        )

    def _load_and_join(self, cell: Cell) -> list[ElementPiece]:
        """Read a new sheet's pieces from the spool and return them joined, counting the joins."""
        pieces: list[ElementPiece] = []
        for start, size in self._spooled[cell]:
            self._spool.seek(start)
            pieces += pickle.loads(zlib.decompress(self._spool.read(size)))
        joined = joining.join_pieces(pieces, cell, self.lattice)
        before = Counter((piece.kind, "joined") for piece in pieces)
        after = Counter((piece.kind, "joined") for piece in joined)
        self.counts += before - after
        return joined

    def _name_sheets(self) -> dict[Cell, bytes]:
        """Return the name of each new sheet, in the order of the names.

        A sheet outside the national scheme takes the name of the old sheet whose corners had the same
        coordinates, if that name is unique. Otherwise its name is its row and column.
        """
        old_names = {sheet.old.tobytes(): sheet.records[0][2:10].strip() for sheet in self.sheets}
        uses = Counter(name.lower() for name in old_names.values())
        names = {}
        for cell in self._spooled:
            old_name = old_names.get(self.lattice.corners(cell).tobytes(), b"")
            if national_name := self.lattice.national_name(cell):
                names[cell] = national_name.encode()
            elif old_name and uses[old_name.lower()] == 1:
                names[cell] = old_name
            else:
                names[cell] = b"%04d%04d" % (cell[0] % 10_000, cell[1] % 10_000)
        return dict(sorted(names.items(), key=lambda item: item[1]))

    @property
    def unnumbered(self) -> int:
        """Return how many of the sheets from `new_sheets` have no national number."""
        return sum(not self.lattice.national_name(cell) for cell in self._new_cells)

    @property
    def count(self) -> int:
        """Return the number of new sheets that have any element."""
        return len(self._spooled)

    def new_sheets(self) -> Iterator[NewSheet]:
        """Yield the new sheets in the order of their names. Raise SokuchiError if two old sheets overlap.

        Each takes its sheet records from the old sheet that covers most of it.
        """
        mosaic, names = Mosaic(self.sheets, self.lattice), self._name_sheets()
        self._new_cells = list(names)
        if overlapping := mosaic.overlapping():
            raise SokuchiError("recut.overlap", first=overlapping[0].name, second=overlapping[1].name)
        for cell, name in names.items():
            pieces = self._load_and_join(cell)
            coverage, corners = mosaic.coverage_of(cell), self.lattice.corners(cell)
            number, share = next(iter(coverage.shares.items()), (pieces[0].source[0], 0.0))
            main, sources = self.sheets[number], {number, *coverage.shares}
            is_same_sheet = share > 0.5 and main.records[0][2:10].strip().upper() == name.upper()
            have_same_codes = len({self.sheets[source].codes for source in sources}) == 1
            heading = writing.SheetHeading(
                records=main.records,
                revisions=main.revisions,
                name=name,
                title=main.records[0][10:30] if is_same_sheet else b"",
                corners=corners,
                neighbours=[
                    names.get((cell[0] + north, cell[1] + east), b"") for north, east in NEIGHBOUR_STEPS
                ],
                codes=main.codes if have_same_codes else main.codes[:2] + _OTHER,
            )
            yield NewSheet(name.decode("cp932", "replace"), writing.sheet_file(heading, pieces), coverage)

    def index(self, after: Totals) -> bytes | None:
        """Return the new sheets' index file, given their totals, or None if the old sheets had no index."""
        if not self.indexes:
            return None
        return writing.index_file(self.indexes, list(self._name_sheets().values()), after.counts)
