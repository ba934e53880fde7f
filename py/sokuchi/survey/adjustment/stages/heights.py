"""Heights: levelled differences first, and then 厳密高低網平均計算 of reciprocal elevation angles."""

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
    Net,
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
    """A difference of height. `km` is NaN if it is not known; `gap` is fore less back, in metres."""

    measure: Measure
    rise: float
    km: float
    gap: float = math.nan


def _levelled_sections(rows: Sequence[Observation], job: JobState) -> list[_Section]:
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
    """Elevation angles by the line that they were observed on."""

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
        return [rows[0] for (a, b), rows in self._angles.items() if (b, a) not in self._angles]

    def sections(self) -> list[_Section]:
        firsts = {side_key(a, b): (a, b) for a, b in reversed(self._angles) if (b, a) in self._angles}
        return [self._section(*ends) for ends in reversed(firsts.values())]

    def _length(self, a: str, b: str) -> float:
        reducer, positions = self._reducer, self._job.positions
        if rows := self._distances[side_key(a, b)]:
            return fmean(reducer.offset(row).between_marks(reducer.length(row)) for row in rows)
        if a not in positions or b not in positions:
            raise self._angles[a, b][0].fault(SokuchiError("network.angle_needs_distance"))
        assert self._job.system.zone
        return ZonePlane(self._job.system.zone).on_ellipsoid(positions[a], positions[b])

    def _section(self, a: str, b: str) -> _Section:
        length, rows = self._length(a, b), self._angles[a, b] + self._angles[b, a]
        fore, back = (
            fmean(
                mark_to_mark_angle(row, self._reducer.offset(row).as_measured(length), length) for row in own
            )
            for own in (self._angles[a, b], self._angles[b, a])
        )
        angle, place = (fore - back) / 2, ", ".join(row.place for row in rows if row.place)
        gap = length / math.cos(angle) * (math.sin(fore) + math.sin(back)) + 2 * length * curvature_angle(
            length
        )
        measure = Measure(MeasureKind.ELEVATION, a, b, angle, self._sigma, length=length, place=place)
        return _Section(measure, length * math.tan(angle), length / 1000, gap)


def _split_by_connection(
    sections: Sequence[_Section], job: JobState
) -> tuple[list[_Section], list[_Section]]:
    """Those that are joined to a known height, and the others."""
    reached = graphs.propagate(_build_graph(sections, lambda _: 0), job.elevations)
    return (
        [own for own in sections if own.measure.station in reached],
        [own for own in sections if own.measure.station not in reached],
    )


def _build_graph(
    sections: Sequence[_Section], value: Callable[[_Section], float], sign: int = 1
) -> graphs.Graph:
    """Of each side's mean, which runs backwards with that `sign`."""
    values: dict[tuple[str, str], list[float]] = defaultdict(list)
    for own in sections:
        values[own.measure.station, own.measure.target].append(value(own))
        values[own.measure.target, own.measure.station].append(sign * value(own))
    graph: graphs.Graph = defaultdict(dict)
    for (a, b), each in values.items():
        graph[a][b] = fmean(each)
    return graph


def _closures(
    sections: Sequence[_Section], job: JobState, limit: Callable[[bool, int, float], float]
) -> list[ToleranceCheck]:
    rises, lengths = (
        _build_graph(sections, lambda own: own.rise, -1),
        _build_graph(sections, lambda own: own.km),
    )
    by_length = _build_graph(sections, lambda own: own.km if own.km > 0 else 1)
    checks = []
    for path in (*graphs.routes(by_length, job.elevations), *graphs.loops(by_length)):
        is_loop, km = path[0] == path[-1], graphs.length_of(path, lengths)
        wanted = 0 if is_loop else job.elevations[path[-1]] - job.elevations[path[0]]
        most = limit(is_loop, len(path) - 1, km) if km > 0 else None
        what = "height_loop" if is_loop else "height_route"
        checks.append(path_check(what, path, 1000 * (wanted - graphs.length_of(path, rises)), most, km))
    return checks


def _check_repeated_runs(sections: Sequence[_Section]) -> list[ToleranceCheck]:
    runs = defaultdict(list)
    for own in sections:
        runs[side_key(own.measure.station, own.measure.target)].append(own)
    return [
        path_check(
            "there_and_back",
            a.measure.ends,
            1000 * (a.rise - b.rise * (1 if a.measure.station == b.measure.station else -1)),
            tolerances.levelling(False, a.km) if a.km > 0 else None,
            a.km,
        )
        for own in runs.values()
        for a, b in itertools.pairwise(own)
    ]


