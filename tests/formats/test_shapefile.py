"""Converting Shapefiles, which pyshp writes and reads back."""

import io

import numpy as np
import pyproj
import pytest
import shapefile

from converting import PLANE, X, Y, convert, shapefile_parts
from helpers import MANUAL

RING = [(row[1], row[0]) for row in (MANUAL[0], MANUAL[2], MANUAL[1], MANUAL[0])]
NEW_RING = np.array([(row[5], row[4]) for row in (MANUAL[0], MANUAL[2], MANUAL[1], MANUAL[0])])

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
