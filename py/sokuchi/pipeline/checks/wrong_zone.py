"""The check that the points lie where their zones are used."""

from collections import Counter

import numpy as np

from sokuchi.crs import land
from sokuchi.geodesy.zones import PLANES
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.systems import UNNAMED_PLANE


class WrongZoneCheck(Check):
    """A check that warns of points far outside their zone, or in a prefecture that uses another.

    Each zone is named in at most one warning.
    """

    is_per_sheet = False

    def start(self) -> None:
        self._far: Counter[int] = Counter()  # points, by zone

    def observe(self, batch: Batch, converted: Converted) -> None:
        if self._job.source is UNNAMED_PLANE:
            return
        for source_zone, target_zone, part in converted.by_zones:
            latitude, longitude = converted.latitude[part], converted.longitude[part]
            for zone in {source_zone, target_zone} - {0}:
                is_near = PLANES[zone].extent.holds(latitude, longitude, land.FAR_DEGREES)
                if not is_near.all():
                    self._far[zone] += int(np.count_nonzero(np.isfinite(latitude) & ~is_near))

    def finish(self) -> None:
        job = self._job
        far = +self._far  # a copy without the zones that have no far points
        report = job.report
        if not (far or report.source):
            return
        if job.source.zone and any(warning.code == "convert.xy_exchanged" for warning in report.warnings):
            return  # that warning names the zone as a possible cause too
        for zone, message, choices in report.location_counts.misplaced(job.source, job.target):
            report.warn(message, *choices, subject=zone)
            del far[zone]
        if far:
            numerals = tuple(PLANES[zone].numeral for zone in far)
            report.warn(Message("convert.far_from_zone", count=max(far.values()), zones=numerals))
