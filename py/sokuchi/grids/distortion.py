"""Measures how much a grid distorts shapes, and from that how far its corrections can be trusted.

The distortion is the grid's shift in metres; for TKY2JGD, the shift of the three parameters is subtracted.
Its gradient is Tobita's (2002) 勾配二乗和根, equation (12), with divergence (13) and rotation (14), all in
parts per million.
"""

from enum import StrEnum
from functools import lru_cache

import numpy as np

from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.geodesy.geocentric import tokyo_to_world
from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.lattice import SIDE, TILE
from sokuchi.result import Floats, Integers

# The paper has colour classes but no thresholds. These are ours; the second is the manual's 1/10,000.
TRUST_LIMITS = (50.0, 100.0)  # gradients in ppm: caution from the first, poor above the second
MEASURES = ("size", "gradient", "divergence", "rotation")


class Trust(StrEnum):
    """How far a cell's correction can be trusted, judged by the gradient of its distortion."""

    GOOD = "good"
    CAUTION = "caution"
    POOR = "poor"


def trust_index(gradient: Floats) -> Integers:
    """Classify gradients in ppm as indices into `Trust`: 0 for good, 1 for caution and 2 for poor."""
    return (gradient >= TRUST_LIMITS[0]).astype(np.intp) + (gradient > TRUST_LIMITS[1])


class Distortion:
    """The `MEASURES` of each cell of a grid, computed a tile at a time when points first need them.

    The size is in metres, and the others are in parts per million.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        count = len(grid.lattice.places)
        self._cells = np.empty((len(MEASURES), count + 1, TILE, TILE), np.float32)
        self._cells[:, count] = np.nan  # the lattice's empty tile
        self._known = np.arange(count + 1) == count  # which tiles of `_cells` are filled in

    def at(self, measure: str, latitude: Floats, longitude: Floats) -> Floats:
        """Return one of the `MEASURES` for the cell of each point, or NaN where the grid has no cell.

        The points are on the grid's source datum, which is the older one.
        """
        lattice = self._grid.lattice
        row, column, _, _ = lattice.locate(latitude, longitude)
        tile = lattice.tile_of(row, column)
        wanted = np.bincount(tile.ravel(), minlength=self._known.size).astype(bool) & ~self._known
        if wanted.any():
            self._cells[:, wanted] = self._measure(np.flatnonzero(wanted))
            self._known |= wanted
        row_in_tile, column_in_tile = row & (TILE - 1), column & (TILE - 1)
        index = (tile * TILE + row_in_tile) * TILE + column_in_tile
        found: Floats = self._cells[MEASURES.index(measure)].take(index).astype(np.float64)
        return found

    def _measure(self, tiles: Integers) -> Floats:
        """Compute all the `MEASURES` for these tiles, as an array (measure, tile, row, column)."""
        lattice = self._grid.lattice
        rows, columns = (lattice.places[tiles, k, None] * TILE + np.arange(SIDE) for k in (0, 1))
        latitude, longitude = np.broadcast_arrays(
            *lattice.frame.degrees(rows[:, :, None], columns[:, None, :])
        )
        shift = lattice.some_tiles(tiles)[:2] / 3600
        if self._grid.family == Family.TKY2JGD:
            present = ~np.isnan(shift[0])
            nodes = np.array([latitude[present], longitude[present]])
            shift[:, present] -= tokyo_to_world(*nodes) - nodes
        metres = shift * GRS80.metres_a_degree(latitude[:, :, :1])
        sw, se, nw, ne = (
            metres[..., :-1, :-1],
            metres[..., :-1, 1:],
            metres[..., 1:, :-1],
            metres[..., 1:, 1:],
        )
        metres_north, metres_east = GRS80.metres_a_degree((latitude[:, :-1, :1] + latitude[:, 1:, :1]) / 2)
        # The change of the shift (north, east) per metre northward and per metre eastward, in ppm.
        northward = (nw + ne - sw - se) / 2 * (lattice.frame.rows_per_degree / metres_north * 1e6)
        eastward = (se + ne - sw - nw) / 2 * (lattice.frame.columns_per_degree / metres_east * 1e6)
        size = np.sqrt((((sw + se + nw + ne) / 4) ** 2).sum(axis=0))
        gradient = np.sqrt((northward**2 + eastward**2).sum(axis=0))
        divergence, rotation = northward[0] + eastward[1], eastward[0] - northward[1]
        return np.array([size, gradient, divergence, rotation])


@lru_cache(maxsize=4)
def distortion_of(grid: Grid) -> Distortion:
    """Return the grid's `Distortion`, cached so that the tiles already computed are reused."""
    return Distortion(grid)
