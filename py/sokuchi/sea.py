"""Points at sea: three parameters, plus what the grid adds to them at a point on land.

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

_BACKWARD_ROUNDS = 2  # the second makes sure of the land point, which depends on the answer


def _in_space(position: Floats) -> Floats:
    return np.array(to_geocentric(position[0], position[1])).T


@lru_cache(maxsize=2)
def _coast(grids: tuple[Grid, ...]) -> tuple[Floats, Floats, Neighbours]:
    """The centres of the cells that have a neighbour without data, their shifts, and an index of them."""
    centres, shifts = [], []
    for grid in grids:
        lattice = grid.lattice
        middles = np.array(lattice.centres())
        own = lattice.interpolate(*middles)
        beside = sum(
            lattice.interpolate(*lattice.centres(*step))[0] for step in ((1, 0), (-1, 0), (0, 1), (0, -1))
        )
        edge = np.isfinite(own[0]) & np.isnan(beside)
        centres.append(middles[:, edge])
        shifts.append(own[:, edge])
    land = np.concatenate(centres, axis=1)
    return land, np.concatenate(shifts, axis=1), Neighbours(_in_space(land))


class SeaShift:
    """`land` is a point on the Tokyo Datum that has a cell; without it, each point takes the nearest."""

    def __init__(self, grids: Sequence[Grid], land: tuple[float, float] | None) -> None:
        self._grids = tuple(grids)
        self._named: tuple[Floats, Floats, Neighbours] | None = None
        if land:
            position = np.array(land)[:, None]
            shifts = (grid.lattice.interpolate(*position) for grid in grids)
            shift = next((shift for shift in shifts if np.isfinite(shift).all()), None)
            if shift is None:
                raise SokuchiError("survey.land_point_at_sea")
            self._named = position, shift, Neighbours(_in_space(position))

    def _correction(self, tokyo: Floats) -> tuple[Floats, Floats]:
        """Grid less three parameters, in degrees; and the land point's latitude, longitude and distance."""
        land, shifts, index = self._named or _coast(self._grids)
        which, distance = index.nearest(_in_space(tokyo))
        land = land[:, which]
        return land + shifts[:, which] / 3600 - tokyo_to_world(*land), np.vstack([land, distance])

    def __call__(self, position: Floats, backward: bool) -> tuple[Floats, Floats]:
        """The shifted points, and the land points that were used."""
        if not backward:
            correction, land = self._correction(position)
            return np.array(tokyo_to_world(*position)) + correction, land
        tokyo = np.array(world_to_tokyo(*position))
        for _ in range(_BACKWARD_ROUNDS):
            correction, land = self._correction(tokyo)
            tokyo = np.array(world_to_tokyo(*(position - correction)))
        return tokyo, land
