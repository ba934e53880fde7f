"""Makes a saved plan from the report on an inspected file."""

from collections.abc import Mapping
from typing import Any

from sokuchi.app.plans.fitting import DOUBTS
from sokuchi.app.plans.saved import OPTIONS, Expected, SavedPlan, is_set
from sokuchi.decisions import Basis, Decision
from sokuchi.pipeline.report import Report

_COLUMNS = ("north_column", "east_column", "position_column", "cell_order")
_PLACE_DECIMALS = 2  # of a degree: about 1 km, so that a plan which is passed on gives no point away


def from_report(report: Report, values: Mapping[str, Any]) -> SavedPlan:
    """Return the plan that repeats this conversion. `values` are the user's options.

    It fixes the user's choices, the systems and the columns. Whatever else was detected is detected anew in
    each file, so that a file which differs is noticed and not forced to fit.
    """
    options = {name: values[name] for name in OPTIONS if is_set(name, values.get(name))}
    options |= _systems(report)
    decisions = {
        decision.option: decision for decision in report.plans[0].decisions if len(report.plans) == 1
    }
    if columns := _columns_to_fix(decisions, report):
        options = {name: value for name, value in options.items() if name != "axes"} | columns
    left_open = {name: decision.value for name, decision in decisions.items() if name not in options}
    expected = Expected(
        format=report.format.name if report.format else None,
        unit=left_open.get("unit"),
        angles=left_open.get("angles"),
        place=_place(report),
        warnings=tuple(sorted(DOUBTS & {warning.code for warning in report.warnings})),
        **_shape_of_table(options, report),
    )
    takes = (*report.format.takes, "encoding") if report.format else ()
    detected = {name: value for name, value in left_open.items() if name in takes}
    if "north_column" in decisions:  # for a table, the two columns say it all
        detected.pop("axes", None)
    for name in ("unit", "angles"):
        detected.pop(name, None)
    reasons = {name: decision.reason.message for name, decision in decisions.items()}
    return SavedPlan(options, expected, report.name, reasons, detected)


def _systems(report: Report) -> dict[str, str]:
    """Return the systems that were not chosen but found, if all sheets or layers have the same."""
    route = report.plans[0].route
    if route.is_unnamed or route.chosen_source or len({plan.source for plan in report.plans}) > 1:
        return {}
    found = {"source": str(report.plans[0].source)}
    if route.source_is_default and route.target:
        found["target"] = str(report.plans[0].target)
    return found


def _columns_to_fix(decisions: Mapping[str, Decision], report: Report) -> dict[str, str]:
    """Return the options that name a table's columns, or none if those had better be detected again.

    Naming them would pass a guess at the axis order off as a choice, and cannot describe several pairs.
    """
    takes = report.format.takes if report.format else ()
    columns = {name: decisions[name] for name in _COLUMNS if name in decisions and name in takes}
    is_guess = any(warning.code == "table.open_order" for warning in report.warnings)
    has_several_pairs = any("+" in decision.value for decision in columns.values()) or len(columns) > 2
    is_given = any(columns[name].reason.basis is Basis.GIVEN for name in columns if name != "cell_order")
    if is_guess or (has_several_pairs and not is_given):
        return {}
    if has_several_pairs:
        columns.pop("cell_order", None)
    if columns and "height_column" in decisions:
        columns["height_column"] = decisions["height_column"]
    return {name: decision.value for name, decision in columns.items()}


def _shape_of_table(options: Mapping[str, Any], report: Report) -> dict[str, Any]:
    """Return the titles or the number of columns to expect, unless the plan names its columns by title."""
    if len(report.plans) > 1 or "header_row" not in report.detected:
        return {}
    titles = report.detected["titles"]
    if not report.detected["header_row"]:
        return {"column_count": len(titles)}
    named = [str(options[name]) for name in options if name.endswith(("_column", "_columns"))]
    is_by_title = bool(named) and not any(
        text.replace(",", "").replace("+", "").isdecimal() for text in named
    )
    return {} if is_by_title else {"titles": tuple(titles)}


def _place(report: Report) -> tuple[float, float] | None:
    """Return roughly where the points lie, if a file of this format could have its X and Y exchanged."""
    sample, plan = report.first_converted, report.plans[0]
    if not sample or not sample.plane[0] or not plan.exchange or plan.route.is_unnamed:
        return None
    latitude, longitude = (round(angle, _PLACE_DECIMALS) for angle in sample.position)
    return latitude, longitude
