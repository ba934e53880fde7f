"""The making of a plan from a file's evidence and the user's choices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sokuchi import choices
from sokuchi.codes import TRUST_HEIGHTS, Vertical
from sokuchi.crs import epochs, resolver, system_questions
from sokuchi.crs.evidence import Coordinates, Evidence
from sokuchi.crs.resolver import DATUM, ZONE, ContradictionError, Resolution, UserChoice
from sokuchi.decisions import GIVEN, Decision, Reason
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.messages import Message
from sokuchi.options import Options, Route
from sokuchi.pipeline.checks.coordinate_kind import could_be_angles
from sokuchi.pipeline.checks.heights import height_title_error
from sokuchi.pipeline.options import ReadOptions, WriteOptions
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.traits import FormatTraits, Holds
from sokuchi.result import Floats
from sokuchi.systems import UNNAMED_PLANE, System


def make_plan(
    format: FormatTraits, options: Options, evidence: Evidence, reading: Sequence[Decision], part: str = ""
) -> Plan:
    """Return the plan with its systems and steps settled. Raise a question if something cannot be settled.

    `reading` is what has been decided about how the file is read.
    """
    route, writing = _route_for(options[Route], evidence), options[WriteOptions]
    if route.is_unnamed:
        _check_needs_no_systems(format, writing)
        source = Resolution(UNNAMED_PLANE, Reason.assumed(Message("reason.control_points")))
        target = source
    else:
        source, target = _resolve_systems(route, evidence, options[ReadOptions].needs_target)
    transformer = route.transformer(source.system, target.system)
    if not route.is_unnamed:
        _check_format_holds(format, source.system, target.system, writing)
    epoch, epoch_warnings = epochs.resolve(evidence.current_epoch, route)

    assumed = source.assumed
    if source.system.datum == evidence.customary_datum and not writing.for_record:
        assumed -= {DATUM}
    systems = [
        Decision(option, str(end.system), end.reason, end.system.title)
        for option, end in (("source", source), ("target", target))
    ]
    return Plan(
        options=options.replacing(route),
        evidence=evidence,
        source=source.system,
        target=target.system,
        transformer=transformer,
        epoch=epoch,
        assumed=assumed,
        decisions=(*reading, *systems),
        diagnostics=(*source.warnings, *epoch_warnings, *_notes_on_heights(route)),
        part=part,
    )


def with_stated_heights(route: Route, vertical: Vertical | None) -> Route:
    """Return the route for a file that states this kind of height.

    Raise if `--from` states another, unless `--trust-from` is given.
    """
    if route.vertical and vertical not in (None, route.vertical) and not route.trust_from:
        error = SokuchiError(
            "system.other_vertical", stated=vertical and vertical.title, kind=route.vertical.title
        )
        raise error.offering(TRUST_HEIGHTS)
    return route.with_vertical(vertical)


def _route_for(route: Route, evidence: Evidence) -> Route:
    """Return the user's route, adapted to what the file says about its heights and its content.

    A drawing, an image or a point cloud gets the `sea` method, so that it does not tear at the coast. Raise
    if the file states another kind of height than the route converts.
    """
    route = with_stated_heights(route, resolver.vertical_of(evidence))
    for statement in resolver.statements_of(evidence):
        if statement.stated.contradicts_height_kind(route):
            raise height_title_error(statement.text, route)
    return route.with_sea_method() if evidence.is_a_picture else route


def _resolve_systems(route: Route, evidence: Evidence, needs_target: bool) -> tuple[Resolution, Resolution]:
    """Return the resolved source and target.

    If no target is given or needed, it is the same as the source.
    """
    if not route.target and needs_target:
        raise SokuchiError("convert.needs_target")
    target = System.parse(route.target) if route.target else None
    choice = UserChoice.of(route)
    try:
        source = resolver.resolve(evidence, choice)
    except ContradictionError as error:
        if target and evidence.coordinates is Coordinates.FIXED_ZONE:
            _move_target_too(error, target)
        raise
    if not target:
        return source, Resolution(source.system, Reason.assumed(Message("reason.no_target")))
    return source, _resolve_target(target, source.system, choice.default, evidence.coordinates)


def _move_target_too(error: ContradictionError, target: System) -> None:
    """Change each of the error's choices that names a source so that it also puts the target in that zone.

    This is for a file that cannot leave its zone.
    """
    answers = list(error.choices)
    for index, system in enumerate(error.alternatives):
        if target.zone not in (None, system.zone):
            options = answers[index].options | {"target": str(target.in_zone(system.zone))}
            answers[index] = replace(answers[index], options=options)
    error.offering(*answers)


def _resolve_target(
    target: System, source: System, default: System | None, coordinates: Coordinates
) -> Resolution:
    """Return the target. Where the user has chosen no zone for it, the points stay in the file's zone.

    `default` is the source that applies when neither the user nor the file names one. A target in that
    default's zone counts as having no chosen zone. Raise if the user has chosen another zone for a file that
    cannot leave its zone.
    """
    has_default_zone = default is not None and target.zone == default.zone
    is_fixed = coordinates is Coordinates.FIXED_ZONE
    if not source.zone or source.zone == target.zone:
        return Resolution(target, GIVEN)
    if has_default_zone or (is_fixed and not target.zone):
        return Resolution(target.in_zone(source.zone), Reason.detected(Message("reason.stays_in_zone")))
    if is_fixed:
        raise SokuchiError("sheet.dm_one_zone", zone=source.zone)
    return Resolution(target, GIVEN)


def _check_needs_no_systems(format: FormatTraits, writing: WriteOptions) -> None:
    """Raise if the output must name a system, which a conversion by control points alone does not know."""
    if Holds.SYSTEM in format.holds or writing.add or writing.save_as == "geojson":
        raise SokuchiError("survey.needs_systems")


def _check_format_holds(format: FormatTraits, source: System, target: System, writing: WriteOptions) -> None:
    """Raise if the format cannot hold the source's or the target's kind of coordinates.

    For survey documents, planes other than the 19 zones are refused whatever the format.
    """
    zones = source.zone, (source if writing.for_record else target).zone
    if Holds.GEOGRAPHIC not in format.holds and not all(zones):
        raise SokuchiError("convert.only_plane", format=format.title)
    if Holds.PLANE not in format.holds and any(zones):
        error = SokuchiError("convert.only_geographic", format=format.title)
        raise error.offering(choices.as_geographic(source, target))
    if Holds.WORLD_PLANES not in format.holds or writing.for_record:
        source.check_national()
        target.check_national()


def _notes_on_heights(route: Route) -> list[Diagnostic]:
    """Return a note if a correction could shift heights too, but the user has not asked for heights."""
    could_shift_heights = route.epoch or any(grid.family.shifts_height for grid in route.grids)
    if could_shift_heights and not route.wants_heights:
        return [Diagnostic.note(Message("convert.heights_untouched"))]
    return []


def confirm_source(plan: Plan, north: Floats, east: Floats, is_geographic: bool | None = None) -> Plan:
    """Return the plan with nothing left `assumed`, or raise a question about its default datum or zone.

    The question needs the file's first numbers, since each answer says where it would put them. If none is
    readable, the plan is returned as it is. A default that is remembered from an earlier visit stands, as
    long as the numbers are of its kind, and angles need no zone. `is_geographic` says whether they are
    angles; if it is None, the majority of them decides.
    """
    if not plan.assumed:
        return plan
    is_readable = np.isfinite(north) & np.isfinite(east)
    if not is_readable.any():
        return plan
    if is_geographic is None:
        is_geographic = bool(could_be_angles(north[is_readable], east[is_readable]).mean() > 0.5)
    route, source = plan.route, plan.source
    is_remembered = route.source_is_remembered and not route.zone_is_unknown
    if is_remembered and is_geographic == (source.zone is None):
        return replace(plan, assumed=frozenset())

    question = system_questions.SystemQuestions(source, plan.target, follows=plan.target.zone == source.zone)
    if DATUM in plan.assumed and is_geographic:
        raise question.which_datum(None)
    if DATUM in plan.assumed:
        raise question.which_datum(system_questions.UNKNOWN if ZONE in plan.assumed else source.zone)
    if not is_geographic:
        raise question.which_zone(north, east, plan.exchange_options)
    return replace(plan, assumed=frozenset())
