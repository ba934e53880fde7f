"""GeoJSON, KML, GPX and Shapefiles. GDAL, through pyogrio, is the independent reader."""

import io
import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapefile

from converting import (
    EACH_FORMAT,
    GEOGRAPHIC,
    GEOJSON,
    GPX,
    KML,
    LAT,
    LON,
    PLANE,
    X,
    Y,
    convert,
    is_tsukuba,
    mask_coordinates,
    numbers,
    shapefile_parts,
)
from helpers import MANUAL, SENDAI, TSUKUBA_JGD2000, unzipped
from sokuchi import SokuchiError, System
from sokuchi.crs import prj

POSITION = [LON, LAT]
NEW_POSITION = TSUKUBA_JGD2000[::-1]
RING = [(row[1], row[0]) for row in (MANUAL[0], MANUAL[2], MANUAL[1], MANUAL[0])]
NEW_RING = np.array([(row[5], row[4]) for row in (MANUAL[0], MANUAL[2], MANUAL[1], MANUAL[0])])


def feature_collection(*geometries, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=1)


def test_every_geometry_and_bounding_box_is_converted():
    depths = {
        "Point": 0,
        "MultiPoint": 1,
        "LineString": 1,
        "MultiLineString": 2,
        "Polygon": 2,
        "MultiPolygon": 3,
    }
    shapes = [
        {"type": kind, "coordinates": json.loads("[" * n + json.dumps(POSITION) + "]" * n)}
        for kind, n in depths.items()
    ]
    nested = {
        "type": "GeometryCollection",
        "bbox": POSITION + POSITION,
        "geometries": [shapes[0] | {"bbox": POSITION + POSITION}, shapes[4]],
    }
    run = convert(
        feature_collection(*shapes, nested, None, bbox=[*POSITION, 0, *POSITION, 9]), "a.json", **GEOGRAPHIC
    )
    found = numbers(run.text)
    assert found == pytest.approx(NEW_POSITION * 14, abs=1e-9)
    assert run.counts == {"ok": 7}


def test_properties_and_layout_keep_their_bytes():
    feature = '{"properties": {"coordinates": [1.50, 2E3], "s": "\\u9ad9 ]}"},\n'
    feature += '\t"geometry":{"coordinates":[%s,%s , 25.0]}}'
    run = convert(feature % tuple(POSITION), "a.json", source="tokyo", target="wgs84")
    assert mask_coordinates(run.text) == feature % ("#", "#")


def test_a_file_that_names_its_system_needs_no_source():
    run = convert(GEOJSON, "a.geojson", target="jgd2000")
    assert is_tsukuba(*numbers(run.text)[::-1])
    default = convert(GEOJSON, "a.geojson", source="tokyo:9", source_is_default=True, target="jgd2000")
    assert default.text == run.text


def test_a_crs_that_contradicts_the_source_raises_a_question():
    chosen = {"source": "jgd2000", "target": "jgd2000"}
    run = convert(GEOJSON, "a.geojson", **chosen)
    assert run.outcome == 2
    assert run.choice(0) == {"source": "tokyo"}
    assert run.choice(1) == {"trust_from": True}
    assert numbers(convert(GEOJSON, "a.geojson", **chosen, trust_from=True).text) == pytest.approx(
        POSITION, abs=1e-9
    )


@pytest.mark.parametrize("bad", [SENDAI[::-1], [None, 1], ["135", "35"], [135]])
def test_no_geometry_is_half_converted(bad):
    line = {"type": "LineString", "coordinates": [[135.7, 35.0], list(bad)]}
    old = feature_collection({"type": "Point", "coordinates": [135.7, 35.0]}, line)
    run = convert(old, "a.json", source="tokyo", target="jgd2011")
    first, second = (feature["geometry"] for feature in json.loads(run.text)["features"])
    assert first["coordinates"] != [135.7, 35.0]
    assert (second, run.outcome, sum(run.counts.values())) == (line, 1, 2)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('{"features": ' + "[" * 5000, "nested"),
        (GEOJSON[:-20], "convert.json_broken"),
        (GEOJSON + GEOJSON, "convert.json_broken"),
        ('{"a": 1}', "convert.not_geojson"),
        (GEOJSON.replace("4301", "3395"), "EPSG:3395"),
        (KML.replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "DTD"),
        (GPX.replace("</wpt>", ""), "Line 4: The XML is broken"),
        ("<kml>" + "<a>" * 200, "nested"),
    ],
)
def test_a_broken_json_or_xml_file_is_refused_with_its_cause(data, cause):
    run = convert(data, "a", target="jgd2011")
    assert run.outcome == 2
    assert cause in run.messages


