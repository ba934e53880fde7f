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
    """Convert latitude, longitude and ellipsoidal height to geocentric X, Y and Z.

    Args:
        latitude: Degrees north, as a number or an array.
        longitude: Degrees east.
        height: Metres above the ellipsoid. This is not an elevation.
        ellipsoid: The ellipsoid that the coordinates refer to.

    Returns:
        X, Y and Z in metres, in the inputs' common shape. X points to longitude 0 on the equator, Y to 90°
            east and Z to the north pole.

    Raises:
        SokuchiError: If the coordinates are not numbers of compatible shapes, or `ellipsoid` is not an
            `Ellipsoid`.

    >>> [float(metres) for metres in to_geocentric(0, 0, 100)]
    [6378237.0, 0.0, 0.0]
    """
    validation.instance("ellipsoid", ellipsoid, Ellipsoid)
    latitude, longitude, h = as_floats(latitude, longitude, height)
    phi, lam, e2 = np.radians(latitude), np.radians(longitude), ellipsoid.eccentricity_squared
    sin_phi = np.sin(phi)
    normal = ellipsoid.semimajor_axis / np.sqrt(1 - e2 * sin_phi**2)
    p = (normal + h) * np.cos(phi)
    return p * np.cos(lam), p * np.sin(lam), (normal * (1 - e2) + h) * sin_phi


def from_geocentric(x: ArrayLike, y: ArrayLike, z: ArrayLike, ellipsoid: Ellipsoid = GRS80) -> Triple:
    """Convert geocentric X, Y and Z to latitude, longitude and ellipsoidal height, by Bowring's iteration.

    Args:
        x: Metres towards longitude 0 on the equator, as a number or an array.
        y: Metres towards 90° east on the equator.
        z: Metres towards the north pole.
        ellipsoid: The ellipsoid that the result is to refer to.

    Returns:
        Latitude and longitude in degrees, and the height above the ellipsoid in metres.

    Raises:
        SokuchiError: If the coordinates are not numbers of compatible shapes, or `ellipsoid` is not an
            `Ellipsoid`.

    >>> [round(float(value), 6) for value in from_geocentric(0, 6378137 + 100, 0)]
    [0.0, 90.0, 100.0]
    """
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
    """A similarity transformation of geocentric coordinates, with three or seven parameters.

    It is Tobita's equation (10):

        X′ = X + T1 + D·X − R3·Y + R2·Z
        Y′ = Y + T2 + R3·X + D·Y − R1·Z
        Z′ = Z + T3 − R2·X + R1·Y + D·Z

    This is the position vector convention of the IERS. For coordinate frame parameters, negate the rotations.
    `TOKYO_TO_ITRF94` holds GSI's three parameters from the Tokyo Datum to ITRF94.

    Args:
        t1, t2, t3: The translations along X, Y and Z, in metres.
        d: The change of scale, in parts per million.
        r1, r2, r3: The rotations about X, Y and Z, in arc-seconds.

    Raises:
        SokuchiError: If a parameter is not a number.

    >>> [round(float(metres), 3) for metres in Helmert(10, 20, 30, d=1).forward(1e6, 0, 0)]
    [1000011.0, 20.0, 30.0]
    >>> [float(metres) for metres in TOKYO_TO_ITRF94.forward(0, 0, 0)]
    [-146.414, 507.337, 680.507]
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
        """Return the 3 × 3 matrix of the rotations and the scale."""
        s = 1 + self.d * 1e-6
        r1, r2, r3 = (r * _ARC_SECOND for r in (self.r1, self.r2, self.r3))
        return np.array([[s, -r3, r2], [r3, s, -r1], [-r2, r1, s]])

    def forward(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        """Transform geocentric coordinates from the first frame to the second.

        Args:
            x, y, z: Metres, as numbers or arrays.

        Returns:
            X′, Y′ and Z′ in metres.
        """
        x, y, z = _multiply(self._matrix(), *as_floats(x, y, z))
        return x + self.t1, y + self.t2, z + self.t3

    def inverse(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        """Transform geocentric coordinates from the second frame back to the first.

        This inverts `forward` exactly. Negating the parameters would only approximate that.

        Args:
            x, y, z: X′, Y′ and Z′ in metres, as numbers or arrays.

        Returns:
            X, Y and Z in metres.
        """
        x, y, z = as_floats(x, y, z)
        # The inverse matrix is the adjugate over the determinant, both made from the columns a, b and c.
        a, b, c = self._matrix().T
        adjugate = np.array([np.cross(b, c), np.cross(c, a), np.cross(a, b)])
        return _multiply(adjugate / (a @ adjugate[0]), x - self.t1, y - self.t2, z - self.t3)


def _multiply(matrix: Floats, x: Floats, y: Floats, z: Floats) -> Triple:
    """Return the product of a 3 × 3 matrix and each vector (x, y, z)."""
    x, y, z = (row[0] * x + row[1] * y + row[2] * z for row in matrix)
    return x, y, z


TOKYO_TO_ITRF94 = Helmert(-146.414, 507.337, 680.507)  # equation (7)


def tokyo_to_world(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Shift Tokyo Datum latitudes and longitudes to ITRF94 by TKY2JGD's three parameters.

    Each point is taken to lie on the surface of the Bessel ellipsoid.
    """
    return from_geocentric(*TOKYO_TO_ITRF94.forward(*to_geocentric(latitude, longitude, 0, BESSEL)))[:2]


def world_to_tokyo(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Shift latitudes and longitudes back to the Tokyo Datum. This is the inverse of `tokyo_to_world`.

    Like TKY2JGD, it makes two passes. The first finds how far from the surface of the Bessel ellipsoid a
    point lands, and the second starts from the height that makes up for that.
    """

    def shift_from(height: ArrayLike) -> Triple:
        return from_geocentric(*TOKYO_TO_ITRF94.inverse(*to_geocentric(latitude, longitude, height)), BESSEL)

    height_above_bessel = shift_from(0)[2]
    return shift_from(-height_above_bessel)[:2]
