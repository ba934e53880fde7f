"""Adjusts a GNU Gama file as it stands: on its axes, with its weights, and without Japanese limits."""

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
from sokuchi.survey.adjustment.results import (
    AdjustedPoint,
    Adjustment,
    Ellipse,
    NetworkKind,
    Stage,
    make_finding,
)
from sokuchi.survey.adjustment.stages.gnss import local_axes
from sokuchi.survey.adjustment.stages.job_state import variance_factor
from sokuchi.survey.adjustment.start_values import starts

MAX_BYTES = 30 * limits.MEGABYTE
# The least limit for an angle's residual, in seconds. On a long sight, tol-abs alone would reject errors
# that Gama's own examples keep.
_MIN_ANGLE_LIMIT = 360.0
# Metres from the origin. In a net of vectors, a point this far out is taken to be geocentric.
_EARTH_RADIUS_RANGE = (6.3e6, 6.4e6)


def adjust_gama(source: bytes | str | os.PathLike[str]) -> Adjustment:
    """Adjust the network in a gama-local XML file, with the file's own axes and weights.

    The Earth is taken to be flat, and no Japanese reductions or limits are applied. A residual above the
    file's `tol-abs` counts as an exceeded limit; for an angle, it must also be above 0.1°.

    Args:
        source: The path of the file, or its content as bytes. It may have up to 30 MB.

    Returns:
        An `Adjustment` with one stage. Coordinates are x, y and z in metres, on the file's axes.

    Raises:
        SokuchiError: If the file is unreadable, too large or not valid gama-local input, if a point is not
            determined, or if the iteration does not converge.

    Two levelled differences of equal weight give their mean:

    >>> result = adjust_gama(b'''<gama-local><network><points-observations>
    ...   <point id="A" z="100" fix="z"/> <point id="B" adj="z"/>
    ...   <height-differences>
    ...     <dh from="A" to="B" val="1.002" stdev="2"/> <dh from="A" to="B" val="1.004" stdev="2"/>
    ...   </height-differences>
    ... </points-observations></network></gama-local>''')
    >>> round(result.points["B"].z, 4)
    101.003
    """
    file = gama_xml.read(_read_source(source))
    solver = Solver(file.network)
    solution = solver.solve(starts.find_start_values(solver))
    coordinates, index = solution.coordinates, file.network.index

    def residual_limit(measure: Measure) -> float:
        """Return tol-abs in mm, or for an angle as the seconds that it subtends on the shorter sight."""
        if not measure.kind.is_angle:
            return 1000 * file.tolerance
        station, *targets = (coordinates[index[name], :2] for name in measure.ends)
        shortest_sight = min(math.dist(station, target) for target in targets)
        return max(_MIN_ANGLE_LIMIT, file.tolerance / shortest_sight * RHO)

    stage = Stage.of(
        NetworkKind.GAMA, solution, survey_class=None, prior=file.prior, residual_limit=residual_limit
    )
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
    """Yield up to two warnings about observations that were left out of the adjustment.

    The first covers observations of points that the file does not declare, and the second all the others.
    """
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
    """Return the bytes given, or those of the file at a path. Raise if it is too large or unreadable."""
    if isinstance(source, bytes):
        limits.check_size(len(source), MAX_BYTES)
        return source
    path = validation.path("source", source)
    try:
        limits.check_size(path.stat().st_size, MAX_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise SokuchiError("file.unreadable", name=str(path), cause=error.strerror) from None


def _north_east_axes(network: Network, point: Floats, has_vectors: bool) -> Floats:
    """Return the 2 × 3 matrix that turns the file's x, y and z into north and east at a point.

    In a net of vectors, a point at about the Earth's radius is taken to be geocentric. Otherwise the axes are
    those that the file states.
    """
    if has_vectors and _EARTH_RADIUS_RANGE[0] < np.linalg.norm(point) < _EARTH_RADIUS_RANGE[1]:
        latitude, longitude, _ = from_geocentric(*point)
        return local_axes(float(latitude), float(longitude))[:2]
    return np.array([[direction.real, direction.imag, 0] for direction in (network.north, network.east)])


def _add_points(result: Adjustment, solution: Solution, variance_scale: float) -> None:
    """Fill in the result's sketch and its new points, with their deviations, ellipses and findings.

    `variance_scale` turns the solution's cofactors into covariances.
    """
    network, stage, coordinates = solution.network, result.stages[0], np.nan_to_num(solution.coordinates)
    has_vectors = any(measure.kind in COMPONENTS for measure in network.measures)
    positioned = [
        name
        for name in (*stage.fixed, *stage.new)
        if math.isfinite(solution.coordinates[network.index[name], 0])
    ]
    if positioned:
        axes = _north_east_axes(network, coordinates[network.index[positioned[0]]], has_vectors)
        result.sketch = {
            name: tuple((axes @ coordinates[network.index[name]]).tolist()) for name in positioned
        }
    for name in stage.new:
        number = network.index[name]
        covariance, free = solution.cofactors[number] * variance_scale, network.free[number]
        point = result.points[name] = AdjustedPoint(name, start=tuple(solution.start[number].tolist()))
        point.x, point.y, point.z = solution.coordinates[number].tolist()
        point.sx, point.sy, point.sz = np.where(free, np.sqrt(np.abs(covariance.diagonal())), np.nan).tolist()
        if free[0]:
            axes = _north_east_axes(network, coordinates[number], has_vectors)
            point.ellipse = Ellipse.of(axes @ covariance @ axes.T)
        if solution.unchecked[number]:
            point.findings.append(make_finding("unchecked"))
        if stage.failures:
            point.findings.append(make_finding("failed", unfit=True))
