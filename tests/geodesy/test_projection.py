"""The Gauss–Krüger projection, compared with PROJ and with GSI's published figures."""

import numpy as np
import pyproj
import pytest

import plain_projection
from helpers import MM
from sokuchi import BESSEL, GRS80, System
from sokuchi.geodesy.zones import ZONES

ELLIPSOIDS = {"tokyo": "+a=6377397.155 +rf=299.152813", "jgd2011": "+a=6378137 +rf=298.257222101"}


@pytest.mark.parametrize("datum", ELLIPSOIDS)
@pytest.mark.parametrize("zone", ZONES)
def test_projection_agrees_with_proj_to_a_micrometre(zone, datum):
    system = System.parse(f"{datum}:{zone}")
    # The origin comes from PROJ's EPSG database, so our table of zones is checked too.
    origin = [parameter.value for parameter in pyproj.CRS(system.epsg).coordinate_operation.params]
    proj = pyproj.Proj(
        f"+proj=tmerc +lat_0={origin[0]} +lon_0={origin[1]} +k={origin[2]} {ELLIPSOIDS[datum]}"
    )
    rng = np.random.default_rng(zone)
    latitude = origin[0] + rng.uniform(-7, 4, 2000)
    longitude = origin[1] + rng.uniform(-4, 4, 2000)
    y, x = proj(longitude, latitude)

    assert np.abs(np.array(system.projection.forward(latitude, longitude)) - [x, y]).max() < 1e-6
    assert np.abs(np.array(system.projection.inverse(x, y)) - [latitude, longitude]).max() < MM / 1000
    factors = proj.get_factors(longitude, latitude)
    gamma, scale = system.projection.factors(latitude, longitude)
    assert gamma == pytest.approx(factors.meridian_convergence, abs=1e-7)
    assert scale == pytest.approx(factors.meridional_scale, abs=1e-9)


@pytest.mark.parametrize("datum", ELLIPSOIDS)
@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("reach", [380e3, 2500e3])  # the polynomials to their very corners, and far beyond
def test_the_fast_projection_equals_the_plain_formula(zone, datum, reach):
    system = System.parse(f"{datum}:{zone}")
    x, y = np.meshgrid(*[np.linspace(-reach, reach, 41)] * 2)
    angles = plain_projection.inverse(system.datum.ellipsoid, zone, x, y)
    assert np.abs(np.array(system.projection.inverse(x, y)) - angles).max() < MM / 5000
    plane = plain_projection.forward(system.datum.ellipsoid, zone, *angles)
    assert np.abs(np.array(system.projection.forward(*angles)) - plane).max() < 2e-7


# GSI's calculator, as other projects' tests quote it: latitude, longitude, X, Y, 真北方向角, scale.
@pytest.mark.parametrize(
    ("system", "latitude", "longitude", "x", "y", "north_angle", "scale"),
    [
        ("jgd2011:9", 36.104394, 140.085365, 11611.8056, 22691.8704, -0.148511111, 0.99990634),
        ("jgd2011:11", 43.0, 141.3, -110556.3569, 85609.7976, None, 0.99999013),
        ("jgd2011:19", 24.28, 153.98, -190513.8506, -2030.4052, None, 0.99990005),
        ("jgd2011:10", 38.27, 140.87, -192041.4302, 3208.3593, None, 0.99990013),
        ("jgd2011:2", 33.2382, 131.6126, 26582.5951, 57089.8381, -0.335788889, None),
        ("jgd2011:6", 35.0116, 135.7681, -109627.3164, -21164.6418, 0.13305, None),
        ("jgd2011:12", 43.7708, 142.365, -25457.439, 9258.22, -0.079555556, None),
        ("jgd2011:15", 26.2124, 127.6792, 23541.7317, 17906.9355, -0.079152778, None),
        ("jgd2011:1", 33.1595, 129.7233, 17709.9187, 20828.4124, -0.122138889, 0.99990535),
        ("jgd2011:9", 36.0, 141.3, 994.9177, 132231.3547, -0.862211111, 1.00011539),
        ("tokyo:9", 36.103774791666666, 140.08785504166664, 11542.4611, 22913.5056, None, None),
        ("jgd2011:9", 36.103774791666666, 140.08785504166664, 11543.6883, 22916.2436, None, None),
    ],
)
def test_the_projection_gives_gsis_published_figures(system, latitude, longitude, x, y, north_angle, scale):
    projection = System.parse(system).projection
    assert projection.forward(latitude, longitude) == pytest.approx((x, y), abs=1e-4)
    gamma, m = projection.factors(latitude, longitude)
    assert north_angle is None or -gamma == pytest.approx(north_angle, abs=0.01 / 3600)
    assert scale is None or m == pytest.approx(scale, abs=1e-8)


@pytest.mark.parametrize(
    ("zone", "x", "y", "latitude", "longitude", "scale"),
    [
        (10, -150000, 120000, 38.64065613, 142.21175603, 1.00007727),
        (15, 12345.678, -23456.789, 26.11125471, 127.26546352, 0.99990679),
    ],
)
def test_the_inverse_projection_gives_gsis_published_figures(zone, x, y, latitude, longitude, scale):
    projection = System.parse(f"jgd2011:{zone}").projection
    found = projection.inverse(x, y)
    assert found == pytest.approx((latitude, longitude), abs=1e-8)
    assert projection.factors(*found)[1] == pytest.approx(scale, abs=1e-8)


@pytest.mark.parametrize("ellipsoid", [GRS80, BESSEL])
def test_meridian_arc_is_the_geodesic_along_a_meridian(ellipsoid):
    latitude = np.linspace(0, 90, 91)
    geod = pyproj.Geod(a=ellipsoid.semimajor_axis, rf=ellipsoid.inverse_flattening)
    zeros = np.zeros_like(latitude)
    assert ellipsoid.meridian_arc(latitude) == pytest.approx(
        geod.inv(zeros, zeros, zeros, latitude)[2], abs=1e-7
    )
