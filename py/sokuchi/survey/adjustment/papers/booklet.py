"""Builds an adjustment's 計算簿, 精度管理表 and 平均図, and puts all its documents in order.

The official forms (付録4 of 作業規程の準則) were not available, so these have their contents but not their
layout.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from sokuchi.messages import Message, quote
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.survey.adjustment.papers import drawing, tables
from sokuchi.survey.adjustment.papers.record import NetworkRecord
from sokuchi.survey.adjustment.papers.tables import dms
from sokuchi.survey.adjustment.quality import verdicts
from sokuchi.survey.adjustment.results import Adjustment, NetworkKind, Stage
from sokuchi.survey.papers import booklet, control_papers, pagination
from sokuchi.survey.papers.model import Paper, PaperTable
from sokuchi.survey.papers.wording import angle, detail, facts, fiscal_year, zone_names

_FORMULAS_NOTE = (
    "計算式は、作業規程の準則のものと同等の精度をもつ式であり、同準則の付録6（計算式集）そのものではない。"
)
_NOT_GSI_NOTE = "本書は sokuchi で作成したものであり、国土地理院のプログラムの出力ではない。"
_LIMITS_NOTE = (
    "許容範囲は、作業規程の準則 第42条・第43条（直接水準は4級水準測量）による。"
    "閉合差は、既知の値 − 観測から求めた値。"
)
_RESIDUALS_NOTE = (
    "残差は、平均値 − 観測値。標準化残差は、残差をその標準偏差で割った値"
    "（基線ベクトルなど相関のある観測では、相関を考慮した Baarda の検定量）。"
    "冗長度は、誤差のうち残差に現れる割合。"
)
POINTS_SUFFIX = "_points.csv"
_FILES = {
    ".svg": ("平均図", "SVG"),
    POINTS_SUFFIX: ("新点の成果。下位級の既知点として読み込める。", "UTF-8、カンマ区切り"),
}


def _in_japanese(words: tables.Words) -> str:
    return words if isinstance(words, str) else words.text("ja")


def _to_document_table(table: tables.ResultTable, stage: Stage | None = None) -> PaperTable:
    """Return a result table in Japanese for a document. A stage's title is put before the caption."""
    rows = [list(map(_in_japanese, row)) for row in table.rows]
    return PaperTable(
        _caption(_in_japanese(table.title), stage),
        list(map(_in_japanese, table.columns)),
        rows,
        frozenset(table.flagged),
    )


def _caption(title: str, stage: Stage | None) -> str:
    """Return the title, preceded by that of the stage if there is one."""
    return f"{_in_japanese(stage.title)}　{title}" if stage else title


def _make_table(
    caption: str, columns: Sequence[str], rows: Sequence[tables.Row], stage: Stage | None = None
) -> PaperTable:
    """Return a table in Japanese for a document, without the columns that are blank throughout."""
    table = tables.ResultTable.of("points", columns, rows)  # its title is not used, so any key will do
    return PaperTable(
        _caption(caption, stage),
        list(map(_in_japanese, table.columns)),
        [list(map(_in_japanese, row)) for row in table.rows],
    )


def _format_eccentricity(eccentricity: tuple[float, float] | None) -> str:
    """Return an eccentricity's distance and angle as text, or "" if there is no eccentricity."""
    e, phi = eccentricity or (0, 0)
    return f"{e:.3f} m　{dms(phi, 0)}" if e else ""


def _directions_table(stage: Stage) -> PaperTable:
    """Return the table of a stage's observed directions, and of their corrections to the plane."""
    rows: list[tables.Row] = []
    for reduction in stage.reductions:
        row = reduction.row
        if row.direction is not None:
            offsets = map(_format_eccentricity, (row.eccentricity, row.target_eccentricity))
            corrected = row.direction + (reduction.eccentric + reduction.arc_to_chord) / 3600
            corrections = (
                figure(reduction.eccentric, 2) if row.is_eccentric else NumberCell(""),
                figure(reduction.arc_to_chord, 2),
            )
            rows.append(
                [
                    row.place,
                    row.line,
                    quote(row.set),
                    dms(row.direction),
                    *offsets,
                    *corrections,
                    tables.direction(corrected),
                ]
            )
    columns = [
        "行",
        "測点 → 視準点",
        "組",
        "観測方向",
        "測点の偏心",
        "目標の偏心",
        "偏心補正 (″)",
        "t − T (″)",
        "平面上の方向",
    ]
    return _make_table("方向の補正", columns, rows, stage)


