"""Undoing a grid shift: finding the point that the grid moves to a given point.

The grid is indexed by the position before the shift, which is the unknown. Plain iteration finds it nearly
everywhere. Near a coast, however, an iteration can land in a cell without data although the answer lies in a
cell that has data. For such points, every cell that could hold the answer is searched.
"""

import itertools
import math

import numpy as np

from sokuchi.geodesy.mesh import ON_THE_LINE
from sokuchi.grids.lattice import CachingInterpolator, Lattice, blend
from sokuchi.result import Floats

_ROUNDS = 3  # each gains four digits where the distortion is the usual 100 ppm or less
_CELL_ROUNDS = 40  # enough for the few cells that span a step between two islands
_TOLERANCE = 1e-11  # degrees, a micrometre: the forward pass must come back this close
# A point on the very edge of the grid, once printed to 0.00001″, may point just beyond it. A miss of
# this much (0.2 mm) is put back on the edge.
_EDGE_TOLERANCE = 2e-9


def unshift(lattice: Lattice, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Undo a grid's shift: return the latitudes and longitudes that the lattice moves to the given points.

    A point without a solution is NaN. Bands 0 and 1 of the lattice are the shifts of latitude and longitude,
    in arc-seconds.
    """
    target = np.array([latitude, longitude])
    source = target - lattice.interpolate(*target)[:2] / 3600  # the first round
    shift = CachingInterpolator(lattice)
    for _ in range(_ROUNDS - 1):
        source = target - shift(*source) / 3600
    unsolved = ~(np.abs(source + shift(*source) / 3600 - target).max(axis=0) < _TOLERANCE)
    if unsolved.any():
        source[:, unsolved] = _search_cells(lattice, target[:, unsolved])
    return source[0], source[1]


def unshift_one(lattice: Lattice, latitude: float, longitude: float) -> tuple[float, float] | None:
    """Undo a grid's shift for one point, like `unshift` but without the cost of arrays.

    Return None if plain iteration finds no solution. `unshift` may still find one.
    """
    north, east = latitude, longitude
    for _ in range(_ROUNDS):
        if not (shift := lattice.at_one(north, east)):
            return None
        north, east = latitude - shift[0] / 3600, longitude - shift[1] / 3600
    if not (shift := lattice.at_one(north, east)):
        return None
    miss = max(abs(north + shift[0] / 3600 - latitude), abs(east + shift[1] / 3600 - longitude))
    return (north, east) if miss < _TOLERANCE else None


def _misclosure(lattice: Lattice, source: Floats, target: Floats) -> Floats:
    """Shift each source point, and return the larger of its latitude and longitude errors from the target.

    The errors are in degrees.
    """
    miss: Floats = np.abs(source + lattice.interpolate(*source)[:2] / 3600 - target).max(axis=0)
    return miss


def _search_cells(lattice: Lattice, target: Floats) -> Floats:
    """Undo the shift by solving within every cell that could hold the answer, and return the best solutions.

    The target and the result are two rows, latitude and longitude. A point without a solution is NaN.
    """
    frame = lattice.frame
    cells_per_second = np.array([[frame.rows_per_degree], [frame.columns_per_degree]]) / 3600
    least, most = (shift[:2, None] * cells_per_second for shift in lattice.value_range)
    position = np.array(frame.position(*target))
    slack = _EDGE_TOLERANCE * 3600 * cells_per_second
    # The answer lies between the target less the greatest shift and the target less the least, in cells.
    first = position - most - slack
    spans = [range(math.ceil(span) + 1) for span in (most - least + 2 * slack).ravel()]

    best = np.full_like(target, np.nan)
    best_miss = np.full(target.shape[1], _EDGE_TOLERANCE)
    for up, across in itertools.product(*spans):
        cell = np.array(lattice.cell(first[0] + up, first[1] + across))
        corners = lattice.corners(*cell)[:, :2] * cells_per_second
        has_data = np.flatnonzero(np.isfinite(np.sum(corners, axis=(0, 1))))
        if not has_data.size:
            continue
        corners = corners[:, :, has_data]
        offset = position[:, has_data] - cell[:, has_data]
        within_cell = np.full_like(offset, 0.5)
        for _ in range(_CELL_ROUNDS):
            # The north and east edges belong to the next cell, which may have no data.
            within_cell = np.clip(offset - blend(corners.copy(), *within_cell), 0, 1 - 2 * ON_THE_LINE)
        source = np.array(frame.degrees(*(cell[:, has_data] + within_cell)))
        miss = _misclosure(lattice, source, target[:, has_data])
        better = miss < best_miss[has_data]
        best[:, has_data[better]], best_miss[has_data[better]] = source[:, better], miss[better]
    return best
