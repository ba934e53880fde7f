"""The checks for implausible coordinates, which all formats and single points share."""

import json

import pytest

from converting import GEOGRAPHIC, PLANE, convert, shapefile_parts
from small_tables import csv_rows

LOCAL = [(100.0, 200.0), (350.5, 120.25)]


def multipoint_geojson(points):
    return json.dumps({"type": "MultiPoint", "coordinates": [[east, north] for north, east in points]})


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "X,Y\n100.0,200.0\n350.5,120.25\n"},
        {"a.in": "100.0 200.0\n"},
        {"a.sim": "G00,03,a,\nA00,\nA01,1,a,100.0,200.0,,\nA99,\n"},
        {"a.geojson": multipoint_geojson(LOCAL)},
        shapefile_parts(lambda writer: writer.point(200.0, 100.0)),
    ],
)
def test_points_near_the_origin_are_reported_as_possible_site_coordinates(files):
    assert "任意座標" in convert(files, **PLANE).messages


def test_one_point_farther_out_rules_out_site_coordinates():
    assert "任意座標" not in convert("100.0 200.0\n2500.0 200.0\n", "a.in", **PLANE).messages


@pytest.mark.parametrize(
    "files",
    [
        {"a.in": "35.4123 139.4530\n"},
        {"a.geojson": multipoint_geojson([(35.4123, 139.4530)])},
        {"a.gpx": '<gpx><wpt lat="35.4123" lon="139.4530"/></gpx>'},
        shapefile_parts(lambda writer: writer.point(139.4530, 35.4123)),
    ],
)
def test_degrees_that_could_be_dd_mmss_get_a_warning(files):
    assert "convert.maybe_dotted" in convert(files, **GEOGRAPHIC).messages


def test_many_angles_that_could_be_dd_mmss_raise_a_question():
    data = "lat,lon\n" + "".join(f"35.{10 + n}23,139.{30 + n}45\n" for n in range(6))
    run = convert(data, **GEOGRAPHIC)
    assert (run.outcome, run.choice()) == (2, {"angles": "dd.mmss"})
    assert convert(data + "35.6812,139.7671\n", **GEOGRAPHIC).outcome == 0


def test_a_run_of_dd_mmss_among_decimal_degrees_is_reported():
    data = "lat,lon\n35.6812,139.7671\n" + "".join(f"35.{10 + n}23,139.{30 + n}45\n" for n in range(12))
    assert "with the latitude 35.1023" in convert(data, **GEOGRAPHIC).messages


@pytest.mark.parametrize(
    "call",
    [
        "point {} {} --from tokyo --to jgd2000",
        "to-plane {} {} --system jgd2011:9",
        "height {} {}",
        "xyz {} {} 0",
        "sheet {} {} --system jgd2011:9 --given geographic",
    ],
)
def test_a_single_point_that_could_be_dd_mmss_gets_a_warning(call, command):
    assert "--angles dd.mmss" in command(*call.format(35.4123, 139.4530).split()).err
    assert command(*call.format(35.4123, 139.4530).split(), "--angles", "dd.mmss").is_clean
    assert command(*call.format("35.4123°", "139.4530°").split()).is_clean


def test_a_single_point_near_the_origin_gets_a_warning(command):
    assert "任意座標" in command("point", 100, 200, "--from", "tokyo:9", "--to", "jgd2000:9").err


def test_points_that_all_coincide_get_a_warning():
    assert "convert.one_place" in convert("58000.071 35400.234\n" * 3, "a.in", **PLANE).messages


def test_a_file_of_any_format_in_which_nothing_converts_is_refused_with_its_remedy():
    run = convert(multipoint_geojson([(38.26, 140.87)]), "a.geojson", source="jgd2000", target="jgd2011")
    assert (run.outcome, run.choice()) == (2, {"allow_uncorrected": True})


def test_the_answer_for_degrees_under_a_planes_code_keeps_the_target():
    crs = {"type": "name", "properties": {"name": "EPSG:3857"}}
    text = json.dumps({"crs": crs, "type": "Point", "coordinates": [140.1, 36.1]})
    answer = convert(text, "a.geojson", target="jgd2000:9").choice()
    assert answer["target"] == "jgd2000:9"
    assert convert(text, "a.geojson", **answer).outcome == 0


def test_a_point_far_from_the_zone_gets_a_warning():
    assert convert("lat,lon\n33.59,130.4\n", source="wgs84", target="jgd2011:9").codes == ["place.misplaced"]


def test_the_warning_about_dd_mmss_gives_the_distance_and_can_be_answered():
    data = "lat,lon\n35.4123,139.4530\n"
    systems = {"source": "jgd2011", "target": "jgd2011"}
    assert "41 km apart" in convert(data, **systems).messages
    assert not convert(data + "35.6812,139.7671\n", **systems).warnings
    dotted = convert(data, **systems, **convert(data, **systems).choice(), output_angles="dms", decimals="0")
    assert csv_rows(dotted)[1] == ["35°41′23″", "139°45′30″"]


def test_a_conversion_into_the_same_system_is_pointed_out():
    table = "緯度,経度\n34.69,135.5\n"
    assert "convert.same_system" in convert(table, source="jgd2011", target="jgd2011").messages
    assert "convert.same_system" not in convert(table, source="jgd2011", target="jgd2011:6").messages
