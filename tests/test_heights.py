"""Geoid heights, and conversions between ellipsoidal heights and elevations."""

import io

import numpy as np
import pytest

from helpers import import_or_skip, random_land_points, sample
from sokuchi import Status, Transformer, geoid_height, load_grid
from sokuchi.grids.load import read_grids

ORACLES = {
    "jpgeo2024": "load_embedded_jpgeo2024",
    "hrefconv2024": "load_embedded_hrefconv2024",
    "jpgeo2024+hrefconv2024": "load_embedded_jpgeo2024_hrefconv2024",
    "gsigeo2011": "load_embedded_gsigeo2011",
}


@pytest.mark.parametrize(
    ("latitude", "longitude", "model", "height"),
    [
        (36.104394, 140.085365, "jpgeo2024", 40.2920),  # GSI's geoid manual
        (35.160410123, 139.615526456, "jpgeo2024", 36.7434),
        (26.21, 127.68, "jpgeo2024", 30.8315),  # Naha
        (26.21, 127.68, "hrefconv2024", 0.6840),
        (36.104394, 140.085365, "jpgeo2024+hrefconv2024", 40.2920),  # quoted by other projects' tests
        (26.591644, 128.072433, "jpgeo2024+hrefconv2024", 32.3939),
        (35.38969, 139.4336, "jpgeo2024+hrefconv2024", 37.7172),
    ],
)
def test_geoid_heights_equal_the_published_ones(latitude, longitude, model, height):
    assert geoid_height(latitude, longitude, model) == pytest.approx(height, abs=0.51e-4)


def test_the_default_has_the_island_correction():
    assert geoid_height(26.21, 127.68) == pytest.approx(30.8315 + 0.6840, abs=1e-4)


@pytest.mark.parametrize("model", ORACLES)
def test_each_model_agrees_with_japan_geoid_on_100000_points(model):
    anywhere = np.random.default_rng(2).uniform((15, 120), (50, 160), (30_000, 2)).T
    latitude, longitude = np.concatenate([random_land_points(70_000), anywhere], axis=1)
    expected = getattr(import_or_skip("japan_geoid"), ORACLES[model])().get_heights(longitude, latitude)
    assert np.isfinite(expected).sum() > 69_000
    np.testing.assert_allclose(geoid_height(latitude, longitude, model), expected, rtol=0, atol=1e-6)


def test_gsis_isg_file_equals_the_bundled_geoid_plus_island_correction():
    grid = load_grid(sample("geoid/JPGEO2024+Hrefconv2024.zip"))
    points = random_land_points(50_000)
    np.testing.assert_allclose(geoid_height(*points, grid), geoid_height(*points), rtol=0, atol=1e-9)


def test_on_a_grid_line_only_the_nodes_of_that_line_count():
    rows = ["1 1 1 1 1", "1 2 4 -9999 1", "1 6 8 -9999 1", "1 -9999 -9999 1 1", "1 1 1 1 1"]
    header = "lat min = 30\nlat max = 34\nlon min = 130\nlon max = 134\ndelta lat = 1\ndelta lon = 1\n"
    isg = f"begin_of_head\n{header}nrows = 5\nncols = 5\nnodata = -9999\nend_of_head\n" + "\n".join(rows)
    (grid,) = read_grids(io.BytesIO(isg.encode()), "lines.isg")
    assert geoid_height(32.5, 131.5, grid) == 5
    assert geoid_height(32, 132, grid) == 8  # a node with no data east and south of it
    assert geoid_height(32.5, 132, grid) == 6
    assert geoid_height(32, 131.5, grid) == 7
    assert np.isnan(geoid_height([32.5, 32, 32, 31.999], [132.001, 132.5, 133, 131.5], grid)).all()


def test_the_outer_edge_is_out_of_range():
    assert np.isnan(
        geoid_height([15, 50, 30, 30, 14, np.nan], [130, 130, 120, 160, 130, 130], "jpgeo2024")
    ).all()
    assert np.isfinite(geoid_height([15.0001, 49.9999], [120.0001, 159.9999], "jpgeo2024")).all()


def test_an_ellipsoidal_height_becomes_an_elevation_where_there_is_a_geoid():
    down = Transformer("jgd2024", "jgd2024", height_from="ellipsoidal", height_to="elevation2024")
    result = down.transform([26.21, 30.0, 30.0], [127.68, 150.0, 150.0], [100, 100, np.nan])
    assert result.height[0] == pytest.approx(100 - 30.8315 - 0.6840, abs=1e-4)
    assert list(result.status) == [Status.OK, Status.NO_HEIGHT_DATA, Status.OK]


def test_a_tokyo_elevation_becomes_an_ellipsoidal_height_and_comes_back():
    there = Transformer("tokyo", "jgd2000", height_from="elevation2011", height_to="ellipsoidal")
    result = there.transform(35.0, 135.7, 50.0)
    geoid = import_or_skip("japan_geoid").load_embedded_gsigeo2011().get_height(result.east, result.north)
    assert result.height == pytest.approx(50 + geoid, abs=1e-6)
    back = Transformer("jgd2000", "tokyo", height_from="ellipsoidal", height_to="elevation2011")
    assert back.transform(result.north, result.east, result.height).height == pytest.approx(50, abs=1e-9)


def test_a_datum_change_never_alters_an_elevation():
    assert Transformer("tokyo", "jgd2024").transform(35.0, 135.7, 60.55).height == 60.55
