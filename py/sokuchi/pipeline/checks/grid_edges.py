"""The check for lines and polygons that cross the edge of a grid, where the shift jumps."""

import numpy as np

from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.result import Floats, Integers
from sokuchi.steps import COVER, GRADIENT
from sokuchi.transformer import Transformer

_HALVINGS = 32  # which bring a segment of 100 km down to 0.02 mm
_MIN_JUMP = 0.001  # metres: a smaller jump is not reported
_MAX_LISTED_LINES = 5


def _coverage_key(details: dict[str, Floats], size: int) -> Floats:
    """Return a key for each point that identifies which grids converted it.

    Two points have equal keys if the same grids moved them.
    """
    nothing = np.full(size, np.nan)
    # `COVER` is a whole number for the earthquake grids. A half is added where TKY2JGD's grid was not used.
    cover: Floats = np.nan_to_num(details.get(COVER, nothing)) + np.isnan(details.get(GRADIENT, nothing)) / 2
    return cover


def _measure_jumps(transformer: Transformer, starts: Floats, ends: Floats) -> Floats:
    """Return the jump in metres that the results make where each segment crosses the edge of a grid.

    The edge is found by bisection. `starts` and `ends` are each two rows, north and east.
    """

    def cover(points: Floats) -> Floats:
        return _coverage_key(transformer.transform(*points).details, points.shape[1])

    first = cover(starts)
    for _ in range(_HALVINGS):
        middles = (starts + ends) / 2
        is_before = cover(middles) == first
        starts, ends = np.where(is_before, middles, starts), np.where(is_before, ends, middles)
    near, far = transformer.transform(*starts), transformer.transform(*ends)
    apart = np.array([near.latitude - far.latitude, near.longitude - far.longitude])
    return np.asarray(np.nan_to_num(np.hypot(*apart * GRS80.metres_a_degree(near.latitude))))


class GridEdgeCheck(Check):
    """A check that measures the jump in each line or polygon that crosses the edge of a grid."""

    is_per_sheet = False

    def start(self) -> None:
        self._count, self._greatest = 0, 0.0  # geometries with a jump, and the greatest jump in metres
        self._lines: list[int] = []

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Count the geometries whose shift jumps where they cross the edge of a grid.

        For each such geometry, a message with the size of its greatest jump is put in `converted.causes`.
        """
        if batch.drawn is None or not converted.details:
            return
        group_of_point = np.repeat(np.arange(batch.group_sizes.size), batch.group_sizes)
        cover = _coverage_key(converted.details, group_of_point.size)
        is_converted_line = np.array(batch.drawn) & converted.ok  # by group
        is_joined = (group_of_point[:-1] == group_of_point[1:]) & is_converted_line[group_of_point[1:]]
        crossings = np.flatnonzero(is_joined & (cover[:-1] != cover[1:]))
        jumps = np.zeros(batch.group_sizes.size)
        np.maximum.at(jumps, group_of_point[crossings], self._measure(batch, converted, crossings))
        torn = np.flatnonzero(jumps >= _MIN_JUMP).tolist()
        self._count, self._greatest = self._count + len(torn), float(jumps.max(initial=self._greatest))
        self._lines += [batch.lines[group] for group in torn[: _MAX_LISTED_LINES - len(self._lines)]]
        converted.causes |= {group: Message("convert.torn_by", size=float(jumps[group])) for group in torn}

    def _measure(self, batch: Batch, converted: Converted, crossings: Integers) -> Floats:
        """Return the jump in metres on each segment that starts at one of the point indices `crossings`."""
        jumps, points = np.zeros(crossings.size), np.array([batch.north, batch.east])
        zones = np.column_stack([converted.zones, converted.target_zones])[crossings]
        for pair in np.unique(zones, axis=0):
            in_zones = (zones == pair).all(axis=1)
            starts, ends = points[:, crossings[in_zones]], points[:, crossings[in_zones] + 1]
            jumps[in_zones] = _measure_jumps(self._job.transformer(*pair.tolist()), starts, ends)
        return jumps

    def finish(self) -> None:
        report = self._job.report
        if self._count:
            places = (*self._lines, "…") if self._count > _MAX_LISTED_LINES else tuple(self._lines)
            message = Message(
                "convert.torn", count=self._count, size=self._greatest, kind=report.place_word, places=places
            )
            report.warn(message)
