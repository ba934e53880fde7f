"""The areas in which a correction matters, so that a missing one can be reported."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from sokuchi.geodesy.box import Box
from sokuchi.geodesy.mesh import ON_THE_LINE
from sokuchi.grids.grid import Grid
from sokuchi.grids.lattice import Frame
from sokuchi.result import Floats, Mask

# These islands were surveyed from origins of their own. Three parameters miss the grid by 75 m at
# Aogashima, 88 m at Miyako, 250 m at Ishigaki, 560 m at Tarama, 640 m at Daito and 790 m at Iwo-to.
_REMOTE_ISLANDS = (
    Box(23.5, 26.2, 122.4, 126.0),  # Sakishima
    Box(24.0, 27.0, 130.5, 132.0),  # Daito
    Box(29.5, 33.4, 139.0, 141.0),  # Hachijo and southwards
    Box(23.7, 26.0, 140.7, 142.0),  # Iwo
    Box(23.7, 24.8, 153.4, 154.5),  # Minamitorishima
    Box(19.9, 21.0, 135.5, 136.6),  # Okinotorishima
)

_ROWS_PER_DEGREE, _COLUMNS_PER_DEGREE = 12, 8  # a second-order mesh is 5′ of latitude by 7.5′ of longitude
_SECOND_ORDER = Frame(_ROWS_PER_DEGREE, _COLUMNS_PER_DEGREE, 0, 0)
_ROUNDING = 1e-9  # degrees: a point just south or west of a region may still round to a mesh in it
_ROW_FACTOR = 10_000  # more than any column, so that row × this + column identifies a mesh
_RUN = re.compile(r"(\d+)-(\d+)")  # the first and last of some consecutive columns


def near_remote_islands(latitude: Floats, longitude: Floats) -> Mask:
    """Return which points are near the islands where three parameters miss TKY2JGD by 75 m or more."""
    near: Mask = np.any([box.holds(latitude, longitude) for box in _REMOTE_ISLANDS], axis=0)
    return near


class Region:
    """An area made of second-order meshes, including any holes that they enclose.

    A mesh is given by its row ⌊12 × latitude⌋ and its column ⌊8 × longitude⌋.
    """

    def __init__(self, meshes: Iterable[tuple[int, int]]) -> None:
        self.meshes = frozenset(meshes)
        rows, columns = zip(*self.meshes, strict=True)
        # The mask starts one mesh early, as points beyond the region are clamped to its empty border.
        self._corner = min(rows) - 1, min(columns) - 1
        south, north = min(rows) / _ROWS_PER_DEGREE, (max(rows) + 1) / _ROWS_PER_DEGREE
        west, east = min(columns) / _COLUMNS_PER_DEGREE, (max(columns) + 1) / _COLUMNS_PER_DEGREE
        self.box = Box(south, north, west, east)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Build a region from words such as 445:1093-1095,1098-1099, each a row and its runs of columns."""
        meshes: list[tuple[int, int]] = []
        for word in text.split():
            row, _, runs = word.partition(":")
            for first, last in _RUN.findall(runs):
                meshes += [(int(row), column) for column in range(int(first), int(last) + 1)]
        return cls(meshes)

    @cached_property
    def _inside(self) -> Mask:
        """Return a mask of the meshes with the holes filled, indexed by row and column from `_corner`."""
        rows, columns = (np.array(list(self.meshes)) - self._corner).T
        touched = np.zeros((rows.max() + 2, columns.max() + 2), bool)
        touched[rows, columns] = True
        return ~_reachable_from_border(~touched)

    def rings(self) -> Iterator[list[tuple[float, float]]]:
        """Yield the region's outlines as closed rings of (latitude, longitude)."""
        filled = {(int(row), int(column)) for row, column in np.argwhere(self._inside) + self._corner}
        sides = {
            side
            for r, c in filled
            for side in itertools.pairwise([(r, c), (r, c + 1), (r + 1, c + 1), (r + 1, c), (r, c)])
        }
        # A side that two meshes share occurs in both directions. The others make up the outline.
        onward = defaultdict(list)
        for start, end in sorted(side for side in sides if side[::-1] not in sides):
            onward[start].append(end)
        for start in list(onward):
            ring = [start]
            while onward[ring[-1]]:
                ring.append(onward[ring[-1]].pop())
            if len(ring) > 1:
                yield [
                    (round(row / _ROWS_PER_DEGREE, 5), column / _COLUMNS_PER_DEGREE) for row, column in ring
                ]

    def holds(self, latitude: Floats, longitude: Floats) -> Mask:
        """Return which points, in degrees, lie in the region."""
        places = zip(
            _SECOND_ORDER.position(latitude, longitude), self._corner, self._inside.shape, strict=True
        )
        row, column = (np.fmin(np.fmax(p - first, 0), size - 1).astype(np.intp) for p, first, size in places)
        inside: Mask = self._inside[row, column]
        return inside

    def holds_one(self, latitude: float, longitude: float) -> bool:
        """Return whether one point, in degrees, lies in the region, as `holds` does but without arrays."""
        south, north, west, east = self.box
        if not (south - _ROUNDING <= latitude <= north and west - _ROUNDING <= longitude <= east):
            return False
        # Within the box, the row and the column are sure to be indices of the mask.
        row = int(latitude * _ROWS_PER_DEGREE - self._corner[0])
        column = int(longitude * _COLUMNS_PER_DEGREE - self._corner[1])
        return bool(self._inside.item(row, column))


def _reachable_from_border(free: Mask) -> Mask:
    """Return the border cells, and all that can be reached from them by steps through `free` cells."""
    reached = np.ones_like(free)
    reached[1:-1, 1:-1] = False
    while True:
        adjacent = reached[:-2, 1:-1] | reached[2:, 1:-1] | reached[1:-1, :-2] | reached[1:-1, 2:]
        new = adjacent & free[1:-1, 1:-1] & ~reached[1:-1, 1:-1]
        if not new.any():
            return reached
        reached[1:-1, 1:-1] |= new


@lru_cache(maxsize=32)
def region_of(grid: Grid) -> Region:
    """Return the second-order meshes in which a grid has nodes.

    An earthquake's grid ought to have a cell everywhere in this region. A missing cell there is a hole.
    """
    rows, columns, _ = grid.lattice.nodes()
    position = np.array(_SECOND_ORDER.position(*grid.lattice.frame.degrees(rows, columns)))
    row, column = (position + ON_THE_LINE).astype(np.intp)
    codes = np.unique(row * _ROW_FACTOR + column).tolist()
    return Region(divmod(code, _ROW_FACTOR) for code in codes)
