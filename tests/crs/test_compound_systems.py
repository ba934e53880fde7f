"""Three-dimensional and compound systems, in flags and in files."""

import json

import pyogrio
import pyproj
import pytest

from converting import FILE_CASES, X, Y, convert, convert_file_case, run, shapefile_parts
from helpers import esri_wkt, unzipped
from printed import expect_refusal
from sokuchi import System, Transformer, codes, geoid_height, load_grid
from sokuchi.crs import prj

COMPOUND = [6696, 6697, 6700, 7414, *range(10162, 10175)]
TSUKUBA = 36.104394, 140.085365
REVISED = {"height_to": "elevation2024", "grids": [load_grid(FILE_CASES / "hyokorev_made_2024.par")]}


def convert_shapefile(text, **options):
    """Convert a Shapefile of one point with a height, whose .prj has this text."""
    return convert(shapefile_parts(lambda writer: writer.pointz(-70400, 24400, 5), prj=text), **options)


def prj_of(result):
    """Return the text of the .prj that a successful run wrote."""
    assert result.outcome == 0, result.messages
    return next(data for name, data in result.files.items() if name.endswith(".prj")).decode()


@pytest.mark.parametrize("code", COMPOUND)
def test_compound_codes_are_as_epsg_has_them(code):
    position, heights = (part.to_epsg() for part in pyproj.CRS(code).sub_crs_list)
    assert System.parse(code).epsg == position
    assert codes.vertical_of(code).code == heights
    for dialect in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"):
        read = prj.Prj(pyproj.CRS(code).to_wkt(dialect))
        assert (read.system().epsg, read.vertical.code) == (position, heights)
    written = pyproj.CRS(prj.write(System.parse(code)) + prj.write_heights(System.parse(code), read.vertical))
    assert written.equals(pyproj.CRS(esri_wkt(code)))


@pytest.mark.parametrize(
    "code", ["EPSG:4947", "EPSG:4979", "EPSG:6667", "ESRI:104020", "ESRI:102610", "ESRI:102628"]
)
def test_other_codes_are_as_proj_has_them(code):
    assert pyproj.CRS(code).to_2d().equals(System.parse(code).epsg, ignore_axis_order=True) or (
        pyproj.CRS(esri_wkt(code)).to_epsg() == System.parse(code).epsg
    )
    assert (codes.vertical_of(code) == codes.ELLIPSOID) == (len(pyproj.CRS(code).axis_info) == 3)


@pytest.mark.parametrize(
    ("text", "system"),
    [
        ("6677+6695", "jgd2011:9"),
        ("EPSG:6677+EPSG:11317", "jgd2024:9"),
        ("urn:ogc:def:crs,crs:EPSG::6677,crs:EPSG::6695", "jgd2011:9"),
        ("http://www.opengis.net/def/crs/EPSG/0/6697", "jgd2011"),
        ("11318", "jgd2024"),
        ("fguuid:jgd2011.bl", "jgd2011"),
        ("fguuid:jgd2024.bl", "jgd2024"),
    ],
)
def test_each_spelling_of_a_code_is_read_in_flags_and_in_geojson(text, system):
    assert str(System.parse(text)) == system
    point = {"type": "Point", "coordinates": [Y, X] if ":" in system else TSUKUBA[::-1]}
    data = json.dumps({"crs": {"type": "name", "properties": {"name": text}}, **point})
    assert convert(data, "a.geojson", target=system).answers[0].data["from"] == system


def test_foreign_heights_are_refused():
    with expect_refusal("5773"):
        System.parse("6668+5773")


