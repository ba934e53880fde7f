"""An adjustment's tables, not yet put into a language. The answer and the documents share them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sokuchi.messages import Message, quote
from sokuchi.notation import Notation, format_angle
from sokuchi.spreadsheets import NumberCell, figure
from sokuchi.survey.adjustment.least_squares.model import NOWHERE, RHO, Measure, MeasureKind
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, Residual, Stage, ToleranceCheck

Words = Message | str
Row = list[Words]

_TENTHS_PER_DEGREE = 36_000  # tenths of a second


class ResultTable(NamedTuple):
    """A table of messages and text. `flagged` has the indexes of the rows to highlight."""

    key: str
    title: Message
    columns: list[Words]
    rows: list[Row]
    flagged: list[int]

    @classmethod
    def of(
        cls, key: str, columns: Sequence[Words], rows: Sequence[Row], flags: Iterable[bool] = ()
    ) -> "ResultTable":
        """Build the table titled "network.table_<key>", without the columns that are blank throughout.

        `flags` says for each row whether to highlight it.
        """
        kept = [column for column in range(len(columns)) if any(row[column] for row in rows)]
        flagged = [number for number, flag in enumerate(flags) if flag]
        cells = [[row[column] for column in kept] for row in rows]
        return cls(key, Message(f"network.table_{key}"), [columns[column] for column in kept], cells, flagged)


def column_titles(*names: str) -> list[Words]:
    """Return the message "network.column_<name>" for each name."""
    return [Message(f"network.column_{name}") for name in names]


def dms(degrees: float | None, decimals: int = 1) -> NumberCell:
    """Format an angle in degrees, minutes and seconds. None gives a blank."""
    return NumberCell("" if degrees is None else format_angle(degrees, Notation.SEXAGESIMAL, decimals))


def direction(degrees: float) -> NumberCell:
    """Format a direction to 0.1″, from 0° up to 360°. It is rounded first, so that 360° cannot appear."""
    tenths = round(degrees * _TENTHS_PER_DEGREE) % (360 * _TENTHS_PER_DEGREE)
    return dms(tenths / _TENTHS_PER_DEGREE)


def _format_amount(value: float | None, unit: str, decimals: int = 1) -> NumberCell:
    """Format a value with its unit. None and NaN give a blank."""
    text = "" if value is None else figure(value, decimals)
    return NumberCell(text and f"{text} {unit}".replace(" ″", "″").strip())


def _verdict(check: ToleranceCheck) -> Words:
    """Return "pass" or "fail" as a message, or "" if the check has no limit."""
    return "" if check.limit is None else Message("survey.fail" if check.is_exceeded else "survey.pass")


def marks(point: AdjustedPoint) -> Words:
    """Return the short labels of a point's findings as one message, or "" if it has none."""
    found = tuple(dict.fromkeys(finding.mark for finding in point.findings))
    return Message("network.words", words=found) if found else ""


def _is_marked(point: AdjustedPoint) -> bool:
    """Return whether the point has any finding, which flags its row."""
    return bool(point.findings)


def coordinates(points: Sequence[AdjustedPoint]) -> ResultTable:
    """Return the table of the new points' coordinates, deviations, shifts and findings."""
    rows: list[Row] = [
        [
            quote(point.name),
            *(figure(value, 4) for value in (point.x, point.y, point.z)),
            *(figure(1000 * value, 1) for value in (point.ms, point.sz)),
            figure(point.shift, 3),
            marks(point),
        ]
        for point in points
    ]
    columns = [*column_titles("point"), "X (m)", "Y (m)", *column_titles("z", "ms", "sz", "shift", "marks")]
    return ResultTable.of("points", columns, rows, map(_is_marked, points))


def known_points(adjustment: Adjustment, most: int | None = None) -> ResultTable:
    """Return the table of the known points, or of the first `most`, with any current-epoch coordinates."""
    rows: list[Row] = [
        [quote(name), *(figure(value, 4) for value in (*point, *adjustment.current.get(name, NOWHERE)))]
        for name, point in list(adjustment.known.items())[:most]
    ]
    current = [Message("network.column_current", axis=axis) for axis in "XYH"]
    return ResultTable.of(
        "known", [*column_titles("point"), "X (m)", "Y (m)", *column_titles("z"), *current], rows
    )


