"""An adjustment as an answer, for people and for programs."""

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


def _diagnostics(adjusted: AdjustedNetwork) -> Iterator[Diagnostic]:
    adjustment = adjusted.adjustment
    yield from map(Diagnostic.error, verdicts.failures(adjustment))
    yield from map(
        Diagnostic.error if adjustment.exceeded else Diagnostic.warning, verdicts.blunders(adjustment)
    )
    for withholds_result, message in verdicts.of_points(adjustment):
        yield Diagnostic.error(message) if withholds_result else Diagnostic.warning(message)
    yield from adjusted.diagnostics
    said = [diagnostic.message for diagnostic in adjusted.diagnostics]
    yield from (Diagnostic.warning(message) for message in adjustment.warnings if message not in said)
    yield from (Diagnostic.note(message) for message in adjustment.notes if message not in said)


def _tables(
    adjustment: Adjustment, most: int | None
) -> Iterator[tuple[tables.ResultTable, int, Stage | None, bool]]:
    """Each with its full count of rows, its net, and whether it is a detail. Trouble is never cut off."""
    points = sorted(adjustment.points.values(), key=lambda own: bool(most) and not own.findings)
    points = points if most and len(points) > most else list(adjustment.points.values())
    yield tables.summary(adjustment), 0, None, False
    yield tables.coordinates(points[:most]), len(points), None, False
    for stage in adjustment.stages:
        yield tables.checks("exceeded", stage.exceeded[:most]), len(stage.exceeded), stage, False
    for stage in adjustment.stages:
        yield tables.checks("closures", stage.closures[:most]), len(stage.closures), stage, True
    yield tables.precision(points[:most]), len(points), None, True
    for stage in adjustment.stages:
        residuals = stage.residuals
        if most and len(residuals) > most:
            residuals = sorted(
                residuals, key=lambda own: -abs(own.standardised) if own.redundancy > 0.01 else 0
            )
        yield tables.residuals(stage, residuals[:most]), len(residuals), stage, True
    yield tables.comparison(points[:most]), 0, None, True
    yield tables.known(adjustment, most), len(adjustment.known), None, True


def _listings(adjustment: Adjustment, most: int | None) -> Iterator[Listing]:
    for table, count, stage, is_detail in _tables(adjustment, most):
        title = Message("network.table_of_net", net=stage.title, title=table.title) if stage else table.title
        if count > len(table.rows):
            title = Message("network.table_cut", title=title, shown=len(table.rows), count=count)
        if table.rows:
            yield Listing(table.key, title, table.columns, table.rows, table.flagged, is_detail)


def _point_data(point: AdjustedPoint, adjustment: Adjustment) -> dict[str, Any]:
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
    data = {"what": check.what, "points": list(check.path), "value": check.value, "limit": check.limit}
    return data | {"unit": check.unit, "exceeded": check.is_exceeded}


def _residual_data(own: Residual) -> dict[str, Any]:
    measure = own.measure
    ends = {"from": measure.station, "to": measure.target} | ({"back": measure.back} if measure.back else {})
    values = {"residual": own.value, "limit": own.limit, "unit": own.unit, "standardised": own.standardised}
    return {"kind": measure.kind, **ends, "line": measure.place, **values, "redundancy": own.redundancy}


def _stage_data(stage: Stage) -> dict[str, Any]:
    suspect = None
    if stage.suspect:
        own = next(own for own in stage.residuals if own.measure is stage.suspect.measure)
        suspect = _residual_data(own) | {"known_points": stage.suspect.known}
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
    return {
        "points": {name: _point_data(point, adjustment) for name, point in adjustment.points.items()},
        "sigma0": adjustment.sigma0,
        "passed": adjustment.passed,
        "system": adjustment.system and str(adjustment.system),
        "known": {name: dict(zip("xyz", own, strict=True)) for name, own in adjustment.known.items()},
        "steps": adjustment.steps,
        "nets": list(map(_stage_data, adjustment.stages)),
    }


def make_answer(adjusted: AdjustedNetwork, most_rows: int | None, has_data: bool) -> Answer:
    adjustment = adjusted.adjustment
    fit = sum(point.is_fit for point in adjustment.points.values())
    counts = [
        (Message("fieldbook.results" if adjustment.system else "fieldbook.adjusted"), fit, "ok"),
        (Message("fieldbook.no_results"), len(adjustment.points) - fit, "error"),
        (Message("fieldbook.limits"), len(adjustment.exceeded), "error"),
    ]
    return Answer(
        adjusted.files[0],
        Outcome.ALL if adjustment.passed else Outcome.SOME,
        counts=[own for own in counts if own[1]],
        diagnostics=list(_diagnostics(adjusted)),
        listings=[] if has_data else list(_listings(adjustment, most_rows)),
        steps=adjustment.steps,
        data=_adjustment_data(adjustment) if has_data else {},
    )
