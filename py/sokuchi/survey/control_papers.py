"""The papers of a conversion of control points, after the manual's samples. They are always in Japanese."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation, format_angle
from sokuchi.result import Floats, Integers, Status
from sokuchi.spreadsheets import Figure, figure
from sokuchi.steps import LAND_DETAILS
from sokuchi.survey.details import DETAILS
from sokuchi.survey.distance_check import DistanceCheck, millimetres
from sokuchi.survey.local import LocalTransformer
from sokuchi.survey.papers import Paper, Table
from sokuchi.systems import Datum
from sokuchi.transformer import Transformer
from sokuchi.version import __version__

NOT_GSI = "本書は sokuchi で作成したものであり、国土地理院のプログラム（TKY2JGD、DM Convert）の出力ではない。"
_RECORD_BYTES, _NAME_BYTES = 128, 40


@dataclass(frozen=True)
class SurveyPoint:
    line: int
    number: str
    name: str
    kind: str
    height: str  # never converted, so it stays the text that it was
    status: Status

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.number, self.name))) or f"#{self.line}"


@dataclass(frozen=True)
class Survey:
    """Arrays have a row a point: X, Y in `old` and `new`; the new latitude, longitude in `position`."""

    points: Sequence[SurveyPoint]
    old: Floats
    new: Floats
    position: Floats
    zones: Integers
    details: Mapping[str, Floats]
    transformer: Transformer
    steps: Sequence[Message]


def method_line(transformer: Transformer, steps: Sequence[Message]) -> str:
    how = Message(f"method.{transformer.method_name}").text("ja")
    grids = "、".join(transformer.titles_in(steps))
    return f"sokuchi {__version__} による座標変換（{how}{'。' + grids if grids else ''}）"


def facts(job: Mapping[str, str], *names: str) -> list[tuple[str, str]]:
    return [(DETAILS[name], job.get(name) or "") for name in names]


def stamp(datum: Datum) -> str:
    return "" if datum == Datum.TOKYO else datum.official_name.partition("（")[2].rstrip("）") + "対応"


def marks(status: Status) -> str:
    return "、".join(Message(f"mark.{name}").text("ja") for name in status.label.split("+")) if status else ""


def _angle(value: float, decimals: int) -> str:
    return Figure(format_angle(value, Notation.SEXAGESIMAL, decimals)) if np.isfinite(value) else ""


def _zones(survey: Survey) -> str:
    return "、".join(f"{ZONES[zone].numeral}系" for zone in np.unique(survey.zones).tolist() if zone)


def _marked(survey: Survey) -> frozenset[int]:
    return frozenset(index for index, point in enumerate(survey.points) if point.status)


def _explanations(survey: Survey) -> list[str]:
    kinds = sorted({mark for point in survey.points for mark in point.status})
    return [f"「{marks(mark)}」：{mark.explain()[0].text('ja')}" for mark in kinds]


def results(survey: Survey, job: Mapping[str, str]) -> Paper:
    """成果表."""
    target = survey.transformer.target.datum
    rows = [
        [
            point.kind,
            point.number,
            point.name,
            *(_angle(value, 4) for value in position),
            figure(x, 3),
            figure(y, 3),
            Figure(point.height),
            marks(point.status),
        ]
        for point, position, (x, y) in zip(
            survey.points, survey.position.tolist(), millimetres(survey.new).tolist(), strict=True
        )
    ]
    about = [
        *facts(job, "established", "converted_on"),
        ("測地系", target.official_name),
        ("座標系", _zones(survey)),
    ]
    about.append(("座標変換の方法", method_line(survey.transformer, survey.steps)))
    table = Table(
        "", ["種類", "番号", "名称", "B", "L", "X (m)", "Y (m)", "H (m)", "備考"], rows, _marked(survey)
    )
    remarks = ["標高は変換せず、旧成果の値を記載した。", *_explanations(survey), NOT_GSI]
    return Paper("成果表", about, [table], remarks, stamp(target))


def calculations(survey: Survey, job: Mapping[str, str]) -> Paper:
    """計算簿: what went in, how it was converted, and what came out."""
    points, transformer = survey.points, survey.transformer
    given = [
        [point.label, point.kind, figure(x, 3), figure(y, 3), Figure(point.height)]
        for point, (x, y) in zip(points, survey.old.tolist(), strict=True)
    ]
    numbers = np.hstack([survey.new, survey.new - survey.old]).tolist()
    found = [
        [
            point.label,
            *(_angle(value, 5) for value in position),
            *(figure(value, 4) for value in row),
            marks(point.status),
        ]
        for point, position, row in zip(points, survey.position.tolist(), numbers, strict=True)
    ]
    tables = [
        Table(
            "変換の手順",
            ["", "内容"],
            [[Figure(str(n)), step.text("ja")] for n, step in enumerate(survey.steps, 1)],
        ),
        Table(
            f"基準点成果データ（{transformer.source.datum.official_name}）",
            ["点", "種類", "X (m)", "Y (m)", "H (m)"],
            given,
        ),
        *_method_tables(survey),
        Table(
            f"変換結果（{transformer.target.datum.official_name}）",
            ["点", "緯度", "経度", "X (m)", "Y (m)", "ΔX (m)", "ΔY (m)", "備考"],
            found,
            _marked(survey),
        ),
    ]
    about = facts(
        job, "job_name", "district", "planner", "contractor", "established", "purpose", "converted_on"
    )
    about += [("座標系", _zones(survey)), ("座標変換の方法", method_line(transformer, survey.steps))]
    return Paper("計算簿", about, tables, [*_explanations(survey), NOT_GSI], stamp(transformer.target.datum))


def _method_tables(survey: Survey) -> Iterator[Table]:
    transformer, details = survey.transformer, survey.details
    if LAND_DETAILS[0] in details:
        land = zip(survey.points, *(details[name].tolist() for name in LAND_DETAILS), strict=True)
        rows = [
            [p.label, _angle(b, 1), _angle(e, 1), figure(d / 1000, 2)]
            for p, b, e, d in land
            if np.isfinite(d)
        ]
        yield Table("海上の点の補正に用いた陸上の点（日本測地系）", ["点", "緯度", "経度", "距離 (km)"], rows)
    if not isinstance(transformer, LocalTransformer):
        return
    control, affine = transformer.control, transformer.affine
    numbers = np.hstack([control.old, control.new, control.new - control.old, transformer.residuals])[
        :, : 8 if affine else 6
    ]
    columns = [
        "点",
        "旧 X",
        "旧 Y",
        "新 X",
        "新 Y",
        "補正量 X",
        "補正量 Y",
        *["残差 X", "残差 Y"] * bool(affine),
    ]
    rows = [
        [name, *(figure(value, 3) for value in row)]
        for name, row in zip(control.names, numbers.tolist(), strict=True)
    ]
    yield Table("座標変換補正データ (m)", columns, rows)
    if affine:
        yield Table("アフィン変換のパラメータ", *affine_table(affine.parameters))
    if "controls" in details:
        rules = (Status.FEW_CONTROLS, Status.CONTROLS_DISAGREE, Status.NOT_SURROUNDED)
        rows = [
            [
                p.label,
                figure(count, 0),
                figure(spread, 3),
                *("×" if rule in p.status or not p.status.converted else "○" for rule in rules),
            ]
            for p, count, spread in zip(
                survey.points, details["controls"].tolist(), details["spread"].tolist(), strict=True
            )
        ]
        columns = ["点", "8 km 以内の点数", "補正量の較差 (m)", "3点以上", "較差 10 cm 以内", "周囲を囲む"]
        yield Table("第37条運用基準の点検", columns, rows, _marked(survey))


def affine_table(parameters: Mapping[str, float]) -> tuple[list[str], list[list[Figure]]]:
    """Scales and rotations get enough digits to give 0.1 mm again 300 km from the origin."""
    printed = [
        figure(value, decimals)
        for value, decimals in zip(parameters.values(), (4, 4, 11, 11, 6, 6), strict=True)
    ]
    return ["x (m)", "y (m)", "Sx", "Sy", "θx (″)", "θy (″)"], [printed]


def accuracy(survey: Survey, check: DistanceCheck, job: Mapping[str, str]) -> Paper:
    """精度管理表: two rows a pair, one for X and one for Y."""
    old, new = millimetres(survey.old).tolist(), millimetres(survey.new).tolist()
    rows = []
    each = zip(
        check.pairs.tolist(),
        check.distance.tolist(),
        check.change.tolist(),
        check.limit.tolist(),
        check.failed.tolist(),
        strict=True,
    )
    for (a, b), distance, change, limit, failed in each:
        verdict = [figure(change, 4), figure(distance, 1), figure(limit, 3), "超過" if failed else "良"]
        for axis, point in ((0, a), (1, b)):
            before, after = old[a][axis] - old[b][axis], new[a][axis] - new[b][axis]
            values = (old[a][axis], old[b][axis], before, new[a][axis], new[b][axis], after, before - after)
            label = f"{'①②'[axis]} {survey.points[point].label}"
            rows.append(
                [label, "XY"[axis], *(figure(value, 3) for value in values), *([""] * 4 if axis else verdict)]
            )
    columns = [
        "点",
        "座標",
        "旧 ①",
        "旧 ②",
        "旧ベクトル成分",
        "新 ①",
        "新 ②",
        "新ベクトル成分",
        "座標差",
        "dS",
        "点間距離",
        "許容範囲",
        "判定",
    ]
    flagged = frozenset(2 * n + axis for n in np.flatnonzero(check.failed).tolist() for axis in (0, 1))
    about = facts(job, "job_name", "district", "planner", "contractor", "period", "leader", "engineer")
    about += [
        ("作業量", f"{len(survey.points)} 点（{_zones(survey)}）"),
        ("座標変換の方法", method_line(survey.transformer, survey.steps)),
    ]
    unconverted = sum(not point.status.converted for point in survey.points)
    remarks = [
        f"点検 {len(check.pairs)} 組のうち、許容範囲を超えたもの {len(flagged) // 2} 組。"
        + f"未変換の {unconverted} 点は点検していない。" * bool(unconverted),
        "単位は m。dS = √(dX² + dY²)。許容範囲は、点間距離 500 m 未満で 50 mm、500 m 以上で距離の 1/10,000。",
        NOT_GSI,
    ]
    return Paper("精度管理表", about, [Table("", columns, rows, flagged, group=2)], remarks, landscape=True)


def numeric_results(survey: Survey, job: Mapping[str, str]) -> bytes:
    """成果数値データ (appendix 1), of the points that were converted. Nothing is cut to make it fit."""
    title = " ".join(filter(None, (job.get("established"), job.get("district"), "基準点座標変換成果表")))
    datum = survey.transformer.target.datum.official_name
    remarks = (
        title,
        method_line(survey.transformer, survey.steps),
        f"（測地系）{datum}",
        f"（座標系）{_zones(survey)}",
    )
    # Two bytes a character at most, so 60 of them and the record's own six fit.
    texts = (" ".join(remark.replace(",", "，").split()) for remark in remarks)
    records = [
        _encoded(f"Z00,{text[start : start + 60]},") for text in texts for start in range(0, len(text), 60)
    ]
    records.append(b"A00,")
    each = zip(
        survey.points,
        survey.position.tolist(),
        millimetres(survey.new).tolist(),
        survey.zones.tolist(),
        strict=True,
    )
    for count, (point, position, plane, zone) in enumerate(each, 1):
        if point.status.converted:
            angles = (format_angle(value, Notation.DOTTED, 4) for value in position)
            fields = [
                "A01",
                (point.number or str(count)).zfill(5),
                point.name,
                *angles,
                *(figure(v, 3) for v in plane),
            ]
            fields += [f"{zone:02d}", point.height]
            try:
                records.append(_encoded(",".join(fields) + ","))
                if set(",\r\n") & set("".join(fields)) or len(_encoded(point.name)) > _NAME_BYTES:
                    raise SokuchiError("survey.not_in_seika", text=quote(point.label))
            except SokuchiError:
                raise SokuchiError("survey.not_in_seika", text=quote(point.label)).at_line(
                    point.line
                ) from None
    return b"\r\n".join([*records, b"A99,", b""])


def _encoded(record: str) -> bytes:
    data = record.encode("cp932", "ignore")
    if len(data.decode("cp932")) != len(record) or len(data) + 2 > _RECORD_BYTES:
        raise SokuchiError("survey.not_in_seika", text=quote(record))
    return data
