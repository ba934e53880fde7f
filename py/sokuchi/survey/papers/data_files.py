"""The data files that go with the control point documents: 成果数値データ (appendix 1), and the .out."""

import re
from collections.abc import Iterator

from sokuchi import methods
from sokuchi.errors import SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import format_number, narrow
from sokuchi.survey.papers.control_papers import cautions, remark_on_heights, remarks_on_projection
from sokuchi.survey.papers.wording import detail, zone_names
from sokuchi.survey.record import ConversionRecord, RecordedPoint
from sokuchi.systems import Datum

_RECORD_BYTES, _NAME_BYTES = 128, 40  # the longest record, with its line end, and the longest point name
_LINE_END_BYTES = 2  # CR and LF
_REMARK_BYTES = _RECORD_BYTES - len("Z00,,\r\n")
_MOST_NAMED = 50  # points in the remarks
_CHECK_FAILED = Message("finding.check_failed")


def _encode_record(record: str) -> bytes:
    """Encode a record in Shift_JIS, without its line end.

    Raise if it is too long, or has a character that cannot be encoded.
    """
    data = record.encode("cp932", "ignore")
    if len(data.decode("cp932")) != len(record) or len(data) + _LINE_END_BYTES > _RECORD_BYTES:
        raise SokuchiError("survey.not_in_seika", text=quote(record))
    return data


def _remark_records(text: str) -> Iterator[bytes]:
    """Yield a remark as encoded Z00 records, as many as it needs, broken between words where possible."""
    line = ""
    # Commas would split the record, so they become full-width. A word is cut at 50 characters, to fit in one.
    for word in re.findall(r"[^ 、。]{1,50}[ 、。）]*", " ".join(text.replace(",", "，").split())):
        if len((line + word).encode("cp932", "replace")) > _REMARK_BYTES:
            yield _encode_record(f"Z00,{line.strip()},")
            line = ""
        line += word
    if line:
        yield _encode_record(f"Z00,{line.strip()},")


def has_elevations(record: ConversionRecord) -> bool:
    """Tell whether any heights can be given as elevations: they are not ellipsoidal, stale or unknown."""
    return record.new_height != Height.ELLIPSOIDAL and not (
        record.has_stale_elevations or record.heights_unknown
    )


def _remarks(record: ConversionRecord) -> Iterator[str]:
    """Yield the remarks that head the 成果数値データ: its title, methods, system and points with findings."""
    job, kinds = record.job, {point.kind.removesuffix("基準点") for point in record.fit}
    kind = min(kinds) if len(kinds) == 1 and min(kinds).endswith("級") else ""
    yield f"{detail(job, 'established')}{job['district']}{kind}基準点座標変換成果表"
    yield from record.method_remarks(record.fit or record.points)
    yield f"（測地系）{record.new_name}"
    yield f"（座標系）{zone_names(point.zone for point in record.fit or record.points)}"
    if record.has_heights and not has_elevations(record):
        yield "標高の欄は空欄とした。" + remark_on_heights(record).replace("記載した", "成果表に記載した")
    marked = [*record.unfit, *(point for point in record.fit if point.findings)]
    notes = [
        f"{'注意' if point.is_fit else '成果としない点'} {point.label}：{point.marks}" for point in marked
    ]
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [f"ほか {len(notes) - _MOST_NAMED} 点は成果表を参照"]
    if record.file_warnings:
        notes.append("入力データについての注意がある。成果表を参照")
    yield from (note.encode("cp932", "replace").decode("cp932") for note in notes)


def _point_record(point: RecordedPoint, has_elevation: bool) -> bytes:
    """Return a point's encoded A01 record. Raise if its text does not fit the format."""
    digits = narrow(point.number)
    number = digits.zfill(5) if digits.isdecimal() else point.number
    angles = (re.sub(r"(\d{4})\.", r".\1", packed) for packed in point.result[2:])  # ddmmss.s to dd.mmsss
    fields = [
        "A01",
        number,
        point.name,
        *angles,
        *point.result[:2],
        f"{point.zone:02d}",
        point.height if has_elevation else "",
    ]
    try:
        if set(",\r\n") & set("".join(fields)) or len(_encode_record(point.name)) > _NAME_BYTES:
            raise SokuchiError("survey.not_in_seika", text="")
        return _encode_record(",".join(fields) + ",")
    except SokuchiError:
        error = SokuchiError("survey.not_in_seika", text=quote(point.label))
        raise (error.at_line(point.line) if point.line else error) from None


