"""Locates a point where rays, circles and arcs meet.

Positions are complex numbers, and a bearing is the argument of one. Each locus has a `shape`, the whole line
or circle that it lies on, and a `misfit`, which is in radians or is a part of a distance.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sokuchi.survey.adjustment.least_squares.model import wrap_angle

_MIN_ARC_SINE = 1e-4  # an arc whose angle has a smaller sine is taken for a straight line
_MAX_LOCI_TRIED = 3  # of each kind
_MAX_MISFIT = 0.1  # with more, an intersection is behind a ray's origin or on the other arc of the circle
_COINCIDENT = 1e-6  # metres from a ray's origin, within which a point has no bearing
_ARC_END_RATIO = 1e-5  # of an arc's chord. A point that is nearer to an end sees no angle.
_CONCENTRIC_RATIO = 1e-9  # of a radius. Circles whose centres are closer have no intersection.
# A second intersection fits as well as the best one if its misfit is below factor × best + margin.
_TWIN_FACTOR, _TWIN_MARGIN = 3, 1e-3


class _Line(NamedTuple):
    point: complex
    direction: complex


class _Ring(NamedTuple):
    centre: complex
    radius: float


@dataclass(frozen=True)
class Ray:
    """The points that lie at a known bearing from `origin`."""

    origin: complex
    bearing: float

    @property
    def shape(self) -> _Line:
        return _Line(self.origin, cmath.rect(1, self.bearing))

    def misfit(self, point: complex) -> float:
        """Return the angle in radians by which the point is off the ray, or π at its origin."""
        if abs(point - self.origin) < _COINCIDENT:
            return math.pi
        return abs(wrap_angle(cmath.phase(point - self.origin) - self.bearing))


@dataclass(frozen=True)
class Circle:
    """The points that lie at a known distance from `centre`."""

    centre: complex
    radius: float

    @property
    def shape(self) -> _Ring:
        return _Ring(self.centre, self.radius)

    def misfit(self, point: complex) -> float:
        """Return the point's distance from the circle, as a part of the radius."""
        return abs(abs(point - self.centre) / self.radius - 1)


@dataclass(frozen=True)
class Arc:
    """The points from which `angle` is seen between `back` and `fore`. A resection is two of these."""

    back: complex
    fore: complex
    angle: float

    @property
    def shape(self) -> _Line | _Ring:
        """Return the circle that the arc lies on, or the line through its ends if it is nearly straight."""
        chord = self.fore - self.back
        if abs(math.sin(self.angle)) < _MIN_ARC_SINE:
            return _Line(self.back, chord / abs(chord))
        centre = self.back + chord * (1 + 1j / math.tan(self.angle)) / 2
        return _Ring(centre, abs(self.back - centre))

    def misfit(self, point: complex) -> float:
        """Return by how many radians the angle seen from the point differs from the arc's, or π at an end."""
        to_back, to_fore = self.back - point, self.fore - point
        if min(abs(to_back), abs(to_fore)) < _ARC_END_RATIO * abs(self.fore - self.back):
            return math.pi
        return abs(wrap_angle(cmath.phase(to_fore / to_back) - self.angle))


Locus = Ray | Circle | Arc


def _cross(a: complex, b: complex) -> float:
    """Return the cross product of two vectors in the plane."""
    return (a.conjugate() * b).imag


def _intersect(first: _Line | _Ring, second: _Line | _Ring) -> list[complex]:
    """Return the points where two lines or circles meet.

    Parallel lines and concentric circles give none. Other shapes that miss each other give a point near their
    closest approach.
    """
    if isinstance(first, _Line) and isinstance(second, _Line):
        sine = _cross(first.direction, second.direction)
        if not sine:
            return []
        return [first.point + first.direction * _cross(second.point - first.point, second.direction) / sine]
    if isinstance(first, _Line):
        first, second = second, first
    assert isinstance(first, _Ring)
    if isinstance(second, _Ring):  # they meet where their radical axis does
        separation = abs(second.centre - first.centre)
        if separation < _CONCENTRIC_RATIO * first.radius:
            return []
        towards = (second.centre - first.centre) / separation
        along = (separation**2 + first.radius**2 - second.radius**2) / (2 * separation)
        second = _Line(first.centre + along * towards, 1j * towards)
    foot = second.point + second.direction * ((first.centre - second.point) / second.direction).real
    half = math.sqrt(max(0, first.radius**2 - abs(foot - first.centre) ** 2))
    return [foot + half * second.direction, foot - half * second.direction]


def _tangent(shape: _Line | _Ring, point: complex) -> complex:
    """Return the unit vector along a line or circle at a point on it."""
    return shape.direction if isinstance(shape, _Line) else 1j * (point - shape.centre) / shape.radius


def locate_point(loci: Sequence[Locus], least_crossing: float) -> complex | None:
    """Return the intersection that fits all the loci best, or None if there is no reliable one.

    A bearing and a distance from the same point are preferred. Any other pair of loci counts only if the sine
    of its crossing angle is at least `least_crossing`, and its second intersection does not fit as well.
    """

    def misfit(point: complex) -> float:
        return sum(locus.misfit(point) for locus in loci)

    rays = [locus for locus in loci if isinstance(locus, Ray)]
    circles = [locus for locus in loci if isinstance(locus, Circle)]
    arcs = [locus for locus in loci if isinstance(locus, Arc)]
    radii = {circle.centre: circle.radius for circle in circles}
    polar = [ray.origin + cmath.rect(radii[ray.origin], ray.bearing) for ray in rays if ray.origin in radii]
    if polar:
        return min(polar[:_MAX_LOCI_TRIED], key=misfit)
    tried: list[Locus] = [*rays[:_MAX_LOCI_TRIED], *circles[:_MAX_LOCI_TRIED], *arcs[:_MAX_LOCI_TRIED]]
    candidates = []
    for a, b in itertools.combinations(tried, 2):
        first, second = a.shape, b.shape
        points = [
            point for point in _intersect(first, second) if a.misfit(point) + b.misfit(point) < _MAX_MISFIT
        ]
        ranked = sorted(((misfit(point), point) for point in points), key=lambda pair: pair[0])
        if not ranked:
            continue
        best, point = ranked[0]
        crossing = abs(_cross(_tangent(first, point), _tangent(second, point)))
        twin_limit = _TWIN_FACTOR * best + _TWIN_MARGIN
        has_twin = any(other_misfit < twin_limit for other_misfit, other in ranked[1:] if other != point)
        if crossing >= least_crossing and not has_twin:
            candidates.append((best, point))
    return min(candidates, key=lambda pair: pair[0])[1] if candidates else None
