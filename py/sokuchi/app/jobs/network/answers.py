"""Turns an adjustment into an answer: tables for people, or data for programs."""

import math
from collections.abc import Iterator
from typing import Any

from sokuchi.app.answer import Answer, Listing, Outcome
from sokuchi.app.jobs.network.inputs import AdjustedNetwork
from sokuchi.diagnostics import Diagnostic
from sokuchi.messages import Message
from sokuchi.survey.adjustment.papers import tables
from sokuchi.survey.adjustment.quality import verdicts
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, Residual, Stage, ToleranceCheck

_MIN_REDUNDANCY = 0.01  # below this, an observation is hardly checked, and its residual is ranked last


def _diagnostics(adjusted: AdjustedNetwork) -> Iterator[Diagnostic]:
    """Yield the diagnostics: exceeded limits, suspected blunders, points' findings, warnings and notes."""
    adjustment = adjusted.adjustment
    yield from map(Diagnostic.error, verdicts.describe_failures(adjustment))
    yield from map(
        Diagnostic.error if adjustment.exceeded else Diagnostic.warning,
        verdicts.describe_blunders(adjustment),
    )
    for withholds_result, message in verdicts.describe_findings(adjustment):
        yield Diagnostic.error(message) if withholds_result else Diagnostic.warning(message)
    yield from adjusted.diagnostics
    reported = [diagnostic.message for diagnostic in adjusted.diagnostics]
    yield from (Diagnostic.warning(message) for message in adjustment.warnings if message not in reported)
    yield from (Diagnostic.note(message) for message in adjustment.notes if message not in reported)


def _largest_first(residual: Residual) -> float:
    """Return the key that sorts residuals by their standardised size, the largest first."""
    return -abs(residual.standardised) if residual.redundancy > _MIN_REDUNDANCY else 0


def _tables(
    adjustment: Adjustment, max_rows: int | None
) -> Iterator[tuple[tables.ResultTable, int, Stage | None, bool]]:
    """Yield a tuple for each result table: the table, its row count, its stage and whether it is a detail.

    Tables are shortened to `max_rows`. Points with findings and the largest residuals then come first. The
    row count is the count before shortening, or 0 if the title should never say that rows were left out. The
    stage is None for a table about the whole adjustment.
    """
    points = list(adjustment.points.values())
    if max_rows and len(points) > max_rows:
        points.sort(key=lambda point: not point.findings)
    yield tables.summary(adjustment), 0, None, False
    yield tables.coordinates(points[:max_rows]), len(points), None, False
    for stage in adjustment.stages:
        yield tables.checks("exceeded", stage.exceeded[:max_rows]), len(stage.exceeded), stage, False
    for stage in adjustment.stages:
        yield tables.checks("closures", stage.closures[:max_rows]), len(stage.closures), stage, True
    yield tables.precision(points[:max_rows]), len(points), None, True
    for stage in adjustment.stages:
        residuals = stage.residuals
        if max_rows and len(residuals) > max_rows:
            residuals = sorted(residuals, key=_largest_first)
        yield tables.residuals(stage, residuals[:max_rows]), len(residuals), stage, True
    yield tables.comparison(points[:max_rows]), 0, None, True
    yield tables.known_points(adjustment, max_rows), len(adjustment.known), None, True


def _listings(adjustment: Adjustment, max_rows: int | None) -> Iterator[Listing]:
    """Yield a listing for each result table that has rows. Its title says if it was cut to `max_rows`."""
    for table, count, stage, is_detail in _tables(adjustment, max_rows):
        title = Message("network.table_of_net", net=stage.title, title=table.title) if stage else table.title
        if count > len(table.rows):
            title = Message("network.table_cut", title=title, shown=len(table.rows), count=count)
        if table.rows:
            yield Listing(table.key, title, table.columns, table.rows, table.flagged, is_detail)


