"""Helpers that write LAS, DXF and similar files with other libraries, and convert points with PROJ."""

import io
import tempfile
from pathlib import Path

import ezdxf
import laspy
import numpy as np
import pyogrio.raw
import pyproj
import shapely
from PIL import Image

from helpers import reference_tky2jgd

# From zone IX to zone VIII, which turns the ground by 0.8° and stretches it by 300 ppm.
NEXT_ZONE = {"source": "jgd2011:9", "target": "jgd2011:8"}
_NEXT_ZONE = pyproj.Transformer.from_crs(6677, 6676, always_xy=True)


def to_next_zone(points):
    """Convert points from zone IX to zone VIII with PROJ.

    Each row starts with the easting and the northing.
    """
    points = np.array(points, float, ndmin=2)
    points[:, 0], points[:, 1] = _NEXT_ZONE.transform(points[:, 0], points[:, 1])
    return points


def tky2jgd_in_zone_9(east, north):
    """Convert one point from the Tokyo Datum to JGD2000, by PROJ and the tky2jgd package."""
    latitude, longitude = pyproj.Transformer.from_crs(30169, 4301).transform(north, east)
    shift = reference_tky2jgd().bilinear(latitude, longitude)
    moved_angles = latitude + shift[0] / 3600, longitude + shift[1] / 3600
    return pyproj.Transformer.from_crs(4612, 2451).transform(*moved_angles)[::-1]


def make_las(
    points, version="1.2", form=3, code=None, scale=0.001, compress=False, decorate=lambda las: None
):
    """Return a LAS or LAZ file of these x, y and z. `form` is its point format and `code` its EPSG code."""
    points, header = np.array(points, float, ndmin=2), laspy.LasHeader(version=version, point_format=form)
    header.scales, header.offsets = [scale, scale, 0.001], np.floor(points.min(axis=0))
    if code:
        header.add_crs(pyproj.CRS.from_user_input(code))
    las, stream = laspy.LasData(header), io.BytesIO()
    las.x, las.y, las.z = points.T
    las.intensity = np.arange(len(points)) % 60_000
    decorate(las)
    las.write(stream, do_compress=compress)
    return stream.getvalue()


def make_dxf(draw, version="R2018", units=6):
    """Return a DXF file. `draw` adds entities to its model space, and `units` is its $INSUNITS."""
    styles = [] if version == "R12" else ["dimstyles"]
    document = ezdxf.new(version, setup=styles, units=units)
    stream = io.StringIO()
    document.encoding = "cp932"
    draw(document.modelspace())
    document.write(stream)
    return document.encode(stream.getvalue())


def read_dxf(data):
    """Return the ezdxf document for the bytes of a DXF file."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.dxf").write_bytes(data)
        return ezdxf.readfile(Path(folder, "a.dxf"))


def make_image(columns, rows, kind="PNG"):
    """Return a black image of this size in pixels, in the format that Pillow calls `kind`."""
    stream = io.BytesIO()
    Image.new("L", (columns, rows)).save(stream, kind)
    return stream.getvalue()


def make_geopackage(**layers):
    """Return a GeoPackage with a layer for each keyword, whose value is a CRS and a list of geometries."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.gpkg")
        for name, (code, shapes) in layers.items():
            kind = "Unknown" if not shapely.has_z(shapes).any() else f"{shapes[0].geom_type} Z"
            fields = [np.array([f"髙{n}" for n in range(len(shapes))], object)]
            pyogrio.raw.write(
                path, shapely.to_wkb(shapes), fields, ["名"], layer=name, crs=code, geometry_type=kind
            )
        return path.read_bytes()


def make_landxml(body, system='horizontalDatum="JGD2011" horizontalCoordinateSystemName="9(X,Y)"'):
    """Return LandXML text round `body`. `system` holds the attributes of its CoordinateSystem."""
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">\n'
        f'<Units><Metric linearUnit="meter"/></Units>\n<CoordinateSystem name="CRS1" {system}/>\n'
        f"{body}\n</LandXML>\n"
    )
