"""Lines and polygons that cross the edge of a grid, where the shift jumps."""

import numpy as np

from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.result import Floats, Integers
from sokuchi.steps import COVER, GRADIENT
from sokuchi.transformer import Transformer

_HALVINGS = 32  # which bring a segment of 100 km down to 0.02 mm
_LEAST = 0.001  # metres
_NAMED = 5


def _cover(details: dict[str, Floats], size: int) -> Floats:
    """A number that is the same for points that the same grids have moved."""
    nothing = np.full(size, np.nan)
    cover: Floats = np.nan_to_num(details.get(COVER, nothing)) + np.isnan(details.get(GRADIENT, nothing)) / 2
    return cover


def _jumps(transformer: Transformer, starts: Floats, ends: Floats) -> Floats:
    """For each segment, the metres between the results on the two sides of the edge that it crosses."""

    def cover(points: Floats) -> Floats:
        return _cover(transformer.transform(*points).details, points.shape[1])

    first = cover(starts)
    for _ in range(_HALVINGS):
        middles = (starts + ends) / 2
        is_before = cover(middles) == first
        starts, ends = np.where(is_before, middles, starts), np.where(is_before, ends, middles)
    near, far = transformer.transform(*starts), transformer.transform(*ends)
    apart = np.array([near.latitude - far.latitude, near.longitude - far.longitude])
    return np.asarray(np.nan_to_num(np.hypot(*apart * GRS80.metres_a_degree(near.latitude))))


class GridEdgeCheck(Check):
    """Measures by how much the edge of a grid tears each line or polygon that crosses it."""

    is_per_sheet = False

    def start(self) -> None:
        self._count, self._greatest = 0, 0.0
        self._lines: list[int] = []

    def observe(self, batch: Batch, converted: Converted) -> None:
        if batch.drawn is None or not converted.details:
            return
        owners = np.repeat(np.arange(batch.group_sizes.size), batch.group_sizes)
        cover = _cover(converted.details, owners.size)
        is_joined = (owners[:-1] == owners[1:]) & (np.array(batch.drawn) & converted.ok)[owners[1:]]
        crossings = np.flatnonzero(is_joined & (cover[:-1] != cover[1:]))
        sizes = np.zeros(batch.group_sizes.size)
        np.maximum.at(sizes, owners[crossings], self._measure(batch, converted, crossings))
        torn = np.flatnonzero(sizes >= _LEAST).tolist()
        self._count, self._greatest = self._count + len(torn), float(sizes.max(initial=self._greatest))
        self._lines += [batch.lines[group] for group in torn[: _NAMED - len(self._lines)]]
        converted.causes |= {group: Message("convert.torn_by", size=float(sizes[group])) for group in torn}

    def _measure(self, batch: Batch, converted: Converted, crossings: Integers) -> Floats:
        jumps, points = np.zeros(crossings.size), np.array([batch.north, batch.east])
        zones = np.column_stack([converted.zones, converted.target_zones])[crossings]
        for pair in np.unique(zones, axis=0):
            own = (zones == pair).all(axis=1)
            starts, ends = points[:, crossings[own]], points[:, crossings[own] + 1]
            jumps[own] = _jumps(self._job.transformer(*pair.tolist()), starts, ends)
        return jumps

    def finish(self) -> None:
        report = self._job.report
        if self._count:
            places = (*self._lines, *["…"] * (self._count > _NAMED))
            about = {
                "count": self._count,
                "size": self._greatest,
                "kind": report.place_word,
                "places": places,
            }
            report.warn(Message("convert.torn", **about))
