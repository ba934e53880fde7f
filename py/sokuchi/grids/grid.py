"""A grid: a lattice of values, and what they mean."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import Box
from sokuchi.grids.inverse import unshift, unshift_one
from sokuchi.grids.lattice import Lattice
from sokuchi.messages import Message
from sokuchi.result import Floats, Mask, Point, Points, Result, Status
from sokuchi.step_records import GridStep


class Family(StrEnum):
    """The values are stored in packed grids: never rename one."""

    TKY2JGD = "tky2jgd"  # dB, dL: Tokyo → JGD2000
    TOHOKU = "tohoku2011"  # dB, dL: JGD2000 → JGD2011
    PATCH = "patchjgd"  # dB, dL: before → after any other earthquake
    PATCH_HEIGHT = "patchjgd_h"  # dH: the same for elevations
    REVISION = "height_revision"  # dH: elevations of 2011 → 2024
    SEMIDYNAMIC = "semidynamic"  # dB, dL, dH: reference epoch → current epoch
    POS2JGD = "pos2jgd"  # dB, dL, dH: the same, for single-point positioning
    GEOID = "geoid"  # a height

    @property
    def shifts_position(self) -> bool:
        return self not in (Family.PATCH_HEIGHT, Family.REVISION, Family.GEOID)

    @property
    def changes_epoch(self) -> bool:
        return self in (Family.SEMIDYNAMIC, Family.POS2JGD)

    @property
    def shifts_height(self) -> bool:
        return self.changes_epoch or self in (Family.PATCH_HEIGHT, Family.REVISION)


# No correction in Japan reaches 120″ and no geoid height 120 m: a larger value means a wrong file.
OWN_VERSION = "0.0.0"  # of every grid that we make, which none of GSI's has
LARGEST_VALUE = 120.0


@dataclass(frozen=True, eq=False)
class Grid:
    """`year` is the earthquake's, where known. `bounds` is a geoid file's outer edge, data or not.

    `period` is the first and last day, as YYYY-MM-DD, of the observations that an epoch's grid is meant for.
    """

    name: str
    family: Family
    version: str
    lattice: Lattice
    year: int | None = None
    bounds: Box | None = None
    period: tuple[str, str] | None = None

    def __post_init__(self) -> None:
        if not self.lattice.is_deferred and not np.abs(self.lattice.value_range).max() <= LARGEST_VALUE:
            raise SokuchiError("grid.values_too_large", limit=LARGEST_VALUE)

    def __repr__(self) -> str:
        return f"<Grid {self.title}, {self.family}>"

    @property
    def title(self) -> str:
        return f"{self.name} Ver.{self.version}" if self.version else self.name

    @property
    def has_heights(self) -> bool:
        """Whether the last band is a height. NTv2 copies of three-band grids have lost it."""
        return self.lattice.bands != 2

    def forward(self, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Add the corrections. A point without a cell comes back as NaN, `Status.OUTSIDE_GRID`."""
        return self._transform(Points.of(latitude, longitude, height), backward=False)

    def inverse(self, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Find the points that `forward` takes to these."""
        return self._transform(Points.of(latitude, longitude, height), backward=True)

    def _transform(self, points: Points, backward: bool) -> Result:
        if self.family == Family.GEOID:
            raise SokuchiError("grid.geoid_moves_nothing", name=self.name)
        points.fail(~self.move(points, points.alive, backward), Status.OUTSIDE_GRID)
        return points.result()

    def move(self, points: Points, where: Mask, backward: bool) -> Mask:
        """Correct those of the chosen points that have a cell, in place, and return which they were."""
        latitude, longitude = points.north, points.east
        if backward and self.family.shifts_position:
            latitude, longitude = unshift(self.lattice, np.where(where, latitude, np.nan), longitude)
        if backward and not self.has_heights:
            values = latitude[None]  # it only has to tell which points have a cell
        else:
            values = self.lattice.interpolate(latitude, longitude)
        moved: Mask = where & ~np.isnan(values[0])
        if self.family.shifts_position:
            chosen = True if moved.all() else moved  # a mask makes copying several times slower
            np.copyto(points.north, latitude if backward else latitude + values[0] / 3600, where=chosen)
            np.copyto(points.east, longitude if backward else longitude + values[1] / 3600, where=chosen)
        if self.has_heights and points.height is not None:
            points.height[moved] += -values[-1, moved] if backward else values[-1, moved]
        points.took(self._steps[backward], moved)
        return moved

    @cached_property
    def _steps(self) -> dict[bool, Message]:
        """By whether it is backward."""
        is_made_by_user = self.version == OWN_VERSION
        return {
            backward: GridStep(self.family, self.title, backward, is_made_by_user)
            for backward in (False, True)
        }

    def move_one(self, point: Point, backward: bool) -> bool:
        """As `move`, for a grid that shifts positions."""
        place = unshift_one(self.lattice, point.north, point.east) if backward else (point.north, point.east)
        if not place or not self.family.shifts_position or not (values := self.lattice.at_one(*place)):
            return False
        point.north, point.east = (
            place if backward else (place[0] + values[0] / 3600, place[1] + values[1] / 3600)
        )
        if self.has_heights and point.height is not None:
            point.height += -values[-1] if backward else values[-1]
        point.steps.append(self._steps[backward])
        return True

    def height_at_one(self, latitude: float, longitude: float) -> float | None:
        """As `heights`. None where that needs its rules for edges, or has no value."""
        south, north, west, east = self.bounds or self.lattice.extent
        is_within = south + 1e-9 < latitude < north - 1e-9 and west + 1e-9 < longitude < east - 1e-9
        values = self.lattice.at_one(latitude, longitude) if is_within else None
        return values[0] if values else None

    def heights(self, latitude: Floats, longitude: Floats) -> Floats:
        """A geoid grid's values. By the geoid manual, 3 (4) ①, the outer edge itself is out of range."""
        box = self.bounds or self.lattice.extent
        if not box.holds_all(latitude, longitude, margin=-1e-11):
            latitude, longitude = np.where(
                box.holds(latitude, longitude, -1e-11), [latitude, longitude], np.nan
            )
        values: Floats = self.lattice.interpolate_leniently(latitude, longitude)[0]
        return values
