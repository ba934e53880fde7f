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
    """What a grid's values mean, and so where it belongs in a conversion.

    dB and dL are shifts of latitude and longitude in arc-seconds, and dH is a shift of height in metres. The
    members' values are stored in packed grids, so they never change.

    >>> Family("tky2jgd").shifts_position, Family.TKY2JGD.shifts_height
    (True, False)
    """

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
        """Return whether such a grid corrects latitude and longitude."""
        return self not in (Family.PATCH_HEIGHT, Family.REVISION, Family.GEOID)

    @property
    def changes_epoch(self) -> bool:
        """Return whether such a grid moves points between the reference epoch and a current epoch."""
        return self in (Family.SEMIDYNAMIC, Family.POS2JGD)

    @property
    def shifts_height(self) -> bool:
        """Return whether such a grid corrects heights. A geoid does not: its values are heights."""
        return self.changes_epoch or self in (Family.PATCH_HEIGHT, Family.REVISION)


USER_GRID_VERSION = "0.0.0"  # marks the grids that users make with sokuchi; none of GSI's has this version
# No correction in Japan reaches 120″ and no geoid height 120 m: a larger value means a wrong file.
LARGEST_VALUE = 120.0
_ON_THE_EDGE = 1e-11  # degrees: a point this near a geoid's outer edge counts as on it
_NEAR_THE_EDGE = 1e-9  # degrees: a single point this near that edge is left to the code for arrays


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid of corrections or of geoid heights. Get one from `load_grid` or `load_grids`.

    Attributes:
        name: The grid's name, usually that of its file without the suffix.
        family: What its values mean.
        version: The version that its file states, or "".
        lattice: The nodes and their values.
        year: The year of the earthquake, where known.
        bounds: The outer edge of a geoid file in degrees, including any nodes without data.
        period: The first and last day, as YYYY-MM-DD, of the observations that an epoch's grid is meant for.

    Raises:
        SokuchiError: If a value exceeds 120 arc-seconds or metres, which means a wrong file.

    This grid has one cell, and moves it 3.6″ (0.001°) north and 7.2″ east:

    >>> from sokuchi.grids.lattice import Frame
    >>> shifts = np.array([np.full((2, 2), 3.6), np.full((2, 2), 7.2)])
    >>> grid = Grid("example", Family.PATCH, "1.0", Lattice.of_array(Frame(1, 1, 35, 139), shifts))
    >>> moved = grid.forward(35.5, 139.5)
    >>> round(moved.north, 9), round(moved.east, 9)
    (35.501, 139.502)
    >>> grid.forward(40, 139.5).status == Status.OUTSIDE_GRID
    True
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
        """Return the name with the version, such as "TKY2JGD Ver.2.1.1"."""
        return f"{self.name} Ver.{self.version}" if self.version else self.name

    @property
    def has_heights(self) -> bool:
        """Return whether the last band holds heights. An NTv2 copy of a three-band grid lacks it."""
        return self.lattice.bands != 2

    def forward(self, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Add this grid's corrections to points, and apply nothing else.

        Args:
            latitude: Degrees north before the correction, as a number or an array.
            longitude: Degrees east.
            height: Metres. It is corrected if the grid `has_heights`, and otherwise passed through.

        Returns:
            The corrected points. One that lies in no cell is NaN, with `Status.OUTSIDE_GRID`.

        Raises:
            SokuchiError: If the grid is a geoid, or the coordinates are not numbers of compatible shapes.
        """
        return self._transform(Points.of(latitude, longitude, height), backward=False)

    def inverse(self, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike | None = None) -> Result:
        """Undo this grid's corrections: find the points that `forward` takes to these.

        The arguments, the result and the errors are those of `forward`.
        """
        return self._transform(Points.of(latitude, longitude, height), backward=True)

    def _transform(self, points: Points, backward: bool) -> Result:
        """Apply or undo the corrections, and mark the points that have no cell as outside the grid."""
        if self.family == Family.GEOID:
            raise SokuchiError("grid.geoid_moves_nothing", name=self.name)
        points.fail(~self.move(points, points.not_failed, backward), Status.OUTSIDE_GRID)
        return points.result()

    def move(self, points: Points, where: Mask, backward: bool) -> Mask:
        """Correct points in place, or undo the correction if `backward`, and return a mask of the moved
        points.

        Only the points selected by `where` are tried. A point outside the grid's cells is left unchanged.
        Each moved point gets this grid recorded among its steps.
        """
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
        points.record_step(self._steps[backward], moved)
        return moved

    @cached_property
    def _steps(self) -> dict[bool, Message]:
        """Return the messages that record in a result that this grid was applied (False) or undone (True)."""
        is_made_by_user = self.version == USER_GRID_VERSION
        return {
            backward: GridStep(self.family, self.title, backward, is_made_by_user)
            for backward in (False, True)
        }

    def move_one(self, point: Point, backward: bool) -> bool:
        """Correct one point in place, like `move` but without the cost of arrays. Return whether it was
        moved.

        On success, this grid is recorded in the point's steps. The point is left unchanged if it lies in no
        cell, if plain iteration does not find its inverse, or if the grid does not shift positions.
        """
        place = unshift_one(self.lattice, point.north, point.east) if backward else (point.north, point.east)
        if not place or not self.family.shifts_position:
            return False
        values = self.lattice.at_one(*place)
        if not values:
            return False
        if backward:
            point.north, point.east = place
        else:
            point.north, point.east = place[0] + values[0] / 3600, place[1] + values[1] / 3600
        if self.has_heights and point.height is not None:
            point.height += -values[-1] if backward else values[-1]
        point.steps.append(self._steps[backward])
        return True

    def height_at_one(self, latitude: float, longitude: float) -> float | None:
        """Return a geoid grid's height in metres at one point, without the cost of arrays.

        The result is None if the point's cell lacks data, or if the point is on or beyond the grid's outer
        edge. `heights`, which has the rules for edges, may still find a value.
        """
        south, north, west, east = self.bounds or self.lattice.extent
        is_within = (
            south + _NEAR_THE_EDGE < latitude < north - _NEAR_THE_EDGE
            and west + _NEAR_THE_EDGE < longitude < east - _NEAR_THE_EDGE
        )
        values = self.lattice.at_one(latitude, longitude) if is_within else None
        return values[0] if values else None

    def heights(self, latitude: Floats, longitude: Floats) -> Floats:
        """Interpolate a geoid grid.

        Args:
            latitude: An array of degrees north.
            longitude: An array of degrees east.

        Returns:
            The geoid heights in metres, with NaN where the grid has no data. By GSI's geoid manual, 3 (4) ①,
                the outer edge itself is out of range.
        """
        box = self.bounds or self.lattice.extent
        if not box.holds_all(latitude, longitude, margin=-_ON_THE_EDGE):
            latitude, longitude = np.where(
                box.holds(latitude, longitude, -_ON_THE_EDGE), [latitude, longitude], np.nan
            )
        values: Floats = self.lattice.interpolate_leniently(latitude, longitude)[0]
        return values
