"""Converts points at sea by the three-parameter shift, corrected by that shift's error at a point on land.

GSI's conversion manual, commentary 3 on article 15; Tobita (2002), section 7.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.geocentric import to_geocentric, tokyo_to_world, world_to_tokyo
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.grids.grid import Grid
from sokuchi.result import Floats

_BACKWARD_ITERATIONS = 2  # the second makes sure of the land point, which depends on the answer


def _geocentric_rows(position: Floats) -> Floats:
    """Return a row of geocentric X, Y and Z for each point, given rows of latitudes and longitudes."""
    return np.array(to_geocentric(position[0], position[1])).T


@lru_cache(maxsize=2)
def _coastal_cells(grids: tuple[Grid, ...]) -> tuple[Floats, Floats, Neighbours]:
    """Return the centres of the grids' coastal cells, their shifts, and an index for finding the nearest.

    A cell is coastal if a neighbouring cell has no data. The centres are in degrees and the shifts in
    arc-seconds, each as a row for latitude and a row for longitude.
    """
    centres, shifts = [], []
    for grid in grids:
        lattice = grid.lattice
        cell_centres = np.array(lattice.centres())
        cell_shifts = lattice.interpolate(*cell_centres)
        neighbour_sum = sum(
            lattice.interpolate(*lattice.centres(*step))[0] for step in ((1, 0), (-1, 0), (0, 1), (0, -1))
        )
        is_coastal = np.isfinite(cell_shifts[0]) & np.isnan(neighbour_sum)
        centres.append(cell_centres[:, is_coastal])
        shifts.append(cell_shifts[:, is_coastal])
    land = np.concatenate(centres, axis=1)
    return land, np.concatenate(shifts, axis=1), Neighbours(_geocentric_rows(land))


class SeaShift:
    """The shift between the Tokyo Datum and JGD2000 for points outside the grids.

    `land` is the land point to correct from, on the Tokyo Datum, and must have a grid cell. Without it, each
    point uses the nearest coastal cell.
    """

    def __init__(self, grids: Sequence[Grid], land: tuple[float, float] | None) -> None:
        self._grids = tuple(grids)
        self._fixed_land: tuple[Floats, Floats, Neighbours] | None = None
        if land:
            position = np.array(land)[:, None]
            shifts = (grid.lattice.interpolate(*position) for grid in grids)
            shift = next((shift for shift in shifts if np.isfinite(shift).all()), None)
            if shift is None:
                raise SokuchiError("survey.land_point_at_sea")
            self._fixed_land = position, shift, Neighbours(_geocentric_rows(position))

    def _correction(self, tokyo: Floats) -> tuple[Floats, Floats]:
        """Return each point's correction in degrees, and its land point's latitude, longitude and distance.

        The correction is the grid's result less that of the three parameters, at the land point.
        """
        land, shifts, index = self._fixed_land or _coastal_cells(self._grids)
        which, distance = index.nearest(_geocentric_rows(tokyo))
        land = land[:, which]
        return land + shifts[:, which] / 3600 - tokyo_to_world(*land), np.vstack([land, distance])

    def __call__(self, position: Floats, backward: bool) -> tuple[Floats, Floats]:
        """Return the shifted positions, and the latitude, longitude and distance of each one's land point.

        Positions are a row of latitudes and a row of longitudes, in degrees, and distances are in metres.
        `backward` goes from JGD2000 to the Tokyo Datum.
        """
        if not backward:
            correction, land = self._correction(position)
            return np.array(tokyo_to_world(*position)) + correction, land
        tokyo = np.array(world_to_tokyo(*position))
        for _ in range(_BACKWARD_ITERATIONS):
            correction, land = self._correction(tokyo)
            tokyo = np.array(world_to_tokyo(*(position - correction)))
        return tokyo, land
