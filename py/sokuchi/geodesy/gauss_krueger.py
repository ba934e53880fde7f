"""The Gauss-Krüger projection by Krüger's series in n.

Equation numbers and symbols are those of Kawase (2011); see `ellipsoid`. The sums over sin 2jξ cosh 2jη
and cos 2jξ sinh 2jη are taken together as one complex sum over sin 2jζ, ζ = ξ + iη (his equation 24).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sokuchi.geodesy.ellipsoid import Ellipsoid
from sokuchi.result import Floats

Complexes = NDArray[np.complex128]

# Row j holds the coefficients of n^j, n^(j+1), …
_ALPHA = (  # (12)
    (1 / 2, -2 / 3, 5 / 16, 41 / 180, -127 / 288),
    (13 / 48, -3 / 5, 557 / 1440, 281 / 630),
    (61 / 240, -103 / 140, 15061 / 26880),
    (49561 / 161280, -179 / 168),
    (34729 / 80640,),
)
_BETA = (  # (20)
    (1 / 2, -2 / 3, 37 / 96, -1 / 360, -81 / 512),
    (1 / 48, 1 / 15, -437 / 1440, 46 / 105),
    (17 / 480, -37 / 840, -209 / 4480),
    (4397 / 161280, -11 / 504),
    (4583 / 161280,),
)
_DELTA = (  # (22)
    (2, -2 / 3, -2, 116 / 45, 26 / 45, -2854 / 675),
    (7 / 3, -8 / 5, -227 / 45, 2704 / 315, 2323 / 945),
    (56 / 15, -136 / 35, -1262 / 105, 73814 / 2835),
    (4279 / 630, -332 / 35, -399572 / 14175),
    (4174 / 315, -144838 / 6237),
    (601676 / 22275,),
)


class GaussKrueger:
    """One projection: X runs north and Y east from the origin."""

    def __init__(self, ellipsoid: Ellipsoid, latitude: float, longitude: float, scale: float) -> None:
        n = ellipsoid.third_flattening
        self._n = n
        self._a = ellipsoid.semimajor_axis
        self._longitude = longitude
        self._radius = scale * ellipsoid.rectifying_radius  # 2 m₀ Sp / π
        self._origin_arc = scale * float(ellipsoid.meridian_arc(latitude))  # m₀ Sφ₀
        self._alpha, self._beta, self._delta = (
            [sum(c * n**power for power, c in enumerate(row, j)) for j, row in enumerate(table, 1)]
            for table in (_ALPHA, _BETA, _DELTA)
        )

    def forward(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude → X and Y."""
        tan_chi, delta_lambda = self._conformal(latitude, longitude)
        xi, eta = _spherical(tan_chi, delta_lambda)
        series = _sine_series(self._alpha, *_double_angle(xi, eta))
        x = self._radius * (xi + series.real) - self._origin_arc  # (5)
        return x, self._radius * (eta + series.imag)  # (6)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """X and Y → latitude and longitude."""
        xi = (np.asarray(x, dtype=np.float64) + self._origin_arc) / self._radius  # (17)
        eta = np.asarray(y, dtype=np.float64) / self._radius
        series = _sine_series(self._beta, *_double_angle(xi, eta))
        xi, eta = xi - series.real, eta - series.imag  # (18)
        sin_chi = np.sin(xi) / np.cosh(eta)  # (21)
        sin_2chi, cos_2chi = 2 * sin_chi * np.sqrt(1 - sin_chi**2), 1 - 2 * sin_chi**2
        phi = np.arcsin(sin_chi) + _sine_series(self._delta, sin_2chi, cos_2chi)  # (13)
        delta_lambda = np.arctan2(np.sinh(eta), np.cos(xi))  # (14)
        return np.degrees(phi), self._longitude + np.degrees(delta_lambda)

    def factors(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """The meridian convergence γ in degrees, positive east of the origin, and the scale factor m.

        GSI's 真北方向角 is −γ.
        """
        tan_chi, delta_lambda = self._conformal(latitude, longitude)
        xi, eta = _spherical(tan_chi, delta_lambda)
        zeta = xi + 1j * eta
        slope = 1 + sum(2 * j * a * np.cos(2 * j * zeta) for j, a in enumerate(self._alpha, 1))
        sigma, tau = np.real(slope), -np.imag(slope)  # (11), (25)
        sec_chi, tilt = np.sqrt(1 + tan_chi**2), tan_chi * np.tan(delta_lambda)
        gamma = np.arctan2(tau * sec_chi + sigma * tilt, sigma * sec_chi - tau * tilt)  # (7)
        reduced = (1 - self._n) / (1 + self._n) * np.tan(np.radians(latitude))
        m_squared = (sigma**2 + tau**2) / (tan_chi**2 + np.cos(delta_lambda) ** 2) * (1 + reduced**2)
        return np.degrees(gamma), self._radius / self._a * np.sqrt(m_squared)  # (8)

    def _conformal(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """tan χ (10) and Δλ."""
        e = 2 * math.sqrt(self._n) / (1 + self._n)
        sin_phi = np.sin(np.radians(np.asarray(latitude, dtype=np.float64)))
        tan_chi = np.sinh(np.arctanh(sin_phi) - e * np.arctanh(e * sin_phi))
        return tan_chi, np.radians(np.asarray(longitude, dtype=np.float64) - self._longitude)


def _spherical(tan_chi: Floats, delta_lambda: Floats) -> tuple[Floats, Floats]:
    """ξ′ and η′ (9)."""
    xi = np.arctan2(tan_chi, np.cos(delta_lambda))
    return xi, np.arctanh(np.sin(delta_lambda) / np.sqrt(1 + tan_chi**2))


def _double_angle(xi: Floats, eta: Floats) -> tuple[Complexes, Complexes]:
    """sin 2ζ and cos 2ζ."""
    sin, cos, sinh, cosh = np.sin(2 * xi), np.cos(2 * xi), np.sinh(2 * eta), np.cosh(2 * eta)
    return sin * cosh + 1j * (cos * sinh), cos * cosh - 1j * (sin * sinh)


def _sine_series(coefficients: Sequence[float], sin_2z: NDArray[Any], cos_2z: NDArray[Any]) -> Any:
    """Σ cⱼ sin 2jz by Clenshaw's recurrence, which needs no further sines."""
    twice_cos = 2 * cos_2z
    b1: Any = coefficients[-1]
    b2: Any = 0.0
    for coefficient in reversed(coefficients[:-1]):
        b1, b2 = twice_cos * b1 - b2 + coefficient, b1
    return b1 * sin_2z