def precision(points: Sequence[AdjustedPoint]) -> ResultTable:
    """Return the table of the new points' standard deviations and error ellipses, in millimetres."""
    rows: list[Row] = []
    for point in points:
        major, minor, bearing = point.ellipse or (math.nan,) * 3
        lengths = (
            figure(1000 * value, 1) for value in (point.sx, point.sy, point.ms, point.sz, major, minor)
        )
        rows.append([quote(point.name), *lengths, figure(bearing, 0), marks(point)])
    columns = column_titles("point", "sx", "sy", "ms", "sz", "major", "minor", "bearing", "marks")
    return ResultTable.of("precision", columns, rows, map(_is_marked, points))


def comparison(points: Sequence[AdjustedPoint]) -> ResultTable:
    """Return the table that compares points with their converted old positions, for those that have one."""
    points = [point for point in points if math.isfinite(point.old[0])]
    rows: list[Row] = [
        [
            quote(point.name),
            *(figure(value, 3) for value in point.converted),
            *(
                figure(value, 3)
                for value in (point.x - point.converted[0], point.y - point.converted[1], point.shift)
            ),
            Message("network.words", words=_status_marks(point)) if point.converted_status else "",
        ]
        for point in points
    ]
    columns = [
        *column_titles("point", "converted_x", "converted_y"),
        "dX (m)",
        "dY (m)",
        *column_titles("shift", "marks"),
    ]
    return ResultTable.of("comparison", columns, rows)


def _status_marks(point: AdjustedPoint) -> tuple[Message, ...]:
    """Return a short label for each status flag that was set in converting the point's old position."""
    return tuple(Message(f"mark.{mark.label}") for mark in point.converted_status)


def checks(key: str, chosen: Sequence[ToleranceCheck]) -> ResultTable:
    """Return the table "network.table_<key>" of these checks, with the exceeded ones flagged."""
    rows: list[Row] = [
        [
            check.title,
            check.where,
            NumberCell(check.sides or ""),
            figure(check.km, 3),
            _format_amount(check.value, check.unit, 2 if check.what == "sigma0" else 1),
            _format_amount(check.limit, check.unit),
            _verdict(check),
        ]
        for check in chosen
    ]
    columns = [
        *column_titles("check", "where", "sides", "km", "value"),
        Message("network.column_limit"),
        Message("survey.verdict"),
    ]
    return ResultTable.of(key, columns, rows, (check.is_exceeded for check in chosen))


def _format_value(measure: Measure, value: float) -> NumberCell:
    """Format a value of this measure: metres as they are, and radians as degrees, minutes and seconds."""
    if not measure.kind.is_angle:
        return figure(value, 4)
    return (
        dms(math.degrees(value)) if measure.kind == MeasureKind.ELEVATION else direction(math.degrees(value))
    )


def residuals(stage: Stage, chosen: Sequence[Residual]) -> ResultTable:
    """Return the table of the chosen residuals.

    A row is highlighted if its residual exceeds the limit, or if its measure is the suspected blunder.
    """

    def row(residual: Residual) -> Row:
        measure = residual.measure
        adjusted = measure.value + residual.value / (RHO if measure.kind.is_angle else 1000)
        return [
            measure.place,
            Message(f"network.kind_{measure.kind}"),
            measure.line,
            _format_value(measure, measure.value),
            _format_amount(residual.value, residual.unit),
            _format_value(measure, adjusted),
            _format_amount(residual.limit, residual.unit),
            figure(residual.standardised, 1),
            figure(residual.redundancy, 2),
        ]

    suspect = stage.suspect.measure if stage.suspect else None
    columns = column_titles(
        "place", "kind", "line", "observed", "residual", "adjusted", "limit", "w", "redundancy"
    )
    flags = (residual.check.is_exceeded or residual.measure is suspect for residual in chosen)
    return ResultTable.of("residuals", columns, list(map(row, chosen)), flags)


def summary(adjustment: Adjustment) -> ResultTable:
    """Return the table with a row for each stage: its verdict, σ0 and counts."""

    def row(stage: Stage) -> Row:
        limit = next((check.limit for check in stage.checks if check.what == "sigma0"), None)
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
            *map(NumberCell, counts),
        ]

    columns = [
        *column_titles("net"),
        Message("survey.verdict"),
        "σ0",
        *column_titles("limit", "fixed", "new", "measures", "freedom"),
    ]
    stages = adjustment.stages
    return ResultTable.of(
        "summary", columns, list(map(row, stages)), (bool(stage.exceeded) for stage in stages)
    )
