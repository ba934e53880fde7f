"""The steps between datums. Each changes latitude and longitude in place and marks what it could not do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sokuchi.geodesy.geocentric import tokyo_to_world, world_to_tokyo
from sokuchi.grids import catalogue, regions
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message
from sokuchi.result import Points, Status

Step = Callable[[Points], None]


class Method(StrEnum):
    """How to cross between the Tokyo Datum and JGD2000."""

    AUTO = "auto"  # the grid, and three parameters where it has no cell
    GRID = "grid"
    THREE_PARAMETERS = "3param"


class TokyoShift:
    """TKY2JGD. The user's grids are tried in order, then the bundled one."""

    def __init__(self, method: Method, grids: Sequence[Grid], backward: bool) -> None:
        self._method, self._backward = method, backward
        self.grids = [] if method == Method.THREE_PARAMETERS else catalogue.before_bundled(grids, "tky2jgd")

    def __call__(self, points: Points) -> None:
        left = points.alive
        for grid in self.grids:
            if left.any():
                left &= ~grid.move(points, left, self._backward)
        if self._method == Method.GRID:
            points.fail(left, Status.OUTSIDE_GRID)
        elif left.any():
            index = np.flatnonzero(left)
            before = points.north[index], points.east[index]
            points.north[index], points.east[index] = (world_to_tokyo if self._backward else tokyo_to_world)(
                *before
            )
            points.mark(index, Status.THREE_PARAMETERS)
            points.mark(index[regions.near_remote_islands(*before)], Status.REMOTE_ISLAND)
            way = Message("step.backward" if self._backward else "step.forward")
            points.steps.append(Message("step.three_parameters", way=way))


class Earthquake:
    """PatchJGD. Like GSI, leave a point without a cell as it is; unlike GSI, mark it if it was shaken."""

    def __init__(self, grid: Grid, backward: bool) -> None:
        self.grid, self._backward = grid, backward
        self._region = regions.shaken_region(grid)

    def __call__(self, points: Points) -> None:
        chosen = points.alive
        if not self.grid.family.shifts_position:
            if points.height is None:
                return
            chosen &= ~np.isnan(points.height)
        left = chosen & ~self.grid.move(points, chosen, self._backward)
        if left.any():
            points.mark(left & self._region.holds(points.north, points.east), Status.GRID_HOLE)
            points.steps.append(Message("step.no_cell", grid=self.grid.title))


@dataclass(frozen=True)
class WithoutTohoku:
    """JGD2000 ↔ JGD2011 with no grid: right in the west and north, metres off in between."""

    go_on: bool

    def __call__(self, points: Points) -> None:
        shaken = regions.tohoku_region().holds(points.north, points.east)
        if (points.alive & ~shaken).any():
            points.steps.append(Message("step.outside_tohoku"))
        if not self.go_on:
            points.fail(shaken, Status.NEEDS_GRID)
        elif shaken.any():
            points.mark(shaken, Status.UNCORRECTED)
            points.steps.append(Message("step.without_tohoku"))


@dataclass(frozen=True)
class EpochShift:
    """Between the reference epoch and the current one. All land moves, so no cell means no result."""

    grid: Grid
    backward: bool

    def __call__(self, points: Points) -> None:
        points.fail(~self.grid.move(points, points.alive, self.backward), Status.OUTSIDE_GRID)
        if points.height is not None and not self.grid.has_heights:
            points.fail(~np.isnan(points.height), Status.NO_HEIGHT_DATA)


@dataclass(frozen=True)
class Remark:
    """A step that moves nothing, and says so."""

    message: Message

    def __call__(self, points: Points) -> None:
        points.steps.append(self.message)
