"""Where a correction matters, so that its absence is noticed."""

from functools import cache

import numpy as np

from sokuchi.geodesy.box import Box
from sokuchi.geodesy.mesh import ON_THE_LINE
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.lattice import Frame
from sokuchi.result import Floats, Integers, Mask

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
# The second-order meshes that GSI's touhokutaiheiyouoki2011.par Ver.4.0.0 touches or encloses. Each word
# is a row, from 418 northwards, and gives its runs of columns less 1000.
_TOHOKU_FIRST_ROW = 418
_TOHOKU_RUNS = """
    118-119 117-120 118-121 92-93,107-108,112-113,116-123 90-93,97-103,106-108,111-113,116-123
    90-94,96-108,111-123 83-87,91-123 83-88,90-123 83-124 85-125 87-127 87-127 87-126 87-126 87-125
    87-125 88-124 88-125 90-125 91-125 91-125 92-125 92-126 93-126 93-96,99-127 93-96,99-128
    93-96,101-128 93-96,103-128 93-96,104-128 93-98,106-128 93-98,107-128 94-99,108-128 94-99,108-128
    94-95,109-128 109-128 105-107,110-128 95-95,105-108,110-128 105-108,111-127 105-108,113-127
    105-108,114-127 106-108,115-128,131-132 106-108,115-129,131-133 107-108,115-133 113-133 113-132
    116-132 116-132 117-133 117-133 118-134 118-135 116-116,118-135 116-116,118-136 119-136 119-136
    119-136 120-136 120-136 120-136 119-136 117-136 117-136 117-136 119-135 119-135 119-134 119-134
    119-133 115-116,118-133 118-132 119-131 119-131 121-131 122-131 122-131 121-131 122-131
    122-124,126-131 126-131 126-129,131-131 127-128
"""


def near_remote_islands(latitude: Floats, longitude: Floats) -> Mask:
    near: Mask = np.any([box.holds(latitude, longitude) for box in _REMOTE_ISLANDS], axis=0)
    return near


class Region:
    """A set of second-order meshes, with whatever they enclose."""

    def __init__(self, rows: Integers, columns: Integers) -> None:
        # An empty border answers for every point beyond.
        self._corner = int(rows.min()) - 1, int(columns.min()) - 1
        touched = np.zeros((np.ptp(rows) + 3, np.ptp(columns) + 3), bool)
        touched[rows - self._corner[0], columns - self._corner[1]] = True
        self._inside = ~_reachable_from_border(~touched)

    def holds(self, latitude: Floats, longitude: Floats) -> Mask:
        places = zip(
            _SECOND_ORDER.position(latitude, longitude), self._corner, self._inside.shape, strict=True
        )
        row, column = (np.fmin(np.fmax(p - first, 0), size - 1).astype(np.intp) for p, first, size in places)
        inside: Mask = self._inside[row, column]
        return inside


def _reachable_from_border(free: Mask) -> Mask:
    reached = np.ones_like(free)
    reached[1:-1, 1:-1] = False
    while True:
        beside = reached[:-2, 1:-1] | reached[2:, 1:-1] | reached[1:-1, :-2] | reached[1:-1, 2:]
        new = beside & free[1:-1, 1:-1] & ~reached[1:-1, 1:-1]
        if not new.any():
            return reached
        reached[1:-1, 1:-1] |= new


@cache
def tohoku_region() -> Region:
    """Where JGD2000 and JGD2011 differ, known without the grid."""
    meshes = [
        (row, 1000 + column)
        for row, word in enumerate(_TOHOKU_RUNS.split(), _TOHOKU_FIRST_ROW)
        for first, last in (map(int, run.split("-")) for run in word.split(","))
        for column in range(first, last + 1)
    ]
    return Region(*np.array(meshes).T)


def shaken_region(grid: Grid) -> Region:
    """Where an earthquake's grid ought to have a cell. One that it lacks there is a hole."""
    if grid.family == Family.TOHOKU:
        return tohoku_region()
    rows, columns, _ = grid.lattice.nodes()
    y, x = _SECOND_ORDER.position(*grid.lattice.frame.degrees(rows, columns))
    return Region((y + ON_THE_LINE).astype(np.intp), (x + ON_THE_LINE).astype(np.intp))
