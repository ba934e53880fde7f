"""Adjusts heights: levelled differences first, then reciprocal elevation angles (厳密高低網平均計算)."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message
from sokuchi.survey.adjustment.least_squares.equations import RADIUS
from sokuchi.survey.adjustment.least_squares.model import (
    RHO,
    Measure,
    MeasureKind,
    Network,
    UntiedError,
    list_names,
)
from sokuchi.survey.adjustment.least_squares.solver import Solution, Solver
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import graphs, tolerances
from sokuchi.survey.adjustment.results import (
    MM,
    SECONDS,
    NetworkKind,
    Stage,
    ToleranceCheck,
    make_finding,
    path_check,
)
from sokuchi.survey.adjustment.stages.job_state import JobState, variance_factor
from sokuchi.survey.adjustment.stages.reductions import (
    Reducer,
    ZonePlane,
    curvature_angle,
    mark_to_mark_angle,
)
from sokuchi.survey.adjustment.start_values import starts
from sokuchi.survey.adjustment.start_values.sights import side_key

# The regulations give equal weights and no prior. These scale only the standardised residuals, and weigh a
# levelled line that only angles join to the net.
_ANGLE_PRIORS = {1: 3.0, 2: 4.0, 3: 5.0, 4: 10.0}  # seconds
_LEVELLING_PRIOR = 5.0  # mm for a kilometre


@dataclass(frozen=True)
class _Section:
    """The height difference along one line, from levelling or from a reciprocal pair of angles."""

    measure: Measure
    rise: float  # metres
    km: float  # the line's length, or NaN if it is not known
    gap: float = math.nan  # for angles: the rise observed forwards minus that observed backwards, in metres


def _levelled_sections(rows: Sequence[Observation], job: JobState) -> list[_Section]:
    """Return a section for each levelled row, weighted by the length of its route.

    If no row has a length, warn, and use straight distances or else equal weights. Raise if only some have
    one.
    """
    rows = [row for row in rows if row.rise is not None]
    lengths = [row.route_length for row in rows]
    if None in lengths and any(lengths):
        raise rows[lengths.index(None)].fault(SokuchiError("network.needs_route_length"))
    if rows and not any(lengths):
        if all(end in job.positions for row in rows for end in row.ends):
            lengths = [
                math.dist(job.positions[row.station], job.positions[row.target]) / 1000 for row in rows
            ]
        job.result.warnings.append(
            Message("network.straight_routes" if any(lengths) else "network.no_routes")
        )
    sections = []
    for row, km in zip(rows, lengths, strict=True):
        sigma = _LEVELLING_PRIOR / 1000 * math.sqrt(km or 1)
        measure = Measure(MeasureKind.RISE, row.station, row.target, row.rise or 0, sigma, place=row.place)
        sections.append(_Section(measure, measure.value, km or math.nan))
    return sections


class _ReciprocalAngles:
    """The elevation angles of a class, paired by line. `sigma` is a pair's standard deviation in seconds."""

    def __init__(self, rows: Sequence[Observation], job: JobState, reducer: Reducer, sigma: float) -> None:
        self._job, self._reducer, self._sigma = job, reducer, sigma / RHO
        self._angles: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        self._distances: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        for row in rows:
            if row.elevation_angle is not None:
                self._angles[row.station, row.target].append(row)
            if row.distance is not None and row.distance_kind != "plane":
                self._distances[side_key(row.station, row.target)].append(row)

    @property
    def one_way(self) -> list[Observation]:
        """Return the first row of each line whose angle was observed from one end only."""
        return [rows[0] for (a, b), rows in self._angles.items() if (b, a) not in self._angles]

    def sections(self) -> list[_Section]:
        """Return a section for each line observed from both ends, in the direction first observed."""
        # The angles are taken backwards, so that each line's first direction overwrites its second.
        firsts = {side_key(a, b): (a, b) for a, b in reversed(self._angles) if (b, a) in self._angles}
        return [self._section(*ends) for ends in reversed(firsts.values())]

    def _length(self, a: str, b: str) -> float:
        """Return a line's length on the ellipsoid: the mean of its distances, or else from coordinates.

        Raise if it has neither.
        """
        reducer, positions = self._reducer, self._job.positions
        if rows := self._distances[side_key(a, b)]:
            return fmean(reducer.offset(row).between_marks(reducer.length(row)) for row in rows)
        if a not in positions or b not in positions:
            raise self._angles[a, b][0].fault(SokuchiError("network.angle_needs_distance"))
        assert self._job.system.zone
        return ZonePlane(self._job.system.zone).on_ellipsoid(positions[a], positions[b])

    def _mean_angle(self, station: str, target: str, length: float) -> float:
        """Return the mean elevation angle from station to target, reduced to the marks, in radians."""
        return fmean(
            mark_to_mark_angle(row, self._reducer.offset(row).as_measured(length), length)
            for row in self._angles[station, target]
        )

    def _section(self, a: str, b: str) -> _Section:
        """Combine the angles from both ends of a line into the section from a to b."""
        length, rows = self._length(a, b), self._angles[a, b] + self._angles[b, a]
        fore, back = self._mean_angle(a, b, length), self._mean_angle(b, a, length)
        angle = (fore - back) / 2
        curvature = 2 * length * curvature_angle(length)  # metres that the two sights lose together
        gap = length / math.cos(angle) * (math.sin(fore) + math.sin(back)) + curvature
        place = ", ".join(row.place for row in rows if row.place)
        measure = Measure(MeasureKind.ELEVATION, a, b, angle, self._sigma, length=length, place=place)
        return _Section(measure, length * math.tan(angle), length / 1000, gap)


