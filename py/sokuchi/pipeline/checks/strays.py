"""Checks for a few points that lie far from all the others."""

from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.extent import FEW, SAMPLE_SIZE, SampleExtent, near_origin


class StrayPointCheck(Check):
    """Names plane points that are far from the file's first ones, unless so many are that it has moved on."""

    def start(self) -> None:
        self._extent: SampleExtent | None = None
        self._outside_count = 0
        self._lines: list[int] = []

    def observe(self, batch: Batch, converted: Converted) -> None:
        job = self._job
        if not job.source.zone or job.route.trust_from or self._outside_count > FEW:
            return
        if self._extent and self._extent.holds_box(batch.bounds):
            return
        groups, points = batch.first_points(job.source.zone)
        if not groups.size:
            return
        self._extent = extent = self._extent or SampleExtent(points[:, :SAMPLE_SIZE])
        outside = extent.outside(points)
        groups, points = groups[outside], points[:, outside]
        self._outside_count += groups.size
        is_stray = (extent.is_far(points) | near_origin(points)) & converted.ok[groups]
        self._lines += [batch.lines[group] for group in groups[is_stray][: FEW + 1].tolist()]

    def finish(self) -> None:
        if self._lines and self._outside_count <= FEW:
            report = self._job.report
            report.warn(
                Message("convert.strays", kind=report.place_word, places=tuple(self._lines)),
                lines=self._lines,
            )