def test_every_position_in_kml_is_converted_and_nothing_else():
    old = f"""<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
    <!-- <coordinates>1.5,2.5</coordinates> -->
    <LookAt><latitude>{LAT}</latitude><longitude> {LON} </longitude><range>100</range></LookAt>
    <Placemark><description><![CDATA[<coordinates>1.5,2.5</coordinates>]]></description>
    <MultiGeometry>
      <LineString><coordinates><![CDATA[{LON},{LAT},0
        {LON}, {LAT} {LON}, {LAT}, 7]]></coordinates></LineString>
      <gx:Track><gx:coord>{LON} {LAT} 5</gx:coord><gx:coord/></gx:Track></MultiGeometry></Placemark>
    <GroundOverlay><LatLonBox><north>{LAT}</north><south>{LAT}</south>
      <east>{LON}</east><west>{LON}</west>
    </LatLonBox></GroundOverlay></kml>"""
    run = convert(old, "a.kml", **GEOGRAPHIC)
    assert mask_coordinates(run.text) == mask_coordinates(old)
    assert sorted(number for number in numbers(run.text) if number > 30) == pytest.approx(
        [NEW_POSITION[1]] * 7 + [NEW_POSITION[0]] * 7, abs=1e-9
    )
    assert run.counts == {"ok": 3}
    assert "convert.not_wgs84" in run.messages


def test_absolute_heights_in_kml_and_gpx_are_converted():
    heights = {"target": "wgs84", "height_from": "ellipsoidal", "height_to": "elevation2024"}
    point = "<Placemark><Point>%s<coordinates>127.68,26.21,100.0</coordinates></Point></Placemark>"
    kml = f"<kml>{point % '<altitudeMode>absolute</altitudeMode>'}{point % ''}</kml>"
    assert numbers(convert(kml, "a.kml", **heights).text)[2::3] == [68.4845, 100]
    gpx = '<gpx><wpt lat="26.21" lon="127.68"><ele>100</ele></wpt></gpx>'
    assert "<ele>68.4845</ele>" in convert(gpx, "a.gpx", **heights).text


def test_gpx_routes_tracks_and_bounds_are_converted():
    point = f'lon="{LON}" lat="{LAT}"'
    old = (
        f'<gpx><metadata><bounds minlat="{LAT}" minlon="{LON}" maxlat="{LAT}" maxlon="{LON}"/></metadata>'
        f"<rte><rtept {point}/></rte>"
        f'<trk><trkseg><trkpt {point}/><trkpt lat="" lon="140"/></trkseg></trk></gpx>'
    )
    run = convert(old, "a.gpx", **GEOGRAPHIC)
    assert numbers(run.text) == pytest.approx([*NEW_POSITION[::-1] * 2, *NEW_POSITION, *POSITION], abs=1e-9)
    assert run.counts == {"ok": 1, "invalid": 1}
    assert convert(old, "a.gpx", target="jgd2011:9").choice() == {"source": "wgs84", "target": "jgd2011"}


def test_a_kmz_keeps_its_other_files():
    run = convert(EACH_FORMAT["a.kmz"][0], "a.kmz", **GEOGRAPHIC)
    assert list(run.files) == ["a_jgd2000.kmz"]
    assert unzipped(run.data)["files/icon.png"] == b"\x89PNG\0"


WITH_Z = [(*point, 60.55, 7.0) for point in RING]
SHAPES = {
    "point": lambda w: w.point(Y, X),
    "pointz": lambda w: w.pointz(Y, X, 60.55, 7),
    "multipoint": lambda w: w.multipoint(RING),
    "line": lambda w: (w.null(), w.line([RING[:2], RING[2:]])),
    "polygonm": lambda w: w.polym([[(*point, 7.0) for point in RING]]),
    "polygonz": lambda w: w.polyz([WITH_Z]),
    "multipatch": lambda w: w.multipatch([WITH_Z], [shapefile.OUTER_RING]),
}


