"""Cuts circles and arcs, each given by three points, into arcs along the new sheet lines."""

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from sokuchi.formats.dm.recut.clipping import NO_HEIGHT, Path, Point
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.geodesy.circles import circle_through

_MAX_RADIUS_SHEETS = 10  # three points that give a larger circle are as good as in a line


class Curve:
    """A circle or an arc. An angle on it is the radians that it has turned through since its first point."""

    def __init__(self, points: Path, is_whole: bool, centre: complex, sense: int) -> None:
        self._points, self._centre, self._sense = points, centre, sense
        self._start = complex(*points[0][:2]) - centre
        self._angles = [0.0, *(self._angle_of(complex(*point[:2])) for point in points[1:])]
        self._sweep, self._is_whole = math.tau if is_whole else self._angles[2], is_whole

    @classmethod
    def through(cls, points: Path, is_whole: bool, lattice: SheetLattice) -> "Curve | None":
        """Return the circle (if `is_whole`) or the arc through three points.

        Return None if there are not three, if they are in a line, or if they give most of a vast circle.
        """
        found = circle_through(*(complex(*point[:2]) for point in points)) if len(points) == 3 else None
        if not found:
            return None
        curve = cls(points, is_whole, *found)
        is_point_cloud = abs(curve._start) > _MAX_RADIUS_SHEETS * max(lattice.size) * lattice.per_metre
        return None if is_point_cloud and curve._sweep > math.pi else curve

    def _angle_of(self, point: complex) -> float:
        """Return the angle along the curve of a point given as X + iY."""
        return self._sense * cmath.phase((point - self._centre) / self._start) % math.tau

    def _position_at(self, angle: float) -> complex:
        """Return the exact X + iY at an angle along the curve."""
        return self._centre + self._start * cmath.exp(1j * self._sense * angle)

    def _point_at(self, angle: float) -> Point:
        """Return the rounded point at an angle along the curve, with an interpolated height."""
        position, heights = self._position_at(angle), [point[2] for point in self._points]
        height = round(float(np.interp(angle, self._angles, heights, period=math.tau)))
        return round(position.real), round(position.imag), NO_HEIGHT if NO_HEIGHT in heights else height, 0

    def _crossings(self, lattice: SheetLattice) -> Iterator[float]:
        """Yield the angles at which the full circle meets the sheet lines that the curve crosses."""
        radius = abs(self._start)
        extremes = (self._angle_of(self._centre + radius * 1j**n) for n in range(4))
        reached = [self._point_at(angle) for angle in (0, self._sweep, *extremes) if angle <= self._sweep]
        for axis, centre in enumerate((self._centre.real, self._centre.imag)):
            values = [point[axis] for point in reached]
            for number in lattice.spanned(axis, min(values), max(values))[1:]:
                across = lattice.line(axis, number) - centre
                along = math.sqrt(max(0, radius**2 - across**2))
                for signed in (along, -along):
                    offset = complex(signed, across) if axis else complex(across, signed)
                    yield self._angle_of(self._centre + offset)

    def cut(self, lattice: SheetLattice) -> list[tuple[Cell, Path]]:
        """Return each part's new sheet and its start, middle and end.

        An uncut curve keeps its three points.
        """
        angles = sorted(angle for angle in self._crossings(lattice) if angle < self._sweep)
        if not angles:
            return [(self._cell_at(self._sweep / 2, lattice), self._points)]
        ends = [*angles, angles[0] + math.tau] if self._is_whole else [0, *angles, self._sweep]
        parts = [
            (self._cell_at((a + b) / 2, lattice), [self._point_at(angle) for angle in (a, (a + b) / 2, b)])
            for a, b in itertools.pairwise(ends)
        ]
        return [(cell, part) for cell, part in parts if not part[0][:2] == part[1][:2] == part[2][:2]]

    def _cell_at(self, angle: float, lattice: SheetLattice) -> Cell:
        """Return the new sheet that holds the point at an angle along the curve."""
        position = self._position_at(angle)
        return lattice.cell(math.floor(position.real), math.floor(position.imag))
