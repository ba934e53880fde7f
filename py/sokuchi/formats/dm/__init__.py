"""Converts DM files by the three methods of chapter 4 of the conversion manual, as DM Convert does.

The method "point" shifts everything as one representative point moves, "corners" interpolates the shifts of
each sheet's corners, and "all" converts every position.

A position is its sheet's lower-left corner plus a stored value. The whole file is converted, or none of it.
The report counts sheets, and its "lines" are record numbers.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.crs.statements import WORLD_DATUMS, StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.formats.dm import features
from sokuchi.formats.dm.drawing import SheetDrawing
from sokuchi.formats.dm.records import (
    CODES_COLUMN,
    COORDINATE_WIDTH,
    CORNER_COLUMNS,
    FRACTION_WIDTH,
    RECORD_BYTES,
    ConvertedSheet,
    DmFile,
    DmSheet,
)
from sokuchi.geodesy.sheets import SheetChange
from sokuchi.io.refusals import IndexOnlyError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.options import OptionGroup, Route
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats, Status
from sokuchi.systems import Datum

METHODS = {"point": b"1", "corners": b"2", "all": b"3"}  # with their codes in record (d)
_UPPER_RIGHT, _LOWER_LEFT = 1, 2  # among a sheet's corners
_SHEET = re.compile(rb"(?:\xef\xbb\xbf)?M [^\r\n]{28}[ \d]{4}\d[^\r\n]{0,49}[\r\n]{0,2}[ \d-]{28}")
_INDEX = re.compile(rb"(?:\xef\xbb\xbf)?I [ \d]\d[^\r\n]{30}[ \d]{9}")


@dataclass(frozen=True)
class DmOptions(OptionGroup):
    """The options for DM files: the method, the documents to write, and whether to cut new sheets."""

    dm_method: str = "all"
    dm_north: str | None = None  # the representative point
    dm_east: str | None = None
    dm_report: bool = False
    dm_plot: bool = False
    dm_recut: bool = False


@dataclass(frozen=True)
class DmJob(OptionGroup):
    """Hooks for a job of several DM files.

    `dm_listener` is called with each file and its sheets once all are converted, or with no sheets for a file
    that is only an index. If `dm_writes` is false, no converted DM file is written.
    """

    dm_listener: Callable[[DmFile, list[ConvertedSheet]], None] = lambda *_: None
    dm_writes: bool = True


def recognise(file: InputFile) -> bool:
    """Return whether the file starts with a DM sheet or index record, or has the suffix .dm."""
    return bool(_SHEET.match(file.head) or _INDEX.match(file.head)) or file.suffix == ".dm"


def central_point(corners: Floats) -> Floats:
    """Return the X and Y of the most central sheet's lower-left corner, as DM Convert chooses it.

    `corners` holds the four corners of each sheet.
    """
    centres = corners.mean(axis=1)
    point: Floats = corners[np.hypot(*(centres - centres.mean(axis=0)).T).argmin(), _LOWER_LEFT]
    return point


def _evidence(dm: DmFile) -> Evidence:
    """Return what the sheets state about their system: Tokyo Datum or some world datum, and perhaps the zone.

    Raise SokuchiError if the sheets are in different zones.
    """
    zones = {zone: sheet.name for sheet in dm.sheets if (zone := dm.zone_of(sheet))}
    if len(zones) > 1:
        raise SokuchiError("sheet.dm_zones")
    codes = {dm.field(sheet.last_revision, CODES_COLUMN, CODES_COLUMN + 1) for sheet in dm.sheets}
    found = []
    if codes & {b"1", b"2"}:  # see `_datum_code`
        found.append(Statement(StatedSystem(WORLD_DATUMS), "", wording=Message("sheet.says_world")))
    elif codes == {b"0"}:
        found.append(
            Statement(StatedSystem(frozenset({Datum.TOKYO})), "", wording=Message("sheet.says_tokyo"))
        )
    for zone, name in zones.items():
        wording = Message("sheet.says_zone", name=name, zone=zone)
        found.append(Statement(StatedSystem(zones=frozenset({zone})), "", wording=wording))
    return Evidence(
        coordinates=Coordinates.FIXED_ZONE,
        statements=tuple(found),
        is_a_picture=True,
        is_located=all(map(dm.zone_of, dm.sheets)),
    )


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Convert every sheet of a DM file, and write it as DM or GeoJSON.

    Also call the job's listener, and put a drawing in the report if one is wanted. Raise SokuchiError if any
    sheet fails, or IndexOnlyError if the file has no sheets.
    """
    method = inspection.options[DmOptions].dm_method
    if method not in METHODS:
        raise SokuchiError("system.unknown_name", text=quote(method), names=tuple(METHODS))
    dm = DmFile(file.read())
    listener = inspection.options[DmJob].dm_listener
    if not dm.sheets:
        listener(dm, [])
        raise IndexOnlyError("sheet.index_only")

    conversion = _start_conversion(dm, method, inspection)
    shift = _representative_shift(dm, conversion) if method == "point" else None
    converted_sheets = [_convert_sheet(dm, sheet, conversion, shift) for sheet in dm.sheets]
    _warn_of_contents(dm, conversion)
    listener(dm, converted_sheets)
    if conversion.writing.draw:
        conversion.report.drawing = _draw(dm, converted_sheets)
    _write(dm, converted_sheets, conversion, output)


