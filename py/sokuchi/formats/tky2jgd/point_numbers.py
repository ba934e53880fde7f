"""Finds the lines of an .in that start with a point's number, which would be read as its X."""

from collections.abc import Sequence

import numpy as np

from sokuchi.formats.tky2jgd.lines import words_of
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.checks.heights import MAX_HEIGHT
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.extent import SampleExtent
from sokuchi.result import Floats
from sokuchi.tables.blocks import HEAD_ROWS
from sokuchi.tables.read import cell_kinds


class NumberedLines:
    """Detects lines that start with a point's number instead of its X.

    Each line is compared with the extent of the file's first points. Lines that name a zone other than the
    source's are skipped.
    """

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._extent: SampleExtent | None = None

    def reject(self, batch: Batch, comments: Sequence[str] = ()) -> None:
        """Add an error to the batch for each line that starts with a point's number.

        `comments` has each line's text after its first two numbers. The first readable batch sets the extent
        with which lines are compared. Nothing is checked if the source is geographic, or is to be trusted.
        """
        conversion, points = self._conversion, np.array([batch.north, batch.east])
        if not conversion.source.zone or conversion.route.trust_from:
            return
        if batch.zones is not None:
            points[:, batch.zones != conversion.source.zone] = np.nan
        if not self._extent:
            readable = points[:, np.isfinite(points).all(axis=0)]
            if not readable.size:
                return
            self._extent = SampleExtent(readable[:, :HEAD_ROWS])
        if not comments:
            return
        for index in _find_numbered(points, comments, self._extent):
            batch.errors.setdefault(index, Message("convert.number_first"))


def _find_numbered(points: Floats, comments: Sequence[str], extent: SampleExtent) -> list[int]:
    """Return the indices of the lines that start with a whole number, followed by a point in the extent.

    A line counts only if its third number is too large for a height, or its first two lie outside the extent.
    """
    whole = np.flatnonzero(points[0] % 1 == 0)
    texts = (next((word[0] for word in words_of(comments[index])), "") for index in whole.tolist())
    third = np.array([cell_kinds.number_in(text) if "." in text else np.nan for text in texts])
    is_no_height = (np.abs(third) > MAX_HEIGHT) | extent.outside(points[:, whole])
    found: list[int] = whole[is_no_height & extent.fits(np.array([points[1, whole], third]))].tolist()
    return found
