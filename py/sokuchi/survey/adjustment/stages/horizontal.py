"""厳密水平網平均計算: adjusts directions, angles and distances on the zone's plane."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.messages import Message, quote
from sokuchi.survey.adjustment.least_squares.model import (
    RHO,
    Measure,
    MeasureKind,
    Network,
    UntiedError,
    list_names,
    wrap_angle,
)
from sokuchi.survey.adjustment.least_squares.solver import NotConvergedError, Solution, Solver
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import slopes, standards, tolerances, traverses
from sokuchi.survey.adjustment.results import SECONDS, NetworkKind, Reduction, Stage, ToleranceCheck
from sokuchi.survey.adjustment.stages.job_state import JobState, variance_factor
from sokuchi.survey.adjustment.stages.reductions import Position, Reducer, ZonePlane
from sokuchi.survey.adjustment.start_values import starts
from sokuchi.survey.adjustment.start_values.sights import Sights, side_key

_MAX_PASSES = 6  # of reducing to the plane and adjusting again
_CONVERGED_SHIFT = 0.001  # metres that points may still move; the reductions then change by far less
_MAX_DIRECTION_SPREAD = math.radians(0.5)  # directions to one target that differ more are of different sets


def _check_sets(rows: Sequence[Observation]) -> None:
    """Raise if two sets of directions at a station seem to have been entered as one.

    The signs are one target in two different directions, or two targets at zero.
    """
    directions: dict[tuple[str, str, str], float] = {}
    zeros: dict[tuple[str, str], str] = {}
    for row in rows:
        if row.direction is not None and not row.is_eccentric:
            first = directions.setdefault((row.station, row.set, row.target), row.direction)
            is_second_zero = (
                not row.direction and zeros.setdefault((row.station, row.set), row.target) != row.target
            )
            if is_second_zero or abs(wrap_angle(math.radians(row.direction - first))) > _MAX_DIRECTION_SPREAD:
                raise row.fault(SokuchiError("network.two_sets", name=quote(row.station)))


class _PlaneReduction:
    """Reduces rows to measures on the zone's plane. `mt` is a direction's standard deviation in seconds.

    The reductions depend on the points' positions. With None for those, only the reductions that need none
    are applied, which is enough for start values.
    """

    def __init__(self, rows: Sequence[Observation], reducer: Reducer, plane: ZonePlane, mt: float) -> None:
        self._rows, self._plane, self._mt = rows, plane, mt / RHO
        self._offsets = [reducer.offset(row) for row in rows]
        self._lengths = [math.nan if row.distance is None else reducer.length(row) for row in rows]

    def reductions(self, positions: Mapping[str, Position] | None) -> Iterator[Reduction]:
        """Yield the corrections of each row, for the points at these positions."""
        for row, offset, measured in zip(self._rows, self._offsets, self._lengths, strict=True):
            scale, chord, computed_length = 1.0, 0.0, math.inf
            if positions:
                station, target = positions[row.station], positions[row.target]
                scale = 1.0 if row.distance_kind == "plane" else self._plane.scale(station, target)
                chord = self._plane.arc_to_chord(station, target)
                computed_length = self._plane.on_ellipsoid(station, target)
            sight = measured if math.isfinite(measured) else offset.as_measured(computed_length)
            length = offset.between_marks(sight)
            yield Reduction(row, measured, length, scale, offset.turn(sight) * RHO, chord * RHO)

    def measures(self, positions: Mapping[str, Position] | None) -> Iterator[Measure]:
        """Yield each row's direction, angle and distance as weighted measures on the plane."""
        for reduction in self.reductions(positions):
            row, correction = reduction.row, (reduction.eccentric + reduction.arc_to_chord) / RHO
            ends = row.station, row.target
            if row.direction is not None:
                value = math.radians(row.direction) + correction
                yield Measure(MeasureKind.DIRECTION, *ends, value, self._mt, set=row.set, place=row.place)
            if row.angle is not None:
                back_correction = (
                    self._plane.arc_to_chord(positions[row.station], positions[row.back]) if positions else 0
                )
                value = math.radians(row.angle) + correction - back_correction
                yield Measure(
                    MeasureKind.ANGLE, *ends, value, self._mt * math.sqrt(2), row.back, place=row.place
                )
            if row.distance is not None:
                s = reduction.length * reduction.scale
                sigma = math.hypot(tolerances.DISTANCE_CONSTANT, tolerances.DISTANCE_PART * s)
                yield Measure(MeasureKind.DISTANCE, *ends, s, sigma, place=row.place)


def _first_solution(network: Network, job: JobState) -> Solution:
    """Find start values and solve. If that does not converge, start again from the job's hints.

    Old coordinates may be mistyped, so at first they are used only where the observations give no start.
    """
    solver = Solver(network)
    hints = {name: complex(*hint[:2]) for name, hint in job.hints.items() if math.isfinite(hint[0])}
    start = starts.find_start_values(solver, hints)
    try:
        return solver.solve(start)
    except NotConvergedError:
        if not (hinted := [name for name in network.names_where(network.free[:, 0]) if name in hints]):
            raise
    for name in hinted:
        start[network.index[name], :2] = hints[name].real, hints[name].imag
    return solver.solve(start)


