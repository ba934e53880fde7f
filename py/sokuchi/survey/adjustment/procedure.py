"""Adjusts a whole job by articles 17-32 of the conversion manual.

The classes are adjusted from the highest down, and each holds fixed what the higher ones have determined.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sokuchi import validation
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.geodesy.zones import ZONES
from sokuchi.grids.grid import Grid
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.survey.adjustment.least_squares.model import NOWHERE, Triple, UntiedError, list_names
from sokuchi.survey.adjustment.least_squares.solver import NotConvergedError, check_size
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import comparison, known_errors, tolerances
from sokuchi.survey.adjustment.results import Adjustment, AdjustmentMethod
from sokuchi.survey.adjustment.stages import gnss, heights, horizontal
from sokuchi.survey.adjustment.stages.job_state import JobState
from sokuchi.survey.adjustment.stages.reductions import Reducer, ZonePlane
from sokuchi.systems import Datum, System, parse_enum
from sokuchi.transformer import GridSource, gather_grids

Places = Mapping[str, Sequence[float | None]]

_SAME_MARK_DISTANCE = 0.3  # metres. Points that are closer are taken for one mark under two names.
_MAX_COORDINATE = 2e6  # metres from the zone's origin
_MIN_ELEVATION, _MAX_ELEVATION = -500.0, 4000.0  # metres
_GEOID_RANGE = (10.0, 60.0)  # metres: the geoid heights that the user may give
_ZONE_MARGIN = 0.2  # degrees by which a known point may be outside its zone without a warning
_DISTANCES_TO_FIX_A_POINT = 3  # without directions, two leave a mirror image


def adjust(
    observations: Iterable[Observation],
    known: Places,
    system: System | str | int,
    survey_class: int | None = None,
    *,
    method: str | None = None,
    approximate: Places | None = None,
    old: Places | None = None,
    old_system: System | str | int | None = None,
    cors: Collection[str] = (),
    weights: str | None = None,
    first_fixed: str | None = None,
    geoid_height: float | None = None,
    grids: Iterable[GridSource] = (),
    kept: Iterable[GridSource] = (),
    surveyed: str | None = None,
) -> Adjustment:
    """Adjust a control network by least squares, in a plane zone of JGD2000, JGD2011 or JGD2024.

    Every observed point that is not in `known` is a new point. Coordinates are in metres, as (X, Y) or (X, Y,
    elevation), where X is north and Y east. None stands for a value that is not known.

    Args:
        observations: The rows of `Observation`.
        known: The coordinates of the fixed points, by name.
        system: The datum and zone of the known points and of the results, such as "jgd2011:9".
        survey_class: 1 to 4, for the rows that name none. Levelling alone needs no class.
        method: "recompute" (改算), which adjusts no heights, or "resurvey" (改測). Distances of the kind
            "old" imply "recompute".
        approximate: Approximate coordinates by name, for points whose start values the observations do not
            give.
        old: The points' old results by name. They are converted by TKY2JGD and compared with the new ones.
        old_system: The system of `old`, by default the Tokyo Datum in the same zone.
        cors: The names of the known points that are 電子基準点.
        weights: How baselines are weighted: "processor" or "fixed". By default their covariances are used, if
            the rows have them.
        first_fixed: The known point that the trial GNSS adjustment holds fixed, by default the first.
        geoid_height: The geoid height in metres for reducing distances. By default it is the model's mean at
            the known points.
        grids: As for `Transformer`. A semi-dynamic grid is applied to the GNSS net.
        kept: As for `Transformer`.
        surveyed: As for `Transformer`.

    Returns:
        An `Adjustment`. An exceeded limit raises nothing, so check its `passed`.

    Raises:
        SokuchiError: If an argument is not valid, the net is too large, a new point is not determined, or the
            iteration does not converge.

    A levelling line of two equal sections misses its known end by 4 mm, so each section takes 2 mm:

    >>> rows = [
    ...     Observation("A", "P", rise=1.000, route_length=0.5),
    ...     Observation("P", "B", rise=0.996, route_length=0.5),
    ... ]
    >>> result = adjust(rows, {"A": (None, None, 10.0), "B": (None, None, 12.0)}, "jgd2011:9")
    >>> round(result.points["P"].z, 4), result.passed
    (11.002, True)
    """
    validation.singles(
        survey_class=survey_class,
        method=method,
        weights=weights,
        first_fixed=first_fixed,
        old_system=old_system,
    )
    if geoid_height is not None:
        geoid_height = validation.number("geoid_height", geoid_height)
    cors = _validate_names("cors", cors)
    rows, plane = (
        _assign_classes(_validate_observations(observations), survey_class),
        require_plane_system(System.parse(system)),
    )
    given, names = _validate_points("known", known), dict.fromkeys(end for row in rows for end in row.ends)
    check_size(sum(name not in given for name in names), len(rows))
    chosen_method = _decide_method(rows, method)
    used = {name: point for name, point in given.items() if name in names}
    unused = [name for name in given if name not in names]
    zone_warnings = _check_known(used, plane)
    loaded_grids = gather_grids(grids)
    _check_choices(rows, loaded_grids, weights, geoid_height)
    if first_fixed and first_fixed not in used:
        raise SokuchiError("network.not_a_known_point", name=quote(str(first_fixed)))
    route = comparison.OldResultsRoute(plane, old_system, loaded_grids, gather_grids(kept), surveyed)
    old_results = comparison.OldResults(_validate_points("old", old), route)
    hints = old_results.hints | _validate_points("approximate", approximate)
    gives_heights = chosen_method != AdjustmentMethod.RECOMPUTE
    options = gnss.GnssOptions(
        weights=weights, first_fixed=first_fixed, surveyed=surveyed, gives_heights=gives_heights
    )

    def adjust_on(fixed: Mapping[str, Triple]) -> Adjustment:
        """Run every stage afresh, with these known points held fixed."""
        result = Adjustment(
            system=plane, method=chosen_method, known=dict(fixed), warnings=list(zone_warnings)
        )
        if unused:
            result.notes.append(Message("network.unused_known", names=list_names(unused)))
        job = JobState(
            system=plane, result=result, hints=hints, cors=cors, grids=loaded_grids, given_geoid=geoid_height
        )
        job.positions = {name: point[:2] for name, point in fixed.items() if math.isfinite(point[0])}
        job.elevations = {name: point[2] for name, point in fixed.items() if math.isfinite(point[2])}
        try:
            _run_stages(rows, job, options)
        except SokuchiError as error:
            raise _add_unused_hint(error, unused) from None
        _finish_result(job, {name: given[name] for name in unused} | result.known, names)
        return result

    result = _adjust_and_diagnose(adjust_on, used, len(rows))
    old_results.compare(result)
    return result


def _adjust_and_diagnose(
    adjust_on: Callable[[known_errors.Known], Adjustment], known: known_errors.Known, row_count: int
) -> Adjustment:
    """Adjust the net. If one wrong known point makes it fail, report that point, not an observation.

    `adjust_on` adjusts the net on a given set of known points. The point is named in the error if the
    adjustment raises. Otherwise it is named in the result's `wrong_known`, and the stages' suspects are
    cleared.
    """
    search = known_errors.KnownPointSearch(adjust_on, known, row_count)
    try:
        result = adjust_on(known)
    except SokuchiError as error:
        cause = search.exchanged_point()
        if not cause and isinstance(error, NotConvergedError):
            cause = search.misplaced_point()
        if cause:
            raise SokuchiError.of(cause) from None
        raise
    if known_errors.is_grossly_wrong(result) and (cause := search.exchanged_point()):
        result.wrong_known = cause
        for stage in result.stages:
            stage.suspect = None
    return result


def _validate_observations(observations: Iterable[Observation]) -> list[Observation]:
    """Return the observations as a list, or raise if one is not an `Observation`."""
    rows = validation.items("observations", observations)
    return [validation.instance("observations", row, Observation) for row in rows]


def _validate_names(argument: str, names: Collection[str] | None) -> set[str]:
    """Return an argument that is None, one name or several as a set. Raise if a name is not text."""
    if names is None or isinstance(names, str):
        return {names} if names else set()
    return {validation.text(argument, name) for name in validation.items(argument, names)}


def _run_stages(rows: Sequence[Observation], job: JobState, options: gnss.GnssOptions) -> None:
    """Adjust each class in turn: its baselines, its horizontal net and then its heights.

    If the job has baselines and gives heights, the levelling from known heights comes before all of that.
    Rows that join only fixed points get a warning instead. The results are added to `job`. Raise if no new
    point results.
    """
    reducer = Reducer(rows, job)
    remaining = rows
    if options.gives_heights and any(row.vector for row in rows):
        remaining = heights.level_from_known(rows, job)
    by_class = defaultdict(list)
    for row in remaining:
        by_class[row.survey_class].append(row)
    for survey_class in sorted(by_class, key=lambda number: number or 0):
        class_rows = by_class[survey_class]
        vectors = [row for row in class_rows if row.vector]
        if survey_class and vectors:
            if _has_new_point(vectors, job):
                gnss.adjust(vectors, survey_class, job, options)
            else:
                _warn_all_fixed(vectors, job, reducer)
        horizontal_rows = _select_horizontal_rows(class_rows, job)
        if survey_class and horizontal_rows:
            if _has_new_point(horizontal_rows, job):
                horizontal.adjust(horizontal_rows, survey_class, job, reducer)
            else:
                _warn_all_fixed(horizontal_rows, job, reducer)
        if options.gives_heights:
            heights.adjust(class_rows, survey_class, job, reducer)
    reducer.warn_of_guessed_heights()
    if not job.result.points:
        raise SokuchiError("network.nothing_new")
    if not options.gives_heights and any(
        row.rise is not None or row.elevation_angle is not None or row.vector for row in rows
    ):
        job.result.notes.append(Message("network.no_heights_recomputed"))


def _has_new_point(rows: Sequence[Observation], job: JobState) -> bool:
    """Return whether any row names a point whose position is not fixed yet."""
    return any(end not in job.positions for row in rows for end in row.ends)


def _warn_all_fixed(rows: Sequence[Observation], job: JobState, reducer: Reducer) -> None:
    """Warn that the rows join only fixed points, and name the distance that fits the coordinates worst."""
    assert job.system.zone
    warning = Message("network.all_fixed", count=len(rows), first=rows[0].title)
    steps_before = list(job.result.steps)
    plane, misfits = ZonePlane(job.system.zone), {}
    for row in rows:
        if row.distance and row.distance_kind != "plane":
            with suppress(SokuchiError):
                observed = reducer.offset(row).between_marks(reducer.length(row))
                computed = plane.on_ellipsoid(job.positions[row.station], job.positions[row.target])
                misfits[row.line] = abs(observed - computed)
    if misfits:
        line = max(misfits, key=misfits.__getitem__)
        worst = Message("network.unused_apart", metres=misfits[line], line=line)
        warning = Message("network.both", first=warning, second=worst)
    job.result.warnings.append(warning)
    job.result.steps = steps_before  # these reductions are no part of the adjustment


def _select_horizontal_rows(rows: Sequence[Observation], job: JobState) -> list[Observation]:
    """Return the rows for the horizontal adjustment, without the distances that serve only heights.

    A distance to a point that has elevation angles but no directions, such as a bench mark, serves only those
    angles, unless there are enough distances to fix the point. A class that has elevation angles, no
    directions and no new position to find gives no rows at all.
    """
    with_directions = {end for row in rows if (row.direction, row.angle) != (None, None) for end in row.ends}
    with_elevation_angles = {end for row in rows if row.elevation_angle is not None for end in row.ends}
    measured_to: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        if row.distance:
            for end in row.ends:
                measured_to[end] |= set(row.ends) - {end}
    height_only = {
        name
        for name in with_elevation_angles - with_directions - job.positions.keys()
        if len(measured_to[name]) < _DISTANCES_TO_FIX_A_POINT or not job.positions
    }
    selected = [row for row in rows if row.is_horizontal and not height_only.intersection(row.ends)]
    if with_elevation_angles and not with_directions and not _has_new_point(selected, job):
        return []
    return selected


def _assign_classes(rows: list[Observation], survey_class: int | None) -> list[Observation]:
    """Return the rows, with `survey_class` given to those that have no class.

    Raise if there are no rows, the class is not valid, or a row is left without one. Levelling needs none.
    """
    if not rows:
        raise SokuchiError("network.no_observations")
    if survey_class is not None and survey_class not in tolerances.CLASSES:
        raise SokuchiError("network.bad_class", text=quote(str(survey_class)))
    if survey_class:
        return [row if row.survey_class else replace(row, survey_class=survey_class) for row in rows]
    if any(
        not row.survey_class and (row.is_horizontal or row.vector or row.elevation_angle is not None)
        for row in rows
    ):
        choices = (
            Choice(Message("network.choice_class", number=number), {"survey_class": str(number)})
            for number in tolerances.CLASSES
        )
        raise SokuchiError("network.which_class").offering(*choices)
    return rows


def require_plane_system(system: System) -> System:
    """Return the system, or raise unless it is a national plane zone on a JGD datum."""
    if system.datum in (Datum.TOKYO, Datum.WGS84) or not system.zone:
        raise SokuchiError("network.needs_system")
    return system.check_national()


def _decide_method(rows: Sequence[Observation], requested: str | None) -> AdjustmentMethod | None:
    """Return the requested method, if any. Old distances imply 改算, and are an error in a 改測."""
    method = parse_enum(AdjustmentMethod, requested) if requested else None
    old_distances = [row for row in rows if row.distance and row.distance_kind == "old"]
    if not old_distances:
        return method
    if method == AdjustmentMethod.RESURVEY:
        raise old_distances[0].fault(SokuchiError("network.old_in_resurvey"))
    return AdjustmentMethod.RECOMPUTE


def _validate_points(argument: str, places: Places | None) -> dict[str, Triple]:
    """Return the points passed as this argument, each as (X, Y, elevation), with NaN for gaps.

    Raise if one has no values, only half a position, an infinite one, or an implausible elevation.
    """
    points = {}
    for name, place in validation.mapping(argument, {} if places is None else places).items():
        validation.text(argument, name)
        first_three = validation.items(f"{argument}[{name!r}]", place)[:3]
        x, y, z = (*validation.several_numbers(f"{argument}[{name!r}]", first_three, 2, 3), math.nan)[:3]
        if (
            math.isnan(x) != math.isnan(y)
            or (math.isnan(x) and math.isnan(z))
            or math.inf in map(abs, (x, y))
        ):
            raise SokuchiError("network.no_coordinates", names=list_names([name]))
        if z < _MIN_ELEVATION or z > _MAX_ELEVATION:
            raise SokuchiError("network.bad_height", name=quote(name), value=z)
        points[name] = (x, y, z)
    return points


def _check_known(known: Mapping[str, Triple], system: System) -> list[Message]:
    """Raise if a known point is not in Japan, and return a warning if any is outside the zone's area."""
    assert system.zone
    names = np.array([name for name, point in known.items() if math.isfinite(point[0])], object)
    plane = np.array([known[name][:2] for name in names]).reshape(-1, 2)
    angles = system.projection.inverse(*plane.clip(-_MAX_COORDINATE, _MAX_COORDINATE).T)
    is_abroad = ~JAPAN.holds(*angles) | (np.abs(plane) >= _MAX_COORDINATE).any(axis=1)
    if is_abroad.any():
        raise SokuchiError("network.not_in_japan", names=list_names(names[is_abroad]), system=system.title)
    is_outside = ~ZONES[system.zone].extent.holds(*angles, _ZONE_MARGIN)
    if is_outside.any():
        return [Message("network.outside_zone", names=list_names(names[is_outside]), system=system.title)]
    return []