def numeric_results(record: ConversionRecord) -> bytes:
    """Return the 成果数値データ file of the accepted points. Raise rather than shorten what does not fit."""
    remarks = [line for text in _remarks(record) for line in _remark_records(text)]
    results = [_point_record(point, has_elevations(record)) for point in record.fit]
    return b"\r\n".join([*remarks, b"A00,", *results, b"A99,", b""])


def _out_line(point: RecordedPoint, has_heights: bool) -> str:
    """Return a point's line in the .out file, which is a comment if the point was not converted."""
    label = re.sub(r"[\r\n]+", " ", " ".join(filter(None, (point.number, point.name, point.kind))))
    if not point.status.converted:
        return f"# {point.place}: {label}{methods.out_marks(point.status)}"
    x, y, latitude, longitude = point.calculated
    old = [format_number(value, 4) for value in point.old]
    heights = [point.new_height or point.old_height or "-"] if has_heights else []
    has_failed = any(finding.mark == _CHECK_FAILED for finding in point.findings)
    failed = " check-failed" if has_failed else ""
    words = [
        *old,
        latitude,
        longitude,
        x,
        y,
        *heights,
        label,
        f"{point.zone}系",
        point.marks and f"※{point.marks}",
    ]
    return " ".join(filter(None, words)) + failed + methods.out_marks(point.status)


def _height_key(record: ConversionRecord) -> str:
    """Return the message key for the title of the .out file's column of heights."""
    kind = record.new_height
    if not kind and record.has_stale_elevations:
        return "out.unrevised" if record.target.datum == Datum.JGD2024 else f"system.{Height.ELEVATION_2024}"
    if kind:
        return f"system.{kind}"
    return "out.other" if record.heights_unknown else "column.elevation"


def _out_header(record: ConversionRecord) -> list[Message]:
    """Return the lines that head the .out file: its systems, methods, grids and columns."""
    zones = sorted({point.zone for point in record.points if point.status.converted})
    zone = record.target.zone if record.target.zone in zones else min(zones, default=None)
    source, target = (system.in_zone(zone) for system in (record.source, record.target))
    columns = [
        methods.out_pair(source, True),
        methods.out_pair(target, False),
        methods.out_pair(target, True),
    ]
    if record.has_heights:
        columns.append(Message(_height_key(record)))
    grids = methods.used_grid_titles(record.steps)
    header = methods.out_header(
        record.file, (source, target), "、".join(methods.japanese_method_names(record.steps)), grids, columns
    )
    if len(zones) > 1:
        header.append(Message("out.own_zones"))
    if record.is_reversed:
        header.append(Message("out.undone"))
    if record.epoch == "to-current" or record.stays_current:
        header.append(Message("out.to_current"))
    if record.epoch == "to-reference":
        header.append(Message("out.to_reference"))
    return header


def out_file(record: ConversionRecord) -> bytes:
    """Return the .out file that article 16 attaches to the 計算簿, in Shift_JIS if possible and else UTF-8.

    It is laid out like TKY2JGD's output with the input coordinates and the angles.
    """
    lines = [f"# {line.text('ja')}" for line in _out_header(record)]
    remarks = (*remarks_on_projection(record), remark_on_heights(record), *cautions(record))
    lines += [f"# {' '.join(text.split())}" for text in remarks if text]
    lines += [_out_line(point, record.has_heights) for point in record.points]
    text = "".join(f"{line}\r\n" for line in lines)
    try:
        return text.encode("cp932")
    except UnicodeError:
        return text.encode("utf-8-sig", "replace")