def _distances_table(stage: Stage) -> PaperTable:
    """Return the table of a stage's distances at each step of their reduction to the plane."""
    rows: list[tables.Row] = []
    for reduction in stage.reductions:
        row = reduction.row
        if row.distance is not None:
            is_plane = row.distance_kind == "plane"
            on_ellipsoid = math.nan if is_plane else reduction.measured
            between_marks = reduction.length if row.is_eccentric else math.nan
            rows.append(
                [
                    row.place,
                    row.line,
                    Message(f"network.distance_{row.distance_kind}"),
                    *(figure(value, 4) for value in (row.distance, on_ellipsoid, between_marks)),
                    figure(math.nan if is_plane else reduction.scale, 8),
                    figure(reduction.length * reduction.scale, 4),
                ]
            )
    columns = [
        "行",
        "測点 → 視準点",
        "入力の種類",
        "入力値 (m)",
        "基準面上 (m)",
        "偏心補正後 (m)",
        "s/S",
        "平面上 (m)",
    ]
    return _make_table("距離の補正", columns, rows, stage)


def _elevation_angles_table(stage: Stage) -> PaperTable:
    """Return the table of a stage's observed elevation angles, with the heights of instrument and target."""
    rows: list[tables.Row] = [
        [
            row.place,
            row.line,
            dms(row.elevation_angle),
            figure(row.instrument_height, 3),
            figure(row.target_height, 3),
        ]
        for row in stage.rows
    ]
    return _make_table(
        "高低角の観測値", ["行", "測点 → 視準点", "高低角", "器械高 (m)", "目標高 (m)"], rows, stage
    )


def _covariances_table(stage: Stage) -> PaperTable:
    """Return the table of the baselines' covariances in mm².

    The table has no rows unless the adjustment was weighted by these covariances.
    """
    rows: list[tables.Row] = [
        [row.place, row.line, quote(row.session), *(figure(1e6 * value, 3) for value in row.covariance)]
        for row in stage.rows
        if row.covariance and stage.weights == Message("network.weights_processor")
    ]
    columns = ["行", "基線", "セッション", "XX", "XY", "XZ", "YY", "YZ", "ZZ"]
    return _make_table("分散・共分散 (mm²)", columns, rows, stage)


def _stage_tables(stage: Stage) -> Iterator[PaperTable]:
    """Yield a stage's tables for the 計算簿: observations, reductions and residuals. Some may be empty."""
    yield from (_directions_table(stage), _distances_table(stage))
    if stage.net == NetworkKind.HEIGHTS:
        yield _elevation_angles_table(stage)
    if stage.net == NetworkKind.GNSS:
        yield _covariances_table(stage)
    yield _to_document_table(tables.residuals(stage, stage.residuals), stage)


def _corrections_table(adjustment: Adjustment) -> PaperTable:
    """Return the table of each adjusted coordinate's start value, correction and final value."""
    axes = "XYH" if adjustment.system else "XYZ"
    rows: list[tables.Row] = []
    for point in adjustment.points.values():
        values, deviations = (point.x, point.y, point.z), (point.sx, point.sy, point.sz)
        current = adjustment.current.get(point.name, [math.nan] * 3)
        name, marks = quote(point.name), tables.marks(point)
        for axis, start, value, deviation, now in zip(
            axes, point.start, values, deviations, current, strict=True
        ):
            if math.isfinite(deviation):
                figures = (figure(metres, 4) for metres in (start, value - start, value, now))
                rows.append([name, axis, *figures, marks])
                name, marks = "", ""  # they stand only in the point's first row
    return _make_table(
        "新点の概算値と平均値",
        ["点", "座標", "概算値 (m)", "補正量 (m)", "平均値 (m)", "今期の値 (m)", "備考"],
        rows,
    )


def _results_table(record: NetworkRecord) -> PaperTable:
    """Return the table of the new points' coordinates, directions of true north and scale factors."""
    projection, rows = record.target.projection, list[tables.Row]()
    for point in record.points:
        x, y, *angles = point.calculated
        gamma, scale = map(float, projection.factors(*point.position))
        true_north = dms(-gamma) if x else NumberCell("")  # x is text, and empty without a position
        figures = map(NumberCell, (x, y, point.new_height or point.old_height))
        rows.append([point.label, *figures, *map(angle, angles), true_north, figure(scale, 6), point.marks])
    return _make_table(
        "新点の計算結果", ["点", "X (m)", "Y (m)", "H (m)", "B", "L", "真北方向角", "縮尺係数", "備考"], rows
    )


def _calculation_book(
    adjustment: Adjustment,
    about: Sequence[tuple[str, str]],
    results: Sequence[PaperTable],
    remarks: Sequence[str],
) -> Paper:
    """Return the 計算簿. `about` has the labelled facts at its head, and `results` any tables of results."""
    points = list(adjustment.points.values())
    steps = [[NumberCell(number), _in_japanese(step)] for number, step in enumerate(adjustment.steps, 1)]
    weights = [[_in_japanese(stage.title), _in_japanese(stage.weights or "")] for stage in adjustment.stages]
    all_tables = [
        PaperTable("計算の手順", ["順", "内容"], steps),
        _to_document_table(tables.summary(adjustment)),
        PaperTable("重量", ["平均計算", "重量"], weights),
        _to_document_table(tables.known_points(adjustment)),
        *(table for stage in adjustment.stages for table in _stage_tables(stage)),
        _corrections_table(adjustment),
        _to_document_table(tables.precision(points)),
        *results,
        _to_document_table(tables.comparison(points)),
    ]
    notes = [_RESIDUALS_NOTE, *map(_in_japanese, adjustment.notes), *remarks]
    return pagination.orient_to_fit(
        Paper("計算簿", about, [table for table in all_tables if table.rows], notes)
    )


