"""成果数値データ (GSI's conversion manual, appendix 1).

A point is `A01,number,name,latitude,longitude,X,Y,zone,elevation,` with angles as DD.MMSSssss. A row may
have either pair or both; each is converted separately. Results have the standard's digits: 1 mm and 0.0001″.
"""

import itertools
import re
import tempfile

import numpy as np

from sokuchi import methods
from sokuchi.crs import statements
from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.io import cells
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message
from sokuchi.notation import Notation, narrow, read_angle, read_number
from sokuchi.pipeline import records
from sokuchi.pipeline.batches import GEOGRAPHIC, Batch, Converted, Label
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.records import TextRecord
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats
from sokuchi.systems import Datum, read_zone

_NUMBER, _NAME, _LATITUDE, _X, _Y, _ZONE, _ELEVATION = 1, 2, 3, 5, 6, 7, 8  # indices of a point's fields
METRE_DECIMALS, SECOND_DECIMALS = 3, 4
_DATUM_LINE = re.compile(r"([(（]測地系[)）]\s*)([^,]*?)(\s*(?:,|$))")
_METHOD_LINE = re.compile(r"^(Z00,[ ]*)(?![^,\r\n]*成果表)[^,\r\n]*による座標変換[^,\r\n]*", re.MULTILINE)
_REMARK_BYTES = 120  # the longest remark that we write, in CP932
_ZONE_LINE = re.compile(r"([(（]座標系[)）]\s*)([^,]*?)(\s*(?:,|$))")


def recognise(text: Text) -> bool:
    """Return whether the text is 成果数値データ.

    SIMA has the same kinds of record, but starts with G00 and has no zone in its points.
    """
    fields = records.first_point(text)
    if not fields or len(fields) <= _ZONE or any(records.kind_of(line) == "G00" for line in text.head):
        return False
    return bool(fields[_Y].strip() or fields[_ZONE].strip()) or any(map(_DATUM_LINE.search, text.head))


def _evidence(text: Text) -> Evidence:
    """Return the evidence for the file's system, which is the datum that its (測地系) remark names.

    The zone is not included, because each row names its own.
    """
    datum_name = next((match[2] for match in map(_DATUM_LINE.search, text.head) if match), "")
    year = re.search("2000|2011|2024", narrow(datum_name))
    stated = StatedSystem(frozenset({Datum("jgd" + year[0])})) if year else statements.read(datum_name)
    return Evidence(coordinates=Coordinates.ZONE_IN_EACH_ROW, statements=(Statement(stated, datum_name),))


def _close_gap(field: str) -> str:
    """Remove spaces after a decimal point. The manual has an example that reads -123039. 210."""
    return re.sub(r"(?<=\d\.) +(?=\d)", "", field)


