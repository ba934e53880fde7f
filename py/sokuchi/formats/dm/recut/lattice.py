"""The new sheet lines, and the sheets' numbers."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.records import DmSheet
from sokuchi.formats.dm.recut.clipping import Halves, Path
from sokuchi.geodesy.sheets import SIZES, Sheet
from sokuchi.result import Floats

Cell = tuple[int, int]  # northwards and eastwards
_LEVELS = {size: level for level, size in SIZES.items()}


def size_of(sheet: DmSheet) -> tuple[int, int]:
    """In metres, by its corners: its level says only how detailed it is."""
    north, east = (sheet.corners[1] - sheet.corners[2]).tolist()
    return max(1, round(north)), max(1, round(east))


@dataclass(frozen=True)
class SheetLattice:
    """`size` and `origin` are metres, and `per_metre` the sheets' units in one."""

    zone: int
    size: tuple[int, int]
    origin: tuple[int, int]
    per_metre: int

    @classmethod
    def like(cls, sheet: DmSheet, zone: int) -> "SheetLattice":
        """Sheets of a size that the national scheme lacks keep the figures of their lines."""
        size, corner = size_of(sheet), sheet.corners[2]
        is_own = size not in _LEVELS and not (corner % 1).any()
        north, east = (corner % size).astype(int).tolist() if is_own else (0, 0)
        return cls(zone, size, (north, east), round(1 / sheet.unit))

    @property
    def is_national(self) -> bool:
        return self.size in _LEVELS

    def line(self, axis: int, number: int) -> int:
        return (self.origin[axis] + number * self.size[axis]) * self.per_metre

    def index_of(self, axis: int, value: int) -> int:
        """A point on a line belongs to the sheet north or east of it."""
        return (value - self.line(axis, 0)) // (self.size[axis] * self.per_metre)

    def cell(self, x: int, y: int) -> Cell:
        return self.index_of(0, x), self.index_of(1, y)

    def spanned(self, axis: int, low: int, high: int) -> range:
        """Reaching a line is not crossing it."""
        return range(self.index_of(axis, low), self.index_of(axis, max(low, high - 1)) + 1)

    def corners(self, cell: Cell) -> Floats:
        lines = (
            [self.line(axis, cell[axis] + step) for step in steps]
            for axis, steps in enumerate(((1, 0), (0, 1)))
        )
        return np.array(list(itertools.product(*lines)), np.float64) / self.per_metre

    def national_name(self, cell: Cell) -> str | None:
        if self.is_national:
            with suppress(SokuchiError):
                x, y = self.corners(cell)[2].tolist()
                return Sheet.containing(self.zone, x, y, _LEVELS[self.size]).name
        return None

    def cut(self, path: Path, split: Callable[[Path, int, int], Halves]) -> list[tuple[Cell, Path]]:
        return [
            ((row, column), part)
            for row, strip in self._strips(path, 0, split)
            for column, part in self._strips(strip, 1, split)
        ]

    def _strips(
        self, path: Path, axis: int, split: Callable[[Path, int, int], Halves]
    ) -> Iterator[tuple[int, Path]]:
        values = [point[axis] for point in path]
        *numbers, last = self.spanned(axis, min(values), max(values))
        rest = [path]
        for number in numbers:
            halves = [split(own, axis, self.line(axis, number + 1)) for own in rest]
            yield from ((number, part) for below, _ in halves for part in below)
            rest = [part for _, above in halves for part in above]
        yield from ((last, part) for part in rest)
