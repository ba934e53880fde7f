"""The files that go with the papers of control points: 成果数値データ (appendix 1), and the .out."""

import re
from collections.abc import Iterator

from sokuchi import methods
from sokuchi.errors import SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import format_number, narrow
from sokuchi.survey.papers.control_papers import about_heights, about_projection, cautions
from sokuchi.survey.papers.wording import detail, zone_names
from sokuchi.survey.record import ConversionRecord, RecordedPoint
from sokuchi.systems import Datum

_RECORD_BYTES, _NAME_BYTES = 128, 40
_REMARK_BYTES = _RECORD_BYTES - len("Z00,,\r\n")
_MOST_NAMED = 50  # points in the remarks
_CHECK_FAILED = Message("finding.check_failed")


def _encoded(record: str) -> bytes:
    data = record.encode("cp932", "ignore")
    if len(data.decode("cp932")) != len(record) or len(data) + 2 > _RECORD_BYTES:
        raise SokuchiError("survey.not_in_seika", text=quote(record))
    return data


def _remark(text: str) -> Iterator[bytes]:
    """In as many records as it takes, cut between words where there are any."""
    held = ""
    for word in re.findall(r"[^ 、。]{1,50}[ 、。）]*", " ".join(text.replace(",", "，").split())):
        if len((held + word).encode("cp932", "replace")) > _REMARK_BYTES:
            yield _encoded(f"Z00,{held.strip()},")
            held = ""
        held += word
    yield from [_encoded(f"Z00,{held.strip()},")] * bool(held)


def has_elevations(record: ConversionRecord) -> bool:
    return record.new_height != Height.ELLIPSOIDAL and not (
        record.has_stale_elevations or record.heights_unknown
    )


def _remarks(record: ConversionRecord) -> Iterator[str]:
    job, kinds = record.job, {point.kind.removesuffix("基準点") for point in record.fit}
    kind = min(kinds) if len(kinds) == 1 and min(kinds).endswith("級") else ""
    yield f"{detail(job, 'established')}{job['district']}{kind}基準点座標変換成果表"
    yield from record.method_remarks(record.fit or record.points)
    yield f"（測地系）{record.new_name}"
    yield f"（座標系）{zone_names(point.zone for point in record.fit or record.points)}"
    if record.has_heights and not has_elevations(record):
        yield "標高の欄は空欄とした。" + about_heights(record).replace("記載した", "成果表に記載した")
    marked = [*record.unfit, *(point for point in record.fit if point.findings)]
    notes = [
        f"{'注意' if point.is_fit else '成果としない点'} {point.label}：{point.marks}" for point in marked
    ]
    notes[_MOST_NAMED:] = [f"ほか {len(notes) - _MOST_NAMED} 点は成果表を参照"] * (len(notes) > _MOST_NAMED)
    notes += ["入力データについての注意がある。成果表を参照"] * bool(record.doubts)
    yield from (note.encode("cp932", "replace").decode("cp932") for note in notes)


def _result(point: RecordedPoint, has_elevation: bool) -> bytes:
    digits = narrow(point.number)
    number = digits.zfill(5) if digits.isdecimal() else point.number
    angles = (re.sub(r"(\d{4})\.", r".\1", packed) for packed in point.result[2:])
    fields = [
        "A01",
        number,
        point.name,
        *angles,
        *point.result[:2],
        f"{point.zone:02d}",
        point.height * has_elevation,
    ]
    try:
        if set(",\r\n") & set("".join(fields)) or len(_encoded(point.name)) > _NAME_BYTES:
            raise SokuchiError("survey.not_in_seika", text="")
        return _encoded(",".join(fields) + ",")
    except SokuchiError:
        error = SokuchiError("survey.not_in_seika", text=quote(point.label))
        raise (error.at_line(point.line) if point.line else error) from None


def numeric_results(record: ConversionRecord) -> bytes:
    """Of the points that are fit. Nothing is cut to make it fit."""
    remarks = [own for text in _remarks(record) for own in _remark(text)]
    results = [_result(point, has_elevations(record)) for point in record.fit]
    return b"\r\n".join([*remarks, b"A00,", *results, b"A99,", b""])


def _out_line(point: RecordedPoint, has_heights: bool) -> str:
    label = re.sub(r"[\r\n]+", " ", " ".join(filter(None, (point.number, point.name, point.kind))))
    if not point.status.converted:
        return f"# {point.place}: {label}{methods.out_marks(point.status)}"
    x, y, latitude, longitude = point.calculated
    old = [format_number(value, 4) for value in point.old]
    heights = [point.new_height or point.old_height or "-"] * has_heights
    failed = " check-failed" * any(finding.mark == _CHECK_FAILED for finding in point.findings)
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
    kind = record.new_height
    if not kind and record.has_stale_elevations:
        return "out.unrevised" if record.target.datum == Datum.JGD2024 else f"system.{Height.ELEVATION_2024}"
    return f"system.{kind}" if kind else "out.other" if record.heights_unknown else "column.elevation"


def out_file(record: ConversionRecord) -> bytes:
    """As TKY2JGD's with the input and the angles, which article 16 has attached to the 計算簿."""
    zones = sorted({point.zone for point in record.points if point.status.converted})
    zone = record.target.zone if record.target.zone in zones else min(zones, default=None)
    source, target = (system.in_zone(zone) for system in (record.source, record.target))
    columns = [
        methods.out_pair(source, True),
        methods.out_pair(target, False),
        methods.out_pair(target, True),
    ]
    columns += [Message(_height_key(record))] * record.has_heights
    grids = methods.grids_taken(record.steps)
    header = methods.out_header(
        record.file, (source, target), "、".join(methods.in_japanese(record.steps)), grids, columns
    )
    header += [Message("out.own_zones")] * (len(zones) > 1)
    header += [Message("out.undone")] * record.is_reversed
    header += [Message("out.to_current")] * (record.epoch == "to-current" or record.stays_current)
    header += [Message("out.to_reference")] * (record.epoch == "to-reference")
    lines = [f"# {line.text('ja')}" for line in header]
    remarks = (*about_projection(record), about_heights(record), *cautions(record))
    lines += [f"# {' '.join(text.split())}" for text in remarks if text]
    text = "".join(
        f"{line}\r\n" for line in (*lines, *(_out_line(p, record.has_heights) for p in record.points))
    )
    try:
        return text.encode("cp932")
    except UnicodeError:
        return text.encode("utf-8-sig", "replace")
