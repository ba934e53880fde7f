"""Turns a DM file's elements into shapes, for drawing and for GeoJSON."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from sokuchi.formats.dm.records import NO_HEIGHT_METRES, RECORD_BYTES, DmElement, DmFile, DmSheet
from sokuchi.geodesy.circles import circle_through
from sokuchi.io.encodings import detect
from sokuchi.io.features import feature, write_collection
from sokuchi.result import Floats
from sokuchi.systems import System

_CURVE_POINTS = 49  # along a circle or an arc, including both ends
_TEXT_COLUMN = 20  # the column where an annotation's text starts
# In an element's header: the number of its data records, and its value.
_DATA_RECORDS_COLUMNS, _VALUE_COLUMNS = (31, 35), (49, 56)


def _sample_curve(points: Floats, is_circle: bool) -> Floats:
    """Return points along the circle or arc through three given points.

    If the three lie in a straight line, `points` is returned unchanged.
    """
    a, b, c = points[:3] @ (1, 1j)
    if not (circle := circle_through(a, b, c)):
        return points
    centre, sense = circle
    sweep = 2 * math.pi if is_circle else (sense * np.angle((c - centre) / (a - centre))) % (2 * math.pi)
    curve = centre + (a - centre) * np.exp(1j * sense * np.linspace(0, sweep, _CURVE_POINTS))
    curve[-1] = a if is_circle else c
    return np.column_stack([curve.real, curve.imag])


def geometry_of(element: DmElement, points: Floats) -> tuple[str, list[Floats]]:
    """Return an element's GeoJSON type and its parts, each an array of points.

    `points` are its positions, with or without heights, and their axis order is kept. The position in its
    header is used only if it has no others. Circles and arcs become many points, without heights.
    """
    data = points[element.size - element.data_size :]
    if not element.data_size:
        return "Point", [points[:1]]
    if element.kind in ("E3", "E4") and len(data) >= 3:
        is_circle = element.kind == "E3"
        kind = "Polygon" if is_circle else "LineString"
        return kind, [_sample_curve(data[:, :2], is_circle)]
    if element.kind == "T":
        return "MultiPolygon", [
            data[[first, first + 1, first + 2, first]] for first in range(0, len(data), 3)
        ]
    if element.kind == "E6" and len(data) >= 2:  # each position, then a point that gives its direction
        return "MultiLineString", [data[first : first + 2] for first in range(0, len(data) - 1, 2)]
    if element.kind == "E1" and len(data) >= 3:
        return "Polygon", [data if (data[0] == data[-1]).all() else np.vstack([data, data[:1]])]
    if element.kind != "E5" and len(data) >= 2:
        return "LineString", [data]
    return "MultiPoint", [data]


def _annotation_bytes(dm: DmFile, element: DmElement) -> bytes:
    """Return an annotation's text undecoded, since a character may run over the end of a record."""
    following = (
        range(1, dm.integer(element.record, *_DATA_RECORDS_COLUMNS) + 1) if element.kind == "E7" else ()
    )
    return b"".join(dm.field(element.record + n, _TEXT_COLUMN, RECORD_BYTES) for n in following).rstrip(b" ")


def annotations(dm: DmFile, sheet: DmSheet) -> dict[int, str]:
    """Return the text of each of a sheet's annotations, by the index of its header record."""
    texts = {
        element.record: _annotation_bytes(dm, element) for element in sheet.elements if element.kind == "E7"
    }
    encoding = detect(iter([b"\n".join(texts.values())]), None)
    return {
        record: text.decode("cp932" if encoding.is_utf16 else encoding.name, "replace")
        for record, text in texts.items()
    }


def class_code(dm: DmFile, element: DmElement) -> str:
    """Return an element's four-digit classification code (分類コード)."""
    return dm.field(element.record, 2, 6).decode("latin-1").strip()


def _geometry_json(dm: DmFile, sheet: DmSheet, element: DmElement, positions: Floats) -> str:
    """Return an element's GeoJSON geometry, or "null". It has heights only if all its vertices have one."""
    if not element.size:
        return "null"
    points = positions[element.first : element.first + element.size]
    if element.has_heights and element.data_size:
        heights = dm.heights(sheet, element.span) * sheet.unit
        if not np.isclose(heights, NO_HEIGHT_METRES).any():
            points = np.column_stack([points, np.pad(heights, (element.size - element.data_size, 0))])
    kind, parts = geometry_of(element, points)
    lists = [np.round(part[:, [1, 0, *range(2, part.shape[1])]], 4).tolist() for part in parts]  # east first
    nested = {
        "Point": lists[0][0],
        "LineString": lists[0],
        "MultiPoint": lists[0],
        "MultiPolygon": [[ring] for ring in lists],
    }
    return json.dumps({"type": kind, "coordinates": nested.get(kind, lists)})


def _features(dm: DmFile, sheet: DmSheet, positions: Floats) -> Iterator[str]:
    """Yield each element of a sheet as the text of a GeoJSON feature."""
    texts = annotations(dm, sheet)
    for element in sheet.elements:
        geometry = _geometry_json(dm, sheet, element, positions)
        properties = {
            "sheet": sheet.name,
            "record": element.record + 1,
            "type": element.kind,
            "code": class_code(dm, element),
        }
        if element.record in texts:
            properties["text"] = texts[element.record]
        if element.kind[0] == "E" and (value := dm.integer(element.record, *_VALUE_COLUMNS, signed=True)):
            properties["value"] = value / 1000  # a height, stored in millimetres in any sheet
        yield feature(properties, geometry)


def write_geojson(dm: DmFile, positions: Sequence[Floats], system: System, stream: IO[bytes]) -> None:
    """Write all the elements as one feature collection. `positions` holds an array for each sheet."""
    sheets = zip(dm.sheets, positions, strict=True)
    write_collection(
        stream, system, (text for sheet, points in sheets for text in _features(dm, sheet, points))
    )
