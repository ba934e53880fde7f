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
    def __call__(self, points: Points) -> None: ...

    def for_one(self, point: Point) -> bool:
        """Do the same to one point, unless it is an unusual one: then give False."""


GRADIENT = "gradient"
COVER = "cover"  # a number that is the same for points that the same earthquake grids have moved
LAND_DETAILS = ("land_latitude", "land_longitude", "land_distance")
_OWN_ISLAND = 30_000  # metres; land farther than this is likely another island, with another origin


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
    """TKY2JGD. The user's grids are tried in order, then the bundled one."""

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
        self.grids = catalogue.before_bundled(grids, "tky2jgd") if method.uses_grid else []
        self._sea = SeaShift(self.grids, land) if method == Method.SEA else None

    def _by_grid(self, grid: Grid, points: Points, chosen: Mask) -> Mask:
        if not self._assess:
            return grid.move(points, chosen, self._backward)
        # Backward, it is the position after the move that is on the Tokyo Datum.
        tokyo = (points.north, points.east) if self._backward else (points.north.copy(), points.east.copy())
        moved = grid.move(points, chosen, self._backward)
        points.note(GRADIENT, moved, distortion_of(grid).at("gradient", *tokyo)[moved])
        return moved

    def for_one(self, point: Point) -> bool:
        return bool(self.grids) and self.grids[0].move_one(point, self._backward)

    def __call__(self, points: Points) -> None:
        left = points.alive
        for grid in self.grids:
            if left.any():
                left &= ~self._by_grid(grid, points, left)
        if self._method == Method.GRID:
            points.fail(left, Status.OUTSIDE_GRID)
        elif left.any():
            index = np.flatnonzero(left)
            before = points.north[index], points.east[index]
            remote = regions.near_remote_islands(*before)
            step: StepRecord
            if self._sea:
                (points.north[index], points.east[index]), land = self._sea(np.array(before), self._backward)
                for name, values in zip(LAND_DETAILS, land, strict=True):
                    points.note(name, index, values)
                remote &= land[2] > _OWN_ISLAND
                status, step = Status.FROM_LAND, FromLandStep(self._backward)
            elif formula := PUBLISHED.get(self._method):
                points.north[index], points.east[index] = (
                    formula.inverse if self._backward else formula.forward
                )(*before)
                status, step = Status.APPROXIMATE, FormulaStep(self._method.value, self._backward)
            else:
                points.north[index], points.east[index] = (
                    world_to_tokyo if self._backward else tokyo_to_world
                )(*before)
                status, step = Status.THREE_PARAMETERS, ThreeParameterStep(self._backward)
            points.mark(index, status)
            points.mark(index[remote], Status.REMOTE_ISLAND)
            points.took(step, left)


@dataclass(frozen=True)
class Earthquake:
    """PatchJGD, by the first of one event's grids that has a cell.

    Like GSI, leave a point without a cell as it is; unlike GSI, mark it if it lies in the grids' `regions`.
    `left_out` is the event's other regions, each with what to say of a point there.
    """

    grids: Sequence[Grid]
    regions: Sequence[Region]
    left_out: Sequence[tuple[Region, Caveat]] = ()
    _: KW_ONLY
    backward: bool = False
    assess: bool = False
    is_quiet: bool = False  # about points far from it, since the user has not asked for these grids
    gaps: Sequence[
        tuple[Region, Caveat]
    ] = ()  # what to say of a point without a cell, by the first that holds

    def __call__(self, points: Points) -> None:
        regions = [region for region in self.regions if points.come_near(region.box)]
        left_out = [entry for entry in self.left_out if points.come_near(entry[0].box)]
        if not (regions or left_out or (self.grids and not self.is_quiet)):
            return
        left = self._move(points)
        _warn_in(left_out, points, left)
        holes = left & np.any([region.holds(points.north, points.east) for region in regions], axis=0)
        points.mark(holes, Status.GRID_HOLE)
        _warn_in(self.gaps, points, holes.copy())
        if self.grids:
            titles = " / ".join(grid.title for grid in self.grids)
            points.took(Message("step.no_cell", grid=titles), holes if self.is_quiet else left)

    def for_one(self, point: Point) -> bool:
        if self.grids:
            regions = (*self.regions, *(region for region, _ in self.left_out))
            if not any(point.comes_near(region.box) for region in regions) and self.is_quiet:
                return True
            return len(self.grids) == 1 and self.grids[0].move_one(point, self.backward)
        for region, caveat in self.left_out:
            if point.comes_near(region.box) and region.holds_one(point.north, point.east):
                point.caveats[caveat] = True
                break
        return not self.regions

    def _move(self, points: Points) -> Mask:
        """Returns the points that should have moved and have no cell."""
        left = points.alive
        if self.grids and not self.grids[0].family.shifts_position:
            left &= False if points.height is None else ~np.isnan(points.height)
        for number, grid in enumerate(self.grids):
            moved = grid.move(points, left, self.backward)
            left &= ~moved
            if self.assess and grid.family.shifts_position:
                points.add_to(COVER, moved, zlib.crc32(grid.title.encode()))
            for other in self.grids[number + 1 :]:
                both = moved.copy()
                both[moved] = np.isfinite(
                    other.lattice.interpolate(points.north[moved], points.east[moved])[0]
                )
                points.took(Message("correction.overlap", used=grid.title, other=other.title), both)
        return left


