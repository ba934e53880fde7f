"""点検計算 of positions: computes the misclosures of traverses along routes and round loops."""

import cmath
import itertools
import math
from collections.abc import Mapping, Sequence

from sokuchi.survey.adjustment.least_squares.model import RHO, Measure, wrap_angle
from sokuchi.survey.adjustment.quality import graphs
from sokuchi.survey.adjustment.quality.tolerances import Tolerances
from sokuchi.survey.adjustment.results import SECONDS, ToleranceCheck, path_check
from sokuchi.survey.adjustment.start_values.sights import Sights


def _angles(path: graphs.Path, sights: Sights) -> list[float | None]:
    """Return the angle in radians at each inner point of a path, or None where it was not observed."""
    return [sights.angle(*path[n : n + 3]) for n in range(len(path) - 2)]


def _compute_traverse(path: graphs.Path, sights: Sights) -> tuple[complex, float] | None:
    """Return the end of a path as x + iy and the bearing of its last side, or None if an angle is missing.

    The path is taken to start at the origin and to run along x.
    """
    angles = _angles(path, sights)
    if None in angles:
        return None
    bearings = list(itertools.accumulate(((angle or 0) - math.pi for angle in angles), initial=0.0))
    lengths = (sights.lengths[a][b] for a, b in itertools.pairwise(path))
    return sum(map(cmath.rect, lengths, bearings), 0j), bearings[-1]


def _bearing(station: str, target: str, sights: Sights, known: Mapping[str, complex]) -> float | None:
    """Return the bearing from a known station to a target, or None if it cannot be computed.

    The back sight is the farthest known point from which an angle to the target was observed.
    """
    others = [name for bundle in sights.at[station] for name in bundle.directions if name in known]
    for other in sorted(others, key=lambda name: -abs(known[name] - known[station])):
        if (angle := sights.angle(other, station, target)) is not None:
            return cmath.phase(known[other] - known[station]) + angle
    return None


def _route_checks(
    path: graphs.Path, sights: Sights, known: Mapping[str, complex], limits: Tolerances
) -> list[ToleranceCheck]:
    """Return the checks of a route between known points, or none if an angle along it is missing.

    If neither end is oriented, only the distance between the ends is checked. If both are, the angular
    misclosure is added, without a limit.
    """
    if _bearing(path[0], path[1], sights, known) is None:
        path = path[::-1]
    traverse = _compute_traverse(path, sights)
    if not traverse:
        return []
    offset, last_bearing = traverse
    expected = known[path[-1]] - known[path[0]]
    km = graphs.length_of(path, sights.lengths) / 1000
    limit = limits.position(False, len(path) - 1, km)
    first_bearing = _bearing(path[0], path[1], sights, known)
    if first_bearing is None:
        return [path_check("route_length", path, 1000 * (abs(expected) - abs(offset)), limit, km)]
    checks = [
        path_check("route", path, 1000 * abs(expected - offset * cmath.rect(1, first_bearing)), limit, km)
    ]
    back_bearing = _bearing(path[-1], path[-2], sights, known) if len(path) > 2 else None
    if back_bearing is not None:
        misclosure = wrap_angle(back_bearing + math.pi - first_bearing - last_bearing) * RHO
        checks.append(ToleranceCheck("route_angle", path, misclosure, None, SECONDS, len(path) - 1, km))
    return checks


def _loop_checks(path: graphs.Path, sights: Sights, limits: Tolerances) -> list[ToleranceCheck]:
    """Return the checks of a loop's position and, if every corner was observed, of its angles.

    One corner may lack its angle, and the loop then starts there. If more do, there are no checks.
    """
    corners = _angles([path[-2], *path], sights)  # at every point of the loop, from its first on
    start = corners.index(None) if None in corners else 0
    path = [*path[start:-1], *path[: start + 1]]
    if not (traverse := _compute_traverse(path, sights)):
        return []
    (offset, last_bearing), km = traverse, graphs.length_of(path, sights.lengths) / 1000
    checks = [path_check("loop", path, 1000 * abs(offset), limits.position(True, len(path) - 1, km), km)]
    if (closing := corners[start]) is not None:
        misclosure = wrap_angle(math.pi - last_bearing - closing) * RHO
        checks.append(ToleranceCheck("loop_angle", path, misclosure, None, SECONDS, len(path) - 1, km))
    return checks


def closures(
    measures: Sequence[Measure], positions: Mapping[str, tuple[float, float]], limits: Tolerances
) -> tuple[list[ToleranceCheck], int]:
    """Return the checks of all routes and loops, and how many could not be closed for want of an angle.

    `positions` are the fixed points. A side is used only if it has a distance, and each end either is fixed
    or has a direction to the other.
    """
    sights, known = Sights(measures), {name: complex(*position) for name, position in positions.items()}

    def is_sighted(a: str, b: str) -> bool:
        """Return whether a is a known point, or has a direction to b."""
        return a in known or any(b in bundle.directions for bundle in sights.at[a])

    graph = {
        a: {b: length for b, length in sides.items() if is_sighted(a, b) and is_sighted(b, a)}
        for a, sides in list(sights.lengths.items())
    }
    checks_by_path = [_route_checks(path, sights, known, limits) for path in graphs.routes(graph, known)]
    checks_by_path += [_loop_checks(path, sights, limits) for path in graphs.loops(graph)]
    return [check for checks in checks_by_path for check in checks], checks_by_path.count([])
