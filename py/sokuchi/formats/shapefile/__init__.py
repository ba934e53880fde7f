"""Esri Shapefiles. pyshp reads the shapes; the new numbers are written over the old ones.

No record changes its length, so measures, part types and the .dbf keep their bytes, and the .shx needs
only its box. Positions are east, north. The report's "lines" are record numbers.
"""

import io
import itertools
import struct
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.files import cells
from sokuchi.files.batches import Batch, Converted, Label
from sokuchi.files.conversion import Conversion
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import InputFile, Output, Text
from sokuchi.formats.shapefile import dbf, prj
from sokuchi.messages import Message
from sokuchi.notation import METRE_DECIMALS
from sokuchi.result import Floats
from sokuchi.tables import attributes

KEPT = (".dbf", ".cpg")
PARTS = (".shx", ".prj", *KEPT)

_FILE_CODE = struct.pack(">i", 9994)
_HEADER = 100
_BOX_AT, _HEIGHT_RANGE_AT = 36, 68
_POINT, _MULTIPOINT, _MULTIPATCH = 1, 8, 31  # the last digit of the first two also covers their Z and M kinds
_WITH_HEIGHTS = (11, 13, 15, 18, 31)
_BATCH_RECORDS = 2000
_MILLIMETRES = 3  # decimals


class _Record(NamedTuple):
    number: int
    start: int  # of its content
    shape: Any


def recognise(file: InputFile) -> bool:
    return file.head.startswith(_FILE_CODE) and file.suffix != ".shx"


def _records(data: bytes, index: bytes | None) -> Iterator[_Record]:
    """The records that hold a shape. The index decides where they are: editors leave dead ones behind."""
    import shapefile  # heavy, so loaded only now

    number = 0
    try:
        if struct.unpack_from(">i", data, 24)[0] * 2 > len(data):
            raise ValueError
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(shp=io.BytesIO(data), **({"shx": io.BytesIO(index)} if index else {}))
        listed = [2 * start for start, _ in struct.iter_unpack(">ii", index[_HEADER:])] if index else None
        start = _HEADER
        while number < len(listed) if listed is not None else start < len(data):
            start = listed[number] if listed is not None else start
            length = 2 * struct.unpack_from(">i", data, start + 4)[0]
            if start < _HEADER or length < 4 or start + 8 + length > len(data):
                raise ValueError
            shape = reader.shape(number)
            number += 1
            if shape.points:
                yield _Record(number, start + 8, shape)
            start += 8 + length
    except (
        shapefile.ShapefileException,
        struct.error,
        ValueError,
        LookupError,
        OverflowError,
        MemoryError,
        TypeError,
    ):
        raise SokuchiError("convert.shapefile_damaged", record=number + 1) from None


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    parts = file.parts
    text = Text(parts[".prj"], None, lambda _: None).read() if ".prj" in parts else ""
    stated = prj.Prj(text)
    conversion.state_heights(stated.vertical)
    conversion.begin(conversion.unless_trusted(stated.system) if text.strip() else None)
    if ".dbf" not in parts or ".shx" not in parts:
        conversion.report.doubt(Message("convert.shapefile_parts"))

    column = _height_column(parts, conversion)

    old, index = file.read(), parts[".shx"].read() if ".shx" in parts else None
    new, corners = bytearray(old), []
    records, table = _records(old, index), dbf.Records(parts.get(".dbf"), parts.get(".cpg"))
    while some := list(itertools.islice(records, _BATCH_RECORDS)):
        corners += _convert(some, new, column, table, conversion)
        conversion.progress(some[-1].start / len(old))
    attributes.notice(table.names, conversion)
    if corners:
        every = np.concatenate(corners)
        _put_box(new, _BOX_AT, every[:, :2])
        if np.isfinite(every[:, 2]).any():
            _put_box(new, _HEIGHT_RANGE_AT, every[np.isfinite(every[:, 2]), 2:])

    output(".shp").write(new)
    if index:
        output(".shx").write(index[:_BOX_AT] + new[_BOX_AT:_HEADER] + index[_HEADER:])
    target, vertical = (
        conversion.target,
        conversion.new_vertical if conversion.heights.in_geometry else conversion.route.new_vertical,
    )
    is_foreign = vertical and not (vertical.code or vertical.kind)
    heights = stated.heights_as_given() if is_foreign else prj.write_heights(target, vertical)
    conversion.tell_if_heights_unstated(vertical if heights else None)
    output(".prj").write((prj.write(target) + heights).encode("utf-8", "replace"))
    for suffix in KEPT:
        if suffix in parts:
            output(suffix).writelines(
                [column.data] if column and suffix == ".dbf" else parts[suffix].chunks()
            )


