"""三次元網平均計算: adjusts GNSS baselines geocentrically, on all known points and as a trial on one."""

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
from sokuchi.survey.adjustment.results import NetworkKind, Stage, ToleranceCheck, make_finding, path_check
from sokuchi.survey.adjustment.stages.job_state import JobState, variance_factor
from sokuchi.survey.adjustment.start_values import starts
from sokuchi.survey.adjustment.start_values.sights import side_key
from sokuchi.systems import Datum
from sokuchi.transformer import Transformer

WEIGHTS = ("processor", "fixed")
# Metres. Over this span, the crust's strain since the reference epoch stays within a few centimetres.
_MAX_SPAN_WITHOUT_EPOCH = 10_000.0
# Metres by which GNSS and levelled heights may differ. The geoid models are good to 2 or 3 cm.
_MAX_HEIGHT_DIFFERENCE = 0.05
_JGD2011_FROM = "2011-10-31"  # on JGD2000, an epoch grid that is not known to end by then gets a warning
# Metres added to every side, so that routes and loops have the fewest sides, and then the least length.
_SIDE_PENALTY = 1e7


@dataclass(frozen=True, kw_only=True)
class GnssOptions:
    """The options of `procedure.adjust` that concern baselines, and whether the job adjusts heights."""

    weights: str | None = None
    first_fixed: str | None = None
    surveyed: str | None = None
    gives_heights: bool = True


def local_axes(latitude: float, longitude: float) -> Floats:
    """Return the rotation T from geocentric axes to north, east and up, at a position in degrees."""
    phi, lam = math.radians(latitude), math.radians(longitude)
    outward = np.array([math.cos(lam), math.sin(lam), 0])
    pole = np.array([0, 0, 1])
    north, up = pole * math.cos(phi) - outward * math.sin(phi), pole * math.sin(phi) + outward * math.cos(phi)
    return np.array([north, [-math.sin(lam), math.cos(lam), 0], up])


class _EpochConverter:
    """Converts between published X, Y and elevation, and geocentric coordinates as they were observed.

    Published coordinates are at the reference epoch. Without a semi-dynamic grid, the two epochs are taken to
    be the same.
    """

    def __init__(self, job: JobState, surveyed: str | None) -> None:
        self._job, self._surveyed = job, surveyed
        self.grids = [grid for grid in job.grids if grid.family.changes_epoch]

    def _shift_epoch(self, names: Sequence[str], points: Floats, direction: str) -> Floats:
        """Apply the semi-dynamic grid, if there is one, to rows of latitude, longitude and elevation.

        `direction` is "to-current" or "to-reference". The step and its warnings are added to the job's
        result. Raise if a point is outside the grid.
        """
        if not self.grids:
            return points
        job, grid = self._job, self.grids[0]
        geographic = job.system.in_zone(None)
        transformer = Transformer(
            geographic,
            geographic,
            grids=self.grids,
            epoch=direction,
            height_from=job.height_kind,
            surveyed=self._surveyed,
        )
        moved = transformer.transform(*points.T)
        outside = [
            name
            for name, is_converted in zip(names, moved.converted.tolist(), strict=True)
            if not is_converted
        ]
        if outside:
            raise SokuchiError("network.outside_epoch_grid", names=list_names(outside), grid=grid.title)
        warnings = (caveat.message for caveat in moved.caveats if caveat.is_of_epoch_grid)
        job.result.warnings += [warning for warning in warnings if warning not in job.result.warnings]
        job.result.did(Message(f"network.step_{direction.replace('-', '_')}", grid=grid.title))
        if not self._surveyed and grid.period:
            note = Message("network.grid_period", grid=grid.title, first=grid.period[0], last=grid.period[1])
            if note not in job.result.notes:
                job.result.notes.append(note)
        return np.column_stack([moved.north, moved.east, moved.height])

    def observed(self, names: Sequence[str]) -> dict[str, Triple]:
        """Return the geocentric coordinates of these fixed points at the epoch of observation."""
        job = self._job
        angles = job.system.projection.inverse(*np.array([job.positions[name] for name in names]).T)
        given = np.column_stack([*angles, [job.elevations[name] for name in names]])
        latitude, longitude, elevation = self._shift_epoch(names, given, "to-current").T
        height = elevation + job.geoid_heights(names, latitude, longitude)
        points = np.column_stack(to_geocentric(latitude, longitude, height)).tolist()
        return dict(zip(names, map(tuple, points), strict=True))

    def to_reference_plane(self, names: Sequence[str], geocentric: Floats) -> Floats:
        """Convert observed geocentric coordinates to rows of X, Y and elevation at the reference epoch."""
        return self._project(self._shift_epoch(names, self._to_geographic(names, geocentric), "to-reference"))

    def to_current_plane(self, names: Sequence[str], geocentric: Floats) -> Floats:
        """Convert observed geocentric coordinates to rows of X, Y and elevation, without changing epoch."""
        return self._project(self._to_geographic(names, geocentric))

    def _to_geographic(self, names: Sequence[str], geocentric: Floats) -> Floats:
        """Convert geocentric coordinates to rows of latitude, longitude and elevation above the geoid."""
        latitude, longitude, height = from_geocentric(*geocentric.T)
        return np.column_stack(
            [latitude, longitude, height - self._job.geoid_heights(names, latitude, longitude)]
        )

    def _project(self, points: Floats) -> Floats:
        """Convert rows of latitude, longitude and elevation to rows of X, Y and elevation."""
        return np.column_stack([*self._job.system.projection.forward(*points[:, :2].T), points[:, 2]])