def _solve(sections: Sequence[_Section], job: JobState) -> Solution | None:
    fixed = {name: (math.nan, math.nan, height) for name, height in job.elevations.items()}
    network = Network.with_fixed(fixed, [own.measure for own in sections], "z")
    if not network.free.any():
        if sections:
            unused = Message("network.all_fixed", count=len(sections), first=sections[0].measure.title)
            job.result.warnings.append(unused)
        return None
    solver = Solver(network)
    return solver.solve(starts.find_start_values(solver))


def _record_heights(stage: Stage, solution: Solution, sections: Sequence[_Section], job: JobState) -> None:
    hanging = graphs.tied_to_one_known(_build_graph(sections, lambda _: 1), stage.fixed)
    for name in stage.new:
        number = solution.network.index[name]
        variance = solution.cofactors[number, 2, 2] * variance_factor(solution)
        job.record_height(stage, name, solution.coordinates[number, 2], variance)
        point = job.point(name, stage)
        point.start = (*point.start[:2], float(solution.start[number, 2]))
        point.findings += [make_finding("one_height")] * (name in hanging)
    job.finish_stage(stage, solution)


def _adjust_levelling(sections: Sequence[_Section], job: JobState) -> None:
    if not (solution := _solve(sections, job)):
        return
    stage = Stage.of(
        Net.LEVELLING,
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
    if not (solution := _solve(sections, job)):
        return None
    limits, heights = tolerances.CLASSES[survey_class], solution.coordinates[:, 2].tolist()
    stage = Stage.of(
        Net.HEIGHTS,
        solution,
        survey_class=survey_class,
        prior=_ANGLE_PRIORS[survey_class],
        unit=SECONDS,
        sigma0_limit=limits.elevation_sigma0,
        residual_limit=lambda own: limits.elevation_residual if own.kind.is_angle else None,
    )

    def at_height(own: _Section) -> _Section:
        """A line is longer up there than on the ellipsoid."""
        height = fmean(heights[solution.network.index[end]] for end in own.measure.ends)
        return replace(own, rise=own.rise / (1 - height / RADIUS)) if own.measure.kind.is_angle else own

    stage.weights = Message("network.weights_heights")
    stage.closures = _closures(list(map(at_height, sections)), job, limits.height)
    stage.closures += [
        path_check("fore_and_back", own.measure.ends, 1000 * own.gap, limits.fore_and_back, own.km)
        for own in sections
        if own.measure.kind.is_angle
    ]
    _record_heights(stage, solution, sections, job)
    return stage


def level_from_known(rows: Sequence[Observation], job: JobState) -> list[Observation]:
    """Levelled heights are better than GNSS's, so they are settled first. Gives what is left of the rows."""
    levelled, _ = _split_by_connection(_levelled_sections(rows, job), job)
    _adjust_levelling(levelled, job)
    done = {own.measure.station for own in levelled}
    return [replace(row, rise=None) if row.rise is not None and row.station in done else row for row in rows]


def adjust(rows: Sequence[Observation], survey_class: int | None, job: JobState, reducer: Reducer) -> None:
    levelled, afloat = _split_by_connection(_levelled_sections(rows, job), job)
    _adjust_levelling(levelled, job)
    apart = afloat
    if survey_class:
        steps = list(job.result.steps)
        pairs = _ReciprocalAngles(rows, job, reducer, _ANGLE_PRIORS[survey_class])
        joined, apart = _split_by_connection([*pairs.sections(), *afloat], job)
        if stage := _adjust_angles(joined, survey_class, job):
            stage.rows = [row for row in rows if row.elevation_angle is not None]
        else:
            job.result.steps = steps  # the distances were reduced to no purpose
        if pairs.one_way:
            lines = list_names(row.line for row in pairs.one_way)
            job.result.warnings.append(Message("network.one_way", count=len(pairs.one_way), lines=lines))
    if names := list_names(end for own in apart for end in own.measure.ends):
        error = UntiedError("network.no_known_height", names=names)
        if any(own in afloat for own in apart) or not job.result.stages:
            raise error
        job.result.warnings.append(error.message)
