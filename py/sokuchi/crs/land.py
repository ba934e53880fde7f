"""Whether points lie on land. The TKY2JGD grid has cells on land only, which makes it a coastline."""

import numpy as np

from sokuchi.errors import GridMissingError
from sokuchi.grids.catalogue import bundled
from sokuchi.result import Floats, Mask

FAR = 0.5  # degrees beyond a zone's extent


def on_land(latitude: Floats, longitude: Floats) -> Mask:
    """To a kilometre or so. Without the grid, nothing speaks against any point."""
    try:
        lattice = bundled("tky2jgd").lattice
    except GridMissingError:
        return np.isfinite(latitude)
    found: Mask = np.isfinite(lattice.interpolate(latitude, longitude)[0])
    return found
