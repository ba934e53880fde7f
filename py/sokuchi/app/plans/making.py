"""Makes a saved plan from the report on an inspected file."""

import re
from collections.abc import Mapping
from typing import Any

from sokuchi.app.plans import fitting
from sokuchi.app.plans.saved import OPTIONS, ExpectedFile, SavedPlan, is_set
from sokuchi.pipeline.report import Report

_POSITION_DECIMALS = -3  # whole kilometres, so that a plan which is shared reveals no point


def from_report(report: Report, values: Mapping[str, Any]) -> SavedPlan:
    """Return the plan that repeats this conversion. `values` are the user's options.

    It fixes only the user's choices and the systems. Whatever was detected is detected anew in each file and
    then compared, so that a file which differs is noticed and not forced to fit.
    """
    options = {name: values[name] for name in OPTIONS if is_set(name, values.get(name))}
    options |= _detected_systems(report)
    decisions = {}
    if len(report.plans) == 1:
        decisions = {decision.option: decision for decision in report.plans[0].decisions}
    left_open = {name: decision.value for name, decision in decisions.items() if name not in options}
    names_columns = options.keys() & set(fitting.COORDINATE_COLUMNS)
    points = fitting.points_as_written(report)
    expected = ExpectedFile(
        format=report.format.name if report.format else None,
        unit=left_open.get("unit"),
        angles=left_open.get("angles"),
        columns=None if names_columns else fitting.coordinate_columns(report),
        near=(round(points[0][0], _POSITION_DECIMALS), round(points[0][1], _POSITION_DECIMALS))
        if points
        else None,
        warnings=tuple(sorted(fitting.STOPPING_WARNINGS & {warning.code for warning in report.warnings})),
        **_shape_of_table(options, report),
    )
    format_options = (*report.format.takes, "encoding") if report.format else ()
    detected = {name: value for name, value in left_open.items() if name in format_options}
    if names_columns or not report.plans[0].source.zone:  # the order is then fixed, or shown by the values
        detected.pop("axes", None)
    reasons = {name: decision.reason.message for name, decision in decisions.items()}
    return SavedPlan(options, expected, report.name, reasons, detected)


def _detected_systems(report: Report) -> dict[str, str]:
    """Return the options `source` and perhaps `target`, if the source was detected rather than chosen.

    Otherwise, or if the sheets or layers differ in their source, return an empty dict.
    """
    route = report.plans[0].route
    if route.is_unnamed or route.chosen_source or len({plan.source for plan in report.plans}) > 1:
        return {}
    found = {"source": str(report.plans[0].source)}
    if route.source_is_default and route.target:
        found["target"] = str(report.plans[0].target)
    return found


def _shape_of_table(options: Mapping[str, Any], report: Report) -> dict[str, Any]:
    """Return the `ExpectedFile` fields that detect a changed layout when columns are known only by number.

    A table without a header row gets its number of columns. A table with a header row gets its titles, if an
    option names a column by number.
    """
    if len(report.plans) > 1 or "header_row" not in report.detected:
        return {}
    titles = report.detected["titles"]
    if not report.detected["header_row"]:
        return {"column_count": len(titles)}
    named = [str(options[name]) for name in options if name.endswith(("_column", "_columns"))]
    is_by_number = any(re.fullmatch(r"[\d,+ ]+", text) for text in named)
    return {"titles": tuple(titles)} if is_by_number else {}