def _check_choices(
    rows: Sequence[Observation], grids: Sequence[Grid], weights: str | None, geoid_height: float | None
) -> None:
    """Raise if `weights` or `geoid_height` is not valid, or if an epoch grid is given without baselines."""
    if weights and weights not in gnss.WEIGHTS:
        raise SokuchiError("system.unknown_name", text=quote(str(weights)), names=gnss.WEIGHTS)
    if geoid_height is not None and not _GEOID_RANGE[0] <= geoid_height <= _GEOID_RANGE[1]:
        low, high = _GEOID_RANGE
        what = Message("network.kind_geoid")
        raise SokuchiError("network.out_of_range", what=what, value=geoid_height, low=low, high=high)
    if any(grid.family.changes_epoch for grid in grids) and not any(row.vector for row in rows):
        raise SokuchiError("network.epoch_without_gnss")


def _add_unused_hint(error: SokuchiError, unused: Sequence[str]) -> SokuchiError:
    """If the error is an `UntiedError`, add the names of the unused known points to its message.

    Any other error is returned unchanged. A known point that no observation names is often an observed point
    that is spelled differently.
    """
    if unused and isinstance(error, UntiedError):
        hint = Message("network.unused_known", names=list_names(unused))
        return SokuchiError("network.both", first=error.message, second=hint)
    return error