def _uses_covariances(rows: Sequence[Observation], requested: str | None) -> bool:
    """Return True if the weights are the rows' covariances, and False if they are the fixed variances.

    Raise if covariances are to be used but a row has none, or they come from several processors. Article 43
    of the 準則 asks for the fixed variances where the baselines differ in method or duration.
    """
    without_covariance = [row for row in rows if row.covariance is None]
    use_fixed = Choice(Message("network.choice_fixed"), {"weights": "fixed"})
    if requested == "fixed" or (not requested and len(without_covariance) == len(rows)):
        return False
    if without_covariance:
        raise without_covariance[0].fault(SokuchiError("network.no_covariance").offering(use_fixed))
    processors = dict.fromkeys(row.processor for row in rows if row.processor)
    if len(processors) > 1:
        raise SokuchiError("network.two_processors", names=list_names(processors)).offering(use_fixed)
    return True


class _Baselines:
    """The baselines of one class, with their covariances and the graph that they form.

    `known` has geocentric coordinates. `axes` is the rotation T at the middle of the known points, which
    serves for the fixed variances and for the closures. `by_side` lists the rows on each side. The lengths in
    `graph` include `_SIDE_PENALTY`.
    """

    def __init__(
        self, rows: Sequence[Observation], known: Mapping[str, Triple], has_covariances: bool
    ) -> None:
        self.rows, self.known = rows, known
        latitude, longitude, _ = from_geocentric(*np.mean(list(known.values()), axis=0))
        self.axes = local_axes(float(latitude), float(longitude))
        fixed_covariance = self.axes.T @ np.diag(np.square(tolerances.FIXED_DEVIATIONS)) @ self.axes
        self._covariances = [row.covariance_matrix if has_covariances else fixed_covariance for row in rows]
        self.by_side: dict[tuple[str, str], list[Observation]] = defaultdict(list)
        self.graph: graphs.Graph = defaultdict(dict)
        for row in rows:
            self.by_side[side_key(row.station, row.target)].append(row)
            length = _SIDE_PENALTY + math.hypot(*row.vector or ())
            self.graph[row.station][row.target] = self.graph[row.target][row.station] = length

    def solve(self, fixed: Mapping[str, Triple]) -> Solution:
        """Adjust the baselines with the given geocentric points held fixed."""
        measures = [
            Measure(kind, row.station, row.target, value, math.sqrt(variance), place=row.place)
            for row, covariance in zip(self.rows, self._covariances, strict=True)
            for kind, value, variance in zip(COMPONENTS, row.vector or (), covariance.diagonal(), strict=True)
        ]
        network = Network.with_fixed(fixed, measures, "xyz")
        network.correlated = [(3 * number, covariance) for number, covariance in enumerate(self._covariances)]
        solver = Solver(network)
        return solver.solve(starts.find_start_values(solver))

    def _vector_from(self, station: str, row: Observation) -> Floats:
        """Return the row's vector as it runs from `station`, which may be either of its ends."""
        return np.array(row.vector, np.float64) * (1.0 if row.station == station else -1.0)

    def _closure_checks(
        self, what: str, path: graphs.Path, rows: Sequence[Observation], expected: Floats
    ) -> list[ToleranceCheck]:
        """Return the north, east and up checks of how far the baselines along a path miss the expected sum.

        `what` is "loop", "route" or "repeat". A repeated baseline counts as one side.
        """
        misclosure = self.axes @ (expected - sum(map(self._vector_from, path, rows))) * 1000
        sides = 1 if what == "repeat" else len(rows)
        limits = (tolerances.vector_route if what == "route" else tolerances.vector_loop)(sides)
        km = sum(math.hypot(*row.vector or ()) for row in rows[:sides]) / 1000
        sessions = ", ".join(dict.fromkeys(row.session for row in rows if row.session))
        return [
            replace(path_check(f"vector_{what}_{axis}", path[: sides + 1], value, limit, km), note=sessions)
            for axis, value, limit in zip("neu", misclosure.tolist(), limits, strict=True)
        ]

    def _baselines_along(self, path: graphs.Path) -> list[Observation]:
        """Return one baseline for each side of a path, preferring a session that is not used yet."""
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
        """Return the closure checks, and whether any of them is an independent check.

        Loops and repeated baselines are always checked, and routes only if `between_known`. A route is always
        independent. Baselines of one session agree with each other even if the session was faulty, so a loop
        or repeat is independent only if it joins two sessions or names none.
        """
        circuits = [("loop", path, self._baselines_along(path)) for path in graphs.loops(self.graph)]
        for first, *repeats in self.by_side.values():
            for repeat in repeats:
                circuits.append(("repeat", [first.station, first.target, first.station], [first, repeat]))
        routes = graphs.routes(self.graph, self.known) if between_known else []
        checks = []
        for what, path, rows in circuits:
            checks += self._closure_checks(what, path, rows, np.zeros(3))
        for path in routes:
            expected = np.subtract(self.known[path[-1]], self.known[path[0]])
            checks += self._closure_checks("route", path, self._baselines_along(path), expected)
        joins_sessions = any(
            len({row.session for row in rows}) > 1 or not rows[0].session for _, _, rows in circuits
        )
        return checks, bool(routes) or joins_sessions


