"""The same points get the same numbers and the same diagnostics, whichever format holds them."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import delivery_making
from converting import X, Y, convert, convert_with_points, make_xlsx, shapefile_parts
from helpers import zipped


def as_geojson(points):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [y, x]}}
        for x, y in points
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:6677"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}, indent=1)


def point_lines(pattern, points):
    """Return one line for each point, formatted from its number n, x and y."""
    return "".join(pattern.format(n=number, x=x, y=y) + "\n" for number, (x, y) in enumerate(points, 1))


WRITERS = {
    "a.csv": lambda points: "点名,X,Y\n" + point_lines("p{n},{x:.3f},{y:.3f}", points),
    "a.xlsx": lambda points: make_xlsx([["点名", "X", "Y"], *(["p", x, y] for x, y in points)]),
    "a.in": lambda points: point_lines("{x:.3f} {y:.3f}", points),
    "a.sim": lambda points: (
        "G00,01,a,\nA00,\n" + point_lines("A01,{n},p{n},{x:.3f},{y:.3f},,", points) + "A99,\n"
    ),
    "a.xml": lambda points: delivery_making.make_landxml(
        point_lines("<CgPoint>{x:.3f} {y:.3f}</CgPoint>", points)
    ),
    "a.geojson": as_geojson,
    "a.zip": lambda points: zipped(shapefile_parts(lambda writer: [writer.point(y, x) for x, y in points])),
    "a.gpkg": lambda points: delivery_making.make_geopackage(
        a=("EPSG:6677", [shapely.Point(y, x) for x, y in points])
    ),
    "a.las": lambda points: delivery_making.make_las([(y, x, 5) for x, y in points]),
    "a.dxf": lambda points: delivery_making.make_dxf(
        lambda space: [space.add_point((y, x)) for x, y in points]
    ),
}
ODD_POINTS = {
    (0.0, 0.0): "status.missing",
    (-9999.0, -9999.0): "status.missing",
    (X - 90_000, Y - 45_000): "convert.strays",
}
OFFSETS = st.tuples(st.integers(-400_000, 400_000), st.integers(-400_000, 400_000))  # millimetres


@settings(max_examples=8)
@given(
    st.lists(OFFSETS, min_size=7, max_size=9, unique=True),
    st.lists(st.sampled_from(list(ODD_POINTS)), max_size=2),
)
@example([(1001 * n, 2003 * n) for n in range(8)], list(ODD_POINTS))
def test_every_format_gives_the_same_points_and_diagnostics(offsets, odd_points):
    points = [(round(X + north / 1000, 3), round(Y + east / 1000, 3)) for north, east in offsets] + odd_points
    real = [(y, x) for x, y in points if ODD_POINTS.get((x, y)) != "status.missing"]
    expected = delivery_making.to_next_zone(np.array(real))[:, ::-1]
    for name, write in WRITERS.items():
        run, converted = convert_with_points(write(points), name, **delivery_making.NEXT_ZONE)
        assert np.array(list(converted.values())) == pytest.approx(expected, abs=1e-4), name
        assert set(run.codes) == {"place.misplaced", *map(ODD_POINTS.get, odd_points)}, name


def files_stating_system(name, code, words, points):
    """Return the files, by name, of points whose system is stated in the way that their format provides."""
    prj = pyproj.CRS(code).to_wkt("WKT1_ESRI")
    plain = WRITERS[name](points)
    if name in ("a.csv", "a.in"):
        return {name: f"# {words}\n{plain}"}
    if name == "a.xlsx":
        return {name: make_xlsx([[words], ["点名", "X", "Y"], *(["p", x, y] for x, y in points)])}
    if name == "a.sim":
        return {name: plain.replace("G00,01,a", f"G00,01,{words}")}
    if name == "a.xml":
        return {
            name: delivery_making.make_landxml(
                point_lines("<CgPoint>{x} {y}</CgPoint>", points), f'epsgCode="{code}"'
            )
        }
    if name == "a.geojson":
        return {name: plain.replace("6677", str(code))}
    if name == "a.gpkg":
        return {
            name: delivery_making.make_geopackage(
                a=(f"EPSG:{code}", [shapely.Point(y, x) for x, y in points])
            )
        }
    if name == "a.zip":
        return shapefile_parts(lambda writer: [writer.point(y, x) for x, y in points], prj=prj)
    return {name: plain, "a.prj": prj}


STATED = {
    "tokyo:9": (30169, "日本測地系 第9系"),
    "jgd2000:8": (2450, "JGD2000 第8系"),
    "jgd2011:9": (6677, "JGD2011 9系"),
}


@settings(max_examples=12)
@given(st.sampled_from(list(STATED)), st.sampled_from([None, *STATED]), st.booleans())
@example("tokyo:9", "jgd2011:9", False)
@example("jgd2000:8", "tokyo:9", True)
def test_every_format_handles_a_contradiction_with_the_chosen_source_alike(stated, chosen, is_trusted):
    points = [(X + 100.5 * n, Y - 70.25 * n) for n in range(5)]
    read_as = chosen or stated
    contradicts = read_as != stated
    for name in WRITERS:
        files = files_stating_system(name, *STATED[stated], points)
        run = convert(files, source=chosen, target=read_as, trust_from=is_trusted)
        if contradicts and not is_trusted:
            assert run.codes == ["convert.contradiction"], name
            assert run.choice() == {"source": stated}, name
        else:
            assert (run.answers[0].data["from"], run.counts) == (read_as, {"ok": 5}), name
            assert ("convert.overruled" in run.codes) == contradicts, name


@pytest.mark.parametrize("name", WRITERS)
def test_a_far_point_on_land_in_the_same_prefecture_is_no_stray(name):
    in_tokyo = [(-34_539.361 + 37 * n, -5505.366 - 53 * n) for n in range(8)]
    on_hachijo = (-320_500.123, -4100.456)
    run = convert(WRITERS[name]([*in_tokyo, on_hachijo]), name, source="jgd2011:9", target="jgd2011:8")
    assert run.codes == ["place.misplaced"]


def test_entities_drawn_at_the_origin_are_not_taken_for_placeholders():
    def draw(space):
        for n in range(8):
            space.add_point((Y + n, X + n))
        space.add_circle((0, 0), 1)
        space.add_line((0, 0), (5, 0))

    assert convert(delivery_making.make_dxf(draw), "a.dxf", **delivery_making.NEXT_ZONE).counts == {"ok": 10}


def test_with_control_points_the_origin_is_a_real_point(command, write):
    write("a.sim", WRITERS["a.sim"]([(900.5 * n, 700.5 * n) for n in range(6)]))
    corners = [(0, 0), (5000, 0), (0, 5000), (5000, 5000)]
    write("control.csv", "".join(f"C{x}_{y},{x},{y},{x + 100},{y + 200}\n" for x, y in corners))
    assert (
        command("convert", "a.sim", "--method", "affine", "--control", "control.csv", "-o", "b.sim").status
        == 0
    )


def test_a_cloud_that_cannot_keep_its_placeholder_asks_what_to_do():
    cloud = WRITERS["a.las"]([*((X + n / 7, Y + n / 3) for n in range(8)), (0, 0)])
    systems = {"source": "jgd2011:9", "target": "jgd2011"}
    run = convert(cloud, "a.las", **systems)
    assert run.codes == ["delivery.las_placeholder"]
    assert convert(cloud, "a.las", **systems, **run.choice()).counts == {"ok": 9}
