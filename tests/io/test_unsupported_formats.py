"""Geodata that we cannot convert is recognised and refused by name."""

import io

import pytest
from PIL import Image

from converting import FILE_CASES, PLANE, X, Y, convert
from helpers import sample, unzipped, zipped

CSV = f"X,Y\n{X},{Y}\n"


def make_tiff(**options):
    stream = io.BytesIO()
    Image.new("L", (2, 2)).save(stream, "TIFF", **options)
    return stream.getvalue()


GEODATA = {
    "a.dxf": (b"AutoCAD Binary DXF\r\n\x1a\0", "DXF"),
    "a.apa": ((FILE_CASES / "apa-observations.apa").read_bytes(), "APA"),
    "a.jww": (b"JwwData.\0\2", "JWW"),
    "a.dwg": (b"AC1027\0\0", "DWG"),
    "a.sfc": (b"ISO-10303-21;\nHEADER;\n", "SXF"),
    "a.mif": (b'Version 300\nCharset "WindowsJapanese"\nPoint 1.0 2.0\n', "MIF"),
    "a.tif": (make_tiff(tiffinfo={33922: (0.0, 0.0, 0.0, 1.0, 2.0, 0.0)}), "GeoTIFF"),
    "b.tif": (make_tiff(tiffinfo={34735: (1, 1, 0, 0)}, big_tiff=True), "GeoTIFF"),
    "a.xml": (b'<?xml version="1.0"?>\n<Dataset xmlns:gml="http://www.opengis.net/gml/3.2"/>', "GML"),
    "b.xml": ('<地図 xmlns="http://www.moj.go.jp/MINJI/tizuxml"/>'.encode("cp932"), "地図XML"),
    "a.log": (b"start\n$GPGGA,0,3606.0,N,14005.0,E\n", "NMEA"),
}


@pytest.mark.parametrize("name", GEODATA)
def test_unsupported_geodata_is_refused_by_name_and_set_aside_in_a_zip(name):
    data, title = GEODATA[name]
    for file_name in (name, "data.txt"):
        alone = convert(data, file_name, **PLANE)
        assert alone.outcome == 2
        assert title in alone.messages
        assert "not supported" in alone.messages
    run = convert(zipped({"p.csv": CSV, name: data}), "job.zip", **PLANE)
    assert run.outcome == 1
    assert unzipped(run.data)[f"not-converted/{name}"] == data


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("other/12103-0400-76.zip", "地図XML"),
        ("geoid/FG-GML-5238-74-00-DEM5A-20161001.xml", "GML"),
    ],
)
def test_real_unsupported_files_are_refused_by_name(name, title):
    run = convert(sample(name).read_bytes(), name, **PLANE)
    assert run.outcome == 2
    assert title in run.messages
