"""Placing a point where rays and circles meet. Positions are complex, and bearings their arguments."""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sokuchi.survey.adjustment.least_squares.model import wrap_angle

_MIN_ARC_SINE = 1e-4  # the sine of an angle whose arc is taken for a line
_MAX_LOCI_TRIED = 3  # loci of each kind
_MAX_MISFIT = 0.1  # a misfit: the point is behind a ray, or on the other arc


class _Line(NamedTuple):
    point: complex
    direction: complex


class _Ring(NamedTuple):
    centre: complex
    radius: float


@dataclass(frozen=True)
class Ray:
    origin: complex
    bearing: float

    @property
    def shape(self) -> _Line:
        return _Line(self.origin, cmath.rect(1, self.bearing))

    def misfit(self, point: complex) -> float:
        """This and the others' are in radians, or parts of the distance."""
        if abs(point - self.origin) < 1e-6:
            return math.pi
        return abs(wrap_angle(cmath.phase(point - self.origin) - self.bearing))


@dataclass(frozen=True)
class Circle:
    centre: complex
    radius: float

    @property
    def shape(self) -> _Ring:
        return _Ring(self.centre, self.radius)

    def misfit(self, point: complex) -> float:
        return abs(abs(point - self.centre) / self.radius - 1)


@dataclass(frozen=True)
class Arc:
    """Where `angle` is seen from `back` to `fore`: a resection is two of these."""

    back: complex
    fore: complex
    angle: float

    @property
    def shape(self) -> _Line | _Ring:
        chord = self.fore - self.back
        if abs(math.sin(self.angle)) < _MIN_ARC_SINE:
            return _Line(self.back, chord / abs(chord))
        centre = self.back + chord * (1 + 1j / math.tan(self.angle)) / 2
        return _Ring(centre, abs(self.back - centre))

    def misfit(self, point: complex) -> float:
        to_back, to_fore = self.back - point, self.fore - point
        if min(abs(to_back), abs(to_fore)) < 1e-5 * abs(self.fore - self.back):
            return math.pi
        return abs(wrap_angle(cmath.phase(to_fore / to_back) - self.angle))


Locus = Ray | Circle | Arc


def _cross(a: complex, b: complex) -> float:
    return (a.conjugate() * b).imag


def _intersect(first: _Line | _Ring, second: _Line | _Ring) -> list[complex]:
    """Shapes that miss each other give the place where they come nearest."""
    if isinstance(first, _Line) and isinstance(second, _Line):
        sine = _cross(first.direction, second.direction)
        return (
            [first.point + first.direction * _cross(second.point - first.point, second.direction) / sine]
            if sine
            else []
        )
    if isinstance(first, _Line):
        first, second = second, first
    assert isinstance(first, _Ring)
    if isinstance(second, _Ring):  # they meet where their radical axis does
        apart = abs(second.centre - first.centre)
        if apart < 1e-9 * first.radius:
            return []
        towards = (second.centre - first.centre) / apart
        along = (apart**2 + first.radius**2 - second.radius**2) / (2 * apart)
        second = _Line(first.centre + along * towards, 1j * towards)
    foot = second.point + second.direction * ((first.centre - second.point) / second.direction).real
    half = math.sqrt(max(0, first.radius**2 - abs(foot - first.centre) ** 2))
    return [foot + half * second.direction, foot - half * second.direction]


def _tangent(shape: _Line | _Ring, point: complex) -> complex:
    return shape.direction if isinstance(shape, _Line) else 1j * (point - shape.centre) / shape.radius


def locate_point(loci: Sequence[Locus], least_crossing: float) -> complex | None:
    """The meeting that fits all the loci best. None if there is none, or if its mirror image fits as well."""

    def misfit(point: complex) -> float:
        return sum(locus.misfit(point) for locus in loci)

    rays, circles, arcs = ([own for own in loci if type(own) is kind] for kind in (Ray, Circle, Arc))
    radii = {own.centre: own.radius for own in circles if isinstance(own, Circle)}
    polar = [
        own.origin + cmath.rect(radii[own.origin], own.bearing)
        for own in rays
        if isinstance(own, Ray) and own.origin in radii
    ]
    if polar:
        return min(polar[:_MAX_LOCI_TRIED], key=misfit)
    found = []
    for a, b in itertools.combinations(
        [*rays[:_MAX_LOCI_TRIED], *circles[:_MAX_LOCI_TRIED], *arcs[:_MAX_LOCI_TRIED]], 2
    ):
        first, second = a.shape, b.shape
        points = [own for own in _intersect(first, second) if a.misfit(own) + b.misfit(own) < _MAX_MISFIT]
        ranked = sorted(((misfit(own), own) for own in points), key=lambda pair: pair[0])
        if not ranked:
            continue
        best, point = ranked[0]
        crossing = abs(_cross(_tangent(first, point), _tangent(second, point)))
        has_twin = any(own < 3 * best + 1e-3 for own, other in ranked[1:] if other != point)
        if crossing >= least_crossing and not has_twin:
            found.append((best, point))
    return min(found, key=lambda pair: pair[0])[1] if found else None
