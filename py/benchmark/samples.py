"""The benchmark's files, as users have them: with names, heights, quotes, gaps and attributes."""

import itertools
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import sokuchi
from sokuchi.crs import prj
from sokuchi.notation import Notation, format_angle
from sokuchi.result import Floats

CORNERS = 9  # of a parcel
_GAP = 3000  # rows from one empty row to the next
_TITLES = "点名,X,Y,標高\r\n"


def _write(path: Path, head: str, lines: Iterator[str], encoding: str = "cp932") -> None:
    """Write `head` and then the lines, leaving their line ends as they are."""
    with path.open("w", encoding=encoding, newline="") as stream:
        stream.write(head)
        stream.writelines(lines)


def _rows(xy: Floats) -> Iterator[tuple[int, tuple[float, float]]]:
    """Yield each point as (number, (X, Y))."""
    return enumerate(zip(xy[0].tolist(), xy[1].tolist(), strict=True))


def _write_in(path: Path, xy: Floats) -> None:
    """Write the points as a TKY2JGD .in file."""
    _write(path, "", (f"{x:.3f} {y:.3f} 60.55 点{n}\r\n" for n, (x, y) in _rows(xy)))


def _write_plain_csv(path: Path, xy: Floats) -> None:
    """Write the points as a CSV file with a name, X, Y and an elevation."""
    _write(path, _TITLES, (f"点{n},{x:.3f},{y:.3f},60.55\r\n" for n, (x, y) in _rows(xy)))


def _write_quoted_csv(path: Path, xy: Floats) -> None:
    """Write a CSV file with every cell quoted, and a comma in each tenth name."""
    lines = (f'"点{n}{"" if n % 10 else ", 北"}","{x:.3f}","{y:.3f}","60.55"\r\n' for n, (x, y) in _rows(xy))
    _write(path, _TITLES, lines)