def read_shapes(files, stem):
    return shapefile.Reader(**{kind: io.BytesIO(files[f"{stem}.{kind}"]) for kind in ("shp", "shx")})


@pytest.mark.parametrize("kind", SHAPES)
def test_each_shape_type_changes_only_its_positions_and_bounds(kind):
    old = shapefile_parts(SHAPES[kind], prj=pyproj.CRS(30169).to_wkt("WKT1_ESRI"))
    run = convert(old | {"parcels.qix": b"old"}, target="jgd2000:9")
    assert sorted(name[-3:] for name in run.files) == ["cpg", "dbf", "prj", "shp", "shx"]
    assert run.files["parcels_jgd2000-9.dbf"] == old["parcels.dbf"]
    reader = read_shapes(run.files, "parcels_jgd2000-9")
    before = read_shapes(old, "parcels").shapes()[-1]
    after = reader.shapes()[-1]
    expected = NEW_RING[: len(after.points)]
    assert np.array(after.points)[:, :2] == pytest.approx(expected, abs=1.5e-4)
    assert tuple(reader.bbox) == pytest.approx((*expected.min(axis=0), *expected.max(axis=0)), abs=1.5e-4)
    assert all(list(getattr(before, key, ())) == list(getattr(after, key, ())) for key in ("parts", "z", "m"))


@pytest.mark.parametrize(
    "draw", [lambda w: w.pointz(127.68, 26.21, 100), lambda w: w.linez([[(127.68, 26.21, 100)] * 2])]
)
def test_heights_and_their_range_are_converted(draw):
    heights = {"height_from": "ellipsoidal", "height_to": "elevation2024"}
    reader = read_shapes(
        convert(shapefile_parts(draw), source="wgs84", target="wgs84", **heights).files, "parcels_wgs84"
    )
    assert [reader.shape(0).z[-1], *reader.zbox] == pytest.approx([68.4845] * 3, abs=1e-4)


def test_a_cut_shapefile_is_refused():
    old = shapefile_parts(SHAPES["polygonz"])
    assert "damaged" in convert(old | {"parcels.shp": old["parcels.shp"][:-9]}, **PLANE).messages


ALL_CODES = [4301, 4612, 6668, 4326, *range(30161, 30180), *range(2443, 2462), *range(6669, 6688)]


@pytest.mark.parametrize("code", ALL_CODES)
def test_every_system_is_read_from_and_written_to_a_prj(code):
    system = System.from_epsg(code)
    for dialect in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"):
        assert prj.Prj(pyproj.CRS(code).to_wkt(dialect)).system() == system
    assert pyproj.CRS(prj.write(system)).to_epsg() == code


@pytest.mark.parametrize("code", [3395, 32650, 32754, 4269, 4904])
def test_other_systems_are_not_mistaken_for_ours(code):
    with pytest.raises(SokuchiError):
        prj.Prj(pyproj.CRS(code).to_wkt("WKT1_ESRI")).system()


@pytest.mark.parametrize(
    ("name", "values", "code", "point"),
    [
        ("a.geojson", {}, 4612, NEW_POSITION),
        ("a.csv", {"save_as": "geojson"}, 2451, NEW_RING[0]),
        ("parcels.zip", {}, 2451, NEW_RING[0]),
        ("a.kml", {"target": "wgs84"}, 4326, NEW_POSITION),
        ("a.gpx", {"target": "wgs84"}, 4326, NEW_POSITION),
    ],
)
def test_gdal_opens_the_output_with_the_right_system(name, values, code, point, write):
    data, systems, _ = EACH_FORMAT[name]
    run = convert(data, name, **(systems | values))
    path = write(next(name for name in run.files if not name.endswith(".report.csv")), run.data)
    assert pyogrio.read_info(path, layer=0)["crs"] == f"EPSG:{code}"
    assert pyogrio.read_bounds(path, layer=0)[1][:2, 0] == pytest.approx(
        point, abs=1e-4 if code == 2451 else 1e-9
    )
