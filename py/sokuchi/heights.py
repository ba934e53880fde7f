"""Looks up geoid heights, and converts between ellipsoidal heights and elevations.

Ellipsoidal height = elevation + geoid height + island correction (GSI's geoid manual, section 1).
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.errors import GridMissingError, GsiPage, SokuchiError, download_from_gsi
from sokuchi.grids import catalogue
from sokuchi.grids.grid import Family, Grid
from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Point, Points, Status, as_floats
from sokuchi.step_records import GeoidStep

DEFAULT_MODEL = "jpgeo2024+hrefconv2024"
MODELS = (DEFAULT_MODEL, "jpgeo2024", "hrefconv2024", "gsigeo2011")
BLOCK_POINTS = 16_384  # points at a time: the working arrays then stay in the processor's cache


class Height(StrEnum):
    """The kinds of height that can be converted."""

    ELLIPSOIDAL = "ellipsoidal"  # above GRS80
    ELEVATION_2024 = "elevation2024"
    ELEVATION_2011 = "elevation2011"


# The geoid model that leads to each kind of elevation.
MODEL_OF = {Height.ELEVATION_2024: DEFAULT_MODEL, Height.ELEVATION_2011: "gsigeo2011"}


def geoid_parts(model: str | Grid, grids: Sequence[Grid] = ()) -> list[Grid]:
    """Return the grids whose sum is a geoid model. Raise if the model is unknown or is no geoid.

    One of `grids` replaces the bundled grid of the same name.
    """
    if isinstance(model, Grid):
        if model.family != Family.GEOID:
            raise SokuchiError("grid.not_a_geoid", name=model.name)
        return [model]
    supplied = {grid.name.lower(): grid for grid in grids if grid.family == Family.GEOID}
    name = validation.text("model", model).lower()
    if name in supplied:
        return [supplied[name]]
    if name not in MODELS:
        raise SokuchiError("system.unknown_name", text=quote(model), names=(*MODELS, *supplied))
    return [supplied.get(part) or catalogue.bundled(part) for part in name.split("+")]


def title_of(parts: Sequence[Grid]) -> str:
    """Return the title of a geoid model that is the sum of these grids."""
    return " + ".join(part.title for part in parts)


@lru_cache(maxsize=2)
def _merge_grids(geoid: Grid, correction: Grid) -> list[Grid]:
    """Return one grid that is the sum of the two, or both if they cannot be added.

    With one grid, each point is looked up only once.
    """
    lattice = None
    if geoid.bounds and geoid.bounds == correction.bounds:
        lattice = correction.lattice.plus(geoid.lattice)
    return [replace(geoid, lattice=lattice)] if lattice else [geoid, correction]


def sum_heights(parts: Sequence[Grid], latitude: Floats, longitude: Floats) -> Floats:
    """Return the sum of these grids' heights at each point, in metres. It is NaN where one has no data."""
    parts = _merge_grids(*parts) if len(parts) == 2 else parts
    total = np.zeros(latitude.size)
    for start in range(0, total.size, BLOCK_POINTS):
        block = slice(start, start + BLOCK_POINTS)
        for part in parts:
            total[block] += part.heights(latitude[block], longitude[block])
    return total


def _sum_at_one(parts: Sequence[Grid], latitude: float, longitude: float) -> float | None:
    """Return the sum of these grids' heights at one point, without using arrays.

    Return None if this fast path cannot handle the point. The caller must then use `sum_heights`.
    """
    total = 0.0
    for part in _merge_grids(*parts) if len(parts) == 2 else parts:
        if (height := part.height_at_one(latitude, longitude)) is None:
            return None
        total += height
    return total


def needs_island_correction(parts: Sequence[Grid], latitude: Floats, longitude: Floats) -> bool:
    """Tell whether the model is JPGEO2024 alone, and a point lies where the island correction is not zero.

    That model is geoidcalc's default, but it does not lead to elevations on the southern islands.
    """
    if [part.name.lower().split()[0] for part in parts] != ["jpgeo2024"]:
        return False
    try:
        return bool((np.abs(sum_heights(geoid_parts("hrefconv2024"), latitude, longitude)) > 0).any())
    except GridMissingError:
        return False


