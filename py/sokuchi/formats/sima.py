"""SIMA, the exchange format of Japanese surveying software. Points are `A01,number,name,X,Y,Z,`.

Built from descriptions of the format, not from its standard. Writers disagree on what Z01 means, so the
zone is never taken from it. Parcels (D00, B01) refer to points by number and need no change.
"""

import re
from collections import Counter

from sokuchi.crs import epochs, statements
from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Evidence
from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message, quote
from sokuchi.pipeline import records
from sokuchi.pipeline.batches import Batch, Label
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.records import TextRecord
from sokuchi.pipeline.traits import Holds
from sokuchi.tables.detect import system_statements

_NUMBER, _NAME, _X, _Y, _Z = 1, 2, 3, 4, 5  # indices of a point's fields
_LIKE_A_COORDINATE = re.compile(r"-?\d+\.\d{3,}")
_REMARKS = ("G00", "G01", "Z00")
_KNOWN_KINDS = {"", "G00", "Z00", "Z01", "A00", "A01", "A99", "B01", "D00", "D99"}


def recognise(text: Text) -> bool:
    """Return whether the text is made of SIMA's records."""
    return records.first_point(text) is not None or _is_without_header(text)


def _is_without_header(text: Text) -> bool:
    """Return whether the text is a SIMA file that starts with its first point, without a header record.

    It must have the suffix .sim or an A99 record, and only known kinds of record. That tells it from a table
    whose points are named A01, A02 and so on.
    """
    kinds = [records.kind_of(line) for line in text.head if line.strip()]
    is_marked = text.file.suffix == ".sim" or "A99" in kinds
    return (
        is_marked
        and kinds[:1] == ["A01"]
        and set(kinds) <= _KNOWN_KINDS
        and kinds.count("") <= len(kinds) // 2
    )


def _commonest_field_count(text: Text) -> int:
    """Return the commonest number of fields in the first A01 records. A tie goes to the smaller number."""
    counts = Counter(len(records.split(line)) for line in text.head if records.kind_of(line) == "A01")
    return min(counts, key=lambda count: (-counts[count], count), default=0)


def _is_shifted(point: TextRecord, field_count: int) -> bool:
    """Return whether a point's X and Y seem to be in the wrong fields.

    A comma in the point's name moves them one field to the right. That is assumed if at least two of four
    symptoms appear, such as an extra field or an impossible height. A missing name moves them one field to
    the left. `field_count` is the number of fields that most points have.
    """
    x, y, z = (point.get(index).strip() for index in (_X, _Y, _Z))
    symptoms = (
        len(point.fields) > field_count,
        any(field.strip() for field in point.fields[_Z + 1 :]),
        "." not in x and "." in y and "." in z,
        abs(cells.read_heights([z], {})[0]) > MAX_HEIGHT,
    )
    lacks_name = len(point.fields) < field_count and _LIKE_A_COORDINATE.fullmatch(point.get(_NAME).strip())
    return sum(symptoms) > 1 or bool(lacks_name)


def _start_conversion(text: Text, inspection: Inspection) -> Conversion:
    """Start the conversion, with what the file's remarks state about its system, epoch and heights."""
    remarks = [line.partition(",")[2].strip(", ") for line in text.head if records.kind_of(line) in _REMARKS]
    evidence = Evidence(
        coordinates=Coordinates.ONE_ZONE,
        statements=(system_statements.of_row([remark for remark in remarks if statements.read(remark)]),),
        current_epoch=epochs.current_in(remarks),
    )
    conversion = inspection.start(evidence)
    conversion.checks.heights.record_captions(remarks)
    return conversion


def _restate(remark: TextRecord, conversion: Conversion) -> None:
    """Rewrite a remark in place to name the target system, and warn if it is still out of date."""
    old = ",".join(remark.fields)
    new = statements.restate(old, conversion.target, revised=conversion.route.revises_elevations)
    remark.fields = new.split(",")
    system_statements.warn_if_stale(statements.read(new), new, remark.line, conversion)


def _convert_points(
    points: list[TextRecord], field_count: int, printer: cells.NumberPrinter, conversion: Conversion
) -> dict[str, int]:
    """Convert A01 records in place, and return the line of each point that failed, by the point's number.

    If any Z is neither blank nor zero, the check of heights is told that the file has heights.
    """
    surplus = Message("convert.field_too_many")
    errors = {index: surplus for index, point in enumerate(points) if _is_shifted(point, field_count)}
    x, y = (cells.read_numbers([point.get(index) for point in points], errors) for index in (_X, _Y))
    z = None
    if conversion.wants_heights:
        z = cells.read_heights([point.get(_Z) for point in points], errors)
    errors |= records.truncation_errors(points)
    if any(point.get(_Z).strip("-0. ") for point in points):
        conversion.checks.heights.record_heights()
    batch = Batch(x, y, [point.line for point in points], z, errors=errors)
    batch.label = lambda n: Label(points[n].get(_NUMBER), points[n].get(_NAME), "", points[n].get(_Z))
    converted = conversion.convert(batch)

    printed = [printer.numbers(values) for values in (converted.north, converted.east, converted.height)]
    failed = {}
    for point, ok, *texts in zip(points, converted.ok.tolist(), *printed, strict=True):
        if not ok:
            failed[_point_number(point)] = point.line
        for index, new in zip((_X, _Y, _Z), texts, strict=True):
            if new != "nan":
                point.put(index, new)
    return failed


def _point_number(record: TextRecord) -> str:
    """Return the point number in an A01 or B01 record, without blanks or leading zeros."""
    return record.get(_NUMBER).strip().lstrip("0")


def _torn_parcel_error(corner: TextRecord, line: int, conversion: Conversion) -> SokuchiError:
    """Return the error for a parcel's corner whose point, on this line, was not converted.

    Parcels share their corners, so one parcel cannot be left unconverted as a whole. The file is refused.
    """
    mark = next((mark for mark in conversion.report.marks if mark.line == line), None)
    error = SokuchiError(
        "convert.torn_parcel", point=quote(corner.get(_NUMBER)), cause=mark.causes if mark else ""
    )
    return error.at_line(line).offering(*conversion.report.remedies)


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Convert the points of a SIMA file, and update the remarks that name its system.

    A record of an unknown kind gets a warning. The file is refused if a parcel's corner cannot be converted.
    """
    conversion = _start_conversion(text, inspection)
    printer = cells.NumberPrinter(conversion.writing.decimals)
    failed: dict[str, int] = {}
    field_count = _commonest_field_count(text)

    def convert_block(block: list[TextRecord]) -> None:
        points = [record for record in block if record.kind == "A01"]
        failed.update(_convert_points(points, field_count, printer, conversion))
        for record in block:
            if record.kind == "B01" and (line := failed.get(_point_number(record))):
                raise _torn_parcel_error(record, line, conversion)
            if record.kind in _REMARKS and not conversion.is_unnamed:
                _restate(record, conversion)
            if record.kind not in _KNOWN_KINDS:
                conversion.report.warn(
                    Message("convert.other_records", kind=record.kind, line=record.line), of_output=True
                )

    text.write(output(text.file.suffix or ".sim"), records.rewrite(text, convert_block, conversion.report))


FORMAT = Format(
    name="sima",
    title="SIMA",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.PLANE,
    axes=NORTH_FIRST,
    suffixes=(".sim",),
)