def _adjust_trial(baselines: _Baselines, survey_class: int, first: str | None) -> Stage:
    """Return the trial stage (仮定三次元網平均計算), with the misfits at the other known points.

    One known point is fixed in each separate part of the net, and `first` is preferred.
    """
    unit_steps = {a: dict.fromkeys(neighbours, 1.0) for a, neighbours in baselines.graph.items()}
    fixed: dict[str, Triple] = {}
    reached: dict[str, tuple[str, int]] = {}  # each point's fixed point, and the number of sides from it
    for name in sorted(baselines.known, key=lambda name: name != first):
        if name not in reached:
            fixed[name] = baselines.known[name]
            reached |= {
                other: (name, round(n)) for other, n in graphs.propagate(unit_steps, {name: 0}).items()
            }
    solution = baselines.solve(fixed)
    stage = Stage.of(
        NetworkKind.TRIAL,
        solution,
        survey_class=survey_class,
        residual_limit=lambda _: tolerances.TRIAL_RESIDUAL,
    )
    for name in [name for name in baselines.known if name not in fixed]:
        adjusted = solution.coordinates[solution.network.index[name]]
        north, east, up = (baselines.axes @ (baselines.known[name] - adjusted) * 1000).tolist()
        origin, sides = reached[name]
        position_limit, height_limit = tolerances.trial_closure(sides)
        stage.closures.append(
            ToleranceCheck(
                "known_position", [origin, name], math.hypot(north, east), position_limit, sides=sides
            )
        )
        stage.closures.append(ToleranceCheck("known_height", [origin, name], up, height_limit, sides=sides))
    return stage.conclude(solution)


def _slope_residuals(
    rows: Sequence[Observation], solution: Solution, limit: float | None
) -> list[ToleranceCheck]:
    """Return a check for each baseline of its adjusted minus its observed length, in millimetres."""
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
    """Record the new points in the job, as X, Y and elevation at the reference epoch.

    A point that has an elevation already keeps it, and the largest difference from GNSS is reported. Unless
    `gives_heights`, a new elevation is fixed for later stages but is not a result. With a semi-dynamic grid,
    all the net's points are also added to the result's `current`.
    """
    numbers = [solution.network.index[name] for name in stage.new]
    geocentric = solution.coordinates[numbers]
    results = epochs.to_reference_plane(stage.new, geocentric).tolist()
    start_values = epochs.to_reference_plane(stage.new, solution.start[numbers]).tolist()
    latitudes, longitudes, _ = from_geocentric(*geocentric.T)
    convergences = np.radians(job.system.projection.factors(latitudes, longitudes)[0])
    differences = {}  # GNSS minus levelling
    for n, (name, number) in enumerate(zip(stage.new, numbers, strict=True)):
        cosine, sine = math.cos(convergences[n]), math.sin(convergences[n])
        to_grid_north = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        axes = to_grid_north @ local_axes(latitudes[n], longitudes[n])
        covariance = axes @ solution.cofactors[number] @ axes.T * variance_factor(solution)
        job.record_position(stage, name, results[n][:2], covariance)
        point = job.point(name, stage)
        point.start = (start_values[n][0], start_values[n][1], point.start[2])
        if name in job.elevations:
            differences[name] = results[n][2] - job.elevations[name]
        elif gives_heights:
            point.start = (*point.start[:2], start_values[n][2])
            job.record_height(stage, name, results[n][2], covariance[2, 2])
        else:
            job.elevations[name] = results[n][2]  # for a lower class that starts from it
    if differences:
        name = max(differences, key=lambda name: abs(differences[name]))
        message = Message(
            "network.levelled_kept", count=len(differences), name=quote(name), gap=differences[name]
        )
        if abs(differences[name]) > _MAX_HEIGHT_DIFFERENCE:
            job.result.warnings.append(message)
        else:
            job.result.notes.append(message)
    if epochs.grids:
        current = epochs.to_current_plane(solution.network.names, solution.coordinates).tolist()
        job.result.current |= dict(zip(solution.network.names, map(tuple, current), strict=True))