def _natural_sort_key(name: str) -> list[str]:
    """Return a key that sorts the digits in names by value, so that T-2 comes before T-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", narrow(name))]


def _finish_result(job: JobState, given: Mapping[str, Triple], names: Iterable[str]) -> None:
    """Complete the job's result: sort the new points, and copy in the given values that were not adjusted.

    This also sets the sketch, drops repeated warnings, and notes the points of a 改測 that have no height.
    Raise if a new point lands on another point, or if one of the observed `names` is neither given nor
    determined.
    """
    result = job.result
    result.sketch = dict(job.positions)
    result.warnings = list(dict.fromkeys(result.warnings))
    result.points = {name: result.points[name] for name in sorted(result.points, key=_natural_sort_key)}
    given_positions = {name: point[:2] for name, point in given.items() if math.isfinite(point[0])}
    _check_no_coincident_points(result, given_positions | job.positions)
    for point in result.points.values():
        x, y, z = given.get(point.name, NOWHERE)
        if not point.ellipse:
            point.x, point.y = x, y
        if not math.isfinite(point.sz):
            point.z = z
    if undetermined := [name for name in names if name not in given and name not in result.points]:
        raise UntiedError("network.undetermined", names=list_names(undetermined))
    if result.method == AdjustmentMethod.RESURVEY:
        without_height = [name for name, point in result.points.items() if math.isnan(point.z)]
        if without_height:
            result.notes.append(Message("network.no_heights", names=list_names(without_height)))


def _check_no_coincident_points(result: Adjustment, positions: Mapping[str, tuple[float, float]]) -> None:
    """Raise if a new point lands on another point, as happens when a name is misspelt.

    A reversed baseline may pull its ends together too. If one is suspected, it is left to be reported as the
    blunder, and nothing is raised.
    """
    names = list(positions)
    is_explained = any(
        stage.exceeded and stage.suspect and stage.suspect.is_reversed for stage in result.stages
    )
    if len(names) < 2 or is_explained:
        return
    others, distances = Neighbours(np.array(list(positions.values()))).nearest()
    for name, other, distance in zip(names, others.tolist(), distances.tolist(), strict=True):
        if distance < _SAME_MARK_DISTANCE and name in result.points and result.points[name].ellipse:
            raise SokuchiError(
                "network.two_names", first=quote(name), second=quote(names[other]), metres=distance
            )
