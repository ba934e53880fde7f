"""Circles and arcs, each given by three points, cut into arcs."""

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from sokuchi.formats.dm.recut.clipping import NO_HEIGHT, Path, Point
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.geodesy.circles import circle_through

_MAX_RADIUS_SHEETS = 10  # sheets in a circle's radius. Three points that give more are as good as in a line.


class Curve:
    """A place on it is the angle that it has turned through since its first point."""

    def __init__(self, points: Path, is_whole: bool, centre: complex, way: int) -> None:
        self._points, self._centre, self._sense = points, centre, way
        self._start = complex(*points[0][:2]) - centre
        self._angles = [0.0, *(self._angle_of(complex(*point[:2])) for point in points[1:])]
        self._sweep, self._is_whole = math.tau if is_whole else self._angles[2], is_whole

    @classmethod
    def through(cls, points: Path, is_whole: bool, lattice: SheetLattice) -> "Curve | None":
        found = circle_through(*(complex(*point[:2]) for point in points)) if len(points) == 3 else None
        if not found:
            return None
        curve = cls(points, is_whole, *found)
        is_vast = abs(curve._start) > _MAX_RADIUS_SHEETS * max(lattice.size) * lattice.per_metre
        return None if is_vast and curve._sweep > math.pi else curve

    def _angle_of(self, point: complex) -> float:
        return self._sense * cmath.phase((point - self._centre) / self._start) % math.tau

    def _position_at(self, place: float) -> complex:
        return self._centre + self._start * cmath.exp(1j * self._sense * place)

    def _point_at(self, place: float) -> Point:
        position, heights = self._position_at(place), [point[2] for point in self._points]
        height = round(float(np.interp(place, self._angles, heights, period=math.tau)))
        return round(position.real), round(position.imag), NO_HEIGHT if NO_HEIGHT in heights else height, 0

    def _crossings(self, lattice: SheetLattice) -> Iterator[float]:
        radius = abs(self._start)
        extremes = (self._angle_of(self._centre + radius * 1j**n) for n in range(4))
        reached = [self._point_at(own) for own in (0, self._sweep, *extremes) if own <= self._sweep]
        for axis, centre in enumerate((self._centre.real, self._centre.imag)):
            values = [point[axis] for point in reached]
            for number in lattice.spanned(axis, min(values), max(values))[1:]:
                across = lattice.line(axis, number) - centre
                along = math.sqrt(max(0, radius**2 - across**2))
                offsets = (complex(own, across) if axis else complex(across, own) for own in (along, -along))
                yield from (self._angle_of(self._centre + offset) for offset in offsets)

    def cut(self, lattice: SheetLattice) -> list[tuple[Cell, Path]]:
        """Each part's start, middle and end. One that is not cut is its own three points."""
        places = sorted(place for place in self._crossings(lattice) if place < self._sweep)
        if not places:
            return [(self._cell_at(self._sweep / 2, lattice), self._points)]
        ends = [*places, places[0] + math.tau] if self._is_whole else [0, *places, self._sweep]
        parts = [
            (self._cell_at((a + b) / 2, lattice), [self._point_at(own) for own in (a, (a + b) / 2, b)])
            for a, b in itertools.pairwise(ends)
        ]
        return [(cell, part) for cell, part in parts if not part[0][:2] == part[1][:2] == part[2][:2]]

    def _cell_at(self, place: float, lattice: SheetLattice) -> Cell:
        position = self._position_at(place)
        return lattice.cell(math.floor(position.real), math.floor(position.imag))
