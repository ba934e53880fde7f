"""Converting GeoPackages, which GDAL writes and reads back."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from converting import EACH_FORMAT, PLANE, X, Y, convert
from delivery_making import NEXT_ZONE, make_geopackage, to_next_zone
from helpers import read_format_case
from sokuchi import System
from sokuchi.crs import ogc

SHAPES = [
    shapely.Point(-20_000, -30_000),
    shapely.box(-21_000, -31_000, -20_900, -30_900).difference(shapely.Point(-20_950, -30_950).buffer(9)),
    shapely.MultiLineString(
        [[(-22_000, -32_000), (-22_100, -32_000)], [(-22_000, -32_100), (-22_050, -32_150)]]
    ),
    shapely.Polygon(),
    None,
]


def save_output(run, folder):
    """Check that the run succeeded, write its GeoPackage into the folder, and return the path."""
    assert run.outcome == 0, run.messages
    (folder / "new.gpkg").write_bytes(run.data)
    return folder / "new.gpkg"


def test_layers_move_with_their_index_and_their_system(tmp_path):
    in_degrees = shapely.Point(139.5, 35.5, 7)
    data = make_geopackage(地物=("EPSG:6677", SHAPES), 点=("EPSG:6668", [in_degrees]))
    path = save_output(convert(data, "a.gpkg", target="jgd2011:8"), tmp_path)
    about, _, shapes, fields = pyogrio.raw.read(path, layer="地物")
    wanted = to_next_zone(shapely.get_coordinates(SHAPES))
    assert about["crs"] == "EPSG:6676"
    assert fields[0][1] == "髙1"
    assert shapely.get_coordinates(shapely.from_wkb(shapes)) == pytest.approx(wanted, abs=1e-4)
    bounds = pyogrio.read_info(path, layer="地物")["total_bounds"]
    assert bounds == pytest.approx([*wanted.min(axis=0), *wanted.max(axis=0)], abs=1e-3)
    found = pyogrio.raw.read(path, layer="地物", bbox=(*wanted[0] - 1, *wanted[0] + 1))
    assert found[3][0].tolist() == ["髙0"]
    point = shapely.from_wkb(pyogrio.raw.read(path, layer="点")[2][0])
    there = pyproj.Transformer.from_crs(6668, 6676, always_xy=True).transform(139.5, 35.5, 7)
    assert point.coords[0] == pytest.approx(there, abs=1e-4)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM rtree_地物_geom").fetchone() == (3,)
        assert database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'rtree_地物_geom_insert'"
        ).fetchone()


def test_a_damaged_package_is_refused():
    run = convert(make_geopackage(a=("EPSG:6677", SHAPES))[:30_000], "a.gpkg", target="jgd2011:8")
    assert run.outcome == 2
    assert "damaged" in run.messages


def test_a_package_says_that_it_cannot_state_ellipsoidal_heights():
    data = make_geopackage(a=("EPSG:6677", [shapely.Point(-20_000, -30_000, 5)]))
    run = convert(data, "a.gpkg", target="jgd2011:9", height_from="elevation2011", height_to="ellipsoidal")
    assert "convert.heights_unstated" in run.messages


def test_a_package_from_a_proj_string_is_not_taken_for_one_without_a_system():
    bessel = (
        "+proj=tmerc +lat_0=36 +lon_0=139.833333333333 +k=0.9999 +ellps=bessel +towgs84=-146.4,507.3,680.5"
    )
    run = convert(make_geopackage(a=(bessel, [shapely.Point(Y, X)])), "a.gpkg", **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"source": "tokyo:9"}
    other = make_geopackage(a=(bessel.replace("-146.4", "-115.8"), [shapely.Point(Y, X)]))
    assert "convert.prj_differs" in convert(other, "a.gpkg", **NEXT_ZONE).messages


def test_coordinates_in_a_table_without_geometry_are_pointed_out(tmp_path):
    (tmp_path / "a.gpkg").write_bytes(EACH_FORMAT["a.gpkg"][0])
    columns = [np.array([X]), np.array([Y])]
    pyogrio.raw.write(tmp_path / "a.gpkg", None, columns, ["X座標", "Y座標"], layer="成果表")
    assert (
        "“成果表” (X座標, Y座標)" in convert((tmp_path / "a.gpkg").read_bytes(), "a.gpkg", **PLANE).messages
    )


def test_every_table_that_keeps_its_coordinates_is_named(write):
    path = write("a.gpkg", read_format_case("plain_table.gpkg"))
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("CREATE TABLE unlisted (id INTEGER, shape POINT)")
        database.execute("CREATE TABLE owners (id INTEGER, name TEXT)")
    (warning,) = convert(path.read_bytes(), "a.gpkg", **PLANE).warnings
    assert re.findall("“(.*?)”", str(warning.message)) == ["kijun", "unlisted"]


def test_a_system_given_only_in_wkt_2_is_read():
    run = convert(read_format_case("wkt2_only.gpkg"), "a.gpkg", source="jgd2011:8", target="jgd2011")
    assert run.outcome == 2
    assert run.choice()["source"].endswith(":9")


@pytest.mark.parametrize(("source", "target"), [(6667, 6667), (6697, 6697), (6668, 6667), (4947, 4979)])
def test_a_package_keeps_a_code_that_includes_its_heights(source, target, tmp_path):
    data = make_geopackage(a=(f"EPSG:{source}", [shapely.Point(135.5, 34.6, 50)]))
    run = convert(data, "a.gpkg", target=str(target), height_from="ellipsoidal" if source == 6668 else None)
    assert pyogrio.read_info(save_output(run, tmp_path))["crs"] == f"EPSG:{target}"
    assert "convert.heights_unstated" not in run.messages


def test_a_three_dimensional_code_written_by_gdal_is_kept(tmp_path):
    run = convert(read_format_case("epsg6667.gpkg"), "a.gpkg", target="6667")
    with closing(sqlite3.connect(save_output(run, tmp_path))) as database:
        assert database.execute("SELECT srs_id FROM gpkg_geometry_columns").fetchall() == [(6667,)]


def test_our_three_dimensional_definition_equals_epsgs():
    assert pyproj.CRS(ogc.write_3d(System.parse("wgs84"))).equals(pyproj.CRS(4979))
