"""A whole job by articles 17-32: the classes in their order, each on what the higher ones gave."""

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
from sokuchi.systems import Datum, System, named
from sokuchi.transformer import GridSource, gather_grids

Places = Mapping[str, Sequence[float | None]]

_SAME_MARK_DISTANCE = 0.3  # metres
_MAX_COORDINATE = 2e6  # metres from the zone's origin
_MIN_ELEVATION, _MAX_ELEVATION = -500.0, 4000.0
_GEOID_RANGE = (10.0, 60.0)
_ZONE_MARGIN = 0.2  # degrees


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
    """Adjust a network in a zone of the world datum. Every point that is not `known` is a new one.

    `known`, `approximate`, `old`: by name, (X, Y) or (X, Y, elevation), with None for what is not known.
    `survey_class`: 1 to 4, for the rows that name none.
    `method`: "recompute" (改算), which adjusts no heights, or "resurvey" (改測).
    `old_system`: of `old`, by default the Tokyo Datum in the same zone.
    `cors`: the known points that are 電子基準点.
    `weights`: of baselines, "processor" or "fixed"; by default the covariances if the rows have them.
    `first_fixed`: the one known point of the trial GNSS adjustment, by default the first.
    `geoid_height`: for reducing distances, in place of the model's mean at the known points.
    `grids`, `kept`, `surveyed`: as for `Transformer`. A semi-dynamic grid is applied to the GNSS net.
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
        checked_system(System.parse(system)),
    )
    given, names = _validate_points("known", known), dict.fromkeys(end for row in rows for end in row.ends)
    check_size(sum(name not in given for name in names), len(rows))
    settled_method = _decide_method(rows, method)
    used = {name: point for name, point in given.items() if name in names}
    unused = [name for name in given if name not in names]
    doubts = _check_known(used, plane)
    loaded = gather_grids(grids)
    _check_choices(rows, loaded, weights, geoid_height)
    if first_fixed and first_fixed not in used:
        raise SokuchiError("network.not_a_known_point", name=quote(str(first_fixed)))
    route = comparison.OldResultsRoute(plane, old_system, loaded, gather_grids(kept), surveyed)
    before = comparison.OldResults(_validate_points("old", old), route)
    hints = before.hints | _validate_points("approximate", approximate)
    gives_heights = settled_method != AdjustmentMethod.RECOMPUTE
    choices = gnss.GnssOptions(
        weights=weights, first_fixed=first_fixed, surveyed=surveyed, gives_heights=gives_heights
    )

    def adjust_on(fixed: Mapping[str, Triple]) -> Adjustment:
        result = Adjustment(system=plane, method=settled_method, known=dict(fixed), warnings=list(doubts))
        if unused:
            result.notes.append(Message("network.unused_known", names=list_names(unused)))
        job = JobState(
            system=plane, result=result, hints=hints, cors=cors, grids=loaded, given_geoid=geoid_height
        )
        job.positions = {name: point[:2] for name, point in fixed.items() if math.isfinite(point[0])}
        job.elevations = {name: point[2] for name, point in fixed.items() if math.isfinite(point[2])}
        try:
            _run_stages(rows, job, choices)
        except SokuchiError as error:
            raise _add_unused_hint(error, unused) from None
        _finish_result(job, {name: given[name] for name in unused} | result.known, names)
        return result

    result = _adjust_and_diagnose(adjust_on, used, len(rows))
    before.compare(result)
    return result


def _adjust_and_diagnose(
    adjust_on: Callable[[known_errors.Known], Adjustment], known: known_errors.Known, row_count: int
) -> Adjustment:
    """Adjust the net. If one wrong known point makes it fail, blame that point, not an observation."""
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
    rows = validation.items("observations", observations)
    return [validation.instance("observations", row, Observation) for row in rows]


def _validate_names(argument: str, names: Collection[str] | None) -> set[str]:
    if names is None or isinstance(names, str):
        return {names} if names else set()
    return {validation.text(argument, name) for name in validation.items(argument, names)}


def _run_stages(rows: Sequence[Observation], job: JobState, choices: gnss.GnssOptions) -> None:
    reducer, by_class = Reducer(rows, job), defaultdict(list)
    is_levelled_first = choices.gives_heights and any(row.vector for row in rows)
    for row in heights.level_from_known(rows, job) if is_levelled_first else rows:
        by_class[row.survey_class].append(row)
    for survey_class in sorted(by_class, key=lambda number: number or 0):
        own = by_class[survey_class]
        vectors = [row for row in own if row.vector]
        if survey_class and _has_new(vectors, job, reducer):
            gnss.adjust(vectors, survey_class, job, choices)
        level = _select_horizontal_rows(own, job)
        if survey_class and _has_new(level, job, reducer):
            horizontal.adjust(level, survey_class, job, reducer)
        if choices.gives_heights:
            heights.adjust(own, survey_class, job, reducer)
    reducer.warn_of_guessed_heights()
    if not job.result.points:
        raise SokuchiError("network.nothing_new")
    if not choices.gives_heights and any(
        row.rise is not None or row.elevation_angle is not None or row.vector for row in rows
    ):
        job.result.notes.append(Message("network.no_heights_recomputed"))


def _has_new(rows: Sequence[Observation], job: JobState, reducer: Reducer) -> bool:
    """Rows that have none are not adjusted, but their distances are held against the coordinates."""
    if any(end not in job.positions for row in rows for end in row.ends):
        return True
    if not rows:
        return False
    assert job.system.zone
    said, steps = Message("network.all_fixed", count=len(rows), first=rows[0].title), list(job.result.steps)
    plane, gaps = ZonePlane(job.system.zone), {}
    for row in [row for row in rows if row.distance and row.distance_kind != "plane"]:
        with suppress(SokuchiError):
            length = reducer.offset(row).between_marks(reducer.length(row))
            gaps[row.line] = abs(
                length - plane.on_ellipsoid(job.positions[row.station], job.positions[row.target])
            )
    if line := max(gaps, key=gaps.__getitem__, default=""):
        said = Message(
            "network.both", first=said, second=Message("network.unused_apart", metres=gaps[line], line=line)
        )
    job.result.warnings.append(said)
    job.result.steps = steps
    return False


def _select_horizontal_rows(rows: Sequence[Observation], job: JobState) -> list[Observation]:
    """A distance to a point without directions, such as a bench mark, serves only its elevation angles."""
    sighted = {end for row in rows if (row.direction, row.angle) != (None, None) for end in row.ends}
    raised = {end for row in rows if row.elevation_angle is not None for end in row.ends}
    reached: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for end in row.ends if row.distance else ():
            reached[end] |= set(row.ends) - {end}
    aside = {
        name
        for name in raised - sighted - job.positions.keys()
        if len(reached[name]) < 3 or not job.positions
    }
    level = [row for row in rows if row.is_horizontal and not aside.intersection(row.ends)]
    is_of_heights = not sighted and all(end in job.positions for row in level for end in row.ends)
    return [] if raised and is_of_heights else level


def _assign_classes(rows: list[Observation], survey_class: int | None) -> list[Observation]:
    """Levelling alone needs no class."""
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
            Choice(Message("network.choice_class", number=n), {"survey_class": str(n)})
            for n in tolerances.CLASSES
        )
        raise SokuchiError("network.which_class").offering(*choices)
    return rows


def checked_system(system: System) -> System:
    if system.datum in (Datum.TOKYO, Datum.WGS84) or not system.zone:
        raise SokuchiError("network.needs_system")
    return system.check_national()


def _decide_method(rows: Sequence[Observation], asked: str | None) -> AdjustmentMethod | None:
    """Only old distances say by themselves which it is."""
    method = named(AdjustmentMethod, asked) if asked else None
    if not (old := [row for row in rows if row.distance and row.distance_kind == "old"]):
        return method
    if method == AdjustmentMethod.RESURVEY:
        raise old[0].fault(SokuchiError("network.old_in_resurvey"))
    return AdjustmentMethod.RECOMPUTE


def _validate_points(argument: str, places: Places | None) -> dict[str, Triple]:
    """Check the points that were passed as this argument, and give each its X, Y and elevation or NaN."""
    found = {}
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
        found[name] = (x, y, z)
    return found


def _check_known(known: Mapping[str, Triple], system: System) -> list[Message]:
    """Refuse known points that are not in Japan, and return a warning of those outside the zone's area."""
    assert system.zone
    names = np.array([name for name, own in known.items() if math.isfinite(own[0])], object)
    plane = np.array([known[name][:2] for name in names]).reshape(-1, 2)
    angles = system.projection.inverse(*plane.clip(-_MAX_COORDINATE, _MAX_COORDINATE).T)
    if (is_lost := ~JAPAN.holds(*angles) | (np.abs(plane) >= _MAX_COORDINATE).any(axis=1)).any():
        raise SokuchiError("network.not_in_japan", names=list_names(names[is_lost]), system=system.title)
    if (is_outside := ~ZONES[system.zone].extent.holds(*angles, _ZONE_MARGIN)).any():
        return [Message("network.outside_zone", names=list_names(names[is_outside]), system=system.title)]
    return []


