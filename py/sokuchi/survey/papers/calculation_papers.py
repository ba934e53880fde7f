"""The 基準点成果データ and the 計算簿: what went in, how it was converted, and what came out."""

from collections.abc import Iterator, Mapping

import numpy as np

from sokuchi import methods
from sokuchi.notation import Notation, format_angle
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.steps import LAND_DETAILS
from sokuchi.survey.local import LocalTransformer
from sokuchi.survey.papers.control_papers import cautions, flagged_rows, height_title, remark_on_heights
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import NOT_GSI, angle, detail, fiscal_year, zone_names
from sokuchi.survey.record import ConversionRecord, RecordedPoint
from sokuchi.survey.rules import RULES

_MOST_NAMED = 8  # control points that are listed by name for each point


def _format_angle(value: float, decimals: int) -> NumberCell:
    """Format degrees as d°mm′ss″ with this many decimals. Return a blank for NaN or a value beyond 360."""
    return angle(format_angle(value, Notation.PACKED, decimals) if abs(value) <= 360 else "")


def _input_coordinates(point: RecordedPoint) -> list[NumberCell]:
    """Return the cells with a point's two input coordinates.

    Angles have five decimals of a second. X and Y have three decimals, or four if the fourth is not zero.
    """
    if not point.given_zone:
        return [_format_angle(value, 5) for value in point.given]
    return [NumberCell(figure(value, 4).removesuffix("0")) for value in point.given]


def input_data(record: ConversionRecord) -> Paper:
    """Return the 基準点成果データ, which lists the points as they were read."""
    are_plane = {bool(point.given_zone) for point in record.points if np.isfinite(point.given[0])}
    if are_plane == {True}:
        axes = ["X (m)", "Y (m)"]
    elif are_plane == {False}:
        axes = ["B", "L"]
    else:
        axes = ["X (m) / B", "Y (m) / L"]
    rows = [
        [
            NumberCell(point.place),
            *_input_coordinates(point),
            NumberCell(point.old_height),
            point.number,
            point.name,
            point.kind,
            zone_names([point.given_zone]),
        ]
        for point in record.points
    ]
    columns = ["行", *axes, height_title(record.old_height), "番号", "点名", "種類", "系"]
    job_facts = [("入力ファイル", record.file), ("測地系", record.old_name)]
    return Paper(
        "基準点成果データ", job_facts, [PaperTable("", columns, rows)], subtitle="sokuchi の入力データ"
    )


def _calculated_height(point: RecordedPoint) -> str:
    """Return a point's new height, or else its old one, which is shown only if the point was converted."""
    if point.new_height:
        return point.new_height
    return point.old_height if point.status.converted else ""


def calculations(record: ConversionRecord) -> Paper:
    """Return the 計算簿, with the steps, any land or control points used, and each point's result."""
    numbers = {step: str(number) for number, step in enumerate(record.steps, 1)}
    steps = [[NumberCell(number), step.text("ja")] for step, number in numbers.items()]
    rows = [
        [
            point.label,
            *map(angle, point.calculated[2:]),
            *map(NumberCell, (*point.calculated[:2], _calculated_height(point))),
            zone_names([point.zone]),
            " ".join(sorted((numbers[step] for step in point.steps), key=int)),
            point.marks,
        ]
        for point in record.points
    ]
    columns = ["点", "B", "L", "X (m)", "Y (m)", height_title(record.new_height), "座標系", "手順", "備考"]
    tables = [
        PaperTable("変換の手順", ["番号", "内容"], steps),
        *_land_table(record),
        *(_control_tables(record, record.local) if record.local else ()),
        PaperTable("変換結果", columns, rows, flagged_rows(record.points)),
    ]
    established = detail(record.job, "established")
    job_facts = [
        ("設置年度", established and f"{established}設置"),
        ("座標変換年度", fiscal_year(record.job["converted_on"])),
        ("変換前", record.old_name),
        ("変換後", record.new_name),
        ("座標変換の方法", methods.credit_line(record.steps)),
    ]
    spread_note = (
        "較差は、用いた既知点のうち2点の補正量の差のベクトルの長さの最大値とした。" if record.local else ""
    )
    remarks = list(filter(None, [remark_on_heights(record), spread_note, *cautions(record), NOT_GSI]))
    return Paper("計算簿", job_facts, tables, remarks, record.stamp, subtitle="sokuchi による変換結果")


def _land_table(record: ConversionRecord) -> Iterator[PaperTable]:
    """Yield the table of the land points that corrected points at sea, if there are any."""
    at_sea = [point for point in record.points if LAND_DETAILS[2] in point.details and point.status.converted]
    rows: list[list[str]] = []
    for point in at_sea:
        north, east, distance = (point.details[name] for name in LAND_DETAILS)
        rows.append(
            [point.label, _format_angle(north, 1), _format_angle(east, 1), figure(distance / 1000, 2)]
        )
    if rows:
        yield PaperTable(
            "海上の点の補正に用いた陸上の点（日本測地系）", ["点", "緯度", "経度", "距離 (km)"], rows
        )


def _control_tables(record: ConversionRecord, local: LocalTransformer) -> Iterator[PaperTable]:
    """Yield the tables of the control points, any affine parameters, and the check of article 37's rules."""
    control, affine = local.control, local.affine
    numbers = np.hstack([control.old, control.new, control.new - control.old])
    columns = ["点", "旧 X", "旧 Y", "新 X", "新 Y", "補正量 X", "補正量 Y"]
    if affine:
        numbers = np.hstack([numbers, local.residuals])
        columns += ["残差 X", "残差 Y"]
    rows: list[list[str]] = [
        [name, *(figure(value, 3) for value in row)]
        for name, row in zip(control.names, numbers.tolist(), strict=True)
    ]
    yield PaperTable("座標変換補正データ (m)", columns, rows)
    if affine:
        yield PaperTable("アフィン変換のパラメータ", *affine_table(affine.parameters))
    judged = [point for point in record.points if "controls" in point.details]
    columns = [
        "点",
        "用いた既知点",
        "点数",
        "最遠 (km)",
        "較差 (m)",
        "3点以上",
        "8 km 以内",
        "10 cm 以内",
        "周囲を囲む",
    ]
    yield PaperTable(
        "第37条運用基準の点検",
        columns,
        [_rule_check_row(point, bool(affine)) for point in judged],
        flagged_rows(judged),
    )


def _rule_check_row(point: RecordedPoint, uses_all: bool) -> list[str]:
    """Return a point's row in the table of article 37's rules, with ○ or × for each rule."""
    names = "、".join(point.controls[:_MOST_NAMED])
    if len(point.controls) > _MOST_NAMED:
        names += " ほか"
    count, farthest, spread = (point.details[name] for name in ("controls", "farthest", "spread"))
    verdicts = ("×" if rule in point.status or not count else "○" for rule in RULES)
    return [
        point.label,
        "全点" if uses_all else names,
        figure(count, 0),
        figure(farthest / 1000, 3) if count else "",
        figure(spread, 3) if count else "",
        *verdicts,
    ]


def affine_table(parameters: Mapping[str, float]) -> tuple[list[str], list[list[NumberCell]]]:
    """Return the column titles and the single row of the table of the six affine parameters.

    Scales and rotations get enough digits to reproduce 0.1 mm at 300 km from the origin.
    """
    printed = [
        figure(value, decimals)
        for value, decimals in zip(parameters.values(), (4, 4, 11, 11, 6, 6), strict=True)
    ]
    return ["x (m)", "y (m)", "Sx", "Sy", "θx (″)", "θy (″)"], [printed]
