"""The steps between datums. Each changes latitude and longitude in place and marks what it could not do."""

import zlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np

from sokuchi.geodesy.geocentric import tokyo_to_world, world_to_tokyo
from sokuchi.grids import catalogue, events, regions
from sokuchi.grids.distortion import distortion_of
from sokuchi.grids.grid import Grid
from sokuchi.grids.regions import Region
from sokuchi.messages import Message
from sokuchi.polynomials import PUBLISHED
from sokuchi.result import Caveat, Mask, Point, Points, Status
from sokuchi.sea import SeaShift
from sokuchi.step_records import FormulaStep, FromLandStep, StepRecord, ThreeParameterStep


class Step(Protocol):
    """One operation of a conversion. Calling it changes a batch of points in place."""

    def __call__(self, points: Points) -> None: ...

    def apply_to_one(self, point: Point) -> bool:
        """Apply the step to one point in place. Return False if the caller must use the slower array code."""


# The names of the details that steps record for each point.
GRADIENT = "gradient"  # the TKY2JGD grid's distortion there, in ppm
COVER = "cover"  # a number that is the same for points that the same earthquake grids have moved
LAND_DETAILS = ("land_latitude", "land_longitude", "land_distance")
_SAME_ISLAND_METRES = 30_000  # land farther than this is likely another island, with another origin


class Method(StrEnum):
    """How to cross between the Tokyo Datum and JGD2000."""

    AUTO = "auto"  # the grid, and three parameters where it has no cell
    GRID = "grid"
    THREE_PARAMETERS = "3param"
    SEA = "sea"  # the grid, and where it has no cell, three parameters corrected from land
    NOWRAL = "nowral"
    POLY1 = "poly1"
    POLY2 = "poly2"
    POLY3 = "poly3"

    @property
    def uses_grid(self) -> bool:
        return self in (Method.AUTO, Method.GRID, Method.SEA)


class TokyoShift:
    """The step between the Tokyo Datum and JGD2000 (TKY2JGD).

    The user's grids are tried in order, then the bundled grid. The method decides what happens to the points
    that no grid covers.
    """

    def __init__(
        self,
        method: Method,
        grids: Sequence[Grid],
        backward: bool,
        land: tuple[float, float] | None,
        assess: bool,
    ) -> None:
        self._assess = assess
        self._method, self._backward = method, backward
        self.grids = catalogue.with_bundled_fallback(grids, "tky2jgd") if method.uses_grid else []
        self._sea = SeaShift(self.grids, land) if method == Method.SEA else None

    def _apply_grid(self, grid: Grid, points: Points, chosen: Mask) -> Mask:
        """Shift the chosen points that this grid covers, and return a mask of the points that moved.

        With `assess`, also record the grid's distortion at each moved point in `details[GRADIENT]`.
        """
        if not self._assess:
            return grid.move(points, chosen, self._backward)
        # Backward, it is the position after the move that is on the Tokyo Datum.
        tokyo = (points.north, points.east) if self._backward else (points.north.copy(), points.east.copy())
        moved = grid.move(points, chosen, self._backward)
        points.note(GRADIENT, moved, distortion_of(grid).at("gradient", *tokyo)[moved])
        return moved

    def apply_to_one(self, point: Point) -> bool:
        """Shift one point by the first grid.

        Return False if that cannot be done or the method has no grid.
        """
        return bool(self.grids) and self.grids[0].move_one(point, self._backward)

    def __call__(self, points: Points) -> None:
        remaining = points.not_failed
        for grid in self.grids:
            if remaining.any():
                remaining &= ~self._apply_grid(grid, points, remaining)
        if self._method == Method.GRID:
            points.fail(remaining, Status.OUTSIDE_GRID)
        elif remaining.any():
            self._shift_without_grid(points, remaining)

    def _shift_without_grid(self, points: Points, chosen: Mask) -> None:
        """Shift the chosen points without a grid cell of their own, and flag them as less accurate.

        The method decides whether to use a formula, three parameters, or three parameters corrected from a
        point on land. Also record the step, and for the method `sea` each point's `LAND_DETAILS`.
        """
        index = np.flatnonzero(chosen)
        before = points.north[index], points.east[index]
        is_remote = regions.near_remote_islands(*before)
        step: StepRecord
        if self._sea:
            (points.north[index], points.east[index]), land = self._sea(np.array(before), self._backward)
            for name, values in zip(LAND_DETAILS, land, strict=True):
                points.note(name, index, values)
            land_distance = land[2]
            is_remote &= land_distance > _SAME_ISLAND_METRES
            status, step = Status.FROM_LAND, FromLandStep(self._backward)
        elif formula := PUBLISHED.get(self._method):
            apply_formula = formula.inverse if self._backward else formula.forward
            points.north[index], points.east[index] = apply_formula(*before)
            status, step = Status.APPROXIMATE, FormulaStep(self._method.value, self._backward)
        else:
            translate = world_to_tokyo if self._backward else tokyo_to_world
            points.north[index], points.east[index] = translate(*before)
            status, step = Status.THREE_PARAMETERS, ThreeParameterStep(self._backward)
        points.mark(index, status)
        points.mark(index[is_remote], Status.REMOTE_ISLAND)
        points.record_step(step, chosen)


