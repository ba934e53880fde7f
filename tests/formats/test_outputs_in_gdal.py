"""GDAL, through pyogrio, finds the right system and position in our GIS outputs."""

import numpy as np
import pyogrio
import pytest

from converting import EACH_FORMAT, convert
from helpers import MANUAL, TSUKUBA_JGD2000

NEW_POSITION = TSUKUBA_JGD2000[::-1]
NEW_RING = np.array([(row[5], row[4]) for row in (MANUAL[0], MANUAL[2], MANUAL[1], MANUAL[0])])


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
