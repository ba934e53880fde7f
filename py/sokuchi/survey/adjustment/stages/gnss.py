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
    listed,
)
from sokuchi.survey.adjustment.least_squares.solver import Solution, Solver
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import graphs, standards, tolerances
from sokuchi.survey.adjustment.results import Net, Stage, ToleranceCheck, finding, path_check
from sokuchi.survey.adjustment.stages.job_state import JobState, variance_factor
from sokuchi.survey.adjustment.start_values import starts
from sokuchi.survey.adjustment.start_values.sights import side
from sokuchi.systems import Datum
from sokuchi.transformer import Transformer

WEIGHTS = ("processor", "fixed")
_ONE_PLATE = 10_000.0  # metres, over which the crust's strain since the reference epoch stays a few cm
_HEIGHTS_AGREE = 0.05  # metres; the geoid models are good to 2 or 3 cm
_JGD2011_FROM = "2011-10-31"
_A_SIDE = 1e7  # metres: so that routes and loops have the fewest sides, and then the least length


@dataclass(frozen=True, kw_only=True)
class Choices:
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


class _Epochs:
    """Between X, Y and elevation at the reference epoch, and geocentric coordinates as they were observed."""

    def __init__(self, work: JobState, surveyed: str | None) -> None:
        self._work, self._surveyed = work, surveyed
        self.grids = [grid for grid in work.grids if grid.family.changes_epoch]

    def _moved(self, names: Sequence[str], points: Floats, way: str) -> Floats:
        """Rows of latitude, longitude and elevation."""
        if not self.grids:
            return points
        work, angles = self._work, self._work.system.in_zone(None)
        moving = Transformer(
            angles, angles, grids=self.grids, epoch=way, height_from=work.height_kind, surveyed=self._surveyed
        )
        moved = moving.transform(*points.T)
        if lost := [
            name for name, is_kept in zip(names, moved.converted.tolist(), strict=True) if not is_kept
        ]:
            raise SokuchiError("network.outside_epoch_grid", names=listed(lost), grid=self.grids[0].title)
        doubts = (caveat.message for caveat in moved.caveats if caveat.is_of_epoch_grid)
        work.result.warnings += [own for own in doubts if own not in work.result.warnings]
        work.result.did(Message(f"network.step_{way.replace('-', '_')}", grid=self.grids[0].title))
        if not self._surveyed and (period := self.grids[0].period):
            note = Message("network.grid_period", grid=self.grids[0].title, first=period[0], last=period[1])
            work.result.notes += [note] * (note not in work.result.notes)
        return np.column_stack([moved.north, moved.east, moved.height])

    def observed(self, names: Sequence[str]) -> dict[str, Triple]:
        work = self._work
        angles = work.system.projection.inverse(*np.array([work.positions[name] for name in names]).T)
        given = np.column_stack([*angles, [work.elevations[name] for name in names]])
        latitude, longitude, elevation = self._moved(names, given, "to-current").T
        height = elevation + work.geoid_heights(names, latitude, longitude)
        points = np.column_stack(to_geocentric(latitude, longitude, height)).tolist()
        return dict(zip(names, map(tuple, points), strict=True))

    def at_reference(self, names: Sequence[str], geocentric: Floats) -> Floats:
        return self._on_plane(self._moved(names, self._geographic(names, geocentric), "to-reference"))

    def as_observed(self, names: Sequence[str], geocentric: Floats) -> Floats:
        return self._on_plane(self._geographic(names, geocentric))

    def _geographic(self, names: Sequence[str], geocentric: Floats) -> Floats:
        latitude, longitude, height = from_geocentric(*geocentric.T)
        return np.column_stack(
            [latitude, longitude, height - self._work.geoid_heights(names, latitude, longitude)]
        )

    def _on_plane(self, points: Floats) -> Floats:
        return np.column_stack([*self._work.system.projection.forward(*points[:, :2].T), points[:, 2]])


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
        raise SokuchiError("network.two_processors", names=listed(processors)).offering(use_fixed)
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
            self.by_side[side(row.station, row.target)].append(row)
            length = _A_SIDE + math.hypot(*row.vector or ())
            self.graph[row.station][row.target] = self.graph[row.target][row.station] = length

    def solved(self, fixed: Mapping[str, Triple]) -> Solution:
        measures = [
            Measure(kind, row.station, row.target, value, math.sqrt(variance), place=row.place)
            for row, covariance in zip(self.rows, self._covariances, strict=True)
            for kind, value, variance in zip(COMPONENTS, row.vector or (), covariance.diagonal(), strict=True)
        ]
        network = Network.holding(fixed, measures, "xyz")
        network.correlated = [(3 * number, own) for number, own in enumerate(self._covariances)]
        solver = Solver(network)
        return solver.solve(starts.find(solver))

    def _from(self, station: str, row: Observation) -> Floats:
        return np.array(row.vector, np.float64) * (1.0 if row.station == station else -1.0)

    def _checks(
        self, what: str, path: graphs.Path, rows: Sequence[Observation], wanted: Floats
    ) -> list[ToleranceCheck]:
        """`rows` are the baselines along the path."""
        misclosure = self.axes @ (wanted - sum(map(self._from, path, rows))) * 1000
        sides = 1 if what == "repeat" else len(rows)
        limits = (tolerances.vector_route if what == "route" else tolerances.vector_loop)(sides)
        km = sum(math.hypot(*row.vector or ()) for row in rows[:sides]) / 1000
        sessions = ", ".join(dict.fromkeys(row.session for row in rows if row.session))
        return [
            replace(path_check(f"vector_{what}_{axis}", path[: sides + 1], value, limit, km), note=sessions)
            for axis, value, limit in zip("neu", misclosure.tolist(), limits, strict=True)
        ]

    def _along(self, path: graphs.Path) -> list[Observation]:
        """Where a side was observed twice, from a session that the path does not have yet."""
        rows: list[Observation] = []
        for number in range(len(path) - 1):
            sessions = {row.session for row in rows}
            rows.append(
                min(self.by_side[side(*path[number : number + 2])], key=lambda row: row.session in sessions)
            )
        return rows

    def closures(self, between_known: bool) -> tuple[list[ToleranceCheck], bool]:
        """And whether any of them joins two sessions. Within one, baselines close whatever went wrong."""
        paths = [("loop", path, self._along(path)) for path in graphs.loops(self.graph)]
        for first, *others in self.by_side.values():
            paths += [
                ("repeat", [first.station, first.target, first.station], [first, own]) for own in others
            ]
        routes = graphs.routes(self.graph, self.known) if between_known else []
        checks = [
            check for what, path, rows in paths for check in self._checks(what, path, rows, np.zeros(3))
        ]
        for path in routes:
            wanted = np.subtract(self.known[path[-1]], self.known[path[0]])
            checks += self._checks("route", path, self._along(path), wanted)
        mixes = (len({row.session for row in rows}) > 1 or not rows[0].session for _, _, rows in paths)
        return checks, bool(routes) or any(mixes)


