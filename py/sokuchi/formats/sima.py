"""SIMA, the exchange format of Japanese surveying software. Points are `A01,number,name,X,Y,Z,`.

Built from descriptions of the format, not from its standard. Writers disagree on what Z01 means, so the
zone is never taken from it. Parcels (D00, B01) refer to points by number and need no change.
"""

from collections import Counter

from sokuchi.errors import SokuchiError
from sokuchi.files import cells, records
from sokuchi.files.batches import Batch, Label
from sokuchi.files.conversion import Conversion
from sokuchi.files.format import Format, Holds
from sokuchi.files.records import Record
from sokuchi.files.streams import Output, Text
from sokuchi.messages import Message, quote

_NUMBER, _NAME, _X, _Y, _Z = 1, 2, 3, 4, 5
_KNOWN = {"", "G00", "Z00", "Z01", "A00", "A01", "A99", "B01", "D00", "D99"}


def recognise(text: Text) -> bool:
    return records.first_point(text) is not None or _is_without_header(text)


def _is_without_header(text: Text) -> bool:
    """In a table of points named A01, A02, …, no name comes twice."""
    kinds = [records.kind_of(line) for line in text.head if line.strip()]
    is_marked = text.file.suffix == ".sim" or "A99" in kinds
    return is_marked and kinds[:1] == ["A01"] and set(kinds) <= _KNOWN and kinds.count("") <= len(kinds) // 2


def _usual_fields(text: Text) -> int:
    counts = Counter(len(records.split(line)) for line in text.head if records.kind_of(line) == "A01")
    return min(counts, key=lambda count: (-counts[count], count), default=0)


def _has_too_many(point: Record, usual: int) -> bool:
    """A comma in a name, without quotes, moves a piece of the name to where X should be."""
    has_more = len(point.fields) > usual
    has_surplus = any(field.strip() for field in point.fields[_Z + 1 :])
    is_shifted = "." not in point.get(_X) and "." in point.get(_Y) and "." in point.get(_Z)
    is_too_long = has_more and len(point.fields) > _Z + 2  # a comma ends the line
    return is_too_long or has_more + has_surplus + is_shifted > 1


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    conversion.begin()
    printer = cells.Printer(conversion.writing.decimals)
    failed: dict[str, int] = {}
    usual = _usual_fields(text)

    def change(block: list[Record]) -> None:
        points = [record for record in block if record.kind == "A01"]
        surplus = Message("convert.field_too_many")
        errors = {number: surplus for number, point in enumerate(points) if _has_too_many(point, usual)}
        x, y = (cells.read_numbers([point.get(index) for point in points], errors) for index in (_X, _Y))
        z = (
            cells.read_heights([point.get(_Z) for point in points], errors)
            if conversion.wants_heights
            else None
        )
        if any(point.get(_Z).strip("-0. ") for point in points):
            conversion.heights.see()
        batch = Batch(x, y, [point.line for point in points], z, errors=errors)
        batch.label = lambda n: Label(points[n].get(_NUMBER), points[n].get(_NAME), "", points[n].get(_Z))
        converted = conversion.convert(batch)
        printed = [printer.numbers(values) for values in (converted.north, converted.east, converted.height)]
        for point, ok, *texts in zip(points, converted.ok.tolist(), *printed, strict=True):
            if not ok:
                failed[point.get(_NUMBER).strip().lstrip("0")] = point.line
            for index, new in zip((_X, _Y, _Z), texts, strict=True):
                if new != "nan":
                    point.put(index, new)
        for record in block:
            # Parcels share their corners, so one cannot be left behind whole: the file is refused.
            if record.kind == "B01" and (line := failed.get(record.get(_NUMBER).strip().lstrip("0"))):
                mark = next((mark for mark in conversion.report.marks if mark.line == line), None)
                error = SokuchiError(
                    "convert.torn_parcel", point=quote(record.get(_NUMBER)), cause=mark.causes if mark else ""
                )
                raise error.at_line(line).offering(*conversion.report.remedies)
            if record.kind not in _KNOWN:
                conversion.report.doubt(Message("convert.other_records", kind=record.kind, line=record.line))

    text.write(output(text.file.suffix or ".sim"), records.rewritten(text, change))


FORMAT = Format(
    name="sima",
    title="SIMA",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.PLANE,
    suffixes=(".sim",),
)