@dataclass(frozen=True)
class EarthquakeShift:
    """The correction for one earthquake (PatchJGD). Each point is moved by the first grid that covers it.

    A point that no grid covers stays where it is, as in GSI's program. If it lies in one of `regions`, we
    also flag it as `GRID_HOLE`, and give it the caveat of the first region in `gaps` that contains it.
    `left_out` lists the earthquake's regions whose grids are not applied, each with the caveat for a point
    there.
    """

    grids: Sequence[Grid]
    regions: Sequence[Region]
    left_out: Sequence[tuple[Region, Caveat]] = ()
    _: KW_ONLY
    backward: bool = False
    assess: bool = False
    is_quiet: bool = False  # say nothing of distant points, since the user has not asked for these grids
    gaps: Sequence[tuple[Region, Caveat]] = ()

    def __call__(self, points: Points) -> None:
        regions = [region for region in self.regions if points.are_near(region.box)]
        left_out = [entry for entry in self.left_out if points.are_near(entry[0].box)]
        if not (regions or left_out or (self.grids and not self.is_quiet)):
            return
        remaining = self._move(points)
        _warn_by_region(left_out, points, remaining)
        holes = remaining & np.any([region.holds(points.north, points.east) for region in regions], axis=0)
        points.mark(holes, Status.GRID_HOLE)
        _warn_by_region(self.gaps, points, holes.copy())
        if self.grids:
            titles = " / ".join(grid.title for grid in self.grids)
            points.record_step(Message("step.no_cell", grid=titles), holes if self.is_quiet else remaining)

    def apply_to_one(self, point: Point) -> bool:
        """Correct one point, or give it a caveat if it lies in a region whose grid is not applied.

        Return False if the caller must use the slower array code, as when the point has no grid cell or there
        are several grids.
        """
        if self.grids:
            regions = (*self.regions, *(region for region, _ in self.left_out))
            if not any(point.is_near(region.box) for region in regions) and self.is_quiet:
                return True
            return len(self.grids) == 1 and self.grids[0].move_one(point, self.backward)
        for region, caveat in self.left_out:
            if point.is_near(region.box) and region.holds_one(point.north, point.east):
                point.caveats[caveat] = True
                break
        return not self.regions

    def _move(self, points: Points) -> Mask:
        """Apply the grids in order, and return a mask of the points that need them but have no cell.

        Also record a remark where a later grid has a cell too, and with `assess` the detail `COVER`.
        """
        remaining = points.not_failed
        if self.grids and not self.grids[0].family.shifts_position:
            # A grid of heights concerns only the points that have a height.
            remaining &= False if points.height is None else ~np.isnan(points.height)
        for number, grid in enumerate(self.grids):
            moved = grid.move(points, remaining, self.backward)
            remaining &= ~moved
            if self.assess and grid.family.shifts_position:
                points.add_to(COVER, moved, zlib.crc32(grid.title.encode()))
            for other in self.grids[number + 1 :]:
                both = moved.copy()
                both[moved] = np.isfinite(
                    other.lattice.interpolate(points.north[moved], points.east[moved])[0]
                )
                points.record_step(Message("correction.overlap", used=grid.title, other=other.title), both)
        return remaining