def _split_by_connection(
    sections: Sequence[_Section], job: JobState
) -> tuple[list[_Section], list[_Section]]:
    """Return the sections that are connected to a known height, and those that are not."""
    reached = graphs.propagate(_build_graph(sections, lambda _: 0), job.elevations)
    return (
        [section for section in sections if section.measure.station in reached],
        [section for section in sections if section.measure.station not in reached],
    )


def _build_graph(
    sections: Sequence[_Section], value: Callable[[_Section], float], sign: int = 1
) -> graphs.Graph:
    """Return the graph that has the mean `value` of the sections on each side.

    Against a section's direction, its value is multiplied by `sign`.
    """
    values: dict[tuple[str, str], list[float]] = defaultdict(list)
    for section in sections:
        values[section.measure.station, section.measure.target].append(value(section))
        values[section.measure.target, section.measure.station].append(sign * value(section))
    graph: graphs.Graph = defaultdict(dict)
    for (a, b), side_values in values.items():
        graph[a][b] = fmean(side_values)
    return graph


def _closures(
    sections: Sequence[_Section], job: JobState, limit: Callable[[bool, int, float], float]
) -> list[ToleranceCheck]:
    """Return the checks of the height misclosures along routes between known heights and round loops.

    `limit(is_loop, sides, km)` gives the limit in millimetres. A path of unknown length has none.
    """
    rises, lengths = (
        _build_graph(sections, lambda section: section.rise, -1),
        _build_graph(sections, lambda section: section.km),
    )
    by_length = _build_graph(sections, lambda section: section.km if section.km > 0 else 1)
    checks = []
    for path in (*graphs.routes(by_length, job.elevations), *graphs.loops(by_length)):
        is_loop, km = path[0] == path[-1], graphs.length_of(path, lengths)
        expected = 0 if is_loop else job.elevations[path[-1]] - job.elevations[path[0]]
        allowed = limit(is_loop, len(path) - 1, km) if km > 0 else None
        what = "height_loop" if is_loop else "height_route"
        checks.append(path_check(what, path, 1000 * (expected - graphs.length_of(path, rises)), allowed, km))
    return checks


def _check_repeated_runs(sections: Sequence[_Section]) -> list[ToleranceCheck]:
    """Return a check of the difference between each two successive levelling runs over the same line."""
    runs_by_side = defaultdict(list)
    for section in sections:
        runs_by_side[side_key(section.measure.station, section.measure.target)].append(section)
    checks = []
    for runs in runs_by_side.values():
        for first, second in itertools.pairwise(runs):
            sign = 1 if first.measure.station == second.measure.station else -1
            difference = 1000 * (first.rise - second.rise * sign)
            limit = tolerances.levelling(False, first.km) if first.km > 0 else None
            checks.append(path_check("there_and_back", first.measure.ends, difference, limit, first.km))
    return checks


def _solve(sections: Sequence[_Section], job: JobState) -> Solution | None:
    """Adjust the sections on the known heights.

    Return None if there is no new height to find, with a warning if sections are thereby left unused.
    """
    fixed = {name: (math.nan, math.nan, height) for name, height in job.elevations.items()}
    network = Network.with_fixed(fixed, [section.measure for section in sections], "z")
    if not network.free.any():
        if sections:
            warning = Message("network.all_fixed", count=len(sections), first=sections[0].measure.title)
            job.result.warnings.append(warning)
        return None
    solver = Solver(network)
    return solver.solve(starts.find_start_values(solver))


