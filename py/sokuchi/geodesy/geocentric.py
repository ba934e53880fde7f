"""Geocentric coordinates and the similarity transformation between two frames.

Tobita (2002), "Coordinate transformation software TKY2JGD", equations (7) and (10).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.geodesy.ellipsoid import BESSEL, GRS80, Ellipsoid
from sokuchi.result import Floats, as_floats

Triple = tuple[Floats, Floats, Floats]

_BOWRING_ROUNDS = 2  # one is good to a micrometre on the ground, two at the height of satellites
_ARC_SECOND = math.radians(1 / 3600)


def to_geocentric(
    latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike = 0.0, ellipsoid: Ellipsoid = GRS80
) -> Triple:
    """Latitude, longitude and ellipsoidal height → X, Y, Z."""
    validation.instance("ellipsoid", ellipsoid, Ellipsoid)
    latitude, longitude, h = as_floats(latitude, longitude, height)
    phi, lam, e2 = np.radians(latitude), np.radians(longitude), ellipsoid.eccentricity_squared
    sin_phi = np.sin(phi)
    normal = ellipsoid.semimajor_axis / np.sqrt(1 - e2 * sin_phi**2)
    p = (normal + h) * np.cos(phi)
    return p * np.cos(lam), p * np.sin(lam), (normal * (1 - e2) + h) * sin_phi


def from_geocentric(x: ArrayLike, y: ArrayLike, z: ArrayLike, ellipsoid: Ellipsoid = GRS80) -> Triple:
    """X, Y, Z → latitude, longitude and ellipsoidal height, by Bowring's iteration."""
    validation.instance("ellipsoid", ellipsoid, Ellipsoid)
    x, y, z = as_floats(x, y, z)
    a, e2 = ellipsoid.semimajor_axis, ellipsoid.eccentricity_squared
    ratio = math.sqrt(1 - e2)  # b / a
    p = np.hypot(x, y)
    phi = np.arctan2(z, (1 - e2) * p)
    for _ in range(_BOWRING_ROUNDS):
        beta = np.arctan2(ratio * np.sin(phi), np.cos(phi))
        phi = np.arctan2(z + e2 * a / ratio * np.sin(beta) ** 3, p - e2 * a * np.cos(beta) ** 3)
    sin_phi = np.sin(phi)
    height = p * np.cos(phi) + z * sin_phi - a * np.sqrt(1 - e2 * sin_phi**2)
    return np.degrees(phi), np.degrees(np.arctan2(y, x)), height


@dataclass(frozen=True)
class Helmert:
    """Three or seven parameters, by Tobita's equation (10):

        X′ = X + T1 + D·X − R3·Y + R2·Z
        Y′ = Y + T2 + R3·X + D·Y − R1·Z
        Z′ = Z + T3 − R2·X + R1·Y + D·Z

    Translations are metres, the scale D parts per million and rotations arc-seconds. This is the
    position vector convention of the IERS; for coordinate frame parameters, negate the rotations.
    """

    t1: float
    t2: float
    t3: float
    d: float = 0.0
    r1: float = 0.0
    r2: float = 0.0
    r3: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            validation.number(name, value)

    def _matrix(self) -> Floats:
        s = 1 + self.d * 1e-6
        r1, r2, r3 = (r * _ARC_SECOND for r in (self.r1, self.r2, self.r3))
        return np.array([[s, -r3, r2], [r3, s, -r1], [-r2, r1, s]])

    def forward(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        x, y, z = _multiply(self._matrix(), *as_floats(x, y, z))
        return x + self.t1, y + self.t2, z + self.t3

    def inverse(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        """The exact inverse, which negating the parameters is not."""
        x, y, z = as_floats(x, y, z)
        a, b, c = self._matrix().T
        adjugate = np.array([np.cross(b, c), np.cross(c, a), np.cross(a, b)])
        return _multiply(adjugate / (a @ adjugate[0]), x - self.t1, y - self.t2, z - self.t3)


def _multiply(matrix: Floats, x: Floats, y: Floats, z: Floats) -> Triple:
    x, y, z = (row[0] * x + row[1] * y + row[2] * z for row in matrix)
    return x, y, z


TOKYO_TO_ITRF94 = Helmert(-146.414, 507.337, 680.507)  # equation (7)


def tokyo_to_world(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """TKY2JGD's three-parameter shift, for a point on the surface of the Bessel ellipsoid."""
    return from_geocentric(*TOKYO_TO_ITRF94.forward(*to_geocentric(latitude, longitude, 0, BESSEL)))[:2]


def world_to_tokyo(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Its inverse. Like TKY2JGD, go twice: the first pass finds how far off that surface we land."""

    def at(height: ArrayLike) -> Triple:
        return from_geocentric(*TOKYO_TO_ITRF94.inverse(*to_geocentric(latitude, longitude, height)), BESSEL)

    return at(-at(0)[2])[:2]