def _warn_by_region(regions: Sequence[tuple[Region, Caveat]], points: Points, remaining: Mask) -> None:
    """Give each point in the mask `remaining` the caveat of the first region that contains it.

    Points that get a caveat are removed from the mask, in place.
    """
    for region, caveat in regions:
        inside = remaining & region.holds(points.north, points.east)
        points.warn(inside, caveat)
        remaining &= ~inside


@dataclass(frozen=True)
class RegionWarning:
    """A step that moves nothing, and attaches a caveat to the points in some regions."""

    regions: Sequence[Region]
    caveat: Caveat
    about_heights: bool = False  # only points that have a height get the caveat
    unless: Sequence[Grid] = ()  # a point that has a cell in one of these does not get it

    def __call__(self, points: Points) -> None:
        near = [region for region in self.regions if points.are_near(region.box)]
        if not near or (self.about_heights and points.height is None):
            return
        inside = np.any([region.holds(points.north, points.east) for region in near], axis=0)
        if self.about_heights and points.height is not None:
            inside &= ~np.isnan(points.height)
        for grid in self.unless:
            inside &= np.isnan(grid.lattice.interpolate(points.north, points.east)[0])
        points.warn(inside, self.caveat)

    def apply_to_one(self, point: Point) -> bool:
        for region in self.regions:
            if point.is_near(region.box) and region.holds_one(point.north, point.east):
                if not (self.about_heights and point.height is None):
                    point.caveats[self.caveat] = True
                return not self.unless  # those grids are looked up only in the arrays
        return True


@dataclass(frozen=True)
class WithoutTohoku:
    """The step between JGD2000 and JGD2011 when the 2011 earthquake's grid is absent. It moves nothing.

    That is right in the west and the north of Japan, but metres off in the region that the earthquake moved.
    Points in that region fail, or are only flagged if `allow_uncorrected` is set.
    """

    allow_uncorrected: bool

    def __call__(self, points: Points) -> None:
        in_region = events.tohoku_file().region.holds(points.north, points.east)
        points.record_step(Message("step.outside_tohoku"), points.not_failed & ~in_region)
        if not self.allow_uncorrected:
            points.fail(in_region, Status.NEEDS_GRID)
        elif in_region.any():
            points.mark(in_region, Status.UNCORRECTED)
            points.record_step(Message("step.without_tohoku"), in_region)

    def apply_to_one(self, point: Point) -> bool:
        point.steps.append(Message("step.outside_tohoku"))
        return not events.tohoku_file().region.holds_one(point.north, point.east)


@dataclass(frozen=True)
class EpochShift:
    """The step between the reference epoch and the current one. `backward` leads to the reference epoch.

    All land moves between epochs, so a point without a grid cell fails. So does a point with a height, if the
    grid has no heights. Every converted point gets `date_caveat`, and those with a height `height_caveat`.
    """

    grid: Grid
    backward: bool
    date_caveat: Caveat | None = None
    height_caveat: Caveat | None = None

    def __call__(self, points: Points) -> None:
        points.fail(~self.grid.move(points, points.not_failed, self.backward), Status.OUTSIDE_GRID)
        if self.date_caveat:
            points.warn(points.not_failed, self.date_caveat)
        if self.height_caveat and points.height is not None:
            points.warn(points.not_failed & ~np.isnan(points.height), self.height_caveat)
        if points.height is not None and not self.grid.has_heights:
            points.fail(~np.isnan(points.height), Status.NO_HEIGHT_DATA)
        points.steps += self._period_remarks()

    def _period_remarks(self) -> list[Message]:
        """Return a remark with the grid's period of validity, in a list that is empty if it has none."""
        if not self.grid.period:
            return []
        first, last = self.grid.period
        return [Message("step.period", grid=self.grid.title, first=first, last=last)]

    def apply_to_one(self, point: Point) -> bool:
        is_simple = not self.date_caveat and not self.height_caveat and self.grid.has_heights
        is_moved = is_simple and self.grid.move_one(point, self.backward)
        point.steps += self._period_remarks()
        return is_moved


@dataclass(frozen=True)
class MessageOnlyStep:
    """A step that moves nothing, and only adds a message to the list of steps."""

    message: Message

    def __call__(self, points: Points) -> None:
        points.steps.append(self.message)

    def apply_to_one(self, point: Point) -> bool:
        point.steps.append(self.message)
        return True
