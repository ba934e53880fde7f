"""Geoid heights, and ellipsoidal height ↔ elevation.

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
from sokuchi.errors import GridMissingError, GsiPage, SokuchiError, from_gsi
from sokuchi.grids import catalogue
from sokuchi.grids.grid import Family, Grid
from sokuchi.messages import Message, quote
from sokuchi.result import Floats, Point, Points, Status, as_floats
from sokuchi.step_records import GeoidStep

DEFAULT_MODEL = "jpgeo2024+hrefconv2024"
MODELS = (DEFAULT_MODEL, "jpgeo2024", "hrefconv2024", "gsigeo2011")
BLOCK = 16_384  # points at a time: the working arrays then stay in the processor's cache


class Height(StrEnum):
    ELLIPSOIDAL = "ellipsoidal"  # above GRS80
    ELEVATION_2024 = "elevation2024"
    ELEVATION_2011 = "elevation2011"


MODEL_OF = {Height.ELEVATION_2024: DEFAULT_MODEL, Height.ELEVATION_2011: "gsigeo2011"}


def geoid_parts(model: str | Grid, grids: Sequence[Grid] = ()) -> list[Grid]:
    """The grids that add up to a model. One of `grids` that has the name takes the bundled one's place."""
    if isinstance(model, Grid):
        if model.family != Family.GEOID:
            raise SokuchiError("grid.not_a_geoid", name=model.name)
        return [model]
    own = {grid.name.lower(): grid for grid in grids if grid.family == Family.GEOID}
    name = validation.text("model", model).lower()
    if name in own:
        return [own[name]]
    if name not in MODELS:
        raise SokuchiError("system.unknown_name", text=quote(model), names=(*MODELS, *own))
    return [own.get(part) or catalogue.bundled(part) for part in name.split("+")]


def title_of(parts: Sequence[Grid]) -> str:
    return " + ".join(part.title for part in parts)


@lru_cache(maxsize=2)
def _merged(geoid: Grid, correction: Grid) -> list[Grid]:
    """The two as one grid where they allow it, so that each point is looked up once."""
    lattice = (
        correction.lattice.plus(geoid.lattice) if geoid.bounds and geoid.bounds == correction.bounds else None
    )
    return [replace(geoid, lattice=lattice)] if lattice else [geoid, correction]


def sum_of(parts: Sequence[Grid], latitude: Floats, longitude: Floats) -> Floats:
    parts = _merged(*parts) if len(parts) == 2 else parts
    total = np.zeros(latitude.size)
    for start in range(0, total.size, BLOCK):
        block = slice(start, start + BLOCK)
        for part in parts:
            total[block] += part.heights(latitude[block], longitude[block])
    return total


def _sum_at_one(parts: Sequence[Grid], latitude: float, longitude: float) -> float | None:
    total = 0.0
    for part in _merged(*parts) if len(parts) == 2 else parts:
        if (height := part.height_at_one(latitude, longitude)) is None:
            return None
        total += height
    return total


def needs_island_correction(parts: Sequence[Grid], latitude: Floats, longitude: Floats) -> bool:
    """JPGEO2024 alone, geoidcalc's default, does not lead to elevations on the southern islands."""
    if [part.name.lower().split()[0] for part in parts] != ["jpgeo2024"]:
        return False
    try:
        return bool((np.abs(sum_of(geoid_parts("hrefconv2024"), latitude, longitude)) > 0).any())
    except GridMissingError:
        return False


def geoid_height(latitude: ArrayLike, longitude: ArrayLike, model: str | Grid = DEFAULT_MODEL) -> Any:
    """The geoid height in metres at world-datum positions; NaN where the model has no data.

    >>> round(geoid_height(36.104394, 140.085365), 4)
    40.292
    """
    is_one = isinstance(latitude, float) and isinstance(longitude, float)
    if is_one and (height := _sum_at_one(geoid_parts(model), float(latitude), float(longitude))) is not None:  # type: ignore[arg-type]
        return height
    latitude, longitude = as_floats(latitude, longitude)
    total = sum_of(geoid_parts(model), latitude.ravel(), longitude.ravel())
    return total.reshape(latitude.shape) if latitude.shape else float(total[0])


class HeightChange:
    """The step of a conversion that turns one kind of height into another."""

    def __init__(self, source: Height, target: Height, grids: Sequence[Grid]) -> None:
        self._source, self._target = source, target
        self._parts: list[Grid] = []
        self._revision: Grid | None = None
        if Height.ELLIPSOIDAL in (source, target):
            self._parts = geoid_parts(MODEL_OF.get(source) or MODEL_OF[target], grids)
            return
        # The difference of the two geoids is not GSI's revision of elevations, so it is no stand-in.
        revisions = [grid for grid in grids if grid.family == Family.REVISION]
        if not revisions:
            get = from_gsi(GsiPage.CORRECTIONS, "hyokorevBM_jgd2024_h.par")
            raise SokuchiError("system.needs_revision").offering(get)
        if len(revisions) > 1:
            raise SokuchiError("system.one_grid", names=tuple(grid.name for grid in revisions))
        self._revision = revisions[0]

    @property
    def grids(self) -> list[Grid]:
        return [self._revision] if self._revision else self._parts

    def __call__(self, points: Points) -> None:
        if points.height is None:
            return
        given = points.alive & ~np.isnan(points.height)
        if self._revision:
            moved = self._revision.move(points, given, backward=self._source == Height.ELEVATION_2024)
            points.fail(given & ~moved, Status.NO_HEIGHT_DATA)
            if "hyokorevbm" in self._revision.name.lower():
                points.took(Message("correction.for_benchmarks", grid=self._revision.name), moved)
            return
        geoid = sum_of(self._parts, points.north, points.east)
        points.height += geoid if self._target == Height.ELLIPSOIDAL else -geoid
        points.fail(given & np.isnan(geoid), Status.NO_HEIGHT_DATA)
        points.took(self._step, given)

    @cached_property
    def _step(self) -> Message:
        source, target = Message(f"system.{self._source}"), Message(f"system.{self._target}")
        return GeoidStep(source, target, title_of(self._parts))

    def for_one(self, point: Point) -> bool:
        if point.height is None:
            return True
        if self._revision or (geoid := _sum_at_one(self._parts, point.north, point.east)) is None:
            return False
        point.height += geoid if self._target == Height.ELLIPSOIDAL else -geoid
        point.steps.append(self._step)
        return True
