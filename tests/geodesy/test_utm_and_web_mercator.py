"""UTM and Web Mercator, compared with PROJ, and tables in those systems."""

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import convert, shapefile_parts
from sokuchi import System, Transformer

DATUMS = {"tokyo": 4301, "jgd2000": 4612, "jgd2011": 6668, "wgs84": 4326}
NAMES = [*(f"{datum}:utm{zone}" for datum in DATUMS for zone in range(51, 57)), "webmercator"]


def proj_crs(system):
    return pyproj.CRS.from_authority(system.authority, system.epsg)


@given(st.sampled_from(NAMES), st.floats(24, 45), st.floats(-1, 2.9))
def test_both_directions_agree_with_proj(name, latitude, aside):
    system = System.parse(name)
    longitude = min(153.9, aside + (140 if name == "webmercator" else 6 * system.zone - 183))
    east, north = pyproj.Proj(proj_crs(system))(longitude, latitude)
    there = Transformer(system.datum, name).transform(latitude, longitude)
    back = Transformer(name, system.datum).transform(north, east)
    assert (there.north, there.east) == pytest.approx((north, east), abs=1e-4)
    assert (back.north, back.east) == pytest.approx((latitude, longitude), abs=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_each_system_is_identified_by_its_code_and_its_prj(name):
    system = System.parse(name)
    assert System.parse(str(system.epsg)) == system
    assert str(system) == name
    assert name == "webmercator" or f"{system.zone}N" in proj_crs(system).name
    longitude = 140 if name == "webmercator" else 6 * system.zone - 183
    place = pyproj.Proj(proj_crs(system))(longitude, 30)
    for dialect in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"):
        parts = shapefile_parts(lambda writer: writer.point(*place), prj=proj_crs(system).to_wkt(dialect))
        result = convert(parts, source=name, target=name)
        assert result.outcome == 0, result.messages
    written = pyproj.CRS(next(data for key, data in result.files.items() if key.endswith(".prj")).decode())
    assert pyproj.Proj(written)(longitude, 30) == pytest.approx(place, abs=1e-4)


def test_a_table_in_utm_is_not_taken_for_a_zone():
    east, north = pyproj.Proj(6691)(139.7, 35.7)
    table = f"name,X,Y\na,{east:.4f},{north:.4f}\n"
    question = convert(table, source="jgd2011:9", target="jgd2011")
    assert question.outcome == 2
    assert "UTM" in question.messages
    assert "139.70000000" in convert(table, source="jgd2011:utm54", target="jgd2011", decimals=8).text


@pytest.mark.parametrize("title", ["UTM Zone", "UTMゾーン", "zone"])
def test_a_rows_utm_zone_overrides_the_source(title):
    table = f"name,{title},Easting,Northing\nA,54,388000.5,3950000.5\n"
    wanted = pyproj.Proj(32654)(388000.5, 3950000.5, inverse=True)[0]
    assert f"{wanted:.8f}" in convert(table, source="wgs84:utm53", target="wgs84", decimals=8).text
    assert "A,53," in convert(table, source="wgs84:utm54", target="wgs84:utm53").text


@pytest.mark.parametrize(
    "head",
    ["WGS84 UTM 54N", "+proj=utm +zone=54 +datum=WGS84 +units=m", "UTM_E UTM_N h a b c", "X Y Z a b c"],
)
def test_what_still_names_utm_is_changed_or_warned_of(head):
    table = f"{head}\n" + "".join(f"38{n}359.325 39{n}9235.212 12.0 100 200 {n}.JPG\n" for n in range(3, 7))
    result = convert(table, "a.txt", source="wgs84:utm54", target="jgd2011:9")
    assert result.warnings or "UTM" not in result.text.upper()
    assert "UTM 9" not in result.text