def _start_conversion(dm: DmFile, method: str, inspection: Inspection) -> Conversion:
    """Plan and start the conversion, and note the method. Raise SokuchiError if heights are asked for."""
    conversion = inspection.start(_evidence(dm))
    conversion.tally.read_to_the_end()
    conversion.report.note(Message(f"sheet.method_{method}"))
    if conversion.wants_heights:
        raise SokuchiError("sheet.dm_no_heights")
    conversion.checks.heights.record_heights(can_change=False)
    return conversion


def _warn_of_contents(dm: DmFile, conversion: Conversion) -> None:
    """Warn of height grids, and of sheets whose stated number of records is wrong."""
    report = conversion.report
    if any(element.kind == "G" for sheet in dm.sheets for element in sheet.elements):
        report.warn(Message("sheet.height_grid"))
    for sheet in dm.sheets:
        if sheet.stated_records != sheet.records:
            report.warn(
                Message("sheet.dm_stated", name=sheet.name, stated=sheet.stated_records, found=sheet.records)
            )


def _draw(dm: DmFile, converted_sheets: list[ConvertedSheet]) -> str:
    """Return an SVG picture of the converted sheets."""
    outlines = [converted.corners for converted in converted_sheets]
    picture = SheetDrawing.of_job(np.concatenate(outlines))
    for converted in converted_sheets:
        picture.add(dm, converted.sheet, converted.written)
    return picture.svg(outlines)


def _write(
    dm: DmFile, converted_sheets: list[ConvertedSheet], conversion: Conversion, output: Output
) -> None:
    """Write GeoJSON if that was asked for, or else the converted DM file unless the job wants none."""
    if conversion.writing.save_as == "geojson":
        positions = [converted.written for converted in converted_sheets]
        features.write_geojson(dm, positions, conversion.target, output(".geojson"))
    elif conversion.options[DmJob].dm_writes:
        output().write(dm.to_bytes())


def _convert_exactly(points: Floats, sheet: DmSheet, conversion: Conversion, counted: bool = True) -> Floats:
    """Return a sheet's points, each converted by itself. Raise SokuchiError if any fails.

    If `counted`, they go through the checks and count as one entry in the report.
    """
    if counted:
        converted = conversion.convert(
            Batch(points[:, 0], points[:, 1], [sheet.record + 1], sizes=[len(points)])
        )
        new, status = np.column_stack([converted.north, converted.east]), Status(int(converted.status[0]))
    else:
        result = conversion.transformer().transform(*points.T)
        new, status = np.column_stack([result.north, result.east]), Status(int(result.status.max(initial=0)))
    if not status.converted:
        raise SokuchiError("sheet.not_converted", name=sheet.name, cause=status.explain()).offering(
            *status.remedies
        )
    return new


def _representative_shift(dm: DmFile, conversion: Conversion) -> Floats:
    """Return the shift in metres at the representative point, and note it in the report.

    If the user gave no such point, the lower-left corner of the most central sheet is used.
    """
    options = conversion.options[DmOptions]
    given = Route.point(options.dm_north, options.dm_east, conversion.source)
    point = np.array(given) if given else central_point(np.array([sheet.corners for sheet in dm.sheets]))
    shift: Floats = _convert_exactly(point[None], dm.sheets[0], conversion, counted=False)[0] - point
    conversion.report.note(Message("sheet.representative", x=point[0], y=point[1], dx=shift[0], dy=shift[1]))
    return shift


def _interpolate_bilinear(points: Floats, corners: Floats, values: Floats) -> Floats:
    """Return `values`, which are given at a sheet's corners, interpolated at the points.

    A sheet that was converted before is no rectangle, so the points' relative positions are refined once.
    """

    def weights(relative: Floats) -> Floats:
        up, right = relative.T
        return np.column_stack([up * (1 - right), up * right, (1 - up) * (1 - right), (1 - up) * right])

    size = corners[_UPPER_RIGHT] - corners[_LOWER_LEFT]
    relative = (points - corners[_LOWER_LEFT]) / size
    relative += (points - weights(relative) @ corners) / size
    return weights(relative) @ values