def adjust(rows: Sequence[Observation], survey_class: int, job: JobState, reducer: Reducer) -> None:
    """Adjust the horizontal net of one class, and add the stage, its new points and its warnings to the job.

    The reductions depend on the coordinates, so reducing and adjusting are repeated until the points stop
    moving, at most `_MAX_PASSES` times. Raise if the net has fewer than two known points, or if two sets of
    directions seem to have been entered as one.
    """
    limits = tolerances.CLASSES[survey_class]
    fixed = {name: (*position, math.nan) for name, position in job.positions.items()}
    _check_sets(rows)
    assert job.system.zone
    reduced = _PlaneReduction(rows, reducer, ZonePlane(job.system.zone), limits.direction_weight)
    network = Network.with_fixed(fixed, list(reduced.measures(None)), "xy")
    known = network.names_where(~network.free[:, 0])
    if len(known) < tolerances.FEWEST_KNOWN:
        new = network.names_where(network.free[:, 0])
        raise UntiedError("network.too_few_known", known=list_names(known) or "-", names=list_names(new))
    solution = _first_solution(network, job)
    start_values = solution.start
    for _ in range(_MAX_PASSES):
        positions = dict(zip(network.names, solution.coordinates.tolist(), strict=True))
        network = Network.with_fixed(fixed, list(reduced.measures(positions)), "xy")
        solution = Solver(network).solve(solution.coordinates)
        if np.abs(solution.coordinates - solution.start)[:, :2].max() < _CONVERGED_SHIFT:
            break

    stage = Stage.of(
        NetworkKind.HORIZONTAL,
        solution,
        survey_class=survey_class,
        prior=limits.direction_weight,
        unit=SECONDS,
        sigma0_limit=limits.direction_sigma0,
        residual_limit=lambda measure: (
            limits.direction_residual if measure.kind.is_angle else limits.distance_residual
        ),
    )
    stage.weights = Message("network.weights_horizontal", mt=limits.direction_weight)
    stage.reductions = list(reduced.reductions(positions))
    stage.checks += _eccentricity_checks(stage.reductions)
    stage.closures, unclosed = traverses.closures(network.measures, job.positions, limits)
    stage.closures += slopes.checks(rows, reducer, job.elevations, limits)
    if unclosed:
        job.result.notes.append(Message("network.unclosed", count=unclosed))
    job.result.did(Message("network.step_plane", system=job.system.title))
    if any(row.is_eccentric for row in rows):
        job.result.did(Message("network.step_eccentric"))
    for name in stage.new:
        number = network.index[name]
        covariance = solution.cofactors[number] * variance_factor(solution)
        job.record_position(stage, name, solution.coordinates[number, :2], covariance)
        point = job.point(name, stage)
        point.start = (float(start_values[number, 0]), float(start_values[number, 1]), point.start[2])
    job.finish_stage(stage, solution, distinct=_without_repeats(solution, limits.direction_weight / RHO))
    standards.check(stage, [(row.station, row.target) for row in rows if row.distance], job)


def _without_repeats(solution: Solution, mt: float) -> Solution:
    """Return the net's solution with each sight and each side counted once, to find unchecked points.

    A second set checks the reading, but not whether the right target was sighted. The net is not adjusted
    again. `mt` is a direction's standard deviation in radians.
    """
    network = solution.network
    sides = {
        side_key(*measure.ends): measure
        for measure in network.measures
        if measure.kind == MeasureKind.DISTANCE
    }
    directions = [
        Measure(MeasureKind.DIRECTION, station, target, value, mt, set=str(number))
        for station, bundles in Sights(network.measures).at.items()
        for number, bundle in enumerate(bundles)
        for target, value in bundle.directions.items()
    ]
    measures = [*directions, *sides.values()]
    set_count = len({(measure.station, measure.set) for measure in directions})
    distinct_freedom = len(measures) - set_count - network.free.sum()
    if distinct_freedom == solution.freedom:  # nothing was repeated
        return solution
    return Solver(replace(network, measures=measures)).at(solution.coordinates)


def _eccentricity_checks(reductions: Sequence[Reduction]) -> list[ToleranceCheck]:
    """Return a check for each eccentric distance, whose limit is a sixth of the length of its line."""
    checks = []
    for reduction in reductions:
        row = reduction.row
        for offset in (row.eccentricity, row.target_eccentricity):
            if offset and offset[0]:
                limit = 1000 * reduction.length * tolerances.ECCENTRICITY_PART
                checks.append(ToleranceCheck("eccentricity", row.ends, 1000 * offset[0], limit))
    return checks
