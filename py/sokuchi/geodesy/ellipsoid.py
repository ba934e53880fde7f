"""Reference ellipsoids and the meridian arc.

Kawase (2011), "A More Concise Method of Calculation for the Coordinate Conversion between Geographic
and Plane Rectangular Coordinates on the Gauss-Krüger Projection", equation (3).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.messages import Message
from sokuchi.result import Floats, as_floats

_ARC_ORDER = 5  # j in equation (3); the first term left out is of order n¹¹


@dataclass(frozen=True)
class Ellipsoid:
    """A reference ellipsoid.

    `GRS80` is the ellipsoid of JGD2000 and all later datums, and `BESSEL` that of the Tokyo Datum.

    Args:
        name: The name to show.
        semimajor_axis: The equatorial radius a, in metres.
        inverse_flattening: 1 / f, where the flattening f is (a − b) / a.

    Raises:
        SokuchiError: If the axis is not a number above 0, or the inverse flattening not a number above 1.

    >>> Ellipsoid("GRS80", 6378137.0, 298.257222101) == GRS80
    True
    >>> round(GRS80.eccentricity_squared, 11)
    0.00669438002
    """

    name: str
    semimajor_axis: float
    inverse_flattening: float

    def __post_init__(self) -> None:
        for name, least in (("semimajor_axis", 0), ("inverse_flattening", 1)):
            value = getattr(self, name)
            if not validation.number(name, value) > least:
                raise validation.argument_error(name, value, Message("argument.above", least=least))

    @property
    def third_flattening(self) -> float:
        """Return n = (a − b) / (a + b)."""
        return 1 / (2 * self.inverse_flattening - 1)

    @property
    def eccentricity_squared(self) -> float:
        """Return e² = (a² − b²) / a², the square of the first eccentricity."""
        f = 1 / self.inverse_flattening
        return f * (2 - f)

    @cached_property
    def _arc_series(self) -> list[float]:
        """Return the meridian arc of equation (3) as the coefficients of φ, sin 2φ, sin 4φ, …, in metres."""
        n = self.third_flattening
        series = [0.0] * (2 * _ARC_ORDER + 1)
        for j in range(_ARC_ORDER + 1):
            term = math.prod(3 * n / (2 * k) - n for k in range(1, j + 1)) ** 2
            series[0] += term
            for m in range(1, 2 * j + 1):
                sign = (-1) ** m
                term *= (3 * n / (2 * j + 2 * sign * (m // 2)) - n) ** sign
                series[m] += (1 / m - 4 * m) * term
        return [self.semimajor_axis / (1 + n) * coefficient for coefficient in series]

    @property
    def rectifying_radius(self) -> float:
        """Return 2 Sp / π, the radius in metres of the circle that is as long as the meridian ellipse."""
        return self._arc_series[0]

    def metres_a_degree(self, latitude: Floats) -> Floats:
        """Return the length of one degree of latitude and of one degree of longitude.

        Args:
            latitude: The latitudes at which to measure, in degrees.

        Returns:
            An array of two rows in metres, each shaped like `latitude`: northwards, then eastwards.

        >>> round(float(GRS80.metres_a_degree(np.array(0.0))[1]), 2)  # 2πa / 360
        111319.49
        """
        phi, e2 = np.radians(as_floats(latitude)[0]), self.eccentricity_squared
        w2 = 1 - e2 * np.sin(phi) ** 2
        normal = math.radians(self.semimajor_axis) / np.sqrt(w2)  # the radius N, times π / 180
        return np.array([normal * (1 - e2) / w2, normal * np.cos(phi)])

    def meridian_arc(self, latitude: ArrayLike) -> Floats:
        """Return the distance along the meridian from the equator.

        Args:
            latitude: One latitude or an array of them, in degrees.

        Returns:
            Metres, shaped like `latitude` and negative south of the equator.

        >>> round(float(GRS80.meridian_arc(90)), 4)
        10001965.7292
        """
        phi = np.radians(as_floats(latitude)[0])
        arc: Floats = self.rectifying_radius * phi
        for order, coefficient in enumerate(self._arc_series[1:], start=1):
            arc = arc + coefficient * np.sin(2 * order * phi)
        return arc


GRS80 = Ellipsoid("GRS80", 6378137.0, 298.257222101)
# GSI's flattening; EPSG's 299.1528128 differs by 0.02 mm at most in Japan.
BESSEL = Ellipsoid("Bessel", 6377397.155, 299.152813)
WGS84 = Ellipsoid("WGS84", 6378137.0, 298.257223563)