def _largest_residuals(stage: Stage) -> tables.ResultTable:
    """Return the table of the largest residual of each kind of measure, and of all that exceed a limit."""
    largest = {}
    for residual in sorted(stage.residuals, key=lambda residual: abs(residual.value)):
        largest[residual.measure.kind] = residual
    chosen = [
        residual
        for residual in stage.residuals
        if largest[residual.measure.kind] is residual or residual.check.is_exceeded
    ]
    return tables.residuals(stage, chosen)._replace(title=Message("network.table_largest"))


def _accuracy_sheet(
    adjustment: Adjustment, about: Sequence[tuple[str, str]], remarks: Sequence[str]
) -> Paper:
    """Return the 精度管理表, with every stage's closures, checks, largest residuals and deviations."""
    all_tables = [_to_document_table(tables.summary(adjustment))]
    for stage in adjustment.stages:
        all_tables += [
            _to_document_table(table, stage)
            for table in (
                tables.checks("closures", stage.closures),
                tables.checks("checks", stage.checks),
                _largest_residuals(stage),
                tables.checks("deviations", stage.deviations),
            )
        ]
    all_tables.append(_to_document_table(tables.comparison(list(adjustment.points.values()))))
    return Paper("精度管理表", about, [table for table in all_tables if table.rows], remarks)


def _network_diagram(adjustment: Adjustment, about: Sequence[tuple[str, str]]) -> list[Paper]:
    """Return the 平均図 as a list of one document, or an empty list if there is nothing to draw."""
    picture = drawing.svg(adjustment)
    return [Paper("平均図", about, [], drawing=picture)] if picture else []


def survey_documents(record: NetworkRecord, files: Mapping[str, str]) -> list[Paper]:
    """Return all the documents of an adjusted survey, in the order of the booklet.

    `files` has the name of each file that is handed in, by its suffix.
    """
    adjustment, job = record.adjustment, record.job
    method = ("座標変換の方法", record.method_line(record.points))
    system = [("測地系", record.new_name), ("座標系", zone_names([record.target.zone or 0]))]
    established = detail(job, "established")
    years = [f"{established}設置"] if established else []
    years.append(fiscal_year(job["converted_on"]) + record.declaration)
    cautions = [*control_papers.cautions(record), _FORMULAS_NOTE, _NOT_GSI_NOTE]
    book_facts = [
        ("年度", "、".join(years)),
        *facts(job, "engineer"),
        *system,
        method,
        ("入力ファイル", record.file),
    ]
    calculations = _calculation_book(
        adjustment, [*book_facts, ("楕円体", "GRS80")], [_results_table(record)], cautions
    )
    sheet_facts = facts(job, "job_name", "district", "planner", "contractor", "leader", "engineer", "period")
    sheet_facts += [("作業量", f"既知点 {len(adjustment.known)}点、新点 {len(record.points)}点"), method]
    inputs = [[record.file, "観測データファイル・既知点（平均計算の入力）", "作業機関が整備したもの"]]
    documents = [
        pagination.orient_to_fit(control_papers.results(record)),
        calculations,
        _accuracy_sheet(adjustment, sheet_facts, [_LIMITS_NOTE, *cautions]),
        *_network_diagram(adjustment, [*facts(job, "job_name", "district"), *system]),
        booklet.instructions(record, inputs, files, _FILES),
    ]
    return booklet.with_front_matter(record, documents)


def gama_documents(adjustment: Adjustment, file: str, job: Mapping[str, str]) -> list[Paper]:
    """Return the 計算簿, 精度管理表 and 平均図 of an adjusted Gama file.

    There is no 成果表, because the datum of its coordinates is not known.
    """
    about = [
        *facts(job, "job_name", "district"),
        ("計算年月日", detail(job, "converted_on")),
        ("入力ファイル", file),
    ]
    problems = (
        *verdicts.describe_failures(adjustment),
        *verdicts.describe_blunders(adjustment),
        *adjustment.warnings,
    )
    marks = (text for _, text in verdicts.describe_findings(adjustment))
    remarks = [
        *(f"注意：{_in_japanese(message)}" for message in (*problems, *marks)),
        "座標は入力ファイルの座標軸による。作業規程の準則の補正・重量・許容範囲は適用しておらず、公共測量の成果ではない。"
        "残差の許容範囲は、ファイルの tol-abs である。",
    ]
    return [
        _calculation_book(adjustment, about, [], remarks),
        _accuracy_sheet(adjustment, about, remarks),
        *_network_diagram(adjustment, about),
    ]