def _check_choices(
    rows: Sequence[Observation], grids: Sequence[Grid], weights: str | None, geoid_height: float | None
) -> None:
    if weights and weights not in gnss.WEIGHTS:
        raise SokuchiError("system.unknown_name", text=quote(str(weights)), names=gnss.WEIGHTS)
    if geoid_height is not None and not _GEOID_RANGE[0] <= geoid_height <= _GEOID_RANGE[1]:
        low, high = _GEOID_RANGE
        what = Message("network.kind_geoid")
        raise SokuchiError("network.out_of_range", what=what, value=geoid_height, low=low, high=high)
    if any(grid.family.changes_epoch for grid in grids) and not any(row.vector for row in rows):
        raise SokuchiError("network.epoch_without_gnss")


def _add_unused_hint(error: SokuchiError, unused: Sequence[str]) -> SokuchiError:
    """A known point that no observation names is often the same point, spelled otherwise."""
    if unused and isinstance(error, UntiedError):
        hint = Message("network.unused_known", names=list_names(unused))
        return SokuchiError("network.both", first=error.message, second=hint)
    return error


def _natural_sort_key(name: str) -> list[str]:
    """So that T-2 comes before T-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", narrow(name))]


def _finish_result(job: JobState, given: Mapping[str, Triple], names: Iterable[str]) -> None:
    result = job.result
    result.sketch, result.warnings = dict(job.positions), list(dict.fromkeys(result.warnings))
    result.points = {name: result.points[name] for name in sorted(result.points, key=_natural_sort_key)}
    _check_no_coincident_points(
        result, {name: own[:2] for name, own in given.items() if math.isfinite(own[0])} | job.positions
    )
    for point in result.points.values():
        x, y, z = given.get(point.name, NOWHERE)
        point.x, point.y = (point.x, point.y) if point.ellipse else (x, y)
        point.z = point.z if math.isfinite(point.sz) else z
    if lost := [name for name in names if name not in given and name not in result.points]:
        raise UntiedError("network.undetermined", names=list_names(lost))
    if result.method == AdjustmentMethod.RESURVEY and (
        flat := [n for n, own in result.points.items() if math.isnan(own.z)]
    ):
        result.notes.append(Message("network.no_heights", names=list_names(flat)))


def _check_no_coincident_points(result: Adjustment, positions: Mapping[str, tuple[float, float]]) -> None:
    """A misspelt name makes a new point, which then lands on the real one.

    A baseline that runs the wrong way may pull its ends together too, and is named as the blunder instead.
    """
    names = list(positions)
    is_explained = any(own.exceeded and own.suspect and own.suspect.is_reversed for own in result.stages)
    if len(names) < 2 or is_explained:
        return
    others, distances = Neighbours(np.array(list(positions.values()))).nearest()
    for name, other, distance in zip(names, others.tolist(), distances.tolist(), strict=True):
        if distance < _SAME_MARK_DISTANCE and name in result.points and result.points[name].ellipse:
            raise SokuchiError(
                "network.two_names", first=quote(name), second=quote(names[other]), metres=distance
            )
