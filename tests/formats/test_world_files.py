"""Converting the world files of images and their metadata, compared with PROJ."""

from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest

from converting import NEW_X, NEW_Y, PLANE, X, Y, convert
from delivery_making import NEXT_ZONE, make_image, to_next_zone
from helpers import esri_wkt, read_format_case, unzipped, zipped

WORLD = "0.5\r\n0\r\n0\r\n-0.5\r\n-19999.75\r\n-30000.25\r\n"


def pixels_to_ground(text, pixels):
    """Return the east and north at which a world file's text puts these pixels."""
    return np.column_stack([pixels, np.ones(len(pixels))]) @ np.array(text.split(), float).reshape(3, 2)


@pytest.mark.parametrize(
    ("kind", "image", "world"), [("PNG", "png", "pgw"), ("TIFF", "tif", "tfw"), ("JPEG", "jpg", "jgw")]
)
def test_an_image_is_placed_within_the_error_that_is_stated(kind, image, world):
    files = {f"a.{world}": WORLD, f"a.{image}": make_image(4000, 3000, kind)}
    run = convert(files, **NEXT_ZONE)
    corners = [(x, y) for x in (-0.5, 3999.5) for y in (-0.5, 2999.5)]
    off = np.hypot(
        *(pixels_to_ground(run.text, corners) - to_next_zone(pixels_to_ground(WORLD, corners))).T
    ).max()
    assert off < 0.005
    assert run.answers[0].data["greatest_error"] == pytest.approx(off, abs=1e-4)
    assert "4,000 × 3,000" in run.messages
    assert run.files[f"a_jgd2011-8.{image}"] == files[f"a.{image}"]


def test_a_world_file_alone_says_what_it_assumed():
    run = convert(f"0.01\n0\n0\n-0.01\n{Y}\n{X}\n", "a.tfw", **PLANE)
    assert pixels_to_ground(run.text, [(0, 0)])[0] == pytest.approx([float(NEW_Y), float(NEW_X)], abs=0.001)
    assert run.codes[0] == "delivery.world_alone"


@pytest.mark.parametrize("text", ["1\n0\n0\n-1\n5\n", "0\n0\n0\n0\n5\n6\n", "1\n0\n0\nx\n5\n6\n"])
def test_a_damaged_world_file_is_refused(text):
    assert convert(text, "a.tfw", **PLANE).outcome == 2


def test_each_image_keeps_its_own_world_file():
    files = {
        "a.tfw": WORLD,
        "a.jgw": WORLD,
        "a.jpg": make_image(30, 20, "JPEG"),
        "a.tif": make_image(50, 40, "TIFF"),
    }
    assert "delivery.world_alone" not in convert(files, **NEXT_ZONE).messages


def test_an_images_system_is_read_from_its_metadata():
    metadata = f"<PAMDataset><SRS>{pyproj.CRS(30169).to_wkt('WKT1_GDAL')}</SRS></PAMDataset>"
    run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), "a.png.aux.xml": metadata}, **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"source": "tokyo:9"}
    run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), "a.png.aux.xml": metadata}, target="jgd2000:9")
    assert pyproj.CRS(run.files["a_jgd2000-9.prj"].decode()).to_epsg() == 2451


def test_an_image_with_embedded_georeferencing_is_set_aside_with_its_world_file():
    members = unzipped(read_format_case("georeferenced_jpeg2000.zip"))
    run = convert(zipped(members | {"a.csv": f"X,Y\n{X},{Y}\n"}), "a.zip", **PLANE)
    new = unzipped(run.data)
    assert run.outcome == 1
    assert {name: new[f"not-converted/{name}"] for name in members} == members


def test_a_raster_that_is_not_read_is_set_aside_with_all_its_parts():
    members = {"r.bil": b"\0" * 12, "r.hdr": b"NROWS 3\nNCOLS 4\n", "r.blw": WORLD.encode()}
    run = convert(zipped(members | {"a.pgw": WORLD, "a.png": make_image(9, 9)}), "a.zip", **NEXT_ZONE)
    assert set(unzipped(run.data)) == {
        "a.pgw",
        "a.png",
        "a.png.aux.xml",
        *(f"not-converted/{name}" for name in members),
    }


def test_a_plain_jpeg_2000_goes_with_its_new_world_file():
    files = {
        "a.j2w": WORLD,
        "a.jp2": make_image(64, 32, "JPEG2000"),
        "a.jgw": WORLD,
        "a.jpg": make_image(9, 8, "JPEG"),
    }
    run = convert(files, **NEXT_ZONE)
    assert run.outcome == 0
    assert set(unzipped(run.data)) == {*files, "a.jpg.aux.xml", "a.jp2.aux.xml"}
    assert "64 × 32" in run.messages
    assert "9 × 8" in run.messages


def system_for_gdal(metadata):
    """Return the EPSG code in an .aux.xml, from the only element that GDAL's PNG driver takes it from."""
    return pyproj.CRS(ElementTree.fromstring(metadata).findtext("SRS")).to_epsg()


def test_an_images_metadata_names_the_new_system_and_keeps_the_rest():
    files = {name: read_format_case(f"aux_xml/{name}") for name in ("p.wld", "p.png", "p.png.aux.xml")}
    run = convert(files, target="jgd2000:9")
    metadata = run.files["p_jgd2000-9.png.aux.xml"]
    assert system_for_gdal(metadata) == 2451
    assert b"AREA_OR_POINT" in metadata
    assert "left out" not in run.messages


def test_an_images_metadata_file_keeps_the_case_of_its_name():
    members = {"a.pgw": WORLD, "A.PNG": make_image(9, 9), "a.prj": esri_wkt(6677)}
    new = unzipped(convert(zipped(members), "a.zip", target="jgd2011:8").data)
    assert set(new) == {*members, "A.PNG.aux.xml"}
    assert system_for_gdal(new["A.PNG.aux.xml"]) == 6676


def test_an_image_gets_its_new_system_even_if_nothing_stated_the_old_one():
    metadata = (
        b"<PAMDataset><PAMRasterBand band='1'><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>"
    )
    for sidecars in ({}, {"a.png.aux.xml": metadata}):
        run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), **sidecars}, **PLANE)
        new = run.files["a_jgd2000-9.png.aux.xml"]
        assert system_for_gdal(new) == 2451
        assert (b"<NoDataValue>7<" in new) == bool(sidecars)
