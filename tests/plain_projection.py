"""The projection term by term as Kawase (2011) writes it, with no regard for speed."""

import numpy as np

from sokuchi.geodesy.gauss_krueger import _ALPHA, _BETA, _DELTA  # checked against PROJ in test_projection
from sokuchi.geodesy.zones import CENTRAL_SCALE, ZONES


def _terms(table, n):
    """Return the multiple 2j and the coefficient of each term of a series in the third flattening n."""
    return [(2 * j, sum(c * n**power for power, c in enumerate(row, j))) for j, row in enumerate(table, 1)]


def _constants(ellipsoid, zone):
    """Return the third flattening, and the scaled rectifying radius and meridian arc to the zone's origin."""
    arc = CENTRAL_SCALE * ellipsoid.meridian_arc(ZONES[zone].latitude)
    return ellipsoid.third_flattening, CENTRAL_SCALE * ellipsoid.rectifying_radius, arc


def forward(ellipsoid, zone, latitude, longitude):
    """Return X and Y in metres for a latitude and longitude in degrees."""
    n, radius, arc = _constants(ellipsoid, zone)
    e = 2 * np.sqrt(n) / (1 + n)
    sine = np.sin(np.radians(latitude))
    turn = np.radians(longitude - ZONES[zone].longitude)
    t = np.sinh(np.arctanh(sine) - e * np.arctanh(e * sine))  # (10)
    xi = np.arctan(t / np.cos(turn))
    eta = np.arctanh(np.sin(turn) / np.sqrt(1 + t**2))  # (9)
    x = xi + sum(a * np.sin(k * xi) * np.cosh(k * eta) for k, a in _terms(_ALPHA, n))
    y = eta + sum(a * np.cos(k * xi) * np.sinh(k * eta) for k, a in _terms(_ALPHA, n))
    return radius * x - arc, radius * y  # (5), (6)


def inverse(ellipsoid, zone, x, y):
    """Return the latitude and longitude in degrees for X and Y in metres."""
    n, radius, arc = _constants(ellipsoid, zone)
    xi, eta = (x + arc) / radius, y / radius  # (17)
    xi_ = xi - sum(b * np.sin(k * xi) * np.cosh(k * eta) for k, b in _terms(_BETA, n))  # (18)
    eta_ = eta - sum(b * np.cos(k * xi) * np.sinh(k * eta) for k, b in _terms(_BETA, n))
    chi = np.arcsin(np.sin(xi_) / np.cosh(eta_))  # (21)
    phi = chi + sum(d * np.sin(k * chi) for k, d in _terms(_DELTA, n))  # (13)
    return np.degrees(phi), ZONES[zone].longitude + np.degrees(np.arctan(np.sinh(eta_) / np.cos(xi_)))  # (14)
