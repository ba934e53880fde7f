"""The check for coordinates that are the wrong way round."""

import numpy as np

from sokuchi.crs import axis_order
from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.systems import UNNAMED_PLANE

_SAMPLE = 2000  # points that are tried against the coast


class ExchangedAxesCheck(Check):
    """A check that warns if the two coordinates seem to be swapped.

    Latitude and longitude are suspect if swapping puts them in Japan. X and Y are suspect if they are on land
    only when swapped.
    """

    def start(self) -> None:
        # The order of X and Y is settled by this check, by the user, or by a file that shows where it lies.
        self._is_plane_settled = self._job.reading.axes is not None or self._job.plan.evidence.is_located
        self._exchanged = self._in_japan = 0  # points that are in Japan if exchanged, and as they stand

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Count the angles that are in Japan as they stand and if exchanged, for `finish` to compare.

        X and Y are judged at once, from the first readable ones, and get a warning if they are on land only
        when exchanged.
        """
        if self._job.source is UNNAMED_PLANE:
            return
        for zone, _, part in converted.by_zones:
            north, east = batch.north[part], batch.east[part]
            if not zone:
                self._exchanged += int(JAPAN.holds(east, north).sum())
                self._in_japan += int(np.count_nonzero(JAPAN.holds(north, east)))
            elif not self._is_plane_settled:
                readable = np.flatnonzero(np.isfinite(north) & np.isfinite(east))[:_SAMPLE]
                self._is_plane_settled = bool(readable.size)
                system = self._job.source.in_zone(zone)
                if axis_order.only_exchanged_is_on_land(system, north[readable], east[readable]):
                    self._job.report.warn(Message("convert.xy_exchanged"), *self._job.plan.exchange)

    def finish(self) -> None:
        report = self._job.report
        if self._exchanged > self._in_japan:
            report.warn(Message("convert.lat_lon_exchanged", count=self._exchanged), *self._job.plan.exchange)
        elif self._exchanged:
            report.warn(Message("convert.some_exchanged", count=self._exchanged))