def geoid_height(latitude: ArrayLike, longitude: ArrayLike, model: str | Grid = DEFAULT_MODEL) -> Any:
    """Return the geoid height in metres: the ellipsoidal height less the elevation.

    Args:
        latitude: Degrees north on a world datum such as JGD2011, as a number, a sequence or an array.
        longitude: Degrees east, in a shape that broadcasts with `latitude`.
        model: "jpgeo2024+hrefconv2024", "jpgeo2024", "hrefconv2024", "gsigeo2011", or a loaded geoid grid.
            The default includes the island correction, and so leads to the elevations of 2024.

    Returns:
        A float for one point, or else an array shaped like the input. It is NaN where the model has no data.

    Raises:
        SokuchiError: If the model is unknown, not bundled or no geoid, or the coordinates are not numbers.

    The example is that of GSI's geoid manual:

    >>> round(geoid_height(36.104394, 140.085365), 4)
    40.292
    """
    if isinstance(latitude, float) and isinstance(longitude, float):
        height = _sum_at_one(geoid_parts(model), float(latitude), float(longitude))
        if height is not None:
            return height
    latitude, longitude = as_floats(latitude, longitude)
    total = sum_heights(geoid_parts(model), latitude.ravel(), longitude.ravel())
    return total.reshape(latitude.shape) if latitude.shape else float(total[0])


class HeightChange:
    """The step of a conversion that turns one kind of height into another.

    It uses a geoid model if either kind is ellipsoidal. Between the two kinds of elevation it uses GSI's
    revision grid, and raises unless `grids` holds exactly one.
    """

    def __init__(self, source: Height, target: Height, grids: Sequence[Grid]) -> None:
        self._source, self._target = source, target
        self._geoid_parts: list[Grid] = []
        self._revision: Grid | None = None
        if Height.ELLIPSOIDAL in (source, target):
            self._geoid_parts = geoid_parts(MODEL_OF.get(source) or MODEL_OF[target], grids)
            return
        # The difference of the two geoids is not GSI's revision of elevations, so it cannot replace it.
        revisions = [grid for grid in grids if grid.family == Family.REVISION]
        if not revisions:
            download = download_from_gsi(GsiPage.CORRECTIONS, "hyokorevBM_jgd2024_h.par")
            raise SokuchiError("system.needs_revision").offering(download)
        if len(revisions) > 1:
            raise SokuchiError("system.one_grid", names=tuple(grid.name for grid in revisions))
        self._revision = revisions[0]

    @property
    def grids(self) -> list[Grid]:
        return [self._revision] if self._revision else self._geoid_parts

    def __call__(self, points: Points) -> None:
        """Convert the heights in place. A point that has a height but no grid data fails."""
        if points.height is None:
            return
        has_height = points.not_failed & ~np.isnan(points.height)
        if self._revision:
            moved = self._revision.move(points, has_height, backward=self._source == Height.ELEVATION_2024)
            points.fail(has_height & ~moved, Status.NO_HEIGHT_DATA)
            if "hyokorevbm" in self._revision.name.lower():
                points.record_step(Message("correction.for_benchmarks", grid=self._revision.name), moved)
            return
        geoid = sum_heights(self._geoid_parts, points.north, points.east)
        points.height += geoid if self._target == Height.ELLIPSOIDAL else -geoid
        points.fail(has_height & np.isnan(geoid), Status.NO_HEIGHT_DATA)
        points.record_step(self._step, has_height)

    @cached_property
    def _step(self) -> Message:
        source, target = Message(f"system.{self._source}"), Message(f"system.{self._target}")
        return GeoidStep(source, target, title_of(self._geoid_parts))

    def apply_to_one(self, point: Point) -> bool:
        """Convert one point's height in place.

        Return False if the caller must use the slower array code instead.
        """
        if point.height is None:
            return True
        geoid = None if self._revision else _sum_at_one(self._geoid_parts, point.north, point.east)
        if geoid is None:
            return False
        point.height += geoid if self._target == Height.ELLIPSOIDAL else -geoid
        point.steps.append(self._step)
        return True
