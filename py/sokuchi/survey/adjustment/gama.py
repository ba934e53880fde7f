"""A GNU Gama file, adjusted as it stands: its own axes and weights, a flat Earth, and no Japanese limits."""

import math
import os
from collections.abc import Collection, Iterator

import numpy as np

from sokuchi import limits, validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.geocentric import from_geocentric
from sokuchi.messages import Message, quote
from sokuchi.result import Floats
from sokuchi.survey.adjustment import gama_xml
from sokuchi.survey.adjustment.least_squares.model import COMPONENTS, RHO, Measure, Network, list_names
from sokuchi.survey.adjustment.least_squares.solver import Solution, Solver
from sokuchi.survey.adjustment.results import AdjustedPoint, Adjustment, Ellipse, Net, Stage, make_finding
from sokuchi.survey.adjustment.stages.gnss import local_axes
from sokuchi.survey.adjustment.stages.job_state import variance_factor
from sokuchi.survey.adjustment.start_values import starts

MOST_BYTES = 30 * limits.MEGABYTE
_MIN_ANGLE_LIMIT = 360.0  # seconds. On a long sight, tol-abs is less than errors that Gama's examples keep.
_EARTH_RADIUS_RANGE = (6.3e6, 6.4e6)  # metres from its centre


def adjust_gama(source: bytes | str | os.PathLike[str]) -> Adjustment:
    """From a gama-local file's path, or its bytes. Coordinates are on the file's own axes."""
    file = gama_xml.read(_read_source(source))
    solver = Solver(file.network)
    solution = solver.solve(starts.find_start_values(solver))
    coordinates, index = solution.coordinates, file.network.index

    def residual_limit(measure: Measure) -> float:
        """tol-abs is a length, also for an angle: across its shorter sight."""
        if not measure.kind.is_angle:
            return 1000 * file.tolerance
        station, *sighted = (coordinates[index[name], :2] for name in measure.ends)
        return max(_MIN_ANGLE_LIMIT, file.tolerance / min(math.dist(station, own) for own in sighted) * RHO)

    stage = Stage.of(Net.GAMA, solution, survey_class=None, prior=file.prior, residual_limit=residual_limit)
    stage.weights = Message("network.weights_gama_prior" if file.uses_prior else "network.weights_gama")
    result = Adjustment(stages=[stage.conclude(solution)], steps=[Message("network.step_gama")])
    result.known = {name: tuple(coordinates[index[name]].tolist()) for name in stage.fixed}
    _add_points(result, solution, 1.0 if file.uses_prior else variance_factor(solution))
    if solution.datum:
        result.steps.append(Message("network.step_free", defect=solution.datum.motions.shape[1]))
    result.warnings += _warn_of_passive(file.passive, index)
    if file.description:
        result.notes.append(Message("network.description", text=quote(file.description)))
    return result


def _warn_of_passive(passive: list[Measure], declared: Collection[str]) -> Iterator[Message]:
    """Name the observations that were left out: those of undeclared points, and then the others."""
    of_declared = [measure for measure in passive if all(end in declared for end in measure.ends)]
    if len(of_declared) < len(passive):
        undeclared = [
            (end, measure.place) for measure in passive for end in measure.ends if end not in declared
        ]
        names, count = list_names(name for name, _ in undeclared), len(passive) - len(of_declared)
        yield Message("network.undeclared", names=names, count=count, line=undeclared[0][1])
    if of_declared:
        lines = list_names(measure.line for measure in of_declared)
        yield Message("network.passive", count=len(of_declared), lines=lines)


def _read_source(source: bytes | str | os.PathLike[str]) -> bytes:
    if isinstance(source, bytes):
        limits.check_size(len(source), MOST_BYTES)
        return source
    path = validation.path("source", source)
    try:
        limits.check_size(path.stat().st_size, MOST_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise SokuchiError("file.unreadable", name=str(path), cause=error.strerror) from None


def _north_east_axes(network: Network, point: Floats, has_vectors: bool) -> Floats:
    """The rows of north and east on the file's axes, at a point."""
    if has_vectors and _EARTH_RADIUS_RANGE[0] < np.linalg.norm(point) < _EARTH_RADIUS_RANGE[1]:
        latitude, longitude, _ = from_geocentric(*point)
        return local_axes(float(latitude), float(longitude))[:2]
    return np.array([[way.real, way.imag, 0] for way in (network.north, network.east)])


def _add_points(result: Adjustment, solution: Solution, factor: float) -> None:
    network, stage, coordinates = solution.network, result.stages[0], np.nan_to_num(solution.coordinates)
    has_vectors = any(measure.kind in COMPONENTS for measure in network.measures)
    placed = [
        name
        for name in (*stage.fixed, *stage.new)
        if math.isfinite(solution.coordinates[network.index[name], 0])
    ]
    if placed:
        axes = _north_east_axes(network, coordinates[network.index[placed[0]]], has_vectors)
        result.sketch = {name: tuple((axes @ coordinates[network.index[name]]).tolist()) for name in placed}
    for name in stage.new:
        number = network.index[name]
        covariance, free = solution.cofactors[number] * factor, network.free[number]
        point = result.points[name] = AdjustedPoint(name, start=tuple(solution.start[number].tolist()))
        point.x, point.y, point.z = solution.coordinates[number].tolist()
        point.sx, point.sy, point.sz = np.where(free, np.sqrt(np.abs(covariance.diagonal())), np.nan).tolist()
        if free[0]:
            axes = _north_east_axes(network, coordinates[number], has_vectors)
            point.ellipse = Ellipse.of(axes @ covariance @ axes.T)
        point.findings += [make_finding("unchecked")] * bool(solution.unchecked[number])
        point.findings += [make_finding("failed", unfit=True)] * bool(stage.failures)