def _trial(baselines: _Baselines, survey_class: int, first: str | None) -> Stage:
    """仮定三次元網平均計算. Each separate part of the net gets one fixed point."""
    counting = {a: dict.fromkeys(own, 1.0) for a, own in baselines.graph.items()}
    fixed: dict[str, Triple] = {}
    reached: dict[str, tuple[str, int]] = {}
    for name in sorted(baselines.known, key=lambda name: name != first):
        if name not in reached:
            fixed[name] = baselines.known[name]
            reached |= {other: (name, round(n)) for other, n in graphs.carried(counting, {name: 0}).items()}
    solution = baselines.solved(fixed)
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


def _settle(stage: Stage, solution: Solution, epochs: _Epochs, work: JobState, gives_heights: bool) -> None:
    numbers = [solution.network.index[name] for name in stage.new]
    geocentric = solution.coordinates[numbers]
    results = epochs.at_reference(stage.new, geocentric).tolist()
    first = epochs.at_reference(stage.new, solution.start[numbers]).tolist()
    latitudes, longitudes, _ = from_geocentric(*geocentric.T)
    convergences = np.radians(work.system.projection.factors(latitudes, longitudes)[0])
    gaps = {}  # GNSS less levelling
    for n, (name, number) in enumerate(zip(stage.new, numbers, strict=True)):
        cosine, sine = math.cos(convergences[n]), math.sin(convergences[n])
        axes = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]]) @ local_axes(
            latitudes[n], longitudes[n]
        )
        covariance = axes @ solution.cofactors[number] @ axes.T * variance_factor(solution)
        work.settle_position(stage, name, results[n][:2], covariance)
        point = work.point(name, stage)
        point.start = (first[n][0], first[n][1], point.start[2])
        if name in work.elevations:
            gaps[name] = results[n][2] - work.elevations[name]
        elif gives_heights:
            point.start = (*point.start[:2], first[n][2])
            work.settle_height(stage, name, results[n][2], covariance[2, 2])
        else:
            work.elevations[name] = results[n][2]  # for a lower class that starts from it
    if gaps:
        name = max(gaps, key=lambda own: abs(gaps[own]))
        said = Message("network.levelled_kept", count=len(gaps), name=quote(name), gap=gaps[name])
        (work.result.warnings if abs(gaps[name]) > _HEIGHTS_AGREE else work.result.notes).append(said)
    if epochs.grids:
        current = epochs.as_observed(solution.network.names, solution.coordinates).tolist()
        work.result.current |= dict(zip(solution.network.names, map(tuple, current), strict=True))


