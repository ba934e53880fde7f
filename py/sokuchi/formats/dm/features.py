"""A DM file's elements as shapes: for drawing, and for GeoJSON."""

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

_CURVE_POINTS = 49
_TEXT_COLUMN = 20  # the column where an annotation's text starts


def _sample_curve(points: Floats, whole: bool) -> Floats:
    """The circle, or the arc, through three points."""
    a, b, c = points[:3] @ (1, 1j)
    if not (circle := circle_through(a, b, c)):
        return points
    centre, way = circle
    sweep = 2 * math.pi if whole else (way * np.angle((c - centre) / (a - centre))) % (2 * math.pi)
    curve = centre + (a - centre) * np.exp(1j * way * np.linspace(0, sweep, _CURVE_POINTS))
    curve[-1] = a if whole else c
    return np.column_stack([curve.real, curve.imag])


def geometry_of(element: DmElement, points: Floats) -> tuple[str, list[Floats]]:
    """A GeoJSON type and its parts. `points` may have a third column of heights."""
    data = points[element.size - element.data_size :]
    if not element.data_size:
        return "Point", [points[:1]]
    if element.kind in ("E3", "E4") and len(data) >= 3:
        return "Polygon" if element.kind == "E3" else "LineString", [
            _sample_curve(data[:, :2], element.kind == "E3")
        ]
    if element.kind == "T":
        return "MultiPolygon", [
            data[[first, first + 1, first + 2, first]] for first in range(0, len(data), 3)
        ]
    if element.kind == "E6" and len(data) >= 2:  # each position, then a point that gives its direction
        return "MultiLineString", [data[first : first + 2] for first in range(0, len(data) - 1, 2)]
    if element.kind == "E1" and len(data) >= 3:
        return "Polygon", [data if (data[0] == data[-1]).all() else np.vstack([data, data[:1]])]
    return "LineString" if element.kind != "E5" and len(data) >= 2 else "MultiPoint", [data]


def _annotation_bytes(dm: DmFile, element: DmElement) -> bytes:
    """Joined before it is decoded: a character may run over the end of a record."""
    following = range(1, dm.integer(element.record, 31, 35) + 1) if element.kind == "E7" else ()
    return b"".join(dm.field(element.record + n, _TEXT_COLUMN, RECORD_BYTES) for n in following).rstrip(b" ")


def annotations(dm: DmFile, sheet: DmSheet) -> dict[int, str]:
    texts = {
        element.record: _annotation_bytes(dm, element) for element in sheet.elements if element.kind == "E7"
    }
    encoding = detect(iter([b"\n".join(texts.values())]), None)
    return {
        record: text.decode("cp932" if encoding.wide else encoding.name, "replace")
        for record, text in texts.items()
    }


def class_code(dm: DmFile, element: DmElement) -> str:
    return dm.field(element.record, 2, 6).decode("latin-1").strip()


def _features(dm: DmFile, sheet: DmSheet, positions: Floats) -> Iterator[str]:
    texts = annotations(dm, sheet)
    for element in sheet.elements:
        span = slice(element.first, element.first + element.size)
        points, geometry = positions[span], "null"
        if element.has_heights and element.data_size:
            heights = dm.heights(sheet, element.span) * sheet.unit
            if not np.isclose(heights, NO_HEIGHT_METRES).any():
                points = np.column_stack([points, np.pad(heights, (element.size - element.data_size, 0))])
        if element.size:
            kind, parts = geometry_of(element, points)
            lists = [np.round(part[:, [1, 0, *range(2, part.shape[1])]], 4).tolist() for part in parts]
            nested = {
                "Point": lists[0][0],
                "LineString": lists[0],
                "MultiPoint": lists[0],
                "MultiPolygon": [[ring] for ring in lists],
            }
            geometry = json.dumps({"type": kind, "coordinates": nested.get(kind, lists)})
        properties = {
            "sheet": sheet.name,
            "record": element.record + 1,
            "type": element.kind,
            "code": class_code(dm, element),
        }
        if element.record in texts:
            properties["text"] = texts[element.record]
        if element.kind[0] == "E" and (value := dm.integer(element.record, 49, 56, signed=True)):
            properties["value"] = value / 1000  # a height, always in millimetres
        yield feature(properties, geometry)


def write_geojson(dm: DmFile, positions: Sequence[Floats], system: System, stream: IO[bytes]) -> None:
    each = zip(dm.sheets, positions, strict=True)
    write_collection(stream, system, (text for sheet, own in each for text in _features(dm, sheet, own)))