class _Rewriter:
    """Converts blocks of records in place: the points, and the remarks that name the datum and the zone."""

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._printer = cells.NumberPrinter(conversion.writing.decimals)
        # Rows stay in their own zones, unless the user asks for a change of zone.
        source, target, keep = conversion.source, conversion.target, conversion.writing.keep_zone
        changes_zone = target.zone and (keep is False or (keep is None and target.zone != source.zone))
        self._new_zone = target.zone if changes_zone else None
        self._kind = ""  # the class of all the file's points, as its title names it

    def __call__(self, block: list[TextRecord]) -> None:
        for record in block:
            if record.kind == "Z00":
                self._update_remark(record)
        rows = [record for record in block if record.kind == "A01"]
        errors: cells.Errors = {}
        points_by_row = []
        for index, row in enumerate(rows):
            try:
                points_by_row.append(self._read_points(row))
            except SokuchiError as error:
                errors[index] = error.message
                points_by_row.append([])
        errors |= records.truncation_errors(rows)
        north, east, zones, height = (
            np.array([point for points in points_by_row for point in points]).reshape(-1, 4).T
        )
        sizes = list(map(len, points_by_row))
        batch = Batch(north, east, [row.line for row in rows], height, sizes, errors)
        batch.label = lambda n: Label(
            rows[n].get(_NUMBER), rows[n].get(_NAME), self._kind, rows[n].get(_ELEVATION)
        )
        batch.zones = zones.astype(np.intp)
        batch.target_zones = np.where(zones == GEOGRAPHIC, GEOGRAPHIC, self._new_zone or batch.zones)
        converted = self._conversion.convert(batch)
        self._write_results(rows, sizes, zones, converted)

    def _write_results(
        self, rows: list[TextRecord], sizes: list[int], zones: Floats, converted: Converted
    ) -> None:
        """Put the new numbers, and any new zone, into the rows that were converted.

        `sizes` has each row's number of points. `zones` has each point's zone, or `GEOGRAPHIC`.
        """
        both = converted.north, converted.east
        metres = [self._printer.numbers(values, METRE_DECIMALS) for values in (*both, converted.height)]
        angles = [self._printer.angles(values, Notation.DOTTED, SECOND_DECIMALS) for values in both]
        end = 0
        for row, size, ok in zip(rows, sizes, converted.ok.tolist(), strict=True):
            start, end = end, end + size
            if not ok:
                continue
            for k in range(start, end):
                first, printed = (_X, metres) if zones[k] else (_LATITUDE, angles)
                row.put(first, printed[0][k])
                row.put(first + 1, printed[1][k])
                if metres[2][k] != "nan":
                    row.put(_ELEVATION, metres[2][k])
                if self._new_zone and row.get(_ZONE).strip():
                    row.put(_ZONE, f"{self._new_zone:02d}")

    def _read_points(self, row: TextRecord) -> list[tuple[float, float, int, float]]:
        """Return a row's one or two positions as (north, east, zone, height): X and Y first, then angles.

        If the row names no zone, X and Y are taken to be in the source zone that the user chose. If it names
        a different zone, a warning is given. The check of heights is told if the row has an elevation. Raise
        `SokuchiError` if a field is unreadable, or if the row has no position.
        """
        conversion = self._conversion
        latitude, longitude, x, y = (_close_gap(row.get(index)) for index in range(_LATITUDE, _ZONE))
        if row.get(_ELEVATION).strip():
            conversion.checks.heights.record_heights()
        elevation = row.get(_ELEVATION) if conversion.wants_heights else ""
        height = read_number(_close_gap(elevation)) if elevation.strip() else np.nan
        points = []
        if (x + y).strip() or not (latitude + longitude).strip():
            position, chosen = (read_number(x), read_number(y)), conversion.route.chosen_source
            default = chosen.zone if chosen else None
            zone = read_zone(row.get(_ZONE)) if row.get(_ZONE).strip() or not default else default
            if default and zone != default:
                conversion.report.warn(Message("table.row_zones", found=zone, chosen=default))
            points.append((*position, zone, height))
        if (latitude + longitude).strip():
            angles = (read_angle(text, Notation.DOTTED)[0] for text in (latitude, longitude))
            points.append((next(angles), next(angles), GEOGRAPHIC, height))
        return points

    def _update_remark(self, record: TextRecord) -> None:
        """Rewrite the datum and the zone that a remark names, and note any class of points in its title."""
        if kind := re.search(
            "(?<![・、,~～])[1-4一二三四][級等](?:基準|三角)点(?=.*成果表)",
            narrow(",".join(record.fields[1:])),
        ):
            self._kind = self._kind or kind[0]
        line = _DATUM_LINE.sub(
            rf"\g<1>{self._conversion.target.datum.official_name}\g<3>", ",".join(record.fields)
        )
        if self._new_zone:
            line = _ZONE_LINE.sub(rf"\g<1>{ZONES[self._new_zone].numeral}系\g<3>", line)
        record.fields = line.split(",")


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert the points of a 成果数値データ file, and update its remarks on datum, zone and method."""
    conversion = inspection.start(_evidence(text))
    pieces = records.rewrite(text, _Rewriter(conversion), conversion.report)
    # The remarks at the top name the method, which is known only at the end.
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="surrogatepass", newline="") as rest:
        first = next(pieces, "")
        rest.writelines(pieces)
        rest.seek(0)
        text.write(output(), itertools.chain([_state_method(first, conversion)], rest))


def _state_method(head: str, conversion: Conversion) -> str:
    """Return the file's first block of text, with the methods used named in its remark "…による座標変換".

    Appendix 1 has a separate remark for the method. The first such remark gets the fullest wording that fits
    the length limit, and any later such remark is emptied.
    """
    if not methods.method_names(conversion.report.steps):
        return head
    names = methods.japanese_method_names(conversion.report.steps)
    short_names = dict.fromkeys(name.split()[0] for name in names)
    wordings = (
        f"{method}による座標変換" for method in ("、".join(names), "、".join(short_names), "sokuchi ")
    )
    remark = next(text for text in wordings if len(text.encode("cp932", "replace")) <= _REMARK_BYTES)
    replacements = iter([remark])
    return _METHOD_LINE.sub(lambda old: old[1] + next(replacements, ""), head)


FORMAT = Format(
    name="seika",
    title="成果数値データ",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.PLANE | Holds.GEOGRAPHIC | Holds.SYSTEM | Holds.BOTH_AT_ONCE,
    axes=NORTH_FIRST,
    takes=("keep_zone",),
)
