"""点検計算 of positions: carrying angles and distances along routes and round loops."""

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
    return [sights.angle(*path[n : n + 3]) for n in range(len(path) - 2)]


def _compute_traverse(path: graphs.Path, sights: Sights) -> tuple[complex, float] | None:
    """Where the path ends and the bearing of its last side, if it starts along x from the origin."""
    angles = _angles(path, sights)
    if None in angles:
        return None
    bearings = list(itertools.accumulate(((angle or 0) - math.pi for angle in angles), initial=0.0))
    lengths = (sights.lengths[a][b] for a, b in itertools.pairwise(path))
    return sum(map(cmath.rect, lengths, bearings), 0j), bearings[-1]


def _bearing(station: str, target: str, sights: Sights, known: Mapping[str, complex]) -> float | None:
    """From a known station, by its sight to the farthest other known point."""
    others = [name for bundle in sights.at[station] for name in bundle.directions if name in known]
    for other in sorted(others, key=lambda name: -abs(known[name] - known[station])):
        if (angle := sights.angle(other, station, target)) is not None:
            return cmath.phase(known[other] - known[station]) + angle
    return None


def _route_checks(
    path: graphs.Path, sights: Sights, known: Mapping[str, complex], limits: Tolerances
) -> list[ToleranceCheck]:
    if _bearing(path[0], path[1], sights, known) is None:
        path = path[::-1]
    if not (walked := _compute_traverse(path, sights)):
        return []
    (offset, last), wanted = walked, known[path[-1]] - known[path[0]]
    km = graphs.length_of(path, sights.lengths) / 1000
    limit = limits.position(False, len(path) - 1, km)
    if (first := _bearing(path[0], path[1], sights, known)) is None:
        return [path_check("route_length", path, 1000 * (abs(wanted) - abs(offset)), limit, km)]
    checks = [path_check("route", path, 1000 * abs(wanted - offset * cmath.rect(1, first)), limit, km)]
    if len(path) > 2 and (back := _bearing(path[-1], path[-2], sights, known)) is not None:
        misclosure = wrap_angle(back + math.pi - first - last) * RHO
        checks.append(ToleranceCheck("route_angle", path, misclosure, None, SECONDS, len(path) - 1, km))
    return checks


def _loop_checks(path: graphs.Path, sights: Sights, limits: Tolerances) -> list[ToleranceCheck]:
    """It starts at the one corner that may lack its angle."""
    corners = _angles([path[-2], *path], sights)
    start = corners.index(None) if None in corners else 0
    path = [*path[start:-1], *path[: start + 1]]
    if not (walked := _compute_traverse(path, sights)):
        return []
    (offset, last), km = walked, graphs.length_of(path, sights.lengths) / 1000
    checks = [path_check("loop", path, 1000 * abs(offset), limits.position(True, len(path) - 1, km), km)]
    if (closing := corners[start]) is not None:
        misclosure = wrap_angle(math.pi - last - closing) * RHO
        checks.append(ToleranceCheck("loop_angle", path, misclosure, None, SECONDS, len(path) - 1, km))
    return checks


def closures(
    measures: Sequence[Measure], positions: Mapping[str, tuple[float, float]], limits: Tolerances
) -> tuple[list[ToleranceCheck], int]:
    """And how many routes and loops could not be closed, for want of an angle."""
    sights, known = Sights(measures), {name: complex(*own) for name, own in positions.items()}

    def is_sighted(a: str, b: str) -> bool:
        return a in known or any(b in bundle.directions for bundle in sights.at[a])

    graph = {
        a: {b: length for b, length in own.items() if is_sighted(a, b) and is_sighted(b, a)}
        for a, own in list(sights.lengths.items())
    }
    found = [_route_checks(path, sights, known, limits) for path in graphs.routes(graph, known)]
    found += [_loop_checks(path, sights, limits) for path in graphs.loops(graph)]
    return [check for checks in found for check in checks], found.count([])
