"""The lattice of new sheet lines, and the numbers of its sheets."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.records import DmSheet
from sokuchi.formats.dm.recut.clipping import Halves, Path
from sokuchi.geodesy.sheets import SIZES, Sheet
from sokuchi.result import Floats

Cell = tuple[int, int]  # a new sheet: its row northwards, and its column eastwards
_LEVELS = {size: level for level, size in SIZES.items()}


def size_of(sheet: DmSheet) -> tuple[int, int]:
    """Return a sheet's height and width in whole metres, from its corners.

    The sheet's level is not used, because it tells how detailed the map is and not how large.
    """
    north, east = (sheet.corners[1] - sheet.corners[2]).tolist()
    return max(1, round(north)), max(1, round(east))


@dataclass(frozen=True)
class SheetLattice:
    """A regular lattice of sheets.

    `size` and `origin` are in metres. `per_metre` is the number of coordinate units in a metre, such as 100
    for centimetres.
    """

    zone: int
    size: tuple[int, int]
    origin: tuple[int, int]
    per_metre: int

    @classmethod
    def like(cls, sheet: DmSheet, zone: int) -> "SheetLattice":
        """Return a lattice whose sheets have the same size and unit as `sheet`.

        The lattice normally starts at the zone's origin. But if the size is not in the national scheme and
        the sheet's corner is in whole metres, the new sheet lines get the same coordinates as the old sheet
        lines.
        """
        size, corner = size_of(sheet), sheet.corners[2]
        keeps_lines = size not in _LEVELS and not (corner % 1).any()
        north, east = (corner % size).astype(int).tolist() if keeps_lines else (0, 0)
        return cls(zone, size, (north, east), round(1 / sheet.unit))

    @property
    def is_national(self) -> bool:
        """Return whether the sheets have one of the sizes of the national scheme."""
        return self.size in _LEVELS

    def line(self, axis: int, number: int) -> int:
        """Return the X of a row's south edge (axis 0), or the Y of a column's west edge (axis 1)."""
        return (self.origin[axis] + number * self.size[axis]) * self.per_metre

    def index_of(self, axis: int, value: int) -> int:
        """Return the row or column that holds a coordinate.

        A coordinate exactly on a sheet line belongs to the row north of the line, or the column east of it.
        """
        return (value - self.line(axis, 0)) // (self.size[axis] * self.per_metre)

    def cell(self, x: int, y: int) -> Cell:
        """Return the sheet that holds a point."""
        return self.index_of(0, x), self.index_of(1, y)

    def spanned(self, axis: int, low: int, high: int) -> range:
        """Return the rows or columns that an interval covers. Ending on a sheet line does not cross it."""
        return range(self.index_of(axis, low), self.index_of(axis, max(low, high - 1)) + 1)

    def corners(self, cell: Cell) -> Floats:
        """Return a sheet's corners in metres: upper left, upper right, lower left and lower right."""
        row, column = cell
        south, north = self.line(0, row), self.line(0, row + 1)
        west, east = self.line(1, column), self.line(1, column + 1)
        return (
            np.array([(north, west), (north, east), (south, west), (south, east)], np.float64)
            / self.per_metre
        )

    def national_name(self, cell: Cell) -> str | None:
        """Return a sheet's number in the national scheme, or None if it has none."""
        if self.is_national:
            with suppress(SokuchiError):
                x, y = self.corners(cell)[2].tolist()
                return Sheet.containing(self.zone, x, y, _LEVELS[self.size]).name
        return None

    def cut(self, path: Path, split: Callable[[Path, int, int], Halves]) -> list[tuple[Cell, Path]]:
        """Cut a path along the sheet lines with `split`, and return each part with its sheet."""
        return [
            ((row, column), part)
            for row, strip in self._strips(path, 0, split)
            for column, part in self._strips(strip, 1, split)
        ]

    def _strips(
        self, path: Path, axis: int, split: Callable[[Path, int, int], Halves]
    ) -> Iterator[tuple[int, Path]]:
        """Cut a path along the lines of one axis, and yield each part with its row or column."""
        values = [point[axis] for point in path]
        *numbers, last = self.spanned(axis, min(values), max(values))
        rest = [path]
        for number in numbers:
            halves = [split(part, axis, self.line(axis, number + 1)) for part in rest]
            yield from ((number, part) for below, _ in halves for part in below)
            rest = [part for _, above in halves for part in above]
        yield from ((last, part) for part in rest)