def test_codes_that_state_two_kinds_of_height_convert_them():
    expected = 10 + geoid_height(*TSUKUBA, "gsigeo2011")
    assert Transformer(6697, "EPSG:6667").transform(*TSUKUBA, 10).height == pytest.approx(expected)
    table = convert(f"緯度,経度,標高\n{TSUKUBA[0]},{TSUKUBA[1]},10\n", source="6697", target="6667")
    assert table.text.split()[1].endswith(f",{expected:.4f}")
    flat = run("point", {}, source="6697", target="6667", north="36", east="140")
    assert (flat.outcome, flat.warnings) == (0, [])
    with expect_refusal("system.other_vertical"):
        Transformer(6697, 6668, height_from="ellipsoidal")


def test_heights_of_unknown_kind_are_not_labelled_with_the_targets_vertical_datum():
    result = convert_shapefile(esri_wkt(6678), target="10171")
    assert "system.heights_unknown" in result.messages
    assert "VERTCS" not in prj_of(result)
    assert "VERTCS" in prj_of(convert_shapefile(esri_wkt(6678), target="10171", height_from="elevation2011"))


def test_geojson_states_the_vertical_datum_of_its_heights(write):
    result = convert_file_case("crs-6697.geojson", target="jgd2011:9")
    north, east = pyproj.Transformer.from_crs(6668, 6677).transform(35.6, 139.7)
    assert json.loads(result.text)["features"][0]["geometry"]["coordinates"] == pytest.approx(
        [east, north, 10], abs=1e-4
    )
    assert pyproj.CRS(pyogrio.read_info(write("a.geojson", result.data))["crs"]).equals("EPSG:10170")
    assert (
        "EPSG::6667" in convert_file_case("crs-6697.geojson", target="jgd2011", height_to="ellipsoidal").text
    )
    assert (
        convert_file_case("crs-compound-urn.geojson", target="jgd2011").answers[0].data["from"] == "jgd2011:9"
    )


def test_a_prj_states_the_vertical_datum_of_its_heights():
    given = esri_wkt(10171)
    assert pyproj.CRS(prj_of(convert_shapefile(given, target="jgd2011"))).to_epsg() == 6697
    unrevised = convert_shapefile(given, target="jgd2024:10")
    assert "2011_vertical" in prj_of(unrevised)
    assert "convert.heights_unrevised" in unrevised.messages
    assert "2024_vertical" in prj_of(convert_shapefile(given, target="jgd2024:10", **REVISED))
    assert (
        prj.Prj(prj_of(convert_shapefile(given, target="jgd2011", height_to="ellipsoidal"))).vertical
        == codes.ELLIPSOID
    )
    assert convert_shapefile(given, target="jgd2011", height_from="ellipsoidal").outcome == 2
    assert "EGM96" in prj_of(convert_shapefile(esri_wkt("EPSG:6678+5773"), target="jgd2011"))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("139.833333333333", "139.8", "Central_Meridian is 139.8, where we expect 139.833333333 (zone IX)"),
        ("139.833333333333", "139.8343", "Central_Meridian"),
        ("0.9999", "1.0", "Scale_Factor"),
        ('"False_Easting",0.0', '"False_Easting",100000.0', "False_Easting"),
        ("D_JGD_2011", "D_unknown", "DATUM is D_unknown"),
        ("6378137.0", "6377397.155", "SPHEROID"),
        ('"Meter",1.0', '"Millimeter",0.001', "UNIT is Millimeter"),
        ("Transverse_Mercator", "Cassini", "PROJECTION is Cassini"),
    ],
)
def test_a_prj_that_differs_names_the_parameter(old, new, named):
    assert named in convert_shapefile(esri_wkt(6677).replace(old, new), target="jgd2011").messages


def test_a_rounded_prj_is_read_and_so_is_utm():
    result = convert_file_case("prj-rounded.zip", target="jgd2011")
    assert (result.outcome, result.answers[0].data["from"]) == (0, "jgd2011:9")
    assert pyproj.CRS(unzipped(result.data)["rounded.prj"].decode()).to_epsg() == 6668
    assert convert_file_case("prj-utm.zip", target="jgd2011").answers[0].data["from"] == "jgd2011:utm54"