def _record_heights(stage: Stage, solution: Solution, sections: Sequence[_Section], job: JobState) -> None:
    """Record the new heights in the job, and finish the stage.

    A point that is connected to only one known height gets a finding that says so.
    """
    on_one_known = graphs.tied_to_one_known(_build_graph(sections, lambda _: 1), stage.fixed)
    for name in stage.new:
        number = solution.network.index[name]
        variance = solution.cofactors[number, 2, 2] * variance_factor(solution)
        job.record_height(stage, name, solution.coordinates[number, 2], variance)
        point = job.point(name, stage)
        point.start = (*point.start[:2], float(solution.start[number, 2]))
        if name in on_one_known:
            point.findings.append(make_finding("one_height"))
    job.finish_stage(stage, solution)


def _adjust_levelling(sections: Sequence[_Section], job: JobState) -> None:
    """Adjust levelled sections, and add the stage and its heights to the job if any height is new."""
    if not (solution := _solve(sections, job)):
        return
    stage = Stage.of(
        NetworkKind.LEVELLING,
        solution,
        survey_class=None,
        prior=_LEVELLING_PRIOR,
        unit=MM,
        sigma0_limit=tolerances.LEVELLING_SIGMA0,
    )
    stage.weights = Message("network.weights_levelling" if sections[0].km > 0 else "network.weights_equal")
    stage.closures = _closures(sections, job, lambda is_loop, _, km: tolerances.levelling(not is_loop, km))
    stage.closures += _check_repeated_runs(sections)
    _record_heights(stage, solution, sections, job)


def _adjust_angles(sections: Sequence[_Section], survey_class: int, job: JobState) -> Stage | None:
    """Adjust a net of elevation angles, and add the stage and its heights to the job.

    The sections may include levelled ones. Return the stage, or None if no height is new.
    """
    if not (solution := _solve(sections, job)):
        return None
    limits, heights = tolerances.CLASSES[survey_class], solution.coordinates[:, 2].tolist()
    stage = Stage.of(
        NetworkKind.HEIGHTS,
        solution,
        survey_class=survey_class,
        prior=_ANGLE_PRIORS[survey_class],
        unit=SECONDS,
        sigma0_limit=limits.elevation_sigma0,
        residual_limit=lambda measure: limits.elevation_residual if measure.kind.is_angle else None,
    )

    def at_height(section: _Section) -> _Section:
        """Scale a rise from angles to the line's mean height, where it is longer than on the ellipsoid."""
        if not section.measure.kind.is_angle:
            return section
        height = fmean(heights[solution.network.index[end]] for end in section.measure.ends)
        return replace(section, rise=section.rise / (1 - height / RADIUS))

    stage.weights = Message("network.weights_heights")
    stage.closures = _closures(list(map(at_height, sections)), job, limits.height)
    stage.closures += [
        path_check(
            "fore_and_back", section.measure.ends, 1000 * section.gap, limits.fore_and_back, section.km
        )
        for section in sections
        if section.measure.kind.is_angle
    ]
    _record_heights(stage, solution, sections, job)
    return stage


def level_from_known(rows: Sequence[Observation], job: JobState) -> list[Observation]:
    """Adjust the levelling that is connected to known heights, and return the rows for later stages.

    In the returned rows, each height difference that was used here is set to None. This runs before the GNSS
    adjustment, because levelled heights are more accurate than GNSS heights.
    """
    levelled, _ = _split_by_connection(_levelled_sections(rows, job), job)
    _adjust_levelling(levelled, job)
    done = {section.measure.station for section in levelled}
    return [replace(row, rise=None) if row.rise is not None and row.station in done else row for row in rows]


def adjust(rows: Sequence[Observation], survey_class: int | None, job: JobState, reducer: Reducer) -> None:
    """Adjust the levelling and then the elevation angles of one class, and add the results to the job.

    An angle that was observed from one end only is left out, with a warning. Raise if levelled points are
    connected to no known height. For points that have only angles this is a warning, unless the job has
    adjusted nothing at all.
    """
    levelled, unconnected_levelling = _split_by_connection(_levelled_sections(rows, job), job)
    _adjust_levelling(levelled, job)
    unconnected = unconnected_levelling
    if survey_class:
        steps_before = list(job.result.steps)
        pairs = _ReciprocalAngles(rows, job, reducer, _ANGLE_PRIORS[survey_class])
        connected, unconnected = _split_by_connection([*pairs.sections(), *unconnected_levelling], job)
        if stage := _adjust_angles(connected, survey_class, job):
            stage.rows = [row for row in rows if row.elevation_angle is not None]
        else:
            job.result.steps = steps_before  # the distances were reduced to no purpose
        if pairs.one_way:
            lines = list_names(row.line for row in pairs.one_way)
            job.result.warnings.append(Message("network.one_way", count=len(pairs.one_way), lines=lines))
    if names := list_names(end for section in unconnected for end in section.measure.ends):
        error = UntiedError("network.no_known_height", names=names)
        if any(section in unconnected_levelling for section in unconnected) or not job.result.stages:
            raise error
        job.result.warnings.append(error.message)
