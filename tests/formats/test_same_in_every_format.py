"""The same points get the same numbers and the same diagnostics, whichever format holds them."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import delivery_making
from converting import X, Y, points_of, shapefile_parts, workbook
from helpers import zipped


def as_geojson(points):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [y, x]}}
        for x, y in points
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:6677"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}, indent=1)


def rows(pattern, points):
    return "".join(pattern.format(n=number, x=x, y=y) + "\n" for number, (x, y) in enumerate(points, 1))


WRITERS = {
    "a.csv": lambda points: "点名,X,Y\n" + rows("p{n},{x:.3f},{y:.3f}", points),
    "a.xlsx": lambda points: workbook([["点名", "X", "Y"], *(["p", x, y] for x, y in points)]),
    "a.in": lambda points: rows("{x:.3f} {y:.3f}", points),
    "a.sim": lambda points: "G00,01,a,\nA00,\n" + rows("A01,{n},p{n},{x:.3f},{y:.3f},,", points) + "A99,\n",
    "a.xml": lambda points: delivery_making.design(rows("<CgPoint>{x:.3f} {y:.3f}</CgPoint>", points)),
    "a.geojson": as_geojson,
    "a.zip": lambda points: zipped(shapefile_parts(lambda writer: [writer.point(y, x) for x, y in points])),
    "a.gpkg": lambda points: delivery_making.package(
        a=("EPSG:6677", [shapely.Point(y, x) for x, y in points])
    ),
    "a.las": lambda points: delivery_making.cloud([(y, x, 5) for x, y in points]),
    "a.dxf": lambda points: delivery_making.drawing(
        lambda space: [space.add_point((y, x)) for x, y in points]
    ),
}
ODD_POINTS = {
    (0.0, 0.0): "status.missing",
    (-9999.0, -9999.0): "status.missing",
    (X - 90_000, Y - 60_000): "convert.strays",
}
OFFSETS = st.tuples(st.integers(-400_000, 400_000), st.integers(-400_000, 400_000))  # millimetres


@settings(max_examples=8)
@given(
    st.lists(OFFSETS, min_size=7, max_size=9, unique=True),
    st.lists(st.sampled_from(list(ODD_POINTS)), max_size=2),
)
@example([(1001 * n, 2003 * n) for n in range(8)], list(ODD_POINTS))
def test_every_format_agrees(offsets, odd_points):
    points = [(round(X + north / 1000, 3), round(Y + east / 1000, 3)) for north, east in offsets] + odd_points
    real = [(y, x) for x, y in points if ODD_POINTS.get((x, y)) != "status.missing"]
    expected = delivery_making.moved(np.array(real))[:, ::-1]
    for name, write in WRITERS.items():
        run, converted = points_of(write(points), name, **delivery_making.NEXT_ZONE)
        assert np.array(list(converted.values())) == pytest.approx(expected, abs=1e-4), name
        assert set(run.codes) == {"place.misplaced", *map(ODD_POINTS.get, odd_points)}, name