def _known_points_of(rows: Sequence[Observation], job: JobState) -> list[str]:
    """Return the fixed points that the baselines touch.

    Raise if there are none, or if a known point lacks its position or its elevation.
    """
    names = dict.fromkeys(end for row in rows for end in row.ends)
    known = [name for name in job.positions if name in names]
    if not known:
        raise UntiedError("network.disconnected", names=list_names(names))
    if without_height := [name for name in known if name not in job.elevations]:
        raise SokuchiError("network.gnss_needs_heights", names=list_names(without_height))
    if without_position := [name for name in names if name in job.result.known and name not in job.positions]:
        raise SokuchiError("network.gnss_height_only", names=list_names(without_position))
    return known


def _reject_poorly_tied_points(
    stage: Stage, baselines: _Baselines, job: JobState, is_on_cors: bool, has_epoch_grid: bool
) -> None:
    """Reject the new points that are not tied well enough to known points.

    A point is rejected if it is connected to only one known point. If all the known points are 電子基準点,
    every new point is rejected in class 4, and in any class without the semi-dynamic correction.
    """
    on_one_known = graphs.tied_to_one_known(baselines.graph, list(baselines.known))
    for name in stage.new:
        findings = job.point(name, stage).findings
        if name in on_one_known:
            findings.append(make_finding("one_known", unfit=True))
        if is_on_cors and not has_epoch_grid:
            findings.append(make_finding("no_epoch", unfit=True))
        if is_on_cors and stage.survey_class == 4:
            findings.append(make_finding("cors_in_class_4", unfit=True))


def adjust(rows: Sequence[Observation], survey_class: int, job: JobState, options: GnssOptions) -> None:
    """Adjust the baselines of one class, and add the stages, new points and warnings to the job.

    A trial adjustment checks the known points. If all of them are 電子基準点, the routes between them are
    checked instead. New points that are unreliable or poorly tied are rejected.
    """
    known, epochs = _known_points_of(rows, job), _EpochConverter(job, options.surveyed)
    if job.system.datum == Datum.JGD2000:
        for grid in epochs.grids:
            if not grid.period or grid.period[1] > _JGD2011_FROM:
                job.result.warnings.append(Message("network.epoch_of_2011", grid=grid.title))
    cors = [name for name in known if name in job.cors]
    is_on_cors = cors == known
    has_covariances = _uses_covariances(rows, options.weights)
    if cors and not has_covariances and job.result.method:
        job.result.warnings.append(Message("network.fixed_with_cors", names=list_names(cors)))
    job.result.did(Message("network.step_gnss_geoid", model=job.geoid_title))

    baselines = _Baselines(rows, epochs.observed(known), has_covariances)
    solution = baselines.solve(baselines.known)
    stage = Stage.of(NetworkKind.GNSS, solution, survey_class=survey_class)
    stage.rows = list(rows)
    stage.weights = Message("network.weights_processor" if has_covariances else "network.weights_fixed")
    stage.checks += _slope_residuals(rows, solution, tolerances.CLASSES[survey_class].distance_residual)
    stage.closures, has_independent_check = baselines.closures(between_known=is_on_cors)
    if not has_independent_check:
        job.result.warnings.append(Message("network.no_vector_loops"))

    trial = None if is_on_cors else _adjust_trial(baselines, survey_class, options.first_fixed)
    if trial:
        trial.weights = stage.weights
        job.result.stages.append(trial)
        job.result.did(trial.title)

    # The adjustment is listed before the conversion of its results back to the reference epoch.
    step_index = len(job.result.steps)
    _record_points(stage, solution, epochs, job, options.gives_heights)
    if stage.title not in job.result.steps:
        job.result.steps.insert(step_index, stage.title)
    job.finish_stage(stage, solution, trial)
    standards.check(stage, baselines.by_side, job)

    _reject_poorly_tied_points(stage, baselines, job, is_on_cors, has_epoch_grid=bool(epochs.grids))
    span = max(math.dist(baselines.known[known[0]], point) for point in baselines.known.values())
    if span > _MAX_SPAN_WITHOUT_EPOCH and not epochs.grids and not is_on_cors:
        job.result.warnings.append(Message("network.wide_net", km=span / 1000))
