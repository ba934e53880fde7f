"""The check for points that cover suspiciously little ground."""

import numpy as np

from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.systems import UNNAMED_PLANE

_FEWEST_IN_ONE_PLACE = 3  # two may well be one point that was measured twice


class SmallExtentCheck(Check):
    """A check that warns if all the points are near the zone's origin, or all are in one place.

    Points near the origin are probably in a site's local coordinates.
    """

    def start(self) -> None:
        self._count, self._is_plane = 0, True
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)  # north and east

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Extend the bounding box of the file's readable points with this batch.

        Nothing more is done once the points are known to be neither all near the origin nor all in one place.
        """
        is_ruled_out = self._count >= _FEWEST_IN_ONE_PLACE and not (
            self._is_near_origin or self._is_one_place
        )
        if self._job.source is UNNAMED_PLANE or is_ruled_out:
            return
        self._is_plane &= bool(converted.zones.all())
        points = np.column_stack([batch.north, batch.east])
        points = points[np.isfinite(points).all(axis=1)]
        self._count += len(points)
        self._low = np.minimum(self._low, points.min(axis=0, initial=np.inf))
        self._high = np.maximum(self._high, points.max(axis=0, initial=-np.inf))

    @property
    def _is_near_origin(self) -> bool:
        """Tell whether all the points so far are plane coordinates within `NEAR_ORIGIN` of the origin."""
        return (
            self._is_plane and self._count > 0 and bool(np.abs([self._low, self._high]).max() <= NEAR_ORIGIN)
        )

    @property
    def _is_one_place(self) -> bool:
        """Tell whether there are enough points to judge, and all have the same coordinates."""
        return self._count >= _FEWEST_IN_ONE_PLACE and bool((self._low == self._high).all())

    def finish(self) -> None:
        report = self._job.report
        route = self._job.route
        if self._is_near_origin and not (
            route.trust_from or route.local or self._job.plan.evidence.is_located
        ):
            report.warn(Message("convert.near_origin", km=NEAR_ORIGIN // 1000))
        if self._is_one_place:
            report.warn(Message("convert.one_place", count=self._count))
