"""UTM and Web Mercator, held to PROJ; and mesh codes, held to JIS X 0410."""

import csv
import io

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import convert, run, shapefile_parts
from sokuchi import System, Transformer
from sokuchi.io import meshes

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


@pytest.mark.parametrize(
    ("code", "seconds"),
    [
        ("5339", (127_200, 500_400, 2400, 3600)),
        ("533945", (128_400, 502_650, 300, 450)),
        ("5339452", (128_400, 502_875, 150, 225)),
        ("５３３９-４５-４６", (128_520, 502_920, 30, 45)),
        ("533945465", (128_520, 502_920, 60, 90)),
        ("533945463", (128_535, 502_920, 15, 22.5)),
        ("5339454644", (128_542.5, 502_953.75, 7.5, 11.25)),
        ("5339454609", (128_520, 502_960.5, 3, 4.5)),
    ],
)
def test_a_mesh_code_of_each_order_gives_its_corner_and_size(code, seconds):
    assert [3600 * degrees for degrees in meshes.read(code)] == pytest.approx(seconds)


def test_a_mesh_code_is_converted_as_its_centre():
    data = run("mesh", {}, code="53394546", source="jgd2011", target="jgd2011:9").answers[0].data
    east, north = pyproj.Proj(6677)(139.70625, 35 + 42.25 / 60)
    assert (data["north"], data["east"]) == pytest.approx((north, east), abs=1e-4)


def test_a_table_of_meshes_gets_centres_and_corners():
    result = convert("種名,3次メッシュ\nスギ,5339-45-46\nブナ,53399999\n", source="jgd2011", target="jgd2011")
    good, bad = csv.DictReader(io.StringIO(result.text))
    assert [float(good[f"{key}_jgd2011"]) for key in ("lat_sw", "lon_ne")] == [35.7, 139.7125]
    assert result.outcome == 1
    assert bad["種名"] == "ブナ"
    assert not bad["lat_jgd2011"]


def test_codes_without_a_title_are_offered():
    table = "623927494,26,8,18\n623927592,12,5,7\n623927593,40,19,21\n"
    question = convert(table, source="tokyo", target="jgd2000")
    assert question.choice() == {"mesh_column": "1"}
    assert convert(table, source="tokyo", target="jgd2000", mesh_column="1").outcome == 0


@pytest.mark.parametrize("title", ["UTM Zone", "UTMゾーン", "zone"])
def test_a_rows_utm_zone_overrides_the_source(title):
    table = f"name,{title},Easting,Northing\nA,54,388000.5,3950000.5\n"
    wanted = pyproj.Proj(32654)(388000.5, 3950000.5, inverse=True)[0]
    assert f"{wanted:.8f}" in convert(table, source="wgs84:utm53", target="wgs84", decimals=8).text
    assert "A,53," in convert(table, source="wgs84:utm54", target="wgs84:utm53").text


@pytest.mark.parametrize(
    "table",
    [
        "1次メッシュ,2次メッシュ,3次メッシュ\n5339,45,6\n",
        "令和2年 地域メッシュ統計,\nメッシュ,人口\n53394506,3\n",
    ],
)
def test_codes_split_over_columns_or_under_a_caption_are_read(table):
    *_, titles, row = csv.reader(io.StringIO(convert(table, source="jgd2011", target="jgd2011").text))
    assert float(row[titles.index("lon_sw_jgd2011")]) == 139.7


def test_a_mesh_of_another_size_than_its_title_is_refused():
    assert "125 m" in convert("50mメッシュ,n\n53394546231,1\n", source="jgd2011", target="jgd2011").messages


@pytest.mark.parametrize(
    "head",
    ["WGS84 UTM 54N", "+proj=utm +zone=54 +datum=WGS84 +units=m", "UTM_E UTM_N h a b c", "X Y Z a b c"],
)
def test_what_still_names_utm_is_changed_or_warned_of(head):
    table = f"{head}\n" + "".join(f"38{n}359.325 39{n}9235.212 12.0 100 200 {n}.JPG\n" for n in range(3, 7))
    result = convert(table, "a.txt", source="wgs84:utm54", target="jgd2011:9")
    assert result.warnings or "UTM" not in result.text.upper()
    assert "UTM 9" not in result.text
