"""Converting GeoJSON."""

import json

import pytest

from converting import GEOGRAPHIC, GEOJSON, LAT, LON, convert, is_tsukuba, mask_coordinates, numbers
from helpers import SENDAI, TSUKUBA_JGD2000

POSITION = [LON, LAT]
NEW_POSITION = TSUKUBA_JGD2000[::-1]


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