def _height_column(parts: Mapping[str, InputFile], conversion: Conversion) -> dbf.Column | None:
    fields = dbf.fields(parts[".dbf"], parts.get(".cpg")) if ".dbf" in parts else {}
    if not (name := attributes.chosen(conversion)):
        return None
    if name not in fields:
        raise attributes.unknown(name, list(fields))
    return dbf.Column(parts[".dbf"], fields[name])


def _heights(shapes: list[Any], conversion: Conversion) -> Floats | None:
    is_flat = not any(shape.shapeType in _WITH_HEIGHTS and any(shape.z) for shape in shapes)
    if not conversion.heights.takes_geometry(is_flat, bool(attributes.chosen(conversion))):
        return None
    each = (shape.z if shape.shapeType in _WITH_HEIGHTS else [np.nan] * len(shape.points) for shape in shapes)
    return np.array([z for heights in each for z in heights], np.float64)


def _paths(shapes: list[Any]) -> Iterator[tuple[int, int]]:
    first = 0
    for shape in shapes:
        if shape.shapeType % 10 != _MULTIPOINT:
            yield from itertools.pairwise(first + own for own in (*shape.parts, len(shape.points)))
        first += len(shape.points)


def _first_height(shape: Any) -> str:
    return f"{shape.z[0]:.3f}" if shape.shapeType in _WITH_HEIGHTS and shape.z[0] else ""


def _put_attributes(column: dbf.Column, batch: Batch, converted: Converted, conversion: Conversion) -> None:
    assert converted.attributes is not None
    usual = cells.Printer(conversion.writing.decimals).places(METRE_DECIMALS)
    for group in np.flatnonzero(converted.ok & ~np.isnan(converted.attributes)).tolist():
        decimals = column.put(batch.lines[group], float(converted.attributes[group]), usual)
        if decimals < min(usual, _MILLIMETRES):
            conversion.report.doubt(Message("convert.dbf_rounded", decimals=decimals))


def _convert(
    records: list[_Record],
    data: bytearray,
    column: dbf.Column | None,
    table: dbf.Records,
    conversion: Conversion,
) -> list[Floats]:
    """Convert some records into `data`; returns two corners of the box round them, with their heights."""
    shapes = [record.shape for record in records]
    sizes = [len(shape.points) for shape in shapes]
    east, north = np.array([point[:2] for shape in shapes for point in shape.points], np.float64).T
    height = _heights(shapes, conversion)
    batch = Batch(north, east, [record.number for record in records], height, sizes)
    batch.drawn = [shape.shapeType % 10 != _MULTIPOINT for shape in shapes]
    batch.label = lambda n: Label(height=_first_height(shapes[n]), fields=table[records[n].number])
    batch.paths = lambda: _paths(shapes)
    if column:
        batch.attributes = attributes.read(column.texts(batch.lines), batch.errors)
    converted = conversion.convert(batch)
    if column:
        _put_attributes(column, batch, converted, conversion)

    values = np.array([converted.east, converted.north, converted.height]).T
    for record, points, ok in zip(
        records, np.split(values, np.cumsum(sizes)[:-1]), converted.ok.tolist(), strict=True
    ):
        if ok:
            _put_shape(data, record, points, with_heights=height is not None)
    # A record that was left as it was must stay inside the file's box, or no program would show it.
    kept = np.array([east, north, np.full_like(east, np.nan) if height is None else height]).T
    values = np.where(np.isnan(values[:, :1]), kept, values)
    values = values[np.isfinite(values[:, :2]).all(axis=1)]
    return [np.array([np.fmin.reduce(values), np.fmax.reduce(values)])] if values.size else []


def _put_shape(data: bytearray, record: _Record, points: Floats, with_heights: bool) -> None:
    kind, position = record.shape.shapeType, record.start + 4
    single = kind % 10 == _POINT and kind != _MULTIPATCH
    if not single:
        _put_box(data, position, points[:, :2])
        position += 32 + 4  # the box and the number of points
        if kind % 10 != _MULTIPOINT:
            position += 4 + len(record.shape.parts) * (8 if kind == _MULTIPATCH else 4)
    position = _put(data, position, points[:, :2])
    if with_heights and kind in _WITH_HEIGHTS:
        _put(data, position if single else _put_box(data, position, points[:, 2:]), points[:, 2])


def _put_box(data: bytearray, position: int, points: Floats) -> int:
    return _put(data, position, np.array([points.min(axis=0), points.max(axis=0)]))


def _put(data: bytearray, position: int, values: Floats) -> int:
    packed = values.astype("<f8").tobytes()
    data[position : position + len(packed)] = packed
    return position + len(packed)


FORMAT = Format(
    name="shapefile",
    title="Shapefile",
    reads=InputFile,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES | Holds.SYSTEM,
    takes=attributes.HeightAttribute.names(),
    parts=PARTS,
    has_lines=False,
)