def _write_csv_with_gaps(path: Path, xy: Floats) -> None:
    """Write a CSV file with occasional empty lines, rows of empty cells, and rows without a position."""
    odd = ("\r\n", ",,,\r\n", "欠点,,,\r\n")
    lines = (
        f"点{n},{x:.3f},{y:.3f},60.55\r\n" + ("" if (n + 1) % _GAP else odd[n // _GAP % len(odd)])
        for n, (x, y) in _rows(xy)
    )
    _write(path, _TITLES, lines)


def _write_packed_csv(path: Path, xy: Floats) -> None:
    """Write a CSV file of latitudes and longitudes as ddmmss.ssss."""
    angles = np.array(sokuchi.System.parse("tokyo:9").projection.inverse(xy[0], xy[1]))
    lines = (
        f"点{n},{format_angle(b, Notation.PACKED, 4)},{format_angle(lon, Notation.PACKED, 4)},60.55\r\n"
        for n, (b, lon) in _rows(angles)
    )
    _write(path, "点名,緯度,経度,標高\r\n", lines)


def parcels(xy: Floats) -> Floats:
    """Return a small polygon around every tenth point, as a closed ring of (east, north) vertices.

    Each ring has ten vertices, so the parcels have as many vertices in all as there are points.
    """
    turns = np.exp(-2j * np.pi * (np.arange(CORNERS + 1) % CORNERS) / CORNERS)
    rings = (xy[1] + 1j * xy[0])[:: CORNERS + 1, None] + 12 * turns
    return np.round(np.stack([rings.real, rings.imag], axis=2), 3)


def _write_geojson(path: Path, xy: Floats) -> None:
    """Write parcels around the points as GeoJSON, with attributes."""
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::30169"}}
    features = (
        {
            "type": "Feature",
            "properties": {"地番": f"{n}-1", "地目": "宅地", "地積": 417.25},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for n, ring in enumerate(parcels(xy).tolist())
    )
    body = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    head = f'{{"type": "FeatureCollection", "crs": {json.dumps(crs)}, "features": [\n'
    _write(path, head, iter([body, "\n]}\n"]), "utf-8")


def _write_shapefile(path: Path, xy: Floats) -> None:
    """Write parcels around the points as a Shapefile, with attributes and a .prj."""
    import shapefile

    with shapefile.Writer(path) as writer:
        writer.field("name", "C", 20)
        writer.field("area", "N", 10, 2)
        for number, ring in enumerate(parcels(xy).tolist()):
            writer.poly([ring])
            writer.record(f"{number}-1", 417.25)
    path.with_suffix(".prj").write_text(prj.write(sokuchi.System.parse("tokyo:9")))


def _write_workbook(path: Path, xy: Floats) -> None:
    """Write the points as an xlsx workbook."""
    import openpyxl

    book = openpyxl.Workbook()
    book.worksheets[0].append(_TITLES.strip().split(","))
    for number, (x, y) in _rows(xy):
        book.worksheets[0].append([f"点{number}", x, y, 60.55])
    book.save(path)


def _write_las(path: Path, xy: Floats) -> None:
    """Write the points as a LAS file."""
    import laspy

    header = laspy.LasHeader(version="1.2", point_format=3)
    header.scales, header.offsets = np.full(3, 0.001), np.zeros(3)
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = xy[1], xy[0], np.full(xy.shape[1], 60.55)
    cloud.write(path)


def _text_writer(head: str, line: str, tail: str) -> Callable[[Path, Floats], None]:
    """Return a function that writes points to a text file: `head`, one `line` for each point, and `tail`.

    `line` is a format string that takes the point's number, X and Y. For KML and GPX, it gets latitude and
    longitude instead of X and Y.
    """

    def write(path: Path, xy: Floats) -> None:
        if path.suffix in (".kml", ".gpx"):
            xy = np.array(sokuchi.System.parse("tokyo:9").projection.inverse(xy[0], xy[1]))
        _write(
            path, head, itertools.chain((line.format(n, *point) for n, point in _rows(xy)), [tail]), "utf-8"
        )

    return write


def _write_geopackage(path: Path, xy: Floats) -> None:
    """Write parcels around the points as a GeoPackage."""
    import pyogrio.raw
    import shapely

    shapes = shapely.to_wkb(shapely.polygons(parcels(xy)))
    pyogrio.raw.write(
        path, shapes, [np.arange(len(shapes))], ["n"], crs="EPSG:30169", geometry_type="Polygon"
    )


_MAKERS: dict[str, Callable[[Path, Floats], None]] = {
    "points.in": _write_in,
    "plain.csv": _write_plain_csv,
    "quoted.csv": _write_quoted_csv,
    "gaps.csv": _write_csv_with_gaps,
    "packed.csv": _write_packed_csv,
    "parcels.geojson": _write_geojson,
    "parcels.shp": _write_shapefile,
    "points.xlsx": _write_workbook,
    "cloud.las": _write_las,
    "parcels.gpkg": _write_geopackage,
    "points.sim": _text_writer("G00,03,site,\nA00,\n", "A01,{0},p{0},{1:.3f},{2:.3f},60.55,\n", "A99,\n"),
    "points.dxf": _text_writer(
        "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n6\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n",
        "0\nPOINT\n8\n0\n10\n{2:.3f}\n20\n{1:.3f}\n",
        "0\nENDSEC\n0\nEOF\n",
    ),
    "points.xml": _text_writer(
        "<LandXML><Pnts>\n", '<P id="{0}">{1:.3f} {2:.3f} 60.55</P>\n', "</Pnts></LandXML>"
    ),
    "points.kml": _text_writer(
        "<kml>\n",
        "<Placemark><Point><coordinates>{2:.8f},{1:.8f}</coordinates></Point></Placemark>\n",
        "</kml>",
    ),
    "points.gpx": _text_writer("<gpx>\n", '<wpt lat="{1:.8f}" lon="{2:.8f}"/>\n', "</gpx>"),
}
# The numbers of points for the scaling. Even a tenth of them takes longer than starting the command does.
SIZES = {
    **dict.fromkeys(("points.in", "plain.csv", "quoted.csv", "cloud.las"), 10_000_000),
    **dict.fromkeys(("parcels.geojson", "parcels.shp", "parcels.gpkg"), 4_000_000),
    **dict.fromkeys(
        ("points.xlsx", "points.sim", "points.dxf", "points.xml", "points.kml", "points.gpx"), 300_000
    ),
}


def make(folder: Path, name: str, xy: Floats) -> Path:
    """Return the path of the sample file called `name` for these points, writing it if it does not exist."""
    path = folder / f"{xy.shape[1]}-{name}"
    if not path.exists():
        _MAKERS[name](path, xy)
    return path
