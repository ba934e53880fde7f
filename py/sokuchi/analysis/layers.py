"""The layers of the map, each of which gives the value of one quantity at any point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from sokuchi.analysis.approximations import formula_errors
from sokuchi.errors import SokuchiError
from sokuchi.grids.distortion import distortion_of
from sokuchi.grids.grid import Family, Grid
from sokuchi.heights import BLOCK_POINTS, DEFAULT_MODEL, geoid_parts, sum_heights
from sokuchi.messages import quote
from sokuchi.polynomials import PUBLISHED
from sokuchi.result import Floats

Sampler = Callable[[Floats, Floats], Floats]

# The unit of each layer, by its name.
UNITS = {
    "db": "″",
    "dl": "″",
    "distortion": "m",
    "gradient": "ppm",
    "divergence": "ppm",
    "rotation": "ppm",
    "geoid": "m",
    "island": "m",
    "geoid_change": "m",
    **dict.fromkeys(PUBLISHED, "m"),
}
_SIGNED = ("divergence", "rotation", "geoid_change")  # coloured outwards from zero
_GEOIDS = {"geoid": "jpgeo2024", "island": "hrefconv2024", "geoid_change": DEFAULT_MODEL}
_FIXED_RANGES = {
    "gradient": (0.0, 150.0),
    "geoid": (0.0, 60.0),
    "island": (0.0, 1.2),
    **dict.fromkeys(PUBLISHED, (0.0, 8.0)),
}


@dataclass(frozen=True)
class MapLayer:
    """A quantity that can be mapped.

    `sample` gives its values at positions on the datum that `grid` is indexed by. A geoid layer has no
    grid.
    """

    name: str
    sample: Sampler
    grid: Grid | None

    def at(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the layer's values at latitudes and longitudes on the world datum, which the map uses."""
        if self.grid and self.grid.family == Family.TKY2JGD:
            # This grid is indexed on the Tokyo Datum, so shift the positions back, approximately.
            shift = PUBLISHED["poly1"].shift(latitude, longitude)
            latitude, longitude = np.array([latitude, longitude]) - shift
        return _sample_in_blocks(self.sample, latitude, longitude)

    @cached_property
    def cells(self) -> Floats:
        """Return three rows with the latitude, longitude and value of each grid cell that has a value.

        Drawing these lets an island that is smaller than a pixel still show.
        """
        if not self.grid:
            return np.empty((3, 0))
        centres = self.grid.lattice.centres()
        cells = np.array([*centres, _sample_in_blocks(self.sample, *centres)])
        return cells[:, ~np.isnan(cells[2])]

    @cached_property
    def range(self) -> tuple[float, float]:
        """Return the lowest and highest value of the colour scale.

        They are round numbers that leave out the few islands far beyond the rest.
        """
        if self.name in _FIXED_RANGES:
            return _FIXED_RANGES[self.name]
        if not self.cells.size:
            return -0.5, 0.5
        low, high = np.percentile(self.cells[2], [1, 99])
        if self.name in _SIGNED:
            low, high = -max(-low, high), max(-low, high)
        # The greatest power of ten that fits twice into the range. 1e-4 stands in for a range of zero.
        step = 10.0 ** np.floor(np.log10(max(high - low, 1e-4) / 2))
        return float(np.floor(low / step) * step), float((np.floor(high / step) + 1) * step)

    @property
    def signed(self) -> bool:
        """Tell whether the layer is coloured outwards from zero."""
        return self.name in _SIGNED


def _sample_in_blocks(sample: Sampler, latitude: Floats, longitude: Floats) -> Floats:
    """Return `sample` at all the positions, calling it with one block of them at a time."""
    starts = range(0, latitude.size, BLOCK_POINTS)
    return np.concatenate(
        [
            np.empty(0),
            *(
                sample(latitude[start : start + BLOCK_POINTS], longitude[start : start + BLOCK_POINTS])
                for start in starts
            ),
        ]
    )


def _formula_error(name: str, grid: Grid, latitude: Floats, longitude: Floats) -> Floats:
    """Return the error in metres of the published formula `name` against the grid, or NaN outside it."""
    shift = grid.lattice.interpolate(latitude, longitude)
    error, land = np.full(latitude.size, np.nan), ~np.isnan(shift[0])
    error[land] = formula_errors(PUBLISHED[name], latitude[land], longitude[land], shift[:, land])
    return error


def _geoid_sampler(name: str, grids: Sequence[Grid]) -> Sampler:
    """Return the function that gives a geoid layer's value: a model's height, or its change from 2011's."""
    parts = geoid_parts(_GEOIDS[name], grids)
    older = geoid_parts("gsigeo2011", grids) if name == "geoid_change" else []
    return lambda latitude, longitude: (
        sum_heights(parts, latitude, longitude) - sum_heights(older, latitude, longitude)
    )


@lru_cache(maxsize=4)
def layer(name: str, grid: Grid, geoids: tuple[Grid, ...] = ()) -> MapLayer:
    """Return the map layer of this name, which must be a key of `UNITS`.

    `grid` is any horizontal grid, but the layers of the formulas' errors need a TKY2JGD one. A geoid layer
    ignores it. Each of `geoids` replaces the bundled geoid of the same name.
    """
    if name not in UNITS:
        raise SokuchiError("system.unknown_name", text=quote(name), names=tuple(UNITS))
    if name in _GEOIDS:
        return MapLayer(name, _geoid_sampler(name, geoids), None)
    if name in PUBLISHED:
        if grid.family != Family.TKY2JGD:
            raise SokuchiError("map.needs_tky2jgd")
        return MapLayer(name, partial(_formula_error, name, grid), grid)
    if name in ("db", "dl"):
        axis = 0 if name == "db" else 1
        return MapLayer(name, lambda *position: grid.lattice.interpolate(*position)[axis], grid)
    return MapLayer(name, partial(distortion_of(grid).at, "size" if name == "distortion" else name), grid)
