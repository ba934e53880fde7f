"""The check for numbers that stand in for a missing position, such as 0, 0 and −9999, −9999."""

import numpy as np

from sokuchi.errors import Choice
from sokuchi.io import fillers
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, group_starts
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.extent import SAMPLE_SIZE, SampleExtent
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Status

_TAKE_AS_REAL = Choice(Message("choice.real_points"), {"trust_from": True})


class PlaceholderCheck(Check):
    """A check that treats a record as having no position if all its points are placeholders, such as 0, 0.

    `--trust-from` turns it off. Tables make the same test earlier, through `SampleExtent`, since they must
    know which rows hold points at all.
    """

    def start(self) -> None:
        self._extent: SampleExtent | None = None

    def screen(self, batch: Batch) -> None:
        """Mark the batch's placeholder groups as missing, in place, and set their coordinates to NaN.

        The report gets the choice that would take them as real points. Tables are skipped.
        """
        job = self._job
        if job.route.trust_from or not job.report.format or Holds.TABLE in job.report.format.holds:
            return
        if self._extent and not all(fillers.may_lie_between(low, high) for low, high in batch.bounds):
            return
        groups, points = batch.first_points(job.source.zone)
        if not self._extent:
            if not groups.size:
                return
            self._extent = SampleExtent(points[:, :SAMPLE_SIZE], geographic=not job.source.zone)
        suspects = groups[self._extent.placeholders(points)].tolist()
        if missing := self._groups_of_placeholders(batch, suspects):
            job.report.take_as_real = (_TAKE_AS_REAL,)
            batch.missing = [*batch.missing, *missing]
            batch.errors |= dict.fromkeys(missing, Status.MISSING.explain()[0])
        batch.blank(batch.missing)

    def _groups_of_placeholders(self, batch: Batch, groups: list[int]) -> list[int]:
        """Filter `groups` down to the groups in which every point is a placeholder, not just the first."""
        if not groups:
            return []
        # Control points are for a site's own axes, whose origin is often a real point.
        is_placeholder = fillers.is_nines if self._job.route.local else fillers.is_filler
        starts, missing = group_starts(batch.group_sizes), []
        for group in groups:
            span = slice(starts[group] + batch.helper_points, starts[group] + batch.group_sizes[group])
            if is_placeholder(np.array([batch.north[span], batch.east[span]])).all():
                missing.append(group)
        return missing
