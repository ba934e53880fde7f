"""The Gauss-Krüger projection by Krüger's series in n.

Equation numbers and symbols are those of Kawase (2011); see `ellipsoid`. His pairs of real equations are
taken together in complex numbers, as in his (24): ζ = ξ + iη, and w = ψ + iΔλ with ψ the isometric
latitude. Each direction is then two analytic functions, φ ↔ ψ and w ↔ ζ, which `Taylor` evaluates quickly.
tests/plain_projection.py has the equations as he writes them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sokuchi.geodesy.ellipsoid import Ellipsoid
from sokuchi.geodesy.taylor import Numbers, Taylor
from sokuchi.result import Floats, as_floats

_RADIAN, _DEGREE = math.pi / 180, 180 / math.pi  # multiplying is quicker than np.radians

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
    """The projection for one origin, given in degrees, and one scale factor on the central meridian.

    X runs north and Y east from the origin, in metres.
    """

    def __init__(self, ellipsoid: Ellipsoid, latitude: float, longitude: float, scale: float) -> None:
        n = ellipsoid.third_flattening
        self._n = n
        self._a = ellipsoid.semimajor_axis
        self._latitude, self._longitude = latitude, longitude
        self._radius = scale * ellipsoid.rectifying_radius  # 2 m₀ Sp / π
        self._alpha, self._beta, self._delta = (
            [sum(c * n**power for power, c in enumerate(row, j)) for j, row in enumerate(table, 1)]
            for table in (_ALPHA, _BETA, _DELTA)
        )
        # These take and give differences from the origin, so m₀ Sφ₀ in (5) and (17) drops out.
        self._phi_to_psi = Taylor(self._psi, math.radians(latitude))
        self._psi_to_phi = Taylor(self._phi, self._phi_to_psi.at_centre)
        self._w_to_zeta = Taylor(self._zeta, self._phi_to_psi.at_centre)
        self._zeta_to_w = Taylor(self._w, self._w_to_zeta.at_centre)

    def forward(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Project latitude and longitude in degrees to X (north) and Y (east)."""
        latitude, longitude = as_floats(latitude, longitude)
        w = np.empty(latitude.size, np.complex128)
        w.real = self._phi_to_psi((latitude.ravel() - self._latitude) * _RADIAN)
        w.imag = (longitude.ravel() - self._longitude) * _RADIAN
        zeta = self._w_to_zeta(w).reshape(latitude.shape)
        return self._radius * zeta.real, self._radius * zeta.imag  # (5), (6)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitude and longitude in degrees of X (north) and Y (east)."""
        x, y = as_floats(x, y)
        zeta = np.empty(x.size, np.complex128)
        zeta.real, zeta.imag = x.ravel() * (1 / self._radius), y.ravel() * (1 / self._radius)  # (17)
        w = self._zeta_to_w(zeta)
        phi, delta_lambda = self._psi_to_phi(w.real.copy()).reshape(x.shape), w.imag.reshape(x.shape)
        return self._latitude + phi * _DEGREE, self._longitude + delta_lambda * _DEGREE

    def forward_one(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Project one point as `forward` does, without the cost of arrays."""
        psi = self._phi_to_psi.of_one((latitude - self._latitude) * _RADIAN).real
        zeta = self._w_to_zeta.of_one(complex(psi, (longitude - self._longitude) * _RADIAN))
        return self._radius * zeta.real, self._radius * zeta.imag

    def inverse_one(self, x: float, y: float) -> tuple[float, float]:
        """Return the latitude and longitude of one point as `inverse` does, without the cost of arrays."""
        w = self._zeta_to_w.of_one(complex(x * (1 / self._radius), y * (1 / self._radius)))
        phi = self._psi_to_phi.of_one(w.real).real
        return self._latitude + phi * _DEGREE, self._longitude + w.imag * _DEGREE

    def factors(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Return the meridian convergence γ in degrees, and the scale factor m.

        γ is positive east of the origin. GSI's 真北方向角 is −γ.
        """
        latitude, longitude = as_floats(latitude, longitude)
        phi = np.radians(latitude)
        w = self._psi(phi) + 1j * np.radians(longitude - self._longitude)
        with np.errstate(invalid="ignore"):  # complex NaN, for a point that has failed
            spherical = _gudermannian(w)
            terms = (2 * j * a * np.cos(2 * j * spherical) for j, a in enumerate(self._alpha, 1))
            slope = (1 + sum(terms)) / np.cosh(w)  # dζ/dw; the numerator is σ − iτ of (11) and (25)
        tan_reduced = (1 - self._n) / (1 + self._n) * np.tan(phi)  # of the reduced latitude
        scale = self._radius / self._a * np.abs(slope) * np.sqrt(1 + tan_reduced**2)  # (8)
        return -np.degrees(np.angle(slope)), scale  # (7)

    def _psi(self, phi: Numbers) -> Numbers:
        """Return the isometric latitude ψ of the geodetic latitude φ, in radians."""
        e, sine = 2 * math.sqrt(self._n) / (1 + self._n), np.sin(phi)
        psi: Numbers = np.arctanh(sine) - e * np.arctanh(e * sine)  # (10): tan χ = sinh ψ
        return psi

    def _phi(self, psi: Numbers) -> Numbers:
        """Return the geodetic latitude φ of the isometric latitude ψ, in radians."""
        chi = _gudermannian(psi)  # (21)
        return chi + _sine_series(self._delta, chi)  # (13)

    def _zeta(self, w: Numbers) -> Numbers:
        """Return ζ, the plane position in units of the scaled rectifying radius, for w = ψ + iΔλ."""
        spherical = _gudermannian(w)  # (9)
        return spherical + _sine_series(self._alpha, spherical)

    def _w(self, zeta: Numbers) -> Numbers:
        """Return w = ψ + iΔλ for the plane position ζ. This is the inverse of `_zeta`."""
        spherical = zeta - _sine_series(self._beta, zeta)  # (18)
        w: Numbers = 2 * np.arctanh(np.tan(spherical / 2))  # (14), (21)
        return w


def _gudermannian(z: Numbers) -> Numbers:
    angle: Numbers = 2 * np.arctan(np.tanh(z / 2))
    return angle


def _sine_series(coefficients: Sequence[float], z: Numbers) -> Numbers:
    """Return Σ cⱼ sin 2jz by Clenshaw's recurrence, which needs only one sine and one cosine."""
    twice_cos = 2 * np.cos(2 * z)
    b1, b2 = np.zeros_like(z), np.zeros_like(z)
    for coefficient in reversed(coefficients):
        b1, b2 = twice_cos * b1 - b2 + coefficient, b1
    total: Numbers = b1 * np.sin(2 * z)
    return total
