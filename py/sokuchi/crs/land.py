"""Tells whether points lie on land. The TKY2JGD grid has cells on land only, which makes it a coastline."""

import numpy as np

from sokuchi.errors import GridMissingError
from sokuchi.grids.catalogue import bundled
from sokuchi.result import Floats, Mask

FAR_DEGREES = 0.5  # a point more than this many degrees beyond a zone's extent is far from that zone


def on_land(latitude: Floats, longitude: Floats) -> Mask:
    """Return a mask of the points that lie on land, to a kilometre or so.

    If the grid is not bundled, every point with a finite latitude counts as on land.
    """
    try:
        lattice = bundled("tky2jgd").lattice
    except GridMissingError:
        return np.isfinite(latitude)
    found: Mask = np.isfinite(lattice.interpolate(latitude, longitude)[0])
    return found
