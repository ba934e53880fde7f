"""Checks the heights and elevation angles that reduced a net's distances against each other.

A horizontal net cannot tell a wrong reduction from a poorly measured distance. So wherever these miss the
limits of a height net, and the miss changes a distance, they count against the positions too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sokuchi.survey.adjustment.least_squares.equations import RADIUS
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.survey.adjustment.quality import graphs
from sokuchi.survey.adjustment.quality.tolerances import Tolerances
from sokuchi.survey.adjustment.results import ToleranceCheck, path_check
from sokuchi.survey.adjustment.stages.reductions import Reducer
from sokuchi.survey.adjustment.start_values.sights import side_key

_MIN_DISTANCE_CHANGE = 0.003  # metres. A miss that changes no distance by more than this is ignored.


def checks(
    rows: Sequence[Observation], reducer: Reducer, known: Mapping[str, float], limits: Tolerances
) -> list[ToleranceCheck]:
    """Check the elevation angles and heights that were used to reduce distances, and return the failures.

    A failed check is returned only if the error would noticeably change a reduced distance. `known` has the
    fixed elevations.
    """
    reduced = [row for row in rows if row.distance and row.distance_kind in ("slope", "horizontal")]
    if not reduced:
        return []
    between_angles = {side_key(*check.path): check for check in _angle_checks(reduced, reducer, limits)}
    return [*between_angles.values(), *_height_checks(reduced, reducer, known, limits)]


def _angle_checks(
    rows: Sequence[Observation], reducer: Reducer, limits: Tolerances
) -> Iterator[ToleranceCheck]:
    """Yield a check for each slope distance whose elevation angles disagree enough to change it."""
    for row in rows:
        length = row.distance or 0.0
        slopes = [slope for group in reducer.slopes(row, length) for slope in group]
        if row.distance_kind != "slope" or len(slopes) < 2:
            continue
        gap = length * (math.sin(max(slopes)) - math.sin(min(slopes)))
        used = math.cos(reducer.slope(row, length) or 0)
        change = max(length * abs(math.cos(slope) - used) for slope in slopes)
        ends = row.station, row.target
        check = path_check("reducing_angles", ends, 1000 * gap, limits.fore_and_back, length / 1000)
        if check.is_exceeded and change > _MIN_DISTANCE_CHANGE:
            yield replace(check, note=row.place)


def _height_checks(
    rows: Sequence[Observation], reducer: Reducer, known: Mapping[str, float], limits: Tolerances
) -> Iterator[ToleranceCheck]:
    """Yield a check for each route or loop whose heights misclose enough to change a distance."""
    rises, lengths = reducer.rises, reducer.kilometres
    rows_at = defaultdict(list)
    for row in rows:
        rows_at[row.station].append(row)
        rows_at[row.target].append(row)
    for path in (*graphs.routes(lengths, known), *graphs.loops(lengths)):
        is_loop, km = path[0] == path[-1], graphs.length_of(path, lengths)
        misclosure = (0 if is_loop else known[path[-1]] - known[path[0]]) - graphs.length_of(path, rises)
        what = "reducing_loop" if is_loop else "reducing_route"
        check = path_check(what, path, 1000 * misclosure, limits.height(is_loop, len(path) - 1, km), km)
        if check.is_exceeded and any(
            _max_distance_change(row, misclosure, path, reducer) > _MIN_DISTANCE_CHANGE
            for name in path
            for row in rows_at[name]
        ):
            yield check


def _max_distance_change(row: Observation, misclosure: float, path: graphs.Path, reducer: Reducer) -> float:
    """Return the most, in metres, that a height misclosure along a path could change the row's distance."""
    length = row.distance or 0.0
    by_height = length * abs(misclosure) / RADIUS
    ends_observed = len(reducer.slopes(row, length))
    is_on_path = row.station in path and row.target in path
    if row.distance_kind != "slope" or ends_observed == 2 or (ends_observed == 1 and not is_on_path):
        return by_height
    # With no angle, or with one from a single end on this path, the misclosure may be in the slope too.
    rise = abs(reducer.height(row.target) - reducer.height(row.station))
    return by_height + abs(misclosure) * (rise + abs(misclosure) / 2) / length