def _warn_in(regions: Sequence[tuple[Region, Caveat]], points: Points, left: Mask) -> None:
    """Each of the points `left` gets the caveat of the first region that holds it, and is left no longer."""
    for region, caveat in regions:
        there = left & region.holds(points.north, points.east)
        points.warn(there, caveat)
        left &= ~there


@dataclass(frozen=True)
class Caution:
    """A step that moves nothing, and has a caveat for the points of some regions."""

    regions: Sequence[Region]
    caveat: Caveat
    about_heights: bool = False
    unless: Sequence[Grid] = ()  # one of these has a cell

    def __call__(self, points: Points) -> None:
        near = [region for region in self.regions if points.come_near(region.box)]
        if not near or (self.about_heights and points.height is None):
            return
        there = np.any([region.holds(points.north, points.east) for region in near], axis=0)
        if self.about_heights and points.height is not None:
            there &= ~np.isnan(points.height)
        for grid in self.unless:
            there &= np.isnan(grid.lattice.interpolate(points.north, points.east)[0])
        points.warn(there, self.caveat)

    def for_one(self, point: Point) -> bool:
        for region in self.regions:
            if point.comes_near(region.box) and region.holds_one(point.north, point.east):
                if not (self.about_heights and point.height is None):
                    point.caveats[self.caveat] = True
                return not self.unless
        return True


@dataclass(frozen=True)
class WithoutTohoku:
    """JGD2000 ↔ JGD2011 with no grid: right in the west and north, metres off in between."""

    go_on: bool

    def __call__(self, points: Points) -> None:
        shaken = events.tohoku().region.holds(points.north, points.east)
        points.took(Message("step.outside_tohoku"), points.alive & ~shaken)
        if not self.go_on:
            points.fail(shaken, Status.NEEDS_GRID)
        elif shaken.any():
            points.mark(shaken, Status.UNCORRECTED)
            points.took(Message("step.without_tohoku"), shaken)

    def for_one(self, point: Point) -> bool:
        point.steps.append(Message("step.outside_tohoku"))
        return not events.tohoku().region.holds_one(point.north, point.east)


@dataclass(frozen=True)
class EpochShift:
    """Between the reference epoch and the current one. All land moves, so no cell means no result."""

    grid: Grid
    backward: bool
    of_date: Caveat | None = None
    of_heights: Caveat | None = None

    def __call__(self, points: Points) -> None:
        points.fail(~self.grid.move(points, points.alive, self.backward), Status.OUTSIDE_GRID)
        if self.of_date:
            points.warn(points.alive, self.of_date)
        if self.of_heights and points.height is not None:
            points.warn(points.alive & ~np.isnan(points.height), self.of_heights)
        if points.height is not None and not self.grid.has_heights:
            points.fail(~np.isnan(points.height), Status.NO_HEIGHT_DATA)
        points.steps += self._period()

    def _period(self) -> list[Message]:
        if not self.grid.period:
            return []
        first, last = self.grid.period
        return [Message("step.period", grid=self.grid.title, first=first, last=last)]

    def for_one(self, point: Point) -> bool:
        is_usual = not self.of_date and not self.of_heights and self.grid.has_heights
        is_moved = is_usual and self.grid.move_one(point, self.backward)
        point.steps += self._period()
        return is_moved


@dataclass(frozen=True)
class Remark:
    """A step that moves nothing, and says so."""

    message: Message

    def __call__(self, points: Points) -> None:
        points.steps.append(self.message)

    def for_one(self, point: Point) -> bool:
        point.steps.append(self.message)
        return True
