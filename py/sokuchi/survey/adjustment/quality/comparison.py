"""Converts the points' old results by TKY2JGD, to serve as start values and to check the new results."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sokuchi.grids.grid import Grid
from sokuchi.messages import Message
from sokuchi.result import Status
from sokuchi.survey.adjustment.least_squares.model import Triple, list_names
from sokuchi.survey.adjustment.results import Adjustment, AdjustmentMethod, make_finding
from sokuchi.systems import Datum, System
from sokuchi.transformer import Transformer

# Metres from its converted old position, beyond which a point is reported. The grid is good to about 0.2 m,
# and the manual sets no limit.
_MAX_SHIFT = 0.5


class OldResultsRoute(NamedTuple):
    """How to convert the old results. A `source` of None is the Tokyo Datum in the target's zone."""

    target: System
    source: System | str | int | None
    grids: Sequence[Grid]
    kept: Sequence[Grid]
    surveyed: str | None


class OldResults:
    """The old results of a job. `hints` has each point's converted X and Y, with its old height."""

    def __init__(self, points: Mapping[str, Triple], route: OldResultsRoute) -> None:
        self._points = points
        self._system = System.parse(route.source or System(Datum.TOKYO, route.target.zone))
        self.hints: dict[str, Triple] = {}
        self._statuses: dict[str, Status] = {}
        self._titles: tuple[str, ...] = ()
        if not points:
            return
        transformer = Transformer(
            self._system,
            route.target,
            grids=[grid for grid in route.grids if not grid.family.changes_epoch],
            kept=route.kept,
            surveyed=route.surveyed,
            allow_uncorrected=True,
        )
        converted = transformer.transform(*np.array([point[:2] for point in points.values()]).T)
        for number, (name, point) in enumerate(points.items()):
            self.hints[name] = (float(converted.north[number]), float(converted.east[number]), point[2])
            self._statuses[name] = converted.status[number]
        self._titles = transformer.grid_titles

    def compare(self, result: Adjustment) -> None:
        """Add their old and converted positions to the result's new points, and report what disagrees.

        A new point that is far from its converted position gets a finding. Warnings name the known points
        that are far from theirs, and the new points that have no old result or were converted with a status
        other than OK. If no new point has an old result, nothing is compared, and at most a warning or a note
        says so.
        """
        compared = [point for point in result.points.values() if point.name in self._points]
        if not compared:
            if self._points and not self._points.keys() & result.known.keys():
                result.warnings.append(Message("network.old_unmatched"))
            elif result.method == AdjustmentMethod.RECOMPUTE:
                result.notes.append(Message("network.no_old"))
            return
        result.old_system = self._system
        result.did(Message("network.step_compared", system=self._system.title, grids=self._titles or "-"))
        for point in compared:
            point.old, point.converted = self._points[point.name], self.hints[point.name][:2]
            point.converted_status = self._statuses[point.name]
            if point.shift > _MAX_SHIFT:
                point.findings.append(make_finding("far"))
        if missing := [name for name in result.points if name not in self._points]:
            result.warnings.append(Message("network.not_in_old", names=list_names(missing)))
        known = {name: point for name, point in result.known.items() if name in self.hints}
        if far := [
            name for name, point in known.items() if math.dist(point[:2], self.hints[name][:2]) > _MAX_SHIFT
        ]:
            result.warnings.append(Message("network.known_far", names=list_names(far), metres=_MAX_SHIFT))
        marked = [point for point in compared if point.converted_status and math.isfinite(point.old[0])]
        for status in dict.fromkeys(point.converted_status for point in marked):
            names = list_names(point.name for point in marked if point.converted_status == status)
            result.warnings.append(Message("network.old_marked", names=names, marks=status.explain()))