def _known_of(rows: Sequence[Observation], work: JobState) -> list[str]:
    names = dict.fromkeys(end for row in rows for end in row.ends)
    known = [name for name in work.positions if name in names]
    if not known:
        raise UntiedError("network.disconnected", names=listed(names))
    if flat := [name for name in known if name not in work.elevations]:
        raise SokuchiError("network.gnss_needs_heights", names=listed(flat))
    if unplaced := [name for name in names if name in work.result.known and name not in work.positions]:
        raise SokuchiError("network.gnss_height_only", names=listed(unplaced))
    return known


def adjust(rows: Sequence[Observation], survey_class: int, work: JobState, choices: Choices) -> None:
    known, epochs = _known_of(rows, work), _Epochs(work, choices.surveyed)
    for grid in epochs.grids if work.system.datum == Datum.JGD2000 else ():
        if not grid.period or grid.period[1] > _JGD2011_FROM:
            work.result.warnings.append(Message("network.epoch_of_2011", grid=grid.title))
    cors = [name for name in known if name in work.cors]
    has_covariances = _uses_covariances(rows, choices.weights)
    if cors and not has_covariances and work.result.method:
        work.result.warnings.append(Message("network.fixed_with_cors", names=listed(cors)))
    work.result.did(Message("network.step_gnss_geoid", model=work.geoid_title))
    baselines = _Baselines(rows, epochs.observed(known), has_covariances)
    solution = baselines.solved(baselines.known)
    stage = Stage.of(Net.GNSS, solution, survey_class=survey_class)
    stage.rows = list(rows)
    stage.weights = Message("network.weights_processor" if has_covariances else "network.weights_fixed")
    stage.checks += _slope_residuals(rows, solution, tolerances.CLASSES[survey_class].distance_residual)
    stage.closures, is_checked = baselines.closures(between_known=cors == known)
    if not is_checked:
        work.result.warnings.append(Message("network.no_vector_loops"))
    trial = None if cors == known else _trial(baselines, survey_class, choices.first_fixed)
    if trial:
        trial.weights = stage.weights
        work.result.stages.append(trial)
        work.result.did(trial.title)
    first_step = len(work.result.steps)
    _settle(stage, solution, epochs, work, choices.gives_heights)
    work.result.steps[first_step:first_step] = [stage.title] * (stage.title not in work.result.steps)
    work.close(stage, solution, trial)
    standards.check(stage, baselines.by_side, work)

    hanging = graphs.on_one_known(baselines.graph, known)
    lacks_epoch = cors == known and not epochs.grids
    for name in stage.new:
        marks = {
            "one_known": name in hanging,
            "no_epoch": lacks_epoch,
            "cors_in_class_4": cors == known and survey_class == 4,
        }
        work.point(name, stage).findings += [finding(mark, unfit=True) for mark in marks if marks[mark]]
    widest = max(math.dist(baselines.known[known[0]], own) for own in baselines.known.values())
    if widest > _ONE_PLATE and not epochs.grids and not lacks_epoch:
        work.result.warnings.append(Message("network.wide_net", km=widest / 1000))
