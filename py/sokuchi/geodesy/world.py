"""UTM and Web Mercator, the international projections that Japanese data comes in.

Both classes have the same methods as `GaussKrueger`, and likewise put the northing before the easting.
"""

import numpy as np
from numpy.typing import ArrayLike

from sokuchi.geodesy.ellipsoid import Ellipsoid
from sokuchi.geodesy.gauss_krueger import GaussKrueger
from sokuchi.result import Floats, as_floats

UTM_SCALE = 0.9996  # on the central meridian
UTM_EASTING = 500_000.0  # the false easting, in metres
_ORIGIN_LATITUDE = 36.0  # degrees north: the series are quickest near their origin, so that is put in Japan
_SPHERE_RADIUS = 6_378_137.0  # metres


def utm_meridian(zone: int) -> float:
    """Return the longitude of a UTM zone's central meridian."""
    return 6.0 * zone - 183  # zones are 6° wide, and the first is centred on 177° W


class Utm(GaussKrueger):
    """A northern UTM zone.

    X is the northing from the equator, and Y the easting with its false 500 km, both in metres. This is the
    opposite of a GIS's order.
    """

    def __init__(self, ellipsoid: Ellipsoid, zone: int) -> None:
        super().__init__(ellipsoid, _ORIGIN_LATITUDE, utm_meridian(zone), UTM_SCALE)
        self._origin_northing = UTM_SCALE * float(ellipsoid.meridian_arc(_ORIGIN_LATITUDE))

    def forward(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Project latitude and longitude in degrees to northing and easting, in that order."""
        x, y = super().forward(latitude, longitude)
        return x + self._origin_northing, y + UTM_EASTING

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitude and longitude in degrees of the northing `x` and the easting `y`."""
        x, y = as_floats(x, y)
        return super().inverse(x - self._origin_northing, y - UTM_EASTING)

    def forward_one(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return one point's northing and easting as `forward` does, without the cost of arrays."""
        x, y = super().forward_one(latitude, longitude)
        return x + self._origin_northing, y + UTM_EASTING

    def inverse_one(self, x: float, y: float) -> tuple[float, float]:
        """Return the latitude and longitude of one northing `x` and easting `y`, without using arrays."""
        return super().inverse_one(x - self._origin_northing, y - UTM_EASTING)


class WebMercator:
    """Web Mercator, which applies the formulas for a sphere to the latitudes of the ellipsoid.

    X runs north from the equator and Y east from Greenwich, in metres. This is the opposite of a web map's
    order. The ellipsoid affects only `factors`.
    """

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self._ellipsoid = ellipsoid

    def forward(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Project latitude and longitude in degrees to northing and easting, in that order."""
        phi, lam = map(np.radians, as_floats(latitude, longitude))
        return _SPHERE_RADIUS * np.arcsinh(np.tan(phi)), _SPHERE_RADIUS * lam

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitude and longitude in degrees of the northing `x` and the easting `y`."""
        x, y = as_floats(x, y)
        return np.degrees(np.arctan(np.sinh(x / _SPHERE_RADIUS))), np.degrees(y / _SPHERE_RADIUS)

    def forward_one(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return one point's northing and easting as plain floats."""
        x, y = self.forward(latitude, longitude)
        return float(x), float(y)

    def inverse_one(self, x: float, y: float) -> tuple[float, float]:
        """Return the latitude and longitude of one northing `x` and easting `y` as plain floats."""
        latitude, longitude = self.inverse(x, y)
        return float(latitude), float(longitude)

    def factors(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Return the meridian convergence, which is zero, and the scale factor along a parallel.

        The projection is not quite conformal: along a meridian the scale is 0.4% greater.
        """
        phi = np.radians(as_floats(latitude, longitude)[0])
        return 0 * phi, np.sqrt(1 - self._ellipsoid.eccentricity_squared * np.sin(phi) ** 2) / np.cos(phi)
