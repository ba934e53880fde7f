"""An adjustment's tables, in no language yet. The answer and the papers show the same ones."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sokuchi.messages import Message, quote
from sokuchi.notation import Notation, format_angle
from sokuchi.spreadsheets import Figure, figure
from sokuchi.survey.adjustment.least_squares.model import NOWHERE, RHO, Measure, MeasureKind
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, Residual, Stage, ToleranceCheck

Words = Message | str
Row = list[Words]


class ResultTable(NamedTuple):
    key: str
    title: Message
    columns: list[Words]
    rows: list[Row]
    flagged: list[int]

    @classmethod
    def of(
        cls, key: str, columns: Sequence[Words], rows: Sequence[Row], flags: Iterable[bool] = ()
    ) -> "ResultTable":
        """A column that is blank throughout is left out."""
        kept = [n for n in range(len(columns)) if any(row[n] for row in rows)]
        flagged = [number for number, flag in enumerate(flags) if flag]
        cells = [[row[n] for n in kept] for row in rows]
        return cls(key, Message(f"network.table_{key}"), [columns[n] for n in kept], cells, flagged)


def column_titles(*names: str) -> list[Words]:
    return [Message(f"network.column_{name}") for name in names]


def dms(degrees: float | None, decimals: int = 1) -> Figure:
    return Figure("" if degrees is None else format_angle(degrees, Notation.SEXAGESIMAL, decimals))


def direction(degrees: float) -> Figure:
    """Rounding comes first, so 360° cannot appear."""
    return dms(round(degrees * 36_000) % (360 * 36_000) / 36_000)


def _format_amount(value: float | None, unit: str, decimals: int = 1) -> Figure:
    text = "" if value is None else figure(value, decimals)
    return Figure(text and f"{text} {unit}".replace(" ″", "″").strip())


def _verdict(check: ToleranceCheck) -> Words:
    return "" if check.limit is None else Message("survey.fail" if check.is_exceeded else "survey.pass")


def marks(point: AdjustedPoint) -> Words:
    found = tuple(dict.fromkeys(own.mark for own in point.findings))
    return Message("network.words", words=found) if found else ""


def _is_marked(point: AdjustedPoint) -> bool:
    return bool(point.findings)


def coordinates(points: Sequence[AdjustedPoint]) -> ResultTable:
    rows: list[Row] = [
        [
            quote(own.name),
            *(figure(value, 4) for value in (own.x, own.y, own.z)),
            *(figure(1000 * value, 1) for value in (own.ms, own.sz)),
            figure(own.shift, 3),
            marks(own),
        ]
        for own in points
    ]
    columns = [*column_titles("point"), "X (m)", "Y (m)", *column_titles("z", "ms", "sz", "shift", "marks")]
    return ResultTable.of("points", columns, rows, map(_is_marked, points))


def known(adjustment: Adjustment, most: int | None = None) -> ResultTable:
    rows: list[Row] = [
        [quote(name), *(figure(value, 4) for value in (*own, *adjustment.current.get(name, NOWHERE)))]
        for name, own in list(adjustment.known.items())[:most]
    ]
    current = [Message("network.column_current", axis=axis) for axis in "XYH"]
    return ResultTable.of(
        "known", [*column_titles("point"), "X (m)", "Y (m)", *column_titles("z"), *current], rows
    )


def precision(points: Sequence[AdjustedPoint]) -> ResultTable:
    rows: list[Row] = []
    for own in points:
        major, minor, bearing = own.ellipse or (math.nan,) * 3
        lengths = (figure(1000 * value, 1) for value in (own.sx, own.sy, own.ms, own.sz, major, minor))
        rows.append([quote(own.name), *lengths, figure(bearing, 0), marks(own)])
    columns = column_titles("point", "sx", "sy", "ms", "sz", "major", "minor", "bearing", "marks")
    return ResultTable.of("precision", columns, rows, map(_is_marked, points))


def comparison(points: Sequence[AdjustedPoint]) -> ResultTable:
    points = [own for own in points if math.isfinite(own.old[0])]
    rows: list[Row] = [
        [
            quote(own.name),
            *(figure(value, 3) for value in own.converted),
            *(figure(value, 3) for value in (own.x - own.converted[0], own.y - own.converted[1], own.shift)),
            Message("network.words", words=_status_marks(own)) if own.converted_status else "",
        ]
        for own in points
    ]
    columns = [
        *column_titles("point", "converted_x", "converted_y"),
        "dX (m)",
        "dY (m)",
        *column_titles("shift", "marks"),
    ]
    return ResultTable.of("comparison", columns, rows)


def _status_marks(point: AdjustedPoint) -> tuple[Message, ...]:
    return tuple(Message(f"mark.{mark.label}") for mark in point.converted_status)


def checks(key: str, chosen: Sequence[ToleranceCheck]) -> ResultTable:
    rows: list[Row] = [
        [
            own.title,
            own.where,
            Figure(own.sides or ""),
            figure(own.km, 3),
            _format_amount(own.value, own.unit, 2 if own.what == "sigma0" else 1),
            _format_amount(own.limit, own.unit),
            _verdict(own),
        ]
        for own in chosen
    ]
    columns = [
        *column_titles("check", "where", "sides", "km", "value"),
        Message("network.column_limit"),
        Message("survey.verdict"),
    ]
    return ResultTable.of(key, columns, rows, (own.is_exceeded for own in chosen))


def _format_value(measure: Measure, value: float) -> Figure:
    if not measure.kind.is_angle:
        return figure(value, 4)
    return (
        dms(math.degrees(value)) if measure.kind == MeasureKind.ELEVATION else direction(math.degrees(value))
    )


def residuals(stage: Stage, chosen: Sequence[Residual]) -> ResultTable:
    def row(own: Residual) -> Row:
        measure = own.measure
        adjusted = measure.value + own.value / (RHO if measure.kind.is_angle else 1000)
        return [
            measure.place,
            Message(f"network.kind_{measure.kind}"),
            measure.line,
            _format_value(measure, measure.value),
            _format_amount(own.value, own.unit),
            _format_value(measure, adjusted),
            _format_amount(own.limit, own.unit),
            figure(own.standardised, 1),
            figure(own.redundancy, 2),
        ]

    suspect = stage.suspect.measure if stage.suspect else None
    columns = column_titles(
        "place", "kind", "line", "observed", "residual", "adjusted", "limit", "w", "redundancy"
    )
    flags = (own.check.is_exceeded or own.measure is suspect for own in chosen)
    return ResultTable.of("residuals", columns, list(map(row, chosen)), flags)


def summary(adjustment: Adjustment) -> ResultTable:
    def row(stage: Stage) -> Row:
        limit = next((own.limit for own in stage.checks if own.what == "sigma0"), None)
        counts = (len(stage.fixed), len(stage.new), len(stage.residuals), stage.freedom)
        verdict = (
            Message("network.exceeded", count=len(stage.exceeded))
            if stage.exceeded
            else Message("survey.pass")
        )
        sigma0 = _format_amount(stage.sigma0, stage.unit, 2) or "-"
        return [
            stage.title,
            verdict if stage.freedom else "-",
            sigma0,
            _format_amount(limit, stage.unit),
            *map(Figure, counts),
        ]

    columns = [
        *column_titles("net"),
        Message("survey.verdict"),
        "σ0",
        *column_titles("limit", "fixed", "new", "measures", "freedom"),
    ]
    stages = adjustment.stages
    return ResultTable.of("summary", columns, list(map(row, stages)), (bool(own.exceeded) for own in stages))
