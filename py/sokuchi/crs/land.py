"""Whether points lie on land. The TKY2JGD grid has cells on land only, which makes it a coastline."""

import numpy as np

from sokuchi.errors import GridMissingError
from sokuchi.geodesy.zones import PLANES
from sokuchi.grids.catalogue import bundled
from sokuchi.result import Floats, Mask
from sokuchi.systems import System
from sokuchi.transformer import Transformer

FAR = 0.5  # degrees beyond a zone's extent


def on_land(latitude: Floats, longitude: Floats) -> Mask:
    """To a kilometre or so. Without the grid, nothing speaks against any point."""
    try:
        lattice = bundled("tky2jgd").lattice
    except GridMissingError:
        return np.isfinite(latitude)
    found: Mask = np.isfinite(lattice.interpolate(latitude, longitude)[0])
    return found


def share_on_land(system: System, x: Floats, y: Floats) -> float:
    """Return the share of some plane coordinates that lie on land in or near their zone."""
    result = Transformer(system, system.in_zone(None)).transform(x, y)
    found = on_land(result.north, result.east)
    if system.zone:
        found &= PLANES[system.zone].extent.holds(result.north, result.east, FAR)
    return float(found.mean())