def _convert_sheet(
    dm: DmFile, sheet: DmSheet, conversion: Conversion, shift: Floats | None
) -> ConvertedSheet:
    """Convert one sheet, rewrite it in `dm`, and add it to the report.

    `shift` is the common shift of the "point" method, or None for the other methods.
    """
    corners, zone = sheet.corners, conversion.source.zone or 0
    offsets = np.column_stack([sheet.offsets, sheet.offsets + COORDINATE_WIDTH])
    old_stored = dm.read(offsets.ravel()).reshape(-1, 2)
    old = np.vstack([corners, corners[_LOWER_LEFT] + old_stored * sheet.unit])  # the four corners come first
    new, worst_error = _apply_method(old, sheet, conversion, shift)
    conversion.report.sheets.append(
        SheetChange(sheet.name, zone, sheet.level, corners, new[:4].copy(), worst_error, sheet.title)
    )

    corner_parts = np.rint(new[:4] * sheet.parts_per_metre).astype(np.int64)
    new_corners = corner_parts / sheet.parts_per_metre
    new_stored = np.rint((new[4:] - new_corners[_LOWER_LEFT]) / sheet.unit).astype(np.int64)
    changed = new_stored != old_stored
    dm.write(offsets[changed], new_stored[changed])
    if changed.any() or (corner_parts != np.rint(corners * sheet.parts_per_metre)).any():
        _write_corners(dm, sheet, corner_parts)
        _write_codes(dm, sheet, conversion)
    written = new_corners[_LOWER_LEFT] + new_stored * sheet.unit
    return ConvertedSheet(
        sheet, zone, _datum_code(dm, sheet, conversion), new_corners, old[4:], new[4:], written
    )


def _apply_method(
    old: Floats, sheet: DmSheet, conversion: Conversion, shift: Floats | None
) -> tuple[Floats, float]:
    """Return the points moved by the chosen method, and their greatest error in metres.

    `old` starts with the sheet's four corners. The error is measured from the exact conversion, which is made
    for every method and counts the sheet in the report.
    """
    exact = _convert_exactly(old, sheet, conversion)
    if shift is not None:
        # The shift is rounded as the corners are, so that nothing stored inside the sheet has to change.
        new = old + np.rint(shift * sheet.parts_per_metre) / sheet.parts_per_metre
    elif conversion.options[DmOptions].dm_method == "corners":
        new = old + _interpolate_bilinear(old, sheet.corners, exact[:4] - sheet.corners)
    else:
        new = exact
    return new, float(np.hypot(*(new - exact).T).max())


def _write_corners(dm: DmFile, sheet: DmSheet, corner_parts: NDArray[np.int64]) -> None:
    """Write a sheet's corners: the whole metres to record (b), and the fractions to its last (e).

    `corner_parts` is in millimetres or centimetres, as the sheet's `parts_per_metre` says.
    """
    metres = np.sign(corner_parts) * (np.abs(corner_parts) // sheet.parts_per_metre)
    fractions = corner_parts - metres * sheet.parts_per_metre
    columns = np.array(CORNER_COLUMNS)
    metre_offsets = (sheet.record + 1) * RECORD_BYTES + columns[:, :1] + (0, COORDINATE_WIDTH)
    fraction_offsets = (sheet.last_revision + 1) * RECORD_BYTES + columns[:, 1:] + (0, FRACTION_WIDTH)
    dm.write(metre_offsets.ravel(), metres.ravel())
    dm.write(fraction_offsets.ravel(), fractions.ravel(), FRACTION_WIDTH)


def _datum_code(dm: DmFile, sheet: DmSheet, conversion: Conversion) -> bytes:
    """Return the new datum code: 0 for Tokyo Datum, 1 if made on a world datum, 2 if converted from Tokyo."""
    if conversion.target.datum == Datum.TOKYO:
        return b"0"
    was_converted = dm.field(sheet.last_revision, CODES_COLUMN, CODES_COLUMN + 1) == b"2"
    return b"2" if conversion.source.datum == Datum.TOKYO or was_converted else b"1"


def _write_codes(dm: DmFile, sheet: DmSheet, conversion: Conversion) -> None:
    """Write the codes for the datum and the method to record (d).

    If the record says that the sheet was re-cut earlier, that flag is kept.
    """
    was_recut = dm.field(sheet.last_revision, CODES_COLUMN + 1, CODES_COLUMN + 2) == b"1"
    method = METHODS[conversion.options[DmOptions].dm_method]
    codes = _datum_code(dm, sheet, conversion) + (b"1" if was_recut else b"0") + method
    start = sheet.last_revision * RECORD_BYTES + CODES_COLUMN
    dm.cells[start : start + len(codes)] = list(codes)


FORMAT = Format(
    name="dm",
    title="DM",
    reads=InputFile,
    recognise=recognise,
    convert=convert,
    holds=Holds.PLANE | Holds.SYSTEM,
    axes=NORTH_FIRST,
    takes=(*DmOptions.names(), "save_as"),
    saves_as=("geojson",),
    suffixes=(".dm",),
    has_lines=False,
)
