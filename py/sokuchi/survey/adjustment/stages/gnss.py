"""三次元網平均計算: GNSS baselines in geocentric coordinates, with one point fixed and then with all."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.geocentric import from_geocentric, to_geocentric
from sokuchi.messages import Message, quote
from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import (
    COMPONENTS,
    Measure,
    Network,
    Triple,
    UntiedError,
    list_names,
)
from sokuchi.survey.adjustment.least_squares.solver import Solution, Solver
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import graphs, standards, tolerances
from sokuchi.survey.adjustment.results import Net, Stage, ToleranceCheck, make_finding, path_check
from sokuchi.survey.adjustment.stages.job_state import JobState, variance_factor
from sokuchi.survey.adjustment.start_values import starts
from sokuchi.survey.adjustment.start_values.sights import side_key
from sokuchi.systems import Datum
from sokuchi.transformer import Transformer

WEIGHTS = ("processor", "fixed")
_MAX_SPAN_WITHOUT_EPOCH = (
    10_000.0  # metres, over which the crust's strain since the reference epoch stays a few cm
)
_MAX_HEIGHT_DIFFERENCE = 0.05  # metres; the geoid models are good to 2 or 3 cm
_JGD2011_FROM = "2011-10-31"
_SIDE_PENALTY = 1e7  # metres: so that routes and loops have the fewest sides, and then the least length


@dataclass(frozen=True, kw_only=True)
class GnssOptions:
    weights: str | None = None
    first_fixed: str | None = None
    surveyed: str | None = None
    gives_heights: bool = True


def local_axes(latitude: float, longitude: float) -> Floats:
    """T, whose rows are north, east and up."""
    phi, lam = math.radians(latitude), math.radians(longitude)
    outward = np.array([math.cos(lam), math.sin(lam), 0])
    pole = np.array([0, 0, 1])
    north, up = pole * math.cos(phi) - outward * math.sin(phi), pole * math.sin(phi) + outward * math.cos(phi)
    return np.array([north, [-math.sin(lam), math.cos(lam), 0], up])


class _EpochConverter:
    """Between X, Y and elevation at the reference epoch, and geocentric coordinates as they were observed."""

    def __init__(self, job: JobState, surveyed: str | None) -> None:
        self._job, self._surveyed = job, surveyed
        self.grids = [grid for grid in job.grids if grid.family.changes_epoch]

    def _shift_epoch(self, names: Sequence[str], points: Floats, way: str) -> Floats:
        """Rows of latitude, longitude and elevation."""
        if not self.grids:
            return points
        job, angles = self._job, self._job.system.in_zone(None)
        moving = Transformer(
            angles, angles, grids=self.grids, epoch=way, height_from=job.height_kind, surveyed=self._surveyed
        )
        moved = moving.transform(*points.T)
        if lost := [
            name for name, is_kept in zip(names, moved.converted.tolist(), strict=True) if not is_kept
        ]:
            raise SokuchiError("network.outside_epoch_grid", names=list_names(lost), grid=self.grids[0].title)
        doubts = (caveat.message for caveat in moved.caveats if caveat.is_of_epoch_grid)
        job.result.warnings += [own for own in doubts if own not in job.result.warnings]
        job.result.did(Message(f"network.step_{way.replace('-', '_')}", grid=self.grids[0].title))
        if not self._surveyed and (period := self.grids[0].period):
            note = Message("network.grid_period", grid=self.grids[0].title, first=period[0], last=period[1])
            job.result.notes += [note] * (note not in job.result.notes)
        return np.column_stack([moved.north, moved.east, moved.height])

    def observed(self, names: Sequence[str]) -> dict[str, Triple]:
        job = self._job
        angles = job.system.projection.inverse(*np.array([job.positions[name] for name in names]).T)
        given = np.column_stack([*angles, [job.elevations[name] for name in names]])
        latitude, longitude, elevation = self._shift_epoch(names, given, "to-current").T
        height = elevation + job.geoid_heights(names, latitude, longitude)
        points = np.column_stack(to_geocentric(latitude, longitude, height)).tolist()
        return dict(zip(names, map(tuple, points), strict=True))

    def to_reference_plane(self, names: Sequence[str], geocentric: Floats) -> Floats:
        return self._project(self._shift_epoch(names, self._to_geographic(names, geocentric), "to-reference"))

    def to_current_plane(self, names: Sequence[str], geocentric: Floats) -> Floats:
        return self._project(self._to_geographic(names, geocentric))

    def _to_geographic(self, names: Sequence[str], geocentric: Floats) -> Floats:
        latitude, longitude, height = from_geocentric(*geocentric.T)
        return np.column_stack(
            [latitude, longitude, height - self._job.geoid_heights(names, latitude, longitude)]
        )

    def _project(self, points: Floats) -> Floats:
        return np.column_stack([*self._job.system.projection.forward(*points[:, :2].T), points[:, 2]])


def _uses_covariances(rows: Sequence[Observation], asked: str | None) -> bool:
    """Tell whether the weights are one processor's covariances, or else the fixed variances.

    Article 43 of the 準則 asks for the fixed ones where the baselines differ in method or duration.
    """
    without = [row for row in rows if row.covariance is None]
    use_fixed = Choice(Message("network.choice_fixed"), {"weights": "fixed"})
    if asked == "fixed" or (not asked and len(without) == len(rows)):
        return False
    if without:
        raise without[0].fault(SokuchiError("network.no_covariance").offering(use_fixed))
    if len(processors := dict.fromkeys(row.processor for row in rows if row.processor)) > 1:
        raise SokuchiError("network.two_processors", names=list_names(processors)).offering(use_fixed)
    return True


class _Baselines:
    """`axes` is T at the middle of the known points, for the fixed variances and for closures."""

    def __init__(
        self, rows: Sequence[Observation], known: Mapping[str, Triple], has_covariances: bool
    ) -> None:
        self.rows, self.known = rows, known
        latitude, longitude, _ = from_geocentric(*np.mean(list(known.values()), axis=0))
        self.axes = local_axes(float(latitude), float(longitude))
        usual = self.axes.T @ np.diag(np.square(tolerances.FIXED_DEVIATIONS)) @ self.axes
        self._covariances = [row.covariance_matrix if has_covariances else usual for row in rows]
        self.by_side: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        self.graph: graphs.Graph = defaultdict(dict)
        for row in rows:
            self.by_side[side_key(row.station, row.target)].append(row)
            length = _SIDE_PENALTY + math.hypot(*row.vector or ())
            self.graph[row.station][row.target] = self.graph[row.target][row.station] = length

    def solve(self, fixed: Mapping[str, Triple]) -> Solution:
        measures = [
            Measure(kind, row.station, row.target, value, math.sqrt(variance), place=row.place)
            for row, covariance in zip(self.rows, self._covariances, strict=True)
            for kind, value, variance in zip(COMPONENTS, row.vector or (), covariance.diagonal(), strict=True)
        ]
        network = Network.with_fixed(fixed, measures, "xyz")
        network.correlated = [(3 * number, own) for number, own in enumerate(self._covariances)]
        solver = Solver(network)
        return solver.solve(starts.find_start_values(solver))

    def _vector_from(self, station: str, row: Observation) -> Floats:
        return np.array(row.vector, np.float64) * (1.0 if row.station == station else -1.0)

    def _closure_checks(
        self, what: str, path: graphs.Path, rows: Sequence[Observation], wanted: Floats
    ) -> list[ToleranceCheck]:
        """`rows` are the baselines along the path."""
        misclosure = self.axes @ (wanted - sum(map(self._vector_from, path, rows))) * 1000
        sides = 1 if what == "repeat" else len(rows)
        limits = (tolerances.vector_route if what == "route" else tolerances.vector_loop)(sides)
        km = sum(math.hypot(*row.vector or ()) for row in rows[:sides]) / 1000
        sessions = ", ".join(dict.fromkeys(row.session for row in rows if row.session))
        return [
            replace(path_check(f"vector_{what}_{axis}", path[: sides + 1], value, limit, km), note=sessions)
            for axis, value, limit in zip("neu", misclosure.tolist(), limits, strict=True)
        ]

    def _baselines_along(self, path: graphs.Path) -> list[Observation]:
        """Where a side was observed twice, from a session that the path does not have yet."""
        rows: list[Observation] = []
        for number in range(len(path) - 1):
            sessions = {row.session for row in rows}
            rows.append(
                min(
                    self.by_side[side_key(*path[number : number + 2])],
                    key=lambda row: row.session in sessions,
                )
            )
        return rows

    def closures(self, between_known: bool) -> tuple[list[ToleranceCheck], bool]:
        """And whether any of them joins two sessions. Within one, baselines close whatever went wrong."""
        paths = [("loop", path, self._baselines_along(path)) for path in graphs.loops(self.graph)]
        for first, *others in self.by_side.values():
            paths += [
                ("repeat", [first.station, first.target, first.station], [first, own]) for own in others
            ]
        routes = graphs.routes(self.graph, self.known) if between_known else []
        checks = [
            check
            for what, path, rows in paths
            for check in self._closure_checks(what, path, rows, np.zeros(3))
        ]
        for path in routes:
            wanted = np.subtract(self.known[path[-1]], self.known[path[0]])
            checks += self._closure_checks("route", path, self._baselines_along(path), wanted)
        mixes = (len({row.session for row in rows}) > 1 or not rows[0].session for _, _, rows in paths)
        return checks, bool(routes) or any(mixes)


def _adjust_trial(baselines: _Baselines, survey_class: int, first: str | None) -> Stage:
    """仮定三次元網平均計算. Each separate part of the net gets one fixed point."""
    counting = {a: dict.fromkeys(own, 1.0) for a, own in baselines.graph.items()}
    fixed: dict[str, Triple] = {}
    reached: dict[str, tuple[str, int]] = {}
    for name in sorted(baselines.known, key=lambda name: name != first):
        if name not in reached:
            fixed[name] = baselines.known[name]
            reached |= {other: (name, round(n)) for other, n in graphs.propagate(counting, {name: 0}).items()}
    solution = baselines.solve(fixed)
    stage = Stage.of(
        Net.TRIAL, solution, survey_class=survey_class, residual_limit=lambda _: tolerances.TRIAL_RESIDUAL
    )
    for name in [name for name in baselines.known if name not in fixed]:
        found = solution.coordinates[solution.network.index[name]]
        north, east, up = (baselines.axes @ (baselines.known[name] - found) * 1000).tolist()
        origin, sides = reached[name]
        position, height = tolerances.trial_closure(sides)
        stage.closures.append(
            ToleranceCheck("known_position", [origin, name], math.hypot(north, east), position, sides=sides)
        )
        stage.closures.append(ToleranceCheck("known_height", [origin, name], up, height, sides=sides))
    return stage.conclude(solution)


def _slope_residuals(
    rows: Sequence[Observation], solution: Solution, limit: float | None
) -> list[ToleranceCheck]:
    observed = np.array([row.vector for row in rows])
    adjusted = observed + solution.residuals.reshape(-1, 3)
    differences = 1000 * (np.linalg.norm(adjusted, axis=1) - np.linalg.norm(observed, axis=1))
    return [
        ToleranceCheck("slope", row.ends, value, limit, note=row.place)
        for row, value in zip(rows, differences.tolist(), strict=True)
    ]


def _record_points(
    stage: Stage, solution: Solution, epochs: _EpochConverter, job: JobState, gives_heights: bool
) -> None:
    numbers = [solution.network.index[name] for name in stage.new]
    geocentric = solution.coordinates[numbers]
    results = epochs.to_reference_plane(stage.new, geocentric).tolist()
    first = epochs.to_reference_plane(stage.new, solution.start[numbers]).tolist()
    latitudes, longitudes, _ = from_geocentric(*geocentric.T)
    convergences = np.radians(job.system.projection.factors(latitudes, longitudes)[0])
    gaps = {}  # GNSS less levelling
    for n, (name, number) in enumerate(zip(stage.new, numbers, strict=True)):
        cosine, sine = math.cos(convergences[n]), math.sin(convergences[n])
        axes = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]) @ local_axes(
            latitudes[n], longitudes[n]
        )
        covariance = axes @ solution.cofactors[number] @ axes.T * variance_factor(solution)
        job.record_position(stage, name, results[n][:2], covariance)
        point = job.point(name, stage)
        point.start = (first[n][0], first[n][1], point.start[2])
        if name in job.elevations:
            gaps[name] = results[n][2] - job.elevations[name]
        elif gives_heights:
            point.start = (*point.start[:2], first[n][2])
            job.record_height(stage, name, results[n][2], covariance[2, 2])
        else:
            job.elevations[name] = results[n][2]  # for a lower class that starts from it
    if gaps:
        name = max(gaps, key=lambda own: abs(gaps[own]))
        said = Message("network.levelled_kept", count=len(gaps), name=quote(name), gap=gaps[name])
        (job.result.warnings if abs(gaps[name]) > _MAX_HEIGHT_DIFFERENCE else job.result.notes).append(said)
    if epochs.grids:
        current = epochs.to_current_plane(solution.network.names, solution.coordinates).tolist()
        job.result.current |= dict(zip(solution.network.names, map(tuple, current), strict=True))


def _known_points_of(rows: Sequence[Observation], job: JobState) -> list[str]:
    names = dict.fromkeys(end for row in rows for end in row.ends)
    known = [name for name in job.positions if name in names]
    if not known:
        raise UntiedError("network.disconnected", names=list_names(names))
    if flat := [name for name in known if name not in job.elevations]:
        raise SokuchiError("network.gnss_needs_heights", names=list_names(flat))
    if unplaced := [name for name in names if name in job.result.known and name not in job.positions]:
        raise SokuchiError("network.gnss_height_only", names=list_names(unplaced))
    return known


def adjust(rows: Sequence[Observation], survey_class: int, job: JobState, choices: GnssOptions) -> None:
    known, epochs = _known_points_of(rows, job), _EpochConverter(job, choices.surveyed)
    for grid in epochs.grids if job.system.datum == Datum.JGD2000 else ():
        if not grid.period or grid.period[1] > _JGD2011_FROM:
            job.result.warnings.append(Message("network.epoch_of_2011", grid=grid.title))
    cors = [name for name in known if name in job.cors]
    has_covariances = _uses_covariances(rows, choices.weights)
    if cors and not has_covariances and job.result.method:
        job.result.warnings.append(Message("network.fixed_with_cors", names=list_names(cors)))
    job.result.did(Message("network.step_gnss_geoid", model=job.geoid_title))
    baselines = _Baselines(rows, epochs.observed(known), has_covariances)
    solution = baselines.solve(baselines.known)
    stage = Stage.of(Net.GNSS, solution, survey_class=survey_class)
    stage.rows = list(rows)
    stage.weights = Message("network.weights_processor" if has_covariances else "network.weights_fixed")
    stage.checks += _slope_residuals(rows, solution, tolerances.CLASSES[survey_class].distance_residual)
    stage.closures, is_checked = baselines.closures(between_known=cors == known)
    if not is_checked:
        job.result.warnings.append(Message("network.no_vector_loops"))
    trial = None if cors == known else _adjust_trial(baselines, survey_class, choices.first_fixed)
    if trial:
        trial.weights = stage.weights
        job.result.stages.append(trial)
        job.result.did(trial.title)
    first_step = len(job.result.steps)
    _record_points(stage, solution, epochs, job, choices.gives_heights)
    job.result.steps[first_step:first_step] = [stage.title] * (stage.title not in job.result.steps)
    job.finish_stage(stage, solution, trial)
    standards.check(stage, baselines.by_side, job)

    hanging = graphs.tied_to_one_known(baselines.graph, known)
    lacks_epoch = cors == known and not epochs.grids
    for name in stage.new:
        marks = {
            "one_known": name in hanging,
            "no_epoch": lacks_epoch,
            "cors_in_class_4": cors == known and survey_class == 4,
        }
        job.point(name, stage).findings += [make_finding(mark, unfit=True) for mark in marks if marks[mark]]
    widest = max(math.dist(baselines.known[known[0]], own) for own in baselines.known.values())
    if widest > _MAX_SPAN_WITHOUT_EPOCH and not epochs.grids and not lacks_epoch:
        job.result.warnings.append(Message("network.wide_net", km=widest / 1000))
