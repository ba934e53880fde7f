"""The 成果表 and the 精度管理表 of control points, after the manual's samples."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.survey.findings import named_finding
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import NOT_GSI, angle, facts, zone_names
from sokuchi.survey.record import ConversionRecord, RecordedPoint, printed_coordinates

_ROWS_PER_PAIR = 4  # X1, X2, Y1 and Y2
_MAX_LISTED_KINDS = 6  # with more kinds of points, the 作業量 gives only their total


def flagged_rows(points: Sequence[RecordedPoint]) -> frozenset[int]:
    """Return the indices of the points that have findings, whose rows are highlighted."""
    return frozenset(index for index, point in enumerate(points) if point.findings)


def height_title(kind: Height | None) -> str:
    """Return the title of the column for this kind of height."""
    return "楕円体高 (m)" if kind == Height.ELLIPSOIDAL else "H (m)"


def remark_on_heights(record: ConversionRecord) -> str:
    """Return the remark that says what the heights are and whether they were converted, or "" if none."""
    if not record.has_heights or record.heights_remark:
        return record.heights_remark
    if record.local_height_datum:
        datum = record.local_height_datum
        return f"高さは変換せず、入力の値を記載した。{datum} 基準であり、標高（T.P.）ではない。"
    if record.heights_unknown:
        return "高さは変換せず、入力の値を記載した。標高か楕円体高かは不明である。"
    old, new = (
        Message(f"system.{kind}").text("ja") if kind else "標高"
        for kind in (record.old_height, record.new_height)
    )
    if record.heights_changed:
        remark = f"高さは、{old}から{new}に変換した。" if old != new else f"{new}にも補正を加えた。"
    else:
        remark = f"{new}は変換せず、旧成果の値を記載した。"
    if record.new_height == Height.ELLIPSOIDAL:
        return remark + "楕円体高であり、標高ではない。"
    if not record.has_stale_elevations:
        return remark
    if record.target.datum.value.removeprefix("jgd") == "2024":
        return remark + "測地成果2024の標高には改定していない。"
    return remark + "水平位置とは異なり、測地成果2024の値である。"


def remarks_on_projection(record: ConversionRecord) -> list[str]:
    """Return a list with the remark that the old coordinates were projected into the results' zone, or []."""
    is_projected = any(point.given_zone != point.zone for point in record.points if point.status.converted)
    return (
        ["旧座標は、入力した座標を旧測地系のまま、成果と同じ系に投影した値である。"] if is_projected else []
    )


def cautions(record: ConversionRecord) -> list[str]:
    """Return a remark that explains each finding on the points, then the warnings about the whole file."""
    explained = [f"「{finding.mark.text('ja')}」：{finding.text.text('ja')}" for finding in record.findings]
    return explained + [f"注意：{warning.text('ja')}" for warning in record.file_warnings]


def results(record: ConversionRecord) -> Paper:
    """Return the 成果表, with the accepted points and a list of any rejected ones."""
    rows = [
        [
            point.kind,
            point.number,
            point.name,
            *map(angle, point.result[2:]),
            *map(NumberCell, (*point.result[:2], point.height)),
            zone_names([point.zone]),
            point.marks,
        ]
        for point in record.fit
    ]
    columns = [
        "基準点の種類",
        "番号",
        "名称",
        "B",
        "L",
        "X (m)",
        "Y (m)",
        height_title(record.new_height),
        "座標系",
        "備考",
    ]
    tables = [PaperTable("", columns, rows, flagged_rows(record.fit))]
    if record.unfit:
        rows = [[point.kind, point.number, point.name, point.place, point.marks] for point in record.unfit]
        caption = f"成果としない点（{len(rows)} 点。値は計算簿による）"
        tables.append(
            PaperTable(
                caption,
                ["基準点の種類", "番号", "名称", "入力の行", "理由"],
                rows,
                flagged_rows(record.unfit),
            )
        )
    job_facts = [
        *facts(record.job, "established", "converted_on"),
        ("測地系", record.new_name),
        ("座標系", zone_names(point.zone for point in record.points)),
        ("座標変換の方法", record.method_line(record.fit or record.points)),
    ]
    remarks = [
        remark_on_heights(record),
        "値は、計算簿の値の末位を四捨五入したものである。",
        *cautions(record),
        NOT_GSI,
    ]
    return Paper("成果表", job_facts, tables, list(filter(None, remarks)), record.stamp)


def _short_label(point: RecordedPoint) -> str:
    """Return a point's number alone, as in the manual's sample, or its label if it has no unique number."""
    return point.number if point.number and named_finding("repeated") not in point.findings else point.label


