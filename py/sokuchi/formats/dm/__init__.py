"""DM files by the three methods of chapter 4 of the conversion manual: the job of DM Convert.

A position is its sheet's lower-left corner plus a stored value. The whole file is converted, or none of it.
The report counts sheets, and its "lines" are record numbers.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.crs.statements import WORLD, Stated
from sokuchi.errors import SokuchiError
from sokuchi.formats.dm import features
from sokuchi.formats.dm.drawing import Picture
from sokuchi.formats.dm.records import (
    CODES_COLUMN,
    COORDINATE_WIDTH,
    CORNER_COLUMNS,
    RECORD_BYTES,
    DmFile,
    DmSheet,
    Moved,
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
_LOWER_LEFT = 2
_SHEET = re.compile(rb"(?:\xef\xbb\xbf)?M [^\r\n]{28}[ \d]{4}\d[^\r\n]{0,49}[\r\n]{0,2}[ \d-]{28}")
_INDEX = re.compile(rb"(?:\xef\xbb\xbf)?I [ \d]\d[^\r\n]{30}[ \d]{9}")


@dataclass(frozen=True)
class DmOptions(OptionGroup):
    dm_method: str = "all"
    dm_north: str | None = None  # the representative point
    dm_east: str | None = None
    dm_report: bool = False
    dm_plot: bool = False
    dm_recut: bool = False


@dataclass(frozen=True)
class DmJob(OptionGroup):
    """`dm_listener` hears of each file once all of it is converted; of an index, with no sheets."""

    dm_listener: Callable[[DmFile, list[Moved]], None] = lambda *_: None
    dm_writes: bool = True


def recognise(file: InputFile) -> bool:
    return bool(_SHEET.match(file.head) or _INDEX.match(file.head)) or file.suffix == ".dm"


def central_point(corners: Floats) -> Floats:
    """As DM Convert: the lower-left corner of the sheet at the centre of them all."""
    centres = corners.mean(axis=1)
    point: Floats = corners[np.hypot(*(centres - centres.mean(axis=0)).T).argmin(), _LOWER_LEFT]
    return point


def _evidence(dm: DmFile) -> Evidence:
    """Return what the sheets say: Tokyo Datum or some world datum, and perhaps the zone."""
    zones = {zone: sheet.name for sheet in dm.sheets if (zone := dm.zone_of(sheet))}
    if len(zones) > 1:
        raise SokuchiError("sheet.dm_zones")
    codes = {dm.field(sheet.last_revision, CODES_COLUMN, CODES_COLUMN + 1) for sheet in dm.sheets}
    found = []
    if codes & {b"1", b"2"}:
        found.append(Statement(Stated(WORLD), "", wording=Message("sheet.says_world")))
    elif codes == {b"0"}:
        found.append(Statement(Stated(frozenset({Datum.TOKYO})), "", wording=Message("sheet.says_tokyo")))
    for zone, name in zones.items():
        wording = Message("sheet.says_zone", name=name, zone=zone)
        found.append(Statement(Stated(zones=frozenset({zone})), "", wording=wording))
    return Evidence(
        coordinates=Coordinates.FIXED_ZONE,
        statements=tuple(found),
        is_a_picture=True,
        is_located=all(map(dm.zone_of, dm.sheets)),
    )


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    method = inspection.options[DmOptions].dm_method
    if method not in METHODS:
        raise SokuchiError("system.unknown_name", text=quote(method), names=tuple(METHODS))
    dm = DmFile(file.read())
    listener = inspection.options[DmJob].dm_listener
    if not dm.sheets:
        listener(dm, [])
        raise IndexOnlyError("sheet.index_only")
    conversion = inspection.start(_evidence(dm))
    report = conversion.report
    conversion.tally.read_to_the_end()
    report.note(Message(f"sheet.method_{method}"))
    if conversion.wants_heights:
        raise SokuchiError("sheet.dm_no_heights")
    conversion.checks.heights.see(can_change=False)

    shift = _representative_shift(dm, conversion) if method == "point" else None
    moved = [_convert_sheet(dm, sheet, conversion, shift) for sheet in dm.sheets]
    if any(element.kind == "G" for sheet in dm.sheets for element in sheet.elements):
        report.warn(Message("sheet.height_grid"))
    for sheet in dm.sheets:
        if sheet.stated_records != sheet.records:
            report.warn(
                Message("sheet.dm_stated", name=sheet.name, stated=sheet.stated_records, found=sheet.records)
            )
    listener(dm, moved)
    if conversion.writing.set_points:
        picture = Picture.of_job(np.concatenate([own.corners for own in moved]))
        for own in moved:
            picture.add(dm, own.sheet, own.written)
        report.drawing = picture.svg([own.corners for own in moved])
    if conversion.writing.save_as == "geojson":
        features.write_geojson(dm, [own.written for own in moved], conversion.target, output(".geojson"))
    elif conversion.options[DmJob].dm_writes:
        output().write(dm.to_bytes())


def _convert_exactly(points: Floats, sheet: DmSheet, conversion: Conversion, counted: bool = True) -> Floats:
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
    options = conversion.options[DmOptions]
    given = Route.point(options.dm_north, options.dm_east, conversion.source)
    point = np.array(given) if given else central_point(np.array([sheet.corners for sheet in dm.sheets]))
    shift: Floats = _convert_exactly(point[None], dm.sheets[0], conversion, counted=False)[0] - point
    conversion.report.note(Message("sheet.representative", x=point[0], y=point[1], dx=shift[0], dy=shift[1]))
    return shift


def _interpolate_bilinear(points: Floats, corners: Floats, values: Floats) -> Floats:
    """`values` at the corners, interpolated. A converted sheet is no rectangle, so solve for the weights."""

    def weights(place: Floats) -> Floats:
        up, right = place.T
        return np.column_stack([up * (1 - right), up * right, (1 - up) * (1 - right), (1 - up) * right])

    size = corners[1] - corners[_LOWER_LEFT]
    place = (points - corners[_LOWER_LEFT]) / size
    place += (points - weights(place) @ corners) / size
    return weights(place) @ values


def _convert_sheet(dm: DmFile, sheet: DmSheet, conversion: Conversion, shift: Floats | None) -> Moved:
    """Rewrite one sheet."""
    method, corners = conversion.options[DmOptions].dm_method, sheet.corners
    offsets = np.column_stack([sheet.offsets, sheet.offsets + COORDINATE_WIDTH])
    stored = dm.read(offsets.ravel()).reshape(-1, 2)
    old = np.vstack([corners, corners[_LOWER_LEFT] + stored * sheet.unit])
    new = exact = _convert_exactly(old, sheet, conversion)
    if shift is not None:
        # In whole fractions of a corner, so that nothing stored inside the sheet has to change.
        new = old + np.rint(shift * sheet.parts_per_metre) / sheet.parts_per_metre
    elif method == "corners":
        new = old + _interpolate_bilinear(old, corners, exact[:4] - corners)
    worst = float(np.hypot(*(new - exact).T).max())
    conversion.report.sheets.append(
        SheetChange(
            sheet.name, conversion.source.zone or 0, sheet.level, corners, new[:4].copy(), worst, sheet.title
        )
    )

    counts = np.rint(new[:4] * sheet.parts_per_metre).astype(np.int64)
    origin = counts[_LOWER_LEFT] / sheet.parts_per_metre
    restored = np.rint((new[4:] - origin) / sheet.unit).astype(np.int64)
    changed = restored != stored
    dm.write(offsets[changed], restored[changed])
    if changed.any() or (counts != np.rint(corners * sheet.parts_per_metre)).any():
        whole = np.sign(counts) * (np.abs(counts) // sheet.parts_per_metre)
        columns = np.array(CORNER_COLUMNS)
        dm.write(
            ((sheet.record + 1) * RECORD_BYTES + columns[:, :1] + (0, COORDINATE_WIDTH)).ravel(),
            whole.ravel(),
        )
        dm.write(
            ((sheet.last_revision + 1) * RECORD_BYTES + columns[:, 1:] + (0, 4)).ravel(),
            (counts - whole * sheet.parts_per_metre).ravel(),
            4,
        )
        _write_codes(dm, sheet, conversion)
    code, written = _datum_code(dm, sheet, conversion), origin + restored * sheet.unit
    return Moved(
        sheet, conversion.source.zone or 0, code, counts / sheet.parts_per_metre, old[4:], new[4:], written
    )


def _datum_code(dm: DmFile, sheet: DmSheet, conversion: Conversion) -> bytes:
    """Made on the Tokyo Datum 0, on the world datum 1, converted from Tokyo 2."""
    converted = (
        conversion.source.datum == Datum.TOKYO
        or dm.field(sheet.last_revision, CODES_COLUMN, CODES_COLUMN + 1) == b"2"
    )
    return b"0" if conversion.target.datum == Datum.TOKYO else b"2" if converted else b"1"


def _write_codes(dm: DmFile, sheet: DmSheet, conversion: Conversion) -> None:
    """A sheet that was once re-cut stays so marked."""
    datum, was = (
        _datum_code(dm, sheet, conversion),
        dm.field(sheet.last_revision, CODES_COLUMN, CODES_COLUMN + 2),
    )
    codes = datum + (b"1" if was[1:] == b"1" else b"0") + METHODS[conversion.options[DmOptions].dm_method]
    dm.cells[sheet.last_revision * RECORD_BYTES + CODES_COLUMN :][:3] = list(codes)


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
