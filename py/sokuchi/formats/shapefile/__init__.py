"""Esri Shapefiles. The new numbers are written over the old ones.

No record changes its length, so measures, part types and the .dbf keep their bytes, and the .shx needs
only its box. Positions are east, north. The report's "lines" are record numbers.
"""

import struct
from collections.abc import Mapping

import numpy as np

from sokuchi.crs import prj
from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.crs.evidence import Evidence
from sokuchi.formats.shapefile import dbf
from sokuchi.formats.shapefile.records import HEADER, ShapeRecords, Shapes
from sokuchi.io import cells
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message
from sokuchi.notation import METRE_DECIMALS
from sokuchi.pipeline import truncation
from sokuchi.pipeline.batches import Batch, Converted, Label
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats
from sokuchi.tables import attributes

_COPIED_PARTS = (".dbf", ".cpg")
PARTS = (".shx", ".prj", *_COPIED_PARTS)

_FILE_CODE = struct.pack(">i", 9994)  # the first bytes of a .shp and of a .shx
_BOX_AT, _HEIGHT_RANGE_AT = 36, 68  # offsets in the header
_MILLIMETRE_DECIMALS = 3


def recognise(file: InputFile) -> bool:
    """Return whether the file is a .shp. A .shx starts with the same bytes, so its suffix rules it out."""
    return file.head.startswith(_FILE_CODE) and file.suffix != ".shx"


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Convert a .shp, and write it with a new .prj and with any .shx, .dbf and .cpg that came with it."""
    parts, conversion = file.parts, inspection.start(Evidence())
    _check_parts(parts, conversion)
    column = _height_column(parts, conversion)

    data = bytearray(file.read())
    index = parts[".shx"].read() if ".shx" in parts else None
    table = dbf.DbfRecords(parts.get(".dbf"), parts.get(".cpg"))
    boxes = []
    for shapes in ShapeRecords(data, index).batches():
        boxes += _convert_shapes(shapes, column, table, conversion)
        conversion.progress(shapes.start / len(data))
    attributes.report_unconverted(table.names, conversion)
    if boxes:
        corners = np.concatenate(boxes)
        _put_box(data, _BOX_AT, corners[:, :2])
        has_height = np.isfinite(corners[:, 2])
        if has_height.any():
            _put_box(data, _HEIGHT_RANGE_AT, corners[has_height, 2:])

    output(".shp").write(data)
    if index:
        output(".shx").write(index[:_BOX_AT] + data[_BOX_AT:HEADER] + index[HEADER:])
    _write_prj(inspection, conversion, output)
    for suffix in _COPIED_PARTS:
        if suffix in parts:
            output(suffix).writelines(
                [column.data] if column and suffix == ".dbf" else parts[suffix].chunks()
            )


def _check_parts(parts: Mapping[str, InputFile], conversion: Conversion) -> None:
    """Warn if the .dbf or the .shx is missing, or if the .dbf is cut short."""
    if ".dbf" not in parts or ".shx" not in parts:
        conversion.report.warn(Message("convert.shapefile_parts"), of_output=True)
    if ".dbf" in parts:
        announced, present = dbf.count_records(parts[".dbf"])
        if present < announced:
            truncation.warn(conversion.report, Message("convert.dbf_cut", count=announced, found=present))


def _write_prj(inspection: Inspection, conversion: Conversion, output: Output) -> None:
    """Write the target system to the .prj, with the kind of height where that is known.

    The report is told if the .prj leaves the kind of height unstated.
    """
    target, vertical = conversion.target, conversion.route.new_vertical
    if conversion.checks.heights.in_geometry:
        vertical = conversion.plan.new_vertical
    heights = prj.write_heights(target, vertical)
    if vertical and not (vertical.code or vertical.kind):  # a kind that we do not know is copied as it is
        heights = inspection.sidecar.heights_as_given
    conversion.report_unstated_heights(vertical if heights else None)
    output(".prj").write((prj.write(target) + heights).encode("utf-8", "replace"))


def _height_column(parts: Mapping[str, InputFile], conversion: Conversion) -> dbf.DbfColumn | None:
    """Return the .dbf column that the user has named as holding heights, or None if none is named.

    Raise `SokuchiError` if there is no such column.
    """
    fields = dbf.fields(parts[".dbf"], parts.get(".cpg")) if ".dbf" in parts else {}
    if not (name := attributes.chosen_attribute(conversion)):
        return None
    if name not in fields:
        raise attributes.unknown_attribute_error(name, list(fields))
    return dbf.DbfColumn(parts[".dbf"], fields[name])


def _put_attributes(
    column: dbf.DbfColumn, batch: Batch, converted: Converted, conversion: Conversion
) -> None:
    """Write the converted heights into the .dbf column, and warn if it cannot hold millimetres."""
    assert converted.attributes is not None
    wanted_decimals = cells.NumberPrinter(conversion.writing.decimals).places(METRE_DECIMALS)
    for group in np.flatnonzero(converted.ok & ~np.isnan(converted.attributes)).tolist():
        decimals = column.put(batch.lines[group], float(converted.attributes[group]), wanted_decimals)
        if decimals < min(wanted_decimals, _MILLIMETRE_DECIMALS):
            conversion.report.warn(Message("convert.dbf_rounded", decimals=decimals))


def _convert_shapes(
    shapes: Shapes, column: dbf.DbfColumn | None, table: dbf.DbfRecords, conversion: Conversion
) -> list[Floats]:
    """Convert a batch of records in place, with their heights in `column` if there is one.

    Return a list with their bounding box, as rows of the least and the greatest east, north and height. The
    list is empty if no point has a position.
    """
    is_flat = not np.nan_to_num(shapes.heights).any()
    height = shapes.heights if conversion.checks.heights.takes_geometry(is_flat, bool(column)) else None

    def label(number: int) -> Label:
        first = float(np.nan_to_num(shapes.heights[shapes.firsts[number]]))
        return Label(height=f"{first:.3f}" if first else "", fields=table[shapes.numbers[number]])

    batch = Batch(shapes.north, shapes.east, shapes.numbers, height, shapes.sizes.tolist())
    batch.drawn, batch.label, batch.paths = shapes.are_drawn.tolist(), label, shapes.paths
    if column:
        batch.attributes = attributes.read(column.texts(batch.lines), batch.errors)
    converted = conversion.convert(batch)
    if column:
        _put_attributes(column, batch, converted, conversion)
    shapes.put(converted.ok, converted.east, converted.north, None if height is None else converted.height)

    values = np.array([converted.east, converted.north, converted.height])
    if not converted.ok.all():
        # A record that was left as it was must stay inside the file's box, or no program would show it.
        kept = np.array([shapes.east, shapes.north, converted.height if height is None else height])
        values = np.where(np.isnan(values[0]), kept, values)
        values = values[:, np.isfinite(values[:2]).all(axis=0)]
    if not values.size:
        return []
    return [np.array([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])]


def _put_box(data: bytearray, position: int, points: Floats) -> None:
    """Overwrite `data` at `position` with the minima and then the maxima of the points' coordinates."""
    packed = np.array([points.min(axis=0), points.max(axis=0)], "<f8").tobytes()
    data[position : position + len(packed)] = packed


FORMAT = Format(
    name="shapefile",
    title="Shapefile",
    reads=InputFile,
    recognise=recognise,
    convert=convert,
    holds=Holds.COORDINATES | Holds.SYSTEM,
    axes=EAST_FIRST,
    takes=attributes.HeightAttribute.names(),
    parts=PARTS,
    has_lines=False,
)