def _pair_verdict(failed: bool, first: RecordedPoint, second: RecordedPoint) -> str:
    """Return 超過 for a pair beyond its tolerance. Within it, return 良, or 要確認 if a point is rejected."""
    if failed:
        return "超過"
    return "良" if first.is_fit and second.is_fit else "要確認"


def _pair_rows(record: ConversionRecord) -> Iterator[list[str]]:
    """Yield the four rows X1, X2, Y1 and Y2 of the 精度管理表 for each pair of the distance check.

    The vectors stand on the rows X2 and Y2. The change, tolerance, distance and verdict stand on the last.
    """
    check = record.check
    old, new = printed_coordinates(record.points)
    arrays = (check.pairs, check.distance, check.change, check.limit, check.failed)
    for pair, distance, change, limit, failed in zip(*(array.tolist() for array in arrays), strict=True):
        first, second = (record.points[index] for index in pair)
        names = (_short_label(first), "～", _short_label(second), zone_names([first.zone]))
        notes = (first.marks, "", second.marks, _pair_verdict(failed, first, second))
        for row, (axis, end) in enumerate(((0, 0), (0, 1), (1, 0), (1, 1))):
            before, after = (np.round(xy[pair[0], axis] - xy[pair[1], axis], 3) for xy in (old, new))
            vectors = [figure(value, 3) if end else "" for value in (before, after, before - after)]
            values = [figure(xy[pair[end], axis], 3) for xy in (old, new)]
            is_last = row == _ROWS_PER_PAIR - 1
            lengths = [figure(change, 4), figure(limit, 3), figure(distance, 1)] if is_last else [""] * 3
            label = f"{'XY'[axis]}{end + 1}"
            yield [names[row], label, values[0], vectors[0], values[1], *vectors[1:], *lengths, notes[row]]


def _work_amount(record: ConversionRecord) -> str:
    """Return the 作業量: the number of points of each kind, or only the total if there are many kinds."""
    kinds = Counter(
        re.sub(r"^(?:基準点 )?(\d)級?(?:\s*基準点)*$", r"\1級基準点", point.kind) for point in record.points
    )
    if len(kinds) > _MAX_LISTED_KINDS:
        return f"{len(record.points)}点"
    return "、".join(f"{kind or '基準点'} {count}点" for kind, count in sorted(kinds.items()))


def accuracy(record: ConversionRecord) -> Paper:
    """Return the 精度管理表, with the distance check of each pair and a list of any unpaired points."""
    check, points = record.check, record.points
    columns = [
        "点番号",
        "座標",
        "旧座標",
        "旧ベクトル",
        "新座標",
        "新ベクトル",
        "座標差",
        "dS",
        "許容範囲",
        "距離",
        "判定・備考",
    ]
    with_findings = [
        number
        for number, pair in enumerate(check.pairs.tolist())
        if any(points[index].findings for index in pair)
    ]
    flagged = frozenset(
        _ROWS_PER_PAIR * number + row for number in with_findings for row in range(_ROWS_PER_PAIR)
    )
    tables = [PaperTable("", columns, list(_pair_rows(record)), flagged, group=_ROWS_PER_PAIR)]
    paired = set(check.pairs.ravel().tolist())
    if unpaired := [point for index, point in enumerate(points) if index not in paired]:
        rows = [[point.label, point.marks] for point in unpaired]
        tables.append(PaperTable("点検していない点", ["点", "備考"], rows, flagged_rows(unpaired)))
    job_facts = facts(
        record.job, "job_name", "district", "planner", "contractor", "leader", "engineer", "period"
    )
    job_facts += [("作業量", _work_amount(record)), ("座標変換の方法", record.method_line(record.points))]
    summary = f"点検 {len(check.pairs)} 組のうち、許容範囲を超えたもの {int(check.failed.sum())} 組。"
    if record.unfit:
        summary += f"成果としない点 {len(record.unfit)} 点。それを含む組は、許容範囲内でも「要確認」とした。"
    remarks = [
        summary,
        "単位は m。ベクトルは 1 − 2、座標差は旧 − 新、dS = √(dX² + dY²)。"
        "許容範囲は、距離 500 m 未満で 50 mm、500 m 以上で距離の 1/10,000。",
        *remarks_on_projection(record),
        *cautions(record),
        NOT_GSI,
    ]
    is_local = record.local is not None
    subtitle = (
        "地域毎に適合した変換パラメータによる座標変換" if is_local else "座標変換プログラムを利用した座標変換"
    )
    return Paper("精度管理表", job_facts, tables, remarks, subtitle=subtitle)
