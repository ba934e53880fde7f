"""Where a correction matters, so that its absence is noticed."""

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

_SECOND_ORDER = Frame(12, 8, 0, 0)
_RUN = re.compile(r"(\d+)-(\d+)")


def near_remote_islands(latitude: Floats, longitude: Floats) -> Mask:
    near: Mask = np.any([box.holds(latitude, longitude) for box in _REMOTE_ISLANDS], axis=0)
    return near


class Region:
    """A set of second-order meshes, with whatever they enclose. A mesh is its row and its column."""

    def __init__(self, meshes: Iterable[tuple[int, int]]) -> None:
        self.meshes = frozenset(meshes)
        rows, columns = zip(*self.meshes, strict=True)
        # An empty border answers for every point beyond.
        self._corner = min(rows) - 1, min(columns) - 1
        self.box = Box(min(rows) / 12, (max(rows) + 1) / 12, min(columns) / 8, (max(columns) + 1) / 8)

    @classmethod
    def parse(cls, text: str) -> Self:
        """From words such as 445:1093-1095,1098-1099."""
        return cls(
            (int(row), column)
            for row, _, runs in (word.partition(":") for word in text.split())
            for first, last in _RUN.findall(runs)
            for column in range(int(first), int(last) + 1)
        )

    @cached_property
    def _inside(self) -> Mask:
        rows, columns = (np.array(list(self.meshes)) - self._corner).T
        touched = np.zeros((rows.max() + 2, columns.max() + 2), bool)
        touched[rows, columns] = True
        return ~_reachable_from_border(~touched)

    def rings(self) -> Iterator[list[tuple[float, float]]]:
        """Its outlines, as latitudes and longitudes."""
        filled = {(int(row), int(column)) for row, column in np.argwhere(self._inside) + self._corner}
        sides = {
            side
            for r, c in filled
            for side in itertools.pairwise([(r, c), (r, c + 1), (r + 1, c + 1), (r + 1, c), (r, c)])
        }
        onward = defaultdict(list)
        for start, end in sorted(side for side in sides if side[::-1] not in sides):
            onward[start].append(end)
        for start in list(onward):
            ring = [start]
            while onward[ring[-1]]:
                ring.append(onward[ring[-1]].pop())
            if len(ring) > 1:
                yield [(round(row / 12, 5), column / 8) for row, column in ring]

    def holds(self, latitude: Floats, longitude: Floats) -> Mask:
        places = zip(
            _SECOND_ORDER.position(latitude, longitude), self._corner, self._inside.shape, strict=True
        )
        row, column = (np.fmin(np.fmax(p - first, 0), size - 1).astype(np.intp) for p, first, size in places)
        inside: Mask = self._inside[row, column]
        return inside

    def holds_one(self, latitude: float, longitude: float) -> bool:
        south, north, west, east = self.box
        if not (south - 1e-9 <= latitude <= north and west - 1e-9 <= longitude <= east):
            return False
        return bool(
            self._inside.item(int(latitude * 12 - self._corner[0]), int(longitude * 8 - self._corner[1]))
        )


def _reachable_from_border(free: Mask) -> Mask:
    reached = np.ones_like(free)
    reached[1:-1, 1:-1] = False
    while True:
        beside = reached[:-2, 1:-1] | reached[2:, 1:-1] | reached[1:-1, :-2] | reached[1:-1, 2:]
        new = beside & free[1:-1, 1:-1] & ~reached[1:-1, 1:-1]
        if not new.any():
            return reached
        reached[1:-1, 1:-1] |= new


@lru_cache(maxsize=32)
def region_of(grid: Grid) -> Region:
    """Where an earthquake's grid ought to have a cell. One that it lacks there is a hole."""
    rows, columns, _ = grid.lattice.nodes()
    position = np.array(_SECOND_ORDER.position(*grid.lattice.frame.degrees(rows, columns)))
    row, column = (position + ON_THE_LINE).astype(np.intp)
    return Region(divmod(code, 10_000) for code in np.unique(row * 10_000 + column).tolist())
