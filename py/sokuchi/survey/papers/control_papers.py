"""The 成果表 and the 精度管理表 of control points, after the manual's samples."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sokuchi.heights import Height
from sokuchi.messages import Message
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey.findings import named
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import NOT_GSI, angle, facts, zone_names
from sokuchi.survey.record import ConversionRecord, RecordedPoint, in_millimetres


def marked(points: Sequence[RecordedPoint]) -> frozenset[int]:
    return frozenset(index for index, point in enumerate(points) if point.findings)


def height_title(kind: Height | None) -> str:
    return "楕円体高 (m)" if kind == Height.ELLIPSOIDAL else "H (m)"


def about_heights(record: ConversionRecord) -> str:
    if not record.has_heights or record.heights_remark:
        return record.heights_remark
    if record.own_level:
        return f"高さは変換せず、入力の値を記載した。{record.own_level} 基準であり、標高（T.P.）ではない。"
    if record.heights_unknown:
        return "高さは変換せず、入力の値を記載した。標高か楕円体高かは不明である。"
    old, new = (
        Message(f"system.{kind}").text("ja") if kind else "標高"
        for kind in (record.old_height, record.new_height)
    )
    if record.heights_changed:
        done = f"高さは、{old}から{new}に変換した。" if old != new else f"{new}にも補正を加えた。"
    else:
        done = f"{new}は変換せず、旧成果の値を記載した。"
    if record.new_height == Height.ELLIPSOIDAL:
        return done + "楕円体高であり、標高ではない。"
    year = record.target.datum.value.removeprefix("jgd")
    stale = (
        "測地成果2024の標高には改定していない。"
        if year == "2024"
        else "水平位置とは異なり、測地成果2024の値である。"
    )
    return done + stale * record.has_stale_elevations


def about_projection(record: ConversionRecord) -> list[str]:
    is_projected = any(point.given_zone != point.zone for point in record.points if point.status.converted)
    return ["旧座標は、入力した座標を旧測地系のまま、成果と同じ系に投影した値である。"] * is_projected


def cautions(record: ConversionRecord) -> list[str]:
    """What each mark means, and the doubts about the whole file."""
    explained = [f"「{finding.mark.text('ja')}」：{finding.text.text('ja')}" for finding in record.findings]
    return explained + [f"注意：{doubt.text('ja')}" for doubt in record.doubts]


def results(record: ConversionRecord) -> Paper:
    """成果表."""
    rows = [
        [
            point.kind,
            point.number,
            point.name,
            *map(angle, point.result[2:]),
            *map(Figure, (*point.result[:2], point.height)),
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
    tables = [PaperTable("", columns, rows, marked(record.fit))]
    if record.unfit:
        rows = [[point.kind, point.number, point.name, point.place, point.marks] for point in record.unfit]
        caption = f"成果としない点（{len(rows)} 点。値は計算簿による）"
        tables.append(
            PaperTable(
                caption, ["基準点の種類", "番号", "名称", "入力の行", "理由"], rows, marked(record.unfit)
            )
        )
    about = [
        *facts(record.job, "established", "converted_on"),
        ("測地系", record.new_name),
        ("座標系", zone_names(point.zone for point in record.points)),
        ("座標変換の方法", record.method_line(record.fit or record.points)),
    ]
    remarks = [
        about_heights(record),
        "値は、計算簿の値の末位を四捨五入したものである。",
        *cautions(record),
        NOT_GSI,
    ]
    return Paper("成果表", about, tables, list(filter(None, remarks)), record.stamp)


def _short(point: RecordedPoint) -> str:
    """The sample has only the number, which will do where no other point has it."""
    return point.number if point.number and named("repeated") not in point.findings else point.label


def _pair_rows(record: ConversionRecord) -> Iterator[list[str]]:
    """Rows X1, X2, Y1 and Y2 of each pair."""
    check, (old, new) = record.check, in_millimetres(record.points)
    each = (check.pairs, check.distance, check.change, check.limit, check.failed)
    for pair, distance, change, limit, failed in zip(*(own.tolist() for own in each), strict=True):
        first, second = (record.points[index] for index in pair)
        verdict = "超過" if failed else "良" if first.is_fit and second.is_fit else "要確認"
        names = (_short(first), "～", _short(second), zone_names([first.zone]))
        notes = (first.marks, "", second.marks, verdict)
        for row, (axis, end) in enumerate(((0, 0), (0, 1), (1, 0), (1, 1))):
            before, after = (np.round(own[pair[0], axis] - own[pair[1], axis], 3) for own in (old, new))
            vectors = [figure(value, 3) if end else "" for value in (before, after, before - after)]
            values = [figure(own[pair[end], axis], 3) for own in (old, new)]
            lengths = [figure(change, 4), figure(limit, 3), figure(distance, 1)] if row == 3 else [""] * 3
            label = f"{'XY'[axis]}{end + 1}"
            yield [names[row], label, values[0], vectors[0], values[1], *vectors[1:], *lengths, notes[row]]


def _amount(record: ConversionRecord) -> str:
    kinds = Counter(
        re.sub(r"^(?:基準点 )?(\d)級?(?:\s*基準点)*$", r"\1級基準点", point.kind) for point in record.points
    )
    if len(kinds) > 6:
        return f"{len(record.points)}点"
    return "、".join(f"{kind or '基準点'} {count}点" for kind, count in sorted(kinds.items()))


def accuracy(record: ConversionRecord) -> Paper:
    """精度管理表."""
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
    doubted = [
        n for n, pair in enumerate(check.pairs.tolist()) if any(points[index].findings for index in pair)
    ]
    flagged = frozenset(4 * number + row for number in doubted for row in range(4))
    tables = [PaperTable("", columns, list(_pair_rows(record)), flagged, group=4)]
    paired = set(check.pairs.ravel().tolist())
    if unpaired := [point for index, point in enumerate(points) if index not in paired]:
        rows = [[point.label, point.marks] for point in unpaired]
        tables.append(PaperTable("点検していない点", ["点", "備考"], rows, marked(unpaired)))
    about = facts(record.job, "job_name", "district", "planner", "contractor", "leader", "engineer", "period")
    about += [("作業量", _amount(record)), ("座標変換の方法", record.method_line(record.points))]
    remarks = [
        f"点検 {len(check.pairs)} 組のうち、許容範囲を超えたもの {int(check.failed.sum())} 組。"
        + f"成果としない点 {len(record.unfit)} 点。それを含む組は、許容範囲内でも「要確認」とした。"
        * bool(record.unfit),
        "単位は m。ベクトルは 1 − 2、座標差は旧 − 新、dS = √(dX² + dY²)。"
        "許容範囲は、距離 500 m 未満で 50 mm、500 m 以上で距離の 1/10,000。",
        *about_projection(record),
        *cautions(record),
        NOT_GSI,
    ]
    is_local = record.local is not None
    subtitle = (
        "地域毎に適合した変換パラメータによる座標変換" if is_local else "座標変換プログラムを利用した座標変換"
    )
    return Paper("精度管理表", about, tables, remarks, subtitle=subtitle)