def _point_data(point: AdjustedPoint, adjustment: Adjustment) -> dict[str, Any]:
    """Return an adjusted point as `--json` gives it."""
    data: dict[str, Any] = {name: getattr(point, name) for name in ("x", "y", "z", "sx", "sy", "sz")}
    data["ellipse"] = point.ellipse._asdict() if point.ellipse else None
    if adjustment.system:
        latitude, longitude = map(float, adjustment.system.projection.inverse(point.x, point.y))
        data |= {"latitude": latitude, "longitude": longitude, "class": point.survey_class}
    if math.isfinite(point.shift):
        data |= {"tky2jgd": dict(zip("xy", point.converted, strict=True)), "shift": point.shift}
    marks = [finding.name for finding in point.findings]
    return data | {"fit": point.is_fit and point.is_height_fit, "marks": marks}


def _check_data(check: ToleranceCheck) -> dict[str, Any]:
    """Return a tolerance check as `--json` gives it."""
    data = {"what": check.what, "points": list(check.path), "value": check.value, "limit": check.limit}
    return data | {"unit": check.unit, "exceeded": check.is_exceeded}


def _residual_data(residual: Residual) -> dict[str, Any]:
    """Return an observation's residual as `--json` gives it."""
    measure = residual.measure
    ends = {"from": measure.station, "to": measure.target} | ({"back": measure.back} if measure.back else {})
    values = {
        "residual": residual.value,
        "limit": residual.limit,
        "unit": residual.unit,
        "standardised": residual.standardised,
    }
    return {"kind": measure.kind, **ends, "line": measure.place, **values, "redundancy": residual.redundancy}


def _stage_data(stage: Stage) -> dict[str, Any]:
    """Return one stage of the adjustment, with its checks and residuals, as `--json` gives it."""
    suspect = None
    if stage.suspect:
        measure = stage.suspect.measure
        suspected = next(residual for residual in stage.residuals if residual.measure is measure)
        suspect = _residual_data(suspected) | {"known_points": stage.suspect.known}
    return {
        "net": stage.net,
        "class": stage.survey_class,
        "sigma0": stage.sigma0,
        "prior": stage.prior,
        "unit": stage.unit,
        "freedom": stage.freedom,
        "checks": list(map(_check_data, (*stage.checks, *stage.closures, *stage.deviations))),
        "residuals": list(map(_residual_data, stage.residuals)),
        "blunder": suspect,
    }


def _adjustment_data(adjustment: Adjustment) -> dict[str, Any]:
    """Return the whole adjustment as `--json` gives it."""
    return {
        "points": {name: _point_data(point, adjustment) for name, point in adjustment.points.items()},
        "sigma0": adjustment.sigma0,
        "passed": adjustment.passed,
        "system": adjustment.system and str(adjustment.system),
        "known": {
            name: dict(zip("xyz", coordinates, strict=True)) for name, coordinates in adjustment.known.items()
        },
        "steps": adjustment.steps,
        "nets": list(map(_stage_data, adjustment.stages)),
    }


def make_answer(adjusted: AdjustedNetwork, max_rows: int | None, has_data: bool) -> Answer:
    """Return the answer for an adjustment.

    With `has_data`, it holds the data for `--json`. Otherwise it holds tables of up to `max_rows` rows.
    """
    adjustment = adjusted.adjustment
    accepted_count = sum(point.is_fit for point in adjustment.points.values())
    counts = [
        (Message("fieldbook.results" if adjustment.system else "fieldbook.adjusted"), accepted_count, "ok"),
        (Message("fieldbook.no_results"), len(adjustment.points) - accepted_count, "error"),
        (Message("fieldbook.limits"), len(adjustment.exceeded), "error"),
    ]
    return Answer(
        adjusted.files[0],
        Outcome.ALL if adjustment.passed else Outcome.SOME,
        counts=[(label, count, level) for label, count, level in counts if count],
        diagnostics=list(_diagnostics(adjusted)),
        listings=[] if has_data else list(_listings(adjustment, max_rows)),
        steps=adjustment.steps,
        data=_adjustment_data(adjustment) if has_data else {},
    )
