"""The check for a few points that lie far from all the others."""

import numpy as np

from sokuchi import places
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, group_starts
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.extent import MAX_STRAYS, SAMPLE_SIZE, SampleExtent, near_origin
from sokuchi.result import Integers


def _places(batch: Batch, converted: Converted, groups: Integers) -> list[places.Place]:
    """Return where the first point of each of these groups lies."""
    firsts = groups if batch.sizes is None else group_starts(batch.group_sizes)[groups]
    return places.at_each(converted.latitude[firsts], converted.longitude[firsts])


class StrayPointCheck(Check):
    """A check that warns of a few points, given as X and Y, that lie far from the file's first points.

    If more than `MAX_STRAYS` lie outside the area of the first points, the file just covers more ground, and
    there is no warning.
    """

    def start(self) -> None:
        self._extent: SampleExtent | None = None
        self._prefectures: set[str] = set()  # of the first points
        self._outside_count = 0
        self._lines: list[int] = []

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Take the extent from the file's first points, and keep the lines of the strays outside it."""
        job = self._job
        if not job.source.zone or job.route.trust_from or self._outside_count > MAX_STRAYS:
            return
        if self._extent and self._extent.holds_box(batch.bounds):
            return
        groups, points = batch.first_points(job.source.zone)
        if not groups.size:
            return
        if not self._extent:
            self._extent = SampleExtent(points[:, :SAMPLE_SIZE])
            typical = groups[:SAMPLE_SIZE][self._extent.holds(points[:, :SAMPLE_SIZE])]
            self._prefectures = {
                name for place in _places(batch, converted, typical) for name in place.prefectures
            }
        extent = self._extent
        outside = extent.outside(points)
        groups, points = groups[outside], points[:, outside]
        self._outside_count += groups.size
        if self._outside_count > MAX_STRAYS:
            return
        # An island or a far village of the same prefecture is not a mistake.
        is_in_same_prefecture = [
            place.is_ashore and not self._prefectures.isdisjoint(place.prefectures)
            for place in _places(batch, converted, groups)
        ]
        is_stray = extent.is_far(points) & ~np.array(is_in_same_prefecture, bool)
        if not job.route.local:  # on a site's own axes, the origin is an ordinary place
            is_stray |= near_origin(points)
        self._lines += [batch.lines[group] for group in groups[is_stray & converted.ok[groups]].tolist()]

    def finish(self) -> None:
        if self._lines and self._outside_count <= MAX_STRAYS:
            report = self._job.report
            report.warn(
                Message("convert.strays", kind=report.place_word, places=tuple(self._lines)),
                lines=self._lines,
            )
