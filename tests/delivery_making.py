"""Helpers that write LAS, DXF and other deliveries with other libraries, and convert points with PROJ."""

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


def moved(points):
    """Rows that start with east and north, in the next zone."""
    points = np.array(points, float, ndmin=2)
    points[:, 0], points[:, 1] = _NEXT_ZONE.transform(points[:, 0], points[:, 1])
    return points


def tky2jgd_in_zone_9(east, north):
    """Convert one point from the Tokyo Datum to JGD2000, by PROJ and the tky2jgd package."""
    latitude, longitude = pyproj.Transformer.from_crs(30169, 4301).transform(north, east)
    shift = reference_tky2jgd().bilinear(latitude, longitude)
    moved_angles = latitude + shift[0] / 3600, longitude + shift[1] / 3600
    return pyproj.Transformer.from_crs(4612, 2451).transform(*moved_angles)[::-1]


def cloud(points, version="1.2", form=3, code=None, scale=0.001, compress=False, decorate=lambda las: None):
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


def drawing(draw, version="R2018", units=6):
    styles = [] if version == "R12" else ["dimstyles"]
    document = ezdxf.new(version, setup=styles, units=units)
    stream = io.StringIO()
    document.encoding = "cp932"
    draw(document.modelspace())
    document.write(stream)
    return document.encode(stream.getvalue())


def read_drawing(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.dxf").write_bytes(data)
        return ezdxf.readfile(Path(folder, "a.dxf"))


def picture(columns, rows, kind="PNG"):
    stream = io.BytesIO()
    Image.new("L", (columns, rows)).save(stream, kind)
    return stream.getvalue()


def package(**layers):
    """Each layer is a system and a list of geometries."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.gpkg")
        for name, (code, shapes) in layers.items():
            kind = "Unknown" if not shapely.has_z(shapes).any() else f"{shapes[0].geom_type} Z"
            fields = [np.array([f"髙{n}" for n in range(len(shapes))], object)]
            pyogrio.raw.write(
                path, shapely.to_wkb(shapes), fields, ["名"], layer=name, crs=code, geometry_type=kind
            )
        return path.read_bytes()


def design(body, system='horizontalDatum="JGD2011" horizontalCoordinateSystemName="9(X,Y)"'):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">\n'
        f'<Units><Metric linearUnit="meter"/></Units>\n<CoordinateSystem name="CRS1" {system}/>\n'
        f"{body}\n</LandXML>\n"
    )
